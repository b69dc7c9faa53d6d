import numpy as np

import truelead
from pages import Style, draw
from support import ecg, swap


def test_the_whole_job_on_a_pdf(doctor, tmp_path):
    doctor.open(draw(tmp_path / "a.pdf", ecg(wired="RA-LA")))
    assert "Arm cables swapped" in doctor.window.verdict.banner.text()
    picked = doctor.case.picked_qrs
    doctor.press("Left", "I")
    assert doctor.case.picked_qrs != picked
    doctor.dialog.id.setText("A-9")
    doctor.dialog.born.setText("3/4/1950")
    doctor.dialog.accept()
    assert "year first" in doctor.dialog.remark.text()
    doctor.dialog.born.setText("1950-03-04")
    doctor.dialog.accept()
    doctor.wait()
    doctor.press("A", "Ctrl+E")
    assert doctor.marks == ["FROM A PRINTOUT", "CORRECTED for RA-LA"]
    doctor.pick(doctor.dialog.format, ".dcm")
    doctor.click(doctor.dialog.buttons.buttons()[0])
    exported = truelead.read(tmp_path / "a-corrected.dcm")
    assert [step.mark for step in exported.history] == doctor.marks and exported.patient.id == "A-9"
    assert np.corrcoef(exported.lead("I")[:1250], ecg().lead("I")[:1250])[0, 1] > 0.999


def test_the_page_is_one_key_away_and_goes_with_its_ecg(doctor, tmp_path, ward):
    doctor.open(draw(tmp_path / "a.pdf", ecg()))
    doctor.press("5")
    page = doctor.window.tracings.page
    with_traces = page.sheets.grab().toImage()
    doctor.click(page.traces, page.traces.rect().toRectF().center() * 0.2)
    assert page.isVisible() and page.sheets.grab().toImage() != with_traces
    doctor.open(ward / "b-arms.dcm")
    doctor.press("5")
    assert doctor.paper.isVisible() and not page.isVisible()


def test_a_correction_across_columns_shows_the_median_beat_and_why(doctor, tmp_path):
    doctor.open(draw(tmp_path / "a.pdf", ecg(wired="LA-V2")))
    doctor.press("V")
    assert doctor.case.preview == swap("LA-V2") and doctor.marks[-1] == "MEDIAN BEAT, not a strip"
    assert "not recorded at the same time" in doctor.window.verdict.advice.text()


def test_a_scale_that_is_not_printed_is_asked_for_with_a_preview(doctor, tmp_path):
    doctor.open(draw(tmp_path / "a.pdf", (ecg(), Style(speed=50, text="", pulse=""))))
    assert doctor.case is None and doctor.dialog.paper.sheet
    doctor.dialog.speed.setValue(50)
    doctor.dialog.accept()
    doctor.wait()
    assert doctor.case.recording.duration == 5

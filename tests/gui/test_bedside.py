"""The window under a quick hand."""

from dataclasses import replace
from datetime import datetime

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog

import truelead
from support import codes, ecg, patient_ecg, run_truelead, swap
from truelead.batch.worklist import WorklistFilter
from truelead.ecg.errors import NotAnEcgError
from truelead.gui import theme
from truelead.gui.panels.tracing_toolbar import View
from truelead.messages import Msg, join_sentences, text_of
from truelead.messages.captions import signature_lines
from truelead.report import findings_wording

pytestmark = pytest.mark.slow


@pytest.fixture
def legs(doctor, tmp_path):
    truelead.write(patient_ecg("RA-LL"), tmp_path / "a.dcm")
    doctor.open(tmp_path / "a.dcm")
    return doctor


def shown_findings(doctor):
    """Return the codes of the findings that the result panel shows."""
    sentences = findings_wording.findings_sentences(doctor.case.report)
    assert doctor.window.result.detail.text().startswith(join_sentences(sentences))
    return set(codes(sentences))


def places(doctor):
    return [button.mapTo(doctor.window, QPoint()) for button in doctor.window.result.buttons.values()]


def test_the_buttons_stay_put_and_space_reverses_nothing(legs):
    before, accept = places(legs), legs.window.result.buttons["accept"]
    accept.setFocus()
    legs.press("Space", "Space")
    legs.station.informed.emit("Exported " + "a long path/" * 40)
    legs.wait()
    assert places(legs) == before and legs.case.decision.status == "corrected"
    assert text_of(Msg.CORRECTED_FOR, placement=swap("RA-LL")) in legs.headline


def test_the_reading_follows_the_preview_and_a_click_shows_its_waves(legs):
    assert {Msg.MIMICS, Msg.Q_WAVES} <= shown_findings(legs)
    legs.click(legs.window.result.waves)
    assert legs.window.tracings.view is View.BEFORE_AFTER
    assert {lead for sign in legs.case.signs for lead in sign.leads} == {"III", "aVF"}
    legs.case.set_preview(swap("V5-V6"))
    assert Msg.CHANGES_NOTHING_IF_PRESENT in shown_findings(legs) and not legs.case.signs


def test_a_name_is_given_once_and_stands_on_the_page(legs, tmp_path, tool):
    legs.press("A", "Ctrl+E")
    legs.dialog.name.setText("Dr Example")
    legs.pick(legs.dialog.format, ".pdf")
    legs.click(legs.dialog.buttons.buttons()[0])
    page = " ".join(tool("pdftotext", tmp_path / "a-corrected.pdf", "-").split())
    assert all(
        widget in page
        for widget in (
            *map(str, signature_lines(legs.case.report.signature)),
            "Dr Example",
            "QTc (Bazett)",
            text_of(Msg.Q_WAVES),
            "QRS axis",
        )
    )
    assert legs.case.decision.who not in page
    legs.stop()
    legs.start()
    legs.open(tmp_path / "a.dcm")
    legs.press("K", "Ctrl+C")
    assert "Kept as recorded" in (text := QApplication.clipboard().text()) and "Dr Example" in text


def test_re_record_gives_a_slip_that_is_no_ecg(legs, tmp_path, tool, monkeypatch):
    legs.press("R", "L")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "slip.pdf"), ""))
    legs.click(legs.dialog.save)
    legs.dialog.reject()
    page = " ".join(tool("pdftotext", tmp_path / "slip.pdf", "-").split())
    assert "Move the RA cable (red) from the left leg to the right arm." in page and "A-17" in page
    with pytest.raises(NotAnEcgError):
        truelead.read(tmp_path / "slip.pdf")


def test_the_list_is_ordered_and_filtered_by_what_matters(doctor, tmp_path):
    for name, wired in {"a": "V4-V6", "b": "none", "c": "RA-LL"}.items():
        truelead.write(ecg(wired=wired), tmp_path / f"{name}.dcm")
    truelead.write(
        replace(truelead.displace(ecg(), {"V1": (0, 70), "V2": (0, 70)}), history=()), tmp_path / "d.dcm"
    )
    doctor.open(tmp_path)
    worklist = doctor.station.model.worklist

    def shown():
        return "".join(worklist[position].result.path.stem for position in range(len(worklist)))

    assert shown() == "cadb"
    for name, rows in {WorklistFilter.HIGH_IMPACT: "c", WorklistFilter.DISPLACED: "d"}.items():
        doctor.pick(doctor.window.worklist.filter, name.value)
        assert shown() == rows


def test_an_overruled_row_tells_the_doctors_wiring_also_after_a_restart(doctor, tmp_path):
    truelead.write(patient_ecg("RA-LL"), tmp_path / "a.dcm")
    truelead.write(ecg(wired="RA-LA", seed=1), tmp_path / "b.dcm")
    doctor.open(tmp_path)
    doctor.open(tmp_path / "a.dcm")
    doctor.case.set_preview(swap("V5-V6"))
    doctor.press("A")
    doctor.open(tmp_path / "b.dcm")
    for _ in range(2):
        (row,) = (row for row in doctor.station.model.worklist.rows.values() if row.is_decided)
        assert (row.summary.reversal, row.impact.brief) == (swap("V5-V6"), text_of(Msg.BRIEF_NO_CHANGE))
        doctor.stop()
        doctor.start()
        doctor.click(doctor.window.welcome.buttons["resume"])
        assert doctor.station.source.name == "b.dcm"


def test_v6c_stays_for_a_reversal_that_it_cannot_see_and_enlarges(legs):
    panel, tracings = legs.window.evidence.v6c, legs.window.tracings
    assert panel.remark.text() == text_of(Msg.V6C_AGREES, cable="LL")
    legs.qtbot.waitUntil(lambda: panel.plot is not None and panel.plot.isVisible())
    QTest.mouseMove(panel.plot.viewport(), QPoint(150, 40))
    legs.qtbot.waitUntil(lambda: "ms: V6" in panel.plot.readout.toPlainText())
    legs.press("A", "7")
    legs.qtbot.waitUntil(lambda: tracings.v6c.plot and tracings.v6c.plot.height() > 2 * panel.plot.height())
    legs.press("Esc")
    assert tracings.view is View.CORRECTED
    legs.press("2")
    assert "RA-LL · Result · Applied" in [caption.text for caption in legs.paper.sheet.captions]
    assert [bool(cell.caption.toPlainText()) for cell in tracings.sets.cells] == [False] * 4 + [True] * 2
    legs.station.open_recording(ecg(wired="V1-V3"))
    legs.wait()
    assert panel.plot.isVisible() and panel.remark.text() == text_of(Msg.V6C_CANNOT_DETECT, cable="RA")


def test_several_calipers_give_a_rate_and_a_qtc(legs):
    legs.press("C")
    for top, width in ((100, 16), (260, 10)):
        start = QPointF(300, top)
        legs.drag(legs.paper.viewport(), start, start + QPointF(width * legs.paper.mm, 0))
    calipers, scale = legs.paper.calipers, legs.paper.sheet.scale
    assert float(calipers.format_measurement(scale).split("QTc ")[1].split()[0]) == pytest.approx(500, abs=15)
    QTest.keyClick(legs.paper, Qt.Key.Key_Delete)
    assert len(calipers.pairs) == 1 and "/min" in calipers.format_measurement(scale)


def test_the_dark_look_dims_the_paper(legs):
    def brightness():
        legs.wait()
        return (
            legs.paper.viewport()
            .grab()
            .toImage()
            .scaled(1, 1, mode=Qt.TransformationMode.SmoothTransformation)
            .pixelColor(0, 0)
            .lightness()
        )

    light = brightness()
    legs.station.set_preference("look", "dark")
    try:
        assert theme.is_dark() and brightness() < 0.8 * light
    finally:
        legs.station.set_preference("look", "desktop")


def test_a_second_screenshot_is_as_large_as_the_first(tmp_path):
    for name in "ab":
        run_truelead("--screenshot", tmp_path / f"{name}.png")
    assert (
        QImage(tmp_path / "a.png").size() == QImage(tmp_path / "b.png").size()
        and QImage(tmp_path / "b.png").width() > 1300
    )


def test_a_document_of_several_ecgs_joins_the_list(doctor, ward, faults):
    doctor.open(ward)
    before = len(doctor.station.model.worklist)
    doctor.open(faults / "built/two_series.xml")
    assert len(doctor.station.model.worklist) == before + 2
    assert doctor.station.source.name == "two_series.xml, record 2"


def test_the_prior_stands_under_this_ecg_with_what_has_changed(doctor, tmp_path):
    truelead.write(patient_ecg(visit=1, recorded_at=datetime(2020, 1, 1)), tmp_path / "prior.dcm")
    truelead.write(patient_ecg("RA-LL"), tmp_path / "a.dcm")
    doctor.open(tmp_path / "a.dcm")
    doctor.add(tmp_path / "prior.dcm")
    panel, sheet = doctor.window.tracings.compare, doctor.paper.sheet
    assert {strip.lead for strip in sheet.strips} == {"I", "II", "III", "aVR", "aVF"}
    assert "prior.dcm" in sheet.captions[1].text and "A-17" in sheet.captions[1].text
    assert text_of(Msg.NO_CLEAR_CHANGE) in panel.remaining.text() and "<b>" not in panel.table.text()
    assert "inferior Q waves" in panel.explained.text()
    doctor.click(panel.all_leads, QPointF(6, panel.all_leads.height() / 2))
    assert len(doctor.paper.sheet.strips) == 24
    doctor.case.set_preview(swap("none"))
    assert (
        panel.remaining.text().startswith("New in this ECG: inferior Q waves") and "<b>" in panel.table.text()
    )
    doctor.pick(panel.style_choice, "Overlaid")
    assert all(strip.ghost for strip in doctor.paper.sheet.strips)


def test_the_window_fits_a_full_hd_screen_at_150_percent(doctor, tmp_path):
    doctor.window.resize(1280, 640)
    truelead.write(patient_ecg("RA-LL", name="inferior-infarction"), tmp_path / "a.dcm")
    doctor.open(tmp_path / "a.dcm")
    assert doctor.window.height() == 640 and doctor.window.evidence.v6c.isVisible()

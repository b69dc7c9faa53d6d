from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPointF
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QFileDialog

import truelead
from doctor import corrected_mark
from pages import Style, as_picture, draw
from support import ecg, run_truelead, swap
from truelead.gui.dialogs import adjust_tracing
from truelead.gui.panels.tracing_toolbar import View
from truelead.gui.views.tracing_editor import COLUMNS, RENAME
from truelead.messages import Msg, text_of
from truelead.messages.captions import mark_labels

pytestmark = pytest.mark.slow


def test_the_whole_job_on_a_pdf(doctor, tmp_path):
    doctor.open(draw(tmp_path / "a.pdf", ecg(wired="RA-LA")))
    assert text_of(Msg.REVERSAL, placement=swap("RA-LA")) in doctor.headline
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
    assert doctor.marks == ["FROM A PRINTOUT", corrected_mark("RA-LA")]
    doctor.pick(doctor.dialog.format, ".dcm")
    doctor.click(doctor.dialog.buttons.buttons()[0])
    exported = truelead.read(tmp_path / "a-corrected.dcm")
    assert mark_labels(exported) == doctor.marks and exported.patient.id == "A-9"
    assert np.corrcoef(exported.lead("I")[:1250], ecg().lead("I")[:1250])[0, 1] > 0.999


def test_the_page_is_one_key_away_and_goes_with_its_ecg(doctor, tmp_path, ward):
    doctor.open(draw(tmp_path / "a.pdf", ecg()))
    assert doctor.window.tracings.toolbar.tabs[View.PAGE].isVisible()
    doctor.press("6")
    page = doctor.window.tracings.page
    with_traces = page.sheets.grab().toImage()
    doctor.click(page.traces, page.traces.rect().toRectF().center() * 0.2)
    assert page.isVisible() and page.sheets.grab().toImage() != with_traces
    doctor.open(ward / "b-arms.dcm")
    doctor.press("6")
    assert doctor.paper.isVisible() and not page.isVisible()


def test_a_correction_across_columns_shows_the_median_beat_and_why(doctor, tmp_path):
    doctor.open(draw(tmp_path / "a.pdf", ecg(wired="LA-V2")))
    doctor.press("V")
    assert doctor.case.preview == swap("LA-V2") and doctor.marks[-1] == "MEDIAN BEAT, not a strip"
    assert "not recorded at the same time" in doctor.window.result.detail.text()


def test_a_scale_that_is_not_printed_is_asked_for_with_a_preview(doctor, tmp_path):
    doctor.open(draw(tmp_path / "a.pdf", (ecg(), Style(speed=50, text="", pulse=""))))
    assert doctor.case is None and doctor.dialog.paper.sheet
    doctor.dialog.speed.setValue(50)
    doctor.dialog.accept()
    doctor.wait()
    assert doctor.case.recording.duration == 5


@pytest.fixture
def scan(tmp_path):
    as_picture(tmp_path, ecg(wired="RA-LA"), Style()).reduce(2).save(tmp_path / "scan.png")
    return tmp_path / "scan.png"


def test_a_picture_opens_on_its_page_and_its_edits_are_kept_with_the_decision(doctor, scan):
    doctor.open(scan)
    assert doctor.window.tracings.page.isVisible()
    doctor.press("A", "J")
    dialog = doctor.dialog
    dialog.tools.setCurrentIndex(2)
    v2 = dict(dialog.canvas.pages[0][0].traces)["V2"] * dialog.canvas.width()
    doctor.drag(dialog.canvas, QPointF(*v2[300]), QPointF(*v2[600]))
    doctor.pick(dialog.choices["gain"], 5.0)
    doctor.pick(dialog.choices["speed"], 50.0)
    doctor.click(dialog.undo)
    dialog.accept()
    doctor.wait()
    doctor.stop()
    doctor.start()
    doctor.open(scan)
    assert (
        doctor.case.accepted == swap("RA-LA") and "25 mm/s, 5 mm/mV" in doctor.case.recording.printout.reading
    )
    assert np.isnan(doctor.case.recording.lead("V2")[2950])


def test_a_column_edge_is_dragged_and_a_panel_renamed(doctor, scan):
    doctor.open(scan)
    doctor.press("J")
    dialog, canvas = doctor.dialog, doctor.dialog.canvas
    dialog.tools.setCurrentIndex(COLUMNS)
    x, y = canvas.edges_on(0)[3][6]
    doctor.drag(canvas, QPointF(x + 3, y), QPointF(x + 20, y))
    doctor.wait()
    assert canvas.edges_on(0)[3][6, 0] == pytest.approx(x + 20, abs=1.5)
    doctor.drag(canvas, QPointF(x + 20, y), QPointF(canvas.edges_on(0)[2][6, 0] + 15, y))
    assert "not moved" in dialog.status.text() and len(dialog.edits.edges) == 1
    dialog.tools.setCurrentIndex(RENAME)
    doctor.pick(dialog.lead, "")
    in_v1 = QPointF(*dict(canvas.pages[0][0].traces)["V1"][300] * canvas.width())
    doctor.drag(canvas, in_v1, in_v1)
    dialog.accept()
    doctor.wait()
    assert doctor.case.recording.missing_leads == ("V1",)


def test_a_pasted_picture_can_be_cancelled_and_leaves_no_file(doctor, scan):
    QApplication.clipboard().setImage(QImage(str(scan)))
    doctor.window.commands.actions["paste"].trigger()
    doctor.qtbot.waitUntil(doctor.window.progress.isVisible)
    doctor.click(doctor.window.progress.cancel)
    assert doctor.case is None and not doctor.window.progress.isVisible()
    doctor.press("Ctrl+V")
    pasted = doctor.station.source.path
    assert doctor.case.analysis.placement == swap("RA-LA")
    doctor.window.close()
    assert not pasted.exists()


def test_a_picture_that_cannot_be_traced_is_offered_for_adjusting(doctor, scan, monkeypatch):
    monkeypatch.setattr(adjust_tracing, "confirm", lambda *_: True)
    as_picture(scan.parent, ecg(), Style(labels=False)).reduce(2).crop((0, 300, 1485, 800)).save(scan)
    doctor.open(scan)
    assert doctor.case is None and "2 rows of traces" in doctor.dialog.status.text()
    canvas = doctor.dialog.canvas
    doctor.drag(canvas, QPointF(*canvas.corners_on(0)[0]), QPointF(60, 30))
    assert canvas.corners_on(0)[0] == pytest.approx([60, 30], abs=1) and doctor.dialog.edits.corners
    doctor.dialog.reject()
    doctor.wait()


def test_pictures_are_joined_in_the_window_as_on_the_command_line(doctor, tmp_path, monkeypatch):
    paths = [tmp_path / "limbs.png", tmp_path / "chest.png"]
    for number, path in enumerate(paths):
        as_picture(tmp_path, ecg(wired="RA-LA"), Style("12x1", (), pages=2), number).reduce(2).save(path)
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: (list(map(str, paths)), ""))
    doctor.window.commands.actions["join"].trigger()
    doctor.qtbot.waitUntil(lambda: doctor.case is not None, timeout=120_000)
    assert doctor.case.analysis.placement == swap("RA-LA")
    assert run_truelead("join", *paths, "-o", tmp_path / "both.tif").returncode == 0
    assert (tmp_path / "both.tif").read_bytes() == doctor.station.source.path.read_bytes()


def test_a_refused_page_is_joined_from_the_dialog(doctor, tmp_path, monkeypatch):
    paths = [tmp_path / "limbs.png", tmp_path / "chest.png"]
    for number, path in enumerate(paths):
        as_picture(tmp_path, ecg(wired="RA-LA"), Style("12x1", (), pages=2), number).reduce(2).save(path)
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(paths[1])], ""))
    doctor.open(paths[0])
    doctor.click(doctor.dialog.join)
    doctor.qtbot.waitUntil(lambda: doctor.case is not None, timeout=120_000)
    assert doctor.case.analysis.placement == swap("RA-LA")


def test_adjust_opens_on_the_doubtful_panels(doctor, tmp_path):
    signals = ecg().signals * np.where(np.arange(12) == 4, -1, 1)[:, None]
    as_picture(tmp_path, replace(ecg(), signals=signals), Style()).reduce(2).save(tmp_path / "a.png")
    doctor.open(tmp_path / "a.png")
    doctor.press("J")
    view, canvas = doctor.dialog.view, doctor.dialog.canvas
    corners = np.vstack([corners for _, corners in canvas.pages[0][0].marked]) * canvas.width()
    shown = canvas.visibleRegion().boundingRect()
    assert canvas.height() > 1.3 * view.viewport().height()
    assert all(shown.contains(round(x), round(y)) for x, y in corners)


def test_the_first_ecg_of_a_long_pdf_opens_while_the_rest_are_listed(doctor, tmp_path):
    wirings = ["none", "none", "none", "RA-LA"]
    pages = [(ecg(wired=wired), Style(heading=(f"ID: P{n}",), thin=4)) for n, wired in enumerate(wirings)]
    doctor.open(draw(tmp_path / "a.pdf", *pages))
    doctor.qtbot.waitUntil(lambda: len(doctor.station.model.worklist.rows) == 4, timeout=120_000)
    doctor.wait()
    assert (doctor.case.recording.patient.id, doctor.station.selection_problem) == ("P0", "")

"""The Measure view and the interpretation, worked with the mouse and the keyboard."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPointF
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import truelead
from support import PATIENT, patient_ecg
from truelead.ecg.cart import CartReading
from truelead.ecg.decision import Decision
from truelead.ecg.marks import format_measurement
from truelead.ecg.source import Source
from truelead.gui import main_window
from truelead.gui.views.calipers import Calipers
from truelead.render.sheet import Scale
from truelead.storage import signers


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pair")
    for code, wired in (("1", "RA-LA"), ("2", "none")):
        recording = patient_ecg(wired, int(code), patient=replace(PATIENT, id=code))
        truelead.write(recording, folder / f"{code}.dcm")
    return folder


@pytest.fixture
def panel(doctor, pair):
    signers.keep_name(doctor.folder, "Dr One")
    doctor.open(pair)
    doctor.press("8")
    return doctor.window.tracings.measure


def type_text(text):
    QTest.keyClicks(QApplication.focusWidget(), text)


def saved_texts(doctor, key):
    return [entry.text for entry in doctor.station.decisions.get(key).review.written]


def test_a_drag_shows_live_values_and_is_one_edit_that_outlasts_the_window(doctor, panel, pair):
    before, plot = doctor.case.report.measurements, panel.plot
    start, stop = (QPointF(plot.x_of(plot.markers.t_end + step), 100) for step in (0, 10))
    live = doctor.drag(plot.viewport(), start, stop, panel.intervals.cells["qt"][0].text)
    qt = doctor.case.report.measurements.qt
    assert qt == pytest.approx(before.qt + 40, abs=4) and live == format_measurement("qt", qt, {"qt"})
    assert len(doctor.station.decisions.undoable) == 1 and not doctor.case.decision.status
    doctor.press("Ctrl+Z")
    assert doctor.case.report.measurements == before and plot.markers == doctor.case.report.markers
    doctor.press("Ctrl+Shift+Z")
    doctor.stop()
    doctor.start()
    doctor.open(pair / "1.dcm")
    assert doctor.case.report.measurements.qt == qt
    assert format_measurement("qt", qt, {"qt"}) in doctor.window.footer.measurements.text().replace(
        "\xa0", " "
    )


def test_keys_move_remove_and_add_markers_and_keep_a_preview(doctor, panel):
    before, beat = doctor.case.report.measurements, doctor.case.beat_number
    doctor.press("V", "Right", "Shift+Right", "Down", "Left")
    after = doctor.case.report.measurements
    assert (after.qt, after.pr) == (before.qt + 24, before.pr + 4)
    assert doctor.case.beat_number == beat and doctor.case.preview
    doctor.press("Del")
    assert doctor.case.report.measurements.pr is None
    doctor.click(panel.toggles["p_onset"])
    assert doctor.case.report.measurements.pr == before.pr
    doctor.click(panel.reset)
    assert doctor.case.report.measurements == before


def test_a_marker_held_while_another_ecg_opens_changes_neither(doctor, panel):
    plot = panel.plot
    start = QPointF(plot.x_of(plot.markers.t_end), 100)
    doctor.drag(plot.viewport(), start, start + QPointF(30, 0), lambda: doctor.press("Ctrl+Down"))
    assert doctor.case.recording.patient.id == "2" and not doctor.station.decisions.undoable


def test_the_st_table_has_both_sides_in_millimetres(doctor, panel):
    findings = doctor.case.report.findings
    for side, levels in enumerate((findings.recorded_st, findings.corrected_st)):
        shown = {
            lead: float(cells[side].text().replace("−", "-")) / 10 for lead, cells in panel.st.cells.items()
        }
        assert shown == pytest.approx(levels, abs=0.0051)


def test_only_markers_on_screen_are_confirmed(doctor, panel):
    doctor.press("1", "Ctrl+M")
    assert panel.isVisible() and doctor.case.decision == Decision()
    doctor.click(panel.confirm)
    doctor.press("A")
    assert doctor.case.result().stamp.review.measurements.reviewer.name == "Dr One"
    doctor.press("Right")
    assert doctor.case.result().stamp.review.measurements.reviewer is None and panel.confirm.isEnabled()


def test_the_view_fits_a_small_screen_and_shows_the_whole_cart_report(doctor, panel):
    statements = tuple(f"Statement {number} of the cart" for number in range(30))
    doctor.station.open_recording(patient_ecg("RA-LL", cart=CartReading(statements)))
    doctor.wait()
    doctor.press("Right", "Ctrl+M", "Ctrl+I")
    type_text("word " * 60)
    doctor.press("Esc")
    assert tuple(panel.cart.toPlainText().splitlines()) == statements
    assert (doctor.window.width(), doctor.window.height()) == (1366, 740) and panel.plot.height() > 280


def test_an_unreadable_ecg_has_no_markers_but_can_be_interpreted(doctor, panel):
    flat = patient_ecg()
    doctor.station.open_recording(replace(flat, signals=np.zeros_like(flat.signals)))
    doctor.wait()
    assert not (panel.plot.isVisible() or panel.confirm.isEnabled() or panel.st.cells["I"][0].text())
    doctor.press("Right", "Ctrl+I")
    type_text("Asystole?")
    doctor.press("Esc")
    assert saved_texts(doctor, doctor.case.key) == ["Asystole?"]


def test_typing_fires_no_command_and_is_saved_when_the_doctor_steps_on(doctor, panel):
    first = doctor.case.key
    doctor.press("Ctrl+I")
    type_text("akr AKR nstv 18")
    doctor.press("Return", "PgDown", "K", "Ctrl+Down")
    type_text("akr")
    doctor.press("Esc")
    assert doctor.case.key != first and doctor.case.decision == Decision()
    assert (
        saved_texts(doctor, first) == ["akr AKR nstv 18\nk"]
        and not doctor.station.decisions.get(first).status
    )
    doctor.press("Ctrl+Z")
    assert doctor.case.key == first and not doctor.window.interpretation.editor.toPlainText()


def test_typing_is_saved_before_an_export_and_on_quitting(doctor, panel):
    key = doctor.case.key
    doctor.press("Ctrl+I")
    type_text("First.")
    doctor.window.commands.actions["copy"].trigger()
    assert "First." in QApplication.clipboard().text().splitlines()
    type_text(" Second.")
    doctor.stop()
    doctor.start()
    assert saved_texts(doctor, key) == ["First. Second."]


def test_text_that_cannot_be_saved_is_kept_for_its_own_ecg(doctor, pair, monkeypatch):
    monkeypatch.setattr(doctor.station.decisions, "_wait_ms", 10)
    asked = []
    monkeypatch.setattr(main_window, "confirm", lambda *question: asked.append(question))
    doctor.open(pair)
    first = doctor.case.key
    doctor.press("Ctrl+I")
    type_text("Kept.")
    with closing(sqlite3.connect(doctor.station.decisions.path)) as lock:
        lock.execute("BEGIN IMMEDIATE")
        doctor.press("Esc", "Ctrl+E")
        assert QApplication.activeModalWidget() is None
        doctor.press("Ctrl+Down", "Ctrl+Q")
        assert asked and doctor.window.isVisible() and not doctor.window.interpretation.editor.toPlainText()
        doctor.station.open_file(Source(pair / "1.dcm"))
        doctor.wait()
        assert doctor.window.interpretation.editor.toPlainText() == "Kept."
    doctor.press("Ctrl+Down")
    assert saved_texts(doctor, first) == ["Kept."] and not saved_texts(doctor, doctor.case.key)


def test_leaving_the_view_does_not_hand_the_keys_to_the_editor(doctor, panel):
    doctor.press("1", "K")
    assert doctor.case.decision.status == "kept" and not doctor.window.interpretation.isVisible()


def test_the_qtc_formula_is_remembered_and_used_everywhere(doctor, panel, pair):
    doctor.station.set_preference("qtc", "fridericia")
    assert (
        panel.intervals.cells["qtc_fridericia"][0].isVisible() and panel.intervals.cells["qtc"][0].isHidden()
    )
    doctor.stop()
    doctor.start()
    doctor.open(pair / "1.dcm")
    values = doctor.case.result().stamp.measurements
    assert values["qtc_fridericia"] == doctor.case.report.measurements.qtc_fridericia and "qtc" not in values
    calipers = Calipers(qtc_formula=doctor.paper.qtc_formula)
    calipers.pairs[0].second.setX(45)  # 400 ms
    assert "QTc 500 (Fridericia" in calipers.format_measurement(Scale(), 0.512)


@pytest.mark.parametrize("command", ["interpret", "note", "export"])
def test_text_typed_after_a_refused_command_decides_nothing(doctor, panel, command):
    doctor.window.commands.actions["next"].trigger()
    doctor.window.commands.actions[command].trigger()
    doctor.wait()
    doctor.press(*"MARK")
    assert doctor.case.recording.patient.id == "2" and not doctor.station.decisions.undoable
    doctor.press("Esc", "K")
    assert doctor.case.decision.status == "kept"


@pytest.mark.parametrize("key", ["Ctrl+I", "T", "I", "Ctrl+E"])
def test_text_typed_before_the_first_ecg_is_shown_decides_nothing(doctor, pair, key):
    doctor.press(key)
    doctor.open(pair / "1.dcm")
    doctor.press(*"MARK")
    assert not doctor.station.decisions.undoable
    doctor.press("Esc", "K")
    assert doctor.case.decision.status == "kept"


def test_a_long_result_does_not_enlarge_the_window(doctor, panel):
    result = doctor.window.result
    before = result.geometry()
    result.detail.show_text("A long sentence. " * 80)
    QTest.qWait(50)
    assert doctor.window.height() == 740 and result.geometry() == before and result.more.isVisible()

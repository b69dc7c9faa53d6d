"""The arrangement of the review window, its toolbar, and what it remembers."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtWidgets import QApplication

import truelead
from doctor import corrected_mark
from support import PATIENT, ecg, overwrite_unseen, patient_ecg, swap
from truelead.digitize.vector.document import read_pages
from truelead.gui.panels.tracing_toolbar import View
from truelead.render.painting import scale_label


@pytest.fixture
def morning(doctor, ward):
    doctor.open(ward)
    return doctor


def paper_share(doctor):
    paper, window = doctor.paper.viewport(), doctor.window
    return paper.width() * paper.height() / (window.width() * window.height())


def test_the_tracing_has_most_of_a_small_screen_and_more_without_the_evidence(morning):
    assert morning.window.worklist.isHidden() and paper_share(morning) >= 0.55
    morning.press("Ctrl+B")
    assert morning.window.evidence.isHidden() and paper_share(morning) >= 0.72


def test_full_screen_hides_the_columns_and_keeps_the_keys_and_the_patient(morning):
    window = morning.window
    morning.press("Ctrl+L", "F11")
    assert window.worklist.isHidden() and window.evidence.isHidden() and window.menuBar().isHidden()
    morning.press("V", "Esc", "A")
    assert window.isFullScreen() and window.header.patient.isVisible() and morning.case.decision.status
    morning.press("Esc")
    assert not window.isFullScreen() and window.worklist.isVisible() and window.evidence.isVisible()


def test_a_wide_window_shows_the_worklist_until_the_doctor_hides_it(morning, ward):
    morning.window.resize(1920, 1050)
    morning.wait()
    assert morning.window.worklist.isVisible()
    morning.press("Ctrl+L")
    morning.stop()
    morning.start()
    morning.window.resize(1920, 1050)
    morning.open(ward)
    assert morning.window.worklist.isHidden() and "1 file error" in morning.window.header.status.text()


def test_nothing_moves_from_one_ecg_to_the_next(morning):
    window = morning.window
    buttons = window.result.buttons
    parts = (morning.paper, window.evidence.v6c, window.evidence.tabs, buttons["accept"], buttons["export"])

    def places():
        return [(part.mapTo(window, QPoint()), part.size()) for part in parts]

    before = places()
    for keys in ("V", "A", "N", "R", "N", "K", "N", "Ctrl+Up", "Ctrl+Up"):
        morning.press(keys)
        assert places() == before
    morning.station.open_recording(replace(ecg(), signals=np.zeros((12, 5000))))
    morning.wait()
    assert places() == before


def test_the_tabs_say_whether_the_paper_is_corrected(morning):
    tabs = morning.window.tracings.toolbar.tabs

    def state():
        (checked,) = (view for view, tab in tabs.items() if tab.isChecked())
        return checked, morning.marks[0]

    morning.case.set_preview(swap("RA-LL"))
    morning.click(tabs[View.RECORDED])
    assert state() == (View.RECORDED, "As recorded") and morning.case.preview is None
    morning.click(tabs[View.CORRECTED])
    morning.click(tabs[View.CORRECTED])
    morning.press("A")
    assert state() == (View.CORRECTED, corrected_mark("RA-LL"))
    morning.press("V")
    assert state() == (View.RECORDED, "CONFIRMED RA-LL LEAD REVERSAL, uncorrected")
    assert morning.paper.sheet.strips[0].tracing.matrix is None and morning.case.accepted == swap("RA-LL")


def test_each_tool_has_a_key_and_its_label_follows_the_paper(morning):
    def labels():
        return [button.text().removesuffix(" ▾") for button in morning.window.tracings.toolbar.menus.values()]

    assert labels() == ["3×4 + II", "25 mm/s", "10 mm/mV", "Filter off"]
    morning.press("Y", "Shift+Y", "X", "Z", "Shift+Z", "F")
    assert labels() == ["6×2 + I", "50 mm/s", "20/10 mm/mV", "Filter on"]
    assert scale_label(morning.paper.sheet).startswith("50 mm/s   20 mm/mV, chest leads 10 mm/mV")


def test_the_context_menu_runs_the_same_commands(morning):
    QApplication.sendEvent(
        morning.window.tracings, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, QPoint(), QPoint())
    )
    menu = QApplication.activePopupWidget()
    next(action for action in menu.actions() if action.text() == "Calipers").trigger()
    menu.close()
    assert morning.paper.calipers is not None


def test_the_picked_beat_is_the_same_in_six_sets_and_on_the_evidence_page(morning, tmp_path):
    morning.case.pick_beat(6)
    morning.press("Ctrl+Left", "2")
    name, sheet = f"Beat 7 at {morning.case.rhythm.times[6]:.1f} s", morning.paper.sheet
    assert name in morning.marks and sheet.start < morning.case.picked_qrs[0] < sheet.start + 0.7
    morning.press("Ctrl+E")
    morning.pick(morning.dialog.format, ".pdf")
    morning.dialog.path.setText(str(tmp_path / "a.pdf"))
    morning.dialog.evidence.setChecked(True)
    morning.dialog.accept()
    morning.wait()
    text = " ".join(phrase.text for phrase in read_pages((tmp_path / "a.pdf").read_bytes())[1].page.phrases)
    assert name in text and "0 ms" in text and "0 mV" in text
    assert all(f"{distance:.1f}" in text for distance in morning.case.projection.distance.values())
    morning.press("M")
    assert "Median beat" in morning.marks and morning.paper.sheet.seconds < 1.3


def test_export_remembers_its_format_and_folder(morning, ward, tmp_path):
    morning.press("Ctrl+E")
    morning.dialog.path.setText(str(tmp_path / "a.edf"))
    morning.dialog.accept()
    morning.wait()
    morning.stop()
    morning.start()
    morning.open(ward / "night/b-arms.xml")
    morning.press("Ctrl+E")
    assert morning.dialog.target() == tmp_path / "b-arms-copy.edf"
    morning.dialog.reject()


def test_the_print_preview_follows_its_options(morning):
    morning.press("Ctrl+P")
    dialog = morning.dialog
    named = dialog.preview.grab().toImage()
    dialog.anonymous.setChecked(True)
    dialog.evidence.setChecked(True)
    assert dialog.tabs.count() == 2 and dialog.preview.grab().toImage() != named
    dialog.reject()


def test_the_welcome_screen_lists_recent_files(morning, ward):
    morning.stop()
    morning.start()
    (recent,) = morning.window.welcome.recent
    morning.click(recent)
    assert len(morning.station.model.worklist) == 6


@pytest.fixture
def prefetched(doctor, tmp_path):
    """The first of two ECGs is open, and the second is ready."""
    for number in range(2):
        truelead.write(
            patient_ecg(seed=number, patient=replace(PATIENT, id=str(number))), tmp_path / f"{number}.hea"
        )
    doctor.open(tmp_path / "0.hea", tmp_path / "1.hea")
    doctor.qtbot.wait(400)
    doctor.qtbot.waitUntil(lambda: not doctor.station.prefetcher.is_busy, timeout=30_000)
    return doctor


def test_the_next_ecg_is_not_read_again(prefetched, monkeypatch):
    monkeypatch.setattr("truelead.batch.file_reader.read_source", lambda *_: 1 / 0)
    prefetched.press("Ctrl+Down")
    assert prefetched.case.recording.patient.id == "1"


def test_a_prefetched_ecg_is_not_shown_once_its_signal_file_has_changed(prefetched, tmp_path):
    signals = tmp_path / "1.dat"
    overwrite_unseen(signals, (tmp_path / "0.dat").read_bytes())
    prefetched.press("Ctrl+Down")
    assert np.array_equal(prefetched.case.recording.signals, truelead.read(tmp_path / "1.hea").signals)


def test_a_prefetched_ecg_is_not_shown_with_an_outdated_sensitivity(prefetched):
    prefetched.station.set_preference("sensitivity", "high")
    shown = []
    prefetched.station.opened.connect(lambda: shown.append(prefetched.case.opened.sensitivity))
    prefetched.press("Ctrl+Down")
    assert shown == ["high"]


def test_a_key_pressed_as_another_ecg_appears_decides_nothing(prefetched, monkeypatch):
    monkeypatch.setattr("truelead.gui.workstation.GLANCE_S", 600)
    prefetched.press("Ctrl+Down", "K")
    assert not prefetched.case.decision.status and "only just appeared" in prefetched.window.notice.text()


def test_the_next_ecg_opens_without_the_last_ones_zoom_and_calipers(morning):
    morning.press("Ctrl++", "C", "N")
    assert morning.paper.zoom == 1 and morning.paper.calipers is None
    morning.press("C")
    assert morning.paper.calipers is not None


def test_apply_names_a_placement_other_than_the_result_and_the_evidence_doubts_it(morning):
    morning.case.set_preview(swap("RA-LL"))
    assert morning.window.result.buttons["accept"].text() == "Apply RA-LL"
    assert any("under 1%" in line.text for line in morning.window.evidence.why.signs.lines)
    morning.press("A", "K", "V")
    assert morning.case.preview == swap("RA-LA")


def test_a_file_that_does_not_open_greys_out_the_decisions_and_its_error_covers_nothing(morning, ward):
    window = morning.window
    morning.open(ward / "f-cut.dcm")
    footer_end = window.footer.mapTo(window, window.footer.rect().bottomLeft()).y()
    assert (
        not window.result.buttons["keep"].isEnabled()
        and window.message.mapTo(window, QPoint()).y() > footer_end
    )
    morning.press("Esc")
    assert window.result.buttons["keep"].isEnabled()


def test_a_tall_wave_in_the_top_row_stays_on_the_paper(doctor):
    signals = ecg().signals * 3 / ecg().lead("V4").max()
    doctor.station.open_recording(replace(ecg(), signals=signals))
    doctor.wait()
    assert doctor.paper.sheet.strips[9].baseline > 30

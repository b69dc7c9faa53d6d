"""Random sequences of what a doctor, a colleague and the computer do, checked against the clinical rules.

Rule 11: an undecided suspect is never out of sight. Rule 16: whatever leaves says what was decided.
Rule 18: a decision applies only to the selected and displayed ECG, and an unreadable one is not "none".
Rule 19: a signature covers only that doctor's own decision, note, measurements and interpretation.
"""

import os
import shutil
import sqlite3
import threading
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import count

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import truelead
from doctor import Doctor
from support import PATIENT, patient_ecg
from truelead.batch.file_reader import FileReader
from truelead.ecg.decision import Decision
from truelead.ecg.review import MARKERS
from truelead.storage import signers, sqlite_store
from truelead.storage.decision_keys import decision_key
from truelead.storage.decision_store import DecisionStore

pytestmark = pytest.mark.slow

PATIENTS = {"1": ("Adams, Ann", "RA-LA"), "2": ("Adams, Ann", "none"), "3": ("Brown, Bo", "RA-LL")}
NAMES = ("Dr One", "Dr Two")
STATUS_OF_KEY = {"A": "corrected", "K": "kept", "R": "re-record"}
MARK_OF_STATUS = {"corrected": "CORRECTED", "kept": "KEPT", "re-record": "RECORD AGAIN"}
EXAMPLES = int(os.environ.get("TRUELEAD_SEQUENCES", 12))
windows = st.sampled_from([0, 0, 1])


@pytest.fixture(scope="module")
def morning(tmp_path_factory):
    folder = tmp_path_factory.mktemp("morning")
    for code, (name, wired) in PATIENTS.items():
        truelead.write(
            patient_ecg(wired, int(code), patient=replace(PATIENT, id=code, name=name)),
            folder / f"{code}.dcm",
        )
    (folder / "cut.dcm").write_bytes((folder / "1.dcm").read_bytes()[:9000])
    return folder


def without_text(decision):
    return replace(decision, review=replace(decision.review, interpretations=()))


class Review(RuleBasedStateMachine):
    """Two logins with a window each, on one data folder and one list."""

    def __init__(self, qtbot, morning, folder, patch):
        super().__init__()
        self.qtbot, self.morning, self.folder, self.patch = qtbot, morning, folder, patch
        self.keys = {code: decision_key(truelead.read(morning / f"{code}.dcm")) for code in PATIENTS}
        self.disk_answers, self.lock, self.numbers = threading.Event(), None, count()
        self.disk_answers.set()
        self.cleanup, self.doctors = ExitStack(), []
        self.slow_down_reads()
        for number, name in enumerate(NAMES):
            patch.setenv("LOGNAME", f"login{number}")
            signers.keep_name(folder, name)
            self.doctors.append(Doctor(qtbot, folder))
            self.cleanup.callback(self.doctors[-1].stop)
            self.doctors[-1].open(morning)
        self.store = self.cleanup.enter_context(closing(DecisionStore(folder)))
        self.saved = dict.fromkeys(PATIENTS, Decision())
        self.own_edits = [[], []]  # of each window: the patient, and the decision before and after
        self.writers = {}  # of each note
        self.typed = {}  # each word of an interpretation: its patient and its writer
        self.unsaved = set()  # the words that have not been seen in the store yet

    def slow_down_reads(self):
        def read(*arguments):
            self.disk_answers.wait()
            return unhindered(*arguments)

        unhindered = FileReader.__call__
        FileReader.__call__ = read
        self.cleanup.callback(setattr, FileReader, "__call__", unhindered)

    def teardown(self):
        self.unlock()
        self.disk_answers.set()
        self.cleanup.close()

    def at(self, window):
        self.leave_editors()
        self.patch.setenv("LOGNAME", f"login{window}")
        self.doctors[window].activate(self.doctors[window].window)
        return self.doctors[window]

    def leave_editors(self):
        for doctor in self.doctors:
            if doctor.window.interpretation.is_typing:
                doctor.window.tracings.focus_view()

    def settle(self):
        QApplication.processEvents()
        for doctor in self.doctors if self.disk_answers.is_set() else ():
            doctor.wait()

    def press(self, doctor, key):
        QTest.keySequence(QApplication.focusWidget() or doctor.window, QKeySequence(key))
        self.settle()

    def press_for_text(self, doctor, key):
        """If the ECG is not ready for it, type on regardless, and then notice and click."""
        is_refused = self.target(doctor) is None
        self.press(doctor, key)
        if is_refused:
            QTest.keyClicks(QApplication.focusWidget() or doctor.window, "akr")
            QTest.mouseClick(doctor.window.header.patient, Qt.MouseButton.LeftButton)

    def target(self, doctor):
        """Return the patient whose row is highlighted and whose ECG is on screen, as a person sees it."""
        rows = doctor.window.worklist.table.selectionModel().selectedRows()
        selected = doctor.station.model.worklist[rows[0].row()].result.patient_id if rows else None
        is_displayed = f"ID {selected} " in doctor.window.header.patient.text()
        return selected if is_displayed and not doctor.station.is_opening else None

    def changes(self):
        """Return the saved decisions that differ from the last look, and remember them."""
        if self.lock:
            return {}
        now = {code: self.store.get(key) for code, key in self.keys.items()}
        before, self.saved = self.saved, now
        for code, decision in now.items():  # typed text may be saved at any later step
            for entry in decision.review.written:
                for word in entry.text.split():
                    assert self.typed[word] == (code, entry.author.name)
                    self.unsaved.discard(word)
        before, now = ({code: without_text(saved[code]) for code in saved} for saved in (before, now))
        return {code: (before[code], now[code]) for code in now if before[code] != now[code]}

    @rule(window=windows, row=st.integers(0, len(PATIENTS)))
    def click_a_row(self, window, row):
        self.at(window).window.worklist.table.selectRow(row)
        self.settle()

    @rule(window=windows, key=st.sampled_from(["Ctrl+Down", "Ctrl+Up", "N", "Esc", "V", "1", "8"]))
    def step(self, window, key):
        self.press(self.at(window), key)

    @rule(window=windows, text=st.sampled_from(["adams", "brown", "nobody", ""]), enter=st.booleans())
    def search(self, window, text, enter):
        doctor = self.at(window)
        self.press(doctor, "Ctrl+F")
        doctor.window.worklist.search.setText(text)
        if enter:
            self.press(doctor, "Return")
            if text in ("adams", "brown") and self.disk_answers.is_set():
                assert PATIENTS[self.target(doctor)][0].lower().startswith(text)
        doctor.window.tracings.focus_view()

    @rule(window=windows, order=st.integers(0, 4), shown=st.sampled_from([0, 0, 2, 3]))
    def sort_and_filter(self, window, order, shown):
        panel = self.at(window).window.worklist
        for choice, index in ((panel.order, order), (panel.filter, shown)):
            choice.setCurrentIndex(index)
            choice.activated.emit(index)

    @rule(window=windows, prior=st.booleans(), sensitivity=st.sampled_from(["low", "normal", "high"]))
    def analyse_again(self, window, prior, sensitivity):
        station = self.at(window).station
        if prior and len(station.model.worklist):
            self.at(window).window.series_controller.add([station.model.worklist[0].result.source])
        station.set_preference("sensitivity", sensitivity)
        self.settle()

    @rule()
    def toggle_slow_reads(self):
        self.disk_answers.clear() if self.disk_answers.is_set() else self.disk_answers.set()
        self.settle()

    @rule()
    def toggle_lock(self):
        if self.lock:
            self.unlock()
        else:
            self.lock = sqlite3.connect(self.store.path)
            self.lock.execute("BEGIN EXCLUSIVE")

    def unlock(self):
        if self.lock:
            self.lock.close()
        self.lock = None

    @rule(window=windows, key=st.sampled_from("AKR"))
    def decide(self, window, key):
        doctor = self.at(window)
        target = self.target(doctor)
        self.press(doctor, key)
        changes = self.changes()
        assert set(changes) <= {target}
        for before, after in changes.values():
            assert (after.status, after.signer, after.note) == (
                STATUS_OF_KEY[key],
                NAMES[window],
                before.note,
            )
            assert after.review == before.review
        if target and key != "A" and not self.lock:
            assert self.saved[target].status == STATUS_OF_KEY[key]
        self.own_edits[window] += [(code, *change) for code, change in changes.items()]

    @rule(window=windows)
    def add_a_note(self, window):
        doctor = self.at(window)
        target, text = self.target(doctor), f"note {next(self.numbers)}"
        self.press_for_text(doctor, "T")
        if dialog := QApplication.activeModalWidget():
            dialog.text.setText(text)
            dialog.accept()
            assert dialog.isVisible() == bool(self.lock)
            dialog.reject()
        changes = self.changes()
        assert set(changes) == ({target} if target and not self.lock else set())
        for code, (before, after) in changes.items():
            assert after.note.startswith(text) and after.code == before.code
            self.writers[after.note] = NAMES[window]
            self.own_edits[window].append((code, before, after))

    @rule(
        window=windows,
        keys=st.lists(
            st.sampled_from(["Up", "Down", "Left", "Shift+Right", "Del", "Ins", "Ctrl+M"]), max_size=4
        ),
        reset=st.sampled_from([False, False, True]),
    )
    def measure(self, window, keys, reset):
        doctor = self.at(window)
        self.press(doctor, "8")
        for key in [*keys, *([None] if reset else [])]:
            target = self.target(doctor)
            if key:
                self.press(doctor, key)
            else:
                doctor.window.tracings.measure.reset.click()
            changes = self.changes()
            assert set(changes) <= {target}
            for code, (before, after) in changes.items():
                assert replace(after, review=before.review) == before
                measured = after.review.measurements
                assert (measured.reviewer and measured.reviewer.name) == (
                    NAMES[window] if key == "Ctrl+M" else None
                )
                assert not measured.edited or key == "Ctrl+M" or measured.editors[-1].name == NAMES[window]
                self.own_edits[window].append((code, before, after))
            samples = [getattr(doctor.case.report.markers, name) for name in MARKERS]
            samples = [sample for sample in samples if sample is not None]
            assert samples == sorted(set(samples))
            assert doctor.window.tracings.measure.plot.markers == doctor.case.report.markers

    @rule(window=windows, then=st.sampled_from(["Esc", "Ctrl+Down", "Ctrl+Up", "Ctrl+Return", ""]))
    def interpret(self, window, then):
        doctor = self.at(window)
        target, word = self.target(doctor), f"akr{next(self.numbers)}"
        self.press_for_text(doctor, "Ctrl+I")
        if not doctor.window.interpretation.is_typing:
            assert not target
            return
        self.typed[word] = target, NAMES[window]
        self.unsaved.add(word)
        QTest.keyClicks(QApplication.focusWidget(), f" {word}")
        if then:
            self.press(doctor, then)
        if self.target(doctor) not in (target, None):
            QTest.keyClicks(QApplication.focusWidget(), " akr")  # the doctor has not noticed the new ECG
        assert not self.changes()

    @precondition(lambda self: not self.lock)
    @rule()
    def nothing_typed_is_lost(self):
        for window in range(len(NAMES)):
            self.press(self.at(window), "Ctrl+0")
        assert not self.changes() and not self.unsaved

    @rule(window=windows)
    def undo(self, window):
        doctor = self.at(window)
        doctor.station.typing_ended.emit()
        assert not self.changes()
        self.press(doctor, "Ctrl+Z")
        for code, (before, after) in self.changes().items():
            assert (code, after, before) in self.own_edits[window]
            assert doctor.station.selected_source.path.stem == code

    @precondition(lambda self: self.disk_answers.is_set())
    @rule(window=windows, suffix=st.sampled_from([".dcm", ".edf"]))
    def export(self, window, suffix):
        doctor = self.at(window)
        target, path = self.target(doctor), self.folder / f"export{next(self.numbers)}{suffix}"
        self.press_for_text(doctor, "Ctrl+E")
        if dialog := QApplication.activeModalWidget():
            dialog.path.setText(str(path))
            dialog.accept()
            self.settle()
        if self.lock or not target:
            assert not path.exists()
        if not path.exists():
            assert doctor.window.notice.isVisible()
            return
        exported, decision = truelead.read(path), self.saved[target]
        assert exported.patient.id == target and exported.is_corrected == (decision.status == "corrected")
        if decision.status:
            assert MARK_OF_STATUS[decision.status] in exported.marks[-1]
        elif PATIENTS[target][1] != "none":
            assert exported.marks
        stamp = exported.stamp
        assert (stamp.who, stamp.note) == (decision.signer if decision.status else "", decision.note)
        assert not stamp.note or (stamp.note_by or stamp.who) == self.writers[stamp.note]
        assert not self.changes()
        saved = self.saved[target].review.for_export()
        assert stamp.review.interpretations == saved.interpretations
        assert stamp.review.measurements.editors == saved.measurements.editors
        assert stamp.review.measurements.reviewer in (None, saved.measurements.reviewer)
        if stamp.review.measurements.reviewer:
            assert any(stamp.measurements.items() <= seen.items() for seen in saved.measurements.seen)

    @invariant()
    def nothing_else_changes_a_decision(self):
        assert not self.changes()

    @invariant()
    def an_undecided_suspect_is_listed_or_counted(self):
        for doctor in self.doctors:
            worklist, panel = doctor.station.model.worklist, doctor.window.worklist
            assert len(worklist.rows) == len(PATIENTS) + 1
            hidden = sum(row.is_waiting for row in set(worklist.rows.values()) - set(worklist))
            assert not hidden or (
                panel.hidden.isVisibleTo(panel) and f"{hidden} to review" in panel.hidden.text()
            )
            waiting = sum(row.is_waiting for row in worklist.rows.values())
            assert doctor.window.header.next.text().startswith(f"{waiting or 'None'} to review")

    @invariant()
    def the_selected_ecg_is_displayed_once_it_is_read(self):
        for doctor in self.doctors if self.disk_answers.is_set() else ():
            rows = doctor.window.worklist.table.selectionModel().selectedRows()
            if rows and (selected := doctor.station.model.worklist[rows[0].row()].result.patient_id):
                assert self.target(doctor) == selected
                assert doctor.case.opened.sensitivity == doctor.station.preferences.sensitivity


@pytest.mark.usefixtures("themed")
def test_no_sequence_breaks_a_clinical_rule(qtbot, morning, data_folder, monkeypatch):
    def start():
        shutil.rmtree(data_folder)
        return Review(qtbot, morning, data_folder, monkeypatch)

    monkeypatch.setattr(sqlite_store, "_WAIT_MS", 10)
    quick = settings(max_examples=EXAMPLES, stateful_step_count=40, suppress_health_check=list(HealthCheck))
    run_state_machine_as_test(start, settings=quick)

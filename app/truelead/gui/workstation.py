"""The state of the review window: the open ECG, the worklist, and opening another ECG."""

import math
import time
from collections.abc import Callable, Iterable
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from truelead.batch.file_reader import FileReader
from truelead.batch.jobs import ScanSettings, is_folder, is_image
from truelead.batch.scan_result import ScanResult, failed_result, scan_result_of
from truelead.batch.series import Peer, SeriesIndex
from truelead.batch.series_links import Links, Member
from truelead.batch.worklist import WorklistRow
from truelead.detection.result import Sensitivity
from truelead.digitize.edits import Edits
from truelead.digitize.page import UntracedError
from truelead.ecg.decision import Decision
from truelead.ecg.errors import ReadError, TrueLeadError
from truelead.ecg.recording import Patient, Recording
from truelead.ecg.source import Source
from truelead.formats.common.read_options import (
    MissingOptionError,
    ReadOptions,
    SeveralEcgsError,
    UncountedEcgsError,
)
from truelead.gui import theme
from truelead.gui.case import AnalysedEcg, Case, Change
from truelead.gui.import_overrides import ImportOverrides
from truelead.gui.prefetch import Loaded, Prefetcher, Request
from truelead.gui.series_model import SeriesModel
from truelead.gui.settings import Preferences, Session, Settings
from truelead.gui.tasks import Tasks
from truelead.gui.worklist_model import WorklistModel, format_patient
from truelead.report.summary import Summary
from truelead.storage.decision_keys import DecisionKey
from truelead.storage.decision_store import DecisionStore
from truelead.storage.sqlite_store import StoreError

_OPENING = "opening"
_REANALYSING = "reanalysing"
_RETRY_MS = 1000
_MAX_PREFETCHED_S = 60  # a longer recording takes too much memory to read on a guess
GLANCE_S = 0.25  # after another ECG has appeared, in which nobody can have looked at it
_READING_TIME_S = 1.5  # after a result has changed unasked, in which a key was meant for the old one


class Workstation(QObject):
    """The state that the controllers share. Panels and dialogs never see it.

    `source` is the displayed ECG and `selected_source` the selected one; a decision needs them to agree.
    """

    changed = Signal(object)  # a Change of the open case
    opened = Signal()  # another recording
    forgot_recent = Signal()
    scan_started = Signal()
    moved = Signal()  # another file has been asked for
    reveal_requested = Signal()  # of a row that the search or the filter hides
    typing_ended = Signal()  # before a command, another ECG or closing: whatever was typed must be saved
    preferences_changed = Signal()
    failed = Signal(str)
    informed = Signal(str)
    warned = Signal(str)  # about the decision store; it stays until it is dismissed
    message_outdated = Signal()  # the user has moved on from the last failure or information
    options_needed = Signal(object, object, object)  # the path, the MissingOptionError, and how to try again
    untraced = Signal(object, object)  # the Source, and the UntracedError of an image
    progressed = Signal(object, float)  # of a slow read: the Source, and the fraction done

    def __init__(self, folder: Path, options: ReadOptions | None = None, *, remembers: bool = True) -> None:
        """Open the data folder. Unless it `remembers`, the window's size and the session are not saved."""
        super().__init__()
        self.folder = folder
        self.remembers = remembers
        self.settings = Settings(folder)
        self.decisions = DecisionStore(folder)
        self.tasks = Tasks(self)
        self.prefetcher = Prefetcher(self)
        self.index = SeriesIndex(Links(folder, saves=remembers), self._decision_on_member)
        self.model = WorklistModel(self, self.decisions.glance, self.index)
        self.series = SeriesModel(self.index, self.model, folder, self._reading)
        self.case: Case | None = None
        self.source: Source | None = None
        self.selected_source: Source | None = None  # ahead of `source` while a file loads, or if it failed to
        self.overrides = ImportOverrides(self.decisions, options or ReadOptions())
        self.unsaved_ecgs: set[str] = set()  # the digests of those with typed text that is not saved
        self._listed: list[Path] = []
        self._closed = False
        self._should_open_first = (
            False  # a scan opens its first suspect, unless the user has opened something
        )
        self._open_first_in: Path | None = None  # of this document alone
        self._requested: tuple[Sensitivity, tuple[Peer, ...]] | None = None  # of a reanalysis under way
        self._result_changed_at = self._replaced_at = -math.inf
        self._links_problem = ""
        self._retry = QTimer(self, interval=_RETRY_MS, singleShot=True)
        self._retry.timeout.connect(lambda: self.case and self._load_decision(self.case))
        self.series.regrouped.connect(self.keep_current)
        self.model.renamed.connect(self._follow_rename)
        self.model.suspect_found.connect(self._open_first_row)
        self.model.finished.connect(self._open_first_row)

    @property
    def preferences(self) -> Preferences:
        return self.settings.preferences

    @property
    def is_closed(self) -> bool:
        return self._closed

    @property
    def is_opening(self) -> bool:
        return self.tasks.is_running(_OPENING)

    @property
    def is_busy(self) -> bool:
        return self.tasks.busy or self.model.scanning or self.series.is_busy

    @property
    def member(self) -> Member | None:
        """The displayed ECG, as a member of its patient's series."""
        return Member.of(self.source, self.case.recording, self.case.key) if self.case else None

    @property
    def haste_problem(self) -> str:
        """Why a decision now would be about something that the doctor cannot have seen; or empty."""
        now = time.monotonic()
        if now - self._replaced_at < GLANCE_S:
            return "This ECG has only just appeared"
        return "The result has just changed" if now - self._result_changed_at < _READING_TIME_S else ""

    @property
    def selection_problem(self) -> str:
        """Why the displayed ECG cannot be acted on; empty if it is also the selected one."""
        if self.is_opening:
            return "Another ECG was still opening. Check which ECG is on screen, then try again."
        if self.selected_source != self.source:
            return "The selected row is not the ECG on screen. Press Esc to select the ECG on screen."
        if self.model.worklist.hides(self.source):
            return "The search or filter hides the ECG on screen. Select a row, or clear the search."
        return ""

    def selected_case(self) -> Case | None:
        """Return the ECG that is both selected and displayed, or else tell the user why there is none."""
        if self.case is None:
            return None
        if problem := self.selection_problem:
            self.failed.emit(f"Nothing was done. {problem}")
            return None
        self.cancel_auto_open()
        self.message_outdated.emit()
        return self.case

    def require_current_decision(self, case: Case) -> None:
        """Raise unless `case` shows the saved decision. Call it before anything leaves the program."""
        if case.key.ecg in self.unsaved_ecgs:
            raise StoreError("Your interpretation of this ECG could not be saved, so nothing was done.")
        saved = self._saved_decision(case.key)
        if saved != case.saved:
            was_known = case.saved is not None
            before = case.decision
            case.set_decision(saved)
            self.sync_decisions()
            if case.decision != before:
                cause = "was changed in another window" if was_known else "can be read again"
                raise TrueLeadError(f"The decision on this ECG {cause}. Check it, then try again.")

    def with_current_decision(self, action: Callable[[Case], object]) -> None:
        """Call `action`, which states the decision, on the selected ECG if it shows the saved decision."""
        if case := self.selected_case():
            self.require_current_decision(case)
            action(case)

    def decision_on(self, result: ScanResult) -> Decision:
        """Return the decision now in force on a listed ECG. Raise StoreError if that is unknown."""
        return result.summarise(self._saved_decision(result.key) if result.key else Decision()).decision

    def _saved_decision(self, key: DecisionKey) -> Decision:
        try:
            return self.decisions.get(key)
        except StoreError as error:
            raise StoreError(f"{error} The doctor's decision is unknown, so nothing was done.") from error

    def sync_decisions(self) -> None:
        """Show whatever another window has saved."""
        if self._closed:
            return
        self._reload_links()
        if not self.decisions.changed_elsewhere():
            return
        self.model.reload_decisions()
        self.regroup(source for source in self.index.sources if source not in self.model.worklist.rows)
        if self.case:
            self._load_decision(self.case)
        if warning := self.decisions.unreported_damage():
            self.warned.emit(warning)

    def _reload_links(self) -> None:
        try:
            if self.index.links.reload():
                self.regroup(self.index.sources)
        except StoreError as error:
            if str(error) != self._links_problem:
                self.warned.emit(
                    f"{error} ECGs that were added to or removed from a series may be weighed wrongly."
                )
            self._links_problem = str(error)

    def regroup(self, sources: Iterable[Source] = ()) -> None:
        """Weigh anew whatever has gone stale, and the series of these ECGs."""
        self.index.touch_sources(sources)
        self.series.refresh()
        self.keep_current()

    def _decision_on_member(self, member: Member) -> Decision | None:
        row = self.model.worklist.rows.get(member.source)
        if row and row.result.key == member.key:
            return None if row.is_unknown else row.decision
        try:
            return self.decisions.glance(member.key)
        except StoreError:
            return None

    def _reading(self) -> tuple[ScanSettings, FileReader]:
        return ScanSettings(
            self.overrides.options_for(), self.preferences.sensitivity
        ), self.overrides.reader()

    def cancel_auto_open(self) -> None:
        """Stop a scan from opening another ECG, because the user is working on this one."""
        self._should_open_first = False

    @property
    def next_step(self) -> str:
        """The command to highlight: this ECG's own, unless it is settled and others await review."""
        step = self.case.next_step if self.case else ""
        return (
            "next_suspect"
            if step in ("", "export")
            and not (self.case and self.case.is_open_question)
            and self.model.worklist.has_waiting
            else step
        )

    def identify(self, case: Case, source: Source, patient: Patient, recorded_at: datetime | None) -> None:
        """Reopen a printout with the patient and time that the user typed."""
        self.overrides.identify(source, case.key, patient, recorded_at)
        self.open_file(source)

    def adjust(self, source: Source, digest: str, edits: Edits) -> None:
        """Reopen an image with the user's edits of its tracing."""
        try:
            self.overrides.adjust(digest, edits)
        except TrueLeadError as error:
            self.open_file(source)
            self.report(error)  # after the request to open, which dismisses messages
        else:
            self.open_file(source)

    def cancel_opening(self) -> None:
        """Select the displayed ECG again."""
        if self.is_opening or self.selected_source != self.source:
            self.tasks.drop(_OPENING)
            self.selected_source = self.source
            self.moved.emit()
            self.keep_current()

    def set_preference(self, name: str, value: Any) -> None:
        self.settings.change(name, value)
        theme.choose(self.preferences.look)
        if self.case:
            self.case.set_qtc_formula(self.preferences.qtc)
        self.preferences_changed.emit()
        if name == "sensitivity":
            self.keep_current()
            if self.model.worklist.rows:
                self.informed.emit(
                    "The worklist still shows the earlier results. Open the folder again to update them."
                )

    def keep_current(self, *, is_asked: bool = False) -> None:
        """Reanalyse if the sensitivity or the series has changed.

        An ECG that is opening waits. The user is told if the result changes, unless it `is_asked` for.
        """
        case, member = self.case, self.member
        if case is None or member is None or self.is_opening or self._closed:
            return
        plan = self.index.plan_for(member)
        sensitivity = self.preferences.sensitivity
        wanted = sensitivity, plan.peers
        shown = case.opened.sensitivity, case.opened.peers
        if wanted == (self._requested if self.tasks.is_running(_REANALYSING) else shown):
            return
        self._requested = wanted
        opened, read = case.opened, self.overrides.reader()
        is_asked |= sensitivity != opened.sensitivity

        def show(reanalysed: AnalysedEcg) -> None:
            before = case.report.summary
            case.set_analysis(reanalysed)
            if not is_asked:
                self._announce_change(before, case.report.summary)
            self.keep_current()

        self.tasks.run(
            partial(opened.weighed, plan, sensitivity, read, opened.known), show, self.report, _REANALYSING
        )

    def _announce_change(self, before: Summary, after: Summary) -> None:
        if (before.found, before.suspect, before.strength) != (after.found, after.suspect, after.strength):
            self._result_changed_at = time.monotonic()
            self.failed.emit("The result has changed with this patient's other ECGs. Check it again.")
        elif after.repeat and after.repeat != before.repeat:
            self.informed.emit("A repeat of this ECG has been recorded. The result says what it shows.")

    def _follow_rename(self, old: Source, new: Source) -> None:
        """Keep the displayed ECG with its row when the row's source changes."""
        if self.selected_source == old and not self.is_opening:
            self.selected_source = new
        if self.source == old:
            self.source = new
        self.moved.emit()

    def open_paths(self, paths: list[Path]) -> None:
        """Open a single file, or scan several files or a folder."""
        if len(paths) == 1 and not is_folder(paths[0]):
            self.overrides.answers.pop(paths[0], None)  # opening it afresh is how to give another answer
            self.open_file(Source(paths[0]), is_new=True)
        elif self.model.worklist.rows and paths and all(map(is_image, paths)):
            self.add_to_list(paths)
            self.open_file(Source(paths[0]))
        elif paths:
            self._scan(paths)

    def _scan(self, paths: list[Path]) -> None:
        self._listed = [*self._listed, *paths] if self.model.watched else paths
        if not self.model.watched:
            self.series.abandon()
        self.model.scan(paths, self._begin_scan())
        if len(paths) == 1:
            self.settings.remember(paths[0])

    def watch(self, folder: Path) -> None:
        self._listed = []
        self.series.abandon()
        self.model.watch(folder, self._begin_scan())
        self.settings.remember(folder)

    def add_to_list(self, files: list[Path]) -> None:
        """Add files to the worklist. They arrive unannounced, so they never displace an open ECG."""
        self._listed = list(dict.fromkeys([*self._listed, *files]))
        self.model.scan(files, self._begin_scan(), adding=True)
        self._should_open_first = self.case is None and self.selected_source is None

    def resume(self) -> None:
        """Reopen the last session, skipping files that have gone since."""
        listed, watched, source = self.settings.session
        if watched:
            self.watch(watched)
        if present := [path for path in listed if path.exists()]:
            self._scan(present)
        if source:
            self.open_file(source)

    def _begin_scan(self) -> ScanSettings:
        """Announce a scan, and return its settings."""
        self.scan_started.emit()
        self._reload_links()
        self._should_open_first = True
        self._open_first_in = None
        self.overrides.refresh()
        return ScanSettings(self.overrides.options_for(), self.preferences.sensitivity)

    def shows(self, recording: Recording) -> bool:
        """Return True if this recording is both displayed and selected."""
        return bool(self.case and self.case.recording is recording and not self.selection_problem)

    def _open_first_row(self) -> None:
        """Open a scan's first suspect, or its first row once it has ended without one."""
        worklist = self.model.worklist
        if self._should_open_first:
            rows = [row for row in worklist if self._open_first_in in (None, row.result.path)]
            first = next(
                (row for row in rows if row.is_waiting), rows[0] if rows and not self.model.scanning else None
            )
            if first and first.result.verdict != "error":
                self.open_file(first.result.source)
        self._should_open_first &= self.model.scanning or self.case is None  # a watch goes on for days

    def open_file(self, source: Source, *, is_new: bool = False) -> None:
        """Select an ECG and start opening it.

        One that `is_new` to the window becomes a recent file, and joins the worklist if there is one.
        An image always joins it, since it is slow to trace again and may have no file.
        """
        remember = is_new and not self.overrides.is_pasted(source.path)
        joins = is_new and (is_image(source.path) or bool(self.model.worklist.rows))
        self.selected_source = source
        self._should_open_first = False
        self.overrides.refresh()
        self.message_outdated.emit()
        self.moved.emit()
        if source.removed:
            self._open_removed(source)
            return

        def weigh(loaded: Loaded) -> None:
            opened = loaded.alone
            if remember:
                self.settings.remember(source.path)
            self._warn_of_other_patient(source, opened.recording)
            self._update_row(source, opened)
            if joins and source not in self.model.worklist.rows:
                self._join_list(opened.scan_result(source))
            self.selected_source = source
            self._weigh_and_show(loaded, source)

        def fail(error: Exception) -> None:
            if source not in self.model.worklist.rows:  # no row is selected for it
                self.selected_source = self.source
                self.moved.emit()
            self.keep_current()
            if isinstance(error, SeveralEcgsError):
                self.add_to_list([source.path])
                self._should_open_first = True
                self._open_first_in = source.path
                if remember:
                    self.settings.remember(source.path)
                if isinstance(error, UncountedEcgsError):  # the scan of its other pages will take a while
                    self.open_file(Source(source.path, 1))
            elif isinstance(error, UntracedError):
                if joins and source not in self.model.worklist.rows:
                    self._join_list(failed_result(source, str(error)))
                self.failed.emit(str(error))
                self.untraced.emit(source, error)
            else:
                self.read_error_handler(source.path, lambda: self.open_file(source, is_new=is_new))(error)

        def progress(share: float) -> None:
            if self.selected_source is not source or self._closed:
                raise ReadError("it was cancelled")  # nobody waits for this answer
            self.progressed.emit(source, share)

        self.tasks.run(
            self.prefetcher.loader(self._request(source), self.preferences.qtc, progress),
            weigh,
            fail,
            _OPENING,
        )

    def _request(self, source: Source) -> Request:
        return Request(source, self.overrides.reader(), self.preferences.sensitivity)

    def prefetch(self, rows: Iterable[WorklistRow]) -> None:
        """Get these ECGs ready to be shown, and forget any others."""
        members = [
            member
            for row in rows
            if row.result.seconds <= _MAX_PREFETCHED_S and (member := Member.listed(row.result))
        ]
        self.prefetcher.keep_only([member.source for member in members])
        known = self.case.opened.known if self.case else {}
        for member in () if self._closed else members:
            plan = self.index.plan_for(member)
            self.prefetcher.fetch(self._request(member.source), plan, known, self.preferences.qtc)

    def _join_list(self, result: ScanResult) -> None:
        source = result.source
        if not self.overrides.is_pasted(source.path):
            self._listed = [*self._listed, source.path]
        self.model.add(result)
        if self.model.worklist.hides(source):
            self.reveal_requested.emit()
        self.model.progressed.emit()

    def _weigh_and_show(self, loaded: Loaded, source: Source | None) -> None:
        """Show an ECG once it is weighed with its patient's others, so that only one result appears."""
        opened = loaded.alone
        plan = self.index.plan_for(Member.of(source, opened.recording, opened.key))
        self.series.refresh()  # its links may have brought in other ECGs
        if not plan.peers:
            self._show(opened, source)
            return
        read = self.overrides.reader()
        known = self.case.opened.known if self.case else {}
        is_listed = source in self.model.worklist.rows

        def work() -> tuple[AnalysedEcg, list[ScanResult]]:
            weighed = loaded.weighed
            if weighed is None or weighed.peers != plan.peers or weighed.analysis.unread:
                weighed = opened.weighed(plan, opened.sensitivity, read, known)
            weighed = weighed.prepared(plan.decision, self.preferences.qtc)
            if not (is_listed and weighed.report):
                return weighed, []
            return weighed, [scan_result_of(plan.target.source, weighed.report, opened.key)]

        def show(outcome: tuple[AnalysedEcg, list[ScanResult]]) -> None:
            self.series.show(outcome[1])  # the row must not wait for the end of a scan
            self._show(outcome[0], source)

        def fail(error: Exception) -> None:
            self.cancel_opening()
            self.report(error)

        self.tasks.run(work, show, fail, _OPENING)

    def _open_removed(self, source: Source) -> None:
        self.tasks.drop(_OPENING)
        if source != self.source:
            self.failed.emit(
                f"{source.name} now holds another ECG. This row remains because its ECG has no decision. "
                "Open that ECG from its new location."
            )

    def _warn_of_other_patient(self, source: Source, recording: Recording) -> None:
        """Tell the user if the file no longer holds the patient that its row names."""
        row = self.model.worklist.rows.get(source)
        if row is None or row.result.key is None or self.overrides.has_typed_patient(source):
            return
        patient = recording.patient
        if (row.result.patient_id, row.result.patient_name) != (patient.id, patient.name):
            before = format_patient(row.result.patient_name, row.result.patient_id)
            self.failed.emit(
                f"{source.name} has changed since it was listed. It now holds the ECG of "
                f"{format_patient(patient.name, patient.id)}, not of {before}."
            )

    def _update_row(self, source: Source, opened: AnalysedEcg) -> None:
        """Make the row describe what was read, since the file may have changed after the scan."""
        row = self.model.worklist.rows.get(source)
        if row is None:
            return
        is_reread = source.path in self.overrides.answers or opened.recording.printout is not None
        if is_reread or row.result.key != opened.key:
            result = opened.scan_result(source)
            if row.result.key in (None, opened.key) or source.path in self.overrides.answers:
                self.model.worklist.revise(result)
                self.model.refresh()
            else:
                self.model.add(result)

    def open_recording(self, recording: Recording) -> None:
        """Open a recording that has no file, such as the example."""
        sensitivity = self.preferences.sensitivity
        self.selected_source = None
        self._should_open_first = False
        self.message_outdated.emit()
        self.moved.emit()
        self.tasks.run(
            lambda: AnalysedEcg.of(recording, sensitivity),
            lambda opened: self._weigh_and_show(Loaded(opened), None),
            self.report,
            _OPENING,
        )

    def report(self, error: Exception) -> None:
        """Show a TrueLeadError; raise any other for the application's exception hook."""
        if not isinstance(error, TrueLeadError):
            raise error
        self.failed.emit(str(error))

    def close(self) -> None:
        self.typing_ended.emit()
        self._closed = True
        source = self.source if self.source and not self.overrides.is_pasted(self.source.path) else None
        if self.remembers and any(session := Session(tuple(self._listed), self.model.watched, source)):
            self.settings.save_session(session)
        self.model.stop()
        self.series.close()
        self.prefetcher.close()
        self.tasks.finish()
        self.decisions.close()
        self.overrides.close()

    def read_error_handler(self, path: Path, again: Callable[[], None]) -> Callable[[Exception], None]:
        """Return an error handler that asks for missing import options and then calls `again`."""

        def retry(options: ReadOptions) -> None:
            self.overrides.answers[path] = options
            again()

        def handle(error: Exception) -> None:
            if isinstance(error, MissingOptionError):
                self.options_needed.emit(path, error, retry)
            else:
                self.overrides.answers.pop(path, None)  # so that a wrong answer is asked for again
                self.report(error)

        return handle

    def _show(self, opened: AnalysedEcg, source: Source | None) -> None:
        """Make this the open case, with its saved decision."""
        self.typing_ended.emit()
        self.tasks.drop(_REANALYSING)  # whatever was asked for the previous ECG must not replace this one
        self._result_changed_at = -math.inf
        decision, problem = self._look_up(opened)
        if self.case and self.case.key.ecg != opened.key.ecg:
            self._replaced_at = time.monotonic()
        self.case = Case(opened, decision, self.changed.emit, self.preferences.qtc)
        self.source = source
        self.moved.emit()
        self.opened.emit()
        self.changed.emit(Change.ALL)
        if problem:
            self.failed.emit(f"{problem} Decisions and exports are unavailable until this is fixed.")
            self._load_decision(self.case)
        self.sync_decisions()
        self.keep_current()

    def _look_up(self, opened: AnalysedEcg) -> tuple[Decision | None, str]:
        """Return the saved decision, or else why it cannot be read."""
        try:
            decision = self.decisions.glance(opened.key)
        except StoreError as error:
            return None, str(error)
        self.model.worklist.set_decision(opened.key, decision)
        return decision, ""

    def _load_decision(self, case: Case) -> None:
        """Show the saved decision, trying until the store can be read."""
        if case is not self.case or self._closed:
            return
        decision, _ = self._look_up(case.opened)
        if decision is None:
            self._retry.start()
        elif decision != case.saved:
            case.set_decision(decision)

"""The state behind the review window, and the intents that change it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from truelead.ecg.errors import TrueLeadError
from truelead.ecg.patterns import NONE
from truelead.ecg.recording import Recording
from truelead.formats.common.options import MissingOptionError, ReadOptions
from truelead.formats.registry import read_with
from truelead.gui.settings import Preferences, Settings
from truelead.gui.tasks import Tasks
from truelead.gui.worklist_model import WorklistModel
from truelead.review.case import Case, Change, Opened
from truelead.review.decisions import Decision, Decisions, Edit, Status
from truelead.review.scan import Result, ScanSettings, result_of

_OPENING = "opening"


class Workstation(QObject):
    changed = Signal(object)  # a Change of the open case
    opened = Signal()  # another recording
    moved = Signal()  # another file has been asked for
    compared = Signal()  # with a prior ECG
    preferences_changed = Signal()
    failed = Signal(str)
    informed = Signal(str)
    options_needed = Signal(object, object, object)  # the path, the MissingOptionError, and how to try again

    def __init__(self, folder: Path, options: ReadOptions | None = None) -> None:
        super().__init__()
        self.folder = folder
        self.settings = Settings(folder)
        self.decisions = Decisions(folder)
        self.tasks = Tasks(self)
        self.model = WorklistModel(self, self.decisions.get)
        self.case: Case | None = None
        self.path: Path | None = None
        self.asked_for: Path | None = None  # ahead of `path` while a file loads, or if it failed to
        self._default_options = options or ReadOptions()
        self._options: dict[Path, ReadOptions] = {}

    @property
    def preferences(self) -> Preferences:
        return self.settings.preferences

    def options_for(self, path: Path) -> ReadOptions:
        return self._options.get(path, self._default_options)

    def set_preference(self, name: str, value: Any) -> None:
        self.settings.change(name, value)
        self.preferences_changed.emit()
        if name == "sensitivity":
            if self.case:
                prior = self.case.analysis.prior
                self._analyse(self.case.recording, self.path, lambda: prior.recording if prior else None)
            if self.model.worklist.rows:
                self.informed.emit(
                    "The list keeps the findings of its scan; open the folder again to renew them."
                )

    def open_paths(self, paths: list[Path]) -> None:
        if len(paths) == 1 and not paths[0].is_dir():
            self._options.pop(paths[0], None)  # opening it afresh is how to give another answer
            self.open_file(paths[0], remember=True)
        elif paths:
            self.model.start(paths, ScanSettings(self._default_options, self.preferences.sensitivity))
            if len(paths) == 1:
                self.settings.remember(paths[0])

    def open_file(self, path: Path, *, remember: bool = False) -> None:
        options, sensitivity = self.options_for(path), self.preferences.sensitivity
        self.asked_for = path
        self.moved.emit()

        def show(opened: Opened) -> None:
            if remember:
                self.settings.remember(path)
            if path in self._options:
                self.model.worklist.revise(result_of(path, opened.analysis, opened.key))
                self.model.refresh()
            self._show(opened, path)

        on_error = self._read_failure(path, lambda: self.open_file(path, remember=remember))
        self.tasks.run(lambda: Opened.from_file(path, options, sensitivity), show, on_error, _OPENING)

    def open_recording(self, recording: Recording) -> None:
        self.asked_for = None
        self.moved.emit()
        self._analyse(recording, None, lambda: None)

    def set_prior(self, path: Path | None) -> None:
        if self.case is None:
            return
        if path is None:
            self._analyse(self.case.recording, self.path, lambda: None)
        else:
            options, on_error = self.options_for(path), self._read_failure(path, lambda: self.set_prior(path))
            self._analyse(self.case.recording, self.path, lambda: read_with(path, options), on_error)

    @property
    def offered_prior(self) -> Result | None:
        if self.case is None or self.case.analysis.prior:
            return None
        recording = self.case.recording
        return self.model.worklist.prior_for(recording.patient.id, recording.recorded_at, self.case.key)

    def step(self, by: int) -> None:
        position = self.model.worklist.position_of(self.asked_for)
        target = 0 if position is None else position + by
        if 0 <= target < len(self.model.worklist):
            self.open_file(self.model.worklist[target].result.path)

    def next_suspect(self) -> None:
        worklist = self.model.worklist
        position = worklist.next_suspect(worklist.position_of(self.asked_for))
        if position is None:
            self.informed.emit("No other suspect in the list is waiting for a decision.")
        else:
            self.open_file(worklist[position].result.path)

    def decide(self, status: Status) -> None:
        case = self.case
        # A key pressed while the next ECG is loading was not meant for the one still on screen.
        if case is None or self.tasks.is_running(_OPENING):
            return
        placement = case.proposal if status == "corrected" else NONE
        if placement is not None:
            self._record(lambda: self.decisions.decide(case.key, self.path, status, placement))

    def annotate(self, case: Case, note: str) -> None:
        self._record(lambda: self.decisions.annotate(case.key, self.path, note))

    def undo(self) -> None:
        if self.decisions.undoable:
            self._record(self.decisions.undo)

    def redo(self) -> None:
        if self.decisions.redoable:
            self._record(self.decisions.redo)

    def clear_saved_data(self) -> None:
        self.decisions.clear()
        self.settings.forget_recent()
        self.model.worklist.set_decision(None, Decision())
        self.model.refresh()
        if self.case:
            self.case.set_decision(Decision())

    def report(self, error: Exception) -> None:
        """Show a known error; hand any other to the application's last resort."""
        if not isinstance(error, TrueLeadError):
            raise error
        self.failed.emit(str(error))

    def close(self) -> None:
        self.model.stop()
        self.tasks.finish()
        self.decisions.close()

    def _record(self, edit: Callable[[], Edit]) -> None:
        try:
            made = edit()
            decision = self.decisions.get(made.key)
        except TrueLeadError as error:
            self.report(error)
            return
        self.model.worklist.set_decision(made.key, decision)
        self.model.refresh()
        if self.case and self.case.key == made.key:
            self.case.set_decision(decision)
        elif made.path:  # an undo is never done out of sight
            self.open_file(made.path)

    def _read_failure(self, path: Path, again: Callable[[], None]) -> Callable[[Exception], None]:
        def retry(options: ReadOptions) -> None:
            self._options[path] = options
            again()

        def handle(error: Exception) -> None:
            if isinstance(error, MissingOptionError):
                self.options_needed.emit(path, error, retry)
            else:
                self._options.pop(path, None)  # so that a wrong answer is asked for again
                self.report(error)

        return handle

    def _analyse(
        self,
        recording: Recording,
        path: Path | None,
        prior: Callable[[], Recording | None],
        on_error: Callable[[Exception], None] | None = None,
    ) -> None:
        sensitivity = self.preferences.sensitivity
        self.tasks.run(
            lambda: Opened.of(recording, sensitivity, prior()),
            lambda opened: self._show(opened, path),
            on_error or self.report,
            _OPENING,
        )

    def _show(self, opened: Opened, path: Path | None) -> None:
        another = self.case is None or self.case.recording is not opened.recording
        self.case, self.path = Case(opened, self.decisions.get(opened.key), self.changed.emit), path
        if another:
            self.opened.emit()
        self.changed.emit(Change.ALL)
        if opened.analysis.prior_matches:
            self.compared.emit()

"""Analysing the ECGs that the doctor will probably open next, while the present one is being read."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QObject

from truelead.batch.file_reader import FileReader
from truelead.batch.file_state import content_digest, status_of
from truelead.batch.jobs import parts_of
from truelead.batch.series import Plan
from truelead.batch.series_links import Member
from truelead.detection.engine import Scored
from truelead.detection.result import Sensitivity
from truelead.ecg.decision import Decision
from truelead.ecg.errors import ReadError
from truelead.ecg.marks import QtcFormula
from truelead.ecg.source import Source
from truelead.formats import compressed
from truelead.gui.case import AnalysedEcg
from truelead.gui.tasks import Tasks

Progress = Callable[[float], None]


class Request(NamedTuple):
    """Everything but the file itself that the analysis of an ECG depends on."""

    source: Source
    read: FileReader
    sensitivity: Sensitivity


class Loaded(NamedTuple):
    alone: AnalysedEcg
    weighed: AnalysedEcg | None = None  # with the patient's other ECGs, as they were known then


@dataclass(eq=False)
class _Entry:
    request: Request
    done: threading.Event = field(default_factory=threading.Event)
    files: Mapping[Path, object] = field(default_factory=dict)  # the state of each before it was read
    loaded: Loaded | None = None
    progress: Progress | None = None  # of whoever waits for it
    is_wanted: bool = True


def _file_states(source: Source) -> dict[Path, object]:
    paths = [source.path, *parts_of(source.path)]
    if inside := compressed.containing_zip(source.path):
        paths.append(inside[0])
    return {path.absolute(): (status_of(path), content_digest(path)) for path in paths}


class Prefetcher(QObject):
    """Keeps a few ECGs ready. One is used only if its files and the settings are still the same."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._tasks = Tasks(self)
        self._entries: dict[Source, _Entry] = {}

    @property
    def is_busy(self) -> bool:
        return self._tasks.busy

    def keep_only(self, sources: list[Source]) -> None:
        for source in self._entries.keys() - sources:
            self._entries.pop(source).is_wanted = False

    def fetch(
        self, request: Request, plan: Plan, known: Mapping[Member, Scored], qtc_formula: QtcFormula
    ) -> None:
        """Start on an ECG, unless it is ready. A failure is left for the real opening to report.

        Those of its patient's ECGs that are `known` are not read again.
        """
        if (earlier := self._entries.get(request.source)) and earlier.request == request:
            return
        entry = self._entries[request.source] = _Entry(request)

        def progress(share: float) -> None:
            if entry.progress:
                entry.progress(share)
            elif not entry.is_wanted:
                raise ReadError("it was cancelled")

        def work() -> None:
            try:
                entry.files = _file_states(request.source)
                alone = AnalysedEcg.of(request.read(request.source, progress), request.sensitivity)
                if plan.peers:
                    weighed = alone.weighed(plan, request.sensitivity, request.read, known)
                    entry.loaded = Loaded(alone, weighed.prepared(plan.decision, qtc_formula))
                else:
                    entry.loaded = Loaded(alone.prepared(plan.decision, qtc_formula))
            finally:
                entry.done.set()

        self._tasks.run(work, lambda _: None, lambda _: None)

    def loader(self, request: Request, qtc_formula: QtcFormula, progress: Progress) -> Callable[[], Loaded]:
        """Return a function for a worker thread, which gives the ECG as it is in its file now."""
        entry = self._entries.pop(request.source, None)
        if entry:
            entry.is_wanted = entry.request == request
            entry.progress = progress if entry.is_wanted else None

        def load() -> Loaded:
            if entry and entry.is_wanted and entry.done.wait() and entry.loaded:
                is_watched = entry.files.keys() >= set(entry.loaded.alone.recording.files)
                if is_watched and entry.files == _file_states(request.source):
                    return entry.loaded
            alone = AnalysedEcg.of(request.read(request.source, progress), request.sensitivity)
            return Loaded(alone.prepared(Decision(), qtc_formula))

        return load

    def close(self) -> None:
        self.keep_only([])
        self._tasks.finish()

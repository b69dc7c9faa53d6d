"""Keeping every known ECG weighed with its patient's others, in the background."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from truelead.batch.file_reader import FileReader
from truelead.batch.jobs import ScanSettings
from truelead.batch.scan_result import ScanResult
from truelead.batch.series import Plan, SeriesIndex
from truelead.batch.series_links import Member
from truelead.ecg.source import Source
from truelead.gui.worklist_model import WorklistModel

_TICK_MS = 20
_ANNOUNCE_MS = 300
_TICK_BUDGET_S = 0.008
_JOIN_TIMEOUT_S = 2
_MAX_THREADS = 2  # so that a long run never keeps an arrival waiting


class SeriesModel(QObject):
    """Makes the plans that have gone stale a few at a time, has them carried out, and shows the results."""

    regrouped = Signal()  # a plan may have changed
    weighed = Signal()  # some results have arrived

    def __init__(
        self,
        index: SeriesIndex,
        worklist: WorklistModel,
        folder: Path,
        reading: Callable[[], tuple[ScanSettings, FileReader]],
    ) -> None:
        super().__init__(worklist)
        self._index = index
        self._worklist = worklist
        self._folder = folder
        self._reading = reading
        self._unlisted: dict[Source, ScanResult] = {}
        self._queued: dict[Source, Plan] = {}
        self._running: dict[threading.Thread, int] = {}  # each with the number of plans that it has left
        self._done: deque[tuple[threading.Thread, Plan, ScanResult | None]] = deque()
        self._stop = threading.Event()
        self._is_closed = False
        self._timer = QTimer(self, interval=_TICK_MS)
        self._timer.timeout.connect(self._tick)
        self._announce = QTimer(self, interval=_ANNOUNCE_MS, singleShot=True)  # a long series is slow to show
        self._announce.timeout.connect(self.weighed)
        for signal in (worklist.progressed, worklist.finished, worklist.dataChanged):
            signal.connect(self.refresh)

    @property
    def is_busy(self) -> bool:
        return self._timer.isActive()

    def refresh(self) -> None:
        """Start on whatever has gone stale. A scan is waited for, since each arrival would undo the work."""
        if self._index.is_stale and not (self._worklist.scanning or self._is_closed or self.is_busy):
            self._timer.start()

    def result_of(self, member: Member) -> ScanResult | None:
        row = self._worklist.worklist.rows.get(member.source)
        result = row.result if row else self._unlisted.get(member.source)
        return result if result and result.key and result.key.ecg == member.key.ecg else None

    def abandon(self) -> None:
        """Stop weighing the ECGs of a worklist that is being replaced."""
        self._stop.set()
        self._stop = threading.Event()
        self._queued.clear()
        self._unlisted.clear()

    def close(self) -> None:
        self._is_closed = True
        self._announce.stop()
        self._timer.stop()
        self._stop.set()
        for thread in self._running:
            thread.join(_JOIN_TIMEOUT_S)

    def _tick(self) -> None:
        deadline = time.perf_counter() + _TICK_BUDGET_S
        can_plan = self._index.is_stale and not self._worklist.scanning
        if can_plan:
            self._make_plans(deadline)
        if self._queued and not self._index.is_stale and len(self._running) < _MAX_THREADS:
            self._start(self._in_order_of_need(list(self._queued.values())))
            self._queued.clear()
        finished = [thread for thread in self._running if not thread.is_alive()]
        self._show_results(deadline + _TICK_BUDGET_S)
        for thread in () if self._done else finished:
            del self._running[thread]
        if (remaining := sum(self._running.values())) != self._worklist.weighing:
            self._worklist.weighing = remaining
            self._worklist.refresh()
        has_work = (self._index.is_stale or self._queued) and not self._worklist.scanning
        if not (self._running or has_work):
            self._timer.stop()
            if self._announce.isActive():
                self._announce.stop()
                self.weighed.emit()

    def _make_plans(self, deadline: float) -> None:
        for plan in self._index.stale_plans():
            if plan:
                self._queued[plan.target.source] = plan
            if time.perf_counter() > deadline:
                break
        if not self._index.is_stale:
            self.regrouped.emit()

    def _in_order_of_need(self, plans: list[Plan]) -> list[Plan]:
        """Put the flagged ECGs first. The sort is stable, so a patient's others stay together."""
        rows = self._worklist.worklist.rows
        return sorted(
            plans, key=lambda plan: (row := rows.get(plan.target.source)) is not None and not row.is_suspect
        )

    def _start(self, plans: Sequence[Plan]) -> None:
        settings, read = self._reading()
        stop = self._stop

        def work() -> None:
            from truelead.batch.cache import ResultCache
            from truelead.batch.series_weighing import weigh

            with (
                closing(ResultCache(settings, self._folder)) as cache,
                closing(weigh(plans, settings, read, cache, cancelled=stop.is_set)) as outcomes,
            ):
                for outcome in outcomes:
                    self._done.append((thread, *outcome))

        thread = threading.Thread(target=work, daemon=True)
        self._running[thread] = len(plans)
        thread.start()

    def _show_results(self, deadline: float) -> None:
        has_results = bool(self._done)
        while self._done and time.perf_counter() < deadline:
            outcomes = [self._done.popleft() for _ in range(min(len(self._done), 20))]
            for thread, _, _ in outcomes:
                self._running[thread] -= 1
            self.show([result for _, plan, result in outcomes if result and self._index.is_current(plan)])
        if has_results and not self._announce.isActive():
            self._announce.start()

    def show(self, results: Sequence[ScanResult]) -> None:
        rows = self._worklist.worklist.rows
        self._unlisted |= {result.source: result for result in results if result.source not in rows}
        self._worklist.show_weighed(results)

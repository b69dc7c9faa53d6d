"""The worklist as a Qt table, filled by a scan in the background."""

import html
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QModelIndex,
    QObject,
    QPersistentModelIndex,
    Qt,
    QTimer,
    Signal,
)

from truelead.gui import theme
from truelead.review.decisions import Decision
from truelead.review.jobs import find_jobs
from truelead.review.judging import ScanSettings
from truelead.review.keys import Key
from truelead.review.results import Result
from truelead.review.scan import scan
from truelead.review.worklist import ORDERS, Row, Worklist

Index = QModelIndex | QPersistentModelIndex
COLUMNS = tuple(ORDERS)
_ROOT = QModelIndex()
_TICK_MS, _TICK_BUDGET_S, _RETRY_MS = 40, 0.012, 1000
_DISPLAY, _TOOLTIP = Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole


class WorklistModel(QAbstractTableModel):
    progressed = Signal()
    finished = Signal()
    suspect_found = Signal()

    def __init__(self, parent: QObject, decision_for: Callable[[Key], Decision | None]) -> None:
        """`decision_for` gives None while the store is locked."""
        super().__init__(parent)
        self.worklist = Worklist()
        self.total = self.done = 0  # files
        self.unknown: deque[Row] = deque()  # rows whose decision could not be looked up yet
        self._decision_for = decision_for
        self._arrived: deque[list[Result]] = deque()
        self._cancel = threading.Event()
        self._thread: threading.Thread | None = None
        self._timer = QTimer(self, interval=_TICK_MS)
        self._timer.timeout.connect(self._take_arrivals)
        self._retry = QTimer(self, interval=_RETRY_MS, singleShot=True)
        self._retry.timeout.connect(self._look_up_again)

    @property
    def scanning(self) -> bool:
        return self._timer.isActive()

    def start(self, paths: list[Path], settings: ScanSettings) -> None:
        self.cancel()
        with self.rearranging():
            self.worklist.clear()
        self._arrived.clear()
        self.unknown.clear()
        self._cancel.clear()
        self.total = self.done = 0

        def work() -> None:
            jobs = find_jobs(paths, self._cancel.is_set)
            self.total = len(jobs)
            for results in scan(jobs, settings, cancelled=self._cancel.is_set):
                self._arrived.append(results)

        self._thread = threading.Thread(target=work, daemon=True)
        self._thread.start()
        self._timer.start()
        self.progressed.emit()

    def cancel(self) -> None:
        self._cancel.set()
        if self._thread:
            self._thread.join()

    def stop(self) -> None:
        self.cancel()
        self._timer.stop()
        self._retry.stop()

    def add(self, result: Result) -> None:
        decision = (
            Decision() if result.key is None else None if self.unknown else self._decision_for(result.key)
        )
        row = self.worklist.enter(result, decision or Decision())
        if decision is None:
            self.unknown.append(self.worklist.rows[result.source])
            if not self._retry.isActive():
                self._retry.start(_RETRY_MS)
        if row:
            position = self.worklist.position_for(row)
            self.beginInsertRows(_ROOT, position, position)
            self.worklist.show(row)
            self.endInsertRows()
            if row.is_waiting:
                self.suspect_found.emit()

    def _look_up_again(self) -> None:
        deadline, locked = time.perf_counter() + _TICK_BUDGET_S, False
        while self.unknown and not locked and time.perf_counter() < deadline:
            key = self.unknown[0].result.key
            decision = self._decision_for(key) if key else Decision()
            locked = decision is None
            if decision is not None:
                self.unknown.popleft().decision = decision
        if self.unknown:
            self._retry.start(_RETRY_MS if locked else 0)
        self.refresh()
        self.progressed.emit()

    def _take_arrivals(self) -> None:
        over = not (self._thread and self._thread.is_alive())
        deadline = time.perf_counter() + _TICK_BUDGET_S
        while self._arrived and time.perf_counter() < deadline:
            self.done += 1
            for result in self._arrived.popleft():
                self.add(result)
        if over and not self._arrived:
            self._timer.stop()
        self.progressed.emit()
        if not self.scanning:
            self.finished.emit()

    @contextmanager
    def rearranging(self) -> Iterator[None]:
        self.beginResetModel()
        try:
            yield
        finally:
            self.endResetModel()

    def refresh(self) -> None:
        if len(self.worklist):
            self.dataChanged.emit(self.index(0, 0), self.index(len(self.worklist) - 1, len(COLUMNS) - 1))

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        with self.rearranging():
            self.worklist.sort_by(COLUMNS[column], order == Qt.SortOrder.DescendingOrder)

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.worklist)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(COLUMNS)

    def data(self, index: Index, role: int = _DISPLAY) -> Any:
        if role == _DISPLAY:
            return cell(self.worklist[index.row()], COLUMNS[index.column()])
        if role == Qt.ItemDataRole.AccessibleTextRole:
            return ", ".join(filter(None, (cell(self.worklist[index.row()], each) for each in COLUMNS)))
        if role == _TOOLTIP:
            row = self.worklist[index.row()]
            lines = (
                str(row.result.path.with_name(row.result.source.name)),
                row.result.device,
                row.result.summary,
                row.decision.label,
                row.decision.note,
            )
            return "".join(f"<p>{html.escape(line)}</p>" for line in lines if line)
        return None


def cell(row: Row, column: str) -> str:
    result, decision = row.result, row.decision
    if column == "Finding":
        return f"{theme.SYMBOLS[result.verdict]} {row.finding}"
    if column == "Decision":
        return decision.status + "?" * decision.misread + (" ✎" if decision.note else "")
    if column == "Recorded":
        return f"{result.recorded_at:%Y-%m-%d %H:%M}" if result.recorded_at else ""
    return row.title if column == "Patient" else result.device

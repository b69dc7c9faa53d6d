"""The worklist as a Qt table model, and the scan and watch threads that fill it."""

import gc
import html
import textwrap
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from enum import Enum, auto
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QModelIndex,
    QObject,
    QPersistentModelIndex,
    Qt,
    QTimer,
    Signal,
)

from truelead.batch import notifications
from truelead.batch.jobs import ScanSettings, find_jobs
from truelead.batch.scan_result import ScanResult
from truelead.batch.series import SeriesIndex
from truelead.batch.worklist import Worklist, WorklistOrder, WorklistRow
from truelead.ecg.decision import Decision
from truelead.ecg.source import Source
from truelead.gui import theme
from truelead.messages import Message, Msg, format_time, text_of
from truelead.report import wording
from truelead.report.summary import Repeat, Summary
from truelead.storage.decision_keys import DecisionKey
from truelead.storage.sqlite_store import StoreError

if TYPE_CHECKING:
    from truelead.batch.watch import WatchUpdate

_JOIN_TIMEOUT_S = 2  # a share that hangs must not keep the window from closing


class ScanThread:
    """A scan or watch thread, with a queue of results for the window's thread."""

    def __init__(self, work: Callable[["ScanThread"], None]) -> None:
        self.found: deque[list[ScanResult] | WatchUpdate] = deque()
        self.total = self.done = 0  # files
        self.stop = threading.Event()
        self._thread = threading.Thread(target=work, args=(self,), daemon=True)
        self._thread.start()

    @property
    def is_over(self) -> bool:
        return not self._thread.is_alive() and not self.found

    def close(self) -> None:
        self.stop.set()
        self._thread.join(_JOIN_TIMEOUT_S)


def start_scan(paths: list[Path], settings: ScanSettings) -> ScanThread:
    """Start scanning these files and folders."""

    def work(feed: ScanThread) -> None:
        from truelead.batch.scan import scan  # most launches start no worker

        jobs = find_jobs(paths, feed.stop.is_set)
        feed.total = len(jobs)
        for results in scan(jobs, settings, cancelled=feed.stop.is_set, remember=True):
            feed.found.append(results)

    return ScanThread(work)


def start_watch(folder: Path, settings: ScanSettings) -> ScanThread:
    """Start watching a folder."""

    def work(feed: ScanThread) -> None:
        from truelead.batch.watch import watch

        with closing(watch([folder], settings, feed.stop, remember=True)) as rounds:
            for update in rounds:
                feed.found.append(update)

    return ScanThread(work)


Index = QModelIndex | QPersistentModelIndex


class Field(Enum):
    """A piece of text in a worklist row."""

    RESULT = auto()
    PATIENT = auto()
    DECISION = auto()
    RECORDED = auto()
    DEVICE = auto()
    PATIENT_ID = auto()
    IMPACT = auto()


COLUMNS = (Field.RESULT, Field.PATIENT, Field.DECISION, Field.RECORDED, Field.DEVICE)
STATUS_LABELS = {"": "", "corrected": "Corrected", "kept": "Kept", "re-record": "Repeat"}
_ROOT = QModelIndex()
_TICK_MS, _BACKLOG_TICK_MS = 40, 2
_TICK_BUDGET_S = 0.02
_RETRY_MS = 1000
_MAX_DEPARTED = 2000
_FREEZE_EVERY = 2000  # files
_DISPLAY = Qt.ItemDataRole.DisplayRole
_TOOLTIP = Qt.ItemDataRole.ToolTipRole


class WorklistModel(QAbstractTableModel):
    """Adds results to the worklist a few at a time, so that the window stays responsive."""

    progressed = Signal()
    finished = Signal()
    suspect_found = Signal()
    overruled = Signal(
        object
    )  # a WorklistRow whose saved decision is about another placement than the scan measured
    noticed = Signal(str)  # the desktop's notice of suspects that came into the watched folder
    renamed = Signal(object, object)  # a row's old Source and its new one

    def __init__(
        self, parent: QObject, decision_for: Callable[[DecisionKey], Decision], series: SeriesIndex
    ) -> None:
        """Create an empty model. `decision_for` raises StoreError while decisions cannot be read."""
        super().__init__(parent)
        self.worklist = Worklist(series)
        self.total = self.done = 0  # files
        self.weighing = 0  # ECGs that are still to be weighed with their patients' others
        self.scanning = self.away = False
        self.watched: Path | None = None
        self.unknown: deque[WorklistRow] = deque()  # rows whose decision is still to be looked up
        self.store_problem = ""  # why it could not be
        self._serial = count(1)
        self._has_arrivals = False  # in the watched folder, since it was first listed
        self._retired: dict[Path, list[Source]] = {}  # suspects whose file name another ECG has taken
        self._decision_for = decision_for
        self._scans: list[ScanThread] = []
        self._watch: ScanThread | None = None
        self._departed: dict[Path, None] = {}  # files that have left the watched folder, the oldest first
        self._timer = QTimer(self, interval=_TICK_MS)
        self._timer.timeout.connect(self._drain_feeds)
        self._retry = QTimer(self, interval=_RETRY_MS, singleShot=True)
        self._retry.timeout.connect(self._look_up_pending)

    @property
    def has_list(self) -> bool:
        """Whether there is a worklist to show, even if it has no rows yet."""
        return bool(self.worklist.rows or self.worklist.skipped or self.scanning or self.watched)

    def scan(self, paths: list[Path], settings: ScanSettings, *, adding: bool = False) -> None:
        """Scan into a new worklist. With `adding`, or during a watch, add to the present one."""
        if not (adding or self._watch):
            self._clear()
        self._scans = [feed for feed in self._scans if not feed.is_over] + [start_scan(paths, settings)]
        self._begin()

    def watch(self, folder: Path, settings: ScanSettings) -> None:
        self.stop_watching()
        self._clear()
        self.watched = folder
        self._watch = start_watch(folder, settings)
        self._watch.total = 1  # until its first round has counted
        self._begin()

    def stop_watching(self) -> None:
        if self._watch:
            self._watch.stop.set()
            self._scans.append(self._watch)  # what it has found is still to be listed
            self._watch = self.watched = None
            self.away = False
            self.progressed.emit()

    def cancel(self) -> None:
        """Stop the scans, and a watch that is still catching up."""
        if self._watch and self._watch.done < self._watch.total:
            self.stop_watching()
        for feed in self._scans:
            feed.stop.set()

    def stop(self) -> None:
        """Stop every thread, before the window closes."""
        self.stop_watching()
        for feed in self._scans:
            feed.close()
        self._timer.stop()
        self._retry.stop()

    def drop(self, sources: Sequence[Source]) -> list[ScanResult]:
        """Remove these rows, and return their results."""
        if not sources:
            return []
        with self.rearranging():  # removing a selected row would open its neighbour
            return list(map(self.worklist.remove, sources))

    def _clear(self) -> None:
        self.cancel()
        gc.unfreeze()
        self._scans.clear()
        self.unknown.clear()
        self._departed.clear()
        self._retired.clear()
        self._has_arrivals = False
        with self.rearranging():
            self.worklist.clear()

    def _begin(self) -> None:
        self.scanning = True
        self._timer.start()
        self.progressed.emit()

    def add(self, result: ScanResult) -> None:
        """Add a result with its saved decision, replacing any earlier row for its source."""
        previous = self.worklist.result_for(result.source)
        if previous == result:
            return
        self._retire([result.source] if previous else [])
        if self._retired:
            self.drop(self._reclaim_retired_rows(result))
        decision = self._look_up(result.key) if not (self.unknown and self.store_problem) else None
        row = self.worklist.enter(result, decision or Decision())
        if decision is None and result.key:
            self.worklist.rows[result.source].is_unknown = True
            self.unknown.append(self.worklist.rows[result.source])
            if not self._retry.isActive():
                self._retry.start(_RETRY_MS)
        elif result.verdict != "skipped":
            self._check_impact(self.worklist.rows[result.source])
        if row:
            position = self.worklist.position_for(row)
            self.beginInsertRows(_ROOT, position, position)
            self.worklist.show(row)
            self.endInsertRows()
            if row.is_waiting:
                self.suspect_found.emit()

    def show_weighed(self, results: Sequence[ScanResult]) -> None:
        """Replace rows' results by those in their patients' series. A row whose verdict changes moves."""
        worklist = self.worklist
        moved = []
        for result in results:
            row = worklist.rows.get(result.source)
            if row is None or row.result.key != result.key:
                continue
            was_confirmed = row.summary.repeat is Repeat.CONFIRMS
            if worklist.weigh(row, result):
                moved.append(row)
            if self._has_arrivals and row.summary.repeat is Repeat.CONFIRMS and not was_confirmed:
                self.noticed.emit(notifications.repeat_notice(result))
        if moved:
            with self.rearranging():
                for row in moved:
                    worklist.place_anew(row)
        if any(row.is_waiting for row in moved):
            self.suspect_found.emit()
        self.refresh()

    def _retire(self, sources: Sequence[Source]) -> None:
        """Remove the rows of files that now hold something else. An undecided suspect stays listed."""
        waiting = {source for source in sources if (row := self.worklist.rows.get(source)) and row.is_waiting}
        for result in self.drop(sources):
            if result.source in waiting:
                source = result.source._replace(removed=next(self._serial))
                self.add(replace(result, source=source))
                self._retired.setdefault(source.path, []).append(source)
                self.renamed.emit(result.source, source)

    def _reclaim_retired_rows(self, result: ScanResult) -> list[Source]:
        """Return the retired rows that are this very ECG, and hand their place in the window to it."""
        retired = (self.worklist.result_for(source) for source in self._retired.get(result.path, []))
        sources = [earlier.source for earlier in retired if earlier and earlier.is_same_ecg(result)]
        for source in sources:
            self._retired[result.path].remove(source)
            self.renamed.emit(source, result.source)
        return sources

    def _look_up(self, key: DecisionKey | None) -> Decision | None:
        """Return None if the saved decision cannot be read."""
        if key is None:
            return Decision()
        try:
            decision = self._decision_for(key)
            self.store_problem = ""
        except StoreError as error:
            self.store_problem = str(error)
            return None
        return decision

    def _check_impact(self, row: WorklistRow) -> None:
        """Signal if a row's impact was measured for another placement or other markers than the doctor's."""
        is_outdated = row.decision.status and row.impact != row.result.impact
        is_measurable = not (row.result.source.removed or row.result.series)  # a series measures it anyway
        if (is_outdated or row.decision.review.measurements.edited) and is_measurable:
            self.overruled.emit(row)

    def reload_decisions(self, *, of_exports: bool = False) -> None:
        """Look up every row's decision again, a few at a time. That on an export follows its source's."""
        rows = self.worklist.rows.values()
        if of_exports:
            self.unknown.extend(
                row for row in rows if (key := row.result.key) and (key.source_token or key.source_ecg)
            )
        else:
            self.unknown = deque(row for row in rows if row.result.key)
        if self.unknown:
            self._look_up_pending()

    def _look_up_pending(self) -> None:
        deadline = time.perf_counter() + _TICK_BUDGET_S
        failed = False
        while self.unknown and not failed and time.perf_counter() < deadline:
            decision = self._look_up(self.unknown[0].result.key)
            failed = decision is None
            if decision is not None:
                row = self.unknown.popleft()
                before = row.decision
                row.is_unknown = False
                self.worklist.change(row, row.result, decision)
                if row.decision != before:
                    self._check_impact(row)
        if self.unknown:
            self._retry.start(_RETRY_MS if failed else 0)
        self.refresh()
        self.progressed.emit()

    def _drain_feeds(self) -> None:
        """Move queued results into the worklist, for at most one tick's time budget."""
        deadline = time.perf_counter() + _TICK_BUDGET_S
        was_scanning = self.scanning
        if self._watch and self._watch.is_over:  # an error, which has been shown
            self.stop_watching()
        feeds = [*self._scans, *filter(None, [self._watch])]
        changed = False
        for feed in feeds:
            while feed.found and time.perf_counter() < deadline:
                item = feed.found.popleft()
                changed |= (
                    self._apply_watch_update(feed, item)
                    if not isinstance(item, list)
                    else self._add_results(feed, item)
                )
        self._timer.setInterval(_BACKLOG_TICK_MS if any(feed.found for feed in feeds) else _TICK_MS)
        self.total = sum(feed.total for feed in feeds)
        self.done = sum(feed.done for feed in feeds)
        catching_up = bool(self._watch and self._watch.done < self._watch.total)
        self.scanning = catching_up or not all(feed.is_over for feed in self._scans)
        if not (self.scanning or self._watch):
            self._timer.stop()
        if changed or was_scanning:
            self.progressed.emit()
        if was_scanning and not self.scanning:
            self.finished.emit()

    def _add_results(self, feed: ScanThread, results: list[ScanResult]) -> bool:
        feed.done += 1
        if feed is not self._watch and feed.done % _FREEZE_EVERY == 0:
            gc.freeze()  # a full collection over 20,000 rows would stall the window for a third of a second
        for result in results:
            self.add(result)
        return True

    def _apply_watch_update(self, feed: ScanThread, update: "WatchUpdate") -> bool:
        """Apply an update from the watch. Return True if the display must be refreshed.

        Rows follow a renamed file. Those of a file that left stay for a while, or until they are decided.
        """
        worklist = self.worklist
        was_away = self.away
        self.away = bool(update.away) and feed is self._watch
        renamed = {old: new for old, new in update.moves.items() if new and new != old}
        moved = worklist.sources_in(renamed)
        scanned = list(filter(None, map(worklist.result_for, moved)))
        self.drop(moved)
        for result in scanned:
            old = next(path for path in (result.path, *result.path.parents) if path in renamed)
            path = renamed[old] / result.path.relative_to(old)
            source = result.source._replace(path=path)
            self.add(replace(result, source=source))
            self.renamed.emit(result.source, source)
        self._departed |= dict.fromkeys(old for old, new in update.moves.items() if not new)
        for path in (*filter(None, update.moves.values()), *(path for path, _ in update.judged)):
            self._departed.pop(path, None)
        if len(self._departed) > _MAX_DEPARTED:
            stale = set(list(self._departed)[: -_MAX_DEPARTED // 2])
            self._departed = dict(list(self._departed.items())[-_MAX_DEPARTED // 2 :])
            waiting = {source for source, row in worklist.rows.items() if row.is_waiting}
            self.drop([source for source in worklist.sources_in(stale) if source not in waiting])
        self._retire(worklist.sources_in(update.superseded))
        feed.found.extendleft(reversed([results for _, results in update.judged]))
        feed.total = feed.done + len(update.judged) + update.backlog
        self._has_arrivals |= bool(update.arrived)
        if text := notifications.notice_for(update.arrived):
            self.noticed.emit(text)
        return bool(update.moves or update.superseded) or self.away != was_away

    @contextmanager
    def rearranging(self) -> Iterator[None]:
        """Reset the model around a change to its rows."""
        self.beginResetModel()
        try:
            yield
        finally:
            self.endResetModel()

    def refresh(self) -> None:
        if len(self.worklist):
            self.dataChanged.emit(self.index(0, 0), self.index(len(self.worklist) - 1, len(COLUMNS) - 1))

    def sort_by(self, order: WorklistOrder) -> None:
        """Sort the rows; by date, the newest comes first."""
        with self.rearranging():
            self.worklist.sort_by(order, descending=order is WorklistOrder.RECORDED)

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.worklist)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(COLUMNS)

    def data(self, index: Index, role: int = _DISPLAY) -> Any:
        if role == _DISPLAY:
            return cell(self.worklist[index.row()], COLUMNS[index.column()])
        if role == Qt.ItemDataRole.AccessibleTextRole:
            return ", ".join(filter(None, (cell(self.worklist[index.row()], field) for field in Field)))
        if role == _TOOLTIP:
            row = self.worklist[index.row()]
            lines = (
                str(row.result.path.with_name(row.result.source.name)),
                row.result.device,
                wording.summary_text(row.summary),
                row.impact.text,
                _weighed_with(row),
                row.decision.note,
                *(
                    textwrap.shorten(entry.text, 300, placeholder="…")
                    for entry in row.decision.review.written
                ),
            )
            return "".join(f"<p>{html.escape(line)}</p>" for line in lines if line)
        return None


def _weighed_with(row: WorklistRow) -> str:
    names = row.result.series.weighed if row.result.series else ()
    return (
        text_of(Msg.PRIOR_USED, ecgs=tuple(Message(Msg.THE_ECG, ecg=name) for name in names)) if names else ""
    )


def status_label(summary: Summary) -> str:
    return "Repeated" if summary.is_repeated else STATUS_LABELS[summary.decision.status]


def format_patient(name: str, patient_id: str) -> str:
    """Return a patient's name and ID for use inside a sentence."""
    if not patient_id:
        return name or "an unidentified patient"
    return f"{name} (ID {patient_id})" if name else f"patient {patient_id}"


def cell(row: WorklistRow, field: Field) -> str:
    """Return the text of one field of a row."""
    result = row.result
    decision = row.decision
    if field is Field.RESULT:
        return f"{theme.SYMBOLS[row.summary.category]} {wording.brief(row.summary).text}"
    if field is Field.DECISION:
        if row.is_unknown:
            return "Unknown"
        return (
            status_label(row.summary)
            + ("?" if decision.misread else "")
            + (" ✎" if decision.note or decision.review.written else "")
        )
    if field is Field.IMPACT:
        removed = "File replaced" if result.source.removed else ""
        series = (
            str(wording.brief_series(row.summary, len(result.series.weighed)) or "") if result.series else ""
        )
        parts = [row.impact.brief, "Electrodes displaced?" if result.displaced else ""]
        # An urgent finding must not be pushed out of the row.
        parts.insert(0 if row.summary.repeat and not row.impact.is_urgent else len(parts), series)
        return " · ".join(filter(None, (removed, *parts)))
    if field is Field.PATIENT_ID:
        return f"ID {result.patient_id}" if result.patient_id else "No ID"
    if field is Field.RECORDED:
        return format_time(result.recorded_at) if result.recorded_at else ""
    return row.title if field is Field.PATIENT else result.device

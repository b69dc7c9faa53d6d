"""Moving through the worklist, and keeping its selection on the requested ECG."""

from functools import partial

from PySide6.QtCore import QTimer

from truelead.batch.worklist import WorklistRow
from truelead.ecg.source import Source
from truelead.gui import widgets
from truelead.gui.case import Change
from truelead.gui.commands import Commands
from truelead.gui.dialogs.skipped_files import SkippedFilesDialog
from truelead.gui.panels.header_bar import HeaderBar
from truelead.gui.panels.worklist_panel import WorklistPanel
from truelead.gui.workstation import Workstation

_PREFETCH_DELAY_MS = 150  # so that it never competes with painting, or with stepping quickly through the list


class WorklistController:
    """Connects the worklist panel, the header and the navigation commands to the workstation."""

    def __init__(
        self, station: Workstation, commands: Commands, panel: WorklistPanel, header: HeaderBar
    ) -> None:
        self._station = station
        self._panel = panel
        self._header = header
        self._passed: set[Source | None] = set()  # in this round of N
        self._direction = 1
        self._prefetch = QTimer(panel, interval=_PREFETCH_DELAY_MS, singleShot=True)
        self._prefetch.timeout.connect(self._prefetch_next)
        panel.row_chosen.connect(station.open_file)
        panel.skipped_requested.connect(self._show_skipped)
        station.moved.connect(lambda: panel.select(station.selected_source))
        station.scan_started.connect(panel.show_all)
        station.reveal_requested.connect(panel.show_all)
        station.changed.connect(lambda change: self._show_progress() if Change.PLACEMENT in change else None)
        for signal in (station.model.progressed, station.model.dataChanged, station.model.modelReset):
            signal.connect(self._show_progress)
        for signal in (station.opened, station.model.finished):
            signal.connect(self._prefetch.start)
        commands.bind(
            {
                "next_suspect": self.open_next_suspect,
                "next": partial(self.step, 1),
                "previous": partial(self.step, -1),
            }
        )

    def step(self, rows: int) -> None:
        """Open the ECG that many rows below the selected one, or the first if none is selected."""
        self._direction = 1 if rows > 0 else -1
        if row := self._row_at(rows):
            self._station.open_file(row.result.source)

    def _row_at(self, rows: int) -> WorklistRow | None:
        worklist = self._station.model.worklist
        position = worklist.position_of(self._station.selected_source)
        target = 0 if position is None else position + rows
        return worklist[target] if 0 <= target < len(worklist) else None

    def open_next_suspect(self) -> None:
        """Open the undecided ECG of the highest priority, or say why there is none."""
        station = self._station
        worklist = station.model.worklist
        self._passed.add(station.selected_source)
        row = worklist.next_to_review(self._passed)
        if row is None:  # those that were passed over come round again
            self._passed = {station.selected_source}
            row = worklist.next_to_review(self._passed)
        if row:
            station.open_file(row.result.source)
        elif hidden := worklist.hidden_counts()[0]:
            station.informed.emit(
                f"The search or filter hides {hidden:,} to review. Choose Show all in the worklist."
            )
        elif station.model.scanning:
            station.informed.emit("No other ECG to review yet; the scan is still running.")
        elif replaced := sum(not row.can_be_decided for row in worklist.waiting):
            station.informed.emit(
                f"No other ECG can be opened for review. Undecided and marked “File replaced”: {replaced:,}."
            )
        else:
            self._announce_end()

    def _announce_end(self) -> None:
        """Say that nothing awaits a decision, which is no all-clear."""
        worklist = self._station.model.worklist
        errors = worklist.counts["error"]
        text = "No other ECG awaits a decision."
        text += f" Files that could not be opened: {errors:,}." if errors else ""
        unseen = (row for row in worklist.rows.values() if not (row.is_decided or row.is_waiting))
        if elevated := sum(row.impact.has_elevation for row in unseen):
            self._station.failed.emit(
                f"{text} Undecided with ST elevation that is not marked: {elevated:,}. "
                "The worklist's ST elevation filter lists them."
            )
        else:
            self._station.informed.emit(text)

    def _prefetch_next(self) -> None:
        station = self._station
        if station.case and not station.is_opening:
            to_review = station.model.worklist.next_to_review(self._passed | {station.selected_source})
            station.prefetch(filter(None, (self._row_at(self._direction), to_review)))

    def _show_progress(self) -> None:
        """Tell in the header what a collapsed worklist would hide."""
        station = self._station
        model, worklist = station.model, station.model.worklist
        number = worklist.position_of(station.source)
        position = f"{len(worklist):,} listed" if number is None else f"{number + 1:,} of {len(worklist):,}"
        if model.scanning:
            position = f"Scanning, {100 * model.done // max(1, model.total)}%"
        elif not model.has_list:
            position = ""
        problem = ""
        if model.away:
            problem = "Folder offline"
        elif len(worklist) < len(worklist.rows):
            problem = "Filtered"
        elif model.done < model.total and not model.scanning:
            problem = "Incomplete"
        elif errors := worklist.counts["error"]:
            problem = "1 file error" if errors == 1 else f"{errors:,} file errors"
        self._header.show_worklist(len(worklist.waiting), position, problem)
        widgets.set_primary(self._header.next, station.next_step == "next_suspect")

    def _show_skipped(self) -> None:
        SkippedFilesDialog(self._panel, list(self._station.model.worklist.skipped.values()))

"""Moving through the worklist, and keeping its selection on the requested ECG."""

from functools import partial

from truelead.ecg.source import Source
from truelead.gui.commands import Commands
from truelead.gui.dialogs.skipped_files import SkippedFilesDialog
from truelead.gui.panels.worklist_panel import WorklistPanel
from truelead.gui.workstation import Workstation


class WorklistController:
    """Connects the worklist panel and the navigation commands to the workstation."""

    def __init__(self, station: Workstation, commands: Commands, panel: WorklistPanel) -> None:
        self._station = station
        self._panel = panel
        self._passed: set[Source | None] = set()  # in this round of N
        panel.row_chosen.connect(station.open_file)
        panel.skipped_requested.connect(self._show_skipped)
        station.moved.connect(lambda: panel.select(station.selected_source))
        station.scan_started.connect(panel.show_all)
        station.reveal_requested.connect(panel.show_all)
        station.changed.connect(self._show_next_step)
        station.model.finished.connect(self._show_next_step)
        station.model.progressed.connect(panel.show)
        commands.bind(
            {
                "next_suspect": self.open_next_suspect,
                "next": partial(self.step, 1),
                "previous": partial(self.step, -1),
                "search": panel.start_search,
            }
        )

    def step(self, rows: int) -> None:
        """Open the ECG that many rows below the selected one, or the first if none is selected."""
        worklist = self._station.model.worklist
        position = worklist.position_of(self._station.selected_source)
        target = 0 if position is None else position + rows
        if 0 <= target < len(worklist):
            self._station.open_file(worklist[target].result.source)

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
            station.informed.emit(f"The search or filter hides {hidden:,} to review. Choose Show all.")
        elif station.model.scanning:
            station.informed.emit("No other ECG to review yet; the scan is still running.")
        elif replaced := sum(row.is_waiting and not row.can_be_decided for row in worklist):
            station.informed.emit(
                f"No other ECG can be opened for review. Undecided and marked “File replaced”: {replaced:,}."
            )
        else:
            station.informed.emit("No other ECG awaits a decision.")

    def _show_next_step(self) -> None:
        self._panel.show_next_step(self._station.next_step)

    def _show_skipped(self) -> None:
        SkippedFilesDialog(self._panel, list(self._station.model.worklist.skipped.values()))

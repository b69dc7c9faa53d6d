"""Opening the Analysis details window, and computing its maps."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QFileDialog, QWidget

from truelead.evidence.p_wave_shape import ShapeMaps
from truelead.gui.case import Case
from truelead.gui.commands import Commands
from truelead.gui.workstation import Workstation
from truelead.messages.captions import step_label
from truelead.report import wording

if TYPE_CHECKING:
    from truelead.gui.dialogs.details_dialog import DetailsDialog

_CHANNEL = "maps"


class DetailsController:
    """Handles the commands that show the papers' methods."""

    def __init__(self, window: QWidget, station: Workstation, commands: Commands) -> None:
        self._window = window
        self._station = station
        commands.bind({"methods": self.show_details, "maps": self.show_maps, "open_map": self.open_map})

    def show_details(self) -> "DetailsDialog | None":
        if (case := self._station.case) is None:
            return None
        self._station.cancel_auto_open()
        dialog = self._dialog(case)
        dialog.maps_needed.connect(partial(self._estimate_maps, dialog, case))
        return dialog

    def show_maps(self) -> None:
        if dialog := self.show_details():
            dialog.go_to_maps()

    def open_map(self) -> None:
        from truelead.torso.measured_map import MeasuredMap

        station = self._station
        folder = str(station.settings.last_folder)
        name, _ = QFileDialog.getOpenFileName(
            self._window, "Open body-surface map", folder, "Body-surface maps (*.npz)"
        )
        if name:
            path = Path(name)
            station.tasks.run(
                lambda: ShapeMaps.measured_in(MeasuredMap.read(path)),
                lambda maps: self._dialog(None).show_maps(maps, path.name),
                station.report,
                _CHANNEL,
            )

    def _dialog(self, case: Case | None) -> "DetailsDialog":
        from truelead.gui.dialogs.details_dialog import DetailsDialog

        dialog = DetailsDialog(self._window, case)
        dialog.finished.connect(lambda: self._station.tasks.drop(_CHANNEL))
        dialog.map_file_requested.connect(self.open_map)
        return dialog

    def _estimate_maps(self, dialog: "DetailsDialog", case: Case) -> None:
        placement = case.shown
        marks = list(map(step_label, case.recording.history))
        if placement.moved:
            marks.append(f"{wording.corrected_label(case.report)} for {placement}")

        def fail(error: Exception) -> None:
            dialog.maps_status.setText(str(error))
            self._station.report(error)

        self._station.tasks.run(
            partial(ShapeMaps.estimated_for, case.analysis.observation, placement),
            lambda maps: dialog.show_maps(maps, " · ".join(marks)),
            fail,
            _CHANNEL,
        )

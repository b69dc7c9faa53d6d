"""What is stored on this computer, and clearing it."""

from PySide6.QtWidgets import QWidget

from truelead.gui import widgets
from truelead.gui.dialog import Dialog, confirm
from truelead.gui.workstation import Workstation


class SavedDataDialog(Dialog):
    def __init__(self, parent: QWidget, station: Workstation) -> None:
        super().__init__(parent, "Saved data")
        self._station = station
        self.setMinimumWidth(500)
        text = (
            f"Stored in {station.folder}:\n\n"
            f"Decisions ({station.decisions.count():,}): a digest of the ECG, the decision, your note, "
            "your login name and the time. No signal, and no name or ID of a patient.\n\n"
            "Settings, with the paths of ten recent files, which may name patients.\n\n"
            "Quiz scores, which the quiz can reset."
        )
        self.clear = widgets.button(
            "Clear decisions and recent files…", "Erase them from this computer", self._clear
        )
        self.present(widgets.label(text), self.clear)

    def _clear(self) -> None:
        if confirm(self, "Erase every saved decision and note? This cannot be undone.", "Erase"):
            self._station.clear_saved_data()
            self.reject()

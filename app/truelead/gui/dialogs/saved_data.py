"""The dialog that lists what is stored on this computer."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from truelead.gui import widgets
from truelead.gui.dialogs.base import Dialog, confirm
from truelead.storage import fetched_files


class SavedDataDialog(Dialog):
    """Describes the saved data, and offers to delete it."""

    clear_requested = Signal()
    clear_fetched_requested = Signal()

    def __init__(self, parent: QWidget, folder: Path, decision_count: int) -> None:
        super().__init__(parent, "Saved data")
        self.setMinimumWidth(540)
        count = len(fetched_files.files_in(folder))
        text = (
            f"Stored in {folder}:\n\n"
            f"Decisions ({decision_count:,}): a digest of the ECG, the decision, your note, "
            "your name, login name and the time. No signal, and no name or ID of a patient.\n\n"
            "The results of scans, the PACS study of each export, and the ECGs that you added to or removed "
            "from a patient's series. None of these can be read without the files themselves.\n\n"
            "Settings, with the paths of ten recent files and of what was last open, "
            "which may name patients.\n\n"
            "Quiz scores, which the quiz can reset, and the log of ECGs sent to the PACS.\n\n"
            f"ECGs retrieved from the PACS ({count:,}), complete with patient details, in the folder "
            f"“{fetched_files.folder_in(folder).name}”."
        )
        self.clear = widgets.button(
            "Delete decisions, scans and recent files…", "Delete them from this computer", self._clear
        )
        self.clear_fetched = widgets.button(
            "Delete retrieved ECGs", "The copies in the PACS are not affected", self._clear_fetched
        )
        self.clear_fetched.setEnabled(bool(count))
        self.present(widgets.label(text), widgets.row(self.clear, self.clear_fetched))

    def _clear(self) -> None:
        if confirm(self, "Delete every saved decision and note? This cannot be undone.", "Delete"):
            self.clear_requested.emit()
            self.reject()

    def _clear_fetched(self) -> None:
        self.clear_fetched_requested.emit()
        self.reject()

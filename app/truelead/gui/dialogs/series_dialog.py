"""The list of all of a patient's ECGs."""

from collections.abc import Sequence

from PySide6.QtCore import Signal, SignalInstance
from PySide6.QtWidgets import QDialogButtonBox, QTreeWidget, QTreeWidgetItem, QWidget

from truelead.gui import widgets
from truelead.gui.dialogs.base import Dialog
from truelead.gui.panels.series_strip import SeriesEntry


class SeriesDialog(Dialog):
    """Lists a series in time order, and compares with, opens or removes the selected ECG."""

    compare_requested = Signal(object)  # a Member
    open_requested = Signal(object)
    removal_requested = Signal(object)

    def __init__(self, parent: QWidget, patient: str, entries: Sequence[SeriesEntry]) -> None:
        super().__init__(parent, "Patient's ECGs")
        self._entries = list(entries)
        self.list = QTreeWidget()
        self.list.setRootIsDecorated(False)
        widgets.set_name_and_tooltip(self.list, "The patient's ECGs, the oldest first")
        self.list.setHeaderLabels(["Recorded", "When", "Result", "Decision", "File"])
        for entry in entries:
            cells = [entry.recorded, entry.when, entry.result, entry.decision, entry.member.source.name]
            item = QTreeWidgetItem(self.list, cells)
            if entry.is_open:
                self.list.setCurrentItem(item)
        for column in range(self.list.columnCount()):
            self.list.resizeColumnToContents(column)
        self.open_button = widgets.button(
            "Open", "Review the selected ECG", lambda: self._choose(self.open_requested)
        )
        self.remove_button = widgets.button(
            "Remove",
            "Leave the selected ECG out of this one's series",
            lambda: self._choose(self.removal_requested),
        )
        for button in (self.open_button, self.remove_button):
            self.buttons.addButton(button, QDialogButtonBox.ButtonRole.ActionRole)
        self.list.itemDoubleClicked.connect(lambda *_: self.accept())
        self.resize(760, 420)
        none = "" if entries else "No other ECG of this patient is in the worklist or has been added."
        self.present(widgets.label(" ".join([patient, none]), bold=True), (self.list, 1), action="Compare")

    def accept(self) -> None:
        self._choose(self.compare_requested)

    def _choose(self, request: SignalInstance) -> None:
        row = self.list.currentIndex().row()
        super().accept()
        if row >= 0 and not self._entries[row].is_open:
            request.emit(self._entries[row].member)

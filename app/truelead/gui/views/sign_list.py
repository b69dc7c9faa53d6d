"""The list of evidence and cautions."""

from collections.abc import Sequence

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QFrame, QListView, QListWidget, QListWidgetItem

from truelead.gui import theme, widgets
from truelead.render import colours
from truelead.report.wording import ReportLine


class SignList(QListWidget):
    """Shows report lines, and signals the sign of the selected one."""

    picked = Signal(object)  # a Sign, or None

    def __init__(self, name: str, tip: str = "") -> None:
        super().__init__()
        widgets.set_name_and_tooltip(self, name, tip)
        self.setWordWrap(True)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.setResizeMode(QListView.ResizeMode.Adjust)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.setSpacing(2)
        self.viewport().setBackgroundRole(QPalette.ColorRole.Window)
        self.lines: Sequence[ReportLine] = ()
        self.itemSelectionChanged.connect(self._pick)

    def show_lines(self, lines: Sequence[ReportLine]) -> None:
        self.blockSignals(True)
        self.clear()
        self.blockSignals(False)
        self.lines = lines
        for line in lines:
            symbol = ("✓ " if line.sign.supports else "✗ ") if line.sign else "⚠ " * line.warns
            item = QListWidgetItem(f"{symbol}{line.text}", self)
            if line.warns:
                item.setForeground(theme.on_window(colours.PREVIEW))

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and self.count():
            self.show_lines(self.lines)

    def _pick(self) -> None:
        self.picked.emit(next((self.lines[self.row(item)].sign for item in self.selectedItems()), None))

"""A list of sentences, in which picking a sign asks for its waves to be highlighted."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QListView, QListWidget, QListWidgetItem

from truelead.gui import theme, widgets
from truelead.methods.signs.rules import Sign
from truelead.paper import colours, wording


class SignList(QListWidget):
    picked = Signal(object)  # a Sign, or None

    def __init__(self, name: str, tip: str = "") -> None:
        super().__init__()
        widgets.explain(self, name, tip)
        self.setWordWrap(True)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.setResizeMode(QListView.ResizeMode.Adjust)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        self.setSpacing(1)
        self._signs: Sequence[Sign] = ()
        self.itemSelectionChanged.connect(self._pick)

    def show_signs(self, signs: Sequence[Sign], otherwise: str) -> None:
        self.blockSignals(True)
        self.clear()
        self.blockSignals(False)
        self._signs = signs
        for sign in signs:
            self.add_line(wording.sign_line(sign), None if sign.supports else colours.PREVIEW)
        if not signs and otherwise:
            self.add_line(otherwise)

    def add_line(self, text: str, colour: str | None = None) -> None:
        item = QListWidgetItem(text)
        if colour:
            item.setForeground(theme.on_window(colour))
        self.addItem(item)

    def _pick(self) -> None:
        rows = [self.row(item) for item in self.selectedItems()]
        self.picked.emit(self._signs[rows[0]] if rows and rows[0] < len(self._signs) else None)

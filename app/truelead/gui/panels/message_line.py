"""A line for a message to the user."""

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QSizePolicy, QWidget

from truelead.gui import theme, widgets
from truelead.render import colours

_INFORMATION_MS = 12_000


class MessageLine(QWidget):
    """A coloured message with a button to dismiss it. Information disappears after a while; errors stay."""

    shown = Signal()

    def __init__(self, dismiss_tip: str) -> None:
        super().__init__()
        self.label = widgets.label()
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.dismiss = widgets.button("Dismiss", dismiss_tip, self.hide)
        self.dismiss.setFlat(True)
        self.dismiss.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setLayout(widgets.row((self.label, 1), self.dismiss, spacing=2))
        self._expiry = QTimer(self, interval=_INFORMATION_MS, singleShot=True)
        self._expiry.timeout.connect(self.hide)
        self.hide()

    @property
    def has_error(self) -> bool:
        return not (self.isHidden() or self._expiry.isActive())

    def show_error(self, text: str) -> None:
        self._expiry.stop()
        self._show(text, theme.TONES["sure"])

    def show_information(self, text: str) -> None:
        self._expiry.start()
        self._show(text, colours.PLAIN)

    def _show(self, text: str, colour: str) -> None:
        self.label.setText(text)
        widgets.set_banner_colour(self.label, colour, padding=5)
        self.show()
        self.shown.emit()

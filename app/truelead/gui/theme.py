"""The window's colours and icon."""

from importlib import resources

from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication

VERDICT_COLOURS = {
    "reversal": "#b3261e",
    "uncertain": "#9a5300",
    "unreadable": "#4a5260",
    "error": "#4a5260",
    "no-reversal": "#0b6b45",
}
VERDICT_SYMBOLS = {"reversal": "⇄", "uncertain": "?", "unreadable": "∅", "error": "!", "no-reversal": "✓"}


def icon() -> QIcon:
    return QIcon(str(resources.files("truelead.resources") / "icon.svg"))


def is_dark() -> bool:
    return QApplication.palette().color(QPalette.ColorRole.Window).lightness() < 128


def on_window(colour: str) -> QColor:
    """The colour as text that stays readable on the desktop's background."""
    base = QColor(colour)
    return QColor.fromHslF(base.hslHueF(), 0.75 * base.hslSaturationF(), 0.72) if is_dark() else base

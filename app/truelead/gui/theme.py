"""Colours, fonts and the icon."""

from importlib import resources

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QIcon, QPalette
from PySide6.QtWidgets import QApplication

from truelead.ecg.patterns import SIX_SETS

PAPER, FINE_GRID, BOLD_GRID = "#fffafa", "#f7dfdf", "#eab0b0"
INK, GHOST, PICK, SIGN = "#16181d", "#8a9bb4", "#1a6fc4", "#f2b200"
CORRECTED, PREVIEW, ARTIFICIAL, PLAIN = "#0b6b45", "#9a5300", "#6a3ba6", "#4a5260"
VERDICT_COLOURS = {
    "reversal": "#b3261e",
    "uncertain": "#9a5300",
    "unreadable": "#4a5260",
    "error": "#4a5260",
    "no-reversal": "#0b6b45",
}
VERDICT_SYMBOLS = {"reversal": "⇄", "uncertain": "?", "unreadable": "∅", "error": "!", "no-reversal": "✓"}
# Okabe and Ito's colour-blind-safe palette; the second set of each pair is also dashed.
SET_COLOURS = dict(
    zip(SIX_SETS, ("#0072b2", "#3fa7e0", "#d55e00", "#d99400", "#009e73", "#c0629a"), strict=True)
)
SET_STYLES = dict(zip(SIX_SETS, (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine) * 3, strict=True))


def icon() -> QIcon:
    return QIcon(str(resources.files("truelead.resources") / "icon.svg"))


def is_dark() -> bool:
    return QApplication.palette().color(QPalette.ColorRole.Window).lightness() < 128


def on_window(colour: str) -> QColor:
    """The colour as text that stays readable on the desktop's background."""
    base = QColor(colour)
    return QColor.fromHslF(base.hslHueF(), 0.75 * base.hslSaturationF(), 0.72) if is_dark() else base


def font(pixels: int, *, bold: bool = False) -> QFont:
    result = QFont()
    result.setPixelSize(pixels)
    result.setBold(bold)
    return result

"""Colours, and the small widgets that every view builds the same way."""

from collections.abc import Callable, Iterable
from importlib import resources
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QIcon, QPalette
from PySide6.QtWidgets import QApplication, QBoxLayout, QComboBox, QLabel, QLayout, QPushButton, QWidget

from truelead.ecg.patterns import FAMILIES, NONE, SIX_SETS, describe
from truelead.ecg.placement import Placement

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


def label(text: str = "", *, bold: bool = False, scale: float = 1.0, wrap: bool = True) -> QLabel:
    """Always plain text: names and notes come from files."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wrap)
    if bold or scale != 1:
        style = widget.font()
        style.setBold(bold)
        style.setPointSizeF(style.pointSizeF() * scale)
        widget.setFont(style)
    return widget


def explain(widget: QWidget, name: str, tip: str = "") -> None:
    widget.setAccessibleName(name)
    widget.setToolTip(tip or name)


def button(text: str, tip: str, on_click: Callable[[], object]) -> QPushButton:
    widget = QPushButton(text)
    widget.setAutoDefault(False)
    explain(widget, text.replace("&", "") or tip, tip)
    widget.clicked.connect(lambda: on_click())
    return widget


def choice(
    name: str, options: Iterable[tuple[str, Any]], on_pick: Callable[[Any], object] | None = None
) -> QComboBox:
    widget = QComboBox()
    for text, value in options:
        widget.addItem(text, value)
    explain(widget, name)
    if on_pick:
        widget.activated.connect(lambda index: on_pick(widget.itemData(index)))
    return widget


class PatternChoice(QComboBox):
    """`none` and the 32 patterns by family; it can also show any other placement."""

    def __init__(self, name: str, on_pick: Callable[[Placement], object]) -> None:
        super().__init__()
        explain(self, name)
        for family in ((NONE,), *FAMILIES.values()):
            for pattern in family:
                self.addItem(f"{pattern}: {describe(pattern)}", str(pattern))
            self.insertSeparator(self.count())
        self.removeItem(self.count() - 1)
        self.view().setMinimumWidth(min(620, self.view().sizeHintForColumn(0) + 30))
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(12)
        self.setMaxVisibleItems(24)
        self.activated.connect(lambda index: on_pick(Placement.parse(self.itemData(index))))

    def show_placement(self, placement: Placement) -> None:
        self.setPlaceholderText(f"{placement}: {describe(placement)}")
        self.setCurrentIndex(self.findData(str(placement)))


Part = (
    QWidget | QLayout | None | tuple[QWidget | QLayout, int]
)  # None stretches; a number is a stretch factor


def row(*parts: Part, margin: int = 0, spacing: int = 6) -> QBoxLayout:
    return _box(QBoxLayout.Direction.LeftToRight, parts, margin, spacing)


def column(*parts: Part, margin: int = 0, spacing: int = 6) -> QBoxLayout:
    return _box(QBoxLayout.Direction.TopToBottom, parts, margin, spacing)


def _box(direction: QBoxLayout.Direction, parts: Iterable[Part], margin: int, spacing: int) -> QBoxLayout:
    box = QBoxLayout(direction)
    box.setContentsMargins(margin, margin, margin, margin)
    box.setSpacing(spacing)
    for part in parts:
        item, stretch = part if isinstance(part, tuple) else (part, 0)
        if item is None:
            box.addStretch(1)
        elif isinstance(item, QLayout):
            box.addLayout(item, stretch)
        else:
            box.addWidget(item, stretch)
    return box


def holding(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def fill(widget: QLabel, colour: str) -> None:
    """White text on a coloured band, the same under a light or dark desktop."""
    style = f"QLabel {{ background: {colour}; color: white; padding: 6px 8px; border-radius: 4px; }}"
    if widget.styleSheet() != style:
        widget.setStyleSheet(style)

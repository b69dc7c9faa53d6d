"""Factories for common widgets and layouts."""

from collections.abc import Callable, Iterable
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QBoxLayout, QComboBox, QFrame, QLabel, QLayout, QPushButton, QWidget

from truelead.ecg.patterns import FAMILIES, NONE
from truelead.ecg.placement import Placement
from truelead.messages.placements import describe_placement


def label(
    text: str = "", *, bold: bool = False, scale: float = 1.0, wrap: bool = True, muted: bool = False
) -> QLabel:
    """Return a label. It is always plain text, because names and notes come from files."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wrap)
    if muted:
        widget.setForegroundRole(QPalette.ColorRole.PlaceholderText)
    set_font(widget, bold=bold, scale=scale)
    return widget


def set_font(widget: QWidget, *, bold: bool = False, scale: float = 1.0) -> None:
    if bold or scale != 1:
        style = widget.font()
        style.setBold(bold)
        style.setPointSizeF(style.pointSizeF() * scale)
        widget.setFont(style)


def set_text_colour(widget: QLabel, colour: QColor) -> None:
    if widget.palette().windowText().color() != colour:
        palette = widget.palette()
        palette.setColor(QPalette.ColorRole.WindowText, colour)
        widget.setPalette(palette)


def show_text(widget: QLabel, text: str) -> None:
    """Set a label's text, and hide the label if that is empty."""
    widget.setText(text)
    widget.setVisible(bool(text))


def set_primary(widget: QPushButton, primary: bool) -> None:
    """Style a button as the primary action, or as an ordinary one."""
    if bool(widget.property("primary")) != primary:
        widget.setProperty("primary", primary)
        widget.style().polish(widget)
        widget.update()


def set_name_and_tooltip(widget: QWidget, name: str, tip: str = "") -> None:
    """Set a widget's accessible name and its tooltip."""
    widget.setAccessibleName(name)
    widget.setToolTip(tip or name)


def button(text: str, tip: str, on_click: Callable[[], object]) -> QPushButton:
    widget = QPushButton(text)
    widget.setAutoDefault(False)
    set_name_and_tooltip(widget, text.replace("&", "") or tip, tip)
    widget.clicked.connect(lambda: on_click())
    return widget


def link(widget: QPushButton) -> QPushButton:
    """Style a button as a link, which a click does not give the keyboard."""
    widget.setFlat(True)
    widget.setProperty("role", "link")
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return widget


def segments(buttons: Iterable[QPushButton]) -> QFrame:
    """Return the buttons as one segmented control. Its owner checks the chosen one."""
    frame = QFrame()
    frame.setProperty("role", "segments")
    box = row(margin=2, spacing=0)
    frame.setLayout(box)
    for widget in buttons:
        widget.setFlat(True)
        widget.setCheckable(True)
        widget.setProperty("role", "segment")
        widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # each has a key, and a focus ring would look chosen
        box.addWidget(widget)
    return frame


def rule() -> QWidget:
    """Return a thin horizontal line."""
    line = QWidget()
    line.setFixedHeight(1)
    line.setAutoFillBackground(True)
    line.setBackgroundRole(QPalette.ColorRole.Mid)
    return line


def choice(
    name: str, options: Iterable[tuple[str, Any]], on_pick: Callable[[Any], object] | None = None
) -> QComboBox:
    """Return a combo box of (label, value) options."""
    widget = QComboBox()
    for text, value in options:
        widget.addItem(text, value)
    set_name_and_tooltip(widget, name)
    if on_pick:
        widget.activated.connect(lambda index: on_pick(widget.itemData(index)))
    return widget


class PatternChoice(QComboBox):
    """A combo box of `none` and the 32 patterns by family. It can also show any other placement."""

    def __init__(self, name: str, on_pick: Callable[[Placement], object]) -> None:
        super().__init__()
        set_name_and_tooltip(self, name)
        for family in ((NONE,), *FAMILIES):
            for pattern in family:
                self.addItem(describe_placement(pattern).text, str(pattern))
            self.insertSeparator(self.count())
        self.removeItem(self.count() - 1)
        self.view().setMinimumWidth(min(620, self.view().sizeHintForColumn(0) + 30))
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(12)
        self.setMaxVisibleItems(24)
        self.activated.connect(lambda index: on_pick(Placement.parse(self.itemData(index))))

    def show_placement(self, placement: Placement) -> None:
        self.setPlaceholderText(describe_placement(placement).text)
        self.setCurrentIndex(self.findData(str(placement)))


# None stretches; a number is a stretch factor.
Part = QWidget | QLayout | None | tuple[QWidget | QLayout, int]


Margin = int | tuple[int, int]  # all round, or at the sides and then above and below


def row(*parts: Part, margin: Margin = 0, spacing: int = 6) -> QBoxLayout:
    return _box(QBoxLayout.Direction.LeftToRight, parts, margin, spacing)


def column(*parts: Part, margin: Margin = 0, spacing: int = 6) -> QBoxLayout:
    return _box(QBoxLayout.Direction.TopToBottom, parts, margin, spacing)


def _box(direction: QBoxLayout.Direction, parts: Iterable[Part], margin: Margin, spacing: int) -> QBoxLayout:
    box = QBoxLayout(direction)
    across, down = (margin, margin) if isinstance(margin, int) else margin
    box.setContentsMargins(across, down, across, down)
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


def container(layout: QLayout) -> QWidget:
    """Return a widget that contains the layout."""
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def set_tint(widget: QLabel, colour: str) -> None:
    """Give a label the stripe and tint of the result bar."""
    tint = QColor(colour)
    tint.setAlpha(24)
    background = tint.name(QColor.NameFormat.HexArgb)
    widget.setStyleSheet(
        f"QLabel {{ background: {background}; border-left: 5px solid {colour}; padding: 7px; }}"
    )


def set_banner_colour(widget: QLabel, colour: str, padding: int = 7) -> None:
    """Give a label a coloured background, which is the same in the light and dark themes."""
    text = "#1b2029" if QColor(colour).lightness() > 150 else "white"
    style = f"QLabel {{ background: {colour}; color: {text}; padding: {padding}px 9px; border-radius: 5px; }}"
    if widget.styleSheet() != style:
        widget.setStyleSheet(style)

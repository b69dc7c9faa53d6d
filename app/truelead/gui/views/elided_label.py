"""A label whose size never depends on its text, so that nothing moves when the text changes."""

import html

from PySide6.QtCore import QEvent, QPointF, Signal
from PySide6.QtGui import (
    QColor,
    QHelpEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QTextCharFormat,
    QTextLayout,
    QTextOption,
)
from PySide6.QtWidgets import QSizePolicy, QToolTip, QWidget

from truelead.gui import widgets

_MAX_LENGTH = 2000  # characters that are laid out; no label has room for more
_ANYWHERE = QTextOption()
_ANYWHERE.setWrapMode(QTextOption.WrapMode.WrapAnywhere)


class ElidedLabel(QWidget):
    """Plain text on a fixed number of lines. What does not fit is elided, and shown in the tooltip."""

    cut = Signal(bool)  # whether the text is now elided

    def __init__(self, lines: int = 1, *, scale: float = 1.0, muted: bool = False) -> None:
        super().__init__()
        widgets.set_font(self, scale=scale)
        self.is_cut = False
        self._lines = lines
        self._is_muted = muted
        self._text = ""
        self._emphasis = QTextLayout.FormatRange()
        self._layout = QTextLayout()
        self.setFixedHeight(lines * self.fontMetrics().height() + 1)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)

    def text(self) -> str:
        return self._text

    def show_text(self, text: str, *, bold: int = 0, colour: QColor | None = None) -> None:
        """Show the text, with its first `bold` characters in bold and in any `colour`."""
        style = QTextCharFormat()
        style.setFontWeight(700)
        if colour:
            style.setForeground(colour)
        if (text, bold, style) == (self._text, self._emphasis.length, self._emphasis.format):
            return
        self._text = text
        self._emphasis.start, self._emphasis.length, self._emphasis.format = 0, bold, style
        self.setAccessibleName(text)
        self._fit()

    def _fit(self) -> None:
        text = self._text[:_MAX_LENGTH]
        fitting = self._wrap(text)
        self.is_cut = fitting < len(text)
        while fitting < len(text) and fitting > 1:
            text = f"{text[: fitting - 2].rstrip()}…"
            fitting = self._wrap(text)
        self.cut.emit(self.is_cut)
        self.update()

    def _wrap(self, text: str) -> int:
        """Lay out the text, and return how many of its characters fit."""
        self._layout = layout = QTextLayout(text, self.font())
        layout.setFormats([self._emphasis])
        if self._lines == 1:
            layout.setTextOption(_ANYWHERE)
        layout.setCacheEnabled(True)
        layout.beginLayout()
        end = 0
        for number in range(self._lines):
            if (line := layout.createLine()).isValid():
                line.setLineWidth(self.width())
                line.setPosition(QPointF(0, number * self.fontMetrics().height()))
                end = line.textStart() + line.textLength()
        layout.endLayout()
        return end

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            palette = self.palette()
            painter.setPen((palette.placeholderText() if self._is_muted else palette.text()).color())
            self._layout.draw(
                painter, QPointF(0, (self.height() - self._layout.boundingRect().height()) // 2)
            )

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip and self.is_cut:
            QToolTip.showText(event.globalPos(), f"<p>{html.escape(self._text)}</p>", self)
            return True
        return super().event(event)

"""The evidence for and against the placement in question: drawn first, and worded second."""

import textwrap

from PySide6.QtCore import QLineF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QWidget

from truelead.gui import theme, widgets
from truelead.gui.case import Case
from truelead.gui.views.sign_list import SignList
from truelead.messages import Msg, text_of
from truelead.messages.captions import cart_measurements, signature_lines
from truelead.render import colours, painting
from truelead.render.evidence_figures import Figure, figures_for, paint_figure
from truelead.report import wording
from truelead.report.report import Report
from truelead.report.wording import ReportLine

_TITLE, _KEY = 19, 18  # pixels above and below a figure
_MIN_FIGURE, _MAX_FIGURE = 134, 190
_MIN_LIST = 130


class Figures(QWidget):
    """Shows as many figures as fit. If only some do, their titles choose between them."""

    def __init__(self) -> None:
        super().__init__()
        self.figures: list[Figure] = []
        self.chosen = 0
        self._room = _MIN_FIGURE
        self._titles: list[QRectF] = []
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # Compare has each figure in full, for the keyboard

    @property
    def _shows_all(self) -> bool:
        return len(self.figures) * _MIN_FIGURE <= self._room

    def show_figures(self, figures: list[Figure], *, keeps_choice: bool) -> None:
        """Show the figures. Unless it `keeps_choice`, the most telling one that supports the result leads."""
        if not (keeps_choice and len(figures) == len(self.figures)):
            self.chosen = max((number for number, figure in enumerate(figures) if figure.supports), default=0)
        self.figures = figures
        self.setAccessibleName(
            "; ".join(f"{figure.title}: {' against '.join(figure.key)}" for figure in figures)
        )
        self.fit(self._room)

    def fit(self, room: int) -> None:
        self._room = max(room, _MIN_FIGURE)
        count = len(self.figures) if self._shows_all else 1
        self.setFixedHeight(min(self._room, count * _MAX_FIGURE))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        shown = self.figures if self._shows_all else self.figures[self.chosen : self.chosen + 1]
        self._titles = []
        with QPainter(self) as painter:
            for number, figure in enumerate(shown):
                height = self.height() // len(shown)
                box = QRectF(0, number * height + _TITLE, self.width(), height - _TITLE - _KEY)
                scale = paint_figure(painter, figure, box, theme.paper_shade())
                heading = QRectF(0, box.top() - _TITLE, box.width(), _TITLE)
                self._paint_titles(painter, heading, figure)
                painter.setFont(painting.font(10))
                painter.setPen(self.palette().placeholderText().color())
                text = f"{scale.speed:g} mm/s, {scale.gain:g} mm/mV"
                painter.drawText(heading, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, text)
                self._paint_key(painter, QRectF(0, box.bottom(), box.width(), _KEY), figure)

    def _paint_titles(self, painter: QPainter, line: QRectF, shown: Figure) -> None:
        box = QRectF(line)
        for figure in [shown] if self._shows_all else self.figures:
            painter.setFont(painting.font(11, bold=figure is shown))
            painter.setPen(
                self.palette().text().color() if figure is shown else theme.on_window(theme.ACCENT)
            )
            box.setWidth(painter.fontMetrics().horizontalAdvance(figure.title) + 8)
            painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, figure.title)
            self._titles.append(QRectF(box))
            box.moveLeft(box.right())

    def _paint_key(self, painter: QPainter, line: QRectF, figure: Figure) -> None:
        middle = line.center().y()
        for text, colour in zip(figure.key, (colours.INK, colours.COMPARED), strict=True):
            painter.fillRect(QRectF(line.left(), middle - 4, 14, 8), theme.paper_shade())
            painter.setPen(QPen(QColor(colour), 2))
            painter.drawLine(QLineF(line.left() + 2, middle, line.left() + 12, middle))
            painter.setPen(self.palette().placeholderText().color())
            line.setLeft(line.left() + 17)
            painter.drawText(line, Qt.AlignmentFlag.AlignVCenter, text)
            line.setLeft(line.left() + painter.fontMetrics().horizontalAdvance(text) + 10)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """Choose the figure whose title was clicked, or else the next."""
        if not self._shows_all:
            clicked = (number for number, box in enumerate(self._titles) if box.contains(event.position()))
            self.chosen = next(clicked, (self.chosen + 1) % len(self.figures))
            self.update()


class WhyPanel(QWidget):
    """The figures, above the cautions, the signs and the cart's own report."""

    sign_picked = Signal(object)  # a Sign, or None

    def __init__(self) -> None:
        super().__init__()
        self._case: Case | None = None
        self.figures = Figures()
        self.signs = SignList("Findings", "Click a sign to see it on the tracing")
        self.signs.picked.connect(self.sign_picked)
        widgets.set_font(self.signs, scale=0.95)
        for part in (self.figures, self.signs):
            part.setParent(self)
        self.setMinimumHeight(_MIN_FIGURE + 40)

    def show_case(self, case: Case) -> None:
        report = case.report
        figures = figures_for(report, case.shown, case.comparison)
        self.figures.show_figures(figures, keeps_choice=case is self._case)
        self._case = case
        self.signs.show_lines([*wording.all_lines(report), *_quoted_lines(report)])
        self._lay_out()

    def _lay_out(self) -> None:
        """Place the parts by hand, since a layout would pass each change of the figures up the window."""
        self.figures.fit(self.height() - _MIN_LIST)
        top = self.figures.height()
        self.figures.setGeometry(0, 0, self.width(), top)
        self.signs.setGeometry(0, top, self.width(), self.height() - top)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._lay_out()


def _quoted_lines(report: Report) -> list[ReportLine]:
    """Return the doctor's note, and the cart's own statements and measurements in short."""
    cart = report.recording.cart
    text = "; ".join(filter(None, (*cart.statements, ", ".join(cart_measurements(cart)))))
    lines = [ReportLine(signature_lines(report.signature)[-1:])] if report.signature.note else []
    if text:
        lines.append(
            ReportLine([f"{text_of(Msg.CART_REPORT)}: {textwrap.shorten(text, 260, placeholder='…')}"])
        )
    return lines

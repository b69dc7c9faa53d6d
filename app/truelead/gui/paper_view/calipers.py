"""Calipers: two points on the paper, in millimetres."""

from dataclasses import dataclass

from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from truelead.paper import colours
from truelead.paper.painting import paint_marks
from truelead.paper.sheet import Scale

_GRIP = 2.0  # mm
_LEAST_MARCH = 2.0


@dataclass
class Calipers:
    first: QPointF
    second: QPointF
    marching: bool = False
    _held: tuple[bool, bool] = (False, True)
    _last: QPointF | None = None

    def reading(self, scale: Scale) -> str:
        span = self.second - self.first
        seconds, millivolts = abs(span.x()) / scale.speed, abs(span.y()) / scale.gain
        rate = f" ({60 / seconds:.0f}/min)" if seconds >= 0.2 else ""
        chest = f" (chest {abs(span.y()) / scale.chest_gain:.2f})" if scale.chest_gain else ""
        return f"{1000 * seconds:.0f} ms{rate}   {millivolts:.2f} mV{chest}"

    def grab(self, point: QPointF) -> None:
        """A leg if the point is on one, both if it is between them, else a fresh measurement."""
        near = [abs(point.x() - leg.x()) < _GRIP for leg in (self.first, self.second)]
        left, right = sorted((self.first.x(), self.second.x()))
        top, bottom = sorted((self.first.y(), self.second.y()))
        if any(near):
            self._held = (not near[1], near[1])
        elif left < point.x() < right and top - 3 * _GRIP < point.y() < bottom + 3 * _GRIP:
            self._held = (True, True)
        else:
            self.first, self.second, self._held = QPointF(point), QPointF(point), (False, True)
        self._last = point

    def drag_to(self, point: QPointF) -> None:
        self.move(point - (point if self._last is None else self._last), *self._held)
        self._last = point

    def move(self, by: QPointF, first: bool, second: bool) -> None:
        self.first, self.second = self.first + by * first, self.second + by * second

    def paint(self, painter: QPainter, scale: Scale, mm: float, width: float, height: float) -> None:
        first, second = self.first * mm, self.second * mm
        step = abs(second.x() - first.x())
        if self.marching and step >= _LEAST_MARCH * mm:
            painter.setPen(QPen(QColor(colours.PICK), 1, Qt.PenStyle.DashLine))
            marched = (first.x() % step + number * step for number in range(int(width / step) + 1))
            painter.drawLines([QLineF(x, 0, x, height) for x in marched])
        painter.setPen(QPen(QColor(colours.PICK), 1))
        for leg in (first, second):
            painter.drawLine(QLineF(leg.x(), 0, leg.x(), height))
            painter.drawLine(QLineF(first.x(), leg.y(), second.x(), leg.y()))
            painter.drawEllipse(leg, 3, 3)
        left = min(max(0, min(first.x(), second.x())), width - 230)
        paint_marks(
            painter, [(self.reading(scale), colours.PICK)], left, max(28, min(first.y(), second.y()) - 28)
        )

"""The plot of V6 and the six V6C traces. It is painted here, since pyqtgraph would slow the launch."""

import math

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from truelead.beats.conditioning import RATE
from truelead.beats.rhythm import BEFORE
from truelead.ecg.placement import Placement
from truelead.gui import widgets
from truelead.methods.v6c import Projection
from truelead.paper import colours, painting

_SAMPLES = np.arange(BEFORE - 38, BEFORE + 39)
_LEFT, _BOTTOM, _GRIP = 48, 18, 8  # pixels
_BAND = "#edf3fa"


class V6Plot(QWidget):
    dragged = Signal(int, int)  # the QRS onset and offset, in samples

    def __init__(self) -> None:
        super().__init__()
        tip = "Black: the measured V6. Drag the blue lines to move the QRS bounds"
        widgets.explain(self, "V6 and the six V6C traces", tip)
        self.setMinimumHeight(84)
        self.setMouseTracking(True)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.pointed: Placement | None = None
        self._projection: Projection | None = None
        self._low, self._high = -1.0, 1.0  # mV
        self._held: dict[int, float] = {}  # of each bound in hand: how far it is from the pointer

    def show_projection(self, projection: Projection | None) -> None:
        self._projection = projection
        if projection and not self._held:  # in a drag, the picture would move under the pointer
            traces = np.vstack([projection.computed, projection.measured])[:, _SAMPLES]
            margin = 0.06 * float(np.ptp(traces)) + 1e-3
            self._low, self._high = float(traces.min()) - margin, float(traces.max()) + margin
        self.update()

    def point_at(self, placement: Placement | None) -> None:
        self.pointed = placement
        self.update()

    def x_of(self, sample: float) -> float:
        return _LEFT + (sample - int(_SAMPLES[0])) * self._step

    @property
    def _step(self) -> float:
        return max(1, self.width() - _LEFT) / (len(_SAMPLES) - 1)

    @property
    def _bounds(self) -> tuple[int, ...]:
        found = self._projection
        return (
            tuple(np.clip([found.onset, found.offset], _SAMPLES[0], _SAMPLES[-1]).tolist()) if found else ()
        )

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor("white"))
            if not (projection := self._projection):
                return
            floor = self.height() - _BOTTOM
            per_mv, (onset, offset) = floor / (self._high - self._low), map(self.x_of, self._bounds)
            painter.fillRect(QRectF(onset, 0, offset - onset, floor), QColor(_BAND))
            self._paint_axes(painter, floor, per_mv)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setClipRect(_LEFT - _GRIP, 0, self.width(), floor)
            for x in (onset, offset):
                painter.fillRect(QRectF(x - 0.75, 0, 1.5, floor), QColor(colours.PICK))
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(QColor(colours.PICK))
                painter.drawEllipse(QPointF(x, 9), 4.5, 4.5)
            xs = self.x_of(int(_SAMPLES[0])) + self._step * np.arange(len(_SAMPLES))
            traces = [
                (self._pen(each), trace)
                for each, trace in zip(colours.SET_COLOURS, projection.computed, strict=True)
            ]
            traces.append((QPen(QColor(colours.INK), 2.6), projection.measured))
            for pen, trace in sorted(traces, key=lambda each: each[0].widthF()):
                painter.setPen(pen)
                painter.drawPolyline(
                    painting.polygon(np.column_stack([xs, (self._high - trace[_SAMPLES]) * per_mv]))
                )

    def _pen(self, placement: Placement) -> QPen:
        colour = QColor(colours.SET_COLOURS[placement])
        colour.setAlpha(255 if self.pointed in (None, placement) else 45)
        return QPen(colour, 3 if placement == self.pointed else 1.4, painting.SET_STYLES[placement])

    def _paint_axes(self, painter: QPainter, floor: int, per_mv: float) -> None:
        painter.setFont(painting.font(10))
        painter.setPen(QPen(QColor(colours.PLAIN), 0))
        painter.drawLines([QLineF(_LEFT, 0, _LEFT, floor), QLineF(_LEFT, floor, self.width(), floor)])
        for ms in (-100, 0, 100):
            x = self.x_of(BEFORE + ms * RATE / 1000)
            painter.drawLine(QLineF(x, floor - 5, x, floor))
            painter.drawText(
                QRectF(x - 40, floor, 80, _BOTTOM), Qt.AlignmentFlag.AlignCenter, f"{ms} ms".replace("-", "−")
            )
        span = self._high - self._low
        step = next((step for step in (0.2, 0.5, 1, 2) if span < 4.5 * step), span // 3)
        for number in range(math.ceil(self._low / step), math.floor(self._high / step) + 1):
            y = (self._high - number * step) * per_mv
            painter.drawLine(QLineF(_LEFT, y, _LEFT + 5, y))
            box, side = QRectF(0, max(y - 7, 0), _LEFT - 3, 14), Qt.AlignmentFlag.AlignRight
            painter.drawText(box, side, f"{number * step:g} mV".replace("-", "−"))

    def _within_reach(self, x: float) -> dict[int, float]:
        """The nearer bound; or both, from between them."""
        apart = {number: self.x_of(sample) - x for number, sample in enumerate(self._bounds)}
        nearest = min(apart, key=lambda number: abs(apart[number]), default=None)
        if nearest is not None and abs(apart[nearest]) <= _GRIP:
            return {nearest: apart[nearest]}
        return apart if apart and apart[0] < 0 < apart[1] else {}

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._held = self._within_reach(event.position().x())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        x, bounds = event.position().x(), list(self._bounds)
        if not (self._held and bounds):
            self.setCursor(
                Qt.CursorShape.SizeHorCursor if self._within_reach(x) else Qt.CursorShape.ArrowCursor
            )
            return
        for number, apart in self._held.items():
            bounds[number] = int(
                _SAMPLES[min(max(round((x + apart - _LEFT) / self._step), 0), len(_SAMPLES) - 1)]
            )
        if bounds[0] < bounds[1] and tuple(bounds) != self._bounds:
            self.dragged.emit(*bounds)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._held = {}
        self.show_projection(self._projection)

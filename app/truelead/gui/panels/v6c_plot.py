"""The plot of V6 and the six V6C traces. Import it late, because pyqtgraph is slow to import."""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPen

from truelead.ecg.arrays import Floats
from truelead.ecg.patterns import SIX_SETS
from truelead.ecg.placement import Placement
from truelead.evidence.v6c import Projection
from truelead.gui import theme, widgets
from truelead.messages.placements import short_label
from truelead.render import colours, painting
from truelead.signal.median_beat import AFTER, BEFORE
from truelead.signal.preprocessing import RATE

MS = (np.arange(BEFORE + AFTER) - BEFORE) * 1000 / RATE  # of each sample of a beat
REACH_MS = 150
_AXIS_WIDTH = 48  # pixels
AROUND_QRS = np.abs(MS) <= REACH_MS
_ANY_BEAT = QRectF(MS[0], -100, MS[-1] - MS[0], 200)


def pen_for_set(placement: Placement, width: float = 1.4, alpha: int = 255) -> QPen:
    """Return the pen of one of the six sets."""
    colour = QColor(colours.SET_COLOURS[placement])
    colour.setAlpha(alpha)
    pen: QPen = pg.mkPen(colour, width=width, style=painting.SET_STYLES[placement])
    return pen


class _Axis(pg.AxisItem):  # type: ignore[misc]
    """An axis with the unit on each tick, since a title would take room from the plot."""

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        unit = "mV" if self.orientation == "left" else "ms"
        return [f"{round(value, 3) + 0:g} {unit}".replace("-", "−") for value in values]


def new_view() -> pg.ViewBox:
    """Return a view of one beat, which zooms no further than makes sense."""
    view = pg.ViewBox(enableMenu=False)
    view.setLimits(xMin=MS[0], xMax=MS[-1], minXRange=20, minYRange=0.05, maxYRange=40)
    view.disableAutoRange()
    return view


def new_axis(side: str, view: pg.ViewBox | None = None) -> pg.AxisItem:
    axis = _Axis(side, pen=colours.PLAIN, textPen=colours.INK, linkView=view)
    axis.setStyle(tickFont=painting.font(10), maxTickLevel=1, maxTextLevel=0)
    if side == "left":
        axis.setWidth(_AXIS_WIDTH)
    return axis


class Traces(pg.GraphicsObject):  # type: ignore[misc]
    """Several traces of one beat as a single item. It draws in a fifth of the time of as many curves."""

    def __init__(self, view: pg.ViewBox) -> None:
        super().__init__()
        self.pens: Sequence[QPen] = ()
        self._traces: Sequence[Floats] = ()
        view.addItem(self, ignoreBounds=True)

    def show_traces(self, traces: Sequence[Floats]) -> None:
        self._traces = traces
        self.update()

    def boundingRect(self) -> QRectF:
        return _ANY_BEAT

    def paint(self, painter: QPainter, *_: object) -> None:
        to_pixels = painter.transform()
        pixel = 1 / painter.device().devicePixelRatioF()
        first, last = MS.searchsorted(self.getViewBox().viewRange()[0])
        shown = slice(max(0, first - 1), last + 1)
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for trace, pen in zip(self._traces, self.pens, strict=False):
            line = to_pixels.map(painting.polygon(np.column_stack([MS[shown], trace[shown]])))
            # Qt is ten times slower with a pen wider than a pixel, so hairlines are laid side by side.
            hairline = QPen(pen.color(), 0)
            if dashes := pen.dashPattern():
                hairline.setDashPattern([1.5 * length / pixel for length in dashes])
            painter.setPen(hairline)
            spread = (pen.widthF() - pixel) / 2
            for shift in np.linspace(-spread, spread, math.ceil(pen.widthF() / pixel)):
                painter.drawPolyline(line.translated(shift, shift))
                if spread > pixel / 2:
                    painter.drawPolyline(line.translated(shift, -shift))
        painter.setTransform(to_pixels)


def range_of(projection: Projection) -> tuple[float, float]:
    """Return the range in mV that shows every trace around the QRS."""
    shown = np.vstack([projection.computed, projection.measured])[:, AROUND_QRS]
    margin = 0.06 * float(np.ptp(shown)) + 1e-3
    return float(shown.min()) - margin, float(shown.max()) + margin


def sample_at(ms: float) -> int:
    return int(np.abs(MS - ms).argmin())


class V6Plot(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    """V6 over the six V6C traces, with draggable QRS limits."""

    dragged = Signal(int, int)  # the QRS onset and offset, in samples

    def __init__(self, *, has_axes: bool = True) -> None:
        super().__init__()
        tip = "Black: measured V6. Drag the blue QRS limits to move them. Scroll to zoom, double-click to fit"
        widgets.set_name_and_tooltip(self, "V6 and the six V6C traces", tip)
        self.pointed: Placement | None = None
        self._projection: Projection | None = None
        self._is_setting = self._is_zoomed = False
        self._shade = QColor()
        self._weight = 1.5 if has_axes else 1.0
        self.view = new_view()
        self.ci.setSpacing(0)
        self.ci.setContentsMargins(*[6 * has_axes] * 4)
        self.ci.addItem(self.view, 0, 1)
        if has_axes:
            self.ci.addItem(new_axis("left", self.view), 0, 0)
            self.ci.addItem(new_axis("bottom", self.view), 1, 1)
        self.region = pg.LinearRegionItem(
            brush="#1a6fc418",
            hoverBrush="#1a6fc428",
            pen=pg.mkPen(colours.PICK, width=1.5),
            bounds=(MS[0], MS[-1]),
            swapMode="block",
        )
        for line in self.region.lines:
            line.addMarker("o", 0.94, 8)
        self.traces = Traces(self.view)
        self.point_at(None)
        self._hairs = [pg.InfiniteLine(angle=angle, pen=colours.PLAIN) for angle in (90, 0)]
        for item in (self.region, *self._hairs):
            self.view.addItem(item, ignoreBounds=True)
        self.readout = pg.TextItem(color=colours.INK, fill=QColor(255, 255, 255, 110))
        self.readout.setFont(painting.font(11))
        self.readout.setParentItem(self.view)
        self.readout.setZValue(1000)
        self._show_readout(None)
        self.region.sigRegionChanged.connect(self._drag)
        self.region.sigRegionChangeFinished.connect(lambda: self.show_projection(self._projection))
        self.scene().sigMouseMoved.connect(lambda point: self._show_readout(self.view.mapSceneToView(point)))
        self.view.sigRangeChangedManually.connect(self._zoom)

    def show_projection(self, projection: Projection | None, *, refit: bool = False) -> None:
        """Draw the traces. With `refit`, also undo the user's zoom."""
        if self._is_setting:
            return
        self._is_zoomed &= not refit
        if self._shade != theme.paper_shade():
            self._shade = theme.paper_shade()
            self.setBackground(self._shade)
        was_blank, self._projection = self._projection is None, projection
        self.region.setVisible(projection is not None)
        self.traces.show_traces([*projection.computed, projection.measured] if projection else ())
        if was_blank != (projection is None):
            self._show_readout(None)
        if projection is None:
            return
        if self.region.moving or any(line.moving for line in self.region.lines):
            return  # the plot would move under the pointer
        self._is_setting = True
        limits = MS[projection.onset], MS[projection.offset]
        for _ in range(2):  # the first time, one line may block the other
            self.region.setRegion(limits)
        self._is_setting = False
        if not self._is_zoomed:
            self.fit()

    def fit(self) -> None:
        self._is_zoomed = False
        if projection := self._projection:
            self.view.setRange(xRange=(-REACH_MS, REACH_MS), yRange=range_of(projection), padding=0)
            self.view.prepareForPaint()  # else it does that while painting, and so paints twice

    def point_at(self, placement: Placement | None) -> None:
        """Highlight one set's trace, or none."""
        self.pointed = placement
        self.traces.pens = [
            pen_for_set(
                limb_set,
                self._weight * (3 if limb_set == placement else 1.4),
                255 if placement in (None, limb_set) else 45,
            )
            for limb_set in SIX_SETS
        ] + [QPen(QColor(colours.INK), 2.4 * self._weight)]
        self.traces.update()

    def x_of(self, sample: int) -> float:
        return float(self.mapFromScene(self.view.mapViewToScene(QPointF(MS[sample], 0))).x())

    def _zoom(self) -> None:
        self._is_zoomed = True

    def _drag(self) -> None:
        onset, offset = map(sample_at, self.region.getRegion())
        projection = self._projection
        if projection and not self._is_setting and (onset, offset) != (projection.onset, projection.offset):
            self.dragged.emit(onset, offset)

    def _show_readout(self, point: QPointF | None) -> None:
        """Show V6 at the pointer's time, and the V6C trace nearest to the pointer."""
        for hair in self._hairs:
            hair.setVisible(bool(self._projection) and point is not None)
        if point is None or self._projection is None:
            self.readout.setText("V6 in black" if self._projection else "No V6C for this beat")
            return
        sample = sample_at(point.x())
        values = self._projection.computed[:, sample]
        nearest = int(np.abs(values - point.y()).argmin())
        self._hairs[0].setPos(MS[sample])
        self._hairs[1].setPos(point.y())
        self.readout.setText(
            f"{MS[sample]:.0f} ms: V6 {self._projection.measured[sample]:.2f} mV\n"
            f"{short_label(SIX_SETS[nearest])} {values[nearest]:.2f} mV".replace("-", "−")
        )

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self._show_readout(None)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.fit()

"""Each set's V6C over V6, in a row under the six sets. Import it late, for pyqtgraph."""

import pyqtgraph as pg
from PySide6.QtGui import QPen

from truelead.ecg.patterns import SIX_SETS
from truelead.evidence import v6c
from truelead.gui import theme, widgets
from truelead.gui.panels.v6c_plot import MS, REACH_MS, Traces, new_axis, new_view, pen_for_set, range_of
from truelead.render import colours, painting


class _Cell:
    """The plot of one set, shaded between the traces over the QRS."""

    def __init__(self, pen: QPen) -> None:
        self.view = new_view()
        self._inner = pg.PlotCurveItem(), pg.PlotCurveItem()
        self.view.addItem(pg.FillBetweenItem(*self._inner, brush="#ffb02070"), ignoreBounds=True)
        self._traces = Traces(self.view)
        self._traces.pens = pg.mkPen(colours.INK, width=2), pen
        self.caption = pg.TextItem(color=colours.INK)
        self.caption.setFont(painting.font(11, bold=True))
        self.caption.setParentItem(self.view)

    def show(self, projection: v6c.Projection, number: int) -> None:
        qrs = slice(projection.onset, projection.offset + 1)
        traces = projection.measured, projection.computed[number]
        self._traces.show_traces(traces)
        for inner, trace in zip(self._inner, traces, strict=True):
            inner.setData(MS[qrs], trace[qrs])
        is_closest = v6c.same_pair(SIX_SETS[number], projection.best)
        self.view.setBackgroundColor("#1a6fc422" if is_closest else None)
        self.caption.setText("Best fit" if is_closest else "")


class V6Sets(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    """Six plots with linked axes."""

    def __init__(self) -> None:
        super().__init__()
        widgets.set_name_and_tooltip(
            self, "V6C for each set", "Black: V6. Colour: the set's V6C. Scroll to zoom"
        )
        self.cells = [_Cell(pen_for_set(limb_set, 2.2)) for limb_set in SIX_SETS]
        first = self.cells[0].view
        self.ci.layout.setVerticalSpacing(0)
        self.ci.layout.setHorizontalSpacing(4)
        self.ci.addItem(new_axis("left", first), 0, 0)
        for column, cell in enumerate(self.cells, 1):
            self.ci.addItem(cell.view, 0, column)
            self.ci.addItem(new_axis("bottom", cell.view), 1, column)
        for cell in self.cells[1:]:
            cell.view.setXLink(first)
            cell.view.setYLink(first)

    def set_right_margin(self, pixels: float) -> None:
        self.ci.setContentsMargins(0, 4, max(2, pixels), 0)

    def show_projection(self, projection: v6c.Projection) -> None:
        self.setBackground(theme.paper_shade())
        for number, cell in enumerate(self.cells):
            cell.show(projection, number)
        self.cells[0].view.setRange(xRange=(-REACH_MS, REACH_MS), yRange=range_of(projection), padding=0)

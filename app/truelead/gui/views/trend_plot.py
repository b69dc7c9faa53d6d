"""The trend of intervals, axes and ST levels over a series. Import it late, as pyqtgraph is slow."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg

from truelead.ecg.leads import LEADS
from truelead.ecg.marks import MEASUREMENTS, QTC_FIELDS, QtcFormula
from truelead.gui import theme, widgets
from truelead.render import colours, painting

_MM_PER_MV = 10
_TICK_WIDTH = 80  # pixels
_MARGINS = 170
_MAX_SYMBOLS = 60
# The colour, pyqtgraph's symbol, and the legend's
_STYLES = (("#0072b2", "o", "●"), ("#d55e00", "s", "■"), ("#009e73", "t1", "▲"), ("#c0629a", "d", "◆"))


class TrendPoint(NamedTuple):
    """One ECG's values, by the fields of MEASUREMENTS and, for the ST level in mV, by lead."""

    label: str
    values: Mapping[str, float]
    is_open: bool


class TrendPlot(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    """Three plots over the ECGs in time order. Even spacing keeps a repeat apart from its first."""

    def __init__(self) -> None:
        super().__init__()
        widgets.set_name_and_tooltip(self, "Trend over the patient's ECGs")
        self.plots = [self.addPlot(row=row, col=0) for row in range(3)]
        self._legends = [self.addLabel(row=row, col=1, justify="left") for row in range(3)]
        self.ci.layout.setColumnFixedWidth(1, 100)
        self.plots[-1].getAxis("bottom").setHeight(34)  # for two lines
        for plot, title in zip(self.plots, ("ms; rate, /min", "Axes, °", "ST level, mm"), strict=True):
            plot.setMenuEnabled(False)
            plot.hideButtons()
            plot.setMouseEnabled(x=False, y=False)
            plot.showGrid(y=True, alpha=0.2)
            plot.setLabel("left", title, color=colours.INK)
            plot.getAxis("left").enableAutoSIPrefix(False)
            plot.getAxis("left").setWidth(52)
            for side in ("left", "bottom"):
                plot.getAxis(side).setPen(colours.PLAIN)
                plot.getAxis(side).setTextPen(colours.INK)
                plot.getAxis(side).setStyle(tickFont=painting.font(10), maxTickLevel=0)

    def show_points(self, points: Sequence[TrendPoint], qtc_formula: QtcFormula) -> None:
        self.setBackground(theme.paper_shade())
        groups = (
            ("pr", "qrs", QTC_FIELDS[qtc_formula], "heart_rate"),
            ("p_axis", "qrs_axis", "t_axis"),
            _most_changed(points),
        )
        own = next((number for number, point in enumerate(points) if point.is_open), 0)
        step = -(-len(points) // max(2, (self.width() - _MARGINS) // _TICK_WIDTH)) or 1
        ticks = [(number, point.label) for number, point in enumerate(points) if (number - own) % step == 0]
        for plot, legend, names in zip(self.plots, self._legends, groups, strict=True):
            plot.clear()
            plot.addItem(pg.InfiniteLine(own, pen=pg.mkPen(colours.GHOST, width=1.5)))
            keys = [
                self._draw(plot, points, name, style) for name, style in zip(names, _STYLES, strict=False)
            ]
            legend.setText("<br>".join(keys))
            plot.setXRange(-0.4, len(points) - 0.6, padding=0.04)
            is_last = plot is self.plots[-1]
            plot.getAxis("bottom").setTicks([ticks])
            plot.getAxis("bottom").setStyle(showValues=is_last)
        levels = [_MM_PER_MV * abs(point.values.get(lead, 0)) for point in points for lead in groups[-1]]
        reach = max([1.5, *levels])  # so that a tenth of a millimetre never looks like a change
        self.plots[-1].setYRange(-reach, reach, padding=0.08)
        self.plots[1].setYRange(-180, 180, padding=0.06)
        self.plots[1].getAxis("left").setTicks([[(angle, f"{angle}") for angle in range(-180, 181, 90)]])

    def _draw(
        self, plot: pg.PlotItem, points: Sequence[TrendPoint], name: str, style: tuple[str, str, str]
    ) -> str:
        """Draw one value over the series, and return its line of the legend."""
        colour, symbol, key = style
        scale = _MM_PER_MV if name in LEADS else 1
        values = np.array([scale * point.values.get(name, np.nan) for point in points], float)
        known = np.flatnonzero(~np.isnan(values))
        size = 8 if len(points) <= _MAX_SYMBOLS else 3
        pen = pg.mkPen(colour, width=1.5)
        plot.plot(
            known,
            values[known],
            pen=pen,
            symbol=symbol,
            symbolSize=size,
            symbolBrush=colour,
            symbolPen=None,
            antialias=True,
        )
        text = name if name in LEADS else MEASUREMENTS[name][0].removesuffix(" axis")
        return f"<span style='color: {colour}'>{key} {text}</span>"


def _most_changed(points: Sequence[TrendPoint]) -> list[str]:
    """Return the leads whose ST level varies most, in their usual order."""

    def spread(lead: str) -> float:
        levels = [point.values[lead] for point in points if lead in point.values]
        return max(levels) - min(levels) if levels else -1.0

    return sorted(sorted(LEADS, key=spread, reverse=True)[: len(_STYLES)], key=LEADS.index)

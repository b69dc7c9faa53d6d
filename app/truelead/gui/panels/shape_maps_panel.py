"""Kania's maps of one ECG or measured map, with the beat of any cell over the standard one."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QTabBar, QWidget

from truelead.ecg.leads import CHEST_LEADS
from truelead.evidence.p_wave_shape import CENTRE, OFFSETS, Difference, ShapeMaps
from truelead.gui import widgets
from truelead.gui.views.shape_map_view import RANGES, SHADES, ShapeMapView
from truelead.render import colours
from truelead.report.method_details import shape_measures
from truelead.signal.median_beat import BEFORE
from truelead.signal.preprocessing import RATE
from truelead.torso.moved_electrodes import describe_change

_MEASURES = ("Δ: shape only", "NRMSE: shape and amplitude", "R: correlation")
_SHOWN = slice(BEFORE - 75, BEFORE + 110)


class ShapeMapsPanel(QWidget):
    """One electrode's map, beside the waves of the selected cell."""

    def __init__(self, maps: ShapeMaps, caption: str) -> None:
        super().__init__()
        self.maps = maps
        self.view = ShapeMapView(maps)
        self.kind = widgets.label(
            "ESTIMATED from 12 leads with a torso model"
            if maps.estimated
            else "MEASURED, interpolated between electrodes",
            bold=True,
            wrap=False,
        )
        widgets.set_banner_colour(self.kind, colours.ARTIFICIAL if maps.estimated else colours.PLAIN)
        self.leads = QTabBar(drawBase=False, expanding=False)
        self.leads.setAccessibleName("Electrode")
        for lead in CHEST_LEADS:
            self.leads.addTab(lead)
        self.measure = widgets.choice("Measure", ((text, number) for number, text in enumerate(_MEASURES)))
        self.measure.setCurrentIndex(self.view.measure)
        self.reading = widgets.label(bold=True)
        self._own = widgets.label()
        self._ends = (widgets.label(wrap=False), widgets.label(wrap=False))
        ramp = widgets.label()
        stops = ", ".join(
            f"stop:{number / (len(SHADES) - 1)} {colour}" for number, colour in enumerate(SHADES)
        )
        ramp.setStyleSheet(f"background: qlineargradient(x1:0, x2:1, {stops})")
        self.curves: list[pg.PlotDataItem] = []
        plots = [(self._plot(title), 1) for title in ("P wave", "Whole beat")]

        self.view.pointed.connect(self._show)
        self.view.lead_picked.connect(self.leads.setCurrentIndex)
        for changed in (self.leads.currentChanged, self.measure.currentIndexChanged):
            changed.connect(lambda _: self._show())
        self._show()
        legend = widgets.row(self._ends[0], (ramp, 1), self._ends[1])
        left = widgets.column(widgets.row(self.leads, None, self.measure), (self.view, 1), legend)
        right = widgets.column(self.reading, *plots, self._own)
        heading = widgets.row((widgets.label(caption, bold=True), 1), self.kind)
        self.setLayout(widgets.column(heading, (widgets.row((left, 3), (right, 2), spacing=14), 1)))
        self.setFocusProxy(self.view)

    def _plot(self, title: str) -> pg.PlotWidget:
        plot = pg.PlotWidget(background="white", enableMenu=False)
        plot.setAccessibleName(title)
        plot.setTitle(f"{title}: standard site (black), displaced (blue)", color=colours.INK, size="10pt")
        plot.setMouseEnabled(False, False)
        plot.hideButtons()
        for side, unit in (("left", "mV"), ("bottom", "ms from the QRS")):
            plot.getAxis(side).setTextPen(colours.INK)
            plot.getAxis(side).enableAutoSIPrefix(False)
            plot.setLabel(side, unit)
        pens = pg.mkPen(colours.INK, width=1.2), pg.mkPen(colours.PICK, width=2.4)
        self.curves += [plot.plot(pen=pen, antialias=True) for pen in pens]
        return plot

    def _show(self) -> None:
        maps = self.maps
        view = self.view
        view.lead = self.leads.currentIndex()
        view.measure = self.measure.currentIndex()
        view.update()
        (row, column) = view.cell
        times = 1000 * (np.arange(maps.beats.shape[-1]) - BEFORE) / RATE
        shown = (
            (times[maps.p[0] : maps.p[1] + 1], maps.p_waves[view.lead]),
            (times[_SHOWN], maps.beats[view.lead, :, :, _SHOWN]),
        )
        for standard, moved, (x, waves) in zip(self.curves[::2], self.curves[1::2], shown, strict=True):
            standard.setData(x, waves[CENTRE, CENTRE])
            moved.setData(x, waves[row, column])
            moved.getViewBox().setYRange(waves.min(), waves.max())
        move = describe_change({CHEST_LEADS[view.lead]: (OFFSETS[column], -OFFSETS[row])})
        difference = Difference(*maps.values[view.lead, row, column])
        self.reading.setText(f"{move[0].upper()}{move[1:]}\n{', '.join(shape_measures(difference))}")
        own = shape_measures(maps.variability[view.lead])[view.measure]
        basis = (
            "between alternate beats of this ECG" if maps.estimated else "over minutes in Kania's patients"
        )
        self._own.setText(
            f"Inside the black contour, P changes less than it does {basis} ({own}). A cell is 1 cm."
        )
        for label, end in zip(self._ends, RANGES[view.measure], strict=True):
            label.setText(shape_measures(Difference(end, end, end))[view.measure])

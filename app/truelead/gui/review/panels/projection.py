"""The measured V6 over the six computed V6C traces, with the QRS handles."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPen
from PySide6.QtWidgets import QSpinBox, QWidget

from truelead.beats.conditioning import RATE
from truelead.beats.rhythm import BEFORE
from truelead.ecg.placement import Placement
from truelead.gui import widgets
from truelead.gui.commands import Commands
from truelead.gui.review.panels.distances import DistanceBars
from truelead.gui.workstation import Workstation
from truelead.methods import v6c
from truelead.paper import colours, painting
from truelead.review.case import Case, Change

_MS = 1000 / RATE
_SHOWN = slice(BEFORE - 38, BEFORE + 39)
_TIMES = (np.arange(_SHOWN.start, _SHOWN.stop) - BEFORE) * _MS
_ECTOPIC = "This beat is unlike the others, and only some leads have it. Pick another."
_PARTLY = "Leads with no signal at this beat show their median beat. "


class ProjectionPanel(QWidget):
    def __init__(self, station: Workstation, commands: Commands) -> None:
        super().__init__()
        self._station = station
        self.title, self.remark = widgets.label(bold=True, wrap=False), widgets.label(scale=0.92, muted=True)
        self.beat, self.width_ms = (widgets.label(scale=0.92, wrap=False, muted=True) for _ in range(2))
        self.title.setToolTip(v6c.LIMITS)
        for label in (self.title, self.beat):
            label.setMinimumWidth(1)
        self.phi = QSpinBox(prefix="φ ", suffix="°", minimum=-180, maximum=180, value=round(v6c.PHI))
        widgets.explain(self.phi, "Angle phi", "The direction of V6 in the frontal plane; published as 45°")
        self.phi.valueChanged.connect(lambda degrees: self._with_case(Case.set_phi, degrees))
        self.median = commands.button("median", "Median", flat=True)
        self.median.setCheckable(True)
        self.bars = DistanceBars()
        self.bars.pointed.connect(self._emphasise)
        self.bars.chosen.connect(partial(self._with_case, Case.preview_set))
        self._build_plot()
        controls = widgets.row(
            (self.beat, 1),
            self.median,
            self.phi,
            commands.button("reset_projection", "Reset", flat=True),
            spacing=2,
        )
        self.setLayout(
            widgets.column(
                widgets.row((self.title, 1), self.width_ms),
                (self.plot, 1),
                controls,
                self.bars,
                self.remark,
                spacing=3,
            )
        )
        station.changed.connect(self._show)
        commands.bind(
            {
                "previous_beat": partial(self._with_case, Case.step_beat, -1),
                "next_beat": partial(self._with_case, Case.step_beat, 1),
                "median": partial(self._with_case, _switch_median),
                "reset_projection": partial(self._with_case, Case.reset_projection),
                "onset_earlier": partial(self._with_case, _nudge, -1, 0),
                "onset_later": partial(self._with_case, _nudge, 1, 0),
                "offset_earlier": partial(self._with_case, _nudge, 0, -1),
                "offset_later": partial(self._with_case, _nudge, 0, 1),
            }
        )

    def _build_plot(self) -> None:
        self.plot = pg.PlotWidget(background="white", enableMenu=False)
        widgets.explain(
            self.plot,
            "V6 and the six V6C traces",
            "Black: the measured V6. Drag the blue lines to move the QRS bounds",
        )
        self.plot.setMinimumHeight(110)
        self.plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.plot.setMouseEnabled(False, False)
        self.plot.hideButtons()
        self.plot.setXRange(_TIMES[0], _TIMES[-1], padding=0)
        for side in ("left", "bottom"):
            axis = self.plot.getAxis(side)
            axis.setPen(colours.PLAIN)
            axis.setTextPen(colours.PLAIN)
            axis.setStyle(tickFont=painting.font(10), maxTickLevel=0)
        self.plot.getAxis("bottom").setTicks([[(ms, f"{ms} ms") for ms in (-100, 0, 100)]])
        self.plot.getAxis("left").setWidth(46)
        self.curves = {each: pg.PlotCurveItem(antialias=True) for each in colours.SET_COLOURS}
        self.measured = pg.PlotCurveItem(antialias=True, pen=self._pen(colours.INK, 2.8))
        self.bounds = pg.LinearRegionItem(
            brush=pg.mkBrush(26, 111, 196, 22),
            pen=self._pen(colours.PICK, 1.5),
            hoverPen=self._pen(colours.PICK, 3),
            bounds=(_TIMES[0], _TIMES[-1]),
            swapMode="block",
        )
        for line in self.bounds.lines:
            line.addMarker("<|>", 0.94, 9)
            line.setCursor(Qt.CursorShape.SizeHorCursor)
        self.bounds.sigRegionChanged.connect(self._drag)
        for item in (self.bounds, *self.curves.values(), self.measured):
            self.plot.addItem(item)
        self._emphasise(None)

    def _pen(self, colour: str | QColor, width: float, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> QPen:
        """The plot measures pens in device pixels."""
        pen: QPen = pg.mkPen(colour, width=width * self.devicePixelRatioF(), style=style)
        return pen

    def _with_case(self, intent: Callable[..., None], *arguments: object) -> None:
        if self._station.case:
            intent(self._station.case, *arguments)

    def _drag(self) -> None:
        self._with_case(Case.set_bounds, *(BEFORE + round(edge / _MS) for edge in self.bounds.getRegion()))

    def _emphasise(self, pointed: Placement | None) -> None:
        for placement, curve in self.curves.items():
            colour = pg.mkColor(colours.SET_COLOURS[placement])
            colour.setAlpha(255 if pointed in (None, placement) else 45)
            curve.setPen(
                self._pen(colour, 3 if placement == pointed else 1.4, painting.SET_STYLES[placement])
            )
            curve.setZValue(2 if placement == pointed else 0)

    def _show(self, change: Change) -> None:
        case = self._station.case
        if case is None or Change.QRS not in change:
            return
        projection = case.projection
        for widget in (self.plot, self.bars, self.phi):
            widget.setEnabled(projection is not None)
        for item in (self.bounds, self.measured, *self.curves.values()):
            item.setVisible(projection is not None)
        self.bars.show_distances(projection.distance if projection else {})
        self.title.setText(f"{'Corrected V6' if case.v6_correction.moved else 'V6'} (black) against V6C")
        if projection is None or case.rhythm is None:
            self.beat.clear()
            self.width_ms.clear()
            ectopic = case.analysis.projection and case.recording.in_stretches and case.shown.recoverable
            widgets.show_text(
                self.remark, _ECTOPIC if ectopic else "V6C needs a beat, the limb leads and V6."
            )
            return
        beat = (
            "Median"
            if case.beat_number is None
            else f"Beat {case.beat_number + 1} of {len(case.rhythm.centres)}"
        )
        self.beat.setText(beat)
        self.width_ms.setText(f"{(projection.offset - projection.onset) * _MS:.0f} ms")
        self.median.setChecked(case.beat_number is None)
        self.measured.setData(_TIMES, projection.measured[_SHOWN])
        for curve, computed in zip(self.curves.values(), projection.computed, strict=True):
            curve.setData(_TIMES, computed[_SHOWN])
        self.phi.blockSignals(True)
        self.phi.setValue(round(projection.phi))
        self.phi.blockSignals(False)
        if not (self.bounds.moving or any(line.moving for line in self.bounds.lines)):
            self._fit(projection)
        placement = case.analysis.placement
        remark = v6c.disagreement(projection, placement) if placement and not case.v6_correction.moved else ""
        widgets.show_text(self.remark, _PARTLY * case.beat_is_partly_median + remark)

    def _fit(self, projection: v6c.Projection) -> None:
        """Not during a drag: the picture would move under the pointer."""
        self.bounds.blockSignals(True)
        self.bounds.setRegion((_TIMES[0], _TIMES[-1]))
        self.bounds.setRegion([(sample - BEFORE) * _MS for sample in (projection.onset, projection.offset)])
        self.bounds.blockSignals(False)
        traces = np.vstack([projection.computed, projection.measured])[:, _SHOWN]
        self.plot.setYRange(float(traces.min()), float(traces.max()), padding=0.06)
        step = float(
            next((step for step in (0.2, 0.5, 1, 2) if np.ptp(traces) < 4.5 * step), np.ptp(traces) // 3)
        )
        self.plot.getAxis("left").setTicks([[(n * step, f"{n * step:g} mV") for n in range(-5, 6)]])


def _switch_median(case: Case) -> None:
    case.pick_beat(case.rhythm.cleanest if case.rhythm and case.beat_number is None else None)


def _nudge(case: Case, onset: int, offset: int) -> None:
    if projection := case.projection:
        case.set_bounds(projection.onset + onset, projection.offset + offset)

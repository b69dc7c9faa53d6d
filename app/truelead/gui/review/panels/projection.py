"""The measured V6 over the six computed V6C traces, with the QRS handles."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QSpinBox, QWidget

from truelead.beats.conditioning import RATE
from truelead.gui import widgets
from truelead.gui.commands import Commands
from truelead.gui.review.panels.distances import DistanceBars
from truelead.gui.review.panels.v6_plot import V6Plot
from truelead.gui.workstation import Workstation
from truelead.methods import v6c
from truelead.review.case import Case, Change

_MS = 1000 / RATE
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
        self.plot, self.bars = V6Plot(), DistanceBars()
        self.plot.dragged.connect(partial(self._with_case, Case.set_bounds))
        self.bars.pointed.connect(self.plot.point_at)
        self.bars.chosen.connect(partial(self._with_case, Case.preview_set))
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

    def _with_case(self, intent: Callable[..., None], *arguments: object) -> None:
        if self._station.case:
            intent(self._station.case, *arguments)

    def _show(self, change: Change) -> None:
        case = self._station.case
        if case is None or Change.QRS not in change:
            return
        projection = case.projection
        for widget in (self.plot, self.bars, self.phi):
            widget.setEnabled(projection is not None)
        self.plot.show_projection(projection)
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
        self.phi.blockSignals(True)
        self.phi.setValue(round(projection.phi))
        self.phi.blockSignals(False)
        placement = case.analysis.placement
        remark = v6c.disagreement(projection, placement) if placement and not case.v6_correction.moved else ""
        widgets.show_text(self.remark, _PARTLY * case.beat_is_partly_median + remark)


def _switch_median(case: Case) -> None:
    case.pick_beat(case.rhythm.cleanest if case.rhythm and case.beat_number is None else None)


def _nudge(case: Case, onset: int, offset: int) -> None:
    if projection := case.projection:
        case.set_bounds(projection.onset + onset, projection.offset + offset)

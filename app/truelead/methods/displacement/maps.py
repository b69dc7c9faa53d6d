"""Shape-difference maps (Kania et al.): how the P wave changes on an 11 x 11 grid around each electrode.

As published for a measured map, except that one averaged beat has no variability of its own, so the
paper's stands in. For a 12-lead ECG the potentials are the torso model's estimate.
"""

from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from truelead.beats.conditioning import RATE
from truelead.beats.observation import Observation, observe
from truelead.beats.rhythm import AFTER, BEFORE
from truelead.beats.waves import Span
from truelead.ecg.arrays import Floats
from truelead.ecg.errors import TrueLeadError
from truelead.ecg.leads import CHEST_LEADS, INDEPENDENT_ROWS
from truelead.ecg.patterns import NONE
from truelead.ecg.placement import Placement
from truelead.methods.displacement.p_waves import Difference, difference, own_variability, p_waves
from truelead.torso import estimate
from truelead.torso.measured import MeasuredMap

OFFSETS = 10 * np.arange(-5, 6)  # mm
CENTRE = len(OFFSETS) // 2
MEASURES = ("delta", "nrmse", "r")
_GRID = np.stack(np.meshgrid(OFFSETS, OFFSETS[::-1]), axis=-1)  # rows from the top; (left, up)
_MOVES = np.repeat(_GRID[:, :, None], len(CHEST_LEADS), axis=2).astype(float)
_PAPERS_VARIABILITY = Difference(delta=0.01, nrmse=0.01, r=0.99)


@dataclass(frozen=True, eq=False)
class ShapeMaps:
    beats: Floats  # lead x row x column x sample, in mV at RATE
    p: Span
    variability: list[Difference]  # by lead
    estimated: bool

    @classmethod
    def estimated_for(cls, observation: Observation | None, placement: Placement = NONE) -> Self:
        """`placement` is undone first."""
        if observation is None or observation.waves.p is None:
            raise TrueLeadError("The maps compare P waves, and none was found.")
        beat, p = (
            observation.corrected_beat(placement)[INDEPENDENT_ROWS],
            _whole(observation.waves.p, observation.waves.qrs),
        )
        if np.isnan(beat).any():
            raise TrueLeadError("The maps need a sound signal in every lead.")
        beats = np.moveaxis(estimate.moved_leads(_MOVES) @ beat, 2, 0)
        return cls(beats, p, own_variability(observation, placement, p), estimated=True)

    @classmethod
    def measured_in(cls, measured: MeasuredMap) -> Self:
        p, to_beat = beat_of(measured)
        beats = np.moveaxis(measured.moved_leads(_MOVES) @ to_beat, 2, 0)
        return cls(beats, p, [_PAPERS_VARIABILITY] * len(CHEST_LEADS), estimated=False)

    @cached_property
    def p_waves(self) -> Floats:
        return p_waves(self.beats, self.p)

    @cached_property
    def values(self) -> Floats:
        """Lead x row x column x MEASURES."""
        return np.array(
            [
                [[astuple(difference(grid[CENTRE, CENTRE], wave)) for wave in row] for row in grid]
                for grid in self.p_waves
            ]
        )

    def within_variability(self, lead: int, measure: int) -> np.ndarray:
        """The cells where the P wave differs no more than it does by itself."""
        excess = self.values[lead, :, :, measure] - astuple(self.variability[lead])[measure]
        return np.asarray(excess >= -1e-9 if MEASURES[measure] == "r" else excess <= 1e-9)

    def rings(self, centimetres: int) -> Floats:
        """Lead x cell x MEASURES, for the cells at this distance from the electrode."""
        cells: Floats = self.values[:, np.rint(np.linalg.norm(_GRID, axis=-1) / 10) == centimetres]
        return cells

    def to_dict(self) -> dict[str, Any]:
        leads = {
            lead: {
                name: self.values[number, :, :, column].round(4).tolist()
                for column, name in enumerate(MEASURES)
            }
            | {"variability": vars(self.variability[number])}
            for number, lead in enumerate(CHEST_LEADS)
        }
        axes = {"left_mm": OFFSETS.tolist(), "up_mm": OFFSETS[::-1].tolist()}
        return {"estimated": self.estimated, **axes, "leads": leads}


def _whole(p: Span, qrs: Span) -> Span:
    """A notched P wave can be delineated short of its left atrial half."""
    return p[0], max(p[1], min(p[0] + round(0.1 * RATE), qrs[0] - 3))


def beat_of(measured: MeasuredMap) -> tuple[Span, Floats]:
    """Its P wave, and the matrix that takes its samples to those of a Beat."""
    seen = observe(measured.recording())
    if seen is None or seen.waves.p is None:
        raise TrueLeadError("The maps compare P waves, and none was found in this one's 12 leads.")
    centre = seen.rhythm.times[seen.rhythm.cleanest] % measured.period
    times = np.arange(measured.leads.shape[1]) / measured.rate
    wanted = (centre + np.arange(-BEFORE, AFTER) / RATE).clip(0, times[-1])
    nearness = (1 - np.abs(times[:, None] - wanted) * min(RATE, measured.rate)).clip(min=0)
    return _whole(seen.waves.p, seen.waves.qrs), nearness / nearness.sum(axis=0)

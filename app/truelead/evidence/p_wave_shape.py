"""Changes in P-wave shape, by the three measures of Kania et al.: Δ (ms), NRMSE and R.

`changes` compares two visits. The paper takes a patient's own variability between one-minute averages; here
it is taken between alternate beats.

`ShapeMaps` shows how the P wave changes on an 11 × 11 grid around each electrode. For a measured map this is
as published, except that one averaged beat has no variability, so the paper's is used. For a 12-lead ECG the
potentials are the torso model's estimate. Waves are in mV at RATE.
"""

from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from truelead.ecg.arrays import Floats
from truelead.ecg.errors import TrueLeadError
from truelead.ecg.leads import CHEST_LEADS, INDEPENDENT_ROWS
from truelead.ecg.patterns import NONE
from truelead.ecg.placement import Placement, transform
from truelead.signal import quantiles
from truelead.signal.delineation import Span
from truelead.signal.features import Features, extract_features
from truelead.signal.filters import smooth, subtract_chord
from truelead.signal.measurements import within
from truelead.signal.median_beat import AFTER, BEFORE, twelve_leads
from truelead.signal.preprocessing import RATE
from truelead.torso import moved_electrodes
from truelead.torso.measured_map import MeasuredMap

_LEVELS = np.linspace(0.05, 0.95, 37)
_VARIABILITY_FACTOR = 3.0
_MIN_NRMSE = 0.30
_MAX_R = 0.5
_MIN_P = 0.025  # mV; the variability between beats already allows for noise
_MAX_SHIFT = 5
_ATRIAL = slice(BEFORE + 50)  # holds any P wave, even when it is shifted onto a longer one


@dataclass(frozen=True)
class Difference:
    """The paper's three measures of the difference between two P waves."""

    delta: float  # ms
    nrmse: float
    r: float


@dataclass(frozen=True, eq=False)
class LeadChange:
    """One chest lead's P wave at two visits."""

    lead: str
    current: Floats
    earlier: Floats
    between_visits: Difference
    between_beats: Difference

    @property
    def is_large(self) -> bool:
        """True if the change between visits clearly exceeds the variability between beats."""
        visits = self.between_visits
        beats = self.between_beats
        return bool(
            visits.nrmse > max(_MIN_NRMSE, _VARIABILITY_FACTOR * beats.nrmse)
            and visits.r < _MAX_R
            and (visits.delta > beats.delta or visits.r < 0)  # Δ is blind to an inversion
            and np.ptp(self.current) + np.ptp(self.earlier) > 2 * _MIN_P
        )


def delta(reference: Floats, other: Floats) -> float:
    """Return how far the time warp between two waves is from linear (the distribution function method).

    The result is in samples of `reference`. Scaling `other` in time or amplitude does not change it.
    """
    times = []
    for wave in (other, reference):
        size = np.abs(wave) + 1e-9 * np.abs(wave).max() + 1e-30
        area = np.concatenate([[0], np.cumsum(size[1:] + size[:-1])])
        crossing = np.interp(_LEVELS, area / area[-1], np.arange(len(wave)))
        times.append(crossing - crossing.mean())
    slope = times[0] @ times[1] / (times[0] @ times[0])
    return _rms(times[1] - slope * times[0])


def _rms(values: Floats) -> float:
    return float(np.sqrt(values @ values / len(values)))


def difference(reference: Floats, other: Floats) -> Difference:
    one = reference - reference.mean()
    two = other - other.mean()
    return Difference(
        delta=delta(reference, other) * 1000 / RATE,
        nrmse=_rms(other - reference) / float(np.ptp(reference) + 1e-9),
        r=float(one @ two / (np.sqrt((one @ one) * (two @ two)) + 1e-12)),
    )


def p_waves(leads: Floats, span: Span) -> Floats:
    """Return the smoothed P waves, each relative to the line between its ends."""
    return subtract_chord(within(smooth(np.nan_to_num(leads[..., _ATRIAL]), 1.5), span))


def beat_variability(current: Features, placement: Placement, span: Span) -> list[Difference]:
    """Return the difference between the odd and the even beats, for each chest lead."""
    beats = current.rhythm.windows[:, :, _ATRIAL]
    parity = np.cumsum(~np.isnan(beats[:, :, :1]), axis=0) % 2  # each lead's own beats alternate
    halves = (
        np.nan_to_num(quantiles.median(np.where(parity == half, beats, np.nan), axis=0)) for half in (1, 0)
    )
    odd, even = (p_waves(transform(placement.backward, twelve_leads(half))[6:], span) for half in halves)
    return list(map(difference, odd, even))


def changes(
    current: Features, placement: Placement, span: Span, earlier: Floats, earlier_span: Span
) -> tuple[LeadChange, ...]:
    """Return each chest lead's change from `earlier`, a 12-lead beat, after correcting `placement`."""
    now = p_waves(current.corrected_beat(placement)[6:], span)
    length = span[1] - span[0]
    start = (sum(earlier_span) - length) // 2
    smoothed = smooth(np.nan_to_num(earlier[6:, _ATRIAL]), 1.5)
    starts = range(max(0, start - _MAX_SHIFT), max(0, start) + _MAX_SHIFT + 1)
    shifted = subtract_chord(np.array([within(smoothed, (first, first + length)) for first in starts]))
    # Aligned on V4 to V6, so that a change in V1 or V2 is not partly shifted away.
    before = shifted[np.argmin(((shifted - now)[:, 3:] ** 2).sum(axis=(1, 2)))]
    variability = beat_variability(current, placement, span)
    return tuple(
        LeadChange(lead, now[row], before[row], difference(before[row], now[row]), variability[row])
        for row, lead in enumerate(CHEST_LEADS)
        if now[row].any() and before[row].any()
    )


OFFSETS = 10 * np.arange(-5, 6)  # mm
CENTRE = len(OFFSETS) // 2
MEASURES = ("delta", "nrmse", "r")
_GRID = np.stack(np.meshgrid(OFFSETS, OFFSETS[::-1]), axis=-1)  # rows from the top; (left, up)
_MOVES = np.repeat(_GRID[:, :, None], len(CHEST_LEADS), axis=2).astype(float)
_PUBLISHED_VARIABILITY = Difference(delta=0.01, nrmse=0.01, r=0.99)


@dataclass(frozen=True, eq=False)
class ShapeMaps:
    """The beat at each cell of a grid around each chest electrode."""

    beats: Floats  # lead x row x column x sample, in mV at RATE
    p: Span
    variability: list[Difference]  # by lead
    estimated: bool

    @classmethod
    def estimated_for(cls, features: Features | None, placement: Placement = NONE) -> Self:
        """Estimate the maps with the torso model, after correcting for `placement`."""
        if features is None or features.waves.p is None:
            raise TrueLeadError("The maps compare P waves, and no P wave was found.")
        beat = features.corrected_beat(placement)[INDEPENDENT_ROWS]
        p = _extend_p_span(features.waves.p, features.waves.qrs)
        if np.isnan(beat).any():
            raise TrueLeadError("The maps need a usable signal in every lead.")
        beats = np.moveaxis(moved_electrodes.moved_leads(_MOVES) @ beat, 2, 0)
        return cls(beats, p, beat_variability(features, placement, p), estimated=True)

    @classmethod
    def measured_in(cls, measured: MeasuredMap) -> Self:
        """Interpolate the maps from a measured body-surface map."""
        p, to_beat = locate_beat(measured)
        beats = np.moveaxis(measured.moved_leads(_MOVES) @ to_beat, 2, 0)
        return cls(beats, p, [_PUBLISHED_VARIABILITY] * len(CHEST_LEADS), estimated=False)

    @cached_property
    def p_waves(self) -> Floats:
        return p_waves(self.beats, self.p)

    @cached_property
    def values(self) -> Floats:
        """The differences from the centre cell, as (leads, rows, columns, MEASURES)."""
        return np.array(
            [
                [[astuple(difference(grid[CENTRE, CENTRE], wave)) for wave in row] for row in grid]
                for grid in self.p_waves
            ]
        )

    def within_variability(self, lead: int, measure: int) -> np.ndarray:
        """Return which cells differ by no more than the P wave's own variability."""
        excess = self.values[lead, :, :, measure] - astuple(self.variability[lead])[measure]
        return np.asarray(excess >= -1e-9 if MEASURES[measure] == "r" else excess <= 1e-9)

    def rings(self, centimetres: int) -> Floats:
        """Return (leads, cells, MEASURES) for the cells at this distance from the electrode."""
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


def _extend_p_span(p: Span, qrs: Span) -> Span:
    """Extend a P wave towards 100 ms, since a notched one can be delineated without its left atrial half."""
    return p[0], max(p[1], min(p[0] + round(0.1 * RATE), qrs[0] - 3))


def locate_beat(measured: MeasuredMap) -> tuple[Span, Floats]:
    """Return a map's P-wave span, and the matrix that resamples the map to the samples of a Beat."""
    features = extract_features(measured.recording())
    if features is None or features.waves.p is None:
        raise TrueLeadError("The maps compare P waves, and no P wave was found in this map's 12 leads.")
    centre = features.rhythm.times[features.rhythm.cleanest] % measured.period
    times = np.arange(measured.leads.shape[1]) / measured.rate
    targets = (centre + np.arange(-BEFORE, AFTER) / RATE).clip(0, times[-1])
    weights = (1 - np.abs(times[:, None] - targets) * min(RATE, measured.rate)).clip(min=0)
    return _extend_p_span(features.waves.p, features.waves.qrs), weights / weights.sum(axis=0)

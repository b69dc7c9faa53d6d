"""The change in a P wave's shape, by the three measures of Kania et al.

The paper takes a patient's own variability between one-minute averages; here it is between alternate beats.
"""

from dataclasses import dataclass

import numpy as np

from truelead.beats import ranks
from truelead.beats.conditioning import RATE
from truelead.beats.filters import above_chord, smooth
from truelead.beats.measurements import within
from truelead.beats.observation import Observation
from truelead.beats.rhythm import BEFORE, twelve_leads
from truelead.beats.waves import Span
from truelead.ecg.arrays import Floats
from truelead.ecg.leads import CHEST_LEADS
from truelead.ecg.placement import Placement, transform

_LEVELS = np.linspace(0.05, 0.95, 37)
_TIMES_OWN_VARIABILITY = 3.0
_LEAST_NRMSE, _MOST_R = 0.30, 0.5
_LEAST_P = 0.05  # mV
_MOST_SHIFT = 5
_ATRIAL = slice(BEFORE + 50)  # holds any P wave, even when it is shifted onto a longer one


@dataclass(frozen=True)
class Difference:
    delta: float  # ms
    nrmse: float
    r: float


@dataclass(frozen=True, eq=False)
class LeadChange:
    lead: str
    current: Floats
    earlier: Floats
    between_visits: Difference
    between_beats: Difference

    @property
    def is_large(self) -> bool:
        visits, beats = self.between_visits, self.between_beats
        return bool(
            visits.nrmse > max(_LEAST_NRMSE, _TIMES_OWN_VARIABILITY * beats.nrmse)
            and visits.r < _MOST_R
            and visits.delta > beats.delta
            and np.ptp(self.current) + np.ptp(self.earlier) > 2 * _LEAST_P
        )


def delta(reference: Floats, other: Floats) -> float:
    """The distribution function method: how far the time warp between two waves is from a straight line.

    In samples of `reference`. Stretching `other` in time or amplitude does not change it.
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
    one, two = reference - reference.mean(), other - other.mean()
    return Difference(
        delta=delta(reference, other) * 1000 / RATE,
        nrmse=_rms(other - reference) / float(np.ptp(reference) + 1e-9),
        r=float(one @ two / (np.sqrt((one @ one) * (two @ two)) + 1e-12)),
    )


def p_waves(leads: Floats, span: Span) -> Floats:
    """Smoothed, and measured from the line between each wave's ends."""
    return above_chord(within(smooth(np.nan_to_num(leads[..., _ATRIAL]), 1.5), span))


def own_variability(current: Observation, placement: Placement, span: Span) -> list[Difference]:
    """For each chest lead, between the odd beats and the even ones."""
    each = current.rhythm.windows[:, :, _ATRIAL]
    turn = np.cumsum(~np.isnan(each[:, :, :1]), axis=0) % 2  # each lead's own beats alternate
    halves = (np.nan_to_num(ranks.median(np.where(turn == half, each, np.nan), axis=0)) for half in (1, 0))
    odd, even = (p_waves(transform(placement.backward, twelve_leads(half))[6:], span) for half in halves)
    return list(map(difference, odd, even))


def changes(
    current: Observation, placement: Placement, span: Span, earlier: Floats, earlier_span: Span
) -> tuple[LeadChange, ...]:
    """`placement` is undone first; `earlier` is the prior's median beat in 12 leads."""
    now = p_waves(current.corrected_beat(placement)[6:], span)
    length = span[1] - span[0]
    start = (sum(earlier_span) - length) // 2
    smoothed = smooth(np.nan_to_num(earlier[6:, _ATRIAL]), 1.5)
    starts = range(max(0, start - _MOST_SHIFT), max(0, start) + _MOST_SHIFT + 1)
    shifted = above_chord(np.array([within(smoothed, (first, first + length)) for first in starts]))
    # Aligned on V4 to V6, so that a change in V1 or V2 is not partly shifted away.
    before = shifted[np.argmin(((shifted - now)[:, 3:] ** 2).sum(axis=(1, 2)))]
    own = own_variability(current, placement, span)
    return tuple(
        LeadChange(lead, now[row], before[row], difference(before[row], now[row]), own[row])
        for row, lead in enumerate(CHEST_LEADS)
        if now[row].any() and before[row].any()
    )

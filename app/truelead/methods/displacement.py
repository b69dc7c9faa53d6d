"""Displaced chest electrodes, from the shape of the P wave (Kania et al.). A caution, never a verdict.

The paper compares neighbouring points of a 64-electrode map; here the comparison is with an earlier
ECG. Its threshold, the patient's own variability over minutes, is taken between alternate beats
and then raised to the paper's mean change at 5 cm, since P waves also change between visits.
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
from truelead.ecg.leads import CHEST_LEADS, list_in_words
from truelead.ecg.placement import Placement, transform

_LEVELS = np.linspace(0.05, 0.95, 37)
_TIMES_OWN_VARIABILITY = 3.0
_LEAST_NRMSE, _MOST_R = 0.30, 0.5
_STEADY_R = 0.85  # V4 to V6 hardly change with position, so a change there is the atria's own
_LEAST_P = 0.05  # mV
_BIPHASIC = 0.1  # a P wave with an upward part of this share is common in V1, and is not called negative
_OF_V6 = 0.7  # a negative P in V2 counts from this share of V6's, whatever the cart's gain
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


@dataclass(frozen=True)
class Displacement:
    text: str
    caution: bool = False
    changes: tuple[LeadChange, ...] = ()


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


def check(
    current: Observation, placement: Placement, earlier: tuple[Floats, Span | None] | None
) -> Displacement:
    """`placement` is undone first. `earlier` is the prior's 12-lead median beat with its P wave."""
    if current.waves.p is None:
        return Displacement("Electrode position was not checked: there is no P wave.")
    beat = current.corrected_beat(placement)
    if np.isnan(beat[6:8, 0]).any():
        return Displacement("Electrode position was not checked: V1 or V2 is missing.")
    if earlier is None or earlier[1] is None or current.rhythm.beat_counts[3:5].min() < 2:
        return _placed_too_high(beat, current.waves.p, current.waves.qrs)
    changes = _changes(current, placement, beat, current.waves.p, earlier[0], earlier[1])
    moved = [change.lead for change in changes if change.is_large and change.lead in CHEST_LEADS[:2]]
    lateral = [change.between_visits.r for change in changes if change.lead in CHEST_LEADS[3:]]
    if moved and lateral and np.median(lateral) > _STEADY_R:
        text = f"The P wave has changed shape in {list_in_words(moved)} but not in V4 to V6"
        return Displacement(f"{text}: electrodes may be displaced, now or in the prior ECG.", True, changes)
    return Displacement(
        "The P waves show no sign of V1 or V2 having moved since the prior ECG.", False, changes
    )


def _smoothed_chest(beat: Floats) -> Floats:
    return smooth(np.nan_to_num(beat[6:, _ATRIAL]), 1.5)


def _p_waves(beat: Floats, span: Span) -> Floats:
    return above_chord(within(_smoothed_chest(beat), span))


def _changes(
    current: Observation, placement: Placement, beat: Floats, span: Span, earlier: Floats, earlier_span: Span
) -> tuple[LeadChange, ...]:
    now = _p_waves(beat, span)
    length = span[1] - span[0]
    start = (sum(earlier_span) - length) // 2
    smoothed = _smoothed_chest(earlier)
    starts = range(max(0, start - _MOST_SHIFT), max(0, start) + _MOST_SHIFT + 1)
    shifted = above_chord(np.array([within(smoothed, (first, first + length)) for first in starts]))
    # Aligned on V4 to V6, so that a change in V1 or V2 is not partly shifted away.
    before = shifted[np.argmin(((shifted - now)[:, 3:] ** 2).sum(axis=(1, 2)))]
    each = current.rhythm.windows[:, :, _ATRIAL]
    turn = np.cumsum(~np.isnan(each[:, :, :1]), axis=0) % 2  # each lead's own beats alternate
    halves = (np.nan_to_num(ranks.median(np.where(turn == half, each, np.nan), axis=0)) for half in (1, 0))
    odd, even = (_p_waves(transform(placement.backward, twelve_leads(half)), span) for half in halves)
    return tuple(
        LeadChange(
            lead, now[row], before[row], difference(before[row], now[row]), difference(odd[row], even[row])
        )
        for row, lead in enumerate(CHEST_LEADS)
        if now[row].any() and before[row].any()
    )


def _placed_too_high(beat: Floats, p: Span, qrs: Span) -> Displacement:
    v1, v2, *_, v6 = _p_waves(beat, p)
    if not (_is_negative(v1) and v6.max() > -v6.min()):  # an ectopic atrial rhythm is negative in V6 too
        return Displacement("No sign of V1 and V2 placed too high.")
    if _is_negative(v2) and -v2.min() > _OF_V6 * np.ptp(v6):
        sign = f"P is negative in V2 ({v2.min():.2f} mV)".replace("-", "−")
    elif _is_rsr(within(beat[6], qrs)) and _is_rsr(within(beat[7], qrs)):
        sign = "an rSr′ in V1 and V2 follows a negative P"
    else:
        return Displacement("No sign of V1 and V2 placed too high.")
    return Displacement(f"V1 and V2 may be placed too high: {sign}.", True)


def _is_negative(p: Floats) -> bool:
    return bool(p.min() < -_LEAST_P and p.max() < -_BIPHASIC * p.min())


def _is_rsr(qrs: Floats) -> bool:
    s = int(np.argmin(qrs))
    narrow = len(qrs) < 0.12 * RATE  # a wide one is bundle branch block
    return bool(
        narrow
        and qrs[: s + 1].max() > 0.04
        and 0.08 < qrs[s:].max() < -qrs[s]
        and qrs[-1] < 0.7 * qrs[s:].max()
    )

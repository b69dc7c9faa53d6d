"""Compare an ECG with an earlier one of the same patient (Krasteva, Jekova and Schmid 2019).

As published, each placement is corrected and the median beats are compared by RMS error, peak error and
correlation. Visits differ far more than the paper's recordings from one sitting, so those three are only
displayed. The verdict uses `mismatches`, which allow for a change of gain and weigh P, QRS and T separately.
They also compare the differences between chest leads: electrodes that sit elsewhere at another visit change
neighbouring leads alike, whereas a reversal does not.

Beats are (8 independent leads, samples), in mV at RATE.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from truelead.ecg.arrays import Floats
from truelead.ecg.leads import ALL_FROM_INDEPENDENT, INDEPENDENT_ROWS, NINE_FROM_INDEPENDENT
from truelead.ecg.patterns import NONE, PATTERNS
from truelead.ecg.placement import Placement
from truelead.signal.filters import smooth, subtract_chord
from truelead.signal.median_beat import BEFORE

WINDOW = slice(BEFORE - 70, BEFORE + 105)
_SEGMENTS = (
    slice(BEFORE - 65, BEFORE - 16),
    slice(BEFORE - 16, BEFORE + 20),
    slice(BEFORE + 20, BEFORE + 100),
)
_MAX_SHIFT = 8
_NINE = NINE_FROM_INDEPENDENT.astype(np.float32)
_MIN_DIFFERENCE = 0.03  # share of a wave's power by which two visits differ at the very least
_MIN_POWER = 0.01  # of the mean lead's; two flat leads agree, whatever their noise
_UNKNOWN_MISMATCH = np.log(0.1)  # a usual one, so that hiding a lead neither helps nor harms a placement
_CHEST = _NINE[3:]
_GROUPS: tuple[Floats, ...] = (
    _NINE[:3],
    _CHEST,
    ALL_FROM_INDEPENDENT[3:6],
    _CHEST[1:] - _CHEST[:-1],
    _CHEST[2:] - _CHEST[:-2],
)
_GROUPED_LEADS = np.vstack(_GROUPS).astype(np.float32)
_GROUP_MEANS = np.repeat(np.diag([1 / len(group) for group in _GROUPS]), list(map(len, _GROUPS)), axis=0)
MISMATCHES = (len(_SEGMENTS) + 1, len(_GROUPS))  # P, QRS, T and the slope of the QRS, by group of leads


@dataclass(frozen=True)
class Match:
    """The paper's three measures for one placement, averaged over leads."""

    placement: Placement
    rms_error: float  # µV
    peak_error: float
    correlation: float


def align_to(earlier: Floats, current: Floats) -> Floats:
    """Return the earlier beat shifted onto the current one, by spatial velocity, which reversals preserve."""

    def envelope(beat: Floats) -> Floats:
        speed: Floats = np.linalg.norm(np.diff(smooth(_NINE @ beat[:, : BEFORE + 50], 1.5), axis=1), axis=0)
        return speed

    search = slice(BEFORE - 30 - _MAX_SHIFT, BEFORE + 30 + _MAX_SHIFT)
    fit = np.correlate(envelope(earlier)[search], envelope(current)[BEFORE - 30 : BEFORE + 30])
    samples = np.arange(earlier.shape[1]) + int(np.argmax(fit)) - _MAX_SHIFT
    return earlier[:, samples.clip(0, earlier.shape[1] - 1)]


@cache
def _comparison_matrices(placements: tuple[Placement, ...]) -> tuple[Floats, Floats]:
    """Return each placement's matrices for the current beat and for the earlier one.

    A lost lead is compared as recorded, with what that placement would have made of the earlier beat. Leaving
    it out would favour the placements that lose a lead.
    """
    backward = np.array([placement.backward[INDEPENDENT_ROWS] for placement in placements], np.float32)
    forward = np.array([placement.forward[INDEPENDENT_ROWS] for placement in placements], np.float32)
    lost = np.isnan(backward)
    unchanged = np.eye(len(INDEPENDENT_ROWS), dtype=np.float32)
    return np.where(lost, unchanged, backward), np.where(lost, forward, unchanged)


def rank_placements(current: Floats, earlier: Floats, also: Placement = NONE) -> tuple[Match, ...]:
    """Return every correctable pattern, the closest first.

    A faulty lead is zero in either beat, and ignored.
    """
    placements = tuple(
        placement for placement in dict.fromkeys((NONE, *PATTERNS, also)) if placement.correctable
    )
    current_matrices, earlier_matrices = _comparison_matrices(placements)
    corrected = current_matrices @ current[:, WINDOW]
    target = earlier_matrices @ earlier[:, WINDOW]
    known = corrected.any(axis=2) & target.any(axis=2)
    error = corrected - target
    one, other = (beat - beat.mean(axis=2, keepdims=True) for beat in (corrected, target))
    correlation = (one * other).sum(axis=2) / np.sqrt((one**2).sum(axis=2) * (other**2).sum(axis=2) + 1e-24)
    per_lead = (1000 * np.sqrt((error**2).mean(axis=2)), 1000 * np.abs(error).max(axis=2), correlation)
    means = [((values * known).sum(axis=1) / known.sum(axis=1)).tolist() for values in per_lead]
    return tuple(sorted(map(Match, placements, *means), key=lambda match: match.rms_error))


def paired_waves(current: Floats, earlier: Floats) -> list[tuple[Floats, Floats]]:
    """Return the smoothed P, QRS and T waves, each as a pair (current, earlier)."""
    both = smooth(np.concatenate([current, earlier])[:, : WINDOW.stop + 3], 1.5)
    p, qrs, t = (both[:, segment] for segment in _SEGMENTS)
    return [(wave[: len(current)], wave[len(current) :]) for wave in (subtract_chord(p), qrs, t)]


def mismatches(current: Floats, earlier: Floats, placements: Floats) -> Floats:
    """Return how badly the earlier beat fits under each of `placements` (n, 8, 8), as (n, *MISMATCHES).

    The groups are I to III, the chest leads, the augmented leads, and the differences between chest leads
    that are one and two places apart.
    """
    waves = paired_waves(current, earlier)
    waves.append((np.diff(waves[1][0]), np.diff(waves[1][1])))
    by_group: Floats = _unexplained(waves, _GROUPED_LEADS, placements) @ _GROUP_MEANS
    return by_group


def lead_mismatches(current: Floats, earlier: Floats, placements: Floats) -> Floats:
    """Return the mismatch of P, QRS and T in I to III and V1 to V6, as (n, 3 waves, 9 leads)."""
    return _unexplained(paired_waves(current, earlier), _NINE, placements)


def _unexplained(waves: list[tuple[Floats, Floats]], leads: Floats, placements: Floats) -> Floats:
    """Return the log of each wave's unexplained fraction in each of `leads`, as (n, waves, leads).

    `leads` are rows of weights, and start with the nine standard ones. All share one gain, since their
    relative amplitudes show which arm the neutral was on.
    """
    to_leads = leads @ placements
    flat = to_leads.reshape(-1, 8)  # one large product is far faster than many small ones
    # A lead that is faulty in either recording takes no part.
    faulty_now, faulty_then = (~qrs.any(axis=1) for qrs in waves[1])
    known = ~(np.abs(leads[:, faulty_now]) > 0.9).any(axis=1)
    known = known & ~(np.abs(to_leads[:, :, faulty_then]) > 0.9).any(axis=2)
    nine = slice(len(_NINE))
    by_wave = []
    for current_wave, earlier_wave in waves:
        recorded = leads @ current_wave
        expected_power = (
            np.einsum("ij,ij->i", flat @ (earlier_wave @ earlier_wave.T), flat).reshape(known.shape) * known
        )
        shared = np.einsum("nij,ij->ni", to_leads, recorded @ earlier_wave.T) * known
        recorded_power = (recorded**2).sum(axis=1) * known
        power = recorded_power[:, nine].mean(axis=1, keepdims=True)
        gain = np.sqrt(power / (expected_power[:, nine].mean(axis=1, keepdims=True) + 1e-12))
        total = recorded_power + gain**2 * expected_power
        floor = _MIN_POWER * power + 1e-12
        by_lead = np.log((total - 2 * gain * shared).clip(min=0) / (total + floor) + _MIN_DIFFERENCE)
        by_wave.append(np.where(known, by_lead, _UNKNOWN_MISMATCH))
    return np.stack(by_wave, axis=1)

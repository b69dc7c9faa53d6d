"""Detecting two copies of the same heartbeats, such as an ECG and its printout."""

import numpy as np

from truelead.ecg.arrays import Floats
from truelead.ecg.leads import CHEST_LEADS, INDEPENDENT_ROWS, LEADS
from truelead.ecg.recording import Recording

_RATE = 250  # Hz, at which they are compared
_SECONDS = 12
_PIECE_S = 2
_SLOPE = 5  # samples; a slope over 20 ms is blind to the filters of a display
_MIN_CORRELATION = 0.98
_MAX_JITTER_S = 0.012
_MIN_COINCIDING = 0.85  # a beat that a column cuts is timed badly
_MAX_UNEXPLAINED = 0.01  # of the power


def is_same_recording(one: Recording, other: Recording) -> bool:
    """Return True if one is a copy, an export, a printout or a correction of the other."""
    moves = [[step.displacement for step in ecg.history if step.displacement] for ecg in (one, other)]
    if moves[0] != moves[1]:  # simulated electrode positions stand for another visit
        return False
    # A corrected printout may be a median beat, which has no rhythm to compare.
    is_derived = any(step.action == "averaged" for ecg in (one, other) for step in ecg.history)
    return (is_derived and one.recorded_at == other.recorded_at) or same_beats(one, other)


def same_beats(one: Recording, other: Recording) -> bool:
    """Return True if both hold the same heartbeats, however their cables were placed.

    Two separate recordings differ in the spacing of their beats, so no time shift makes them match.
    """
    ours, theirs = ([_slopes(recording, lead) for lead in CHEST_LEADS] for recording in (one, other))
    if sum(map(_match, ours, theirs)) > len(CHEST_LEADS) // 2:
        return True
    if one.in_stretches or other.in_stretches:  # a corrected printout has its segments under other names
        return sum(any(_match(lead, twin) for twin in theirs) for lead in ours) > len(CHEST_LEADS) // 2
    return _is_rewired(one, other)


def same_rhythm(one: Floats, other: Floats) -> bool:
    """Return True if, at some time shift, nearly all beats coincide. Both are the seconds of each QRS."""
    fewer, more = sorted((one[one < _SECONDS], other[other < _SECONDS]), key=len)
    lags = np.subtract.outer(fewer, more)
    coinciding = (np.abs(lags - lags.reshape(-1, 1, 1)) < _MAX_JITTER_S).any(axis=2).sum(axis=1)  # by shift
    return bool(coinciding.max(initial=0) >= _MIN_COINCIDING * len(fewer))


def _match(one: Floats, other: Floats) -> bool:
    shorter, longer = sorted((one, other), key=len)
    piece = _PIECE_S * _RATE
    if len(shorter) < piece:
        return False
    # All of a printout's segment is used except its ends, since a longer one is more specific.
    margin = min(_RATE // 5, (len(shorter) - piece) // 2)
    return _best_correlation(shorter[margin : len(shorter) - margin], longer) > _MIN_CORRELATION


def _is_rewired(one: Recording, other: Recording) -> bool:
    """Return True if the leads of one are mixtures of the other's, sample for sample."""
    if (one.rate, one.length) != (other.rate, other.length):
        return False
    step = max(1, round(one.rate * _SLOPE / _RATE))
    ours, theirs = (
        np.nan_to_num(np.diff(recording.signals[INDEPENDENT_ROWS, : round(_SECONDS * one.rate) : step]))
        for recording in (one, other)
    )
    if ours.shape[1] < _PIECE_S * _RATE // _SLOPE:
        return False
    for known, wanted in ((ours, theirs), (theirs, ours)):  # a reversal of the neutral cable loses a lead
        mixture = np.linalg.lstsq(known @ known.T, known @ wanted.T, rcond=None)[0]
        if ((wanted - mixture.T @ known) ** 2).sum() < _MAX_UNEXPLAINED * (wanted**2).sum():
            return True
    return False


def _slopes(recording: Recording, lead: str) -> Floats:
    samples = recording.signals[LEADS.index(lead), : round(_SECONDS * recording.rate)]
    known = np.flatnonzero(~np.isnan(samples))
    if not known.size:
        return np.empty(0)
    times = known / recording.rate
    even = np.interp(np.arange(times[0], times[-1], 1 / _RATE), times, samples[known])
    slopes: Floats = even[_SLOPE:] - even[:-_SLOPE]
    return slopes


def _best_correlation(piece: Floats, whole: Floats) -> float:
    energy = np.append(0, np.cumsum(whole**2))
    powers = (energy[len(piece) :] - energy[: -len(piece)]).clip(min=1e-9 * energy[-1])  # at each shift
    return float((np.correlate(whole, piece) / np.sqrt(powers * (piece @ piece) + 1e-24)).max())

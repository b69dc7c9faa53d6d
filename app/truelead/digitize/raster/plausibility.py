"""Check an image's paper speed, and that its pages belong together, against the durations of its waves."""

from collections.abc import Iterable

import numpy as np
from scipy import ndimage

from truelead.ecg.arrays import Floats
from truelead.ecg.segments import patterns

_MIN_S = 1.2  # of a segment in which beats are measured
# Of the geometric mean of the durations, with the first counted twice. On training rows, 99% lie between
# these, and nine in ten of those that are read at half or twice their speed lie outside.
_MIN_PACE = 0.19
_MAX_PACE = 0.44
_USUAL_SPEED = 25
# Seconds from the QRS to the T peak. A slow rhythm prolongs it far less than a wrong speed does.
_MAX_TO_T = 0.38
_MAX_TO_T_WITH_PULSE = 0.45
_MAX_CHANGE = 1.15  # from the longest RR on one page to the shortest on another


def is_plausible(signals: Floats, rate: float, speed: float, *, has_pulse: bool) -> bool:
    """Return True if the waves' durations are plausible at this paper speed.

    Tachycardia is far more common than slow paper, so short durations cast doubt only on a high speed. A
    calibration pulse leaves little doubt, except that one of 100 ms at 50 mm/s looks like the usual one.
    """
    if np.isnan(durations := _durations(signals, rate)).all(axis=0).any():
        return True
    interval, qrs, to_t = np.nanmedian(durations, axis=0)
    pace = (interval**2 * qrs * to_t) ** 0.25
    if pace > _MAX_PACE:
        return bool(to_t < (_MAX_TO_T_WITH_PULSE if has_pulse else _MAX_TO_T))
    return bool(pace > _MIN_PACE or has_pulse or speed <= _USUAL_SPEED)


def rates_differ(pages: Iterable[Floats], rate: float) -> bool:
    """Return True if the pages show different heart rates. Irregular rhythms pass: their RRs overlap."""
    intervals = [_durations(signals, rate)[:, 0] for signals in pages]
    known = [measured for interval in intervals if (measured := interval[~np.isnan(interval)]).size > 1]
    return bool(known and max(map(min, known)) > _MAX_CHANGE * min(map(max, known)))


def _durations(signals: Floats, rate: float) -> Floats:
    """Return (beat, 3): the rough RR interval, QRS duration and QRS-to-T-peak time, in seconds."""
    durations = []
    for rows, known in patterns(~np.isnan(signals)):
        if len(rows) >= 2 and known.sum() > _MIN_S * rate:
            durations += _measure_beats(signals[rows][:, known], rate)
    return np.reshape(durations, (-1, 3))


def _measure_beats(leads: Floats, rate: float) -> list[tuple[float, float, float]]:
    """Return the three durations of each beat in simultaneous leads."""
    steepness = np.linalg.norm(ndimage.gaussian_filter1d(leads, 0.006 * rate, order=1), axis=0)
    bursts = ndimage.gaussian_filter1d(steepness**2, 0.03 * rate)
    is_peak = bursts == ndimage.maximum_filter1d(bursts, round(0.4 * rate))
    peaks = np.flatnonzero(is_peak & (bursts > 0.3 * bursts.max()))
    smooth = ndimage.gaussian_filter1d(leads - np.median(leads, axis=1, keepdims=True), 0.02 * rate)
    size = np.linalg.norm(smooth, axis=0)
    reach = round(0.18 * rate)
    durations = []
    for peak, interval in zip(peaks, np.diff(peaks, append=np.nan), strict=True):
        around = steepness[max(0, peak - reach) : peak + reach]
        steep = np.flatnonzero(around > 0.3 * around.max())
        width = int(np.ptp(steep))
        start = peak + width // 2 + round(0.06 * rate)
        after = size[start : peak + round(min(0.9 * rate, 0.65 * np.nan_to_num(interval, nan=2 * rate)))]
        is_whole = after.size and (not np.isnan(interval) or len(after) > 0.2 * rate)
        to_t = start + np.argmax(after) - peak if is_whole else np.nan
        durations.append((interval / rate, width / rate, to_t / rate))
    return durations

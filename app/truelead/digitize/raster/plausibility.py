"""Determine an image's speed and gain, and check the result against the waveforms.

The doctor's values come first, then the printed ones, the calibration pulse's, and the standard ones.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from truelead.digitize.page import Answers, Page
from truelead.digitize.page_scale import GAIN, SPEED, stated_values
from truelead.ecg.arrays import Floats
from truelead.ecg.segments import patterns

_MIN_S = 1.2  # of a segment in which beats are measured
# Of the geometric mean of the durations, with the first counted twice. On training rows, 99% lie between
# these, and nine in ten of those that are read at half or twice their speed lie outside.
_MIN_PACE = 0.19
_MAX_PACE = 0.44
_USUAL_SPEED = 25
_MAX_CHANGE = 1.15  # from the longest RR on one page to the shortest on another


def is_plausible(signals: Floats, rate: float, speed: float) -> bool:
    """Return True if the waves' durations are plausible at this paper speed.

    Tachycardia is far more common than slow paper, so short durations cast doubt only on a high speed.
    """
    if np.isnan(durations := _durations(signals, rate)).all(axis=0).any():
        return True
    interval, qrs, to_t = np.nanmedian(durations, axis=0)
    pace = (interval**2 * qrs * to_t) ** 0.25
    return bool(pace < _MAX_PACE and (pace > _MIN_PACE or speed <= _USUAL_SPEED))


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


_PULSE_S = 0.2


@dataclass(frozen=True)
class ResolvedScale:
    """An image's speed and gain, and how well they are supported."""

    answers: Answers
    remark: str  # on what had to be assumed
    speed_is_sure: bool  # the doctor gave it, or the print and the pulse agree on it
    gain_is_disputed: bool  # the print and the pulse disagree


def resolve_scale(pages: Sequence[Page], given: Answers) -> ResolvedScale:
    """Choose the speed and gain, and update the pages' pulses and phrases to agree with them."""
    pulses = [pulse for page in pages for pulse in page.pulses]
    width, height = np.median([(pulse.width, pulse.height) for pulse in pulses] or [(0, 0)], axis=0).tolist()
    speeds, gains = (
        sorted({value for page in pages for value in stated_values(pattern, page)})
        for pattern in (SPEED, GAIN)
    )
    stated_speed = given.speed or (speeds[0] if len(speeds) == 1 else None)
    # A pulse of 5 mm is as well 100 ms at 50 mm/s, so the waves must bear such a speed out.
    by_pulse = next((usual for usual in (25.0, 50.0) if abs(width / usual - _PULSE_S) < 0.025), None)
    speed = stated_speed or by_pulse
    is_sure = bool(given.speed) or speeds == [by_pulse]
    disputed = bool(gains and pulses and not given.gain) and not any(
        pulse.height in gains for pulse in pulses
    )
    gain = given.gain or height or max(gains, default=0)
    for page in pages:
        times = gain / height if pulses else 1
        page.pulses = [
            replace(pulse, height=pulse.height * times, step=pulse.step and pulse.step * times)
            for pulse in page.pulses
        ]
        # Only a second gain tells more than the pulses do: it is the chest leads'.
        has_chest_gain = not given.gain and len(gains) == 2 and all(pulse.height in gains for pulse in pulses)
        page.phrases = [phrase for phrase in page.phrases if has_chest_gain and GAIN.search(phrase.text)]
    guessed = [text for text, known in (("25 mm/s", speed), ("10 mm/mV", gain)) if not known]
    remark = (
        f"Assumed {' and '.join(guessed)}; no printed value or calibration pulse confirms this."
        if guessed
        else ""
    )
    return ResolvedScale(Answers(speed=speed or 25.0, gain=gain or 10.0), remark, is_sure, disputed)

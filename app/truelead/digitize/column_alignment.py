"""Realign the columns of a page whose position does not give their time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from truelead.digitize import rhythm_strips, time_axis
from truelead.digitize.time_axis import RATE, PanelSignal, Starts
from truelead.ecg.arrays import Floats
from truelead.ecg.segments import runs, span

_MAX_LAG = round(0.2 * RATE)  # samples
_MIN_LAG = 3  # samples
_MAX_RELATIVE_ERROR = 0.15  # what may differ, of its size
_MAX_BEAT, _MIN_RECORDING, _SAME_PLACE = (round(seconds * RATE) for seconds in (1.7, 1.0, 0.06))


def align_to_strip(leads: Sequence[PanelSignal], strips: Sequence[PanelSignal], starts: Starts) -> Starts:
    """Return column starts that match the rhythm strip.

    Some programs space their columns more narrowly or widely than the time between them.
    """
    columns = time_axis.group_columns(leads)
    firsts = [starts[column[0]] for column in columns]
    if not strips or len(set(firsts)) < max(2, len(columns)):
        return starts
    exact = [strip for strip in strips if strip.panel.page.is_vector]  # in an image, skew passes for a lag
    repeated = {match.strip: match.lead.lead for match in rhythm_strips.matching_strips(exact, starts)}
    lags = [
        lag / number
        for number, column in enumerate(columns[1:], 1)
        for strip in exact
        if (lag := _lag(column, firsts[number], strip, strip.lead or repeated.get(strip, ""))) is not None
    ]
    # Without a lead to compare, the columns may still be meant to share the strip's time equally.
    drift = float(np.median(lags)) if lags else len(strips[0].samples) / len(columns) - firsts[1]
    moved = starts | {
        signal: starts[signal] + round(number * drift)
        for number, column in enumerate(columns)
        for signal in column
    }
    if not _MIN_LAG <= abs(drift) <= _MAX_LAG:
        return starts
    before, after = (rhythm_strips.agreement(columns, candidate, strips[0]) for candidate in (starts, moved))
    return moved if lags or after > before + 0.02 else starts


def _lag(column: list[PanelSignal], start: int, strip: PanelSignal, lead: str) -> int | None:
    """Return the samples by which the strip lags a column, if the column has or can derive its lead."""
    samples = time_axis.lead_in_column(column, lead)
    if samples is None or start < _MAX_LAG or (length := len(samples)) < RATE:
        return None
    samples = samples[: length - _MAX_LAG]  # the last column ends with the strip
    around = strip.samples[start - _MAX_LAG : start + length]
    known = ~np.isnan(samples)
    if len(around) < len(samples) + _MAX_LAG or not known.any():
        return None
    errors = np.nan_to_num(
        (sliding_window_view(around, len(samples)) - samples)[:, known].std(axis=1), nan=np.inf
    )
    return (
        int(errors.argmin()) - _MAX_LAG if errors.min() < _MAX_RELATIVE_ERROR * samples[known].std() else None
    )


def align_averaged_beats(leads: Sequence[PanelSignal]) -> list[PanelSignal] | None:
    """Return the leads of a page of averaged beats, aligned in time; None for any other page.

    Each column has one beat, and the columns either stand well apart or have it at the same offset.
    """
    columns = time_axis.group_columns(leads)
    if len(columns) < 2 or sum(map(len, columns)) < len(leads):
        return None
    if max(np.count_nonzero(~np.isnan(lead.samples)) for lead in leads) > _MAX_BEAT:
        return None
    columns = [_trim_start(column) for column in columns]
    beats = [_find_beats(column) for column in columns]
    if any(len(column_beats) != 1 for column_beats in beats):
        return None
    places = np.concatenate(beats)
    first = columns[0][0]
    second = columns[1][0]
    pitch = (second.panel.left - first.panel.left) / first.per_second * RATE
    if np.ptp(places) <= _SAME_PLACE:
        delays = np.zeros(len(columns), int)
    elif len(first.samples) < 0.75 * pitch:
        delays = places.max() - places
    else:
        return None
    pairs = [(signal, int(delay)) for column, delay in zip(columns, delays, strict=True) for signal in column]
    length = max(_MIN_RECORDING, *(delay + len(signal.samples) for signal, delay in pairs))
    return [_pad(signal, delay, length) for signal, delay in pairs]


def _trim_start(column: list[PanelSignal]) -> list[PanelSignal]:
    """Return a column without the blank samples that all its leads start with."""
    blank = min(span(signal.samples)[0] for signal in column)
    return [_shift(signal, blank, signal.samples[blank:]) for signal in column]


def _pad(signal: PanelSignal, before: int, length: int) -> PanelSignal:
    """Extend the baseline at both ends, since leads of unequal length would count as faulty."""
    return _shift(
        signal, -before, np.pad(signal.samples, (before, length - before - len(signal.samples)), "edge")
    )


def _shift(signal: PanelSignal, by: int, samples: Floats) -> PanelSignal:
    panel = replace(signal.panel, left=signal.panel.left + by / RATE * signal.per_second)
    return replace(signal, panel=panel, samples=samples)


def _find_beats(column: list[PanelSignal]) -> list[int]:
    """Return the middle sample of each QRS complex."""
    length = min(len(signal.samples) for signal in column)
    slopes = np.nan_to_num(np.diff([signal.samples[:length] for signal in column], axis=1))
    if length < 4 * _SAME_PLACE:
        return []
    activity = np.convolve((slopes**2).sum(axis=0), np.hanning(3 * _SAME_PLACE), "same")
    return [(start + stop) // 2 for start, stop in runs(activity > 0.35 * activity.max())]

"""Match rhythm strips to their leads, and use them to time the columns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from truelead.digitize import time_axis
from truelead.digitize.labels import OTHER, lead_in_label
from truelead.digitize.panels import Panel
from truelead.digitize.time_axis import RATE, TIMINGS, PanelSignal, Starts
from truelead.ecg.arrays import Floats
from truelead.ecg.segments import beat_likeness

# What may differ between a lead and its rhythm strip, of their size.
_MAX_ERROR = 0.3
_MAX_TRACED_ERROR = 0.5
_MAX_DERIVED_ERROR = 0.8  # a small lead that is derived from large ones has their errors
_MAX_SHAPE_ERROR = 0.35  # in one beat
_MIN_LIKENESS = 0.55  # of the QRS timing in a column and in a strip: about 50 ms apart
_MAX_SKEW = round(0.08 * RATE)  # samples by which a row of an image may lie beside its place
_BEAT = round(0.1 * RATE), round(0.3 * RATE)  # samples before and after the steepest point
_MIN_STEP = 0.04  # mV in 10 ms, at a QRS
_BASELINE = round(0.6 * RATE)  # samples over which wander is measured
_SEAM = round(0.3 * RATE)


class Match(NamedTuple):
    """A rhythm strip that repeats a lead."""

    lead: PanelSignal
    strip: PanelSignal
    error: float  # relative to the lead's size


def _errors(samples: Floats, within: Floats, min_shared: float) -> Floats:
    """Return the relative error of `samples` at each offset `within` another signal, at any level.

    It is infinite where gaps leave less than the fraction `min_shared` of the samples to compare.
    """
    known, others_known = (1.0 - np.isnan(values) for values in (samples, within))
    own, others = np.nan_to_num(samples), np.nan_to_num(within)
    counts = np.correlate(others_known, known)
    sums = np.correlate(others, known) - np.correlate(others_known, own)
    squares = (
        np.correlate(others**2, known) - 2 * np.correlate(others, own) + np.correlate(others_known, own**2)
    )
    mean = sums / counts.clip(1)
    square = squares / counts.clip(1)
    errors = np.sqrt((square - mean**2).clip(0)) / (np.nanstd(samples) + 0.005)
    return np.where(counts > min_shared * known.sum(), errors, np.inf)


def _without_wander(samples: Floats) -> Floats:
    sums, counts = (
        np.convolve(values, np.ones(min(_BASELINE, len(samples))), "same")
        for values in (np.nan_to_num(samples), ~np.isnan(samples))
    )
    steady: Floats = samples - sums / counts.clip(1)
    return steady


def _compare(samples: Floats, strip: PanelSignal, start: int) -> tuple[float, int]:
    """Return the relative error between a lead and the strip from `start` on, and the strip's lag.

    In an image the two rows may be slightly out of step, and their baselines bent differently.
    """
    samples = samples[: max(0, len(strip.samples) - start)]
    if len(samples) <= RATE / 2 or np.isnan(samples).all():
        return np.inf, 0
    if strip.panel.page.is_vector:
        return float(_errors(samples, strip.samples[start : start + len(samples)], 0)[0]), 0
    padded = np.pad(strip.samples, _MAX_SKEW, constant_values=np.nan)
    around = padded[start : start + len(samples) + 2 * _MAX_SKEW]
    errors = _errors(_without_wander(samples), _without_wander(around), 0.6)
    return float(errors.min()), int(errors.argmin()) - _MAX_SKEW


def matching_strips(strips: Sequence[PanelSignal], starts: Starts) -> list[Match]:
    """Return the strips that repeat a lead at that lead's time."""
    matches = []
    for strip in strips:
        compared = [
            (_compare(lead.samples, strip, start)[0], lead)
            for lead, start in starts.items()
            if strip.lead in ("", lead.lead) and len(strip.samples) > len(lead.samples)
        ]
        if compared:
            error, lead = min(compared, key=lambda entry: entry[0])
            if strip.panel.page.is_vector:
                is_repeated = error < _MAX_ERROR
            else:  # a regular rhythm from another time may fit one column, but hardly all of them
                is_repeated = error < _MAX_TRACED_ERROR and _beats_coincide(strip, starts)
            matches += [Match(lead, strip, error)] if is_repeated else []
    return matches


def _beats_coincide(strip: PanelSignal, starts: Starts) -> bool:
    """Return True if every column has its QRS complexes where the strip does."""
    return all(
        qrs_likeness([lead.samples for lead in column], [strip.samples[starts[column[0]] :]]) > _MIN_LIKENESS
        for column in time_axis.group_columns(list(starts))
    )


def qrs_likeness(one: Sequence[Floats], other: Sequence[Floats]) -> float:
    """Return how well the QRS complexes of two groups of leads coincide, up to 1; also 1 without any.

    The energy shows that despite noise, and the capped speed despite a broad QRS or a spike.
    """
    if (by_energy := beat_likeness(one, other, RATE)) is None:
        return 1.0
    length = min(map(len, [*one, *other]))
    first, second = (_qrs_envelope([samples[:length] for samples in leads]) for leads in (one, other))
    return max(by_energy, float(np.corrcoef(first, second)[0, 1]))


def repetition(panels: Sequence[Panel]) -> float:
    """Return how exactly any strip repeats a lead directly above it, from 0 to 1."""
    if len({panel.columns for panel in panels if panel.name != OTHER}) < 2:
        return 0
    leads, strips = time_axis.split_strips([time_axis.sample_panel(panel, 25, 10) for panel in panels])
    starts = time_axis.column_starts(time_axis.group_columns(leads), "by place")
    return max((1 - match.error / _MAX_TRACED_ERROR for match in matching_strips(strips, starts)), default=0)


def agreement(columns: list[list[PanelSignal]], starts: Starts, strip: PanelSignal) -> float:
    """Return how well the columns' QRS complexes coincide with the strip's."""
    return sum(
        beat_likeness([signal.samples for signal in column], [strip.samples[starts[column[0]] :]], RATE) or 0
        for column in columns
    )


def find_starts(leads: Sequence[PanelSignal], strips: Sequence[PanelSignal]) -> Starts:
    """Return the first sample of each lead, under the column timing that best fits the rhythm strips."""
    columns = time_axis.group_columns(leads)
    options = {timing: time_axis.column_starts(columns, timing) for timing in TIMINGS}
    if strips and not leads[0].panel.page.is_vector:
        options["same"] = _in_step(columns)
    matches = {timing: matching_strips(strips, starts) for timing, starts in options.items()}
    repeating = (match.strip for matched in matches.values() for match in matched)
    if guide := next((strip for strip in repeating if np.nanstd(strip.samples) > 0.02), None):
        fits = {
            timing: len(matches[timing]) + agreement(columns, options[timing], guide) for timing in TIMINGS
        }
        chosen = next(timing for timing in TIMINGS if fits[timing] > max(fits.values()) - 0.02)
    else:
        chosen = time_axis.timing_without_strip(columns)
    stated = {lead: round(lead.panel.start * RATE) for lead in leads if lead.panel.start is not None}
    return options[chosen] | stated


def _in_step(columns: list[list[PanelSignal]]) -> Starts:
    """Return the starts of an image's simultaneous columns, whose edges give them too roughly."""
    first = columns[0]
    lags = []
    for column in columns:
        derived = time_axis.lead_in_column(column, first[0].lead)
        if derived is None:
            reference = replace(first[0], samples=_qrs_envelope([lead.samples for lead in first]))
            lags.append(_compare(_qrs_envelope([lead.samples for lead in column]), reference, 0)[1])
        else:
            lags.append(_compare(derived, first[0], 0)[1])
    return {lead: lag - min(lags) for column, lag in zip(columns, lags, strict=True) for lead in column}


def _qrs_envelope(leads: Sequence[Floats]) -> Floats:
    """Return the speed of simultaneous leads, capped because the QRS is fastest at another time in each."""
    length = min(map(len, leads))
    slopes = np.nan_to_num([samples[6:length] - samples[: length - 6] for samples in leads])
    speed = np.convolve(np.linalg.norm(slopes, axis=0), np.hanning(15), "same")
    envelope: Floats = np.minimum(speed / (speed.max() + 1e-9), 0.4)
    return envelope


def spliced(match: Match, starts: Starts) -> PanelSignal:
    """Return an image's strip in step with the columns that show or can derive its lead.

    Over those columns it takes their samples. They were traced side by side, so they agree with each other
    better than with a strip further down the page.
    """
    strip = match.strip
    numbers = np.arange(len(strip.samples))
    given = np.full(len(numbers), np.nan)
    parts = []
    lags = []
    for column in time_axis.group_columns(list(starts)):
        start = starts[column[0]]
        if (samples := time_axis.lead_in_column(column, match.lead.lead)) is not None:
            error, lag = _compare(samples, strip, start)
            if error < _MAX_DERIVED_ERROR or match.lead in column:
                given[start : start + len(samples)] = samples[: len(numbers) - start]
                parts.append((start, start + len(samples)))
                lags.append(lag)
    shifts = np.interp(numbers, np.mean(parts, axis=1), lags)
    samples = np.interp(numbers + shifts, numbers, strip.samples, np.nan, np.nan)
    # Each column has a baseline of its own, which must not leave a step where it meets the strip.
    differences = samples - given
    seams = []
    for start, stop in parts:
        if (shared := start + np.flatnonzero(~np.isnan(differences[start:stop]))).size:
            given[start:stop] += np.median(differences[shared])
            seams += [shared[:_SEAM], shared[-_SEAM:]]
    if seams:
        steps = [np.median((given - samples)[seam]) for seam in seams]
        samples += np.interp(numbers, [seam.mean() for seam in seams], steps)
    samples = np.where(np.isnan(given), samples, given)
    panel = replace(strip.panel, left=strip.panel.left + lags[-1] / RATE * strip.per_second)
    return replace(strip, panel=panel, samples=samples)


def lead_of_separate_strip(strip: PanelSignal, leads: Sequence[PanelSignal]) -> PanelSignal | None:
    """Return the lead that a strip from another time shows.

    That is the lead of its label, or II if the label cannot be read. Unless the label is certain, their beats
    must have the same shape: a strip under a wrong name would outvote the lead's own beats.
    """
    panel = strip.panel
    if panel.page.is_vector and not panel.name and any(lead.panel.label for lead in leads):
        return None  # among labelled leads, a line without a label may be anything
    for name in dict.fromkeys(
        [strip.lead or (lead_in_label(panel.label.text) if panel.label else "II"), "II"]
    ):
        for lead in leads:
            is_shorter = lead.lead == name and 1.5 * len(lead.samples) < len(strip.samples)
            if is_shorter and (name == strip.lead or (not strip.lead and _have_same_beat(lead, strip))):
                return lead
    return None


def _have_same_beat(lead: PanelSignal, strip: PanelSignal) -> bool:
    """Return True if the strip has a beat like the steepest one that the lead shows whole."""
    before, after = _BEAT
    if len(lead.samples) <= before + after:
        return False
    beats = sliding_window_view(lead.samples, before + after)
    slopes = np.where(np.isnan(beats).any(axis=1), 0, np.abs(beats[:, before + 5] - beats[:, before]))
    beat = beats[np.argmax(slopes), ::2]
    return bool(slopes.max() > _MIN_STEP and _errors(beat, strip.samples[::2], 0.95).min() < _MAX_SHAPE_ERROR)

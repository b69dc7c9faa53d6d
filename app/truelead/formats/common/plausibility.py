"""The checks that every recording goes through once it is read, whatever its format."""

from dataclasses import replace

import numpy as np

from truelead.ecg.amplitude_check import implausible_height
from truelead.ecg.arrays import Floats
from truelead.ecg.einthoven import exchanged_labels, limb_leads_agree
from truelead.ecg.errors import ReadError
from truelead.ecg.leads import INDEPENDENT_ROWS, LEADS, join_words
from truelead.ecg.recording import Recording
from truelead.ecg.segments import runs, span
from truelead.formats.common import limits
from truelead.formats.common.lead_groups import without_zero_padding
from truelead.formats.legacy import with_legacy_signal


class _SignalWarning(str):
    """A warning that is found again in the samples whenever they are read."""

    __slots__ = ()


def lasting_warnings(recording: Recording) -> list[str]:
    """Return the warnings that an export must carry, since its samples do not show them."""
    return [warning for warning in recording.warnings if not isinstance(warning, _SignalWarning)]


def checked(recording: Recording) -> Recording:
    """Return the recording without padding or a calibration pulse, and with warnings about its signal."""
    if recording.duration < limits.MIN_SECONDS:
        raise ReadError(f"the recording lasts {recording.duration:.2f} s, too short to hold a beat")
    recording = without_zero_padding(_without_calibration_pulse(recording))
    found = filter(None, (check(recording) for check in (_limb_labels, _amplitude, _gaps)))
    return replace(recording, warnings=(*recording.warnings, *map(_SignalWarning, found)))


def _without_calibration_pulse(recording: Recording) -> Recording:
    """Drop the eleventh second, ending in a square pulse, that Philips carts add and converters keep."""
    second = round(recording.rate)
    if recording.length != 11 * second:
        return recording
    # Beats may run on for the first 0.6 s; the pulse stands from 0.7 to 0.9 s.
    steps = np.abs(np.diff(recording.signals[INDEPENDENT_ROWS, -round(0.38 * second) :], axis=1))
    square = (steps.max(axis=1) > 0.45) & (np.count_nonzero(steps > 0.02, axis=1) <= 6)
    if square.sum() < 6:
        return recording
    return with_legacy_signal(replace(recording, signals=recording.signals[:, :-second]), lambda: recording)


def _limb_labels(recording: Recording) -> str:
    if limb_leads_agree(recording.signals):
        return ""
    if recording.printout and recording.printout.is_picture:
        return "" if recording.doubts else "The traced limb leads are slightly inconsistent."
    pair = exchanged_labels(recording.signals)
    cause = f"the labels {pair[0]} and {pair[1]} seem exchanged" if pair else "a label or gain is wrong"
    return f"The limb leads are inconsistent with each other: {cause} in the file."


def _amplitude(recording: Recording) -> str:
    if not (height := implausible_height(recording)):
        return ""
    return f"A typical lead spans about {height:.3g} mV, which is implausible for an ECG: check the units."


def _gaps(recording: Recording) -> str:
    missing = recording.missing_leads
    is_traced = recording.printout and recording.printout.is_picture  # its leads never end quite together
    in_turn = is_traced or (recording.in_stretches and len(set(recording.spans)) > 1)
    gapped = [
        lead
        for lead, row in zip(LEADS, recording.signals, strict=True)
        if lead not in missing and (_has_gap(row, recording) if in_turn else np.isnan(row.sum()))
    ]
    return f"Samples are missing in {join_words(gapped)}." if gapped else ""


def _has_gap(samples: Floats, recording: Recording) -> bool:
    """Return True if a printed lead is interrupted, other than before a rhythm strip from another time."""
    first, last = span(samples)
    return any(
        stop - start < 2 * recording.rate or not np.isnan(recording.signals[:, first + stop - 1]).all()
        for start, stop in runs(np.isnan(samples[first:last]))
    )

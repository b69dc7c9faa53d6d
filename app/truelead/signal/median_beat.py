"""Find a recording's beats, classify them as typical or ectopic, and compute the median beat."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from truelead.ecg.arrays import Flags, Floats, Ints
from truelead.ecg.leads import ALL_FROM_INDEPENDENT, NINE_FROM_INDEPENDENT
from truelead.ecg.recording import Recording
from truelead.signal import qrs_detection, quantiles
from truelead.signal.beat_alignment import beat_windows, match_dominant, match_in_segments
from truelead.signal.preprocessing import RATE, Preprocessed, preprocess

# A beat's window around its QRS, in samples.
BEFORE = round(0.52 * RATE)
AFTER = round(0.72 * RATE)

_QRS = slice(BEFORE - round(0.06 * RATE), BEFORE + round(0.06 * RATE))
_P_TO_T = slice(BEFORE - round(0.26 * RATE), BEFORE + round(0.4 * RATE))
_MAX_GAP_WITHOUT_QRS = round(0.04 * RATE)
_MIN_STRIP_CLARITY = 0.5
_MIN_LEAD_CLARITY = 0.1  # of the clearest; noisier leads would blur the QRS bounds
_MAX_AVERAGED = 48
_FIRST_PAGE_S = 9.5
_EDGE = round(0.25 * RATE)
_ISOELECTRIC = slice(-5, -1)  # samples before QRS onset
# Each lead's median is computed separately, so I, II and III disagree a little; spread that evenly.
_TWELVE_FROM_CHANNELS = ALL_FROM_INDEPENDENT @ np.linalg.pinv(NINE_FROM_INDEPENDENT)


@dataclass(frozen=True, eq=False)
class Beat:
    """One beat or the median: 12 leads in mV at RATE, with the QRS centred on sample BEFORE."""

    leads: Floats
    onset: int
    offset: int
    partly_median: bool = False  # the median fills in the leads that have no signal at this beat

    def levelled(self, onset: int | None = None) -> Floats:
        """Return the leads relative to the isoelectric level just before the QRS."""
        onset = self.onset if onset is None else onset
        level = self.leads[:, max(0, onset + _ISOELECTRIC.start) : max(1, onset + _ISOELECTRIC.stop)]
        levelled: Floats = self.leads - level.mean(axis=1, keepdims=True)
        return levelled


@dataclass(frozen=True, eq=False)
class Rhythm:
    """A recording's detected beats and their median."""

    signal: Preprocessed
    centres: Ints  # of every QRS, in samples of `signal`
    typical: Flags  # shaped like the dominant beat
    averaged: Ints  # indices of the beats in the median
    windows: Floats  # those beats, as (beats, channels, samples); NaN where a channel lacks the beat
    median_channels: Floats
    median: Beat

    @property
    def times(self) -> Floats:
        """The time of each QRS, in seconds."""
        return self.signal.start + self.centres / self.signal.rate

    @cached_property
    def interval(self) -> float | None:
        """Mean RR in seconds."""
        if len(self.centres) < 2:
            return None
        # An unusual complex that the edge of the recording cuts may be a T wave, or the edge itself.
        from_edge = np.minimum(self.centres, self.signal.channels.shape[1] - self.centres)
        centres = self.centres[self.typical | (from_edge > _EDGE)]
        centres = centres if len(centres) >= 2 else self.centres
        gaps = np.diff(centres) / self.signal.rate
        silent = self.signal.gaps if self.signal.known is None else ~self.signal.known.any(axis=0)
        if silent is not None:  # a beat may have fallen into a gap, or between two columns of a printout
            blank = np.diff(np.cumsum(silent)[centres])
            gaps = gaps[blank <= max(_MAX_GAP_WITHOUT_QRS, blank.min())]
        return float(gaps[gaps <= 3 * quantiles.median(gaps)].mean())

    @property
    def next_ectopic(self) -> int:
        """The sample at which the median beat contains a following ectopic beat, or else its length."""
        if self.typical.all():
            return BEFORE + AFTER
        gaps = np.append(np.where(self.typical[1:], AFTER, np.diff(self.centres)), AFTER)[self.averaged]
        # On a printout, one such beat may be all that a lead has.
        gaps_by_lead = (
            np.sort(gaps[has_beat]) for has_beat in ~np.isnan(self.windows[:, :, 0].T) if has_beat.any()
        )
        return BEFORE + int(
            min((lead_gaps[(len(lead_gaps) - 1) // 2] for lead_gaps in gaps_by_lead), default=AFTER)
        )

    @cached_property
    def cleanest(self) -> int:
        """The index of the beat that is closest to the median, on the first page if possible."""
        error = (self.windows - self.median_channels)[:, :, BEFORE - 50 : BEFORE + 75]
        later = self.times[self.averaged] > _FIRST_PAGE_S
        lacks_v6 = np.isnan(error[:, -1, 0])
        return int(self.averaged[np.lexsort((np.nansum(error.var(axis=2), axis=1), later, lacks_v6))[0]])

    @cached_property
    def beat_counts(self) -> Ints:
        """The number of beats in each channel's median."""
        counts: Ints = np.count_nonzero(~np.isnan(self.windows[:, :, 0]), axis=0)
        return counts

    def beat(self, number: int) -> Beat | None:
        """Return one beat, or None for an ectopic beat that some leads lack: the median cannot fill in."""
        centre = self.centres[[number]]
        known = self.signal.known
        channels = beat_windows(self.signal.channels, centre, BEFORE, AFTER)[0]
        absent = np.zeros(len(channels), bool)
        if known is not None:
            absent = (_coverage(known, centre, _QRS)[0] < 1) & known.any(axis=1)
            absent[:3] = absent[:3].any()
            channels[absent] = self.median_channels[absent]
        if self.typical[number]:  # the median has the same bounds and far less noise
            return Beat(twelve_leads(channels), self.median.onset, self.median.offset, bool(absent.any()))
        if absent.any():
            return None
        return Beat(twelve_leads(channels), *qrs_detection.boundaries(channels, BEFORE))


def twelve_leads(channels: Floats) -> Floats:
    """Return the 12 leads from the nine CHANNELS, by least squares."""
    leads: Floats = _TWELVE_FROM_CHANNELS @ channels
    return leads


def find_rhythm(recording: Recording) -> Rhythm | None:
    """Detect and align the beats, and compute their median. Return None if there is no beat."""
    signal = preprocess(recording)
    band = qrs_detection.qrs_band(signal.channels)
    known = signal.known
    weights, clarity = (
        qrs_detection.lead_weights(band)
        if known is None
        else qrs_detection.lead_weights_in_segments(band, known)
    )
    # A beat must look as strong where few leads have signal as where many do.
    centres = qrs_detection.detect(
        band * weights * (1 if known is None else known / np.sqrt(clarity @ known + 0.2))
    )
    if not centres.size:
        return None
    if known is None:
        centres, typical = match_dominant(signal.channels * weights, centres)
    else:
        centres, typical = match_in_segments(
            signal.channels * weights, centres, known, clarity > _MIN_STRIP_CLARITY
        )
    if not typical.any():
        return None
    averaged = (
        _beats_to_average(centres, typical, signal.channels.shape[1])
        if known is None
        else np.flatnonzero(typical)
    )
    beats = beat_windows(signal.channels, centres[averaged], BEFORE, AFTER)
    beats -= beats[:, :, BEFORE - 75 : BEFORE + 100].mean(axis=2, keepdims=True)
    channels = (
        quantiles.median(beats, axis=0)
        if known is None
        else _median_in_segments(beats, known, centres[averaged])
    )
    clear = clarity >= _MIN_LEAD_CLARITY * clarity.max()
    median = Beat(twelve_leads(channels), *qrs_detection.boundaries(channels[clear], BEFORE))
    return Rhythm(signal, centres, typical, averaged, beats, channels, median)


def _coverage(known: Flags, centres: Ints, part: slice) -> Floats:
    """Return the fraction of `part` that has signal, as (beats, channels).

    The recording's ends end a segment.
    """
    inside = beat_windows(np.pad(known, ((0, 0), (1, 1))), centres + 1, BEFORE, AFTER)
    coverage: Floats = inside[:, :, part].mean(axis=2)
    return coverage


def _median_in_segments(beats: Floats, known: Flags, centres: Ints) -> Floats:
    """Return each channel's median over the beats that it covers best, and set its other beats to NaN."""
    coverage = _coverage(known, centres, _P_TO_T) * (_coverage(known, centres, _QRS) == 1)
    together = coverage[:, :3].min(axis=1, keepdims=True)
    if together.any():  # the limb leads add up only if they come from the same beats
        coverage[:, :3] = together
    beats[(coverage < coverage.max(axis=0) - 0.05) | (coverage == 0)] = np.nan
    median: Floats = np.nan_to_num(quantiles.median(beats, axis=0))
    return median


def _beats_to_average(centres: Ints, typical: Flags, length: int) -> Ints:
    """Return the indices of at most _MAX_AVERAGED typical beats, preferring complete ones."""
    complete = (centres >= 0.3 * RATE) & (centres < length - 0.4 * RATE)
    indices = np.flatnonzero(typical & complete if (typical & complete).any() else typical)
    return indices[:: -(-len(indices) // _MAX_AVERAGED)]

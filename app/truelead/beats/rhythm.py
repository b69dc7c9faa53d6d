"""The beats of a recording: which are typical, and their median."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from truelead.beats import qrs, ranks
from truelead.beats.conditioning import RATE, Conditioned, condition
from truelead.ecg.arrays import Flags, Floats, Ints
from truelead.ecg.leads import ALL_FROM_INDEPENDENT, NINE_FROM_INDEPENDENT
from truelead.ecg.recording import Recording

BEFORE, AFTER = round(0.52 * RATE), round(0.72 * RATE)  # a beat's window around its QRS

_SHAPE_REACH, _MOST_LAG = round(0.1 * RATE), round(0.04 * RATE)
_ALIKE = 0.8
_CLEAR_LEAD = 0.1  # of the clearest; noisier leads would blur the QRS bounds
_MOST_AVERAGED = 48
_FIRST_PAGE_S = 9.5
_ISOELECTRIC = slice(-5, -1)  # samples before QRS onset
# Each lead's median is taken apart, so I, II and III disagree a little; share that out evenly.
_TWELVE_FROM_CHANNELS = ALL_FROM_INDEPENDENT @ np.linalg.pinv(NINE_FROM_INDEPENDENT)


@dataclass(frozen=True, eq=False)
class Beat:
    """One beat or the median: 12 leads in mV at RATE, with the QRS centred on sample BEFORE."""

    leads: Floats
    onset: int
    offset: int

    def levelled(self, onset: int | None = None) -> Floats:
        """The leads measured from the isoelectric level just before the QRS."""
        onset = self.onset if onset is None else onset
        level = self.leads[:, max(0, onset + _ISOELECTRIC.start) : max(1, onset + _ISOELECTRIC.stop)]
        levelled: Floats = self.leads - level.mean(axis=1, keepdims=True)
        return levelled


@dataclass(frozen=True, eq=False)
class Rhythm:
    signal: Conditioned
    centres: Ints  # of every QRS, in samples of `signal`
    typical: Flags  # shaped like the dominant beat
    averaged: Ints  # numbers of the beats that make the median
    windows: Floats  # those beats: beat x channel x sample
    median_channels: Floats
    median: Beat

    @property
    def times(self) -> Floats:
        return self.centres / self.signal.rate

    @property
    def interval(self) -> float | None:
        """Mean RR in seconds."""
        if len(self.centres) < 2:
            return None
        gaps = np.diff(self.times)
        return float(gaps[gaps <= 3 * ranks.median(gaps)].mean())

    @cached_property
    def cleanest(self) -> int:
        """The number of the beat that is closest to the median, on the first page if there is one."""
        error = (self.windows - self.median_channels)[:, :, BEFORE - 50 : BEFORE + 75]
        later = self.times[self.averaged] > _FIRST_PAGE_S
        return int(self.averaged[np.lexsort((error.var(axis=2).sum(axis=1), later))[0]])

    def beat(self, number: int) -> Beat:
        channels = _windows(self.signal.channels, self.centres[[number]], BEFORE, AFTER)[0]
        if self.typical[number]:  # the median has the same bounds and far less noise
            return Beat(twelve_leads(channels), self.median.onset, self.median.offset)
        return Beat(twelve_leads(channels), *qrs.boundaries(channels, BEFORE))


def twelve_leads(channels: Floats) -> Floats:
    leads: Floats = _TWELVE_FROM_CHANNELS @ channels
    return leads


def find_rhythm(recording: Recording) -> Rhythm | None:
    """None if the recording holds no beat."""
    signal = condition(recording)
    band = qrs.qrs_band(signal.channels)
    weights, clarity = qrs.lead_weights(band)
    centres = qrs.detect(band * weights)
    if not centres.size:
        return None
    centres, typical = _match_dominant(signal.channels * weights, centres)
    averaged = _beats_to_average(centres, typical, signal.channels.shape[1])
    windows = _windows(signal.channels, centres[averaged], BEFORE, AFTER)
    windows -= windows[:, :, BEFORE - 75 : BEFORE + 100].mean(axis=2, keepdims=True)
    channels = ranks.median(windows, axis=0)
    clear = clarity >= _CLEAR_LEAD * clarity.max()
    median = Beat(twelve_leads(channels), *qrs.boundaries(channels[clear], BEFORE))
    return Rhythm(signal, centres, typical, averaged, windows, channels, median)


def _windows(channels: Floats, centres: Ints, before: int, after: int) -> Floats:
    samples = np.clip(centres[:, None] + np.arange(-before, after), 0, channels.shape[1] - 1)
    return np.ascontiguousarray(channels.take(samples, axis=1).transpose(1, 0, 2))


def _unit(shapes: Floats) -> Floats:
    centred = (shapes - shapes.mean(axis=-1, keepdims=True)).reshape(len(shapes), -1)
    unit: Floats = centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-12)
    return unit


def _match_dominant(channels: Floats, centres: Ints) -> tuple[Ints, Flags]:
    """Align the beats on the dominant shape, and mark those that have it."""
    shapes = _unit(_windows(channels, centres, _SHAPE_REACH, _SHAPE_REACH))
    template = _dominant_shape(shapes, centres).reshape(len(channels), -1)
    wide = _windows(channels, centres, _SHAPE_REACH + _MOST_LAG, _SHAPE_REACH + _MOST_LAG)
    fit = np.einsum("bclt,ct->bl", sliding_window_view(wide, 2 * _SHAPE_REACH, axis=2), template)
    aligned = centres + np.argmax(fit, axis=1) - _MOST_LAG
    likeness = _unit(_windows(channels, aligned, _SHAPE_REACH, _SHAPE_REACH)) @ template.ravel()
    typical = likeness >= min(_ALIKE, 0.9 * likeness.max(), likeness.max())
    return np.clip(np.where(typical, aligned, centres), 0, channels.shape[1] - 1), typical


def _dominant_shape(shapes: Floats, centres: Ints) -> Floats:
    """The commonest shape. Early beats count for less, so that in bigeminy the conducted beat wins."""
    gaps = np.diff(centres)
    votes = np.full(len(centres), 0.7)
    if gaps.size:
        votes[1:] = np.clip(gaps / ranks.quantile(gaps, 0.7), 0, 1) ** 2
    sample = slice(None, None, 2 * (len(centres) // 400) + 1)  # an odd stride sees both beats of a bigeminy
    shapes, votes = shapes[sample], votes[sample]
    likeness = shapes @ shapes.T
    support = np.clip((likeness - 0.5) / 0.4, 0, 1) @ votes
    best = np.argmax(support)
    members = (likeness[best] >= _ALIKE) | (np.arange(len(shapes)) == best)
    template: Floats = _unit(shapes[members].mean(axis=0)[None])[0]
    return template


def _beats_to_average(centres: Ints, typical: Flags, length: int) -> Ints:
    whole = (centres >= 0.3 * RATE) & (centres < length - 0.4 * RATE)
    numbers = np.flatnonzero(typical & whole if (typical & whole).any() else typical)
    return numbers[:: -(-len(numbers) // _MOST_AVERAGED)]

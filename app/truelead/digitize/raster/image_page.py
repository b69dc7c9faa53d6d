"""Convert a traced image into a Page of rows, pulses and phrases, like that of a vector PDF."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from statistics import median
from typing import Any

import numpy as np
from scipy import ndimage

from truelead.digitize.labels import SURE, VERY_SURE
from truelead.digitize.page import Page, Phrase, Pulse, Row, Trace
from truelead.digitize.raster.deskew import estimate_skew
from truelead.digitize.raster.label_ocr import LABELS, SCALES, Word
from truelead.digitize.raster.segmentation import ACROSS
from truelead.digitize.raster.traced_image import TracedImage
from truelead.ecg.arrays import Flags, Floats
from truelead.ecg.printout import rotate_points
from truelead.ecg.segments import runs

STEP = 0.05  # mm
_GAINS = (10.0, 5.0, 20.0)
# How sure a printed scale must be. The waves check a speed; nothing may be there to check a gain.
_MIN_CONFIDENCE = {"25 mm/s": SURE, "10 mm/mV": SURE, "50 mm/s": 0.9}
_MIN_PAIRED = 0.4
_LETTER_HEIGHT = 2.5  # mm
_UNIT_WIDTH = 10  # mm
_EDGE_MARGIN = 1.0  # mm
_MIN_BOUNDARY = 0.1  # a probability
_AFTER_A_GAP = 0.5  # the probability that another lead begins there


@dataclass(frozen=True, eq=False)
class ImagePage:
    """A traced image in deskewed page millimetres, with y pointing up."""

    number: int
    traced: TracedImage

    @cached_property
    def page(self) -> Page:
        width, height = self.traced.warp.size
        rows = list(self._rows.values())
        return Page(
            self.number,
            (width, height),
            [trace for row in rows for trace in row.traces],
            rows,
            is_vector=False,
            pulses=self._pulses(rows) if rows else [],
            phrases=[] if self.traced.is_blurred else self._phrases(),  # they would be misread
            grid=(1, 1),
            turn=90 * self.traced.turn,
            shares=self.to_fractions,
        )

    def _to_flattened(self, points: Floats) -> Floats:
        """Map points back to the flattened image, where y points down."""
        return np.column_stack(
            [points[:, 0] - self._skew_offset(points[:, 1]), self.traced.warp.size[1] - points[:, 1]]
        )

    def to_fractions(self, points: Floats) -> Floats:
        """Map points to fractions of the upright image."""
        pixels = self.traced.warp.to_image(self._to_flattened(points))
        return rotate_points(pixels / self.traced.size, 90 * self.traced.turn)

    def to_page_point(self, shares: tuple[float, float]) -> tuple[float, float]:
        """Map a point in image fractions, as an edit stores it, to the page."""
        ((x, down),) = self.traced.warp.to_page(np.array([shares]) * self.traced.size)
        y = self.traced.warp.size[1] - down
        return x + self._skew_offset(y), y

    def _phrases(self) -> list[Phrase]:
        """Return every label, whatever its confidence, and the scales that are sure enough."""
        phrases = []
        for word in self.traced.words:
            if word.text in LABELS or self._is_credible_scale(word):
                y = self.traced.warp.size[1] - word.y - _LETTER_HEIGHT / 2
                left = word.x - word.width / 2 + self._skew_offset(y)
                phrases.append(Phrase(word.text, left, left + word.width, y, _LETTER_HEIGHT, word.readings))
        return phrases

    def _is_credible_scale(self, word: Word) -> bool:
        """Return True for a sure speed or gain, or a likely second gain on the line of a sure one."""
        along = self.traced.rows[:, max(0, round(word.x * ACROSS)) :][:, : _UNIT_WIDTH * ACROSS]
        if along.size and ((np.abs(along - word.y) < _LETTER_HEIGHT).mean(axis=1) > 0.6).any():
            return False  # on a trace, label V5 and some hum can pass for "5 mm/mV"
        line = [
            other
            for other in self.traced.words
            if other.text in SCALES and abs(other.y - word.y) < _LETTER_HEIGHT
        ]
        gains = {other.text for other in line if other.text.endswith("mV") and other.confidence > _MIN_PAIRED}
        is_paired = (
            word.text in gains and len(gains) == 2 and any(other.confidence > VERY_SURE for other in line)
        )
        return word.confidence > (_MIN_PAIRED if is_paired else _MIN_CONFIDENCE.get(word.text, VERY_SURE))

    @cached_property
    def _rows(self) -> dict[int, Row]:
        """The rows that have a trace, by their index in the traced image."""
        rows = {}
        for index, heights in enumerate(self.traced.warp.size[1] - self.traced.rows):
            if pieces := [slice(a, b) for a, b in runs(~np.isnan(heights)) if b - a > 3]:
                level = float(np.nanmedian(heights))
                x = (np.arange(len(heights)) + 0.5) / ACROSS + self._skew_offset(level)
                traces = [_smooth(x[piece], heights[piece]) for piece in pieces]
                belief = self.traced.boundaries[index]
                peaks = (belief == ndimage.maximum_filter1d(belief, 2 * ACROSS)) & (belief > _MIN_BOUNDARY)
                boundaries = [*zip(x[peaks].tolist(), belief[peaks].tolist(), strict=True)]
                boundaries += [(after.left, _AFTER_A_GAP) for _, after in pairwise(traces)]
                ends = np.array([(traces[0].left, level), (traces[-1].right, level)])
                left, right = (self._distance_to_edge(ends) < 3 * _EDGE_MARGIN).tolist()
                rows[index] = Row(traces, level, tuple(boundaries), (left, right))
        return rows

    def tips(self, row: int) -> Floats:
        """Return (n, 3): the x and y of a row's missed peaks, and the fraction of each that was lost."""
        index = list(self._rows)[row]
        tips = np.array([tip[1:] for tip in self.traced.tips if tip.row == index]).reshape(-1, 3)
        y = self.traced.warp.size[1] - tips[:, 1]
        return np.column_stack([tips[:, 0] + self._skew_offset(y), y, tips[:, 2]])

    def _skew_offset(self, y: Any) -> Any:
        return self._skew * (y - self.traced.warp.size[1] / 2)

    @cached_property
    def _skew(self) -> float:
        return estimate_skew(self.traced.rows)

    def _pulses(self, rows: list[Row]) -> list[Pulse]:
        """Return the credible pulses, all of one width.

        A cropped pulse or a frame's corner would give a wrong gain, so an unusual height must occur three
        times.
        """
        pulses = []
        left, right = np.median([(row.left, row.right) for row in rows], axis=0)
        for x, y, width, *heights in self.traced.pulses:
            high, low = (next((gain for gain in _GAINS if abs(part / gain - 1) < 0.1), 0) for part in heights)
            foot = self.traced.warp.size[1] - y - high / 2
            crossing = sum(trace.left < x < trace.right for row in rows for trace in row.traces)
            is_beside = not left + 8 < x < right - 8 or abs(x - (left + right) / 2) < 12
            if (
                high
                and (is_beside or 2 * crossing <= len(rows))
                and rows[-1].level - 20 < foot < rows[0].level + 10
            ):
                pulses.append(Pulse(x - width / 2, width, foot, high, low if 0 < low < high else None))
        kinds = Counter((pulse.height, pulse.step) for pulse in pulses)
        pulses = [
            pulse for pulse in pulses if pulse.height == _GAINS[0] or kinds[pulse.height, pulse.step] >= 3
        ]
        return [replace(pulse, width=median(other.width for other in pulses)) for pulse in pulses]

    def _distance_to_edge(self, points: Floats) -> Floats:
        return self.traced.room(self._to_flattened(points))

    def in_view(self, points: Floats) -> Flags:
        return self._distance_to_edge(points) > _EDGE_MARGIN


def _smooth(x: Floats, y: Floats) -> Trace:
    """Interpolate evenly spaced points with a cubic spline, which keeps the height of narrow peaks."""
    finer = np.arange(np.ceil(x[0] / STEP), x[-1] / STEP) * STEP
    return Trace(
        np.column_stack([finer, ndimage.map_coordinates(y, [(finer - x[0]) * ACROSS], mode="nearest")])
    )

"""Trace one image: its rows and calibration pulses, in millimetres of the flattened page, y down."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image
from scipy import ndimage

from truelead.digitize.labels import SURE
from truelead.digitize.raster import dewarp, trace_extraction
from truelead.digitize.raster.label_ocr import SCALES, Word, find_words, greys
from truelead.digitize.raster.segmentation import ACROSS, DOWN, Ink, contrasts, find_ink
from truelead.digitize.raster.trace_extraction import Tip, complete_peaks
from truelead.digitize.raster.warp import BOX, Warp
from truelead.ecg.arrays import Floats
from truelead.ecg.leads import LEADS

MIN_ROWS = 3
MIN_PIXELS_PER_MM = 1.8  # pixels per mm
_PROBE_BOXES = 85 // BOX  # boxes of a page without a grid in which rows are looked for
_PULSE_PEN = 0.4  # mm
_MIN_SHARPNESS = 0.67
_ORIENTED = (*LEADS[3:], *SCALES)  # words that do not read the same upside down
_RIM = 0.3  # mm
_MIN_UPRIGHT_LABELS = 5  # labels


@dataclass(frozen=True, eq=False)
class TracedImage:
    """The traces, pulses and words of one image."""

    size: tuple[int, int]  # of the image, in pixels
    warp: Warp
    has_grid: bool
    turn: int  # quarters clockwise that make the image upright
    rows: Floats  # row x column of ACROSS to the mm; NaN in a gap
    pulses: tuple[tuple[float, ...], ...]  # middle x and y, width, height, lower step
    sharpness: float  # how sure the network is of the ink along the rows, from 0 to 1
    boundaries: Floats  # row x column: the probability that another lead begins there
    tips: tuple[Tip, ...] = ()
    words: tuple[Word, ...] = ()
    inverted_words: tuple[Word, ...] = ()  # on the page turned over, where those above left the way up open

    @property
    def is_blurred(self) -> bool:
        return self.sharpness < _MIN_SHARPNESS

    @property
    def is_upright(self) -> bool:
        """Whether the labels show that the page is the right way up."""
        return _count_oriented_labels(self.words) >= 2 + 2 * _count_oriented_labels(self.inverted_words)

    def room(self, points: Floats) -> Floats:
        """Return the distance in mm from each point to the edge of the visible page."""
        in_picture = ndimage.map_coordinates(
            self.warp.room(self.size), points[:, ::-1].T / BOX, order=1, mode="nearest"
        )
        room: Floats = np.minimum(in_picture, np.minimum(points, self.warp.size - points).min(axis=1))
        return room

    def upside_down(self) -> "TracedImage":
        """Return the same tracing rotated by 180 degrees."""
        width, height = self.warp.size
        pulses = tuple((width - x, height - y, *shape) for x, y, *shape in self.pulses)
        return replace(
            self,
            warp=self.warp.turned(2),
            turn=(self.turn + 2) % 4,
            rows=height - self.rows[::-1, ::-1],
            pulses=pulses,
            boundaries=self.boundaries[::-1, ::-1],
            tips=tuple(
                Tip(len(self.rows) - 1 - row, width - x, height - y, lost) for row, x, y, lost in self.tips
            ),
            words=self.inverted_words,
            inverted_words=self.words,
        )


def _count_oriented_labels(words: tuple[Word, ...]) -> int:
    return sum(word.confidence > SURE and word.text in _ORIENTED for word in words)


def _upright(traced: TracedImage, grey: Floats) -> TracedImage:
    """Rotate the page if its words are upside down."""
    if _count_oriented_labels(traced.words) >= _MIN_UPRIGHT_LABELS:
        return traced
    traced = replace(traced, inverted_words=find_words(grey[::-1, ::-1]))
    return (
        traced.upside_down()
        if _count_oriented_labels(traced.inverted_words) > _count_oriented_labels(traced.words)
        else traced
    )


def trace(image: Image.Image, corners: Floats | None, progress: Callable[[float], None]) -> TracedImage:
    """Dewarp, segment and trace an image. The result may have no rows.

    Without labels it may be upside down, which the limb identities reveal later.
    """
    base_warp, has_grid = dewarp.find_warp(image, corners)
    progress(0.3)
    best = TracedImage(image.size, base_warp, has_grid, 0, np.empty((0, 0)), (), 0, np.empty((0, 0)))
    for turn in (0, 1) if base_warp.size[0] >= base_warp.size[1] else (1, 0):
        warp = base_warp.turned(turn)
        if (has_grid and warp.pixels_per_mm < MIN_PIXELS_PER_MM) or not (
            has_grid or _shows_rows(image, warp)
        ):
            continue
        ink = find_ink(darkness := _flattened_contrasts(image, warp))
        progress(0.75)
        if len(levels := trace_extraction.find_baselines(ink)) > len(best.rows):
            with ThreadPoolExecutor(1) as thread:
                grey = greys(darkness)
                words = thread.submit(find_words, grey)
                rows = trace_extraction.follow_traces(ink, levels, grey[..., 1])
                sharpness = _sharpness(ink, rows)
                tips = complete_peaks(ink, rows, levels)
                best = TracedImage(
                    image.size,
                    warp,
                    has_grid,
                    turn,
                    rows / DOWN,
                    _find_pulses(ink),
                    sharpness,
                    _boundaries(ink, levels),
                    tips,
                    words.result(),
                )
            best = _upright(best, grey)
        if len(best.rows) >= MIN_ROWS - 1:
            break
    return best


def _flattened_contrasts(image: Image.Image, warp: Warp) -> Floats:
    """Return the ink contrasts of the flattened page, masked to what the image shows."""
    page = warp.flattened(image, ACROSS, DOWN)
    room = Image.fromarray(warp.room(image.size).astype(np.float32))
    between_nodes = (0.5, 0.5, room.width - 0.5, room.height - 0.5)
    return contrasts(
        page, np.asarray(room.resize(page.size, Image.Resampling.BILINEAR, between_nodes)) > _RIM
    )


def _shows_rows(image: Image.Image, warp: Warp) -> bool:
    """Return True if the middle of a gridless image shows rows of traces. It is quick, since few do."""
    grey = np.asarray(image.resize((200, 200), Image.Resampling.NEAREST).convert("L"), float)
    if np.median(grey) < 110 or np.median(np.abs(grey - ndimage.uniform_filter(grey, 9))) > 12:
        return False  # it is no paper
    start = max(0, (warp.pixels.shape[1] - _PROBE_BOXES) // 2)
    middle = Warp(warp.pixels[:, start : start + _PROBE_BOXES])
    return len(trace_extraction.find_baselines(find_ink(_flattened_contrasts(image, middle)))) >= MIN_ROWS


def _find_pulses(ink: Ink) -> tuple[tuple[float, ...], ...]:
    """Return each calibration pulse's centre x and y, width, height and lower step, in mm."""
    drawn = ink.pulse > 0.35
    pulses = []
    for rows, columns in ndimage.find_objects(ndimage.label(drawn, np.ones((3, 3)))[0]):
        shape = drawn[rows, columns]
        uprights = np.flatnonzero(shape.sum(axis=0) > 2.5 * DOWN)  # its feet are no part of its width
        height = len(shape) / DOWN - _PULSE_PEN
        if height > 3 and uprights.size and (width := np.ptp(uprights)) > 1.5 * ACROSS:
            # Across each half, the line lies as far from one end of the box as that half is high.
            halves = [shape[:, uprights[0] + round(share * width)].argmax() / DOWN for share in (0.28, 0.72)]
            middle = (columns.start + uprights[0] + width / 2) / ACROSS, (rows.start + rows.stop) / 2 / DOWN
            pulses.append(
                (*middle, width / ACROSS - _PULSE_PEN / 2, height, height - abs(halves[0] - halves[1]))
            )
    return tuple(pulses)


def _sharpness(ink: Ink, rows: Floats) -> float:
    """Return the network's mean confidence in a stroke along the rows. Hum and tremor do not lower it."""
    known = ~np.isnan(rows)
    pixels = rows[known].astype(int).clip(0, len(ink.sample) - 1), np.nonzero(known)[1]
    return float(np.maximum(ink.rising[pixels], ink.falling[pixels]).mean()) if known.any() else 0.0


def _boundaries(ink: Ink, levels: Floats) -> Floats:
    """Return the network's belief in a change of lead along each baseline."""
    around = (levels.astype(int) + DOWN * np.arange(-2, 3)[:, None, None]).clip(0, len(ink.boundary) - 1)
    belief: Floats = ink.boundary[around, np.arange(levels.shape[1])].mean(axis=0)
    return belief

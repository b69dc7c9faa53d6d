"""Synthetic patches of ECG paper in many styles, as scanned or photographed, with their ground truth."""

import io
import string
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont, ImageStat

from truelead.digitize.raster.segmentation import ACROSS, DOWN, Ink
from truelead.ecg.arrays import Floats, Ints
from truelead.ecg.leads import LEADS
from truelead.ecg.segments import runs

Random = np.random.Generator

WIDTH = 48  # mm
HEIGHT = 80  # mm
FINE = 20  # pixels in a millimetre, for drawing
RATE = 500
_SAMPLES = 1100  # enough to cross a patch
_PULSE, _BOUNDARY = map(Ink._fields.index, ("pulse", "boundary"))
_GRID_COLOURS = np.array(
    [
        (1, 0.2, 0.2),
        (1, 0.4, 0.55),
        (1, 0.5, 0.1),
        (0.8, 0.3, 0.3),
        (0.1, 0.65, 0.3),
        (0.3, 0.5, 0.9),
        (0.4, 0.4, 0.4),
        (0, 0, 0),
    ]
)
_FONTS = (
    "DejaVuSans",
    "DejaVuSans-Bold",
    "DejaVuSerif",
    "DejaVuSansMono",
    "STIXGeneral",
    "STIXGeneralBol",
    "cmss10",
)


def font_folder() -> Path:
    """Return the font folder of matplotlib, which wfdb installs on every system."""
    spec = find_spec("matplotlib")
    assert spec and spec.origin
    return Path(spec.origin).parent / "mpl-data/fonts/ttf"


@cache
def _font(name: str, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(font_folder() / f"{name}.ttf", size)


class Patch:
    """The drawing layers of one patch, and its ground truth."""

    def __init__(self, random: Random, *, for_ink: bool = True) -> None:
        """Start a blank patch.

        Without `for_ink`, omit its text and its traces' ground truth, which is slow.
        """
        self.random = random
        self.for_ink = for_ink
        self.thin, self.marks, self.pen, self.pulses = (
            Image.new("L", (WIDTH * FINE, HEIGHT * FINE)) for _ in range(4)
        )
        self.truth = np.zeros((HEIGHT * DOWN, WIDTH * ACROSS, len(Ink._fields)), np.float32)
        # A thermal head has less time to darken a steep stroke.
        self.steep_ink = random.uniform(0.3, 0.9) if self.chance(0.3) else 1.0

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def line(
        self, layer: Image.Image, points: Sequence[Sequence[float]] | Floats, width: float = 0, ink: float = 1
    ) -> None:
        ImageDraw.Draw(layer).line(
            (FINE * np.array(points)).ravel().tolist(), round(255 * ink), max(1, round(width * FINE))
        )

    def text(self, words: str, x: float, y: float) -> None:
        """Draw text with its top left at (x, y); now and then, white on black."""
        font = _font(self.random.choice(_FONTS), 8 * int(self.random.integers(6, 12)))
        pen = ImageDraw.Draw(self.marks)
        is_reversed = len(words) < 5 and self.chance(0.06)
        if is_reversed:
            box = np.array(pen.textbbox((x * FINE, y * FINE), words, font))
            pen.rectangle((box + self.random.uniform(8, 40) * np.array([-1, -1, 1, 1])).tolist(), 255)
        pen.text((x * FINE, y * FINE), words, 0 if is_reversed else 255, font)

    def trace(
        self, samples: Floats, left: float, right: float, level: float, speed: float, mains: float = 0
    ) -> Floats:
        """Draw a trace from samples in mm, and return its points. Its truth omits the `mains` (mm)."""
        seconds = np.arange(len(samples)) / RATE
        points = np.column_stack([left + seconds * speed, level - samples])
        hum = mains * np.sin(2 * np.pi * self.random.choice([50, 60]) * seconds)
        shown = points[:, 0] <= right
        points = points[shown]
        drawn = points + np.outer(hum[shown], [0, 1])
        self.line(self.thin, drawn, ink=self.steep_ink)
        for start, stop in runs(np.abs(np.diff(points[:, 1])) < 0.3) if self.steep_ink < 1 else ():
            self.line(self.thin, drawn[start : stop + 1])
        if not self.for_ink:
            return points
        columns = np.arange(WIDTH * ACROSS - 1)
        columns = columns[((columns + 0.5) / ACROSS >= left) & ((columns + 0.5) / ACROSS <= points[-1, 0])]
        now, following = (DOWN * np.interp((columns + step) / ACROSS, *points.T) - 0.5 for step in (0.5, 1.5))
        rows = np.arange(HEIGHT * DOWN)[:, None]
        passed = np.minimum(rows - np.minimum(now, following), np.maximum(now, following) - rows) + 1.5
        rise = (now - following) / 3
        targets = (
            passed.clip(0, 1) * (1 + rise).clip(0, 1),
            passed.clip(0, 1) * (1 - rise).clip(0, 1),
            (1 - np.abs(rows - now) / 2).clip(min=0),
        )
        self.truth[:, columns, :3] = np.maximum(self.truth[:, columns, :3], np.stack(targets, axis=-1))
        return points

    def pulse(self, left: float, level: float, speed: float) -> float:
        """Draw a calibration pulse, and return the x at which it ends."""
        width = speed * self.random.choice([0.2, 0.2, 0.2, 0.16, 0.1, 0.08])
        high = self.random.choice([10, 10, 10, 10, 5, 20])
        low = high / (1 + self.chance(0.15))
        (before, after) = self.random.uniform(0, 2.5, 2)
        x = left + before + np.array([-before, 0, 0, width / 2, width / 2, width, width, width + after])
        points = np.column_stack([x, level - np.array([0, 0, high, high, low, low, 0, 0])])
        self.line(self.thin, points, ink=self.steep_ink)
        for level_part in points.reshape(4, 2, 2):
            self.line(self.thin, level_part)
        self.line(self.pulses, points[1:-1], 0.4)
        return float(x[-1])

    def boundary(self, x: float, level: float) -> None:
        """Record that a lead begins at x, in the row at this level."""
        rows = slice(max(0, round(DOWN * (level - 3))), max(0, round(DOWN * (level + 3))))
        across = np.abs(np.arange(WIDTH * ACROSS) + 0.5 - x * ACROSS)
        self.truth[rows, :, _BOUNDARY] = (1.5 - across / 2).clip(0, 1)


def excerpt(signals: Floats, lead: int, start: int) -> Floats:
    """Return enough of a lead to cross a patch, about its baseline."""
    samples = signals[lead % len(LEADS), start : start + _SAMPLES]
    centred: Floats = samples - np.median(samples)
    return centred


def draw_rows(patch: Patch, signals: Floats) -> None:
    """Draw rows of traces at the start, middle or end of a line, or at the boundary between two columns."""
    random = patch.random
    speed = 25 * (1 + patch.chance(0.1))
    pitch = random.choice([13, 17, 22, 28, 34, 42]) * random.uniform(0.9, 1.1)
    gain = 10 * np.exp(random.normal(0, 0.3))
    if patch.chance(0.3):  # as in hypertrophy, where complexes reach or cross the next row
        gain = min(40, random.uniform(20, 55) / (np.ptp(signals, axis=1).max() / 1.5 + 0.1))
    where = random.choice(["start", "edge", "end", "middle"], p=[0.22, 0.46, 0.1, 0.22])
    edge = random.uniform(8, WIDTH - 14)
    start = int(random.integers(signals.shape[1] - _SAMPLES))
    label = random.uniform(-3, 4), random.choice([-6, -3, 2]) + random.uniform(-3, 3)
    mark = random.integers(7)
    gap = random.choice([0, 0, 0, 0.3, 1, 2.5, 12])
    has_pulse = patch.chance(0.8)
    noise = random.choice([0, 0, 0.005, 0.02, 0.05])
    mains = random.uniform(0.1, 1.5) * patch.chance(0.15)
    if patch.for_ink and patch.chance(0.25):
        _draw_heading(patch)
    for number, level in enumerate(
        np.arange(random.uniform(0, pitch), HEIGHT + 10, pitch), int(random.integers(len(LEADS)))
    ):
        one, other = (
            gain * excerpt(signals, number + step, start)
            + np.convolve(random.normal(0, 10 * noise, _SAMPLES), np.ones(4) / 2, "same")
            for step in (0, 3)
        )
        hum = mains * random.uniform(0.2, 1)
        if where == "start":
            left = patch.pulse(edge - 8, level, speed) + min(gap, 2.5) if has_pulse else edge
            patch.trace(one, min(left, WIDTH - 1), WIDTH, level, speed, hum)
        else:
            ended = patch.trace(one, 0, WIDTH if where == "middle" else edge, level, speed, hum)
        if where == "end" and has_pulse:
            patch.pulse(edge + min(gap, 2.5), level, speed)
        if where == "edge":
            step = random.normal(0, random.choice([0.3, 1.5]))
            begun = patch.trace(other, edge + gap, WIDTH, level + step, speed, hum)
            patch.boundary(edge + gap, level)
            if gap > 10:
                patch.pulse(edge + 1, level + step, 25)
            else:
                _draw_separator(patch, mark, edge + gap, level)
            if not gap and mark % 3:
                patch.line(patch.thin, [ended[-1], begun[0]])
        if patch.for_ink and where != "end" and (where != "middle" or patch.chance(0.3)):
            patch.text(str(random.choice(LEADS)), edge + gap + label[0], level + label[1])


def _draw_heading(patch: Patch) -> None:
    random = patch.random
    top = random.uniform(0, HEIGHT)
    letters = [*string.ascii_letters, *string.digits, *"     /:.-_"]
    for y in np.arange(top, top + random.uniform(2, 20), 4.5):
        patch.text("".join(random.choice(letters, 30)), random.uniform(-5, 15), y)


def _draw_separator(patch: Patch, kind: int | np.integer, x: float, level: float) -> None:
    """Draw one of the seven ways in which carts mark a change of lead, of which two are no mark."""
    dashed = [(y, y + 0.5) for y in range(-22, 22)]
    strokes = ([], [], [(-2.5, 2.5)], [(-5, -1.5), (1.5, 5)], dashed, [(0, 5)], [(-22, 22)])[kind]
    width = patch.random.uniform(0.15, 0.7 if kind == 3 else 0.45)
    for top, bottom in strokes:
        patch.line(patch.marks, [(x, level + top), (x, level + bottom)], width)


def draw_clutter(patch: Patch) -> None:
    """Draw pen marks, frames, folds and streaks."""
    random = patch.random
    for _ in range(random.poisson(0.35)):  # a pen's rings, ticks and underlinings
        turns = np.linspace(0, random.uniform(1, 7), 80) + random.uniform(0, 6)
        radii = random.uniform(2, 16, 2)
        curve = radii * np.column_stack([np.cos(turns), np.sin(turns + random.normal(0, 0.7))])
        patch.line(patch.pen, curve + random.uniform(0, (WIDTH, HEIGHT)), random.uniform(0.25, 0.7))
    for _ in range(random.poisson(0.35)):  # frames, folds and streaks
        (x, y) = random.uniform(0, (WIDTH, HEIGHT))
        slant = random.normal(0, 3) * patch.chance(0.4)
        ends = [(x, 0), (x + slant, HEIGHT)] if patch.chance(0.55) else [(0, y), (WIDTH, y + slant)]
        patch.line(patch.marks if patch.chance(0.5) else patch.pen, ends, random.uniform(0.1, 0.5))


def _grid(patch: Patch, size: tuple[int, int]) -> Floats:
    """Return a random grid's darkness from 0 to 1, as (rows, columns)."""
    random = patch.random
    darkness = np.zeros(size[::-1], np.float32)
    phase = random.uniform(0, 25, 2)
    bold = random.uniform(0.1, 1) ** 0.8 * patch.chance(0.95)

    def lines(axis: int, period: float, width: float) -> Floats:
        edges = np.linspace(0, (WIDTH, HEIGHT)[axis], size[axis] + 1) + phase[axis] + width / 2
        covered: Floats = (
            np.diff(edges // period * width + np.minimum(edges % period, width))
            * size[axis]
            / (WIDTH, HEIGHT)[axis]
        )
        return covered[:, None] if axis else covered

    fine = random.uniform(0.06, 0.25)
    heavy = random.uniform(0.12, 0.4)
    if patch.chance(0.25):
        darkness = np.maximum(darkness, bold * lines(0, 1, fine + 0.12) * lines(1, 1, fine + 0.12))
    else:
        darkness = np.maximum(
            darkness, random.uniform(0, bold) * np.maximum(lines(0, 1, fine), lines(1, 1, fine))
        )
    dotted = patch.chance(0.2)
    for period, width in [(5, heavy)] + [(25, 1.6 * heavy)] * patch.chance(0.2):
        for axis in (0, 1):
            darkness = np.maximum(
                darkness, bold * lines(axis, period, width) * (lines(1 - axis, 0.5, 0.25) if dotted else 1)
            )
    return np.asarray(darkness)


def _smooth_field(random: Random, size: tuple[int, int], cells: int) -> Floats:
    coarse = Image.fromarray(random.standard_normal((2 * cells, cells), np.float32))
    return np.asarray(coarse.resize(size, Image.Resampling.BICUBIC))


def _print_patch(patch: Patch, per_mm: float) -> Floats:
    """Return the printed patch's reflectance, as (rows, columns, 3)."""
    random = patch.random
    size = (round(WIDTH * per_mm), round(HEIGHT * per_mm))
    spread = float(np.exp(random.uniform(-0.4, 1.35)))
    stroked = patch.thin.filter(ImageFilter.GaussianBlur(spread)).point(
        [min(255, round(level * spread * 3.2)) for level in range(256)]
    )
    trace, marks, pen = (
        np.asarray(layer.resize(size, Image.Resampling.BOX), np.float32) / 255
        for layer in (stroked, patch.marks, patch.pen)
    )
    trace = trace * (
        random.uniform(0.55, 1.4) + 0.2 * _smooth_field(random, size, 12) * patch.chance(0.4)
    ).clip(0.3)
    if patch.chance(0.1):  # worn dots of a thermal head leave pale lines along the paper
        for top in random.integers(size[1], size=12):
            trace[top : top + round(per_mm * random.uniform(0.2, 1.2))] *= random.uniform(0, 0.5)
    grid_colour = (random.choice(_GRID_COLOURS) + random.normal(0, 0.06, 3)).clip(0, 1)
    ink = random.uniform(0, 0.25) + np.array([0, 0.1, 0.5]) * patch.chance(0.12)
    grid = _grid(patch, size) * (0.75 if grid_colour.max() < 0.6 else 1)
    if patch.chance(0.15):
        grid[: random.integers(size[1] // 2)] = 0
    pixels = np.ones((*size[::-1], 3), np.float32) * (1 - (1 - grid_colour) * random.uniform(0, 0.25)).astype(
        np.float32
    )
    for cover, colour in ((grid, grid_colour), (trace, ink), (marks, ink), (pen, random.uniform(0, 0.7, 3))):
        pixels *= 1 - cover.clip(0, 1)[:, :, None].astype(np.float32) * (1 - colour).astype(np.float32)
    return np.asarray(pixels)


def _capture(patch: Patch, pixels: Floats, per_mm: float) -> Image.Image:
    """Simulate lighting, blur, noise and compression, and resample to the network's resolution."""
    random = patch.random
    size = (pixels.shape[1], pixels.shape[0])
    if patch.chance(0.5):  # uneven light, and the edge of a shadow or of the paper
        edge = _smooth_field(random, size, 2)
        pixels = (
            pixels
            * (np.exp(0.12 * edge) * (1 - random.uniform(0, 0.7) * (edge > random.uniform(0.3, 3))))[
                :, :, None
            ]
        )
        pixels *= random.uniform(0.55, 0.95) * random.uniform(0.85, 1, 3).astype(np.float32)
    pixels = pixels ** np.float32(np.exp(random.normal(0, 0.25)))
    image = Image.fromarray((255 * pixels.clip(0, 1)).astype(np.uint8))
    image = image.filter(ImageFilter.GaussianBlur(per_mm * random.uniform(0, 0.48) ** 2))
    if patch.chance(0.25):
        image = image.convert("L").convert("RGB")
    if patch.chance(0.05) and per_mm > 5:  # a fax
        limit = np.quantile(np.asarray(image), random.uniform(0.04, 0.2))
        image = image.convert("L").point([255 * (level > limit) for level in range(256)]).convert("RGB")
    noise = random.standard_normal((*size[::-1], 1), np.float32) * random.uniform(0, 3) ** 2
    image = Image.fromarray((np.asarray(image) + noise).clip(0, 255).astype(np.uint8))
    if patch.chance(0.3):
        image = image.filter(
            ImageFilter.UnsharpMask(random.uniform(0.7, 2.5), int(random.integers(40, 180)), 0)
        )
    if patch.chance(0.7):
        image.save(packed := io.BytesIO(), "JPEG", quality=int(random.integers(35, 95)))
        image = Image.open(packed)
    return image.resize((WIDTH * ACROSS, HEIGHT * DOWN), Image.Resampling.BICUBIC)


def render(patch: Patch, per_mm: float) -> Image.Image:
    """Print the patch, capture it at `per_mm` pixels per millimetre, and resample it for the network."""
    return _capture(patch, _print_patch(patch, per_mm), per_mm)


def make_patch(signals: Floats, random: Random) -> tuple[Image.Image, Ints]:
    """Return a patch as segmentation sees it, and each field of Ink from 0 to 255, from 12 leads at RATE."""
    patch = Patch(random)
    per_mm = float(np.exp(random.uniform(np.log(2.3), np.log(11))))
    if patch.chance(0.96):
        draw_rows(patch, signals)
    draw_clutter(patch)
    size = (WIDTH * ACROSS, HEIGHT * DOWN)
    patch.truth[:, :, _PULSE] = np.asarray(patch.pulses.resize(size, Image.Resampling.BOX)) / 255
    truth = (255 * patch.truth).round().astype(np.uint8)
    # Dewarping leaves a slight shear, under which a steep stroke may even lean backwards.
    shear = random.normal(0, 0.012) * ACROSS / DOWN * patch.chance(0.4)
    planes = [_sheared(Image.fromarray(plane), shear) for plane in np.moveaxis(truth, 2, 0)]
    return _sheared(render(patch, per_mm), shear), np.stack(list(map(np.asarray, planes)), axis=-1)


def _sheared(image: Image.Image, shear: float) -> Image.Image:
    if not shear:
        return image
    matrix = (1, shear, -shear * image.height / 2, 0, 1, 0)
    paper = tuple(ImageStat.Stat(image).median)
    return image.transform(image.size, Image.Transform.AFFINE, matrix, Image.Resampling.BICUBIC, 1, paper)

"""Detect the grid's local spacing and direction from an image's spectrum, and fit a perspective to them."""

from functools import cache

import numpy as np
from PIL import Image
from scipy import fft, ndimage

from truelead.digitize.raster.warp import BOX
from truelead.ecg.arrays import Floats, Ints

_PATCHES = 7  # along the image's longer side
_BOXES = np.geomspace(30, 135, 110)  # that may span that side
_ANGLES = np.radians(np.arange(180))
# What each harmonic of a box counts for. The fifth is the millimetre; fractions show that a box is too small.
_HARMONICS = {
    1: 1,
    2: 1,
    3: 1,
    4: 0.7,
    5: 1.5,
    1 / 2: -0.7,
    3 / 2: -0.7,
    5 / 2: -0.4,
    2 / 3: -0.3,
    4 / 3: -0.3,
}
_MIN_SCORE = 10.5
_MIN_PATCHES = 5
_MAX_TURN = 24  # steps of _ANGLES from the image's mean
_MAX_STRETCH = 22  # steps of _BOXES from the image's mean
_SQUEEZES = range(-32, 33, 8)  # steps of _BOXES between the two families of lines
_SQUEEZED = 0.6  # weight of a squeezed grid


def shrunk(image: Image.Image, longest: int) -> Image.Image:
    """Return the image with at most `longest` pixels along a side."""
    share = min(1, longest / max(image.size))
    size = round(share * image.width), round(share * image.height)
    return image.resize(size, Image.Resampling.HAMMING, reducing_gap=1.0)


def enhance_lines(image: Image.Image) -> Image.Image:
    """Return an image of thin dark lines of any colour, without anything far darker than the grid."""
    red, green, blue = (np.asarray(band) for band in image.split())
    grey = np.log(np.minimum(np.minimum(red, green), blue) + np.float32(12))
    reach = max(5, round(max(image.size) / 70))
    darker = ndimage.uniform_filter(grey, reach) - grey
    side = 4 * reach
    blocks = darker[: len(darker) // side * side, : darker.shape[1] // side * side].reshape(
        len(darker) // side, side, -1, side
    )
    heavy = (
        max(np.quantile(np.quantile(blocks[:, ::2, :, ::2], 0.92, axis=(1, 3)), 0.6), 0.01)
        if blocks.size
        else 1
    )
    # Traces and the paper's edges run along the grid for long enough to pass for its lines.
    nearby = ndimage.maximum_filter(np.abs(darker), reach // 4 + 2)
    # Thin dotted lines are darker than so small a share of the pixels shows; they lie near most of them.
    heavy = max(heavy, np.quantile(nearby[::4, ::4], 0.72) / 1.8)
    clean = (nearby < 2.5 * heavy).astype(np.float32)
    paper = ndimage.uniform_filter(grey * clean, reach) / ndimage.uniform_filter(clean, reach).clip(min=1e-3)
    darker = (paper - grey) * clean
    return Image.fromarray((127.5 + 127 * (darker / (1.3 * heavy)).clip(-1, 1)).astype(np.uint8))


@cache
def _combs(size: int) -> tuple[Ints, Ints]:
    """Return indices into a spectrum padded to `size`: each candidate's harmonics, and each bin's ring."""
    cycles = 2 * _BOXES / _PATCHES * np.array(list(_HARMONICS))[:, None, None]
    across, down = (
        np.rint(cycles * component(_ANGLES)[:, None]).astype(int) for component in (np.cos, np.sin)
    )
    across, down = np.abs(across), np.where(across < 0, -down, down)
    beyond = (across > size // 2) | (np.abs(down) > size // 2)
    rings = np.hypot(fft.fftfreq(size, 1 / size)[:, None], np.arange(size // 2 + 1)).astype(int) // 3
    return np.where(beyond, 0, down % size * (size // 2 + 1) + across), rings.ravel()


def _score_patch(patch: Floats) -> Floats:
    """Return (angle, box): how much a patch looks like lines of that direction and spacing."""
    size = 2 * len(patch)
    window = np.hanning(len(patch)).astype(np.float32) ** 0.7
    combs, rings = _combs(size)
    spectrum = fft.rfft2((patch - patch.mean()) * window * window[:, None], (size, size)).ravel()
    power = spectrum.real**2 + spectrum.imag**2
    power = np.log(power + 30 * size + 5e-4 * power.max())  # a screenshot has no noise to hide the leakage
    sharp = (power - (np.bincount(rings, power) / np.bincount(rings)).astype(np.float32)[rings]).clip(0, 7)
    sharp[0] = 0
    scores: Floats = np.tensordot(np.array(list(_HARMONICS.values()), np.float32), sharp[combs], 1)
    return scores


def local_slopes(lines: Image.Image) -> tuple[Floats, Floats] | None:
    """Return the points where the grid shows, and the Jacobian of page mm at each.

    Points are (n, 2), in fractions of the image's longer side; Jacobians are (n, 2, 2).
    """
    values = np.asarray(lines, np.float32)
    longest = max(lines.size)
    side = longest // _PATCHES
    if not 32 <= side <= min(lines.size):
        return None
    tops, lefts = (
        np.linspace(0, extent - side, round(1.4 * extent / side)).astype(int) for extent in values.shape
    )
    corners = [(left, top) for top in tops for left in lefts]
    scores = np.array([_score_patch(values[top : top + side, left : left + side]) for left, top in corners])
    angle, usual_boxes = _dominant_grid(scores)
    waves = []
    strengths = []
    for first, box in zip((angle, angle + 90), usual_boxes, strict=True):
        boxes = np.arange(max(0, box - _MAX_STRETCH), min(len(_BOXES), box + _MAX_STRETCH))
        angles = first + np.arange(-_MAX_TURN, _MAX_TURN + 1)
        near = scores[:, angles % 180][:, :, boxes].reshape(len(scores), -1)
        turn, size = np.divmod(near.argmax(axis=1), len(boxes))
        direction = np.radians(angles[turn])
        cycles = _BOXES[boxes[size]] * longest / (side * _PATCHES)
        waves.append(cycles[:, None] * np.column_stack([np.cos(direction), np.sin(direction)]))
        strengths.append(near.max(axis=1))
    clear = np.minimum(*strengths) > _MIN_SCORE
    centres = (np.array(corners) + side / 2) / longest
    return (centres[clear], BOX * np.stack(waves, axis=1)[clear]) if clear.sum() >= _MIN_PATCHES else None


def _dominant_grid(scores: Floats) -> tuple[int, tuple[int, int]]:
    """Return the direction of one family of lines and the box size of each family, as indices.

    The families are roughly perpendicular and similar across the image. Their boxes are similar too, unless
    the image was squeezed.
    """
    loose = ndimage.maximum_filter(
        (scores - _MIN_SCORE).clip(min=0), (1, 11, 9), mode=("nearest", "wrap", "nearest")
    )
    options = []
    for squeeze in _SQUEEZES:
        others = (np.arange(len(_BOXES)) + squeeze).clip(0, len(_BOXES) - 1)
        both = ndimage.gaussian_filter(
            np.minimum(loose[:, :90], loose[:, 90:, others]).sum(axis=0), 2, mode=("wrap", "nearest")
        )
        angle, box = (int(index) for index in np.unravel_index(np.argmax(both), both.shape))
        options.append((both.max() * (_SQUEEZED if squeeze else 1), angle, box, int(others[box])))
    _, angle, box, other = max(options)
    return (angle - 90, (other, box)) if angle > 45 else (angle, (box, other))


def fit_perspective(centres: Floats, slopes: Floats) -> tuple[Floats, Floats] | None:
    """Fit a homography to the result of `local_slopes`, and return it with the points that it fits."""
    middle = centres.mean(axis=0)
    usual = np.median(slopes, axis=0)
    away = centres - middle
    scale = np.abs(usual).max()

    def errors(parameters: Floats) -> Floats:
        linear = parameters[:4].reshape(2, 2)
        tilt = parameters[4:]
        depth = (1 + away @ tilt)[:, None, None]
        residuals: Floats = (
            linear / depth - (away @ linear.T)[:, :, None] * tilt / depth**2 - slopes / scale
        ).ravel()
        return residuals

    fit = np.append(usual / scale, [0, 0])
    for tolerance in np.repeat([0.05, 0.012], 20):  # Gauss-Newton; scipy.optimize takes 0.4 s to import
        now = errors(fit)
        weights = 1 / np.hypot(1, now / tolerance)  # Cauchy's loss, which ignores a wrong patch
        change = np.array([errors(fit + step) - now for step in 1e-6 * np.eye(len(fit))]) / 1e-6
        fit = fit - np.linalg.lstsq((change * weights).T, now * weights)[0]
    fitting = np.abs(errors(fit)).reshape(-1, 4).max(axis=1) < 0.05
    linear = scale * fit[:4].reshape(2, 2)
    if fitting.sum() < max(_MIN_PATCHES, 0.35 * len(centres)) or np.linalg.cond(linear) > 1.7:
        return None
    centred = np.array([[*linear[0], 0], [*linear[1], 0], [*fit[4:], 1]])
    return centred @ [[1, 0, -middle[0]], [0, 1, -middle[1]], [0, 0, 1]], centres[fitting]


def unfold_strip(centres: Floats, slopes: Floats, size: Floats) -> Floats | None:
    """Return the warp nodes of a long folded strip, which lies in no single plane.

    The grid is followed box by box along the middle of the image. `size` is in fractions of its longer side.
    """
    along = int(np.argmax(size))
    alike = np.abs(slopes - np.median(slopes, axis=0)).max(axis=(1, 2)) < 0.25 * np.abs(slopes).max()
    places = np.unique(centres[alike, along])
    if size.min() > 0.5 or len(places) < _PATCHES or alike.mean() < 0.8:
        return None
    steps = [BOX * np.linalg.inv(np.median(slopes[alike & (centres[:, along] == x)], axis=0)) for x in places]
    table = np.reshape(steps, (-1, 4)).T

    def step_at(point: Floats) -> Floats:
        return np.reshape([np.interp(point[along], places, values) for values in table], (2, 2))

    point = size / 2 * (np.arange(2) != along)
    half = np.ceil(size[1 - along] / 2 / np.linalg.norm(step_at(point)[:, 1 - along]))
    lines: list[Floats] = []
    while point[along] < 1 and len(lines) < 2 * _BOXES[-1]:
        lines.append(point + np.outer(np.arange(-half, half + 1), step_at(point)[:, 1 - along]))
        point = point + step_at(point)[:, along]
    return np.stack(lines, axis=1 - along)

"""Undo rotation, perspective and curl by making the grid's lines straight and evenly spaced.

A rough warp comes from the grid's local spectrum. It is refined by following the phase of the grid lines from
box to box, smoothed with a spline surface.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import linalg, ndimage

from truelead.digitize.raster import grid_detection
from truelead.digitize.raster.warp import BOX, Warp, apply_homography, fit_homography, nodes
from truelead.ecg.arrays import Floats


class SplineSurface:
    """A penalised tensor-product quadratic B-spline over the boxes of a page.

    Values are (2, rows, columns), one plane for each family of grid lines.
    """

    def __init__(self, shape: tuple[int, ...], knots_apart: tuple[int, int]) -> None:
        self._bases = []
        steps = []
        for count, apart in zip(shape, knots_apart, strict=True):
            knots = np.arange(-1, count // apart + 2)
            away = np.abs(np.arange(count)[:, None] / apart - knots)
            self._bases.append(np.where(away < 0.5, 0.75 - away**2, 0.5 * (1.5 - away).clip(min=0) ** 2))
            differences = [np.diff(np.eye(len(knots)), order, axis=0) / apart**order for order in range(3)]
            steps.append([apart * difference.T @ difference for difference in differences])
        # Only nearby knots interact, so the equations are banded if knots are numbered down each column.
        high, wide = (basis.shape[1] for basis in self._bases)
        own = np.arange(high * wide)
        other = (own + np.arange(2 * high + 3)[:, None]).clip(max=own[-1])
        self._band = (own % high * high + other % high, own // high * wide + other // high)
        # What it costs to bend it along a row, to twist it, and to bend it down a column.
        self._penalties = [np.outer(steps[0][order], steps[1][2 - order])[self._band] for order in range(3)]

    def fit_values(self, values: Floats, weights: Floats, stiffness: tuple[float, ...]) -> Floats:
        """Fit the surface to weighted values, and return it at every box."""
        down, across = self._bases
        return self._solve(*_normal_equations(down, across, values, weights), stiffness)

    def fit_slopes(self, slopes: list[Floats], weights: list[Floats], stiffness: tuple[float, ...]) -> Floats:
        """Fit the surface to `slopes`: the changes from each box to the next below and the next beside it."""
        down, across = self._bases
        one = _normal_equations(np.diff(down, axis=0), across, slopes[0], weights[0])
        other = _normal_equations(down, np.diff(across, axis=0), slopes[1], weights[1])
        return self._solve(one[0] + other[0], one[1] + other[1], stiffness)

    def _solve(self, matrix: Floats, targets: Floats, stiffness: tuple[float, ...]) -> Floats:
        """Solve the penalised normal equations, and evaluate the surface."""
        band = matrix[self._band] + np.tensordot(stiffness, self._penalties, 1)
        band[0] += 1e-4
        down, across = self._bases
        heights = linalg.solveh_banded(band, targets, lower=True, check_finite=False)
        values: Floats = down @ heights.T.reshape(2, -1, down.shape[1]).swapaxes(1, 2) @ across.T
        return values


def _normal_equations(down: Floats, across: Floats, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the matrix, by pair of knots down and pair across, and the targets. The basis is separable."""
    pairs = [(basis[:, :, None] * basis[:, None]).reshape(len(basis), -1) for basis in (down, across)]
    return pairs[0].T @ weights @ pairs[1], (down.T @ (weights * values) @ across).T.reshape(-1, 2)


Waves = NDArray[np.complex128]

_COARSE = 1260  # pixels along the longer side, for finding the grid
_FINE = 2000  # the same, for following it
_THUMBNAIL = 400  # pixels
_PER_MM = 5
_HARMONICS = np.arange(1, 6)
_KNOTS_APART = (3, 2)  # boxes, down and across: paper is mostly creased across its length
# Stiffnesses as SplineSurface takes them, against a weight of 1 for each box with a clear grid.
_STIFFNESS = (0.06, 0.12, 0.25)
_STIFF_START = (1200.0, 1200.0, 1200.0)
_FLEXIBLE_START = (0.01, 0.03, 0.06)
_REACH = 60.0  # mm
_MAX_PAGE_SIZE = 380.0  # mm
_CONVERGED = 1.2  # mm
_MARGIN = 4  # boxes
_MAX_ROUNDS = 3
_MAX_STEPS = 5  # in each round
_MIN_GAIN = 1.002  # in the match with a regular grid
_USUAL_WIDTH = 275.0  # mm, of a page's printed part
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], float)


def _rough_nodes(image: Image.Image) -> Floats | None:
    """Return the nodes of a first warp, in fractions of the image's longer side."""
    lines = grid_detection.enhance_lines(grid_detection.shrunk(image, _COARSE))
    if (local := grid_detection.local_slopes(lines)) is None:
        return None
    size = np.array(image.size) / max(image.size)
    if (fit := grid_detection.fit_perspective(*local)) is None:
        return grid_detection.unfold_strip(*local, size)
    to_page = fit[0]
    covered = apply_homography(*fit)
    corners = apply_homography(to_page, _SQUARE * size)
    low = np.maximum(covered.min(axis=0) - _REACH, corners.min(axis=0)).clip(-_MAX_PAGE_SIZE / 2, -BOX)
    high = np.minimum(covered.max(axis=0) + _REACH, corners.max(axis=0)).clip(BOX, _MAX_PAGE_SIZE / 2)
    return apply_homography(np.linalg.inv(to_page), nodes(low, high))


def warp_from_grid(image: Image.Image) -> Warp | None:
    """Return the warp that straightens the grid, or None if no grid is found."""
    smaller = grid_detection.shrunk(image, _FINE)
    with ThreadPoolExecutor(1) as thread:
        enhanced = thread.submit(grid_detection.enhance_lines, smaller)
        if (rough := _rough_nodes(smaller)) is None:
            return None
    lines = enhanced.result()
    longest = max(image.size)
    warp = Warp(rough * max(lines.size))
    for _ in range(_MAX_ROUNDS):
        shifts, clear = _grid_shifts(
            np.asarray(warp.flattened(lines, _PER_MM, _PER_MM, smooth=False), np.float32)
        )
        points = even = nodes(np.zeros(2), warp.size)
        for _ in range(3):
            where = np.moveaxis(points[..., ::-1], -1, 0) / BOX - 0.5
            points = even + np.stack(
                [ndimage.map_coordinates(shift, where, order=1, mode="nearest") for shift in shifts], axis=-1
            )
        warp = Warp(warp.to_image(points.reshape(-1, 2)).reshape(points.shape))
        if np.abs(shifts[:, clear > 0.3]).max(initial=0) < _CONVERGED:
            break
    boxes = np.argwhere(
        ndimage.binary_opening(ndimage.uniform_filter(clear, 3) > 0.15, np.ones((3, 3), bool))
    )
    if not boxes.size:
        return None
    # A pulse may stand before the grid. Above and below it, a photo has the paper's edge to be misled by,
    # but a scan has only tall complexes and text.
    is_along = np.ptp(boxes, axis=0) == np.ptp(boxes, axis=0).max()
    margins = np.where(is_along, _MARGIN, 1 if warp.is_bent else _MARGIN - 1)
    (top, left) = (boxes.min(axis=0) - margins).clip(0)
    (bottom, right) = boxes.max(axis=0) + 2 + margins
    return Warp(warp.pixels[top:bottom, left:right] * longest / max(lines.size))


def _grid_shifts(values: Floats) -> tuple[Floats, Floats]:
    """Return each box's offset from a regular grid (right and down, in mm), and how clear its lines are."""
    side = BOX * _PER_MM
    boxes = values.reshape(len(values) // side, side, -1, side)
    waves: Waves = np.fft.rfft([boxes.mean(axis=1), boxes.mean(axis=3).swapaxes(1, 2)])[..., _HARMONICS]
    surface = SplineSurface(waves.shape[1:3], _KNOTS_APART)

    def followed(start: Floats, stiffness: tuple[float, ...]) -> tuple[Floats, Floats]:
        # Phases wrap around, so first their change from box to box is followed.
        slow = ndimage.gaussian_filter(waves[..., 0] * np.exp(1j * start), (0, 1.0, 1.0))
        turns = [np.delete(slow, -1, axis) * np.delete(slow, 0, axis).conj() for axis in (1, 2)]
        weights = [_normalise_strengths(np.abs(turn)).min(axis=0) for turn in turns]
        phases = start + surface.fit_slopes([np.angle(turn) for turn in turns], weights, stiffness)
        return _lock_phases(waves, phases, surface)

    # A stiff start cannot slip by a whole box where traces hide the grid. Supple steps then follow a curl.
    phases, match = followed(np.zeros(waves.shape[:3]), _STIFF_START)
    for _ in range(_MAX_STEPS):
        closer, better = followed(phases, _FLEXIBLE_START)
        if better.sum() < _MIN_GAIN * match.sum():
            break
        phases, match = closer, better
    return phases * BOX / (2 * np.pi), _normalise_strengths(match).min(axis=0)


def _lock_phases(waves: Waves, phases: Floats, surface: SplineSurface) -> tuple[Floats, Floats]:
    """Refine the phases with ever higher harmonics, and return them with each box's match."""
    for count in (1, 1, 2, 3, 5, 5):
        harmonics = _HARMONICS[:count]
        steady = waves[..., :count] * np.exp(1j * harmonics * phases[..., None]).astype(np.complex64)
        against = ndimage.gaussian_filter(
            steady * steady.mean(axis=(1, 2), keepdims=True).conj(), (0, 0.8, 0.8, 0)
        )
        errors = -(np.abs(against) * np.angle(against)) @ harmonics / (np.abs(against) @ harmonics**2 + 1e-9)
        match = against.real.sum(axis=3)
        clear = _normalise_strengths(match).min(axis=0)  # an edge has lines in only one direction
        phases = surface.fit_values(phases + errors, clear**2, _STIFFNESS)
    return phases, match


def _normalise_strengths(strengths: Floats) -> Floats:
    """Scale strengths to 0–1, saturating at their 70th percentile."""
    shares: Floats = (strengths / (np.quantile(strengths, 0.7, axis=(1, 2), keepdims=True) + 1e-9)).clip(0, 1)
    return shares


def warp_from_corners(corners: Floats) -> Warp:
    """Return a warp from the page's corners in pixels, clockwise. The page's size is a guess."""
    top, right, bottom, left = np.linalg.norm(corners - np.roll(corners, -1, axis=0), axis=1)
    size = np.array([top + bottom, left + right])
    size = (BOX * np.rint(size * _USUAL_WIDTH / size.max() / BOX)).clip(min=2 * BOX)
    return Warp(apply_homography(fit_homography(_SQUARE * size, corners), nodes(0 * size, size)))


def _warp_from_crop(image: Image.Image) -> Warp | None:
    """Look for the grid of a small page in a large frame: the largest busier, or else brighter, patch."""
    shrink = max(1, max(image.size) // _THUMBNAIL)
    grey = np.asarray(image.reduce(shrink).convert("L"), np.float32)
    busy = ndimage.uniform_filter(np.abs(grey - ndimage.uniform_filter(grey, 3)), 9)
    for values, share in ((busy, 0.25), (ndimage.uniform_filter(grey, 5), 0.6)):
        low, high = np.quantile(values, [0.2, 0.98])
        patches, count = ndimage.label(values > low + share * (high - low))
        if not count:
            continue
        rows, columns = ndimage.find_objects(patches)[np.argmax(np.bincount(patches.ravel())[1:])]
        box = shrink * np.array([columns.start, rows.start, columns.stop, rows.stop])
        part = image.crop(tuple(box.tolist()))
        if _THUMBNAIL < max(part.size) < 0.8 * max(image.size) and (warp := warp_from_grid(part)):
            return Warp(warp.pixels + box[:2])
    return None


def find_warp(image: Image.Image, corners: Floats | None) -> tuple[Warp, bool]:
    """Return the warp, and whether it came from the grid. `corners` are the user's, in image fractions."""
    outline = warp_from_corners((_SQUARE if corners is None else corners) * image.size)
    if corners is None:
        warp = warp_from_grid(image) or _warp_from_crop(image)
        return warp or outline, warp is not None
    per_mm = 7
    if (inner := warp_from_grid(outline.flattened(image, per_mm, per_mm))) is None:
        return outline, False
    to_picture = fit_homography(_SQUARE * outline.size * per_mm, corners * image.size)
    return Warp(apply_homography(to_picture, inner.pixels)), True

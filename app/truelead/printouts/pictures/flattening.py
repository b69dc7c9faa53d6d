"""Undoing rotation, perspective and curl, by making the grid's lines straight and evenly spaced."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from truelead.ecg.arrays import Floats
from truelead.printouts.pictures import lattice
from truelead.printouts.pictures.warp import BOX, Warp, homography_of, nodes, projected

Waves = NDArray[np.complex128]

_COARSE, _FINE = 1260, 2000  # pixels along the longer side, for finding the grid and for following it
_PER_MM = 5
_HARMONICS = np.arange(1, 6)
_KNOTS_APART, _STIFFNESS = 4, 0.25  # boxes; against a weight of 1 for each box with a clear grid
_REACH, _LARGEST, _SETTLED = 60.0, 380.0, 1.2  # mm
_MARGIN, _MOST_ROUNDS = 4, 3  # boxes
_USUAL_WIDTH = 275.0  # mm, of a page's printed part
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], float)


def by_grid(picture: Image.Image) -> Warp | None:
    """None if no grid is found."""
    found = lattice.perspective(lattice.lines_only(picture, _COARSE))
    if found is None:
        return None
    (to_page, seen), longest = found, max(picture.size)
    to_picture, seen = np.linalg.inv(to_page), projected(to_page, seen)
    corners = projected(to_page, _SQUARE * picture.size / longest)
    low = np.maximum(seen.min(axis=0) - _REACH, corners.min(axis=0)).clip(-_LARGEST / 2, -BOX)
    high = np.minimum(seen.max(axis=0) + _REACH, corners.max(axis=0)).clip(BOX, _LARGEST / 2)
    lines = lattice.lines_only(picture, _FINE)
    warp = Warp(projected(to_picture, nodes(low, high)) * max(lines.size))
    for _ in range(_MOST_ROUNDS):
        shifts, clear = _shifts(np.asarray(warp.flattened(lines, _PER_MM, _PER_MM, smooth=False), np.float32))
        points = even = nodes(0 * low, warp.size)
        for _ in range(3):
            where = np.moveaxis(points[..., ::-1], -1, 0) / BOX - 0.5
            points = even + np.stack(
                [ndimage.map_coordinates(each, where, order=1, mode="nearest") for each in shifts], axis=-1
            )
        warp = Warp(warp.to_picture(points.reshape(-1, 2)).reshape(points.shape))
        if np.abs(shifts[:, clear > 0.3]).max(initial=0) < _SETTLED:
            break
    boxes = np.argwhere(
        ndimage.binary_opening(ndimage.uniform_filter(clear, 3) > 0.15, np.ones((3, 3), bool))
    )
    if not boxes.size:
        return None
    # A pulse may stand before the grid; above and below it there is only the paper's edge to be misled by.
    margins = np.where(np.ptp(boxes, axis=0) == np.ptp(boxes, axis=0).max(), _MARGIN, 1)
    (top, left), (bottom, right) = (boxes.min(axis=0) - margins).clip(0), boxes.max(axis=0) + 2 + margins
    return Warp(warp.pixels[top:bottom, left:right] * longest / max(lines.size))


def _shifts(values: Floats) -> tuple[Floats, Floats]:
    """For each box: how many mm the lines lie right of even ones, and below; and how clear they are."""
    side = BOX * _PER_MM
    boxes = values.reshape(len(values) // side, side, -1, side)
    waves: Waves = np.fft.rfft([boxes.mean(axis=1), boxes.mean(axis=3).swapaxes(1, 2)])[..., _HARMONICS]
    basis, bending = _spline(*waves.shape[1:3])

    # Phases wrap around, so first their change from box to box is followed.
    slow = ndimage.gaussian_filter(waves[..., 0], (0, 1.0, 1.0))
    clear = _saturated(np.abs(slow)).min(axis=0)
    rows = np.vstack([np.diff(basis, axis=axis).reshape(-1, basis.shape[2]) for axis in (0, 1)])
    turns = np.hstack(
        [(np.delete(slow, -1, axis) * np.delete(slow, 0, axis).conj()).reshape(2, -1) for axis in (1, 2)]
    )
    weights = np.concatenate(
        [(np.delete(clear, -1, axis) * np.delete(clear, 0, axis)).ravel() for axis in (0, 1)]
    )

    def followed(stiffness: float) -> tuple[Floats, Floats]:
        start = _smooth_fit(rows, np.angle(turns), weights, stiffness * bending)
        return _locked(waves, np.moveaxis(basis @ start, 2, 0), basis, bending)

    # A supple start follows a curl, but can slip by a whole box where traces hide the grid.
    with ThreadPoolExecutor(2) as threads:
        stiff, supple = threads.map(followed, (300, 0.1))
    phases, match = supple if supple[1].sum() > 1.02 * stiff[1].sum() else stiff
    return phases * BOX / (2 * np.pi), _saturated(match).min(axis=0)


def _locked(waves: Waves, phases: Floats, basis: Floats, bending: Floats) -> tuple[Floats, Floats]:
    """The phases moved onto the lines, by ever finer harmonics; and how well each box then matches."""
    for count in (1, 1, 2, 3, 5, 5):
        harmonics = _HARMONICS[:count]
        steady = waves[..., :count] * np.exp(1j * harmonics * phases[..., None]).astype(np.complex64)
        against = ndimage.gaussian_filter(
            steady * steady.mean(axis=(1, 2), keepdims=True).conj(), (0, 0.8, 0.8, 0)
        )
        errors = -(np.abs(against) * np.angle(against)) @ harmonics / (np.abs(against) @ harmonics**2 + 1e-9)
        match = against.real.sum(axis=3)
        clear = _saturated(match).min(axis=0)  # an edge has lines in only one direction
        fitted = _smooth_fit(
            basis.reshape(clear.size, -1), (phases + errors).reshape(2, -1), clear.ravel() ** 2, bending
        )
        phases = np.moveaxis(basis @ fitted, 2, 0)
    return phases, match


def _saturated(strengths: Floats) -> Floats:
    shares: Floats = (strengths / (np.quantile(strengths, 0.7, axis=(1, 2), keepdims=True) + 1e-9)).clip(0, 1)
    return shares


def _spline(rows: int, columns: int) -> tuple[Floats, Floats]:
    """Smooth bumps (rows, columns, knots), and what it costs to bend the surface that they make."""
    bumps, steps = [], []
    for count in (rows, columns):
        knots = np.arange(-1, count // _KNOTS_APART + 2)
        away = np.abs(np.arange(count)[:, None] / _KNOTS_APART - knots)
        bumps.append(
            np.where(away < 0.5, 0.75 - away**2, 0.5 * (1.5 - away).clip(min=0) ** 2).astype(np.float32)
        )
        steps.append([(each := np.diff(np.eye(len(knots)), order, axis=0)).T @ each for order in range(3)])
    bending = sum(np.kron(steps[0][order], steps[1][2 - order]) for order in range(3))
    return np.kron(*bumps).reshape(rows, columns, -1), _STIFFNESS * np.asarray(bending)


def _smooth_fit(rows: Floats, targets: Floats, weights: Floats, bending: Floats) -> Floats:
    weighted = rows.T * weights.astype(np.float32)
    return np.linalg.solve(weighted @ rows + bending + 1e-4 * np.eye(len(bending)), weighted @ targets.T)


def by_corners(corners: Floats) -> Warp:
    """From the page's corners in pixels, clockwise. Its size is a guess."""
    top, right, bottom, left = np.linalg.norm(corners - np.roll(corners, -1, axis=0), axis=1)
    size = np.array([top + bottom, left + right])
    size = (BOX * np.rint(size * _USUAL_WIDTH / size.max() / BOX)).clip(min=2 * BOX)
    return Warp(projected(homography_of(_SQUARE * size, corners), nodes(0 * size, size)))


def find_warp(picture: Image.Image, corners: Floats | None) -> tuple[Warp, bool]:
    """And whether the grid gave it. `corners` are shares of the picture, if the user has set them."""
    outline = by_corners((_SQUARE if corners is None else corners) * picture.size)
    if corners is None:
        found = by_grid(picture)
        return found or outline, found is not None
    per_mm = 7
    if (inner := by_grid(outline.flattened(picture, per_mm, per_mm))) is None:
        return outline, False
    to_picture = homography_of(_SQUARE * outline.size * per_mm, corners * picture.size)
    return Warp(projected(to_picture, inner.pixels)), True

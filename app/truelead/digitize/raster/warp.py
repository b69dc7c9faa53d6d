"""The mapping between page millimetres (y down) and image pixels."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Self

import numpy as np
from PIL import Image, ImageStat
from scipy import ndimage

from truelead.ecg.arrays import Floats

BOX = 5  # mm between the grid's heavy lines, and between the nodes of a Warp
_BEYOND = 4  # boxes by which a Warp is continued past its edges
_FLAT = 0.3  # mm by which the nodes of a scan typically miss an affine map


def apply_homography(homography: Floats, points: Floats) -> Floats:
    rays = points @ homography[:, :2].T + homography[:, 2]
    mapped: Floats = rays[..., :2] / rays[..., 2:]
    return mapped


def fit_homography(sources: Floats, targets: Floats) -> Floats:
    """Return the homography that maps four points to four others."""
    rows = []
    for (x, y), (u, v) in zip(sources, targets, strict=True):
        rows += [[x, y, 1, 0, 0, 0, -u * x, -u * y], [0, 0, 0, x, y, 1, -v * x, -v * y]]
    return np.append(np.linalg.lstsq(np.array(rows), targets.ravel())[0], 1).reshape(3, 3)


def nodes(low: Floats, high: Floats) -> Floats:
    """Return (rows, columns, 2): points one box apart that cover a rectangle."""
    x, y = (
        start + BOX * np.arange(np.ceil((stop - start) / BOX) + 1)
        for start, stop in zip(low, high, strict=True)
    )
    return np.stack(np.meshgrid(x, y), axis=-1)


@dataclass(frozen=True, eq=False)
class Warp:
    """A mesh that gives the image position of every 5 mm node of the page."""

    pixels: Floats  # (rows, columns, 2): x and y in the image of each node

    @property
    def size(self) -> Floats:
        """Width and height in mm."""
        return np.array([BOX * (count - 1.0) for count in self.pixels.shape[1::-1]])

    @property
    def pixels_per_mm(self) -> float:
        return float(np.median(np.linalg.norm(np.diff(self.pixels, axis=1), axis=2))) / BOX

    @property
    def is_bent(self) -> bool:
        """Whether it has perspective or curl, as a photo does and a scan or a screenshot does not."""
        pixels = self.pixels.reshape(-1, 2)
        places = np.column_stack([np.indices(self.pixels.shape[:2]).reshape(2, -1).T, np.ones(len(pixels))])
        errors = np.linalg.norm(pixels - places @ np.linalg.lstsq(places, pixels)[0], axis=1)
        return bool(np.median(errors) > _FLAT * self.pixels_per_mm)

    def turned(self, quarters: int) -> Self:
        """Return the warp with the page rotated clockwise by quarter turns."""
        return type(self)(np.rot90(self.pixels, -quarters))

    def to_image(self, points: Floats) -> Floats:
        """Map (n, 2) page millimetres to pixels. NaN stays NaN."""
        extended = np.pad(
            self.pixels, ((_BEYOND, _BEYOND), (_BEYOND, _BEYOND), (0, 0)), "reflect", reflect_type="odd"
        )
        where = np.nan_to_num(points[:, ::-1].T) / BOX + _BEYOND
        coordinates = [
            ndimage.map_coordinates(extended[:, :, axis], where, order=1, mode="nearest") for axis in (0, 1)
        ]
        placed: Floats = np.column_stack(coordinates) + 0 * points.sum(axis=1, keepdims=True)
        return placed

    def to_page(self, pixels: Floats) -> Floats:
        """Map (n, 2) pixels to page millimetres, by fixed-point iteration."""
        slopes = np.linalg.inv([np.diff(self.pixels, axis=axis).mean(axis=(0, 1)) / BOX for axis in (1, 0)])
        points: Floats = self.size / 2 + 0 * pixels
        for _ in range(20):
            points = (points + 0.7 * (pixels - self.to_image(points)) @ slopes).clip(0, self.size)
        return points

    def room(self, size: tuple[int, int]) -> Floats:
        """Return each node's mm to the nearest side of an image of this size; negative outside."""
        room: Floats = np.minimum(self.pixels, size - self.pixels).min(axis=2) / self.pixels_per_mm
        return room

    def flattened(self, image: Image.Image, across: int, down: int, *, smooth: bool = True) -> Image.Image:
        """Return the page at `across` and `down` pixels per mm, with blank paper outside the image."""
        finer = 2 if smooth and self.pixels_per_mm > 1.4 * down else 1
        width, height = BOX * across, BOX * down * finer
        quads = np.concatenate(
            [self.pixels[:-1, :-1], self.pixels[1:, :-1], self.pixels[1:, 1:], self.pixels[:-1, 1:]], axis=2
        )
        paper = tuple(ImageStat.Stat(image.resize((32, 32), Image.Resampling.NEAREST)).median)
        resampling = Image.Resampling.BICUBIC if smooth and finer == 1 else Image.Resampling.BILINEAR

        def flatten(part: Floats) -> Image.Image:
            mesh = [
                ((column * width, row * height, (column + 1) * width, (row + 1) * height), quad)
                for row, quads_of_row in enumerate(part.tolist())
                for column, quad in enumerate(quads_of_row)
            ]
            size = part.shape[1] * width, part.shape[0] * height
            return image.transform(size, Image.Transform.MESH, mesh, resampling, fillcolor=paper).reduce(
                (1, finer)
            )

        if image.mode == "L" or len(quads) < 2:  # too little work between Python's calls to share out
            return flatten(quads)
        with ThreadPoolExecutor(2) as threads:
            return Image.fromarray(
                np.vstack(list(map(np.asarray, threads.map(flatten, np.array_split(quads, 2)))))
            )

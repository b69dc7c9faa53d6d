"""A small U-Net that separates traces from grid, text, marks and pen strokes on a dewarped page."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from truelead.ecg.arrays import Flags, Floats
from truelead.runtime import layers
from truelead.runtime.layers import Array, Conv2d, depth_to_space, relu, residual_block, space_to_depth

# Pixels per millimetre. The time axis needs the higher resolution.
ACROSS = 8
DOWN = 5
BLOCK = 16  # the sides of an input are multiples of this
_WIDTHS = (24, 32, 48, 64)
_RECEPTIVE_RADIUS = 5 * BLOCK  # pixels; nothing further away affects an output
_PAPER_MM = 3


class Ink(NamedTuple):
    """Probability maps, each (rows, columns)."""

    rising: Floats  # that a trace passes it upward, between this column and the next
    falling: Floats
    sample: Floats  # that a trace is at it, in the middle of this column
    pulse: Floats
    boundary: Floats  # that one lead gives way to the next here, within 3 mm of their baseline


def contrasts(page: Image.Image, in_view: Flags | None = None) -> Floats:
    """Return (rows, columns, 3): each pixel's darkness relative to nearby paper, in any lighting.

    The image's own edge would look like a trace, so whatever is not `in_view` counts as paper.
    """
    block = _PAPER_MM * ACROSS, _PAPER_MM * DOWN
    if in_view is None or in_view.all():
        coarse = page.reduce(block)
    else:
        masked = Image.merge("RGBA", (*page.split(), Image.fromarray(in_view).convert("L")))
        blocks = np.asarray(masked.reduce(block))
        nearest = ndimage.distance_transform_edt(blocks[..., 3] < 64, return_indices=True)[1]
        coarse = Image.fromarray(blocks[nearest[0], nearest[1], :3])
    paper = np.asarray(coarse.resize(page.size, Image.Resampling.BILINEAR), np.float32) + 8
    darkness = 1 - (np.asarray(page, np.float32) + 8) / paper
    if in_view is not None:
        darkness[~in_view] = 0
    darkness /= max(np.quantile(darkness[::3, ::3].mean(axis=2), 0.995), 0.08)
    clipped: Floats = darkness.clip(-1.5, 2.5, out=darkness)
    return clipped


def run(conv: Conv2d, values: Array) -> Array:
    """Run the forward pass on (n, rows, columns, 3), and return a logit for each field of Ink."""
    skips = []
    for level, width in enumerate(_WIDTHS):
        values = relu(conv(f"down{level}", space_to_depth(values), width, 1 if level else 3))
        values = residual_block(conv, f"look{level}", values)
        skips.append(values)
    values = residual_block(conv, "bottom", skips.pop())
    for level in reversed(range(len(skips))):
        values = skips[level] + depth_to_space(conv(f"up{level}", values, 4 * _WIDTHS[level], 1))
        values = residual_block(conv, f"again{level}", values)
    return depth_to_space(conv("output", values, 4 * len(Ink._fields), 1))


def find_ink(values: Floats) -> Ink:
    """Segment the result of `contrasts`, in two halves on two threads."""
    rows, columns, _ = values.shape
    padded = np.pad(values, ((0, -rows % BLOCK), (0, -columns % BLOCK), (0, 0)))
    planes = np.zeros((len(Ink._fields), rows, columns), np.float32)

    def fill(left: int) -> None:
        start = max(0, left - _RECEPTIVE_RADIUS)
        target = planes[:, :, left : left + half]
        logits = run(
            partial(layers.conv2d, layers.load_weights("ink")),
            padded[None, :, start : left + half + _RECEPTIVE_RADIUS],
        )
        cropped = logits[0, :rows, left - start :][:, : target.shape[2]]
        # A network that was fitted for release 0.3.0 has no output for boundaries.
        for plane, logit in zip(target, cropped.transpose(2, 0, 1), strict=False):
            np.tanh(np.multiply(logit, 0.5, out=plane), out=plane)  # the logistic function, in place
            plane += 1
            plane /= 2

    half = BLOCK * -(-columns // (2 * BLOCK))
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(fill, range(0, columns, half)))
    return Ink(*planes)

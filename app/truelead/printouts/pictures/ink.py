"""A small U-Net that tells a trace's ink from grid, lettering, marks and pen strokes, on a flattened page.

Its layers are written once for numpy, which runs them, and for torch, which trains them.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from truelead import weights
from truelead.ecg.arrays import Floats

Array = Any  # numpy's or torch's: (pictures, rows, columns, channels)
Layer = Callable[[str, Array, int, int], Array]  # a convolution: its name, input, outputs and kernel

ACROSS, DOWN = 8, 5  # pixels in a millimetre; time needs the finer ones
BLOCK = 16  # the sides of an input are multiples of this
_WIDTHS = (24, 32, 48, 64)
_SIGHT = 5 * BLOCK  # pixels; nothing further away bears on an answer
_PAPER_MM = 3


class Ink(NamedTuple):
    """Probabilities, for each pixel."""

    rising: Floats  # that a trace passes it upward, between this column and the next
    falling: Floats
    sample: Floats  # that a trace is at it, in the middle of this column
    pulse: Floats


def contrasts(page: Image.Image) -> Floats:
    """How much darker than the paper around it each pixel is in each colour, whatever the light."""
    coarse = page.reduce((_PAPER_MM * ACROSS, _PAPER_MM * DOWN))
    paper = np.asarray(coarse.resize(page.size, Image.Resampling.BILINEAR), np.float32) + 8
    darker = 1 - (np.asarray(page, np.float32) + 8) / paper
    darker /= max(np.quantile(darker[::3, ::3].mean(axis=2), 0.995), 0.08)
    clipped: Floats = darker.clip(-1.5, 2.5, out=darker)
    return clipped


def run(layer: Layer, values: Array) -> Array:
    """The log odds of each kind of Ink."""

    def refined(name: str, inputs: Array) -> Array:
        return inputs + layer(name, inputs, inputs.shape[-1], 3).clip(min=0)

    finer = []
    for level, width in enumerate(_WIDTHS):
        values = layer(f"down{level}", _folded(values), width, 1 if level else 3).clip(min=0)
        values = refined(f"look{level}", values)
        finer.append(values)
    values = refined("bottom", finer.pop())
    for level in reversed(range(len(finer))):
        values = finer[level] + _unfolded(layer(f"up{level}", values, 4 * _WIDTHS[level], 1))
        values = refined(f"again{level}", values)
    return _unfolded(layer("output", values, 4 * len(Ink._fields), 1))


def _folded(values: Array) -> Array:
    """Each square of four pixels becomes one, with four times the channels."""
    count, rows, columns, channels = values.shape
    squares = values.reshape(count, rows // 2, 2, columns // 2, 2 * channels).swapaxes(2, 3)
    return squares.reshape(count, rows // 2, columns // 2, -1)


def _unfolded(values: Array) -> Array:
    count, rows, columns, _ = values.shape
    return (
        values.reshape(count, rows, columns, 2, -1).swapaxes(2, 3).reshape(count, 2 * rows, 2 * columns, -1)
    )


def _convolved(name: str, inputs: Floats, outputs: int, kernel: int) -> Floats:
    model = weights.load("ink")
    weight = model[name].astype(np.float32)  # (kernel, ..., outputs)
    _, rows, columns, channels = inputs.shape
    if kernel == 1:
        result = (inputs.reshape(-1, channels) @ weight[0]).reshape(rows, columns, outputs)
    else:
        padded = np.pad(inputs[0], ((1, 1), (1, 1), (0, 0)))
        result = np.empty((rows, columns, outputs), np.float32)
        beside = np.lib.stride_tricks.sliding_window_view(padded.reshape(rows + 2, -1), 3 * channels, axis=1)
        for top in range(0, rows, 8):  # bands that stay in the processor's cache
            band = beside[top : top + 10, ::channels].reshape(-1, 3 * channels)
            size, target = len(band) - 2 * columns, result[top : top + 8].reshape(-1, outputs)
            np.matmul(band[:size], weight[0], out=target)
            for row in (1, 2):
                target += band[row * columns :][:size] @ weight[row]
    result += model[f"{name}_bias"].astype(np.float32)
    whole: Floats = result[None]
    return whole


def find_ink(values: Floats) -> Ink:
    """From `contrasts`."""
    rows, columns, _ = values.shape
    padded = np.pad(values, ((0, -rows % BLOCK), (0, -columns % BLOCK), (0, 0)))
    planes = np.empty((len(Ink._fields), rows, columns), np.float32)

    def fill(left: int) -> None:
        start, target = max(0, left - _SIGHT), planes[:, :, left : left + half]
        odds = run(_convolved, padded[None, :, start : left + half + _SIGHT])
        own = odds[0, :rows, left - start :][:, : target.shape[2]]
        target[:] = 0.5 + 0.5 * np.tanh(own.transpose(2, 0, 1) / 2)

    half = BLOCK * -(-columns // (2 * BLOCK))
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(fill, range(0, columns, half)))
    return Ink(*planes)

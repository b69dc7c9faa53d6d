"""A small network that fills in the leads that are hidden from it. It has never seen a swap.

Its layers are written once for numpy, which runs them, and for torch, which trains them.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from truelead import weights
from truelead.ecg.arrays import Flags, Floats
from truelead.methods.network.inputs import SAMPLES

Array = Any  # numpy's or torch's: (beats, steps, channels)
Layer = Callable[[str, Array, int], Array]  # a dense one: its name, input and outputs

# What is hidden in each pass: I and II together, then one chest lead at a time.
PASSES = np.eye(8, dtype=bool)[1:] | (np.arange(7)[:, None] + np.arange(8) == 0)
_STEPS, _WIDTH, _REACHES = SAMPLES // 2, 64, (1, 2, 4, 8)


def inputs(beats: Floats, shown: Flags) -> tuple[Floats, Floats]:
    """From beats (n, 8, SAMPLES): the leads that are `shown`, at a standard size; and that size."""
    mask = shown[:, :, None].astype(np.float32)
    size = np.sqrt(((beats * mask) ** 2).sum(axis=(1, 2), keepdims=True) / mask.sum(axis=1, keepdims=True))
    size = size / SAMPLES**0.5 + 1e-6
    leads = (beats * mask / size).swapaxes(1, 2).reshape(len(beats), _STEPS, -1)
    flags = np.broadcast_to(1 - mask.swapaxes(1, 2), (len(beats), _STEPS, 8))
    time = np.broadcast_to(np.linspace(-1, 1, _STEPS)[:, None], (len(beats), _STEPS, 1))
    # The compressed copy lets P waves count.
    return np.concatenate([leads / 2, np.tanh(4 * leads), flags, time], axis=2, dtype=np.float32), size


def run(layer: Layer, values: Array) -> Array:
    """All eight leads, (n, 8, SAMPLES)."""
    count, steps = len(values), np.arange(_STEPS)[:, None]
    hidden = layer("first", values, _WIDTH).clip(min=0)
    for number, reach in enumerate(_REACHES):
        near = hidden[:, (steps + np.array([-reach, 0, reach])).clip(0, _STEPS - 1)]
        whole = layer(f"whole{number}", hidden.mean(1), _WIDTH)[:, None]
        hidden = hidden + (layer(f"near{number}", near.reshape(count, _STEPS, -1), _WIDTH) + whole).clip(
            min=0
        )
    leads = layer("output", hidden, 16) + layer("output_direct", values, 16)
    return leads.reshape(count, SAMPLES, 8).swapaxes(1, 2)


def predicted(beat: Floats, known: Flags) -> Floats:
    """For one beat (8, SAMPLES): I and II from the chest leads, and each chest lead from all the others."""
    seen, size = inputs(np.broadcast_to(beat, (len(PASSES), *beat.shape)), known & ~PASSES)
    leads: Floats = (run(_dense, seen) * size)[PASSES]
    return leads


def _dense(name: str, values: Floats, outputs: int) -> Floats:
    weight, bias = _model()[name], _model()[f"{name}_bias"]
    result: Floats = (values.reshape(-1, len(weight)) @ weight + bias).reshape(*values.shape[:-1], outputs)
    return result


@cache
def _model() -> dict[str, Floats]:
    return {name: each.astype(np.float32) for name, each in weights.load("expected_leads").items()}

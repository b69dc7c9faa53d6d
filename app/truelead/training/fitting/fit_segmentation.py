"""Train the network that segments traces, on synthetic patches drawn from the training rows."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from tqdm import trange

from truelead.digitize.raster import segmentation
from truelead.ecg.arrays import Floats, Ints
from truelead.training.corpus import Row
from truelead.training.fitting import synthetic_patches
from truelead.training.fitting.page_network import PageNetwork, signal_source

_BATCH = 10
_CROP = (160, 144)
_INITIAL_PATCHES = 100
_MAX_PATCHES = 600
_STEPS_PER_PATCH = 3
_CHANNEL_WEIGHTS = (1.0, 1.0, 3.0, 1.0, 1.0)  # the loss weight of each field of Ink


def fit_segmentation(rows: Sequence[Row], steps: int, seed: int) -> dict[str, Floats]:
    """Return the arrays of ink.npz."""
    random = np.random.default_rng(seed)
    next_signals = signal_source(rows, random)

    def new_patch() -> tuple[Floats, Ints]:
        image, truth = synthetic_patches.make_patch(next_signals(), random)
        return segmentation.contrasts(image).astype(np.float16), truth

    network = PageNetwork(segmentation.run, torch.zeros(1, *_CROP, 3), seed)
    patches = [new_patch() for _ in range(min(steps, _INITIAL_PATCHES))]
    for step in trange(steps, desc="Ink", disable=None):
        if not step % _STEPS_PER_PATCH:
            patches = [*patches[-_MAX_PATCHES:], new_patch()]
        inputs, truth = _batch(patches, random)
        logits = network(inputs)
        torch.autograd.backward(
            logits, (logits.detach().sigmoid_() - truth) * torch.tensor(_CHANNEL_WEIGHTS) / _BATCH
        )
        network.apply_gradients(step, steps)
    return network.arrays()


def _batch(patches: Sequence[tuple[Floats, Ints]], random: np.random.Generator) -> tuple[Tensor, Tensor]:
    """Return random crops at random contrasts, some of them upside down, and their targets."""
    inputs = []
    truths = []
    for number in random.integers(len(patches), size=_BATCH):
        values, truth = (torch.from_numpy(array) for array in patches[number])
        top, left = (
            int(random.integers(whole - part + 1)) for whole, part in zip(values.shape, _CROP, strict=False)
        )
        values, truth = (array[top : top + _CROP[0], left : left + _CROP[1]] for array in (values, truth))
        if random.random() < 0.15:  # a stroke then belongs to the column before its own
            values = values.flip(0, 1)
            truth = truth.flip(0, 1)
            truth[:, :-1, :2] = truth[:, 1:, :2].clone()
        inputs.append(values.float() * float(np.exp(random.normal(0, 0.2))))
        truths.append(truth)
    return torch.stack(inputs), torch.stack(truths) / 255

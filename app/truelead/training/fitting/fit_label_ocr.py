"""Train the network that finds labels and scales, on synthetic patches drawn from the training rows."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from tqdm import trange

from truelead.digitize.raster import label_ocr, segmentation
from truelead.digitize.raster.label_ocr import CELL, KINDS, PLACE, PRESENCE, VOCABULARY, Word
from truelead.ecg.arrays import Floats
from truelead.training.corpus import Row
from truelead.training.fitting import synthetic_labels
from truelead.training.fitting.page_network import PageNetwork, signal_source

Patch = tuple[Floats, list[Word]]

_BATCH = 6
_CROP = (160, 320)
_INITIAL_PATCHES = 100
_MAX_PATCHES = 3000
_STEPS_PER_PATCH = 3
_NEAR = 1.5  # mm from a phrase's centre within which a cell must detect it
_FAR = 2.6  # mm beyond which it must not


def fit_label_ocr(rows: Sequence[Row], steps: int, seed: int) -> dict[str, Floats]:
    """Return the arrays of lettering.npz."""
    random = np.random.default_rng(seed)
    next_signals = signal_source(rows, random)

    def new_patch() -> Patch:
        image, words = synthetic_labels.make_patch(next_signals(), random)
        return label_ocr.greys(segmentation.contrasts(image)).astype(np.float16), words

    network = PageNetwork(label_ocr.run, torch.zeros(1, *_CROP, 2), seed)
    patches = [new_patch() for _ in range(min(steps, _INITIAL_PATCHES))]
    for step in trange(steps, desc="Labels", disable=None):
        if not step % _STEPS_PER_PATCH:
            patches = [*patches[-_MAX_PATCHES:], new_patch()]
        crops = [_crop(patches[number], random) for number in random.integers(len(patches), size=_BATCH)]
        inputs, places, kinds = (torch.from_numpy(np.stack(arrays)) for arrays in zip(*crops, strict=True))
        torch.autograd.backward(_loss(network(inputs), places, kinds))
        network.apply_gradients(step, steps)
    return network.arrays()


def _crop(patch: Patch, random: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Return a crop at a random contrast, and the PLACE and kind of the phrase nearest to each cell."""
    values, words = patch
    top, left = (random.integers(whole - part + 1) for whole, part in zip(values.shape, _CROP, strict=False))
    inputs = values[top : top + _CROP[0], left : left + _CROP[1]].astype(np.float32)
    x, y = np.meshgrid(
        (left + np.arange(CELL[1] / 2, _CROP[1], CELL[1])) / segmentation.ACROSS,
        (top + np.arange(CELL[0] / 2, _CROP[0], CELL[0])) / segmentation.DOWN,
    )
    words = words or [Word(VOCABULARY[0], -99, -99, 0)]
    places = np.array([(word.x - x, word.y - y, np.full_like(x, word.width / 2)) for word in words])
    nearest = np.hypot(places[:, 0], places[:, 1]).argmin(axis=0)
    targets = np.take_along_axis(places, nearest[None, None], axis=0)[0]
    kinds = np.array([VOCABULARY.index(word.text) for word in words])[nearest]
    return (
        inputs * float(np.exp(random.normal(0, 0.25))),
        targets.transpose(1, 2, 0).astype(np.float32),
        kinds,
    )


def _loss(outputs: Tensor, places: Tensor, kinds: Tensor) -> Tensor:
    distance = places[..., :2].norm(dim=-1)
    near = distance < _NEAR
    nearby = distance < _FAR
    presence = functional.binary_cross_entropy_with_logits(
        outputs[..., PRESENCE], near.float(), (near | ~nearby).float(), reduction="sum"
    )
    kind = functional.cross_entropy(outputs[nearby][:, KINDS], kinds[nearby], reduction="sum")
    place = functional.smooth_l1_loss(outputs[nearby][:, PLACE], places[nearby], reduction="sum", beta=0.3)
    return (presence + 0.6 * kind + 0.1 * place) / _BATCH

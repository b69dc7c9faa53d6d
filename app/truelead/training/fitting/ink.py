"""Training the network that finds ink, on scraps of paper drawn from the training rows."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from truelead.ecg.arrays import Floats, Ints
from truelead.formats.reading import read
from truelead.printouts.pictures import ink
from truelead.training.corpus import Row
from truelead.training.disturbances import resampled
from truelead.training.fitting import paper_scraps
from truelead.training.fitting.network import orthogonal_step

_BATCH, _CROP = 12, (128, 160)
_LEARNING_RATE = 6e-3
_FIRST_SCRAPS, _KEPT_SCRAPS, _STEPS_PER_SCRAP = 100, 600, 3
_KINDS = (1.0, 1.0, 3.0, 1.0)  # what an error in each kind of Ink costs


def fit_ink(rows: Sequence[Row], steps: int, seed: int) -> dict[str, Floats]:
    """Rows are drawn by hospital, since the largest may have the smoothest signals."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    random, weights = np.random.default_rng(seed), dict[str, Tensor]()
    hospitals = [
        [row for row in rows if row.dataset == name] for name in sorted({row.dataset for row in rows})
    ]
    half_precision = torch.backends.cpu.get_cpu_capability() == "AVX512"

    def new_scrap() -> tuple[Floats, Ints]:
        hospital = hospitals[random.integers(len(hospitals))]
        signals = resampled(read(hospital[random.integers(len(hospital))].path), paper_scraps.RATE).signals
        image, truth = paper_scraps.scrap_of(np.tile(np.nan_to_num(signals), 2), random)
        return ink.contrasts(image).astype(np.float16), truth

    def layer(name: str, inputs: Tensor, outputs: int, kernel: int) -> Tensor:
        if name not in weights:
            size = (1.4 if name.startswith("down") else 0.5) / (kernel * inputs.shape[-1] ** 0.5)
            weights[name] = (size * torch.randn(outputs, kernel, kernel, inputs.shape[-1])).requires_grad_()
            weights[f"{name}_bias"] = torch.full([outputs], -4.0 * (name == "output"), requires_grad=True)
        found = functional.conv2d(
            inputs.permute(0, 3, 1, 2),
            weights[name].permute(0, 3, 1, 2),
            weights[f"{name}_bias"],
            padding=kernel // 2,
        )
        return found.permute(0, 2, 3, 1)

    ink.run(layer, torch.zeros(1, *_CROP, 3))
    matrices = {each: torch.zeros_like(each) for name, each in weights.items() if each.ndim > 1}
    adam = torch.optim.AdamW([each for each in weights.values() if each.ndim == 1], weight_decay=0)
    scraps = [new_scrap() for _ in range(min(steps, _FIRST_SCRAPS))]
    for step in range(steps):
        if not step % _STEPS_PER_SCRAP:
            scraps = [*scraps[-_KEPT_SCRAPS:], new_scrap()]
        rate = adam.param_groups[0]["lr"] = _LEARNING_RATE * min((step + 1) / 50, 1, (1 - step / steps) / 0.7)
        inputs, truth = _batch(scraps, random)
        with torch.autocast("cpu", torch.bfloat16, enabled=half_precision):
            odds = ink.run(layer, inputs).float()
        torch.autograd.backward(odds, (odds.detach().sigmoid_() - truth) * torch.tensor(_KINDS) / _BATCH)
        adam.step()
        with torch.no_grad():
            for matrix, momentum in matrices.items():
                orthogonal_step(matrix, momentum, rate, half_precision)
        for each in weights.values():
            each.grad = None
    return {
        name: (each.flatten(2).permute(1, 2, 0) if each.ndim > 1 else each)
        .detach()
        .numpy()
        .astype(np.float16)
        for name, each in weights.items()
    }


def _batch(scraps: Sequence[tuple[Floats, Ints]], random: np.random.Generator) -> tuple[Tensor, Tensor]:
    """Crops at other contrasts, some of them upside down."""
    inputs, truths = [], []
    for number in random.integers(len(scraps), size=_BATCH):
        values, truth = (torch.from_numpy(each) for each in scraps[number])
        top, left = (
            int(random.integers(whole - part + 1)) for whole, part in zip(values.shape, _CROP, strict=False)
        )
        values, truth = (each[top : top + _CROP[0], left : left + _CROP[1]] for each in (values, truth))
        if random.random() < 0.25:  # a stroke then belongs to the column before its own
            values, truth = values.flip(0, 1), truth.flip(0, 1)
            truth[:, :-1, :2] = truth[:, 1:, :2].clone()
        inputs.append(values.float() * float(np.exp(random.normal(0, 0.2))))
        truths.append(truth)
    return torch.stack(inputs), torch.stack(truths) / 255

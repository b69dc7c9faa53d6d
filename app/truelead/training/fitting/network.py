"""Training one member of the ensemble, on one core."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from truelead.ecg.arrays import Floats, Ints
from truelead.methods.network.inputs import CHEST_SHARES, FIRST_SAME_COLOUR, LIMB_OUTPUTS, LIMB_SHARES
from truelead.training.fitting.augment import Examples
from truelead.training.fitting.torch_network import TorchNetwork

_BATCH = 256
_LEARNING_RATE, _WEIGHT_DECAY = 4e-3, 0.05
_ANSWER_WEIGHTS = (1.0, 0.4, 0.4)  # the whole network, and each branch alone
_MISLABELLED = 0.004  # the corpus holds real reversals; this caps what any one example can cost


@dataclass(frozen=True, eq=False)
class Member:
    beats: Floats
    backgrounds: Floats
    weights: Floats
    steps: int
    seed: int


def fit_member(member: Member) -> dict[str, Floats]:
    torch.set_num_threads(1)
    torch.manual_seed(member.seed)
    examples = Examples(member.beats, member.backgrounds, member.weights, member.seed)
    network = TorchNetwork()
    matrices = {each: torch.zeros_like(each) for each in network.hidden.parameters() if each.ndim > 1}
    adam = torch.optim.AdamW([each for each in network.parameters() if each not in matrices], weight_decay=0)
    half_precision = torch.backends.cpu.get_cpu_capability() == "AVX512"
    for step in range(member.steps):
        progress = step / member.steps
        rate = adam.param_groups[0]["lr"] = _LEARNING_RATE * min((step + 1) / 100, 1, (1 - progress) / 0.7)
        beats, backgrounds, limb, chest = examples.batch(_BATCH)
        with torch.autocast("cpu", torch.bfloat16, enabled=half_precision):
            outputs = network(beats, backgrounds).float()
        floor = _MISLABELLED * min(1, 5 * progress) + 1e-12  # at first every example is wrong, and must count
        limb_loss = _loss(outputs[..., :LIMB_OUTPUTS], LIMB_SHARES, limb, floor)
        chest_loss = _loss(outputs[..., LIMB_OUTPUTS:], CHEST_SHARES, chest, floor)
        network.zero_grad()
        torch.autograd.backward((limb_loss + chest_loss * torch.from_numpy(limb < FIRST_SAME_COLOUR)).mean())
        adam.step()
        with torch.no_grad():
            for matrix, momentum in matrices.items():
                orthogonal_step(matrix, momentum, rate, half_precision)
    return network.arrays()


def _loss(outputs: Tensor, shares: Floats, labels: Ints, floor: float) -> Tensor:
    probability = torch.softmax(outputs + torch.from_numpy(np.log(shares)).float(), dim=-1)
    right = probability[:, torch.arange(len(labels)), torch.from_numpy(labels)]
    return -torch.tensor(_ANSWER_WEIGHTS) @ torch.log(right + floor)


def orthogonal_step(matrix: Tensor, momentum: Tensor, rate: float, half_precision: bool) -> None:
    """The Muon update: momentum with its singular values evened out. torch's own takes no convolutions."""
    assert matrix.grad is not None
    momentum.lerp_(matrix.grad, 0.05)
    step = matrix.grad.lerp(momentum, 0.95).reshape(len(matrix), -1)
    step = (step / (step.norm() + 1e-7)).to(torch.bfloat16 if half_precision else torch.float32)
    for _ in range(4):  # Newton-Schulz iteration
        square = step @ step.T
        step = torch.addmm(
            step, torch.addmm(square, square, square, beta=-4.775, alpha=2.0315), step, beta=3.4445
        )
    matrix.mul_(1 - rate * _WEIGHT_DECAY)
    matrix.sub_(step.reshape(matrix.shape).float(), alpha=0.2 * rate * max(step.shape) ** 0.5)

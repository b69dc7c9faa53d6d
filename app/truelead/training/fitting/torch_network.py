"""The waveform network in torch, and its export to the arrays that methods/network/ensemble.py runs."""

from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from truelead.ecg.arrays import Floats
from truelead.methods.network.ensemble import CONVOLUTIONS, HEAD_LAYERS, RELATION_LAYERS
from truelead.methods.network.inputs import (
    CHEST_STATES,
    FEATURES,
    LIMB_OUTPUTS,
    RELATIONS,
    SAMPLES,
    features,
    relations,
)


class _Layer(nn.Module):
    """A linear map with batch normalisation, which export folds into the weights."""

    def __init__(self, linear: nn.Conv2d | nn.Linear, norm: nn.BatchNorm1d | nn.BatchNorm2d) -> None:
        super().__init__()
        self.linear, self.norm = linear, norm

    def forward(self, inputs: Tensor) -> Tensor:
        return torch.relu(self.norm(self.linear(inputs)))

    def folded(self) -> tuple[Tensor, Tensor]:
        assert self.norm.running_var is not None and self.norm.running_mean is not None
        scale = self.norm.weight / torch.sqrt(self.norm.running_var + self.norm.eps)
        weight = self.linear.weight.movedim(1, -1).flatten(1)  # by kernel position, then channel
        return weight.T * scale, self.norm.bias - self.norm.running_mean * scale


def _dense(widths: tuple[int, ...]) -> list[_Layer]:
    pairs = pairwise(widths)
    return [
        _Layer(nn.Linear(inputs, outputs, bias=False), nn.BatchNorm1d(outputs)) for inputs, outputs in pairs
    ]


class TorchNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.convolutions: list[_Layer] = []
        width, length = FEATURES, SAMPLES
        for outputs, kernel, stride in CONVOLUTIONS:
            # Two-dimensional with channels last is the fast path on a CPU.
            convolution = nn.Conv2d(width, outputs, (1, kernel), (1, stride), (0, 1), bias=False)
            self.convolutions.append(_Layer(convolution, nn.BatchNorm2d(outputs)))
            width, length = outputs, length // stride
        self.relation = _dense((RELATIONS, *RELATION_LAYERS))
        self.head = _dense((width * length + RELATION_LAYERS[-1], *HEAD_LAYERS))
        self.hidden = nn.ModuleList([*self.convolutions, *self.relation, *self.head])
        answers = LIMB_OUTPUTS + len(CHEST_STATES)
        self.output = nn.Linear(HEAD_LAYERS[-1], answers)
        self.from_waves = nn.Linear(width * length, answers)
        self.from_relations = nn.Linear(RELATION_LAYERS[-1], answers)
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def forward(self, beats: Floats, backgrounds: Floats) -> Tensor:
        """(3, n, outputs): the answer, and each branch's own, so that neither branch leans on the other."""
        waves = torch.from_numpy(features(beats)).transpose(1, 2)[:, :, None]
        for layer, (_, _, stride) in zip(self.convolutions, CONVOLUTIONS, strict=True):
            waves = waves + layer(waves) if stride == 1 else layer(waves)
        between = torch.from_numpy(relations(beats, backgrounds))
        for layer in self.relation:
            between = layer(between)
        waves = waves.permute(0, 2, 3, 1).flatten(1)
        joined = nn.functional.dropout(torch.cat([waves, between], dim=1), 0.1, self.training)
        for layer in self.head:
            joined = layer(joined)
        return torch.stack([self.output(joined), self.from_waves(waves), self.from_relations(between)])

    def arrays(self) -> dict[str, Floats]:
        """As an ensemble of one member."""
        groups = {"convolution": self.convolutions, "relation": self.relation, "head": self.head}
        layers = {
            f"{name}{n}": layer.folded() for name, group in groups.items() for n, layer in enumerate(group)
        }
        layers["output"] = self.output.weight.T, self.output.bias
        arrays = {}
        for name, (weight, bias) in layers.items():
            arrays[name] = np.ascontiguousarray(weight.detach().numpy()[None])
            arrays[f"{name}_bias"] = bias.detach().numpy()[None, None]
        return arrays

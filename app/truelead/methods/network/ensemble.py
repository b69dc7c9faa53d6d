"""The waveform network (after the second method of Kulshreshtha et al.), run with numpy.

The paper classifies pictures of 95 ECGs with VGG 16. This is a small ensemble of one-dimensional
networks over the median beat, trained on swaps simulated by the algebra.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from truelead import weights
from truelead.ecg.arrays import Floats
from truelead.ecg.errors import TrueLeadError
from truelead.methods.network.inputs import (
    FEATURES,
    RELATIONS,
    features,
    relations,
)

# (outputs, kernel, stride); a layer of stride 1 adds its input back.
CONVOLUTIONS = ((64, 4, 2), (64, 3, 1), (96, 4, 2), (96, 3, 1), (128, 4, 2), (128, 4, 2))
RELATION_LAYERS = (256, 160)
HEAD_LAYERS = (160, 128)

Layers = dict[str, tuple[Floats, Floats]]  # weights (members, in, out) and biases (members, 1, out)


class Network:
    def __init__(self, layers: Layers) -> None:
        self._layers = layers

    def member(self, number: int) -> "Network":
        one = slice(number, number + 1)
        return Network({name: (weight[one], bias[one]) for name, (weight, bias) in self._layers.items()})

    def outputs(self, beats: Floats, backgrounds: Floats) -> Floats:
        """Limb and chest outputs for (n, 8, SAMPLES) beats, averaged over the members."""
        waves = features(beats)[None]
        for number, (_, kernel, stride) in enumerate(CONVOLUTIONS):
            members, count, length, width = waves.shape
            padded = np.zeros((members, count, length + 2, width), np.float32)
            padded[:, :, 1:-1] = waves
            patches = sliding_window_view(padded.reshape(members, count, -1), kernel * width, axis=2)
            flat = patches[:, :, :: stride * width].reshape(members, -1, kernel * width)
            result = self._rectified(f"convolution{number}", flat)
            result = result.reshape(len(result), count, length // stride, -1)
            waves = waves + result if stride == 1 else result
        between = relations(beats, backgrounds)[None]
        for number in range(len(RELATION_LAYERS)):
            between = self._rectified(f"relation{number}", between)
        joined = np.concatenate([waves.reshape(len(waves), len(beats), -1), between], axis=2)
        for number in range(len(HEAD_LAYERS)):
            joined = self._rectified(f"head{number}", joined)
        weight, bias = self._layers["output"]
        outputs: Floats = (joined @ weight + bias).mean(axis=0)
        return outputs

    def _rectified(self, name: str, inputs: Floats) -> Floats:
        weight, bias = self._layers[name]
        result = inputs @ weight
        result += bias
        rectified: Floats = np.maximum(result, 0, out=result)
        return rectified


def from_arrays(arrays: dict[str, Floats]) -> Network:
    inputs = {"convolution0": CONVOLUTIONS[0][1] * FEATURES, "relation0": RELATIONS}
    if any(name not in arrays or arrays[name].shape[1] != width for name, width in inputs.items()):
        raise TrueLeadError("network.npz was fitted for another version of TrueLead; fit it again.")
    names = [name for name in arrays if f"{name}_bias" in arrays]
    return Network(
        {name: (arrays[name].astype(np.float32), arrays[f"{name}_bias"].astype(np.float32)) for name in names}
    )


@cache
def shipped() -> Network:
    return from_arrays(weights.load("network"))

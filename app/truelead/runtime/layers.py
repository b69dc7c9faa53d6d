"""Neural-network layers in numpy, and the loading of their weights.

A model's weights are a mapping in which the layer `name` has the arrays `name` and `name_bias`. In an
ensemble, every array has the members on its first axis, and all members run in one pass.

Most networks are written once, against a `Linear`, a `Conv2d` or a `Backend`, so that torch can train the
same code that numpy runs.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from truelead.ecg.arrays import Floats
from truelead.ecg.errors import TrueLeadError
from truelead.runtime import model_files

Array = Any  # a numpy array or a torch tensor
Weights = Mapping[str, Floats]
Linear = Callable[[str, Array, int], Array]  # (layer name, inputs, output width)
Conv2d = Callable[[str, Array, int, int], Array]  # (layer name, inputs, output channels, kernel size)

LAYER_NORM_EPSILON = 1e-3
_BAND_ROWS = 8  # of an image, convolved at a time so that they stay in the processor's cache


@cache
def load_weights(model: str) -> Weights:
    """Return the weights in the model file of this name, ready for computation."""
    return prepare_weights(model_files.load(model))


def prepare_weights(arrays: Weights) -> Weights:
    """Return stored arrays with half precision widened to float32."""
    return {name: array.astype(np.promote_types(array.dtype, np.float32)) for name, array in arrays.items()}


def select_member(weights: Weights, index: int) -> Weights:
    """Return one member of an ensemble, as an ensemble of one."""
    return {name: array[index : index + 1] for name, array in weights.items()}


def incompatible_model_error(model: str) -> TrueLeadError:
    return TrueLeadError(f"{model}.npz was fitted for another version of TrueLead; fit it again.")


def linear(weights: Weights, name: str, inputs: Floats) -> Floats:
    """Return `inputs @ weight + bias`, broadcast as numpy's matmul does."""
    outputs: Floats = inputs @ weights[name]
    outputs += weights[f"{name}_bias"]
    return outputs


def batched_linear(weights: Weights, name: str, inputs: Floats, width: int) -> Floats:
    """Apply a linear layer to the last axis of `inputs` as one matrix product for each member.

    For an ensemble, the first axis of `inputs` holds each member's batch in turn.
    """
    weight = weights[name]  # ([members,] inputs, width)
    outputs: Floats = inputs.reshape(*weight.shape[:-2], -1, inputs.shape[-1]) @ weight
    outputs += weights[f"{name}_bias"][..., None, :]
    return outputs.reshape(*inputs.shape[:-1], width)


def conv1d(weights: Weights, name: str, inputs: Floats, kernel: int, stride: int) -> Floats:
    """Convolve (members or 1, batch, length, channels) along its length, with one zero of padding."""
    members, batch, length, channels = inputs.shape
    padded = np.zeros((members, batch, length + 2, channels), np.float32)
    padded[:, :, 1:-1] = inputs
    windows = sliding_window_view(padded.reshape(members, batch, -1), kernel * channels, axis=2)
    patches = windows[:, :, :: stride * channels].reshape(members, -1, kernel * channels)
    outputs = linear(weights, name, patches)
    return outputs.reshape(len(outputs), batch, length // stride, -1)


def conv2d(weights: Weights, name: str, inputs: Floats, width: int, kernel: int) -> Floats:
    """Convolve one image (1, rows, columns, channels) with a 1×1 or 3×3 kernel, keeping its size.

    The weights decide the output's width, so that a narrower network from an earlier release still runs.
    """
    weight = weights[name]  # (kernel, kernel * channels, width)
    width = weight.shape[-1]
    _, rows, columns, channels = inputs.shape
    bias = weights[f"{name}_bias"]
    if kernel == 1:
        outputs = (inputs.reshape(-1, channels) @ weight[0]).reshape(rows, columns, width)
        outputs += bias
    else:
        outputs = np.empty((rows, columns, width), np.float32)
        padded = np.zeros((_BAND_ROWS + 2, columns + 2, channels), np.float32)
        patches = sliding_window_view(padded.reshape(len(padded), -1), 3 * channels, axis=1)[:, ::channels]
        band = np.empty(patches.shape, np.float32)
        flat = band.reshape(-1, 3 * channels)
        for top in range(0, rows, _BAND_ROWS):
            source = inputs[0, max(0, top - 1) : top + _BAND_ROWS + 1]
            first = int(top == 0)
            padded[first : first + len(source), 1:-1] = source
            padded[first + len(source) :] = 0
            band[:] = patches
            target = outputs[top : top + _BAND_ROWS].reshape(-1, width)
            np.matmul(flat[: len(target)], weight[0], out=target)
            for row in (1, 2):
                target += flat[row * columns :][: len(target)] @ weight[row]
            target += bias
    image: Floats = outputs[None]
    return image


def relu(values: Array) -> Array:
    """Return max(values, 0) for numpy or torch. A numpy array is overwritten, to save an allocation."""
    if isinstance(values, np.ndarray):
        return np.maximum(values, 0, out=values)
    return values.clip(min=0)


def layer_norm(values: Floats) -> Floats:
    """Scale the last axis to zero mean and unit variance, with no learned gain or bias."""
    count = values.shape[-1]
    centred = values - values.sum(axis=-1, keepdims=True) / count
    variance = np.vecdot(centred, centred) / count
    normalised: Floats = centred / np.sqrt(variance + LAYER_NORM_EPSILON)[..., None]
    return normalised


def softmax(values: Floats) -> Floats:
    """Return the softmax over the last axis."""
    probabilities: Floats = np.exp(values - values.max(axis=-1, keepdims=True))
    probabilities /= probabilities.sum(axis=-1, keepdims=True)
    return probabilities


def residual_block(conv: Conv2d, name: str, inputs: Array) -> Array:
    """Return `inputs` plus the ReLU of their 3×3 convolution."""
    outputs = relu(conv(name, inputs, inputs.shape[-1], 3))
    return np.add(outputs, inputs, out=outputs) if isinstance(outputs, np.ndarray) else inputs + outputs


def space_to_depth(images: Array, block_width: int = 2) -> Array:
    """Merge each block of 2 × `block_width` pixels of (n, rows, columns, channels) into one pixel."""
    count, rows, columns, channels = images.shape
    blocks = images.reshape(count, rows // 2, 2, columns // block_width, block_width * channels)
    return blocks.swapaxes(2, 3).reshape(count, rows // 2, columns // block_width, -1)


def depth_to_space(images: Array) -> Array:
    """Split each pixel's channels over a block of 2×2 pixels; the inverse of `space_to_depth`."""
    count, rows, columns, _ = images.shape
    blocks = images.reshape(count, rows, columns, 2, -1).swapaxes(2, 3)
    return blocks.reshape(count, 2 * rows, 2 * columns, -1)


class Backend(Protocol):
    """The operations whose spelling differs between numpy and torch."""

    def linear(self, name: str, inputs: Array, width: int) -> Array: ...
    def relu(self, values: Array) -> Array: ...
    def layer_norm(self, values: Array) -> Array: ...
    def softmax(self, values: Array) -> Array: ...
    def tanh(self, values: Array) -> Array: ...
    def concatenate(self, parts: list[Array]) -> Array: ...
    def matmul(self, left: Array, right: Array) -> Array: ...


class NumpyBackend:
    """The `Backend` that runs an ensemble's fitted weights. `model` names their file in errors."""

    relu = staticmethod(relu)
    layer_norm = staticmethod(layer_norm)
    softmax = staticmethod(softmax)

    def __init__(self, model: str, weights: Weights) -> None:
        self._model = model
        self._weights = weights

    def linear(self, name: str, inputs: Floats, width: int) -> Floats:
        if name not in self._weights or self._weights[name].shape[1:] != (inputs.shape[-1], width):
            raise incompatible_model_error(self._model)
        return batched_linear(self._weights, name, inputs, width)

    def tanh(self, values: Floats) -> Floats:
        return np.tanh(values)

    def concatenate(self, parts: list[Floats]) -> Floats:
        return np.concatenate(parts, axis=-1)

    def matmul(self, left: Floats, right: Floats) -> Floats:
        return left @ right

"""The waveform network (after the second method of Kulshreshtha et al.), run with numpy.

The paper classifies pictures of 95 ECGs with VGG 16. This is a small ensemble of one-dimensional
networks over the median beat, trained on swaps simulated by the algebra.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from truelead import weights
from truelead.ecg.arrays import Floats, Ints
from truelead.ecg.errors import TrueLeadError
from truelead.ecg.leads import INDEPENDENT_ROWS
from truelead.ecg.patterns import LA_LL, SIX_SETS
from truelead.methods.network.inputs import (
    CHEST_SHARES,
    CHEST_STATES,
    FEATURES,
    FIRST_SAME_COLOUR,
    LIMB_OUTPUTS,
    LIMB_STATES,
    RELATIONS,
    features,
    relations,
    standard_sampling,
    through,
)

# (outputs, kernel, stride); a layer of stride 1 adds its input back.
CONVOLUTIONS = ((64, 4, 2), (64, 3, 1), (96, 4, 2), (96, 3, 1), (128, 4, 2), (128, 4, 2))
RELATION_LAYERS = (256, 160)
HEAD_LAYERS = (160, 128)

Layers = dict[str, tuple[Floats, Floats]]  # weights (members, in, out) and biases (members, 1, out)

_SHIFTS = (0.008, -0.008, -0.004, 0.004)  # seconds; each view also sees the beat at another phase
_PLAINLY_NONE, _PLAINLY_SWAPPED = 6.0, 11.0  # leads in log likelihood that a second look does not overturn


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

    def judge(self, beat: Floats, background: Floats) -> tuple[Floats, Floats]:
        """Log likelihoods of the limb states and of the chest states, for a full-rate beat in 8 leads."""
        return self.judge_all(beat[None], background[None])[0]

    def judge_all(self, beats: Floats, backgrounds: Floats) -> list[tuple[Floats, Floats]]:
        """Two beats take little longer than one, as the time goes on reading the weights."""
        first_looks = self.outputs(beats @ standard_sampling(), backgrounds)
        return list(map(self._reconsidered, beats, backgrounds, first_looks))

    def _reconsidered(self, beat: Floats, background: Floats, first: Floats) -> tuple[Floats, Floats]:
        """Unless the first look is plain, the network looks again at the likeliest corrections.

        A true correction looks like no swap at all, and the views' errors partly cancel.
        """
        limb, chest = first[:LIMB_OUTPUTS].copy(), first[LIMB_OUTPUTS:]
        state, swap = int(np.argmax(limb)), 1 + int(np.argmax(chest[1:]))
        if state >= FIRST_SAME_COLOUR or (_is_plain(limb) and _is_plain(chest)):
            return limb, _normalised(chest)
        sets = _views_of(state)
        views = np.array([_undoing(limb_set, chest_state) for limb_set in sets for chest_state in (0, swap)])
        beats = np.array(
            [view @ beat @ standard_sampling(shift) for view, shift in zip(views, _SHIFTS, strict=True)]
        )
        second = self.outputs(beats, through(views, background))

        seen = np.array([second[view, _seen_through(sets[view // 2])] for view in range(len(views))])
        averaged = np.vstack([seen, limb[:FIRST_SAME_COLOUR]]).mean(axis=0)
        limb[:FIRST_SAME_COLOUR] = averaged + (limb[:FIRST_SAME_COLOUR].max() - averaged.max())
        as_recorded, undone = (
            second[0::2, LIMB_OUTPUTS:].mean(axis=0),
            second[1::2, LIMB_OUTPUTS:].mean(axis=0),
        )
        chest = as_recorded - as_recorded[0]
        others = np.arange(len(chest)) != swap
        change = (undone[0] - undone[swap] - chest[swap]) / 2
        chest[1:] += change * ((chest[1:] > 0) | ~others[1:])  # swaps that beat `none` keep their order
        return limb, _normalised(chest)


def _is_plain(head: Floats) -> bool:
    runner_up, best = np.sort(head)[-2:]
    return bool(best - runner_up > (_PLAINLY_NONE if best == head[0] else _PLAINLY_SWAPPED))


def _normalised(chest: Floats) -> Floats:
    """Against the training mixture, which makes chest states comparable with same-colour swaps."""
    normalised: Floats = chest - np.logaddexp.reduce(chest + np.log(CHEST_SHARES))
    return normalised


@cache
def _views_of(state: int) -> tuple[int, int]:
    """Two limb sets to look through: the likeliest and its LA-LL twin, which is the usual confusion."""
    if state >= len(SIX_SETS):
        return 2, 4  # with the neutral on an arm, any relabelling gives another view
    return state, SIX_SETS.index(LA_LL.then(SIX_SETS[state]))


@cache
def _undoing(limb_set: int, chest_state: int) -> Floats:
    return SIX_SETS[limb_set].then(CHEST_STATES[chest_state]).backward[INDEPENDENT_ROWS].astype(np.float32)


@cache
def _seen_through(limb_set: int) -> Ints:
    """For each limb state, the state that it appears to be once `limb_set` has been undone."""
    states = LIMB_STATES[:FIRST_SAME_COLOUR]
    appears = [state.then(SIX_SETS[limb_set].inverse()) for state in states]
    return np.array([[each.looks_like(state) for state in states].index(True) for each in appears])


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

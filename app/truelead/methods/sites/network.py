"""The site network's layers, written once for numpy, which runs them, and for torch, which trains them.

1. From the pairs' statistics alone, each cable forms a first idea of its site and of its neighbours.
2. Each cable chooses references among the others, as a lead does, and its waveform against them is read.
3. The cables compare notes for a few rounds. Then each scores every site, under each condition.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from truelead.methods.network.inputs import SAMPLES

Array = Any  # numpy's or torch's

# What else may be true of an ECG, however its cables are arranged.
CONDITIONS = ("usual", "right-sided", "posterior", "upside down", "inverted", "odd")
SITES = 9  # the two legs are one: no signal tells them apart
NEUTRAL_SHARES = np.array([0.045, 0.045, 0.874] + [0.006] * 6)  # how often training puts it on each site

_CABLE, _PAIR, _HEADS, _REFERENCES = 80, 24, 4, 4
_PATCH, _LENGTHS, _WAVE = 8, (12, 6, 3), 56  # samples in a patch; patches in each layer; their outputs
_FIRST_ROUNDS, _LATER_ROUNDS = 1, 4
_FAR_BELOW = 30.0


class Layers(Protocol):
    def dense(self, name: str, inputs: Array, outputs: int) -> Array: ...
    def rectified(self, values: Array) -> Array: ...
    def normalised(self, values: Array) -> Array: ...
    def softmax(self, values: Array) -> Array: ...
    def compressed(self, values: Array) -> Array: ...
    def joined(self, parts: list[Array]) -> Array: ...
    def mixed(self, shares: Array, waves: Array) -> Array: ...


class Outputs(NamedTuple):
    sites: Array  # (n, 9 cables, CONDITIONS, SITES)
    neutral: Array  # (n, SITES): the site that no measuring cable is on
    conditions: Array  # (n, CONDITIONS)
    at_fault: Array  # (n, 9 cables): log odds that it is the inverted or odd one
    first_idea: Array  # (n, 9 cables, SITES)


def run(layers: Layers, waves: Array, unexplained: Array, pairs: Array, present: Array) -> Outputs:
    count, absent = len(waves), (present[:, None, None] - 1) * _FAR_BELOW
    pairs = layers.dense("pairs", layers.rectified(layers.dense("pair_inputs", pairs, 2 * _PAIR)), _PAIR)
    own = pairs.reshape(count, -1, _PAIR)[:, :: SITES + 1]
    cables = layers.dense("cables", layers.joined([own, pairs.mean(2), present[:, :, None]]), _CABLE)
    for number in range(_FIRST_ROUNDS):
        cables, pairs = _round(layers, f"first{number}", cables, pairs, absent)
    first_idea = layers.dense("output_first", layers.normalised(cables), SITES)

    cables = cables + _read_waves(layers, waves, unexplained, pairs, absent)
    for number in range(_LATER_ROUNDS):
        cables, pairs = _round(layers, f"later{number}", cables, pairs, absent)
    cables = layers.normalised(cables)
    whole = layers.rectified(layers.dense("whole", cables, _CABLE)).mean(1)
    return Outputs(
        layers.dense("output_sites", cables, len(CONDITIONS) * SITES).reshape(count, SITES, -1, SITES),
        layers.dense("output_neutral", whole, SITES),
        layers.dense("output_conditions", whole, len(CONDITIONS)),
        layers.dense("output_fault", cables, 1)[:, :, 0],
        first_idea,
    )


def _attention(layers: Layers, name: str, pairs: Array, heads: int, absent: Array) -> Array:
    """(n, cable, head, other cable): shares that add up to 1."""
    return layers.softmax(layers.dense(name, pairs, heads).swapaxes(2, 3) + absent)


def _round(layers: Layers, name: str, cables: Array, pairs: Array, absent: Array) -> tuple[Array, Array]:
    """Each pair hears from its two cables; then each cable hears from its pairs and from the other cables."""
    count, seen = len(cables), layers.normalised(cables)
    one, other = (layers.dense(f"{name}_{side}", seen, _PAIR) for side in ("one", "other"))
    news = layers.rectified(layers.dense(f"{name}_pair", pairs, _PAIR) + one[:, :, None] + other[:, None])
    pairs = pairs + news
    shares = _attention(layers, f"{name}_attention", pairs, _HEADS, absent).reshape(count, -1, SITES)
    heard = (shares @ layers.dense(f"{name}_said", seen, _PAIR)).reshape(count, SITES, -1)
    hidden = layers.dense(f"{name}_hidden", layers.joined([seen, heard, news.mean(2)]), 3 * _CABLE // 2)
    return cables + layers.dense(f"{name}_update", layers.rectified(hidden), _CABLE), pairs


def _read_waves(layers: Layers, waves: Array, unexplained: Array, pairs: Array, absent: Array) -> Array:
    """Each lead is shown twice: at its true size, compressed so that P waves count, and at a standard one."""
    count = len(waves)
    shares = _attention(layers, "references", pairs, _REFERENCES, absent).reshape(count, -1, SITES)
    leads = waves[:, :, None] - layers.mixed(shares, waves).reshape(count, SITES, _REFERENCES, SAMPLES)
    views = [layers.compressed(5 * leads), layers.normalised(leads), unexplained]
    read = layers.joined([view.reshape(count, SITES, -1) for view in views])
    read = read.reshape(count, SITES, -1, SAMPLES // _PATCH, _PATCH).swapaxes(2, 3)
    for number, length in enumerate(_LENGTHS):
        read = layers.rectified(layers.dense(f"wave{number}", read.reshape(count, SITES, length, -1), _WAVE))
    return layers.dense("waves", read.reshape(count, SITES, -1), _CABLE)

"""The site networks, run with numpy: all members in one pass."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from truelead import weights
from truelead.ecg.arrays import Flags, Floats
from truelead.ecg.errors import TrueLeadError
from truelead.methods.network.inputs import standard_sampling, through
from truelead.methods.sites import network
from truelead.methods.sites.inputs import CABLES_FROM_LEADS, inputs
from truelead.methods.sites.network import Outputs


@dataclass(frozen=True, eq=False)
class SiteNetwork:
    arrays: dict[str, Floats]  # each with the members first

    @property
    def members(self) -> int:
        return len(self.arrays["pairs"])

    def member(self, number: int) -> "SiteNetwork":
        return SiteNetwork({name: each[number : number + 1] for name, each in self.arrays.items()})

    def outputs(self, beats: Floats, backgrounds: Floats, present: Flags) -> Outputs:
        """The members' mean, for full-rate beats (n, 8, samples) and the nine cables that are `present`."""
        potentials = CABLES_FROM_LEADS @ beats @ standard_sampling()
        seen = inputs(potentials, through(CABLES_FROM_LEADS, backgrounds), present)
        found = network.run(self, *(np.concatenate([each] * self.members) for each in seen))
        return Outputs(*(each.reshape(self.members, -1, *each.shape[1:]).mean(axis=0) for each in found))

    def dense(self, name: str, inputs: Floats, outputs: int) -> Floats:
        weight = self.arrays.get(name, np.empty(0))
        if weight.shape[1:] != (inputs.shape[-1], outputs):
            raise TrueLeadError("sites.npz was fitted for another version of TrueLead; fit it again.")
        result: Floats = inputs.reshape(len(weight), -1, inputs.shape[-1]) @ weight
        result += self.arrays[f"{name}_bias"][:, None]
        return result.reshape(*inputs.shape[:-1], outputs)

    def rectified(self, values: Floats) -> Floats:
        rectified: Floats = np.maximum(values, 0, out=values)
        return rectified

    def normalised(self, values: Floats) -> Floats:
        count = values.shape[-1]
        centred = values - values.sum(axis=-1, keepdims=True) / count
        normalised: Floats = centred / np.sqrt(np.vecdot(centred, centred) / count + 1e-3)[..., None]
        return normalised

    def softmax(self, values: Floats) -> Floats:
        shares: Floats = np.exp(values - values.max(axis=-1, keepdims=True))
        shares /= shares.sum(axis=-1, keepdims=True)
        return shares

    def compressed(self, values: Floats) -> Floats:
        compressed: Floats = 1.5 * np.tanh(values)
        return compressed

    def joined(self, parts: list[Floats]) -> Floats:
        return np.concatenate(parts, axis=-1)

    def mixed(self, shares: Floats, waves: Floats) -> Floats:
        return shares @ waves


def from_arrays(arrays: dict[str, Floats]) -> SiteNetwork:
    return SiteNetwork({name: each.astype(np.float32) for name, each in arrays.items()})


@cache
def shipped() -> SiteNetwork:
    return from_arrays(weights.load("sites"))

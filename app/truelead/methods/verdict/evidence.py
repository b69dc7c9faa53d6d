"""What the two networks say of one ECG, as log likelihoods of the wirings worth weighing.

The site network scores every wiring. Unless its answer is plain, the waveform network looks at the ECG as
the likeliest corrections would leave it, and says which small further change would look better still.
"""

from dataclasses import dataclass
from functools import cache
from itertools import permutations

import numpy as np

from truelead.ecg.arrays import Flags, Floats, Ints
from truelead.ecg.leads import CABLES, LL, RL
from truelead.ecg.placement import Placement
from truelead.methods.network import ensemble
from truelead.methods.network.inputs import (
    CHEST_STATES,
    FIRST_SAME_COLOUR,
    LIMB_OUTPUTS,
    LIMB_STATES,
    standard_sampling,
    through,
)
from truelead.methods.sites import ensemble as site_ensemble
from truelead.methods.sites import wirings
from truelead.methods.sites.inputs import CABLES_FROM_LEADS, LEADS_FROM_CABLES, MEASURING
from truelead.methods.sites.network import CONDITIONS, NEUTRAL_SHARES
from truelead.methods.verdict import frequencies

_TEMPER = 0.7  # about what calibration makes of the site network's scores
_PLAINLY_NONE, _PLAINLY_SWAPPED = 5.5, 8.0  # leads in log odds that a second look does not overturn
_SEARCHED, _NEVER = 16, -1e4
_SHIFTS = (0.004, -0.004)  # seconds; each look also sees the beat at another phase
_CABLES = np.arange(len(CABLES))
_V1_V2 = [CABLES.index("V1"), CABLES.index("V2")]
_DIGITS = len(CABLES) ** np.arange(RL + 1)


@dataclass(frozen=True, eq=False)
class Networks:
    sites: site_ensemble.SiteNetwork
    waveform: ensemble.Network

    def member(self, number: int) -> "Networks":
        return Networks(self.sites.member(number), self.waveform.member(number))


def shipped() -> Networks:
    return Networks(site_ensemble.shipped(), ensemble.shipped())


@dataclass(frozen=True, eq=False)
class Evidence:
    sites: Ints  # a row for each wiring, `none` first
    log_shares: Floats
    by_sites: Floats  # CONDITIONS x wirings
    second_look: Floats  # what the waveform network adds to the usual condition's; 0 where it has no opinion
    unlisted: float  # all the other wirings together
    at_fault: Floats  # log odds for each measuring cable, should a lead be inverted or odd


def gather(networks: Networks, beat: Floats, background: Floats, present: Flags) -> Evidence:
    """For a beat in 8 leads. A measuring cable that is not `present` is taken to be in place."""
    return gather_all(networks, beat[None], background[None], present[None])[0]


def gather_all(networks: Networks, beats: Floats, backgrounds: Floats, present: Flags) -> list[Evidence]:
    """The site network takes a third of the time for each when it is given several."""
    found = networks.sites.outputs(beats, backgrounds, present)
    # Under the other conditions, training keeps the neutral on a leg.
    neutral = np.tile(100 * np.log(NEUTRAL_SHARES), (len(beats), len(CONDITIONS), 1))
    neutral[:, 0] = found.neutral + np.log(NEUTRAL_SHARES)
    tables = wirings.table(found.sites.swapaxes(1, 2) * present[:, None, :, None], neutral)
    # Each tracing has two wirings, by the legs.
    totals = wirings.log_total(np.concatenate(tables)).reshape(len(beats), -1) - np.log(2)
    each = zip(beats, backgrounds, present, tables, totals, found.conditions, found.at_fault, strict=True)
    return [_evidence(networks, *parts) for parts in each]


def _evidence(
    networks: Networks,
    beat: Floats,
    background: Floats,
    present: Flags,
    tables: Floats,
    totals: Floats,
    conditions: Floats,
    at_fault: Floats,
) -> Evidence:
    tables[0, RL] -= np.log(NEUTRAL_SHARES / NEUTRAL_SHARES[LL])[wirings.ELECTRICAL_SITES]
    right_sided = tables[
        CONDITIONS.index("right-sided")
    ]  # V1 and V2 may or may not change sides with the rest
    right_sided[:, _V1_V2] = right_sided[:, _V1_V2].max(axis=1, keepdims=True)
    lost = np.array(MEASURING)[~present]
    sites, log_shares = _worth_weighing(tables[0], lost)
    by_sites = (
        tables.transpose(1, 2, 0)[_CABLES[:, None], sites.T].sum(axis=0).T
        - totals[:, None]
        + len(lost) // 2 * np.log(2)
    )
    unlisted = np.log(max(1 - np.exp(by_sites[0]).sum(), 1e-30))
    by_sites += (conditions - conditions[0])[:, None]

    first = _TEMPER * by_sites[0] + log_shares
    best, rival = np.argsort(-first)[:2]
    second = np.zeros(len(sites))
    if first[best] - first[rival] < (_PLAINLY_SWAPPED if best else _PLAINLY_NONE) and len(lost) < 2:
        opinions = _second_look(networks.waveform, beat, background, sites, [best, rival])
        second = np.nan_to_num(opinions - opinions[best] - (by_sites[0] - by_sites[0, best]))
    return Evidence(sites, log_shares, by_sites, second, unlisted, at_fault)


def _worth_weighing(table: Floats, lost: Ints) -> tuple[Ints, Floats]:
    """The common wirings, and the likeliest of all the others."""
    sites, log_shares, listed = frequencies.common()
    searched = table + 0.5 * np.eye(len(CABLES))
    searched[lost] = searched[:, lost] = searched[RL, LL] = _NEVER
    searched[lost, lost] = 0
    others = dict(
        frequencies.plainest(tuple(each)) for each in wirings.likeliest(searched, _SEARCHED).tolist()
    )
    if new := [each for each in others if each not in listed]:
        sites, log_shares = np.vstack([sites, new]), np.append(log_shares, [others[each] for each in new])
    kept = (sites[:, lost] == lost).all(axis=1)
    return sites[kept], log_shares[kept]


def _second_look(
    network: ensemble.Network, beat: Floats, background: Floats, sites: Ints, looks: list[int]
) -> Floats:
    """The mean over the looks; NaN for a wiring that has other cables on the limbs than they have."""
    orders = [_cables_in_order(sites[each]) for each in looks if sites[each, RL] <= RL]
    orders = [order for order in orders if set(order[: RL + 1]) == set(orders[0][: RL + 1])]
    if not orders:
        return np.full(len(sites), np.nan)
    views = np.array(
        [
            LEADS_FROM_CABLES @ CABLES_FROM_LEADS[order[MEASURING] - (order[MEASURING] > RL)]
            for order in orders
        ]
    )
    beats = np.array(
        [view @ beat @ standard_sampling(shift) for view, shift in zip(views, _SHIFTS, strict=False)]
    )
    opinions = []
    for order, outputs in zip(orders, network.outputs(beats, through(views, background)), strict=True):
        seen, chest = sites[:, order], outputs[LIMB_OUTPUTS:]
        state = _limb_states()[seen[:, : RL + 1] @ _DIGITS]
        halves = (chest - chest[0])[_chest_pairs()] / 2  # a pair's swap is shared between its two cables
        opinions.append(np.where(state < 0, np.nan, outputs[state]) + halves[_CABLES, seen].sum(axis=1))
    mean: Floats = np.mean(opinions, axis=0)
    return mean


def _cables_in_order(sites: Ints) -> Ints:
    """The cable on each site; the neutral changes places with the one on the right leg."""
    order = np.argsort(sites)
    order[[RL, sites[RL]]] = order[[sites[RL], RL]]
    return order


@cache
def _limb_states() -> Ints:
    """The waveform network's output for the sites of the four limb cables, read as digits; else -1."""
    states = np.full(len(CABLES) ** (RL + 1), -1)
    for limbs in permutations(range(RL + 1)):
        wiring = Placement((*limbs, *_CABLES[RL + 1 :].tolist()))
        states[limbs @ _DIGITS] = [wiring.looks_like(each) for each in LIMB_STATES[:FIRST_SAME_COLOUR]].index(
            True
        )
    return states


@cache
def _chest_pairs() -> Ints:
    """The waveform network's chest output for the swap of any two sites."""
    pairs = np.zeros((len(CABLES), len(CABLES)), int)
    for number, state in enumerate(CHEST_STATES):
        if len(moved := [CABLES.index(each) for each in state.moved]) == 2:
            pairs[moved, moved[::-1]] = number
    return pairs

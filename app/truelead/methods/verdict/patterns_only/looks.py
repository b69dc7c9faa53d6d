"""The waveform network's answer, from a first look and, in close cases, a second."""

from functools import cache

import numpy as np

from truelead.ecg.arrays import Floats, Ints
from truelead.ecg.leads import INDEPENDENT_ROWS
from truelead.ecg.patterns import LA_LL, SIX_SETS
from truelead.methods.network.ensemble import shipped
from truelead.methods.network.inputs import (
    CHEST_SHARES,
    CHEST_STATES,
    FIRST_SAME_COLOUR,
    LIMB_OUTPUTS,
    LIMB_STATES,
    standard_sampling,
    through,
)

_SHIFTS = (0.008, -0.008, -0.004, 0.004)  # seconds; each view also sees the beat at another phase
_PLAINLY_NONE, _PLAINLY_SWAPPED = 6.0, 11.0  # leads in log likelihood that a second look does not overturn


def judge(beat: Floats, background: Floats) -> tuple[Floats, Floats]:
    """Log likelihoods of the limb states and of the chest states, for a full-rate beat in 8 leads.

    Unless the first look is plain, the network looks again at the likeliest corrections.
    A true correction looks like no swap at all, and the views' errors partly cancel.
    """
    first = shipped().outputs(beat[None] @ standard_sampling(), background[None])[0]
    limb, chest = first[:LIMB_OUTPUTS].copy(), first[LIMB_OUTPUTS:]
    state, swap = int(np.argmax(limb)), 1 + int(np.argmax(chest[1:]))
    if state >= FIRST_SAME_COLOUR or (_is_plain(limb) and _is_plain(chest)):
        return limb, _normalised(chest)
    sets = _views_of(state)
    views = np.array([_undoing(limb_set, chest_state) for limb_set in sets for chest_state in (0, swap)])
    beats = np.array(
        [view @ beat @ standard_sampling(shift) for view, shift in zip(views, _SHIFTS, strict=True)]
    )
    second = shipped().outputs(beats, through(views, background))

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

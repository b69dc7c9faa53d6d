"""Every wiring that this verdict weighs, and how common each is taken to be."""

from functools import cache

import numpy as np

from truelead.ecg.arrays import Floats
from truelead.ecg.leads import RA, RL
from truelead.ecg.patterns import ADJACENT_CHEST, LA_LL, NEUTRAL_ON_ARM, RA_LA, SIX_SETS
from truelead.ecg.placement import Placement
from truelead.methods.network.inputs import (
    CHEST_STATES,
    CHEST_WIRINGS,
    DEAD_LEADS,
    FIRST_SAME_COLOUR,
    LIMB_OUTPUTS,
    LIMB_STATES,
    LIMB_WIRINGS,
)

# Hypothesis 0 is `none`. Any of the first twelve limb states combines with any chest state.
LIMB_OF, CHEST_OF = np.array(
    [(limb, chest) for limb in range(FIRST_SAME_COLOUR) for chest in range(len(CHEST_STATES))]
    + [(limb, 0) for limb in range(FIRST_SAME_COLOUR, LIMB_OUTPUTS)]
).T
IS_DEAD_LEAD = len(LIMB_STATES) <= LIMB_OF
WIRINGS = CHEST_WIRINGS[CHEST_OF] @ LIMB_WIRINGS[LIMB_OF]

SECOND_SWAP = 0.12  # how much rarer a chest swap is on top of a limb swap than among all reversals
_SECOND_SWAP_IF_LOST = 0.02  # the ECG must be recorded again anyway, so only a plain one is worth naming
_DEAD_LEAD = 0.05


def _frequency(state: Placement) -> float:
    """No census exists: these favour the easy mistakes, and share out false alarms on training rows."""
    if not state.moved:
        return 1.0
    if state in (RA_LA, LA_LL):
        return 0.07 if state == RA_LA else 0.16
    if state in ADJACENT_CHEST:
        return 0.06
    if state in SIX_SETS:
        return 0.05
    if state in NEUTRAL_ON_ARM:  # the neutral cable belongs on the right side
        return 0.03 if state.sites[RL] == RA else 0.015
    return 0.01


def _log_shares() -> Floats:
    limb = np.array([_frequency(state) for state in LIMB_STATES] + [_DEAD_LEAD] * len(DEAD_LEADS))
    chest = np.array([_frequency(state) for state in CHEST_STATES])
    second = np.where(len(SIX_SETS) > LIMB_OF, SECOND_SWAP, _SECOND_SWAP_IF_LOST)
    shares = limb[LIMB_OF] * chest[CHEST_OF] * np.where((LIMB_OF > 0) & (CHEST_OF > 0), second, 1)
    shares[1:] /= shares[1:][~IS_DEAD_LEAD[1:]].sum()
    log_shares: Floats = np.log(shares)
    return log_shares


LOG_SHARES = _log_shares()  # `none` against all reversals together at even odds


def joint(limb: Floats, chest: Floats) -> Floats:
    """The log likelihood of each hypothesis from the two heads' (along the last axis)."""
    both: Floats = limb[..., LIMB_OF] + chest[..., CHEST_OF] * (LIMB_OF < FIRST_SAME_COLOUR)
    return both


@cache
def placement(hypothesis: int) -> Placement:
    return LIMB_STATES[int(LIMB_OF[hypothesis])].then(CHEST_STATES[int(CHEST_OF[hypothesis])])

"""Prior frequencies of placements, each of which is a row of sites as in Placement.

These shares are assumed before any recording is seen. Easy mistakes are the most common single errors, and
the shares of several errors multiply. Calibration counts each of KINDS in the training rows, and corrects its
share by a factor.
"""

import math
from functools import cache, lru_cache
from itertools import combinations, permutations, product

import numpy as np

from truelead.ecg.arrays import Floats, Ints
from truelead.ecg.leads import CABLES, CHEST_LEADS, LL, RA, RL
from truelead.ecg.patterns import (
    ADJACENT_CHEST,
    CHEST_SWAPS,
    LA_LL,
    LIMB_SWAPS,
    NEUTRAL_ON_ARM,
    NONE,
    PATTERNS,
    RA_LA,
    THREE_ROTATED,
    split,
)
from truelead.ecg.placement import Placement

_NAMED_SHARES = (
    dict.fromkeys(PATTERNS, 0.01)
    | dict.fromkeys(THREE_ROTATED, 0.002)
    | dict.fromkeys(ADJACENT_CHEST, 0.06)
    | dict.fromkeys(LIMB_SWAPS, 0.05)
    | {error: 0.03 if error.sites[RL] == RA else 0.015 for error in NEUTRAL_ON_ARM}  # RL is right-sided
    | {NONE: 1.0, RA_LA: 0.07, LA_LL: 0.16}
)
_OTHER_PAIR = 0.004
_EACH_FURTHER_CABLE = 0.02
# How much rarer an error is on top of another than among all reversals. If the ECG must be repeated
# anyway, only an obvious second error is worth naming.
_SECOND_ERROR = 0.25
_SECOND_IF_LOST = 0.01
# Shares spread evenly over all placements: of the chest cables, of the nine measuring ones, of all ten.
_ANY_CHEST = 0.001 / math.factorial(6)
_ANY_NINE = 0.01 / math.factorial(9)
_ANY_TEN = 0.004 / math.factorial(10)
_ALL_REVERSALS = 1.15  # about the sum of all these but `none`
LOG_SHARE_OF_ANY = math.log(_ANY_NINE / _ALL_REVERSALS)

# Calibration files depend on this order.
KINDS = ("none", *map(str, PATTERNS), "three chest cables rotated", "several slips", "any other")
_ROTATED, _SEVERAL, ANY_OTHER = range(len(KINDS) - 3, len(KINDS))


@lru_cache(1024)
def _error_share(placement: Placement) -> float:
    """Return the unnormalised share of a placement, as the product over its separate errors."""
    if placement in _NAMED_SHARES:
        return _NAMED_SHARES[placement]
    second = _SECOND_ERROR if placement.sites[RL] >= RL else _SECOND_IF_LOST
    parts = split(placement)
    if parts and NONE not in parts:
        return _error_share(parts[0]) * _error_share(parts[1]) * second
    cycles = [
        _NAMED_SHARES.get(
            Placement.parse("-".join(cycle)), _OTHER_PAIR * _EACH_FURTHER_CABLE ** (len(cycle) - 2)
        )
        for cycle in placement.cycles
    ]
    return math.prod(cycles) * second ** (len(cycles) - 1)


def log_share(placement: Placement) -> float:
    """Return a placement's log prior, with `none` and all reversals together at even odds."""
    floor = (
        _ANY_TEN
        + _ANY_NINE * (placement.sites[RL] == RL)
        + _ANY_CHEST * (placement.sites[:4] == NONE.sites[:4])
    )
    return 0.0 if placement == NONE else math.log((_error_share(placement) + floor) / _ALL_REVERSALS)


@lru_cache(4096)
def canonical_placement(sites: tuple[int, ...]) -> tuple[tuple[int, ...], float]:
    """Return the more common of two placements that differ only in the legs, and its log share.

    No signal distinguishes the legs, so both give the same tracing.
    """
    both = Placement(sites), Placement(sites).exchange(LL, RL)
    chosen = max(
        both,
        key=lambda candidate: (candidate.sites[RL] == RL, candidate.sites[LL] == LL, _error_share(candidate)),
    )
    return chosen.sites, log_share(chosen)


@cache
def common_placements() -> tuple[Ints, Floats, frozenset[tuple[int, ...]]]:
    """Return the standing candidates (`none` first), their log shares, and the same as a set."""
    pairs = [Placement.parse(f"{one}-{other}") for one, other in combinations(CABLES, 2)]
    threes = [
        Placement.parse("-".join(cycle)) for cycle in permutations(CHEST_LEADS, 3) if cycle[0] == min(cycle)
    ]
    doubles = product((*LIMB_SWAPS, *NEUTRAL_ON_ARM, *ADJACENT_CHEST), CHEST_SWAPS)
    listed = (NONE, *PATTERNS, *pairs, *threes, *(one.then(other) for one, other in doubles))
    shares = dict(canonical_placement(candidate.sites) for candidate in listed)
    return np.array(list(shares)), np.array(list(shares.values())), frozenset(shares)


def kind(placement: Placement) -> int:
    """Return the placement's index in KINDS."""
    if str(placement) in KINDS:
        return KINDS.index(str(placement))
    if placement in THREE_ROTATED:
        return _ROTATED
    return _SEVERAL if len(placement.cycles) > 1 and placement.sites in common_placements()[2] else ANY_OTHER


@cache
def common_kinds() -> Ints:
    return np.array([kind(Placement(tuple(sites))) for sites in common_placements()[0].tolist()])


def assumed_shares() -> Floats:
    """Return the total assumed share of each of KINDS."""
    return np.bincount(common_kinds(), np.exp(common_placements()[1])).astype(float)

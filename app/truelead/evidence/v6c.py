"""The V6 projection (Dotsinsky, Daskalov and Iliev).

For each of the six limb sets, V6C = I cos(phi) + aVF sin(phi) is compared with the measured V6 over
one QRS. As published, except that the sum of differences is multiplied by the sample interval, so
that distances do not depend on the sampling rate.
"""

from dataclasses import dataclass, replace

import numpy as np

from truelead.ecg.arrays import Floats
from truelead.ecg.leads import CABLES, INDEPENDENT_ROWS, LEADS, RA
from truelead.ecg.patterns import NONE, SIX_SETS, split
from truelead.ecg.placement import Placement, transform
from truelead.messages import Message, Msg
from truelead.signal.median_beat import Beat
from truelead.signal.preprocessing import RATE

PHI = 45.0  # degrees from lead I to V6

_I_AND_AVF = np.array([limb_set.backward[[LEADS.index("I"), LEADS.index("aVF")]] for limb_set in SIX_SETS])


@dataclass(frozen=True, eq=False)
class Projection:
    measured: Floats  # V6 over the whole beat, in mV
    computed: Floats  # V6C for each of SIX_SETS
    onset: int
    offset: int
    phi: float
    distance: dict[Placement, float]  # mV·ms, by the placement that the set undoes

    @property
    def best(self) -> Placement:
        return min(self.distance, key=self.distance.__getitem__)


@dataclass(frozen=True)
class PickedBeat:
    """The beat that a doctor compares V6C on."""

    projection: Projection
    number: int | None = None  # from 1; None is the median beat
    seconds: float = 0.0
    v6_correction: Placement = NONE


def project(beat: Beat, phi: float = PHI, bounds: tuple[int, int] | None = None) -> Projection:
    """Compute V6C for the six sets at `phi` degrees, and each one's distance from V6 over the QRS."""
    onset, offset = bounds or (beat.onset, beat.offset)
    leads = beat.levelled(onset)
    direction = np.array([np.cos(np.radians(phi)), np.sin(np.radians(phi))])
    computed = direction @ _I_AND_AVF @ leads[INDEPENDENT_ROWS]
    distances = np.abs(computed - leads[-1])[:, onset : offset + 1].sum(axis=1) * 1000 / RATE
    return Projection(
        leads[-1], computed, onset, offset, phi, dict(zip(SIX_SETS, distances.tolist(), strict=True))
    )


def restoring_v6(placement: Placement) -> Placement:
    """Return the part of a correction that restores V6. The limb cables are left to the six sets."""
    parts = split(placement)
    return NONE if "V6" not in placement.moved else parts[1] if parts else placement


def corrected(beat: Beat, placement: Placement) -> Beat:
    return replace(beat, leads=transform(placement.backward, beat.leads)) if placement.moved else beat


def same_pair(one: Placement, other: Placement) -> bool:
    """Return True if the same cable is on the right arm, which is all that V6C can tell."""
    return one.sites.index(RA) == other.sites.index(RA)


def can_see(placement: Placement) -> bool:
    """Return True if another limb cable is on the right arm, with the Wilson terminal unchanged."""
    parts = split(placement)
    return bool(parts and parts[0] in SIX_SETS and not same_pair(parts[0], NONE))


def on_right_arm(placement: Placement) -> str:
    return CABLES[placement.sites.index(RA)]


def interpret(projection: Projection, placement: Placement | None) -> Message:
    """Return what V6C shows, and whether that agrees with `placement` if one is given."""
    parts = split(placement) if placement else None
    if placement and (parts is None or parts[0] not in SIX_SETS):
        return Message(Msg.V6C_NOT_APPLICABLE)
    if parts is None:
        code = Msg.V6C_RIGHT_ARM
    elif not same_pair(projection.best, parts[0]):
        code = Msg.V6C_DISAGREES
    elif placement and placement.moved and not can_see(placement):
        code = Msg.V6C_CANNOT_DETECT
    else:
        code = Msg.V6C_AGREES
    return Message(code, cable=on_right_arm(projection.best))

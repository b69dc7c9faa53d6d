"""Einthoven's triangle and the frontal QRS loop under any placement. x is leftward, y downward."""

import numpy as np

from truelead.beats.measurements import frontal_plane, within
from truelead.beats.observation import Observation
from truelead.ecg.arrays import Floats
from truelead.ecg.placement import Placement, transform

_HEIGHT = np.sqrt(3) / 2
# The limbs are an equilateral triangle about the heart. Chest sites are schematic: they lie in front of it.
SITES = np.array(
    [
        (-_HEIGHT, -0.5),
        (_HEIGHT, -0.5),
        (0, 1),
        (0, 1),
        (-0.2, -0.15),
        (0.1, -0.15),
        (0.28, 0.02),
        (0.42, 0.18),
        (0.62, 0.2),
        (0.8, 0.2),
    ]
)


def triangle(placement: Placement) -> Floats:
    """Where the RA, LA and LL cables are. Their mean is the Wilson terminal."""
    return SITES[list(placement.sites[:3])]


def qrs_loop(observation: Observation, placement: Placement) -> Floats:
    """The loop in mV that a reader who trusts the labels would infer."""
    recorded = transform(placement.forward, observation.beat)
    return np.column_stack(frontal_plane(within(recorded, observation.waves.qrs)))

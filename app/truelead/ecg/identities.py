"""Checks of the limb leads against each other: any two of the six fix the rest."""

from itertools import combinations

import numpy as np

from truelead.ecg.arrays import Floats
from truelead.ecg.leads import ALL_FROM_INDEPENDENT, LIMB_LEADS

_TOLERANCE = 0.3  # of the limb leads' RMS; archives that denoise each lead apart come close to it
_ROUNDING = 0.005  # mV
_SAMPLES = 1500


def limb_leads_agree(signals: Floats) -> bool:
    """Whether III = II - I and the augmented-lead identities hold."""
    return _agree(_excerpt(signals))


def exchanged_labels(signals: Floats) -> tuple[str, str] | None:
    """The only two limb labels whose exchange restores the identities, if there are such."""
    limbs = _excerpt(signals)
    found = []
    for one, other in combinations(range(6), 2):
        order = list(range(6))
        order[one], order[other] = other, one
        if _agree(limbs[order]):
            found.append((LIMB_LEADS[one], LIMB_LEADS[other]))
    return found[0] if len(found) == 1 else None


def _excerpt(signals: Floats) -> Floats:
    limbs = signals[:6, :: max(1, signals.shape[1] // _SAMPLES)]
    complete: Floats = limbs[:, ~np.isnan(limbs).any(axis=0)]
    return complete


def _agree(limbs: Floats) -> bool:
    if not limbs.size:
        return True
    error = limbs - ALL_FROM_INDEPENDENT[:6, :2] @ limbs[:2]
    return bool(error.std(axis=1).max() <= _TOLERANCE * np.sqrt(limbs.var(axis=1).mean()) + _ROUNDING)

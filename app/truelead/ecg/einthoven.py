"""Checks of the limb leads against each other: any two of the six fix the rest."""

from itertools import combinations, permutations

import numpy as np

from truelead.ecg.arrays import Floats
from truelead.ecg.leads import ALL_FROM_INDEPENDENT, LIMB_LEADS
from truelead.ecg.segments import patterns, traced_limb_misfit

_TOLERANCE = 0.3  # of the limb leads' RMS; archives that denoise each lead separately come close to it
_ROUNDING = 0.005  # mV
_SAMPLES = 1500
_SMOOTHING = 3  # of those samples: about 20 ms of a printout


def limb_leads_agree(signals: Floats) -> bool:
    """Return True if III = II - I and the augmented leads' identities hold in (12, samples) mV."""
    limbs = signals[:6, :: max(1, signals.shape[1] // _SAMPLES)]
    if not np.isnan(limbs).any():
        return _agree(limbs)
    groups = [(rows, limbs[rows][:, when]) for rows, when in patterns(~np.isnan(limbs)) if len(rows) >= 3]
    return all(
        _agree(group) if len(rows) == 6 else traced_limb_misfit(group, rows, _SMOOTHING) <= _TOLERANCE / 2
        for rows, group in groups
        if group.shape[1] > limbs.shape[1] / 20
    )


def exchanged_labels(signals: Floats) -> tuple[str, str] | None:
    """Return the two limb labels whose exchange restores the identities, if exactly one pair does."""
    limbs = _excerpt(signals)
    candidates = []
    for one, other in combinations(range(6), 2):
        order = list(range(6))
        order[one], order[other] = other, one
        if _agree(limbs[order]):
            candidates.append((LIMB_LEADS[one], LIMB_LEADS[other]))
    return candidates[0] if len(candidates) == 1 else None


def inverted_limb_lead(signals: Floats) -> str | None:
    """Return the limb lead whose inversion restores the identities, if exactly one does."""
    limbs = _excerpt(signals)
    candidates = [
        lead
        for lead, signs in zip(LIMB_LEADS, 1 - 2 * np.eye(6), strict=True)
        if _agree(limbs * signs[:, None])
    ]
    return candidates[0] if len(candidates) == 1 else None


def limb_rows(rows: Floats) -> list[int] | None:
    """Return which unlabelled rows are I, II, III, aVR, aVL and aVF, if the identities determine that."""
    excerpt = rows[:, :: max(1, rows.shape[1] // _SAMPLES)].astype(float)
    excerpt = excerpt[:, np.isfinite(excerpt).all(axis=0)]
    if not excerpt.size:
        return None
    excerpt -= excerpt.mean(axis=1, keepdims=True)
    products, fits = excerpt @ excerpt.T, []
    for pair in map(list, permutations(range(len(rows)), 2)):
        weights = ALL_FROM_INDEPENDENT[:6, :2]
        power = np.einsum("ij,jk,ik->i", weights, products[np.ix_(pair, pair)], weights)
        errors = power[:, None] - 2 * weights @ products[pair] + np.diag(products)
        errors[:2], errors[:, pair] = np.inf, np.inf
        errors[[0, 1], pair] = 0
        order = errors.argmin(axis=1).tolist()
        if len(set(order)) == 6 and power.min() > 0:
            fits.append((np.sqrt(abs(errors.min(axis=1).max()) / power.mean()), order))
    misfit, best = min(fits, default=(np.inf, None))
    return best if misfit < _TOLERANCE / 3 else None


def _excerpt(signals: Floats) -> Floats:
    limbs = signals[:6, :: max(1, signals.shape[1] // _SAMPLES)]
    complete: Floats = limbs[:, ~np.isnan(limbs).any(axis=0)]
    return complete


def _agree(limbs: Floats) -> bool:
    if not limbs.size:
        return True
    error = limbs - ALL_FROM_INDEPENDENT[:6, :2] @ limbs[:2]
    if np.abs(error).max() <= _ROUNDING:  # as in most files, and quicker to tell
        return True
    return bool(error.std(axis=1).max() <= _TOLERANCE * np.sqrt(limbs.var(axis=1).mean()) + _ROUNDING)

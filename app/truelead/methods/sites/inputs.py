"""What the site network sees: the nine measuring cables as a set, with no cable's name.

Rewiring the cables only reorders the rows of everything here.
"""

from typing import NamedTuple

import numpy as np

from truelead.ecg.arrays import Flags, Floats
from truelead.ecg.leads import INDEPENDENT_ROWS, LEADS_FROM_POTENTIALS, POTENTIALS_FROM_LEADS, RL
from truelead.methods.network.lead_geometry import P_WAVE, QRS, T_WAVE, products, shares

MEASURING = [cable for cable in range(len(POTENTIALS_FROM_LEADS)) if cable != RL]
CABLES_FROM_LEADS = POTENTIALS_FROM_LEADS[MEASURING].astype(np.float32)
LEADS_FROM_CABLES = LEADS_FROM_POTENTIALS[INDEPENDENT_ROWS][:, MEASURING].astype(np.float32)

# The share of each covariance's power below which a mixture of cables counts as silent.
_SILENT = np.array([2e-2, 1e-3, 2e-2, 2e-3, 3e-3, 3e-2, 1e-2, 3e-2], np.float32)[:, None, None]
_SAME = np.eye(len(MEASURING), dtype=np.float32)


class Inputs(NamedTuple):
    waves: Floats  # (n, 9, SAMPLES): each cable's potential against the mean of all, at a standard size
    unexplained: Floats  # what the other cables leave of it
    pairs: Floats  # (n, 9, 9, features)
    present: Floats  # (n, 9): 0 for a cable whose signal is lost


def inputs(potentials: Floats, backgrounds: Floats, present: Flags) -> Inputs:
    """From beats (n, 9, SAMPLES) against any reference, and their backgrounds (n, 9, 9)."""
    mask = present.astype(np.float32)
    both = mask[:, :, None] * mask[:, None]
    centring = both * (_SAME - 1 / mask.sum(axis=1)[:, None, None])
    waves = centring @ potentials
    power = (waves**2).mean(axis=(1, 2), keepdims=True) + 1e-12
    waves, between = waves / np.sqrt(power), centring @ backgrounds @ centring / power

    p, qrs, t = (waves[:, :, part] for part in (P_WAVE, QRS, T_WAVE))
    p, t = (wave - wave.mean(axis=2, keepdims=True) for wave in (p, t))
    of_p, of_qrs, of_t, of_slopes = (shares(products(wave, wave)) for wave in (p, qrs, t, np.diff(waves)))
    of_all, of_between = 0.2 * of_p + 0.4 * (of_qrs + of_t), shares(between)
    covariances = np.stack([of_qrs, of_qrs, of_all, of_all, of_slopes, of_p, of_t, of_between], axis=1)
    silences = np.linalg.inv(covariances / _SILENT + _SAME) - _SAME + 0.5 * centring[:, None]
    rest = (silences[:, 3] + _SAME - 0.5 * centring) @ waves

    by_wave = covariances[:, [0, 5, 6, 7]]
    own = np.diagonal(by_wave, axis1=2, axis2=3)[..., None]
    apart = (own + own.swapaxes(2, 3) - 2 * by_wave).clip(min=0)
    alike = by_wave / np.sqrt(own * own.swapaxes(2, 3) + 1e-6)
    levels = np.log(np.stack([p.var(axis=(1, 2)), np.einsum("nii->n", between)], axis=1) + 1e-4) / 2 + 2
    features = [
        5 * silences,
        np.log(apart + 3e-4) / 2 + 1.2,
        alike,
        *(_loop_areas(wave)[:, None] for wave in (p, qrs, t)),
        _silence_ratios(silences[:, [1, 3]] + _SAME - 0.5 * centring[:, None]),
        3 * _SAME + 0 * both[:, None],
        levels[:, :, None, None] * _SAME,
    ]
    pairs = (np.concatenate(features, axis=1) * both[:, None]).transpose(0, 2, 3, 1)
    rest /= np.sqrt((rest**2).mean(axis=(1, 2), keepdims=True)) + 1e-12
    return Inputs(waves, np.arcsinh(rest), np.ascontiguousarray(pairs), mask)


def _loop_areas(wave: Floats) -> Floats:
    """The signed area that each pair of cables encloses. A mirrored wiring runs a loop backwards."""
    swept = products(wave[:, :, :-1], wave[:, :, 1:])
    areas = swept - swept.swapaxes(1, 2)
    scaled: Floats = np.arcsinh(2 * areas / np.sqrt((areas**2).mean(axis=(1, 2), keepdims=True) + 1e-30))
    return scaled


def _silence_ratios(silences: Floats) -> Floats:
    """How much each other cable counts when a cable is predicted from the rest: most for its neighbours."""
    ratios: Floats = 3 * silences / (np.diagonal(silences, axis1=2, axis2=3)[..., None] + 0.02) * (_SAME - 1)
    return ratios

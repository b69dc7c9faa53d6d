"""Fitted calibration: the weight of each network, and the frequency of each placement.

A file from an earlier release lacks some arrays; each default here is what that release assumed.
"""

import numpy as np

from truelead.detection import beat_matching, pattern_frequencies
from truelead.ecg.arrays import Flags, Floats
from truelead.runtime import model_files

ASSUMED_PREVALENCE = 0.01
GAP_DAYS = (0, 3, 30, 365)  # between two ECGs, at which the weight of their comparison is fitted


def screening_prevalence() -> float:
    """Return the fraction of routine ECGs that have a lead reversal."""
    return float(model_files.load("calibration").get("prevalence", ASSUMED_PREVALENCE))


def log_factors() -> Floats:
    """Return the log ratio of fitted to assumed frequency among reversals, for each kind of placement."""
    return model_files.load("calibration").get("log_factors", np.zeros(len(pattern_frequencies.KINDS)))


def max_serial_shift() -> float:
    """Return the most by which the patient's other ECGs may shift the log odds."""
    return float(model_files.load("calibration").get("most_say", 3.5))


def mismatch_weights() -> Floats:
    """Return the log odds that each of beat_matching's mismatches costs."""
    weights = model_files.load("calibration")["prior_weights"]
    if weights.shape == beat_matching.MISMATCHES:
        return weights
    padded = np.zeros(beat_matching.MISMATCHES)
    padded[:3, :2] = weights.reshape(3, 2)  # earlier releases compared P, QRS and T in two groups of leads
    return padded


def poor_fit() -> float:
    """Return how well an ECG from other chest positions is taken to match the patient's others."""
    return float(model_files.load("calibration").get("poor_fit", 0.0))


def gap_factor(days: float | None) -> float:
    """Return the relative weight of a comparison between ECGs this far apart; 1 if that is unknown."""
    factors = model_files.load("calibration").get("gap_factors")
    if factors is None or days is None:
        return 1.0
    return float(np.interp(np.log1p(days), np.log1p(GAP_DAYS), factors))


def has_weakness_factors() -> bool:
    return "tempers" in model_files.load("calibration")


def network_weights(printed: bool, weaknesses: Flags) -> Floats:
    """Return the weights of the site network and of rescoring, reduced for each weakness of this ECG."""
    arrays = model_files.load("calibration")
    factor = arrays["tempers"][weaknesses].prod() if has_weakness_factors() else 1.0
    weights: Floats = factor * arrays["blends"][int(printed)]
    return weights

"""Fit the weight of another ECG's evidence, and the model that detects another patient's.

No network is used.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_softmax

from truelead.detection import beat_matching, patient_similarity, pattern_frequencies
from truelead.detection.calibration import GAP_DAYS
from truelead.ecg.arrays import Floats, Ints
from truelead.ecg.leads import INDEPENDENT_ROWS
from truelead.ecg.patterns import NONE, PATTERNS
from truelead.training.corpus import Sample, serial_pairs

Pair = tuple[Sample, Sample]  # the later one first

_MISLABELLED = 0.003  # a floor on a pair's probability: real reversals must not flatten the weights
# Tuned on held-out training pairs. The networks already capture some of another ECG's evidence, and an ECG
# can change between visits as if its leads had been reversed.
_PRIOR_SHARE = 0.7  # of the fitted weights
_MAX_SHIFT = 12.0  # log odds
_POOR_FIT = 0.01  # the share of true pairs that match this badly
_WEIGHT_RIDGE = 1e-5
_GAP_RIDGE = 10.0  # on the log of each factor, against the summed loss
_DRAWS = 3  # of a pattern, for each pair in each direction
_SET_ASIDE = 0.03  # the share of true pairs that are rejected as dissimilar
_SHUFFLES = 3
_RIDGE = 10.0
_MIN_PAIRS = 50
_MIN_PAIRS_FOR_SIMILARITY = 500
_SINGLES = (NONE, *PATTERNS)
_MATRICES = np.array([pattern.forward[INDEPENDENT_ROWS] for pattern in _SINGLES], np.float32)
_LOG_SHARES = log_softmax([pattern_frequencies.log_share(pattern) for pattern in _SINGLES])


def fit_prior(samples: Sequence[Sample], seed: int) -> dict[str, Floats]:
    """Return the arrays of calibration.npz that concern a patient's other ECGs."""
    pairs = [
        (samples[later], samples[earlier])
        for later, earlier in serial_pairs([sample.row for sample in samples])
    ]
    if len(pairs) < _MIN_PAIRS:  # another ECG is then shown but its shapes carry no weight
        return {"prior_weights": np.zeros(beat_matching.MISMATCHES), "poor_fit": np.zeros(())}
    random = np.random.default_rng(seed)
    arrays = _fit_mismatch_weights(pairs, random)
    return arrays | _fit_similarity(pairs, random) if len(pairs) >= _MIN_PAIRS_FOR_SIMILARITY else arrays


def _fit_mismatch_weights(pairs: Sequence[Pair], random: np.random.Generator) -> dict[str, Floats]:
    """Fit the weights that best name a pattern applied to one ECG of each pair, and then their time factors.

    The networks err too seldom for their errors to determine these weights.
    """
    trials = [*pairs, *((earlier, later) for later, earlier in pairs)] * _DRAWS
    truth = random.choice(len(_SINGLES), len(trials), p=np.exp(_LOG_SHARES))
    mismatches = np.array(
        [
            _mismatches(_MATRICES[label] @ one.beat, other.beat)
            for label, (one, other) in zip(truth, trials, strict=True)
        ]
    )
    true_mismatches = mismatches[np.arange(len(trials)), truth]
    excess = mismatches - true_mismatches[:, None]

    def loss_and_gradient(weights: Floats) -> tuple[float, Floats]:
        losses, slopes = _losses(excess @ weights, truth)
        gradient = np.tensordot(slopes, excess) / len(trials) + 2 * _WEIGHT_RIDGE * weights
        return float(losses.mean() + _WEIGHT_RIDGE * weights @ weights), gradient

    start = np.ones(excess.shape[2])
    weights = minimize(loss_and_gradient, start, jac=True, bounds=[(0, None)] * len(start)).x
    days = np.array([one.row.days_to(other.row) for one, other in trials], float)
    return {
        "prior_weights": _PRIOR_SHARE * weights.reshape(beat_matching.MISMATCHES),
        "gap_factors": _fit_gap_factors(excess @ weights, truth, np.abs(days)),
        "poor_fit": np.asarray(_PRIOR_SHARE * np.quantile(-true_mismatches @ weights, _POOR_FIT)),
        "most_say": np.asarray(_MAX_SHIFT),
    }


def _fit_gap_factors(costs: Floats, truth: Ints, days: Floats) -> Floats:
    """Return the factor on the weights at each of GAP_DAYS. A pair without dates has NaN days."""
    dated = ~np.isnan(days)

    def loss(log_factors: Floats) -> float:
        factors = np.interp(np.log1p(days[dated]), np.log1p(GAP_DAYS), np.exp(log_factors))
        losses, _ = _losses(factors[:, None] * costs[dated], truth[dated])
        return float(losses.sum() + _GAP_RIDGE * log_factors @ log_factors)

    factors: Floats = np.exp(minimize(loss, np.zeros(len(GAP_DAYS))).x)
    return factors


def _losses(costs: Floats, truth: Ints) -> tuple[Floats, Floats]:
    """Return each trial's log loss, and its slope against each wrong pattern's cost (trials, patterns)."""
    log_probabilities = log_softmax(_LOG_SHARES - costs, axis=1)
    right = log_probabilities[np.arange(len(truth)), truth]
    floored = np.logaddexp(right, np.log(_MISLABELLED))
    return -floored, -np.exp(log_probabilities + (right - floored)[:, None])


def _mismatches(current: Floats, other: Floats) -> Floats:
    aligned = beat_matching.align_to(other, current)
    return beat_matching.mismatches(current, aligned, _MATRICES).reshape(len(_SINGLES), -1)


def _fit_similarity(pairs: Sequence[Pair], random: np.random.Generator) -> dict[str, Floats]:
    """Fit a logistic regression of the true pairs against the same ECGs paired at random."""
    shuffled = (
        (later, pairs[number][1])
        for _ in range(_SHUFFLES)
        for (later, _), number in zip(pairs, random.permutation(len(pairs)), strict=True)
    )
    strangers = [(later, other) for later, other in shuffled if later.row.patient != other.row.patient]
    if not strangers:
        return {}
    typical = patient_similarity.typical_beat(np.array([later.beat for later, _ in pairs]))
    differences = np.array(
        [
            patient_similarity.differences(
                later.beat, beat_matching.align_to(earlier.beat, later.beat), typical
            )
            for later, earlier in (*pairs, *strangers)
        ]
    )
    inputs = np.column_stack([differences - differences.mean(axis=0), np.ones(len(differences))])
    is_true = np.arange(len(differences)) < len(pairs)

    def loss_and_gradient(weights: Floats) -> tuple[float, Floats]:
        scores = inputs @ weights
        loss = np.logaddexp(0, np.where(is_true, -scores, scores)).sum() + _RIDGE * weights @ weights / 2
        return float(loss), (expit(scores) - is_true) @ inputs + _RIDGE * weights

    fitted = minimize(loss_and_gradient, np.zeros(inputs.shape[1]), method="L-BFGS-B", jac=True).x[:-1]
    threshold = np.quantile(differences[is_true] @ fitted, _SET_ASIDE)
    return {"typical_beat": typical, "likeness_weights": fitted, "least_likeness": np.asarray(threshold)}

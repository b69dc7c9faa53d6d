"""Scales and thresholds for the verdict, from training rows that the scoring member never saw.

One member errs a little more than the ensemble, so the false-alarm rates set here are on the safe side.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from truelead.ecg.arrays import Floats, Ints
from truelead.methods.network.ensemble import Network
from truelead.methods.network.inputs import through
from truelead.methods.prior import matching
from truelead.methods.verdict import hypotheses
from truelead.methods.verdict.hypotheses import CHEST_OF, IS_DEAD_LEAD, LIMB_OF, LOG_SHARES, WIRINGS
from truelead.training.corpus import Sample, visits

FALSE_ALARMS = (0.005, 0.01, 0.025)  # low, normal and high sensitivity
DOUBTS = (0.015, 0.01, 0.02)  # the share of untouched ECGs that are `uncertain`
# Floors on an example's probability: real reversals among the untouched must not flatten the scales.
_MISLABELLED, _MISLABELLED_PAIRS = 0.0005, 0.02
_PRIOR_SHARE = 0.3  # the network already knows most of what a prior tells; set on held-out training pairs
_LEAST_PAIRS = 50
_LIVE = np.where(IS_DEAD_LEAD, -np.inf, LOG_SHARES)


@dataclass(frozen=True, eq=False)
class Trials:
    """Each held-out sample as it is, and then with a reversal drawn from the assumed mix."""

    truth: Ints  # (2, samples)
    limb: Floats  # (2, samples, outputs)
    chest: Floats

    @classmethod
    def of(cls, network: Network, samples: Sequence[Sample], members: int, seed: int) -> "Trials":
        held_out = [sample for sample in samples if sample.row.fold < members]
        shares = np.exp(_LIVE[1:])
        drawn = 1 + np.random.default_rng(seed).choice(len(shares), len(held_out), p=shares / shares.sum())
        truth = np.array([np.zeros_like(drawn), drawn])
        judged = [
            [
                network.member(sample.row.fold).judge(
                    wiring @ sample.beat, through(wiring, sample.background)
                )
                for sample, wiring in zip(held_out, WIRINGS[wirings], strict=True)
            ]
            for wirings in truth
        ]
        limb, chest = (np.array([[heads[head] for heads in each] for each in judged]) for head in (0, 1))
        return cls(truth, limb, chest)

    def likelihoods(self, scales: Floats) -> Floats:
        return hypotheses.joint(self.limb * scales[0], self.chest * scales[1])


def calibrate(network: Network, samples: Sequence[Sample], members: int, seed: int) -> dict[str, Floats]:
    trials = Trials.of(network, samples, members, seed)
    scales = _best_fit(trials.likelihoods, trials.truth, np.ones(2), _MISLABELLED)
    margins = _margins(trials.likelihoods(scales)[0])
    thresholds = np.quantile(margins, 1 - np.array([FALSE_ALARMS, np.add(FALSE_ALARMS, DOUBTS)]).T)
    return {"scales": scales, "thresholds": thresholds, "prior_weights": _prior_weights(samples, seed)}


def _prior_weights(samples: Sequence[Sample], seed: int) -> Floats:
    """Fitted without the network, which errs too seldom to set them."""
    pairs = [(samples[now].beat, samples[then].beat) for now, then in visits([each.row for each in samples])]
    if len(pairs) < _LEAST_PAIRS:
        return np.zeros(matching.MISMATCHES)  # a prior is then shown but carries no weight
    singles = np.flatnonzero(((LIMB_OF == 0) != (CHEST_OF == 0)) & ~IS_DEAD_LEAD)
    drawn = np.random.default_rng(seed).choice(singles, len(pairs))
    truth = np.array([np.zeros_like(drawn), drawn])
    mismatches = np.array(
        [
            [
                _mismatches(WIRINGS[wiring] @ now, then)
                for wiring, (now, then) in zip(each, pairs, strict=True)
            ]
            for each in truth
        ]
    )
    start = np.ones(matching.MISMATCHES)
    return _PRIOR_SHARE * _best_fit(lambda weights: -mismatches @ weights, truth, start, _MISLABELLED_PAIRS)


def _mismatches(current: Floats, earlier: Floats) -> Floats:
    return matching.mismatches(current, matching.aligned(earlier, current), WIRINGS)


def _margins(likelihoods: Floats) -> Floats:
    scores = likelihoods + _LIVE
    margins: Floats = scores[..., 1:].max(axis=-1) - scores[..., 0]
    return margins


def _best_fit(likelihoods: Callable[[Floats], Floats], truth: Ints, start: Floats, floor: float) -> Floats:
    def loss(parameters: Floats) -> float:
        chances = np.take_along_axis(
            log_softmax(likelihoods(parameters) + _LIVE, axis=-1), truth[..., None], -1
        )
        return float(-np.logaddexp(chances, np.log(floor)).mean())

    return np.array(minimize(loss, start.astype(float), method="L-BFGS-B", bounds=[(0, None)] * len(start)).x)

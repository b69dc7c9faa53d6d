"""Scales and thresholds for the verdict, from training rows that the scoring member never saw.

One member errs a little more than the ensemble, so the false-alarm rates set here are on the safe side.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from truelead.ecg.arrays import Floats, Ints
from truelead.methods import hypotheses, prior
from truelead.methods.hypotheses import IS_DEAD_LEAD, LOG_SHARES, WIRINGS
from truelead.methods.network import Network
from truelead.methods.network_input import through
from truelead.training.corpus import Sample, visits

FALSE_ALARMS = (0.005, 0.011, 0.025)  # low, normal and high sensitivity
DOUBTS = (0.015, 0.015, 0.02)  # the share of untouched ECGs that are `uncertain`
_MISLABELLED = 0.005  # real reversals among the untouched must not flatten the scale
_LEAST_PAIRS = 50
_LIVE = np.where(IS_DEAD_LEAD, -np.inf, LOG_SHARES)


@dataclass(frozen=True, eq=False)
class Trials:
    """Each held-out sample as it is, and then with a reversal drawn from the assumed mix."""

    samples: list[Sample]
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
        return cls(held_out, truth, limb, chest)

    def likelihoods(self, scales: Floats) -> Floats:
        return hypotheses.joint(self.limb * scales[0], self.chest * scales[1])


def calibrate(trials: Trials) -> dict[str, Floats]:
    scales = _best_fit(trials.likelihoods, trials.truth, np.ones(2))
    likelihoods = trials.likelihoods(scales)
    margins = _margins(likelihoods[0])
    thresholds = np.quantile(margins, 1 - np.array([FALSE_ALARMS, np.add(FALSE_ALARMS, DOUBTS)]).T)
    return {"scales": scales, "thresholds": thresholds, **_for_priors(trials, likelihoods)}


def _for_priors(trials: Trials, likelihoods: Floats) -> dict[str, Floats]:
    """The thresholds stay as they are: with a prior the scores are calibrated log odds too, only surer."""
    pairs = visits([sample.row for sample in trials.samples])
    fitted = np.eye(1 + prior.MISMATCHES)[0]  # with too few pairs, a prior is shown but carries no weight
    if len(pairs) >= _LEAST_PAIRS:
        current = [now for now, _ in pairs]
        mismatches = np.array(
            [[_mismatches(trials, truth[now], now, then) for now, then in pairs] for truth in trials.truth]
        )
        evidence = np.concatenate([likelihoods[:, current, :, None], -mismatches], axis=3)
        fitted = _best_fit(lambda weights: evidence @ weights, trials.truth[:, current], fitted)
    return {"prior_network_scale": fitted[0], "prior_weights": fitted[1:]}


def _mismatches(trials: Trials, wiring: int, now: int, then: int) -> Floats:
    current = WIRINGS[wiring] @ trials.samples[now].beat
    return prior.mismatches(current, prior.aligned(trials.samples[then].beat, current), WIRINGS)


def _margins(likelihoods: Floats) -> Floats:
    scores = likelihoods + _LIVE
    margins: Floats = scores[..., 1:].max(axis=-1) - scores[..., 0]
    return margins


def _best_fit(likelihoods: Callable[[Floats], Floats], truth: Ints, start: Floats) -> Floats:
    def loss(parameters: Floats) -> float:
        chances = np.take_along_axis(
            log_softmax(likelihoods(parameters) + _LIVE, axis=-1), truth[..., None], -1
        )
        return float(-np.logaddexp(chances, np.log(_MISLABELLED / 10)).mean())

    return np.array(minimize(loss, start.astype(float), method="L-BFGS-B", bounds=[(0, None)] * len(start)).x)

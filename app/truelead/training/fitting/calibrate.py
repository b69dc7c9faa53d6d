"""The verdict's weights and thresholds, from training rows that the scoring members never saw.

One member errs a little more than the ensemble, so the false-alarm rates set here are on the safe side.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from truelead.beats.observation import observe
from truelead.ecg.arrays import Floats, Ints
from truelead.ecg.leads import INDEPENDENT_ROWS
from truelead.ecg.patterns import NONE, PATTERNS
from truelead.formats.reading import read
from truelead.methods.network.inputs import through
from truelead.methods.prior import matching
from truelead.methods.sites.inputs import MEASURING
from truelead.methods.verdict import evidence, frequencies
from truelead.methods.verdict.evidence import Evidence, Networks
from truelead.methods.verdict.scores import blended, placement_of
from truelead.training.corpus import Sample, in_parallel, visits
from truelead.training.disturbances import as_printed

# For whole recordings and for printouts, at low, normal and high sensitivity.
_ALARMS = np.array([[0.005, 0.01, 0.025], [0.006, 0.014, 0.03]])  # shares of the untouched ECGs
_NOT_PASSED = np.array([[0.018, 0.018, 0.045], [0.03, 0.03, 0.05]])  # the same, with the `uncertain`
# Where real reversals alone fill that share, its quantile lies among the swaps themselves.
_HIGHEST_ALARMS = np.array([np.inf, 0.5, 0.5])  # log odds
# Floors on an example's probability: real reversals among the untouched must not flatten the scales.
_MISLABELLED, _MISLABELLED_PAIRS = 0.005, 0.02
_PRIOR_SHARE = 0.7  # the networks already know some of what a prior tells; set on held-out training pairs
_POOR_FIT = 0.1  # the share of true pairs that match this badly
_LEAST_PAIRS, _RIVALS, _CHUNKS = 50, 12, 16
_SINGLES = np.array([each.forward[INDEPENDENT_ROWS] for each in (NONE, *PATTERNS)], np.float32)

Trial = tuple[Evidence, int]  # and the number of its true wiring


def calibrate(networks: Networks, samples: Sequence[Sample], seed: int) -> dict[str, Floats]:
    held_out = [sample for sample in samples if sample.row.fold < networks.sites.members]
    chunks = [(_CHUNKS * seed + number, held_out[number::_CHUNKS]) for number in range(_CHUNKS)]
    found = [
        each for chunk in in_parallel(partial(_trials, networks), chunks, "Calibrating") for each in chunk
    ]
    blends, limits = [], []
    for printed, shares in enumerate(zip(_ALARMS, _NOT_PASSED, strict=True)):
        untouched, swapped = (
            [each[2 * printed + kind] for each in found if len(each) > 2 * printed] for kind in (0, 1)
        )
        blends.append(_blend(untouched + swapped))
        margins = [blended(each, blends[-1])[0, 1:].max() for each, _ in untouched]
        alarms, doubts = np.quantile(margins, 1 - np.array(shares))
        alarms = np.minimum(alarms, _HIGHEST_ALARMS)
        limits.append(np.column_stack([alarms, np.minimum(doubts, alarms)]))
    return {"blends": np.array(blends), "limits": np.array(limits), **_prior_weights(samples, seed)}


def _trials(networks: Networks, chunk: tuple[int, Sequence[Sample]]) -> list[list[Trial]]:
    """Each sample as it is and with a reversal drawn from the assumed mix; then the same as a 3x4 page."""
    random, (sites, log_shares, _) = np.random.default_rng(chunk[0]), frequencies.common()
    shares, present, found = np.exp(log_shares[1:]), np.ones(len(MEASURING), bool), []
    for sample in chunk[1]:
        judge = partial(evidence.gather, networks.member(sample.row.fold), present=present)
        truth = 1 + int(random.choice(len(shares), p=shares / shares.sum()))
        swap, recording = placement_of(tuple(sites[truth].tolist())), read(sample.row.path)
        wiring = swap.forward[INDEPENDENT_ROWS].astype(np.float32)
        trials = [
            (judge(sample.beat, sample.background), 0),
            (judge(wiring @ sample.beat, through(wiring, sample.background)), truth),
        ]
        strips = ["II"] * (random.random() < 0.7)
        pages = [observe(as_printed(each, "3x4", strips)) for each in (recording, swap.simulate(recording))]
        printed = [judge(each.independent, each.background) for each in pages if each and not each.faults]
        found.append(trials + list(zip(printed, (0, truth), strict=True)) if len(printed) == 2 else trials)
    return found


def _blend(trials: Sequence[Trial]) -> Floats:
    """Only the true wiring and its likeliest rivals matter to the loss."""
    terms = []
    for found, truth in trials:
        rivals = [
            each for each in np.argsort(-found.by_sites[0] - found.log_shares)[:_RIVALS] if each != truth
        ]
        kept = [truth, *rivals[: _RIVALS - 1]]
        terms.append([found.by_sites[0, kept], found.second_look[kept], found.log_shares[kept]])
    by_sites, second, shares = np.array(terms).swapaxes(0, 1)
    first = np.zeros(len(trials), int)
    return _best_fit(
        lambda blend: blend[0] * by_sites + blend[1] * second + shares,
        first,
        np.array([0.7, 0.3]),
        _MISLABELLED,
    )


def _prior_weights(samples: Sequence[Sample], seed: int) -> dict[str, Floats]:
    """Fitted without the networks, which err too seldom to set them."""
    pairs = [(samples[now].beat, samples[then].beat) for now, then in visits([each.row for each in samples])]
    if len(pairs) < _LEAST_PAIRS:  # a prior is then shown but carries no weight
        return {"prior_weights": np.zeros(matching.MISMATCHES), "poor_fit": np.zeros(())}
    truth = np.random.default_rng(seed).integers(1, len(_SINGLES), len(pairs)) * np.array([[0], [1]])
    mismatches = np.array(
        [
            [
                _mismatches(_SINGLES[wiring] @ now, then)
                for wiring, (now, then) in zip(each, pairs, strict=True)
            ]
            for each in truth
        ]
    )
    shares = np.array([frequencies.log_share(each) for each in (NONE, *PATTERNS)])
    fitted = _best_fit(
        lambda each: shares - mismatches @ each, truth, np.ones(matching.MISMATCHES), _MISLABELLED_PAIRS
    )
    fitted *= _PRIOR_SHARE
    return {
        "prior_weights": fitted,
        "poor_fit": np.asarray(np.quantile(-mismatches[0, :, 0] @ fitted, _POOR_FIT)),
    }


def _mismatches(current: Floats, earlier: Floats) -> Floats:
    return matching.mismatches(current, matching.aligned(earlier, current), _SINGLES)


def _best_fit(odds: Callable[[Floats], Floats], truth: Ints, start: Floats, floor: float) -> Floats:
    def loss(parameters: Floats) -> float:
        chances = np.take_along_axis(log_softmax(odds(parameters), axis=-1), truth[..., None], -1)
        return float(-np.logaddexp(chances, np.log(floor)).mean())

    return np.array(minimize(loss, start, method="L-BFGS-B", bounds=[(0, None)] * len(start)).x)

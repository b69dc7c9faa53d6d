"""Combine the networks' scores into calibrated log odds."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from truelead.detection import calibration, pattern_frequencies
from truelead.detection.difficulty import NO_P_WAVE, weaknesses
from truelead.detection.electrode_gnn import CONDITIONS, MEASURING
from truelead.detection.log_likelihoods import LogLikelihoods, score_ecg, score_ecgs, shipped
from truelead.ecg.arrays import Flags, Floats
from truelead.ecg.leads import CABLES, LL, RL
from truelead.ecg.placement import Placement
from truelead.ecg.recording import MAX_ABSENT_CHEST_LEADS
from truelead.signal.bridging import MatchingPair, find_matching_pairs
from truelead.signal.features import Features

# How common each of CONDITIONS is taken to be, against the usual one.
LOG_CONDITION_SHARES = np.log([1, 0.01, 0.005, 0.005, 0.02, 0.03])
_WHOLESALE = [CONDITIONS.index(name) for name in ("right-sided", "posterior", "upside down")]
_CLEAR_PASS = -5.0  # log odds of anything else
MAX_COMPARED = 24  # reversals that are tested against the patient's other ECGs


@lru_cache(1024)
def placement_of(sites: tuple[int, ...]) -> Placement:
    """Return a cached Placement, so that its matrices are computed once."""
    return Placement(sites)


def _present(lost: Collection[str]) -> Flags:
    return np.array([CABLES[cable] not in lost for cable in MEASURING])


def blend_log_odds(likelihoods: LogLikelihoods, blend: Floats) -> Floats:
    """Return log odds (CONDITIONS, placements) against a usual, correctly placed ECG.

    `blend` holds the weights of the two networks.
    """
    log_shares = likelihoods.log_shares + calibration.log_factors()[likelihoods.kinds]
    odds: Floats = blend[0] * likelihoods.by_sites + log_shares + LOG_CONDITION_SHARES[:, None]
    odds[0] += blend[1] * likelihoods.rescoring_gain
    relative: Floats = odds - odds[0, 0]
    return relative


def _relevant_weaknesses(features: Features, likelihoods: LogLikelihoods) -> Flags:
    """Return the ECG's weaknesses, searching for the P wave only if that could change the result.

    The search adds a tenth to the time, and most ECGs pass clearly with or without a P wave.
    """
    at_worst = weaknesses(features, seek_p_wave=False)
    odds = blend_log_odds(likelihoods, calibration.network_weights(features.recording.in_stretches, at_worst))
    if odds.ravel()[1:].max() > _CLEAR_PASS:
        return weaknesses(features)
    at_worst[NO_P_WAVE] = False
    return at_worst


@dataclass(frozen=True, eq=False)
class Posterior:
    """The calibrated log odds of one ECG's candidate placements."""

    observation: Features
    twins: list[MatchingPair]
    evidence: LogLikelihoods
    odds: Floats  # (CONDITIONS, placements)
    unlisted: float
    weaknesses: Flags

    @classmethod
    def of_all(cls, all_features: Sequence[Features]) -> list[Self]:
        """Return the posterior of each ECG, running the site network on all of them at once."""
        parts = [
            (feature.independent, feature.background, _present(feature.faults)) for feature in all_features
        ]
        likelihoods = score_ecgs(shipped(), *map(np.array, zip(*parts, strict=True))) if parts else []
        return list(map(cls._of, all_features, likelihoods))

    @classmethod
    def _of(cls, features: Features, likelihoods: LogLikelihoods) -> Self:
        weak = _relevant_weaknesses(features, likelihoods)
        blend = calibration.network_weights(features.recording.in_stretches, weak)
        best = likelihoods.sites[np.argmax(blend_log_odds(likelihoods, blend)[0])]
        on_legs = {cable for cable, site in zip(CABLES, best, strict=True) if site in (LL, RL)}
        matching_pairs = [
            pair for pair in find_matching_pairs(features) if not {pair.one, pair.other} <= on_legs
        ]
        copies = {lead for pair in matching_pairs if pair.identical for lead in pair.faults}
        if copies and len(lost := copies | set(features.faults)) <= MAX_ABSENT_CHEST_LEADS:
            # There is no telling which lead is the copy, so both are excluded.
            likelihoods = score_ecg(shipped(), features.independent, features.background, _present(lost))
        unlisted = (
            blend @ [likelihoods.unlisted - likelihoods.by_sites[0, 0], -likelihoods.rescoring_gain[0]]
            + pattern_frequencies.LOG_SHARE_OF_ANY
            + calibration.log_factors()[pattern_frequencies.ANY_OTHER]
        )
        return cls(features, matching_pairs, likelihoods, blend_log_odds(likelihoods, blend), unlisted, weak)

    def placement(self, number: int) -> Placement:
        return placement_of(tuple(self.evidence.sites[number].tolist()))

    @cached_property
    def ranked(self) -> list[int]:
        """The indices of the best placements other than `none`, the most likely first."""
        return (1 + np.argsort(-self.odds[0, 1:])[:MAX_COMPARED]).tolist()  # type: ignore[no-any-return]

    def contenders(self) -> dict[Placement, float]:
        return {self.placement(number): float(self.odds[0, number]) for number in (0, *self.ranked)}

    def shifted(self, gains: Floats) -> Self:
        # One faulty lead hardly spoils a match, so a good match speaks only against a change of many leads.
        shifts = np.full_like(self.odds, gains[:-1].min())  # what was not compared gains least
        shifts[:, [0, *self.ranked]] = gains[:-1]
        shifts[_WHOLESALE] = gains[-1]
        return replace(self, odds=self.odds + shifts, unlisted=self.unlisted + gains[:-1].min())

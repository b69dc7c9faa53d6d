"""The networks' evidence and a prior ECG's, as calibrated log odds."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from truelead import weights
from truelead.beats.observation import Observation
from truelead.beats.twins import Twins, twins
from truelead.ecg.arrays import Flags, Floats
from truelead.ecg.leads import CABLES, INDEPENDENT_ROWS, LL, RL
from truelead.ecg.patterns import NONE
from truelead.ecg.placement import Placement
from truelead.ecg.recording import MOST_ABSENT_CHEST_LEADS
from truelead.methods.prior import matching
from truelead.methods.sites.inputs import MEASURING
from truelead.methods.verdict import frequencies
from truelead.methods.verdict.evidence import Evidence, gather, gather_all, shipped

# How common each of CONDITIONS is taken to be, against the usual one.
LOG_CONDITION_SHARES = np.log([1, 0.01, 0.005, 0.005, 0.02, 0.03])
_MISWIRED_PRIOR = np.log(0.03)
_MOST_SAY = 3.5  # log odds; an ECG can change between visits as if it had been rewired
_COMPARED = 24  # wirings, of the likeliest


@lru_cache(1024)
def placement_of(sites: tuple[int, ...]) -> Placement:
    """Kept, with the matrices that it computes."""
    return Placement(sites)


def _present(lost: Collection[str]) -> Flags:
    return np.array([CABLES[cable] not in lost for cable in MEASURING])


def blended(found: Evidence, blend: Floats) -> Floats:
    """Condition x wiring, against a usual ECG with its cables in place. `blend` weighs the two networks."""
    odds: Floats = blend[0] * found.by_sites + found.log_shares + LOG_CONDITION_SHARES[:, None]
    odds[0] += blend[1] * found.second_look
    relative: Floats = odds - odds[0, 0]
    return relative


@dataclass(frozen=True, eq=False)
class Scores:
    observation: Observation
    twins: list[Twins]
    evidence: Evidence
    odds: Floats  # condition x wiring
    unlisted: float

    @classmethod
    def of_all(cls, observations: Sequence[Observation]) -> list[Self]:
        parts = [(each.independent, each.background, _present(each.faults)) for each in observations]
        found = gather_all(shipped(), *map(np.array, zip(*parts, strict=True))) if parts else []
        return list(map(cls._of, observations, found))

    @classmethod
    def _of(cls, observation: Observation, found: Evidence) -> Self:
        blend = weights.load("calibration")["blends"][int(observation.recording.in_stretches)]
        best = found.sites[np.argmax(blended(found, blend)[0])]
        on_legs = {cable for cable, site in zip(CABLES, best, strict=True) if site in (LL, RL)}
        found_twins = [each for each in twins(observation) if not {each.one, each.other} <= on_legs]
        copies = {lead for each in found_twins if each.identical for lead in each.faults}
        if copies and len(lost := copies | set(observation.faults)) <= MOST_ABSENT_CHEST_LEADS:
            # Which is the copy cannot be told, so neither is judged.
            found = gather(shipped(), observation.independent, observation.background, _present(lost))
        unlisted = (
            blend @ [found.unlisted - found.by_sites[0, 0], -found.second_look[0]]
            + frequencies.LOG_SHARE_OF_ANY
        )
        return cls(observation, found_twins, found, blended(found, blend), unlisted)

    def placement(self, number: int) -> Placement:
        return placement_of(tuple(self.evidence.sites[number].tolist()))

    @cached_property
    def ranked(self) -> list[int]:
        """The wirings but `none`, the likeliest first."""
        return (1 + np.argsort(-self.odds[0, 1:])[:_COMPARED]).tolist()  # type: ignore[no-any-return]

    def with_prior(self, earlier: Self, beat: Floats) -> tuple[Self, Placement]:
        """`beat` is the earlier one's, aligned. Also returns what that ECG seems to have been wired as."""
        calibration, compared = weights.load("calibration"), [0, *self.ranked]
        matrices = np.array([self.placement(each).forward[INDEPENDENT_ROWS] for each in compared], np.float32)

        def fit_to(prior: Floats) -> Floats:
            mismatches = matching.mismatches(self.observation.independent, prior, matrices)
            fit: Floats = -mismatches @ calibration["prior_weights"]
            return fit

        fits, suspect = [fit_to(beat)], earlier.ranked[0]
        if (wiring := earlier.placement(suspect)).recoverable:
            corrected = wiring.backward[INDEPENDENT_ROWS].astype(np.float32) @ beat
            fits.append(fit_to(corrected) + earlier.odds[0, suspect] + _MISWIRED_PRIOR)
        # A close match also speaks against any unusual condition. What was not compared gains least.
        fit = np.append(np.logaddexp.reduce(fits), calibration["poor_fit"])
        fit = _MOST_SAY * np.tanh((fit - fit[:-1].max()).clip(max=0) / _MOST_SAY)
        gains, fit = np.full_like(self.odds, fit[-1]), fit[:-1]
        gains[0], gains[0, compared] = fit.min(), fit
        odds = self.odds + gains - fit[0]
        best = int(np.argmax(odds[0, compared]))
        fused = replace(self, odds=odds, unlisted=self.unlisted + fit.min() - fit[0])
        return fused, wiring if fits[-1][best] > fits[0][best] else NONE

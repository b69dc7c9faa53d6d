"""Reaching one verdict from the posterior odds of every placement.

"No reversal", or a named reversal, means that the ECG looks correctly wired once it is corrected.
Anything else is `uncertain`, with the reason.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from truelead.detection import calibration, difficulty, waveform_cnn
from truelead.detection.dextrocardia import chest_leads_fade
from truelead.detection.electrode_gnn import CONDITIONS
from truelead.detection.posterior import Posterior
from truelead.detection.result import (
    CANDIDATES,
    PREVALENCE,
    SENSITIVITIES,
    Candidate,
    Detection,
    Sensitivity,
    dead_lead,
    fault_messages,
    probabilities,
)
from truelead.detection.waveform_cnn import DEAD_LEADS, LIMB_STATES, standard_sampling
from truelead.ecg.arrays import Floats
from truelead.ecg.einthoven import inverted_limb_lead, limb_leads_agree
from truelead.ecg.leads import CABLES, CHEST_LEADS, LIMB_CABLES, LIMB_LEADS
from truelead.ecg.patterns import NONE, RA_LA, split
from truelead.ecg.placement import Placement
from truelead.messages import Message, Msg
from truelead.messages.placements import describe_placement
from truelead.runtime import model_files
from truelead.signal.bridging import MatchingPair, are_bridged
from truelead.signal.pacing import Pacing
from truelead.signal.quality import Fault, limbs_shake, stored_faults

# The least probability, given that there is a reversal, of a whole placement and of one cable's site.
_MIN_TO_NAME, _MIN_TO_BE_SURE = 0.55, 0.9
_OTHER_POSITIONS = {"right-sided": Msg.RIGHT_SIDED, "posterior": Msg.POSTERIOR}
_DEXTROCARDIA = (Message(Msg.DEXTROCARDIA),)
_NEVER = -1e4  # log odds
_SILENT = 0.15  # of the larger of I and II


@dataclass(frozen=True, eq=False)
class VerdictEngine(Posterior):
    def finding(self, sensitivity: Sensitivity) -> Detection:
        detection = self._detect(sensitivity)
        if detection.candidates and calibration.has_weakness_factors():
            return replace(detection, difficulty=difficulty.explain(self.weaknesses))
        return detection

    def _detect(self, sensitivity: Sensitivity) -> Detection:
        """Rule out faults that are no reversal, before and after choosing a placement."""
        signals, pairs = self.observation.recording.signals, tuple(self.twins)
        if lead := self._dead_limb_lead():
            return dead_lead(lead)
        limbs_agree = limb_leads_agree(signals)
        if not limbs_agree and (lead := inverted_limb_lead(signals)):
            return _not_a_reversal({lead: Fault.INVERTED}, pairs)
        posterior = self._allowing_for_pairs() if pairs else self
        detection = posterior._other_condition() or posterior._best_placement(sensitivity)
        if detection.verdict == "no-reversal" and are_bridged([(pair.one, pair.other) for pair in pairs]):
            reasons = (*fault_messages({}, pairs), Message(Msg.BRIDGE_ADVICE))
            return replace(detection, reasons=reasons, pairs=pairs)
        if pairs and (detection.verdict != "reversal" or not self._explains_pairs(detection.suspect)):
            return _not_a_reversal({}, pairs)
        if not limbs_agree and detection.verdict != "no-reversal":
            reasons = (Message(Msg.LIMB_LEADS_CONTRADICT),)
            return replace(detection, verdict="uncertain", reasons=reasons, faults={})
        return replace(detection, pairs=pairs)

    def _allowing_for_pairs(self) -> Self:
        """Keep only the commonest of the placements that differ in nothing but a matching pair's cables."""
        odds, plainest_first = self.odds.copy(), np.argsort(-self.evidence.log_shares, kind="stable")
        for pair in (pair for pair in self.twins if pair.one in CHEST_LEADS):
            cables = [CABLES.index(pair.one), CABLES.index(pair.other)]
            sites = self.evidence.sites[plainest_first]
            sites[:, cables] = np.sort(sites[:, cables], axis=1)
            _, firsts = np.unique(sites, axis=0, return_index=True)
            odds[:, np.delete(plainest_first, firsts)] = _NEVER
        if set(self._blamed()) <= {lead for pair in self.twins for lead in pair.faults}:
            odds[CONDITIONS.index("odd")] = _NEVER
        return replace(self, odds=odds)

    def _best_placement(self, sensitivity: Sensitivity) -> Detection:
        limits = model_files.load("calibration")["limits"][int(self.observation.recording.in_stretches)]
        alarm, doubt = limits[SENSITIVITIES.index(sensitivity)]
        best, rival = self.ranked[:2]
        suspect, odds = self.placement(best), np.append(self.odds[0], self.unlisted)
        candidates = self._candidates(odds)
        if odds[best] <= doubt:
            return Detection("no-reversal", candidates=candidates)
        if _has_arms_reversed(suspect) and chest_leads_fade(self.observation):
            return Detection("uncertain", RA_LA, _DEXTROCARDIA, candidates)
        if odds[best] <= alarm:
            return Detection(
                "uncertain",
                suspect,
                (Message(Msg.WEAK_EVIDENCE, reversal=describe_placement(suspect)),),
                candidates,
            )
        if self.observation.recording.in_stretches and limbs_shake(self.observation.rhythm.signal):
            return Detection(
                "uncertain", suspect, (Message(Msg.TREMOR, reversal=describe_placement(suspect)),), candidates
            )
        chances = np.exp(odds[1:] - np.logaddexp.reduce(odds[1:]))[:-1]
        in_place = chances @ (self.evidence.sites[1:] == suspect.sites)
        # With the neutral on an arm, the advice is the same whichever limb is which.
        settled = (
            not suspect.correctable and split(suspect) and in_place[len(LIMB_CABLES) :].min() >= _MIN_TO_NAME
        )
        if chances[best - 1] >= _MIN_TO_NAME or settled:
            return Detection("reversal", suspect, candidates=candidates)
        moved = [cable for cable in map(CABLES.index, suspect.moved) if in_place[cable] >= _MIN_TO_BE_SURE]
        sure = {CABLES[cable]: CABLES[suspect.sites[cable]] for cable in moved}
        return Detection(
            "uncertain", suspect, (_explain_tie(suspect, self.placement(rival), sure),), candidates, sure=sure
        )

    def _candidates(self, odds: Floats) -> tuple[Candidate, ...]:
        shares = PREVALENCE, calibration.screening_prevalence()
        suspected, screened = (probabilities(odds, share) for share in shares)
        numbers = sorted([0, *self.ranked[:CANDIDATES]], key=lambda number: -odds[number])[:CANDIDATES]
        return tuple(
            Candidate(self.placement(number), float(suspected[number]), float(screened[number]))
            for number in numbers
        )

    def _other_condition(self) -> Detection | None:
        """Return a doubt if another condition explains the ECG better than any placement alone."""
        number, placement = np.unravel_index(np.argmax(self.odds), self.odds.shape)
        condition, blamed = CONDITIONS[number], self._blamed()
        if condition == "right-sided" and _has_arms_reversed(self.placement(int(placement))):
            candidates = self._candidates(np.append(self.odds[0], self.unlisted))
            return Detection("uncertain", RA_LA, _DEXTROCARDIA, candidates)
        if condition in _OTHER_POSITIONS:
            # A paced QRS is often negative in every chest lead, as it is on the right side.
            if self.observation.pacing is Pacing.VENTRICULAR or self._reversal_fits_on_few_leads():
                return None
            return Detection("uncertain", reasons=(Message(_OTHER_POSITIONS[condition]),))
        if condition == "upside down":
            faults = dict.fromkeys((*LIMB_LEADS[:3], *CHEST_LEADS), Fault.INVERTED)
            return Detection("uncertain", reasons=(Message(Msg.UPSIDE_DOWN),), faults=faults)
        if condition == "inverted":
            return _not_a_reversal(dict.fromkeys(blamed, Fault.INVERTED))
        if condition == "odd":
            faults = dict.fromkeys(blamed, Fault.ODD) if len(blamed) <= 2 else {}
            reasons = (Message(Msg.NO_PLACEMENT_FITS), *fault_messages(faults))
            return Detection("uncertain", reasons=reasons, faults=faults)
        return None

    def _reversal_fits_on_few_leads(self) -> bool:
        """Return True if a reversal fits about as well, with too few chest leads to tell their position."""
        missing = set(self.observation.recording.missing_leads) & set(CHEST_LEADS)
        return len(missing) > 1 and bool(self.odds.max() - self.odds[0, 1:].max() < np.log(2))

    def _blamed(self) -> list[str]:
        """Return the leads that the electrode network holds to be faulty."""
        odds = self.evidence.at_fault
        chosen = (odds > 0) | (odds == odds.max())
        chest = [lead for lead, bad in zip(CHEST_LEADS, chosen[3:], strict=True) if bad]
        return [*LIMB_LEADS[:3], *chest] if chosen[:3].any() else chest

    def _explains_pairs(self, suspect: Placement) -> bool:
        """Return True if the reversal leaves the matching pairs alone, or shows that they were adjacent."""
        moved = [pair for pair in self.twins if set(pair.faults) & set(suspect.moved)]
        if not moved:
            return True
        if any(pair.identical for pair in moved):
            return False
        site_of = {cable: CABLES[site] for cable, site in zip(CABLES, suspect.sites, strict=True)}
        return are_bridged(
            [(site_of[twin.one], site_of[twin.other]) for twin in self.twins if not twin.identical]
        )

    def _dead_limb_lead(self) -> str | None:
        """Return I or II if it is dead. The neutral on an arm looks alike, but is never exactly constant."""
        seen = self.observation
        sizes = np.ptp(seen.independent[:2], axis=1)
        if sizes.min() > _SILENT * sizes.max():
            return None
        row, live = int(np.argmin(sizes)), len(LIMB_STATES)
        limb = waveform_cnn.shipped().outputs(
            seen.independent[None] @ standard_sampling(), seen.background[None]
        )[0]
        possible = (
            LIMB_STATES[int(np.argmax(limb[:live]))].correctable
            or stored_faults(seen.recording).get(DEAD_LEADS[row]) is Fault.FLAT
        )
        return DEAD_LEADS[row] if possible and limb[live + row] + 1 > limb[:live].max() else None


def _has_arms_reversed(placement: Placement) -> bool:
    return placement.sites[:4] == RA_LA.sites[:4]


def _not_a_reversal(faults: dict[str, Fault], pairs: tuple[MatchingPair, ...] = ()) -> Detection:
    reasons = (*fault_messages(faults, pairs), Message(Msg.NOT_A_REVERSAL))
    return Detection("uncertain", reasons=reasons, faults=faults, pairs=pairs)


def _explain_tie(suspect: Placement, rival: Placement, sure: dict[str, str]) -> Message:
    """Return the message for two placements that fit about equally well, with what they agree on."""
    if not sure:
        return Message(Msg.TWO_FIT, one=suspect, other=rival)
    whole_cycles = [cycle for cycle in suspect.cycles if set(cycle) <= set(sure)]
    certain = Placement.parse("+".join(map("-".join, whole_cycles))) if whole_cycles else NONE
    parts = [describe_placement(certain)] if whole_cycles else []
    parts += [
        Message(Msg.CABLE_ON_SITE, cable=cable, site=site)
        for cable, site in sure.items()
        if cable not in certain.moved
    ]
    return Message(Msg.PARTLY_CERTAIN, parts=tuple(parts), one=suspect, other=rival)

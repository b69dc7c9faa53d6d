"""From the odds of every wiring to one answer.

A green verdict or a named swap says that the ECG, once corrected, looks like a correctly wired one.
Anything else is `uncertain`, with the reason.
"""

from dataclasses import dataclass, replace

import numpy as np

from truelead import weights
from truelead.beats.quality import FLAT, stored_faults
from truelead.ecg.arrays import Floats
from truelead.ecg.identities import inverted_limb_lead, limb_leads_agree
from truelead.ecg.leads import CABLES, CHEST_LEADS, LIMB_LEADS, list_in_words
from truelead.ecg.patterns import LIMB_NAMES, NONE, RA_LA, split, told
from truelead.ecg.placement import Placement
from truelead.methods.network import ensemble
from truelead.methods.network.inputs import DEAD_LEADS, LIMB_STATES, standard_sampling
from truelead.methods.signs import rules
from truelead.methods.sites.network import CONDITIONS
from truelead.methods.verdict.finding import (
    CANDIDATES,
    CONTRADICTION,
    DEXTROCARDIA,
    PREVALENCE,
    SCREENING_PREVALENCE,
    SENSITIVITIES,
    Candidate,
    Finding,
    Sensitivity,
    dead_lead,
    faults_in_words,
    probabilities,
    too_little,
)
from truelead.methods.verdict.scores import Scores

INVERTED, ODD = "inverted", "unlike any lead from that part of the chest"
_NAMED, _SURE = 0.55, 0.9  # the least probability, given a reversal, of a whole wiring and of a sure part
_ODD = "No wiring makes this look like a usual ECG. Disease, such as an acute infarct, can also do that."
_ELSEWHERE = {
    "right-sided": "The chest leads look right-sided (V3R to V6R).",
    "posterior": "V4 to V6 look like posterior leads (V7 to V9).",
}
_SILENT = 0.15  # of the larger of I and II


@dataclass(frozen=True, eq=False)
class AnyWiring(Scores):
    def finding(self, sensitivity: Sensitivity) -> Finding:
        signals = self.observation.recording.signals
        twins = {lead: fault for pair in self.twins for lead, fault in pair.faults.items()}
        if lead := self._dead_limb_lead():
            return dead_lead(lead)
        agree = limb_leads_agree(signals)
        if not agree and (lead := inverted_limb_lead(signals)):
            return _not_a_swap(twins | {lead: INVERTED})
        found = self._unusual() or self._wiring(sensitivity)
        if twins and (found.verdict != "reversal" or not self._explains_twins(found.suspect)):
            return _not_a_swap(twins)
        if not agree and found.verdict != "no-reversal":
            return replace(found, verdict="uncertain", reason=CONTRADICTION, bad_leads={})
        return replace(found, bad_leads=found.bad_leads | twins)

    def _wiring(self, sensitivity: Sensitivity) -> Finding:
        limits = weights.load("calibration")["limits"][int(self.observation.recording.in_stretches)]
        alarm, doubt = limits[SENSITIVITIES.index(sensitivity)]
        best, rival = self.ranked[:2]
        suspect, odds = self.placement(best), np.append(self.odds[0], self.unlisted)
        candidates = self._candidates(odds)
        if odds[best] <= doubt:
            return Finding("no-reversal", candidates=candidates)
        if _has_arms_swapped(suspect) and rules.chest_leads_fade(self.observation):
            return Finding("uncertain", RA_LA, DEXTROCARDIA, candidates)
        if odds[best] <= alarm:
            return Finding("uncertain", suspect, too_little(suspect), candidates)
        chances = np.exp(odds[1:] - np.logaddexp.reduce(odds[1:]))[:-1]
        in_place = chances @ (self.evidence.sites[1:] == suspect.sites)
        # With the neutral on an arm, the advice is the same whichever limb is which.
        settled = not suspect.correctable and split(suspect) and in_place[len(LIMB_NAMES) :].min() >= _NAMED
        if chances[best - 1] >= _NAMED or settled:
            return Finding("reversal", suspect, candidates=candidates)
        moved = [cable for cable in map(CABLES.index, suspect.moved) if in_place[cable] >= _SURE]
        sure = {CABLES[cable]: CABLES[suspect.sites[cable]] for cable in moved}
        return Finding(
            "uncertain", suspect, _in_part(suspect, self.placement(rival), sure), candidates, sure=sure
        )

    def _candidates(self, odds: Floats) -> tuple[Candidate, ...]:
        suspected, screened = (probabilities(odds, share) for share in (PREVALENCE, SCREENING_PREVALENCE))
        numbers = sorted([0, *self.ranked[:CANDIDATES]], key=lambda number: -odds[number])[:CANDIDATES]
        return tuple(
            Candidate(self.placement(each), float(suspected[each]), float(screened[each])) for each in numbers
        )

    def _unusual(self) -> Finding | None:
        """If some condition explains the ECG better than any wiring alone."""
        number, wiring = np.unravel_index(np.argmax(self.odds), self.odds.shape)
        condition, blamed = CONDITIONS[number], self._blamed()
        if condition == "right-sided" and _has_arms_swapped(self.placement(int(wiring))):
            return Finding(
                "uncertain", RA_LA, DEXTROCARDIA, self._candidates(np.append(self.odds[0], self.unlisted))
            )
        if condition in _ELSEWHERE:
            return Finding("uncertain", reason=f"{_ELSEWHERE[condition]} Check how it was recorded.")
        if condition == "upside down":
            reason = "The whole ECG looks upside down, which no swap of cables does. Check the file."
            return Finding(
                "uncertain", reason=reason, bad_leads=dict.fromkeys((*LIMB_LEADS[:3], *CHEST_LEADS), INVERTED)
            )
        if condition == "inverted":
            return _not_a_swap(dict.fromkeys(blamed, INVERTED))
        if condition == "odd":
            leads = dict.fromkeys(blamed, ODD) if len(blamed) <= 2 else {}
            return Finding("uncertain", reason=f"{_ODD} {faults_in_words(leads)}".strip(), bad_leads=leads)
        return None

    def _blamed(self) -> list[str]:
        odds = self.evidence.at_fault
        chosen = (odds > 0) | (odds == odds.max())
        return [*LIMB_LEADS[:3]] * bool(chosen[:3].any()) + [
            lead for lead, bad in zip(CHEST_LEADS, chosen[3:], strict=True) if bad
        ]

    def _explains_twins(self, suspect: Placement) -> bool:
        """A swap is still named if it leaves the twins alone, or shows that they were neighbours."""
        for pair in self.twins:
            if set(pair.faults) & set(suspect.moved):
                one, other = (suspect.sites[CABLES.index(lead)] for lead in (*pair.faults, *pair.faults)[:2])
                if (
                    pair.identical
                    or abs(one - other) != 1
                    or {CABLES[one], CABLES[other]} == set(pair.faults)
                ):
                    return False
        return True

    def _dead_limb_lead(self) -> str | None:
        """A silent I or II may be dead; the neutral on an arm wins unless it is exactly constant."""
        seen = self.observation
        sizes = np.ptp(seen.independent[:2], axis=1)
        if sizes.min() > _SILENT * sizes.max():
            return None
        row, live = int(np.argmin(sizes)), len(LIMB_STATES)
        limb = ensemble.shipped().outputs(
            seen.independent[None] @ standard_sampling(), seen.background[None]
        )[0]
        possible = (
            LIMB_STATES[int(np.argmax(limb[:live]))].correctable
            or stored_faults(seen.recording).get(DEAD_LEADS[row]) == FLAT
        )
        return DEAD_LEADS[row] if possible and limb[live + row] + 1 > limb[:live].max() else None


def _has_arms_swapped(placement: Placement) -> bool:
    return placement.sites[:4] == RA_LA.sites[:4]


def _not_a_swap(bad_leads: dict[str, str]) -> Finding:
    return Finding(
        "uncertain", reason=f"{faults_in_words(bad_leads)} No swap of cables does that.", bad_leads=bad_leads
    )


def _in_part(suspect: Placement, rival: Placement, sure: dict[str, str]) -> str:
    doubt = f"two wirings fit about equally well: {told(suspect)}, or {told(rival)}."
    if not sure:
        return f"Cables seem swapped, but {doubt}"
    whole = [cycle for cycle in suspect.cycles if set(cycle) <= set(sure)]
    part = Placement.parse("+".join(map("-".join, whole))) if whole else NONE
    words = [told(part)] * bool(whole) + [
        f"the {cable} cable is on {site}" for cable, site in sure.items() if cable not in part.moved
    ]
    return f"This much is sure: {list_in_words(words)}. For the rest, {doubt}"

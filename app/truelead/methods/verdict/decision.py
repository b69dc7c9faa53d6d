"""From the network's scores to one answer."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from truelead import weights
from truelead.beats.observation import Observation
from truelead.beats.quality import FLAT, stored_faults
from truelead.ecg.arrays import Floats
from truelead.ecg.identities import limb_leads_agree
from truelead.ecg.leads import CHEST_LEADS
from truelead.ecg.patterns import NONE, RA_LA, SIX_SETS
from truelead.ecg.placement import Placement
from truelead.methods.network import ensemble
from truelead.methods.network.inputs import DEAD_LEADS, FIRST_SAME_COLOUR, LIMB_STATES, through
from truelead.methods.signs import rules
from truelead.methods.verdict import hypotheses
from truelead.methods.verdict.hypotheses import IS_DEAD_LEAD, LIMB_OF, LOG_SHARES

Sensitivity = Literal["low", "normal", "high"]
Verdict = Literal["no-reversal", "reversal", "uncertain", "unreadable"]
SENSITIVITIES: tuple[Sensitivity, ...] = get_args(Sensitivity)

PREVALENCE = 0.5  # for `probability`: an ECG that is already under suspicion
SCREENING_PREVALENCE = 0.01
TIE = 0.15  # two corrections this close in log odds are a coin toss
_RUNNERS_UP = 4


@dataclass(frozen=True)
class Candidate:
    placement: Placement
    probability: float
    screening_probability: float


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    suspect: Placement = NONE  # the reversal named, or the one that a doubt is about
    reason: str = ""  # for a doubt or an unreadable signal
    candidates: tuple[Candidate, ...] = ()


def network_scores(observation: Observation) -> Floats:
    """Calibrated log odds of each hypothesis, with `none` and all reversals together at even odds."""
    return scores_of_all(observation)[0]


def scores_of_all(*observations: Observation) -> list[Floats]:
    judged = ensemble.shipped().judge_all(
        np.array([each.independent for each in observations]),
        np.array([each.background for each in observations]),
    )
    return [_scores(each, *heads) for each, heads in zip(observations, judged, strict=True)]


def _scores(observation: Observation, limb: Floats, chest: Floats) -> Floats:
    limb_scale, chest_scale = weights.load("calibration")["scales"]
    scores = hypotheses.joint(limb * limb_scale, chest * chest_scale) + LOG_SHARES
    scores[IS_DEAD_LEAD & ~np.isin(LIMB_OF, _dead_lead_outputs(observation, limb))] = -np.inf
    for lead in observation.faults:  # nothing is said about a cable whose signal is lost
        scores[
            [not dead and lead in hypotheses.placement(n).moved for n, dead in enumerate(IS_DEAD_LEAD)]
        ] = -np.inf
    relative: Floats = scores - scores[0]
    return relative


def _dead_lead_outputs(observation: Observation, limb: Floats) -> list[int]:
    """A silent lead may be dead; the neutral on an arm wins unless the lead is exactly constant."""
    outputs = dict(enumerate(DEAD_LEADS, len(LIMB_STATES)))
    if np.argmax(limb) < len(SIX_SETS):
        return []
    if LIMB_STATES[int(np.argmax(limb[: len(LIMB_STATES)]))].correctable:
        return list(outputs) if np.argmax(limb) in outputs else []
    faults = stored_faults(observation.recording)
    return [output for output, lead in outputs.items() if faults.get(lead) == FLAT]


def decide(observation: Observation, scores: Floats, sensitivity: Sensitivity) -> Finding:
    limits = weights.load("calibration")["thresholds"]
    alarm, doubt = limits[SENSITIVITIES.index(sensitivity)]
    best, rival = (1 + int(number) for number in np.argsort(-scores[1:])[:2])
    if IS_DEAD_LEAD[best]:
        lead = DEAD_LEADS[LIMB_OF[best] - len(LIMB_STATES)]
        causes = "a loose electrode, a dead channel, or the neutral cable on an arm"
        return Finding("unreadable", reason=f"Lead {lead} is flat ({causes}): record it again.")
    scores = np.where(IS_DEAD_LEAD, -np.inf, scores)
    suspect, candidates = hypotheses.placement(best), _candidates(scores)
    if _looks_like_dextrocardia(observation, best if scores[best] > doubt else 0):
        reason = (
            "The limb leads look like an arm swap, but the chest leads fade from V1 to V6, "
            "as in dextrocardia. Check the cables and the patient before correcting."
        )
        return Finding("uncertain", RA_LA, reason, candidates)
    if scores[best] <= doubt:
        return Finding("no-reversal", candidates=candidates)
    if scores[best] <= alarm:
        reason = f"There is some evidence of {suspect}, too little to advise a correction."
    elif not limb_leads_agree(observation.recording.signals):
        reason = "The limb leads in the file contradict each other, so the fault may be a label, not a cable."
    elif scores[best] - scores[rival] < TIE and suspect.correctable and not IS_DEAD_LEAD[rival]:
        reason = f"Cables seem swapped, but {suspect} and {hypotheses.placement(rival)} fit equally well."
    else:
        return Finding("reversal", suspect, candidates=candidates)
    return Finding("uncertain", suspect, reason, candidates)


def _candidates(scores: Floats) -> tuple[Candidate, ...]:
    suspected, screened = (
        hypotheses.probabilities(scores, share) for share in (PREVALENCE, SCREENING_PREVALENCE)
    )
    return tuple(
        Candidate(hypotheses.placement(int(number)), float(suspected[number]), float(screened[number]))
        for number in np.argsort(-scores)[: 1 + _RUNNERS_UP]
    )


def _looks_like_dextrocardia(observation: Observation, best: int) -> bool:
    """The network has seen no mirrored chest, so if the chest leads fade it also judges the limbs alone."""
    if not rules.chest_leads_fade(observation):
        return False
    if LIMB_OF[best] == SIX_SETS.index(RA_LA):
        return True
    if LIMB_OF[best] >= len(SIX_SETS) and LIMB_OF[best] < FIRST_SAME_COLOUR:
        return False
    limbs_only = np.diag(np.arange(8) < 8 - len(CHEST_LEADS)).astype(np.float32)
    limb, _ = ensemble.shipped().judge(
        limbs_only @ observation.independent, through(limbs_only, observation.background)
    )
    return bool(np.argmax(limb) == SIX_SETS.index(RA_LA) and limb.max() - limb[0] > 2)

"""The verdict engine of release 0.1.0, which chooses among the 32 patterns with the waveform network alone.

It is imported only when TRUELEAD_MODELS holds models that were fitted with that release.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np

from truelead.detection.calibration import ASSUMED_PREVALENCE
from truelead.detection.dextrocardia import chest_leads_fade
from truelead.detection.posterior import MAX_COMPARED
from truelead.detection.result import (
    CANDIDATES,
    PREVALENCE,
    SENSITIVITIES,
    Candidate,
    Detection,
    Sensitivity,
    dead_lead,
    probabilities,
)
from truelead.detection.waveform_cnn import (
    CHEST_SHARES,
    CHEST_STATES,
    DEAD_LEADS,
    FIRST_SAME_COLOUR,
    LIMB_OUTPUTS,
    LIMB_STATES,
    shipped,
    standard_sampling,
    transform_covariance,
)
from truelead.ecg.arrays import Floats, Ints
from truelead.ecg.einthoven import limb_leads_agree
from truelead.ecg.leads import CHEST_LEADS, INDEPENDENT_ROWS, RA, RL
from truelead.ecg.patterns import ADJACENT_CHEST, LA_LL, NEUTRAL_ON_ARM, RA_LA, SIX_SETS
from truelead.ecg.placement import Placement
from truelead.messages import Message, Msg
from truelead.messages.placements import describe_placement
from truelead.runtime import model_files
from truelead.signal.features import Features
from truelead.signal.quality import Fault, floating_chest_leads, stored_faults

# Hypothesis 0 is `none`. Any of the first twelve limb states combines with any chest state.
LIMB_OF, CHEST_OF = np.array(
    [(limb, chest) for limb in range(FIRST_SAME_COLOUR) for chest in range(len(CHEST_STATES))]
    + [(limb, 0) for limb in range(FIRST_SAME_COLOUR, LIMB_OUTPUTS)]
).T
IS_DEAD_LEAD = len(LIMB_STATES) <= LIMB_OF

SECOND_REVERSAL = 0.12  # how much rarer a chest reversal is on top of a limb reversal than among all
_SECOND_REVERSAL_IF_LOST = 0.02  # the ECG must be recorded again anyway, so only a plain one is worth naming
_DEAD_LEAD = 0.05


def _frequency(state: Placement) -> float:
    """Return an assumed frequency, which favours the easy mistakes and was tuned on training rows."""
    if not state.moved:
        return 1.0
    if state in (RA_LA, LA_LL):
        return 0.07 if state == RA_LA else 0.16
    if state in ADJACENT_CHEST:
        return 0.06
    if state in SIX_SETS:
        return 0.05
    if state in NEUTRAL_ON_ARM:  # the neutral cable belongs on the right side
        return 0.03 if state.sites[RL] == RA else 0.015
    return 0.01


def _log_shares() -> Floats:
    limb = np.array([_frequency(state) for state in LIMB_STATES] + [_DEAD_LEAD] * len(DEAD_LEADS))
    chest = np.array([_frequency(state) for state in CHEST_STATES])
    second = np.where(len(SIX_SETS) > LIMB_OF, SECOND_REVERSAL, _SECOND_REVERSAL_IF_LOST)
    shares = limb[LIMB_OF] * chest[CHEST_OF] * np.where((LIMB_OF > 0) & (CHEST_OF > 0), second, 1)
    shares[1:] /= shares[1:][~IS_DEAD_LEAD[1:]].sum()
    log_shares: Floats = np.log(shares)
    return log_shares


LOG_SHARES = _log_shares()  # `none` against all reversals together at even odds


def joint(limb: Floats, chest: Floats) -> Floats:
    """Return the log likelihood of each hypothesis from the two heads' (along the last axis)."""
    both: Floats = limb[..., LIMB_OF] + chest[..., CHEST_OF] * (LIMB_OF < FIRST_SAME_COLOUR)
    return both


@cache
def placement(hypothesis: int) -> Placement:
    return LIMB_STATES[int(LIMB_OF[hypothesis])].then(CHEST_STATES[int(CHEST_OF[hypothesis])])


_SHIFTS = (0.008, -0.008, -0.004, 0.004)  # seconds; each view also sees the beat at another phase
_PLAINLY_NONE, _PLAINLY_REVERSED = 6.0, 11.0  # leads in log likelihood that a second look does not overturn


def log_likelihoods(beat: Floats, background: Floats) -> tuple[Floats, Floats]:
    """Return log likelihoods of the limb states and of the chest states, for a full-rate beat in 8 leads.

    Unless the first look is plain, the network looks again at the likeliest corrections.
    A true correction looks like no reversal at all, and the views' errors partly cancel.
    """
    first = shipped().outputs(beat[None] @ standard_sampling(), background[None])[0]
    limb, chest = first[:LIMB_OUTPUTS].copy(), first[LIMB_OUTPUTS:]
    state, chest_reversal = int(np.argmax(limb)), 1 + int(np.argmax(chest[1:]))
    if state >= FIRST_SAME_COLOUR or (_is_plain(limb) and _is_plain(chest)):
        return limb, _normalised(chest)
    sets = _views_of(state)
    views = np.array(
        [_undoing(limb_set, chest_state) for limb_set in sets for chest_state in (0, chest_reversal)]
    )
    beats = np.array(
        [view @ beat @ standard_sampling(shift) for view, shift in zip(views, _SHIFTS, strict=True)]
    )
    second = shipped().outputs(beats, transform_covariance(views, background))

    by_view = np.array([second[view, _apparent_states(sets[view // 2])] for view in range(len(views))])
    averaged = np.vstack([by_view, limb[:FIRST_SAME_COLOUR]]).mean(axis=0)
    limb[:FIRST_SAME_COLOUR] = averaged + (limb[:FIRST_SAME_COLOUR].max() - averaged.max())
    as_recorded, undone = (
        second[0::2, LIMB_OUTPUTS:].mean(axis=0),
        second[1::2, LIMB_OUTPUTS:].mean(axis=0),
    )
    chest = as_recorded - as_recorded[0]
    others = np.arange(len(chest)) != chest_reversal
    change = (undone[0] - undone[chest_reversal] - chest[chest_reversal]) / 2
    chest[1:] += change * ((chest[1:] > 0) | ~others[1:])  # reversals that beat `none` keep their order
    return limb, _normalised(chest)


def _is_plain(head: Floats) -> bool:
    runner_up, best = np.sort(head)[-2:]
    return bool(best - runner_up > (_PLAINLY_NONE if best == head[0] else _PLAINLY_REVERSED))


def _normalised(chest: Floats) -> Floats:
    """Normalise by the training mixture, so that chest states compare with same-colour reversals."""
    normalised: Floats = chest - np.logaddexp.reduce(chest + np.log(CHEST_SHARES))
    return normalised


@cache
def _views_of(state: int) -> tuple[int, int]:
    """Return two limb sets to test: the likeliest and its LA-LL twin, which is the usual confusion."""
    if state >= len(SIX_SETS):
        return 2, 4  # with the neutral on an arm, any relabelling gives another view
    return state, SIX_SETS.index(LA_LL.then(SIX_SETS[state]))


@cache
def _undoing(limb_set: int, chest_state: int) -> Floats:
    return SIX_SETS[limb_set].then(CHEST_STATES[chest_state]).backward[INDEPENDENT_ROWS].astype(np.float32)


@cache
def _apparent_states(limb_set: int) -> Ints:
    """Return, for each limb state, the state that it appears to be once `limb_set` has been undone."""
    states = LIMB_STATES[:FIRST_SAME_COLOUR]
    appears = [state.then(SIX_SETS[limb_set].inverse()) for state in states]
    return np.array([[appear.looks_like(state) for state in states].index(True) for appear in appears])


_TIE = 0.15  # two corrections this close in log odds are a coin toss


@dataclass(frozen=True, eq=False)
class PatternScores:
    features: Features
    scores: Floats  # log odds of each hypothesis, with `none` and all reversals together at even odds

    @classmethod
    def of(cls, features: Features) -> Self:
        return cls(features, _scores(features, *log_likelihoods(features.independent, features.background)))

    def finding(self, sensitivity: Sensitivity) -> Detection:
        return _decide(self.features, self.scores, sensitivity)

    def contenders(self) -> dict[Placement, float]:
        return {placement(number): float(self.scores[number]) for number in self._compared()}

    def shifted(self, gains: Floats) -> Self:
        shifts = np.where(IS_DEAD_LEAD, gains[-1], gains[:-1].min())
        shifts[self._compared()] = gains[:-1]
        return replace(self, scores=self.scores + shifts)

    def _compared(self) -> list[int]:
        """Return the indices of `none` and of the most likely distinct reversals."""
        ranked = np.argsort(-np.where(IS_DEAD_LEAD, -np.inf, self.scores))[:MAX_COMPARED].tolist()
        return list({placement(number): number for number in (0, *ranked)}.values())


def _scores(features: Features, limb: Floats, chest: Floats) -> Floats:
    limb_scale, chest_scale = model_files.load("calibration")["scales"]
    scores = joint(limb * limb_scale, chest * chest_scale) + LOG_SHARES
    scores[IS_DEAD_LEAD & ~np.isin(LIMB_OF, _dead_lead_outputs(features, limb))] = -np.inf
    for lead in features.faults:  # nothing is said about a cable whose signal is lost
        scores[[not dead and lead in placement(n).moved for n, dead in enumerate(IS_DEAD_LEAD)]] = -np.inf
    relative: Floats = scores - scores[0]
    return relative


def _dead_lead_outputs(features: Features, limb: Floats) -> list[int]:
    """Return the dead-lead outputs to allow. The neutral on an arm wins unless a lead is constant."""
    outputs = dict(enumerate(DEAD_LEADS, len(LIMB_STATES)))
    if np.argmax(limb) < len(SIX_SETS):
        return []
    if LIMB_STATES[int(np.argmax(limb[: len(LIMB_STATES)]))].correctable:
        return list(outputs) if np.argmax(limb) in outputs else []
    faults = stored_faults(features.recording)
    return [output for output, lead in outputs.items() if faults.get(lead) is Fault.FLAT]


def _decide(features: Features, scores: Floats, sensitivity: Sensitivity) -> Detection:
    limits = model_files.load("calibration")["thresholds"]
    alarm, doubt = limits[SENSITIVITIES.index(sensitivity)]
    best, rival = (1 + int(number) for number in np.argsort(-scores[1:])[:2])
    if IS_DEAD_LEAD[best]:
        return dead_lead(DEAD_LEADS[LIMB_OF[best] - len(LIMB_STATES)])
    scores = np.where(IS_DEAD_LEAD, -np.inf, scores)
    suspect, candidates = placement(best), _candidates(scores)
    if _looks_like_dextrocardia(features, best if scores[best] > doubt else 0):
        return Detection("uncertain", RA_LA, (Message(Msg.DEXTROCARDIA),), candidates)
    if scores[best] <= doubt:
        return Detection("no-reversal", candidates=candidates)
    if scores[best] <= alarm:
        reason = Message(Msg.WEAK_EVIDENCE, reversal=describe_placement(suspect))
    elif not limb_leads_agree(features.recording.signals):
        reason = Message(Msg.LIMB_LEADS_CONTRADICT)
    elif scores[best] - scores[rival] < _TIE and suspect.correctable and not IS_DEAD_LEAD[rival]:
        reason = Message(Msg.TWO_FIT, one=suspect, other=placement(rival))
    else:
        return Detection("reversal", suspect, candidates=candidates)
    return Detection("uncertain", suspect, (reason,), candidates)


def _candidates(scores: Floats) -> tuple[Candidate, ...]:
    suspected, screened = (probabilities(scores, share) for share in (PREVALENCE, ASSUMED_PREVALENCE))
    return tuple(
        Candidate(placement(int(number)), float(suspected[number]), float(screened[number]))
        for number in np.argsort(-scores)[:CANDIDATES]
    )


def _looks_like_dextrocardia(features: Features, best: int) -> bool:
    """Return True for RA-LA with fading chest leads. The network has by_view no mirrored chest."""
    if not chest_leads_fade(features):
        return False
    if LIMB_OF[best] == SIX_SETS.index(RA_LA):
        return True
    if LIMB_OF[best] >= len(SIX_SETS) and LIMB_OF[best] < FIRST_SAME_COLOUR:
        return False
    limbs_only = np.diag(np.arange(8) < 8 - len(CHEST_LEADS)).astype(np.float32)
    limb, _ = log_likelihoods(
        limbs_only @ features.independent, transform_covariance(limbs_only, features.background)
    )
    return bool(np.argmax(limb) == SIX_SETS.index(RA_LA) and limb.max() - limb[0] > 2)


def with_floating_leads(features: Features) -> Features:
    """Mark a chest lead that copies the legs as disconnected. Only V5 doing so is one of the 32 patterns."""
    floating = [lead for lead in floating_chest_leads(features.rhythm) if lead != "V5"]
    return replace(features, faults=dict.fromkeys(floating, Fault.DISCONNECTED) | features.faults)

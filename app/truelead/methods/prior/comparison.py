"""Weighing a prior ECG in the verdict, if it is the same patient's and fit for it."""

from dataclasses import dataclass

import numpy as np

from truelead import weights
from truelead.beats.observation import Observation, observe
from truelead.ecg.arrays import Floats
from truelead.ecg.leads import INDEPENDENT_ROWS
from truelead.ecg.patterns import NONE
from truelead.ecg.placement import Placement
from truelead.ecg.recording import Recording
from truelead.methods.prior import matching
from truelead.methods.verdict import decision, hypotheses
from truelead.methods.verdict.hypotheses import IS_DEAD_LEAD, WIRINGS

_MISWIRED_PRIOR = np.log(0.03)


@dataclass(frozen=True, eq=False)
class PriorComparison:
    recording: Recording
    text: str
    observation: Observation | None = None  # None if it could not be used
    beat: Floats | None = None  # 8 leads, moved in time onto the current beat
    wiring: Placement = NONE  # what the prior itself seems to have been wired as
    weighed: bool = False


def compare(current: Observation, recording: Recording) -> tuple[Floats, PriorComparison]:
    """The current ECG's scores, and what became of the prior."""
    earlier = observe(recording)
    if earlier is None or not earlier.is_readable:
        text = "The prior ECG is too poor to compare with."
        return decision.network_scores(current), PriorComparison(recording, text)
    beat = matching.aligned(earlier.independent, current.independent)
    now, then = current.recording.patient, recording.patient
    known = [pair for pair in ((now.id, then.id), (now.birth_date, then.birth_date)) if all(pair)]
    if any(one != other for one, other in known or [(now.name or then.name, then.name or now.name)]):
        text = "The patient identifiers of the prior ECG differ, so it is not weighed in the verdict."
        return decision.network_scores(current), PriorComparison(recording, text, earlier, beat)
    scores, earlier_scores = decision.scores_of_all(current, earlier)
    own = decision.decide(earlier, earlier_scores, "normal")
    if own.verdict == "unreadable" or (own.verdict == "reversal" and not own.suspect.recoverable):
        text = f"The prior ECG itself looks miswired ({own.suspect}) beyond correction, so it is not weighed."
        return scores, PriorComparison(recording, own.reason or text, earlier, beat)
    fused, wiring = with_prior(scores, current.independent, beat, earlier_scores)
    text = "It is weighed in the verdict."
    if wiring != NONE:
        text = f"The prior ECG itself looks miswired ({wiring}); the verdict allows for that."
    return fused, PriorComparison(recording, text, earlier, beat, wiring, weighed=True)


def with_prior(
    scores: Floats, current: Floats, earlier: Floats, earlier_scores: Floats
) -> tuple[Floats, Placement]:
    """Weigh in an earlier beat (8 leads, aligned), allowing that it may be the miswired one.

    Returns the new scores and what the earlier ECG seems to have been wired as.
    """
    per_mismatch = weights.load("calibration")["prior_weights"]
    suspect = 1 + int(np.argmax(np.where(IS_DEAD_LEAD, -np.inf, earlier_scores)[1:]))
    wiring = hypotheses.placement(suspect)
    fits = [-matching.mismatches(current, earlier, WIRINGS) @ per_mismatch]
    if wiring.recoverable:
        corrected = wiring.backward[INDEPENDENT_ROWS].astype(np.float32) @ earlier
        fit = -matching.mismatches(current, corrected, WIRINGS) @ per_mismatch
        fits.append(fit + earlier_scores[suspect] + _MISWIRED_PRIOR)
    fused = scores + np.logaddexp.reduce(fits)
    best = int(np.argmax(fused))
    return fused - fused[0], wiring if fits[-1][best] > fits[0][best] else NONE

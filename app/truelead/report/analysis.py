"""Analysing one ECG: the verdict, and the evidence that does not depend on the placement in question."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

from truelead.detection import change_points
from truelead.detection.engine import Scored, score_all, uses_legacy_models
from truelead.detection.result import (
    SENSITIVITIES,
    Candidate,
    Detection,
    Sensitivity,
    Strength,
    Verdict,
    fault_messages,
)
from truelead.detection.serial_comparison import OtherEcg, PriorComparison, Use, weigh_series
from truelead.ecg.decision import Decision
from truelead.ecg.errors import TrueLeadError
from truelead.ecg.patterns import NONE
from truelead.ecg.placement import Placement
from truelead.ecg.recording import Recording
from truelead.evidence import heden1995, morphology_rules, v6c
from truelead.messages import Message, Msg
from truelead.messages.captions import advise_on, list_doubts
from truelead.report.legacy import ReleasedAttributes
from truelead.signal.features import Features
from truelead.signal.quality import stored_faults, wandering_leads

_MIN_RIVAL_SHARE = 0.1  # of the suspect's probability


@dataclass(frozen=True, eq=False)
class Analysis(ReleasedAttributes):
    """What TrueLead finds in one ECG, before any doctor's decision. The field names are public."""

    recording: Recording
    observation: Features | None  # None if there is no beat
    finding: Detection
    prior: PriorComparison | None = None  # the nearest of `others`, preferring one that was weighed
    stretches: tuple[change_points.Segment, ...] = ()  # only if the placement changed
    others: tuple[PriorComparison, ...] = ()  # the patient's other ECGs, in the order given
    unread: tuple[str, ...] = ()  # the names of others whose files could not be read

    @property
    def verdict(self) -> Verdict:
        return self.finding.verdict

    @property
    def placement(self) -> Placement | None:
        """None unless the verdict is `reversal` or `no-reversal`."""
        return self.suspect if self.verdict in ("reversal", "no-reversal") else None

    @property
    def suspect(self) -> Placement:
        """The same as `placement`, but with `uncertain` it is the reversal in doubt."""
        return self.finding.suspect

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        return self.finding.candidates

    @property
    def candidate(self) -> Candidate | None:
        """The entry of `candidates` for `suspect`."""
        return next((candidate for candidate in self.candidates if candidate.placement == self.suspect), None)

    @property
    def probability(self) -> float | None:
        return self.candidate.probability if self.candidate else None

    @property
    def strength(self) -> Strength | None:
        """How likely a `reversal` is in routine screening."""
        return self.candidate.strength if self.candidate and self.verdict == "reversal" else None

    @property
    def rivals(self) -> tuple[Candidate, ...]:
        """The other reversals that are likely enough to consider."""
        if self.suspect == NONE:
            return ()
        others = (other for other in self.candidates if other.placement not in (self.suspect, NONE))
        return tuple(
            other for other in others if other.probability > _MIN_RIVAL_SHARE * (self.probability or 0)
        )

    @property
    def bad_leads(self) -> dict[str, str]:
        faults = self.observation.faults if self.observation else {}
        return self.finding.bad_leads | {lead: fault.value for lead, fault in faults.items()}

    @property
    def readable(self) -> Features | None:
        """The features, unless the signal is too poor or its digitizing too doubtful to measure."""
        return None if self.verdict == "unreadable" or self.recording.doubts else self.observation

    @cached_property
    def projection(self) -> v6c.Projection | None:
        """V6C on the median beat; None if a limb lead or V6 is faulty."""
        if self.observation is None or {"I", "II", "III", "V6"} & set(self.observation.faults):
            return None
        return v6c.project(self.observation.rhythm.median)

    @cached_property
    def wandering(self) -> tuple[str, ...]:
        """The leads whose baseline wanders too much for their ST level to be trusted."""
        return tuple(wandering_leads(self.recording, self.readable.rhythm)) if self.readable else ()

    @cached_property
    def named_by_rules(self) -> Placement | None:
        return morphology_rules.named_by_rules(self.readable) if self.readable else None

    @cached_property
    def second_opinions(self) -> tuple[heden1995.NetworkScore, ...]:
        return heden1995.score_reversals(self.readable.beat, self.readable.waves) if self.readable else ()

    @property
    def weighed(self) -> tuple[PriorComparison, ...]:
        """The other ECGs that the verdict includes."""
        return tuple(other for other in self.others if other.weighed)


def analyse(
    recording: Recording,
    *,
    prior: Recording | Iterable[Recording] | None = None,
    sensitivity: Sensitivity = "normal",
    same_patient: bool = False,
) -> Analysis:
    """Assess the lead placement of `recording`, with one or several other ECGs of the patient if given.

    They may be earlier or later. One whose identifiers differ, or that is unlike the recording, is used only
    with `same_patient`. A copy of a recording is never counted as another ECG.
    """
    priors = [prior] if isinstance(prior, Recording) else list(prior or ())
    if not all(isinstance(other, Recording) for other in priors):
        raise TrueLeadError("prior must be a Recording, or several")
    others = score_others([(other, Decision()) for other in priors], same_patient=same_patient)
    return analyse_together([recording], others, sensitivity)[0]


def score_others(
    priors: Sequence[tuple[Recording, Decision]], *, same_patient: bool = False
) -> list[OtherEcg]:
    """Score a patient's other ECGs, given each with its saved decision."""
    all_scored = score_all([recording for recording, _ in priors])
    return [
        OtherEcg(scored, decision, same_patient)
        for scored, (_, decision) in zip(all_scored, priors, strict=True)
    ]


def analyse_together(
    recordings: Sequence[Recording], others: Sequence[OtherEcg], sensitivity: Sensitivity
) -> list[Analysis]:
    """Analyse several recordings in one pass of the networks, each with the same other ECGs."""
    return [analyse_scored(scored, others, sensitivity) for scored in score_all(recordings)]


def analyse_scored(scored: Scored, others: Sequence[OtherEcg], sensitivity: Sensitivity) -> Analysis:
    """Reach the verdict on an ECG that the networks have scored."""
    if sensitivity not in SENSITIVITIES:
        raise TrueLeadError(f"sensitivity must be low, normal or high, not {sensitivity!r}")
    recording, features = scored.recording, scored.features
    detection, comparisons = weigh_series(scored, others, sensitivity)
    segments = []
    if detection is None:
        detection = _not_assessed(recording, features)
    elif not uses_legacy_models() and (segments := change_points.placements_over_time(recording)):
        detection = change_points.changed(segments)
    nearest = min(comparisons, key=_distance, default=None)
    return Analysis(recording, features, detection, nearest, tuple(segments), comparisons)


def _distance(other: PriorComparison) -> tuple[bool, bool, timedelta]:
    return not other.weighed, other.use is Use.COPY, timedelta.max if other.gap is None else abs(other.gap)


def _not_assessed(recording: Recording, features: Features | None) -> Detection:
    reasons = []
    if recording.doubts:
        reasons.append(Message(Msg.DIGITIZING_DOUBTFUL, doubts=list_doubts(recording.doubts)))
        if recording.printout and recording.printout.is_picture:
            reasons += advise_on(recording.doubts, recording.printout)
    is_readable = features is not None and features.is_readable
    if not is_readable:
        faults = features.faults if features else stored_faults(recording)
        reasons += fault_messages(faults) or [Message(Msg.NO_BEATS)]
    return Detection("uncertain" if is_readable else "unreadable", reasons=tuple(reasons))

"""Weighing an ECG with the same patient's other ECGs: which of them count, and what each shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from enum import StrEnum

from truelead.detection import beat_matching, joint_odds, patient_similarity
from truelead.detection.engine import Scored, Weighed
from truelead.detection.joint_odds import PairOdds
from truelead.detection.result import Detection, Sensitivity
from truelead.ecg.arrays import Floats
from truelead.ecg.decision import Decision
from truelead.ecg.duplicates import is_same_recording, same_rhythm
from truelead.ecg.leads import INDEPENDENT_ROWS
from truelead.ecg.patient_matching import differences
from truelead.ecg.patterns import NONE
from truelead.ecg.placement import Placement
from truelead.ecg.recording import Recording
from truelead.ecg.timestamps import gap_between, may_be_one_sitting, times_differ
from truelead.messages import Message, Msg, join_sentences
from truelead.messages.captions import name_details, name_other_ecg
from truelead.messages.placements import describe_placement
from truelead.signal.delineation import Waves
from truelead.signal.features import Features

_CLEAR_FIT = 1.0  # log odds from the shapes, below which a comparison neither supports nor opposes
_EITHER_BELOW = 0.9  # the probability that this ECG, and not the other, is the reversed one


class Use(StrEnum):
    """Whether another ECG was weighed, or why not. The values are those of the JSON report."""

    WEIGHED = "weighed"
    COPY = "copy"  # of this ECG, or of another that was given
    OTHER_IDENTITY = "other-identity"
    UNLIKE = "unlike"
    TOO_POOR = "too-poor"
    UNCORRECTABLE = "uncorrectable"
    DOUBTFUL = "doubtful"  # it has a fault that is no reversal
    WITHDRAWN = "withdrawn"
    NOT_COMPARED = "not-compared"  # this ECG could not be assessed


class Relation(StrEnum):
    """How a weighed ECG compares with this one. The values are those of the JSON report."""

    ALIKE = "alike"
    THIS_REVERSED = "this-reversed"
    OTHER_REVERSED = "other-reversed"
    EITHER_REVERSED = "either-reversed"
    INCONCLUSIVE = "inconclusive"


@dataclass(frozen=True, eq=False)
class OtherEcg:
    """Another ECG of the patient, with what doctors have said about it."""

    scored: Scored
    decision: Decision = Decision()  # noqa: RUF009, as it is frozen
    same_patient: bool = False  # a doctor has confirmed it
    predates_request: bool = False  # it was already there when a repeat of the ECG in hand was requested

    def __post_init__(self) -> None:
        carried = Decision.carried_by(self.recording.stamp)
        object.__setattr__(self, "decision", self.decision.combined_with(carried))

    @property
    def recording(self) -> Recording:
        return self.scored.recording

    @property
    def confirmed(self) -> Placement | None:
        """The placement that a doctor has confirmed. That of a signed correction is `none`."""
        decision, recording = self.decision, self.recording
        if decision.misread:
            return None
        if decision.status == "kept" or decision.placement.moved:
            return decision.placement
        is_signed = recording.is_corrected and recording.stamp and recording.stamp.is_decided
        return NONE if is_signed and not decision.status else None


@dataclass(frozen=True, eq=False)
class PriorComparison:
    """Another ECG of the patient, earlier or later, and what use was made of it."""

    other: OtherEcg
    use: Use
    gap: timedelta | None  # from the ECG in hand to this one
    label: Message  # names it in a sentence
    messages: tuple[Message, ...] = ()
    beat: Floats | None = None  # (8 leads, samples) in mV, aligned in time with the current beat
    placement: Placement = NONE  # of that ECG itself
    relation: Relation | None = None  # if it was weighed

    @property
    def recording(self) -> Recording:
        return self.other.recording

    @property
    def short_label(self) -> Message:
        """Its name without its date and file."""
        name = self.label.fields.get("ecg")
        return name if isinstance(name, Message) else self.label

    @property
    def observation(self) -> Features | None:
        """Its features, or None if it is too poor to measure."""
        return self.other.scored.features if self.other.scored.posterior else None

    @property
    def corrected_beat(self) -> tuple[Floats, Waves] | None:
        """Its 12-lead median beat, corrected for its own reversal, with its waves."""
        features = self.observation
        return (features.corrected_beat(self.placement), features.waves) if features else None

    @property
    def weighed(self) -> bool:
        return self.use is Use.WEIGHED

    @property
    def other_identity(self) -> bool:
        """Whether its identifiers or its signal suggest another patient, and nobody has said otherwise."""
        return self.use in (Use.OTHER_IDENTITY, Use.UNLIKE)

    @property
    def text(self) -> str:
        return join_sentences(self.messages)

    @property
    def wiring(self) -> Placement:
        """The name that `placement` had up to release 0.3.0."""
        return self.placement


def weigh_series(
    current: Scored, others: Sequence[OtherEcg], sensitivity: Sensitivity
) -> tuple[Detection | None, tuple[PriorComparison, ...]]:
    """Return the detection with every fit ECG weighed in, and a comparison for each of `others`.

    The detection is None if the current ECG cannot be assessed.
    """
    comparisons: dict[OtherEcg, PriorComparison] = {}
    for other in sorted(others, key=_preference):
        counted = [seen.other.scored for seen in comparisons.values() if seen.weighed]
        comparisons[other] = _screen(current, other, counted)
    if current.posterior is None:
        return None, tuple(map(comparisons.__getitem__, others))
    weighed = [comparison for comparison in comparisons.values() if comparison.weighed]
    pairs = {comparison: _compare(current, comparison) for comparison in weighed}
    posterior = current.posterior
    if pairs:
        gains = [[pairs[comparison].gains for comparison in sitting] for sitting in _sittings(weighed)]
        posterior = posterior.shifted(joint_odds.combine(gains))
    detection = posterior.finding(sensitivity)
    for comparison, pair in pairs.items():
        comparisons[comparison.other] = _explain(comparison, pair, detection, current.recording)
    return detection, tuple(map(comparisons.__getitem__, others))


def _preference(other: OtherEcg) -> tuple[bool, ...]:
    """Order the versions of one recording: real, then decided, then a signal before its printout."""
    recording = other.recording
    is_undecided = not other.decision.status
    return recording.is_artificial, is_undecided, other.confirmed is None, recording.printout is not None


def _screen(current: Scored, other: OtherEcg, counted: Sequence[Scored]) -> PriorComparison:
    """Return a comparison that says whether the other ECG may be weighed."""
    recording, features, posterior = other.recording, other.scored.features, other.scored.posterior
    label = name_other_ecg(recording, current.recording)
    beat = None
    if features and posterior and current.features and current.posterior:
        beat = beat_matching.align_to(features.independent, current.features.independent)
    gap = gap_between(current.recording.moment, recording.moment)
    own = posterior.finding("normal") if posterior else Detection("unreadable")
    placement = other.confirmed or (own.suspect if own.verdict == "reversal" else NONE)

    def outcome(use: Use, code: Msg | None = None, *more: Message, **fields: object) -> PriorComparison:
        messages = (Message(code, ecg=label, **fields), *more) if code else more
        shown = placement if placement.recoverable else NONE
        return PriorComparison(other, use, gap, label, messages, beat, shown)

    details = name_details(differences(current.recording, recording))
    if details and not other.same_patient:
        return outcome(Use.OTHER_IDENTITY, Msg.PRIOR_OTHER_IDENTITY, details=details)
    if _is_copy(current, other.scored):
        return outcome(Use.COPY, Msg.PRIOR_COPY)
    if any(_is_copy(seen, other.scored) for seen in counted):
        return outcome(Use.COPY, Msg.PRIOR_COUNTED_ONCE)
    if other.decision.withdrawn:
        return outcome(Use.WITHDRAWN, Msg.PRIOR_WITHDRAWN)
    if posterior is None:
        return outcome(Use.TOO_POOR, Msg.PRIOR_TOO_POOR)
    if not placement.recoverable:
        return outcome(Use.UNCORRECTABLE, Msg.PRIOR_UNCORRECTABLE, reversal=describe_placement(placement))
    if not own.candidates and other.confirmed is None:
        return outcome(Use.DOUBTFUL, Msg.PRIOR_NOT_USED, *own.reasons)
    if beat is None or current.features is None or current.posterior is None:
        return outcome(Use.NOT_COMPARED, Msg.PRIOR_NOT_COMPARED)
    is_alike = _is_alike(current.features, current.posterior, beat, other.confirmed or own.suspect)
    if not (is_alike or other.same_patient):
        return outcome(Use.UNLIKE, Msg.PRIOR_UNLIKE)
    if details:
        return outcome(Use.WEIGHED, Msg.PRIOR_IDENTITY_CONFIRMED, details=details)
    return outcome(Use.WEIGHED, None if is_alike else Msg.PRIOR_UNLIKE_CONFIRMED)


def _is_copy(one: Scored, other: Scored) -> bool:
    """Return True for two versions of one recording.

    At a slow rate, a printout's column holds one beat, which matches any of the patient's ECGs. So where the
    two state different times, the whole rhythm must match too.
    """
    first, second = one.recording, other.recording
    if not is_same_recording(first, second):
        return False
    is_printed = first.in_stretches or second.in_stretches
    if not (is_printed and times_differ(first.moment, second.moment) and one.features and other.features):
        return True
    return same_rhythm(one.features.rhythm.times, other.features.rhythm.times)


def _is_alike(current: Features, posterior: Weighed, beat: Floats, its_suspect: Placement) -> bool:
    """Return True if the other beat matches, as recorded or corrected for its own suspected reversal."""
    suspect = posterior.finding("normal").suspect
    beats = [beat]
    if its_suspect.moved and its_suspect.recoverable:
        beats.append(its_suspect.backward[INDEPENDENT_ROWS] @ beat)
    return any(patient_similarity.is_same_patient(current.independent, other, suspect) for other in beats)


def _compare(current: Scored, comparison: PriorComparison) -> PairOdds:
    other = comparison.other
    assert current.features and current.posterior and other.scored.posterior and comparison.beat is not None
    return joint_odds.compare_pair(
        current.features.independent,
        list(current.posterior.contenders()),
        comparison.beat,
        joint_odds.placement_probabilities(other.scored.posterior.contenders(), other.confirmed),
        None if comparison.gap is None else abs(comparison.gap) / timedelta(days=1),
        is_one_sitting=may_be_one_sitting(current.recording.moment, other.recording.moment),
        confirmed=other.confirmed,
    )


def _sittings(comparisons: Sequence[PriorComparison]) -> list[list[PriorComparison]]:
    """Group the ECGs that may be from one sitting. Those without a time make one group."""
    undated = [comparison for comparison in comparisons if comparison.gap is None]
    dated = [comparison for comparison in comparisons if comparison.gap is not None]
    sittings: list[list[PriorComparison]] = []
    for comparison in sorted(dated, key=lambda comparison: comparison.gap or timedelta()):
        if sittings and may_be_one_sitting(sittings[-1][0].recording.moment, comparison.recording.moment):
            sittings[-1].append(comparison)
        else:
            sittings.append([comparison])
    return [*sittings, undated] if undated else sittings


def _explain(
    comparison: PriorComparison, pair: PairOdds, detection: Detection, current: Recording
) -> PriorComparison:
    """Return a weighed comparison with its relation, its own placement, and the sentences for them."""
    suspect, confirmed = detection.suspect, comparison.other.confirmed
    theirs = pair.other_given(suspect)
    relation = _relation(pair, detection)
    placement = confirmed or theirs or (comparison.placement if suspect.moved else NONE)
    code = None
    if relation is Relation.THIS_REVERSED:
        code = Msg.PRIOR_SUPPORTS
    elif relation is Relation.EITHER_REVERSED:
        code = Msg.PRIOR_EITHER
    elif relation is Relation.ALIKE and suspect.moved:
        is_one_sitting = may_be_one_sitting(current.moment, comparison.recording.moment)
        code = Msg.PRIOR_ONE_SITTING if is_one_sitting else Msg.PRIOR_ALIKE
        if comparison.gap is None:
            code = Msg.PRIOR_UNDATED
        if confirmed == suspect:
            code = Msg.PRIOR_SHARES
    sentences = [(code, suspect)] if code else []
    if confirmed and theirs and theirs != confirmed:
        sentences.append((Msg.PRIOR_AGAINST_DECISION, theirs))
    elif placement.moved and placement != suspect:
        sentences.append((Msg.PRIOR_DECIDED if confirmed else Msg.PRIOR_REVERSED, placement))
    messages = [
        Message(code, ecg=comparison.label, reversal=describe_placement(named)) for code, named in sentences
    ]
    return replace(
        comparison, messages=(*messages, *comparison.messages), placement=placement, relation=relation
    )


def _relation(pair: PairOdds, detection: Detection) -> Relation:
    suspect = detection.suspect
    if not suspect.moved:
        if pair.other_given(NONE):
            return Relation.OTHER_REVERSED
        return Relation.ALIKE if detection.verdict == "no-reversal" else Relation.INCONCLUSIVE
    support = pair.support_for(suspect)
    if abs(support) < _CLEAR_FIT:
        return Relation.INCONCLUSIVE
    if support < 0:
        return Relation.ALIKE
    chances = {candidate.placement: candidate.screening_probability for candidate in detection.candidates}
    is_likely = chances.get(suspect, 0) >= _EITHER_BELOW * (chances.get(suspect, 0) + chances.get(NONE, 0))
    if not is_likely and pair.other_given(NONE) and pair.other_given(suspect) == NONE:
        return Relation.EITHER_REVERSED
    return Relation.THIS_REVERSED

"""The open ECG and the state of its review."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import Flag, auto
from functools import cached_property

import numpy as np

from truelead.batch.scan_result import ScanResult, scan_result_of
from truelead.batch.series import Peer, Plan
from truelead.batch.series_links import Member
from truelead.batch.series_weighing import Read, analyse_plan, score_members
from truelead.detection.engine import Scored, score_all
from truelead.detection.result import Sensitivity
from truelead.detection.serial_comparison import PriorComparison
from truelead.ecg.decision import Decision
from truelead.ecg.marks import QtcFormula
from truelead.ecg.patterns import NONE, split
from truelead.ecg.placement import Placement
from truelead.ecg.recording import Recording
from truelead.ecg.source import Source
from truelead.evidence import v6c
from truelead.evidence.morphology_rules import Sign
from truelead.render.evidence_figures import figures_for
from truelead.report import findings_wording, wording
from truelead.report.analysis import Analysis, analyse_scored
from truelead.report.export_annotation import as_decided
from truelead.report.report import Report
from truelead.report.summary import Repeat
from truelead.signal.correction import median_beat_recording
from truelead.signal.delineation import Span
from truelead.signal.median_beat import AFTER, BEFORE, Beat, Rhythm
from truelead.signal.preprocessing import RATE
from truelead.storage.decision_keys import DecisionKey, decision_key

_MIN_QRS = 5  # samples


class Change(Flag):
    """Which parts of a case have changed and must be redrawn."""

    QRS = auto()  # the picked beat, its bounds, or phi
    PLACEMENT = auto()  # the preview or the decision
    SIGN = auto()
    ALL = QRS | PLACEMENT | SIGN


def _reuse_if_same(known: Report | None, report: Report) -> Report:
    """Return `known` if it is the same report, since it has computed its evidence already."""
    if known is None or known.analysis is not report.analysis:
        return report
    return known if (known.decision, known.qtc_formula) == (report.decision, report.qtc_formula) else report


@dataclass(frozen=True, eq=False)
class AnalysedEcg:
    """A recording with its analysis and decision key, computed on a worker thread."""

    scored: Scored
    analysis: Analysis
    key: DecisionKey
    sensitivity: Sensitivity
    peers: tuple[Peer, ...] = ()  # the patient's other ECGs that it was analysed with
    known: dict[Member, Scored] = field(default_factory=dict)  # those that could be read, and this one
    report: Report | None = None  # one whose evidence has been computed already

    @classmethod
    def of(cls, recording: Recording, sensitivity: Sensitivity) -> "AnalysedEcg":
        (scored,) = score_all([recording])
        return cls(scored, analyse_scored(scored, (), sensitivity), decision_key(recording), sensitivity)

    @property
    def recording(self) -> Recording:
        return self.scored.recording

    def weighed(
        self, plan: Plan, sensitivity: Sensitivity, read: Read, known: Mapping[Member, Scored]
    ) -> "AnalysedEcg":
        """Return this ECG analysed with the peers of a plan. Those that are `known` are not read again."""
        members = [peer.member for peer in plan.peers]
        scored = {member: known[member] for member in members if member in known}
        scored |= score_members([member for member in members if member not in known], read)
        analysis = analyse_plan(plan, self.scored, scored, sensitivity)
        scored[plan.target] = self.scored
        return replace(
            self, analysis=analysis, sensitivity=sensitivity, peers=plan.peers, known=scored, report=None
        )

    def prepared(self, decision: Decision, qtc_formula: QtcFormula) -> "AnalysedEcg":
        """Return this ECG with the evidence for this decision computed, so that the window need not."""
        report = _reuse_if_same(self.report, Report(self.analysis, decision, qtc_formula=qtc_formula))
        wording.all_lines(report)
        findings_wording.impact(report)
        figures_for(report, NONE, None)
        _ = report.corrected_measurements
        return replace(self, report=report)

    def scan_result(self, source: Source) -> ScanResult:
        """Return its row for the worklist, as a scan would give it."""
        return scan_result_of(source, _reuse_if_same(self.report, Report(self.analysis)), self.key)

    @cached_property
    def comparisons(self) -> dict[str, tuple[Member, PriorComparison]]:
        """Each peer that could be read with its comparison, by the ECG's digest."""
        member_of = {scored: member for member, scored in self.known.items()}
        pairs = ((member_of[other.other.scored], other) for other in self.analysis.others)
        return {member.key.ecg: (member, other) for member, other in pairs}


class Case:
    """An open ECG with its decision, preview, selected beat and highlighted signs."""

    def __init__(
        self,
        opened: AnalysedEcg,
        decision: Decision | None,
        on_change: Callable[[Change], None],
        qtc_formula: QtcFormula = "bazett",
    ) -> None:
        """Start a review. `decision` is the saved one, or None if that cannot be read."""
        self.saved = decision
        self.opened = opened
        self.recording = opened.recording
        self.analysis = opened.analysis
        self.key = opened.key
        self.preview: Placement | None = None
        self.last_preview: Placement | None = None
        self._reports: dict[Placement | None, Report | None] = {None: opened.report}  # by preview
        self.report = self._report_for(decision or Decision(), None, qtc_formula)
        self._projection: tuple[object, v6c.Projection] | None = None  # the last one, with what it is of
        self.signs: tuple[Sign, ...] = ()  # whose waves are highlighted
        self.phi = v6c.PHI
        self.beat_number = self.rhythm.cleanest if self.rhythm else None  # None is the median beat
        self._beat = self._picked_beat()
        self._bounds: Span | None = None
        self._compared = ""  # the digest of the ECG that the user chose to compare with
        self._distant: dict[str, tuple[Member, PriorComparison]] = {}  # one that is not among the peers
        self._on_change = on_change

    @property
    def decision(self) -> Decision:
        """The decision in force: the saved one, or the file's own."""
        return self.report.decision

    @property
    def compared(self) -> tuple[Member, PriorComparison] | None:
        """The other ECG of the Compare view: the user's choice, or else the nearest."""
        comparisons = self._distant | self.opened.comparisons
        nearest = next((pair for pair in comparisons.values() if pair[1] is self.analysis.prior), None)
        return comparisons.get(self._compared, nearest)

    @property
    def comparison(self) -> PriorComparison | None:
        return self.compared[1] if self.compared else None

    @property
    def rhythm(self) -> Rhythm | None:
        return self.analysis.observation.rhythm if self.analysis.observation else None

    @property
    def v6_correction(self) -> Placement:
        """The part of the displayed correction that restores the true V6."""
        return v6c.restoring_v6(self.shown)

    @property
    def projection(self) -> v6c.Projection | None:
        """V6C for the selected beat. It uses the true V6 once a correction that restores it is shown."""
        correction = self.v6_correction
        if not (self._beat and self.analysis.projection) or "V6" in correction.lost_leads:
            return None
        key = self.beat_number, correction, self.phi, self._bounds
        if self._projection is None or self._projection[0] != key:
            self._projection = key, v6c.project(v6c.corrected(self._beat, correction), self.phi, self._bounds)
        return self._projection[1]

    @property
    def picked_beat(self) -> v6c.PickedBeat | None:
        """The beat that V6C is shown on, everywhere."""
        if (projection := self.projection) is None or self.rhythm is None:
            return None
        if self.beat_number is None:
            return v6c.PickedBeat(projection, v6_correction=self.v6_correction)
        seconds = float(self.rhythm.times[self.beat_number])
        return v6c.PickedBeat(projection, self.beat_number + 1, seconds, self.v6_correction)

    @property
    def evidence(self) -> Report:
        """The report for an evidence page."""
        return replace(self.report, picked_beat=self.picked_beat)

    @property
    def beat_is_partly_median(self) -> bool:
        return bool(self._beat and self._beat.partly_median)

    @cached_property
    def median_beat(self) -> Recording | None:
        """The median beat as a recording. It is corrected instead when the leads' segments give no strip."""
        return median_beat_recording(self.recording) if self.rhythm else None

    @property
    def picked_qrs(self) -> tuple[float, float] | None:
        """The selected QRS's onset and offset in seconds; None for the median beat."""
        if not self.rhythm or self.beat_number is None:
            return None
        beat = self._beat or self.rhythm.median
        onset, offset = self._bounds or (beat.onset, beat.offset)
        centre = float(self.rhythm.times[self.beat_number])
        return centre + (onset - BEFORE) / RATE, centre + (offset - BEFORE) / RATE

    @property
    def accepted(self) -> Placement:
        """The correction that the doctor has applied."""
        return self.report.summary.accepted

    @property
    def shown(self) -> Placement:
        """The placement that the 12-lead view corrects for: none, until one is previewed or applied."""
        placement = self.preview or self.accepted
        return placement if placement.correctable else NONE

    @property
    def placement(self) -> Placement:
        """The placement under discussion: the doctor's choice, else the program's suspicion."""
        return self.report.placement

    @property
    def proposal(self) -> Placement | None:
        """The correction that Apply would make. An uncertain or low suspicion must be previewed first."""
        settled = NONE if self.decision.misread else self.accepted
        is_offered = settled == NONE and not self.report.summary.is_weak
        chosen = self.preview or (self.analysis.placement if is_offered else None)
        if chosen is None or chosen == settled or chosen.looks_like(NONE):
            return None
        return chosen if chosen.correctable else None

    @property
    def offered(self) -> Placement:
        """The correction to show when asked: the one in view, the last one previewed, or the suspect."""
        choices = (self.shown, self.accepted, self.last_preview or NONE, self.analysis.suspect)
        return next((choice for choice in choices if choice.moved and choice.correctable), NONE)

    @property
    def is_open_question(self) -> bool:
        """Whether the ECG is flagged and has no decision."""
        findings = self.report.findings
        is_flagged = self.analysis.verdict != "no-reversal" or bool(findings and findings.is_urgent)
        return is_flagged and not self.report.summary.status

    @property
    def next_step(self) -> str:
        """The name of the command that most likely comes next; empty if this ECG needs none."""
        analysis = self.analysis
        report = self.report
        if self.preview is None and self.decision.status and not self.decision.misread:
            if report.summary.is_repeated:
                return "accept" if self.proposal and report.summary.repeat is Repeat.CONFIRMS else ""
            return {"corrected": "export", "re-record": "repeat_request"}.get(self.decision.status, "")
        if self.recording.doubt:
            return "adjust"
        if report.is_low_suspicion:
            return ""
        if self.preview is None and report.is_close and analysis.suspect.correctable:
            return ""
        is_evident = analysis.strength != "possibly" and not report.lacks_drawn_sign
        if self.proposal and (self.preview or is_evident):
            return "accept"
        if analysis.suspect.moved and analysis.suspect.correctable:
            return "preview"
        return "re_record" if report.suggests_repeat else ""

    def labels_for_set(self, limb_set: Placement) -> list[str]:
        """Return labels that say if this is the limb part of the result, or of the applied correction."""
        named = {
            "Result": self.analysis.placement,
            "Applied": self.accepted if self.accepted.moved else None,
        }
        return [
            word
            for word, placement in named.items()
            if placement and placement.sites[:4] == limb_set.sites[:4]
        ]

    def result(self) -> Recording:
        """Return the recording that an export holds."""
        return as_decided(self.report)

    def pick_beat(self, number: int | None) -> None:
        """Select a beat by its index, or the median beat with None, and reset the QRS limits."""
        self.beat_number = number
        self._bounds = None
        self._beat = self._picked_beat()
        self._on_change(Change.QRS)

    def pick_beat_near(self, seconds: float) -> None:
        if self.rhythm:
            self.pick_beat(int(np.argmin(np.abs(self.rhythm.times - seconds))))

    def step_beat(self, step: int) -> None:
        if self.rhythm:
            number = self.rhythm.cleanest if self.beat_number is None else self.beat_number + step
            self.pick_beat(min(max(number, 0), len(self.rhythm.centres) - 1))

    def set_bounds(self, onset: int, offset: int) -> None:
        """Set the QRS onset and offset, in samples of the beat, keeping them valid."""
        onset = min(max(onset, _MIN_QRS), BEFORE + AFTER - 1 - _MIN_QRS)
        self._bounds = onset, min(max(offset, onset + _MIN_QRS), BEFORE + AFTER - 1)
        self._on_change(Change.QRS)

    def nudge_bounds(self, onset_step: int, offset_step: int) -> None:
        """Move the QRS onset and offset by these numbers of samples."""
        if projection := self.projection:
            self.set_bounds(projection.onset + onset_step, projection.offset + offset_step)

    def toggle_median(self) -> None:
        """Switch between the median beat and the cleanest one."""
        self.pick_beat(self.rhythm.cleanest if self.rhythm and self.beat_number is None else None)

    def set_phi(self, degrees: float) -> None:
        self.phi = degrees
        self._on_change(Change.QRS)

    def reset_projection(self) -> None:
        self.phi = v6c.PHI
        self._bounds = None
        self._on_change(Change.QRS)

    def set_preview(self, placement: Placement | None) -> None:
        self._update_report(self.decision, placement)

    def toggle_preview(self) -> None:
        """End the preview, or return to the last one. The first is of the suspected correction."""
        self.set_preview(None if self.preview else self.last_preview or self.analysis.suspect)

    def preview_set(self, limb_set: Placement) -> None:
        """Preview one of the six limb placements, keeping any chest correction that is shown."""
        parts = split(self.shown)
        self.set_preview(limb_set.then(parts[1]) if parts else limb_set)

    def set_decision(self, decision: Decision) -> None:
        """Show this saved decision. That ends a preview, unless only the markers or a text have changed."""
        before = self.saved
        self.saved = decision
        is_review = before is not None and before != decision == replace(before, review=decision.review)
        self.last_preview = self.last_preview if is_review else None
        self._update_report(decision, self.preview if is_review else None)

    def set_analysis(self, opened: AnalysedEcg) -> None:
        """Show another analysis of the same recording, keeping the preview and the selected beat."""
        self.opened = opened
        self.analysis = opened.analysis
        self._distant = {}
        self.report = replace(self.report, analysis=opened.analysis)
        self.signs = ()
        self._on_change(Change.ALL)

    def compare_with(self, member: Member, distant: PriorComparison | None = None) -> None:
        """Choose the other ECG of the Compare view. One that is no peer comes with its comparison."""
        self._compared = member.key.ecg
        self._distant = {member.key.ecg: (member, distant)} if distant else {}
        self._on_change(Change.PLACEMENT)

    def set_qtc_formula(self, formula: QtcFormula) -> None:
        self.report = self._report_for(self.decision, self.preview, formula)

    def _update_report(self, decision: Decision, preview: Placement | None) -> None:
        """Rebuild the report for this decision and preview, and announce the change."""
        before = self.v6_correction
        self.preview = preview
        self.last_preview = preview if preview and preview.moved else self.last_preview
        self.report = self._report_for(decision, preview, self.report.qtc_formula)
        self.signs = ()
        self._on_change(Change.PLACEMENT if self.v6_correction == before else Change.PLACEMENT | Change.QRS)

    def _report_for(self, decision: Decision, preview: Placement | None, qtc_formula: QtcFormula) -> Report:
        report = _reuse_if_same(
            self._reports.get(preview), Report(self.analysis, decision, preview, qtc_formula)
        )
        self._reports[preview] = report
        return report

    def show_signs(self, *signs: Sign) -> None:
        self.signs = signs
        self._on_change(Change.SIGN)

    def _picked_beat(self) -> Beat | None:
        if not self.rhythm:
            return None
        return self.rhythm.median if self.beat_number is None else self.rhythm.beat(self.beat_number)

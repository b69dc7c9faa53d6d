"""How two ECGs of one patient differ: what a reversal explains, and what remains."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from truelead.detection.beat_matching import paired_waves
from truelead.detection.serial_comparison import PriorComparison
from truelead.ecg.arrays import Floats
from truelead.ecg.leads import ALL_FROM_INDEPENDENT, LEADS
from truelead.ecg.marks import MEASUREMENTS, shown_fields
from truelead.ecg.patterns import NONE
from truelead.ecg.placement import Placement, transform
from truelead.evidence.context import Condition
from truelead.evidence.findings import ELEVATIONS, Finding, Findings, compare_findings
from truelead.messages import Message, Msg, join_sentences
from truelead.report.findings_wording import name_findings
from truelead.report.marker_edits import to_markers
from truelead.report.report import Report
from truelead.signal.measurements import Measurements

_MIN_CHANGE = {
    "heart_rate": 20,
    "pr": 30,
    "qrs": 20,
    "qtc": 40,
    "qtc_fridericia": 40,
    "p_axis": 45,
    "qrs_axis": 30,
    "t_axis": 45,
}
_CONDITIONS = {
    Condition.PACED: Msg.WITH_PACING,
    Condition.FLUTTER: Msg.WITH_FLUTTER,
    Condition.LBBB: Msg.WITH_LBBB,
    Condition.RBBB: Msg.WITH_RBBB,
}
_MIN_STRENGTH = 1.2  # a finding that is only just present may be only just absent from the other ECG
# A lead differs if its P, QRS or T differs both by this share of the two waves' power and by this many mV.
_MIN_SHARES = (1.0, 0.2, 0.3)
_MIN_SIZES = (0.06, 0.25, 0.1)
_MIN_ST_CHANGE = 0.07  # mV at the J point


class MeasurementChange(NamedTuple):
    field: str  # of Measurements
    now: int | None
    then: int | None
    is_notable: bool


class Difference(NamedTuple):
    """How the two ECGs differ, either as recorded or with each corrected for its reversal."""

    beats: tuple[Floats, Floats]  # this ECG's and the other's aligned median beats, (12, samples) in mV
    measurements: list[MeasurementChange]
    leads: tuple[str, ...]  # whose shape differs
    only_here: list[Finding]
    only_there: list[Finding]


class SerialChanges(NamedTuple):
    recorded: Difference
    corrected: Difference  # the same as `recorded` if neither ECG has a reversal
    explained: list[Message]
    remaining: list[Message]

    @property
    def leads(self) -> tuple[str, ...]:
        """The leads to show: every one that differs in any way, before or after the correction."""
        shown: set[str] = set()
        for difference in (self.recorded, self.corrected):
            findings = (*difference.only_here, *difference.only_there)
            shown.update(difference.leads, *(finding.leads for finding in findings))
        return tuple(lead for lead in LEADS if lead in shown)

    @property
    def text(self) -> str:
        return join_sentences([*self.explained, *self.remaining])


class _Side(NamedTuple):
    """One ECG under one correction."""

    beat: Floats
    measured: Measurements
    findings: Findings

    @property
    def st(self) -> dict[str, float]:
        return self.findings.corrected_st or self.findings.recorded_st


def compare_with(report: Report, other: PriorComparison) -> SerialChanges | None:
    """Compare the report's ECG with another. Return None if either cannot be measured."""
    features = report.analysis.readable
    if features is None or other.observation is None or other.beat is None:
        return None
    here = report.correction if report.correction.correctable else NONE
    sides = [
        (_this_side(report, ours), _other_side(other, theirs))
        for ours, theirs in dict.fromkeys([(NONE, NONE), (here, other.placement)])
    ]
    fields = [field for field in shown_fields(report.qtc_formula) if field in _MIN_CHANGE]
    differences = [_difference(*pair, fields) for pair in sides]
    recorded, corrected = differences[0], differences[-1]
    if other.other_identity:  # a change from a stranger's ECG means nothing
        recorded, corrected = (
            Difference(difference.beats, [], (), [], []) for difference in (recorded, corrected)
        )
        return SerialChanges(recorded, corrected, [], [Message(Msg.CHANGES_WITHHELD)])
    remaining = _remaining(corrected, other, report, sides[-1])
    return SerialChanges(recorded, corrected, _explained(recorded, corrected, report, other), remaining)


def are_corrections_confirmed(report: Report, other: PriorComparison) -> bool:
    """Return True if doctors have accepted every correction that the comparison makes."""
    return report.correction == report.summary.accepted and other.placement in (NONE, other.other.confirmed)


def _this_side(report: Report, correction: Placement) -> _Side:
    features = report.analysis.readable
    assert features
    findings = compare_findings(features, correction, report.markers, has_axes=report.has_both_arms)
    measured = features.measurements(correction, report.markers)
    measured = measured if report.has_both_arms else measured.without_axes()
    return _Side(features.corrected_beat(correction), measured, findings)


def _other_side(other: PriorComparison, correction: Placement) -> _Side:
    """Measure the other ECG between the markers that a doctor set on it, if there are any."""
    features, times = other.observation, other.other.decision.review.measurements.markers
    assert features and other.beat is not None
    markers = to_markers(times, features) if times else None
    beat = ALL_FROM_INDEPENDENT @ other.beat
    beat[np.isnan(features.beat[:, 0])] = np.nan
    measured = features.measurements(correction, markers)
    return _Side(
        transform(correction.backward, beat), measured, compare_findings(features, correction, markers)
    )


def _difference(ours: _Side, theirs: _Side, fields: Sequence[str]) -> Difference:
    changes = [
        _change(field, getattr(ours.measured, field), getattr(theirs.measured, field)) for field in fields
    ]
    differs = np.zeros(len(LEADS), bool)
    waves = paired_waves(np.nan_to_num(ours.beat), np.nan_to_num(theirs.beat))
    for (one, two), share, size in zip(waves, _MIN_SHARES, _MIN_SIZES, strict=True):
        is_unlike = ((one - two) ** 2).sum(axis=1) > share * (one**2 + two**2).sum(axis=1)
        differs |= is_unlike & (np.abs(one - two).max(axis=1) > size)
    differs |= [
        abs(ours.st.get(lead, np.nan) - theirs.st.get(lead, np.nan)) >= _MIN_ST_CHANGE for lead in LEADS
    ]
    differs &= ~np.isnan(ours.beat[:, 0] + theirs.beat[:, 0])
    leads = tuple(lead for lead, is_different in zip(LEADS, differs, strict=True) if is_different)
    beats = ours.beat, theirs.beat
    if ours.findings.unmeasurable or theirs.findings.unmeasurable:
        return Difference(beats, changes, leads, [], [])
    only_here, only_there = _only_in(ours.findings, theirs.findings), _only_in(theirs.findings, ours.findings)
    return Difference(beats, changes, leads, only_here, only_there)


def _change(field: str, now: int | None, then: int | None) -> MeasurementChange:
    difference = 0 if now is None or then is None else now - then
    if field in ("p_axis", "qrs_axis", "t_axis"):
        difference = (difference + 180) % 360 - 180
    return MeasurementChange(field, now, then, abs(difference) >= _MIN_CHANGE[field])


def _only_in(one: Findings, other: Findings) -> list[Finding]:
    """Return the findings that only `one` has, if they are clear or are ST elevation."""
    names = {finding.name for finding in other.true}
    return [
        finding
        for finding in one.true
        if finding.name not in names and (finding.strength >= _MIN_STRENGTH or finding.kind in ELEVATIONS)
    ]


def _explained(
    recorded: Difference, corrected: Difference, report: Report, other: PriorComparison
) -> list[Message]:
    """Return the sentence on the differences that the corrections remove."""
    if corrected is recorded:
        return []
    named = ((Msg.REVERSAL_HERE, report.correction), (Msg.REVERSAL_THERE, other.placement))
    reversals = tuple(
        Message(code, placement=placement)
        for code, placement in named
        if placement.moved and placement.correctable
    )
    left = {finding.name for finding in (*corrected.only_here, *corrected.only_there)}
    # A correction is never said to explain ST elevation.
    gone = [
        finding
        for finding in (*recorded.only_here, *recorded.only_there)
        if finding.name not in left and finding.kind not in ELEVATIONS
    ]
    changes: list[object] = [*name_findings(gone).values()]
    changes += [name for name in _notable(recorded) if name not in _notable(corrected)]
    lost = _not_compared(corrected)
    if leads := tuple(lead for lead in recorded.leads if lead not in (*corrected.leads, *lost)):
        changes.append(Message(Msg.SHAPE_OF, leads=", ".join(leads)))
    if not changes:
        return [Message(Msg.EXPLAINS_NOTHING, reversals=reversals)]
    is_sure = report.correction == report.summary.reversal and not report.summary.hedge
    code = (
        Msg.EXPLAINED
        if is_sure and other.placement in (NONE, other.other.confirmed)
        else Msg.EXPLAINED_IF_PRESENT
    )
    return [Message(code, reversals=reversals, changes="; ".join(map(str, changes)))]


def _remaining(
    corrected: Difference, other: PriorComparison, report: Report, sides: tuple[_Side, _Side]
) -> list[Message]:
    """Return the sentences on the differences that no correction removes."""
    is_earlier = other.gap is not None and other.gap.total_seconds() < 0
    here = (
        (Msg.NEW_FINDINGS, Msg.NEW_BORDERLINE)
        if is_earlier
        else (Msg.ONLY_IN_THIS, Msg.ONLY_IN_THIS_BORDERLINE)
    )
    there = (Msg.RESOLVED_FINDINGS, None) if is_earlier else (Msg.ONLY_IN_OTHER, Msg.ONLY_IN_OTHER_BORDERLINE)
    messages = [
        Message(code, findings=tuple(name_findings(group).values()), ecg=other.short_label)
        for codes, findings in ((here, corrected.only_here), (there, corrected.only_there))
        for code, group in zip(codes, _clear_and_borderline(findings), strict=True)
        if code and group
    ]
    if any(side.findings.unmeasurable for side in sides):
        messages.append(Message(Msg.FINDINGS_NOT_COMPARED))
    messages += _rhythm_changes(*sides, other)
    if names := _notable(corrected):
        messages.append(Message(Msg.CHANGED_MEASUREMENTS, measurements=names))
    if corrected.leads:
        messages.append(Message(Msg.CHANGED_LEADS, leads=corrected.leads))
    if p_waves := tuple(change.lead for change in report.p_waves_against(other) if change.is_large):
        messages.append(Message(Msg.CHANGED_P_WAVES, leads=p_waves))
    if messages and (report.correction.moved or other.placement.moved):
        messages.insert(0, Message(Msg.AFTER_CORRECTION))
    messages = messages or [Message(Msg.NO_CLEAR_CHANGE)]
    lost = _not_compared(corrected)
    return [*messages, Message(Msg.LEADS_NOT_COMPARED, leads=lost)] if lost else messages


def _rhythm_changes(ours: _Side, theirs: _Side, other: PriorComparison) -> list[Message]:
    """Return the sentences on P waves, flutter, pacing and bundle branch block that only one ECG has."""
    messages = []
    for one, two, p_code, code in (
        (ours, theirs, Msg.P_WAVES_ONLY_HERE, Msg.CONTEXT_ONLY_HERE),
        (theirs, ours, Msg.P_WAVES_ONLY_THERE, Msg.CONTEXT_ONLY_THERE),
    ):
        if one.measured.pr is not None and two.measured.pr is None:
            messages.append(Message(p_code, ecg=other.short_label))
        conditions = tuple(
            Message(name)
            for condition, name in _CONDITIONS.items()
            if one.findings.context.has(condition) and not two.findings.context.has(condition)
        )
        if conditions:
            messages.append(Message(code, ecg=other.short_label, conditions=conditions))
    return messages


def _clear_and_borderline(findings: Iterable[Finding]) -> tuple[list[Finding], list[Finding]]:
    clear = [finding for finding in findings if finding.strength >= _MIN_STRENGTH]
    return clear, [finding for finding in findings if finding not in clear]


def _notable(difference: Difference) -> tuple[str, ...]:
    return tuple(MEASUREMENTS[change.field][0] for change in difference.measurements if change.is_notable)


def _not_compared(difference: Difference) -> tuple[str, ...]:
    missing = np.isnan(difference.beats[0][:, 0] + difference.beats[1][:, 0])
    return tuple(lead for lead, is_missing in zip(LEADS, missing, strict=True) if is_missing)

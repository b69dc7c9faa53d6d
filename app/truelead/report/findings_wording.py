"""Choosing the sentences about ECG findings, and about what a reversal does to them."""

from collections.abc import Sequence

from truelead.ecg.leads import CHEST_LEADS, LEADS
from truelead.ecg.placement import Placement
from truelead.evidence.context import Condition, Context
from truelead.evidence.findings import (
    ELEVATIONS,
    Q_WAVES,
    ST_DEPRESSION,
    ST_ELEVATION,
    ST_PATTERN,
    ST_SHIFTS,
    T_INVERSION,
    Finding,
    Findings,
    Unmeasurable,
    is_anterior_depression,
)
from truelead.evidence.morphology_rules import Sign
from truelead.messages import Message, Msg, join_sentences
from truelead.report.report import Report
from truelead.report.summary import Impact
from truelead.signal.amplitudes import LATER

_MAX_FINDINGS = 3
_WIDESPREAD = 3  # territories
_MM_PER_MV = 10
# Findings, the most important first: those with a territory by their kind, and the others by their name.
_REGIONAL = {
    ST_ELEVATION: Msg.ST_ELEVATION,
    ST_PATTERN: Msg.BRIEF_PATTERN,
    Q_WAVES: Msg.Q_WAVES,
    ST_DEPRESSION: Msg.ST_DEPRESSION,
    T_INVERSION: Msg.T_INVERSION,
}
_AXES = {"axis/extreme": Msg.EXTREME_AXIS, "axis/right": Msg.RIGHT_AXIS, "axis/left": Msg.LEFT_AXIS}
_OTHERS = _AXES | {
    "r-progression/poor": Msg.POOR_PROGRESSION,
    "r-progression/reversed": Msg.REVERSED_PROGRESSION,
    "voltage/high": Msg.HIGH_VOLTAGE,
    "voltage/low-limb": Msg.LOW_LIMB_VOLTAGE,
    "voltage/low-chest": Msg.LOW_CHEST_VOLTAGE,
    "p-axis/unusual": Msg.ABNORMAL_P_AXIS,
}
_TERRITORIES = {
    "inferior": Msg.INFERIOR,
    "high-lateral": Msg.HIGH_LATERAL,
    "anterior": Msg.ANTERIOR,
    "lateral": Msg.LATERAL,
}
_UNMEASURED = {Unmeasurable.UNITS: Msg.UNMEASURED_UNITS, Unmeasurable.NO_J_POINT: Msg.UNMEASURED_J_POINT}
# Only the first cause of a wide QRS that applies is named.
_WIDE_CAUSES = {
    Condition.PACED: Msg.WITH_PACING,
    Condition.LBBB: Msg.WITH_LBBB,
    Condition.RBBB: Msg.WITH_RBBB,
    Condition.WIDE_QRS: Msg.WITH_WIDE_QRS,
}
_OTHER_CAUSES = {Condition.LVH: Msg.WITH_LVH, Condition.FLUTTER: Msg.WITH_FLUTTER}


def name_findings(findings: Sequence[Finding]) -> dict[str, Message]:
    """Return a phrase for each kind of finding, the most important first."""
    names = {finding.name for finding in findings}
    if f"{ST_ELEVATION}/inferior" in names:  # which includes lead III
        findings = [finding for finding in findings if finding.name != f"{ST_PATTERN}/iii"]
    phrases = {}
    for kind in _REGIONAL:
        if of_kind := [finding for finding in findings if finding.kind == kind]:
            phrases[kind] = _name_patterns(of_kind) if kind == ST_PATTERN else _name_regional(of_kind)
    return phrases | {name: Message(code) for name, code in _OTHERS.items() if name in names}


def _name_regional(findings: Sequence[Finding]) -> Message:
    """Return one phrase for findings of one kind, with the largest shift if they are ST shifts."""
    territories = tuple(Message(_TERRITORIES[finding.where]) for finding in findings)
    if len(territories) >= _WIDESPREAD and findings[0].kind in (ST_DEPRESSION, T_INVERSION):
        territories = (Message(Msg.WIDESPREAD),)
    fields = {
        "territories": territories,
        "finding": Message(_REGIONAL[findings[0].kind]),
        "leads": _list_leads({lead for finding in findings for lead in finding.leads}),
    }
    if sizes := [abs(size) for finding in findings for size in finding.sizes]:
        return Message(Msg.SIZED_FINDING, **fields, mm=_MM_PER_MV * max(sizes))
    return Message(Msg.FINDING, **fields)


def _name_patterns(findings: Sequence[Finding]) -> Message:
    first, *others = map(_name_pattern, findings)
    return Message(Msg.LIST, first=first, last=others[0]) if others else first


def _name_pattern(finding: Finding) -> Message:
    elevation, *others = (_MM_PER_MV * size for size in finding.sizes)
    code = Msg.PATTERN_III if finding.where == "iii" else Msg.PATTERN_AVR
    return Message(code, mm=elevation, depth=-min(others))


def _name_elevation(findings: Sequence[Finding]) -> Message | None:
    phrases = name_findings(findings)
    return phrases.get(ST_ELEVATION) or phrases.get(ST_PATTERN)


def _name_acute(findings: Sequence[Finding]) -> tuple[Message, ...]:
    """Return any ST elevation, with the anterior ST depression that may be its larger part."""
    if (elevation := _name_elevation(findings)) is None:
        return ()
    depression = list(filter(is_anterior_depression, findings))
    return (elevation, _name_regional(depression)) if depression else (elevation,)


def _list_leads(leads: set[str]) -> str:
    limbs = [lead for lead in LEADS[:6] if lead in leads]
    chest = [lead for lead in CHEST_LEADS if lead in leads]
    is_run = len(chest) > 2 and "".join(chest) in "".join(CHEST_LEADS)
    return ", ".join([*limbs, f"{chest[0]}–{chest[-1]}"] if is_run else limbs + chest)


def findings_sentences(report: Report) -> list[Message]:
    """Return the findings, and whether the placement explains them. ST elevation always comes first."""
    findings, summary = report.findings, report.summary
    if findings is None:
        return []
    if findings.unmeasurable:
        return [Message(_UNMEASURED[findings.unmeasurable])]
    if report.is_low_suspicion and not summary.is_overruled:
        sentences = _with_low_suspicion(findings, report.correction)
    elif not report.correction.correctable:
        sentences = _with_a_limb_lost(findings)
    elif report.correction.moved:
        sentences = _with_a_reversal(report, findings)
    elif summary.verdict == "no-reversal":
        sentences = _with_standard_placement(findings)
    else:
        sentences = _with_placement_open(findings, is_kept=summary.is_overruled)
    if summary.status == "re-record" and findings.has_elevation and Message(Msg.DO_NOT_WAIT) not in sentences:
        sentences.append(Message(Msg.DO_NOT_WAIT_FOR_REPEAT))
    disclaimer = [sentence for sentence in sentences if sentence.code is Msg.PLACEMENT_ONLY]
    stated = [sentence for sentence in sentences if sentence not in disclaimer]
    is_edited = report.review.measurements.has_edited_qrs
    return [*stated, *_qualifications(findings, stated, is_edited=is_edited), *disclaimer]


def _qualifications(findings: Findings, stated: Sequence[Message], *, is_edited: bool) -> list[Message]:
    """Return how the ST shifts in these sentences were measured, and what else can cause them."""
    context = findings.context
    sentences = []
    states_shift = any(map(_states_shift, stated))
    if states_shift and is_edited:
        sentences.append(Message(Msg.ST_AT_EDITED_MARKERS))
    if states_shift and (secondary := _secondary_shift(findings)):
        sentences.append(secondary)
    elif context.has(Condition.PACED):
        sentences.append(Message(Msg.PACED))
    if findings.if_female:
        sentences.append(Message(Msg.ELEVATION_IF_FEMALE, finding=_name_regional([findings.if_female])))
    elif states_shift or context.has(Condition.CHILD):
        sentences += limits_applied(context)
    return sentences


def _states_shift(value: object) -> bool:
    """Return True if a message gives the size of an ST shift, in any of its fields."""
    if isinstance(value, Message):
        return "mm" in value.fields or _states_shift(tuple(value.fields.values()))
    return isinstance(value, tuple) and any(map(_states_shift, value))


def _secondary_shift(findings: Findings) -> Message | None:
    context = findings.context
    wide = [code for condition, code in _WIDE_CAUSES.items() if context.has(condition)][:1]
    others = [code for condition, code in _OTHER_CAUSES.items() if context.has(condition)]
    if not (causes := tuple(map(Message, wide + others))):
        return None
    if context.uses_sgarbossa and any(finding.kind == ST_ELEVATION for finding in findings.true):
        return Message(Msg.MEETS_SGARBOSSA, causes=causes)
    is_marked = any(finding.is_marked for finding in findings.true)
    return Message(Msg.MARKED_ALTHOUGH_SECONDARY if is_marked else Msg.MAY_BE_SECONDARY, causes=causes)


def limits_applied(context: Context) -> list[Message]:
    """Return which limits were used for a child, or for a patient whose age or sex is unknown."""
    if context.has(Condition.CHILD):
        return [Message(Msg.CHILD_LIMITS)]
    if context.age is None:
        return [Message(Msg.ASSUMED_AGE if context.sex else Msg.ASSUMED_AGE_AND_SEX)]
    return [] if context.sex else [Message(Msg.ASSUMED_SEX)]


def _with_a_reversal(report: Report, findings: Findings) -> list[Message]:
    placement, summary = report.correction, report.summary
    if placement != summary.reversal or summary.hedge == "possibly":
        masks, mimics, no_change = Msg.MASKS_IF_PRESENT, Msg.MIMICS_IF_PRESENT, Msg.CHANGES_NOTHING_IF_PRESENT
    elif placement == summary.accepted:
        masks, mimics, no_change = Msg.MASKED, Msg.MIMICKED, Msg.CHANGES_NOTHING
    else:
        masks, mimics, no_change = Msg.MASKS, Msg.MIMICS, Msg.CHANGES_NOTHING
    return describe_changes(findings, placement, masks, mimics, no_change)


def describe_changes(
    findings: Findings,
    placement: Placement,
    masks: Msg = Msg.MASKS,
    mimics: Msg = Msg.MIMICS,
    no_change: Msg = Msg.CHANGES_NOTHING,
) -> list[Message]:
    """Return the most important findings that a reversal masks or mimics, in the given phrasing."""
    sentences = []
    if real := _name_acute(findings.standing):
        sentences.append(Message(Msg.ELEVATION_EITHER_WAY, finding=real))
    changes = [(kind, masks, phrase) for kind, phrase in name_findings(findings.hidden).items()]
    changes += [(kind, mimics, phrase) for kind, phrase in name_findings(findings.mimicked).items()]
    order = [*_REGIONAL, *_OTHERS]
    if any(map(is_anterior_depression, (*findings.hidden, *findings.mimicked))):
        order.insert(order.index(Q_WAVES), ST_DEPRESSION)
    changes.sort(key=lambda change: order.index(change[0]))
    by_code: dict[Msg, list[Message]] = {}
    for _, code, phrase in changes[:_MAX_FINDINGS]:
        by_code.setdefault(code, []).append(phrase)
    sentences += [
        Message(code, placement=placement, findings=tuple(phrases)) for code, phrases in by_code.items()
    ]
    if not changes and findings.axes and findings.axis_shift:
        recorded, corrected = (f"{degrees:+d}".replace("-", "−") for degrees in findings.axes)
        sentences.append(Message(Msg.AXIS_SHIFTS, recorded=recorded, corrected=corrected))
    elif not changes:
        sentences.append(Message(no_change, placement=placement))
    if lost := _name_elevation(findings.unchecked):
        sentences.append(Message(Msg.ELEVATION_UNCHECKED, finding=lost))
    return sentences


def _with_standard_placement(findings: Findings) -> list[Message]:
    named = name_findings(findings.recorded)
    if findings.has_elevation:  # nothing but other ST shifts may draw the eye from it
        shifts = tuple(phrase for kind, phrase in named.items() if kind in ST_SHIFTS)
        return [Message(Msg.NOT_EXPLAINED, findings=shifts)]
    phrases = tuple(phrase for kind, phrase in named.items() if kind in _REGIONAL | _AXES)
    stated = [Message(Msg.NOT_EXPLAINED, findings=phrases[:_MAX_FINDINGS])] if phrases else []
    return [*stated, Message(Msg.PLACEMENT_ONLY)]


def _with_placement_open(findings: Findings, *, is_kept: bool) -> list[Message]:
    """If the doctor has overruled a suspicion, whatever that reversal would have mimicked stands."""
    phrases = name_findings(findings.recorded)
    if elevation := _name_acute(findings.recorded):
        return [Message(Msg.ELEVATION_UNEXPLAINED, finding=elevation), Message(Msg.DO_NOT_WAIT)]
    if is_kept and phrases:
        return [Message(Msg.SHOWN_AS_RECORDED, findings=tuple(phrases.values())[:_MAX_FINDINGS])]
    return [Message(Msg.PLACEMENT_ONLY)]


def _with_low_suspicion(findings: Findings, placement: Placement) -> list[Message]:
    """Return the findings as they stand. So unlikely a reversal explains none, but may still mask one."""
    phrases = name_findings(findings.hidden)
    masked = tuple(phrase for kind, phrase in phrases.items() if kind in (*ELEVATIONS, Q_WAVES))
    sentences = _with_placement_open(findings, is_kept=False)
    if masked:
        place = len(sentences) - sentences.count(Message(Msg.PLACEMENT_ONLY))
        sentences.insert(place, Message(Msg.MASKS_IF_PRESENT, placement=placement, findings=masked))
    return sentences


def _with_a_limb_lost(findings: Findings) -> list[Message]:
    """Return what the intact lead shows, and what is in doubt in the others."""
    sentences = []
    true_kinds = {finding.kind for finding in findings.surviving}
    if findings.surviving:
        phrases = tuple(map(_name_in_one_lead, findings.surviving))
        sentences.append(Message(Msg.SURVIVOR_SHOWS, lead=findings.surviving[0].where, findings=phrases))
    # The other limb leads are copies of the intact one, so only the chest leads can add to it.
    in_chest = [finding for finding in findings.recorded if finding.leads[0] in CHEST_LEADS]
    if elevation := _name_elevation(in_chest if ST_ELEVATION in true_kinds else findings.recorded):
        sentences.append(Message(Msg.ELEVATION_MAY_BE_REAL, finding=elevation))
    if findings.has_elevation:
        return [*sentences, Message(Msg.DO_NOT_WAIT)]
    doubtful = [finding for finding in findings.recorded if finding not in in_chest]
    mimicked = [
        phrase for kind, phrase in name_findings(doubtful).items() if kind in _REGIONAL.keys() - true_kinds
    ]
    return [*sentences, Message(Msg.MAY_MIMIC, finding=mimicked[0]) if mimicked else Message(Msg.MAY_MASK)]


def _name_in_one_lead(finding: Finding) -> Message:
    name = Message(Msg.Q_WAVE if finding.kind == Q_WAVES else _REGIONAL[finding.kind])
    if finding.sizes:
        return Message(Msg.SHIFT_IN_ONE_LEAD, mm=_MM_PER_MV * abs(finding.sizes[0]), finding=name)
    return name


def impact(report: Report) -> Impact:
    findings, placement = report.findings, report.correction
    if findings is None:
        return Impact(str(placement))
    sentences = findings_sentences(report)
    text = "" if sentences == [Message(Msg.PLACEMENT_ONLY)] else join_sentences(sentences)
    short: Message | None = Message(Msg.ST_ELEVATION if findings.has_elevation else Msg.BRIEF_LIMB_LEADS_LOST)
    is_urgent = findings.is_urgent
    if report.is_low_suspicion:
        short = _brief_low_suspicion(findings)
        is_urgent = any(finding.is_marked for finding in (*findings.recorded, *findings.hidden))
    elif placement.correctable:
        short = _brief_impact(findings)
    return Impact(
        str(placement),
        findings.matters or "",
        findings.has_elevation,
        join_sentences([short]),
        text,
        is_urgent,
    )


def _brief_low_suspicion(findings: Findings) -> Message | None:
    if findings.unmeasurable:
        return Message(Msg.BRIEF_NOT_MEASURED)
    if _name_elevation(findings.recorded):
        return Message(Msg.ST_ELEVATION)
    is_masked = _name_elevation(findings.hidden)
    return Message(Msg.BRIEF_MAY_MASK, finding=Message(Msg.ST_ELEVATION)) if is_masked else None


def _brief_impact(findings: Findings) -> Message | None:
    if findings.unmeasurable:
        return Message(Msg.BRIEF_NOT_MEASURED)
    for kind in ELEVATIONS:
        if leads := _first_leads(kind, findings.standing):
            return Message(_REGIONAL[kind], leads=leads)
    for key, code in (_REGIONAL | _OTHERS).items():
        for verb, changed in ((Msg.BRIEF_MASKS, findings.hidden), (Msg.BRIEF_MIMICS, findings.mimicked)):
            if any(key in (finding.kind, finding.name) for finding in changed):
                return Message(verb, finding=Message(code, leads=_first_leads(key, changed)))
    if findings.axis_shift:
        return Message(Msg.BRIEF_AXIS_SHIFTS, degrees=findings.axis_shift)
    return None if findings.corrected is None else Message(Msg.BRIEF_NO_CHANGE)


def _first_leads(kind: str, findings: Sequence[Finding]) -> tuple[str, ...]:
    """Return the first lead of each finding of this kind. For an ST pattern, that is the elevated one."""
    return tuple(finding.leads[0] for finding in findings if finding.kind == kind)


def finding_waves(report: Report) -> list[Sign]:
    """Return where on the tracing the most important finding is, and any ST elevation."""
    findings, features = report.findings, report.analysis.readable
    if findings is None or features is None:
        return []
    standing = [finding for finding in findings.standing if finding.kind in _REGIONAL]
    stated = [*findings.hidden, *findings.mimicked] or standing
    if report.is_low_suspicion:
        stated = standing = [finding for finding in findings.recorded if finding.kind in ELEVATIONS]
    first = next((kind for kind in _REGIONAL if any(finding.kind == kind for finding in stated)), None)
    shown = [finding for finding in stated if first in (None, finding.kind)]
    shown += [finding for finding in standing if finding.kind in ELEVATIONS and finding not in shown]
    markers = report.markers or features.markers
    onset, offset = markers.qrs
    st_segment = offset, offset + LATER.stop
    spans = {
        **dict.fromkeys(ST_SHIFTS, st_segment),
        T_INVERSION: (
            st_segment[1],
            max(markers.t_end or (features.waves.t or markers.qrs)[1], st_segment[1] + 1),
        ),
        Q_WAVES: (onset, (onset + offset) // 2),
        "p-axis": (markers.p_onset, markers.p_offset) if markers.p_onset and markers.p_offset else None,
    }
    return [
        Sign(phrase, finding.leads, spans.get(finding.kind) or markers.qrs, True)
        for finding in shown
        for phrase in name_findings([finding]).values()
    ]

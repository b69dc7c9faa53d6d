"""HL7 annotated ECG (aECG), the FDA's XML format."""

import uuid
from datetime import datetime, timedelta
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from truelead.ecg.errors import ReadError
from truelead.ecg.leads import standard_lead
from truelead.ecg.recording import CartFilters, Patient, Recording
from truelead.formats import counts, fields, markup, notes
from truelead.formats.channels import Channel, assemble
from truelead.formats.markup import text
from truelead.formats.options import ReadOptions, millivolts_per, stated_millivolts
from truelead.formats.saving import Content
from truelead.version import VERSION

recognise = markup.has_root("AnnotatedECG")

_ACT_CODES, _MDC = "2.16.840.1.113883.5.4", "2.16.840.1.113883.6.24"
_SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6}
_SUBJECT = "componentOf/timepointEvent/componentOf/subjectAssignment"


def read(path: Path, options: ReadOptions) -> Recording:
    root = markup.parse(path)
    own = notes.from_lines(text(comment, "text") for comment in root.iter("subjectFindingComment"))
    rhythms = [each for each in root.iter("series") if text(each, "code@code") != "REPRESENTATIVE_BEAT"]
    groups = [(series, group) for series in rhythms for group in series.findall("component/sequenceSet")]
    if not groups:
        raise ReadError("not a 12-lead recording: it holds no rhythm waveform")
    series, group = max(groups, key=lambda pair: len(_lead_sequences(pair[1])))
    gap = counts.GAP_16 if own.rate else None
    channels = [_channel(sequence, options, gap) for sequence in _lead_sequences(group)]
    if len(groups) > 1 and len(channels) < 8:
        raise ReadError("its leads were not recorded at the same time")
    stamps = (
        f"{where}effectiveTime{part}@value"
        for where in (".//series/", "")
        for part in ("/low", "/center", "")
    )
    return assemble(
        channels,
        own.rate or _rate(group),
        own,
        patient=_patient(root),
        recorded_at=next(filter(None, (fields.timestamp(text(root, stamp)) for stamp in stamps)), None),
        device=text(series, ".//manufacturerModelName"),
        filters=CartFilters(*(_filter(series, kind) for kind in ("HIGH_PASS", "LOW_PASS", "NOTCH"))),
    )


def _lead_sequences(group: Element) -> list[Element]:
    return [sequence for sequence in group.iter("sequence") if standard_lead(text(sequence, "code@code"))]


def _channel(sequence: Element, options: ReadOptions, gap: int | None) -> Channel:
    lead = standard_lead(text(sequence, "code@code")) or ""
    unit = stated_millivolts(text(sequence, "value/scale@unit"), options)
    origin = float(text(sequence, "value/origin@value").replace(",", ".") or 0)
    return Channel(
        lead,
        markup.numbers(markup.required(sequence, "value/digits"), lead),
        markup.positive(f"scale for lead {lead}", text(sequence, "value/scale@value")) * unit,
        origin * (millivolts_per(text(sequence, "value/origin@unit")) or unit),
        gap,
    )


def _rate(group: Element) -> float:
    step = markup.positive("sampling interval", text(group, ".//increment@value"))
    unit = text(group, ".//increment@unit")
    if unit.lower() not in _SECONDS:
        raise ReadError(f"its sampling interval is in {unit!r}, which is no unit of time")
    return round(1 / (step * _SECONDS[unit.lower()]), 6)


def _patient(root: Element) -> Patient:
    person = ".//subjectDemographicPerson"
    name = fields.full_name(text(root, f"{person}/name/family"), text(root, f"{person}/name/given"))
    ages = [each for each in root.iter("relatedObservation") if text(each, "code@code") == "21612-7"]
    return Patient(
        text(root, ".//trialSubject/id@extension"),
        name or fields.full_name(text(root, f"{person}/name"), ""),
        fields.day(fields.timestamp(text(root, f"{person}/birthTime@value"))),
        fields.age(text(ages[0], "value@value"), text(ages[0], "value@unit")) if ages else None,
        fields.sex(text(root, f"{person}/administrativeGenderCode@code")),
    )


def _filter(series: Element, kind: str) -> float | None:
    for setting in series.findall("controlVariable/controlVariable"):
        if text(setting, "code@code").endswith(f"FILTER_{kind}"):
            for part in setting.iter("controlVariable"):
                if text(part, "code@code").endswith("FREQ"):
                    return fields.number(text(part, "value@value"))
    return None


def write(recording: Recording, path: Path) -> dict[Path, Content]:
    root = Element("AnnotatedECG", xmlns="urn:hl7-org:v3")
    root.set("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance")
    _add(root, "id", root=str(uuid.uuid4()))
    _add(root, "code", code="93000", codeSystem="2.16.840.1.113883.6.12", codeSystemName="CPT-4")
    _add_time(root, recording)
    _add_subject(_add(root, _SUBJECT), recording.patient)
    for line in notes.to_lines(recording):
        _add(root, "pertainsTo/subjectFindingComment/text").text = line
    series = _add(root, "component/series")
    _add(series, "id", root=str(uuid.uuid4()))
    _add(series, "code", code="RHYTHM", codeSystem=_ACT_CODES)
    _add_time(series, recording)
    device = _add(series, "author/seriesAuthor/manufacturedSeriesDevice")
    _add(device, "manufacturerModelName").text = fields.text(recording.device)
    _add(device, "softwareName").text = f"TrueLead {VERSION}"
    _add_sequences(_add(series, "component/sequenceSet"), recording)
    indent(root)
    return {path: tostring(root, "utf-8", xml_declaration=True)}


def _add(parent: Element, path: str, /, **attributes: str) -> Element:
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.attrib.update(attributes)
    return parent


def _stamp(when: datetime) -> str:
    return f"{when:%Y%m%d%H%M%S}.{when.microsecond // 1000:03}"


def _add_time(parent: Element, recording: Recording) -> None:
    span = _add(parent, "effectiveTime")
    if recording.recorded_at is None:
        span.set("nullFlavor", "UNK")
        return
    _add(span, "low", value=_stamp(recording.recorded_at))
    _add(span, "high", value=_stamp(recording.recorded_at + timedelta(seconds=recording.duration)))


def _add_subject(assignment: Element, patient: Patient) -> None:
    subject = _add(assignment, "subject/trialSubject")
    _add(subject, "id", **({"extension": fields.text(patient.id)} if patient.id else {"nullFlavor": "UNK"}))
    person = _add(subject, "subjectDemographicPerson")
    if patient.name:
        _add(person, "name").text = fields.text(patient.name)
    if patient.sex:
        _add(person, "administrativeGenderCode", code=patient.sex, codeSystem="2.16.840.1.113883.5.1")
    if patient.birth_date:
        _add(person, "birthTime", value=f"{patient.birth_date:%Y%m%d}")
    _add(assignment, "componentOf/clinicalTrial/id", nullFlavor="NA")


def _add_sequences(group: Element, recording: Recording) -> None:
    def sequence(code: str, system: str, kind: str) -> Element:
        element = _add(group, "component/sequence")
        _add(element, "code", code=code, codeSystem=system)
        return _add(element, "value", **{"xsi:type": kind})

    if recording.recorded_at:
        time = sequence("TIME_ABSOLUTE", _ACT_CODES, "GLIST_TS")
        _add(time, "head", value=_stamp(recording.recorded_at))
    else:
        time = sequence("TIME_RELATIVE", _ACT_CODES, "GLIST_PQ")
        _add(time, "head", value="0", unit="s")
    _add(time, "increment", value=f"{1 / recording.rate:.12g}", unit="s")
    for lead in counts.measured(recording):
        values = sequence(f"MDC_ECG_LEAD_{lead.lead.upper()}", _MDC, "SLIST_PQ")
        _add(values, "origin", value="0", unit="uV")
        _add(values, "scale", value=f"{1000 * lead.step:.12g}", unit="uV")
        _add(values, "digits").text = " ".join(map(str, lead.counts.tolist()))

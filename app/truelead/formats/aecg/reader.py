"""Reading aECG."""

from pathlib import Path
from xml.etree.ElementTree import Element

from truelead.ecg.errors import ReadError
from truelead.ecg.leads import standard_lead
from truelead.ecg.recording import CartFilters, Patient, Recording, enough_leads
from truelead.formats.common import counts, fields, markup, notes
from truelead.formats.common.channels import Channel, assemble
from truelead.formats.common.markup import text
from truelead.formats.common.notes import Notes
from truelead.formats.common.options import ReadOptions, millivolts_per, one_of, stated_millivolts
from truelead.formats.common.precedence import Header, with_notes

recognise = markup.has_root("AnnotatedECG")

_SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6}


def read(path: Path, options: ReadOptions) -> Recording:
    root = markup.parse(path)
    rhythms = [each for each in root.iter("series") if text(each, "code@code") != "REPRESENTATIVE_BEAT"]
    groups = [(series, group) for series in rhythms for group in series.findall("component/sequenceSet")]
    if not groups:
        raise ReadError("not a 12-lead recording: it holds no rhythm waveform")
    own = notes.from_lines(text(comment, "text") for comment in root.iter("subjectFindingComment"))
    whole = [pair for pair in groups if enough_leads([*map(_lead, _lead_sequences(pair[1])), *own.missing])]
    if len(groups) > 1 and not whole:
        raise ReadError("its leads were not recorded at the same time")
    return one_of(whole or groups, options, lambda pair: _recording(root, *pair, own, options))


def _recording(root: Element, series: Element, group: Element, own: Notes, options: ReadOptions) -> Recording:
    gap = counts.GAP_16 if own.rate else None
    stamps = (
        text(holder, f"effectiveTime{part}@value")
        for holder in (series, root)
        for part in ("/low", "/center", "")
    )
    recording = assemble(
        [_channel(sequence, options, gap) for sequence in _lead_sequences(group)],
        _rate(group),
        own.missing,
        patient=_patient(root),
        recorded_at=next(filter(None, map(fields.timestamp, stamps)), None),
        device=text(series, ".//manufacturerModelName"),
        filters=CartFilters(*(_filter(series, kind) for kind in ("HIGH_PASS", "LOW_PASS", "NOTCH"))),
    )
    return with_notes(recording, own, Header())


def _lead(sequence: Element) -> str:
    return standard_lead(text(sequence, "code@code")) or ""


def _lead_sequences(group: Element) -> list[Element]:
    return [sequence for sequence in group.iter("sequence") if _lead(sequence)]


def _channel(sequence: Element, options: ReadOptions, gap: int | None) -> Channel:
    lead = _lead(sequence)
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

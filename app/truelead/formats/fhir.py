"""HL7 FHIR in JSON: Observations with SampledData, alone or in a Bundle."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from truelead.ecg.errors import NotAnEcgError, ReadError
from truelead.ecg.leads import standard_lead
from truelead.ecg.recording import Patient, Recording, enough_leads
from truelead.formats.common import fields
from truelead.formats.common.channels import LEAD_CODES, Channel, assemble, common_rate
from truelead.formats.common.decoding import decode
from truelead.formats.common.options import ReadOptions, one_of, stated_millivolts

Resource = dict[str, Any]

_MDC_POTENTIAL, _MDC_LEAD = 131328, 131072  # a lead's code is one of these plus its number
_MILLISECONDS = {"s": 1000.0, "ms": 1.0, "us": 1e-3}
_NO_VALUE = re.compile(r"\b[ELU]\b")  # an error, or beyond the lower or upper limit


def recognise(head: bytes) -> bool:
    start = decode(head, whole=False).lstrip()
    return start.startswith(("{", "[")) and ('"resourceType"' in start or '"valueSampledData"' in start)


def read(path: Path, options: ReadOptions) -> Recording:
    resources = dict(_resources(json.loads(decode(path.read_bytes()))))
    observations = {id(each): each for each in resources.values() if _sampled(each)}.values()
    if not observations:
        raise NotAnEcgError("this FHIR resource holds no sampled data")
    # Some servers give each lead an Observation of its own.
    records: dict[object, list[Resource]] = defaultdict(list)
    for each in observations:
        whole = enough_leads([lead for lead, _ in _sampled(each)])
        records[id(each) if whole else (json.dumps(each.get("subject")), _time(each))].append(each)
    with_leads = [
        group for group in records.values() if any(lead for each in group for lead, _ in _sampled(each))
    ]
    return one_of(with_leads or [[]], options, lambda group: _recording(group, resources, options))


def _resources(node: Any, *names: str) -> Iterator[tuple[str, Resource]]:
    """Every resource, under each name by which it may be referred to."""
    if isinstance(node, list):
        for each in node:
            yield from _resources(each)
    elif "resource" in node:
        yield from _resources(node["resource"], node.get("fullUrl", ""))
    else:
        named = [f"{node.get('resourceType')}/{node['id']}"] if "id" in node else []
        yield from ((name, node) for name in (*names, *named, str(id(node))) if name)
        yield from _resources(node.get("entry", []))


def _sampled(observation: Resource) -> list[tuple[str, Resource]]:
    parts = [observation, *observation.get("component", [])]
    return [
        (_lead(part.get("code", {})), part["valueSampledData"])
        for part in parts
        if "valueSampledData" in part
    ]


def _lead(concept: Resource) -> str:
    codings = concept.get("coding", [])
    for code in (int(each["code"]) for each in codings if str(each.get("code")).isdigit()):
        if _MDC_LEAD < code < _MDC_POTENTIAL + 256 and code != _MDC_POTENTIAL:
            return LEAD_CODES.get(code % 256, "")
    names = [
        *(str(each.get(key)) for each in codings for key in ("display", "code")),
        str(concept.get("text")),
    ]
    return next(filter(None, (standard_lead(name.removeprefix("MDC_ECG_ELEC_POTL_")) for name in names)), "")


def _time(observation: Resource) -> str:
    times = (observation.get(key) for key in ("effectiveDateTime", "effectiveInstant"))
    return str(next(filter(None, times), observation.get("effectivePeriod", {}).get("start", "")))


def _recording(group: list[Resource], resources: dict[str, Resource], options: ReadOptions) -> Recording:
    leads = [(lead, data) for observation in group for lead, data in _sampled(observation) if lead]
    first = group[0] if group else {}
    contained = {f"#{each.get('id')}": each for each in first.get("contained", [])}
    return assemble(
        [_channel(lead, data, options) for lead, data in leads],
        common_rate(_rate(data) for _, data in leads),
        patient=_patient(first.get("subject", {}), resources | contained),
        recorded_at=fields.timestamp(_time(first)),
        device=fields.text(first.get("device", {}).get("display")),
    )


def _channel(lead: str, data: Resource, options: ReadOptions) -> Channel:
    if int(data.get("dimensions") or 1) != 1:
        raise ReadError(f"lead {lead} has {data['dimensions']} dimensions, where a lead has one")
    origin = data.get("origin", {})
    unit = stated_millivolts(origin.get("code") or origin.get("unit", ""), options)
    listed = _NO_VALUE.sub("nan", data.get("data", ""))
    scale, offset = unit * float(data.get("factor") or 1), unit * float(origin.get("value") or 0)
    return Channel(lead, np.array(listed.split(), float), scale, offset, counted="." not in listed)


def _rate(data: Resource) -> float:
    """Release 4 has `period` in milliseconds; release 5 has `interval` with a unit."""
    step = fields.number(data.get("period") or data.get("interval"))
    if step is None or data.get("intervalUnit", "ms") not in _MILLISECONDS:
        raise ReadError("it states no sampling interval")
    return round(1000 / (step * _MILLISECONDS[data.get("intervalUnit", "ms")]), 6)


def _patient(subject: Resource, resources: dict[str, Resource]) -> Patient:
    reference = subject.get("reference", "")
    person = resources.get(reference) or resources.get("/".join(reference.split("/")[-2:]), {})
    name, identifier = ((person.get(key) or [{}])[0] for key in ("name", "identifier"))
    logical_id = re.search(r"Patient/([^/]+)", reference)
    return Patient(
        fields.text(
            (identifier or subject.get("identifier", {})).get("value") or (logical_id and logical_id[1])
        ),
        fields.full_name(name.get("family"), " ".join(name.get("given", [])))
        or fields.text(name.get("text") or subject.get("display")),
        fields.day(fields.timestamp(person.get("birthDate"))),
        sex=fields.sex(person.get("gender")),
    )

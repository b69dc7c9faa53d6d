"""Reading EDF, EDF+ and BDF."""

import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from truelead.ecg.errors import ReadError
from truelead.ecg.leads import standard_lead
from truelead.ecg.recording import CartFilters, Patient, Recording
from truelead.formats.common import fields, limits, notes
from truelead.formats.common.channels import Channel, assemble
from truelead.formats.common.options import ReadOptions, stated_millivolts

if TYPE_CHECKING:
    import edfio

_BDF = b"\xffBIOSEMI"
_FIELD = 8  # characters in a numeric header field


def recognise(head: bytes) -> bool:
    return head.startswith(_BDF) or (head.startswith(b"0       ") and head[252:256].strip().isdigit())


def read(path: Path, options: ReadOptions) -> Recording:
    import edfio

    raw = path.read_bytes()
    _check_size(raw)
    file = (edfio.read_bdf if raw.startswith(_BDF) else edfio.read_edf)(raw, header_encoding="latin-1")
    if file.reserved.endswith("+D") and not file.is_continuous:
        raise ReadError("discontinuous EDF+ recordings are not read")
    own = notes.from_lines(annotation.text for annotation in file.annotations)
    signals = [signal for signal in file.signals if standard_lead(signal.label)]
    if len({signal.sampling_frequency for signal in signals}) > 1:
        raise ReadError("its leads are sampled at different rates")
    channels = []
    for signal in signals:
        unit = stated_millivolts(signal.physical_dimension.replace("Â", ""), options)
        scale = (signal.physical_max - signal.physical_min) / (signal.digital_max - signal.digital_min)
        offset = signal.physical_max - scale * signal.digital_max
        gap = signal.digital_min if own.rate else None
        channels.append(Channel(signal.label, signal.digital, scale * unit, round(offset, 9) * unit, gap))
    rate, settings = (signals[0].sampling_frequency, signals[0].prefiltering) if signals else (0.0, "")
    corners = (re.search(rf"\b{key}:\s*([\d.]+)", settings) for key in ("HP", "LP", "N"))
    filters = CartFilters(*(fields.number(found and found[1]) for found in corners))
    return assemble(channels, own.rate or round(rate, 6), own, filters=filters, **_details(file))


def _check_size(raw: bytes) -> None:
    """The library would read a truncated file with only a warning."""
    limits.check_holds("its header", 256, len(raw))
    width, records = int(raw[252:256]), int(raw[236:244])
    limits.check_holds("its header", 256 * (1 + width), len(raw))
    sizes = raw[256 + 216 * width :][: _FIELD * width]
    samples = sum(int(sizes[start : start + _FIELD]) for start in range(0, len(sizes), _FIELD))
    claimed = max(records, 1) * samples * (3 if raw.startswith(_BDF) else 2)
    limits.check_holds("its signal", claimed, len(raw) - 256 * (1 + width))


def _details(file: "edfio.Edf | edfio.Bdf") -> dict[str, Any]:
    def known(subfield: str) -> str:
        return "" if subfield == "X" else fields.text(subfield.replace("_", " "))

    details: dict[str, Any] = {"patient": Patient(known(file.local_patient_identification))}
    with suppress(ValueError):  # anonymised files have no date
        details["recorded_at"] = file.startdatetime
    if "+" in file.reserved:
        person, born = file.patient, None
        with suppress(ValueError):
            born = person.birthdate
        details["patient"] = Patient(known(person.code), known(person.name), born, sex=fields.sex(person.sex))
        details["device"] = known(file.recording.equipment_code)
    return details

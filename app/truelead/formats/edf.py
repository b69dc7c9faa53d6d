"""EDF, EDF+ and BDF; EDF+ is written."""

import io
import math
import re
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from truelead.ecg.errors import ReadError
from truelead.ecg.leads import LEADS, standard_lead
from truelead.ecg.recording import CartFilters, Patient, Recording
from truelead.formats import counts, fields, limits, notes
from truelead.formats.channels import Channel, assemble
from truelead.formats.options import ReadOptions, stated_millivolts
from truelead.formats.saving import Content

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


def write(recording: Recording, path: Path) -> dict[Path, Content]:
    import edfio

    samples, seconds = _data_record(recording)
    patient, when = recording.patient, recording.recorded_at
    dated = when is not None and 1985 <= when.year <= 2084  # all that the header can hold
    lines = notes.to_lines(recording)
    file = edfio.Edf(
        [_signal(lead, recording, samples / seconds) for lead in counts.measured(recording)],
        patient=edfio.Patient(
            code=_subfield(patient.id),
            sex="F" if patient.sex == "F" else "M" if patient.sex == "M" else "X",
            birthdate=patient.birth_date,
            name=_subfield(patient.name),
        ),
        recording=edfio.Recording(
            startdate=when.date() if when and dated else None, equipment_code=_subfield(recording.device)
        ),
        starttime=when.time().replace(microsecond=0) if when and dated else None,
        data_record_duration=seconds,
        # Rising onsets keep the lines in order.
        annotations=[edfio.EdfAnnotation(number / 100, None, line) for number, line in enumerate(lines)],
    )
    buffer = io.BytesIO()
    file.write(buffer)
    return {path: re.sub(rb"\+(\d+\.\d{8,})(?=\x14\x14)", _exact_onset, buffer.getvalue())}


def _exact_onset(found: re.Match[bytes]) -> bytes:
    """The library writes 7 x 0.714 as 4.997999999999999, which strict readers take for a gap."""
    return f"+{float(found[1]):.7f}".ljust(len(found[0]), "0").encode()


def _data_record(recording: Recording) -> tuple[int, float]:
    """Samples and seconds of a data record that divides the recording, so that nothing is padded."""
    length, rate = recording.length, recording.rate
    small = [size for size in range(1, math.isqrt(length) + 1) if length % size == 0]

    def seconds(size: int) -> float:
        return float(f"{size / rate:.{_FIELD}f}"[:_FIELD])

    def fault(size: int) -> tuple[float, float]:
        return round(abs(seconds(size) * rate / size - 1), 12), abs(math.log(size / rate))

    best = min([*small, *(length // size for size in small)], key=fault)
    return best, seconds(best)


def _signal(lead: counts.CountedLead, recording: Recording, rate: float) -> "edfio.EdfSignal":
    """The range is cut to whole microvolts, since its fields have only eight characters."""
    import edfio

    samples = recording.signals[LEADS.index(lead.lead)]
    limits_in_counts = np.arange(int(np.nanmax(np.abs(samples)) / lead.step) + 2, counts.MOST_16 + 1)
    microvolts = limits_in_counts * lead.step * 1000
    exact = limits_in_counts[(np.abs(microvolts - np.rint(microvolts)) < 1e-6) & (microvolts < 1e7)]
    limit = int(exact[-1]) if exact.size else counts.MOST_16
    span = round(limit * lead.step * 1000) if exact.size else math.ceil((limit + 2) * lead.step * 1000)
    corners = zip(("HP", "LP", "N"), vars(recording.filters).values(), strict=True)
    return edfio.EdfSignal.from_digital(
        counts.to_counts(samples, span / limit / 1000, limit - 1).astype(np.int16),
        rate,
        label=f"ECG {lead.lead}",
        physical_dimension="uV",
        physical_range=(-span, span),
        digital_range=(-limit, limit),
        prefiltering=" ".join(f"{key}:{hertz:g}Hz" for key, hertz in corners if hertz),
    )


def _subfield(text: str) -> str:
    """EDF+ headers are ASCII without spaces; the notes keep the true spelling."""
    plain = unicodedata.normalize("NFKD", fields.text(text)).encode("ascii", "ignore").decode()
    return plain.strip().replace(" ", "_")[:30] or "X"

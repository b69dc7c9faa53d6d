"""Writing EDF+."""

import io
import math
import re
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from truelead.ecg.leads import LEADS
from truelead.ecg.recording import Recording
from truelead.formats.common import counts, fields, notes
from truelead.formats.common.saving import Content

if TYPE_CHECKING:
    import edfio

_FIELD = 8  # characters in a numeric header field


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

"""Reading DICOM waveforms of any SOP class."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from truelead.ecg.errors import NotAnEcgError, ReadError
from truelead.ecg.leads import standard_lead
from truelead.ecg.recording import CartFilters, Patient, Recording
from truelead.formats.common import fields, limits, notes
from truelead.formats.common.channels import LEAD_CODES, Channel, assemble
from truelead.formats.common.options import ReadOptions, stated_millivolts
from truelead.formats.common.precedence import Header, with_notes

if TYPE_CHECKING:
    from pydicom import Dataset

# What an export keeps, so that an archive files it with its source.
STUDY_KEYWORDS = (
    "PatientName",
    "IssuerOfPatientID",
    "StudyInstanceUID",
    "StudyDate",
    "StudyTime",
    "StudyID",
    "StudyDescription",
    "AccessionNumber",
    "ReferringPhysicianName",
)
FILTER_KEYWORDS = ("FilterLowFrequency", "FilterHighFrequency", "NotchFilterFrequency")  # as in CartFilters
LONGEST_TEXT = 64
_KEPT = (*STUDY_KEYWORDS, "PatientID", "SOPClassUID", "SOPInstanceUID")
_SAMPLE_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}


def recognise(head: bytes) -> bool:
    without_preamble = head[:2] in (b"\x02\0", b"\x08\0") and b"1.2.840.10008." in head[:512]
    return head[128:132] == b"DICM" or without_preamble


def can_hold_id(code: str) -> bool:
    """An ID is written whole or not at all, since a part of one may be another patient's."""
    return len(code) <= LONGEST_TEXT and "\\" not in code


def read(path: Path, options: ReadOptions) -> Recording:
    import pydicom

    dataset = pydicom.dcmread(path, force=True, stop_before_pixels=True)
    if not dataset.get("WaveformSequence"):
        raise _why_no_waveform(dataset)
    annotations = dataset.get("WaveformAnnotationSequence", [])
    own = notes.from_lines(str(each.get("UnformattedTextValue", "")) for each in annotations)
    groups = _rhythm_groups(dataset)
    order = ">" if dataset.original_encoding[1] is False else "<"
    first = groups[0].ChannelDefinitionSequence[0]
    recording = assemble(
        [channel for group in groups for channel in _channels(group, order, options)],
        float(groups[0].SamplingFrequency),
        own.missing,
        filters=CartFilters(*(fields.number(first.get(keyword)) for keyword in FILTER_KEYWORDS)),
        **_details(dataset, ours=bool(own.rate)),
    )
    return with_notes(recording, own, Header(spelling=_as_first_written))


def _why_no_waveform(dataset: "Dataset") -> ReadError:
    kind = str(dataset.get("SOPClassUID") or dataset.file_meta.get("MediaStorageSOPClassUID") or "")
    if ".5.1.4.1.1.9." in kind or not kind:
        return ReadError("it is truncated before its waveform")
    if "EncapsulatedDocument" in dataset:
        return ReadError("this DICOM object holds a document, not a waveform")
    if _text(dataset, "Modality") == "ECG":
        return ReadError("this DICOM ECG holds a picture or a report, not a waveform")
    return NotAnEcgError("this DICOM object holds no waveform")


def _details(dataset: "Dataset", *, ours: bool = False) -> dict[str, Any]:
    age, acquired = _text(dataset, "PatientAge"), _text(dataset, "AcquisitionDateTime")
    studied, written = (
        _text(dataset, f"{of}Date") + _text(dataset, f"{of}Time") for of in ("Study", "Content")
    )
    if ours and not studied and acquired == written:
        acquired = ""  # the time of export, standing in a field that must be filled
    return {
        "patient": Patient(
            _text(dataset, "PatientID"),
            person_name(_text(dataset, "PatientName")),
            fields.day(fields.timestamp(_text(dataset, "PatientBirthDate"))),
            fields.age(age[:-1], age[-1:]),
            fields.sex(_text(dataset, "PatientSex")),
        ),
        "recorded_at": fields.timestamp(acquired) or fields.timestamp(studied),
        "device": _text(dataset, "ManufacturerModelName") or ("" if ours else _text(dataset, "Manufacturer")),
        "dicom": {keyword: _text(dataset, keyword) for keyword in _KEPT},
    }


def person_name(stored: str) -> str:
    """From the first of the alphabetic, ideographic and phonetic groups that is filled."""
    names = (fields.full_name(*f"{group}^".split("^")[:2]) for group in stored.split("="))
    return next(filter(None, names), "")


def _as_first_written(text: str) -> str:
    """What the first release, whose notes also named the patient, put into the header."""
    room = LONGEST_TEXT + (", " in text)  # a name's comma and space became one caret
    return text.replace("\\", "/").encode()[:room].decode(errors="ignore").strip()


def _text(dataset: "Dataset", keyword: str) -> str:
    return fields.text(str(dataset.get(keyword) or ""))


def _rhythm_groups(dataset: "Dataset") -> list["Dataset"]:
    """The longest simultaneous recording of the leads. Labels cannot be trusted to mark the median beat."""
    together: dict[tuple[float, float, int], list[Dataset]] = {}
    for group in dataset.WaveformSequence:
        start = float(group.get("MultiplexGroupTimeOffset") or 0)
        key = start, float(group.SamplingFrequency), int(group.NumberOfWaveformSamples)
        if not _leads([group]) & _leads(together.get(key, [])):
            together.setdefault(key, []).append(group)
    best = max(together, key=lambda key: (len(_leads(together[key])) >= 8, key[2] / key[1]))
    if len(_leads(together[best])) < 8 <= len(_leads(list(dataset.WaveformSequence))):
        raise ReadError("its leads were not recorded at the same time")
    return together[best]


def _leads(groups: list["Dataset"]) -> set[str]:
    return {_lead(channel) for group in groups for channel in group.ChannelDefinitionSequence} - {""}


def _lead(channel: "Dataset") -> str:
    for source in channel.get("ChannelSourceSequence", [])[:1]:
        code = re.fullmatch(r"(?:2:|5\.6\.3-9-)(\d+)", _text(source, "CodeValue"))
        if code and int(code[1]):
            return LEAD_CODES.get(int(code[1]), "")
        if lead := standard_lead(_text(source, "CodeMeaning")):
            return lead
    return standard_lead(_text(channel, "ChannelLabel")) or ""


def _channels(group: "Dataset", order: str, options: ReadOptions) -> list[Channel]:
    kind = group.WaveformSampleInterpretation
    if kind not in _SAMPLE_TYPES:
        raise ReadError(f"DICOM samples of kind {kind} are not read")
    sample = np.dtype(order + _SAMPLE_TYPES[kind])
    length, width = int(group.NumberOfWaveformSamples), int(group.NumberOfWaveformChannels)
    raw = group.get("WaveformData") or b""
    limits.check_holds("its waveform", length * width * sample.itemsize, len(raw))
    rows = np.frombuffer(raw, sample, length * width).reshape(length, width).T
    padding = group.get("WaveformPaddingValue")
    # Some writers name zero as the padding value, although it is an ordinary sample in their data.
    gap = (int(np.frombuffer(padding, sample, 1)[0]) or None) if padding else None
    channels = []
    for definition, row in zip(group.ChannelDefinitionSequence, rows, strict=True):
        if not (lead := _lead(definition)):
            continue
        bits = int(definition.get("WaveformBitsStored") or 8 * sample.itemsize)
        if sample.kind == "i" and bits < 8 * sample.itemsize and row.min() >= 0 and row.max() < 2**bits:
            row = np.where(row >= 2 ** (bits - 1), row.astype(int) - 2**bits, row)  # sign not extended
        units = definition.get("ChannelSensitivityUnitsSequence") or []
        unit = stated_millivolts(_text(units[0], "CodeValue") if units else "", options)
        sensitivity, correction = (
            float(definition.get(key) or 1)
            for key in ("ChannelSensitivity", "ChannelSensitivityCorrectionFactor")
        )
        baseline = float(definition.get("ChannelBaseline") or 0)
        channels.append(Channel(lead, row, sensitivity * correction * unit, baseline * unit, gap))
    return channels

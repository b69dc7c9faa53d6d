"""Reading a WFDB record.

The header is parsed here, so that it is checked before any file that it names is opened.
Format 16 is read directly, which is several times faster; other formats go to the wfdb library.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from truelead.ecg.errors import ReadError
from truelead.ecg.leads import standard_lead
from truelead.ecg.recording import Patient, Recording, require_twelve_leads
from truelead.formats.common import fields, limits, notes
from truelead.formats.common.channels import Channel, assemble
from truelead.formats.common.decoding import decode
from truelead.formats.common.options import ReadOptions, stated_millivolts

_RECORD = re.compile(r"(\S+)\s+(\d+)(?:\s+([\d.eE+]+)\S*(?:\s+(\d+)(?:\s+(\S+)(?:\s+(\S+))?)?)?)?\s*$")
_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([-+\d.eE]+)(?:\((-?\d+)\))?(?:/(\S*))?")
_BITS = {16: 16, 61: 16, 160: 16, 80: 8, 212: 12, 24: 24, 32: 32, 310: 10, 311: 10, 508: 8, 516: 16, 524: 24}
_COMPRESSED = (508, 516, 524)
_DEFAULT_GAIN, _DEFAULT_RATE = 200.0, 250.0  # the format's own defaults


@dataclass(frozen=True)
class _Signal:
    file: str
    format: int
    per_frame: int
    skew: int
    start: int
    gain: float
    baseline: int
    units: str
    label: str


def recognise(head: bytes) -> bool:
    lines = _split(decode(head, whole=False))[0]
    if len(lines) < 2 or not _RECORD.match(lines[0]) or not re.search(r"[A-Za-z~]", lines[1].split()[0]):
        return False
    return len(lines[1].split()) > 1 and bool(_FORMAT.fullmatch(lines[1].split()[1]))


def header_of(path: Path) -> Path | None:
    """The header beside a signal file, if it names that file."""
    header = path.with_suffix(".hea")
    return header if header != path and path.name in signal_files(header) else None


def signal_files(header: Path) -> set[str]:
    try:
        with header.open("rb") as file:
            return {line.split()[0] for line in _split(decode(file.read(65536), whole=False))[0][1:]}
    except OSError:
        return set()


def read(path: Path, options: ReadOptions) -> Recording:
    lines, comments = _split(decode(path.read_bytes()))
    record = _RECORD.match(lines[0]) if lines else None
    if not record:
        raise ReadError("its first line is not a WFDB record line")
    if "/" in record[1]:
        raise ReadError("multi-segment WFDB records are not read; open one of its segments")
    signals = [_signal(line) for line in lines[1 : 1 + int(record[2])]]
    if len(signals) < int(record[2]):
        raise ReadError(f"the header is truncated: it describes {len(signals)} of {record[2]} signals")
    wanted = [number for number, signal in enumerate(signals) if standard_lead(signal.label)]
    require_twelve_leads([standard_lead(signal.label) or "" for signal in signals])
    if len({signals[number].per_frame for number in wanted}) > 1:
        raise ReadError("its leads are sampled at different rates")

    stored = _stored_counts(path, signals, wanted, int(record[4] or 0))
    channels = []
    for number in wanted:
        signal = signals[number]
        scale = stated_millivolts(signal.units, options) / (signal.gain or _DEFAULT_GAIN)
        gap = -(2 ** (_BITS[signal.format] - 1))
        channels.append(Channel(signal.label, stored[number], scale, -signal.baseline * scale, gap))
    uncalibrated = any(not signals[number].gain for number in wanted)
    return assemble(
        channels,
        float(record[3] or _DEFAULT_RATE) * signals[wanted[0]].per_frame,
        notes.from_lines(comments),
        files=(path, *(path.with_name(name) for name in dict.fromkeys(signal.file for signal in signals))),
        warnings=("The header gives no gain, so amplitudes are not calibrated.",) if uncalibrated else (),
        **_details(comments, record[6], record[5]),
    )


def _split(header: str) -> tuple[list[str], list[str]]:
    lines = [line.strip(" \t\x1a") for line in header.splitlines()]
    comments = [line[1:].strip() for line in lines if line.startswith("#")]
    return [line for line in lines if line.strip() and not line.startswith("#")], comments


def _signal(line: str) -> _Signal:
    name, layout, scale, _, zero, _, _, _, label = [*line.split(None, 8), *[""] * 8][:9]
    stored, gain = _FORMAT.fullmatch(layout), _GAIN.fullmatch(scale or "0")
    if not stored or not gain:
        raise ReadError(f"the header line {line[:60]!r} is not a WFDB signal line")
    if re.search(r"[/\\:]", name) or name in (".", "..", "-"):
        raise ReadError(f"the header names {name!r}, which is outside its folder")
    return _Signal(
        name,
        int(stored[1]),
        max(1, int(stored[2] or 1)),
        int(stored[3] or 0),
        int(stored[4] or 0),
        float(gain[1]),
        int(gain[2] or zero or 0),
        gain[3] or "mV",
        label,
    )


def _stored_counts(path: Path, signals: list[_Signal], wanted: list[int], length: int) -> dict[int, Any]:
    groups = {
        name: [number for number, signal in enumerate(signals) if signal.file == name]
        for name in dict.fromkeys(signals[number].file for number in wanted)
    }
    for name, numbers in groups.items():
        length = _checked_length(path.with_name(name), [signals[number] for number in numbers], length)
    used = [signals[number] for numbers in groups.values() for number in numbers]
    if any((signal.format, signal.per_frame, signal.skew) != (16, 1, 0) for signal in used):
        import wfdb

        record = wfdb.rdrecord(
            str(path.resolve().with_suffix("")), channels=wanted, physical=False, smooth_frames=False
        )
        return dict(zip(wanted, record.e_d_signal, strict=True))
    stored: dict[int, Any] = {}
    for name, numbers in groups.items():
        frames = np.fromfile(
            path.with_name(name), "<i2", length * len(numbers), offset=signals[numbers[0]].start
        )
        stored |= zip(numbers, frames.reshape(length, len(numbers)).T, strict=True)
    return stored


def _checked_length(file: Path, signals: list[_Signal], length: int) -> int:
    """The record's length, once the file is known to hold it. A header may leave it out."""
    first = signals[0]
    if not file.is_file():
        raise ReadError(f"its signal file {file.name} is missing")
    if first.format not in _BITS:
        raise ReadError(f"WFDB signal format {first.format} is not read")
    bits = 32 / 3 if first.format in (310, 311) else _BITS[first.format]
    frame_bytes = bits / 8 * sum(signal.per_frame for signal in signals)
    held = file.stat().st_size - first.start
    length = length or int(held / frame_bytes)
    if first.format not in _COMPRESSED:
        limits.check_holds(f"its signal file {file.name}", int(length * frame_bytes), held)
    limits.check_length(max(length * signal.per_frame + signal.skew for signal in signals))
    return length


def _details(comments: list[str], date: str | None, time: str | None) -> dict[str, Any]:
    def comment(key: str) -> str:
        found = re.search(rf"(?im)(?:^|<){key}>?:[ \t]*(\S+)", "\n".join(comments))
        return found[1] if found else ""

    patient = Patient(comment("subject_id"), age=fields.age(comment("age")), sex=fields.sex(comment("sex")))
    day = (date or comment("ECG date")).split("/")[::-1]
    clock = (time or "").split(".")[0].split(":") if date else []
    return {"patient": patient, "recorded_at": fields.moment(*day, *clock) if len(day) == 3 else None}

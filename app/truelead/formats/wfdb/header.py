"""A .hea file. It is parsed here, so that it is checked before any file that it names is opened."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePosixPath

from truelead.ecg.errors import ReadError
from truelead.formats.common import fields
from truelead.formats.common.decoding import decode

_RECORD = re.compile(r"(\S+)\s+(\d+)(?:\s+([\d.eE+]+)\S*(?:\s+(\d+)(?:\s+(\S+(?:\s+\S+)?))?)?)?\s*$")
_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([-+\d.eE]+)(?:\((-?\d+)\))?(?:/(\S*))?")
_DEFAULT_RATE = 250.0


@dataclass(frozen=True)
class Signal:
    file: str
    format: int
    per_frame: int
    skew: int
    start: int
    gain: float
    baseline: int
    units: str
    checksum: int
    label: str


@dataclass(frozen=True)
class Record:
    rate: float  # frames a second
    length: int  # 0 if it is not stated
    recorded_at: datetime | None
    signals: list[Signal]
    comments: list[str]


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
            return files_named(file.read(65536))
    except OSError:
        return set()


def files_named(header: bytes) -> set[str]:
    return {PurePosixPath(line.split()[0]).name for line in _split(decode(header, whole=False))[0][1:]}


def parse(path: Path) -> Record:
    lines, comments = _split(decode(path.read_bytes()))
    record = _RECORD.match(lines[0]) if lines else None
    if not record:
        raise ReadError("its first line is not a WFDB record line")
    # A segment's line has two fields. The slash may also end a folder, as in PTB-XL+.
    if re.search(r"/\d+$", record[1]) and all(len(line.split()) == 2 for line in lines[1:]):
        raise ReadError("multi-segment WFDB records are not read; open one of its segments")
    signals = [_signal(line) for line in lines[1 : 1 + int(record[2])]]
    if len(signals) < int(record[2]):
        raise ReadError(f"the header is truncated: it describes {len(signals)} of {record[2]} signals")
    when = fields.typed_moment(record[5] or "", day_first=True)
    return Record(float(record[3] or _DEFAULT_RATE), int(record[4] or 0), when, signals, comments)


def _split(header: str) -> tuple[list[str], list[str]]:
    lines = [line.strip(" \t\x1a") for line in header.splitlines()]
    comments = [line[1:].strip() for line in lines if line.startswith("#")]
    return [line for line in lines if line.strip() and not line.startswith("#")], comments


def _signal(line: str) -> Signal:
    name, layout, scale, _, zero, _, checksum, _, label = [*line.split(None, 8), *[""] * 8][:9]
    stored, gain = _FORMAT.fullmatch(layout), _GAIN.fullmatch(scale or "0")
    if not stored or not gain:
        raise ReadError(f"the header line {line[:60]!r} is not a WFDB signal line")
    if re.search(r"^/|[\\:]", name) or {".", "..", "-"} & set(name.split("/")):
        raise ReadError(f"the header names {name!r}, which is outside its folder")
    return Signal(
        PurePosixPath(name).name,  # a folder in it is where the record once lay
        int(stored[1]),
        max(1, int(stored[2] or 1)),
        int(stored[3] or 0),
        int(stored[4] or 0),
        float(gain[1]),
        int(gain[2] or zero or 0),
        gain[3] or "mV",
        int(checksum) if re.fullmatch(r"-?\d+", checksum) else 0,
        label,
    )

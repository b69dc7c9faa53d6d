"""Read and write WFDB records: a .hea header and its signal files.

The header is parsed here, so that it is checked before any file that it names is opened. Formats of whole
bytes are read directly, which is several times faster than the wfdb library.
"""

import hashlib
import re
import shutil
import tempfile
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from truelead.ecg.errors import ReadError
from truelead.ecg.leads import join_words, standard_lead
from truelead.ecg.recording import Patient, Recording, require_enough_leads
from truelead.formats import legacy
from truelead.formats.common import counts, fields, limits, provenance_lines
from truelead.formats.common.channels import Channel, assemble, common_rate
from truelead.formats.common.header_precedence import HeaderFields, with_provenance
from truelead.formats.common.read_options import ReadOptions, stated_millivolts
from truelead.formats.common.text_encoding import decode
from truelead.runtime.atomic_write import Content

_RECORD = re.compile(r"(\S+)\s+(\d+)(?:\s+([\d.eE+]+)\S*(?:\s+(\d+)(?:\s+(\S+(?:\s+\S+)?))?)?)?\s*$")
_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([-+\d.eE]+)(?:\((-?\d+)\))?(?:/(\S*))?")
_DEFAULT_RATE = 250.0


@dataclass(frozen=True)
class Signal:
    """One signal line of a header."""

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
    """A parsed header."""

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
    """Return the header beside a signal file, if it names that file."""
    header = path.with_suffix(".hea")
    return header if header != path and path.name in signal_files(header) else None


def signal_files(header: Path) -> set[str]:
    """Return the file names in a header; nothing if it cannot be read."""
    try:
        with header.open("rb") as file:
            return files_named(file.read(65536))
    except OSError:
        return set()


def files_named(header: bytes) -> set[str]:
    names = {line.split(None, 1)[0] for line in _split(decode(header, whole=False))[0][1:]}
    return {PurePosixPath(name).name for name in names}


def parse(path: Path) -> Record:
    lines, comments = _split(decode(path.read_bytes()))
    record = _RECORD.match(lines[0]) if lines else None
    if not record:
        raise ReadError("the first line is not a WFDB record line")
    # A segment's line has two fields. The slash may also end a folder, as in PTB-XL+.
    if re.search(r"/\d+$", record[1]) and all(len(line.split()) == 2 for line in lines[1:]):
        raise ReadError("multi-segment WFDB records are not supported; open one of its segments")
    signals = [_signal(line) for line in lines[1 : 1 + int(record[2])]]
    if len(signals) < int(record[2]):
        raise ReadError(f"the header is truncated: it describes {len(signals)} of {record[2]} signals")
    when = fields.parse_typed_date(record[5] or "", day_first=True)
    return Record(float(record[3] or _DEFAULT_RATE), int(record[4] or 0), when, signals, comments)


def _split(header: str) -> tuple[list[str], list[str]]:
    """Return a header's specification lines and its comments."""
    lines = [line.strip(" \t\x1a") for line in header.splitlines()]
    comments = [line[1:].strip() for line in lines if line.startswith("#")]
    return [line for line in lines if line.strip() and not line.startswith("#")], comments


def _signal(line: str) -> Signal:
    name, layout, scale, _, zero, _, checksum, _, label = [*line.split(None, 8), *[""] * 8][:9]
    stored = _FORMAT.fullmatch(layout)
    gain = _GAIN.fullmatch(scale or "0")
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


_BITS = {16: 16, 61: 16, 160: 16, 80: 8, 212: 12, 24: 24, 32: 32, 310: 10, 311: 10, 508: 8, 516: 16, 524: 24}
_PLAIN = {16: "<i2", 61: ">i2", 32: "<i4"}
_COMPRESSED = (508, 516, 524)
_DEFAULT_GAIN = 200.0
_UP_TO_NEXT_KEY = r"\S.*?(?=[ \t]+<?\w+>?:|$)"


def read(path: Path, options: ReadOptions) -> Recording:
    record = parse(path)
    signals = record.signals
    leads = {number: signal for number, signal in enumerate(signals) if standard_lead(signal.label)}
    require_enough_leads([standard_lead(signal.label) or "" for signal in signals])
    rate = common_rate(record.rate * signal.per_frame for signal in leads.values())
    stored: dict[int, Any] = {}
    for name in dict.fromkeys(signal.file for signal in leads.values()):
        group = {number: signal for number, signal in enumerate(signals) if signal.file == name}
        stored |= zip(group, _counts(path.with_name(name), list(group.values()), record.length), strict=True)
    channels = []
    for number, signal in leads.items():
        scale = stated_millivolts(signal.units, options) / (signal.gain or _DEFAULT_GAIN)
        gap = -(2 ** (_BITS[signal.format] - 1))
        channels.append(Channel(signal.label, stored[number], scale, -signal.baseline * scale, gap))
    warnings = _checksum_warning({signal: stored[number] for number, signal in leads.items()})
    if not all(signal.gain for signal in leads.values()):
        warnings.append("The header gives no gain, so amplitudes are not calibrated.")
    recording = assemble(
        channels,
        rate,
        files=(path, *(path.with_name(name) for name in dict.fromkeys(signal.file for signal in signals))),
        warnings=tuple(warnings),
        **_details(record),
    )
    recording = legacy.with_first_word_id(recording)
    return with_provenance(
        recording, provenance_lines.from_lines(record.comments), HeaderFields(patient=False)
    )


def _counts(file: Path, signals: list[Signal], length: int) -> list[Any]:
    """Return the counts of each signal in a file."""
    length = _checked_length(file, signals, length)
    first = signals[0]
    if first.format not in _PLAIN or any(signal.skew for signal in signals):
        return _read_with_library(file, signals, length)
    ends = np.cumsum([signal.per_frame for signal in signals])
    frames = np.fromfile(file, _PLAIN[first.format], length * ends[-1], offset=first.start)
    return [part.reshape(-1) for part in np.split(frames.reshape(length, ends[-1]), ends[:-1], axis=1)]


def _read_with_library(file: Path, signals: list[Signal], length: int) -> list[Any]:
    """Read packed samples with the wfdb library, under a minimal header, since it refuses many real ones."""
    import wfdb

    layouts = [
        f"a.dat {signal.format}x{signal.per_frame}:{signal.skew}+{signal.start} 200" for signal in signals
    ]
    with tempfile.TemporaryDirectory() as folder:
        shutil.copyfile(file, Path(folder, "a.dat"))
        Path(folder, "a.hea").write_text("\n".join([f"a {len(signals)} 250 {length}", *layouts]))
        return list(wfdb.rdrecord(f"{folder}/a", physical=False, smooth_frames=False).e_d_signal)


def _checked_length(file: Path, signals: list[Signal], length: int) -> int:
    """Return the record's length, which a header may omit, after checking that the file holds it."""
    first = signals[0]
    if not file.is_file():
        raise ReadError(f"the signal file {file.name} is missing")
    if unknown := [signal.format for signal in signals if signal.format not in _BITS]:
        raise ReadError(f"WFDB signal format {unknown[0]} is not supported")
    if first.format in _COMPRESSED and not length:
        raise ReadError("the header does not state the length, which a compressed record needs")
    bits = 32 / 3 if first.format in (310, 311) else _BITS[first.format]
    frame_bytes = bits / 8 * sum(signal.per_frame for signal in signals)
    held = file.stat().st_size - first.start
    length = length or int(held / frame_bytes)
    if first.format not in _COMPRESSED:
        limits.check_holds(f"the signal file {file.name}", int(length * frame_bytes), held)
    limits.check_length(max(length * signal.per_frame + signal.skew for signal in signals))
    return length


def _checksum_warning(stored: dict[Signal, Any]) -> list[str]:
    """Return a warning if checksums fail. All zeros mean that none were given."""
    if not any(signal.checksum for signal in stored):
        return []
    failing = [
        signal.label
        for signal, counts in stored.items()
        if not signal.skew and (int(counts.sum(dtype=np.int64)) - signal.checksum) % 2**16
    ]
    where = "every lead" if len(failing) == len(stored) else join_words(failing)
    explanation = "the samples have changed or belong to another recording"
    return [f"The header's checksum does not match in {where}: {explanation}."] if failing else []


def _details(record: Record) -> dict[str, Any]:
    def comment(key: str, value: str = r"\S+") -> str:
        match = re.search(rf"(?im)(?:^|<){key}>?:[ \t]*({value})", "\n".join(record.comments))
        return match[1] if match else ""

    code = fields.identifier(comment("subject_id", _UP_TO_NEXT_KEY))
    patient = Patient(code, age=fields.age(comment("age")), sex=fields.sex(comment("sex")))
    when = record.recorded_at or fields.parse_typed_date(comment("ECG date"), day_first=True)
    return {"patient": patient, "recorded_at": when}


def write(recording: Recording, path: Path) -> dict[Path, Content]:
    leads = counts.quantise(recording, 2**31 - 1)
    stored = np.array([lead.counts for lead in leads])
    gaps = stored == -(2**31)
    narrow = np.abs(stored[~gaps]).max(initial=0) <= counts.MAX_16
    bits = 16 if narrow else 32
    stored[gaps] = -(2 ** (bits - 1))
    name = _record_name(path.stem)
    when = f" {recording.recorded_at:%H:%M:%S %d/%m/%Y}" if recording.recorded_at else ""
    lines = [f"{name} {len(leads)} {recording.rate:.12g} {recording.length}{when}"]
    for lead, row in zip(leads, stored, strict=True):
        checksum = (int(row.sum(dtype=np.int64)) + 2**15) % 2**16 - 2**15
        lines.append(
            f"{name}.dat {bits} {1 / lead.step:.12g}(0)/mV {bits} 0 {row[0]} {checksum} 0 {lead.lead}"
        )
    lines += [f"# {line}" for line in provenance_lines.to_lines(recording, patient=True)]
    return {
        path.with_name(f"{name}.dat"): stored.T.astype(f"<i{bits // 8}").tobytes(),
        path: "".join(f"{line}\n" for line in lines).encode("ascii"),
    }


def _record_name(stem: str) -> str:
    """Return a name in the few characters that WFDB allows, with a digest to keep altered names distinct."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", stem)
    digest = hashlib.sha256(stem.encode(errors="surrogateescape")).hexdigest()[:6]
    return plain if plain == stem else f"{plain}_{digest}"

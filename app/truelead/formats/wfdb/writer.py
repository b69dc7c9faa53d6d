"""Writing a WFDB record."""

import hashlib
import re
from pathlib import Path

import numpy as np

from truelead.ecg.recording import Recording
from truelead.formats.common import counts, notes
from truelead.formats.common.saving import Content


def write(recording: Recording, path: Path) -> dict[Path, Content]:
    leads = counts.counted(recording, 2**31 - 1)
    stored = np.array([lead.counts for lead in leads])
    gaps = stored == -(2**31)
    narrow = np.abs(stored[~gaps]).max(initial=0) <= counts.MOST_16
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
    lines += [f"# {line}" for line in notes.to_lines(recording, patient=True)]
    return {
        path.with_name(f"{name}.dat"): stored.T.astype(f"<i{bits // 8}").tobytes(),
        path: "".join(f"{line}\n" for line in lines).encode("ascii"),
    }


def _record_name(stem: str) -> str:
    """WFDB allows few characters inside a header; a digest keeps two such names apart."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", stem)
    digest = hashlib.sha256(stem.encode(errors="surrogateescape")).hexdigest()[:6]
    return plain if plain == stem else f"{plain}_{digest}"

"""Writing CSV."""

import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from truelead.ecg.leads import LEADS
from truelead.ecg.recording import Recording
from truelead.formats.common import notes
from truelead.formats.common.saving import Content


def write(recording: Recording, path: Path) -> dict[Path, Content]:
    return {path: _csv(recording)}


def _csv(recording: Recording) -> Iterator[bytes]:
    about = [
        *notes.to_lines(recording, patient=True, time=True),
        f"Sampling rate: {recording.rate:.12g} Hz",
        "Units: mV",
    ]
    yield "".join([*(f"# {line}\n" for line in about), f"time_s,{','.join(LEADS)}\n"]).encode("ascii")
    for start in range(0, recording.length, 50_000):
        block = recording.signals[:, start : start + 50_000]
        times = np.arange(start, start + block.shape[1]) / recording.rate
        buffer = io.BytesIO()
        np.savetxt(buffer, np.vstack([times, np.round(block, 10) + 0.0]).T, "%.11g", ",")
        yield buffer.getvalue().replace(b"nan", b"")

"""Judging every ECG in some files and folders."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from truelead.ecg.errors import NotAnEcgError, TrueLeadError
from truelead.ecg.recording import Recording
from truelead.formats.common.limits import is_out_of_memory
from truelead.formats.common.options import ReadOptions, SeveralEcgsError
from truelead.formats.reading import members_of
from truelead.formats.table.electrophysiology import SIDECAR_SUFFIXES
from truelead.formats.wfdb import signal_files
from truelead.methods.analysis import Analysis, analyse
from truelead.methods.verdict.finding import Sensitivity, Strength
from truelead.review.keys import Key, key_of
from truelead.review.source import Source
from truelead.review.workers import run_all

_FEW = 8  # judging this many takes less time than starting a worker


@dataclass(frozen=True)
class Job:
    path: Path
    named: bool  # by the user, as opposed to found in a folder


@dataclass(frozen=True)
class ScanSettings:
    options: ReadOptions = field(default_factory=ReadOptions)
    sensitivity: Sensitivity = "normal"
    prior: Recording | None = None
    reports: bool = False  # whether results carry the whole JSON report


@dataclass(frozen=True, slots=True)
class Result:
    source: Source
    verdict: str  # an Analysis's, "error", or "skipped" for a file that is no ECG
    summary: str
    placement: str = ""
    probability: float | None = None
    key: Key | None = None
    patient_id: str = ""
    patient_name: str = ""
    recorded_at: datetime | None = None
    device: str = ""
    report: dict[str, Any] | None = None
    strength: Strength | None = None

    @property
    def path(self) -> Path:
        return self.source.path


def find_jobs(paths: Iterable[Path], cancelled: Callable[[], bool] = lambda: False) -> list[Job]:
    """Files in name order, subfolders and zips included. A WFDB record is one job, its header."""
    jobs: dict[Path, Job] = {}
    for path in paths:
        found = [Job(file, False) for file in _walk(path, cancelled)] if path.is_dir() else [Job(path, True)]
        for job in found:
            for each in [Job(member, False) for member in members_of(job.path)] or [job]:
                jobs.setdefault(each.path, each)
    parts = {
        path.with_suffix(each) for path in jobs if path.suffix.lower() == ".txt" for each in SIDECAR_SUFFIXES
    }
    for header in (path for path in jobs if path.suffix.lower() == ".hea"):
        if cancelled():
            break
        parts |= {header.parent / name for name in signal_files(header) if name != header.name}
    return [job for path, job in jobs.items() if path not in parts]


def _walk(folder: Path, cancelled: Callable[[], bool]) -> Iterator[Path]:
    refused: list[OSError] = []
    for parent, folders, files in os.walk(folder, onerror=refused.append):
        if cancelled():
            return
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        base = Path(parent)
        yield from (base / name for name in sorted(files) if not name.startswith("."))
    yield from (Path(error.filename) for error in refused)  # these become rows that say why


def is_folder(path: Path) -> bool:
    return path.is_dir() or bool(members_of(path))


def judge(job: Job, settings: ScanSettings, record: int | None = None) -> list[Result]:
    """One result, or one for each ECG of a document."""
    source = Source(job.path, record)
    try:
        recording = source.read(settings.options)
        analysis = analyse(recording, prior=settings.prior, sensitivity=settings.sensitivity)
        report = analysis.to_dict() | _place(source) if settings.reports else None
        return [result_of(source, analysis, key_of(recording), report)]
    except TrueLeadError as error:
        if isinstance(error, SeveralEcgsError) and record is None:
            return [each for number in range(error.records) for each in judge(job, settings, number + 1)]
        if isinstance(error, NotAnEcgError) and not job.named and record is None:
            return [Result(source, "skipped", str(error))]
        return [_failure(source, str(error).replace(job.path.name, source.name, 1))]
    except Exception as error:  # one file must never stop a scan
        cause = "there is not enough memory" if is_out_of_memory(error) else type(error).__name__
        return [_failure(source, f"{source.name}: the analysis failed ({cause}).")]


def result_of(source: Source, analysis: Analysis, key: Key, report: dict[str, Any] | None = None) -> Result:
    recording = analysis.recording
    return Result(
        source,
        analysis.verdict,
        analysis.summary,
        str(analysis.placement or ""),
        analysis.probability,
        key,
        recording.patient.id,
        recording.patient.name,
        recording.recorded_at,
        recording.device,
        report,
        analysis.strength,
    )


def _place(source: Source) -> dict[str, Any]:
    return {"file": str(source.path)} | ({"record": source.record} if source.record else {})


def _failure(source: Source, message: str) -> Result:
    report = _place(source) | {"verdict": "error", "placement": None, "error": message}
    return Result(source, "error", message, report=report)


def _crashed(job: Job) -> list[Result]:
    return [
        _failure(Source(job.path), f"{job.path.name}: its reader crashed, or was stopped for want of memory.")
    ]


def scan(
    jobs: list[Job],
    settings: ScanSettings,
    processes: int | None = None,
    cancelled: Callable[[], bool] = lambda: False,
) -> Generator[list[Result], None, None]:
    """The results of each job, in their order."""
    if len(jobs) <= _FEW and processes is None and all(job.named for job in jobs):
        yield from (judge(job, settings) for job in jobs if not cancelled())
    else:
        yield from run_all(partial(judge, settings=settings), jobs, _crashed, processes, cancelled)


def tally(counts: Mapping[str, int]) -> str:
    """A sentence from the number of results with each verdict."""
    words = {
        "reversal": "with a reversal",
        "uncertain": "uncertain",
        "unreadable": "unreadable",
        "error": "not opened",
    }
    total, skipped = sum(counts.values()) - counts.get("skipped", 0), counts.get("skipped", 0)
    found = ", ".join(f"{counts[verdict]:,} {text}" for verdict, text in words.items() if counts.get(verdict))
    others = f" {skipped:,} other file{'s' * (skipped != 1)} passed over." if skipped else ""
    return f"{total:,} ECG{'s' * (total != 1)}{': ' * bool(found)}{found}.{others}"

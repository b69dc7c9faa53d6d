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
from truelead.formats.common.options import ReadOptions
from truelead.formats.registry import read_with
from truelead.formats.wfdb.reader import signal_files
from truelead.methods.analysis import Analysis, analyse
from truelead.methods.verdict.decision import Sensitivity
from truelead.review.decisions import signal_key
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
    path: Path
    verdict: str  # an Analysis's, "error", or "skipped" for a file that is no ECG
    summary: str
    placement: str = ""
    probability: float | None = None
    key: str = ""
    patient_id: str = ""
    patient_name: str = ""
    recorded_at: datetime | None = None
    device: str = ""
    report: dict[str, Any] | None = None


def find_jobs(paths: Iterable[Path], cancelled: Callable[[], bool] = lambda: False) -> list[Job]:
    """Files in name order, subfolders included. A WFDB record is one job, its header."""
    jobs: dict[Path, Job] = {}
    for path in paths:
        found = [Job(file, False) for file in _walk(path, cancelled)] if path.is_dir() else [Job(path, True)]
        jobs |= {job.path: job for job in found if job.path not in jobs}
    parts = set()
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


def judge(job: Job, settings: ScanSettings) -> Result:
    try:
        recording = read_with(job.path, settings.options)
        analysis = analyse(recording, prior=settings.prior, sensitivity=settings.sensitivity)
    except NotAnEcgError as error:
        return _failure(job, str(error)) if job.named else Result(job.path, "skipped", str(error))
    except TrueLeadError as error:
        return _failure(job, str(error))
    except Exception as error:  # one file must never stop a scan
        return _failure(job, f"{job.path.name}: the analysis failed ({type(error).__name__}).")
    report = analysis.to_dict() | {"file": str(job.path)} if settings.reports else None
    return result_of(job.path, analysis, signal_key(recording), report)


def result_of(path: Path, analysis: Analysis, key: str, report: dict[str, Any] | None = None) -> Result:
    recording = analysis.recording
    return Result(
        path,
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
    )


def _failure(job: Job, message: str) -> Result:
    report = {"file": str(job.path), "verdict": "error", "placement": None, "error": message}
    return Result(job.path, "error", message, report=report)


def _crashed(job: Job) -> Result:
    return _failure(job, f"{job.path.name}: it is damaged, and its reader crashed.")


def scan(
    jobs: list[Job],
    settings: ScanSettings,
    processes: int | None = None,
    cancelled: Callable[[], bool] = lambda: False,
) -> Generator[Result, None, None]:
    """Results in the order of the jobs."""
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

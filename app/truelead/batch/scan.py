"""Scanning: reading and analysing many files on all cores, in batches and through the cache."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from functools import lru_cache, partial

from truelead.batch.cache import ResultCache
from truelead.batch.file_state import content_digest
from truelead.batch.jobs import Job, ScanSettings, is_slow
from truelead.batch.scan_result import ScanResult, failed_result, scan_result_of
from truelead.ecg.decision import Decision
from truelead.ecg.errors import NotAnEcgError, TrueLeadError
from truelead.ecg.recording import Recording
from truelead.ecg.source import Source
from truelead.formats.common.limits import is_out_of_memory
from truelead.formats.common.read_options import SeveralEcgsError
from truelead.formats.loader import read_source
from truelead.report.analysis import analyse_together, score_others
from truelead.report.report import Report
from truelead.runtime.diagnostics import diagnose, log_fault
from truelead.runtime.process_pool import Pool
from truelead.storage.decision_keys import decision_key

_MAX_BATCHED_LENGTH = 40_000  # samples; a longer recording is analysed alone


def analyse_jobs(jobs: Sequence[Job], settings: ScanSettings) -> list[list[ScanResult]]:
    """Return the results of each job: one, or one for each ECG of a document."""
    read = [_read(job, settings) for job in jobs]
    analysed = iter(_analyse([item for item in read if isinstance(item, tuple)], settings))
    return [[next(analysed)] if isinstance(item, tuple) else item for item in read]


def reanalyse_with_decision(result: ScanResult, decision: Decision, settings: ScanSettings) -> ScanResult:
    """Return the result for the placement that the doctor chose, by reading the file again.

    If the file has changed, the result is returned unchanged.
    """
    try:
        recording = read_source(result.source, settings.options)
    except TrueLeadError:
        return result
    if decision_key(recording) != result.key:
        return result
    (analysis,) = analyse_together([recording], score_others(settings.priors), settings.sensitivity)
    return scan_result_of(result.source, Report(analysis, decision), result.key, with_json=settings.reports)


def _read(
    job: Job, settings: ScanSettings, record: int | None = None
) -> tuple[Source, Recording] | list[ScanResult]:
    """Return a recording to be analysed in a batch with others, or else the job's finished results."""
    source = Source(job.path, record)
    try:
        recording = read_source(source, settings.options)
    except TrueLeadError as error:
        if isinstance(error, SeveralEcgsError) and record is None:
            records = (_read(job, settings, number + 1) for number in range(error.records))
            return [result for record in records if isinstance(record, list) for result in record]
        if isinstance(error, NotAnEcgError) and not job.named and record is None:
            return [ScanResult(source, "skipped", str(error))]
        return [_failure(source, error)]
    return (
        _analyse([(source, recording)], settings)
        if record or recording.length > _MAX_BATCHED_LENGTH
        else (source, recording)
    )


def _analyse(read: Sequence[tuple[Source, Recording]], settings: ScanSettings) -> list[ScanResult]:
    """Analyse the recordings as one batch. If that fails, analyse each alone."""
    try:
        analyses = analyse_together(
            [recording for _, recording in read], score_others(settings.priors), settings.sensitivity
        )
        return [
            scan_result_of(
                source,
                Report(analysis),
                decision_key(recording) if settings.keys else None,
                with_json=settings.reports,
            )
            for (source, recording), analysis in zip(read, analyses, strict=True)
        ]
    except Exception as error:  # one file must never stop a scan, nor fail the others
        if len(read) == 1:
            return [_failure(read[0][0], error)]
        return [result for item in read for result in _analyse([item], settings)]


def _failure(source: Source, error: Exception) -> ScanResult:
    if isinstance(error, TrueLeadError):
        return failed_result(source, str(error).replace(source.path.name, source.name, 1))
    log_fault(diagnose(error), "analysing an ECG")
    cause = "there is not enough memory" if is_out_of_memory(error) else type(error).__name__
    return failed_result(source, f"{source.name}: the analysis failed ({cause}).")


_MAX_IN_PROCESS = 8  # analysing this many takes less time than starting a worker
_BATCH_SIZE = 12
_MIN_JOBS_TO_BATCH = 100  # jobs; with fewer, a worker gets one at a time


class Scanner:
    """A pool of workers that stay until `close`. With `remember`, results are cached."""

    def __init__(
        self, settings: ScanSettings, processes: int | None = None, *, remember: bool = False
    ) -> None:
        self.pool = Pool(partial(analyse_jobs, settings=settings), processes)
        self._cache = ResultCache(settings) if remember and not settings.priors else None

    def scan(
        self, jobs: Sequence[Job], cancelled: Callable[[], bool]
    ) -> Generator[list[ScanResult], None, None]:
        """Yield the results of each job, in order."""
        cache = self._cache
        keys: list[bytes] = []
        known: list[bool] = []
        new: list[Job] = []
        digest_of = lru_cache(1)(content_digest)  # the members of a zip all have the zip's
        for job in jobs:
            if cancelled():
                return
            keys.append(cache.cache_key(job, digest_of) if cache else b"")
            known.append(bool(cache and keys[-1] and cache.has(keys[-1])))
            if not known[-1]:
                new.append(job)
                self.pool.start(len(new))  # they get ready while the rest is looked up
        with closing(self._analyse(new, cancelled)) as analysed:
            for job, key, is_known in zip(jobs, keys, known, strict=True):
                if not is_known:
                    results = next(analysed, None)
                    if cache and key and results:
                        cache.put(key, job, results)
                else:  # another program may have erased it since
                    results = (cache and cache.get(key)) or self._run_alone(job)
                if results is None or cancelled():
                    return
                yield results

    def flush(self) -> None:
        if self._cache:
            self._cache.flush()

    def close(self) -> None:
        self.pool.close()
        if self._cache:
            self._cache.close()

    def _analyse(
        self, jobs: Sequence[Job], cancelled: Callable[[], bool]
    ) -> Generator[list[ScanResult], None, None]:
        with closing(self.pool.run(_batches(jobs), self._crashed, cancelled)) as batches:
            for batch in batches:
                yield from batch

    def _crashed(self, jobs: Sequence[Job]) -> list[list[ScanResult]]:
        """Return the results of a batch whose worker died, by retrying each job alone."""
        if len(jobs) > 1:
            return [self._run_alone(job) for job in jobs]
        path = jobs[0].path
        return [
            [
                failed_result(
                    Source(path),
                    f"{path.name}: the process that was reading the file crashed or was stopped.",
                )
            ]
        ]

    def _run_alone(self, job: Job) -> list[ScanResult]:
        with closing(Pool(self.pool.function, 1)) as pool:
            (batch,) = pool.run([[job]], self._crashed)
        return batch[0]


def _batches(jobs: Sequence[Job]) -> Iterator[Sequence[Job]]:
    """Yield the jobs in batches. A printout is slow, so it ends its batch."""
    batch: list[Job] = []
    for job in jobs:
        batch.append(job)
        if len(batch) == _BATCH_SIZE or len(jobs) < _MIN_JOBS_TO_BATCH or is_slow(job.path):
            yield batch
            batch = []
    if batch:
        yield batch


def scan(
    jobs: list[Job],
    settings: ScanSettings,
    processes: int | None = None,
    cancelled: Callable[[], bool] = lambda: False,
    *,
    remember: bool = False,
) -> Generator[list[ScanResult], None, None]:
    """Yield the results of each job, in order. Files that the user names never come from the cache."""
    named = all(job.named for job in jobs)
    if named and len(jobs) <= _MAX_IN_PROCESS and processes is None:
        yield from (analyse_jobs([job], settings)[0] for job in jobs if not cancelled())
        return
    with closing(Scanner(settings, processes, remember=remember and not named)) as scanner:
        yield from scanner.scan(jobs, cancelled)

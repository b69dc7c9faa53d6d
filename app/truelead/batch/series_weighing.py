"""Carrying out plans: reading a patient's ECGs again, and weighing each with the others."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

from truelead.batch.cache import ResultCache
from truelead.batch.jobs import ScanSettings
from truelead.batch.scan_result import ScanResult, scan_result_of
from truelead.batch.series import Plan
from truelead.batch.series_links import Member
from truelead.detection.engine import Scored, score_all
from truelead.detection.result import Sensitivity
from truelead.detection.serial_comparison import OtherEcg
from truelead.ecg.errors import TrueLeadError
from truelead.ecg.recording import Recording
from truelead.ecg.source import Source
from truelead.report.analysis import Analysis, analyse_scored
from truelead.report.report import Report
from truelead.runtime.diagnostics import diagnose, log_fault
from truelead.runtime.process_pool import Pool
from truelead.storage.decision_keys import decision_key

Read = Callable[[Source], Recording]
Outcome = tuple[Plan, ScanResult | None]  # None if the ECG's own file could not be read again

_BATCH_SIZE = 24  # plans; those of one patient share their reading
_MAX_IN_PROCESS = 12


def score_members(members: Sequence[Member], read: Read) -> dict[Member, Scored]:
    """Read and score these ECGs, leaving out any whose file is gone or now holds another."""
    recordings = {}
    for member in members:
        try:
            recording = read(member.source)
        except TrueLeadError:
            continue
        if decision_key(recording).ecg == member.key.ecg:
            recordings[member] = recording
    return dict(zip(recordings, score_all(list(recordings.values())), strict=True))


def analyse_plan(
    plan: Plan, target: Scored, known: dict[Member, Scored], sensitivity: Sensitivity
) -> Analysis:
    """Weigh an ECG with its peers. One whose signal or decision is not known is reported as unread."""
    others, unread = [], []
    for peer in plan.peers:
        if peer.member in known and peer.decision is not None:
            others.append(
                OtherEcg(known[peer.member], peer.decision, peer.same_patient, peer.predates_request)
            )
        else:
            unread.append(peer.member.source.name)
    return replace(analyse_scored(target, others, sensitivity), unread=tuple(unread))


def weigh_plans(plans: Sequence[Plan], settings: ScanSettings, read: Read) -> list[ScanResult | None]:
    """Return the result of each plan, or None where it cannot be had."""
    members = (member for plan in plans for member in (plan.target, *(peer.member for peer in plan.peers)))
    try:
        known = score_members(list(dict.fromkeys(members)), read)
        return [_result(plan, known, settings) if plan.target in known else None for plan in plans]
    except Exception as error:  # one ECG must never fail the others
        if len(plans) > 1:
            return [weigh_plans([plan], settings, read)[0] for plan in plans]
        log_fault(diagnose(error), "weighing a patient's ECGs")
        return [None]


def _result(plan: Plan, known: dict[Member, Scored], settings: ScanSettings) -> ScanResult:
    target = plan.target
    report = Report(analyse_plan(plan, known[target], known, settings.sensitivity), plan.decision)
    return scan_result_of(target.source, report, target.key, with_json=settings.reports)


def weigh(
    plans: Sequence[Plan],
    settings: ScanSettings,
    read: Read,
    cache: ResultCache | None,
    processes: int | None = None,
    cancelled: Callable[[], bool] = lambda: False,
) -> Generator[Outcome, None, None]:
    """Yield each plan with its result: the cached ones first, and then the rest from all cores.

    `read` must be picklable. Keep each patient's plans together.
    """
    pending = []
    for plan in plans:
        if cancelled():
            return
        key = cache.series_key(plan, _files(plan)) if cache else b""
        if cached := cache and cache.get(key):
            yield plan, cached[0]
        else:
            pending.append((plan, key))
    with closing(
        _weigh_afresh([plan for plan, _ in pending], settings, read, processes, cancelled)
    ) as results:
        for (plan, key), result in zip(pending, results, strict=False):
            if cache and result and result.series and not result.series.is_partial:
                cache.store(key, [result])
            yield plan, result


def _files(plan: Plan) -> list[Source]:
    return [plan.target.source, *(peer.member.source for peer in plan.peers)]


def _weigh_afresh(
    plans: Sequence[Plan],
    settings: ScanSettings,
    read: Read,
    processes: int | None,
    cancelled: Callable[[], bool],
) -> Generator[ScanResult | None, None, None]:
    if len(plans) <= _MAX_IN_PROCESS:
        yield from weigh_plans(plans, settings, read) if plans else ()
        return
    with closing(Pool(partial(weigh_plans, settings=settings, read=read), processes)) as pool:
        for results in pool.run(_batches(plans), lambda batch: [None] * len(batch), cancelled):
            yield from results


def _batches(plans: Sequence[Plan]) -> Iterator[Sequence[Plan]]:
    return (plans[start : start + _BATCH_SIZE] for start in range(0, len(plans), _BATCH_SIZE))

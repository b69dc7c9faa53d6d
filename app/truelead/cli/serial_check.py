"""`check --serial`: weighing each scanned ECG with the same patient's others."""

from collections.abc import Collection, Generator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from truelead.batch.cache import ResultCache
from truelead.batch.file_reader import FileReader
from truelead.batch.jobs import ScanSettings
from truelead.batch.scan_result import ScanResult
from truelead.batch.series import SeriesIndex
from truelead.batch.series_links import Links, Member
from truelead.batch.series_weighing import weigh
from truelead.cli import saved_decisions
from truelead.ecg.decision import Decision
from truelead.ecg.source import Source
from truelead.storage.sqlite_store import StoreError, data_folder

_NOT_WEIGHED = "This ECG could not be read again, so it was not weighed with the patient's others."


class SerialCheck:
    """The series of one command, under the decisions and links that the window has saved."""

    def __init__(self, settings: ScanSettings, processes: int | None, *, remember: bool) -> None:
        self._settings = settings
        self._processes = processes
        self._remember = remember
        self._index = SeriesIndex(Links(data_folder(), saves=False), self._decision_on)
        self._index.links.reload()
        self._alone: dict[Source, ScanResult] = {}
        self._look_up: saved_decisions.LookUp | None = None

    def after(self, scan: Generator[ScanResult, None, None]) -> Generator[ScanResult, None, None]:
        """Yield a scan's results in their order, once it has ended and the series are known."""
        with closing(scan):
            results = list(scan)
        yield from self.update(results)

    def follow(self, moves: Mapping[Path, Path | None], superseded: Collection[Path]) -> None:
        """Follow the files of a watched folder that were renamed, removed or overwritten."""
        if not (moves or superseded):
            return
        for source in [source for source in self._alone if source.path in moves or source.path in superseded]:
            result = self._alone.pop(source)
            self._index.remove(source)
            if path := moves.get(source.path):
                self._add(replace(result, source=source._replace(path=path)))

    def update(self, arrived: Sequence[ScanResult]) -> list[ScanResult]:
        """Return the new results as weighed, followed by any earlier ones that they change."""
        from tqdm import tqdm

        if not arrived:
            return []
        if self._index.links.reload():
            self._index.touch_sources(self._index.sources)
        results = {result.source: result for result in arrived}
        for result in arrived:
            self._add(result)
        with ExitStack() as stack:
            self._look_up = stack.enter_context(saved_decisions.saved_decisions())
            stale = (plan for plan in self._index.stale_plans() if plan and plan.target.source in self._alone)
            plans = list({plan.target: plan for plan in stale}.values())
            cache = (
                stack.enter_context(closing(ResultCache(self._settings)))
                if self._remember and plans
                else None
            )
            read = FileReader(self._settings.options)
            outcomes = stack.enter_context(
                closing(weigh(plans, self._settings, read, cache, self._processes))
            )
            for plan, weighed in tqdm(
                outcomes, "Series", len(plans), leave=False, disable=None if plans else True
            ):
                source = plan.target.source
                if weighed or source in results:
                    results[source] = weighed or self._alone[source].with_warning(_NOT_WEIGHED)
        return list(results.values())

    def _add(self, result: ScanResult) -> None:
        if member := Member.listed(result):
            self._alone[result.source] = result
            self._index.add(member)

    def _decision_on(self, member: Member) -> Decision | None:
        try:
            return self._look_up(member.key) if self._look_up else None
        except StoreError:
            self._look_up = None  # waiting for a lock at every ECG would stall the command
            return None

"""The audit: rates of lead reversal and displaced electrodes by month, device, pattern and impact."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from enum import Enum, auto
from typing import NamedTuple

from truelead.batch.scan_result import ScanResult
from truelead.ecg.decision import Decision
from truelead.ecg.placement import Placement
from truelead.messages import format_month
from truelead.messages.placements import name_placement
from truelead.report.summary import Summary

_Z = 1.96
_IMPACT_LABELS = {
    "much": "High (ST elevation or Q waves)",
    "some": "Moderate (other findings)",
    "little": "Low (no finding changed)",
    "": "Leads lost, or not measured",
}
# As many rows as one page holds; the rest share a row.
_MAX_MONTHS = 12
_MAX_NAMES = 7


class Exclusion(Enum):
    """Why an ECG is left out of the audit."""

    NOT_OPENED = auto()
    UNREADABLE = auto()
    ALREADY_CORRECTED = auto()
    DUPLICATE = auto()


class Grouping(Enum):
    """What the rows of one section of the audit are grouped by."""

    MONTH = auto()
    DEVICE = auto()
    PATTERN = auto()
    IMPACT = auto()


class Share(NamedTuple):
    """A count and its denominator."""

    number: int
    of: int

    @property
    def value(self) -> float:
        return self.number / self.of if self.of else 0.0

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% Wilson score interval, which is also valid for small counts."""
        if not self.of:
            return 0.0, 1.0
        middle = self.number + _Z**2 / 2
        size = self.of + _Z**2
        reach = _Z * math.sqrt(self.number * (1 - self.value) + _Z**2 / 4)
        return max(0.0, (middle - reach) / size), min(1.0, (middle + reach) / size)


class Rates(NamedTuple):
    found: Share  # by the program
    confirmed: Share  # by a doctor


class AuditRow(NamedTuple):
    """One group of ECGs. Rows by pattern or impact have no rates of displacement."""

    name: str
    reversals: Rates
    displaced: Rates | None = None


class _Ecg(NamedTuple):
    result: ScanResult
    summary: Summary

    @property
    def found(self) -> str:
        """The reversal that TrueLead found, under the doctor's name for it if that differs."""
        is_found = self.result.verdict == "reversal" and not self.summary.is_low_suspicion
        return (self.confirmed or self.result.suspect) if is_found else ""

    @property
    def status(self) -> str:
        return "" if self.summary.decision.misread else self.summary.status

    @property
    def confirmed(self) -> str:
        """The reversal that a doctor confirmed. A repeat request counts, as not all can be corrected."""
        reversal = self.summary.stated_reversal
        return str(reversal) if self.status and reversal.moved else ""


@dataclass(frozen=True)
class Audit:
    """The figures of one audit."""

    whole: AuditRow
    sections: dict[Grouping, list[AuditRow]]
    period: tuple[date, date] | None  # the first and the last day of recording
    waiting: int  # reversals without a decision
    uncertain: int
    artificial: int
    left_out: Counter[Exclusion]
    serial: int = 0  # results that include another ECG of the patient

    @classmethod
    def of(cls, entries: Iterable[tuple[ScanResult, Decision]]) -> "Audit":
        """Count the ECGs of a worklist, each with its saved decision."""
        ecgs: list[_Ecg] = []
        left_out: Counter[Exclusion] = Counter()
        seen: set[str] = set()
        for result, decision in entries:
            if exclusion := _exclusion(result, seen):
                left_out[exclusion] += 1
            else:
                ecgs.append(_Ecg(result, result.summarise(decision)))
        days = sorted(ecg.result.recorded_at.date() for ecg in ecgs if ecg.result.recorded_at)
        return cls(
            _row("All ECGs", ecgs),
            {
                Grouping.MONTH: _by_month(ecgs),
                Grouping.DEVICE: _by_device(ecgs),
                Grouping.PATTERN: _by_pattern(ecgs),
                Grouping.IMPACT: _by_impact(ecgs),
            },
            (days[0], days[-1]) if days else None,
            sum(bool(ecg.found) and not ecg.status for ecg in ecgs),
            sum(ecg.result.verdict == "uncertain" or ecg.summary.is_low_suspicion for ecg in ecgs),
            sum(bool(ecg.result.key and ecg.result.key.artificial) for ecg in ecgs),
            left_out,
            sum(bool(ecg.result.series and ecg.result.series.weighed) for ecg in ecgs),
        )


def _exclusion(result: ScanResult, seen: set[str]) -> Exclusion | None:
    """Return why the ECG does not count, if so. Its key is added to `seen`."""
    if result.verdict == "error":
        return Exclusion.NOT_OPENED
    if result.verdict == "unreadable":
        return Exclusion.UNREADABLE
    if "corrected" in result.actions:
        return Exclusion.ALREADY_CORRECTED
    if result.key:
        if result.key.ecg in seen:
            return Exclusion.DUPLICATE
        seen.add(result.key.ecg)
    return None


def _row(name: str, ecgs: Sequence[_Ecg]) -> AuditRow:
    def share(test: Callable[[_Ecg], object]) -> Share:
        return Share(sum(bool(test(ecg)) for ecg in ecgs), len(ecgs))

    return AuditRow(
        name,
        Rates(share(lambda ecg: ecg.found), share(lambda ecg: ecg.confirmed)),
        Rates(
            share(lambda ecg: ecg.result.displaced),
            share(lambda ecg: ecg.result.displaced and ecg.status == "re-record" and not ecg.found),
        ),
    )


def _by_month(ecgs: Sequence[_Ecg]) -> list[AuditRow]:
    groups: dict[date, list[_Ecg]] = defaultdict(list)
    for ecg in ecgs:
        if ecg.result.recorded_at:
            groups[ecg.result.recorded_at.date().replace(day=1)].append(ecg)
    months = sorted(groups)
    rows = [
        ("Earlier", [ecg for month in months[:-_MAX_MONTHS] for ecg in groups[month]]),
        *((format_month(month), groups[month]) for month in months[-_MAX_MONTHS:]),
        ("No date", [ecg for ecg in ecgs if not ecg.result.recorded_at]),
    ]
    return [_row(name, group) for name, group in rows if group]


def _by_device(ecgs: Sequence[_Ecg]) -> list[AuditRow]:
    """Return one row for each device, the most used first."""
    groups: dict[str, list[_Ecg]] = defaultdict(list)
    for ecg in ecgs:
        groups[ecg.result.device].append(ecg)
    names = sorted(groups, key=lambda name: (-len(groups[name]), not name, name))
    others = [ecg for name in names[_MAX_NAMES:] for ecg in groups[name]]
    rows = [(name or "Not stated", groups[name]) for name in names[:_MAX_NAMES]] + [("Other devices", others)]
    return [_row(name, group) for name, group in rows if group]


def _by_pattern(ecgs: Sequence[_Ecg]) -> list[AuditRow]:
    found = Counter(ecg.found for ecg in ecgs if ecg.found)
    confirmed = Counter(ecg.confirmed for ecg in ecgs if ecg.confirmed)
    names = [name for name, _ in (found + confirmed).most_common()]
    rows = [(name_placement(Placement.parse(name)).text, [name]) for name in names[:_MAX_NAMES]]
    return [
        AuditRow(
            title,
            Rates(*(Share(sum(map(counts.__getitem__, group)), len(ecgs)) for counts in (found, confirmed))),
        )
        for title, group in [*rows, ("Other patterns", names[_MAX_NAMES:])]
        if group
    ]


def _by_impact(ecgs: Sequence[_Ecg]) -> list[AuditRow]:
    """Return one row for each level of impact. An overruled suspicion is in no row."""
    reversed_ecgs = [
        (ecg.result.impact_of(ecg.summary).matters, ecg) for ecg in ecgs if ecg.summary.stated_reversal.moved
    ]
    groups = [
        (title, [ecg for impact, ecg in reversed_ecgs if impact == code])
        for code, title in _IMPACT_LABELS.items()
    ]
    return [
        AuditRow(title, Rates(*(share._replace(of=len(ecgs)) for share in _row(title, group).reversals)))
        for title, group in groups
        if group
    ]

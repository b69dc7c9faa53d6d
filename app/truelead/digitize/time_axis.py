"""Sample a page's panels, and place them on the recording's time axis."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from truelead.digitize.labels import OTHER
from truelead.digitize.page import NEXT_SAMPLE
from truelead.digitize.panels import Panel, leads_of
from truelead.ecg.arrays import Floats
from truelead.ecg.leads import ALL_FROM_INDEPENDENT, INVERTED_AVR, LEADS, LIMB_LEADS
from truelead.ecg.segments import limb_misfit, same_seconds, traced_limb_misfit

RATE = 500.0
MAX_LIMB_MISFIT = 0.15  # a misfit of the limb leads under which they do
_MARGIN = 0.1  # mm
_TRACED_END = round(0.05 * RATE)  # samples by which a traced column's end may be off
_HUM = round(RATE / 50)  # samples in a period of mains interference
TIMINGS = ("by place", "packed", "same")


@dataclass(frozen=True, eq=False)
class PanelSignal:
    """A panel's signal, starting at the left edge of its column."""

    panel: Panel
    samples: Floats  # mV; NaN where nothing was drawn
    per_second: float  # mm of the page
    per_millivolt: float  # negative for −aVR
    level: float

    @property
    def lead(self) -> str:
        return "aVR" if self.panel.name == INVERTED_AVR else self.panel.name

    def on_page(self) -> Floats:
        """Return the samples as (n, 2) points in page millimetres."""
        x = self.panel.left + np.arange(len(self.samples)) / RATE * self.per_second
        return np.column_stack([x, self.level + self.samples * self.per_millivolt])


Starts = dict[PanelSignal, int]  # the sample of the recording at which each begins


def sample_panel(panel: Panel, per_second: float, per_millivolt: float) -> PanelSignal:
    """Resample a panel at RATE, given page mm per second and per mV. Hidden segments become NaN."""
    samples = np.full(round((panel.traces[-1].right - panel.left) / per_second * RATE) + 1, np.nan)
    end = np.array([-np.inf, 0])
    for trace in panel.traces:
        x, y = trace.points.T
        even = np.linspace(x[0], x[-1], len(x))
        if np.abs(x - even).max() < 0.8 * (even[1] - even[0]):  # the printer rounded evenly spaced points
            x = even
        if 0 < x[0] - end[0] < NEXT_SAMPLE:
            x, y = np.append(end[0], x), np.append(end[1], y)
        end = trace.points[-1]
        positions = (x - panel.left) / per_second * RATE
        numbers = np.arange(max(0, round(positions[0])), min(len(samples), round(positions[-1]) + 1))
        samples[numbers] = np.interp(numbers, positions, y)
    level = float(np.nanmedian(samples))
    across = panel.left + np.arange(len(samples)) / RATE * per_second
    for part in panel.page.hidden:
        within = (across > part.left - _MARGIN) & (across < part.right + _MARGIN) & ~np.isnan(samples)
        apart = np.abs(np.interp(across[within], *part.points.T) - samples[within])
        if apart.size and np.median(apart) < _MARGIN:  # it is a part of this panel's trace
            samples[within] = np.nan
    per_millivolt *= -1 if panel.name == INVERTED_AVR else 1
    return PanelSignal(panel, (samples - level) / per_millivolt, per_second, per_millivolt, level)


def sample_limbs(panels: Sequence[Panel]) -> list[PanelSignal]:
    """Return the limb leads among these panels at the usual scale, which suffices to compare them."""
    return [sample_panel(panel, 25, 10) for panel in panels if leads_of([panel]) & set(LIMB_LEADS)]


def split_strips(signals: Sequence[PanelSignal]) -> tuple[list[PanelSignal], list[PanelSignal]]:
    """Separate the twelve leads' own panels from the rhythm strips."""
    leads: dict[str, PanelSignal] = {}
    for signal in sorted(signals, key=lambda signal: -signal.panel.columns):
        if signal.lead in LEADS:
            leads.setdefault(signal.lead, signal)
    main = [signal for signal in signals if signal in leads.values()]
    return main, [signal for signal in signals if signal not in main and signal.lead != OTHER]


def group_columns(leads: Sequence[PanelSignal]) -> list[list[PanelSignal]]:
    """Group simultaneous leads into columns, in reading order, with a page of chest leads last."""
    columns = defaultdict(list)
    with_limbs = {lead.panel.page for lead in leads if lead.lead in LEADS[:6]}
    for signal in leads:
        if signal.panel.start is None:
            page = signal.panel.page
            columns[page not in with_limbs, page.number, signal.panel.column / signal.panel.columns].append(
                signal
            )
    return [columns[place] for place in sorted(columns)]


def lead_in_column(column: Sequence[PanelSignal], lead: str) -> Floats | None:
    """Return a lead's samples if the column shows it, or has the limb leads to derive it."""
    length = min(len(signal.samples) for signal in column)
    limbs = [signal for signal in column if signal.lead in LIMB_LEADS]
    samples = next((signal.samples[:length] for signal in column if signal.lead == lead), None)
    if samples is None and lead in LIMB_LEADS and len(limbs) >= 2:
        model = ALL_FROM_INDEPENDENT[[LIMB_LEADS.index(limb.lead) for limb in limbs], :2]
        weights = ALL_FROM_INDEPENDENT[LIMB_LEADS.index(lead), :2] @ np.linalg.pinv(model)
        samples = weights @ np.array([limb.samples[:length] for limb in limbs])
    return samples


def limb_misfits(leads: Sequence[PanelSignal], *, allow_for_pen: bool = False) -> list[float]:
    """Return the misfit of the limb identities in each column that has at least three limb leads."""
    misfits = []
    for column in group_columns(leads):
        limbs = [signal for signal in column if signal.lead in LEADS[:6]]
        if len(limbs) >= 3:
            rows = np.array([signal.samples[: min(len(limb.samples) for limb in limbs)] for signal in limbs])
            rows = rows[:, ~np.isnan(rows).any(axis=0)]
            numbers = [LEADS.index(limb.lead) for limb in limbs]
            if rows.size and allow_for_pen:
                misfits.append(traced_limb_misfit(rows, numbers, _HUM))
            elif rows.size:
                misfits.append(limb_misfit(rows, numbers))
    return misfits


def _length(column: Sequence[PanelSignal]) -> int:
    """Return a column's length in samples, rounded: a line from 0 to 2.5 s has one sample too many."""
    length = max(len(signal.samples) for signal in column)
    quarter = round(RATE / 4)
    nearest = round(length / quarter) * quarter
    leeway = 0.01 * length if column[0].panel.page.is_vector else _TRACED_END
    return nearest if abs(length - nearest) <= leeway else length


def column_starts(columns: list[list[PanelSignal]], timing: str) -> Starts:
    """Return the starts if columns follow "by place" on the page, are "packed", or show the "same" time."""
    starts: Starts = {}
    origin = left = end = 0.0
    for number, column in enumerate(columns):
        first = column[0]
        if not number or first.panel.page is not columns[number - 1][0].panel.page:
            together = not number or _are_simultaneous(columns[0], column) is not False
            start = origin = 0 if together else end
            left = first.panel.left
        else:
            by_place = origin + (first.panel.left - left) / first.per_second * RATE
            start = {"by place": by_place, "packed": end, "same": origin}[timing]
        for signal in column:
            starts[signal] = max(
                0, round(start + (signal.panel.left - first.panel.left) / signal.per_second * RATE)
            )
        end = max(end, start + _length(column))
    return starts


def _are_simultaneous(one: Sequence[PanelSignal], other: Sequence[PanelSignal]) -> bool | None:
    """Return whether two columns show the same seconds, or None if the signals cannot tell."""
    first, second = ({signal.lead: signal.samples for signal in column} for column in (one, other))
    return same_seconds(first, second, RATE)


def _all_simultaneous(columns: list[list[PanelSignal]]) -> bool:
    answers = [_are_simultaneous(columns[0], column) for column in columns[1:]]
    return True in answers and False not in answers and (len(answers) == 1 or answers[0] is True)


def timing_without_strip(columns: list[list[PanelSignal]]) -> str:
    """Return the timing that the columns show by themselves. Wide gaps between them are margins, not time."""
    if _all_simultaneous(columns):
        return "same"
    by_place, packed = (
        max(column_starts(columns, timing).values(), default=0) for timing in ("by place", "packed")
    )
    is_round = not columns[0][0].panel.page.is_vector and packed % (1.25 * RATE) == 0
    return "packed" if by_place > (1.015 if is_round else 1.05) * packed else "by place"

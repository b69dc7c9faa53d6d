"""Cut a page's rows into panels, each of which shows one lead."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from truelead.digitize.columns import SNAP
from truelead.digitize.page import Page, Phrase, Row, Trace
from truelead.ecg.arrays import Floats
from truelead.ecg.leads import INVERTED_AVR, LEADS

JUMP = 0.25  # mm on each side of an edge that hold the jump from one lead to the next


@dataclass(frozen=True, eq=False)
class Panel:
    """The part of a page that shows one lead."""

    page: Page
    name: str  # a lead, −aVR, OTHER, or empty for a rhythm strip with no label
    traces: list[Trace]
    left: float  # of its column
    column: int
    columns: int  # in its row
    start: float | None = None  # seconds, if its label states them
    label: Phrase | None = None  # as it is printed


class Division(NamedTuple):
    """How one row is divided into panels."""

    names: Sequence[str]
    edges: Floats  # mm; one more than there are names
    labels: Sequence[Phrase | None]
    margin: float = JUMP  # mm that are left out on each side of an inner edge


def leads_of(panels: Sequence[Panel]) -> set[str]:
    """Return the standard leads that these panels show."""
    return {"aVR" if panel.name == INVERTED_AVR else panel.name for panel in panels} & set(LEADS)


def split_row(page: Page, row: Row, division: Division) -> list[Panel]:
    """Split a row at the pen lift near each edge, or else at the edge. Only a vector page shows lifts."""
    names, edges, labels, margin = division
    lifts = row.pen_lifts if page.is_vector else []
    stops = []
    starts = [float(edges[0])]
    for edge in edges[1:-1].tolist():
        distance = [max(min(lift) - edge, edge - max(lift), 0) for lift in lifts]
        if min(distance, default=np.inf) <= SNAP:
            end, start = lifts[int(np.argmin(distance))]
        else:
            end, start = edge - margin, edge + margin
        stops.append(end)
        starts.append(start)
    stops.append(np.inf if page.is_vector else edges[-1])
    drawn = np.sort(np.concatenate([trace.points[:, 0] for trace in row.traces]))
    panels = []
    for column, (name, label, start, stop) in enumerate(zip(names, labels, starts, stops, strict=True)):
        left = edges[column]
        if page.is_vector:
            # The column starts at a drawn point, unless its lead does not: it may have signal only later.
            is_lift = any(start == lift[1] for lift in lifts)
            first = start if is_lift else drawn[min(np.searchsorted(drawn, left - 1e-3), len(drawn) - 1)]
            if abs(first - left) < 0.2 * (edges[1] - edges[0]) and (column or abs(first - left) > 2):
                left = first
        stated = re.search(r" from ([\d.]+) s", label.text) if label else None
        if traces := [piece for trace in row.traces if (piece := _cut_trace(trace, start, stop))]:
            seconds = float(stated[1]) if stated else None
            panels.append(Panel(page, name, traces, left, column, len(names), seconds, label))
    return panels


def _cut_trace(trace: Trace, start: float, stop: float) -> Trace | None:
    """Return a trace between two x. Where two leads meet at one x, each keeps its own point."""
    piece = trace.between(start, stop)
    if piece is None or piece.right - piece.left < 1:
        return None
    x = piece.points[:, 0]
    first, last = np.searchsorted(x, x[0], "right") - 1, np.searchsorted(x, x[-1])
    return Trace(piece.points[first : last + 1])

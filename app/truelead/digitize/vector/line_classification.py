"""Classify a page's lines as traces, calibration pulses or grid."""

from itertools import pairwise

import numpy as np

from truelead.digitize import grid_spacing
from truelead.digitize.calibration_pulses import split_off_pulses
from truelead.digitize.page import NEXT_SAMPLE, Grid, Page, Trace
from truelead.digitize.vector.page_objects import Size
from truelead.digitize.vector.paths import SAME, Drawing, Polyline
from truelead.digitize.vector.rows import find_rows
from truelead.ecg.arrays import Floats

_MAX_BACKWARD_STEP = 0.3  # mm
_MAX_STEP = 8.0  # mm
_LONG_RUN = 40.0  # mm
_MIN_TRACE = 12.0
_MIN_SWINGS = 6


def classify_lines(number: int, size: Size, drawing: Drawing, *, backwards_too: bool) -> Page | None:
    """Return the Page, or None if it has no traces this way up.

    With `backwards_too`, traces may be drawn from right to left.
    """
    page = Page(number, size, [])
    pieces = []
    for chain in drawing.curves:
        turned = backwards_too and chain.points[-1, 0] < chain.points[0, 0]
        for run in _forward_runs(chain.points[::-1] if turned else chain.points):
            rest, pulses = split_off_pulses(run)
            page.pulses += pulses
            pieces += [Polyline(rest, chain.pen)] if len(rest) > 1 and rest[-1, 0] > rest[0, 0] else []
    joined = _join_pieces(pieces)
    pens = {
        pen
        for trace, pen in joined
        if trace.right - trace.left >= _MIN_TRACE and _count_turns(trace) >= _MIN_SWINGS
    }
    page.traces = [
        trace for trace, pen in joined if pen in pens and trace.right - trace.left >= _MIN_TRACE / 3
    ]
    page.traces = [trace for trace in page.traces if _count_turns(trace) or len(trace.points) > 40]
    if sum(trace.right - trace.left for trace in page.traces) < 250 or len(page.traces) < 3:
        return None
    flat_lines: list[Trace] = []
    for line in drawing.rules:
        if line.pen in pens and np.ptp(line.points[:, 1]) < SAME:
            ends = line.points[line.points[:, 0].argsort()]
            (page.traces if len(ends) > 40 else flat_lines).append(Trace(ends[[0, -1]]))
    page.rows = find_rows(page.traces, flat_lines)
    page.hidden = [Trace(line.points[line.points[:, 0].argsort(kind="stable")]) for line in drawing.hidden]
    page.grid = find_grid(drawing)
    return page


def find_grid(drawing: Drawing) -> Grid | None:
    """Return the grid that the drawing's rules, or else its dots, form."""
    return grid_spacing.from_lines(*(_positions(drawing.rules, axis) for axis in (0, 1))) or _grid_from_dots(
        drawing.dots
    )


def _positions(rules: list[Polyline], axis: int) -> list[float]:
    """Return the positions of the rules that cross this axis."""
    return [float(line.points[:, axis].mean()) for line in rules if np.ptp(line.points[:, axis]) < 1]


def _grid_from_dots(dots: Floats) -> Grid | None:
    ranks = (np.unique(along.round(2), return_counts=True) for along in dots.T)
    return grid_spacing.from_lines(*(places[counts >= 10].tolist() for places, counts in ranks))


def _forward_runs(points: Floats) -> list[Floats]:
    """Split a line wherever it jumps back to the left."""
    runs = np.split(points, np.flatnonzero(np.diff(points[:, 0]) < -_MAX_BACKWARD_STEP) + 1)
    return [np.column_stack([np.maximum.accumulate(run[:, 0]), run[:, 1]]) for run in runs if len(run) > 1]


def _join_pieces(pieces: list[Polyline]) -> list[tuple[Trace, tuple[float, ...]]]:
    """Join each piece to one that ended a sample earlier: the last drawn, or else the nearest.

    Two long runs stay apart, since at a column's edge a wandering lead may end in another row.
    """
    runs: list[list[Polyline]] = []
    for piece in pieces:
        if not runs or _step(runs[-1][-1], piece) > _MAX_STEP:
            runs.append([])
        runs[-1].append(piece)
    groups: list[list[list[Polyline]]] = []
    for run in runs:
        before = [group for group in groups[-16:] if min(_width(group[-1]), _width(run)) < _LONG_RUN]
        steps = [_step(group[-1][-1], run[0]) for group in before]
        if min(steps, default=np.inf) > _MAX_STEP:
            groups.append([run])
        else:
            before[int(np.argmin(steps))].append(run)
    return [(_trace([piece for run in group for piece in run]), group[0][0].pen) for group in groups]


def _step(one: Polyline, other: Polyline) -> float:
    """Return the vertical jump to `other` if it starts a sample after `one` ends; otherwise infinity."""
    across, up = (other.points[0] - one.points[-1]).tolist()
    return float(abs(up) if one.pen == other.pen and -SAME <= across < NEXT_SAMPLE else np.inf)


def _width(run: list[Polyline]) -> float:
    return float(run[-1].points[-1, 0] - run[0].points[0, 0])


def _trace(pieces: list[Polyline]) -> Trace:
    breaks = tuple((one.points[-1, 0], other.points[0, 0]) for one, other in pairwise(pieces))
    return Trace(np.concatenate([piece.points for piece in pieces]), breaks)


def _count_turns(trace: Trace) -> int:
    """Count a trace's changes between rising and falling."""
    rises = np.diff(trace.points[:, 1])
    return int(np.count_nonzero(np.diff(np.sign(rises[np.abs(rises) > 1e-4]))))

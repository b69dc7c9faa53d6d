"""Telling a page's lines apart: traces, calibration pulses and the grid."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from truelead.ecg.arrays import Floats
from truelead.printouts import grid
from truelead.printouts.page import NEXT_SAMPLE, Grid, Page, Trace
from truelead.printouts.pdf.content import Line, Size
from truelead.printouts.pulses import without_pulses

_SAME = 0.012  # mm
_RULE = 15.0  # mm; a straight line this long is no part of a trace
_DOT = 0.7  # mm
_BACKWARDS, _MOST_STEP, _LONG = 0.3, 8.0, 40.0  # mm
_LEAST_TRACE, _LEAST_SWINGS = 12.0, 6


def sorted_out(number: int, size: Size, lines: list[Line], *, backwards_too: bool) -> Page | None:
    """None if the page, this way up, has no traces. With `backwards_too`, they may be drawn right to left."""
    extents = [
        np.abs(line.points[-1] - line.points[0]) if len(line.points) == 2 else np.ptp(line.points, axis=0)
        for line in lines
    ]
    rules = [line for line, extent in zip(lines, extents, strict=True) if _is_rule(line, extent)]
    curves = [
        line for line, extent in zip(lines, extents, strict=True) if line.pen and not _is_rule(line, extent)
    ]
    page, pieces = Page(number, size, []), []
    for chain in _chained(curves):
        turned = backwards_too and chain.points[-1, 0] < chain.points[0, 0]
        for run in _forward_runs(chain.points[::-1] if turned else chain.points):
            rest, pulses = without_pulses(run)
            page.pulses += pulses
            pieces += [Line(rest, chain.pen)] if len(rest) > 1 and rest[-1, 0] > rest[0, 0] else []
    joined = _joined(pieces)
    pens = {
        pen
        for trace, pen in joined
        if trace.right - trace.left >= _LEAST_TRACE and _swings(trace) >= _LEAST_SWINGS
    }
    page.traces = [
        trace for trace, pen in joined if pen in pens and trace.right - trace.left >= _LEAST_TRACE / 3
    ]
    page.traces = [trace for trace in page.traces if _swings(trace) or len(trace.points) > 40]
    if sum(trace.right - trace.left for trace in page.traces) < 250 or len(page.traces) < 3:
        return None
    for line in rules:
        if line.pen in pens and np.ptp(line.points[:, 1]) < _SAME:
            ends = line.points[line.points[:, 0].argsort()]
            (page.traces if len(ends) > 40 else page.flat_lines).append(Trace(ends[[0, -1]]))
    dots = [line for line, extent in zip(lines, extents, strict=True) if max(extent) < _DOT]
    page.grid = grid.from_lines(*(_positions(rules, axis) for axis in (0, 1))) or _dotted(dots, pens)
    return page


def _is_rule(line: Line, extent: Floats) -> bool:
    """Some programs draw a line as a thin filled box."""
    return bool(max(extent) > _RULE and min(extent) < (_SAME if line.pen else 0.5))


def _positions(rules: list[Line], axis: int) -> list[float]:
    """Of the rules that cross this axis."""
    return [float(line.points[:, axis].mean()) for line in rules if np.ptp(line.points[:, axis]) < 1]


def _dotted(dots: list[Line], trace_pens: set[tuple[float, ...]]) -> Grid | None:
    corners = np.array([dot.points[0] for dot in dots if dot.pen not in trace_pens]).reshape(-1, 2)
    ranks = (np.unique(along.round(2), return_counts=True) for along in corners.T)
    return grid.from_lines(*(places[counts >= 10].tolist() for places, counts in ranks))


def _chained(lines: list[Line]) -> list[Line]:
    """Lines of one pen are one where the next starts at the very end of the last, in whatever order."""
    chains: list[tuple[list[Floats], tuple[float, ...]]] = []
    by_end: dict[tuple[float, ...], list[list[Floats]]] = defaultdict(list)
    for points, pen in lines:
        first, last = ((*pen, round(x, 2), round(y, 2)) for x, y in points[[0, -1]].tolist())
        if by_end[first]:
            chain = by_end[first].pop()
            chain.append(points[1:])
        else:
            chains.append((chain := [points], pen))
        by_end[last].append(chain)
    return [Line(np.concatenate(chain), pen) for chain, pen in chains]


def _forward_runs(points: Floats) -> list[Floats]:
    runs = np.split(points, np.flatnonzero(np.diff(points[:, 0]) < -_BACKWARDS) + 1)
    return [np.column_stack([np.maximum.accumulate(run[:, 0]), run[:, 1]]) for run in runs if len(run) > 1]


def _joined(pieces: list[Line]) -> list[tuple[Trace, tuple[float, ...]]]:
    """A piece goes on with one that ended a sample before it: the one drawn last, or else the nearest.

    Two long runs stay apart, since at a column's edge a wandering lead may end in another row.
    """
    runs: list[list[Line]] = []
    for piece in pieces:
        if not runs or _step(runs[-1][-1], piece) > _MOST_STEP:
            runs.append([])
        runs[-1].append(piece)
    groups: list[list[list[Line]]] = []
    for run in runs:
        before = [group for group in groups[-16:] if min(_width(group[-1]), _width(run)) < _LONG]
        steps = [_step(group[-1][-1], run[0]) for group in before]
        if min(steps, default=np.inf) > _MOST_STEP:
            groups.append([run])
        else:
            before[int(np.argmin(steps))].append(run)
    return [(_trace([piece for run in group for piece in run]), group[0][0].pen) for group in groups]


def _step(one: Line, other: Line) -> float:
    """How far up or down the other starts, if it starts a sample after the one's end."""
    across, up = (other.points[0] - one.points[-1]).tolist()
    return float(abs(up) if one.pen == other.pen and -_SAME <= across < NEXT_SAMPLE else np.inf)


def _width(run: list[Line]) -> float:
    return float(run[-1].points[-1, 0] - run[0].points[0, 0])


def _trace(pieces: list[Line]) -> Trace:
    breaks = tuple((one.points[-1, 0], other.points[0, 0]) for one, other in pairwise(pieces))
    return Trace(np.concatenate([piece.points for piece in pieces]), breaks)


def _swings(trace: Trace) -> int:
    """How often it turns between up and down."""
    rises = np.diff(trace.points[:, 1])
    return int(np.count_nonzero(np.diff(np.sign(rises[np.abs(rises) > 1e-4]))))

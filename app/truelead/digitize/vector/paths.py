"""Convert a PDF page's paths to polylines in displayed millimetres: grid rules, grid dots and curves.

Dots are recognised from a few points each, since reading them all in full would take seconds.
"""

import ctypes
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pypdfium2.raw as raw

from truelead.digitize.vector.page_objects import (
    INT,
    POINTER,
    Matrix,
    PageObjects,
    bind_raw,
    query_each,
    transform_points,
)
from truelead.ecg.arrays import Flags, Floats, Ints
from truelead.ecg.errors import ReadError
from truelead.ecg.segments import runs

Pen = tuple[float, ...]  # colour and width; empty for a shape that is only filled

MOVE = raw.FPDF_SEGMENT_MOVETO
CURVE = raw.FPDF_SEGMENT_BEZIERTO
_CURVE_STEP = 0.1  # mm
_MIN_STEPS = 4  # of one curve
_MAX_STEPS = 64

_count = bind_raw(raw.FPDFPath_CountSegments, INT, POINTER)
_segment = bind_raw(raw.FPDFPath_GetPathSegment, POINTER, POINTER, INT)
_point = bind_raw(raw.FPDFPathSegment_GetPoint, INT, *[POINTER] * 3)
_kind = bind_raw(raw.FPDFPathSegment_GetType, INT, POINTER)
_mode = bind_raw(raw.FPDFPath_GetDrawMode, INT, *[POINTER] * 3)
_colour = bind_raw(raw.FPDFPageObj_GetStrokeColor, INT, *[POINTER] * 5)
_width = bind_raw(raw.FPDFPageObj_GetStrokeWidth, INT, POINTER, POINTER)


def counts_and_modes(objects: PageObjects, paths: Ints) -> tuple[Ints, Flags, Flags]:
    """Return each path's point count, whether it is filled, and whether it is stroked."""
    handles = objects.handles[paths].tolist()
    filled, stroked = query_each(_mode, handles, np.int32, 2).T != 0
    return np.fromiter(map(_count, handles), int, len(handles)), filled, stroked


def segments_at(objects: PageObjects, paths: Ints, places: Ints) -> tuple[Floats, Ints]:
    """Return the point and segment type at each pair of path and index."""
    segments = list(map(_segment, objects.handles[paths].tolist(), places.tolist()))
    points = transform_points(query_each(_point, segments, np.float32, 2), objects.matrices[paths])
    return points, np.fromiter(map(_kind, segments), int, len(segments))


def pens_of(objects: PageObjects, paths: Ints) -> tuple[list[Pen], Ints]:
    """Return the distinct pens of these paths, and the index of each path's pen."""
    handles = objects.handles[paths].tolist()
    widths = query_each(_width, handles, np.float32, 1)[:, 0] * np.hypot(*objects.matrices[paths, 0, :2].T)
    pens = np.column_stack([query_each(_colour, handles, np.uint32, 4), widths.round(2)])
    firsts, numbers = _distinct_rows(pens)
    return list(map(tuple, pens[firsts].tolist())), numbers


def _distinct_rows(rows: Floats) -> tuple[Ints, Ints]:
    """Return the index of each distinct row, and each row's number among those; quicker than `np.unique`."""
    order = np.lexsort(rows.T)
    is_new = np.diff(rows[order], axis=0, prepend=np.nan).any(axis=1)
    numbers = np.empty(len(rows), int)
    numbers[order] = is_new.cumsum() - 1
    return order[is_new], numbers


def flatten_curves(points: Floats, kinds: Ints, *, ends_only: bool) -> tuple[Floats, Ints]:
    """Replace Bézier control points by points on the curve; also return each new point's source index."""
    curved = kinds == CURVE
    ends = np.flatnonzero(curved & (np.cumsum(curved) % 3 == 0))
    controls = points[ends[:, None] + np.arange(-3, 1)]  # curve x 4 x (x, y)
    lengths = np.linalg.norm(np.diff(controls, axis=1), axis=2).sum(axis=1)
    steps = np.where(curved, 0, 1)
    steps[ends] = 1 if ends_only else np.ceil(lengths / _CURVE_STEP).clip(_MIN_STEPS, _MAX_STEPS)
    sources = np.repeat(np.arange(len(points)), steps)
    on_curve = np.flatnonzero(curved[sources])
    end = sources[on_curve]
    left = ((steps.cumsum()[end] - 1 - on_curve) / steps[end])[:, None]  # the share still to go
    gone = 1 - left
    sampled = points[sources]
    sampled[on_curve] = (
        left**3 * points[end - 3]
        + 3 * left**2 * gone * points[end - 2]
        + 3 * left * gone**2 * points[end - 1]
        + gone**3 * points[end]
    )
    return sampled, sources


def clip_box(objects: PageObjects, path: int) -> Floats | None:
    """Return the corners of the box to which a path is clipped, if any."""
    item: Any = ctypes.cast(int(objects.handles[path]), raw.FPDF_PAGEOBJECT)
    clip = raw.FPDFPageObj_GetClipPath(item)
    boxes = []
    for number in range(raw.FPDFClipPath_CountPaths(clip) if clip else 0):
        count = raw.FPDFClipPath_CountPathSegments(clip, number)
        segments = (raw.FPDFClipPath_GetPathSegment(clip, number, index) for index in range(count))
        points = query_each(
            _point, [ctypes.addressof(segment.contents) for segment in segments], np.float32, 2
        )
        if len(corners := transform_points(points, objects.outer[[path]])):
            boxes.append([corners.min(axis=0), corners.max(axis=0)])
    return np.array([np.max(boxes, axis=0)[0], np.min(boxes, axis=0)[1]]) if boxes else None


_MAX_DOT_SIZE = 1.0  # mm
_MIN_APART = 0.3  # mm
_SAME = 0.02  # mm
_MIN_POINTS = 4  # of a dot that is a closed shape
_MAX_DOT_POINTS = 40
_MIN_IN_A_ROW = 10
_MIN_ALIKE = 500  # strokes


def closed_dots(objects: PageObjects, paths: Ints, counts: Ints, stroked: Flags) -> tuple[Flags, Floats]:
    """Return which paths are one small shape or many identical ones, and a point of each shape."""
    strides = counts.copy()
    for number in np.flatnonzero(counts > _MIN_IN_A_ROW * _MAX_DOT_POINTS):
        _, kinds = segments_at(
            objects, np.full(_MAX_DOT_POINTS, paths[number]), np.arange(1, _MAX_DOT_POINTS + 1)
        )
        stride = np.argmax(kinds == MOVE) + 1
        if counts[number] % stride == 0:
            strides[number] = stride
    likely = (strides >= _MIN_POINTS) & (strides <= _MAX_DOT_POINTS)
    single = np.flatnonzero(likely & (strides == counts))
    likely[single] = np.ptp(objects.boxes(paths[single]), axis=1).max(axis=1) < _MAX_DOT_SIZE
    shapes = np.where(likely, counts // strides.clip(1), 0)  # in each path
    owners = np.repeat(np.arange(len(paths)), shapes)
    starts = (np.arange(len(owners)) - np.repeat(shapes.cumsum() - shapes, shapes)) * strides[owners]
    corners, kinds = segments_at(objects, paths[owners], starts)

    def reaches(chosen: Flags, steps: Ints) -> Floats:
        points, _ = segments_at(objects, paths[owners[chosen]], (starts + steps)[chosen])
        distances: Floats = np.abs(points - corners[chosen]).max(axis=1)
        return distances

    is_dot = kinds == MOVE
    among_many = shapes[owners] > 1
    outlined = stroked[owners]
    is_dot[among_many] &= reaches(among_many, strides[owners] // 2) < _MAX_DOT_SIZE
    is_dot[outlined] &= reaches(outlined, strides[owners] - 1) < _SAME  # else it may be a bit of a trace
    likely[owners[~is_dot]] = False
    return likely, corners[likely[owners]]


def find_dashes(firsts: Floats, lasts: Floats, extents: Floats) -> Flags:
    """Flag tiny lines in a run of similar ones that do not touch. The pieces of a trace would touch."""
    onward, backward = (
        np.abs(step).max(axis=1) for step in (firsts[1:] - lasts[:-1], lasts[1:] - firsts[:-1])
    )
    alike = (np.abs(np.diff(extents, axis=0)).max(axis=1) < _SAME) & (extents[1:].max(axis=1) < _MAX_DOT_SIZE)
    is_dash = np.zeros(len(firsts), bool)
    for start, stop in runs(alike & (np.minimum(onward, backward) > _MIN_APART)):
        if stop - start >= _MIN_IN_A_ROW:
            is_dash[start : stop + 1] = True
    return is_dash


def find_grid_strokes(firsts: Floats, lasts: Floats, pens: Ints) -> Flags:
    """Flag the short straight strokes of a grid that is drawn in dashes, crosses or the sides of boxes.

    They are level or upright, and hundreds are alike. Their pen draws little else, or they join nothing.
    """
    steps = np.abs(lasts - firsts).round(2)
    _, shapes = _distinct_rows(np.column_stack([pens, steps]))
    is_repeated = (steps.min(axis=1) == 0) & (np.bincount(shapes)[shapes] >= _MIN_ALIKE)
    if not is_repeated.any():
        return np.zeros(len(pens), bool)
    is_side = is_repeated & (steps.max(axis=1) > _MIN_APART)  # the steps of a trace are shorter
    is_grid_pen = np.bincount(pens, is_side) > 0.9 * np.bincount(pens)
    _, places = _distinct_rows(np.column_stack([np.tile(pens, 2), np.vstack([firsts, lasts]).round(2)]))
    starts, ends = np.split(places, 2)
    is_joined = np.isin(starts, ends) | np.isin(ends, starts)
    flags: Flags = is_repeated & (is_grid_pen[pens] | ~is_joined)
    return flags


SAME = 0.012  # mm
_MIN_RULE = 15.0  # mm; a straight line this long is no part of a trace
_DOT = 0.7  # mm
_MIN_SHAPE = 2.0  # mm
_MAX_POINTS = 3_000_000
_LONG_PATH = 100


class Polyline(NamedTuple):
    """A line drawn without lifting the pen."""

    points: Floats
    pen: Pen
    objects: tuple[int, ...] = ()  # that draw it

    def through(self, matrix: Matrix) -> "Polyline":
        return self._replace(points=self.points @ matrix[:2, :2] + matrix[2, :2])


@dataclass
class Drawing:
    """A page's lines, sorted by kind."""

    curves: list[Polyline] = field(default_factory=list)
    rules: list[Polyline] = field(default_factory=list)
    shapes: list[Polyline] = field(default_factory=list)  # filled
    hidden: list[Polyline] = field(default_factory=list)  # segments of its curves and rules
    dots: Floats = field(default_factory=lambda: np.empty((0, 2)))
    paper: Ints = field(default_factory=lambda: np.empty(0, int))  # objects of nothing but rules and dots
    points: int = 0
    has_bends: bool = False  # whether any of its curves is a Bézier curve

    def through(self, matrix: Matrix) -> "Drawing":
        return replace(
            self,
            curves=[line.through(matrix) for line in self.curves],
            rules=[line.through(matrix) for line in self.rules],
            hidden=[line.through(matrix) for line in self.hidden],
            dots=self.dots @ matrix[:2, :2] + matrix[2, :2],
        )


def extract_drawing(objects: PageObjects, *, ends_only: bool = False) -> Drawing:
    """Return the lines that the objects draw. With `ends_only`, a Bézier curve becomes a straight line."""
    paths = objects.of_kind(raw.FPDF_PAGEOBJ_PATH)
    counts, filled, stroked = counts_and_modes(objects, paths)
    total = int(counts.sum())
    if total > _MAX_POINTS:
        raise ReadError(f"a page exceeds the limit of {_MAX_POINTS:,} drawn points")
    is_dots, corners = closed_dots(objects, paths, counts, stroked)
    counts[is_dots] = 0
    if not counts.any():
        return Drawing(dots=corners, paper=paths, points=total)

    # By point: the place in `paths` of its path, and its own place in that path.
    owners = np.repeat(np.arange(len(paths)), counts)
    places = np.arange(len(owners)) - np.repeat(counts.cumsum() - counts, counts)
    points, kinds = segments_at(objects, paths[owners], places)
    has_bends = bool((stroked[owners] & (kinds == CURVE)).any())
    points, sources = flatten_curves(points, kinds, ends_only=ends_only)

    # By line.
    starts = np.flatnonzero(((kinds == MOVE) | (places == 0))[sources])
    stops = np.append(starts[1:], len(points))
    owners = owners[sources[starts]]
    extents = np.maximum.reduceat(points, starts) - np.minimum.reduceat(points, starts)
    longer = extents.max(axis=1)
    shorter = extents.min(axis=1)
    has_pen = stroked[owners]
    # Some programs draw a rule as a thin filled box.
    is_rule = (longer > _MIN_RULE) & (shorter < np.where(has_pen, SAME, 0.5))
    firsts = points[starts]
    lasts = points[stops - 1]
    is_dot = find_dashes(firsts, lasts, extents) | (~has_pen & (longer < _DOT))
    with_pen = np.unique(owners[has_pen & ~is_dot])
    distinct, numbers = pens_of(objects, paths[with_pen])
    pens = [(), *distinct]
    pen_of_path = np.zeros(len(paths), int)
    pen_of_path[with_pen] = 1 + numbers
    strokes = np.flatnonzero(has_pen & ~is_dot & ~is_rule)
    is_dot[strokes] = (stops - starts == 2)[strokes] & find_grid_strokes(
        firsts[strokes], lasts[strokes], pen_of_path[owners[strokes]]
    )
    is_other = ~is_rule & ~is_dot & (stops - starts > 1)
    windows = {
        owner: window
        for owner in np.flatnonzero(counts > _LONG_PATH).tolist()
        if (window := clip_box(objects, paths[owner])) is not None
    }

    def lines(chosen: Ints) -> list[Polyline]:
        polylines = []
        for start, stop, owner in np.column_stack([starts, stops, owners])[chosen].tolist():
            shown = (
                _clip_in_time(points[start:stop], windows[owner]) if owner in windows else points[start:stop]
            )
            if len(shown) > 1:
                polylines.append(Polyline(shown, pens[pen_of_path[owner]], (int(paths[owner]),)))
        return polylines

    return Drawing(
        curves=_chain_lines(lines(np.flatnonzero(is_other & has_pen))),
        rules=lines(np.flatnonzero(is_rule)),
        shapes=lines(np.flatnonzero(is_other & filled[owners] & (longer > _MIN_SHAPE))),
        dots=np.concatenate([corners, firsts[is_dot]]),
        paper=np.delete(paths, owners[is_other]),
        points=total,
        has_bends=has_bends,
    )


def _clip_in_time(points: Floats, window: Floats) -> Floats:
    """Return a trace without the time that is clipped away. A tall wave that is cut off is kept."""
    for axis in (0, 1):
        along = points[:, axis]
        ordered = points if along[-1] > along[0] else points[::-1]
        if (np.diff(ordered[:, axis]) >= 0).all() and along[-1] != along[0]:
            times = np.unique(along.clip(*window[:, axis]))
            if times[0] <= along.min() + 0.01 and times[-1] >= along.max() - 0.01:
                break
            shown = np.column_stack([np.interp(times, ordered[:, axis], values) for values in ordered.T])
            return shown if ordered is points else shown[::-1]
    return points


def _chain_lines(lines: list[Polyline]) -> list[Polyline]:
    """Join lines of one pen where one starts exactly at the end of another, in any drawing order."""
    chains: list[list[Polyline]] = []
    by_end: dict[tuple[object, ...], list[list[Polyline]]] = defaultdict(list)
    firsts, lasts = (np.round([line.points[end] for line in lines], 2).tolist() for end in (0, -1))
    for line, first, last in zip(lines, firsts, lasts, strict=True):
        if waiting := by_end.get((line.pen, *first)):
            (chain := waiting.pop()).append(line)
        else:
            chains.append(chain := [line])
        by_end[line.pen, *last].append(chain)
    return [
        Polyline(
            np.concatenate([first.points, *(line.points[1:] for line in rest)]),
            first.pen,
            (*first.objects, *(line.objects[0] for line in rest)),
        )
        for first, *rest in chains
    ]

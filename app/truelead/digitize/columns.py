"""Propose where a page's columns begin and end.

A vector page shows it by its pen lifts, or else follows one of a few exact rules. In an image every clue is
uncertain, so `search` scores all evenly spaced edges against them together.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from truelead.digitize.labels import Label
from truelead.digitize.page import Phrase, Row
from truelead.ecg.arrays import Floats

SNAP = 4.0  # mm within which a pen lift is taken for a column's edge
_STEP = 0.125  # mm, the resolution of the search
_USUAL_PITCHES = (50.0, 62.5, 250 / 3, 125.0)  # mm
_MAX_PITCH = 140.0  # mm
_MIN_SHOWN = 5.0  # mm of a column
_CANDIDATES = 4
_DISTINCT = 0.8  # mm by which an edge of one candidate differs from another's
_FOLD = 2.0  # mm by which an edge may leave its even place
_SLACK = 3.0  # mm by which a trace may miss the outer edges, as a pulse's foot does
_CLEAR = 1.0  # the evidence for an edge that can be relied on
# Log odds for the clues.
_PER_BOUNDARY = 2.0  # in one row, for up to three rows
_PER_END = 3.0  # if all rows start or end there
_PER_LABEL = 0.4
_PER_EDGE = -0.7
_PER_MM_OUTSIDE = -0.7  # of traces beyond the outer edges
_PER_MM_EMPTY = -0.25  # of an outer column without traces, as where each column ends with a gap
_USUAL_PITCH = 1.0


class RowLayout(NamedTuple):
    """What is known about one row when its column edges are sought."""

    rows: list[Row]  # all rows of the page
    peers: list[Row]  # the rows that are divided like this one
    columns: int
    labels: Sequence[Phrase] = ()  # as printed, from left to right


EdgeRule = Callable[[RowLayout], Floats]  # returns the `columns` + 1 edges of a row, in mm


def _extent(rows: Sequence[Row]) -> tuple[float, float]:
    return min(row.left for row in rows), max(row.right for row in rows)


def even_edges(rows: Sequence[Row], columns: int) -> Floats:
    """Return the edges that divide the width of these rows equally."""
    return np.linspace(*_extent(rows), columns + 1)


def label_edges(layout: RowLayout) -> Floats:
    """Return edges that are spaced like the row's labels, or evenly if it has fewer than two."""
    labels = layout.labels
    if len(labels) < 2:
        return even_edges(layout.rows, layout.columns)
    left, right = _extent(layout.rows)
    return np.array([*(label.left - labels[0].left + left for label in labels), right])


def edges_across_page(layout: RowLayout) -> Floats:
    """Return the edges that pen lifts show, or else divide the page's width equally."""
    return _snap_to_pen_lifts(layout.peers, even_edges(layout.rows, layout.columns))


def edges_across_row(layout: RowLayout) -> Floats:
    """Return the edges that pen lifts show, or else divide the row's width equally."""
    return _snap_to_pen_lifts(layout.peers, even_edges(layout.peers, layout.columns))


def edges_at_labels(layout: RowLayout) -> Floats:
    """Return the edges that pen lifts show, or else space them like the labels."""
    return _snap_to_pen_lifts(layout.peers, label_edges(layout))


EXACT_RULES = (edges_across_page, edges_across_row, edges_at_labels)  # the likeliest first


def _snap_to_pen_lifts(rows: list[Row], guessed: Floats) -> Floats:
    """Return where the pen starts each column, if it is lifted once between columns and the guess is off."""
    inner = guessed[1:-1]
    usable = [lifts for row in rows if len(lifts := sorted(row.pen_lifts)) == len(inner)]
    if not inner.size or 2 * len(usable) <= len(rows):
        return guessed
    starts = np.median(usable, axis=0)[:, 1]
    if np.abs(starts - inner).max() <= SNAP:
        return guessed
    drawn = np.array([guessed[0], *starts, guessed[-1]])
    return drawn if np.diff(drawn).min() > 0.25 * np.diff(drawn).mean() else guessed


class Columns(NamedTuple):
    """One way to divide a page."""

    edges: Floats  # mm; one more than there are columns
    score: float  # log odds
    is_sharp: bool  # whether the page shows the edges to within a millimetre


def search(rows: Sequence[Row], labels: Sequence[Label], count: int) -> list[Columns]:
    """Return the best few ways to divide the rows into `count` columns, of which the outer may be cropped.

    The clues are the boundaries in the rows, the rows' ends, the labels, and the usual column widths.
    """
    left, right = _extent(rows)
    width = (right - left) / count
    cropped = sum(2 * sum(row.cropped[side] for row in rows) >= len(rows) for side in (0, 1))
    # An outer column that is cropped may show only a sliver.
    widest = max(
        width * (1 + 1 / count), min(_MAX_PITCH, (right - left) / max(1, count - cropped)) * bool(cropped)
    )
    x = np.arange(left - widest - 1, left + (count + 1) * widest, _STEP)
    starts, ends = (_end_evidence(rows, side, x) for side in (0, 1))
    if count == 1:
        score = starts.max() + ends.max() + _USUAL_PITCH * (abs(width - 250) < _SLACK)
        return [Columns(x[[starts.argmax(), ends.argmax()]], float(score), True)]
    seen = sum(_boundary_evidence(row, x) for row in rows) + np.zeros(len(x))
    inner = _PER_BOUNDARY * np.minimum(seen, 3) + _PER_EDGE
    for label in labels:
        weight = _PER_LABEL * (3 if cropped else 1)  # without both ends, little else may show the edges
        inner += weight * label.confidence * np.exp(-(((label.phrase.left - 1.5 - x) / 4) ** 4))
    inner[(x < left + _MIN_SHOWN) | (x > right - _MIN_SHOWN)] = -np.inf

    # Each candidate is the index of its first inner edge, and a pitch in steps.
    firsts = np.flatnonzero((x > left + _MIN_SHOWN) & (x < left + widest))[::2, None]
    pitches = np.arange(round(0.9 * width / _STEP), int(widest / _STEP))
    scores = starts[firsts - pitches] + ends[firsts + (count - 1) * pitches]
    for number in range(count - 1):
        scores += inner[firsts + number * pitches]
    unusual = np.abs(_STEP * pitches[:, None] / _USUAL_PITCHES - 1).min(axis=1)
    scores += _USUAL_PITCH * _bell(unusual, 0.005)
    found: list[Columns] = []
    while len(found) < _CANDIDATES and np.isfinite(scores.max()):
        first, pitch = np.unravel_index(np.argmax(scores), scores.shape)
        places = firsts[first, 0] + pitches[pitch] * np.arange(-1, count)
        clues = np.array([starts[places[0]], *seen[places[1:-1]], ends[places[-1]]])
        edges = x[[places[0], *(_snapped(place, seen) for place in places[1:-1]), places[-1]]]
        is_sharp = np.count_nonzero(clues > _CLEAR) >= 2
        found.append(Columns(edges, float(scores.max()), bool(is_sharp)))
        near = np.flatnonzero(np.abs(firsts[:, 0] - places[1]) < _DISTINCT / _STEP)
        is_alike = np.abs(firsts[near] + (count - 2) * pitches - places[-2]) < _DISTINCT / _STEP
        scores[near] = np.where(is_alike, -np.inf, scores[near])
    return found


def _bell(distance: Floats, width: float) -> Floats:
    heights: Floats = np.exp(-0.5 * np.minimum(np.abs(distance) / width, 8) ** 2)
    return heights


def _boundary_evidence(row: Row, x: Floats) -> Floats:
    """Return how surely a lead begins at each x. A fold may have moved the place a little."""
    evidence = np.zeros(len(x))
    for place, probability in row.boundaries:
        near = slice(*np.searchsorted(x, [place - 3 * _FOLD, place + 3 * _FOLD]))
        shape = 0.6 * _bell(x[near] - place, 0.5) + 0.4 * _bell(x[near] - place, _FOLD)
        evidence[near] = np.maximum(evidence[near], probability * shape)
    return evidence


def _end_evidence(rows: Sequence[Row], side: int, x: Floats) -> Floats:
    """Return the log odds that the columns start (side 0) or end (side 1) at each x."""
    beyond = np.array([x - row.right if side else row.left - x for row in rows])
    is_seen = np.array([not row.cropped[side] for row in rows])
    amiss = _PER_MM_OUTSIDE * (-np.median(beyond, axis=0) - _SLACK).clip(0)
    if 2 * is_seen.sum() > len(rows):
        amiss += _PER_MM_EMPTY * (beyond.min(axis=0) - _SLACK).clip(0)
    agreeing = 0.8 * _bell(beyond, 0.6) + 0.2 * _bell(beyond, _SLACK)
    evidence: Floats = _PER_END * is_seen @ agreeing / len(rows) + amiss
    return evidence


def _snapped(place: int, seen: Floats) -> int:
    """Return the index of a clear boundary near an even edge, or else that of the edge."""
    reach = round(_FOLD / _STEP)
    nearby = seen[place - reach : place + reach + 1]
    return place - reach + int(nearby.argmax()) if nearby.max() > _CLEAR else place

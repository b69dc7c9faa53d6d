"""The paths and letters of a PDF page, in millimetres of the page as it is shown."""

import ctypes
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, repeat
from typing import Any, NamedTuple

import numpy as np
import pypdfium2.raw as raw

from truelead.ecg.arrays import Floats
from truelead.ecg.errors import ReadError
from truelead.printouts.page import Phrase

Matrix = Floats  # 3 x 3, on the right of rows (x, y, 1)
Size = tuple[float, float]

_MM = 25.4 / 72
_MOST_POINTS, _MOST_DEPTH = 3_000_000, 12
_POINTER, _INT = ctypes.c_void_p, ctypes.c_int


def _plain(function: Any, result: Any, *arguments: Any) -> Any:
    """The library's function on bare addresses: three times as fast, for calls made once per point."""
    return ctypes.PYFUNCTYPE(result, *arguments)(ctypes.cast(function, _POINTER).value or 0)


_segment = _plain(raw.FPDFPath_GetPathSegment, _POINTER, _POINTER, _INT)
_point = _plain(raw.FPDFPathSegment_GetPoint, _INT, _POINTER, _POINTER, _POINTER)
_kind = _plain(raw.FPDFPathSegment_GetType, _INT, _POINTER)


class Line(NamedTuple):
    """Drawn without lifting the pen."""

    points: Floats
    pen: tuple[float, ...]  # its colour and width; empty if the shape is only filled

    def through(self, matrix: Matrix) -> "Line":
        return Line(self.points @ matrix[:2, :2] + matrix[2, :2], self.pen)


class Letter(NamedTuple):
    text: str
    box: Floats  # its origin, and two opposite corners
    turn: int  # degrees anticlockwise


@dataclass
class Drawn:
    size: Size
    lines: list[Line] = field(default_factory=list)
    picture_share: float = 0.0
    points: int = 0


def turned(size: Size, turn: int) -> tuple[Size, Matrix]:
    """The size of a page that is turned clockwise by a right angle or several, and where its points go."""
    matrix = np.eye(3)
    for _ in range(turn // 90 % 4):
        matrix, size = matrix @ [[0, -1, 0], [1, 0, 0], [0, size[0], 1]], (size[1], size[0])
    return size, matrix


def _as_shown(sheet: Any) -> tuple[Size, Matrix]:
    left, bottom, right, top = (_MM * edge for edge in sheet.get_bbox())
    size, matrix = turned((right - left, top - bottom), sheet.get_rotation())
    return size, np.array([[_MM, 0, 0], [0, _MM, 0], [-left, -bottom, 1]]) @ matrix


def drawn_on(sheet: Any) -> Drawn:
    size, matrix = _as_shown(sheet)
    drawn = Drawn(size)
    count = raw.FPDFPage_CountObjects(sheet.raw)
    _collect(drawn, map(raw.FPDFPage_GetObject, repeat(sheet.raw), range(count)), matrix, 0)
    return drawn


def _collect(drawn: Drawn, items: Iterator[Any], outer: Matrix, depth: int) -> None:
    for item in items:
        kind = raw.FPDFPageObj_GetType(item)
        if kind == raw.FPDF_PAGEOBJ_TEXT:
            continue
        own = raw.FS_MATRIX()
        raw.FPDFPageObj_GetMatrix(item, own)
        matrix = np.array([[own.a, own.b, 0], [own.c, own.d, 0], [own.e, own.f, 1]]) @ outer
        if kind == raw.FPDF_PAGEOBJ_PATH:
            drawn.points += raw.FPDFPath_CountSegments(item)
            if drawn.points > _MOST_POINTS:
                raise ReadError(f"a page of it has more than the limit of {_MOST_POINTS:,} drawn points")
            drawn.lines += _lines(item, matrix, outer)
        elif kind == raw.FPDF_PAGEOBJ_IMAGE:
            drawn.picture_share += abs(np.linalg.det(matrix[:2, :2])) / math.prod(drawn.size)
        elif kind == raw.FPDF_PAGEOBJ_FORM and depth < _MOST_DEPTH:
            inner = map(raw.FPDFFormObj_GetObject, repeat(item), range(raw.FPDFFormObj_CountObjects(item)))
            _collect(drawn, inner, matrix, depth + 1)


def _points(segments: list[int], matrix: Matrix) -> Floats:
    points = np.empty((len(segments), 2), np.float32)
    start = points.ctypes.data
    list(
        map(
            _point,
            segments,
            range(start, start + points.nbytes, 8),
            range(start + 4, start + points.nbytes, 8),
        )
    )
    placed: Floats = points @ matrix[:2, :2] + matrix[2, :2]
    return placed


def _lines(item: Any, matrix: Matrix, outer: Matrix) -> list[Line]:
    address = ctypes.addressof(item.contents)
    segments = list(map(_segment, repeat(address), range(raw.FPDFPath_CountSegments(item))))
    points, kinds, pen = _points(segments, matrix), list(map(_kind, segments)), _pen(item, matrix)
    if len(kinds) <= 2:
        return [Line(points, pen)] if len(kinds) == 2 else []
    curved = np.equal(kinds, raw.FPDF_SEGMENT_BEZIERTO)
    kept = ~curved | (np.cumsum(curved) % 3 == 0)  # a curve's two control points are not on it
    lifted = np.equal(kinds, raw.FPDF_SEGMENT_MOVETO)
    pieces = np.split(points[kept], np.flatnonzero(lifted[kept]))
    if len(kinds) > 100 and (window := _clip(item, outer)) is not None:
        pieces = [_within(piece, window) for piece in pieces if len(piece) > 1]
    return [Line(piece, pen) for piece in pieces if len(piece) > 1]


def _within(points: Floats, window: Floats) -> Floats:
    """A trace, less the time that is hidden. A tall wave that is cut off still counts."""
    for axis in (0, 1):
        along = points[:, axis]
        ordered = points if along[-1] > along[0] else points[::-1]
        if (np.diff(ordered[:, axis]) >= 0).all() and along[-1] != along[0]:
            times = np.unique(along.clip(*window[:, axis]))
            if times[0] <= along.min() + 0.01 and times[-1] >= along.max() - 0.01:
                break
            shown = np.column_stack([np.interp(times, ordered[:, axis], each) for each in ordered.T])
            return shown if ordered is points else shown[::-1]
    return points


def _pen(item: Any, matrix: Matrix) -> tuple[float, ...]:
    filled, stroked, width, colour = _INT(), _INT(), ctypes.c_float(), [ctypes.c_uint() for _ in range(4)]
    raw.FPDFPath_GetDrawMode(item, filled, stroked)
    raw.FPDFPageObj_GetStrokeColor(item, *colour)
    raw.FPDFPageObj_GetStrokeWidth(item, width)
    pen = (*(part.value for part in colour), round(width.value * math.hypot(*matrix[0, :2]), 2))
    return pen if stroked.value else ()


def _clip(item: Any, outer: Matrix) -> Floats | None:
    """The corners of the window through which the path shows."""
    clip, boxes = raw.FPDFPageObj_GetClipPath(item), []
    for number in range(raw.FPDFClipPath_CountPaths(clip) if clip else 0):
        count = raw.FPDFClipPath_CountPathSegments(clip, number)
        found = (raw.FPDFClipPath_GetPathSegment(clip, number, each) for each in range(count))
        if len(corners := _points([ctypes.addressof(each.contents) for each in found], outer)):
            boxes.append([corners.min(axis=0), corners.max(axis=0)])
    return np.array([np.max(boxes, axis=0)[0], np.min(boxes, axis=0)[1]]) if boxes else None


def letters_on(sheet: Any) -> list[Letter]:
    text, matrix, letters = sheet.get_textpage(), _as_shown(sheet)[1], []
    x, y, box, own = ctypes.c_double(), ctypes.c_double(), raw.FS_RECTF(), raw.FS_MATRIX()
    for index in range(min(text.count_chars(), 30_000)):
        if raw.FPDFText_IsGenerated(text.raw, index) == 1:
            continue
        raw.FPDFText_GetCharOrigin(text.raw, index, x, y)
        raw.FPDFText_GetLooseCharBox(text.raw, index, box)
        raw.FPDFText_GetMatrix(text.raw, index, own)
        corners = np.array([[x.value, y.value, 1], [box.left, box.bottom, 1], [box.right, box.top, 1]])
        turn = round(math.degrees(math.atan2(own.b, own.a)) / 90) * 90 - sheet.get_rotation()
        code = raw.FPDFText_GetUnicode(text.raw, index)
        letter = "-" if code == 2 else chr(code) if code < 0x110000 else "?"  # 2: a hyphen at a line's end
        letters.append(Letter(letter, (corners @ matrix)[:, :2], turn % 360))
    text.close()
    return letters


def reading_turn(letters: list[Letter]) -> int:
    return next((turn for turn, _ in Counter(letter.turn for letter in letters).most_common(1)), 0)


def phrases(letters: list[Letter], matrix: Matrix) -> list[Phrase]:
    """In the order of drawing: a letter goes on with the phrase before it if it stands right after it."""
    if not letters:
        return []
    boxes = np.array([letter.box for letter in letters]) @ matrix[:2, :2] + matrix[2, :2]
    y, left, right = boxes[:, 0, 1], boxes[:, 1:, 0].min(axis=1), boxes[:, 1:, 0].max(axis=1)
    height = np.abs(boxes[:, 1, 1] - boxes[:, 2, 1])
    size = np.maximum(height[1:], height[:-1])
    gap = (left[1:] - right[:-1]) / (size + 1e-9)
    apart = (np.abs(np.diff(y)) > 0.45 * size) | (gap > 0.9) | (gap < -1)
    found = []
    for first, stop in pairwise([0, *(np.flatnonzero(apart) + 1), len(letters)]):
        spaced = (" " * int(n > first and gap[n - 1] > 0.18) + letters[n].text for n in range(first, stop))
        text = re.sub(r"[\u2010-\u2013\u2212]", "-", unicodedata.normalize("NFKC", "".join(spaced)))
        if text := re.sub(r"\s\s+", "  ", text.strip()):
            found.append(Phrase(text, left[first], right[stop - 1], y[first], height[first:stop].max()))
    return found

"""Opening a PDF within limits, finding its pages with traces, and drawing one."""

import re
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pypdfium2 as pdfium

from truelead.ecg.arrays import Floats, Ints
from truelead.ecg.errors import ReadError
from truelead.printouts import grid
from truelead.printouts.page import Grid, Page, Trace
from truelead.printouts.pdf import content, strokes

MOST_BYTES, MOST_PAGES = 200 * 1024**2, 1000
_MOST_DRAWING = 64 * 1024**2  # of one stream, unpacked
_LEAST_POINTS = 300
_MOST_PIXELS = 30e6
_LOCK = threading.RLock()  # the library serves one thread at a time


@contextmanager
def _opened(raw: bytes) -> Iterator[Any]:
    with _LOCK:
        try:
            document = pdfium.PdfDocument(raw)
        except pdfium.PdfiumError as error:
            if re.search("(?i)password|security", str(error)):
                raise ReadError("it is protected by a password; save a copy without one") from error
            raise ReadError("it is a truncated or damaged PDF") from error
        try:
            yield document
        finally:
            document.close()


def pages_with_traces(raw: bytes) -> tuple[list[Page], list[int]]:
    """Those pages, and the numbers of the others that are mostly a picture."""
    _check_streams(raw)
    pages, pictures = [], []
    with _opened(raw) as document:
        if len(document) > MOST_PAGES:
            raise ReadError(f"it has {len(document):,} pages, and the limit is {MOST_PAGES:,}")
        for number in range(len(document)):
            sheet = document[number]
            drawn = content.drawn_on(sheet)
            enough = sum(len(line.points) for line in drawn.lines) >= _LEAST_POINTS
            if page := enough and _page(number, sheet, drawn):
                page.find_grid = partial(_grid_in_picture, raw, number, page.turn, page.traces)
                pages.append(page)
            elif drawn.picture_share > 0.25:
                pictures.append(number)
            sheet.close()
    return pages, pictures


def _check_streams(raw: bytes) -> None:
    """The library would unpack a stream of any size."""
    for start in re.finditer(rb"stream\r?\n(?=[\x08-\x78])", raw):
        if b"/Image" in raw[max(0, start.start() - 600) : start.start()].rpartition(b" obj")[2]:
            continue
        unpacker, size, position = zlib.decompressobj(), 0, start.end()
        try:
            while position < len(raw) and not unpacker.eof:
                size += len(unpacker.decompress(raw[position : position + 2**14]))
                position += 2**14
                if size > _MOST_DRAWING:
                    raise ReadError(
                        f"a page of it unpacks to more than the limit of {_MOST_DRAWING >> 20} MB"
                    )
        except zlib.error:
            continue  # packed in another way, or not at all


def _page(number: int, sheet: Any, drawn: content.Drawn) -> Page | None:
    """Upright as its text reads, or else whichever way its traces were drawn from left to right."""
    letters = content.letters_on(sheet)
    for attempt, turn in enumerate(dict.fromkeys((content.reading_turn(letters), 0, 90, 270, 180))):
        size, matrix = content.turned(drawn.size, turn)
        lines = [line.through(matrix) for line in drawn.lines]
        page = strokes.sorted_out(number, size, lines, backwards_too=not attempt and len(letters) > 20)
        if page:
            page.phrases, page.turn = content.phrases(letters, matrix), turn
            return page
    return None


def picture(raw: bytes, number: int, turn: int, pixels_per_mm: float) -> Ints:
    """The page, upright, as rows of RGB pixels. Annotations and forms are not drawn."""
    with _opened(raw) as document:
        sheet = document[number]
        scale = min(pixels_per_mm * 25.4 / 72, (_MOST_PIXELS / np.prod(sheet.get_size())) ** 0.5)
        bitmap = sheet.render(scale, turn, draw_annots=False, may_draw_forms=False, rev_byteorder=True)
        return np.array(bitmap.to_numpy()[:, :, :3])


def scanned_page(raw: bytes, number: int, longest: int) -> Ints:
    """At the fineness of its own picture, with at most `longest` pixels along a side."""
    with _opened(raw) as document:
        sheet = document[number]
        side, finest = max(sheet.get_size()), 0.0
        for image in sheet.get_objects([pdfium.raw.FPDF_PAGEOBJ_IMAGE]):
            (left, bottom, right, top), size = image.get_bounds(), image.get_px_size()
            finest = max(finest, max(size) / max(right - left, top - bottom, 1))
        return picture(raw, number, 0, min(finest or np.inf, longest / side) * 72 / 25.4)


def _grid_in_picture(raw: bytes, number: int, turn: int, traces: list[Trace]) -> Grid | None:
    per_mm = 8
    darkness: Floats = 255.0 - picture(raw, number, turn, per_mm)[::-1].min(axis=2)
    left, right = min(trace.left for trace in traces), max(trace.right for trace in traces)
    low, high = (extreme(trace.level for trace in traces) for extreme in (min, max))
    darkness[darkness > 215] = np.median(darkness)  # the traces have periods of their own
    paper = darkness[
        max(0, int(per_mm * (low - 5))) : int(per_mm * (high + 5)), int(per_mm * left) : int(per_mm * right)
    ]
    return grid.from_profiles(paper.mean(axis=0), paper.mean(axis=1), per_mm) if paper.size else None

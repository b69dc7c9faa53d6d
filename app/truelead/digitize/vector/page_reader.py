"""Reading and drawing a PDF's pages with PDFium. Only the sandboxed process runs this."""

import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import pypdfium2 as pdfium

from truelead.digitize.page import Page
from truelead.digitize.vector import line_classification
from truelead.digitize.vector.annotations import shown_page, without_handwriting
from truelead.digitize.vector.outlines import with_centre_lines
from truelead.digitize.vector.page_objects import Size, list_objects, rotate_page
from truelead.digitize.vector.paths import Drawing, extract_drawing
from truelead.digitize.vector.text_extraction import Letter, extract_letters, phrases, reading_turn
from truelead.digitize.vector.visibility import visible_content
from truelead.ecg.arrays import Ints
from truelead.ecg.errors import ReadError
from truelead.runtime.diagnostics import legacy_parser_guard

_MAX_PAGES = 1000
_MIN_POINTS, _MIN_FILLED = 300, 5000
_MAX_PIXELS = 30e6
_SCALE = re.compile(r"mm ?/ ?(s|mV)")


@dataclass(frozen=True, eq=False)
class PageContent:
    """What one page holds."""

    number: int
    total: int  # pages in the document
    page: Page | None = None  # if it has drawn traces
    legacy_page: Page | None = None  # as release 0.2.0 read it, if that was asked for
    text: str = ""
    is_picture: bool = False  # it has no drawn traces, but may show some
    own_text: Page | None = None  # a page that TrueLead printed without a tracing


def _open(raw: bytes) -> closing[Any]:
    try:
        document = pdfium.PdfDocument(raw)
    except pdfium.PdfiumError as error:
        if re.search("(?i)password|security", str(error)):
            raise ReadError("the file is protected by a password; save a copy without one") from error
        raise ReadError("the file is a truncated or damaged PDF") from error
    document.init_forms()  # this build of the library has no script engine
    return closing(document)


def read_each(raw: bytes, first: int, stop: int | None, replay_legacy: bool) -> Iterator[PageContent]:
    with _open(raw) as document, _open(raw) as untouched:
        if len(document) > _MAX_PAGES:
            raise ReadError(f"the file has {len(document):,} pages, and the limit is {_MAX_PAGES:,}")
        for number in range(len(document))[first:stop]:
            yield _read(document, untouched if replay_legacy else None, number)


def _read(document: Any, untouched: Any | None, number: int) -> PageContent:
    """Read one page. `untouched` is a second copy of the document, for the legacy replay."""
    pdf_page, own, own_data = shown_page(document, number)
    with closing(pdf_page):
        objects = list_objects(pdf_page)
        drawn, is_scan = extract_drawing(objects), objects.picture_share > 0.25
        if drawn.points < _MIN_POINTS and not is_scan and not own_data:
            return PageContent(number, len(document))
        drawn = drawn if own is None else without_handwriting(drawn, own)
        with_outlines = with_centre_lines(drawn)
        visible = visible_content(pdf_page, objects, with_outlines)
    page = _page(number, objects.size, visible.drawing, visible.letters)
    legacy_page = None
    if untouched is not None:
        differs = own is not None or drawn.has_bends or with_outlines is not drawn or not visible.is_all
        legacy_page = _read_as_0_2(untouched, number) if differs else page
    if page:
        page.own_data = own_data
    upright = rotate_page(objects.size, reading_turn(visible.letters))[1]
    lettering = page.phrases if page else phrases(visible.letters, upright)
    text = " ".join(phrase.text for phrase in lettering)
    own_text = (
        Page(number, objects.size, [], phrases=lettering, own_data=own_data)
        if own_data and not page
        else None
    )
    # Traces may be painted in ways that give no line, such as a filled box for each step.
    painted = drawn.points > _MIN_FILLED and bool(
        _SCALE.search(text) or line_classification.find_grid(visible.drawing)
    )
    return PageContent(
        number, len(document), page, legacy_page, text, not page and (is_scan or painted), own_text
    )


def _read_as_0_2(document: Any, number: int) -> Page | None:
    """Read a page with all that is hidden, without annotations, and with only the ends of each curve."""
    with legacy_parser_guard(), closing(document[number]) as pdf_page:
        objects = list_objects(pdf_page)
        return _page(
            number, objects.size, extract_drawing(objects, ends_only=True), extract_letters(pdf_page)
        )
    return None


def _page(number: int, shown: Size, drawing: Drawing, letters: list[Letter]) -> Page | None:
    """Return the page turned upright: as its text reads, or else so that its traces run left to right."""
    for attempt, turn in enumerate(dict.fromkeys((reading_turn(letters), 0, 90, 270, 180))):
        size, matrix = rotate_page(shown, turn)
        backwards_too = not attempt and len(letters) > 20
        if page := line_classification.classify_lines(
            number, size, drawing.through(matrix), backwards_too=backwards_too
        ):
            page.phrases, page.turn = phrases(letters, matrix), turn
            return page
    return None


def render_page(raw: bytes, number: int, turn: int, pixels_per_mm: float) -> Ints:
    with _open(raw) as document:
        return _render(shown_page(document, number)[0], turn, pixels_per_mm * 25.4 / 72)


def render_scan(raw: bytes, number: int, longest: int) -> Ints:
    with _open(raw) as document:
        pdf_page, finest = shown_page(document, number)[0], 0.0
        if list_objects(pdf_page).picture_share > 0.25:  # else its images are only logos
            for image in pdf_page.get_objects([pdfium.raw.FPDF_PAGEOBJ_IMAGE]):
                (left, bottom, right, top), size = image.get_bounds(), image.get_px_size()
                finest = max(finest, max(size) / max(right - left, top - bottom, 1))
        return _render(pdf_page, 0, min(finest or np.inf, longest / max(pdf_page.get_size())))


def _render(pdf_page: Any, turn: int, pixels_per_point: float) -> Ints:
    scale = min(pixels_per_point, (_MAX_PIXELS / np.prod(pdf_page.get_size())) ** 0.5)
    bitmap = pdf_page.render(scale, turn, draw_annots=False, may_draw_forms=False, rev_byteorder=True)
    return np.array(bitmap.to_numpy()[:, :, :3])

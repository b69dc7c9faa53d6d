"""Flattening a page's annotations and form fields into its drawing, as a viewer shows them."""

import ctypes
from dataclasses import replace
from typing import Any

import numpy as np
import pypdfium2.raw as raw

from truelead.digitize.vector.page_objects import list_objects
from truelead.digitize.vector.paths import Drawing, Polyline

OWN_DATA_KEY = b"TrueLeadPage"
_MAX_PIXELS = 2e6
_NOT_SHOWN = raw.FPDF_ANNOT_FLAG_HIDDEN | raw.FPDF_ANNOT_FLAG_NOVIEW
_MIN_SAMPLES = 200
_TYPE_SIZE = 9.0  # points

Box = tuple[float, float, float, float]  # left, bottom, right, top


def _take_own_data(pdf_page: Any) -> str:
    """Return the data that TrueLead attached to one of its own pages, and remove its hidden annotation."""
    for index in range(raw.FPDFPage_GetAnnotCount(pdf_page)):
        annotation = raw.FPDFPage_GetAnnot(pdf_page, index)
        data = _string_value(annotation, OWN_DATA_KEY)
        raw.FPDFPage_CloseAnnot(annotation)
        if data:
            raw.FPDFPage_RemoveAnnot(pdf_page, index)
            return data
    return ""


def shown_page(document: Any, number: int) -> tuple[Any, int | None, str]:
    """Return the flattened page, how many objects it had if any were added, and TrueLead's own data.

    This changes the open document, never its file.
    """
    pdf_page = document[number]
    own_data = _take_own_data(pdf_page)
    if not raw.FPDFPage_GetAnnotCount(pdf_page):
        return pdf_page, None, own_data
    notes = _remove_invisible(pdf_page)
    if not (notes or raw.FPDFPage_GetAnnotCount(pdf_page)):
        return pdf_page, None, own_data
    own = len(list_objects(pdf_page).handles)
    count, frame = raw.FPDFPage_CountObjects(pdf_page), pdf_page.get_bbox()
    raw.FPDFPage_Flatten(pdf_page, raw.FLAT_NORMALDISPLAY)
    pdf_page.set_mediabox(*frame)  # flattening forgets boxes that the page inherits
    pdf_page.set_cropbox(*frame)
    pdf_page.close()
    pdf_page = document[number]
    if (last := raw.FPDFPage_CountObjects(pdf_page) - 1) >= count:
        # A page that leaves its coordinates changed would displace what was added after it.
        raw.FPDFPageObj_SetMatrix(raw.FPDFPage_GetObject(pdf_page, last), raw.FS_MATRIX(1, 0, 0, 1, 0, 0))
    for text, box in notes:
        _add_text(document, pdf_page, text, box)
    return pdf_page, own, own_data


def without_handwriting(drawing: Drawing, own: int) -> Drawing:
    """Drop added curves such as a signature or a ring around a wave, but keep a trace that was stamped on."""
    curves = [line for line in drawing.curves if line.objects[0] < own or _is_monotonic(line)]
    return replace(drawing, curves=curves)


def _is_monotonic(line: Polyline) -> bool:
    along = line.points[:, np.argmax(np.ptp(line.points, axis=0))]
    return len(along) > _MIN_SAMPLES and bool(np.abs(np.diff(along)).sum() < 1.001 * np.ptp(along))


def _remove_invisible(pdf_page: Any) -> list[tuple[str, Box]]:
    """Remove invisible annotations. Return the typed notes that have no appearance of their own."""
    scale = min(1.5, (_MAX_PIXELS / np.prod(pdf_page.get_size())) ** 0.5)
    # Drawing them also gives fields and shapes the appearance that they may lack.
    drawn, bare = (pdf_page.render(scale, draw_annots=both, may_draw_forms=both) for both in (True, False))
    changed, to_pixel = drawn.to_numpy() != bare.to_numpy(), drawn.get_posconv(pdf_page).to_bitmap
    notes = []
    for index in reversed(range(raw.FPDFPage_GetAnnotCount(pdf_page))):
        annotation, rect = raw.FPDFPage_GetAnnot(pdf_page, index), raw.FS_RECTF()
        raw.FPDFAnnot_GetRect(annotation, rect)
        corners = [to_pixel(rect.left, rect.bottom), to_pixel(rect.right, rect.top)]
        (left, top), (right, bottom) = np.sort(corners, axis=0).clip(0)
        hidden = raw.FPDFAnnot_GetFlags(annotation) & _NOT_SHOWN
        is_note = raw.FPDFAnnot_GetSubtype(annotation) == raw.FPDF_ANNOT_FREETEXT
        if is_note and not hidden and not raw.FPDFAnnot_HasKey(annotation, b"AP"):
            notes.append(
                (_string_value(annotation, b"Contents"), (rect.left, rect.bottom, rect.right, rect.top))
            )
        raw.FPDFPage_CloseAnnot(annotation)
        if hidden or not changed[top : bottom + 1, left : right + 1].any():
            raw.FPDFPage_RemoveAnnot(pdf_page, index)
    return notes


def _string_value(annotation: Any, key: bytes) -> str:
    buffer = ctypes.create_string_buffer(raw.FPDFAnnot_GetStringValue(annotation, key, None, 0))
    raw.FPDFAnnot_GetStringValue(annotation, key, ctypes.cast(buffer, raw.FPDF_WIDESTRING), len(buffer))
    return buffer.raw.decode("utf-16-le", "replace").rstrip("\0")


def _add_text(document: Any, pdf_page: Any, text: str, box: Box) -> None:
    left, top = min(box[0], box[2]), max(box[1], box[3])
    for number, line in enumerate(filter(None, text.splitlines()), 1):
        item = raw.FPDFPageObj_NewTextObj(document, b"Helvetica", _TYPE_SIZE)
        letters = ctypes.create_string_buffer(f"{line}\0".encode("utf-16-le", "replace"))
        raw.FPDFText_SetText(item, ctypes.cast(letters, raw.FPDF_WIDESTRING))
        raw.FPDFPageObj_Transform(item, 1, 0, 0, 1, left + 2, top - 1.2 * _TYPE_SIZE * number)
        raw.FPDFPage_InsertObject(pdf_page, item)

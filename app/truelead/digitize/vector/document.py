"""Read and render PDF pages in a sandboxed process, so that a hostile file cannot crash the program."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from truelead.digitize import grid_spacing
from truelead.digitize.page import Grid, Trace
from truelead.digitize.vector import page_reader
from truelead.digitize.vector.page_reader import PageContent
from truelead.ecg.arrays import Floats, Ints
from truelead.ecg.digests import document_digest
from truelead.runtime import sandbox

MAX_BYTES = 200 * 1024**2
_FEW_PAGES = 3
_QUICK_S = 0.7

Pages = tuple[PageContent, ...]

_last_document: dict[tuple[str, bool], Pages] = {}


def read_pages(
    raw: bytes,
    progress: Callable[[float], None] | None = None,
    *,
    replay_legacy: bool = False,
    suffices: Callable[[Pages], bool] | None = None,
) -> Pages:
    """Return the content of every page, or of the first ones if `suffices` accepts those.

    The pages of the last long document are kept, so that each of its records need not read them again. A few
    quick pages report no progress, so that no bar flashes up.
    """
    started = time.monotonic()
    key = document_digest(raw), replay_legacy
    pages = _last_document.get(key, ())

    def watch(more: list[PageContent]) -> None:
        total = next((content.total for content in (*pages[:1], *more)), 1)
        if progress and (total > _FEW_PAGES or time.monotonic() - started > _QUICK_S):
            progress((len(pages) + len(more)) / total)

    while not pages or (len(pages) < pages[0].total and not (suffices and suffices(pages))):
        stop = max(2, 2 * len(pages)) if suffices else None
        limits = sandbox.Limits.for_file(len(raw))
        more = sandbox.collect(
            page_reader.read_each, raw, len(pages), stop, replay_legacy, limits=limits, watch=watch
        )
        if not more:
            break
        for page in (page for content in more for page in (content.page, content.legacy_page) if page):
            page.find_grid = partial(_grid_from_rendering, raw, page.number, page.turn, page.traces)
        pages += tuple(more)
        if pages[0].total > 2:
            _last_document.clear()
            _last_document[key] = pages
    return pages


def render_page(raw: bytes, number: int, turn: int, pixels_per_mm: float) -> Ints:
    """Render a page as a viewer shows it, rotated clockwise by `turn`, as rows of RGB pixels."""
    limits = sandbox.Limits.for_file(len(raw))
    return sandbox.call(page_reader.render_page, raw, number, turn, pixels_per_mm, limits=limits)


def scanned_page(raw: bytes, number: int, longest: int) -> Ints:
    """Render a page at the resolution of its own image, with at most `longest` pixels along a side."""
    return sandbox.call(
        page_reader.render_scan, raw, number, longest, limits=sandbox.Limits.for_file(len(raw))
    )


def _grid_from_rendering(raw: bytes, number: int, turn: int, traces: list[Trace]) -> Grid | None:
    """Measure the grid in the rendered page, for a PDF that does not draw it as lines."""
    per_mm = 8
    darkness: Floats = 255.0 - render_page(raw, number, turn, per_mm)[::-1].min(axis=2)
    left, right = min(trace.left for trace in traces), max(trace.right for trace in traces)
    low, high = (extreme(trace.level for trace in traces) for extreme in (min, max))
    darkness[darkness > 215] = np.median(darkness)  # the traces have periods of their own
    paper = darkness[
        max(0, int(per_mm * (low - 5))) : int(per_mm * (high + 5)), int(per_mm * left) : int(per_mm * right)
    ]
    return grid_spacing.from_profiles(paper.mean(axis=0), paper.mean(axis=1), per_mm) if paper.size else None

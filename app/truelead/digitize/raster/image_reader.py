"""Reading the ECGs in a document's images, each with whatever makes its tracing doubtful."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from truelead.digitize import time_axis
from truelead.digitize.assembly import assemble_recording
from truelead.digitize.edits import Edits, Stroke
from truelead.digitize.labels import OTHER, lead_in_label
from truelead.digitize.layout_solver import Basis, Layout, solve
from truelead.digitize.lead_assignment import PrintedEcg, find_ecgs
from truelead.digitize.page import Page, UntracedError
from truelead.digitize.page_scale import EcgScale, Source
from truelead.digitize.panels import Panel, leads_of
from truelead.digitize.raster import image_files
from truelead.digitize.raster.image_page import ImagePage
from truelead.digitize.raster.image_panels import CheckedPanels, apply_edits, check_panels
from truelead.digitize.raster.plausibility import is_plausible, rates_differ
from truelead.digitize.raster.row_registration import register_pages
from truelead.digitize.raster.segmentation import ACROSS
from truelead.digitize.raster.traced_image import MIN_PIXELS_PER_MM, MIN_ROWS, TracedImage, trace
from truelead.digitize.rhythm_strips import qrs_likeness
from truelead.ecg.digests import document_digest
from truelead.ecg.errors import NotAnEcgError, ReadError
from truelead.ecg.leads import CHEST_LEADS, LEADS, LIMB_LEADS, join_words
from truelead.ecg.marks import Doubt
from truelead.ecg.printout import Printout, TracedPage
from truelead.ecg.recording import Recording

MAX_PAGES = 40
_MIN_SIDE = 200  # pixels
_MIN_PER_MM = 2.7
_MIN_FOLLOWED = 0.8
_MIN_IN_STEP = 0.2  # the likeness of two leads' QRS timing
_UPSIDE_DOWN = -3  # log odds
_WHOLE_PAGE = "use an image that the whole page fills"
_JOIN = "join it with an image of the rest"
# So that each record of a file, and each edit, need not trace the page again.
_cache: dict[object, TracedImage] = {}


@dataclass(frozen=True, eq=False)
class TracedEcg:
    """One ECG in a document's images."""

    printed: PrintedEcg
    pages: list[CheckedPanels]


def find_traced_ecgs(
    raw: bytes, pages: Sequence[int], edits: Edits, progress: Callable[[float], None]
) -> list[TracedEcg]:
    """Return the whole ECGs on these pages, or raise the reason why there is none."""
    if len(pages) > MAX_PAGES:
        raise ReadError(f"the file has {len(pages):,} scanned pages, and the limit is {MAX_PAGES}")
    images = {}
    for done, number in enumerate(pages):
        traced = _traced(raw, number, edits, lambda share, done=done: progress((done + share) / len(pages)))  # type: ignore[misc]
        if traced and (traced.has_grid or len(traced.rows) or edits != Edits()):
            strokes = [stroke for stroke in edits.strokes if stroke.page == number]
            images[number] = ImagePage(number, _redrawn(traced, strokes))
    if not images:
        raise NotAnEcgError("no ECG paper was found in the image")
    checked: dict[Page, CheckedPanels] = {}

    def read_page(page: Page, previous: PrintedEcg | None) -> PrintedEcg:
        found = _best_way_up(images[page.number], previous.leads if previous else set(), edits.answers.layout)
        if found is None:
            return PrintedEcg([page])
        layout, image = found
        panels = checked[image.page] = check_panels(apply_edits(layout, image, edits), image)
        in_step = register_pages(previous.panels if previous else [], panels.usable)
        return PrintedEcg([image.page], [panels.layout], in_step)

    found = find_ecgs([image.page for image in images.values()], read_page)
    if not any(ecg.is_whole for ecg in found):
        cause = _why_untraced(found[0], next(iter(images.values())), edits.answers.layout)
        raise UntracedError(cause, untraced(raw, pages))
    return [TracedEcg(ecg, [checked[page] for page in ecg.pages]) for ecg in found if ecg.is_whole]


def _best_way_up(image: ImagePage, shown: set[str], given: str | None) -> tuple[Layout, ImagePage] | None:
    """Return the best layout with its image, which is turned over if only that makes sense of it."""
    options = [(0, image)]
    if not image.traced.is_upright:
        options.append((_UPSIDE_DOWN, ImagePage(image.number, image.traced.upside_down())))
    solved = [
        (prior + layout.total, layout, option)
        for prior, option in options
        if (layout := solve(option.page, shown, given))
    ]
    if not solved:
        return None
    _, layout, image = max(solved, key=lambda entry: entry[0])
    return None if not given and _is_six_unnamed_leads(layout) else (layout, image)


def _is_six_unnamed_leads(layout: Layout) -> bool:
    """Return True if six unlabelled rows were divided into columns, although each looks like one lead."""
    rows = layout.page.rows
    if layout.is_labelled or len(rows) != 6 or len(layout.rows[0].names) == 1:
        return False
    unchanging = 0
    for row in rows:
        halves = np.array_split(np.concatenate([trace.points[:, 1] for trace in row.traces]), 2)
        left, right = (np.quantile(half, [0.005, 0.995]) - np.median(half) for half in halves)
        unchanging += np.abs(left - right).sum() < 0.3 * np.ptp(left) + 0.5
    # Neighbouring chest leads can add up by chance. Three rows that never change may be rhythm strips.
    return unchanging >= (4 if layout.basis is Basis.GUESS else 5)


def untraced(raw: bytes, pages: Sequence[int]) -> Printout:
    return Printout(raw, tuple(TracedPage(number, 0, ()) for number in pages), "", is_picture=True)


def _traced(raw: bytes, number: int, edits: Edits, progress: Callable[[float], None]) -> TracedImage | None:
    corners = dict(edits.corners).get(number)
    key = document_digest(raw), number, corners
    if (traced := _cache.get(key)) is None:
        progress(0)
        if min((picture := image_files.load_page(raw, number)).size) < _MIN_SIDE:
            return None
        traced = trace(picture, np.array(corners) if corners else None, progress)
        if len(_cache) > MAX_PAGES:
            _cache.clear()
        _cache[key] = traced
    return traced


def _redrawn(traced: TracedImage, strokes: Sequence[Stroke]) -> TracedImage:
    rows, tips = traced.rows.copy(), traced.tips
    x = (np.arange(rows.shape[1]) + 0.5) / ACROSS
    courses = [np.interp(x, x[known], row[known]) for row in rows if (known := ~np.isnan(row)).any()]
    for stroke in strokes if len(courses) == len(rows) > 0 else ():
        points = traced.warp.to_page(np.array(stroke.points) * traced.size)
        row = np.argmin([abs(np.interp(points[0, 0], x, course) - points[0, 1]) for course in courses])
        points = points if points[-1, 0] > points[0, 0] else points[::-1]
        within = (x >= points[:, 0].min()) & (x <= points[:, 0].max())
        rows[row, within] = (
            np.nan
            if stroke.blanks
            else np.interp(x[within], np.maximum.accumulate(points[:, 0]), points[:, 1])
        )
        left, right = points[:, 0].min() - 1, points[:, 0].max() + 1
        tips = tuple(tip for tip in tips if tip.row != row or not left < tip.x < right)
    return replace(traced, rows=rows, tips=tips)


def _other_leads(printed: PrintedEcg) -> list[str]:
    """Return the labels of the panels that show none of the twelve leads."""
    labels = (panel.label for panel in printed.panels if panel.name == OTHER)
    return [label.text for label in labels if label and lead_in_label(label.text) == OTHER]


def _why_untraced(found: PrintedEcg, image: ImagePage, given: str | None) -> str:
    count = len(image.page.rows)
    leads = found.leads
    if leads == set(LIMB_LEADS):
        return f"the image shows only the six limb leads, and V1 to V6 are missing; {_JOIN}"
    if leads == set(CHEST_LEADS):
        return f"the image shows only the six chest leads, and the limb leads are missing; {_JOIN}"
    if leads:
        missing = join_words([lead for lead in LEADS if lead not in leads])
        if _other_leads(found) and set(LIMB_LEADS) <= leads:
            return f"{missing} are missing, as the page has other leads, such as V4R or V7, in their place"
        return f"{missing} are missing from the image or cut off; {_WHOLE_PAGE}, or {_JOIN}"
    if image.traced.has_grid and image.traced.warp.pixels_per_mm < MIN_PIXELS_PER_MM:
        cause = "it is too small to trace, or shows only a small part of the page"
        return f"the image may be an ECG, but {cause}; {_WHOLE_PAGE}"
    if count >= MIN_ROWS and given:
        return f"the image's {count} rows of traces do not fit the layout {given}"
    if count == 6:
        return f"the image shows only six leads; {_JOIN}"
    rows = {0: "no row", 1: "1 row"}.get(count, f"{count} rows")
    cause = f"{rows} of traces can be followed on it, which does not make 12 leads"
    return f"the image may be an ECG, but {cause}; {_WHOLE_PAGE}"


@dataclass(frozen=True, eq=False)
class DigitizedEcg:
    recording: Recording  # without the step that traced it
    doubts: tuple[Doubt, ...]  # why no verdict should rest on it


def digitize(ecg: TracedEcg, edits: Edits, raw: bytes) -> DigitizedEcg:
    recording = assemble_recording(ecg.printed, edits.answers, raw, realign=True)
    assert recording.printout
    doubts = _doubts(ecg, edits, recording)
    unread = _unread_lateral_labels(ecg, edits)
    overlapping = [lead for checked in ecg.pages for lead in checked.overlapping]
    marked = {*unread, *overlapping, *(lead for leads in doubts.values() for lead in leads)}
    pages = []
    for page in recording.printout.pages:
        checked = next(checked for checked in ecg.pages if checked.image.number == page.number)
        outlines = {
            name: corners
            for name, corners in checked.corners.items()
            if name in marked or name.lstrip("−") not in ecg.printed.leads
        }
        pages.append(replace(page, edges=checked.edges, marked=tuple(outlines.items())))
    printout = replace(
        recording.printout,
        pages=tuple(pages),
        reading=f"{ecg.printed.layouts[0].name}, {recording.printout.reading}",
        is_photo=any(checked.image.traced.warp.is_bent for checked in ecg.pages),
    )
    warnings = (*recording.warnings, *_warnings(ecg, edits, unread, overlapping))
    return DigitizedEcg(replace(recording, printout=printout, warnings=warnings), tuple(doubts))


def _unread_lateral_labels(ecg: TracedEcg, edits: Edits) -> list[str]:
    """Return V4 to V6 if the page has labels but theirs were not read: they may say V4R to V6R."""
    lateral = [panel for panel in ecg.printed.panels if panel.name in CHEST_LEADS[3:]]
    is_labelled = all(layout.is_labelled for layout in ecg.printed.layouts)
    if not is_labelled or edits.renamings or any(panel.label for panel in lateral):
        return []
    return [panel.name for panel in lateral]


def _warnings(ecg: TracedEcg, edits: Edits, unread: list[str], overlapping: list[str]) -> Iterator[str]:
    if missing := [lead for lead in LEADS if lead not in ecg.printed.leads]:
        derived = [lead for lead in missing if lead in LIMB_LEADS]
        rest = f" The other limb leads give {join_words(derived)}." if derived else ""
        if len(others := _other_leads(ecg.printed)) == len(missing) and not derived:
            yield f"{join_words(missing)} not found: the page seems to show {join_words(others)} instead."
        else:
            yield f"Cut off or not found in the image: {join_words(missing)}.{rest}"
    if unread:
        check = "Check that these are not right-sided or posterior leads."
        yield f"The labels of {join_words(unread)} cannot be read. {check}"
    if overlapping:
        yield f"The complexes of {join_words(overlapping)} run into each other, so their size may be wrong."
    if len(ecg.pages) > 1:
        yield f"Read from {len(ecg.pages)} pages. Check that they are of one patient."
    if any(renaming.page == page.number for renaming in edits.renamings for page in ecg.printed.pages):
        yield "Panels of the image were renamed by hand."


def _doubts(ecg: TracedEcg, edits: Edits, recording: Recording) -> dict[Doubt, Sequence[str]]:
    """Return each cause of doubt, with the leads that it concerns unless that is the whole page."""
    images = [checked.image.traced for checked in ecg.pages]
    scale = EcgScale(ecg.printed.panels, edits.answers)
    speed = next(iter(scale.speeds.values()))
    speed_is_sure = speed.source in (Source.USER, Source.PRINT_AND_PULSE) or (
        speed.source is not Source.DISPUTED
        and is_plausible(
            recording.signals, recording.rate, speed.value, has_pulse=speed.source is Source.PULSE
        )
    )
    signals_by_page = (
        recording.signals[[lead in leads_of(checked.usable) for lead in LEADS]] for checked in ecg.pages
    )
    of_the_page = {
        Doubt.NO_GRID: not all(image.has_grid for image in images),
        Doubt.TOO_SMALL: min(image.warp.pixels_per_mm for image in images) < _MIN_PER_MM,
        Doubt.BLURRED: any(image.is_blurred for image in images),
        Doubt.SPEED_UNSURE: not speed_is_sure,
        Doubt.RATES_DIFFER: len(images) > 1 and rates_differ(signals_by_page, recording.rate),
        Doubt.GAIN_UNSURE: any(gain.source is Source.DISPUTED for gain in scale.gains.values()),
    }
    is_averaged = any(step.action == "averaged" for step in recording.history)
    of_leads = {
        Doubt.LIMB_LEADS_INCONSISTENT: _inconsistent_limb_leads(ecg),
        Doubt.LARGE_GAPS: [
            lead
            for checked in ecg.pages
            if not is_averaged and sum(checked.followed.values()) < _MIN_FOLLOWED * len(checked.followed)
            for lead, share in checked.followed.items()
            if share < _MIN_FOLLOWED
        ],
        Doubt.PEAKS_CUT: [lead for checked in ecg.pages for lead in checked.with_short_peaks],
        Doubt.OUT_OF_STEP: [lead for checked in ecg.pages for lead in _out_of_step(checked.usable)],
        Doubt.LABELS_DISAGREE: [lead for layout in ecg.printed.layouts for lead in layout.disputed],
    }
    return {
        doubt: of_leads.get(doubt, ()) for doubt in Doubt if of_the_page.get(doubt) or of_leads.get(doubt)
    }


def _inconsistent_limb_leads(ecg: TracedEcg) -> list[str]:
    """Return the leads of each column that breaks the identities, or all six if none can be checked."""
    limbs = time_axis.sample_limbs([panel for checked in ecg.pages for panel in checked.every])
    misfits = [
        (column, misfit)
        for column in time_axis.group_columns(limbs)
        for misfit in time_axis.limb_misfits(column, allow_for_pen=True)
    ] or [(limbs, np.inf)]
    # Among six limb leads in a column, one's error shows twice as large.
    return [
        limb.panel.name
        for column, misfit in misfits
        if misfit > (0.13 if len(column) < 6 else 0.2)
        for limb in column
    ]


def _out_of_step(panels: Sequence[Panel]) -> list[str]:
    """Return the chest leads whose beats miss those of the rest of their column, as if from other seconds."""
    chest = [time_axis.sample_panel(panel, 25, 10) for panel in panels if panel.name in CHEST_LEADS]
    return [
        lead.lead
        for column in time_axis.group_columns(chest)
        for lead in column
        if (others := [other.samples for other in column if other is not lead])
        and max(qrs_likeness([lead.samples], [samples]) for samples in others) < _MIN_IN_STEP
    ]

"""Apply the doctor's edits to an image's layout, and check how well each of its panels was traced."""

from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np
from scipy import ndimage

from truelead.digitize.edits import Edits
from truelead.digitize.labels import OTHER
from truelead.digitize.layout_solver import SHARP_MARGIN, Layout
from truelead.digitize.page import Trace
from truelead.digitize.panels import Panel, split_row
from truelead.digitize.raster.image_page import STEP, ImagePage
from truelead.digitize.raster.row_registration import register_rows
from truelead.ecg.arrays import Floats
from truelead.ecg.leads import CHEST_LEADS
from truelead.ecg.segments import runs

_MIN_SHOWN = 22.0  # mm of a lead, in which a whole beat is likely
_PANEL_REACH = 25.0  # mm from its baseline
_MAX_LOST = 0.4  # of a peak's height
_HALF_QRS = 2.5  # mm
_MIN_PEAK = 2.0  # mm
_MIN_COLUMN = 10.0  # mm
_SCRAP = 8.0  # mm
_MIN_CLEARANCE = 1.0  # mm between the complexes of two leads


def apply_edits(layout: Layout, image: ImagePage, edits: Edits) -> Layout:
    """Return the layout with the doctor's moved edges and renamed panels."""
    table = {row: own for row, own in enumerate(layout.rows) if set(own.names) - {"", OTHER}}
    first = next(iter(table.values()), layout.rows[0])
    edges = first.edges.copy()
    margin = first.margin
    names = {row: list(division.names) for row, division in table.items()}
    disputed = layout.disputed
    for edge in edits.edges:
        if edge.page == image.number and edge.number < len(edges):
            low, high = np.array([-np.inf, *edges, np.inf])[[edge.number, edge.number + 2]]
            edges[edge.number] = np.clip(
                image.to_page_point(edge.point)[0], low + _MIN_COLUMN, high - _MIN_COLUMN
            )
            margin = SHARP_MARGIN
    for renaming in edits.renamings:
        if renaming.page == image.number:
            x, y = image.to_page_point(renaming.point)
            column = int(np.searchsorted(edges[1:-1], x))
            distances = [abs(row.level_between(*edges[column : column + 2]) - y) for row in layout.page.rows]
            if (row := int(np.argmin(distances))) in names and distances[row] < _PANEL_REACH:
                replaced = names[row][column]
                for own in names.values():
                    own[:] = [replaced if name == renaming.name else name for name in own]
                names[row][column] = renaming.name or OTHER
                disputed = ()
    rows = [
        division._replace(names=names[row], edges=edges, margin=margin) if row in names else division
        for row, division in enumerate(layout.rows)
    ]
    return replace(layout, rows=rows, disputed=disputed)


@dataclass(eq=False)
class CheckedPanels:
    """The panels of one image, and what is wrong with them."""

    image: ImagePage
    layout: Layout
    every: list[Panel] = field(default_factory=list)
    usable: list[Panel] = field(default_factory=list)
    with_short_peaks: list[str] = field(default_factory=list)  # much of the height of many complexes is lost
    overlapping: list[str] = field(default_factory=list)  # their complexes run into another lead's
    followed: dict[str, float] = field(default_factory=dict)  # the fraction of each lead's width in view
    corners: dict[str, Floats] = field(default_factory=dict)  # of each lead's panel, in image fractions

    @property
    def edges(self) -> tuple[Floats, ...]:
        """The columns' edges, each a line in image fractions."""
        y = np.linspace(0, self.layout.page.size[1], 12)
        lines = (np.column_stack([np.full_like(y, x), y]) for x in _column_edges(self.layout))
        return tuple(map(self.image.to_fractions, lines))


def _column_edges(layout: Layout) -> Floats:
    """Return the edges that the rows of leads share, in mm."""
    return next((row for row in layout.rows if set(row.names) - {"", OTHER}), layout.rows[0]).edges


def check_panels(layout: Layout, image: ImagePage) -> CheckedPanels:
    """Cut out the panels, without the complexes whose peaks were missed or lie outside the image."""
    checked = CheckedPanels(image, layout)
    page = layout.page
    is_in_view = []
    for number, (row, division) in enumerate(zip(page.rows, layout.rows, strict=True)):
        row_tips = image.tips(number)
        for panel in split_row(page, row, division):
            left, right = division.edges[panel.column : panel.column + 2]
            # A tip at a panel's edge may be a separator.
            tips = row_tips[(row_tips[:, 0] > left + _HALF_QRS) & (row_tips[:, 0] < right - _HALF_QRS)]
            traces, cropped = _without_lost_peaks(_without_last_scrap(panel.traces), tips, image)
            if panel.name not in ("", OTHER):
                level = panel.traces[0].level
                box = [(left, level + 12), (right, level + 12), (right, level - 12), (left, level - 12)]
                checked.corners[panel.name] = image.to_fractions(np.array(box))
                short = tips[image.in_view(tips[:, :2]) & (tips[:, 2] > _MAX_LOST), 0]
                if _count_complexes(short) >= _half_the_beats(right - left):
                    checked.with_short_peaks.append(panel.name)
            if traces:
                checked.every.append(replace(panel, traces=traces))
                is_in_view.append(not panel.name or cropped < _half_the_beats(right - left))
    if layout.is_labelled:  # else the identities chose the layout, and they must then alter no trace
        checked.every = register_rows(checked.every)
    lengths = [_length(panel.traces) for panel in checked.every]
    shortest = min(_MIN_SHOWN, 0.6 * float(np.median(lengths or [0])))  # averaged beats are all short
    pairs = zip(checked.every, is_in_view, strict=True)
    checked.usable = [panel for panel, in_view in pairs if in_view and _length(panel.traces) > shortest]
    checked.followed = _followed(checked.usable, layout, image)
    checked.overlapping = _overlapping(checked.usable)
    return checked


def _overlapping(panels: list[Panel]) -> list[str]:
    """Return the chest leads whose complexes meet, so that one may have been followed along the other.

    Among the limb leads, the identities would show that.
    """
    names = set()
    for upper, lower in combinations([panel for panel in panels if panel.name in CHEST_LEADS], 2):
        if upper.column == lower.column:
            above, below = (np.vstack([trace.points for trace in panel.traces]) for panel in (upper, lower))
            reach = ndimage.maximum_filter1d(np.interp(above[:, 0], *below.T), round(2 / STEP))
            width = float(np.ptp(above[:, 0]))
            if _count_complexes(above[above[:, 1] - reach < _MIN_CLEARANCE, 0]) >= _half_the_beats(width):
                names |= {upper.name, lower.name}
    return sorted(names)


def _followed(panels: list[Panel], layout: Layout, image: ImagePage) -> dict[str, float]:
    leads = [panel for panel in panels if panel.name not in ("", OTHER)]
    edges = _column_edges(layout)
    shares = {}
    for panel in leads:
        x = np.arange(*edges[panel.column : panel.column + 2])
        shown = int(image.in_view(np.column_stack([x, np.full_like(x, panel.traces[0].level)])).sum())
        # Columns may have a gap between them, for a pulse.
        longest = max(_length(other.traces) for other in leads if other.column == panel.column)
        shares[panel.name] = min(1, _length(panel.traces) / min(max(1, longest, 0.8 * shown), shown + 1))
    return shares


def _without_last_scrap(traces: list[Trace]) -> list[Trace]:
    """Drop a short piece after a gap at a panel's end: a pulse's foot, or the start of the next column."""
    for number in range(1, len(traces)):
        if (
            traces[number].left - traces[number - 1].right > 2
            and traces[-1].right - traces[number].left < _SCRAP
        ):
            return traces[:number]
    return traces


def _without_lost_peaks(traces: list[Trace], tips: Floats, image: ImagePage) -> tuple[list[Trace], int]:
    """Return the traces without complexes whose peaks are missed or cropped, and the number cropped."""
    x, y = np.vstack([trace.points for trace in traces]).T
    outside = ~image.in_view(np.column_stack([x, y]))
    # Beside the image's left or right edge the baseline is out of view too.
    at_level = image.in_view(np.column_stack([x, np.full_like(y, np.median(y))]))
    cropped = x[outside & at_level & (np.abs(y - np.median(y)) > _MIN_PEAK)]
    cropped = np.append(cropped, tips[~image.in_view(tips[:, :2]), 0])
    left_out = np.append(cropped, tips[tips[:, 2] > _MAX_LOST, 0])
    kept = []
    for trace in traces:
        distances = np.abs(np.subtract.outer(trace.points[:, 0], left_out)).min(axis=1, initial=np.inf)
        kept += [Trace(trace.points[a:b]) for a, b in runs(distances >= _HALF_QRS) if b - a > 1 / STEP]
    return kept, _count_complexes(cropped)


def _count_complexes(x: Floats) -> int:
    """Count the complexes that these x positions belong to."""
    return int(np.count_nonzero(np.diff(np.sort(x), prepend=-np.inf) > 2 * _HALF_QRS))


def _half_the_beats(width: float) -> float:
    """Return about half the number of beats in `width` mm."""
    return max(2, width / 45)


def _length(traces: list[Trace]) -> float:
    return sum(trace.right - trace.left for trace in traces)

"""Finding which leads and seconds of a digitized image were drawn by hand."""

from collections.abc import Sequence

import numpy as np

from truelead.digitize.edits import Stroke
from truelead.ecg.leads import LEADS
from truelead.ecg.marks import DrawnSegment
from truelead.ecg.printout import TracedPage
from truelead.ecg.recording import Recording

_NEAR, _POINTS = 0.01, 60  # of the image's size; along a stroke


def drawn_segments(recording: Recording, strokes: Sequence[Stroke]) -> tuple[DrawnSegment, ...] | None:
    """Return the segments that were drawn, as far as they can be located; None if nothing was drawn."""
    pages = {page.number: page for page in recording.printout.pages} if recording.printout else {}
    drawn = [stroke for stroke in strokes if not stroke.blanks and stroke.page in pages]
    segments = {
        segment for stroke in drawn for segment in _segments(recording.rate, pages[stroke.page], stroke)
    }
    return (
        tuple(sorted(segments, key=lambda segment: (LEADS.index(segment.lead), segment.start)))
        if drawn
        else None
    )


def _segments(rate: float, page: TracedPage, stroke: Stroke) -> list[DrawnSegment]:
    """Return the parts of the digitized traces that run along the stroke."""
    corners = np.array(stroke.points)
    along = np.linspace(0, len(corners) - 1, _POINTS)
    points = np.column_stack([np.interp(along, np.arange(len(corners)), axis) for axis in corners.T])
    distances = [
        np.nan_to_num(np.linalg.norm(trace - points[:, None], axis=2), nan=1) for _, trace in page.traces
    ]
    nearest = np.array([distance.min(axis=1) for distance in distances])  # trace x point
    found = []
    for number, (name, _) in enumerate(page.traces):
        on_it = (nearest.argmin(axis=0) == number) & (nearest[number] < _NEAR)
        if on_it.any():
            seconds = page.starts[number] + distances[number][on_it].argmin(axis=1) / rate
            start, stop = np.floor(10 * seconds.min()) / 10, np.floor(10 * seconds.max() + 1) / 10
            found.append(DrawnSegment(name.lstrip("−"), float(start), float(stop)))
    return found

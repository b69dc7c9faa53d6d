"""`side_by_side` lays out columns that show the same time, and gives each row the height that it needs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from truelead.ecg.arrays import Floats
from truelead.ecg.leads import CHEST_LEADS, LEADS
from truelead.render import colours
from truelead.render.sheet import BOTTOM, LEFT, Area, Caption, Scale, Sheet, Strip
from truelead.render.tracing import Tracing

_HEADING_LINE = 5.5  # mm; one line of a heading
_LABEL_HEIGHT = 9.0  # mm above the baseline for a lead's label
_GAP = 1.0  # mm between complexes
_GAIN_FACTORS = (
    (1, 1),
    (1, 0.5),
    (0.5, 0.5),
    (1, 0.25),
    (0.5, 0.25),
    (0.25, 0.25),
    (0.25, 0.125),
)  # of the gain, for limb and chest leads


@dataclass(frozen=True)
class Column:
    """Some leads of one tracing, one above the other, under a heading."""

    tracing: Tracing
    leads: Sequence[str]
    heading: Sequence[str] = ()
    colour: str = colours.PLAIN  # of the heading
    ghost: Tracing | None = None
    shaded: bool = False


def side_by_side(columns: Sequence[Column], area: Area, scale: Scale) -> Sheet:
    """Lay out the columns. The gain is halved, chest leads first, until no complexes overlap."""
    pitch = 5 * ((area.width - LEFT) / len(columns) // 5) or 5
    seconds = min((pitch - 3) / scale.speed, columns[0].tracing.recording.duration)
    top = area.top + _HEADING_LINE * max(len(column.heading) for column in columns)
    room = area.height - top - BOTTOM
    has_chest = any(lead in CHEST_LEADS for column in columns for lead in column.leads)
    for limb, chest in _GAIN_FACTORS:
        gain = limb * scale.gain
        chest_gain = min(chest * scale.gain, limb * scale.gain_of("V1"))
        fitted = replace(
            scale, gain=gain, chest_gain=chest_gain if has_chest and chest_gain != gain else None
        )
        if (needed := _row_steps(columns, fitted)).sum() <= room:
            break
    pulse = fitted.gain - (top - area.top)  # the calibration pulse gets spare room first
    needed[0] += max(0, min(pulse - needed[0], room - needed.sum()))
    slack = np.array([0.5, *[1] * (len(needed) - 2), 0.5]) / (len(needed) - 1)
    steps = needed * min(1, room / needed.sum()) + slack * max(0, room - needed.sum())
    baselines = np.rint(top + np.cumsum(steps)[:-1]).tolist()
    sheet = Sheet(fitted, row_height=float(min(steps[1:-1], default=room)), seconds=seconds, start=area.start)
    for number, column in enumerate(columns):
        x = LEFT + number * pitch
        sheet.captions += [
            Caption(text, x, area.top + _HEADING_LINE * (line + 0.65), column.colour)
            for line, text in enumerate(column.heading)
        ]
        sheet.strips += [
            Strip(
                column.tracing, lead, area.start, area.start + seconds, x, baseline, column.ghost,
                ghost_colour=colours.COMPARED, shaded=column.shaded,
            ).moved_to_signal()
            for lead, baseline in zip(column.leads, baselines, strict=False)  # the last may be short
        ]  # fmt: skip
    return sheet


def _row_steps(columns: Sequence[Column], scale: Scale) -> Floats:
    """Return the minimum mm from the top to the first baseline, between baselines, and to the bottom."""
    steps = []
    for column in columns:
        reach = np.fmax(column.tracing.reach, (column.ghost or column.tracing).reach)
        up, down = np.transpose([
            reach[LEADS.index(label.lstrip("−"))][:: -1 if label[0] == "−" else 1] * scale.gain_of(label)
            for label in column.leads
        ])  # fmt: skip
        steps.append(np.append(np.maximum(up, _LABEL_HEIGHT), 0) + np.append(0, down) + _GAP)
    minimum: Floats = np.max([np.pad(step, (0, len(steps[0]) - len(step))) for step in steps], axis=0)
    return minimum

"""Sheets that overlay two median beats: measured and predicted, or this ECG and another."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache, partial

import numpy as np

from truelead.ecg.arrays import Floats
from truelead.ecg.leads import CHEST_LEADS, LIMB_LEADS
from truelead.ecg.patterns import NONE
from truelead.evidence.predicted_leads import Fit
from truelead.messages import Msg, text_of
from truelead.render import colours
from truelead.render.column_sheets import Column, side_by_side
from truelead.render.sheet import Area, Scale, Sheet
from truelead.render.tracing import Tracing
from truelead.signal import filters

MIN_HEIGHT = 110.0  # mm
EXPECTED_KEY = ("Median beats; predicted in blue", colours.PLAIN)
GROUPS = (LIMB_LEADS[:3], CHEST_LEADS[:3], CHEST_LEADS[3:])
_MAX_COLUMNS = 4
_SHOWN = slice(28, 215)  # from before P to after T, at RATE
_UPSAMPLING = Fraction(5, 2)
_LARGE = Scale(50, 40)  # so that P waves can be read


@lru_cache(32)
def beats_of(fit: Fit) -> tuple[Floats, Floats]:
    """Return the measured and the predicted beats, each (12, samples) in mV, upsampled for drawing."""
    both = np.vstack([fit.measured, fit.expected])
    fine = (
        filters.apply_filter(np.nan_to_num(both), 100, np.ones_like, _UPSAMPLING)[:, _SHOWN] + 0 * both[:, :1]
    )
    return fine[:12], fine[12:]


def expected_sheet(recorded: Fit, corrected: Fit | None, label: str) -> Callable[[Area], Sheet]:
    """Return a layout of the measured beats over their predictions. `label` heads the corrected columns."""
    fits = [recorded] if corrected is None or corrected.placement == NONE else [recorded, corrected]
    groups = GROUPS if len(fits) > 1 else (GROUPS[0], LIMB_LEADS[3:], *GROUPS[1:])
    return partial(side_by_side, _columns(list(map(beats_of, fits)), groups, label), scale=_LARGE)


def overlay_sheet(
    ours: Floats, theirs: Floats, leads: Sequence[str], scale: Scale
) -> Callable[[Area], Sheet]:
    """Return a layout of these leads of one median beat (12, samples) over another's."""
    rows = -(-len(leads) // _MAX_COLUMNS)
    beat, other = Tracing.of_beat(ours), Tracing.of_beat(theirs)
    columns = [Column(beat, leads[start : start + rows], ghost=other) for start in range(0, len(leads), rows)]
    return partial(side_by_side, columns, scale=Scale(max(scale.speed, _LARGE.speed), 2 * scale.gain))


def _columns(
    pairs: Sequence[tuple[Floats, Floats]], groups: Sequence[Sequence[str]], label: str
) -> list[Column]:
    tracings = [tuple(map(Tracing.of_beat, pair)) for pair in pairs]
    headings = (
        ("Recorded", colours.PLAIN),
        (label, colours.CORRECTED if label == text_of(Msg.CORRECTED) else colours.PREVIEW),
    )
    return [
        Column(beat, leads, [heading] if len(pairs) > 1 else [], colour, ghost=other, shaded=True)
        for leads in groups
        for (beat, other), (heading, colour) in zip(tracings, headings, strict=False)
    ]

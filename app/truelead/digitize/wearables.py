"""Recognise the one-lead and six-lead ECGs of watches and handheld devices, in order to refuse them."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from truelead.digitize import time_axis
from truelead.digitize.page import Page
from truelead.digitize.panels import Panel
from truelead.ecg.arrays import Floats
from truelead.ecg.errors import ReadError
from truelead.ecg.segments import beat_likeness

_REFUSAL = "not a 12-lead recording: it shows only {}, as from a watch or a handheld device"
ONE_LEAD = _REFUSAL.format("one lead")
SIX_LEADS = _REFUSAL.format("the six limb leads")
_MAKERS = re.compile(
    r"(?i)apple watch|watchOS|\bkardia(?:mobile|band)?\b|alivecor|withings|scanwatch|samsung health"
    r"|galaxy watch|fitbit|pixel watch"
)
_ECG = re.compile(r"(?i)mm ?/ ?(?:s|mV)")
_LAG = 6  # samples over which a slope is taken
_QRS = round(0.08 * time_axis.RATE)  # samples on each side of its steepest part


def refuse_by_maker(text: str) -> None:
    """Raise a ReadError if the text names a wearable. It is for documents whose traces are inconclusive."""
    if _MAKERS.search(text) and _ECG.search(text) and not re.search(r"\bV[1-6]\b|\b12.?L", text):
        raise ReadError(SIX_LEADS if re.search(r"(?i)\baV[RLF]\b|\b6L\b|(6|six).lead", text) else ONE_LEAD)


def is_single_lead(page: Page) -> bool:
    """Return True if the rows continue one lead. Different leads beat together and differ in shape."""
    left = min(row.left for row in page.rows)
    signals = [
        time_axis.sample_panel(Panel(page, "", row.traces, left, 0, 1), 25, 10).samples for row in page.rows
    ]
    together = [beat_likeness([one], [other], time_axis.RATE) for one, other in combinations(signals[:4], 2)]
    if together and all(similarity is not None and similarity < 0.3 for similarity in together):
        return True
    return _look_alike([part for signal in signals for part in np.array_split(np.nan_to_num(signal), 4)])


def _look_alike(parts: Sequence[Floats]) -> bool:
    """Return True if nearly all parts contain the same QRS complex, by template matching."""
    parts = [part[_LAG:] - part[:-_LAG] for part in parts if len(part) > time_axis.RATE]
    shares = [0.0]
    for model in parts[:: 1 + len(parts) // 4]:
        peak = _QRS + np.argmax(np.abs(model[_QRS:-_QRS]))
        qrs = model[peak - _QRS : peak + _QRS]
        windows = (sliding_window_view(part, len(qrs)) for part in parts)
        errors = np.array([np.linalg.norm(window - qrs, axis=1).min() for window in windows])
        shares.append(float(np.mean(errors < 0.35 * np.linalg.norm(qrs))))
    return max(shares) > 0.85

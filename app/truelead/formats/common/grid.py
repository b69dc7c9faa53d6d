"""Bare columns of numbers, as tables and array files hold them, and what they leave unsaid."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from truelead.ecg.arrays import Floats
from truelead.ecg.errors import NotAnEcgError, ReadError
from truelead.ecg.leads import INDEPENDENT_LEADS, LEADS, list_in_words, standard_lead
from truelead.ecg.recording import Recording, absent_leads, require_twelve_leads
from truelead.formats.common.channels import Channel, assemble
from truelead.formats.common.notes import Notes
from truelead.formats.common.options import MissingOptionError, ReadOptions, millivolts_per

_USUAL_RATES = (500, 1000, 250, 100, 400)
_PREVIEW_SAMPLES = 20_000


@dataclass
class Grid:
    rows: Floats  # one per channel
    labels: Sequence[str] | None = None
    rate: float | None = None
    scales: Sequence[float | None] = ()  # mV per stored unit, for each row
    notes: Notes = field(default_factory=Notes)


def to_recording(grid: Grid, options: ReadOptions) -> Recording:
    """What the file states wins over `options`, which serve a whole folder."""
    labels, remark = _labels(grid, options)
    warnings = [remark] if remark else []
    given_scale = millivolts_per(options.units) if options.units else None
    stated = list(grid.scales) or [None] * len(grid.rows)
    used = [row for row in range(len(grid.rows)) if not labels or standard_lead(labels[row])]
    scales = {row: stated[row] or given_scale or 0.0 for row in used}
    rate = grid.rate or options.rate
    if not (labels and rate is not None and all(scales.values())):
        raise _question(grid, used, rate is None, not all(scales.values()), not labels)
    if options.rate and abs(options.rate / rate - 1) > 1e-3:
        warnings.append(f"The file states {rate:g} Hz, which is used instead of {options.rate:g} Hz.")
    if given_scale and any(scale != given_scale for scale in scales.values()):
        warnings.append(f"The file states its units, which are used instead of {options.units}.")
    channels = [
        Channel(labels[row], grid.rows[row], scales[row], counted=_whole(grid.rows[row])) for row in used
    ]
    return assemble(channels, rate, grid.notes, warnings=tuple(warnings))


def _labels(grid: Grid, options: ReadOptions) -> tuple[Sequence[str] | None, str]:
    """The lead in each row, or None if the user must say; and a warning."""
    width, named = len(grid.rows), [standard_lead(label) or "" for label in grid.labels or ()]
    if grid.labels and not (options.leads and absent_leads(named)):
        require_twelve_leads(named)
        return (
            grid.labels,
            "The file names its leads, so the order given is not used." if options.leads else "",
        )
    if width < len(INDEPENDENT_LEADS):
        raise NotAnEcgError(f"not a 12-lead recording: it has only {width} columns of samples")
    if not options.leads:
        assumed = "The file does not name its leads; the standard order (I, II, III, aVR ... V6) is assumed."
        return LEADS if width == len(LEADS) else None, assumed
    if len(options.leads) != width:
        raise ReadError(f"it has {width} columns of samples, but --leads names {len(options.leads)}")
    require_twelve_leads([standard_lead(label) or "" for label in options.leads])
    return options.leads, ""


def _whole(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool((known == np.rint(known)).all())


def _question(grid: Grid, used: list[int], rate: bool, units: bool, leads: bool) -> MissingOptionError:
    excerpt = replace(grid, rows=grid.rows[:, :_PREVIEW_SAMPLES])
    known = np.nan_to_num(excerpt.rows[used].astype(float), posinf=0, neginf=0)
    height = float(np.median(np.ptp(known, axis=1))) if known.size else 1.0
    width = len(used)
    suggestion = ReadOptions(
        rate=next((usual for usual in _USUAL_RATES if grid.rows.shape[1] == 10 * usual), 500)
        if rate
        else None,
        units=("V" if height < 0.02 else "mV" if height < 30 else "uV") if units else None,
        leads=(*(LEADS if width > 12 else INDEPENDENT_LEADS), *["-"] * width)[:width] if leads else None,
    )
    unsaid = {
        "sampling rate": rate and f"--rate (perhaps {suggestion.rate})",
        "units": units and f"--units (perhaps {suggestion.units})",
        "lead order": leads and f"--leads (perhaps {','.join(suggestion.leads or ())})",
    }
    asked = {what: option for what, option in unsaid.items() if option}
    message = (
        f"it does not state its {list_in_words(list(asked))}; give {list_in_words(list(asked.values()))}"
    )
    return MissingOptionError(message, suggestion, partial(to_recording, excerpt))

"""Finding the ECG among the named variables of a MATLAB, NumPy or HDF5 file."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from truelead.ecg.errors import NotAnEcgError, ReadError
from truelead.ecg.leads import standard_lead
from truelead.ecg.recording import Patient, Recording
from truelead.formats.common import fields, limits
from truelead.formats.common.grid import Grid, to_recording
from truelead.formats.common.options import MissingOptionError, ReadOptions, millivolts_per

Variables = Mapping[str, Any]  # by path, such as "ECG/data"; values have a shape, a dtype and indexing

_WIDTHS = range(8, 19)
_LEAST_SAMPLES = 20
# In order of preference: a file may keep its rate before resampling too.
_RATE_NAMES = (
    r"curr\w*rate",
    r"fs|sr|sfreq|freq(uency)?|rate|(sampl(e|ing)|samp)_?(rate|freq(uency)?)(_?hz)?",
)


def read_variables(variables: Variables, options: ReadOptions) -> Recording:
    grid = _leads_apart(variables) or _matrix(variables, options)
    rates = (fields.number(rate) for names in _RATE_NAMES for rate in _small(variables, names)[:1])
    grid.rate = next(filter(None, rates), None)
    units = _small(variables, r"units?")
    if len(units) in (1, len(grid.rows)):
        grid.scales = [millivolts_per(unit) for unit in units] * (len(grid.rows) // len(units))
    age, sex = (next(iter(_small(variables, name)), "") for name in ("age", "sex"))
    grid.notes.details["patient"] = Patient(age=fields.age(age), sex=fields.sex(sex))
    return to_recording(grid, options)


def _last_name(path: str) -> str:
    return path.rpartition("/")[2]


def _small(variables: Variables, names: str) -> list[str]:
    """The values of the first short variable with such a name, as text."""
    for path, value in variables.items():
        if re.fullmatch(names, _last_name(path), re.I) and math.prod(value.shape) <= max(_WIDTHS):
            items = np.ravel(value[...]).tolist()
            return [fields.text(item if isinstance(item, bytes) else str(item)) for item in items]
    return []


def _is_numeric(value: Any) -> bool:
    return bool(value.dtype.kind in "iuf")


def _leads_apart(variables: Variables) -> Grid | None:
    """One variable for each lead."""
    leads = {
        path: value
        for path, value in variables.items()
        if standard_lead(_last_name(path)) and _is_numeric(value) and math.prod(value.shape) >= _LEAST_SAMPLES
    }
    if len(leads) < min(_WIDTHS):
        return None
    lengths = {math.prod(value.shape) for value in leads.values()}
    if len(lengths) > 1:
        raise ReadError("its leads differ in length")
    limits.check_length(max(lengths))
    return Grid(np.array([np.ravel(value[...]) for value in leads.values()]), list(map(_last_name, leads)))


def _layout(shape: tuple[int, ...]) -> tuple[int | None, int] | None:
    """The axes of records and of leads, if an array of this shape can be ECGs."""
    if len(shape) not in (2, 3):
        return None
    choices = [(None, 0), (None, 1)] if len(shape) == 2 else [(0, 2), (0, 1), (2, 0), (2, 1)]
    fitting = [
        (records, leads)
        for records, leads in choices
        if shape[leads] in _WIDTHS and shape[_time_axis(records, leads)] >= _LEAST_SAMPLES
    ]
    return min(fitting, key=lambda axes: shape[axes[1]] != 12, default=None)


def _time_axis(records: int | None, leads: int) -> int:
    return 1 - leads if records is None else 3 - records - leads


def _matrix(variables: Variables, options: ReadOptions) -> Grid:
    found = [
        (value, axes) for value in variables.values() if _is_numeric(value) and (axes := _layout(value.shape))
    ]
    if not found:
        raise NotAnEcgError("not a 12-lead recording: it holds no array of 8 or 12 leads")
    # A median beat stored beside the strip is not another record.
    found = [each for each in found if _length(*each) > 1500] or found
    sizes = [1 if records is None else value.shape[records] for value, (records, _) in found]
    total, number = sum(sizes), options.record
    if total > 1 and number is None:
        message = f"it holds {total:,} recordings; give --record (1 to {total})"
        raise MissingOptionError(message, ReadOptions(record=1), records=total)
    index = (number or 0) - 1 if total > 1 else 0
    if not 0 <= index < total:
        raise ReadError(f"it holds {total:,} recordings, so there is no record {number}")
    which = int(np.searchsorted(np.cumsum(sizes), index, "right"))
    value, (records, leads) = found[which]
    limits.check_length(_length(value, (records, leads)))
    chosen = tuple(
        index - sum(sizes[:which]) if axis == records else slice(None) for axis in range(len(value.shape))
    )
    rows = np.array(value[chosen])
    rows = rows if leads < _time_axis(records, leads) else rows.T
    labels = _small(variables, r"leads?|(lead|sig|ch|channel|signal)_?(names?|labels?)|labels|channels")
    named = len(labels) == len(rows) and any(map(standard_lead, labels))
    return Grid(rows, labels if named else None)


def _length(value: Any, axes: tuple[int | None, int]) -> int:
    return int(value.shape[_time_axis(*axes)])

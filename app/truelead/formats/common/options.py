"""What the user can supply when a file does not say it, and the error that asks for it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from truelead.ecg.errors import ReadError
from truelead.ecg.recording import Recording

_MILLIVOLTS = {"v": 1000.0, "mv": 1.0, "uv": 1e-3, "nv": 1e-6}
_PREFIXES = {"milli": "m", "micro": "u", "nano": "n", "µ": "u", "μ": "u", "volts": "v", "volt": "v"}


@dataclass(frozen=True)
class ReadOptions:
    rate: float | None = None  # Hz
    units: str | None = None  # "mV", "uV", or the size of one count, such as "4.88uV"
    leads: Sequence[str] | None = None  # names of the columns, in order
    record: int | None = None  # which of many, from 1


class MissingOptionError(ReadError):
    """The file leaves something open. `suggestion` has a value for exactly those options."""

    def __init__(
        self,
        message: str,
        suggestion: ReadOptions,
        preview: Callable[[ReadOptions], Recording] | None = None,
        records: int = 1,
    ) -> None:
        super().__init__(message)
        self.suggestion = suggestion
        self.preview = preview  # the file's first seconds, given an answer
        self.records = records


def lead_names(listed: str) -> list[str]:
    return [name.strip() for name in listed.split(",")]


def millivolts_per(units: str) -> float | None:
    """The size in mV of "uV", "MICROVOLTS", "4.88 µV" and the like; None if it is no voltage."""
    text = units.strip(" \0'\"").lower()
    for spelling, short in _PREFIXES.items():
        text = text.replace(spelling, short)
    number = text.rstrip("munv")
    try:
        size = float(number.replace(",", ".") or 1) * _MILLIVOLTS[text[len(number) :]]
    except (ValueError, KeyError):
        return None
    return size if size > 0 and math.isfinite(size) else None


def stated_millivolts(units: str, options: ReadOptions) -> float:
    """The size of the file's unit, or of the user's where the file has none."""
    size = millivolts_per(units) or (options.units and millivolts_per(options.units))
    if not size:
        problem = f"its units, {units.strip()!r}, are no voltage" if units.strip() else "it states no units"
        raise MissingOptionError(f"{problem}; give --units", ReadOptions(units="uV"))
    return size

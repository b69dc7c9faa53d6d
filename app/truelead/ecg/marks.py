"""The marks that exports carry, and their stored text.

This text is a stored format: every release must read what earlier ones wrote. What a person sees is worded
in `truelead.messages`.
"""

import re
from collections.abc import Container, Iterable, Mapping
from enum import StrEnum
from typing import Literal, NamedTuple

PLACEMENT_NAME = r"(?:R[AL]|L[AL]|V[1-6])(?:[-+](?:R[AL]|L[AL]|V[1-6]))+|none"
TEACHING_PREFIX = "TEACHING: "
# Each measurement's field, with its abbreviation and unit.
MEASUREMENTS = {
    "heart_rate": ("Rate", "/min"),
    "pr": ("PR", " ms"),
    "qrs": ("QRS", " ms"),
    "qt": ("QT", " ms"),
    "qtc": ("QTc (Bazett)", " ms"),
    "qtc_fridericia": ("QTc (Fridericia)", " ms"),
    "p_axis": ("P axis", "°"),
    "qrs_axis": ("QRS axis", "°"),
    "t_axis": ("T axis", "°"),
}
AXES = ("p_axis", "qrs_axis", "t_axis")
QtcFormula = Literal["bazett", "fridericia"]
QTC_FIELDS: dict[QtcFormula, str] = {"bazett": "qtc", "fridericia": "qtc_fridericia"}
EDITED_MARK = "*"  # follows a value that depends on an edited marker
_SEGMENT = re.compile(r"\b(I{1,3}|aV[RLF]|V[1-6]) (\d+\.\d)-(\d+\.\d) s")


class MarkKind(StrEnum):
    """What is known about the lead placement of an ECG that leaves uncorrected."""

    SUSPECTED = "SWAP SUSPECTED"
    LOW_SUSPICION = "LOW SUSPICION"
    UNCERTAIN = "WIRING UNCERTAIN"
    UNREADABLE = "TOO POOR TO JUDGE"
    KEPT = "KEPT AS RECORDED"
    REPEAT = "RECORD AGAIN"
    UNCORRECTED = "MISWIRED"  # a doctor confirmed the reversal, but this is the ECG as recorded


class Mark(NamedTuple):
    """The status of an uncorrected ECG. `str` gives its stored text."""

    kind: MarkKind
    placement: str = ""  # the name of the reversal that it is about, if any

    def __str__(self) -> str:
        if not self.placement:
            return self.kind.value
        suffix = " was suspected" if self.kind is MarkKind.KEPT else ""
        return f"{self.kind} ({self.placement}{suffix})"

    @property
    def is_decision(self) -> bool:
        return self.kind in (MarkKind.KEPT, MarkKind.REPEAT, MarkKind.UNCORRECTED)

    @classmethod
    def find(cls, text: str) -> "Mark | None":
        """Return the first stored mark in `text`."""
        match = re.search(rf"({'|'.join(MarkKind)})(?: \(({PLACEMENT_NAME})(?: was suspected)?\))?", text)
        return cls(MarkKind(match[1]), match[2] or "") if match else None


class Doubt(StrEnum):
    """Why the signal that was digitized from a printout cannot be relied on."""

    NO_GRID = "no grid"
    TOO_SMALL = "too small"
    BLURRED = "blurred"
    LIMB_LEADS_INCONSISTENT = "limb leads do not add up"
    LARGE_GAPS = "large gaps"
    PEAKS_CUT = "peaks are cut short"
    LABELS_DISAGREE = "labels disagree with the layout"
    SPEED_UNSURE = "speed is in question"
    RATES_DIFFER = "the pages differ in heart rate"
    GAIN_UNSURE = "gain is in question"
    OUT_OF_STEP = "leads are out of step"
    OTHER = "cause not known"


class DrawnSegment(NamedTuple):
    """Part of a lead that the user drew by hand."""

    lead: str
    start: float  # seconds
    stop: float


def parse_doubts(text: str) -> tuple[Doubt, ...]:
    """Return the doubts in a comma-separated list. One that is not recognised still counts."""
    known = {doubt.value: doubt for doubt in Doubt}
    return tuple(dict.fromkeys(known.get(cause, Doubt.OTHER) for cause in text.split(", ") if cause))


def format_segments(segments: Iterable[DrawnSegment]) -> str:
    return ", ".join(f"{lead} {start:.1f}-{stop:.1f} s" for lead, start, stop in segments)


def parse_segments(text: str) -> tuple[DrawnSegment, ...]:
    return tuple(
        DrawnSegment(lead, float(start), float(stop)) for lead, start, stop in _SEGMENT.findall(text)
    )


def shown_fields(formula: QtcFormula) -> list[str]:
    """Return the fields of MEASUREMENTS, with only this formula's QTc."""
    return [
        field for field in MEASUREMENTS if field == QTC_FIELDS[formula] or field not in QTC_FIELDS.values()
    ]


def measured_values(source: object, formula: QtcFormula | None = None) -> dict[str, int]:
    """Return the attributes of `source` that are in MEASUREMENTS and have a value; by default, each QTc."""
    fields = shown_fields(formula) if formula else MEASUREMENTS
    values = {field: getattr(source, field, None) for field in fields}
    return {field: value for field, value in values.items() if value is not None}


def format_measurement(field: str, value: int, edited: Container[str] = ()) -> str:
    return f"{value}{MEASUREMENTS[field][1]}{EDITED_MARK if field in edited else ''}".replace("-", "−")


def format_measurements(values: Mapping[str, int], edited: Container[str] = ()) -> str:
    return " · ".join(
        f"{MEASUREMENTS[field][0]} {format_measurement(field, value, edited)}"
        for field, value in values.items()
    )


def parse_measurements(text: str) -> dict[str, int]:
    fields = {name: field for field, (name, _) in MEASUREMENTS.items()}
    matches = (re.match(r"(.+?) (−?\d{1,6})", cell) for cell in text.split(" · "))
    return {
        fields[match[1]]: int(match[2].replace("−", "-")) for match in matches if match and match[1] in fields
    }

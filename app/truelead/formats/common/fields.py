"""Patient and recording fields as files spell them. A field that makes no sense is left unknown."""

import math
import re
from datetime import date, datetime

from truelead.formats.common.decoding import decode


def text(raw: str | bytes | None) -> str:
    """One line of printable text."""
    if isinstance(raw, bytes):
        raw = decode(raw.split(b"\0")[0])
    return " ".join("".join(letter if letter.isprintable() else " " for letter in raw or "").split())


def full_name(family: str | bytes | None, given: str | bytes | None) -> str:
    return ", ".join(part for part in map(text, (family, given)) if part.strip("-") and part != "none")


def sex(raw: str | None) -> str:
    return {"m": "M", "male": "M", "f": "F", "female": "F"}.get(text(raw).lower(), "")


def number(raw: object) -> float | None:
    """A positive number, or None."""
    try:
        value = float(str(raw).replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) and value > 0 else None


def age(amount: object, unit: str = "years") -> float | None:
    per_year = {"m": 12.0, "w": 52.18, "d": 365.25, "h": 8766.0}.get(unit[:1].lower(), 1.0)
    value = 0.0 if str(amount).strip() in ("0", "0.0") else number(amount)
    return None if value is None else value / per_year


def moment(*parts: int | str | None) -> datetime | None:
    """From year, month, day and optionally hour, minute, second."""
    try:
        year, month, day, hour, minute, second = [*(int(part or 0) for part in parts), 0, 0, 0][:6]
        return datetime(year, month, day, hour, minute, second)
    except (ValueError, OverflowError):
        return None


def timestamp(raw: str | None) -> datetime | None:
    """From a year-first date and time, with or without separators."""
    found = re.match(r"(\d{4})\D?(\d\d)\D?(\d\d)(?:\D?(\d\d)(?:\D?(\d\d)(?:\D?(\d\d))?)?)?", text(raw))
    return moment(*found.groups()) if found else None


def day(when: datetime | None) -> date | None:
    return when.date() if when else None

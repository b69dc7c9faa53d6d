"""The patient and the time from labelled lines of text, such as those above a table."""

import re
from collections.abc import Iterable
from typing import Any

from truelead.ecg.recording import Patient
from truelead.formats.common import fields

_LABELS = {
    "id": r"(?:patient(?:en)?|pat\.?|subject)[ _-]?(?:id|no\.?|nr\.?|number)|mrn",
    "name": r"patient(?:en)?[ _-]?name|patient",
    "born": r"(?:date of )?birth(?: ?date)?|d\.?o\.?b\.?|geburtsdatum",
    "age": r"age|alter",
    "sex": r"sex|gender|geschlecht",
    "time": r"(?:recording|acquisition|test|ecg) (?:date|time)|start time|recorded(?: at| on)?|date|datum",
}
_SEPARATORS = " \t,;:=|\"'"


def labelled_details(lines: Iterable[str]) -> dict[str, Any]:
    """Keywords for Recording. A detail that is given twice, differently, is left unknown."""
    values: dict[str, set[str]] = {key: set() for key in _LABELS}
    for line in lines:
        for key, label in _LABELS.items():
            if found := re.match(rf"[#%\s\",;]*(?:{label})\"?\s*[:=,;|\t](.*)", line, re.I):
                value = found[1].strip(_SEPARATORS)
                values[key].add(fields.text(re.split(r"[\t;|]|,,", value)[0].strip(_SEPARATORS)))
    known = {key: given.pop() if len(given) == 1 else "" for key, given in values.items()}
    return {
        "patient": Patient(
            known["id"],
            known["name"],
            fields.day(fields.typed_moment(known["born"])) if re.search(r"\d{4}", known["born"]) else None,
            fields.age(*known["age"].split()[:2]) if known["age"] else None,
            fields.sex(known["sex"]),
        ),
        "recorded_at": fields.typed_moment(known["time"]),
    }

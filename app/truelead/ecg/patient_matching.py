"""Comparing the patient details of two recordings."""

import re
import unicodedata
from enum import StrEnum
from fnmatch import fnmatchcase
from itertools import product
from typing import NamedTuple

from truelead.ecg.recording import Recording


class Detail(StrEnum):
    """A detail that identifies a patient."""

    ID = "ID"
    NAME = "name"
    SEX = "sex"
    BIRTH_DATE = "birth date"
    ISSUER = "issuer of the ID"


_LETTERS = {"æ": "ae", "œ": "oe"} | dict(zip("øłđðþı", "olddti", strict=True))
_PLAIN = str.maketrans(_LETTERS)
_WRITTEN_OUT = str.maketrans(_LETTERS | {"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa", "þ": "th"})
_GENERATION = re.compile(r"(?i)(?<=[\s,])(jn?r|sn?r|junior|senior|ii|iii|iv|2nd|3rd|4th)\b\.?(?!~)")
_GENERATIONS = {
    "jnr": "jr",
    "junior": "jr",
    "snr": "sr",
    "senior": "sr",
    "2nd": "ii",
    "3rd": "iii",
    "4th": "iv",
}
_MIN_FIELD_LENGTH = 30  # characters; a name of this length may have been cut without a sign


class Identity(NamedTuple):
    """The details by which a recording names its patient. Each is empty if it is not stated."""

    id: str = ""
    name: str = ""
    sex: str = ""
    birth_date: str = ""
    issuers: tuple[str, ...] = ("", "", "")  # of the ID, in each of the ways that formats name one

    @classmethod
    def of(cls, recording: Recording) -> "Identity":
        patient, dicom = recording.patient, recording.dicom
        issuer, entity = (dicom.get(key, "").casefold() for key in ("IssuerOfPatientID", "UniversalEntityID"))
        born = str(patient.birth_date or "")
        return cls(patient.id, patient.name, patient.sex, born, (issuer, recording.id_system, entity))

    def differences(self, other: "Identity") -> list[Detail]:
        """Return the details that both state, and state differently."""
        differs = {
            Detail.ID: _conflict(self.id, other.id),
            Detail.NAME: self.name != other.name and not same_name(self.name, other.name),
            Detail.SEX: _conflict(self.sex, other.sex),
            Detail.BIRTH_DATE: _conflict(self.birth_date, other.birth_date),
            Detail.ISSUER: any(map(_conflict, self.issuers, other.issuers)),
        }
        return [what for what, differing in differs.items() if differing]


def differences(one: Recording, other: Recording) -> list[Detail]:
    return Identity.of(one).differences(Identity.of(other))


def _conflict(one: object, other: object) -> bool:
    return bool(one and other and one != other)


def same_name(one: str, other: str) -> bool:
    """Return True if two names differ only in case, accents, order, initials, a cut or a missing part.

    Sr and Jr are never the same.
    """
    (one, generation) = _split_generation(one)
    (other, other_generation) = _split_generation(other)
    if _conflict(generation, other_generation):
        return False
    for first, second in product(_spellings(one), _spellings(other)):
        if "".join(first) == "".join(second) or _is_among(first, second) or _is_among(second, first):
            return True
    return False


def _split_generation(name: str) -> tuple[str, str]:
    """Return the name without a suffix such as Jr or III, and that suffix."""
    match = _GENERATION.search(name)
    if match is None:
        return name, ""
    suffix = match[1].casefold()
    return name[: match.start()] + name[match.end() :], _GENERATIONS.get(suffix, suffix)


def _spellings(name: str) -> list[list[str]]:
    """Return each spelling of a name as a list of patterns. In EDF, ? is a lost letter and ~ a truncation."""
    is_cut = name.endswith("~") or len(name) >= _MIN_FIELD_LENGTH
    lower = unicodedata.normalize("NFKC", name).casefold()
    spellings = []
    for table, hyphen in product((_PLAIN, _WRITTEN_OUT), (" ", "")):
        letters = unicodedata.normalize("NFKD", lower.translate(table))
        plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
        parts = re.findall(r"(?:[^\W_]|\?)+", re.sub("[-'’`]", hyphen, plain))
        if parts and is_cut:
            parts[-1] += "*"
        spellings.append(parts)
    return spellings


def _is_among(parts: list[str], others: list[str]) -> bool:
    """Return True if each part matches a different one of the others."""
    remaining = list(others)
    for part in sorted(parts, key=len, reverse=True):  # an initial must not take a whole name's match
        match = next((other for other in remaining if _fits(part, other) or _fits(other, part)), None)
        if match is None:
            return False
        remaining.remove(match)
    return True


def _fits(pattern: str, part: str) -> bool:
    is_initial = len(pattern) == 1 and pattern.isascii() and pattern.isalpha()
    return part.startswith(pattern) if is_initial else fnmatchcase(part.rstrip("*"), pattern)

"""Find a page's lead labels, and weigh them as evidence for the lead in each panel.

The text of a vector page is certain. In an image some labels are missed, a few are misread, and other marks
pass for labels, so each counts by the probability of its readings.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from truelead.digitize.page import Page, Phrase
from truelead.ecg.arrays import Floats, Ints
from truelead.ecg.leads import CHEST_LEADS, INVERTED_AVR, LEADS, standard_lead

OTHER = "other"  # a lead that is none of the twelve
SURE = 0.5
VERY_SURE = 0.98
_OTHER_LEAD = re.compile(r"[VC][1-9]R|[VC][7-9]|[XYZDA]|V[XYZ]|C[MC]5|N[DAI]|A[1-4]", re.I)
_BESIDE_A_NAME = re.compile(
    r"(?i)\b(rhythm\w*|ritmo|rythme|strip|long)\b|\(.*\)|[\d.]+ ?mm/\w+|\bx ?[\d./½]+"
)
_LOOKALIKES = ({"I", "II", "III"}, {"aVR", "aVL", "aVF"}, {"V2", "V3", "V5", "V6"})
_NAMES = (*LEADS, OTHER)
_CODES = {name: code for code, name in enumerate(_NAMES)} | {INVERTED_AVR: LEADS.index("aVR")}
_NO_LABEL = len(_NAMES)  # the code of a place where none is expected
_ANY_LABEL = _NO_LABEL + 1
_ODDS = 30  # by which a clear label is likelier in its own panel than as a stray mark
_MISREAD = 0.004  # the probability that a clear label is read as any one other
_MISREAD_LOOKALIKE = 0.03
_STROKE_WEIGHT = 0.3  # of a label "I", which any upright stroke resembles
_MAX_LEAD_IN = 12.0  # mm by which a label may precede its column
_BESIDE = 40.0  # mm of a row, from a label on, that give the row's level there

Table = Mapping[int, Sequence[str]]  # by row of the page, the lead in each column
Cell = tuple[int, int]  # a row and a column


def lead_in_label(printed: str) -> str:
    """Return the lead that a phrase names: a standard lead, −aVR, OTHER, or nothing."""
    text = _BESIDE_A_NAME.sub("", printed.partition(" from ")[0]).strip(" :")
    if text.endswith(" missing") or _OTHER_LEAD.fullmatch(text):
        return OTHER
    if text.startswith("-") and standard_lead(text[1:]) == "aVR":
        return INVERTED_AVR
    return standard_lead(text) or ""


def same_lead(one: str, other: str) -> bool:
    """Compare two lead names, ignoring the minus of −aVR, which is easily missed."""
    return _CODES[one] == _CODES[other]


def look_alike(one: str, other: str) -> bool:
    return any({one, other} <= names for names in _LOOKALIKES)


@dataclass(frozen=True, eq=False)
class Label:
    """A phrase that may name a lead."""

    phrase: Phrase

    @cached_property
    def _probabilities(self) -> Floats:
        """The probability of each of _NAMES."""
        probabilities = np.zeros(len(_NAMES))
        for text, probability in self.phrase.readings or ((self.phrase.text, 1),):
            if name := lead_in_label(text):
                probabilities[_CODES[name]] += probability
        return probabilities

    @cached_property
    def name(self) -> str:
        name = lead_in_label(self.phrase.text)
        likeliest = _NAMES[int(np.argmax(self._probabilities))]
        return name if same_lead(name, likeliest) else likeliest

    @cached_property
    def confidence(self) -> float:
        is_stroke = self.name == "I" and self.phrase.readings
        return self.probability(self.name) * (_STROKE_WEIGHT if is_stroke else 1)

    def probability(self, name: str) -> float:
        return float(self._probabilities[_CODES[name]])

    def log_odds(self) -> Floats:
        """Return, by code, the evidence that this label gives for a name in its panel."""
        read = self._probabilities * self.confidence / self.probability(self.name)
        confusion = _MISREAD_LOOKALIKE if self.confidence < VERY_SURE else _MISREAD
        misread = [confusion if look_alike(name, self.name) else _MISREAD for name in _NAMES]
        likelihoods = np.append(read + read.sum() * np.array(misread), read.sum() * _MISREAD)
        # A right-sided or posterior lead is printed in the place of a chest lead.
        likelihoods[[_CODES[lead] for lead in CHEST_LEADS]] += 0.3 * read[_CODES[OTHER]]
        return np.append(np.log(1 - read.sum() + _ODDS * likelihoods), 0)


class PageLabels:
    """The labels of one page, and the rows that they may belong to."""

    def __init__(self, page: Page) -> None:
        self._page = page
        levels = np.array([row.level for row in page.rows])
        self.pitch = float(np.median(-np.diff(levels))) if len(levels) > 1 else 30.0
        left = min(row.left for row in page.rows)
        right = max(row.right for row in page.rows)
        self.labels = [
            Label(phrase)
            for phrase in page.phrases
            if lead_in_label(phrase.text)
            and levels[-1] - self.pitch < phrase.y < levels[0] + self.pitch
            and left - 40 < phrase.left < right + 20
        ]
        self._lefts = np.array([label.phrase.left for label in self.labels])

    @cached_property
    def heights(self) -> Floats:
        """The height of each label above each row's baseline, as (label, row)."""
        page = self._page
        levels = [
            [row.level if page.is_vector else row.level_between(left, left + _BESIDE) for row in page.rows]
            for left in self._lefts
        ]
        heights: Floats = np.array([[label.phrase.y] for label in self.labels]) - levels
        return heights

    @cached_property
    def _assignments(self) -> tuple[Ints, Floats]:
        """The plausible rows of the labels as (assignment, label), best first, and each one's log prior.

        All labels are assumed to stand at about one height above or below their traces. The row of a label
        that is far from that height is -1.
        """
        if not self.labels:
            return np.empty((1, 0), int), np.zeros(1)
        weights = np.array([label.confidence for label in self.labels])
        shifts = np.arange(-0.9, 0.9, 0.05) * self.pitch
        offsets = np.abs(self.heights - shifts[:, None, None])  # shift, label, row
        near = (offsets < 0.3 * self.pitch) * weights[:, None]
        misfit = np.average(offsets.min(axis=2), axis=1, weights=weights) + 0.1 * np.abs(shifts)
        merits = near.max(axis=1).sum(axis=1) + near.max(axis=2).sum(axis=1) - misfit / self.pitch
        order = np.argsort(-merits, kind="stable")
        rows = np.where(offsets.min(axis=2) < 0.45 * self.pitch, offsets.argmin(axis=2), -1)[order]
        firsts = np.sort(np.unique(rows, axis=0, return_index=True)[1])
        return rows[firsts], merits[order][firsts] - merits.max()

    def by_row(self) -> list[list[Phrase]]:
        """Return each row's labels from left to right, taking every one at its word."""
        rows = []
        for number in range(len(self._page.rows)):
            owned = np.flatnonzero(self._assignments[0][0] == number)
            labels = sorted((self.labels[index].phrase for index in owned), key=lambda label: label.left)
            rows.append(
                labels[:1] + [label for before, label in pairwise(labels) if label.left - before.left > 15]
            )
        return rows

    @cached_property
    def _log_odds(self) -> Floats:
        return np.reshape([label.log_odds() for label in self.labels], (-1, _ANY_LABEL + 1))

    def _columns(self, edges: Floats) -> Ints:
        columns: Ints = np.searchsorted(edges[1:-1], self._lefts + _MAX_LEAD_IN)
        return columns

    def _evidence(self, table: Table, edges: Floats) -> Floats:
        codes = np.full((len(self._page.rows) + 1, len(edges) - 1), _ANY_LABEL)
        codes[max(table, default=0) : -1, 1:] = _NO_LABEL  # a rhythm strip has only one
        for row, names in table.items():
            codes[row] = [_CODES[name] for name in names]
        rows, priors = self._assignments
        expected = codes[rows, self._columns(edges)]
        evidence: Floats = priors + self._log_odds[np.arange(len(self.labels)), expected].sum(axis=1)
        return evidence

    def evidence(self, table: Table, edges: Floats) -> float:
        """Return the log odds that the labels give for these names, in columns with these edges."""
        return float(self._evidence(table, edges).max())

    def in_cells(self, table: Table, edges: Floats) -> dict[Cell, list[tuple[Label, float]]]:
        """Return the labels in each cell, surest first, each with its height above the baseline."""
        rows = self._assignments[0][np.argmax(self._evidence(table, edges)) if table else 0]
        cells = defaultdict(list)
        for number, (row, column) in enumerate(np.column_stack([rows, self._columns(edges)]).tolist()):
            if row >= 0:
                cells[row, column].append((self.labels[number], float(self.heights[number, row])))
        return {cell: sorted(found, key=lambda pair: -pair[0].confidence) for cell, found in cells.items()}

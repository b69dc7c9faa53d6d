"""Find the layout of a page, whether it is a vector drawing or an image.

A hypothesis gives every row its column edges and lead names. Its score is a sum of log odds: a prior for the
layout, the labels, the clues to the edges, the limb-lead identities, and any rhythm strip that repeats a
lead. The last two need the signals, so they are computed only for hypotheses that could still win.

Nothing here asks whether the heart looks normal. The identities hold however the cables were placed, and they
say nothing of the chest leads, so no reversal can raise or lower the score of a naming.
"""

from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from truelead.digitize import columns, rhythm_strips, time_axis
from truelead.digitize.columns import Columns, EdgeRule, RowLayout
from truelead.digitize.labels import (
    OTHER,
    SURE,
    VERY_SURE,
    Cell,
    Label,
    PageLabels,
    Table,
    lead_in_label,
    look_alike,
    same_lead,
)
from truelead.digitize.page import Page
from truelead.digitize.panels import JUMP, Division, Panel, leads_of, split_row
from truelead.ecg.arrays import Floats
from truelead.ecg.leads import CHEST_LEADS, INVERTED_AVR, LAYOUTS, LEADS, LIMB_LEADS, lead_order

CABRERA = "-cabrera"
LAYOUT_NAMES = tuple(layout + order for order in ("", CABRERA) for layout in LAYOUTS)
SHARP_MARGIN = 0.9  # mm on each side of an edge in an image, where separators and jumps are
_VAGUE_MARGIN = 2.5
_MAX_STRIPS = 3
_MAX_COLUMNS = 6
_MAX_NAMINGS = 10
_ROUNDING = 0.02  # a misfit of the limb leads that is only the printer's rounding
_MAX_IMAGE_MISFIT = 0.3  # under which the identities hold in an image
_POSTERIOR_PLACES = {"V7": ("V1", "V4"), "V8": ("V2", "V5"), "V9": ("V3", "V6")}  # where they are printed

# Log odds.
_PRIORS = {
    "3x4": 0,
    "6x2": -0.7,
    "12x1": -1,
    "3x4-cabrera": -2,
    "6x2-cabrera": -2.5,
    "12x1-cabrera": -3,
    "4x3": -4,
    "3x5": -4,
    "2x6": -6,
    "3x4 by rows": -6,
    "4x3 by rows": -6,
    "6x2 by rows": -6,
    "2x6 by rows": -7,
}
_AS_LABELLED = -9
_FIRST_PART = -2  # a page with just the first few leads
_NEXT_PART = 1  # one with those that follow the leads of the page before
_ANY_PART = -6
_STRAY_ROW = -4
_UNLABELLED_COLUMN = -4  # if it is in view, and the other columns have all their labels
_MIN_LABEL_EVIDENCE = 5  # about two clear labels
_PER_MISFIT = -30
_WORST_MISFIT = 0.5
_REPEATED_LEAD = 3


class Basis(Enum):
    """What the lead names rest on."""

    LABELS = auto()
    IDENTITIES = auto()  # or, on a page of chest leads, its place after the limb leads
    GUESS = auto()


@dataclass(frozen=True, eq=False)
class Layout:
    """One hypothesis for a page."""

    page: Page
    name: str
    rows: Sequence[Division]
    score: float  # before the signals are checked
    is_labelled: bool
    disputed: tuple[str, ...] = ()  # leads whose panel has a clear label that names another

    @cached_property
    def panels(self) -> list[Panel]:
        pairs = zip(self.page.rows, self.rows, strict=True)
        return [panel for row, division in pairs for panel in split_row(self.page, row, division)]

    @cached_property
    def misfit(self) -> float | None:
        """The misfit of the limb identities in the worst column, or None if no column can be checked."""
        return max(time_axis.limb_misfits(time_axis.sample_limbs(self.panels)), default=None)

    @property
    def basis(self) -> Basis:
        if self.is_labelled:
            return Basis.LABELS
        if self.misfit is None:
            return Basis.GUESS if leads_of(self.panels) & set(LIMB_LEADS) else Basis.IDENTITIES
        return Basis.IDENTITIES if self.misfit < self._max_misfit else Basis.GUESS

    @property
    def _max_misfit(self) -> float:
        return time_axis.MAX_LIMB_MISFIT if self.page.is_vector else _MAX_IMAGE_MISFIT

    @cached_property
    def _identity_weight(self) -> float:
        """More identities, over more of the page, are less likely to hold by chance."""
        count = max(len(division.names) for division in self.rows)
        limbs = np.zeros(count)
        for division in self.rows:
            if len(division.names) == count:
                limbs += [name in (*LIMB_LEADS, INVERTED_AVR) for name in division.names]
        return float(np.sqrt((limbs - 2).clip(0, 4).sum() / count))

    def _identity_evidence(self, misfit: float) -> float:
        return self._identity_weight * _PER_MISFIT * (min(misfit, _WORST_MISFIT) - self._max_misfit)

    @property
    def best_possible(self) -> float:
        return self.score + self._identity_evidence(0) + _REPEATED_LEAD

    @cached_property
    def total(self) -> float:
        """The score with the evidence of the signals."""
        identities = 0 if self.misfit is None else self._identity_evidence(self.misfit)
        return self.score + identities + _REPEATED_LEAD * rhythm_strips.repetition(self.panels)


def solve(
    page: Page,
    shown: Set[str] = frozenset(),
    only: str | None = None,
    rules: Sequence[EdgeRule] = columns.EXACT_RULES,
) -> Layout | None:
    """Return the best layout, or None if the rows fit none.

    `shown` has the leads on the preceding pages of the same ECG, and `only` is a layout that the user chose.
    `rules` place the column edges of a vector page.
    """
    if not page.rows:
        return None
    labels = PageLabels(page)
    best = _best(_as_printed(page, labels, rules)) if page.is_vector and not only else None
    return best or _best(_Hypotheses(page, labels, shown, only, rules[0]).layouts())


def _best(layouts: Iterator[Layout]) -> Layout | None:
    best = None
    for layout in layouts:
        if best is None or (layout.best_possible > best.total and layout.total > best.total):
            best = layout
        if best.is_labelled and best.page.is_vector and (best.misfit or 0) <= _ROUNDING:
            break  # the others have the same names
    return best


def _as_printed(page: Page, labels: PageLabels, rules: Sequence[EdgeRule]) -> Iterator[Layout]:
    """Yield the layouts that certain labels allow. They differ only in their column edges."""
    by_row = labels.by_row()

    def divided(rule: EdgeRule) -> Layout:
        divisions = []
        for own in by_row:
            peers = [row for row, other in zip(page.rows, by_row, strict=True) if len(other) == len(own)]
            edges = rule(RowLayout(page.rows, peers, max(1, len(own)), own))
            names = [lead_in_label(label.text) for label in own] or [""]
            divisions.append(Division(names, edges, own or [None]))
        return Layout(page, "as labelled", divisions, 0, is_labelled=True)

    first = divided(rules[0])
    if sum(bool(panel.name) for panel in first.panels) >= max(3, 0.7 * len(first.panels)):
        yield first
        for rank, rule in enumerate(rules[1:]):  # each must fit better by more than rounding
            handicap = first._identity_evidence(_ROUNDING * (1 + 0.1 * rank)) - first._identity_evidence(0)
            yield replace(divided(rule), score=handicap)


class _Naming(NamedTuple):
    """A table of leads, or the part of one that a page shows."""

    name: str
    table: Table  # of the columns that are shown
    prior: float
    is_plain: bool = False  # whether it may be assumed without any label
    before: int = 0  # columns that are not shown, to the left
    after: int = 0

    @property
    def width(self) -> int:
        return len(next(iter(self.table.values())))


class _Hypotheses:
    """The layouts of a page whose labels are uncertain or absent."""

    def __init__(
        self, page: Page, labels: PageLabels, shown: Set[str], only: str | None, rule: EdgeRule
    ) -> None:
        self._page = page
        self._labels = labels
        self._shown = shown
        self._only = only
        self._edges = {count: self._propose_edges(count, rule) for count in range(1, _MAX_COLUMNS + 1)}

    def _propose_edges(self, count: int, rule: EdgeRule) -> list[Columns]:
        rows = self._page.rows
        if self._page.is_vector:
            return [Columns(rule(RowLayout(rows, rows[: len(LEADS) // count], count)), 0, True)]
        return columns.search(rows, self._labels.labels, count)

    def layouts(self) -> Iterator[Layout]:
        """Yield the credible layouts, the likeliest naming first."""
        ranked = []
        for naming in (*self._standard_namings(), *self._labelled_namings()):
            for edges, score, _ in self._edges[naming.width][:1]:
                evidence = self._labels.evidence(naming.table, edges)
                is_labelled = evidence > _MIN_LABEL_EVIDENCE and self._has_own_labels(naming.table, edges)
                if is_labelled or naming.is_plain:
                    ranked.append((naming.prior + score + evidence, is_labelled, naming))
        for _, is_labelled, naming in islice(sorted(ranked, key=lambda entry: -entry[0]), _MAX_NAMINGS):
            for division in self._edges[naming.width]:
                layout = self._layout(naming, division, is_labelled)
                is_whole = sum(map(len, naming.table.values())) >= len(LEADS)
                if is_whole or self._only or layout.basis is not Basis.GUESS:
                    yield layout

    def _has_own_labels(self, table: Table, edges: Floats) -> bool:
        """Return True if two leads of an image have their labels, since many faint marks can add up."""
        read = [
            label.name != OTHER and label.confidence > SURE and same_lead(label.name, table[row][column])
            for (row, column), ((label, _), *_) in self._labels.in_cells(table, edges).items()
            if row in table
        ]
        return sum(read) >= 2 and not self._page.is_vector

    def _standard_namings(self) -> Iterator[_Naming]:
        """Yield each part of each standard layout that the rows may be."""
        rows = len(self._page.rows)
        for name in [self._only] if self._only else _PRIORS:
            whole = _standard_table(name)
            height, width = len(whole), len(whole[0])
            spans = [(before, after) for before in range(width) for after in range(width - before)]
            for top, (before, after) in product(range(1 - height, min(3, rows)), spans):
                table = {
                    row: names[before : width - after]
                    for row, names in enumerate(whole, top)
                    if 0 <= row < rows
                }
                leads = {lead.lstrip("−") for names in table.values() for lead in names} - {OTHER}
                strips = rows - top - height
                strays = max(0, top) + max(0, strips - _MAX_STRIPS)
                prior = _PRIORS[name] + _STRAY_ROW * strays
                is_plain = name in LAYOUT_NAMES and not strays
                if len(leads) < len(LEADS):
                    order = [lead.lstrip("−") for lead in lead_order(name.endswith(CABRERA))]
                    is_first = leads == set(order[: len(leads)])
                    is_next = leads == set(order[len(self._shown) :][: len(leads)])
                    prior += _FIRST_PART if is_first else _NEXT_PART if is_next else _ANY_PART
                    is_plain &= (is_first or is_next) and width == 1 and rows in (3, 6) and strips <= 0
                yield _Naming(name, table, prior, is_plain, before, after)

    def _labelled_namings(self) -> Iterator[_Naming]:
        """Yield the leads just as they were read, in each number of columns. One may have been missed."""
        for count, proposals in self._edges.items() if not self._only else ():
            read: dict[Cell, str] = {}
            cells = self._labels.in_cells({}, proposals[0].edges) if proposals else {}
            for cell, ((label, _), *_) in sorted(cells.items()):
                is_new = label.name == OTHER or not any(same_lead(label.name, name) for name in read.values())
                if label.probability(label.name) > SURE and is_new:
                    read[cell] = label.name
            rows = sorted({row for row, _ in read})
            holes = [cell for cell in product(rows, range(count)) if cell not in read]
            unread = [lead for lead in LEADS if not any(same_lead(lead, name) for name in read.values())]
            if len(holes) == len(unread) == 1:
                read[holes.pop()] = unread.pop()
            if rows and not holes:
                table = {row: [read[row, column] for column in range(count)] for row in rows}
                prior = _AS_LABELLED + _ANY_PART * bool(unread)
                yield _Naming(f"{len(rows)}x{count} as labelled", table, prior)

    def _layout(self, naming: _Naming, division: Columns, is_labelled: bool) -> Layout:
        page = self._page
        edges = division.edges
        cells = self._labels.in_cells(naming.table, edges)
        table, agreeing, disputed = _check_labels(naming.table, cells, self._labels.pitch)
        margin = JUMP if page.is_vector else SHARP_MARGIN if division.is_sharp else _VAGUE_MARGIN
        # Columns that are out of view keep their numbers, which give their order and are stored in edits.
        pitch = float(np.ptp(edges)) / naming.width
        before = edges[0] + pitch * np.arange(-naming.before, 0)
        every_edge = np.concatenate([before, edges, edges[-1] + pitch * np.arange(1, naming.after + 1)])
        divisions = []
        for number, row in enumerate(page.rows):
            if number in table:
                names = [OTHER] * naming.before + table[number] + [OTHER] * naming.after
                labels = [agreeing.get((number, column - naming.before)) for column in range(len(names))]
                phrases = [label.phrase if label else None for label in labels]
                divisions.append(Division(names, every_edge, phrases, margin))
            else:
                is_strip = number > max(table)
                phrase = next((label.phrase for label, _ in cells.get((number, 0), ())), None)
                right = row.right if abs(row.right - edges[-1]) < columns.SNAP else edges[-1]
                ends = np.array([edges[0], right])
                divisions.append(Division(["" if is_strip else OTHER], ends, [phrase]))
        score = naming.prior + division.score + self._labels.evidence(naming.table, edges)
        if is_labelled and (labelled := sorted({column for _, column in agreeing})):
            is_whole = edges[:-1] > min(row.left for row in page.rows) - columns.SNAP
            share = len(agreeing) / (len(labelled) * len(table))
            score += _UNLABELLED_COLUMN * share * int(np.delete(is_whole, labelled).sum())
        return Layout(page, naming.name, divisions, score, is_labelled, disputed)


def _standard_table(name: str) -> list[list[str]]:
    """Return the rows of a layout such as "6x2-cabrera". Any further column has other leads."""
    height, width = map(int, name.split()[0].removesuffix(CABRERA).split("x"))
    order = [*lead_order(name.endswith(CABRERA)), *[OTHER] * (height * width - len(LEADS))]
    if name.endswith("by rows"):
        return [order[row * width :][:width] for row in range(height)]
    return [order[row::height] for row in range(height)]


def _check_labels(
    table: Table, cells: dict[Cell, list[tuple[Label, float]]], pitch: float
) -> tuple[dict[int, list[str]], dict[Cell, Label], tuple[str, ...]]:
    """Return the table without chest leads that are labelled as others, such as V4R.

    Also return each cell's own label, and the leads that a clear label disputes.
    """
    expected = {(row, column): name for row, names in table.items() for column, name in enumerate(names)}
    agreeing = {}
    heights = []
    for cell, name in expected.items():
        for label, height in cells.get(cell, ()):
            if cell not in agreeing and label.probability(name) > SURE / 2:
                agreeing[cell] = label
                heights.append(height)
    others = _other_leads({cell: name for cell, name in expected.items() if name in CHEST_LEADS}, cells)
    lateral = {cell for cell, name in expected.items() if name in CHEST_LEADS[3:]}
    agreeing |= others
    # V4 to V6 are usually moved together, so one that was not read is taken to have moved too.
    moved = others.keys() | (lateral - agreeing.keys() if others.keys() & lateral else set())
    confirmed = {expected[cell] for cell in agreeing}
    misplaced = {
        (name, label.name): label.confidence
        for cell, name in expected.items()
        if cell not in agreeing and cell not in moved and name != OTHER
        for label, height in cells.get(cell, ())[:1]
        if label.confidence > SURE and label.name != OTHER
        if not heights or abs(height - np.median(heights)) < 0.2 * pitch
    }
    disputed = [
        name
        for (name, read), confidence in misplaced.items()
        if confidence > VERY_SURE or (read, name) in misplaced
        # No page has a lead twice, so of two labels that look alike, the one out of place was misread.
        if not (read in confirmed and look_alike(read, name))
    ]
    named = {
        row: [OTHER if (row, column) in moved else name for column, name in enumerate(names)]
        for row, names in table.items()
    }
    return named, agreeing, tuple(disputed)


def _other_leads(chest: dict[Cell, str], cells: dict[Cell, list[tuple[Label, float]]]) -> dict[Cell, Label]:
    """Return the labels of right-sided and posterior leads in the places of these chest leads.

    A trace through a digit easily makes it a 7, 8 or 9. So a posterior lead must be in its usual place beside
    another, or else be very clear and among V4 to V6.
    """
    others = {
        cell: label for cell in chest for label, _ in cells.get(cell, ()) if label.probability(OTHER) > SURE
    }
    in_place = {
        cell
        for cell, label in others.items()
        if chest[cell] in _POSTERIOR_PLACES.get(label.phrase.text, CHEST_LEADS)
    }
    return {
        cell: label
        for cell, label in others.items()
        if label.phrase.text not in _POSTERIOR_PLACES
        or (cell in in_place and len(in_place) > 1)
        or (label.confidence > VERY_SURE and chest[cell] in CHEST_LEADS[3:])
    }

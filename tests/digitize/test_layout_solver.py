"""The layout solver, on pages that are built as the tracing of an image would give them."""

from dataclasses import replace

import numpy as np
import pytest

from support import ecg
from truelead.digitize.labels import OTHER
from truelead.digitize.layout_solver import Basis, solve
from truelead.digitize.page import Page, Phrase, Row, Trace
from truelead.ecg.leads import LAYOUTS, LEADS, lead_order
from truelead.ecg.patterns import PATTERNS

TRUE = ecg()


def word(text, left, y, probability=0.99):
    return Phrase(text, left, left + 5, y, 2.5, ((text, probability),))


def table(layout="3x4", cabrera=False):
    rows = 12 // LAYOUTS[layout]
    return [list(lead_order(cabrera)[row::rows]) for row in range(rows)]


def page(recording=TRUE, names=None, strips=("II",), read=None, width=250, label_pitch=None, extra=()):
    """`read` maps a lead to the text that its label was read as, or to None if it was missed."""
    rows, phrases = [], list(extra)
    for number, row in enumerate([*(names or table()), *([lead] for lead in strips)]):
        level, pitch = 200 - 30 * number, (width if len(row) > 1 else 250) / len(row)
        pieces = []
        for column, name in enumerate(row):
            samples = recording.lead(name.lstrip("−"))[column * 5000 // len(row) :][: round(20 * pitch)]
            pieces.append(level + (-10 if name[0] == "−" else 10) * (samples - np.median(samples)))
            if text := (read or {}).get(name, name.replace("−", "-")):
                phrases.append(word(text, 21 + column * (label_pitch or pitch), level + 5))
        heights = np.concatenate(pieces) + np.random.default_rng(number).normal(
            0, 0.05, sum(map(len, pieces))
        )
        rows.append(Row([Trace(np.column_stack([20 + np.arange(len(heights)) / 20, heights]))], level))
    return Page(0, (300, 240), [row.traces[0] for row in rows], rows, is_vector=False, phrases=phrases)


def names_of(layout):
    return [list(division.names) for division in layout.rows if any(division.names)]


UNLABELLED = dict.fromkeys([*LEADS, "−aVR"])


@pytest.mark.parametrize("pattern", PATTERNS, ids=str)
def test_no_reversal_changes_the_names(pattern):
    wired = pattern.simulate(TRUE)
    few = UNLABELLED | {"aVL": "aVL", "V4": "V4"}
    for names, read in (
        (table(), {}),
        (table(), few),
        (table(), UNLABELLED),
        (table("6x2", True), UNLABELLED),
    ):
        assert names_of(solve(page(wired, names, read=read))) == names


@pytest.mark.parametrize("cabrera", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_identities_name_a_page_without_labels(layout, cabrera):
    found = solve(page(names=table(layout, cabrera), strips=(), read=UNLABELLED))
    assert names_of(found) == table(layout, cabrera) and found.basis is Basis.IDENTITIES


def test_labels_win_over_the_identities():
    """The traces would fit Cabrera's order, but the labels say otherwise, and the misfit shows it."""
    cabrera = table("6x2", cabrera=True)
    read = dict(zip(lead_order(True), lead_order(False), strict=True))
    found = solve(page(names=cabrera, strips=(), read=read))
    assert names_of(found) == table("6x2") and found.misfit > 0.3


@pytest.mark.parametrize(
    "read", [{"V5": "V6"}, {"V2": "V3", "aVL": None}, {"II": "III", "V1": None, "V4": None}]
)
def test_a_misread_label_moves_no_name(read):
    found = solve(page(read=read))
    assert names_of(found) == table() and not found.disputed


def test_a_word_in_the_heading_moves_no_name():
    found = solve(page(read=UNLABELLED | {"aVR": "aVR", "V2": "V2"}, extra=[word("aVF", 215, 224)]))
    assert names_of(found) == table() and not found.disputed


def test_leads_in_an_unusual_order_take_their_printed_names():
    names = [["V1", "V4", "I", "aVR"], ["V2", "V5", "II", "aVL"], ["V3", "V6", "III", "aVF"]]
    assert names_of(solve(page(names=names, read={"V5": None}))) == names


@pytest.mark.parametrize(
    ("confidence", "last", "disputed"), [(0.99, ["V6", "V5"], ()), (0.8, ["V5", "V6"], ("V5", "V6"))]
)
def test_two_similar_labels_in_each_others_place_are_believed_or_disputed(confidence, last, disputed):
    exchanged = [word("V6", 208.5, 175, confidence), word("V5", 208.5, 145, confidence)]
    found = solve(page(read={"V5": None, "V6": None}, extra=exchanged))
    assert ([row[-1] for row in names_of(found)[1:]], found.disputed) == (last, disputed)


def test_faint_marks_do_not_label_a_page():
    marks = [word("V7", 30, 205 - 30 * row, 0.4) for row in range(3)]
    found = solve(page(names=table(cabrera=True), read=UNLABELLED, extra=marks))
    assert names_of(found) == table(cabrera=True) and not found.is_labelled


@pytest.mark.parametrize(
    ("read", "last"),
    [
        ({"V4": "V4R"}, [OTHER, "V5", "V6"]),
        ({"V4": "V4R", "V5": "V5R", "V6": "V6R"}, [OTHER] * 3),
        ({"V4": None, "V5": "V5R", "V6": None}, [OTHER] * 3),
        ({"V4": "V7", "V5": "V8", "V6": "V9"}, [OTHER] * 3),
    ],
)
def test_other_chest_leads_never_pass_as_v4_to_v6(read, last):
    assert [row[-1] for row in names_of(solve(page(read=read)))] == last


@pytest.mark.parametrize(("width", "label_pitch"), [(250, 70), (248, 70), (240, 60), (250, 59)])
def test_columns_are_cut_by_the_traces_and_not_at_the_labels(width, label_pitch):
    found = solve(page(width=width, label_pitch=label_pitch))
    np.testing.assert_allclose(found.rows[0].edges, np.linspace(20, 20 + width, 5), atol=1)


def test_a_stray_row_above_the_leads_is_left_out():
    plain = page()
    stray = Row([Trace(np.column_stack([np.arange(20.0, 270), 230 + np.sin(np.arange(250))]))], 230)
    found = solve(replace(plain, rows=[stray, *plain.rows]))
    assert names_of(found) == [[OTHER], *table()]


def test_the_users_layout_overrules_an_image():
    assert solve(page(strips=("V1", "II", "V5")), only="6x2").name == "6x2"

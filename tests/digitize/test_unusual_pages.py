"""PDFs that are laid out or drawn in unusual ways."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas

import truelead
from pages import Style, decibels, draw
from support import ecg
from truelead.ecg.digests import signal_digest
from truelead.ecg.errors import NotAnEcgError
from truelead.ecg.leads import LEADS, LIMB_LEADS
from truelead.formats.common.read_options import MissingOptionError, ReadOptions, UncountedEcgsError
from truelead.formats.loader import read_with

pytestmark = pytest.mark.slow


def worst(read, true):
    return min(decibels(read.lead(lead), true.lead(lead)) for lead in LEADS)


def read(tmp_path, recording=None, **style):
    return truelead.read(draw(tmp_path / "a.pdf", (recording or ecg(), Style(**style))))


@pytest.mark.parametrize("name", ["labels_off_columns", "bezier_mid", "outlines"])
def test_pages_that_vary_a_plain_one(faults, name):
    recording, plain = (truelead.read(faults / f"pdf/{variant}.pdf") for variant in (name, "plain"))
    analysis = truelead.analyse(recording)
    assert (analysis.verdict, recording.warnings) == ("no-reversal", ())
    assert analysis.measurements.heart_rate == pytest.approx(66, abs=1)
    if name == "bezier_mid":  # the curves of V4 span 16.93 mm, and their ends 16.83
        assert np.ptp(recording.lead("V4")) == pytest.approx(1.693, abs=0.002)
    else:
        assert worst(recording, plain) > 35


@pytest.mark.parametrize(
    "style",
    [
        {"label_pitch": 72},
        {"label_pitch": 52, "labels": True, "strips": ()},
        {"label_pitch": 72, "rows_whole": True},
        {"label_pitch": 72, "piece": 50},
        {"label_pitch": 72, "pitch": 61},
        {"pitch": 61, "labels": False},
        {"pitch": 61, "rows_whole": True},
        {"layout": "6x2", "label_pitch": 170},
        {"layout": "6x2", "pitch": 123},
    ],
    ids=str,
)
def test_columns_are_cut_by_the_drawing_and_timed_by_the_strip(tmp_path, style):
    assert worst(read(tmp_path, **style), ecg()) > 30


def test_a_page_of_averaged_beats_has_no_rate(faults):
    recording = truelead.read(faults / "pdf/averaged_beats_page.pdf")
    analysis = truelead.analyse(recording)
    assert (analysis.verdict, analysis.measurements.heart_rate) == ("no-reversal", None)
    assert [step.action for step in recording.history] == ["traced", "averaged"]


@pytest.mark.parametrize(
    "style", [{}, {"speed": 50, "strips": ()}, {"layout": "6x2"}, {"labels": False}], ids=str
)
def test_averaged_beats_are_laid_over_each_other(tmp_path, style):
    true = ecg(wired="RA-LA")
    peak = 1 + np.abs(true.lead("V4")[500:1000]).argmax() / true.rate
    recording = read(tmp_path, true, beat=(peak - 0.3, peak + 0.55), **style)
    analysis = truelead.analyse(recording)
    assert (str(analysis.placement), analysis.measurements.heart_rate) == ("RA-LA", None)
    assert recording.duration == 1


def curves(canvas, points):
    """Through every sixth point, with the slope that the trace has there."""
    points, path = np.array(points), canvas.beginPath()
    path.moveTo(*points[0])
    for start in range(0, len(points) - 6, 6):
        a, b, c, d = points[start : start + 7 : 2]
        path.curveTo(*(-5 * a + 18 * b - 9 * c + 2 * d) / 6, *(2 * a - 9 * b + 18 * c - 5 * d) / 6, *d)
    canvas.drawPath(path)


def test_curves_are_sampled(tmp_path):
    assert worst(read(tmp_path, layout="12x1", strips=(), pen=curves, pulse=""), ecg()) > 30


def outline(canvas, points, radius=0.15):
    """As a round pen leaves it."""
    points = np.array(points)
    travelled = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
    fine = np.union1d(travelled, np.arange(0, travelled[-1], 0.05))
    x, y = (np.interp(fine, travelled, values) for values in points.T)
    sides = []
    for sign, step in ((1, 0.03), (-1, 0.04)):
        across = np.arange(x[0] - radius + 1e-3, x[-1] + radius, step)
        near = (slice(*np.searchsorted(x, [xs - radius, xs + radius])) for xs in across)
        edge = [
            (sign * y[part] + np.sqrt(np.abs(radius**2 - (x[part] - xs) ** 2))).max()
            for xs, part in zip(across, near, strict=True)
        ]
        sides += np.column_stack([across, sign * np.array(edge)])[::sign].tolist()
    path = canvas.beginPath()
    path.moveTo(*sides[0])
    for point in sides[1:]:
        path.lineTo(*point)
    canvas.drawPath(path, stroke=0, fill=1)


def test_outlined_traces_and_pulses_are_read_without_any_text(tmp_path):
    recording = read(tmp_path, pen=outline, labels=False, text="", chest_gain=5)
    assert worst(recording, ecg()) > 20 and not recording.printout.is_picture
    assert recording.printout.reading == "25 mm/s, 10 mm/mV, chest leads 5 mm/mV"


def test_traces_that_are_painted_in_boxes_are_read_as_an_image(tmp_path):
    def boxes(canvas, points):
        for (x, y), (next_x, next_y) in pairwise(points):
            canvas.rect(x - 0.12, min(y, next_y) - 0.12, next_x - x + 0.24, abs(next_y - y) + 0.24, 0, 1)

    recording = read(tmp_path, ecg(wired="RA-LA"), pen=boxes, thin=2)
    assert recording.printout.is_picture and str(truelead.analyse(recording).placement) == "RA-LA"


@pytest.mark.parametrize("layout", ["3x4", "12x1"])
def test_a_page_whose_limb_leads_do_not_add_up_is_never_green(tmp_path, layout):
    signals = ecg().signals.copy()
    signals[2] += 0.6 * signals[1]
    recording = read(tmp_path, replace(ecg(), signals=signals), layout=layout, strips=())
    assert (recording.doubt, truelead.analyse(recording).verdict) == ("limb leads do not add up", "uncertain")


def test_an_inverted_lead_is_left_to_the_verdict(tmp_path):
    signals = ecg().signals * np.where(np.arange(12) == 1, -1, 1)[:, None]
    recording = read(tmp_path, replace(ecg(), signals=signals), layout="12x1", strips=())
    assert not recording.doubt and truelead.analyse(recording).verdict != "no-reversal"


def dotted(kind):
    def paper(canvas):
        canvas.setLineWidth(0.25)
        canvas.setLineCap(1)
        path = canvas.beginPath()
        for x, y in np.ndindex(120, 100):
            if kind == "circles":
                canvas.circle(x, y, 0.1, stroke=0, fill=1)
            elif kind == "dashes":
                canvas.line(x, y, x + 0.1, y)
            else:
                path.rect(x, y, 0.2, 0.2)
        if kind == "one path":
            canvas.drawPath(path, stroke=0, fill=1)

    return paper


@pytest.mark.parametrize("kind", ["circles", "dashes", "one path"])
def test_a_dot_to_the_millimetre_gives_the_scale(tmp_path, kind):
    assert worst(read(tmp_path, before=dotted(kind), grid="", pulse="", shrink=0.9), ecg()) > 35


@pytest.mark.parametrize("kind", ["crosses", "sides of boxes", "crosses in the pen of the traces"])
def test_a_grid_of_separate_strokes_gives_the_scale(tmp_path, kind):
    def paper(canvas):
        canvas.setStrokeColorRGB(0 if "pen" in kind else 1, 0, 0)
        canvas.setLineWidth(0.25)
        length = 1 if kind == "sides of boxes" else 0.25
        for x, y in np.ndindex(120, 100):
            canvas.line(x, y, x + length, y)
            canvas.line(x, y, x, y + length)

    assert worst(read(tmp_path, before=paper, grid="", pulse="", shrink=0.9), ecg()) > 35


def test_a_page_of_a_hundred_thousand_segments_is_read(faults):
    assert truelead.analyse(truelead.read(faults / "pdf/dashed_grid_rotated.pdf")).verdict == "no-reversal"


def test_a_trace_drawn_in_level_and_upright_steps_is_no_grid(tmp_path):
    def steps(canvas, points):
        points = np.round(np.array(points) * 20) / 20
        for (x, y), (next_x, next_y) in pairwise(points.tolist()):
            canvas.line(x, y, next_x, y)
            canvas.line(next_x, y, next_x, next_y)

    assert worst(read(tmp_path, pen=steps, pulse=""), ecg()) > 15


def long_document(folder):
    return draw(
        folder / "a.pdf", *((ecg(), Style(heading=(f"ID: {folder.name}{n}",), thin=4)) for n in range(6))
    )


def test_a_long_document_tells_its_progress_and_can_be_cancelled(tmp_path):
    def cancel(share):
        if share:
            raise truelead.ReadError("it was cancelled")

    path, shares = long_document(tmp_path), []
    with pytest.raises(truelead.ReadError, match="cancelled"):
        read_with(path, ReadOptions(record=6, progress=cancel))
    assert read_with(path, ReadOptions(record=6, progress=shares.append)).patient.id.endswith("5")
    assert shares == sorted(shares) and {number / 6 for number in range(1, 7)} <= set(shares)


def test_pages_are_read_only_as_far_as_needed_and_only_once(tmp_path):
    path, shares = long_document(tmp_path), []
    with pytest.raises(UncountedEcgsError):
        read_with(path, ReadOptions(stops_at_second=True, progress=shares.append))
    assert read_with(path, ReadOptions(record=1, progress=shares.append)).record == 1
    assert max(shares) == 2 / 6
    with pytest.raises(truelead.ReadError, match="contains 6 recordings"):
        truelead.read(path)
    shares.clear()
    records = [read_with(path, ReadOptions(record=n + 1, progress=shares.append)) for n in range(6)]
    assert [record.patient.id[-1] for record in records] == list("012345") and not shares


def test_a_strip_from_another_time_follows_the_columns(qapp, tmp_path):
    def later_strip(canvas, points):
        if len(points) == ecg().length:
            points = np.column_stack([np.array(points)[:, 0], np.roll(np.array(points)[:, 1], 170)]).tolist()
        canvas.lines(np.hstack([points[:-1], points[1:]]).tolist())

    recording = read(tmp_path, ecg(wired="RA-LA"), pen=later_strip)
    assert (
        recording.spans[1] == (0, 20.5)
        and len(recording.warnings) == 1
        and "from 10.5 s" in recording.warnings[0]
    )
    assert recording.former_digests == (signal_digest(recording.signals[:, :5000], 500),)
    analysis = truelead.analyse(recording)
    assert str(analysis.placement) == "RA-LA"
    assert analysis.measurements.heart_rate == pytest.approx(
        truelead.analyse(ecg()).measurements.heart_rate, abs=1
    )
    truelead.write(recording, tmp_path / "c.pdf")
    np.testing.assert_allclose(truelead.read(tmp_path / "c.pdf").spans, recording.spans, atol=0.01)


def wearable(path, pages, text, labels):
    """Each page is rows of a lead and the second at which it starts."""
    canvas, true = Canvas(str(path), pagesize=(297 * mm, 210 * mm)), ecg()
    for rows in pages:
        canvas.scale(mm, mm)
        canvas.setLineWidth(0.2)
        canvas.setFont("Helvetica", 3)
        canvas.drawString(10, 8, f"25 mm/s, 10 mm/mV{text}")
        for number, (lead, start) in enumerate(rows):
            samples, level = np.roll(true.lead(lead), -round(start * true.rate)), 175 - 28 * number
            points = np.column_stack([20 + 25 * np.arange(len(samples)) / true.rate, level + 10 * samples])
            canvas.lines(np.hstack([points[:-1], points[1:]]).tolist())
            if labels:
                canvas.drawString(21, level + 8, lead)
        canvas.showPage()
    canvas.save()
    return path


WATCH = [[("I", 0), ("I", 0.3), ("I", 0.6)]]
SIX = [[(lead, start) for lead in LIMB_LEADS] for start in (0, 0.3, 0.6, 0.8)]


@pytest.mark.parametrize("labels", [False, True])
@pytest.mark.parametrize(
    ("pages", "text", "what"),
    [
        (WATCH, "", "one lead"),
        ([[("I", 0)] * 4], "", "one lead"),
        ([WATCH[0] * 2] * 2, "", "one lead"),
        ([WATCH[0][:2]], ", Lead I, 512Hz, watchOS 10", "one lead"),
        (SIX, "", "the six limb leads"),
        (SIX[:1], "", "the six limb leads"),
    ],
    ids=range(6),
)
def test_a_wearables_ecg_is_refused_as_what_it_is(tmp_path, pages, text, what, labels):
    path = wearable(tmp_path / "a.pdf", pages, text, labels)
    for layout in (None, "3x4", "6x2", "12x1"):
        with pytest.raises(
            truelead.ReadError, match=f"not a 12-lead recording: it shows only {what}"
        ) as error:
            truelead.read(path, layout=layout)
        assert "--" not in str(error.value) and not isinstance(
            error.value, MissingOptionError | NotAnEcgError
        )


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("pdf/averaged_beats_page.pdf", "70ddfb"),
        ("pdf/bezier_mid.pdf", "36d90a"),
        ("pdf/covered_labels.pdf", "cd517f"),
        ("pdf/labels_off_columns.pdf", "26bd2c"),
        ("readers/v6_gap_mid.xlsx", "f7d91c"),
    ],
)
def test_the_samples_that_release_0_2_read_are_still_known(faults, name, digest):
    replayed = read_with(faults / name, ReadOptions(replay_legacy=True))
    assert replayed.former_digests[0].startswith(digest)
    assert truelead.read(faults / name).former_digests == ()


def test_lower_pulses_at_the_far_end_give_the_chest_leads_gain(tmp_path):
    def pulses(canvas):
        for level in 175 - 30 * np.arange(6):
            for left, height in ((11, 10), (272, 5)):
                corners = np.column_stack(
                    [left + np.array([0, 1, 1, 6, 6, 7]), level + height * np.array([0, 0, 1, 1, 0, 0])]
                )
                canvas.lines(np.hstack([corners[:-1], corners[1:]]).tolist())

    recording = read(tmp_path, layout="6x2", strips=(), chest_gain=5, pulse="", text="25 mm/s", after=pulses)
    assert worst(recording, ecg()) > 30

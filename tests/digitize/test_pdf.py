"""Digitizing vector PDFs."""

from dataclasses import replace
from datetime import date, datetime
from itertools import pairwise

import numpy as np
import pydicom
import pytest
from reportlab.pdfgen.canvas import Canvas

import truelead
from pages import Style, decibels, draw, plot
from support import PATIENT, RELEASED, SHARED, absent, ecg, patient_ecg, swap
from truelead.digitize.page import Page, Trace
from truelead.digitize.panels import Panel
from truelead.digitize.time_axis import sample_panel
from truelead.ecg.errors import NotAnEcgError
from truelead.ecg.leads import ALL_FROM_INDEPENDENT, LEADS
from truelead.ecg.recording import Patient
from truelead.export.files import export
from truelead.render.sheet import PageStyle, Scale
from truelead.report.report import Report
from truelead.signal.correction import apply_correction
from truelead.training.corpus import read_index
from truelead.training.disturbances import as_printed

pytestmark = pytest.mark.slow

STYLES = {
    "3x4": Style(),
    "no strip": Style(strips=()),
    "three strips": Style(strips=("V1", "II", "V5"), pulse="one"),
    "6x2": Style("6x2", ()),
    "12x1": Style("12x1", ()),
    "two pages": Style("12x1", (), pages=2, speed=50),
    "four pages": Style("12x1", (), pages=4, gain=20),
    "Cabrera": Style(cabrera=True),
    "extra leads": Style(extra=("V3R", "V4R", "V7")),
    "turned": Style(turn=90),
    "upside down": Style("6x2", turn=180),
    "segments": Style(piece=1, thin=2),
    "pieces": Style("6x2", piece=50),
    "rows in one line": Style(rows_whole=True, pulse="joined"),
    "same seconds": Style(same_seconds=True, strips=()),
    "same seconds over a strip": Style(same_seconds=True),
    "6x2, same seconds": Style("6x2", (), same_seconds=True),
    "stepped pulse": Style(chest_gain=5),
    "two gains": Style(chest_gain=5, pulse="", text="25 mm/s  Limb: 10 mm/mV  Chest: 5.0 mm/mV"),
    "shrunk": Style(shrink=0.83, pulse=""),
    "shrunk without a grid": Style(shrink=0.9, grid=""),
    "shrunk with dots": Style(shrink=0.9, grid="dots", pulse=""),
    "no text": Style(labels=False, text="", turn=270, shrink=0.9),
    "no labels, three strips": Style(labels=False, strips=("V1", "II", "V5"), rows_whole=True),
    "no labels, Cabrera": Style("6x2", (), labels=False, cabrera=True),
    "no labels, two pages": Style("12x1", (), labels=False, pages=2),
}


@pytest.fixture(scope="module")
def printouts():
    if not (SHARED / "printouts/pdf").exists():
        absent("the PDFs in ../shared/printouts")
    return SHARED / "printouts"


@pytest.fixture(scope="module")
def real(corpus):
    return [truelead.read(row.path) for row in read_index(corpus, "train") if row.dataset == "chapman"]


def worst(read, true):
    return min(decibels(read.lead(lead), true.lead(lead)) for lead in LEADS)


@pytest.mark.parametrize("number", range(1, 7))
def test_cardiosoft_pages_give_the_carts_own_samples_and_verdict(printouts, number):
    read = truelead.read(printouts / f"pdf/cardiosoft_{number}.pdf")
    true = truelead.read(printouts / f"signals/cardiosoft_{number}.hea")
    ratios = [decibels(read.lead(lead), true.lead(lead)) for lead in LEADS]
    assert min(ratios) >= 25 and np.median(ratios) >= 30
    assert truelead.analyse(read).summary == truelead.analyse(true).summary and not read.warnings


@pytest.mark.parametrize(
    ("name", "seconds", "rate", "code", "when"),
    [
        ("cardiosoft_50mm", 5, 75, "1282423", datetime(2021, 2, 5, 13, 36, 10)),
        ("schiller", 10, 63, "1282423", datetime(2021, 2, 5, 13, 39, 33)),
        ("muse", 10, 77, "100", None),
    ],
)
def test_other_carts_open_unasked_at_their_printed_heart_rate(printouts, name, seconds, rate, code, when):
    read = truelead.read(printouts / f"pdf/{name}.pdf")
    analysis = truelead.analyse(read)
    assert read.duration == pytest.approx(seconds, abs=0.01)
    assert analysis.measurements.heart_rate == pytest.approx(rate, abs=2)  # the cart's is over all 10 s
    assert (read.patient.id, read.recorded_at, read.warnings) == (code, when, ())
    assert (analysis.verdict, read.in_stretches) == ("no-reversal", name == "muse")
    assert [step.mark for step in read.history] == ["FROM A PRINTOUT"] and not read.is_artificial


@pytest.mark.parametrize("name", STYLES)
def test_pages_of_another_library(tmp_path, real, name):
    style, true = STYLES[name], real[list(STYLES).index(name)]
    read = truelead.read(draw(tmp_path / "a.pdf", (true, style)))
    assert worst(read, true) > (15 if style.thin > 1 else 35)
    assert all(last - first > 9.9 for first, last in (read.spans[LEADS.index(lead)] for lead in style.strips))
    assert any("No labels" in line for line in read.warnings) == (not style.labels)


def test_a_plot_with_margins_and_clipped_simplified_lines(tmp_path, real):
    assert worst(truelead.read(plot(tmp_path / "a.pdf", real[0])), real[0]) > 20


def test_a_flat_lead_drawn_as_one_straight_line_keeps_its_place(tmp_path):
    true = ecg(wired="RA-RL")
    read = truelead.read(plot(tmp_path / "a.pdf", true))
    assert np.nanmax(np.abs(read.lead("II"))) == 0 and truelead.analyse(read).placement == swap("RA-RL")


@pytest.mark.parametrize(
    ("style", "asked"),
    [
        (Style(text="", pulse=""), {"speed": 25, "gain": 10}),
        (Style(text="25 mm/s 20 mm/mV"), {"gain": 10}),
        (Style(speed=50, text="25 mm/s 10 mm/mV"), {"speed": 50}),
    ],
)
def test_a_scale_that_the_page_does_not_settle_is_asked_for(tmp_path, style, asked):
    path = draw(tmp_path / "a.pdf", (ecg(), style))
    with pytest.raises(truelead.ReadError) as error:
        truelead.read(path)
    assert [key for key in ("speed", "gain") if f"--{key} (perhaps" in str(error.value)] == list(asked)
    assert worst(truelead.read(path, **asked), ecg()) > 35


def test_a_page_scaled_with_nothing_to_show_it_is_not_read_silently(tmp_path):
    with pytest.raises(truelead.ReadError, match="nothing on the page confirms the printed speed"):
        truelead.read(draw(tmp_path / "a.pdf", (ecg(), Style(shrink=0.8, grid="", pulse=""))))


def test_unlabelled_leads_in_an_unknown_order_are_asked_for(tmp_path):
    shuffled = replace(ecg(), signals=ecg().signals[::-1])
    path = draw(tmp_path / "a.pdf", (shuffled, Style(labels=False)))
    with pytest.raises(truelead.ReadError, match=r"--layout \(perhaps 3x4\)"):
        truelead.read(path)
    assert "limb leads are inconsistent" in truelead.read(path, layout="3x4").warnings[0]


@pytest.mark.parametrize(
    ("heading", "patient", "when"),
    [
        (
            ("Name: Sample, Pat  ID: 17  DOB: 04.03.1950", "06-MAY-2021 07:08"),
            Patient("17", "Sample, Pat", date(1950, 3, 4)),
            datetime(2021, 5, 6, 7, 8),
        ),
        (("Name: One", "Name: Other", "Device ID: 5", "Date: 05/06/2021"), Patient(), None),
        (("Physician name: Someone", "Printed 2021-05-06 07:08"), Patient(), None),
    ],
)
def test_only_what_is_unambiguous_is_taken_from_the_heading(tmp_path, heading, patient, when):
    read = truelead.read(draw(tmp_path / "a.pdf", (ecg(), Style(heading=heading, thin=4))))
    assert (read.patient, read.recorded_at) == (patient, when)


def test_several_ecgs_are_several_records(tmp_path):
    styles = [Style("12x1", (), pages=2, heading=(f"ID: {code}",), thin=2) for code in "AB"]
    path = draw(tmp_path / "a.pdf", (ecg(), styles[0]), (ecg(wired="RA-LA"), styles[1]))
    with pytest.raises(truelead.ReadError, match="2 recordings; give --record"):
        truelead.read(path)
    second = truelead.read(path, record=2)
    assert (second.patient.id, truelead.analyse(second).placement) == ("B", swap("RA-LA"))


def test_a_pdf_wrapped_in_dicom_is_its_headers_patients(tmp_path):
    truelead.write(patient_ecg(), tmp_path / "a.dcm")
    dataset = pydicom.dcmread(tmp_path / "a.dcm")
    del dataset.WaveformSequence, dataset.WaveformAnnotationSequence
    dataset.SOPClassUID = pydicom.uid.EncapsulatedPDFStorage
    dataset.EncapsulatedDocument = draw(tmp_path / "a.pdf", (ecg(), Style(heading=("ID: 9",)))).read_bytes()
    dataset.save_as(tmp_path / "a.dcm")
    read = truelead.read(tmp_path / "a.dcm")
    assert read.patient == PATIENT and "different patient IDs" in read.warnings[0] and worst(read, ecg()) > 35


def test_a_letter_with_a_chart_is_no_ecg(tmp_path):
    canvas = Canvas(str(tmp_path / "a.pdf"))
    canvas.drawString(50, 800, "Weight over the year")
    for row in range(4):
        points = [(50 + x, 200 + 100 * row + 20 * np.sin(x / 9)) for x in range(500)]
        canvas.lines([(*one, *other) for one, other in pairwise(points)])
    canvas.save()
    with pytest.raises(NotAnEcgError):
        truelead.read(tmp_path / "a.pdf")


def test_encrypted_and_damaged_pdfs_say_so(tmp_path):
    draw(tmp_path / "locked.pdf", (ecg(), Style(thin=4)), encrypt="secret")
    (tmp_path / "cut.pdf").write_bytes((RELEASED / "export.pdf").read_bytes()[:9000])
    for name, cause in (("locked", "password"), ("cut", "damaged")):
        with pytest.raises(truelead.ReadError, match=cause) as error:
            truelead.read(tmp_path / f"{name}.pdf")
        assert not isinstance(error.value, NotAnEcgError)


def test_the_releases_own_pdf_reopens_with_its_mark():
    read = truelead.read(RELEASED / "export.pdf")
    assert (
        str(read.history[0])
        == "CORRECTED for RA-LA from a b.dcm by TrueLead 0.1.0 at 2026-01-02T03:04:05+00:00"
    )
    assert (read.patient, read.recorded_at) == (PATIENT, datetime(2021, 5, 6, 7, 8))


@pytest.mark.parametrize(
    "style",
    [PageStyle(), PageStyle("6x2", True, Scale(50, 5)), PageStyle("12x1", size="Letter")],
    ids=["3x4", "6x2", "12x1"],
)
@pytest.mark.parametrize("wired", ["RA-LA-LL", "RL-V5"])
def test_our_own_pdfs_reopen_with_their_marks(qapp, tmp_path, style, wired):
    simulated = swap(wired).simulate(patient_ecg())
    true = swap(wired).correct(simulated)
    export(true, tmp_path / "a.pdf", style, Report(truelead.analyse(simulated)))
    read = truelead.read(tmp_path / "a.pdf")
    assert [step.mark for step in read.history] == [
        f"SIMULATED {wired}",
        f"CORRECTED for {wired}",
        "FROM A PRINTOUT",
    ]
    assert read.missing_leads == true.missing_leads and read.is_artificial
    assert min(decibels(read.lead(lead), true.lead(lead)) for lead in set(LEADS) - {"V5"}) > 30


@pytest.mark.parametrize("layout", ["3x4", "6x2"])
def test_leads_that_wander_into_another_row_keep_their_names(qapp, tmp_path, layout):
    for seed in range(4):
        slopes = ALL_FROM_INDEPENDENT @ np.random.default_rng(seed).uniform(-1.5, 1.5, (8, 1))  # mV/s
        true = replace(ecg(), signals=ecg().signals + slopes * np.arange(ecg().length) / ecg().rate)
        export(true, tmp_path / f"{seed}.pdf", PageStyle(layout))
        in_pieces = draw(tmp_path / "a.pdf", (true, Style(layout, piece=50)))
        for read in map(truelead.read, (tmp_path / f"{seed}.pdf", in_pieces)):
            assert not read.missing_leads and worst(read, true) > 30


def test_long_pieces_that_are_drawn_in_any_order_leave_no_gap(tmp_path):
    read = truelead.read(
        draw(tmp_path / "a.pdf", (ecg(), Style("12x1", (), thin=4, piece=300, backwards=True)))
    )
    assert not np.isnan(read.signals).any() and worst(read, ecg()) > 15


def test_traces_that_overlap_are_not_bridged():
    traces = [Trace(np.array([[0.0, 0], [20, 0]])), Trace(np.array([[10.0, 10], [30, 10]]))]
    samples = sample_panel(Panel(Page(0, (50, 50), traces), "I", traces, 0, 0, 1), 25, 10).samples
    assert (samples - samples[0]).tolist() == [0] * 200 + [1] * 401


@pytest.mark.parametrize("wired", ["LA-LL", "V1-V4", "RA-V1"])
def test_a_corrected_printout_survives_being_printed_again(qapp, tmp_path, wired):
    true = apply_correction(as_printed(ecg(wired=wired), "3x4", ["II"]), swap(wired))
    truelead.write(true, tmp_path / "a.pdf")
    read = truelead.read(tmp_path / "a.pdf")
    assert [step.mark for step in read.history[:-1]] == [step.mark for step in true.history]
    np.testing.assert_allclose(read.spans, true.spans, atol=0.01)
    assert wired == "RA-V1" or worst(read, ecg()) > 30


@pytest.mark.parametrize(
    ("name", "wired"),
    [
        ("no labels, Cabrera", "none"),
        ("same seconds over a strip", "RA-RL"),
        ("shrunk with dots", "none"),
        ("shrunk without a grid", "none"),
    ],
)
def test_pages_whose_reading_could_hang_on_the_heart(tmp_path, real, name, wired):
    for true in map(swap(wired).simulate, real[30:34]):
        read = truelead.read(draw(tmp_path / "a.pdf", (true, STYLES[name])))
        assert min(decibels(read.lead(lead), true.lead(lead)) for lead in ("I", "aVF", "V6")) > 35


@pytest.mark.parametrize("gain", [10, 20])
def test_our_own_pdf_with_half_gain_in_the_chest_leads_reopens_at_true_size(qapp, tmp_path, gain):
    style = PageStyle(scale=Scale(25, gain, gain / 2), rhythm="V1")
    export(patient_ecg(), tmp_path / "a.pdf", style)
    read, true = truelead.read(tmp_path / "a.pdf"), patient_ecg()
    for lead in ("I", "aVF", "V1", "V2", "V6"):
        size = np.nanmax(read.lead(lead)) - np.nanmin(read.lead(lead))
        assert size == pytest.approx(np.ptp(true.lead(lead)), rel=0.15)
    assert not np.isnan(read.lead("V1")[100:-100]).any()

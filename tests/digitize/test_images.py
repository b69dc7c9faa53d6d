"""Digitizing scans, screenshots and photos."""

import io
import struct
import zlib
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFilter

import truelead
from pages import Style, as_picture
from support import SHARED, absent, ecg, patient_ecg, reported, swap
from truelead.digitize.edits import Edits, Stroke
from truelead.digitize.page import Answers
from truelead.digitize.raster.segmentation import Ink, find_ink
from truelead.digitize.raster.trace_extraction import find_baselines
from truelead.ecg.digests import document_digest
from truelead.ecg.errors import NotAnEcgError
from truelead.ecg.marks import Doubt
from truelead.formats.common.read_options import ReadOptions
from truelead.formats.loader import read_with
from truelead.messages import Msg
from truelead.render.tracing import Tracing
from truelead.runtime import layers
from truelead.training.evaluation.image_accuracy import decibels
from truelead.training.evaluation.simulated_captures import photographed, scanned

pytestmark = pytest.mark.slow

TRUE = ecg(wired="RA-LA")


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    return as_picture(tmp_path_factory.mktemp("page"), TRUE, Style())


@pytest.fixture(scope="module")
def real():
    folder = SHARED / "printouts/pictures"
    return folder if folder.exists() else absent("the pictures in ../shared/printouts")


def opened(image, path, edits=None, **how):
    image.save(path, **how)
    return read_with(path, ReadOptions(edits={document_digest(path.read_bytes()): edits} if edits else {}))


def assert_traced_well(read, floor=20):
    assert decibels(read, TRUE) > floor and not read.doubt
    assert truelead.analyse(read).placement == swap("RA-LA")


@pytest.mark.parametrize(("capture", "floor"), [(scanned, 20), (photographed, 14)])
def test_scans_and_photos_give_the_signal_and_its_verdict(tmp_path, page, capture, floor):
    read = opened(capture(page, np.random.default_rng(0)), tmp_path / "a.jpg", quality=95)
    assert_traced_well(read, floor)
    assert [step.mark for step in read.history] == ["FROM A PRINTOUT"] and read.spans[1][1] > 9.9


@pytest.mark.parametrize(("turn", "suffix"), [(90, ".png"), (180, ".bmp"), (270, ".tif")])
def test_a_page_may_lie_any_way_up_and_be_grey(tmp_path, page, turn, suffix):
    read = opened(page.reduce(2).rotate(turn, expand=True).convert("L"), tmp_path / f"a{suffix}")
    assert_traced_well(read)
    assert read.printout.pages[0].turn == turn


def test_the_exif_tag_is_obeyed_even_if_it_mirrors(tmp_path, page):
    exif = Image.Exif()
    exif[0x0112] = 5
    assert_traced_well(opened(page.transpose(Image.Transpose.TRANSPOSE), tmp_path / "a.jpg", exif=exif))


@pytest.mark.parametrize(
    "style",
    [
        Style("6x2", (), cabrera=True),
        Style("12x1", (), gain=5),
        Style(chest_gain=5),
        Style("6x2", (), speed=50),
    ],
    ids=["Cabrera", "12x1 at half gain", "stepped pulse", "50 mm/s"],
)
def test_layout_and_scale_come_from_the_identities_and_the_pulse(tmp_path, style):
    assert_traced_well(opened(as_picture(tmp_path, TRUE, style), tmp_path / "a.png"), 17)


def test_a_scanned_pdf_of_two_pages_is_one_ecg_and_its_first_alone_is_refused(tmp_path):
    first, second = (
        as_picture(tmp_path, TRUE, Style("12x1", (), pages=2), number).reduce(2) for number in (0, 1)
    )
    assert_traced_well(opened(first, tmp_path / "a.pdf", save_all=True, append_images=[second], quality=90))
    with pytest.raises(truelead.ReadError, match="only the six limb leads"):
        opened(first, tmp_path / "a.png")


def test_a_frame_is_no_row_but_a_flat_lead_is(tmp_path):
    framed = as_picture(tmp_path, ecg(wired="RA-RL+LA-LL"), Style()).reduce(2)
    ImageDraw.Draw(framed).rectangle((45, 200, 1440, 1200), outline="black")
    read = opened(framed, tmp_path / "a.png")
    assert np.nanmax(np.abs(read.lead("I"))) < 0.05 and not read.doubt
    assert truelead.analyse(read).placement == swap("RA-RL+LA-LL")


def test_a_pen_stroke_across_the_traces_is_not_followed(tmp_path, page):
    marked = page.copy()
    ImageDraw.Draw(marked).ellipse((700, 600, 1300, 1500), outline="navy", width=5)
    assert_traced_well(opened(marked, tmp_path / "a.png"), 18)


def test_ink_is_found_alike_wherever_the_page_is_divided():
    values = np.random.default_rng(0).random((48, 640, 3), np.float32)
    whole, part = np.array(find_ink(values)), np.array(find_ink(values[:, 160:]))
    np.testing.assert_allclose(part[:, :, 80:], whole[:, :, 240:], atol=1e-5)


def test_an_ink_network_of_release_0_3_still_runs(monkeypatch):
    """It has no output for the boundaries between leads."""
    values = np.random.default_rng(0).random((48, 160, 3), np.float32)
    expected, weights = find_ink(values), dict(layers.load_weights("ink"))
    for name in ("output", "output_bias"):
        leading = weights[name].shape[:-1]
        weights[name] = weights[name].reshape(*leading, 4, 5)[..., :4].reshape(*leading, 16)
    monkeypatch.setattr(layers, "load_weights", lambda _: weights)
    ink = find_ink(values)
    np.testing.assert_allclose(ink[:4], expected[:4], atol=1e-5)
    assert not ink.boundary.any()


def test_a_stamp_that_passes_for_a_row_at_one_end_moves_no_baseline():
    sample = np.zeros((1000, 2000), np.float32)
    sample[[200, 201, 202, 400, 401, 402, 600, 601, 602]] = sample[800:803, 160:] = sample[60:63, :160] = 0.7
    sample[np.roll(sample, -8, axis=0) > 0] = 0.1  # waves, without which they would be ruled lines
    levels = find_baselines(Ink(*[sample] * 5))
    assert np.abs(levels - [[200], [400], [600], [800]]).max() < 5


def test_columns_keep_their_places_when_most_rows_have_lost_their_start(tmp_path, page):
    faded = page.copy()
    faded.paste("white", (283, 1150, 345, 2350))
    read = opened(faded, tmp_path / "a.png")
    assert read.duration == pytest.approx(10, abs=0.04) and decibels(read, TRUE) > 18


@pytest.mark.parametrize("cause", [Doubt.TOO_SMALL, Doubt.BLURRED, Doubt.NO_GRID])
def test_a_doubtful_tracing_names_its_cause_and_no_reversal_even_once_exported(tmp_path, page, cause):
    image = {
        Doubt.TOO_SMALL: lambda: page.reduce(5),
        Doubt.BLURRED: lambda: page.filter(ImageFilter.GaussianBlur(6)),
        Doubt.NO_GRID: lambda: as_picture(tmp_path, TRUE, Style(grid="")),
    }[cause]()
    truelead.write(read := opened(image, tmp_path / "a.png"), tmp_path / "a.dcm")
    for result in (read, truelead.read(tmp_path / "a.dcm")):
        analysis = truelead.analyse(result)
        assert (
            analysis.verdict in ("uncertain", "unreadable")
            and Msg[f"DOUBT_{cause.name}"].value in analysis.summary
        )


def test_edits_set_the_scale_blank_a_segment_and_redraw_another(qapp, tmp_path, page):
    plain = opened(page, tmp_path / "a.png")
    v2, v5 = (dict(plain.printout.pages[0].traces)[lead] for lead in ("V2", "V5"))
    raised = [v5[300], v5[301] - [0, 10 / 297], v5[700] * [1, 0] + [0, v5[301, 1] - 10 / 297]]
    strokes = (
        Stroke(0, tuple(map(tuple, v2[[300, 600]].tolist())), True),
        Stroke(0, tuple(map(tuple, np.array(raised).tolist())), False),
    )
    edits = Edits(Answers(gain=5), strokes=strokes)
    edited = opened(page, tmp_path / "a.png", Edits.from_text(edits.to_text()))
    np.testing.assert_allclose(edited.lead("I"), 2 * plain.lead("I"), atol=1e-6)
    assert np.isnan(edited.lead("V2")[2820:3080]).all() and not np.isnan(edited.lead("V2")[3120:3600]).any()
    assert (
        np.ptp(edited.lead("V5")[4100:4400]) < 0.02 and edited.lead("V5")[4200] - edited.lead("V5")[4020] > 1
    )
    ((lead, start, stop),) = edited.history[-1].segments
    assert (lead, start, stop) == ("V5", pytest.approx(8.1, abs=0.11), pytest.approx(8.9, abs=0.11))
    corrected = swap("V4-V5").correct(edited)
    assert Tracing(corrected).drawn_by_hand == {"V4": [(start, stop)]}
    for suffix in (".pdf", ".dcm"):
        truelead.write(corrected, tmp_path / f"b{suffix}")
        assert f"DRAWN BY HAND (V5 {start}-{stop} s)" in truelead.read(tmp_path / f"b{suffix}").marks


def test_corners_set_by_hand_pick_the_page_out_of_a_cluttered_image(tmp_path, page):
    desk = Image.effect_noise((4600, 4200), 60).convert("RGB")
    desk.paste(page.reduce(2), (200, 200))
    corners = tuple((x / 4600, y / 4200) for x, y in ((220, 400), (1660, 400), (1660, 1500), (220, 1500)))
    assert_traced_well(opened(desk, tmp_path / "a.bmp", Edits(corners=((0, corners),))), 17)


def test_images_that_are_no_ecgs_are_skipped(tmp_path):
    letter = Image.new("RGB", (1240, 1750), "white")
    for line in range(40):
        ImageDraw.Draw(letter).text(
            (120, 150 + 36 * line),
            " ".join(
                np.random.default_rng(line).choice(["the", "patient", "was", "seen", "in", "clinic"], 16)
            ),
            "black",
            font_size=26,
        )
    for image in (
        letter,
        Image.effect_mandelbrot((1600, 1200), (-2, -1, 1, 1), 40),
        Image.new("RGB", (32, 32)),
    ):
        with pytest.raises(NotAnEcgError):
            opened(image, tmp_path / "a.png")


def test_oversized_and_truncated_images_say_so(tmp_path, page):
    page.save(packed := io.BytesIO(), "PNG")
    raw = packed.getvalue()
    header = b"IHDR" + struct.pack(">II", 12_000, 11_000) + raw[24:29]
    for content, cause in (
        (raw[:12] + header + struct.pack(">I", zlib.crc32(header)) + raw[33:], "limit of 120 megapixels"),
        (raw[: len(raw) // 2], "truncated"),
    ):
        (tmp_path / "a.png").write_bytes(content)
        with pytest.raises(truelead.ReadError, match=cause) as error:
            truelead.read(tmp_path / "a.png")
        assert not isinstance(error.value, NotAnEcgError)


def test_our_own_image_reopens_with_its_marks_and_no_name(qapp, tmp_path):
    truelead.write(swap("RA-LA").correct(patient_ecg("RA-LA")), tmp_path / "a.png")
    read = truelead.read(tmp_path / "a.png")
    assert [step.mark for step in read.history] == ["CORRECTED for RA-LA", "FROM A PRINTOUT"]
    assert read.patient == replace(read.patient, name="", id="") and read.anonymous().printout is None


@pytest.mark.parametrize("name", ["02.png", "12.jpg", "26.jpg", "34.jpg", "40.jpg"])
def test_real_images_obey_the_limb_identity(real, name):
    read = truelead.read(real / name)
    one, two, three = limbs = read.signals[:3, ~np.isnan(read.signals[:3]).any(axis=0)]
    assert (three - two + one).std() < 0.3 * np.sqrt(limbs.var(axis=1).mean()) and not read.doubt


def test_a_real_tremor_is_not_called_a_reversal(real):
    analysis = truelead.analyse(truelead.read(real / "28.jpg"))
    assert analysis.verdict == "uncertain" and Msg.TREMOR in reported(analysis)

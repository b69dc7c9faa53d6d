"""Images whose leads are named by their labels."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import truelead
from pages import Style, as_picture
from support import ecg, swap
from truelead.digitize.edits import Edge, Edits, Renaming
from truelead.digitize.raster import image_files
from truelead.ecg.digests import document_digest
from truelead.ecg.leads import LEADS
from truelead.ecg.marks import Doubt
from truelead.ecg.patterns import ADJACENT_CHEST, CHEST_BACKWARDS, LIMB_SWAPS, NEUTRAL_ON_ARM
from truelead.ecg.printout import Printout
from truelead.formats import image
from truelead.formats.common.read_options import ReadOptions
from truelead.formats.loader import read_with
from truelead.messages import join_sentences
from truelead.messages.captions import advise_on
from truelead.training.evaluation.image_accuracy import decibels
from truelead.training.evaluation.simulated_captures import cropped, thermal_strip
from truelead.training.evaluation.simulated_carts import Cart, print_page

pytestmark = pytest.mark.slow

TRUE = ecg(wired="RA-LA")


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    return as_picture(tmp_path_factory.mktemp("page"), TRUE, Style())


def opened(image, path, edits=None):
    image.save(path)
    return read_with(path, ReadOptions(edits={document_digest(path.read_bytes()): edits} if edits else {}))


def assert_judged(read, floor=17):
    assert decibels(read, TRUE) > floor and not read.doubt
    assert truelead.analyse(read).placement == swap("RA-LA")


@pytest.mark.parametrize(
    "pattern", [*LIMB_SWAPS, *NEUTRAL_ON_ARM[:3], ADJACENT_CHEST[0], CHEST_BACKWARDS], ids=str
)
def test_a_reversal_on_a_page_with_labels_on_its_traces_is_traced_as_printed(tmp_path, pattern):
    wired = pattern.simulate(ecg())
    cart = Cart(font="STIXGeneral", label_offset=(0.3, 0.5), separator=40, pulse_width=2.5, pen=0.35)
    read = opened(print_page(wired, cart).reduce(2), tmp_path / "a.bmp")
    assert np.nanstd(read.signals[:, :4990] - wired.signals[:, :4990], axis=1).max() < 0.1
    assert truelead.analyse(read).suspect == truelead.analyse(wired).suspect and not read.doubt


@pytest.mark.parametrize(
    "cart",
    [
        Cart(mains=0.1),
        Cart(strips=(), gap=12),
        Cart(strips=(), gap=3),
        Cart(pitch=248, label_drift=7),
        Cart("6x2", (), row_height=28, gap=12),
    ],
    ids=[
        "mains interference",
        "a pulse before each column",
        "gaps",
        "labels off the columns",
        "6x2 with a gap",
    ],
)
def test_the_pages_of_other_carts(tmp_path, cart):
    assert_judged(opened(print_page(TRUE, cart).reduce(2), tmp_path / "a.bmp"), 14)


def test_a_textbooks_image_of_a_thousand_pixels(tmp_path):
    page = print_page(TRUE, Cart())
    assert_judged(opened(page.resize((1000, page.height * 1000 // page.width)), tmp_path / "a.jpg"), 14)


def test_tall_thin_complexes_keep_their_height_across_the_next_row(tmp_path):
    tall = replace(TRUE, signals=TRUE.signals * np.where(np.arange(12) < 6, 1, 2.2)[:, None])
    read = opened(print_page(tall, Cart(row_height=30, pen=0.15)), tmp_path / "a.bmp")
    for lead in ("V2", "V3", "V5"):
        traced = read.lead(lead)[:4990]
        assert np.nanmax(traced) - np.nanmin(traced) == pytest.approx(
            np.ptp(tall.lead(lead)[:4990][~np.isnan(traced)]), rel=0.15
        )
    assert "run into each other" in " ".join(read.warnings)


def test_a_strip_from_another_time_is_kept_under_its_own_name(tmp_path):
    read = opened(print_page(TRUE, Cart(strip_delay=0.35)).reduce(2), tmp_path / "a.bmp")
    assert [lead for lead, (_, last) in zip(LEADS, read.spans, strict=True) if last > 20] == ["II"]
    assert truelead.analyse(read).placement == swap("RA-LA")


@pytest.mark.parametrize("labels", [("V4R", "V5R", "V6R"), ("V7", "V8", "V9")])
def test_other_leads_in_white_on_black_are_not_v4_to_v6(tmp_path, labels):
    cart = Cart(renamed=dict(zip(LEADS[9:], labels, strict=True)))
    with pytest.raises(truelead.ReadError, match="V4, V5 and V6 are missing, as the page has other leads"):
        opened(print_page(TRUE, cart).reduce(2), tmp_path / "a.bmp")


def test_covered_labels_of_v4_to_v6_are_pointed_out(tmp_path):
    cart = Cart(renamed=dict.fromkeys(LEADS[9:], "   "))
    read = opened(print_page(TRUE, cart).reduce(2), tmp_path / "a.bmp")
    assert "The labels of V4, V5 and V6 cannot be read" in " ".join(read.warnings)
    assert [lead for lead, _ in read.printout.pages[0].marked] == ["V4", "V5", "V6"]


def test_advice_on_a_clean_page_marks_the_column_and_blames_no_camera(tmp_path):
    signals = TRUE.signals.copy()
    signals[4] *= -1
    read = opened(print_page(replace(TRUE, signals=signals), Cart()).reduce(2), tmp_path / "a.bmp")
    summary = truelead.analyse(read).summary
    assert "See aVR, aVL and aVF, marked on the page." in summary and "photo" not in summary


def test_six_chest_leads_without_labels_are_not_twelve(tmp_path):
    chest = as_picture(tmp_path, TRUE, Style("12x1", (), pages=2, labels=False), 1).reduce(2)
    with pytest.raises(truelead.ReadError, match="only six leads"):
        opened(chest, tmp_path / "a.bmp")


def test_a_page_without_labels_is_read_by_the_identities_even_upside_down(tmp_path):
    assert_judged(
        opened(as_picture(tmp_path, TRUE, Style(labels=False)).reduce(2).rotate(180), tmp_path / "a.bmp")
    )


def test_a_creased_and_cropped_photo_and_a_thermal_strip(tmp_path, page):
    random = np.random.default_rng(0)
    assert_judged(opened(cropped(page.crop((0, 300, 2970, 2500)), random), tmp_path / "a.bmp"), 14)
    assert_judged(opened(thermal_strip(TRUE, random), tmp_path / "b.bmp"))


def test_another_lead_in_the_place_of_v4_is_not_taken_for_it(tmp_path):
    def add_r(canvas):
        canvas.drawString(212.8, 172.5, "R")

    read = opened(as_picture(tmp_path, TRUE, Style(after=add_r)), tmp_path / "a.bmp")
    assert read.missing_leads == ("V4",) and "seems to show V4R instead" in " ".join(read.warnings)


def test_a_lead_whose_peaks_leave_the_image_is_missing_and_named(tmp_path, page):
    top = dict(opened(page, tmp_path / "a.bmp").printout.pages[0].traces)["V4"][:, 1]
    read = opened(page.crop((0, round(np.nanmin(top) * page.height) + 20, *page.size)), tmp_path / "b.bmp")
    assert read.missing_leads == ("V4",) and "Cut off" in " ".join(read.warnings)


def test_a_speed_that_makes_the_waves_implausible_is_questioned(tmp_path):
    fast = as_picture(tmp_path, TRUE, Style("6x2", (), speed=50, text="", pulse="")).reduce(2)
    read = opened(fast, tmp_path / "a.bmp")
    assert read.doubts == (Doubt.SPEED_UNSURE,)
    assert not truelead.read(tmp_path / "a.bmp", speed=50).doubt


def test_each_cause_of_doubt_has_its_advice():
    scan, photo = (Printout(b"", (), "", is_picture=True, is_photo=is_photo) for is_photo in (False, True))
    assert len(set(advise_on(Doubt, scan))) == len(set(advise_on(Doubt, photo))) == len(Doubt)
    assert "photo" not in join_sentences(advise_on(Doubt, scan)) and not advise_on((), scan)


def test_a_chest_page_and_a_limb_page_are_joined_in_either_order(tmp_path):
    paths = [tmp_path / "chest.png", tmp_path / "limbs.webp"]
    for number, path in zip((1, 0), paths, strict=True):
        as_picture(tmp_path, TRUE, Style("12x1", (), pages=2), number).reduce(2).save(path, quality=95)
    (tmp_path / "both.tif").write_bytes(image.join(paths))
    assert_judged(joined := truelead.read(tmp_path / "both.tif"))
    assert "of one patient" in " ".join(joined.warnings)
    with pytest.raises(truelead.ReadError, match=r"drawn\.pdf: the file is not an image"):
        image.join([paths[0], tmp_path / "drawn.pdf"])


def test_pages_of_two_heart_rates_are_doubted_and_the_limbs_come_first(tmp_path):
    paths, quicker = [tmp_path / "limbs.png", tmp_path / "chest.png"], replace(TRUE, rate=1.4 * TRUE.rate)
    for number, (path, shown) in enumerate(zip(paths, (TRUE, quicker), strict=True)):
        as_picture(tmp_path, shown, Style("12x1", (), pages=2), number).reduce(2).save(path)
    (tmp_path / "both.tif").write_bytes(image.join(paths[::-1]))
    joined = truelead.read(tmp_path / "both.tif")
    assert joined.doubts == (Doubt.RATES_DIFFER,) and joined.spans[0][1] < joined.spans[-1][0] + 0.1


def test_a_click_far_from_any_panel_renames_none(tmp_path, page):
    plain = opened(page, tmp_path / "a.bmp")
    edited = opened(page, tmp_path / "a.bmp", Edits(renamings=(Renaming(0, (0.6, 0.0), "I"),)))
    np.testing.assert_array_equal(edited.signals, plain.signals)


def test_a_heic_image_is_decoded():
    raw = Path(__file__).with_name("red_and_blue.heic").read_bytes()
    assert image.recognise(raw)
    np.testing.assert_allclose(
        np.asarray(image_files.load_page(raw, 0))[32, [8, 56]], [[255, 0, 0], [0, 0, 255]], atol=8
    )


def test_a_panel_is_renamed_and_an_edge_is_moved(tmp_path, page):
    plain = opened(page, tmp_path / "a.bmp")
    traces = dict(plain.printout.pages[0].traces)
    in_v1, in_v5 = (tuple(traces[lead][250].tolist()) for lead in ("V1", "V5"))
    edits = Edits(edges=(Edge(0, 3, in_v5),), renamings=(Renaming(0, in_v1, "V2"),))
    assert Edits.from_text(edits.to_text()) == edits
    edited = opened(page, tmp_path / "a.bmp", edits)
    np.testing.assert_allclose(edited.lead("V2")[2600:3600], plain.lead("V1")[2600:3600], atol=0.03)
    np.testing.assert_allclose(edited.lead("V1")[2600:3600], plain.lead("V2")[2600:3600], atol=0.03)
    assert edited.spans[-1][0] == pytest.approx(8, abs=0.06) and "renamed by hand" in " ".join(
        edited.warnings
    )


@pytest.mark.parametrize("suffix", [".avif", ".webp", ".gif"])
def test_further_formats_are_known_by_their_content(tmp_path, suffix):
    Image.new("RGB", (64, 48), "red").save(path := tmp_path / f"a{suffix}")
    assert image.recognise(raw := path.read_bytes())
    assert image_files.load_page(raw, 0).getpixel((9, 9)) == pytest.approx((255, 0, 0), abs=5)


def test_a_colour_key_is_white_paper(tmp_path):
    Image.new("RGB", (8, 8), (1, 2, 3)).save(tmp_path / "a.png", transparency=(1, 2, 3))
    assert image_files.load_page((tmp_path / "a.png").read_bytes(), 0).getpixel((0, 0)) == (255, 255, 255)


def test_white_may_be_zero_in_a_deep_tiff(tmp_path):
    Image.fromarray(np.array([[0, 65535]], np.uint16)).save(tmp_path / "a.tif", tiffinfo={262: 0})
    assert np.asarray(image_files.load_page((tmp_path / "a.tif").read_bytes(), 0))[0, :, 0].tolist() == [
        255,
        0,
    ]


@pytest.mark.parametrize(
    "text", ["25 mm/s   Limb: 10 mm/mV   Chest: 5.0 mm/mV", "25 mm/s   10 mm/mV   5 mm/mV"]
)
def test_a_printed_half_gain_of_the_chest_leads_is_used_and_pointed_out(tmp_path, text):
    read = opened(
        as_picture(tmp_path, TRUE, Style(chest_gain=5, pulse="", text=text)).reduce(2), tmp_path / "a.bmp"
    )
    assert read.printout.reading.endswith("chest leads 5 mm/mV") and "another gain" in " ".join(read.warnings)


def test_overlapping_halves_of_a_page_are_cut_at_its_columns(tmp_path):
    whole = print_page(TRUE, Cart()).reduce(2)
    paths = [tmp_path / "left.png", tmp_path / "right.png"]
    whole.crop((0, 0, 6 * 152, whole.height)).save(paths[0])
    whole.crop((6 * 135, 0, *whole.size)).save(paths[1])
    (tmp_path / "both.tif").write_bytes(image.join(paths))
    joined = truelead.read(tmp_path / "both.tif")
    assert all(2.2 < last - first < 2.55 for first, last in joined.spans[2:])
    assert truelead.analyse(joined).placement == swap("RA-LA")


def test_a_chest_lead_from_other_seconds_is_doubted(tmp_path):
    signals = TRUE.signals.copy()
    signals[6] = np.roll(signals[6], 200)
    read = opened(print_page(replace(TRUE, signals=signals), Cart()).reduce(2), tmp_path / "a.bmp")
    assert read.doubts == (Doubt.OUT_OF_STEP,) and [lead for lead, _ in read.printout.pages[0].marked] == [
        "V1"
    ]

"""The result for each real image, so that a gain on one collection cannot hide a loss on another."""

import numpy as np
import pytest
from PIL import Image

import truelead
from support import SHARED, absent
from truelead.digitize.vector.document import render_page
from truelead.ecg.leads import LEADS
from truelead.report.report import Report
from truelead.training.evaluation.image_accuracy import decibels

pytestmark = pytest.mark.slow

# Every ECG here is taken to be correctly wired. "clear" is no reversal, or at most a low suspicion. The rates
# are those that were traced; where a cart prints its own, that follows as a comment.
RESULTS = """
faults/pictures/4x3.png                 clear      66   4x3
faults/pictures/50mms_short_pulse.png   clear      66   6x2
faults/pictures/header_word.jpg         clear      58   3x4  +II
faults/pictures/labels_off_columns.png  clear      66   3x4  +II
faults/pictures/labels_on_trace.jpg     clear      56   3x4  +II
faults/pictures/page.gif                clear      66   3x4  +II
faults/pictures/page.webp               clear      66   3x4  +II
faults/pictures/slow_broad.jpg          clear      38   3x4  +II
faults/pictures/small_in_corner.jpg     clear      66   3x4  +II
faults/pictures/squeezed.jpg            clear      66   3x4  +II
printouts/pages/edan_1.jpg              clear      123  3x4  +II  # 121
printouts/pages/edan_2.jpg              clear      117  3x4  +II  # 115
printouts/pages/edan_3.jpg              clear      75   3x4  +II  # 73
printouts/pages/edan_4.jpg              clear      134  3x4  +II  # 126
printouts/pages/edan_5.jpg              clear      71   3x4  +II  # 70
printouts/pages/edan_6.jpg              clear      116  3x4  +II  # 113
printouts/photos/creased.jpg            clear      59   3x4  +II -V4
printouts/photos/cropped.jpg            clear      62   3x4  -V4
printouts/photos/dim.jpg                clear|doubtful  -  3x4
printouts/photos/shadow.jpg             clear      65   3x4  +II -V4
printouts/photos/tachycardia.jpg        clear      166  3x4  +II
printouts/photos/thermal.jpg            clear      86   3x4  +II  # 85
printouts/photos/thermal_pulses.jpg     clear      100  3x4  +II
printouts/photos/twice_1.jpg            clear      110  3x4  +II ?V1
printouts/photos/twice_2.jpg            clear      110  3x4  +II ?V1
printouts/pictures/02.png               clear      59   3x4  +II +V1 +V5
printouts/pictures/04.png               clear      82   3x4  +II +V1
printouts/pictures/06.png               clear      93   3x4  +II +V1 +V5 -V4
printouts/pictures/10.png               clear      57   3x4  +II
printouts/pictures/12.jpg               clear|uncertain  89   3x4  +II
printouts/pictures/16.jpg               clear      80   3x4
printouts/pictures/18.jpg               clear      68   3x4
printouts/pictures/20.jpg               clear      74   3x5
printouts/pictures/22.bmp               doubtful   -    3x4
printouts/pictures/24.jpg               clear      47   3x4  +II
printouts/pictures/26.jpg               clear      109  3x4  +II
printouts/pictures/28.jpg               uncertain  67   3x4  +II
printouts/pictures/30.jpg               clear      110  3x4  +II  # 110
printouts/pictures/32.jpg               clear      107  3x4  +II
printouts/pictures/34.jpg               clear      96   3x4  +II
printouts/pictures/36.jpg               clear      62   3x4  +II
printouts/pictures/38.jpg               uncertain  149  3x4  +II
printouts/pictures/40.jpg               clear      144  3x4  +II -V4
printouts/pictures/42.jpg               clear      102  3x4  +II
printouts/pictures/44.jpg               clear      95   3x4  +II
printouts/pictures/46.jpg               clear      56   3x4  +II
printouts/pictures/48.jpg               clear      86   3x4  +II
printouts/pictures/50.jpg               clear      57   3x4  +II
printouts/pictures/54.png               doubtful   -    3x4  +II
printouts/scans/02132.jpg               clear      53   3x4  +II
printouts/scans/03403.jpg               clear      92   3x4  +II
printouts/scans/10173.jpg               clear      86   3x4  +II
printouts/scans/18091.jpg               clear      67   3x4  +II
"""  # +: a rhythm strip; -: a missing lead; ?: one whose peaks touch the image's edge; |: a borderline result
EXPECTED = {
    name: rest for name, *rest in (line.partition("#")[0].split() for line in RESULTS.strip().splitlines())
}
REFUSALS = {
    "faults/pictures/chest_only.png": "the limb leads are missing",
    "faults/pictures/last_column_cropped.png": "V4, V5 and V6 are missing from the image",
    "faults/pictures/right_sided.jpg": "V4, V5 and V6 are missing, as the page has other leads",
    "printouts/photos/three_columns.jpg": "V4, V5 and V6 are missing from the image",
    "printouts/pictures/08.jpg": "only a small part",
}


def shared(name):
    return SHARED / name if (SHARED / name).exists() else absent(f"../shared/{name}")


def assert_as_expected(recording, name):
    outcome, rate, *layout = EXPECTED[name]
    analysis = truelead.analyse(recording)
    found = "doubtful" if recording.doubts else analysis.verdict
    if analysis.verdict == "no-reversal" or Report(analysis).is_low_suspicion:
        found = "clear"
    traced = [lead for page in recording.printout.pages for lead, _ in page.traces]
    leads = [f"+{lead}" for lead in LEADS if traced.count(lead) > 1]
    leads += [f"-{lead}" for lead in recording.missing_leads if f"?{lead}" not in layout]
    assert found in outcome.split("|")
    assert [recording.printout.reading.split(",")[0], *leads] == [word for word in layout if word[0] != "?"]
    assert rate == "-" or analysis.measurements.heart_rate == pytest.approx(int(rate), rel=0.025)


@pytest.mark.parametrize("name", EXPECTED)
def test_each_image_gives_its_result(name):
    assert_as_expected(truelead.read(shared(name)), name)


@pytest.mark.parametrize("name", REFUSALS)
def test_a_part_of_an_ecg_is_refused_with_what_it_lacks(name):
    with pytest.raises(truelead.ReadError, match=REFUSALS[name]):
        truelead.read(shared(name))


@pytest.mark.parametrize("change", ["recompressed", "rotated"])
@pytest.mark.parametrize(
    "name", ["pages/edan_1.jpg", "pages/edan_2.jpg", "pictures/04.png", "pictures/44.jpg", "scans/03403.jpg"]
)
def test_the_result_survives_compression_and_a_slight_rotation(tmp_path, name, change):
    image = Image.open(shared(f"printouts/{name}")).convert("RGB")
    if change == "rotated":
        image = image.rotate(2, Image.Resampling.BICUBIC, expand=True, fillcolor="white")
    image.save(tmp_path / "a.jpg", quality=60 if change == "recompressed" else 90)
    assert_as_expected(truelead.read(tmp_path / "a.jpg"), f"printouts/{name}")


@pytest.mark.parametrize(
    "name",
    [
        *(f"printouts/pdf/{name}" for name in ("cardiosoft_1", "cardiosoft_50mm", "muse", "schiller")),
        *(
            f"faults/pdf/{name}"
            for name in ("averaged_beats_page", "dashed_grid_rotated", "labels_off_columns")
        ),
    ],
)
def test_a_vector_pdf_and_its_image_agree(tmp_path, name):
    vector = truelead.read(shared(f"{name}.pdf"))
    printout = vector.printout
    first, *others = (
        Image.fromarray(render_page(printout.document, page.number, 0, 200 / 25.4)) for page in printout.pages
    )
    first.save(tmp_path / "a.tif", save_all=True, append_images=others)
    image = truelead.read(tmp_path / "a.tif")
    names = [[lead for page in read.printout.pages for lead, _ in page.traces] for read in (vector, image)]
    assert names[0] == names[1]
    np.testing.assert_allclose(image.spans, vector.spans, atol=0.15)
    one, other = map(truelead.analyse, (vector, image))
    assert (one.verdict, one.placement) == (other.verdict, other.placement)
    assert decibels(image, vector) > 14

import numpy as np
import pytest

from support import ecg, swap
from truelead import Recording
from truelead.render.sheet import Area, Scale, twelve_leads
from truelead.render.tracing import DisplayFilters, Tracing


def test_a_stretch_is_that_part_of_the_corrected_recording():
    start, signals = Tracing(ecg(), swap("RA-LA-LL").backward).stretch(2, 3)
    assert start == 2
    assert np.array_equal(signals, swap("RA-LA-LL").correct(ecg()).signals[:, 1000:1501])


@pytest.mark.parametrize(
    ("filters", "hertz", "gain"),
    [
        (DisplayFilters(baseline=True), 0.15, 0),
        (DisplayFilters(baseline=True), 2, 1),
        (DisplayFilters(mains=50), 50, 0),
        (DisplayFilters(mains=50), 60, 1),
        (DisplayFilters(mains=60), 60, 0),
        (DisplayFilters(muscle=True), 40, 0.7),
        (DisplayFilters(muscle=True), 10, 1),
    ],
)
def test_display_filters_do_what_their_names_say(filters, hertz, gain):
    tone = np.tile(np.sin(2 * np.pi * hertz * np.arange(15000) / 500), (12, 1))
    _, signals = Tracing(Recording(tone, 500), filters=filters).stretch(10, 20)
    assert signals[0].std() * np.sqrt(2) == pytest.approx(gain, abs=0.03)


def test_padding_is_not_drawn():
    padded = np.pad(ecg().signals + 2, ((0, 0), (700, 700)))
    is_drawn = ~np.isnan(Tracing(Recording(padded, 500)).stretch(0, 13)[1])
    assert is_drawn[:, 700:-700].all() and not is_drawn[:, :700].any() and not is_drawn[:, -700:].any()


@pytest.mark.parametrize(("placement", "lead"), [("none", "II"), ("LA-RL", "II"), ("RA-RL", "III")])
def test_the_rhythm_strip_is_never_a_flat_lead(placement, lead):
    sheet = twelve_leads(Tracing(swap(placement).simulate(ecg())), Area(270, 150), Scale())
    assert sheet.strips[-1].label == lead


def test_a_wandering_flat_lead_is_not_the_rhythm_strip_unless_it_is_chosen():
    signals = swap("RA-RL").simulate(ecg()).signals + np.sin(np.arange(5000) / 400)
    tracing = Tracing(Recording(signals, 500))
    assert twelve_leads(tracing, Area(270, 150), Scale()).strips[-1].label == "III"
    assert twelve_leads(tracing, Area(270, 150), Scale(), rhythm="II").strips[-1].label == "II"

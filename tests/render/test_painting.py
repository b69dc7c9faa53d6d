import numpy as np
import pytest

import truelead
from support import ecg
from truelead.ecg.patterns import PATTERNS
from truelead.render import body
from truelead.render.beat_sheets import expected_sheet
from truelead.render.cable_arrows import routes
from truelead.render.lead_labels import Clearance
from truelead.render.sheet import Area


def trace(*peaks):
    x = np.arange(0, 60, 0.1)
    return np.column_stack([x, 30 - sum(20 * np.exp(-(((x - peak) / 0.4) ** 2)) for peak in peaks)])


def place(*traces):
    return Clearance(traces).place(1, 21, (6, 3), 60)


def test_a_label_stays_put_when_no_wave_crosses_it():
    assert place(trace(15)) == (1, 21)


def test_a_label_steps_past_a_tall_r_wave_and_a_deep_s_wave_from_the_row_above():
    assert place(trace(4, 24)) == (pytest.approx(5.2, abs=0.5), 21)
    assert place(trace(24), trace(4) * [1, -1] + [0, 35]) == (pytest.approx(5.2, abs=0.5), 21)


def test_a_label_rises_above_complexes_that_leave_no_gap():
    x, y = place(trace(*range(4, 60, 5)) * [1, 0.5] + [0, 15])
    assert x == 1 and y < 19.5


def test_a_label_with_no_room_anywhere_stays_at_the_start_of_its_lead():
    assert place(trace(*range(4, 60, 5))) == (1, 21)


def test_the_large_pulse_of_the_expected_leads_stays_on_the_sheet():
    expected = truelead.analyse(ecg()).expected
    sheet = expected_sheet(expected.recorded, None, "Corrected")(area := Area(260, 190))
    assert sheet.scale.gain == 40 and sheet.strips[0].baseline - 40 >= area.top - 0.5


@pytest.mark.parametrize("plain", [True, False])
@pytest.mark.parametrize("pattern", PATTERNS, ids=str)
def test_an_arrow_leads_to_its_cables_own_site_and_crosses_no_label(pattern, plain):
    places = tuple((site.x(), site.y()) for site in body.SITES)
    for curve, is_double in routes(pattern, places, plain):
        clearance = np.linalg.norm(curve[:, None] - places, axis=2) - body.RADII
        tail, tip = clearance[[0, -1]].argmin(axis=1)
        assert pattern.sites[tip] == tail and is_double == (pattern.sites[tail] == tip)
        assert clearance.min() > 0
        assert not any(box.contains(x, y) for box in body.name_boxes(plain=plain) for x, y in curve)

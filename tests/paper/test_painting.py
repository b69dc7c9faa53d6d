import numpy as np
import pytest

from truelead.paper.painting import clear_place


def trace(*peaks):
    x = np.arange(0, 60, 0.1)
    return np.column_stack([x, 30 - sum(20 * np.exp(-(((x - peak) / 0.4) ** 2)) for peak in peaks)])


def test_a_label_stays_put_when_no_wave_crosses_it():
    assert clear_place(trace(15), 1, 21, 6) == 1


def test_a_label_steps_past_a_tall_r_wave():
    assert clear_place(trace(4, 24), 1, 21, 6) == pytest.approx(5, abs=0.2)


def test_a_label_with_no_gap_nearby_stays_at_the_start_of_its_lead():
    assert clear_place(trace(*range(4, 40, 5)), 1, 21, 6) == 1

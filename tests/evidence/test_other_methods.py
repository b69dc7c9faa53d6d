from dataclasses import replace

import numpy as np
import pytest

from support import PATIENT, codes, ecg, patient_ecg, reported, swap, with_leads
from truelead import analyse
from truelead.ecg.leads import ALL_FROM_INDEPENDENT
from truelead.ecg.patterns import SIX_SETS
from truelead.evidence import heden1995, v6c
from truelead.evidence.p_wave_shape import delta
from truelead.messages import Message, Msg
from truelead.report import wording
from truelead.report.report import Report
from truelead.runtime import model_files
from truelead.signal.features import extract_features
from truelead.signal.median_beat import Beat


@pytest.mark.parametrize("wired", SIX_SETS, ids=str)
def test_v6c_is_exact_for_a_dipole_with_v6_at_phi(wired):
    time = np.linspace(0, 1, 40) * (np.arange(40) > 9)
    leads = ALL_FROM_INDEPENDENT[:, :2] @ [np.sin(7 * time), np.sin(11 * time)]
    leads[-1] = (leads[0] + leads[5]) * np.sqrt(0.5)
    recorded = wired.forward[:, :2] @ leads[:2]
    recorded[-1] = leads[-1]
    projection = v6c.project(Beat(recorded + 0.3, 8, 39))
    assert projection.best == wired
    assert projection.distance[wired] == pytest.approx(0, abs=1e-9)


def test_v6c_distance_is_the_area_between_the_traces():
    leads = np.zeros((12, 40))
    leads[-1, 10:20] = 1.0
    assert v6c.project(Beat(leads, 8, 30)).distance[swap("none")] == pytest.approx(40)  # 1 mV for 40 ms


def test_v6c_explains_each_kind_of_disagreement():
    projection = replace(analyse(ecg()).projection, distance={swap("none"): 2, swap("LA-LL"): 1})
    for verdict, code in {
        "none": Msg.V6C_AGREES,
        "LA-LL": Msg.V6C_CANNOT_DETECT,
        "LA-LL+V1-V2": Msg.V6C_CANNOT_DETECT,
        "RA-RL": Msg.V6C_NOT_APPLICABLE,
        "RA-LA": Msg.V6C_DISAGREES,
    }.items():
        assert v6c.interpret(projection, swap(verdict)).code is code


def test_the_measurement_networks_are_as_published():
    seen, model = extract_features(ecg()), model_files.load("measurement_networks")
    assert heden1995.inputs(seen.beat, seen.waves).shape == (22,)
    assert (model["LA-LL/hidden"].shape, model["RA-LL/hidden"].shape) == ((22, 7), (22, 9))


@pytest.mark.parametrize(("wired", "expected"), [("none", [False, False]), ("RA-LL", [None, True])])
def test_the_measurement_networks_give_a_second_opinion(wired, expected):
    opinions = analyse(ecg(wired=wired)).second_opinions
    assert [
        None if wanted is None else each.suspected for each, wanted in zip(opinions, expected, strict=True)
    ] == expected


def test_a_method_that_cannot_run_says_so_and_blocks_no_other():
    analysis = analyse(with_leads(ecg("atrial-fibrillation", wired="RA-LL"), V6=np.nan))
    assert analysis.verdict == "reversal" and analysis.signs
    assert analysis.projection is None
    assert wording.network_result(Report(analysis)).code is Msg.NETWORKS_NOT_RUN
    assert analysis.displacement.messages == (Message(Msg.POSITION_NEEDS_LEADS, leads=("V6",)),)


@pytest.mark.parametrize("wired", ["none", "LA-LL", "V4-V5", "LA-V2"])
def test_the_prior_ranks_the_true_placement_first(wired):
    analysis = analyse(patient_ecg(wired), prior=patient_ecg(visit=1))
    best = analysis.prior_matches[0]
    assert best.placement == analysis.placement == swap(wired)
    assert best.rms_error < 8 and best.correlation > 0.99
    assert analysis.prior.weighed and not analysis.displacement.caution


def test_losing_a_lead_is_no_advantage_in_the_ranking():
    earlier = ecg()
    current = with_leads(earlier, V5=1.3 * earlier.lead("V5"))
    assert analyse(current, prior=earlier).prior_matches[0].placement == swap("none")


def test_a_prior_adds_certainty():
    current = ecg("atrial-fibrillation", wired="V5-V6")
    alone, helped = analyse(current), analyse(current, prior=ecg("atrial-fibrillation", visit=1))
    assert helped.placement == swap("V5-V6")
    assert helped.candidate.screening_probability > alone.candidate.screening_probability


@pytest.mark.parametrize("wired", ["RA-LA", "V1-V3", "RA-RL"])
def test_a_miswired_prior_is_blamed(wired):
    analysis = analyse(patient_ecg(), prior=patient_ecg(wired, visit=1))
    assert analysis.verdict == "no-reversal"
    assert {Msg.PRIOR_REVERSED, Msg.PRIOR_UNCORRECTABLE} & set(reported(analysis))
    assert any(wired in line for line in analysis.warnings)


@pytest.mark.parametrize(
    "other", [replace(PATIENT, id="B-2"), replace(PATIENT, birth_date=PATIENT.birth_date.replace(year=1990))]
)
def test_another_patients_ecg_is_not_weighed(other):
    analysis = analyse(patient_ecg(), prior=patient_ecg(seed=3, patient=other))
    assert analysis.candidates == analyse(patient_ecg()).candidates
    assert Msg.PRIOR_OTHER_IDENTITY in reported(analysis)


def p_wave(samples, skew=1.0):
    return np.sin(np.pi * np.linspace(0, 1, samples) ** skew) ** 2


@pytest.mark.parametrize(("samples", "gain"), [(200, 7.0), (330, 1.0), (120, 0.01)])
def test_delta_ignores_scale_in_time_and_amplitude(samples, gain):
    assert delta(p_wave(200), gain * p_wave(samples)) == pytest.approx(0, abs=0.02)
    different = delta(p_wave(200), p_wave(200, 0.5))
    assert different > 1
    assert delta(p_wave(200), gain * p_wave(samples, 0.5)) == pytest.approx(different, rel=0.02)


def test_high_electrodes_are_a_caution_and_never_a_reversal():
    analysis = analyse(ecg("high-v1-v2"))
    assert analysis.verdict == "no-reversal"
    assert (
        Msg.P_NEGATIVE_IN_V2 in codes(analysis.displacement.messages)
        and analysis.displacement.text in analysis.warnings
    )
    assert not analyse(ecg()).displacement.caution


def test_a_p_wave_that_changed_only_in_v2_is_marked():
    before = ecg(seed=1)
    seen = extract_features(before)
    in_p = np.zeros(before.length)
    for time in seen.rhythm.times:
        first, last = (round(500 * (time + (sample - 130) / 250)) for sample in seen.waves.p)
        in_p[max(first, 0) : max(last, 0)] = np.hanning(last - first)[: max(last, 0) - max(first, 0)]
    result = analyse(with_leads(before, V2=before.lead("V2") - 0.2 * in_p), prior=before).displacement
    assert [change.lead for change in result.changes if change.is_large] == ["V2"]


@pytest.mark.parametrize("wired", ["none", "RA-LA"])
def test_the_rules_do_not_blame_the_cable_of_a_flat_lead(wired):
    assert analyse(with_leads(ecg(wired=wired), V1=0.0)).named_by_rules == swap(wired)

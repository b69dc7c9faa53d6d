import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from support import codes, ecg, swap, with_leads
from truelead import PATTERNS, TrueLeadError, analyse
from truelead.detection.verdict import VerdictEngine
from truelead.ecg.recording import Patient
from truelead.messages import Message, Msg
from truelead.training.disturbances import DISTURBANCES, simulate_reversal

RANDOM = np.random.default_rng(0)
NOISE = RANDOM.normal(0, 0.8, 5000)


def answer(recording, **keywords):
    analysis = analyse(recording, **keywords)
    return analysis.verdict, str(analysis.placement)


@pytest.mark.parametrize("pattern", PATTERNS, ids=str)
def test_each_pattern_is_named(pattern):
    assert answer(simulate_reversal(ecg(), pattern, np.random.default_rng(1))) == ("reversal", str(pattern))
    assert answer(pattern.simulate(ecg())) == ("reversal", str(pattern))


@pytest.mark.parametrize(
    "name", ["normal-vertical", "normal-horizontal", "inferior-infarction", "lbbb", "rbbb", "lvh"]
)
def test_disease_is_not_a_reversal(name):
    assert answer(ecg(name)) == ("no-reversal", "none")


def test_a_limb_swap_and_a_chest_swap_are_both_named():
    assert answer(ecg(wired="RA-LL+V2-V3")) == ("reversal", "RA-LL+V2-V3")


def test_neutral_on_an_arm_says_record_it_again():
    report = analyse(ecg(wired="LA-RL")).to_dict()
    assert report["recoverable"] is False
    assert Message(Msg.ONE_LEAD_SURVIVES, lead="II").text in report["summary"]


@pytest.mark.parametrize("name", DISTURBANCES)
@pytest.mark.parametrize("wired", ["none", "LA-LL", "V2-V3"])
def test_disturbances_do_not_change_the_answer(name, wired):
    assert answer(DISTURBANCES[name](ecg(wired=wired), np.random.default_rng(2)))[1] == wired


@pytest.mark.parametrize("seed", range(5))
def test_dextrocardia_is_not_an_arm_swap(seed):
    analysis = analyse(ecg("dextrocardia", seed))
    assert (analysis.verdict, analysis.placement) == ("uncertain", None)
    assert "dextrocardia" in analysis.summary


def test_a_child_gets_a_warning():
    assert any("adults" in line for line in analyse(ecg(patient=Patient(age=7))).warnings)
    assert not any("adults" in line for line in analyse(ecg(patient=Patient(age=18))).warnings)


@pytest.mark.parametrize(
    ("leads", "named"),
    [
        ({"I": 0.0, "II": 0.0}, "I, II and III are flat"),
        ({"I": 0.0}, "Lead I is flat"),
        ({"II": 0.0}, "Lead II is flat"),
        ({"I": NOISE}, "I is only noise"),
        ({"I": 2 * NOISE}, "I and III are only noise"),
        ({"V2": NOISE, "V3": 0.0}, "V2 is only noise. V3 is flat"),
        ({"II": np.clip(3 * NOISE, -2, 2)}, "II is saturated"),
    ],
)
def test_a_loose_electrode_is_unreadable_and_named(leads, named):
    analysis = analyse(with_leads(ecg(), **leads))
    assert analysis.verdict == "unreadable"
    assert named in analysis.summary
    json.dumps(analysis.to_dict(), allow_nan=False)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("length", [3, 600, 1500, 5000])
def test_noise_alone_is_unreadable(seed, length):
    white = np.random.default_rng(seed).normal(0, 0.1, (12, length))
    for signals in (white, white.cumsum(axis=1), 0 * white, np.nan * white):
        assert answer(replace(ecg(), signals=signals))[0] == "unreadable"


@pytest.mark.parametrize("lead", ["V1", "V3", "V6"])
@pytest.mark.parametrize("wired", ["none", "RA-LA", "LA-LL"])
def test_one_bad_chest_lead_does_not_stop_the_limb_leads_being_judged(lead, wired):
    recording = ecg(wired=wired)
    for fault in (0.0, np.nan, NOISE):
        analysis = analyse(with_leads(recording, **{lead: fault}))
        assert str(analysis.placement) == wired
        assert any(line.startswith(f"{lead} is") for line in analysis.warnings)
        json.dumps(analysis.to_dict(), allow_nan=False)


def test_mislabelled_limb_leads_are_not_called_a_cable_swap():
    recording = ecg()
    analysis = analyse(replace(recording, signals=recording.signals[[1, 0, *range(2, 12)]]))
    assert analysis.verdict == "uncertain"
    assert "label" in analysis.summary


@cache
def weighed():
    return VerdictEngine.of_all([analyse(ecg()).observation])[0]


def finding(odds_by_name, sensitivity="normal"):
    odds = np.full_like(weighed().odds, -30.0)
    for name, value in ({"none": 0} | odds_by_name).items():
        odds[0, weighed().evidence.sites.tolist().index(list(swap(name).sites))] = value
    return replace(weighed(), odds=odds).finding(sensitivity)


def test_more_evidence_or_more_sensitivity_never_gives_a_milder_verdict():
    order = ["no-reversal", "uncertain", "reversal"]
    grid = np.array(
        [
            [order.index(finding({"LA-LL": score}, level).verdict) for score in np.arange(-12, 15, 0.25)]
            for level in ("low", "normal", "high")
        ]
    )
    assert (np.diff(grid, axis=0) >= 0).all() and (np.diff(grid, axis=1) >= 0).all()
    assert all(set(row) == {0, 1, 2} for row in grid.tolist())
    assert (grid[0] != grid[1]).any() and (grid[1] != grid[2]).any()


def test_two_corrections_that_fit_equally_well_are_uncertain():
    found = finding({"RA-LA": 15, "RA-LL-LA": 14.95})
    assert found.verdict == "uncertain"
    assert [str(found.reasons[0].fields[name]) for name in ("one", "other")] == ["RA-LA", "RA-LL-LA"]


def test_when_only_part_of_a_wiring_is_sure_it_says_which():
    found = finding({"RA-LL+V5-V6": 15, "RA-LL": 14.95})
    assert (found.verdict, found.sure) == ("uncertain", {"RA": "LL", "LL": "RA"})
    assert codes(found.reasons)[:2] == [Msg.PARTLY_CERTAIN, Msg.REVERSAL_SPELT_OUT]


def test_an_unknown_sensitivity_is_refused():
    with pytest.raises(TrueLeadError, match="low, normal or high"):
        analyse(ecg(), sensitivity="extreme")


def test_the_report_has_the_documented_shape():
    report = json.loads(json.dumps(analyse(ecg(wired="RA-LA")).to_dict(), allow_nan=False))
    assert (report["verdict"], report["placement"], report["recoverable"]) == ("reversal", "RA-LA", True)
    first = report["candidates"][0]
    assert first["placement"] == "RA-LA" and 0.9 < first["screening_probability"] <= first["probability"] <= 1
    assert len(report["v6c"]["distance"]) == 6
    assert set(report["intervals_ms"]) >= {"qrs", "pr", "qt"}
    assert report["signs"] and report["rules"] == "RA-LA"
    assert report["prior"]["text"] == "No other ECG of this patient was given."

"""What calibration adds to a verdict, and what becomes of a prior that is unlike the ECG."""

from dataclasses import replace

import numpy as np
import pytest

from support import codes, ecg, reported, swap
from truelead import analyse
from truelead.detection import calibration
from truelead.ecg.marks import Doubt
from truelead.ecg.printout import Printout
from truelead.ecg.provenance import Step
from truelead.ecg.recording import Patient
from truelead.messages import Message, Msg
from truelead.report import wording
from truelead.report.report import Report
from truelead.runtime import model_files
from truelead.signal.features import extract_features
from truelead.training.evaluation.alarm_follow_up import difference_left


@pytest.fixture
def recalibrate(monkeypatch):
    def with_arrays(arrays):
        load = model_files.load
        monkeypatch.setattr(model_files, "load", lambda name: arrays if name == "calibration" else load(name))

    return with_arrays


def test_a_textbook_arm_swap_is_sure_and_needs_no_excuse():
    analysis = analyse(ecg(wired="RA-LA"))
    assert (analysis.strength, analysis.finding.weakness) == ("sure", "")


@pytest.mark.parametrize(("name", "code"), [("lbbb", Msg.WIDE_QRS), ("atrial-fibrillation", Msg.NO_P_WAVE)])
def test_a_weakness_is_told_and_lowers_the_probability(name, code, recalibrate):
    tempered = analyse(ecg(name, wired="RA-LA"))
    assert code in codes(tempered.finding.difficulty)
    recalibrate(model_files.load("calibration") | {"tempers": np.ones(3)})
    assert analyse(ecg(name, wired="RA-LA")).probability > tempered.probability


@pytest.mark.parametrize("is_picture", [False, True])
def test_only_a_picture_is_said_to_be_traced(is_picture):
    printed = replace(ecg(), printout=Printout(b"", (), "", is_picture))
    assert (Msg.FROM_IMAGE in reported(analyse(printed))) == is_picture


def test_the_prevalence_that_is_stated_is_the_one_used(recalibrate):
    recalibrate(model_files.load("calibration") | {"prevalence": np.asarray(0.04)})
    analysis = analyse(ecg(wired="V5-V6"))
    swapped, none = (
        analysis.candidate,
        next(candidate for candidate in analysis.candidates if not candidate.placement.moved),
    )
    assert swapped.screening_probability / none.screening_probability == pytest.approx(
        swapped.probability / none.probability * 4 / 96
    )
    assert analysis.to_dict()["prevalence"]["screening_probability"] == 0.04
    assert Message(Msg.PREVALENCE, count=25) in wording.explain_probability(Report(analysis))


def test_an_older_refit_keeps_its_assumptions_and_still_knows_a_stranger(recalibrate):
    shipped = model_files.load("calibration")
    recalibrate({name: shipped[name] for name in ("blends", "limits", "prior_weights", "poor_fit")})
    assert calibration.screening_prevalence() == 0.01 and not calibration.log_factors().any()
    analysis = analyse(ecg("lbbb"), prior=ecg("rbbb"))
    assert analysis.prior.other_identity and not analysis.finding.weakness


@pytest.mark.parametrize("patient", [Patient(), Patient(id="A-1")])
def test_an_unlike_prior_is_set_aside_until_the_doctor_vouches_for_it(patient):
    current, other = ecg(wired="V5-V6", patient=patient), ecg("rbbb", patient=patient)
    asked, told = analyse(current, prior=other), analyse(current, prior=other, same_patient=True)
    assert (asked.prior.weighed, asked.prior.other_identity) == (False, True)
    assert Msg.PRIOR_UNLIKE in codes(asked.prior.messages)
    assert asked.candidates == analyse(current).candidates
    assert (told.prior.weighed, told.prior.other_identity) == (True, False)
    assert Msg.PRIOR_UNLIKE_CONFIRMED in codes(told.prior.messages)


@pytest.mark.parametrize(("now", "then"), [("RA-LL+V1-V4", "none"), ("RA-RL", "V1-V3"), ("LA-V2", "RA-LA")])
def test_no_wiring_makes_a_patient_a_stranger(now, then):
    assert analyse(ecg(wired=now), prior=ecg(wired=then, visit=1)).prior.weighed


def test_another_ecg_bears_out_only_the_true_swap():
    seen, other = extract_features(ecg(wired="V2-V3-V4")), extract_features(ecg())
    assert difference_left(seen, other, swap("V2-V3-V4")) < 0.1
    assert difference_left(seen, other, swap("LA-LL")) > 10


def test_the_report_tells_the_weakness():
    analysis = analyse(ecg("lbbb", wired="RA-LA"))
    assert analysis.to_dict()["weakness"] == analysis.finding.difficulty.text
    assert Msg.WIDE_QRS in codes(wording.all_lines(Report(analysis))[-1])


def test_a_doubtful_picture_says_what_to_change():
    blurred = replace(
        ecg(), printout=Printout(b"", (), "", True), history=(Step("traced", doubts=(Doubt.BLURRED,)),)
    )
    assert Msg.ADVICE_BLURRED in reported(analyse(blurred))

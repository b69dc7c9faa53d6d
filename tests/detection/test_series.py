"""Weighing an ECG with the same patient's others."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

import truelead
from support import PATIENT, codes, ecg, patient_ecg, swap
from truelead import TrueLeadError, analyse
from truelead.detection import calibration, joint_odds
from truelead.detection.serial_comparison import Relation, Use
from truelead.ecg.decision import Decision
from truelead.messages import Msg
from truelead.report.analysis import analyse_together, score_others
from truelead.report.export_annotation import as_decided, corrected_by
from truelead.report.report import Report
from truelead.report.summary import Repeat
from truelead.runtime import model_files
from truelead.signal.correction import apply_correction
from truelead.training.disturbances import as_printed

NOW = datetime(2021, 5, 6, 7, 8, 9)
MINUTES, YEAR = timedelta(minutes=9), timedelta(days=365)


def subtle(wired="none", visit=0, after=timedelta()):
    """An ECG on which the networks find V5-V6, but not beyond all doubt."""
    return patient_ecg(wired, name="atrial-fibrillation", visit=visit, recorded_at=NOW + after)


def log_odds(analysis, name="V5-V6"):
    chances = {str(candidate.placement): candidate.screening_probability for candidate in analysis.candidates}
    return np.log(chances[name] / chances["none"])


def decided(current, other, decision):
    return analyse_together([current], score_others([(other, decision)]), "normal")[0]


def test_one_prior_or_several_are_taken_in_any_form():
    current, earlier, later = subtle("V5-V6"), subtle(visit=1, after=-YEAR), subtle(visit=2, after=MINUTES)
    assert analyse(current, prior=[earlier]).candidates == analyse(current, prior=earlier).candidates
    assert analyse(current, prior=[]).to_dict() == analyse(current).to_dict()
    both = analyse(current, prior=iter([earlier, later]))
    assert both.probability == pytest.approx(analyse(current, prior=(later, earlier)).probability)
    assert both.prior.recording is later
    listed = [(other["seconds_later"], other["relation"]) for other in both.to_dict()["prior"]["others"]]
    assert listed == [(-YEAR.total_seconds(), "this-reversed"), (540, "this-reversed")]
    with pytest.raises(TrueLeadError, match="Recording"):
        analyse(current, prior="a.hea")


@pytest.mark.parametrize("wired", ["LA-LL", "RA-LA-LL", "V2-V3"])
def test_of_two_ecgs_that_differ_only_the_reversed_one_is_blamed(wired):
    wrong, right = patient_ecg(wired), patient_ecg(visit=1, recorded_at=NOW + MINUTES)
    first, second = analyse(wrong, prior=right), analyse(right, prior=wrong)
    assert (first.placement, first.strength, first.prior.placement) == (swap(wired), "sure", swap("none"))
    assert Report(first).summary.repeat is Repeat.CONFIRMS
    assert (second.verdict, second.prior.relation) == ("no-reversal", Relation.OTHER_REVERSED)
    assert second.prior.placement == swap(wired)


def test_each_ecg_may_have_its_own_reversal():
    analysis = analyse(patient_ecg("LA-LL"), prior=patient_ecg("V1-V3", visit=1, recorded_at=NOW - YEAR))
    assert (analysis.placement, analysis.prior.placement) == (swap("LA-LL"), swap("V1-V3"))


@pytest.mark.parametrize("when", [NOW + MINUTES, NOW - timedelta(hours=5), datetime(2021, 5, 6), None])
def test_agreement_within_what_may_be_one_sitting_clears_nothing(when):
    current = subtle("V5-V6")
    analysis = analyse(current, prior=replace(subtle("V5-V6", 1), recorded_at=when))
    assert analysis.prior.relation is Relation.ALIKE
    assert log_odds(analysis) == pytest.approx(log_odds(analyse(current)), abs=0.05)


def test_agreement_counts_for_more_the_further_apart_the_visits_are():
    current = subtle("V5-V6")
    gaps = (MINUTES, timedelta(days=2), YEAR)
    soon, days, year = (log_odds(analyse(current, prior=subtle("V5-V6", 1, -gap))) for gap in gaps)
    assert soon > days + 1 > year + 2


def test_an_obvious_reversal_at_two_visits_is_still_named():
    analysis = analyse(patient_ecg("RA-LA"), prior=patient_ecg("RA-LA", visit=1, recorded_at=NOW - YEAR))
    assert analysis.placement == swap("RA-LA")


def test_a_repeat_with_the_same_error_does_not_dilute_an_older_ecg():
    current, older, twin = subtle("V5-V6"), subtle(visit=1, after=-YEAR), subtle("V5-V6", 2, MINUTES)
    assert log_odds(analyse(current, prior=[older, twin])) == pytest.approx(
        log_odds(analyse(current, prior=older)), abs=0.05
    )


def test_a_sitting_counts_once_and_further_sittings_count_for_less():
    gains = np.array([0.0, 3.0, -4.0])
    np.testing.assert_allclose(joint_odds.combine([[gains, gains, gains / 2]]), gains)
    np.testing.assert_allclose(joint_odds.combine([[gains]] * 4), 2 * gains)
    np.testing.assert_allclose(joint_odds.combine([[gains], [-gains]]), 0)


def test_a_confirmed_decision_is_evidence():
    current, twin = subtle("V5-V6"), subtle("V5-V6", 1, -YEAR)
    undecided, confirmed = (
        decided(current, twin, decision) for decision in (Decision(), Decision("corrected", swap("V5-V6")))
    )
    assert log_odds(confirmed) > log_odds(analyse(current)) > log_odds(undecided)
    assert Msg.PRIOR_SHARES in codes(confirmed.prior.messages)
    doubtful = decided(current, twin, Decision("corrected", swap("V5-V6"), misread=True))
    assert doubtful.candidates == undecided.candidates


def test_keeping_one_ecg_of_a_sitting_does_not_clear_its_twin():
    current = subtle("V5-V6")
    analysis = decided(current, subtle("V5-V6", 1, MINUTES), Decision("kept"))
    assert log_odds(analysis) == pytest.approx(log_odds(analyse(current)), abs=0.05)


@pytest.mark.parametrize("wired", ["LA-LL", "V1-V6+V2-V5+V3-V4", "RA-V1+LA-V2+LL-V3+RL-V5", "RA-RL"])
def test_a_correction_of_the_same_recording_is_no_second_ecg(wired):
    current = patient_ecg(wired)
    unmarked = patient_ecg(recorded_at=NOW - YEAR)  # as another program might have corrected and dated it
    analysis = analyse(current, prior=[current, unmarked])
    assert [other.use for other in analysis.others] == [Use.COPY] * 2
    assert analysis.candidates == analyse(current).candidates


@pytest.mark.usefixtures("qapp")
@pytest.mark.parametrize("suffix", [".dcm", ".edf", ".csv", ".pdf"])
@pytest.mark.parametrize("anonymous", [False, True])
def test_an_export_is_no_second_ecg(tmp_path, suffix, anonymous):
    current = patient_ecg("V1-V6+V2-V5+V3-V4")
    corrected = as_decided(corrected_by("Doctor", swap("V1-V6+V2-V5+V3-V4"), Report(analyse(current))))
    truelead.write(corrected, tmp_path / f"a{suffix}", anonymous=anonymous)
    assert analyse(current, prior=truelead.read(tmp_path / f"a{suffix}")).prior.use is Use.COPY


def test_the_median_beat_that_corrects_a_printout_is_no_second_ecg():
    page = as_printed(patient_ecg("RA-V1"), "3x4")
    assert analyse(page, prior=apply_correction(page, swap("RA-V1"))).prior.use is Use.COPY


def test_a_printout_of_a_slow_rhythm_is_no_copy_of_another_visit():
    def slowed(number):
        recording = patient_ecg(visit=number, recorded_at=NOW + number * MINUTES)
        return replace(recording, signals=recording.signals[:, :2500], rate=250.0)

    page = as_printed(slowed(0), "3x4")
    assert analyse(slowed(1), prior=page).prior.use is not Use.COPY
    assert analyse(replace(slowed(0), recorded_at=NOW + MINUTES), prior=page).prior.use is Use.COPY


def test_two_versions_of_another_ecg_count_once():
    current, earlier = subtle("V5-V6"), subtle("RA-LA", 1, -YEAR)
    signed = as_decided(corrected_by("Doctor", swap("RA-LA"), Report(analyse(earlier))))
    analysis = analyse(current, prior=[earlier, signed, earlier])
    assert [other.use for other in analysis.others] == [Use.COPY, Use.WEIGHED, Use.COPY]
    assert log_odds(analysis) == pytest.approx(log_odds(analyse(current, prior=signed)))


def test_one_stranger_does_not_spoil_the_rest():
    stranger = patient_ecg(seed=3, patient=replace(PATIENT, id="B-2"))
    current, own = subtle("V5-V6"), subtle(visit=1, after=-YEAR)
    analysis = analyse(current, prior=[stranger, own])
    assert [other.use for other in analysis.others] == [Use.OTHER_IDENTITY, Use.WEIGHED]
    assert log_odds(analysis) == pytest.approx(log_odds(analyse(current, prior=own)))


def test_a_matching_ecg_does_not_clear_a_faulty_lead():
    signals = ecg().signals.copy()
    signals[10] *= -1
    analysis = analyse(
        replace(patient_ecg(), signals=signals), prior=patient_ecg(visit=1, recorded_at=NOW - YEAR)
    )
    assert (analysis.verdict, analysis.bad_leads.keys()) == ("uncertain", {"V5"})


def test_the_six_weights_of_an_older_refit_keep_their_meaning(monkeypatch):
    monkeypatch.setattr(model_files, "load", lambda name: {"prior_weights": np.arange(1.0, 7)})
    weights = calibration.mismatch_weights()
    assert weights[:3, :2].tolist() == [[1, 2], [3, 4], [5, 6]] and weights.sum() == 21
    assert calibration.gap_factor(0) == 1

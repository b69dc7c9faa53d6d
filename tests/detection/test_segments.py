"""Recordings whose leads were not simultaneous."""

import json
from dataclasses import replace

import numpy as np
import pytest

import builders
import truelead
from support import assert_same_signals, ecg, patient_ecg, reported, swap
from truelead.ecg.decision import Decision
from truelead.ecg.leads import INDEPENDENT_ROWS, LEADS
from truelead.gui.case import AnalysedEcg, Case
from truelead.messages import Msg
from truelead.render.sheet import Area, Scale, twelve_leads
from truelead.render.tracing import Tracing
from truelead.signal.correction import apply_correction
from truelead.training.disturbances import as_printed

every_layout = pytest.mark.parametrize(("layout", "strips"), [("3x4", ["II"]), ("3x4", []), ("6x2", [])])


@every_layout
@pytest.mark.parametrize("wired", ["none", "RA-LA", "LA-LL", "V2-V3", "RA-RL", "LA-V2"])
def test_the_verdict_comes_from_the_aligned_beats(layout, strips, wired):
    analysis = truelead.analyse(
        as_printed(ecg(wired=wired), layout, strips), prior=as_printed(ecg(visit=1), "3x4")
    )
    report = json.loads(json.dumps(analysis.to_dict(), allow_nan=False))
    assert (report["placement"], report["bad_leads"]) == (wired, {})
    assert (Msg.NO_STRIP in reported(analysis)) == (wired == "LA-V2")


@every_layout
def test_measurements_are_those_of_the_whole_recording(layout, strips):
    whole, printed = (
        truelead.analyse(recording).measurements for recording in (ecg(), as_printed(ecg(), layout, strips))
    )
    assert vars(printed) == pytest.approx(vars(whole), abs=12)


def test_a_tremor_on_a_printout_is_not_corrected_as_a_swap():
    still, found = ecg(), []
    left_arm = np.array([1, 0, -1, -1 / 2, 1, -1 / 2, *[-1 / 3] * 6])[:, None]
    for hertz in np.arange(4, 7, 0.1):
        tremor = 0.2 * np.sin(2 * np.pi * hertz * np.arange(still.length) / still.rate)
        found.append(
            truelead.analyse(as_printed(replace(still, signals=still.signals + left_arm * tremor), "3x4"))
        )
    assert any(Msg.TREMOR in reported(analysis) for analysis in found)
    assert not any(analysis.verdict == "reversal" for analysis in found)


def test_a_dead_lead_is_still_a_fault():
    printed = as_printed(ecg(), "3x4")
    signals = printed.signals * np.where(np.array(LEADS) == "V2", 0, 1)[:, None]
    assert truelead.analyse(replace(printed, signals=signals)).to_dict()["bad_leads"] == {"V2": "flat"}


def test_a_correction_moves_whole_stretches_and_the_paper_follows():
    printed = as_printed(ecg(wired="RA-LA+V1-V5"), "3x4", ["II"])
    result = apply_correction(printed, swap("RA-LA+V1-V5"))
    for lead, source, sign in (("I", "I", -1), ("III", "II", 1), ("aVR", "aVL", 1), ("V1", "V5", 1)):
        np.testing.assert_array_equal(result.lead(lead), sign * printed.lead(source))
    strips = twelve_leads(Tracing(result), Area(262, 150), Scale()).strips
    assert [strips[number].caption for number in (6, 7, 10, 12)] == [
        "V1 from 7.5 s",
        "V2",
        "V5 from 5 s",
        "III",
    ]


def test_a_correction_across_columns_gives_the_median_beat_and_says_so():
    result = apply_correction(as_printed(ecg(wired="LA-V2"), "3x4", ["II"]), swap("LA-V2"))
    assert [step.mark for step in result.history] == ["MEDIAN BEAT, not a strip", "CORRECTED for LA-V2"]
    true = truelead.analyse(ecg()).observation.beat
    assert np.corrcoef(result.signals.ravel(), true.ravel())[0, 1] > 0.95


def test_any_beat_can_be_picked_for_v6c():
    case = Case(AnalysedEcg.of(as_printed(ecg(wired="RA-LA"), "3x4"), "normal"), Decision(), lambda _: None)
    assert case.picked_qrs[0] > 7.5  # where V6 has signal
    for number in np.flatnonzero(case.rhythm.typical):
        case.pick_beat(number)
        assert str(case.projection.best) in ("RA-LA", "RA-LL-LA") and case.beat_is_partly_median


@every_layout
@pytest.mark.parametrize("suffix", [".dcm", ".xml", ".edf", ".hea", ".csv"])
def test_every_format_keeps_the_stretches(tmp_path, layout, strips, suffix):
    printed = as_printed(patient_ecg(), layout, strips)
    truelead.write(printed, tmp_path / f"a{suffix}")
    back = truelead.read(tmp_path / f"a{suffix}")
    assert_same_signals(back, printed)
    assert not back.warnings


def test_a_dicom_of_stretches_is_valid(tmp_path, tool):
    truelead.write(as_printed(patient_ecg(), "3x4", ["II"]), tmp_path / "a.dcm")
    assert not [
        line for line in tool("dciodvfy", tmp_path / "a.dcm").splitlines() if line.startswith("Error")
    ]


@pytest.mark.parametrize(
    ("name", "layout"),
    [
        ("dcm_3x4_with_median", "3x4"),
        ("dcm_3x4_no_offsets", "3x4"),
        ("dcm_3x4_zeros", "3x4"),
        ("channel_offset", "6x2"),
    ],
)
def test_dicom_leads_in_turn_each_get_their_own_time(faults, name, layout):
    recording = truelead.read(faults / f"built/{name}.dcm")
    assert recording.spans == as_printed(ecg(), layout).spans and not recording.warnings
    assert truelead.analyse(recording).verdict == "no-reversal"


def test_scp_leads_in_turn(tmp_path):
    counts = np.rint(1000 * ecg().signals[INDEPENDENT_ROWS]).astype(int)
    starts = [0, 0, *[2500] * 6]
    stored = np.array([row[start:][:2500] for row, start in zip(counts, starts, strict=True)])
    (tmp_path / "a.scp").write_bytes(builders.scp(stored, starts=starts))
    assert_same_signals(truelead.read(tmp_path / "a.scp"), as_printed(ecg(), "6x2"))

"""What is said about a patient's other ECGs: the repeat, the changes, and their names in exports."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pypdfium2
import pytest

import truelead
from support import codes, patient_ecg, swap, with_leads
from truelead import analyse
from truelead.ecg.decision import Decision
from truelead.evidence.p_wave_shape import Difference, LeadChange
from truelead.export.files import export
from truelead.messages import Msg
from truelead.messages.captions import format_gap
from truelead.render.sheet import PageStyle
from truelead.report import wording
from truelead.report.export_annotation import as_decided
from truelead.report.report import Report
from truelead.report.serial_changes import compare_with
from truelead.report.summary import Repeat
from truelead.signal.features import extract_features

NOW = datetime(2021, 5, 6, 7, 8, 9)


def later(wired="none", **gap):
    return patient_ecg(wired, visit=1, recorded_at=NOW + timedelta(**gap or {"minutes": 9}))


def flat(recording):
    return replace(recording, signals=np.zeros_like(recording.signals))


@pytest.mark.parametrize(
    ("first", "second", "outcome", "closes"),
    [
        (patient_ecg("RA-LA"), later(), Repeat.CONFIRMS, True),
        (patient_ecg("RA-RL"), later(), Repeat.CONFIRMS, True),
        (patient_ecg("RA-LA"), later(days=5), Repeat.CONFIRMS, True),
        (patient_ecg("RA-LA"), later("RA-LA"), Repeat.UNCHANGED, True),
        (patient_ecg(), later(), Repeat.UNCONFIRMED, True),
        (flat(patient_ecg()), later(), Repeat.RECORDED, True),
        (patient_ecg("RA-LA"), flat(later()), Repeat.UNUSABLE, False),
        (patient_ecg("LA-LL"), later("RA-LA"), Repeat.REVERSED, False),
        (patient_ecg("RA-RL"), later("RA-RL"), Repeat.UNUSABLE, False),
        (patient_ecg("RA-LA"), later(minutes=-9), None, False),
        (patient_ecg("RA-LA"), replace(later(), signals=patient_ecg().signals), None, False),
    ],
)
def test_only_a_usable_later_ecg_closes_a_repeat_request(first, second, outcome, closes):
    summary = Report(analyse(first, prior=second), Decision("re-record")).summary
    assert (summary.repeat, summary.is_repeated, summary.awaits_repeat) == (outcome, closes, not closes)


def test_an_ecg_of_another_day_is_no_repeat_unless_one_was_requested():
    assert Report(analyse(patient_ecg("RA-LA"), prior=later(days=5))).summary.repeat is None


def changes_of(current, other):
    analysis = analyse(current, prior=other, same_patient=True)
    return compare_with(Report(analysis), analysis.prior)


def with_st_elevation(recording, millivolts=0.35):
    features = extract_features(recording)
    raised = np.zeros(recording.length)
    for time in features.rhythm.times:
        start = round(recording.rate * time)
        raised[start : start + 130] = np.interp(np.arange(130), [0, 10, 90, 130], [0, 1, 1, 0])[
            : recording.length - start
        ]
    return with_leads(
        recording, **{lead: recording.lead(lead) + millivolts * raised for lead in ("V2", "V3")}
    )


def test_a_reversal_explains_the_limb_leads_and_new_elevation_remains():
    current = with_st_elevation(patient_ecg("RA-LL"))
    changes = changes_of(current, later(days=-30))
    assert changes.explained[0].code is Msg.EXPLAINED and "Q waves" in changes.explained[0].text
    assert changes.remaining[1].code is Msg.NEW_FINDINGS and Msg.ST_ELEVATION in codes(changes.remaining[1])
    assert changes.corrected.leads == ("V2", "V3")
    assert {"II", "V2", "V3"} <= set(changes.leads) and "V6" not in changes.leads


def test_a_change_of_rhythm_or_conduction_is_stated():
    fibrillating, blocked = (
        patient_ecg(name=name, recorded_at=datetime(2020, 1, 1)) for name in ("atrial-fibrillation", "lbbb")
    )
    assert Msg.P_WAVES_ONLY_HERE in codes(changes_of(patient_ecg(), fibrillating).remaining)
    assert Msg.P_WAVES_ONLY_THERE in codes(changes_of(fibrillating, patient_ecg()).remaining)
    assert {Msg.CONTEXT_ONLY_HERE, Msg.WITH_LBBB} <= set(codes(changes_of(blocked, patient_ecg()).remaining))


def test_a_repeat_that_contradicts_the_decision_raises_a_warning():
    analysis = analyse(patient_ecg("LA-LL"), prior=later())
    for decision, warns in ((Decision("kept"), True), (Decision("corrected", swap("LA-LL")), False)):
        assert (Msg.REPEAT_CONTRADICTS in codes(wording.cautions(Report(analysis, decision)))) == warns


def test_elevation_in_a_later_ecg_is_not_called_resolved():
    changes = changes_of(patient_ecg(), with_st_elevation(later()))
    assert changes.remaining[0].code is Msg.ONLY_IN_OTHER and not changes.explained


def test_a_small_inverted_p_wave_is_flagged_but_noise_is_not():
    wave = 0.04 * np.hanning(25)
    inverted, steady, noisy = (
        Difference(0.0, 0.9, -0.3),
        Difference(0.5, 0.12, 0.96),
        Difference(0.5, 0.6, 0.3),
    )
    assert LeadChange("V3", -wave, wave, inverted, steady).is_large
    assert not LeadChange("V3", -wave, wave, inverted, noisy).is_large


@pytest.mark.usefixtures("qapp")
@pytest.mark.parametrize("suffix", [".dcm", ".hea", ".edf", ".xml", ".pdf"])
def test_an_export_names_the_other_ecg_unless_it_is_anonymous(tmp_path, suffix):
    truelead.write(later(), tmp_path / "Smith [2].dcm")
    report = Report(analyse(patient_ecg("RA-LA"), prior=truelead.read(tmp_path / "Smith [2].dcm")))
    for name, anonymous in (("named", False), ("anonymous", True)):
        path = tmp_path / f"{name}{suffix}"
        export(
            as_decided(report), path, PageStyle(), report if suffix == ".pdf" else None, anonymous=anonymous
        )
        exported = truelead.read(path, record=1) if suffix == ".pdf" else truelead.read(path)
        text = exported.stamp.text
        if suffix == ".pdf":
            text += " ".join(page.get_textpage().get_text_bounded() for page in pypdfium2.PdfDocument(path))
        assert "9 min later" in text and "confirms" in text
        assert ("07:17" in text, "Smith" in text) == (not anonymous, not anonymous)
        assert anonymous or exported.recorded_at.replace(second=9) == NOW
    assert "Smith" not in truelead.read(tmp_path / f"named{suffix}", record=1).anonymous().stamp.text


@pytest.mark.parametrize(
    ("seconds", "text"),
    [
        (20, "20 s"),
        (-540, "9 min"),
        (9000, "2 h"),
        (90_000, "1 day"),
        (2e6, "23 days"),
        (1e7, "4 months"),
        (1e8, "3 years"),
    ],
)
def test_a_gap_is_given_in_one_unit(seconds, text):
    assert format_gap(timedelta(seconds=seconds)).text == text

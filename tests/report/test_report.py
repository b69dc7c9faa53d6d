"""Every surface says the same of one ECG, also after the doctor has overruled the verdict."""

import csv
import json
import re
from dataclasses import replace
from datetime import datetime

import pydicom
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import truelead
from support import codes, ecg, patient_ecg, run_truelead, swap
from truelead.batch.audit import Audit, Grouping
from truelead.batch.scan_result import scan_result_of
from truelead.ecg.decision import Decision
from truelead.ecg.leads import CHEST_LEADS, LEADS
from truelead.ecg.marks import Mark, MarkKind
from truelead.ecg.patterns import NEUTRAL_ON_ARM, NONE, PATTERNS, THREE_ROTATED
from truelead.ecg.provenance import ExportAnnotation
from truelead.ecg.source import Source
from truelead.export.files import export
from truelead.messages import Message, Msg, text_of
from truelead.messages.captions import annotation_lines, mark_label
from truelead.messages.placements import explain_lost_leads
from truelead.render.sheet import PageStyle, Scale
from truelead.report import findings_wording, wording
from truelead.report.export_annotation import annotation_of, as_decided
from truelead.report.report import Report
from truelead.report.serial_changes import compare_with
from truelead.storage.decision_keys import decision_key
from truelead.storage.decision_store import DecisionStore
from truelead.teaching.examples import EXAMPLES

THEN = "2026-01-02T03:04:00+00:00"
EVERY_FORMAT = [".dcm", ".xml", ".edf", ".hea", ".csv", ".pdf"]


def stated(wired, status="", placement="none", note="", **details):
    decision = (
        Decision(status, swap(placement), note, "root", THEN, signer="Dr Example") if status else Decision()
    )
    return Report(truelead.analyse(patient_ecg(wired, **details)), decision)


def test_the_evidence_page_is_about_the_accepted_rival(qapp, tmp_path, tool):
    report = stated("RA-LA-LL", "corrected", "RA-LL")
    export(as_decided(report), tmp_path / "a.pdf", PageStyle(), report)
    for page in tool("pdftotext", tmp_path / "a.pdf", "-").split("\f")[:2]:
        words = " ".join(page.split())
        assert text_of(Msg.CORRECTED_FOR, placement="RA-LL") in words
        assert text_of(Msg.CORRECTED_FOR, placement="RA-LA-LL") not in words
    assert report.predicted.corrected.placement == swap("RA-LL")


def test_a_script_that_corrects_otherwise_gets_the_evidence_for_its_own_wiring(qapp, tmp_path, tool):
    recorded = patient_ecg("RA-LA-LL")
    truelead.write(swap("RA-LL").correct(recorded), tmp_path / "a.pdf", evidence=truelead.analyse(recorded))
    words = " ".join(tool("pdftotext", tmp_path / "a.pdf", "-").split())
    assert words.count(text_of(Msg.CORRECTED_FOR, placement="RA-LL")) == 2


def test_the_list_and_the_audit_name_the_doctors_pattern(tmp_path):
    report = stated("RA-LA-LL", "corrected", "RA-LL")
    result = scan_result_of(Source(tmp_path), Report(report.analysis), None)
    assert result.summarise(report.decision) == report.summary
    assert wording.brief(report.summary) == Message(Msg.BRIEF_REVERSAL, placement=swap("RA-LL"))
    (line,) = Audit.of([(result, report.decision)]).sections[Grouping.PATTERN]
    assert (line.name, line.reversals.confirmed.number) == (text_of(Msg.REVERSAL, placement="RA-LL"), 1)


@pytest.mark.slow
def test_the_terminal_follows_the_decision(tmp_path, data_folder):
    truelead.write(patient_ecg("RA-LA-LL"), tmp_path / "a.dcm")
    recording = truelead.read(tmp_path / "a.dcm")
    DecisionStore(data_folder).decide(decision_key(recording), None, "corrected", swap("RA-LL"))
    report = json.loads(run_truelead("check", tmp_path, "--json", "--csv", data_folder / "a.csv").stdout)
    assert (report["placement"], report["expected_leads"]["placement"]) == ("RA-LL", "RA-LL")
    assert report["decision"]["suggested"] == {"verdict": "reversal", "placement": "RA-LA-LL"}
    assert report["summary"] in run_truelead("check", tmp_path).stdout
    (row,) = csv.DictReader((data_folder / "a.csv").read_text("utf-8-sig").splitlines())
    assert (row["placement"], row["summary"]) == ("RA-LL", report["summary"])
    run_truelead("correct", tmp_path / "a.dcm", "-o", tmp_path / "b.dcm")
    assert truelead.read(tmp_path / "b.dcm").marks == ("CORRECTED for RA-LL",)
    run_truelead("convert", tmp_path / "a.dcm", "-o", tmp_path / "c.dcm")
    assert truelead.read(tmp_path / "c.dcm").marks == ("MISWIRED (RA-LL)",)


def test_what_was_kept_is_not_corrected_unasked(tmp_path, data_folder):
    truelead.write(patient_ecg("RA-LA"), tmp_path / "a.dcm")
    DecisionStore(data_folder).decide(decision_key(truelead.read(tmp_path / "a.dcm")), None, "kept")
    done = run_truelead("correct", tmp_path / "a.dcm", "-o", tmp_path / "b.dcm")
    assert done.returncode == 2 and text_of(Msg.KEPT) in done.stderr


@pytest.mark.parametrize(
    ("wired", "status", "mark"),
    [
        ("RA-LA", "", "SWAP SUSPECTED (RA-LA)"),
        ("RA-LA", "kept", "KEPT AS RECORDED (RA-LA was suspected)"),
        ("RA-RL", "re-record", "RECORD AGAIN (RA-RL)"),
        ("none", "re-record", "RECORD AGAIN"),
    ],
)
@pytest.mark.parametrize("suffix", EVERY_FORMAT)
@pytest.mark.slow
def test_an_ecg_judged_miswired_never_leaves_unmarked(qapp, tmp_path, suffix, wired, status, mark):
    outgoing = as_decided(stated(wired, status, note="SIMULATED V1, at 50 mm/s; é 心"))
    truelead.write(outgoing, tmp_path / f"a{suffix}")
    again = truelead.read(tmp_path / f"a{suffix}")
    assert again.stamp.mark == mark and not again.is_artificial
    assert (
        annotation_lines(again.stamp, measurements=False)[:2]
        == annotation_lines(outgoing.stamp, measurements=False)[:2]
    )
    assert again.stamp.note[:24] == outgoing.stamp.note[:24]
    assert any(outgoing.stamp.text in warning for warning in truelead.analyse(again).warnings)
    assert truelead.analyse(again).placement == swap(wired)


def test_a_long_note_comes_back_whole(tmp_path):
    stamp = ExportAnnotation(
        Mark(MarkKind.REPEAT), "Repeat ECG.", "Dr Example", THEN, "心电图 é " * 150 + "end"
    )
    truelead.write(patient_ecg(stamp=stamp), tmp_path / "a.dcm")
    assert truelead.read(tmp_path / "a.dcm").stamp == stamp


def test_dicom_has_the_statement_in_words(tmp_path):
    truelead.write(as_decided(stated("RA-RL", "re-record", note="Ward 3 told")), tmp_path / "a.dcm")
    dataset = pydicom.dcmread(tmp_path / "a.dcm")
    said = [annotation.UnformattedTextValue for annotation in dataset.WaveformAnnotationSequence]
    assert said[0].startswith(text_of(Msg.REPEAT_FOR, reversal="RA-RL"))
    assert text_of(Msg.NOTE, note="Ward 3 told") in said
    assert dataset.SeriesDescription == mark_label(Mark(MarkKind.REPEAT, "RA-RL"))


@pytest.mark.parametrize("suffix", [*EVERY_FORMAT, ".svg", ".png"])
def test_an_anonymous_export_has_neither_signature_nor_note(qapp, tmp_path, tool, suffix):
    path = tmp_path / f"a{suffix}"
    truelead.write(as_decided(stated("RA-LA", "kept", note="secret")), path, anonymous=True)
    text = tool("pdftotext", path, "-") if suffix == ".pdf" else path.read_text("latin-1")
    assert not re.search("secret|Example|2026-01", text)
    assert suffix == ".png" or "KEPT" in text


@pytest.mark.parametrize("suffix", EVERY_FORMAT)
def test_an_assumed_scale_is_still_told_after_two_exports(qapp, tmp_path, suffix):
    assumed = "No calibration pulse confirms 25 mm/s, which was assumed."
    export(patient_ecg(warnings=(assumed,)), tmp_path / f"a{suffix}", PageStyle("6x2", scale=Scale(50)))
    truelead.write(truelead.read(tmp_path / f"a{suffix}"), tmp_path / "b.dcm")
    again = truelead.read(tmp_path / "b.dcm")
    assert again.warnings == (f"In the source: {assumed}",)
    assert truelead.analyse(again).measurements.heart_rate == pytest.approx(66, abs=2)


def test_correcting_a_marked_export_drops_its_mark():
    assert swap("RA-LA").correct(as_decided(stated("RA-LA"))).marks == ("CORRECTED for RA-LA",)


def test_a_doctors_word_outlasts_a_later_export():
    corrected = as_decided(stated("RA-LA-LL", "corrected", "RA-LL"))
    assert replace(annotation_of(Report(truelead.analyse(corrected))), measurements={}) == replace(
        corrected.stamp, measurements={}
    )


WIRINGS = st.sampled_from([*PATTERNS, *THREE_ROTATED]) | st.permutations(range(10)).map(
    lambda sites: truelead.Placement(tuple(sites))
)


@settings(max_examples=250)
@given(st.sampled_from(list(EXAMPLES)), st.integers(0, 3), WIRINGS, st.none() | WIRINGS)
@pytest.mark.slow
def test_each_reason_concerns_the_wiring_named(example, seed, wired, previewed):
    report = Report(truelead.analyse(ecg(example, seed, str(wired))), preview=previewed)
    placement = report.placement
    changed = {lead for row, lead in enumerate(LEADS) if (placement.forward[row] != NONE.forward[row]).any()}
    for sign in (*report.signs, *(line.sign for line in wording.evidence_lines(report) if line.sign)):
        if sign.message.code in (Msg.OUT_OF_ORDER, Msg.IN_ORDER):
            assert sign.leads in placement.cycles, sign.text
        if sign.message.code in (Msg.P_TALLER_IN_I, Msg.P_NOT_TALLER_IN_I):
            assert placement.sites[:4] == swap("LA-LL").sites[:4], sign.text
        if sign.leads and not placement.looks_like(NONE):
            assert changed & set(sign.leads), sign.text
            if len(sign.leads) == 2 and set(sign.leads) <= set(CHEST_LEADS):
                assert set(sign.leads) <= set(placement.moved), sign.text


@pytest.mark.parametrize("placement", NEUTRAL_ON_ARM)
def test_no_axis_is_given_with_a_limb_unmeasured(placement):
    measured = truelead.analyse(ecg(wired=str(placement))).to_dict()["measurements"]
    assert measured["recorded"]["qrs"] and measured["recorded"]["heart_rate"]
    assert not [
        value for side in measured.values() for name, value in side.items() if "axis" in name and value
    ]


@pytest.mark.parametrize(
    ("placement", "lead", "ways"),
    [
        ("RA-RL", "III", {}),
        ("RA-RL+LA-LL", "III", {Msg.SHOWN_INVERTED_AS: ("II", "III")}),
        ("RA-LL+LA-RL", "II", {Msg.SHOWN_INVERTED_AS: ("II", "III")}),
        ("RA-RL-LA", "II", {Msg.SHOWN_AS: ("III",), Msg.SHOWN_INVERTED_AS: ("I",)}),
    ],
)
def test_the_surviving_lead_is_named_as_it_is_shown(placement, lead, ways):
    fields = explain_lost_leads(swap(placement))[-1].fields
    assert (fields["lead"], {way.code: way.fields["leads"] for way in fields.get("ways", ())}) == (lead, ways)


def test_only_an_accepted_correction_is_called_corrected():
    report = stated("RA-LA", "corrected", "RA-LA")
    assert wording.corrected_label(report) == text_of(Msg.CORRECTED)
    for other in (replace(report, preview=swap("RA-LL")), stated("RA-LA")):
        assert wording.corrected_label(other) == text_of(Msg.IF_CORRECTED)


def findings_codes(report):
    return codes(findings_wording.findings_sentences(report))


@pytest.mark.parametrize(("wired", "named"), [("LA-LL", "LA-LL"), ("LA-LL", "RA-LA"), ("none", "none")])
def test_a_repeat_request_never_delays_an_infarct(wired, named):
    urgent = {Msg.DO_NOT_WAIT, Msg.DO_NOT_WAIT_FOR_REPEAT}
    assert urgent & set(findings_codes(stated(wired, "re-record", named, name="inferior-infarction")))
    assert not urgent & set(findings_codes(stated("RA-LA", "re-record", "RA-LA")))


def test_what_a_reversal_would_mimic_stands_once_the_ecg_is_kept():
    stated_codes = findings_codes(stated("RA-LL", "kept"))
    assert stated_codes[0] is Msg.SHOWN_AS_RECORDED and Msg.Q_WAVES in stated_codes


def test_the_findings_name_a_previewed_rival_and_say_what_a_correction_undid():
    (previewed, *_) = findings_wording.findings_sentences(replace(stated("RA-LA"), preview=swap("RA-LL")))
    assert (previewed.code, previewed.fields["placement"]) == (Msg.MIMICS_IF_PRESENT, swap("RA-LL"))
    assert findings_codes(stated("RA-LA", "corrected", "RA-LA"))[0] is Msg.MIMICKED


def test_only_the_same_patients_prior_shows_a_change():
    now, then = patient_ecg(name="inferior-infarction"), ecg(recorded_at=datetime(2020, 1, 1))
    analyses = (truelead.analyse(now, prior=then, same_patient=same) for same in (False, True))
    doubted, confirmed = (compare_with(Report(analysis), analysis.prior) for analysis in analyses)
    assert not doubted.corrected.measurements and codes(doubted.remaining) == [Msg.CHANGES_WITHHELD]
    assert confirmed.remaining[0].code is Msg.NEW_FINDINGS and Msg.ST_ELEVATION in codes(
        confirmed.remaining[0]
    )


def test_a_command_signs_for_nobody_unasked(tmp_path, data_folder):
    (data_folder / "signer.txt").write_text("Signer")
    truelead.write(patient_ecg("RA-LA"), tmp_path / "a.dcm")
    for name, flags in (("b.csv", ()), ("c.csv", ("--by", "Signer"))):
        assert run_truelead("correct", tmp_path / "a.dcm", "-o", tmp_path / name, *flags).returncode == 0
        assert ("Signer" in (tmp_path / name).read_text("utf-8")) == bool(flags)

"""A suspicion under 10% is worded as low on every surface, and its coded verdict stays."""

from dataclasses import replace
from pathlib import Path

import pytest

import truelead
from support import codes, ecg, swap
from truelead.batch import notifications
from truelead.batch.audit import Audit
from truelead.batch.scan_result import scan_result_of
from truelead.detection.result import Candidate, Detection
from truelead.ecg.decision import Decision
from truelead.ecg.marks import Mark, MarkKind
from truelead.ecg.source import Source
from truelead.messages import Message, Msg
from truelead.report import findings_wording, wording
from truelead.report.export_annotation import as_decided
from truelead.report.json_report import to_json
from truelead.report.report import Report


def suspected(chance, wired="V5-V6", recording=None, verdict="reversal", reasons=()):
    candidates = Candidate(swap(wired), 0.8, chance), Candidate(swap("none"), 0.2, 1 - chance)
    finding = Detection(verdict, swap(wired), reasons, candidates)
    return replace(truelead.analyse(recording or ecg()), finding=finding)


@pytest.mark.parametrize(("chance", "is_low"), [(0.004, True), (0.094, True), (0.096, False)])
def test_it_is_neither_counted_nor_announced_as_a_reversal(chance, is_low):
    report = Report(suspected(chance))
    row = scan_result_of(Source(Path("a.dcm")), report, None)
    assert (wording.headline(row.summarise()).code is Msg.LOW_SUSPICION) == is_low
    assert Audit.of([(row, Decision())]).whole.reversals.found.number == (not is_low)
    assert bool(notifications.notice_for([row])) != is_low
    assert [to_json(report)[key] for key in ("verdict", "placement", "strength")] == [
        "reversal",
        "V5-V6",
        "possibly",
    ]


@pytest.mark.parametrize("suffix", [".dcm", ".pdf"])
@pytest.mark.parametrize(
    ("status", "mark"),
    [
        ("", Mark(MarkKind.LOW_SUSPICION, "V5-V6")),
        ("kept", Mark(MarkKind.KEPT)),
        ("re-record", Mark(MarkKind.REPEAT)),
    ],
)
def test_an_export_is_marked_but_names_no_reversal_as_present(qapp, tmp_path, suffix, status, mark):
    truelead.write(as_decided(Report(suspected(0.05), Decision(status))), tmp_path / f"a{suffix}")
    assert truelead.read(tmp_path / f"a{suffix}").stamp.status == mark


def test_a_doctor_who_applies_it_has_named_a_reversal():
    summary = Report(suspected(0.05), Decision("corrected", swap("V5-V6"))).summary
    assert summary.category == "reversal" and Msg.PROGRAM_HAD_LOW_SUSPICION in codes(wording.advice(summary))


def test_another_doubt_is_not_played_down():
    analysis = suspected(0.02, "RA-LA", verdict="uncertain", reasons=(Message(Msg.DEXTROCARDIA),))
    assert Report(analysis).summary.category == "uncertain"


def test_it_never_explains_st_elevation():
    report = Report(suspected(0.05, "RA-LL", ecg("inferior-infarction", 1)))
    assert findings_wording.findings_sentences(report)[0].code is Msg.ELEVATION_UNEXPLAINED
    assert findings_wording.impact(report).is_urgent


def test_a_result_that_no_drawn_sign_supports_says_so():
    def lines(analysis):
        return codes([line.paragraph for line in wording.evidence_lines(Report(analysis))])

    assert Msg.NO_DRAWN_SIGN in lines(suspected(0.97, "RA-LL"))
    assert Msg.NO_DRAWN_SIGN not in lines(truelead.analyse(ecg(wired="RA-LL")))

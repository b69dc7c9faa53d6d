"""A patient's series in the window, the worklist, the exports and the command line."""

import csv
import json
from dataclasses import replace
from datetime import datetime, timedelta

import pytest

import truelead
from support import PATIENT, ecg, patient_ecg, run_truelead, swap
from truelead.batch.csv_export import write_list
from truelead.ecg.source import Source
from truelead.gui.worklist_model import Field, cell
from truelead.report.summary import Repeat

NOW = datetime(2021, 5, 6, 7, 8, 9)


def visit(number, wired="none", **details):
    details.setdefault("recorded_at", NOW + number * timedelta(minutes=9))
    return patient_ecg(wired, visit=abs(number), **details)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "ecgs").mkdir()
    truelead.write(visit(0, "LA-LL"), tmp_path / "ecgs/first.dcm")
    return tmp_path / "ecgs"


def row(doctor, name):
    return next(row for source, row in doctor.station.model.worklist.rows.items() if source.name == name)


def chips(doctor):
    return [chip for chip in doctor.window.header.series.chips if chip.isVisible()]


def weighed(doctor):
    return [other.recording.name for other in doctor.case.analysis.weighed]


def restart(doctor):
    doctor.stop()
    doctor.start()


def test_the_row_the_banner_the_exports_and_the_command_agree_also_after_a_restart(doctor, folder, tmp_path):
    truelead.write(visit(1), folder / "repeat.xml")
    truelead.write(visit(2, recorded_at=datetime(2019, 1, 1)), folder / "old.dcm")
    for _ in range(2):
        doctor.open(folder)
        result = row(doctor, "first.dcm").result
        assert weighed(doctor) == ["old.dcm", "repeat.xml"]
        assert result.screening_probability == pytest.approx(doctor.case.report.summary.probability)
        assert cell(row(doctor, "first.dcm"), Field.IMPACT).startswith("Repeat confirms")
        assert "repeat.xml" in doctor.case.result().stamp.text
        restart(doctor)
    doctor.open(folder)
    write_list(
        doctor.window.export_controller._entries(), tmp_path / "list.csv", decisions=True, overwrite=False
    )
    listed = next(csv.DictReader((tmp_path / "list.csv").read_text("utf-8-sig").splitlines()))
    assert listed["repeat"] == "confirms" and "old.dcm" in listed["weighed_with"]
    printed = json.loads(run_truelead("check", folder, "--serial", "--json").stdout.splitlines()[0])
    assert printed["candidates"] == doctor.case.analysis.to_dict()["candidates"]
    assert [other["file"] for other in printed["prior"]["others"]] == weighed(doctor)
    doctor.press("A")
    doctor.window.export_controller._write_all([(result, doctor.case.decision)], tmp_path / "out", ".dcm")
    doctor.wait()
    assert "repeat.xml" in truelead.read(tmp_path / "out/first-corrected.dcm").stamp.text


def test_one_click_compares_or_opens_and_each_ecg_shows_its_decision(doctor, folder):
    truelead.write(visit(1), folder / "repeat.dcm")
    doctor.open(folder)
    doctor.press("A")
    assert [chip.entry.when for chip in chips(doctor)] == ["This ECG", "9 min later"]
    doctor.click(chips(doctor)[1].compare)
    assert "repeat.dcm" in doctor.paper.sheet.captions[1].text and chips(doctor)[1].compare.isChecked()
    doctor.click(chips(doctor)[1].open)
    first = chips(doctor)[0].entry
    assert doctor.case.recording.name == "repeat.dcm"
    assert (first.when, first.decision) == ("9 min earlier", "Corrected") and "LA-LL" in first.result
    assert doctor.case.analysis.prior.other.confirmed == swap("LA-LL")


def test_a_repeat_in_a_watched_folder_confirms_the_reversal_and_closes_the_request(doctor, folder, qtbot):
    notices = []
    doctor.station.model.noticed.connect(notices.append)
    doctor.station.watch(folder)
    qtbot.waitUntil(lambda: doctor.case is not None, timeout=60_000)
    doctor.press("R")
    assert cell(row(doctor, "first.dcm"), Field.DECISION) == "Repeat"
    truelead.write(visit(1), folder / "repeat.dcm")
    qtbot.waitUntil(lambda: row(doctor, "first.dcm").summary.repeat is Repeat.CONFIRMS, timeout=60_000)
    doctor.wait()
    assert cell(row(doctor, "first.dcm"), Field.DECISION) == "Repeated" and "ECG repeated" in doctor.headline
    assert doctor.station.next_step == "accept" and "confirms LA-LL" in notices[-1]


def test_a_repeat_that_the_doctor_has_seen_does_not_close_a_new_request(doctor, folder):
    truelead.write(visit(1, "LA-LL"), folder / "repeat.dcm")
    doctor.open(folder)
    doctor.station.open_file(Source(folder / "first.dcm"))
    doctor.wait()
    assert doctor.case.report.summary.repeat is Repeat.UNCHANGED
    doctor.press("R")
    assert doctor.case.report.summary.awaits_repeat and row(doctor, "first.dcm").summary.awaits_repeat
    truelead.write(visit(2), folder / "third.dcm")
    restart(doctor)
    doctor.open(folder)
    assert row(doctor, "first.dcm").summary.is_repeated


def test_a_doubtful_match_waits_for_the_doctors_word_which_is_remembered(doctor, folder):
    truelead.write(visit(1, patient=replace(PATIENT, name="Married, Patient")), folder / "renamed.dcm")
    doctor.open(folder)
    assert not weighed(doctor) and "Same patient?" in chips(doctor)[1].entry.result
    doctor.press("P")
    doctor.click(doctor.window.tracings.compare.same)
    restart(doctor)
    doctor.open(folder)
    assert weighed(doctor) == ["renamed.dcm"] and row(doctor, "renamed.dcm").result.series.weighed
    doctor.press("P")
    doctor.click(doctor.window.tracings.compare.remove)
    assert not (doctor.case.analysis.others or chips(doctor) or row(doctor, "first.dcm").result.series)
    restart(doctor)
    doctor.open(folder)
    assert not doctor.case.analysis.others


def test_ecgs_without_an_id_are_grouped_only_by_hand_and_stay_so(doctor, tmp_path):
    (tmp_path / "ecgs").mkdir()
    for name, recording in {"ecgs/a": ecg(wired="RA-LA"), "ecgs/b": ecg(visit=1), "c": ecg(visit=2)}.items():
        truelead.write(recording, tmp_path / f"{name}.csv")
    doctor.open(tmp_path / "ecgs")
    assert not doctor.case.analysis.others
    doctor.add(tmp_path / "c.csv")
    doctor.press("Ctrl+Down", "Ctrl+Up")
    assert weighed(doctor) == ["c.csv"] and len(doctor.station.model.worklist) == 2
    restart(doctor)
    doctor.open(tmp_path / "ecgs/a.csv")
    assert weighed(doctor) == ["c.csv"] and "No reversal" in chips(doctor)[1].entry.result
    (tmp_path / "c.csv").unlink()
    restart(doctor)
    doctor.open(tmp_path / "ecgs/a.csv")
    assert not weighed(doctor) and any("could not be read" in line for line in doctor.case.analysis.warnings)
    doctor.press("G")
    doctor.dialog.list.setCurrentItem(doctor.dialog.list.topLevelItem(1))
    doctor.click(doctor.dialog.remove_button)
    assert not doctor.case.analysis.unread


def test_a_key_meant_for_the_old_result_decides_nothing(doctor, tmp_path, monkeypatch):
    monkeypatch.setattr("truelead.gui.workstation._READING_TIME_S", 3600)
    for number, wired in enumerate(("V5-V6", "none")):
        truelead.write(visit(number, wired, name="atrial-fibrillation"), tmp_path / f"{number}.dcm")
    doctor.open(tmp_path / "0.dcm")
    assert doctor.case.analysis.strength != "sure"
    doctor.station.add_to_list([tmp_path / "1.dcm"])
    doctor.wait()
    assert doctor.case.analysis.strength == "sure" and "has changed" in doctor.window.notice.text()
    doctor.press("K")
    assert not doctor.case.decision.status and "just changed" in doctor.window.notice.text()


def test_a_long_series_has_a_trend_and_any_ecg_can_be_compared(doctor, folder):
    for number in range(1, 10):
        truelead.write(visit(number, recorded_at=NOW - timedelta(days=30 * number)), folder / f"{number}.dcm")
    doctor.open(folder)
    before = doctor.case.analysis
    doctor.press("G")
    doctor.dialog.list.setCurrentItem(doctor.dialog.list.topLevelItem(0))
    doctor.dialog.accept()
    doctor.wait()
    assert doctor.case.comparison.recording.name == "9.dcm" and doctor.case.analysis is before
    tracings = doctor.window.tracings
    doctor.pick(tracings.compare.style_choice, "Trend")
    corrected = tracings.trend.plots[1].listDataItems()[1].yData
    doctor.pick(tracings.compare.version_choice, False)
    recorded = tracings.trend.plots[1].listDataItems()[1].yData
    assert len(corrected) == 10 and tracings.paper.isHidden()
    assert abs(corrected[-1] - corrected[0]) < 10 < abs(recorded[-1] - recorded[0])

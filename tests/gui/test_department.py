import shutil
import signal
from datetime import datetime

import pytest
from PySide6.QtCore import QDate
from PySide6.QtTest import QTest

import truelead
from archives import dataset, fill
from support import ecg, patient_ecg
from truelead.gui import worklist_model
from truelead.pacs.node import PacsNode
from truelead.storage import fetched_files


def done(doctor):
    """The newest errand, once it has ended."""
    errand = doctor.window.pacs.transfers[-1]
    doctor.qtbot.waitUntil(lambda: not errand.tasks.busy, timeout=60_000)
    doctor.wait()
    return errand


def fetch_the_day(doctor):
    doctor.dialog.day.setDate(QDate(2021, 5, 6))
    doctor.dialog.accept()
    return done(doctor)


def test_from_setting_up_to_sending_a_correction(doctor, servers, data_folder):
    archive, commands = servers.orthanc(), doctor.window.commands.actions
    fill(archive, dataset(wired="RA-LA"), dataset("B-2", seed=1), dataset(when=datetime(2020, 1, 1)))
    doctor.press("Ctrl+G")
    setup = doctor.dialog
    setup.accept()
    assert "AE title" in setup.outcome.text() and not PacsNode.saved_in(data_folder)
    QTest.keyClicks(setup.texts["host"], archive.host)
    QTest.keyClicks(setup.texts["title"], archive.title)
    setup.ports["port"].setValue(archive.port)
    setup.ports["own_port"].setValue(archive.own_port)
    doctor.click(setup.test)
    doctor.qtbot.waitUntil(lambda: "Connected" in setup.outcome.text(), timeout=60_000)
    setup.accept()
    assert PacsNode.saved_in(data_folder) == archive

    assert str(fetched_files.folder_in(data_folder)) in fetch_the_day(doctor).label.text()
    assert len(doctor.station.model.worklist) == 2 and doctor.case.analysis.verdict == "reversal"
    commands["fetch_prior"].trigger()
    done(doctor)
    assert doctor.case.analysis.prior.recording.recorded_at == datetime(2020, 1, 1)

    commands["send"].trigger()
    assert "decide on it first" in doctor.window.notice.text()
    commands["accept"].trigger()
    commands["send"].trigger()
    assert (
        "A-17" in doctor.dialog.rows["Patient"].text() and str(archive) in doctor.dialog.rows["PACS"].text()
    )
    servers.kill()
    doctor.dialog.accept()
    errand = done(doctor)
    doctor.window.worklist_controller.step(1)
    doctor.wait()
    assert errand.isVisible() and "A-17" in errand.label.text() and "cannot be reached" in errand.label.text()
    servers.orthanc()
    doctor.click(errand.retry)
    assert "has stored the corrected ECG of Exämple" in done(doctor).label.text()

    commands["fetch"].trigger()
    fetch_the_day(doctor)
    assert len(doctor.station.model.worklist) == 3
    commands["show_sent"].trigger()
    assert [doctor.dialog.table.topLevelItem(row).text(1) for row in range(2)] == ["stored", "not stored"]
    doctor.dialog.reject()
    commands["saved_data"].trigger()
    doctor.click(doctor.dialog.clear_fetched)
    assert not any(fetched_files.folder_in(data_folder).iterdir()) and not len(doctor.station.model.worklist)


def test_a_slow_prior_is_not_given_to_the_next_patient(doctor, servers, data_folder, ward):
    archive = servers.dcmtk()
    archive.save_in(data_folder)
    fill(archive, dataset(when=datetime(2020, 1, 1)))
    doctor.open(ward / "b-arms.dcm")
    servers.send_signal(signal.SIGSTOP)
    doctor.press("Shift+P")
    doctor.open(ward / "c-fine.edf")
    servers.send_signal(signal.SIGCONT)
    assert "Retrieved 1 other ECG of Exämple" in done(doctor).label.text()
    assert doctor.case.analysis.prior is None
    doctor.open(ward / "b-arms.dcm")
    assert doctor.case.analysis.prior.recording.recorded_at == datetime(2020, 1, 1)
    servers.send_signal(signal.SIGSTOP)
    doctor.press("Shift+P")
    doctor.click(doctor.window.pacs.transfers[-1].cancel)
    assert "cancelled" in done(doctor).label.text()


@pytest.mark.parametrize(
    ("keys", "cause"), [(["Ctrl+N", "A", "S"], "synthetic"), (["Ctrl+N", "Shift+P"], "real ECG")]
)
def test_an_example_has_nothing_to_do_with_the_archive(doctor, keys, cause):
    doctor.press(*keys)
    assert cause in doctor.window.notice.text() and not doctor.window.pacs.transfers


@pytest.mark.slow
def test_a_watched_folder(doctor, tmp_path, ward, monkeypatch):
    notices, model, inbox = [], doctor.station.model, tmp_path / "in"
    monkeypatch.setattr("truelead.batch.notifications.show", notices.append)
    monkeypatch.setattr(worklist_model, "_MAX_DEPARTED", 1)

    def until_listed(*names):
        doctor.qtbot.waitUntil(
            lambda: {row.name for row in model.worklist.rows} == set(names), timeout=60_000
        )

    inbox.mkdir()
    shutil.copy(ward / "c-fine.edf", inbox)
    doctor.station.watch(inbox)
    doctor.wait()
    truelead.write(patient_ecg("RA-LA"), inbox / "new.dcm")
    until_listed("c-fine.edf", "new.dcm")
    assert len(notices) == 1 and doctor.station.source.name == "c-fine.edf"
    (inbox / "new.dcm").rename(inbox / "renamed.dcm")
    truelead.write(ecg(wired="V1-V3"), inbox / "c-fine.edf", overwrite=True)
    doctor.qtbot.waitUntil(lambda: model.worklist.counts["reversal"] == 2, timeout=60_000)
    until_listed("c-fine.edf", "renamed.dcm")

    inbox.rename(tmp_path / "away")
    doctor.qtbot.waitUntil(lambda: "cannot be reached" in doctor.window.worklist.watch_bar.label.text())
    (tmp_path / "away").rename(inbox)
    shutil.copy(ward / "c-fine.edf", inbox / "brief.edf")
    until_listed("c-fine.edf", "renamed.dcm", "brief.edf")
    (inbox / "brief.edf").unlink()
    doctor.qtbot.waitUntil(lambda: bool(model._departed), timeout=60_000)
    for name in ("c-fine.edf", "renamed.dcm"):
        (inbox / name).unlink()
    until_listed("c-fine.edf", "renamed.dcm")  # suspects without a decision stay
    doctor.click(doctor.window.worklist.watch_bar.stop)
    assert len(notices) == 2 and not doctor.window.worklist.watch_bar.isVisible()


def test_the_audit_counts_the_doctors_decisions(doctor, ward):
    doctor.press("Ctrl+Shift+A")
    assert "Open a folder" in doctor.window.notice.text()
    doctor.open(ward)
    doctor.press("A", "Ctrl+Shift+A")
    assert [share.number for share in doctor.dialog.audit.whole.reversals] == [3, 1]
    doctor.dialog.reject()

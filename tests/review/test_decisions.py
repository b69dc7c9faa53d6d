import os
import sqlite3
import subprocess
import sys

import numpy as np
import pytest

import truelead
from support import ecg, patient_ecg, swap
from truelead.review.decisions import FILE_NAME, Decision, Decisions, signal_key
from truelead.review.error_log import log_unexpected

WRITER = """
import sys, time
from pathlib import Path
from truelead.review.decisions import Decisions
store = Decisions(Path(sys.argv[1]))
assert not store.problem, store.problem
for number in range(int(sys.argv[3])):
    store.decide(f"{sys.argv[2]}{number}", None, "kept")
    print(number, flush=True)
    time.sleep(0.002)
"""


def writer(folder, name, count):
    return subprocess.Popen(
        [sys.executable, "-c", WRITER, folder, name, str(count)], stdout=subprocess.PIPE, text=True
    )


def test_a_decision_survives_a_restart_and_a_move(data_folder, tmp_path):
    truelead.write(patient_ecg(), tmp_path / "a.dcm")
    store = Decisions(data_folder)
    store.decide(signal_key(truelead.read(tmp_path / "a.dcm")), None, "corrected", swap("RA-LA"))
    store.close()
    moved = truelead.read((tmp_path / "a.dcm").rename(tmp_path / "b.dcm"))
    decision = Decisions(data_folder).get(signal_key(moved))
    assert (decision.status, decision.placement) == ("corrected", swap("RA-LA"))
    assert decision.who and decision.time
    assert not any(word in (data_folder / FILE_NAME).read_bytes() for word in (b"A-17", b"mple", b"a.dcm"))
    assert signal_key(swap("RA-LA").correct(moved)) != signal_key(moved)


def test_the_key_and_schema_of_version_1_stay_readable(data_folder):
    recording = truelead.Recording(np.arange(24.0).reshape(12, 2) / 8, 500)
    key = "8df37bb19a14ef275fa55fbfea98af6e7699d79d565c569e4caf25fa765cc115"
    with sqlite3.connect(data_folder / FILE_NAME) as database:
        database.execute(
            "CREATE TABLE decisions (signal TEXT PRIMARY KEY, status, placement, note, who, time)"
        )
        database.execute(
            "INSERT INTO decisions VALUES (?, 'corrected', 'V1-V2', 'seen', 'user', '2026')", [key]
        )
        database.execute("PRAGMA user_version = 1")
    assert Decisions(data_folder).get(signal_key(recording)) == Decision(
        "corrected", swap("V1-V2"), "seen", "user", "2026"
    )


def test_undo_and_redo_are_saved_too(data_folder):
    store, other_window = Decisions(data_folder), Decisions(data_folder)
    store.annotate("a", None, "look again")
    store.decide("a", None, "re-record")
    assert (other_window.get("a").status, other_window.get("a").note) == ("re-record", "look again")
    store.undo()
    store.undo()
    assert other_window.count() == 0
    store.redo()
    assert (other_window.get("a").status, other_window.get("a").note) == ("", "look again")


def test_a_kill_loses_no_decision(data_folder):
    with writer(data_folder, "k", 10_000) as process:
        confirmed = [process.stdout.readline().strip() for _ in range(25)]
        process.kill()
    store = Decisions(data_folder)
    assert not store.problem and all(store.get(f"k{number}").status == "kept" for number in confirmed)


def test_two_processes_share_the_store(data_folder):
    processes = [writer(data_folder, name, 40) for name in "ab"]
    assert [(process.communicate(), process.returncode)[1] for process in processes] == [0, 0]
    assert Decisions(data_folder).count() == 80


def test_a_damaged_store_is_set_aside(data_folder):
    damaged = os.urandom(5000)
    (data_folder / FILE_NAME).write_bytes(damaged)
    store = Decisions(data_folder)
    (aside,) = data_folder.glob("*damaged*")
    assert aside.read_bytes() == damaged and aside.name in store.problem
    store.decide("a", None, "kept")
    assert Decisions(data_folder).count() == 1


def test_a_newer_store_is_left_alone(data_folder):
    with sqlite3.connect(data_folder / FILE_NAME) as database:
        database.execute("PRAGMA user_version = 99")
    before = (data_folder / FILE_NAME).read_bytes()
    store = Decisions(data_folder)
    store.decide("a", None, "kept")
    assert "newer TrueLead" in store.problem and (data_folder / FILE_NAME).read_bytes() == before


def test_nothing_simulated_is_saved(data_folder):
    store = Decisions(data_folder)
    key = signal_key(swap("RA-LA").simulate(ecg()))
    store.decide(key, None, "kept")
    assert store.get(key).status == "kept" and store.count() == 0
    assert key != signal_key(ecg(wired="RA-LA"))


def test_clearing_leaves_no_trace(data_folder):
    store = Decisions(data_folder)
    store.annotate("a", None, "a private remark")
    store.clear()
    assert not any(b"private" in path.read_bytes() for path in data_folder.iterdir())


def test_the_error_log_holds_no_message(data_folder):
    with pytest.raises(KeyError) as error:
        {}["Patient" + "Name"]
    assert "errors.log" in log_unexpected(error.value, data_folder)
    log = (data_folder / "errors.log").read_text()
    assert "KeyError" in log and "test_decisions.py" in log and "PatientName" not in log

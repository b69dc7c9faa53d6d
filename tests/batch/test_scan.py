import csv
import os
import signal
import threading
import time
from collections import Counter
from dataclasses import replace

import pytest

import truelead
from support import assert_same_signals, ecg, only_on_posix, swap
from truelead.batch.csv_export import write_list
from truelead.batch.jobs import ScanSettings, find_jobs
from truelead.batch.scan import scan
from truelead.batch.scan_result import format_counts
from truelead.batch.worklist import Worklist, WorklistFilter, WorklistOrder
from truelead.ecg.decision import Decision
from truelead.ecg.patient_matching import Identity
from truelead.export.batch_export import export_corrections
from truelead.formats.common.read_options import ReadOptions
from truelead.formats.loader import read_source
from truelead.runtime import process_pool
from truelead.runtime.process_pool import run_all


@pytest.fixture(scope="module")
def results(ward):
    return [result for batch in scan(find_jobs([ward]), ScanSettings(), 2) for result in batch]


@pytest.fixture
def worklist(results):
    filled = Worklist()
    for result in results:
        if row := filled.enter(result, Decision()):
            filled.show(row)
    return filled


def findings(worklist):
    return [row.result.placement or row.result.verdict for row in worklist]


def test_a_scan_judges_each_record_once_and_passes_over_other_files(results):
    verdicts = ["no-reversal", "reversal", "no-reversal", "error", "skipped", "reversal", "reversal"]
    assert [result.verdict for result in results] == verdicts
    assert (
        format_counts(Counter(verdicts))
        == "6 ECGs: 3 with a lead reversal, 1 not opened. 1 other file skipped."
    )


class Fatal:
    """Ends the process that receives it, as a crash in a reader would."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_crashing_worker_costs_only_its_own_input():
    inputs = [*range(-9, 0), Fatal(), *range(-9, 0)]
    assert list(run_all(abs, inputs, lambda _: "crashed", 2)) == [
        *range(9, 0, -1),
        "crashed",
        *range(9, 0, -1),
    ]
    assert not process_pool.active_workers()


def test_inputs_and_results_larger_than_a_pipe_do_not_deadlock():
    inputs = [bytes([number]) * 5_000_000 for number in range(4)]
    assert list(run_all(bytes, inputs, bytes, 1)) == inputs


@only_on_posix("SIGINT for one process")
def test_ctrl_c_does_not_reach_a_worker_that_is_still_starting(capfd):
    def interrupt():
        while not done.is_set():
            for child in process_pool.active_workers():
                os.kill(child.pid, signal.SIGINT)
            time.sleep(0.01)

    done, before = threading.Event(), signal.signal(signal.SIGINT, signal.default_int_handler)
    (thread := threading.Thread(target=interrupt)).start()
    try:
        results = run_all(abs, [-1, -2], lambda _: "crashed", 1)
        assert next(results) == 1
    finally:
        done.set()
        thread.join()
        signal.signal(signal.SIGINT, before)
    assert list(results) == [2] and "Traceback" not in capfd.readouterr().err


def test_cancelling_leaves_no_process():
    seen = []
    for value in run_all(abs, range(100_000), abs, 2, cancelled=lambda: len(seen) > 3):
        seen.append(value)
    assert len(seen) < 100 and not process_pool.active_workers()


def test_suspects_come_first_and_rows_sort_filter_and_search(worklist):
    assert findings(worklist) == ["RA-LA", "RA-RL", "V1-V3", "error", "none", "none"]
    worklist.sort_by(WorklistOrder.RECORDED, True)
    assert findings(worklist)[:2] == ["RA-LA", "none"]
    worklist.narrow(WorklistFilter.SUSPECTED, "cart 2")
    assert findings(worklist) == ["V1-V3"]


def test_next_suspect_skips_the_decided_and_wraps(worklist):
    worklist.set_decision(worklist[1].result.key, Decision("kept"))
    assert worklist.next_to_review(()) is worklist[0]
    assert worklist.next_to_review({worklist[0].result.source}) is worklist[2]


@pytest.fixture
def accepted(worklist):
    return [
        (worklist[number].result, Decision("corrected", swap(worklist[number].result.placement)))
        for number in (0, 2)
    ]


def test_accepted_corrections_are_exported_under_free_names(accepted, tmp_path):
    written, problems = export_corrections(
        accepted, tmp_path / "out", ".hea", lambda source: read_source(source, ReadOptions())
    )
    assert [path.name for path in written] == [
        "b-arms-corrected.hea",
        "b-arms-corrected-2.hea",
    ] and not problems
    assert_same_signals(truelead.read(written[1]), ecg(seed=2))


def test_a_file_that_changed_since_its_review_is_not_corrected(tmp_path):
    truelead.write(ecg(wired="RA-LA"), tmp_path / "a.csv")
    ((result,),) = scan(find_jobs([tmp_path / "a.csv"]), ScanSettings())
    truelead.write(ecg(seed=1), tmp_path / "a.csv", overwrite=True)
    outcome = export_corrections(
        [(result, Decision("corrected", swap("RA-LA")))],
        tmp_path,
        ".csv",
        lambda source: read_source(source, ReadOptions()),
    )
    assert outcome == ([], ["a.csv: the file has changed since it was reviewed."])


def test_the_list_and_its_counts_are_safe_in_a_spreadsheet(accepted, worklist, tmp_path):
    write_list(
        [*accepted, (worklist[5].result, Decision(note="@SUM(1)"))],
        tmp_path / "list.csv",
        decisions=True,
        overwrite=False,
    )
    rows, counts = (
        list(csv.reader((tmp_path / name).read_text("utf-8-sig").splitlines()))
        for name in ("list.csv", "list-counts.csv")
    )
    assert len(rows) == 4 and "'@SUM(1)" in rows[3]
    assert ["pattern", "V1-V3", "3", "1", "1"] in counts and ["device", "'=Cart 2", "2", "1", "1"] in counts


@pytest.mark.parametrize("nasty", ["x;=1+1;y", 'x;"@SUM(1)', "x\t+1", "x\n-1", " =1"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_cell_of_the_list_is_a_formula_however_it_is_split(accepted, tmp_path, nasty, delimiter):
    entries = [(replace(accepted[0][0], identity=Identity(nasty), device=nasty), Decision(note=nasty))]
    write_list(entries, tmp_path / "list.csv", decisions=True, overwrite=False)
    for path in tmp_path.iterdir():
        rows = csv.reader(path.read_text("utf-8-sig").splitlines(True), delimiter=delimiter)
        assert not [cell for row in rows for cell in row if cell.lstrip(' "').startswith(tuple("=+-@"))]

"""Query and retrieval from a PACS."""

import json
import signal
import socket
import threading
from copy import deepcopy
from dataclasses import replace
from datetime import date, datetime

import pydicom
import pytest
from pydicom import Dataset
from pynetdicom import AE

import truelead
from archives import HOST, certificate, dataset, fill, listeners, lose
from support import patient_ecg, run_truelead, swap
from truelead.formats.dicom import writer
from truelead.pacs import fetch as fetching
from truelead.pacs.association import Connection
from truelead.pacs.fetch import Retrieval, _keep
from truelead.pacs.node import PacsError, PacsNode
from truelead.pacs.query import Query

pytestmark = pytest.mark.slow

DAY = date(2021, 5, 6)
BOTH = pytest.mark.parametrize("kind", ["orthanc", "dcmtk"])
EITHER_WAY = pytest.mark.parametrize("get", [True, False], ids=["get", "move"])


def fetch(archive, folder, patient=None, day=None):
    with Retrieval(Connection(archive), folder) as retrieval:
        retrieval.fetch(Query(patient, day))
    return retrieval.files


def patients(files):
    return sorted(truelead.read(file).patient.id for file in files)


@BOTH
@EITHER_WAY
def test_a_day_or_a_patient_is_fetched_once(servers, tmp_path, kind, get):
    archive = getattr(servers, kind)(get=get)
    other = dataset()
    other.Modality, other.SOPClassUID = "HD", pydicom.uid.HemodynamicWaveformStorage
    first = dataset(wired="RA-LA")
    fill(archive, first, dataset(when=datetime(2020, 1, 1)), dataset("B-2"), other)
    Connection(archive).echo()
    assert patients(fetch(archive, tmp_path, day=DAY)) == ["A-17", "B-2"]
    times = {file: file.stat().st_mtime_ns for file in tmp_path.iterdir()}
    assert patients(fetch(archive, tmp_path, "A-17")) == ["A-17", "A-17"]
    (one,) = fetch(archive, tmp_path, "A-17", DAY)
    assert pydicom.dcmread(one).WaveformSequence[0].WaveformData == first.WaveformSequence[0].WaveformData
    assert len(list(tmp_path.iterdir())) == 3
    assert times == {file: file.stat().st_mtime_ns for file in times}
    assert not listeners(archive.own_port)


@BOTH
def test_patient_ids_are_matched_literally(servers, tmp_path, kind):
    archive = getattr(servers, kind)()
    fill(archive, *map(dataset, ("A*", "A1", "A?", "a1", "A17", "../Ü", "0A 1", "0A  1")))
    for patient in ("A*", "A?", "A1", "../Ü", "0A 1", "0A  1"):
        assert patients(fetch(archive, tmp_path, patient)) == [patient]
    assert not fetch(archive, tmp_path, "*")
    for patient in ("", " ", "A1\\A17"):
        with pytest.raises(PacsError, match="not a valid DICOM patient ID"):
            Query(patient)


@BOTH
@EITHER_WAY
def test_a_pacs_that_dies_in_mid_transfer_loses_nothing(servers, tmp_path, monkeypatch, kind, get):
    archive = getattr(servers, kind)(get=get)
    series = [dataset(seed=seed) for seed in range(4)]
    for instance in series:
        instance.StudyInstanceUID, instance.SeriesInstanceUID = (
            series[0].StudyInstanceUID,
            series[0].SeriesInstanceUID,
        )
    fill(archive, *series)
    keep = _keep
    with (
        monkeypatch.context() as patch,
        pytest.raises(PacsError, match=r"connection to the PACS .* was lost"),
    ):
        patch.setattr(fetching, "_keep", lambda *file: (keep(*file), servers.kill()))
        fetch(archive, tmp_path, "A-17")
    assert patients(tmp_path.iterdir()) == ["A-17"] and not listeners(archive.own_port)
    getattr(servers, kind)(get=get)
    assert len(fetch(archive, tmp_path, "A-17")) == len(list(tmp_path.iterdir())) == 4


@EITHER_WAY
def test_tls_is_verified(servers, tmp_path, get):
    archive = servers.orthanc(get=get, tls=True)
    fill(archive, dataset())
    assert patients(fetch(archive, tmp_path / "in", day=DAY)) == ["A-17"]
    for change, cause in (
        ({"authority": certificate(tmp_path, "stranger")[0]}, "certificate is not trusted"),
        ({"authority": ""}, "certificate is not trusted"),
        ({"authority": str(tmp_path / "none.pem")}, r"none\.pem cannot be used: No such file"),
        ({"key": archive.authority}, "not a valid PEM"),
        ({"tls": False}, "may require TLS"),
        ({"certificate": ""}, "may require a client certificate"),
    ):
        with pytest.raises(PacsError, match=cause):
            Connection(replace(archive, **change)).echo()


def test_a_certificate_for_another_host_is_refused(servers, tmp_path, monkeypatch):
    monkeypatch.setattr("archives.certificate", lambda folder, name: certificate(folder, name, "127.0.0.9"))
    with pytest.raises(PacsError, match=r"not trusted .*mismatch"):
        Connection(servers.orthanc(tls=True)).echo()


def test_each_obstacle_is_named(servers, tmp_path):
    with pytest.raises(PacsError, match="cannot be reached: connection refused"):
        Connection(servers.archive).echo()
    archive = servers.dcmtk(get=False, knows_us=False)
    fill(archive, dataset())
    with pytest.raises(PacsError, match="rejected TRUELEAD: called AE title not recognised"):
        Connection(replace(archive, title="WRONG")).echo()
    with pytest.raises(PacsError, match="does not know TRUELEAD at this computer's port"):
        fetch(archive, tmp_path, day=DAY)
    with (
        socket.create_server((HOST, archive.own_port)),
        pytest.raises(PacsError, match="cannot be opened"),
    ):
        fetch(archive, tmp_path, day=DAY)
    servers.send_signal(signal.SIGSTOP)
    with pytest.raises(PacsError, match=r"did not answer within 0\.5 s"):
        Connection(replace(archive, timeout=0.5)).echo()
    line = Connection(replace(archive, timeout=3000))
    threading.Timer(0.3, line.cancel).start()
    with pytest.raises(PacsError, match="cancelled"):
        line.echo()


def test_a_search_that_is_not_allowed_is_no_empty_answer(servers, tmp_path):
    with pytest.raises(PacsError, match=r"was lost|refused|does not support"):
        fetch(servers.orthanc(knows_us=False), tmp_path, day=DAY)


def test_a_folder_that_cannot_be_written_is_named(servers, tmp_path):
    archive = servers.dcmtk()
    fill(archive, dataset())
    (tmp_path / "taken").touch()
    with pytest.raises(truelead.WriteError, match="taken cannot be written"):
        fetch(archive, tmp_path / "taken", day=DAY)


@BOTH
@EITHER_WAY
@pytest.mark.parametrize("sop_class", ["BasicTextSRStorage", "RawDataStorage"])
def test_a_report_is_skipped_wherever_it_lies(servers, tmp_path, kind, get, sop_class):
    archive = getattr(servers, kind)(get=get)
    first, beside, ecg = dataset(when=datetime(2021, 5, 6, 1)), dataset(seed=1), dataset()
    beside.StudyInstanceUID, beside.SeriesInstanceUID = ecg.StudyInstanceUID, ecg.SeriesInstanceUID
    for report in (first, beside):
        report.SOPClassUID = getattr(pydicom.uid, sop_class)
        del report.WaveformSequence
    fill(archive, first, beside, ecg)
    with Retrieval(Connection(archive), tmp_path) as retrieval:
        retrieval.fetch(Query(day=DAY))
    assert patients(tmp_path.iterdir()) == ["A-17"] and "non-ECG objects: 2" in retrieval.report(
        Query(day=DAY)
    )


@BOTH
@EITHER_WAY
def test_an_object_that_cannot_be_sent_stops_no_other(servers, tmp_path, kind, get):
    archive = getattr(servers, kind)(get=get)
    first, series = dataset(when=datetime(2021, 5, 6, 1)), [dataset(seed=seed) for seed in range(3)]
    for instance in series:
        instance.StudyInstanceUID, instance.SeriesInstanceUID = "1.2.3", "1.2.4"
    fill(archive, first, *series)
    for instance in (first, series[1]):
        lose(servers, instance)
    with pytest.raises(PacsError, match="did not send 2 of 4") as error:
        fetch(archive, tmp_path, day=DAY)
    assert len(list(tmp_path.iterdir())) == 2 and "administrator" not in str(error.value)


def finding(asked):
    def find(event):
        answer = Dataset()
        for element in event.identifier:
            setattr(answer, element.keyword, asked.get(element.keyword, element.value))
        yield 0xFF00, answer

    return find


@pytest.mark.filterwarnings("ignore:Invalid value for VR UI")
def test_only_what_was_asked_for_is_taken_and_it_chooses_no_path(servers, tmp_path):
    asked = dataset()
    asked.SOPInstanceUID = "../../up"
    impostor = deepcopy(asked)
    impostor.PatientID = "B-2"

    def get(event):
        yield 3
        yield from ((0xFF00, instance) for instance in (dataset(), asked, impostor))

    (file,) = fetch(servers.scripted(C_FIND=finding(asked), C_GET=get), tmp_path / "a/b/in", day=DAY)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [file]
    assert file.parent == tmp_path / "a/b/in" and patients([file]) == ["A-17"]


def test_what_is_held_back_is_counted(servers, tmp_path):
    archive = servers.scripted(C_FIND=finding(dataset()), C_GET=lambda event: iter([0]))
    with pytest.raises(PacsError, match="did not send 1 of 1"):
        fetch(archive, tmp_path, day=DAY)


def test_during_a_move_only_the_pacs_is_heard(servers, tmp_path):
    asked, admitted = dataset(), {}

    def move(event):
        for title in ("STRANGER", "PACS"):
            entity = AE(title)
            entity.add_requested_context(asked.SOPClassUID)
            association = entity.associate(HOST, servers.archive.own_port, ae_title="TRUELEAD")
            admitted[title] = association.is_established and [
                association.send_c_store(instance).Status for instance in (dataset(), asked)
            ]
            association.release()
        yield HOST, servers.archive.own_port
        yield 0

    assert len(fetch(servers.scripted(C_FIND=finding(asked), C_MOVE=move), tmp_path, day=DAY)) == 1
    assert admitted == {"STRANGER": False, "PACS": [0x0124, 0]}


def test_a_series_has_each_earlier_and_later_ecg_once_as_corrected(servers, tmp_path):
    archive, current = servers.orthanc(), patient_ecg()
    earlier = patient_ecg("RA-LA", recorded_at=datetime(2020, 6, 1))
    simulated = swap("V1-V2").simulate(patient_ecg(recorded_at=datetime(2021, 1, 1)))
    fill(archive, dataset(), dataset("B-2", datetime(2021, 2, 2)))
    with (
        Retrieval(Connection(archive), tmp_path) as retrieval,
        pytest.raises(PacsError, match="no other ECG"),
    ):
        retrieval.series_of(current)
    fill(archive, *map(writer.waveform, (swap("RA-LA").correct(earlier), earlier, simulated)))
    fill(archive, dataset(when=datetime(2019, 1, 1)), dataset(when=datetime(2022, 1, 1)))
    with Retrieval(Connection(archive), tmp_path) as retrieval:
        series = retrieval.series_of(current)
    assert [(ecg.recorded_at.year, ecg.is_corrected) for ecg in series] == [
        (2019, False),
        (2020, True),
        (2022, False),
    ]


def test_only_the_nearest_studies_of_a_long_series_are_fetched(servers, tmp_path, monkeypatch):
    monkeypatch.setattr("truelead.pacs.fetch.MAX_STUDIES", 2)
    archive = servers.orthanc()
    fill(archive, *(dataset(when=datetime(year, 1, 1)) for year in (2001, 2020, 2022, 2025)))
    with Retrieval(Connection(archive), tmp_path) as retrieval:
        assert [ecg.recorded_at.year for ecg in retrieval.series_of(patient_ecg())] == [2020, 2022]
    assert "2 of 4" in retrieval.cautions[0]


def test_the_command_uses_the_pacs_that_is_named_or_set_up(servers, tmp_path, data_folder):
    archive = servers.dcmtk(get=False)
    fill(archive, dataset(), dataset("B-2"))
    assert "give --from" in run_truelead("fetch", "--date", "today", "-o", tmp_path).stderr
    done = run_truelead(
        "fetch", "--from", archive, "--listen", archive.own_port, "--date", DAY, "-o", tmp_path
    )
    assert done.returncode == 0 and patients(done.stdout.splitlines()) == ["A-17", "B-2"]
    archive.save_in(data_folder)
    done = run_truelead("fetch", "--patient", "C-3", "-o", tmp_path)
    assert (done.returncode, done.stdout) == (0, "") and "has no ECG of patient C-3" in done.stderr


def test_addresses(tmp_path):
    for text in ("PACS@pacs.example:104", "A B@[::1]:11112"):
        PacsNode.parse(text).save_in(tmp_path)
        assert str(PacsNode.saved_in(tmp_path)) == text
    for text in ("PACS", "PACS@host", "@host:1", "PACS@host:70000", f"{'X' * 17}@host:1", "PACS@a b:1"):
        with pytest.raises(PacsError):
            PacsNode.parse(text)
    (tmp_path / "archive.json").write_text("{")
    with pytest.raises(PacsError, match="set up the PACS again"):
        PacsNode.saved_in(tmp_path)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [({"port": "104"}, "its port"), ({"tls": None}, "its tls"), ({"timeout": float("inf")}, "timeout")],
)
def test_an_edited_address_file_names_what_is_wrong(tmp_path, entry, cause):
    PacsNode("PACS", "pacs.example", timeout=5).save_in(tmp_path)
    file = tmp_path / "archive.json"
    stored = json.loads(file.read_text())
    file.write_text(json.dumps(stored), "utf-16")
    assert PacsNode.saved_in(tmp_path).timeout == 5
    file.write_text(json.dumps(stored | entry))
    with pytest.raises(PacsError, match=cause):
        PacsNode.saved_in(tmp_path)

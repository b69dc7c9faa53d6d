"""Never the wrong patient: a header against TrueLead's notes, and what an export says of its patient."""

import re
import shutil
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import edfio
import numpy as np
import pydicom
import pytest

import truelead
from support import PATIENT, RELEASED, ecg, patient_ecg, swap
from truelead.ecg.recording import Patient
from truelead.formats import registry


def anonymise(path):
    if path.suffix == ".edf":
        file = edfio.read_edf(path.read_bytes())
        file.anonymize()
        file.write(path)
    elif path.suffix == ".dcm":
        dataset = pydicom.dcmread(path)
        for keyword in [
            "PatientID",
            "PatientName",
            "PatientBirthDate",
            "StudyDate",
            "StudyTime",
            "AcquisitionDateTime",
        ]:
            dataset[keyword].value = ""
        dataset.save_as(path)
    else:
        fields = r"<trialSubject>.*</trialSubject>|<effectiveTime>.*?</effectiveTime>"
        path.write_text(re.sub(fields, "", path.read_text("utf-8"), flags=re.S), "utf-8")


@pytest.mark.parametrize("suffix", [".dcm", ".xml", ".edf"])
@pytest.mark.parametrize("released", [True, False])
def test_an_anonymised_export_gives_no_identity_back(tmp_path, suffix, released):
    path = tmp_path / f"a{suffix}"
    if released:
        shutil.copy(RELEASED / f"export{suffix}", path)
    else:
        truelead.write(swap("RA-LA").correct(patient_ecg(files=(Path("a17_2021-05-06.hea"),))), path)
    anonymise(path)
    back = truelead.read(path)
    assert (back.patient.id, back.patient.name, back.patient.birth_date, back.recorded_at) == (
        "",
        "",
        None,
        None,
    )
    assert back.history[0].source == ("" if released else "(name withheld).hea")
    assert any("anonymised" in line for line in back.warnings) == released
    content = re.sub(rb"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", b"", path.read_bytes())  # random UUIDs
    assert released or not re.search(rb"A-17|a17|mple|1950|2021-05", content)


@pytest.mark.parametrize("name", ["reassigned.dcm", "reassigned.xml"])
def test_a_reassigned_export_is_the_new_patients_throughout(faults, tmp_path, name):
    recording = truelead.read(faults / "built" / name)
    assert (recording.patient.id, recording.patient.name) == ("B-2002", "Beta, Bernd")
    assert "name different patients" in recording.warnings[0]
    truelead.write(recording, tmp_path / "a.dcm")
    dataset = pydicom.dcmread(tmp_path / "a.dcm")
    assert (dataset.PatientID, dataset.PatientName) == ("B-2002", "Beta^Bernd")
    assert not re.search(rb"A-1001|Alpha", (tmp_path / "a.dcm").read_bytes())


def test_a_resampled_edf_has_its_headers_rate_and_no_false_gap(faults):
    recording = truelead.read(faults / "built/resampled.edf")
    assert (recording.rate, truelead.analyse(recording).measurements.heart_rate) == (250, 66)
    assert recording.warnings == ("The header's 250 Hz is used; the history says 500 Hz.",)


def test_a_wfdb_headers_time_and_subject_win(tmp_path):
    text = (RELEASED / "export.hea").read_text().replace("09/11/1984", "02/03/2001")
    (tmp_path / "export.hea").write_text(f"{text}# subject_id: 77\n")
    shutil.copy(RELEASED / "export.dat", tmp_path)
    back = truelead.read(tmp_path / "export.hea")
    assert (back.patient, back.recorded_at.date()) == (Patient("77"), date(2001, 3, 2))
    assert "different patients" in back.warnings[0] and "different times" in back.warnings[1]


@pytest.mark.parametrize("suffix", [".dcm", ".xml", ".edf", ".hea", ".csv"])
@pytest.mark.parametrize("code", ["A_17", "A 17", "7" * 40])
@pytest.mark.parametrize("when", [datetime(1984, 11, 9, 7, 8, 9), None])
@pytest.mark.slow
def test_ids_times_and_an_infants_age_come_back(tmp_path, suffix, code, when):
    source = patient_ecg(patient=Patient(code, age=0.5), recorded_at=when)
    assert not registry.write(source, tmp_path / f"a{suffix}")
    back = truelead.read(tmp_path / f"a{suffix}")
    assert (back.patient, back.recorded_at, back.warnings) == (source.patient, when, ())


@pytest.mark.parametrize(
    ("suffix", "code"), [(".edf", "Ж-17"), (".edf", "7" * 41), (".dcm", "7" * 65), (".dcm", "A\\17")]
)
def test_an_id_is_never_written_in_part(tmp_path, suffix, code):
    remark = registry.write(patient_ecg(patient=replace(PATIENT, id=code)), tmp_path / f"a{suffix}")
    assert "cannot hold this patient ID" in remark and truelead.read(tmp_path / f"a{suffix}").patient.id == ""


def test_each_group_of_a_dicom_name_may_have_64_characters(faults, tmp_path):
    truelead.write(truelead.read(faults / "built/long_name.dcm"), tmp_path / "a.dcm")
    assert (
        pydicom.dcmread(tmp_path / "a.dcm").PatientName
        == pydicom.dcmread(faults / "built/long_name.dcm").PatientName
    )
    truelead.write(ecg(patient=Patient(name=f"{'長' * 30}, {'谷' * 30}")), tmp_path / "b.dcm")
    assert len(truelead.read(tmp_path / "b.dcm").patient.name) == 62


@pytest.mark.parametrize(
    "change", [swap("RA-LA").simulate, lambda source: replace(source, patient=Patient("B", "Other"))]
)
def test_a_simulation_or_another_patient_stays_out_of_the_sources_study(tmp_path, change):
    truelead.write(patient_ecg(), tmp_path / "real.dcm")
    changed = change(truelead.read(tmp_path / "real.dcm"))
    truelead.write(swap("RA-LA").correct(changed), tmp_path / "a.dcm")
    real, export = (pydicom.dcmread(tmp_path / name) for name in ("real.dcm", "a.dcm"))
    assert export.StudyInstanceUID != real.StudyInstanceUID and "ReferencedInstanceSequence" not in export
    assert truelead.read(tmp_path / "a.dcm").patient == changed.patient


def test_another_recordings_samples_fail_the_checksums(faults):
    assert (
        "checksum does not match in every lead"
        in truelead.read(faults / "built/other_samples/a.hea").warnings[0]
    )


@pytest.mark.parametrize(("name", "rate"), [("cohort.h5", 250), ("cohort.mat", 250), ("cohort.npz", 500)])
def test_each_record_has_its_own_details(faults, name, rate):
    first, second = (truelead.read(faults / "built" / name, record=number) for number in (1, 2))
    assert (first.patient, first.rate) == (Patient(age=30, sex="F"), 500)
    assert (second.patient, second.rate, second.record) == (Patient(age=80, sex="M"), rate, 2)
    assert truelead.analyse(second).verdict == "no-reversal"


def test_a_record_never_borrows_what_only_another_states(tmp_path):
    arrays = {"p1/ecg": ecg().signals, "p1/fs": 500, "p1/age": 30, "p2/ecg": ecg().signals, "units": "mV"}
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(truelead.ReadError, match="give --rate"):
        truelead.read(tmp_path / "a.npz", record=2)
    assert truelead.read(tmp_path / "a.npz", record=2, rate=500).patient == Patient()


def test_long_lists_and_numbered_variables_are_matched_to_their_records(tmp_path):
    signals = ecg().signals[:, :1600]
    np.savez(tmp_path / "a.npz", x=[signals] * 30, fs=range(400, 430), patient_id=range(30), units="mV")
    np.savez(tmp_path / "b.npz", ecg1=signals, ecg2=signals, fs1=500, fs2=250, units="mV")
    last = truelead.read(tmp_path / "a.npz", record=30)
    assert (last.rate, last.patient.id, truelead.read(tmp_path / "b.npz", record=2).rate) == (429, "29", 250)


def test_a_second_series_is_not_skipped(faults):
    with pytest.raises(truelead.ReadError, match=r"2 recordings; give --record"):
        truelead.read(faults / "built/two_series.xml")
    second = truelead.read(faults / "built/two_series.xml", record=2)
    assert (second.recorded_at.hour, truelead.analyse(second).placement) == (9, swap("RA-LA"))

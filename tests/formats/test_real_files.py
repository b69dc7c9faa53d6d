from datetime import date, datetime

import numpy as np
import pytest

import truelead
from support import expected_files
from truelead.ecg.recording import CartFilters, Patient


@pytest.mark.parametrize(
    ("name", "expected"), expected_files().items(), ids=lambda value: value if isinstance(value, str) else ""
)
def test_every_file_reads_as_expected(formats, name, expected):
    if "refuse" in expected:
        with pytest.raises(truelead.ReadError, match=expected["refuse"]):
            truelead.read(formats / name)
        return
    recording = truelead.read(formats / name, **expected.get("options", {}))
    assert recording.rate == expected["rate"]
    assert recording.length == expected["stored_samples"] - (
        500 if "philips" in name else 0
    )  # the calibration pulse
    for lead, values in expected["mV"].items():
        np.testing.assert_allclose(recording.lead(lead)[expected["samples"]], values, atol=0.003)
    assert np.isnan(recording.signals).any() == ("mimic" in name)
    assert any("III = II" in line for line in recording.warnings) == (name == "wfdb/3.hea")


@pytest.mark.parametrize(
    "name", [name for name, expected in expected_files().items() if "options" in expected]
)
def test_what_a_file_leaves_unsaid_is_never_guessed(formats, name):
    with pytest.raises(truelead.ReadError) as error:
        truelead.read(formats / name)
    for option in ("rate", "units"):
        assert (f"--{option}" in str(error.value)) == (option in expected_files()[name]["options"])


def test_a_wfdb_gap_is_missing_signal(formats):
    v3 = truelead.read(formats / "derived/mimic_style.hea").lead("V3")
    assert np.flatnonzero(np.isnan(v3)).tolist() == list(range(1000, 1250))


@pytest.mark.parametrize(
    "name", ["aecg/hl7_example.xml", "dicom/ecgtoolkit_example.dcm", "scp/ecgtoolkit_example.scp"]
)
def test_three_formats_of_one_ecg_agree_in_every_sample_and_detail(formats, name):
    recording = truelead.read(formats / name)
    np.testing.assert_allclose(
        recording.signals, truelead.read(formats / "derived/general_ecg.dcm").signals, atol=1e-9
    )
    assert (recording.patient.id, recording.patient.birth_date, recording.patient.sex) == (
        "SBJ-123",
        date(1953, 5, 8),
        "M",
    )
    assert (recording.recorded_at, recording.device) == (datetime(2002, 11, 22, 9, 10), "ELI250")


def test_muse_details(formats):
    recording = truelead.read(formats / "muse/introecg.xml")
    assert recording.patient == Patient("FAKE12345", "MUSE, TESTONE", date(1900, 6, 10), 50, "M")
    assert (recording.device, recording.filters, recording.warnings) == ("MAC55", CartFilters(0.16, 150), ())


def test_the_mortara_file_that_ships_with_pydicom():
    import pydicom
    from pydicom.data import get_testdata_file

    path = get_testdata_file("waveform_ecg.dcm", download=False)
    recording = truelead.read(path)
    np.testing.assert_allclose(recording.signals, pydicom.dcmread(path).waveform_array(0).T / 1000, atol=1e-9)
    assert (recording.rate, recording.patient.age, recording.filters) == (1000, 42, CartFilters(0.05, 300))


@pytest.mark.parametrize("name", ["wfdb/s0010_re.dat", "wfdb/s0010_re", "wfdb/E07500.mat"])
def test_a_wfdb_record_opens_by_any_of_its_names(formats, name):
    assert truelead.read(formats / name).name.endswith(".hea")


def test_formats_are_recognised_by_content(formats, tmp_path):
    for name in ("muse/introecg.xml", "scp/ecgsoft_demo.scp", "dicom/ecgprocess_1.dcm", "derived/ptbxl.bdf"):
        (tmp_path / "mystery.txt").write_bytes((formats / name).read_bytes())
        assert np.array_equal(
            truelead.read(tmp_path / "mystery.txt").signals, truelead.read(formats / name).signals
        )

"""Choosing a patient's other ECGs from the PACS."""

from dataclasses import replace
from datetime import datetime, timedelta
from itertools import permutations

import pytest

import truelead
from archives import dataset, fill, lose
from support import PATIENT, patient_ecg, swap
from truelead.export.sending import OutgoingObject
from truelead.formats.dicom import writer
from truelead.pacs.association import Connection
from truelead.pacs.fetch import Retrieval
from truelead.pacs.node import PacsError
from truelead.pacs.prior_selection import other_ecgs

LONG_AGO, YESTERDAY = datetime(2011, 1, 2, 3, 4, 5), datetime(2021, 5, 5, 7, 8, 9)


def series_of(archive, folder, current=None):
    with Retrieval(Connection(archive), folder) as retrieval:
        return retrieval.series_of(current or patient_ecg()), " ".join(retrieval.cautions)


def filed(recording, folder):
    path = folder / f"{len(list(folder.iterdir()))}.dcm"
    truelead.write(recording, path)
    return truelead.read(path)


def test_another_patient_with_the_same_id(servers, tmp_path):
    archive, current = servers.orthanc(), patient_ecg(dicom={"IssuerOfPatientID": "NORTH"})
    elsewhere = dataset(when=YESTERDAY, seed=1)
    elsewhere.IssuerOfPatientID = "SOUTH"
    fill(archive, elsewhere)
    with pytest.raises(PacsError, match="another issuer"):
        series_of(archive, tmp_path, current)
    man = patient_ecg(seed=2, patient=replace(PATIENT, name="Other, Man", sex="M"), recorded_at=YESTERDAY)
    fill(archive, writer.waveform(man))
    assert truelead.analyse(current, prior=series_of(archive, tmp_path, current)[0]).prior.other_identity
    fill(archive, dataset(when=LONG_AGO, seed=3))
    series, _ = series_of(archive, tmp_path, current)
    assert [(ecg.recorded_at, ecg.patient.sex) for ecg in series] == [(LONG_AGO, "F"), (YESTERDAY, "M")]


@pytest.mark.parametrize("of_the_first", [False, True])
def test_a_superseded_correction_never_wins(tmp_path, of_the_first):
    source = filed(patient_ecg("RA-LA", 1, recorded_at=YESTERDAY), tmp_path)
    first = filed(swap("RA-LL").correct(source), tmp_path)
    second = filed(swap("RA-LA").correct(first if of_the_first else source), tmp_path)
    if of_the_first:  # a reference outweighs a clock that is wrong
        second = replace(second, history=tuple(replace(step, time="2001-01-01") for step in second.history))
    for found in permutations([source, first, second]):
        assert other_ecgs(found, patient_ecg()) == [second]


@pytest.mark.usefixtures("qapp")
def test_a_waveform_is_preferred_to_its_page_and_an_ecg_is_not_its_own_prior(servers, tmp_path):
    archive, current = servers.orthanc(), patient_ecg()
    to_the_minute, as_ordered = (
        replace(current, recorded_at=datetime(2021, 5, 6, *time)) for time in ((7, 8), (6, 30))
    )
    earlier = filed(swap("RA-LA").correct(patient_ecg("RA-LA", 1, recorded_at=YESTERDAY)), tmp_path)
    fill(archive, *(OutgoingObject.of(version).dataset for version in (earlier, to_the_minute)))
    fill(
        archive,
        *(
            OutgoingObject.of(version, as_pdf=True).dataset
            for version in (earlier, to_the_minute, as_ordered)
        ),
    )
    (prior,), cautions = series_of(archive, tmp_path)
    assert (prior.recorded_at, prior.printout, cautions) == (YESTERDAY, None, "")


def test_offsets_decide_what_is_earlier_even_across_midnight(servers, tmp_path):
    def at(seed, day, hour, offset):
        when = datetime(2021, 5, day, hour, 0, 1)
        return patient_ecg(seed=seed, recorded_at=when, utc_offset=timedelta(hours=offset))

    archive, current = servers.orthanc(), at(0, 6, 23, 0)
    later, latest_earlier, earlier = at(1, 6, 20, -5), at(2, 7, 1, 3), at(3, 6, 21, 0)
    fill(archive, *map(writer.waveform, (later, latest_earlier, earlier)))
    series, _ = series_of(archive, tmp_path, current)
    assert [ecg.moment for ecg in series] == [earlier.moment, latest_earlier.moment, later.moment]


@pytest.mark.parametrize("fault", ["lost", "damaged"])
def test_the_doctor_is_told_of_a_later_ecg_that_failed_to_come(servers, tmp_path, fault):
    archive, failing = servers.orthanc(), dataset(when=YESTERDAY, seed=1)
    if fault == "damaged":
        failing.WaveformSequence[0].WaveformData = bytes(10)
    fill(archive, failing, dataset(when=LONG_AGO, seed=2))
    if fault == "lost":
        lose(servers, failing)
    (prior,), cautions = series_of(archive, tmp_path)
    assert prior.recorded_at == LONG_AGO and "2021-05-05 could not be" in cautions

"""Whatever the doctor decided last is what the PACS gives back as a prior."""

from dataclasses import replace
from datetime import datetime
from itertools import count

import pytest

import truelead
from archives import dataset, fill
from support import patient_ecg, swap
from truelead.ecg.decision import Decision
from truelead.ecg.provenance import now
from truelead.ecg.review import Author, Review
from truelead.export.sending import OutgoingObject
from truelead.pacs.association import Connection
from truelead.pacs.fetch import Retrieval
from truelead.pacs.query import Query
from truelead.report.export_annotation import as_decided
from truelead.report.report import Report

pytestmark = pytest.mark.slow

YESTERDAY = datetime(2021, 5, 5, 7, 8, 9)


def decision_for(name):
    return Decision("kept" if name == "keep" else "corrected", swap(name.replace("keep", "none")), time=now())


def decided(source, name):
    return as_decided(Report(truelead.analyse(source), decision_for(name)))


def held(archive, folder):
    with Retrieval(Connection(archive), folder) as retrieval:
        retrieval.fetch(Query("A-17"))
    return retrieval.files


def corrections_of_prior(archive, folder, *saved):
    with Retrieval(Connection(archive), folder) as retrieval:
        return [step.placement for step in retrieval.series_of(patient_ecg(), *saved)[-1].history]


@pytest.mark.parametrize("kind", ["orthanc", "dcmtk"])
@pytest.mark.parametrize("from_dicom", [True, False])
def test_each_decision_that_is_sent_replaces_the_last(servers, tmp_path, kind, from_dicom):
    archive, source, computers = (
        getattr(servers, kind)(),
        patient_ecg("RA-LA", 1, recorded_at=YESTERDAY),
        count(),
    )
    if from_dicom:
        fill(archive, dataset(when=YESTERDAY, wired="RA-LA", seed=1))
        source = truelead.read(*held(archive, tmp_path))
    for name in ("RA-LA", "RA-LL", "RA-LA", "keep", "RA-LL", "keep"):
        for _ in range(2):
            OutgoingObject.of(decided(source, name)).send(
                Connection(archive), tmp_path / str(next(computers))
            )
        assert corrections_of_prior(archive, tmp_path) == ([] if name == "keep" else [name])
    assert len(held(archive, tmp_path)) == 6 + from_dicom


def test_the_last_interpretation_that_is_sent_is_the_one_that_comes_back(servers, tmp_path):
    archive, analysis = servers.orthanc(), truelead.analyse(patient_ecg("RA-LA", 1, recorded_at=YESTERDAY))
    for text in ("First.", "Second.", "First.", "First."):
        review = Review().with_interpretation(text, Author("one", "Dr One"), now())
        report = Report(analysis, replace(decision_for("RA-LA"), review=review))
        OutgoingObject.of(as_decided(report)).send(Connection(archive), tmp_path)
        with Retrieval(Connection(archive), tmp_path) as retrieval:
            assert retrieval.series_of(patient_ecg())[-1].stamp.review.written[0].text == text
    assert len(held(archive, tmp_path)) == 3


def test_a_file_that_is_sent_again_replaces_what_followed_it(servers, tmp_path):
    archive, source = servers.orthanc(), patient_ecg("RA-LA", 1, recorded_at=YESTERDAY)
    for name in ("RA-LA", "RA-LL"):
        truelead.write(decided(source, name), tmp_path / f"{name}.dcm")
    for name in ("RA-LL", "RA-LA", "RA-LL"):
        path = tmp_path / f"{name}.dcm"
        OutgoingObject.of(truelead.read(path), file=path).send(Connection(archive), tmp_path)
        assert corrections_of_prior(archive, tmp_path / "held") == [name]


def test_a_pacs_that_cannot_be_searched_gets_a_new_object_too(servers, tmp_path):
    received, source = [], patient_ecg("RA-LA")
    archive = servers.scripted(C_STORE=lambda event: received.append(event.dataset.SOPInstanceUID) or 0)
    for name in ("RA-LA", "RA-LL", "RA-LA"):
        OutgoingObject.of(decided(source, name)).send(Connection(archive), tmp_path)
    assert len(set(received)) == 3


def test_a_withdrawal_that_was_saved_but_not_sent_wins(servers, tmp_path):
    archive = servers.orthanc()
    fill(archive, dataset(when=YESTERDAY, wired="RA-LA", seed=1))
    OutgoingObject.of(decided(truelead.read(*held(archive, tmp_path)), "RA-LL")).send(
        Connection(archive), tmp_path
    )
    assert corrections_of_prior(archive, tmp_path, lambda recording: decision_for("keep")) == []

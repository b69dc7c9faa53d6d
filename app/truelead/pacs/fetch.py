"""Fetch a day's ECGs or a patient's from the PACS into a folder."""

import hashlib
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

from pynetdicom import evt

from truelead.ecg.decision import Decision
from truelead.ecg.errors import ReadError, WriteError
from truelead.ecg.leads import join_words
from truelead.ecg.patient_matching import Detail, differences
from truelead.ecg.recording import Recording
from truelead.formats.common import fields
from truelead.formats.loader import read
from truelead.pacs import sop_classes
from truelead.pacs.association import Connection
from truelead.pacs.node import PacsError
from truelead.pacs.prior_selection import other_ecgs
from truelead.pacs.query import (
    Query,
    RefusedError,
    Series,
    Study,
    find_ecg_series,
    find_studies,
    query_dataset,
    text_of,
)
from truelead.pacs.retrieve import Retriever
from truelead.runtime.atomic_write import save

_NOT_AUTHORISED = 0x0124
_OUT_OF_RESOURCES = 0xA700
MAX_STUDIES = 20  # of one patient, that are fetched for a comparison


@dataclass
class _Instance:
    """A SOP instance that the PACS listed, and its file once it has arrived."""

    uid: str
    kind: str  # its SOP class, once that is known
    file: Path | None = None

    @property
    def may_be_ecg(self) -> bool:
        return self.kind not in sop_classes.REPORTS

    @property
    def is_missing(self) -> bool:
        return self.may_be_ecg and self.file is None


class Retrieval:
    """A context manager for one fetch. Whatever fails, `files` are whole, and a repeat makes no copies."""

    def __init__(self, connection: Connection, folder: Path) -> None:
        self.files: list[Path] = []
        self.cautions: list[str] = []  # about a series
        self._connection = connection
        self._folder = folder
        self._retriever = Retriever(connection, self._on_store)
        self._objects: list[_Instance] = []
        self._series: Series | None = None  # the one being retrieved
        self._requested: dict[str, _Instance] = {}  # its objects
        self._write_error: WriteError | None = None

    def __enter__(self) -> "Retrieval":
        self._retriever.connect()
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, trace: object) -> None:
        self._retriever.held.__exit__(kind, error, None)

    def fetch(self, wanted: Query, progress: Callable[[int, int], object] = lambda done, total: None) -> None:
        """Fetch every matching ECG. Raises PacsError at the end if any did not arrive."""
        matches = find_studies(self._connection, self._retriever.association, wanted)
        for number, study in enumerate(matches):
            progress(number, len(matches))
            self._fetch_study(study)
        self._require_all()

    def study_objects(self, patient: str, study_uid: str, known: Collection[str]) -> list[Recording]:
        """Return the ECGs of one study; or none, without fetching, if it holds only `known` instances."""
        study = Study("", "", study_uid, patient)
        listed = find_ecg_series(self._connection, self._retriever.association, study)
        if all(
            series.instances is not None and set(series.instances) <= set(known) for series in list(listed)
        ):
            return []
        readable, _ = _read(self._fetch_study(study))
        self._require_all()
        return readable

    def series_of(
        self, recording: Recording, saved_decision: Callable[[Recording], Decision] = lambda _: Decision()
    ) -> list[Recording]:
        """Return the patient's earlier and later ECGs, each in the version that the doctor last decided on.

        Whatever is left out is reported in `cautions`.
        """
        patient = recording.patient.id
        when = recording.recorded_at
        assert patient and when
        studies = find_studies(self._connection, self._retriever.association, Query(patient))
        studies = sorted(studies, key=lambda study: abs((fields.timestamp(study.day) or when) - when))
        found = list[Recording]()
        failed = set[str]()
        for study in studies[:MAX_STUDIES]:
            others = [item for item in self._fetch_study(study) if not _is_same_instance(item, recording)]
            readable, is_whole = _read(others)
            found += readable
            if not is_whole:
                failed.add(str(fields.day(fields.timestamp(study.day)) or "an unknown day"))
        series = other_ecgs(found, recording, saved_decision)
        if not series:
            self._require_all()
            is_foreign = any(Detail.ISSUER in differences(ecg, recording) for ecg in found)
            explanation = " Some with this ID are from another issuer." if is_foreign else ""
            raise PacsError(
                f"{self._connection.name} has no other ECG of patient {patient} that can be read."
                f"{explanation}"
            )
        if failed:
            self.cautions.append(f"An ECG of {join_words(sorted(failed))} could not be fetched or read.")
        if len(studies) > MAX_STUDIES:
            self.cautions.append(f"Only the nearest {MAX_STUDIES} of {len(studies):,} studies were fetched.")
        return series

    def report(self, wanted: Query) -> str:
        """Return a summary of the fetch for the user."""
        count = len(self.files)
        others = sum(not item.may_be_ecg for item in self._objects)
        skipped = f" Skipped reports and other non-ECG objects: {others:,}." if others else ""
        if count:
            return (
                f"Fetched {count:,} {'ECG' if count == 1 else 'ECGs'} {wanted} into {self._folder}.{skipped}"
            )
        return f"{self._connection.name} has no ECG {wanted}.{skipped}"

    def _require_all(self) -> None:
        """Raise PacsError if any listed ECG did not arrive."""
        missing = sum(item.is_missing for item in self._objects)
        retriever = self._retriever
        if missing:
            reason = f" ({retriever.last_failure})" if retriever.last_failure else ""
            rest = " The rest were fetched." if self.files else ""
            count = f"{missing} of {missing + len(self.files)}"
            raise PacsError(
                retriever.setup_problem or f"{self._connection.name} did not send {count}{reason}.{rest}"
            )

    def _fetch_study(self, study: Study) -> list[_Instance]:
        """Fetch a study's ECG series, and return its instances."""
        before = len(self._objects)
        try:
            listed = list(find_ecg_series(self._connection, self._retriever.association, study))
        except RefusedError:
            listed = [Series(study, "", None)]
        for series in listed:
            if series.instances is None:  # it counts as one that did not come
                self._objects.append(_Instance("", ""))
                self._retriever.last_failure = "it refused to list a series"
                continue
            self._requested = {uid: _Instance(uid, kind) for uid, kind in series.instances.items()}
            self._objects += self._requested.values()
            self._series = series
            try:
                self._fetch_series(series)
            finally:
                self._series = None
        return self._objects[before:]

    def _fetch_series(self, series: Series) -> None:
        """Fetch a series whole, then missing instances singly: a PACS may stop at a failure."""
        keys = {"StudyInstanceUID": series.study.uid, "SeriesInstanceUID": series.uid}
        objects = list(self._requested.values())
        if objects and all(item.may_be_ecg for item in objects):
            self._retrieve("SERIES", keys)
        if len(objects) > 1:
            for item in objects:
                if item.is_missing:
                    self._retrieve("IMAGE", keys | {"SOPInstanceUID": item.uid})

    def _retrieve(self, level: str, keys: dict[str, str]) -> None:
        self._retriever.retrieve(query_dataset(level, **keys))
        if self._write_error:
            raise self._write_error

    def _on_store(self, event: evt.Event) -> int:
        """Save an instance if it was requested.

        Its file name is a digest, so its content cannot choose a path.
        """
        series = self._series
        dataset = event.dataset
        instance, *place = (
            text_of(dataset, key) for key in ("SOPInstanceUID", "SeriesInstanceUID", "PatientID")
        )
        requested = self._requested.get(instance)
        if not series or not requested or place != [series.uid, series.study.patient]:
            return _NOT_AUTHORISED
        requested.kind = event.context.abstract_syntax
        if not requested.may_be_ecg:
            return 0
        digest = hashlib.sha256(f"{series.uid} {instance}".encode(errors="replace")).hexdigest()
        path = self._folder / f"ecg-{digest[:20]}.dcm"
        try:
            _keep(path, event.encoded_dataset())
        except WriteError as error:
            self._write_error = error
            return _OUT_OF_RESOURCES
        if requested.file is None:
            requested.file = path
            self.files.append(path)
        return 0


def _keep(path: Path, content: bytes) -> None:
    """Save a file, but leave an identical one untouched, so that it is not analysed again."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        if path.is_file() and path.read_bytes() == content:
            return
    except OSError as error:
        raise WriteError(f"The folder {path.parent} cannot be written to: {error.strerror}.") from error
    save({path: content}, overwrite=True)


def _is_same_instance(item: _Instance, recording: Recording) -> bool:
    return item.uid == recording.dicom.get("SOPInstanceUID")


def _read(objects: list[_Instance]) -> tuple[list[Recording], bool]:
    """Return a study's ECGs, and whether all were read.

    An unreadable image or PDF beside a readable ECG is assumed to show that ECG.
    """
    readable = []
    unreadable = []
    for item in objects:
        try:
            if item.file:
                readable.append(read(item.file))
        except ReadError:
            unreadable.append(item)
    lost = [item for item in unreadable if item.kind in sop_classes.WAVEFORMS or not readable]
    return readable, not (lost or any(item.is_missing for item in objects))

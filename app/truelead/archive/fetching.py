"""Retrieving ECGs: by C-GET, or by C-MOVE from an archive that lacks it."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

from pydicom import Dataset, uid
from pynetdicom import build_context, evt
from pynetdicom.association import Association

from truelead.archive.address import ArchiveError
from truelead.archive.finding import FIND, Series, Study, Wanted, ecg_series, query, studies, text_of
from truelead.archive.line import SYNTAXES, Line, SilenceError, in_words
from truelead.archive.listener import listening
from truelead.ecg.errors import ReadError, WriteError
from truelead.ecg.recording import Recording
from truelead.formats.common.saving import save
from truelead.formats.reading import read

_MOVE, _GET = "1.2.840.10008.5.1.4.1.2.2.2", "1.2.840.10008.5.1.4.1.2.2.3"
_KINDS = (
    uid.TwelveLeadECGWaveformStorage,
    uid.GeneralECGWaveformStorage,
    uid.General32bitECGWaveformStorage,
    uid.AmbulatoryECGWaveformStorage,
    uid.EncapsulatedPDFStorage,
    uid.SecondaryCaptureImageStorage,
)
_NOT_ASKED_FOR, _NO_ROOM, _UNKNOWN_DESTINATION = 0x0124, 0xA700, 0xA801


class Retrieval:
    """Use it in a `with`. Whatever fails, `files` are whole, and fetching again makes no copies."""

    def __init__(self, line: Line, folder: Path) -> None:
        self.files: list[Path] = []
        self.expected = 0
        self._line, self._folder, self._held = line, folder, ExitStack()
        self._series: Series | None = None  # the one being retrieved
        self._received: set[str] = set()
        self._unwritten: WriteError | None = None
        self._moving, self._excuse = False, ""

    def __enter__(self) -> "Retrieval":
        self._connect()
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, trace: object) -> None:
        self._held.__exit__(kind, error, None)

    def fetch(
        self, wanted: Wanted, progress: Callable[[int, int], object] = lambda done, total: None
    ) -> None:
        found = studies(self._line, self._association, wanted)
        for number, study in enumerate(found):
            progress(number, len(found))
            self._fetch_study(study)
        self._require_all()

    def prior_of(self, recording: Recording) -> Recording:
        """The patient's latest earlier ECG; of one that was corrected, the correction."""
        patient, when = recording.patient.id, recording.recorded_at
        assert patient and when
        issuer = recording.dicom.get("IssuerOfPatientID", "")
        earlier: list[Recording] = []
        for study in reversed(studies(self._line, self._association, Wanted(patient))):
            if any(f"{each.recorded_at:%Y%m%d}" > study.day > "" for each in earlier):
                break  # by days, since a study's time need not be its ECG's
            if study.day <= f"{when:%Y%m%d}":
                earlier += [
                    each
                    for each in _readable(self._fetch_study(study))
                    if each.recorded_at and each.recorded_at < when and not each.is_artificial
                    if not issuer or each.dicom.get("IssuerOfPatientID", "") in ("", issuer)
                ]
        if not earlier:
            self._require_all()
            raise ArchiveError(f"{self._line.name} has no earlier ECG of patient {patient} that can be read.")
        return max(earlier, key=lambda each: (each.recorded_at, each.is_corrected, not each.printout))

    def report(self, wanted: Wanted) -> str:
        if count := len(self.files):
            return f"Fetched {count:,} ECG{'s' * (count != 1)} {wanted} into {self._folder}."
        return f"{self._line.name} has no ECG {wanted}."

    def _require_all(self) -> None:
        if missing := self.expected - len(self.files):
            raise ArchiveError(
                f"{self._line.name} did not hand over {missing} of {self.expected}{self._excuse}."
            )

    def _connect(self) -> None:
        contexts = [build_context(each, SYNTAXES) for each in (FIND, _MOVE, _GET)]
        self._association: Association = self._held.enter_context(
            self._line.associated(contexts, "be searched", _KINDS, self._take)
        )
        accepted = self._association.accepted_contexts
        self._offered = {each.abstract_syntax for each in accepted}
        if FIND not in self._offered or not self._offered & {_MOVE, _GET}:
            self._held.close()
            raise ArchiveError(f"{self._line.name} does not offer to be searched and fetched from.")
        self._moving |= _MOVE in self._offered and not (
            _GET in self._offered and any(each.as_scp for each in accepted)
        )

    def _fetch_study(self, study: Study) -> list[Path]:
        before = len(self.files)
        for series in list(ecg_series(self._line, self._association, study)):
            self.expected += len(series.instances)
            self._series, self._received = series, set()
            try:
                self._retrieve(query("SERIES", StudyInstanceUID=study.uid, SeriesInstanceUID=series.uid))
            finally:
                self._series = None
            if self._unwritten:
                raise self._unwritten
        return self.files[before:]

    def _retrieve(self, asked: Dataset) -> None:
        line = self._line
        if not self._moving:
            # Some archives offer C-GET, and then refuse it or hang up.
            try:
                status = self._last(lambda: self._association.send_c_get(asked, _GET))
            except ArchiveError as error:
                if self.files or line.cancelled or isinstance(error, SilenceError) or not self._reconnect():
                    raise
            else:
                if not status.Status or self.files or self._unwritten or _MOVE not in self._offered:
                    return
            self._moving = True
        with listening(line, _KINDS, self._take):
            status = self._last(lambda: self._association.send_c_move(asked, line.archive.own_title, _MOVE))
        if status.Status and not (self.files or self._unwritten):
            here = f"{line.archive.own_title} at this computer's port {line.archive.own_port}"
            cause = "does not know" if status.Status == _UNKNOWN_DESTINATION else "could not send to"
            raise ArchiveError(f"{line.name} {cause} {here} ({in_words(status)}); ask its administrator.")

    def _reconnect(self) -> bool:
        self._held.close()
        with suppress(ArchiveError):
            self._connect()
            return _MOVE in self._offered
        return False

    def _last(self, request: Callable[[], Iterator[tuple[Dataset, Dataset | None]]]) -> Dataset:
        *_, (status, _) = self._line.answers(request)
        self._excuse = f" ({in_words(status)})" if status.Status else self._excuse
        return status

    def _take(self, event: evt.Event) -> int:
        """Only what was asked for. Its name is a digest, so nothing in it chooses a path."""
        series, dataset = self._series, event.dataset
        instance, *place = (
            text_of(dataset, key) for key in ("SOPInstanceUID", "SeriesInstanceUID", "PatientID")
        )
        if not series or instance not in series.instances or place != [series.uid, series.study.patient]:
            return _NOT_ASKED_FOR
        digest = hashlib.sha256(f"{series.uid} {instance}".encode(errors="replace")).hexdigest()
        path, content = self._folder / f"ecg-{digest[:20]}.dcm", event.encoded_dataset()
        try:
            _keep(path, content)
        except WriteError as error:
            self._unwritten = error
            return _NO_ROOM
        if instance not in self._received:
            self._received.add(instance)
            self.files.append(path)
        return 0


def _keep(path: Path, content: bytes) -> None:
    """A file that is there already is left alone, so that it is not judged again."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        if path.is_file() and path.read_bytes() == content:
            return
    except OSError as error:
        raise WriteError(f"The folder {path.parent} cannot be written to: {error.strerror}.") from error
    save({path: content}, overwrite=True)


def _readable(paths: list[Path]) -> Iterator[Recording]:
    for path in paths:
        with suppress(ReadError):
            yield read(path)

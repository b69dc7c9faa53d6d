"""The members of a patient's series, and the links that a doctor makes between them."""

from collections.abc import Sequence
from contextlib import closing
from datetime import datetime, timedelta
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from truelead.batch.scan_result import ScanResult, as_tuples
from truelead.ecg.patient_matching import Identity
from truelead.ecg.recording import Recording
from truelead.ecg.source import Source
from truelead.ecg.timestamps import Timestamp
from truelead.storage import link_store
from truelead.storage.decision_keys import DecisionKey
from truelead.storage.link_store import Entry, LinkStore
from truelead.storage.sqlite_store import StoreError, is_absent

NO_FILE = Source(Path())  # of an ECG such as the example


class Member(NamedTuple):
    """As much of an ECG as it takes to place it in a series, and to read it again."""

    source: Source
    key: DecisionKey
    identity: Identity
    moment: Timestamp
    is_derived: bool = False  # it was corrected, simulated or digitized

    @classmethod
    def of(cls, source: Source | None, recording: Recording, key: DecisionKey) -> "Member":
        return cls(source or NO_FILE, key, Identity.of(recording), recording.moment, bool(recording.history))

    @classmethod
    def listed(cls, result: ScanResult) -> "Member | None":
        """Return the member for a scanned ECG, or None if it cannot be read again."""
        if result.key is None or result.source.removed:
            return None
        return cls(result.source, result.key, result.identity, result.moment, bool(result.actions))

    def to_stored(self) -> list[Any]:
        when, offset = self.moment
        moment = when and when.isoformat(), None if offset is None else offset.total_seconds()
        return [
            str(self.source.path.resolve()),
            self.source.record,
            self.key,
            self.identity,
            *moment,
            self.is_derived,
        ]

    @classmethod
    def from_stored(cls, stored: list[Any]) -> "Member":
        path, record, key, identity, when, offset, is_derived = as_tuples(stored)
        moment = when and datetime.fromisoformat(when), None if offset is None else timedelta(seconds=offset)
        return cls(Source(Path(path), record), DecisionKey(*key), Identity(*identity), moment, is_derived)


class Kinship(StrEnum):
    """What a doctor has said about two ECGs. The values are stored."""

    UNSTATED = ""
    ADDED = "added"  # to the series; the usual checks of identity still apply
    SAME = "same"
    DIFFERENT = "different"


class Link(NamedTuple):
    member: Member
    kinship: Kinship = Kinship.UNSTATED
    predates_request: bool = False  # it was already in the series when a repeat was requested


class Links:
    """The saved links. One that cannot be saved, or is not meant to be, lasts until the program ends."""

    def __init__(self, folder: Path, *, saves: bool = True) -> None:
        self._folder = folder
        self._saves = saves
        self._stored: dict[bytes, bytes] = {}
        self._unsaved: dict[str, Entry] = {}

    def reload(self) -> bool:
        """Return True if the saved links have changed. Raise StoreError if they cannot be read."""
        before = self._stored
        if is_absent(self._folder / link_store.FILE_NAME):
            self._stored = {}
        else:
            with closing(LinkStore(self._folder, replace_damaged=False)) as store:
                self._stored = store.everything()
        return self._stored != before

    def of(self, key: DecisionKey) -> dict[str, Link]:
        """Return an ECG's links, by the digest of the other ECG."""
        entry = link_store.entry_in(self._stored, key) if self._stored else {}
        return {
            ecg: Link(
                Member.from_stored(link["member"]),
                Kinship(link.get("kinship", "")),
                link.get("predates", False),
            )
            for ecg, link in _merged(entry, self._unsaved.get(key.ecg, {})).items()
        }

    def state(self, one: Member, others: Sequence[Member], kinship: Kinship) -> None:
        """Link an ECG with others both ways; but a stranger's ECG that is added keeps its own series."""
        pairs = [(one, other) for other in others]
        for other in others if one.source != NO_FILE else ():
            if kinship is not Kinship.ADDED or not one.identity.differences(other.identity):
                pairs.append((other, one))
        self._save(pairs, {"kinship": kinship.value})

    def note_request(self, one: Member, present: Sequence[Member]) -> None:
        """Record that a repeat was requested despite these ECGs, so that none of them closes the request."""
        self._save([(one, other) for other in present], {"predates": True})

    def clear(self) -> None:
        self._unsaved = {}
        self._stored = {}
        if not is_absent(self._folder / link_store.FILE_NAME):
            with closing(LinkStore(self._folder)) as store:
                store.clear()

    def _save(self, pairs: Sequence[tuple[Member, Member]], values: dict[str, Any]) -> None:
        changes = [
            (one.key, {other.key.ecg: {"member": other.to_stored(), **values}}) for one, other in pairs
        ]
        for key, change in changes:
            self._unsaved[key.ecg] = _merged(self._unsaved.get(key.ecg, {}), change)
        if not (self._saves and changes):
            return
        try:
            with closing(LinkStore(self._folder)) as store:
                store.update([(key, partial(_merged, change=self._unsaved[key.ecg])) for key, _ in changes])
                self._stored = store.everything()
        except StoreError as error:
            raise StoreError(f"{error} This holds only until the window is closed.") from error
        for key, _ in changes:
            self._unsaved.pop(key.ecg, None)


def _merged(entry: Entry, change: Entry) -> Entry:
    return entry | {ecg: entry.get(ecg, {}) | link for ecg, link in change.items()}

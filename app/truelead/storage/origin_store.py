"""The DICOM study that each export came from, so that the export joins it when it is sent to the PACS.

An entry points to its patient. It is encrypted under a digest of the export's samples, patient ID and
time, so without the export it tells nothing.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from truelead.storage.encryption import decrypt, encrypt, name_and_key
from truelead.storage.sqlite_store import Store

FILE_NAME = "origins.sqlite"
_SCHEMA = "CREATE TABLE IF NOT EXISTS origins (name BLOB PRIMARY KEY, encrypted BLOB NOT NULL)"


class Origin(NamedTuple):
    """The patient's name and the DICOM study of an export's source."""

    patient_name: str
    dicom: Mapping[str, str]


class OriginStore(Store):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder / FILE_NAME, "links from exports to their studies", _SCHEMA, 1)

    def put(self, export: str, origin: Origin) -> None:
        name, key = name_and_key(export)
        content = json.dumps([origin.patient_name, dict(origin.dicom)]).encode()
        self._run("INSERT OR REPLACE INTO origins VALUES (?, ?)", name, encrypt(content, key))

    def get(self, export: str) -> Origin | None:
        name, key = name_and_key(export)
        rows = self._run("SELECT encrypted FROM origins WHERE name = ?", name)
        content = decrypt(rows[0][0], key) if rows else None
        return Origin(*json.loads(content)) if content else None

    def clear(self) -> None:
        self._run("DELETE FROM origins")
        self._run("VACUUM")

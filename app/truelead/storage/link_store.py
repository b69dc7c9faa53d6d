"""What doctors have said about which ECGs are one patient's.

An entry belongs to one ECG, and names others with their files and patients. It is therefore encrypted under a
digest of its own ECG's samples, so without that ECG it tells nothing.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from truelead.storage.decision_keys import DecisionKey
from truelead.storage.encryption import decrypt, encrypt, name_and_key
from truelead.storage.sqlite_store import Store

FILE_NAME = "series.sqlite"
_SCHEMA = "CREATE TABLE IF NOT EXISTS links (name BLOB PRIMARY KEY, encrypted BLOB NOT NULL)"

Entry = dict[str, Any]  # by the digest of the other ECG


class LinkStore(Store):
    def __init__(self, folder: Path, *, replace_damaged: bool = True) -> None:
        super().__init__(
            folder / FILE_NAME, "links between a patient's ECGs", _SCHEMA, 1, replace_damaged=replace_damaged
        )

    def everything(self) -> dict[bytes, bytes]:
        """Return all entries for `entry_in`. They are few, whereas a worklist has many ECGs to look up."""
        self._drop_stale_connection()
        return dict(self._run("SELECT name, encrypted FROM links"))

    def update(self, changes: list[tuple[DecisionKey, Callable[[Entry], Entry]]]) -> None:
        """Change the entries of several ECGs in one transaction."""
        with self._transaction():
            for ecg, change in changes:
                name, key = _name_and_key(ecg)
                before = entry_in(
                    dict(self._run("SELECT name, encrypted FROM links WHERE name = ?", name)), ecg
                )
                content = encrypt(json.dumps(change(before)).encode(), key)
                self._run("INSERT OR REPLACE INTO links VALUES (?, ?)", name, content)

    def clear(self) -> None:
        self._run("DELETE FROM links")
        self._run("VACUUM")


def entry_in(stored: dict[bytes, bytes], ecg: DecisionKey) -> Entry:
    name, key = _name_and_key(ecg)
    content = decrypt(stored[name], key) if name in stored else None
    entry: Entry = json.loads(content) if content else {}
    return entry


def _name_and_key(ecg: DecisionKey) -> tuple[bytes, bytes]:
    return name_and_key(f"{ecg.ecg} {ecg.signal}")

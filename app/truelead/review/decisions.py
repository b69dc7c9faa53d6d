"""What the doctor decided about each ECG, saved as it is decided."""

import getpass
import hashlib
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Literal

import numpy as np

from truelead.ecg.history import now
from truelead.ecg.leads import INDEPENDENT_ROWS
from truelead.ecg.patterns import NONE
from truelead.ecg.placement import Placement
from truelead.ecg.recording import Recording
from truelead.review.storage import Store

Status = Literal["", "corrected", "kept", "re-record"]

FILE_NAME = "decisions.sqlite"
SCHEMA_VERSION = 1
_TABLE = """CREATE TABLE IF NOT EXISTS decisions (
    signal TEXT PRIMARY KEY, status TEXT NOT NULL, placement TEXT NOT NULL,
    note TEXT NOT NULL, who TEXT NOT NULL, time TEXT NOT NULL)"""
_ARTIFICIAL = "artificial:"
_BLOCK = 32_768


@dataclass(frozen=True)
class Decision:
    status: Status = ""
    placement: Placement = NONE  # what was corrected for
    note: str = ""
    who: str = ""
    time: str = ""

    @property
    def label(self) -> str:
        words = {
            "corrected": f"Corrected for {self.placement}",
            "kept": "Kept as recorded",
            "re-record": "Record again",
        }
        return words.get(self.status, "")


def signal_key(recording: Recording) -> str:
    """A digest of the samples, which survives a move or a new name. Saved decisions depend on its recipe."""
    digest = hashlib.sha256(f"{recording.rate:.3f}".encode())
    for row, start in product(INDEPENDENT_ROWS, range(0, recording.length, _BLOCK)):
        tenths_of_microvolts = np.rint(recording.signals[row, start : start + _BLOCK] * 1e4).clip(-2e9, 2e9)
        tenths_of_microvolts[np.isnan(tenths_of_microvolts)] = -(2**31)
        digest.update(tenths_of_microvolts.astype("<i4").data)
    return (_ARTIFICIAL if recording.is_artificial else "") + digest.hexdigest()


@dataclass(frozen=True)
class Edit:
    key: str
    path: Path | None
    before: Decision
    after: Decision


class Decisions(Store):
    """The store, with undo and redo. Decisions on simulated or generated ECGs stay in memory."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        super().__init__(self.path, "saved decisions", _TABLE, SCHEMA_VERSION)
        self._practice: dict[str, Decision] = {}
        self.undoable: list[Edit] = []
        self.redoable: list[Edit] = []

    def get(self, key: str) -> Decision:
        rows = self._run("SELECT status, placement, note, who, time FROM decisions WHERE signal = ?", key)
        if not rows:
            return self._practice.get(key, Decision())
        status, placement, *rest = rows[0]
        return Decision(status, Placement.parse(placement), *rest)

    def decide(self, key: str, path: Path | None, status: Status, placement: Placement = NONE) -> Edit:
        before = self.get(key)
        return self._edit(key, path, before, Decision(status, placement, before.note, _user(), now()))

    def annotate(self, key: str, path: Path | None, note: str) -> Edit:
        before = self.get(key)
        signed = before if before.status else replace(before, who=_user(), time=now())
        return self._edit(key, path, before, replace(signed, note=note))

    def undo(self) -> Edit:
        self._put(self.undoable[-1].key, self.undoable[-1].before)
        self.redoable.append(self.undoable.pop())
        return self.redoable[-1]

    def redo(self) -> Edit:
        self._put(self.redoable[-1].key, self.redoable[-1].after)
        self.undoable.append(self.redoable.pop())
        return self.undoable[-1]

    def count(self) -> int:
        return int(self._run("SELECT count(*) FROM decisions")[0][0])

    def clear(self) -> None:
        self._run("DELETE FROM decisions")
        self._run("VACUUM")
        self._practice, self.undoable, self.redoable = {}, [], []

    def _edit(self, key: str, path: Path | None, before: Decision, after: Decision) -> Edit:
        self._put(key, after)
        self.undoable.append(Edit(key, path, before, after))
        self.redoable.clear()
        return self.undoable[-1]

    def _put(self, key: str, decision: Decision) -> None:
        if key.startswith(_ARTIFICIAL):
            self._practice[key] = decision
        elif decision.status or decision.note:
            values = (decision.status, str(decision.placement), decision.note, decision.who, decision.time)
            self._run("INSERT OR REPLACE INTO decisions VALUES (?, ?, ?, ?, ?, ?)", key, *values)
        else:
            self._run("DELETE FROM decisions WHERE signal = ?", key)


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):
        return "unknown"

"""Reading ECGs with what a user has added to their files, in any thread or process."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from truelead.ecg.recording import Recording
from truelead.ecg.source import Source
from truelead.formats.common.read_options import ReadOptions
from truelead.formats.loader import read_source
from truelead.storage.decision_keys import decision_key


@dataclass(frozen=True)
class FileReader:
    options: ReadOptions
    answers: Mapping[Path, ReadOptions] = field(default_factory=dict)  # for files that omit something
    # A printout's digest, and the patient and time that were typed for it
    typed: Mapping[Source, tuple[str, dict[str, Any]]] = field(default_factory=dict)

    def __call__(self, source: Source, progress: Callable[[float], None] | None = None) -> Recording:
        options = self.answers.get(source.path, self.options)
        recording = read_source(source, replace(options, progress=progress, stops_at_second=True))
        digest, details = self.typed.get(source, ("", {}))
        return (
            replace(recording, **details) if digest and digest == decision_key(recording).ecg else recording
        )

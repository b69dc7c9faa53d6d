"""Where an ECG in the list comes from."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from truelead.ecg.recording import Recording
from truelead.formats.common.options import ReadOptions
from truelead.formats.reading import read_with


class Source(NamedTuple):
    path: Path
    record: int | None = None  # in a file of several

    @property
    def name(self) -> str:
        return self.path.name + (f", record {self.record}" if self.record else "")

    def read(self, options: ReadOptions) -> Recording:
        return read_with(self.path, replace(options, record=self.record or options.record))

"""Read an index file, and load its recordings through the product's own readers."""

import csv
import sys
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

import numpy as np
from tqdm import tqdm

from truelead.ecg.arrays import Floats
from truelead.ecg.errors import TrueLeadError
from truelead.ecg.leads import ALL_FROM_INDEPENDENT, INDEPENDENT_ROWS, join_words
from truelead.ecg.timestamps import gap_between
from truelead.formats.common import fields
from truelead.formats.common.text_encoding import decode
from truelead.formats.loader import read
from truelead.runtime.process_pool import run_all
from truelead.signal import quantiles
from truelead.signal.delineation import Waves
from truelead.signal.features import Features, extract_features
from truelead.signal.median_beat import twelve_leads

Input = TypeVar("Input")
Output = TypeVar("Output")

FOLDS = 8
QUALITY_LABELS = frozenset({"acceptable", "unacceptable"})


@dataclass(frozen=True)
class Row:
    """One recording in the index."""

    path: Path
    dataset: str
    split: str
    patient: str  # unique across data sets; the file itself where the index names no patient
    date: str
    labels: frozenset[str]
    age: float | None = None
    sex: str = ""

    @property
    def fold(self) -> int:
        """The cross-validation fold, which is the same for all of a patient's recordings."""
        return zlib.crc32(self.patient.encode()) % FOLDS

    @property
    def recorded_at(self) -> datetime | None:
        try:
            return datetime.fromisoformat(self.date.strip().replace("/", "-")).replace(tzinfo=None)
        except ValueError:
            return None

    def days_to(self, other: "Row") -> float | None:
        gap = gap_between((self.recorded_at, None), (other.recorded_at, None))
        return None if gap is None else gap / timedelta(days=1)

    def is_held_out(self, members: int) -> bool:
        """Return True if one of the first `members` never saw this row, so calibration can use it."""
        return self.split == "train" and self.fold < members

    @property
    def is_for_quality(self) -> bool:
        """True if graded for signal quality.

        Such sets contain reversals, so they test only that check.
        """
        return bool(self.labels & QUALITY_LABELS)


def read_table(path: Path, columns: Sequence[str]) -> list[dict[str, str]]:
    """Return the rows of a CSV file that must have these columns, by lower-case column name."""
    try:
        text = decode(path.read_bytes())
    except OSError as error:
        raise TrueLeadError(f"{path.name}: cannot be opened: {error.strerror}.") from error
    lines = text.splitlines() or [""]
    table = csv.DictReader(
        lines, delimiter=max(",;\t", key=lines[0].count), restval="", skipinitialspace=True
    )
    table.fieldnames = [name.strip().lower() for name in table.fieldnames or ()]
    if not set(columns) <= set(table.fieldnames):
        names = join_words([f"`{name}`" for name in columns])
        raise TrueLeadError(f"{path.name}: its first line must name the columns {names}.")
    return list(table)


def read_index(index: Path, split: str) -> list[Row]:
    """Return the index's rows in this split. Raise TrueLeadError if there are none."""
    rows = [
        Row(
            index.parent / cells["path"].strip(),
            cells.get("dataset") or "archive",
            split,
            f"{cells.get('dataset')}/{cells.get('patient') or cells['path']}",
            cells.get("date", ""),
            frozenset(filter(None, cells.get("labels", "").split(";"))),
            fields.age(cells.get("age", "")),
            sex if (sex := cells.get("sex", "").strip().upper()) in ("F", "M") else "",
        )
        for cells in read_table(index, ["path", "split"])
        if cells["split"].strip().lower() == split
    ]
    if not rows:
        raise TrueLeadError(f"{index.name}: no row has the split {split!r}.")
    return rows


def serial_pairs(rows: Sequence[Row]) -> list[tuple[int, int]]:
    """Return the indices (later, earlier) of each pair of consecutive recordings of one patient."""
    ordered = sorted(range(len(rows)), key=lambda number: (rows[number].patient, rows[number].date, number))
    return [
        (later, earlier)
        for earlier, later in pairwise(ordered)
        if rows[later].patient == rows[earlier].patient
    ]


def in_parallel(function: Callable[[Input], Output], inputs: Sequence[Input], task: str) -> list[Output]:
    """Map `function` over `inputs` on all cores, with a progress bar labelled `task`."""

    def crashed(failed_input: Input) -> Output:
        raise TrueLeadError(
            f"{task} failed on {getattr(failed_input, 'path', 'one input')}; the cause is printed above."
        )

    return list(tqdm(run_all(function, inputs, crashed), task, len(inputs), disable=None))


@dataclass(frozen=True, eq=False)
class Sample:
    """What fitting needs from one recording that has no faulty lead."""

    row: Row
    beat: Floats  # 8 leads
    background: Floats
    waves: Waves
    interval: float | None
    quarters: Floats  # the median beat of each quarter of the recording, as a printout's columns have them

    @property
    def twelve_leads(self) -> Floats:
        return ALL_FROM_INDEPENDENT @ self.beat


def _load_sample(row: Row) -> Sample | None:
    try:
        features = extract_features(read(row.path))
    except TrueLeadError as error:
        print(f"Skipped: {error}", file=sys.stderr)
        return None
    if features is None or features.faults:
        return None
    beat = features.independent.astype(np.float32)
    return Sample(
        row, beat, features.background, features.waves, features.rhythm.interval, _quarter_beats(features)
    )


def _quarter_beats(features: Features) -> Floats:
    """Return the median beat of each quarter of the recording, as (4, 8, samples)."""
    rhythm = features.rhythm
    quarter = np.minimum(4 * rhythm.times[rhythm.averaged] // features.recording.duration, 3)
    groups = (rhythm.windows[quarter == index] if index in quarter else rhythm.windows for index in range(4))
    beats = (replace(rhythm.median, leads=twelve_leads(quantiles.median(group, axis=0))) for group in groups)
    return np.array([beat.levelled()[INDEPENDENT_ROWS] for beat in beats], np.float16)


def training_samples(index: Path) -> list[Sample]:
    """Load the usable `train` rows. No other row is ever fitted on."""
    rows = [row for row in read_index(index, "train") if not row.is_for_quality]
    return [sample for sample in in_parallel(_load_sample, rows, "Reading") if sample]

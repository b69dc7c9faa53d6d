"""Exporting every applied correction of a worklist."""

from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path

from truelead.batch.csv_export import Entry
from truelead.batch.series import Plan
from truelead.batch.series_weighing import Read, analyse_plan, score_members
from truelead.detection.engine import score_all
from truelead.detection.result import Sensitivity
from truelead.ecg.errors import TrueLeadError, WriteError
from truelead.ecg.marks import QtcFormula
from truelead.ecg.recording import Recording
from truelead.ecg.source import Source
from truelead.export.files import export
from truelead.render.sheet import PageStyle
from truelead.report.analysis import Analysis, analyse
from truelead.report.export_annotation import as_decided
from truelead.report.report import Report
from truelead.storage.decision_keys import decision_key


def export_corrections(
    accepted: Sequence[Entry],
    folder: Path,
    suffix: str,
    read: Read,
    sensitivity: Sensitivity = "normal",
    qtc_formula: QtcFormula = "bazett",
    plans: Mapping[Source, Plan] | None = None,
) -> tuple[list[Path], list[str]]:
    """Write each correction under an unused name. Return the files written and the problems.

    An ECG with one of `plans` is weighed with its patient's others, as it was in the window.
    """
    written: list[Path] = []
    problems: list[str] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise WriteError(f"The folder {folder} could not be created: {error.strerror}.") from error
    for result, decision in accepted:
        try:
            recording = read(result.source)
            if decision_key(recording) != result.key:
                raise TrueLeadError(f"{result.path.name}: the file has changed since it was reviewed.")
            if not result.summarise(decision).accepted.moved:
                cause = (
                    "the file is now read differently" if decision.misread else "the correction was withdrawn"
                )
                raise TrueLeadError(f"{result.source.name}: {cause}; review the ECG again.")
            names = (f"{result.path.stem}-corrected{f'-{n}' if n > 1 else ''}{suffix}" for n in count(1))
            target = next(folder / name for name in names if not (folder / name).exists())
            analysis = _analyse(recording, (plans or {}).get(result.source), read, sensitivity)
            report = Report(analysis, decision, qtc_formula=qtc_formula)
            if remark := export(as_decided(report), target, PageStyle()):
                problems.append(f"{target.name}: {remark}")
            written.append(target)
        except TrueLeadError as error:
            problems.append(str(error))
    return written, problems


def _analyse(recording: Recording, plan: Plan | None, read: Read, sensitivity: Sensitivity) -> Analysis:
    if plan is None:
        return analyse(recording, sensitivity=sensitivity)
    known = score_members([peer.member for peer in plan.peers], read)
    return analyse_plan(plan, score_all([recording])[0], known, sensitivity)

"""The worklist as CSV, with its counts for audits."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from truelead.batch.scan_result import ScanResult
from truelead.ecg.decision import Decision
from truelead.ecg.patterns import NONE
from truelead.ecg.review import Review
from truelead.messages.captions import review_lines
from truelead.report import wording
from truelead.runtime.atomic_write import save

Entry = tuple[ScanResult, Decision]

_COLUMNS = (
    "file",
    "verdict",
    "placement",
    "probability",
    "summary",
    "patient_id",
    "patient_name",
    "recorded",
    "device",
)
_DECISION_COLUMNS = ("decision", "corrected_for", "note", "decided_by", "decided_at")
_IMPACT_COLUMNS = ("matters", "reading", "displaced_electrodes")
_SERIES_COLUMNS = ("weighed_with", "repeat")


def counts_path(list_path: Path) -> Path:
    return list_path.with_name(f"{list_path.stem}-counts.csv")


def write_list(entries: Sequence[Entry], path: Path, *, decisions: bool, overwrite: bool) -> None:
    """Write the CSV. With `decisions`, add their columns and write the counts in a second file."""
    has_series = any(result.series for result, _ in entries)
    rows: list[Sequence[object]] = [
        (
            *_COLUMNS,
            *(_DECISION_COLUMNS if decisions else ()),
            "record",
            *_IMPACT_COLUMNS,
            *(("interpretation",) if decisions else ()),
            *(_SERIES_COLUMNS if has_series else ()),
        )
    ]
    entries = [(result, result.summarise(saved).decision) for result, saved in entries]
    for result, decision in entries:
        summary = result.summarise(decision)
        placement = summary.reversal if summary.reversal.moved else result.placement
        is_own = result.probability is not None and summary.reversal in (NONE, summary.suspect)
        probability = round(result.probability or 0, 4) if is_own else ""
        outcome = (result.path, summary.verdict, placement, probability, wording.summary_text(summary))
        details = (result.patient_id, result.patient_name, result.recorded_at or "", result.device)
        corrected_for = summary.accepted if summary.accepted.moved else ""
        decided = (
            summary.status,
            corrected_for,
            f"{decision.note} ({decision.note_by})" if decision.note_author else decision.note,
            decision.signer or decision.who,
            decision.time,
        )
        impact = result.impact_of(summary)
        impact_cells = (impact.matters, impact.text, "yes" if result.displaced else "")
        written = " ".join(review_lines(Review(interpretations=decision.review.written)))
        series = ("; ".join(result.series.weighed), result.series.repeat) if result.series else ("", "")
        rows.append(
            (
                *outcome,
                *details,
                *(decided if decisions else ()),
                result.source.record or "",
                *impact_cells,
                *((written,) if decisions else ()),
                *(series if has_series else ()),
            )
        )
    files = {counts_path(path): _csv(_counts(entries))} if decisions else {}
    files[path] = _csv(rows)
    save(files, sources=[result.path for result, _ in entries], overwrite=overwrite)


def _counts(entries: Sequence[Entry]) -> list[Sequence[object]]:
    """Return the ECGs analysed, reversals suspected and corrections applied, by pattern and by device."""
    analysed = [(result, decision) for result, decision in entries if result.verdict != "error"]
    suspected = [
        (result, decision)
        for result, decision in analysed
        if result.verdict == "reversal" and not result.summarise(decision).is_low_suspicion
    ]
    accepted = [(result, decision) for result, decision in analysed if decision.status == "corrected"]
    by_pattern = Counter(
        str(decision.placement) if decision.placement.moved else result.placement
        for result, decision in suspected
    )
    accepted_by_pattern = Counter(str(decision.placement) for _, decision in accepted)
    devices = [
        Counter(result.device or "unknown" for result, _ in group)
        for group in (analysed, suspected, accepted)
    ]
    return [
        ("group", "name", "ecgs", "suspected", "corrected"),
        *(
            ("pattern", name, len(analysed), by_pattern[name], accepted_by_pattern[name])
            for name, _ in (by_pattern + accepted_by_pattern).most_common()
        ),
        *(("device", name, *(counts[name] for counts in devices)) for name in sorted(devices[0])),
    ]


def _csv(rows: Iterable[Sequence[object]]) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC).writerows(
        [_as_text(cell) for cell in row] for row in rows
    )
    return buffer.getvalue().encode("utf-8-sig", errors="replace")


def _as_text(cell: object) -> object:
    """Return the cell with an apostrophe wherever a spreadsheet could take text for a formula."""
    if isinstance(cell, int | float):
        return cell
    return re.sub(r'(^|[;\t\r\n])(?=[\s"]*[=+\-@])', r"\1'", str(cell))

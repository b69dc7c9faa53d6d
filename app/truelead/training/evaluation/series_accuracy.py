"""What becomes of real alarms once the patient's other ECGs are weighed in."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from truelead.detection.engine import score_all
from truelead.detection.serial_comparison import OtherEcg
from truelead.report.analysis import Analysis, analyse_scored
from truelead.training.corpus import Row
from truelead.training.evaluation.alarm_follow_up import MAX_CONFIRMED_RATIO, difference_left
from truelead.training.evaluation.markdown import table
from truelead.training.evaluation.trials import read_dated


@dataclass(frozen=True)
class Outcome:
    """One verdict on an unmodified ECG."""

    verdict: str
    strength: str | None
    stated: float

    @classmethod
    def of(cls, analysis: Analysis) -> "Outcome":
        candidate = analysis.candidate
        return cls(analysis.verdict, analysis.strength, candidate.screening_probability if candidate else 0.0)


@dataclass(frozen=True)
class FollowUp:
    """An ECG alone, with the patient's nearest other ECG, and with all of them."""

    row: Row
    alone: Outcome
    with_one: Outcome
    with_all: Outcome
    is_supported: bool | None  # the alarm with one other ECG, by the rest; None if there is no third


def follow_up(rows: Sequence[Row]) -> list[FollowUp]:
    """Weigh each of a patient's ECGs with the others."""
    series = list(map(OtherEcg, score_all(list(map(read_dated, rows)))))
    results = []
    for row, own in zip(rows, series, strict=True):
        by_gap = sorted(zip(rows, series, strict=True), key=lambda pair: abs(row.days_to(pair[0]) or 0))
        others = [other for _, other in by_gap if other is not own]
        alone, with_one, with_all = (
            analyse_scored(own.scored, chosen, "normal") for chosen in ((), others[:1], others)
        )
        left = [
            difference_left(own.scored.features, other.scored.features, with_one.suspect)
            for other in others[1:]
            if with_one.verdict == "reversal" and own.scored.features and other.scored.features
        ]
        is_supported = bool(np.median(left) < MAX_CONFIRMED_RATIO) if left else None
        results.append(
            FollowUp(row, Outcome.of(alone), Outcome.of(with_one), Outcome.of(with_all), is_supported)
        )
    return results


def sections(results: Sequence[FollowUp]) -> list[str]:
    def counts(name: str, split: str, outcome: Callable[[FollowUp], Outcome]) -> list[object]:
        own = [result for result in results if result.row.split == split]
        alarms = [outcome(result) for result in own if result.alone.verdict == "reversal"]
        sure = sum(alarm.strength == "sure" for alarm in alarms)
        cleared = sum(alarm.verdict == "no-reversal" for alarm in alarms)
        new = sum(outcome(result).verdict == "reversal" != result.alone.verdict for result in own)
        return [
            f"`{split}`, {name}",
            f"{len(own):,}",
            len(alarms),
            sure,
            cleared,
            len(alarms) - sure - cleared,
            new,
        ]

    def honesty(strength: str) -> list[object]:
        checked = [
            result
            for result in results
            if result.with_one.strength == strength and result.is_supported is not None
        ]
        stated = f"{100 * np.mean([result.with_one.stated for result in checked]):.0f}" if checked else "–"
        return [f"`{strength}`", len(checked), stated, sum(bool(result.is_supported) for result in checked)]

    ways: dict[str, Callable[[FollowUp], Outcome]] = {
        "alone": lambda result: result.alone,
        "with the nearest ECG": lambda result: result.with_one,
        "with all": lambda result: result.with_all,
    }
    return [
        "## Real alarms with the patient's other ECGs, model-labelled",
        "Every unmodified ECG of a patient with several was analysed alone, with the one nearest in time, "
        "and with all. The alarms are those raised alone. A new alarm is one that only the other ECGs raise, "
        "and may be a real reversal. The comparison was fitted on the `train` rows.",
        table(
            ["Rows", "ECGs", "Alarms", "`sure`", "Cleared", "Still in doubt", "New alarms"],
            [counts(name, split, way) for split in ("test", "train") for name, way in ways.items()],
        ),
        "Where a patient has a third ECG, which the verdict did not see, the rule above checks each alarm "
        "that stands with the nearest ECG. Both splits are counted.",
        table(
            ["Strength", "Alarms", "Mean stated, %", "Supported by the third ECG"],
            map(honesty, ("sure", "probably", "possibly")),
        ),
    ]

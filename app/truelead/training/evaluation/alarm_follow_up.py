"""Check the stated probability of each real alarm against the patient's other ECGs, without a network."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from truelead.detection import beat_matching, electrode_gnn
from truelead.detection.result import Strength
from truelead.ecg.leads import INDEPENDENT_ROWS, NINE_FROM_INDEPENDENT
from truelead.ecg.placement import Placement
from truelead.report.analysis import Analysis
from truelead.signal.features import Features
from truelead.training.corpus import Row
from truelead.training.evaluation.markdown import table, with_interval

MAX_CONFIRMED_RATIO = 0.75  # the largest remaining fraction of the difference that confirms an alarm


@dataclass(frozen=True)
class Check:
    """One ECG's most likely reversal, tested against the patient's other ECGs."""

    row: Row
    strength: Strength | None  # None for a passed ECG, tested with its most likely reversal
    stated: float
    left: float  # the difference from the other ECGs if that reversal is allowed for, over that as recorded


def difference_left(features: Features, other: Features, reversal: Placement) -> float:
    """Return the difference between two ECGs with the reversal allowed for, relative to that without it.

    It is taken in the leads that the reversal changes, as a geometric mean over P, QRS and T.
    """
    reversed_leads = NINE_FROM_INDEPENDENT @ reversal.forward[INDEPENDENT_ROWS]  # (9, 8)
    changed = np.abs(reversed_leads - NINE_FROM_INDEPENDENT).max(axis=1) > 0.01
    ratios = []
    for current, earlier in beat_matching.paired_waves(
        features.independent, beat_matching.align_to(other.independent, features.independent)
    ):
        recorded = NINE_FROM_INDEPENDENT[changed] @ current
        with_reversal, without = (
            ((recorded - expected) ** 2).sum() / ((recorded**2 + expected**2).sum() + 1e-12) + 1e-9
            for expected in (reversed_leads[changed] @ earlier, NINE_FROM_INDEPENDENT[changed] @ earlier)
        )
        ratios.append(with_reversal / without)
    return float(np.exp(np.log(ratios).mean()))


def check(row: Row, analysis: Analysis, others: Sequence[Features]) -> Check | None:
    """Check an alarm or a passed ECG, by the median over the patient's other usable ECGs."""
    reversal = next((candidate for candidate in analysis.candidates if candidate.placement.moved), None)
    features = analysis.observation
    if not (analysis.placement and reversal and features and others) or features.faults:
        return None
    left = np.median([difference_left(features, other, reversal.placement) for other in others])
    return Check(row, analysis.strength, reversal.screening_probability, float(left))


def _table_row(name: str, checks: Sequence[Check]) -> list[str]:
    return [
        name,
        f"{len(checks):,}",
        f"{100 * np.mean([check.stated for check in checks]):.1f}" if checks else "–",
        with_interval(check.left < MAX_CONFIRMED_RATIO for check in checks),
        f"{sum(check.left < 1 for check in checks):,}",
        f"{sum(check.left > 1 / MAX_CONFIRMED_RATIO for check in checks):,}",
    ]


def sections(checks: Sequence[Check]) -> list[str]:
    members = electrode_gnn.shipped().members
    alarms = [check for check in checks if check.strength]
    new = [alarm for alarm in alarms if not alarm.row.is_held_out(members)]
    lines = {
        "Alarms outside the calibration rows": new,
        **{f"– `{word}`": [alarm for alarm in new if alarm.strength == word] for word in get_args(Strength)},
        "– `test` rows, never trained on": [alarm for alarm in new if alarm.row.split == "test"],
        "– `train` rows, trained on": [alarm for alarm in new if alarm.row.split == "train"],
        "Alarms in the calibration rows": [alarm for alarm in alarms if alarm.row.is_held_out(members)],
        "Control: passed, tested with their most likely reversal": [
            check for check in checks if not check.strength
        ],
    }
    return [
        "## Stated probability against serial ECGs, model-labelled",
        "Each unmodified ECG of a patient with serial ECGs was analysed without a prior. An alarm is "
        "supported if allowing for its reversal brings the affected leads closer to the other ECGs: their "
        "normalised squared difference, as a geometric mean over P, QRS and T, falls by over a quarter. It "
        "is clearly further if the difference rises as much. The rule uses no network, and no person has "
        "checked it. It misses a reversal between leads that look alike, and a displaced electrode could "
        "satisfy it too.",
        "The first row checks `screening_probability`. The networks were trained on `train` rows as if these "
        "were correctly placed. The calibration rows are the `train` rows that one site network and one "
        "waveform network never saw; the other members were trained on them. Intervals are 95% Wilson.",
        table(
            ["ECGs", "Count", "Mean stated, %", "Supported, %", "Closer", "Clearly further"],
            (_table_row(name, group) for name, group in lines.items()),
        ),
    ]

"""Find real reversals by comparing a patient's ECGs with each other. The labelling uses no network."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from truelead.detection import beat_matching
from truelead.ecg.leads import INDEPENDENT_ROWS
from truelead.ecg.patterns import CHEST_SWAPS, LIMB_SWAPS, NONE, THREE_ROTATED
from truelead.ecg.placement import Placement
from truelead.report.analysis import analyse_together
from truelead.signal.features import Features
from truelead.training.corpus import Row, serial_pairs
from truelead.training.evaluation.alarm_follow_up import Check, check
from truelead.training.evaluation.markdown import table, with_interval
from truelead.training.evaluation.trials import read_row

_TRIED = (NONE, *LIMB_SWAPS, *CHEST_SWAPS, *THREE_ROTATED)
_MATRICES = np.array([placement.forward[INDEPENDENT_ROWS] for placement in _TRIED], np.float32)
_CHANGED = np.array([3 if placement in LIMB_SWAPS else len(placement.moved) or 1 for placement in _TRIED])
# Mean falls in the log of the unexplained share, in each lead that is changed.
_FAR_BETTER = np.log(2.5)
_BETTER = np.log(1.2)


@dataclass(frozen=True)
class Pair:
    """Two consecutive ECGs of one patient, the later first, with the rule's label and the verdicts."""

    rows: tuple[Row, Row]
    label: Placement  # what takes the earlier ECG to the later; `none` confirms the placement of both
    answers: tuple[Placement | None, ...]  # on each ECG alone


def label_of(later: Features, earlier: Features) -> Placement | None:
    """Return the placement that relates two ECGs, if one is clearly best in P, QRS and T alike."""
    mismatches = beat_matching.lead_mismatches(
        later.independent, beat_matching.align_to(earlier.independent, later.independent), _MATRICES
    )
    by_wave = (mismatches[0] - mismatches).sum(axis=2) / _CHANGED[:, None]
    gains = by_wave.mean(axis=1)
    best = 1 + int(np.argmax((gains * _CHANGED)[1:]))
    if gains[best] > _FAR_BETTER and by_wave[best].min() > 0:
        return _TRIED[best]
    return NONE if gains[1:].max() < -_BETTER else None


def evaluate_patient(rows: Sequence[Row]) -> tuple[list[Pair], list[Check]]:
    """Analyse each of a patient's ECGs once, without a prior.

    Return the labelled pairs and the alarm checks.
    """
    analyses = analyse_together(list(map(read_row, rows)), (), "normal")
    all_features = enumerate(analysis.observation for analysis in analyses)
    usable = {number: features for number, features in all_features if features and not features.faults}
    pairs = [
        Pair((rows[later], rows[earlier]), label, (analyses[later].placement, analyses[earlier].placement))
        for later, earlier in serial_pairs(rows)
        if later in usable and earlier in usable and (label := label_of(usable[later], usable[earlier]))
    ]
    checks = (
        check(
            rows[number],
            analyses[number],
            [features for other, features in usable.items() if other != number],
        )
        for number in usable
    )
    return pairs, list(filter(None, checks))


def sections(pairs: Sequence[Pair], compared: int) -> list[str]:
    def row(split: str, name: str) -> list[str]:
        split_pairs = [pair for pair in pairs if pair.rows[0].split == split]
        reversals = [pair for pair in split_pairs if pair.label != NONE]
        named = sum(
            pair.answers[0] == pair.label or pair.answers[1] == pair.label.inverse() for pair in reversals
        )
        other = sum(any(answer and answer != NONE for answer in pair.answers) for pair in reversals) - named
        confirmed = {
            ecg_row: placement
            for pair in split_pairs
            if pair.label == NONE
            for ecg_row, placement in zip(pair.rows, pair.answers, strict=True)
        }
        alarms = with_interval((placement not in (None, NONE) for placement in confirmed.values()), 2)
        return [name, f"{named} of {len(reversals)}", str(other), f"{len(confirmed):,}", alarms]

    kinds = Counter(str(pair.label) for pair in pairs if pair.label != NONE)
    return [
        "## Real reversals, model-labelled",
        f"Among {compared:,} pairs of consecutive ECGs of one patient, a fixed rule looked for those that "
        "agree far better once a reversal is applied to one: in the leads concerned, the unexplained share "
        "falls 2.5-fold, and P, QRS and T all improve. Pairs that every reversal makes worse confirm the "
        "placement of both. No person has checked these labels, and the rule finds only obvious reversals. "
        "It cannot tell which ECG of a pair has the reversal, so a hit is the reversal being identified in "
        "either, each analysed without a prior.",
        "Found: " + (", ".join(f"{count} `{name}`" for name, count in kinds.most_common()) or "none") + ".",
        table(
            [
                "Rows",
                "Real reversals identified",
                "Misidentified",
                "Confirmed ECGs",
                "False alarms on those, %",
            ],
            [
                row("test", "`test`, never trained on"),
                row("train", "`train`, trained on as if correctly placed"),
            ],
        ),
    ]

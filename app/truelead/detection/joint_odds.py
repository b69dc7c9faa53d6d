"""What a patient's other ECGs say about the placement of this one.

Either ECG of a pair may be reversed, so each likely placement of this one is tried against each likely
placement of the other. Their fit says by which reversal the two differ, and the other's own odds then say
which of them has it.

Agreement is weaker evidence. The networks misjudge a patient's unusual shapes at every visit, so their
opinion of the other ECG is not counted again. Only the rarity of the same error twice counts, and within one
sitting that is no rarity at all.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from truelead.detection import beat_matching, calibration
from truelead.detection.result import probabilities
from truelead.ecg.arrays import Floats
from truelead.ecg.leads import INDEPENDENT_ROWS
from truelead.ecg.patterns import NONE
from truelead.ecg.placement import Placement

# The assumed probability that an error recurs, a day and a month later: a ward keeps its cart and its staff.
# Real reversals are too few to fit it.
_RECURRENCE_DAYS = (1, 30)
_RECURRENCE = (0.2, 0.03)
_DOCTOR_ERRS = 0.002
_MAX_PLACEMENTS = 5  # of the other ECG


@dataclass(frozen=True, eq=False)
class PairOdds:
    """The joint evidence of two ECGs. Rows are placements of the other, and columns of this one."""

    own: list[Placement]
    others: list[Placement]
    fits: Floats  # log odds from the shapes alone, against the two ECGs being wired alike
    terms: Floats  # the same with the other's probabilities, and without the pairs that are wired alike
    gains: Floats  # as Weighed.shifted takes them

    def other_given(self, placement: Placement) -> Placement | None:
        """Return the other's most likely placement if this ECG has `placement`; None if they look alike."""
        column = self._column(placement)
        row = int(np.argmax(self.terms[:, column]))
        # Against `none` in both, a reversal of the other must also overcome its own rarity.
        margin = self.fits[row, column] if column else self.terms[row, column]
        return self.others[row] if margin > 0 else None

    def support_for(self, placement: Placement) -> float:
        """Return the log odds by which the shapes favour `placement` here over the two being wired alike."""
        column = self._column(placement)
        return float(self.fits[np.argmax(self.terms[:, column]), column])

    def _column(self, placement: Placement) -> int:
        return self.own.index(placement) if placement in self.own else 0


def placement_probabilities(
    contenders: dict[Placement, float], confirmed: Placement | None
) -> dict[Placement, float]:
    """Return the likely placements of the other ECG that lose no lead, `none` first.

    A placement that a doctor has `confirmed` is nearly certain, whatever the networks say.
    """
    chances = probabilities(np.array(list(contenders.values())), calibration.screening_prevalence())
    usable = [pair for pair in zip(contenders, chances.tolist(), strict=True) if pair[0].recoverable]
    likely = dict(usable[:_MAX_PLACEMENTS])
    if confirmed is None:
        return likely
    doubted = {placement: _DOCTOR_ERRS * chance for placement, chance in likely.items()}
    return doubted | {confirmed: 1 - _DOCTOR_ERRS}


def compare_pair(
    beat: Floats,
    own: Sequence[Placement],
    other_beat: Floats,
    others: dict[Placement, float],
    days: float | None,
    *,
    is_one_sitting: bool,
    confirmed: Placement | None = None,
) -> PairOdds:
    """Compare two aligned beats (8, samples) under this ECG's contenders and the other's placements."""
    forward = np.array([placement.forward[INDEPENDENT_ROWS] for placement in own], np.float32)
    backward = np.array([placement.backward[INDEPENDENT_ROWS] for placement in others], np.float32)
    mismatches = beat_matching.mismatches(beat, other_beat, (forward @ backward[:, None]).reshape(-1, 8, 8))
    raw = np.append(-np.tensordot(mismatches, calibration.mismatch_weights()), calibration.poor_fit())
    # An ECG can change between visits as if it had been reversed, so no misfit is conclusive.
    limit = calibration.max_serial_shift()
    bounded = limit * np.tanh(calibration.gap_factor(days) * (raw - raw[:-1].max()).clip(max=0) / limit)
    bounded -= bounded[0]
    fits = bounded[:-1].reshape(len(others), len(own))
    is_alike = np.array([[theirs == ours for ours in own] for theirs in others])
    terms = np.where(is_alike, -np.inf, fits + np.log(np.array(list(others.values())) + 1e-300)[:, None])
    alike = np.full(len(own) + 1, 0.0 if is_one_sitting else _log_recurrence(days or 0))
    alike[0] = 0.0
    if confirmed and confirmed != NONE and confirmed in own:  # looking like a known reversal is evidence
        alike[own.index(confirmed)] = 0.0
        alike[0] = np.log(others[NONE] + _DOCTOR_ERRS)
    totals = np.maximum(np.append(np.logaddexp.reduce(terms), bounded[-1]), alike)
    return PairOdds(list(own), list(others), fits, terms, totals - totals[0])


def _log_recurrence(days: float) -> float:
    return float(np.interp(np.log1p(days), np.log1p(_RECURRENCE_DAYS), np.log(_RECURRENCE)))


def combine(sittings: Sequence[Sequence[Floats]]) -> Floats:
    """Return one set of gains from those of several ECGs, grouped by sitting.

    A sitting counts once, by its most telling ECG. The comparisons all share this ECG's own oddities, so
    sittings add as a signed root sum of squares: four that agree say twice as much as one.
    """
    squares = np.zeros(len(sittings[0][0]))
    for sitting in map(np.array, sittings):
        strongest = np.take_along_axis(sitting, np.abs(sitting).argmax(axis=0)[None], axis=0)[0]
        squares += strongest * np.abs(strongest)
    gains: Floats = np.sign(squares) * np.sqrt(np.abs(squares))
    return gains

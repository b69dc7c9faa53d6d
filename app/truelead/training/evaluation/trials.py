"""Run the product on test recordings, unmodified and with simulated reversals."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from truelead.detection.engine import Scored, features_for_detection, score_all, weigh
from truelead.detection.result import SENSITIVITIES, Detection
from truelead.ecg.decision import Decision
from truelead.ecg.errors import TrueLeadError
from truelead.ecg.patterns import ADJACENT_CHEST, LIMB_SWAPS, NONE, PATTERNS
from truelead.ecg.placement import Placement
from truelead.ecg.recording import Recording
from truelead.evidence.heden1995 import HIDDEN_UNITS
from truelead.evidence.predicted_lead_signs import compare_with_prediction
from truelead.formats.loader import read
from truelead.report.analysis import Analysis, analyse, analyse_scored, score_others
from truelead.training.corpus import Row
from truelead.training.disturbances import DISTURBANCES, simulate_reversal

DOUBLES = tuple(limb.then(chest) for limb, chest in product(LIMB_SWAPS, ADJACENT_CHEST))
_DOUBLES_PER_RECORD = 3
_DISTURBED_ONE_IN = 5


@dataclass(frozen=True)
class Answer:
    verdict: str
    suspect: str


@dataclass(frozen=True)
class Trial:
    """The product's results for one recording with a known placement."""

    row: Row
    truth: str
    answers: dict[str, Answer]  # by sensitivity, or by disturbance, or with and without a prior
    top: tuple[str, float] | None = None  # the first candidate and its probability
    facts: dict[str, str | float | bool | None] = field(default_factory=dict)

    def is_right(self, condition: str = "normal") -> bool:
        answer = self.answers[condition]
        return answer == Answer("no-reversal" if self.truth == "none" else "reversal", self.truth)


def random_for(row: Row, seed: int) -> np.random.Generator:
    """Return a generator seeded by the row, so that results do not depend on the order of the rows."""
    return np.random.default_rng([seed, zlib.crc32(f"{row.dataset}/{row.path.name}".encode())])


def _answer(detection: Detection) -> Answer:
    return Answer(detection.verdict, str(detection.suspect))


def read_row(row: Row) -> Recording:
    """Read a row's recording. An unreadable one becomes a flat line, so that no test record is dropped."""
    try:
        return read(row.path)
    except TrueLeadError:
        return Recording(np.zeros((12, 1000)), 100)


def read_with_patient(row: Row) -> Recording:
    """Read a row's recording with the index's age and sex, which the limits for findings depend on."""
    recording = read_row(row)
    age = recording.patient.age if row.age is None else row.age
    return replace(
        recording, patient=replace(recording.patient, age=age, sex=row.sex or recording.patient.sex)
    )


def reversal_trials(row: Row, seed: int, patterns: Sequence[Placement] = PATTERNS) -> list[Trial]:
    """Return trials of the row unmodified, with each pattern, and with a few limb and chest combinations."""
    recording = read_row(row)
    random = random_for(row, seed)
    doubles = [DOUBLES[number] for number in random.choice(len(DOUBLES), _DOUBLES_PER_RECORD, replace=False)]
    placements = (NONE,) if row.is_for_quality else (NONE, *patterns, *doubles)
    return [
        _trial(row, placement, simulate_reversal(recording, placement, random)) for placement in placements
    ]


def _trial(row: Row, truth: Placement, recording: Recording) -> Trial:
    """Run the steps of `analyse` separately, so that all sensitivities share one pass of the networks."""
    features = features_for_detection(recording)
    if features is None or not features.is_readable:
        return Trial(
            row,
            str(truth),
            dict.fromkeys(SENSITIVITIES, Answer("unreadable", "none")),
            None,
            {"faulty": True},
        )
    weighed = weigh(features)
    detections = {sensitivity: weighed.finding(sensitivity) for sensitivity in SENSITIVITIES}
    analysis = Analysis(recording, features, detections["normal"])
    facts: dict[str, str | float | bool | None] = {
        "rules": str(analysis.named_by_rules),
        "faulty": bool(analysis.bad_leads),
        "strength": analysis.strength,
    }
    if truth == NONE or truth in LIMB_SWAPS:
        facts["v6c"] = str(analysis.projection.best) if analysis.projection else None
    if truth == NONE and analysis.expected:
        facts["expected"] = analysis.expected.sign.supports
    elif truth in PATTERNS and truth.recoverable and (expected := compare_with_prediction(features, truth)):
        facts |= {"expected": expected.sign.supports, "names_a_wave": bool(expected.sign.leads)}
    if truth == NONE or truth in HIDDEN_UNITS:
        facts |= {str(opinion.placement): opinion.score for opinion in analysis.second_opinions}
    if truth == NONE:
        facts |= {"p_wave": features.waves.p is not None, "caution": analysis.displacement.caution}
    top = next(((str(candidate.placement), candidate.probability) for candidate in analysis.candidates), None)
    return Trial(
        row, str(truth), {name: _answer(detection) for name, detection in detections.items()}, top, facts
    )


def disturbed_trials(row: Row, seed: int) -> list[Trial]:
    """Return trials of one record in five under each disturbance, unmodified and with one pattern."""
    random = random_for(row, seed)
    if row.is_for_quality or random.integers(_DISTURBED_ONE_IN):
        return []
    recording = read_row(row)
    trials = []
    for truth in (NONE, PATTERNS[random.integers(len(PATTERNS))]):
        misplaced = simulate_reversal(recording, truth, random)
        answers = {
            name: _answer(analyse(disturb(misplaced, random)).finding)
            for name, disturb in DISTURBANCES.items()
        }
        trials.append(Trial(row, str(truth), answers))
    return trials


def read_dated(row: Row) -> Recording:
    """Read a row's recording with the index's date, which the weight of a comparison depends on."""
    recording = read_row(row)
    return replace(recording, recorded_at=row.recorded_at or recording.recorded_at)


def prior_trials(rows: tuple[Row, Row, Row | None], seed: int) -> list[Trial]:
    """Return trials of the later ECG, unmodified and with each pattern, against the earlier one.

    The unmodified ECG is also compared with a limb-reversed prior, and with the third row, another patient's.
    Each limb or adjacent chest reversal is also applied to both ECGs, as recorded and as if in one sitting.
    """
    current, earlier = read_dated(rows[0]), read_dated(rows[1])
    others = score_others([(earlier, Decision())])
    random = random_for(rows[0], seed)
    trials = []
    for truth in (NONE, *PATTERNS):
        (scored,) = score_all([simulate_reversal(current, truth, random)])
        analysis = analyse_scored(scored, others, "normal")
        answers = {
            "alone": _answer(analyse_scored(scored, (), "normal").finding),
            "prior": _answer(analysis.finding),
        }
        facts: dict[str, str | float | bool | None] = {"caution": analysis.displacement.caution}
        facts["rms"] = next((str(match.placement) for match in analysis.prior_matches), None)
        facts["set aside"] = bool(analysis.prior and analysis.prior.other_identity)
        if truth == NONE and rows[2]:
            stranger = replace(read_row(rows[2]), patient=current.patient)  # so that only the signal tells
            compared = _with_other(scored, stranger).prior
            facts["stranger set aside"] = bool(compared and compared.other_identity)
        if truth == NONE:
            reversal = LIMB_SWAPS[random.integers(len(LIMB_SWAPS))]
            misled = _with_other(scored, reversal.simulate(earlier))
            answers["reversed prior"] = _answer(misled.finding)
            facts["prior blamed"] = bool(misled.prior and misled.prior.placement == reversal)
        if truth in (*LIMB_SWAPS, *ADJACENT_CHEST):
            twin = truth.simulate(earlier)
            answers["shared"] = _answer(_with_other(scored, twin).finding)
            answers["one sitting"] = _answer(
                _with_other(scored, replace(twin, recorded_at=current.recorded_at)).finding
            )
        trials.append(Trial(rows[0], str(truth), answers, None, facts))
    return trials


def _with_other(scored: Scored, other: Recording) -> Analysis:
    return analyse_scored(scored, score_others([(other, Decision())]), "normal")

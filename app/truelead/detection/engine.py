"""Scoring ECGs with the verdict engine that the models in use need."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, Self

from truelead.detection.result import Detection, Sensitivity
from truelead.detection.verdict import VerdictEngine
from truelead.ecg.arrays import Floats
from truelead.ecg.placement import Placement
from truelead.ecg.recording import Recording
from truelead.runtime import model_files
from truelead.signal.features import Features, extract_features


class Weighed(Protocol):
    """The posterior odds of one ECG's placements, in either engine."""

    def finding(self, sensitivity: Sensitivity) -> Detection: ...

    def contenders(self) -> dict[Placement, float]:
        """Return the log odds of `none` and then of the most likely reversals, at even odds."""

    def shifted(self, gains: Floats) -> Self:
        """Add log odds: one value for each of the contenders, and a last for a change that is no reversal."""


@dataclass(frozen=True, eq=False)
class Scored:
    """One ECG as the networks see it, before it is compared with any other."""

    recording: Recording
    features: Features | None  # None if there is no beat
    posterior: Weighed | None  # None if the signal is too poor, or its digitizing doubtful


def score_all(recordings: Sequence[Recording]) -> list[Scored]:
    """Score several recordings in one pass of the networks, which is faster than one at a time."""
    all_features = list(map(features_for_detection, recordings))
    usable = [
        features
        for features in all_features
        if features and features.is_readable and not features.recording.doubts
    ]
    posteriors = dict(zip(usable, weigh_all(usable), strict=True))
    return [
        Scored(recording, features, posteriors.get(features) if features else None)
        for recording, features in zip(recordings, all_features, strict=True)
    ]


def uses_legacy_models() -> bool:
    return "blends" not in model_files.load("calibration")


def features_for_detection(recording: Recording) -> Features | None:
    features = extract_features(recording)
    if features and uses_legacy_models():
        from truelead.detection import legacy

        return legacy.with_floating_leads(features)
    return features


def weigh(features: Features) -> Weighed:
    return weigh_all([features])[0]


def weigh_all(all_features: Sequence[Features]) -> Sequence[Weighed]:
    if uses_legacy_models():
        from truelead.detection import legacy

        return list(map(legacy.PatternScores.of, all_features))
    return VerdictEngine.of_all(all_features)

"""A recording as it is shown: through a correction or a simulation, and through display filters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from truelead.ecg.arrays import Floats
from truelead.ecg.leads import LEADS
from truelead.ecg.placement import Placement, transform
from truelead.ecg.recording import Recording
from truelead.ecg.segments import runs
from truelead.signal import filters, quantiles
from truelead.signal.preprocessing import RATE

_MARGIN_S = 2.0
_FIRST_S = 10.0
_MIN_PADDING_S = 0.2
_MIN_STEP_MV = 0.2
_MIN_STRIP_S = 4.0  # longer than a column of three leads
_MAX_STRIPS = 3


@dataclass(frozen=True)
class DisplayFilters:
    """Filters that affect only the display, never the stored samples."""

    baseline: bool = False
    mains: int = 0  # 50 or 60 Hz; 0 is off
    muscle: bool = False

    @property
    def names(self) -> list[str]:
        on = {
            "baseline 0.5 Hz": self.baseline,
            f"mains {self.mains} Hz": self.mains,
            "low-pass 40 Hz": self.muscle,
        }
        return [name for name, active in on.items() if active]

    def apply(self, signals: Floats, rate: float) -> Floats:
        def response(hertz: Floats) -> Floats:
            gain = filters.high_pass(hertz, 0.5) if self.baseline else np.ones_like(hertz)
            gain = gain * filters.notch(hertz, self.mains, rate) if self.mains else gain
            return gain * filters.low_pass(hertz, 44, 8) if self.muscle else gain  # 3 dB down at 40 Hz

        smooth = filters.apply_filter(filters.fill_gaps_with_baseline(signals, rate), rate, response)
        return np.where(np.isnan(signals), np.nan, smooth)


@dataclass(frozen=True, eq=False)
class Tracing:
    """A recording for display. It is processed a segment at a time, so an hour shows as quickly as 10 s."""

    recording: Recording
    matrix: Floats | None = None  # a placement's `backward` or `forward`
    filters: DisplayFilters = DisplayFilters()
    levelled: bool = False  # whether zero is already its isoelectric line

    @classmethod
    def of_beat(cls, leads: Floats) -> "Tracing":
        return cls(Recording(np.array(leads), RATE), levelled=True)

    @cached_property
    def spans(self) -> Sequence[tuple[float, float]]:
        """For each lead as it is shown, the seconds at which its signal starts and ends."""
        recording = self.recording
        if not recording.in_stretches:
            return [(0, recording.duration)] * len(LEADS)
        if self.matrix is None:
            return recording.spans
        return replace(recording, signals=transform(self.matrix, recording.signals)).spans

    @cached_property
    def separate_strip_start(self) -> float | None:
        """The second at which a printout's rhythm strips begin, if they follow its columns after a gap."""
        recording = self.recording
        if not recording.in_stretches:
            return None
        for begin, end in runs(np.count_nonzero(~np.isnan(recording.signals), axis=0) == 0) / recording.rate:
            is_long = min(begin, recording.duration - end) > _MIN_STRIP_S
            if is_long and sum(last > end for _, last in recording.spans) <= _MAX_STRIPS:
                return float(end)
        return None

    @cached_property
    def drawn_by_hand(self) -> dict[str, list[tuple[float, float]]]:
        """For each lead as it is shown, the time spans that depend on a segment drawn by hand."""
        spans: dict[str, list[tuple[float, float]]] = {}
        history = self.recording.history
        for number, step in enumerate(history):
            later = [step.placement for step in history[number:] if step.action == "corrected"]
            for lead, start, stop in step.segments:
                weights: Floats = np.eye(len(LEADS))[:, [LEADS.index(lead)]]
                for matrix in (*(Placement.parse(name).backward for name in later), self.matrix):
                    weights = weights if matrix is None else transform(matrix, weights)
                for row in np.flatnonzero(np.nan_to_num(weights)):
                    spans.setdefault(LEADS[row], []).append((start, stop))
        return {} if any(step.action == "averaged" for step in history) else spans

    @cached_property
    def reach(self) -> Floats:
        """The height of the complexes above and below the baseline in the first seconds: (12, 2) in mV."""
        signals = self.stretch(0, _FIRST_S)[1]
        signals = np.nan_to_num(signals if self.levelled else signals - quantiles.median(signals)[:, None])
        tail = 0 if self.levelled else 0.001  # a pacing spike or an artefact may cross its neighbours
        return np.column_stack([quantiles.quantile(side, 1 - tail) for side in (signals, -signals)]).clip(
            min=0
        )

    @cached_property
    def swing(self) -> Floats:
        """Each lead's largest change within a QRS's time, in mV. Unlike its range, this ignores wander."""
        step = max(1, round(self.recording.rate / 100))
        signals = self.recording.signals[:, : round(_FIRST_S * self.recording.rate) : step]
        signals = signals if self.matrix is None else transform(self.matrix, signals)
        swing: Floats = np.fmax.reduce(np.abs(signals[:, 4:] - signals[:, :-4]), axis=1, initial=0)
        return swing

    @cached_property
    def _unpadded(self) -> tuple[int, int] | None:
        """The first and last sample between zero padding, or None without it. Padding is not drawn."""
        signals = self.recording.signals
        size = round(_MIN_PADDING_S * self.recording.rate)
        if self.levelled or (signals[:, :size].any() and signals[:, -size:].any()):
            return None
        live = np.flatnonzero(signals.any(axis=0))
        # Unlike in analysis, zeros that fill most of the time or end without a step count as a baseline.
        if 2 * live.size < self.recording.length:
            return None
        has_step = (np.abs(signals[:, live[[0, -1]]]) > _MIN_STEP_MV).any()
        return (int(live[0]), int(live[-1])) if has_step else None

    def stretch(self, start: float, stop: float) -> tuple[float, Floats]:
        """Return the time of the first sample, and the 12 leads in mV from `start` to `stop` seconds."""
        rate = self.recording.rate
        margin = round(_MARGIN_S * rate) if self.filters.names else 0
        first = max(0, int(start * rate))
        last = int(stop * rate) + 1
        before = min(margin, first)
        signals = self.recording.signals[:, first - before : last + margin]
        if self._unpadded:
            lowest, highest = self._unpadded
            samples = first - before + np.arange(signals.shape[1])
            signals = np.where((lowest <= samples) & (samples <= highest), signals, np.nan)
        if self.matrix is not None:
            signals = transform(self.matrix, signals)
        if margin and signals.size:
            signals = self.filters.apply(signals, rate)
        return first / rate, signals[:, before : before + last - first]

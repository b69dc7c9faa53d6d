"""Determine a page's speed and gain by cross-checking its text, grid and calibration pulse."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from truelead.digitize.page import Answers, Grid, Page, Pulse, UnsettledError
from truelead.digitize.panels import Panel, leads_of
from truelead.ecg.leads import CHEST_LEADS

Key = TypeVar("Key")

_NUMBER = r"(?<!\d)(\d+(?:[.,]\d+)?)"
_SPEED = re.compile(rf"{_NUMBER} ?(mm|cm|毫米) ?/ ?(?:s|秒)", re.I)
_GAIN = re.compile(rf"(?:(?<![\d.,/]){_NUMBER} ?/ ?)?{_NUMBER} ?(mm|cm|毫米) ?/ ?(?:mV|毫伏)", re.I)
_USUAL_SPEED = 25.0
_USUAL_GAIN = 10.0
_PULSE_S = 0.2
_RATES = (100, 125, 128, 200, 250, 256, 300, 360, 400, 500, 512, 600, 800, 1000, 2000)


def _near(one: float, other: float, share: float = 0.06) -> bool:
    return abs(one / other - 1) < share


def _stated_values(pattern: re.Pattern[str], page: Page) -> list[float]:
    """Return the values in the page's text, largest first. A number and its unit may be separate phrases."""
    text = " ".join(phrase.text for phrase in page.phrases)
    values = {
        float(number.replace(",", ".")) * (10 if unit.lower() == "cm" else 1)
        for *numbers, unit in pattern.findall(text)
        for number in numbers
        if number
    }
    return sorted((value for value in values if 1 <= value <= 200), reverse=True)


class Source(Enum):
    """What a speed or a gain rests on."""

    USER = auto()
    PRINT_AND_PULSE = auto()
    PRINT = auto()
    PULSE = auto()
    ASSUMED = auto()  # the page does not settle it
    DISPUTED = auto()  # the print and the pulse disagree


class Estimate(NamedTuple):
    """A speed in grid mm/s, or a gain in grid mm/mV."""

    value: float
    source: Source
    problem: str = ""  # why it is assumed or disputed
    suggestion: float | None = None  # for the user's answer, if that is not the value


@dataclass(eq=False)
class PageScale:
    """The speed and gain that one page shows."""

    page: Page
    panels: Sequence[Panel]
    answers: Answers

    @cached_property
    def _gains(self) -> list[float]:
        return _stated_values(_GAIN, self.page)

    @cached_property
    def _pulses(self) -> list[Pulse]:
        """The pulses among the traces; a logo elsewhere may look like one."""
        levels = [trace.level for trace in self.page.traces]
        return [pulse for pulse in self.page.pulses if min(levels) - 35 < pulse.foot < max(levels) + 25]

    @cached_property
    def _millimetre(self) -> Grid | None:
        """The grid's millimetre in page millimetres; without a grid, what the pulse and stated gain imply."""
        implied = (
            max(pulse.height for pulse in self._pulses) / self._gains[0]
            if self._pulses and self._gains
            else None
        )
        if not self.page.grid and implied and _near(implied, 1, 0.02):
            return 1.0, 1.0
        grid = self.page.grid or (self.page.find_grid() if self.page.find_grid else None)
        return grid or ((implied, implied) if implied else None)

    @cached_property
    def _width(self) -> float:
        return max(panel.traces[-1].right for panel in self.panels) - min(
            panel.traces[0].left for panel in self.panels
        )

    @cached_property
    def speed(self) -> Estimate:
        if self.answers.speed and not self.page.is_vector:
            return Estimate(self.answers.speed, Source.USER)
        stated = _stated_values(_SPEED, self.page)
        millimetre = self._millimetre
        pulse = self._pulses[0].width / millimetre[0] if self._pulses and millimetre else None
        fitting = [speed for speed in stated if pulse is None or 0.03 < pulse / speed < 1.3 * _PULSE_S]
        if len(fitting) > 1 and pulse:
            fitting = [speed for speed in fitting if _near(pulse / speed, _PULSE_S, 0.2)]
        # With no drawn grid and no pulse, only a round length shows that the millimetre is right.
        width = self._width / (millimetre or (1, 1))[0]
        is_confirmed = self.page.grid or pulse or (millimetre and _near(millimetre[0], 1, 0.01))
        by_pulse = next(
            (speed for speed in (25.0, 50.0) if pulse and _near(pulse / speed, _PULSE_S, 0.12)), None
        )
        if len(fitting) == 1 and (
            is_confirmed or any(_near(width / fitting[0], seconds, 0.01) for seconds in (5, 10))
        ):
            return Estimate(fitting[0], Source.PRINT_AND_PULSE if fitting[0] == by_pulse else Source.PRINT)
        if self.answers.speed:
            return Estimate(self.answers.speed, Source.USER)
        likely = by_pulse or min(stated, default=_USUAL_SPEED)
        if stated and pulse:
            return Estimate(likely, Source.DISPUTED, "the printed speed and the calibration pulse disagree")
        if stated:
            return Estimate(likely, Source.ASSUMED, "nothing on the page confirms the printed speed")
        if by_pulse:
            return Estimate(by_pulse, Source.PULSE)
        return Estimate(likely, Source.ASSUMED, "the page does not state its speed")

    def per_second(self, speed: float) -> float:
        """Return page millimetres per second. Evenly spaced points give it despite a printer's rounding."""
        nominal = speed * (self._millimetre or (1, 1))[0]
        if not self.page.is_vector:
            return nominal
        x = max((trace.points for panel in self.panels for trace in panel.traces), key=len)[:, 0]
        gaps = np.diff(x)
        step = gaps.mean()
        if np.abs(x - np.linspace(x[0], x[-1], len(x))).max() > 1.5 * step:  # level points were merged
            width = max((panel.traces[-1].right - panel.left) * panel.columns for panel in self.panels)
            exact = width / max(1, round(width / nominal))
            return exact if _near(exact, nominal, 0.004) and not _near(exact, nominal, 0.001) else nominal
        return next((float(rate * step) for rate in _RATES if _near(rate * step, nominal, 0.008)), nominal)

    def gain(self, panel: Panel) -> Estimate:
        chest = panel.name in CHEST_LEADS
        stated = self._gains
        given = self.answers.gain
        pulse = self._pulse_for(panel)
        stated_gain = None
        if stated and stated[0] <= 4 * stated[-1] and len(stated) < 3:
            stated_gain = stated[-1] if chest else stated[0]
        if pulse is None:
            if given and not (stated_gain and self.page.is_vector):
                return Estimate(given, Source.USER)
            if stated_gain:
                return Estimate(stated_gain, Source.PRINT)
            return Estimate(_USUAL_GAIN, Source.ASSUMED, "the page does not state its gain")
        height = pulse.step if chest and pulse.step else pulse.height
        if given and not self.page.is_vector:
            usual = np.median([pulse.height for pulse in self._pulses])
            return Estimate(float(given * height / usual), Source.USER)
        measured = height / (self._millimetre or (1, 1))[1]
        if not stated:
            rounded = (usual for usual in (2.5, 5.0, 10.0, 20.0, 40.0) if _near(measured, usual, 0.015))
            return Estimate(next(rounded, measured), Source.PULSE)
        has_own_pulse = (
            pulse.step
            or 0 < panel.left - pulse.left < 25
            or (
                len({round(pulse.height) for pulse in self._pulses}) == 1
                and all(panel.name in CHEST_LEADS for panel in self.panels)
            )
        )
        if stated_gain and not has_own_pulse and _near(measured, stated[0]):
            return Estimate(stated_gain, Source.PRINT_AND_PULSE)  # the pulse is the limb leads'
        possible = [*stated, stated[0] / 2] if chest else stated
        if agreed := next((candidate for candidate in possible if _near(measured, candidate)), None):
            return Estimate(agreed, Source.PRINT_AND_PULSE)
        if given:
            return Estimate(given * height / pulse.height, Source.USER)
        problem = (
            f"the printed gain is {stated[0]:g} mm/mV, but the calibration pulse is {measured:.1f} mm high"
        )
        return Estimate(measured, Source.DISPUTED, problem, round(measured * pulse.height / height, 1))

    def per_millivolt(self, gain: float) -> float:
        """Return a gain in page mm/mV."""
        return gain * (self._millimetre or (1, 1))[1]

    def _pulse_for(self, panel: Panel) -> Pulse | None:
        """Return the nearest pulse to the left in the panel's row, or else the nearest anywhere.

        A lower pulse at the far end of that row is the chest leads' own.
        """
        level = panel.traces[0].level
        nearest = min(
            self._pulses,
            key=lambda pulse: (
                round(abs(pulse.foot - level) / 12),
                pulse.left > panel.left + 5,
                abs(panel.left - pulse.left),
            ),
            default=None,
        )
        if nearest is None or panel.name not in CHEST_LEADS or 0 < panel.left - nearest.left < 25:
            return nearest
        at_end = (
            pulse for pulse in self._pulses if pulse.left > panel.left and abs(pulse.foot - nearest.foot) < 6
        )
        return next((pulse for pulse in at_end if _near(pulse.height, nearest.height / 2)), nearest)


class EcgScale:
    """The speed of each page of an ECG, and the gain of each panel."""

    def __init__(self, panels: Sequence[Panel], answers: Answers) -> None:
        pages = dict.fromkeys(panel.page for panel in panels if leads_of([panel]))
        self.pages = {
            page: PageScale(page, [panel for panel in panels if panel.page is page], answers)
            for page in pages
        }
        self.speeds = {page: scale.speed for page, scale in self.pages.items()}
        self.gains = {panel: self.pages[panel.page].gain(panel) for panel in panels if panel.page in pages}
        if not any(page.is_vector for page in pages):  # one image of several may not show the scale
            self.speeds = _shared(self.speeds)
            self.gains = _shared(self.gains)

    def require_settled(self) -> None:
        """Raise one UnsettledError that covers both speed and gain, if either is assumed or disputed."""
        speed, gain = (
            next((estimate for estimate in estimates.values() if estimate.problem), None)
            for estimates in (self.speeds, self.gains)
        )
        if problems := [estimate.problem for estimate in (speed, gain) if estimate]:
            suggestion = Answers(speed=speed and speed.value, gain=gain and (gain.suggestion or gain.value))
            raise UnsettledError(", and ".join(problems), suggestion)

    @property
    def remarks(self) -> list[str]:
        """What was assumed, or rests on so little that the doctor should check it."""
        page, speed = next(iter(self.speeds.items()))
        remarks = []
        # A pulse of 100 ms at 50 mm/s looks the same, but such pages rarely have more than two columns.
        if speed.source is Source.PULSE and (
            page.is_vector or max(panel.columns for panel in self.gains) <= 2
        ):
            cause = "is not stated" if page.is_vector else "could not be read"
            remarks.append(f"The paper speed {cause}; the calibration pulse shows {speed.value:g} mm/s.")
        first = next(iter(self.gains.values()))
        estimates = (speed, "mm/s"), (first, "mm/mV")
        if assumed := [
            f"{found.value:g} {unit}" for found, unit in estimates if found.source is Source.ASSUMED
        ]:
            remarks.append(
                f"Assumed {' and '.join(assumed)}; no printed value or calibration pulse confirms this."
            )
        if not page.is_vector and len({gain.value for gain in self.gains.values()}) > 1:
            remarks.append(
                "The page seems to show the chest leads at another gain; check the size of their waves."
            )
        return remarks


def _shared(estimates: dict[Key, Estimate]) -> dict[Key, Estimate]:
    """Replace assumed values by the first that is not."""
    known = next((found for found in estimates.values() if found.source is not Source.ASSUMED), None)
    return {key: known if known and own.source is Source.ASSUMED else own for key, own in estimates.items()}

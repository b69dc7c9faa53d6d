"""The traces, text and calibration pulses found on a page.

Positions are in millimetres of the upright page, with y upward.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from truelead.ecg.arrays import Floats
from truelead.ecg.errors import ReadError
from truelead.ecg.printout import Printout

NEXT_SAMPLE = 0.8  # mm; a pen that is put down again within this has left no gap
UNREADABLE = "\ufffd"  # stands for a hidden letter in a word of which others show


@dataclass(frozen=True)
class Phrase:
    """Words that stand together on one line."""

    text: str
    left: float
    right: float
    y: float  # of its baseline
    height: float
    readings: tuple[tuple[str, float], ...] = ()  # if it was recognised in an image: each text's probability


@dataclass(frozen=True, eq=False)
class Trace:
    points: Floats  # (n, 2), from left to right
    breaks: tuple[tuple[float, float], ...] = ()  # where the pen was lifted, and put down again

    @property
    def left(self) -> float:
        return float(self.points[0, 0])

    @property
    def right(self) -> float:
        return float(self.points[-1, 0])

    @cached_property
    def level(self) -> float:
        """Its median height, with its points resampled evenly."""
        return float(np.median(np.interp(np.linspace(self.left, self.right, 200), *self.points.T)))

    def between(self, left: float, right: float) -> "Trace | None":
        kept = self.points[(self.points[:, 0] >= left) & (self.points[:, 0] <= right)]
        if len(self.points) == 2 and min(right, self.right) > max(left, self.left):  # a flat line
            kept = np.column_stack([self.points[:, 0].clip(left, right), self.points[:, 1]])
        return Trace(kept) if len(kept) > 1 and kept[-1, 0] > kept[0, 0] else None


@dataclass(frozen=True, eq=False)
class Row:
    """The traces that share a baseline, from left to right."""

    traces: list[Trace]
    level: float
    boundaries: tuple[tuple[float, float], ...] = ()  # where another lead seems to begin: x and probability
    cropped: tuple[bool, bool] = (False, False)  # whether it runs off the image, to the left and the right

    @property
    def left(self) -> float:
        return self.traces[0].left

    @property
    def right(self) -> float:
        return self.traces[-1].right

    @cached_property
    def pen_lifts(self) -> list[tuple[float, float]]:
        """Each x at which the pen was lifted, with the x at which it was put down again."""
        within = [lift for trace in self.traces for lift in trace.breaks]
        return within + [(one.right, other.left) for one, other in pairwise(self.traces)]

    def level_between(self, left: float, right: float) -> float:
        """Return the baseline between two x; on a thermal strip each column has its own."""
        x, y = np.vstack([trace.points[::10] for trace in self.traces]).T
        within = (x > left) & (x < right)
        return float(np.median(y[within])) if within.any() else self.level


@dataclass(frozen=True)
class Pulse:
    """A 1 mV calibration pulse."""

    left: float
    width: float
    foot: float
    height: float
    step: float | None = None  # the height of its lower part, where the chest leads are at less gain


Grid = tuple[float, float]  # the page's millimetres in one of the grid's, across and up


@dataclass(eq=False)
class Page:
    """What was found on a page, before anything is inferred from it."""

    number: int  # from 0
    size: tuple[float, float]
    traces: list[Trace]
    rows: list[Row] = field(default_factory=list)  # from top to bottom
    is_vector: bool = True  # its text and its points are exact; those of an image are estimates
    pulses: list[Pulse] = field(default_factory=list)
    phrases: list[Phrase] = field(default_factory=list)
    hidden: list[Trace] = field(default_factory=list)  # segments of its traces that cannot be seen
    grid: Grid | None = None
    find_grid: Callable[[], Grid | None] | None = None  # slower, for one that is not drawn as lines
    turn: int = 0  # degrees clockwise by which the page, as it is shown, was turned upright
    shares: Callable[[Floats], Floats] | None = None  # where its points are in an image that is not flat
    report: list[Phrase] = field(default_factory=list)  # on a page of our own, kept apart from `phrases`
    own_data: str = ""  # what TrueLead attached to a page of its own
    continued: list["Page"] = field(default_factory=list)  # pages of our own with the rest of its report


@dataclass(frozen=True)
class Answers:
    """The layout and scale that the user gives. They overrule an image, but not what a vector page states."""

    layout: str | None = None
    speed: float | None = None  # mm/s
    gain: float | None = None  # mm/mV


class UntracedError(ReadError):
    """An image that may be an ECG could not be digitized. The user may manage it by hand."""

    def __init__(self, cause: str, printout: Printout) -> None:
        super().__init__(cause)
        self.printout = printout


class UnsettledError(ReadError):
    """The page does not establish its layout or scale. `suggestion` has a value for what is missing."""

    def __init__(self, cause: str, suggestion: Answers) -> None:
        super().__init__(cause)
        self.suggestion = suggestion

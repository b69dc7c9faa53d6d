"""Draw an ECG as one of many imaginary carts would. Training uses none of this."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from truelead.ecg.arrays import Floats
from truelead.ecg.leads import LAYOUTS, lead_order
from truelead.ecg.recording import Recording
from truelead.training.evaluation.simulated_captures import PER_MM, Random
from truelead.training.fitting.synthetic_patches import font_folder

_TOP = 30  # mm of heading above the grid
_LEFT = 18  # mm before the traces
_HEADING = ("RESTING ECG", "ID 000123   Age 61   Ward 4", "Sinus rhythm. Check leads V1, aVF and III.")
_FONTS = ("DejaVuSans", "DejaVuSans-Bold", "DejaVuSerif", "STIXGeneral", "DejaVuSansMono")


@dataclass(frozen=True)
class Cart:
    """The look of a printed page. Lengths are in mm."""

    layout: str = "3x4"
    strips: tuple[str, ...] = ("II",)
    strip_delay: float = 0  # seconds by which the strips were recorded after the columns
    cabrera: bool = False
    row_height: float = 36
    pitch: float = 250  # of all columns together, without their gaps
    gap: float = 0  # between columns; a wide one holds a pulse
    separator: float = 0  # the length of the line between columns
    pulse_width: float = 5
    pen: float = 0.25
    mains: float = 0  # mV
    font: str = "DejaVuSans"
    font_size: float = 3.5
    label_offset: tuple[float, float] = (1, 6)  # from the panel's start and baseline, to the right and up
    label_drift: float = 0  # by which each column's labels stand further right than the last's
    renamed: dict[str, str] = field(default_factory=dict)  # labels that are printed white on black
    grid_colour: tuple[int, int, int] = (240, 150, 150)

    @classmethod
    def at_random(cls, random: Random) -> Self:
        layout, strips = [
            *[("3x4", ("II",))] * 5,
            *[("3x4", ("V1", "II", "V5")), ("3x4", ()), ("6x2", ()), ("6x2", ("II",)), ("12x1", ())],
        ][random.integers(10)]
        rows = 12 // LAYOUTS[layout] + len(strips)
        is_drifting = layout == "3x4" and random.random() < 0.15
        return cls(
            layout,
            strips,
            cabrera=random.random() < 0.1,
            row_height=random.uniform(125, 175) / rows if rows < 12 else random.uniform(16, 20),
            pitch=248 if is_drifting else 250,
            gap=0 if strips else random.choice([0, 3, 12]),
            separator=random.choice([0, 5, 40]),
            pulse_width=random.choice([5, 5, 2.5]),
            pen=random.uniform(0.15, 0.45),
            mains=random.choice([0, 0, 0, 0.06]),
            font=random.choice(_FONTS),
            font_size=random.uniform(3, 4.5),
            label_offset=(random.uniform(0, 3), random.choice([0, 0, 6, -7]) + random.uniform(-1, 1)),
            label_drift=7 * is_drifting,
            grid_colour=[(240, 150, 150), (250, 180, 120), (170, 170, 170), (140, 200, 150)][
                random.integers(4)
            ],
        )


class _Paper:
    """A sheet with a grid, on which to draw in millimetres."""

    def __init__(self, cart: Cart, width: int, height: int) -> None:
        self.image = Image.new("RGB", (PER_MM * (width + 10), PER_MM * (_TOP + height + 10)), "white")
        self._pen = ImageDraw.Draw(self.image)
        self._cart = cart
        self._font = ImageFont.truetype(font_folder() / f"{cart.font}.ttf", round(cart.font_size * PER_MM))
        pale = tuple((value + 255) // 2 for value in cart.grid_colour)
        for step, colour, thickness in ((1, pale, 0.08), (5, cart.grid_colour, 0.17)):
            for x in range(5, width + 6, step):
                self.line(np.array([[x, _TOP], [x, _TOP + height]]), thickness, colour)
            for y in range(_TOP, _TOP + height + 1, step):
                self.line(np.array([[5, y], [width + 5, y]]), thickness, colour)

    def line(self, points: Floats, width: float = 0, colour: tuple[int, ...] = (0, 0, 0)) -> None:
        pixels = max(1, round(PER_MM * (width or self._cart.pen)))
        self._pen.line((PER_MM * points).ravel().tolist(), colour, pixels, joint="curve")

    def text(self, x: float, y: float, words: str, *, is_reversed: bool = False) -> None:
        place = PER_MM * x, PER_MM * y
        if is_reversed:
            box = np.array(self._pen.textbbox(place, words, self._font, "ls"))
            self._pen.rectangle((box + PER_MM * np.array([-1, -1, 1, 1])).tolist(), "black")
        self._pen.text(place, words, "white" if is_reversed else "black", self._font, "ls")

    def pulse(self, right: float, level: float) -> None:
        x = right - np.array([3, 1.5, 1.5, 1.5, 1.5, 0]) - self._cart.pulse_width * (np.arange(6) < 3)
        self.line(np.column_stack([x, level - np.array([0, 0, 10, 10, 0, 0])]))


def print_page(recording: Recording, cart: Cart) -> Image.Image:
    """Return the first ten seconds at 25 mm/s and 10 mm/mV, with PER_MM pixels to the millimetre."""
    columns = LAYOUTS[cart.layout]
    count = 12 // columns
    rows = [lead_order(cart.cabrera)[row::count] for row in range(count)] + [(lead,) for lead in cart.strips]
    height = 5 * round((len(rows) * cart.row_height + 15) / 5)
    paper = _Paper(cart, 5 * round((275 + (columns - 1) * cart.gap) / 5), height)
    for number, line in enumerate(_HEADING):
        paper.text(10 + 60 * number, 12 + 7 * number, line)
    paper.text(10, _TOP + height + 5, "25 mm/s   10 mm/mV   0.05-150 Hz")
    for number, names in enumerate(rows):
        level = _TOP + 10 + (number + 0.5) * cart.row_height
        is_strip = number >= count
        width = 250 if is_strip else cart.pitch / columns
        paper.pulse(_LEFT - 1, level)
        for column, name in enumerate(names):
            left = _LEFT + column * (width + cart.gap)
            start = cart.strip_delay if is_strip else column * 10 / columns
            seconds = np.arange(round(width / 25 * recording.rate)) / recording.rate
            samples = np.roll(recording.lead(name.lstrip("−")), -round(start * recording.rate))[
                : len(seconds)
            ]
            samples = (samples - np.median(samples)) * (-1 if name[0] == "−" else 1)
            samples += cart.mains * np.sin(100 * np.pi * seconds)
            paper.line(np.column_stack([left + 25 * seconds, level - 10 * samples]))
            if column and cart.gap > 10:
                paper.pulse(left - 1, level)
            elif column and cart.separator:
                paper.line(np.array([[left, level - cart.separator / 2], [left, level + cart.separator / 2]]))
            x = left + cart.label_offset[0] + column * cart.label_drift
            text = cart.renamed.get(name, name.replace("−", "-"))
            paper.text(x, level - cart.label_offset[1], text, is_reversed=name in cart.renamed)
    return paper.image

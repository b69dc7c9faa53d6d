"""The lessons, from resources/lessons.toml."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib import resources

from truelead.ecg.placement import Placement
from truelead.teaching.slips import MISPLACEMENTS
from truelead.torso.estimate import Change


@dataclass(frozen=True)
class Demonstration:
    label: str
    example: str
    seed: int
    placement: Placement
    change: Change  # of the electrodes' places
    expected: bool  # whether it opens on the expected leads


@dataclass(frozen=True)
class Lesson:
    title: str
    text: str  # Markdown
    demonstrations: tuple[Demonstration, ...]


@cache
def lessons() -> tuple[Lesson, ...]:
    source = (resources.files("truelead.resources") / "lessons.toml").read_text("utf-8")
    return tuple(
        Lesson(
            lesson["title"],
            lesson["text"],
            tuple(
                Demonstration(
                    shown["label"],
                    shown["example"],
                    shown.get("seed", 0),
                    Placement.parse(shown.get("swap", "none")),
                    MISPLACEMENTS[shown["move"]].change if "move" in shown else {},
                    shown.get("expected", False),
                )
                for shown in lesson["show"]
            ),
        )
        for lesson in tomllib.loads(source)["lesson"]
    )

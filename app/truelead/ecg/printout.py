"""The page that a recording was taken from, kept so that the doctor can check the reading."""

from dataclasses import dataclass, field

from truelead.ecg.arrays import Floats


@dataclass(frozen=True, eq=False)
class ReadPage:
    number: int  # in the document, from 0
    turn: int  # degrees clockwise that make it upright
    traces: tuple[tuple[str, Floats], ...]  # each lead's points, as shares of the page from its top left


@dataclass(frozen=True, eq=False)
class Printout:
    document: bytes = field(repr=False)
    pages: tuple[ReadPage, ...]
    reading: str  # the layout and scale that were taken, in words
    is_picture: bool = False  # traced from pixels, not read from drawn lines


def turned(shares: Floats, degrees: int) -> Floats:
    """Where points (n, 2) of a page are once it is turned clockwise by right angles."""
    for _ in range(degrees // 90 % 4):
        shares = shares[:, ::-1] * [-1, 1] + [1, 0]
    return shares

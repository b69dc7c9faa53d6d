"""The page that a recording was digitized from, kept so that the doctor can check the result."""

from dataclasses import dataclass, field

from truelead.ecg.arrays import Floats


@dataclass(frozen=True, eq=False)
class TracedPage:
    """Where the digitized traces lie on one page. Positions are fractions of the page from its top left."""

    number: int  # in the document, from 0
    turn: int  # degrees clockwise that make it upright
    traces: tuple[tuple[str, Floats], ...]  # each lead's points
    labels: tuple[tuple[float, float] | None, ...] = ()  # for each trace, where its printed label ends
    edges: tuple[Floats, ...] = ()  # of an image's columns, each a line of points
    starts: tuple[float, ...] = ()  # for each trace, the second of the recording at which it begins
    marked: tuple[tuple[str, Floats], ...] = ()  # the leads that need a look, each with its panel's corners


@dataclass(frozen=True, eq=False)
class Printout:
    """The PDF or image that a recording was digitized from, and where its traces are."""

    document: bytes = field(repr=False)
    pages: tuple[TracedPage, ...]
    reading: str  # the layout and scale that were used, for display
    is_picture: bool = False  # traced from pixels, not read from vector paths
    is_photo: bool = False  # an image with perspective or curl, which could be taken again


def rotate_points(points: Floats, degrees: int) -> Floats:
    """Return where points (n, 2) of a page lie once it is rotated clockwise by right angles."""
    for _ in range(degrees // 90 % 4):
        points = points[:, ::-1] * [-1, 1] + [1, 0]
    return points

"""The body diagram: a chest with its landmarks, and the ten cables.

It is drawn in a box of WIDTH x HEIGHT, with the patient's right on the viewer's left.
"""

from itertools import pairwise

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen

from truelead.ecg.leads import CABLES
from truelead.render import colours, painting

WIDTH = 240
HEIGHT = 200
MM = 0.5  # of the box
MIDLINE = WIDTH / 2
STERNAL_EDGE, MIDCLAVICULAR, ANTERIOR_AXILLARY, MIDAXILLARY = 12, 42, 61, 80  # from the midline
LEGEND = "MCL: midclavicular line. AAL, MAL: anterior and midaxillary lines. 1 to 5: intercostal spaces."

_CLAVICLE = 30
_ARMPIT = 64
_RIB_PITCH = 13.5
_ROOMY = 9  # names are smaller than this in a large drawing, which has room for more
_LINES = (  # each with its distance from the midline, its top and its bottom
    ("MCL", MIDCLAVICULAR, _CLAVICLE, 133),
    ("AAL", ANTERIOR_AXILLARY, _ARMPIT - 6, 144),
    ("MAL", MIDAXILLARY, _ARMPIT, 133),
)
_HALF_OUTLINE = (
    (0, -10), (15, -10), (15, 16), (40, 21), (88, 25), (101, 48), (112, 100), (121, 152), (102, 156),
    (96, 106), (88, _ARMPIT - 6), (84, _ARMPIT - 6), (84, 122), (70, 150), (72, 172), (62, 215),
    (6, 215), (4, 172), (0, 172),
)  # fmt: skip


def rib_level(rib: float, from_midline: float) -> float:
    """Return the y of a rib, which is lowest near the midclavicular line. Space n is at rib n + 0.5."""
    dip = np.interp(from_midline, [STERNAL_EDGE - 2, MIDCLAVICULAR, ANTERIOR_AXILLARY, 84], [0, 1, 0.8, -0.2])
    return float(_CLAVICLE - 3 + _RIB_PITCH * rib + 2.8 * (rib - 1) * dip)


STERNAL_ANGLE = rib_level(2, 0)


def _at(from_midline: float, y: float) -> QPointF:
    return QPointF(MIDLINE + from_midline, y)


_V2 = _at(STERNAL_EDGE, rib_level(4.5, STERNAL_EDGE))
_V4 = _at(MIDCLAVICULAR, rib_level(5.5, MIDCLAVICULAR))
SITES = [
    *(_at(-107, 143), _at(107, 143), _at(36, 186), _at(-36, 186)),
    *(_at(-STERNAL_EDGE, _V2.y()), _V2, (_V2 + _V4) / 2, _V4),
    *(_at(line, _V4.y()) for line in (ANTERIOR_AXILLARY, MIDAXILLARY)),
]
ON_THE_TORSO = [_at(-58, 42), _at(58, 42), _at(52, 158), _at(-52, 158)]
SEEN_THROUGH_THE_BACK = [_at(x, _V4.y()) for x in (68, 44, 14)]  # V7 to V9


def _smooth(corners: list[QPointF]) -> QPainterPath:
    path = QPainterPath(corners[0])
    for corner, following in pairwise(corners[1:]):
        path.quadTo(corner, following if following is corners[-1] else (corner + following) / 2)
    return path


def paint_chest(
    painter: QPainter, text: QColor, scale: float, *, dark: bool = False, plain: bool = False
) -> None:
    """Paint the torso. A `plain` one has neither bones nor landmarks."""
    painter.save()
    painter.setClipRect(QRectF(0, 0, WIDTH, HEIGHT), Qt.ClipOperation.IntersectClip)
    _paint_body(painter, dark, plain)
    _paint_names(painter, text, round(min(11, 4 + 9 / scale)), plain)  # names grow less than the drawing
    painter.restore()


def name_boxes(*, plain: bool) -> list[QRectF]:
    """Return the places of the names that arrows might cross."""
    landmarks = [QRectF(MIDLINE + line - 11, bottom, 22, 11) for _, line, _, bottom in _LINES]
    spaces = [QRectF(MIDLINE - 36, rib_level(space + 0.5, 32) - 5, 8, 10) for space in range(1, 6)]
    sides = [QRectF(MIDLINE + x - 15, 4, 30, 12) for x in (-80, 80)]
    return sides if plain else [*sides, *landmarks, *spaces, QRectF(MIDLINE + 24, 16, 52, 10)]


def _paint_body(painter: QPainter, dark: bool, plain: bool) -> None:
    edge, skin, bone = map(
        QColor, ("#7d8694", "#434a55", "#6b7381") if dark else ("#98a1b0", "#d9dfe8", "#ffffff")
    )
    right = [_at(-x, y) for x, y in reversed(_HALF_OUTLINE)]
    painter.setPen(QPen(edge, 1.2))
    painter.setBrush(skin)
    painter.drawPath(_smooth([_at(*point) for point in _HALF_OUTLINE] + right))
    if plain:
        return

    def draw_bone(corners: list[QPointF], width: float) -> None:
        for colour, extra in ((edge, 1), (bone, 0)):
            pen = QPen(colour, width + extra, c=Qt.PenCapStyle.RoundCap)
            painter.strokePath(_smooth(corners), pen)

    for side in (-1, 1):
        for rib, reach in enumerate((44, 62, 74, 79, 80, 80, 73), 1):
            draw_bone([_at(side * x, rib_level(rib, x)) for x in np.linspace(4, reach, 6)], 3.4)
        draw_bone([_at(side * x, _CLAVICLE + y) for x, y in ((6, 2), (28, 3), (56, -3), (78, -1))], 4.5)
    draw_bone([_at(0, y) for y in (_CLAVICLE + 7, 80, rib_level(7, 0))], 9)
    painter.setPen(QPen(edge, 1.6))
    painter.drawLine(_at(-4.5, STERNAL_ANGLE), _at(4.5, STERNAL_ANGLE))


def _paint_names(painter: QPainter, text: QColor, size: int, plain: bool) -> None:
    def write(name: str, centre: QPointF) -> None:
        painter.drawText(QRectF(centre.x() - 30, centre.y() - 8, 60, 16), Qt.AlignmentFlag.AlignCenter, name)

    painter.setFont(painting.font(size))
    painter.setPen(text)
    write("right", _at(-80, 10))
    write("left", _at(80, 10))
    if plain:
        return
    for name, line, top, bottom in _LINES:
        painter.setPen(QPen(text, 0.7, Qt.PenStyle.DashLine))
        painter.drawLine(_at(line, top), _at(line, bottom))
        write(name, _at(line, bottom + 0.55 * size))
    if size < _ROOMY:
        painter.setPen(QPen(text, 0.5))
        painter.drawLine(_at(4.5, STERNAL_ANGLE), _at(24, 24))
        write("sternal angle", _at(50, 21))
    painter.setFont(painting.font(size, bold=True))
    for space in range(1, 6):
        write(str(space), _at(-32, rib_level(space + 0.5, 32)))


_SHADES = {
    "red": "#d32f2f", "yellow": "#f6c90e", "green": "#1e8e3e", "black": "#202124", "violet": "#8e44ad",
    "brown": "#8d5a2b", "white": "#ffffff", "blue": "#1a6fc4", "orange": "#f08a00",
}  # fmt: skip
COLOUR_NAMES = {
    "IEC": ("red", "yellow", "green", "black", "red", "yellow", "green", "brown", "black", "violet"),
    "AHA": ("white", "black", "red", "green", "red", "yellow", "green", "blue", "orange", "violet"),
}
RADII = [12.5] * 4 + [9.5] * 6


def paint_cable(
    painter: QPainter, cable: int, code: str, centre: QPointF, radius: float, *, dark: bool = False
) -> None:
    """Paint one cable as a labelled disc, in the IEC or AHA colour `code`."""
    colour = QColor(_SHADES[COLOUR_NAMES[code][cable]])
    painter.setPen(Qt.PenStyle.NoPen)  # two discs are quicker than one with an outline
    for fill, extra in ((QColor("#d0d4db" if dark else colours.PLAIN), 0.5), (colour, -0.5)):
        painter.setBrush(fill)
        painter.drawEllipse(centre, radius + extra, radius + extra)
    painter.setPen(QColor("black" if colour.red() + colour.green() > 350 else "white"))
    painter.setFont(painting.font(13 if radius > 10 else 11, bold=True))
    painter.drawText(
        QRectF(centre.x() - 15, centre.y() - 15, 30, 30), Qt.AlignmentFlag.AlignCenter, CABLES[cable]
    )

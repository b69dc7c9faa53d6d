"""The arrows of the body diagram. Each leads from where a cable is to where it belongs."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from truelead.ecg.arrays import Floats
from truelead.ecg.placement import Placement
from truelead.render import body
from truelead.render.painting import polygon

_STEPS = np.linspace(0, 1, 48)[:, None]
_BEZIER = np.hstack([math.comb(3, n) * _STEPS**n * (1 - _STEPS) ** (3 - n) for n in range(4)])
_TURNS = np.radians(np.arange(-135, 136, 15))  # from the straight line, at each end
_REACHES = (28, 45, 75)  # of the control points
_GAP = 2.0
_BARB = 6.5


def paint_arrows(
    painter: QPainter, placement: Placement, sites: Sequence[QPointF], colour: QColor, *, plain: bool = False
) -> None:
    """Paint an arrow for each misplaced cable. Two that are exchanged share a double arrow."""
    places = tuple((site.x(), site.y()) for site in sites)
    for curve, is_double in routes(placement, places, plain):
        painter.setPen(QPen(colour, 1.6))
        painter.drawPolyline(polygon(curve))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        for line in (curve, curve[::-1]) if is_double else (curve,):
            back = line[np.linalg.norm(line - line[-1], axis=1) > 0.8 * _BARB][-1] - line[-1]
            angles = math.atan2(back[1], back[0]) + np.array([-0.45, 0.45])
            barbs = line[-1] + _BARB * np.column_stack([np.cos(angles), np.sin(angles)])
            painter.drawPolygon(polygon(np.vstack([line[-1], barbs])))


def routes(
    placement: Placement, places: tuple[tuple[float, float], ...], plain: bool
) -> list[tuple[Floats, bool]]:
    """Return each arrow's points from tail to tip, and whether it is a double arrow."""
    arrows = []
    for cable, site in enumerate(placement.sites):
        is_double = placement.sites[site] == cable
        if cable != site and not (is_double and site < cable):
            arrows.append((_route(site, cable, places, plain), is_double))
    return arrows


@lru_cache(256)
def _route(start: int, end: int, places: tuple[tuple[float, float], ...], plain: bool) -> Floats:
    """Return the shortest of many curves between two sites that keeps clear of the cables and names."""
    centres = np.array(places) @ [1, 1j]
    radii = np.array(body.RADII) + _GAP
    along = np.exp(1j * np.angle(centres[end] - centres[start]))
    # Each curve leaves and meets the two discs at right angles.
    leaving, arriving, reach = (
        grid.ravel()
        for grid in np.meshgrid(along * np.exp(1j * _TURNS), -along * np.exp(1j * _TURNS), _REACHES)
    )
    controls = [
        centres[start] + radii[start] * leaving,
        centres[start] + reach * leaving,
        centres[end] + reach * arriving,
        centres[end] + radii[end] * arriving,
    ]
    curves = (_BEZIER @ controls).T
    x, y = curves.real, curves.imag
    is_blocked = (x < 1) | (x > body.WIDTH - 1) | (y < 1) | (y > body.HEIGHT - 1)
    for centre, radius in zip(centres, radii, strict=True):
        is_blocked |= (x - centre.real) ** 2 + (y - centre.imag) ** 2 < (radius - 0.3) ** 2
    for box in body.name_boxes(plain=plain):
        is_blocked |= (abs(x - box.center().x()) < box.width() / 2 + 1) & (
            abs(y - box.center().y()) < box.height() / 2 + 1
        )
    steps = np.diff(curves)
    lengths = abs(steps).sum(axis=1)
    sharpest = abs(np.angle(steps[:, 1:] * steps[:, :-1].conj())).max(axis=1)
    is_stub = lengths < 4 * _BARB
    best = curves[np.argmin(lengths + 150 * sharpest + 1000 * (is_blocked.sum(axis=1) + is_stub))]
    return np.column_stack([best.real, best.imag])

"""Einthoven's triangle as the cables make it, with the Wilson terminal and the frontal QRS loop."""

import math

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from truelead.beats.observation import Observation
from truelead.ecg.arrays import Floats
from truelead.ecg.patterns import NONE
from truelead.ecg.placement import Placement
from truelead.gui import theme, widgets
from truelead.paper import colours, painting
from truelead.paper.painting import polygon
from truelead.teaching.geometry import qrs_loop, triangle

_SIDES = {"I": (0, 1), "II": (0, 2), "III": (1, 2)}


class EinthovenView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        tip = "The RA, LA and LL cables, the Wilson terminal and the QRS loop; the true ones are grey"
        widgets.explain(self, "Einthoven's triangle", tip)
        self.setMinimumSize(190, 170)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.placement = NONE
        self._observation: Observation | None = None

    def show_placement(self, placement: Placement, observation: Observation | None) -> None:
        self.placement, self._observation = placement, observation
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        scale = min(self.width() / 2.3, (self.height() - 14) / 2.05)
        centre = np.array([self.width() / 2, (self.height() - 14) / 2 - 0.23 * scale])
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), QColor("white"))
            for placement, colour, loop_colour in (
                (NONE, colours.GHOST, colours.GHOST),
                (self.placement, colours.INK, colours.PICK),
            ):
                painter.setPen(QPen(QColor(colour), 1.4))
                corners = centre + scale * triangle(placement)
                painter.drawLines([QLineF(*corners[one], *corners[other]) for one, other in _SIDES.values()])
                if self._observation:
                    size = np.abs(qrs_loop(self._observation, NONE)).max() + 1e-9
                    loop = qrs_loop(self._observation, placement)
                    painter.setPen(QPen(QColor(loop_colour), 1.8))
                    painter.drawPolyline(
                        polygon(centre + 0.6 * scale * loop / max(size, np.abs(loop).max() / 1.3))
                    )
            self._paint_labels(painter, centre + scale * triangle(self.placement), centre)
            painter.setFont(painting.font(11))
            painter.setPen(QColor(colours.PLAIN))
            bottom = Qt.AlignmentFlag.AlignBottom | Qt.AlignmentFlag.AlignHCenter
            painter.drawText(self.rect(), bottom, "W: Wilson terminal. Blue: QRS loop")

    def _paint_labels(self, painter: QPainter, corners: Floats, heart: Floats) -> None:
        def write(text: str, point: Floats, colour: str) -> None:
            box = QRectF(point[0] - 40, point[1] - 8, 80, 16)
            painter.fillRect(
                painter.boundingRect(box, Qt.AlignmentFlag.AlignCenter, text), QColor(255, 255, 255, 215)
            )
            painter.setPen(QColor(colour))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)

        painter.setFont(painting.font(12, bold=True))
        middles = {
            lead: corners[list(ends)].mean(axis=0)
            for lead, ends in _SIDES.items()
            if np.ptp(corners[list(ends)], axis=0).any()
        }
        for places, colour, push in (
            (dict(zip(("RA", "LA", "LL"), corners, strict=True)), colours.INK, 11),
            (middles, colours.PLAIN, 13),
        ):
            for point in places.values():  # names that fall on one point share a label
                outward = (point - heart) / (np.linalg.norm(point - heart) + 1e-9)
                write(
                    ", ".join(name for name, other in places.items() if math.dist(other, point) < 0.01),
                    point + push * outward,
                    colour,
                )
        wilson = corners.mean(axis=0)
        write("W", wilson + np.array([-12, -7]), theme.TONES["sure"])
        painter.setBrush(QColor(theme.TONES["sure"]))
        painter.drawEllipse(QPointF(*wilson), 3, 3)

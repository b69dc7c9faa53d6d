"""A body with its ten cables, which can be dragged between sites or moved with the keyboard."""

import math

from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPainterPath,
    QPaintEvent,
    QPen,
    QPixmap,
    QPixmapCache,
    QPolygonF,
    QTransform,
)
from PySide6.QtWidgets import QWidget

from truelead.ecg.leads import CABLES
from truelead.ecg.patterns import NONE, describe
from truelead.ecg.placement import Placement
from truelead.gui import theme, widgets
from truelead.paper import colours, painting

_RED, _YELLOW, _GREEN, _BLACK, _VIOLET = "#d32f2f", "#f6c90e", "#1e8e3e", "#202124", "#8e44ad"
CABLE_COLOURS = {
    "IEC": (_RED, _YELLOW, _GREEN, _BLACK, _RED, _YELLOW, _GREEN, "#8d5a2b", _BLACK, _VIOLET),
    "AHA": ("#ffffff", _BLACK, _RED, _GREEN, _RED, _YELLOW, _GREEN, "#1a6fc4", "#f08a00", _VIOLET),
}

# Drawn in a 200 x 180 box, facing the viewer: the patient's right is on the left.
_WIDTH, _HEIGHT = 200, 180
_SITES = [
    QPointF(*point)
    for point in (
        (17, 96),
        (183, 96),
        (122, 163),
        (78, 163),
        (75, 62),
        (97, 62),
        (104, 83),
        (112, 104),
        (133, 102),
        (146, 84),
    )
]
_RADII = [13] * 4 + [10] * 6
_HALF_OUTLINE = (
    (100, 26), (110, 26), (113, 33), (150, 38), (168, 48), (196, 102), (188, 114), (174, 106), (156, 68),
    (157, 100), (146, 128), (143, 178), (104, 178), (100, 146),
)  # fmt: skip
_STEPS = {Qt.Key.Key_Left: -1, Qt.Key.Key_Up: -1, Qt.Key.Key_Right: 1, Qt.Key.Key_Down: 1}
_PICKS = (Qt.Key.Key_Space, Qt.Key.Key_Return)


class BodyDiagram(QWidget):
    rewired = Signal(object)  # the new Placement
    hovered = Signal(object)  # the Placement that dropping here would give

    def __init__(self, *, editable: bool = True) -> None:
        super().__init__()
        tip = "Drag a cable to another site, or use the arrow keys and Space" if editable else ""
        widgets.explain(self, "Body diagram of the cables", tip)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus if editable else Qt.FocusPolicy.NoFocus)
        self.setMinimumSize(170, 153)
        self.placement, self.colours, self._editable = NONE, "IEC", editable
        self._held: int | None = None  # the site whose cable is in hand
        self._pointer: QPointF | None = None
        self._cursor = self._over = 0

    def sizeHint(self) -> QSize:
        return QSize(_WIDTH, _HEIGHT)

    def show_placement(self, placement: Placement, colours: str) -> None:
        self.placement, self.colours = placement, colours
        self.setAccessibleDescription(describe(placement))
        self.update()

    def position_of(self, site: int) -> QPointF:
        return self._transform().map(_SITES[site])

    def _transform(self) -> QTransform:
        scale = min(self.width() / _WIDTH, self.height() / _HEIGHT)
        return QTransform(
            scale, 0, 0, scale, (self.width() - scale * _WIDTH) / 2, (self.height() - scale * _HEIGHT) / 2
        )

    def _site_at(self, position: QPointF) -> int | None:
        point = self._transform().inverted()[0].map(position)
        site = min(range(len(_SITES)), key=lambda site: QLineF(point, _SITES[site]).length())
        return site if QLineF(point, _SITES[site]).length() < 1.7 * _RADII[site] else None

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._body())
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setTransform(self._transform())
            for cable, site in enumerate(self.placement.sites):
                if cable != site:
                    self._paint_arrow(painter, cable, site)
            for cable, site in sorted(
                enumerate(self.placement.sites), key=lambda pair: pair[1] == self._held
            ):
                in_hand = site == self._held and self._pointer is not None
                centre = (
                    self._transform().inverted()[0].map(self._pointer)
                    if in_hand and self._pointer
                    else _SITES[site]
                )
                self._paint_cable(painter, cable, site, centre)

    def _body(self) -> QPixmap:
        """Its smooth outline is too slow to draw for every move of a cable."""
        ratio = self.devicePixelRatioF()
        key = f"body {self.width()} {self.height()} {ratio} {self.palette().text().color().name()}"
        picture = QPixmap()
        if not QPixmapCache.find(key, picture):
            picture = QPixmap(self.size() * ratio)
            picture.setDevicePixelRatio(ratio)
            picture.fill(Qt.GlobalColor.transparent)
            with QPainter(picture) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.setTransform(self._transform())
                self._paint_body(painter)
            QPixmapCache.insert(key, picture)
        return picture

    def _paint_body(self, painter: QPainter) -> None:
        dark = theme.is_dark()
        half = [QPointF(*point) for point in _HALF_OUTLINE]
        corners = half + [QPointF(_WIDTH - point.x(), point.y()) for point in reversed(half[1:-1])]
        outline = QPainterPath((corners[-1] + corners[0]) / 2)
        for corner, following in zip(corners, corners[1:] + corners[:1], strict=True):
            outline.quadTo(corner, (corner + following) / 2)
        painter.setPen(QPen(QColor("#7d8694" if dark else "#aab2bf"), 1.2))
        painter.setBrush(QColor("#4b525d" if dark else "#e3e7ee"))
        painter.drawPath(outline)
        painter.drawEllipse(QPointF(100, 15), 12, 14)
        painter.setPen(self.palette().text().color())
        painter.setFont(painting.font(10))
        painter.drawText(QRectF(0, 12, 60, 14), Qt.AlignmentFlag.AlignCenter, "right")
        painter.drawText(QRectF(140, 12, 60, 14), Qt.AlignmentFlag.AlignCenter, "left")

    def _paint_arrow(self, painter: QPainter, home: int, site: int) -> None:
        """From where the cable belongs to where it is."""
        chord = QLineF(_SITES[home], _SITES[site])
        normal = chord.normalVector().unitVector()
        bend = chord.center() + QPointF(normal.dx(), normal.dy()) * (
            24 if chord.length() < 60 else 0.22 * chord.length()
        )
        start, tip = (_towards(_SITES[end], bend, _RADII[end] + 2) for end in (home, site))
        colour = theme.on_window(theme.VERDICT_COLOURS["reversal"])
        path = QPainterPath(start)
        path.quadTo(bend, tip)
        painter.strokePath(path, QPen(colour, 1.6))
        angle = math.atan2((bend - tip).y(), (bend - tip).x())
        barbs = [tip + QPointF(math.cos(angle + turn), math.sin(angle + turn)) * 7 for turn in (-0.45, 0.45)]
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        painter.drawPolygon(QPolygonF([tip, *barbs]))

    def _paint_cable(self, painter: QPainter, cable: int, site: int, centre: QPointF) -> None:
        colour, radius = QColor(CABLE_COLOURS[self.colours][cable]), _RADII[site]
        if site == self._held or (self.hasFocus() and site == self._cursor):
            painter.setPen(QPen(self.palette().highlight().color(), 2.5))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawEllipse(_SITES[site], radius + 3, radius + 3)
        painter.setPen(QPen(QColor("#d0d4db" if theme.is_dark() else colours.PLAIN), 1))
        painter.setBrush(colour)
        painter.drawEllipse(centre, radius, radius)
        painter.setPen(QColor("black" if colour.red() + colour.green() > 350 else "white"))
        painter.setFont(painting.font(12 if radius > 10 else 10, bold=True))
        painter.drawText(
            QRectF(centre.x() - 15, centre.y() - 15, 30, 30), Qt.AlignmentFlag.AlignCenter, CABLES[cable]
        )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._held = self._site_at(event.position()) if self._editable else None
        self._over = self._held or 0
        self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held is None:
            return
        self._pointer, site = event.position(), self._site_at(event.position())
        over = self._held if site is None else site
        if over != self._over:
            self._over = over
            self.hovered.emit(self.placement.exchange(self._held, over))
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._drop(self._site_at(event.position()))

    def _drop(self, site: int | None) -> None:
        held, self._held, self._pointer = self._held, None, None
        if held is not None and site is not None and site != held:
            self.rewired.emit(self.placement.exchange(held, site))
        elif held is not None:
            self.hovered.emit(self.placement)
        self.update()

    def event(self, event: QEvent) -> bool:
        if (
            event.type() == QEvent.Type.ShortcutOverride
            and isinstance(event, QKeyEvent)
            and event.key() in (*_STEPS, *_PICKS)
        ):
            event.accept()
            return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _STEPS:
            self._cursor = (self._cursor + _STEPS[Qt.Key(event.key())]) % len(_SITES)
        elif event.key() not in _PICKS:
            super().keyPressEvent(event)
        elif self._held is None:
            self._held = self._cursor
        else:
            self._drop(self._cursor)
        self.update()


def _towards(start: QPointF, target: QPointF, distance: float) -> QPointF:
    line = QLineF(start, target)
    line.setLength(distance)
    return line.p2()

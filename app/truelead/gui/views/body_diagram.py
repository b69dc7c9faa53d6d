"""The electrode diagram: a torso with ten cables, which can be moved by mouse or keyboard."""

import math

from PySide6.QtCore import QEvent, QLineF, QPointF, QSize, Qt, Signal
from PySide6.QtGui import (
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPalette,
    QPen,
    QPixmap,
    QPixmapCache,
    QTransform,
)
from PySide6.QtWidgets import QWidget

from truelead.ecg.leads import CABLES, CHEST_LEADS
from truelead.ecg.patterns import NONE
from truelead.ecg.placement import Placement
from truelead.gui import theme, widgets
from truelead.messages.placements import name_placement
from truelead.render import body
from truelead.render.body import HEIGHT, RADII, WIDTH, paint_chest
from truelead.render.cable_arrows import paint_arrows
from truelead.torso.moved_electrodes import MASON_LIKAR, POSTERIOR, RIGHT_SIDED, Change, Moves


def fitted_to(widget: QWidget) -> QTransform:
    """Return the transform that centres the torso in the widget."""
    scale = min(widget.width() / WIDTH, widget.height() / HEIGHT)
    left, top = (widget.width() - scale * WIDTH) / 2, (widget.height() - scale * HEIGHT) / 2
    return QTransform(scale, 0, 0, scale, left, top)


def torso_pixmap(widget: QWidget, *, plain: bool = False) -> QPixmap:
    """Return the torso as a cached pixmap, since its curves are too slow to draw for every move."""
    ratio = widget.devicePixelRatioF()
    text = widget.palette().color(QPalette.ColorGroup.Active, QPalette.ColorRole.Text)
    key = f"chest {widget.width()} {widget.height()} {ratio} {text.name()} {plain}"
    pixmap = QPixmap()
    if not QPixmapCache.find(key, pixmap):
        pixmap = QPixmap(widget.size() * ratio)
        pixmap.setDevicePixelRatio(ratio)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setTransform(fitted_to(widget))
            paint_chest(painter, text, painter.transform().m11(), dark=theme.is_dark(), plain=plain)
        QPixmapCache.insert(key, pixmap)
    return pixmap


_FIRST_CHEST, _KEY_STEP, _MAX_SLIDE = 4, 10, 100  # a site; mm; mm
_STEPS = {Qt.Key.Key_Left: -1, Qt.Key.Key_Up: -1, Qt.Key.Key_Right: 1, Qt.Key.Key_Down: 1}
_DIRECTIONS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Up: (0, 1),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Down: (0, -1),
}
_PICKS = (Qt.Key.Key_Space, Qt.Key.Key_Return)


class BodyDiagram(QWidget):
    """Shows a placement and any displaced electrodes, and signals the user's changes to them."""

    placement_changed = Signal(object)  # the new Placement
    hovered = Signal(object)  # the Placement that dropping here would give
    slid = Signal(object)  # the moves of the chest electrodes

    def __init__(self, *, editable: bool = True, plain: bool = False) -> None:
        """A `plain` diagram has no bones or landmarks, and suits a narrow column."""
        super().__init__()
        self._plain = plain
        tip = "Drag a cable to another site, or use the arrow keys and Space" if editable else ""
        widgets.set_name_and_tooltip(
            self, "Electrode diagram", tip if plain else f"{tip}\n{body.LEGEND}".strip()
        )
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus if editable else Qt.FocusPolicy.NoFocus)
        self.setMinimumSize(180, 140)
        self.placement = NONE
        self.colours = "IEC"
        self._editable = editable
        self.change: Change = {}  # of the electrodes' places
        self.sliding = False  # whether dragging a chest electrode moves it along the skin
        self._held: int | None = None  # the site whose cable is being moved
        self._pointer: QPointF | None = None
        self._cursor = self._over = 0

    def sizeHint(self) -> QSize:
        return QSize(body.WIDTH, body.HEIGHT)

    def show_placement(self, placement: Placement, colours: str) -> None:
        self.placement = placement
        self.colours = colours
        self.setAccessibleDescription(name_placement(placement).text)
        self.update()

    def show_change(self, change: Change) -> None:
        self.change = change
        self.update()

    def position_of(self, site: int) -> QPointF:
        return self._transform().map(self._sites[site])

    @property
    def _sites(self) -> list[QPointF]:
        limbs = body.SITES[:_FIRST_CHEST]
        row = body.SITES[_FIRST_CHEST:]
        if self.change == MASON_LIKAR:
            return body.ON_THE_TORSO + row
        if self.change == POSTERIOR:
            return limbs + row[:3] + body.SEEN_THROUGH_THE_BACK
        if self.change == RIGHT_SIDED:
            return limbs + [QPointF(body.WIDTH - point.x(), point.y()) for point in row]
        moves = (self._moves.get(lead, (0, 0)) for lead in CHEST_LEADS)
        return limbs + [
            mark + QPointF(left, -up) * body.MM for mark, (left, up) in zip(row, moves, strict=True)
        ]

    @property
    def _moves(self) -> Moves:
        return {} if isinstance(self.change, str) else self.change

    @property
    def _slides(self) -> bool:
        return self.sliding and self._held is not None and self._held >= _FIRST_CHEST

    def _slide_to(self, left: float, up: float) -> None:
        """Move the held electrode, in mm from its standard site. Close to that site, it snaps back."""
        lead = CABLES[self._held or 0]
        move = [round(min(max(value, -_MAX_SLIDE), _MAX_SLIDE)) for value in (left, up)]
        others = {other: offset for other, offset in self._moves.items() if other != lead}
        self.slid.emit(others | {lead: move} if math.hypot(*move) > 4 else others)

    def _transform(self) -> QTransform:
        return fitted_to(self)

    def _site_at(self, position: QPointF) -> int | None:
        point = self._transform().inverted()[0].map(position)
        distance, site = min(
            (QLineF(point, centre).length(), site) for site, centre in enumerate(self._sites)
        )
        return site if distance < 1.7 * RADII[site] else None

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, torso_pixmap(self, plain=self._plain))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setTransform(self._transform())
            painter.setPen(QPen(self.palette().text().color(), 1, Qt.PenStyle.DotLine))
            sites = self._sites
            for mark, place in zip(body.SITES, sites, strict=True):
                if mark != place:
                    painter.drawEllipse(mark, 4, 4)
            paint_arrows(
                painter, self.placement, sites, theme.on_window(theme.TONES["sure"]), plain=self._plain
            )
            for cable, site in sorted(
                enumerate(self.placement.sites), key=lambda pair: pair[1] == self._held
            ):
                is_dragged = site == self._held and self._pointer is not None
                centre = (
                    self._transform().inverted()[0].map(self._pointer)
                    if is_dragged and self._pointer
                    else sites[site]
                )
                self._paint_cable(painter, cable, site, centre)

    def _paint_cable(self, painter: QPainter, cable: int, site: int, centre: QPointF) -> None:
        radius = RADII[site]
        if site == self._held or (self.hasFocus() and site == self._cursor):
            painter.setPen(QPen(self.palette().highlight().color(), 2.5))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawEllipse(self._sites[site], radius + 3, radius + 3)
        body.paint_cable(painter, cable, self.colours, centre, radius, dark=theme.is_dark())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._held = self._site_at(event.position()) if self._editable else None
        self._over = self._held or 0
        self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held is None:
            return
        if self._slides:
            away = self._transform().inverted()[0].map(event.position()) - body.SITES[self._held]
            self._slide_to(away.x() / body.MM, -away.y() / body.MM)
            return
        self._pointer = event.position()
        site = self._site_at(event.position())
        over = self._held if site is None else site
        if over != self._over:
            self._over = over
            self.hovered.emit(self.placement.exchange(self._held, over))
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._drop(self._site_at(event.position()))

    def _drop(self, site: int | None) -> None:
        """Release the held cable on this site, exchanging it with the cable there."""
        site = None if self._slides else site
        held = self._held
        self._held = None
        self._pointer = None
        if held is not None and site is not None and site != held:
            self.placement_changed.emit(self.placement.exchange(held, site))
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
        if event.key() in _DIRECTIONS and self._slides:
            (left, up) = self._moves.get(CABLES[self._held or 0], (0, 0))
            way = _DIRECTIONS[Qt.Key(event.key())]
            self._slide_to(left + _KEY_STEP * way[0], up + _KEY_STEP * way[1])
        elif event.key() in _STEPS:
            self._cursor = (self._cursor + _STEPS[Qt.Key(event.key())]) % len(CABLES)
        elif event.key() not in _PICKS:
            super().keyPressEvent(event)
        elif self._held is None:
            self._held = self._cursor
        else:
            self._drop(self._cursor)
        self.update()

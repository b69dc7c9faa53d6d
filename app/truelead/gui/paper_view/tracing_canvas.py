"""A picture on which the page's corners are dragged, and stretches of a trace are redrawn or blanked."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen

from truelead.ecg.arrays import Floats
from truelead.ecg.printout import turned
from truelead.gui.paper_view.pages import Sheets
from truelead.paper import colours, painting
from truelead.printouts.edits import Points, Stroke

CORNERS, REDRAW, BLANK = range(3)
_WHOLE = ((0.02, 0.02), (0.98, 0.02), (0.98, 0.98), (0.02, 0.98))


class TracingCanvas(Sheets):
    cornered = Signal(int, object)  # the page's number, and its corners
    stroked = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.tool, self.corners = REDRAW, dict[int, Points]()
        self._sheet: int | None = None  # the one on which a drag is under way
        self._points: Floats = np.empty((0, 2))  # of that drag, in the widget
        self._corner = 0
        self.setCursor(Qt.CursorShape.CrossCursor)

    def _box(self, sheet: int) -> QRectF:
        return self.boxes(self.width())[sheet]

    def corners_on(self, sheet: int) -> Floats:
        page, box = self.pages[sheet][0], self._box(sheet)
        shares = turned(np.array(self.corners.get(page.number, _WHOLE)), page.turn)
        placed: Floats = shares * [box.width(), box.height()] + [box.left(), box.top()]
        return placed

    def _as_stored(self, sheet: int, points: Floats) -> Points:
        box = self._box(sheet)
        shares = (points - [box.left(), box.top()]) / [box.width(), box.height()]
        return tuple(
            (x, y) for x, y in turned(shares.clip(0, 1), -self.pages[sheet][0].turn).round(5).tolist()
        )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        here, boxes = event.position(), self.boxes(self.width())
        self._sheet = next((number for number, box in enumerate(boxes) if box.contains(here)), None)
        if self._sheet is not None:
            self._points = (
                self.corners_on(self._sheet) if self.tool == CORNERS else np.array([[here.x(), here.y()]])
            )
            self._corner = int(np.argmin(np.hypot(*(self._points - [here.x(), here.y()]).T)))
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        here = [event.position().x(), event.position().y()]
        if self._sheet is not None and self.tool == CORNERS:
            self._points[self._corner] = here
        elif self._sheet is not None:
            self._points = np.vstack([self._points, here])
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        sheet, self._sheet = self._sheet, None
        if sheet is not None and self.tool == CORNERS:
            self.cornered.emit(self.pages[sheet][0].number, self._as_stored(sheet, self._points))
        elif sheet is not None and np.ptp(self._points[:, 0]) > 2:
            self.stroked.emit(
                Stroke(self.pages[sheet][0].number, self._as_stored(sheet, self._points), self.tool == BLANK)
            )
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(colours.CORRECTED), 2))
            painter.setBrush(QColor("white"))
            for sheet in range(len(self.pages)) if self.tool == CORNERS else ():
                corners = self._points if sheet == self._sheet else self.corners_on(sheet)
                painter.drawPolyline(painting.polygon(np.vstack([corners, corners[0]])))
                for x, y in corners.tolist():
                    painter.drawEllipse(QPointF(x, y), 7, 7)
            if self._sheet is not None and self.tool != CORNERS:
                painter.drawPolyline(painting.polygon(self._points))

"""The canvas for adjusting a traced image: corners, column edges, strokes and lead labels."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen

from truelead.digitize.edits import Edge, Points, Stroke
from truelead.ecg.arrays import Floats
from truelead.ecg.printout import rotate_points
from truelead.gui.views.original_pages import PageStack, in_box
from truelead.render import colours, painting

CORNERS, REDRAW, BLANK, COLUMNS, RENAME = range(5)
_MIN_COLUMN_SHARE = 0.4  # of the mean width: a second of a 3x4 page
_WHOLE = ((0.02, 0.02), (0.98, 0.02), (0.98, 0.98), (0.02, 0.98))


class TracingCanvas(PageStack):
    """Turns mouse gestures into edits for the current tool."""

    cornered = Signal(int, object)  # the page's number, and its corners
    stroked = Signal(object)
    edge_moved = Signal(object)
    edge_refused = Signal()  # it would have left a sliver of a column
    picked = Signal(int, object)  # the page's number, and a point in the panel

    def __init__(self) -> None:
        super().__init__()
        self.tool = REDRAW
        self.corners = dict[int, Points]()
        self._sheet: int | None = None  # the one on which a drag is under way
        self._points: Floats = np.empty((0, 2))  # of that drag, in the widget
        self._corner = 0
        self.setCursor(Qt.CursorShape.CrossCursor)

    def _box(self, sheet: int) -> QRectF:
        return self.boxes(self.width())[sheet]

    def corners_on(self, sheet: int) -> Floats:
        page = self.pages[sheet][0]
        box = self._box(sheet)
        return in_box(rotate_points(np.array(self.corners.get(page.number, _WHOLE)), page.turn), box)

    def edges_on(self, sheet: int) -> list[Floats]:
        return [in_box(line, self._box(sheet)) for line in self.pages[sheet][0].edges]

    def _edges_at(self, sheet: int, y: float) -> Floats:
        return np.array(
            [np.interp(y, *line[np.argsort(line[:, 1]), ::-1].T) for line in self.edges_on(sheet)]
        )

    def _grabbed_edge(self, sheet: int) -> tuple[int, float]:
        """Return the index of the edge nearest to the drag's start, and its x at that height."""
        x, y = self._points[0]
        places = self._edges_at(sheet, y)
        number = int(np.argmin(np.abs(places - x)))
        return number, float(places[number])

    def _leaves_sliver(self, sheet: int, number: int) -> bool:
        """Return True if dropping an edge at the drag's end makes a column beside it too narrow."""
        x, y = self._points[-1]
        places = self._edges_at(sheet, y)
        usual = np.diff(places).mean()
        places[number] = x
        return bool(np.diff(places[max(0, number - 1) : number + 2]).min() < _MIN_COLUMN_SHARE * usual)

    def _as_stored(self, sheet: int, points: Floats) -> Points:
        """Convert widget pixels to fractions of the page in its stored orientation."""
        box = self._box(sheet)
        shares = (points - [box.left(), box.top()]) / [box.width(), box.height()]
        return tuple(
            (x, y) for x, y in rotate_points(shares.clip(0, 1), -self.pages[sheet][0].turn).round(5).tolist()
        )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        here = event.position()
        boxes = self.boxes(self.width())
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
        sheet = self._sheet
        self._sheet = None
        if sheet is None:
            return
        page = self.pages[sheet][0]
        points = self._as_stored(sheet, self._points)
        if self.tool == CORNERS:
            self.cornered.emit(page.number, points)
        elif self.tool == RENAME:
            self.picked.emit(page.number, points[-1])
        elif np.ptp(self._points[:, 0]) > 2 and self.tool != COLUMNS:
            self.stroked.emit(Stroke(page.number, points, self.tool == BLANK))
        elif np.ptp(self._points[:, 0]) > 2 and page.edges:
            number = self._grabbed_edge(sheet)[0]
            if self._leaves_sliver(sheet, number):
                self.edge_refused.emit()
            else:
                self.edge_moved.emit(Edge(page.number, number, points[-1]))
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
            for sheet in range(len(self.pages)) if self.tool in (COLUMNS, RENAME) else ():
                self._paint_edges(painter, sheet)
            if self._sheet is not None and self.tool in (REDRAW, BLANK):
                painter.drawPolyline(painting.polygon(self._points))

    def _paint_edges(self, painter: QPainter, sheet: int) -> None:
        lines = self.edges_on(sheet)
        if lines and sheet == self._sheet and self.tool == COLUMNS:
            number, x = self._grabbed_edge(sheet)
            lines[number] = lines[number] + [self._points[-1, 0] - x, 0]
        for line in lines:
            painter.drawPolyline(painting.polygon(line))

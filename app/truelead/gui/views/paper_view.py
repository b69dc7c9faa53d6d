"""The widget that shows a sheet: true square boxes at any size, zoom, scrolling and calipers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QColor,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPixmap,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QAbstractScrollArea, QFrame

from truelead.ecg.marks import QtcFormula
from truelead.gui import theme
from truelead.gui.views.calipers import Calipers
from truelead.gui.views.overlay import Overlay
from truelead.render import colours, painting
from truelead.render.labels import Label
from truelead.render.sheet import WIDTH, Area, Sheet, Strip

_ZOOM_STEP = 1.25
MAX_ZOOM = 6.0
_REST_MS = 90  # after the last step of scrolling, the traces are drawn in full
_SCROLL_STEP = 0.2  # seconds: one large box, so that the grid keeps its place in time
_ARROWS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}


class PaperView(QAbstractScrollArea):
    """ECG paper, whose sheet is composed anew for each size and time span.

    Zooming magnifies that sheet. The horizontal scroll bar then pans across it instead of through time.
    """

    clicked = Signal(object, float)  # the strip, and the second in it
    laid_out = Signal()

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(380, 200)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        # A bar that comes and goes would resize the paper, which decides whether there is a bar.
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.horizontalScrollBar().setAccessibleName("Time")
        self.verticalScrollBar().setAccessibleName("Leads")
        self.sheet: Sheet | None = None
        self.marks: Sequence[Label] = ()
        self.calipers: Calipers | None = None
        self.qtc_formula: QtcFormula = "bazett"  # of the calipers
        self.zoom = 1.0
        self.mm = 1.0  # pixels per millimetre, across and down alike
        self._compose: Callable[[Area], Sheet] | None = None
        self._min_height = 100.0
        self._area = Area(WIDTH, self._min_height)
        self._step = self._last_step = 0  # of the time at the sheet's left edge
        self._is_laying_out = False
        self._overlay = Overlay()
        self._grid: tuple[tuple[float, ...], QPixmap] | None = None
        self._pixmap: QPixmap | None = None
        self._changed = True
        self._moving = QTimer(self, interval=_REST_MS, singleShot=True)
        self._moving.timeout.connect(self.viewport().update)

    @property
    def start(self) -> float:
        """The second at the sheet's left edge."""
        return self._step * _SCROLL_STEP

    @property
    def _offset(self) -> QPointF:
        """The position on the sheet of the viewport's corner, in pixels."""
        across = self.horizontalScrollBar().value() if self.zoom > 1 else 0
        return QPointF(across, self.verticalScrollBar().value())

    def show_sheet(self, compose: Callable[[Area], Sheet], min_height: float, marks: Sequence[Label]) -> None:
        """Show the sheet that `compose` lays out, at least `min_height` mm tall, with its labels."""
        self._compose = compose
        self._min_height = min_height
        self.marks = marks
        self._lay_out()

    def set_overlay(self, overlay: Overlay) -> None:
        before = self._overlay
        self._overlay = overlay
        if self.sheet is None or replace(before, picked=None) != replace(overlay, picked=None):
            self.viewport().update()
            return
        for begin, end in filter(None, (before.picked, overlay.picked)):  # dragging repaints only these bands
            for strip in (strip for strip in self.sheet.strips if strip.start <= end and begin <= strip.stop):
                left, right = (round(self.point_of(strip, time).x()) for time in (begin, end))
                self.viewport().update(left - 10, 0, right - left + 20, self.viewport().height())

    def set_zoom(self, zoom: float, around: QPointF | None = None) -> None:
        """Zoom around a point of the viewport; by default, its top left corner."""
        around = around or QPointF()
        anchor = (around + self._offset) / self.mm
        self.zoom = 1.0 if zoom < 1.01 else min(zoom, MAX_ZOOM)
        policy = Qt.ScrollBarPolicy
        self.setVerticalScrollBarPolicy(
            policy.ScrollBarAlwaysOn if self.zoom > 1 else policy.ScrollBarAlwaysOff
        )
        self._lay_out()
        if self.zoom > 1:
            offset = (anchor * self.mm - around).toPoint()
            self.horizontalScrollBar().setValue(offset.x())
            self.verticalScrollBar().setValue(offset.y())

    def zoom_by(self, steps: float, around: QPointF | None = None) -> None:
        self.set_zoom(self.zoom * _ZOOM_STEP**steps, around)

    def scroll_to(self, seconds: float) -> None:
        """Begin the sheet at this second."""
        step = min(max(int(seconds / _SCROLL_STEP + 1e-6), 0), self._last_step)
        if step != self._step:
            self._step = step
            self._lay_out()

    def scroll_pages(self, pages: int) -> None:
        if self.sheet:
            self.scroll_to(self.start + pages * max(self.sheet.seconds, _SCROLL_STEP))

    def reveal(self, first: float, last: float) -> None:
        """Scroll, if need be, so that this span of seconds is in view."""
        if self.sheet and not self.start <= first <= last <= self.start + self.sheet.seconds:
            self.scroll_to((first + last - self.sheet.seconds) / 2 + _SCROLL_STEP / 2)

    def set_calipers(self, on: bool, marching: bool = False) -> None:
        self.calipers = (self.calipers or Calipers()) if on else None
        if self.calipers:
            self.calipers.marching = marching
        self.viewport().setCursor(Qt.CursorShape.CrossCursor if on else Qt.CursorShape.ArrowCursor)
        self.viewport().update()

    def point_of(self, strip: Strip, seconds: float) -> QPointF:
        """Return the viewport position of the strip's baseline at that second."""
        x = self.sheet.x_of(strip, seconds) if self.sheet else strip.x
        return QPointF(x, strip.baseline) * self.mm - self._offset

    def _lay_out(self) -> None:
        if self._compose is None or self._is_laying_out:
            return
        self._is_laying_out = True
        size = self.viewport().size()
        whole_width = self.width()  # as without the vertical scroll bar, which only zooming brings
        fitted = max(0.5, min(whole_width / WIDTH, size.height() / self._min_height))
        self.mm = self.zoom * fitted
        self._area = Area(whole_width / fitted, max(size.height() / fitted, self._min_height))
        sheet = self._compose_sheet()
        hidden = sheet.strips[0].tracing.recording.duration - sheet.seconds
        self._last_step = max(0, math.ceil(hidden / _SCROLL_STEP - 0.25))
        if self._step > self._last_step:
            self._step = self._last_step
            self._compose_sheet()
        across, down = self.horizontalScrollBar(), self.verticalScrollBar()
        if self.zoom > 1:
            across.setRange(0, max(0, round(self._area.width * self.mm) - size.width()))
            across.setPageStep(size.width())
        else:
            across.setRange(0, self._last_step)
            across.setPageStep(max(1, int(sheet.seconds / _SCROLL_STEP)))
            across.setValue(self._step)
        across.setEnabled(across.maximum() > 0)
        across.setSingleStep(20 if self.zoom > 1 else 1)
        down.setRange(0, max(0, round(self._area.height * self.mm) - size.height()))
        down.setPageStep(size.height())
        down.setSingleStep(20)
        self._is_laying_out = False
        self.laid_out.emit()

    def _compose_sheet(self) -> Sheet:
        assert self._compose
        self.sheet = self._compose(replace(self._area, start=self.start))
        self._changed = True
        self.viewport().update()
        return self.sheet

    def scrollContentsBy(self, dx: int, dy: int) -> None:
        if self._compose and not self._is_laying_out:
            if self.zoom == 1:
                self._step = self.horizontalScrollBar().value()
            self._compose_sheet()
            self._moving.start()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._lay_out()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self.viewport()) as painter:
            if self.sheet is None:
                painter.fillRect(event.rect(), QColor(colours.PAPER))
                return
            self._paint_paper(painter, self.sheet)
            painter.translate(-self._offset)
            self._overlay.paint(painter, self.sheet, self.mm)
            painter.resetTransform()
            width, height = self.viewport().width(), self.viewport().height()
            painting.paint_marks(painter, self.marks, 6, 4, right=self.viewport().width())
            painter.setFont(painting.font(12))
            text = painting.scale_label(self.sheet)
            box = QRectF(0, height - 19, painter.fontMetrics().horizontalAdvance(text) + 16, 19)
            painter.fillRect(box, theme.paper_shade())
            painter.setPen(QColor(colours.INK))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
            if self.calipers:
                interval = self._overlay.rhythm.interval if self._overlay.rhythm else None
                self.calipers.qtc_formula = self.qtc_formula
                self.calipers.paint(painter, self.sheet.scale, interval, self.mm, width, height)

    def _paint_paper(self, painter: QPainter, sheet: Sheet) -> None:
        """Paint the grid and traces. A sheet is cached on its second paint, so never while scrolling."""
        ratio = self.devicePixelRatioF()
        if self._changed or self._moving.isActive():
            self._changed = False
            self._pixmap = None
            self._paint_traces(painter, sheet)
            return
        if self._pixmap is None or self._pixmap.devicePixelRatio() != ratio:
            self._pixmap = self._grid_pixmap().copy()
            with QPainter(self._pixmap) as keeper:
                self._paint_traces(keeper, sheet)
        painter.drawPixmap(0, 0, self._pixmap)

    def _paint_traces(self, painter: QPainter, sheet: Sheet) -> None:
        ratio = self.devicePixelRatioF()
        offset = self._offset
        shift = (-round(pixels % (5 * self.mm) * ratio) / ratio for pixels in (offset.x(), offset.y()))
        painter.drawPixmap(QPointF(*shift), self._grid_pixmap())
        painter.save()
        painter.translate(-offset)
        painting.paint_sheet(
            painter, sheet, self.mm, moving=self._moving.isActive(), left=offset.x() / self.mm
        )
        painter.restore()

    def _grid_pixmap(self) -> QPixmap:
        """Return the cached grid. It is one large box larger than the view, so scrolling only slides it."""
        size = self.viewport().size()
        ratio = self.devicePixelRatioF()
        key = size.width(), size.height(), ratio, self.mm, theme.is_dark()
        if self._grid is None or self._grid[0] != key:
            grid = QPixmap(
                *(round((side + 5 * self.mm + 1) * ratio) for side in (size.width(), size.height()))
            )
            grid.setDevicePixelRatio(ratio)
            grid.fill(QColor(colours.PAPER))
            with QPainter(grid) as painter:
                painting.paint_grid(painter, size.width() / self.mm + 6, size.height() / self.mm + 6, self.mm)
                theme.dim(painter, grid.rect())
            self._grid = key, grid
        return self._grid[1]

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.sheet is None or event.button() != Qt.MouseButton.LeftButton:
            return
        if self.calipers:
            self.calipers.grab(event.position() / self.mm)
            return
        point = (event.position() + self._offset) / self.mm
        x, y = point.x(), point.y()
        begun = [strip for strip in self.sheet.strips if strip.x <= x] or self.sheet.strips[:1]
        strip = min(begun, key=lambda strip: (abs(strip.baseline - y), -strip.x))
        self.clicked.emit(strip, strip.start + (x - strip.x) / self.sheet.scale.speed)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.calipers and event.buttons() & Qt.MouseButton.LeftButton:
            self.calipers.drag_to(event.position() / self.mm)
            self.viewport().update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.calipers:
            self.calipers.release()
            self.viewport().update()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange:
            self._changed = True

    def wheelEvent(self, event: QWheelEvent) -> None:
        turn = event.angleDelta()
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.zoom_by(turn.y() / 120, event.position())
        elif turn.y() and self.verticalScrollBar().maximum() and not event.modifiers():
            super().wheelEvent(event)
        else:
            self.horizontalScrollBar().event(event)

    def event(self, event: QEvent) -> bool:
        asks = (
            event.type() == QEvent.Type.ShortcutOverride
            and isinstance(event, QKeyEvent)
            and event.key() in _ARROWS
        )
        if asks and self.calipers:  # the arrows then move the calipers, not the picked beat
            event.accept()
            return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.calipers and event.key() in _ARROWS:
            both = not event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            self.calipers.move(QPointF(*_ARROWS[Qt.Key(event.key())]) * 0.25, both, True)
            self.viewport().update()
        elif self.calipers and event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.calipers.remove()
            self.viewport().update()
        else:
            super().keyPressEvent(event)

"""The original pages of a printout, with the traced leads drawn over them."""

import math
from itertools import zip_longest

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent, QPen, QResizeEvent, QTransform, QWheelEvent
from PySide6.QtWidgets import QFrame, QScrollArea, QWidget

from truelead.ecg.arrays import Floats
from truelead.ecg.printout import Printout, TracedPage
from truelead.ecg.segments import runs
from truelead.gui import theme, widgets
from truelead.render import colours, painting

_PIXELS_PER_MM = 9
_MAX_ZOOM = 6.0
_GAP = 8
_NAME = np.array([34, 17])  # the room that a lead's name takes, in pixels


def render_pages(printout: Printout) -> list[QImage]:
    """Render each page in its stored orientation."""
    from truelead.digitize.raster import image_files
    from truelead.digitize.vector import document  # their libraries are slow to import

    pixels = (
        np.asarray(image_files.load_page(printout.document, page.number))
        if printout.is_picture
        else document.render_page(printout.document, page.number, 0, _PIXELS_PER_MM)
        for page in printout.pages
    )
    return [
        QImage(
            pixel.data, pixel.shape[1], pixel.shape[0], pixel.strides[0], QImage.Format.Format_RGB888
        ).copy()
        for pixel in pixels
    ]


class PageStack(QWidget):
    """Draws pages one under the other, each as wide as the widget."""

    def __init__(self) -> None:
        super().__init__()
        self.pages: list[tuple[TracedPage, QImage]] = []
        self.traces_shown = True
        self._scaled: dict[tuple[int, int], QImage] = {}

    def boxes(self, width: float) -> list[QRectF]:
        heights = [width * image.height() / image.width() for _, image in self.pages]
        return [QRectF(0, sum(heights[:n]) + _GAP * n, width, height) for n, height in enumerate(heights)]

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for (page, image), box in zip(self.pages, self.boxes(self.width()), strict=True):
                if box.intersects(event.rect()):
                    painter.drawImage(
                        box, self._at_width(image, round(box.width() * self.devicePixelRatioF()))
                    )
                    if self.traces_shown:
                        _paint_marked_panels(painter, page, box)
                        _paint_traces(painter, page, box)
                    theme.dim(painter, box.toAlignedRect())

    def _at_width(self, image: QImage, width: int) -> QImage:
        """Return the image scaled and cached, since the painter's own scaling breaks thin lines."""
        key = image.cacheKey(), width
        if key not in self._scaled:
            self._scaled = {
                cached_key: scaled for cached_key, scaled in self._scaled.items() if cached_key[1] == width
            }
            self._scaled[key] = image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        return self._scaled[key]

    def show_pages(self, pages: list[tuple[TracedPage, QImage]]) -> None:
        self.pages = [(page, image.transformed(QTransform().rotate(page.turn))) for page, image in pages]
        self._scaled = {}
        self.update()


def in_box(fractions: Floats, box: QRectF) -> Floats:
    """Convert points of shape (n, 2) from fractions of a page to pixels in its box."""
    placed: Floats = fractions * [box.width(), box.height()] + [box.left(), box.top()]
    return placed


def _label_position(start: Floats, label: Floats | None, traces: Floats, pitch: float) -> Floats:
    """Return where to draw a lead's name: after its printed label, or else by the trace's start.

    It takes the nearest place that hides least, nearer to its own row than to the next, `pitch` away.
    """
    anchor = start + _NAME * [0, 0.6] if label is None else label + _NAME * [0.1, -0.5]
    limits = start[1] - _NAME[1] / 2 + np.array([-0.25, 0.25]) * pitch - anchor[1]
    offsets = [(x, y) for x in range(0, 60, 6) for y in np.clip(_NAME[1] * np.array([0, -0.6, 0.6]), *limits)]
    near = traces[(np.abs(traces - anchor) < 3 * _NAME).all(axis=1)]

    def cost(offset: tuple[float, float]) -> float:
        within = near - anchor - offset
        return float(
            np.count_nonzero(((within > -2) & (within < _NAME + 2)).all(axis=1)) + np.hypot(*offset) / 60
        )

    corner: Floats = anchor + min(offsets, key=cost)
    return corner


def _paint_marked_panels(painter: QPainter, page: TracedPage, box: QRectF) -> None:
    painter.setPen(QPen(QColor(colours.MARKED_PANEL), 2, Qt.PenStyle.DashLine))
    for _, corners in page.marked:
        painter.drawPolyline(painting.polygon(in_box(np.vstack([corners, corners[0]]), box)))


def _paint_traces(painter: QPainter, page: TracedPage, box: QRectF) -> None:
    drawn = [in_box(fractions, box) for _, fractions in page.traces]
    everything = np.vstack([np.empty((0, 2)), *drawn])
    known = (points[~np.isnan(points[:, 1])] for points in drawn)
    starts = np.array([[trace[0, 0], np.median(trace[:200, 1])] for trace in known])
    for (lead, _), points, start, label in zip_longest(page.traces, drawn, starts, page.labels):
        pieces = [points[start:stop] for start, stop in runs(~np.isnan(points[:, 1]))]
        painter.setPen(QPen(QColor(colours.READ), 0))
        for piece in pieces:
            for shift in (-0.4, 0.4):
                painter.drawPolyline(painting.polygon(piece + shift))
        apart = np.hypot(*(starts - start).T)
        pitch = apart[apart > 0].min(initial=box.height())
        x, y = _label_position(
            start, in_box(np.array(label), box) if label else None, everything, pitch
        ).tolist()
        painting.paint_marks(painter, [(lead, colours.READ)], x, y, 11)


class PagesView(QScrollArea):
    """A scroll area that fits the width or, with `whole`, one page; it can also zoom."""

    def __init__(self, sheets: PageStack) -> None:
        super().__init__()
        self.sheets = sheets
        self._zoom = 1.0
        self.whole = True
        self.setAlignment(Qt.AlignmentFlag.AlignHCenter)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setWidget(sheets)
        widgets.set_name_and_tooltip(self, "Original page", "Ctrl+wheel zooms")

    def show_pages(self, pages: list[tuple[TracedPage, QImage]]) -> None:
        self.sheets.show_pages(pages)
        self.zoom_by(0 if pages else -100)

    def zoom_by(self, steps: float) -> None:
        """Zoom about the middle of the view."""
        self._zoom = min(max(self._zoom * 1.25**steps, 1.0), _MAX_ZOOM)
        room = self.maximumViewportSize()
        fitting = [room.height() / box.height() for box in self.sheets.boxes(1)[: self.whole]]
        width, before = int(min([room.width(), *fitting]) * self._zoom), max(self.sheets.width(), 1)
        bars = [
            (bar, bar.value() + bar.pageStep() / 2)
            for bar in (self.horizontalScrollBar(), self.verticalScrollBar())
        ]
        self.sheets.resize(width, round(max((box.bottom() for box in self.sheets.boxes(width)), default=1)))
        for bar, middle in bars if steps else ():
            bar.setValue(round(middle * width / before - bar.pageStep() / 2))

    def show_marked_panels(self) -> None:
        """Zoom in on the panels that are marked on the first page to have any."""
        for number, (page, _) in enumerate(self.sheets.pages):
            if page.marked:
                corners = np.vstack([corners for _, corners in page.marked])
                size = np.ptp(in_box(corners, self.sheets.boxes(self.sheets.width())[number]), axis=0)
                room = self.viewport().size()
                self.zoom_by(
                    math.log(min(0.8 * room.width() / size[0], 0.8 * room.height() / size[1], 2), 1.25)
                )
                x, y = in_box(corners, self.sheets.boxes(self.sheets.width())[number]).mean(axis=0)
                self.ensureVisible(round(x), round(y), room.width() // 2, room.height() // 2)
                return

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.zoom_by(0)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.zoom_by(event.angleDelta().y() / 120)
        else:
            super().wheelEvent(event)

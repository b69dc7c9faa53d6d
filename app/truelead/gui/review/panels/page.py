"""The original page, with the traces that were read from it drawn over it."""

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent, QPen, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QCheckBox, QFrame, QScrollArea, QWidget

from truelead.ecg.printout import Printout, ReadPage
from truelead.ecg.stretches import runs
from truelead.gui import widgets
from truelead.gui.workstation import Workstation
from truelead.paper import colours, painting

_PIXELS_PER_MM, _MOST_ZOOM, _GAP = 9, 4.0, 8


def _pictures(printout: Printout) -> list[QImage]:
    from truelead.printouts.pdf.document import picture  # its library is slow to import

    pixels = (picture(printout.document, page.number, page.turn, _PIXELS_PER_MM) for page in printout.pages)
    return [
        QImage(each.data, each.shape[1], each.shape[0], each.strides[0], QImage.Format.Format_RGB888).copy()
        for each in pixels
    ]


class _Sheets(QWidget):
    """One under the other, each as wide as the widget."""

    def __init__(self) -> None:
        super().__init__()
        self.pages: list[tuple[ReadPage, QImage]] = []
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
                        _paint_traces(painter, page, box)

    def _at_width(self, image: QImage, width: int) -> QImage:
        """Scaled beforehand, as the painter's own scaling breaks thin lines."""
        key = image.cacheKey(), width
        if key not in self._scaled:
            self._scaled = {each: kept for each, kept in self._scaled.items() if each[1] == width}
            self._scaled[key] = image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        return self._scaled[key]

    def show_pages(self, pages: list[tuple[ReadPage, QImage]]) -> None:
        self.pages, self._scaled = pages, {}
        self.update()


def _paint_traces(painter: QPainter, page: ReadPage, box: QRectF) -> None:
    for lead, shares in page.traces:
        points = shares * [box.width(), box.height()] + [box.left(), box.top()]
        pieces = [points[start:stop] for start, stop in runs(~np.isnan(points[:, 1]))]
        painter.setPen(QPen(QColor(colours.READ), 0))
        for piece in pieces:
            for shift in (-0.4, 0.4):
                painter.drawPolyline(painting.polygon(piece + shift))
        corner = QPointF(pieces[-1][-1, 0] - 46, float(np.median(pieces[-1][:, 1])) + 8)
        painting.paint_marks(painter, [(lead, colours.READ)], corner.x(), corner.y(), 11)


class PagePanel(QWidget):
    def __init__(self, station: Workstation) -> None:
        super().__init__()
        self._station, self._zoom = station, 1.0
        self._printout: Printout | None = None
        self.sheets, self._area = _Sheets(), QScrollArea()
        self._area.setFrameShape(QFrame.Shape.NoFrame)
        self._area.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self._area.setWidget(self.sheets)
        self._area.viewport().installEventFilter(self)
        widgets.explain(self._area, "The original page", "Ctrl+wheel zooms")
        self.reading, self.traces = widgets.label(), QCheckBox("Show what was read")
        widgets.explain(self.traces, "Show what was read", "Draw the read traces over the page")
        self.traces.setChecked(True)
        self.traces.toggled.connect(self._show_traces)
        self.setLayout(
            widgets.column((self._area, 1), widgets.row((self.reading, 1), self.traces), spacing=3)
        )

    def show_printout(self, printout: Printout | None) -> None:
        if printout is self._printout or printout is None:
            return
        self._printout, self._zoom = printout, 1.0
        self.sheets.show_pages([])  # never the last patient's page under this one's name
        self.reading.setText(f"Blue lines and names are what was read, at {printout.reading}.")

        def show(images: list[QImage]) -> None:
            self.sheets.show_pages(list(zip(printout.pages, images, strict=True)))
            self._fit()

        self._station.tasks.run(lambda: _pictures(printout), show, self._station.report, "page")

    def zoom_by(self, steps: float) -> None:
        self._zoom = min(max(self._zoom * 1.25**steps, 1.0), _MOST_ZOOM)
        self._fit()

    def _show_traces(self, shown: bool) -> None:
        self.sheets.traces_shown = shown
        self.sheets.update()

    def _fit(self) -> None:
        width = int(self._area.maximumViewportSize().width() * self._zoom)
        self.sheets.resize(width, round(max((box.bottom() for box in self.sheets.boxes(width)), default=1)))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not (isinstance(event, QWheelEvent) and event.modifiers() & Qt.KeyboardModifier.ControlModifier):
            return False
        self.zoom_by(event.angleDelta().y() / 120)
        return True

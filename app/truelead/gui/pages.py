"""ECGs as pages at true scale: PDF, PNG, SVG and the printer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import (
    QBuffer,
    QByteArray,
    QIODevice,
    QLineF,
    QMarginsF,
    QPointF,
    QRectF,
    QSize,
    QSizeF,
    Qt,
)
from PySide6.QtGui import (
    QColor,
    QImage,
    QPagedPaintDevice,
    QPageLayout,
    QPageSize,
    QPainter,
    QPdfWriter,
    QPen,
)
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QApplication

from truelead.ecg.errors import WriteError
from truelead.ecg.recording import Recording
from truelead.formats.saving import save
from truelead.gui import theme, wording
from truelead.gui.paper import painting
from truelead.gui.paper.sheet import WIDTH, Area, twelve_leads
from truelead.gui.settings import Preferences
from truelead.methods.analysis import Analysis
from truelead.methods.v6c import Projection
from truelead.review.tracing import Tracing
from truelead.version import VERSION

PAGE_SIZES = {"A4": QPageSize.PageSizeId.A4, "Letter": QPageSize.PageSizeId.Letter}
MM = 4.0  # painter units per millimetre
HEIGHT = 194.0  # of what is drawn; with WIDTH it fits A4 and Letter inside a printer's margins
_HEADER = 16.0
_PNG_PER_MM = 10

Page = Callable[[QPainter], None]


@dataclass(frozen=True)
class PageStyle:
    preferences: Preferences = field(default_factory=Preferences)
    start: float = 0.0  # seconds into the recording
    size: str = "A4"


def application() -> QApplication:
    existing = QApplication.instance()
    if isinstance(existing, QApplication):
        return existing
    created = QApplication(["truelead"])
    created.setApplicationName("TrueLead")
    created.setDesktopFileName("truelead")
    return created


def write_text(
    painter: QPainter, text: str, x: float, y: float, width: float, size: int = 12, *, bold: bool = False
) -> float:
    """Wrapped plain text; returns where it ends, in mm."""
    painter.setFont(theme.font(size, bold=bold))
    painter.setPen(QColor(theme.INK))
    box, flags = QRectF(x * MM, y * MM, width * MM, (HEIGHT - y) * MM), int(Qt.TextFlag.TextWordWrap)
    painter.drawText(box, flags, text)
    return painter.boundingRect(box, flags, text).bottom() / MM


def paint_ecg(
    painter: QPainter, recording: Recording, style: PageStyle, height: float = HEIGHT, title: str = ""
) -> None:
    """A heading, the paper, and a footer, `height` mm in all. With a `title`, nothing else names the ECG."""
    lines = [title, ""] if title else [wording.patient_line(recording), wording.source_line(recording)]
    lines.append("" if title else "; ".join(map(str, recording.history)))
    for text, y, size in zip(lines, (0, 6, 10.5), (15, 12, 10), strict=True):
        painter.setFont(theme.font(size, bold=not y))
        shortened = painter.fontMetrics().elidedText(
            text, Qt.TextElideMode.ElideMiddle, int((WIDTH - 2) * MM)
        )
        write_text(painter, shortened, 0, y, WIDTH, size, bold=not y)
    paper = 5 * ((height - _HEADER - 5) // 5)
    chosen = style.preferences
    tracing = Tracing(recording, filters=chosen.filters)
    sheet = twelve_leads(
        tracing, Area(WIDTH, paper + 4, style.start), chosen.scale, chosen.layout, chosen.cabrera
    )
    painter.save()
    painter.translate(0, _HEADER * MM)
    painter.setClipRect(QRectF(-1, -1, WIDTH * MM + 2, paper * MM + 2))
    painting.paint_grid(painter, WIDTH, paper, MM, vector=True)
    painting.paint_sheet(painter, sheet, MM, vector=True)
    marks = wording.history_marks(recording) or [("As recorded", theme.PLAIN)]
    painting.paint_marks(painter, [wording.EXERCISE] if title else marks, 4, 4)
    painter.restore()
    write_text(
        painter,
        f"{painting.scale_label(sheet)}   ·   TrueLead {VERSION}",
        0,
        _HEADER + paper + 0.5,
        WIDTH,
        11,
    )


def _paint_evidence(painter: QPainter, analysis: Analysis, original: Recording, style: PageStyle) -> None:
    compact = PageStyle(replace(style.preferences, layout="3x4"), style.start)
    paint_ecg(painter, original, compact, 126)
    y = write_text(painter, analysis.summary, 122, 129, WIDTH - 122, 13, bold=True) + 1
    signs = [f"{'For' if sign.supports else 'Against'}: {sign.text}" for sign in analysis.signs]
    others = [analysis.opinion_in_words, analysis.prior_in_words, analysis.displacement.text]
    for line in filter(
        None,
        dict.fromkeys([wording.odds(analysis), *analysis.warnings, *signs[:4], *signs[4:][-2:], *others]),
    ):
        y = write_text(painter, line, 122, y, WIDTH - 122, 11) + 0.4
    if analysis.projection:
        _paint_projection(painter, analysis.projection, QRectF(0, 136 * MM, 72 * MM, 56 * MM))
        write_text(painter, "V6 (black) against V6C, median QRS", 0, 129, 115, 13, bold=True)


def _paint_projection(painter: QPainter, projection: Projection, box: QRectF) -> None:
    traces = np.vstack([projection.computed, projection.measured])[
        :, projection.onset : projection.offset + 1
    ]
    x = np.linspace(box.left() + 4, box.right() - 4, traces.shape[1])
    y = box.bottom() - 4 - (traces - traces.min()) / (np.ptp(traces) + 1e-9) * (box.height() - 8)
    pens = [QPen(QColor(colour), 1.4, theme.SET_STYLES[each]) for each, colour in theme.SET_COLOURS.items()]
    for trace, pen in zip(y, [*pens, QPen(QColor(theme.INK), 2.6)], strict=True):
        painter.setPen(pen)
        painter.drawPolyline(painting.polygon(np.column_stack([x, trace])))
    painter.setPen(QPen(QColor(theme.GHOST), 0.6))
    painter.drawRect(box)
    write_text(painter, "Distance, mV·ms", box.right() / MM + 3, box.top() / MM, 45, 11)
    for number, ((placement, distance), pen) in enumerate(
        zip(projection.distance.items(), pens, strict=True)
    ):
        corner = box.topRight() + QPointF(3, 7 + 5.5 * number + 2 * (number // 2)) * MM
        painter.setPen(pen)
        painter.drawLine(QLineF(corner + QPointF(0, 7), corner + QPointF(6 * MM, 7)))
        write_text(
            painter,
            f"{placement}  {distance:.1f}",
            corner.x() / MM + 8,
            corner.y() / MM,
            38,
            11,
            bold=placement == projection.best,
        )


def ecg_pages(
    recording: Recording, style: PageStyle, evidence: Analysis | None = None, *, anonymous: bool = False
) -> list[Page]:
    def shown(each: Recording) -> Recording:
        return each.anonymous() if anonymous else each

    pages: list[Page] = [partial(paint_ecg, recording=shown(recording), style=style)]
    if evidence:
        pages.append(
            partial(_paint_evidence, analysis=evidence, original=shown(evidence.recording), style=style)
        )
    return pages


def print_pages(device: QPagedPaintDevice, pages: Sequence[Page]) -> None:
    """Centred on each sheet, and never scaled to fit."""
    layout = device.pageLayout()
    whole, printable = (
        layout.fullRect(QPageLayout.Unit.Millimeter),
        layout.paintRect(QPageLayout.Unit.Millimeter),
    )
    if whole.width() < WIDTH or whole.height() < HEIGHT:
        raise WriteError("The ECG does not fit this paper at true scale; use A4 or Letter, in landscape.")
    painter = QPainter()
    if not painter.begin(device):
        raise WriteError("The printer could not be started.")
    try:
        painter.scale(device.logicalDpiX() / 25.4 / MM, device.logicalDpiY() / 25.4 / MM)
        painter.translate((whole.center() - QPointF(WIDTH, HEIGHT) / 2 - printable.topLeft()) * MM)
        for number, page in enumerate(pages):
            if number:
                device.newPage()
            page(painter)
    finally:
        painter.end()


def _written(fill: Callable[[QBuffer], object]) -> bytes:
    data = QByteArray()
    buffer = QBuffer(data)
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    fill(buffer)
    return bytes(data.data())


def pdf_bytes(pages: Sequence[Page], size: str = "A4") -> bytes:
    def fill(buffer: QBuffer) -> None:
        writer = QPdfWriter(buffer)
        writer.setCreator(f"TrueLead {VERSION}")
        writer.setPageLayout(
            QPageLayout(QPageSize(PAGE_SIZES[size]), QPageLayout.Orientation.Landscape, QMarginsF())
        )
        print_pages(writer, pages)

    return _written(fill)


def png_bytes(image: QImage) -> bytes:
    return _written(lambda buffer: image.save(buffer, "PNG", 80))  # type: ignore[call-overload]


_PICTURE = QSizeF(WIDTH + 10, HEIGHT + 10)


def _paint_picture(device: QImage | QSvgGenerator, page: Page, scale: float) -> None:
    with QPainter(device) as painter:
        painter.scale(scale, scale)
        painter.fillRect(QRectF(QPointF(), _PICTURE * MM), QColor("white"))
        painter.translate(5 * MM, 5 * MM)
        page(painter)


def _png(page: Page) -> bytes:
    image = QImage((_PICTURE * _PNG_PER_MM).toSize(), QImage.Format.Format_RGB32)
    _paint_picture(image, page, _PNG_PER_MM / MM)
    image.setDotsPerMeterX(1000 * _PNG_PER_MM)
    image.setDotsPerMeterY(1000 * _PNG_PER_MM)
    return png_bytes(image)


def _svg(page: Page) -> bytes:
    def fill(buffer: QBuffer) -> None:
        generator = QSvgGenerator()
        generator.setOutputDevice(buffer)
        generator.setTitle("ECG")
        generator.setResolution(254)
        generator.setSize(QSize((_PICTURE * 10).toSize()))
        generator.setViewBox(QRectF(QPointF(), _PICTURE * 10))
        _paint_picture(generator, page, 10 / MM)

    return _written(fill)


def export_page(
    recording: Recording,
    path: Path,
    style: PageStyle,
    evidence: Analysis | None = None,
    *,
    overwrite: bool = False,
    anonymous: bool = False,
) -> None:
    """`evidence` adds a second page to a PDF, with the original and the reasons."""
    application()
    pages, suffix = ecg_pages(recording, style, evidence, anonymous=anonymous), path.suffix.lower()
    content = (
        pdf_bytes(pages, style.size) if suffix == ".pdf" else (_png if suffix == ".png" else _svg)(pages[0])
    )
    save({path: content}, sources=recording.files, overwrite=overwrite)

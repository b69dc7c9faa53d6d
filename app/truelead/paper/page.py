"""What is drawn on a page: the ECG with its heading, and the evidence."""

from collections.abc import Callable

from PySide6.QtCore import (
    QRectF,
    Qt,
)
from PySide6.QtGui import (
    QColor,
    QPainter,
)

from truelead.ecg.recording import Recording
from truelead.paper import colours, painting, wording
from truelead.paper.sheet import WIDTH, Area, PageStyle, twelve_leads
from truelead.paper.tracing import Tracing
from truelead.version import VERSION

MM = 4.0  # painter units per millimetre
HEIGHT = 194.0  # of what is drawn; with WIDTH it fits A4 and Letter inside a printer's margins
_HEADER = 16.0

Page = Callable[[QPainter], None]


def write_text(
    painter: QPainter, text: str, x: float, y: float, width: float, size: int = 12, *, bold: bool = False
) -> float:
    """Wrapped plain text; returns where it ends, in mm."""
    painter.setFont(painting.font(size, bold=bold))
    painter.setPen(QColor(colours.INK))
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
        painter.setFont(painting.font(size, bold=not y))
        shortened = painter.fontMetrics().elidedText(
            text, Qt.TextElideMode.ElideMiddle, int((WIDTH - 2) * MM)
        )
        write_text(painter, shortened, 0, y, WIDTH, size, bold=not y)
    paper = 5 * ((height - _HEADER - 5) // 5)
    tracing = Tracing(recording, filters=style.filters)
    sheet = twelve_leads(
        tracing, Area(WIDTH, paper + 4, style.start), style.scale, style.layout, style.cabrera
    )
    painter.save()
    painter.translate(0, _HEADER * MM)
    painter.setClipRect(QRectF(-1, -1, WIDTH * MM + 2, paper * MM + 2))
    painting.paint_grid(painter, WIDTH, paper, MM, vector=True)
    painting.paint_sheet(painter, sheet, MM, vector=True)
    marks = wording.history_marks(recording) or [("As recorded", colours.PLAIN)]
    painting.paint_marks(painter, [wording.EXERCISE] if title else marks, 4, 4)
    painter.restore()
    averaged = any(step.action == "averaged" for step in recording.history)
    why = "   ·   No strip: the correction adds up leads that were not recorded together" * averaged
    write_text(
        painter,
        f"{painting.scale_label(sheet)}   ·   TrueLead {VERSION}{why}",
        0,
        _HEADER + paper + 0.5,
        WIDTH,
        11,
    )

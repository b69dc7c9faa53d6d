"""What is drawn on a page: the ECG with its heading, and the evidence."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import (
    QLineF,
    QPointF,
    QRectF,
    Qt,
)
from PySide6.QtGui import (
    QColor,
    QPainter,
    QPen,
)

from truelead.ecg.recording import Recording
from truelead.methods.analysis import Analysis
from truelead.methods.v6c import Projection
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


def _paint_evidence(painter: QPainter, analysis: Analysis, original: Recording, style: PageStyle) -> None:
    compact = replace(style, layout="3x4")
    paint_ecg(painter, original, compact, 126)
    y = write_text(painter, analysis.summary, 122, 129, WIDTH - 122, 13, bold=True) + 1
    signs = [wording.sign_line(sign) for sign in analysis.signs]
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
    pens = [
        QPen(QColor(colour), 1.4, painting.SET_STYLES[each]) for each, colour in colours.SET_COLOURS.items()
    ]
    for trace, pen in zip(y, [*pens, QPen(QColor(colours.INK), 2.6)], strict=True):
        painter.setPen(pen)
        painter.drawPolyline(painting.polygon(np.column_stack([x, trace])))
    painter.setPen(QPen(QColor(colours.GHOST), 0.6))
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

"""The evidence page: the ECG as recorded, V6C, the predicted leads and the findings."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QColor, QPainter, QPen

from truelead.ecg.leads import LEADS
from truelead.ecg.patterns import NONE
from truelead.ecg.provenance import without_brackets
from truelead.ecg.recording import Recording
from truelead.evidence.predicted_lead_signs import PredictedLeads
from truelead.evidence.v6c import Projection, same_pair
from truelead.export.pages.ecg_page import paint_ecg
from truelead.messages import join_sentences
from truelead.messages.placements import short_label
from truelead.render import beat_sheets, colours, painting
from truelead.render.page_text import MM, write_text
from truelead.render.sheet import WIDTH, PageStyle
from truelead.report import wording
from truelead.report.report import Report

_TOP = 119.0  # mm
_BOTTOM = 192.0  # mm
_PREDICTED_LEFT = 62.0  # mm
_TEXT_LEFT = 150.0  # mm


def paint_evidence(painter: QPainter, report: Report, original: Recording, style: PageStyle) -> None:
    paint_ecg(painter, replace(original, stamp=None, warnings=()), replace(style, layout="3x4"), _TOP - 3)
    summary = report.summary
    width = WIDTH - _TEXT_LEFT
    y = write_text(painter, f"{wording.headline(summary).text}.", _TEXT_LEFT, _TOP, width, 12, bold=True) + 1
    for line in filter(
        None,
        (
            join_sentences(wording.advice(summary)),
            join_sentences(wording.explain_probability(report)[:1]),
            *(reason.text for reason in wording.evidence_lines(report)),
        ),
    ):
        shown = line if original.files or original.recorded_at else without_brackets(line)  # if anonymous
        y = write_text(painter, shown, _TEXT_LEFT, y, width, 10) + 0.4
    if projection := report.analysis.projection:
        _paint_projection(painter, projection)
    if report.predicted:
        _paint_predicted(painter, report.predicted, wording.corrected_label(report))


def _paint_projection(painter: QPainter, projection: Projection) -> None:
    """Paint the QRS of V6 over the six V6C, and list their distances."""
    write_text(painter, "V6 (black) and V6C", 0, _TOP, _PREDICTED_LEFT, 12, bold=True)
    box = QRectF(0, (_TOP + 6) * MM, (_PREDICTED_LEFT - 6) * MM, 36 * MM)
    traces = np.vstack([projection.computed, projection.measured])[
        :, projection.onset : projection.offset + 1
    ]
    x = np.linspace(box.left() + 4, box.right() - 4, traces.shape[1])
    y = box.bottom() - 4 - (traces - traces.min()) / (np.ptp(traces) + 1e-9) * (box.height() - 8)
    pens = [
        QPen(QColor(colour), 1.4, painting.SET_STYLES[limb_set])
        for limb_set, colour in colours.SET_COLOURS.items()
    ]
    for trace, pen in zip(y, [*pens, QPen(QColor(colours.INK), 2.6)], strict=True):
        painter.setPen(pen)
        painter.drawPolyline(painting.polygon(np.column_stack([x, trace])))
    painter.setPen(QPen(QColor(colours.GHOST), 0.6))
    painter.drawRect(box)
    write_text(
        painter, "Distance, mV·ms; the closest pair is bold", 0, box.bottom() / MM + 1, _PREDICTED_LEFT, 10
    )
    for number, ((placement, distance), pen) in enumerate(
        zip(projection.distance.items(), pens, strict=True)
    ):
        top = box.bottom() / MM + 5.5 + 4.2 * number
        painter.setPen(pen)
        painter.drawLine(QLineF(QPointF(0, top + 1.6) * MM, QPointF(6, top + 1.6) * MM))
        for text, left in ((short_label(placement), 8), (f"{distance:.1f}", 42)):
            write_text(painter, text, left, top, 34, 10, bold=same_pair(placement, projection.best))


def _paint_predicted(painter: QPainter, prediction: PredictedLeads, corrected: str) -> None:
    """Paint three leads over their predictions, starting with those that the sign is about."""
    write_text(painter, "Measured (black) and predicted (blue)", _PREDICTED_LEFT, _TOP, 86, 12, bold=True)
    fits = [prediction.recorded]
    if prediction.corrected and prediction.corrected.placement != NONE:
        fits.append(prediction.corrected)
    key_lead = (*prediction.sign.leads, *fits[-1].placement.moved)[:1]
    first = min(LEADS.index(key_lead[0]), 9) if key_lead and key_lead[0] in LEADS[6:] else 0
    leads = list(dict.fromkeys([*prediction.sign.leads, *LEADS[first : first + 3]]))[:3]
    rows = sorted(map(LEADS.index, leads))
    # (fit, measured or predicted, lead, time)
    drawn = np.array([beat_sheets.beats_of(fit) for fit in fits])[:, :, rows]
    highest = np.nanmax(drawn, axis=(0, 1, 3))
    height = (_BOTTOM - _TOP - 11) / 3
    per_mv = (height - 2) / (np.nanmax(highest - np.nanmin(drawn, axis=(0, 1, 3))) + 1e-9)
    for number, (measured, predicted) in enumerate(drawn):
        left = _PREDICTED_LEFT + 43 * number
        heading = corrected if number else "Recorded"
        write_text(painter, heading, left, _TOP + 5.5, 43, 10)
        x = np.linspace(left, left + 39, measured.shape[1])
        for place in np.flatnonzero(~np.isnan(measured[:, 0])):
            top = _TOP + 11 + place * height
            one, other = (
                np.column_stack([x, top + (highest[place] - beats[place]) * per_mv]) * MM
                for beats in (measured, predicted)
            )
            painting.shade_between(painter, one, other)
            for points, colour in ((other, colours.COMPARED), (one, colours.INK)):
                painter.setPen(QPen(QColor(colour), 1.1))
                painter.drawPolyline(painting.polygon(points))
            write_text(painter, f"Lead {LEADS[rows[place]]}", left + 26, top, 16, 10)

"""The small figures that show why a placement is suspected, as data and painted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QColor, QPainter, QPen

from truelead.detection.beat_matching import WINDOW
from truelead.detection.serial_comparison import PriorComparison, Relation
from truelead.ecg.arrays import Floats
from truelead.ecg.leads import ALL_FROM_INDEPENDENT, CHEST_LEADS, LEADS, LIMB_LEADS
from truelead.ecg.placement import Placement, transform
from truelead.evidence.predicted_lead_signs import changed_leads
from truelead.messages import Msg, text_of
from truelead.render import beat_sheets, colours, painting
from truelead.render.sheet import Scale
from truelead.report import wording
from truelead.report.report import Report
from truelead.signal.filters import subtract_chord
from truelead.signal.preprocessing import RATE

_LEADS_SHOWN = 3
_P_WAVE = slice(5, 54)  # of a predicted beat
_GAINS = (80, 40, 20, 10, 5, 2.5, 1)  # mm/mV
_GAP = 4  # pixels between panels
_LABEL = 13  # pixels


class Panel(NamedTuple):
    """Curves (n, 2) in seconds and mV, with the labels above them."""

    labels: Sequence[tuple[float, str]]  # each with its second
    own: Sequence[Floats]
    other: Sequence[Floats]
    guide: Sequence[Floats] = ()


@dataclass(frozen=True)
class Figure:
    """Some leads of the median beat against what they should look like."""

    title: str
    panels: Sequence[Panel]
    key: tuple[str, str]  # what the black and the blue curves are
    supports: bool  # the placement in question
    speed: float = 25  # mm/s


def figures_for(report: Report, shown: Placement, other: PriorComparison | None) -> list[Figure]:
    """Return the figures that apply to this ECG, as corrected for `shown`."""
    if report.analysis.readable is None:
        return []
    own = wording.corrected_label(report) if shown.moved else text_of(Msg.AS_RECORDED)
    figures = (
        _predicted(report, shown, own),
        _r_waves(report, shown, own),
        _other_ecg(report, shown, own, other),
    )
    return [figure for figure in figures if figure and figure.panels]


def predicted_leads(report: Report) -> list[str]:
    """Return the three leads that show best what the prediction says about the placement."""
    named = report.predicted.sign.leads if report.predicted else ()
    changed = [lead for lead in changed_leads(report.placement) if lead not in LIMB_LEADS[3:]]
    first = next(iter([*named, *changed]), "I")
    group = CHEST_LEADS if first in CHEST_LEADS else LIMB_LEADS[:3]
    neighbours = sorted(group, key=lambda lead: abs(LEADS.index(lead) - LEADS.index(first)))
    return sorted(list(dict.fromkeys([*named, *changed, *neighbours]))[:_LEADS_SHOWN], key=LEADS.index)


def _curve(samples: Floats, start: float = 0) -> Floats:
    return np.column_stack([start + np.arange(len(samples)) / RATE, samples])


def _panels(leads: Sequence[str], own: Floats, other: Floats, *, is_p_wave: bool = False) -> list[Panel]:
    return [
        Panel(
            [(0, text_of(Msg.P_WAVE_IN, lead=lead) if is_p_wave else lead)],
            [_curve(own[row])],
            [_curve(other[row])],
        )
        for lead, row in zip(leads, map(LEADS.index, leads), strict=True)
        if not np.isnan(own[row] + other[row]).any()
    ]


def _predicted(report: Report, shown: Placement, own: str) -> Figure | None:
    if (predicted := report.predicted) is None:
        return None
    fit = predicted.corrected if shown.moved else predicted.recorded
    if fit is None:
        return None
    leads = predicted_leads(report)
    is_p_wave = predicted.sign.wave == "P"
    measured, expected = (
        subtract_chord(beats[:, _P_WAVE]) if is_p_wave else beats for beats in beat_sheets.beats_of(fit)
    )
    return Figure(
        text_of(Msg.FIGURE_PREDICTED),
        _panels(leads, measured, expected, is_p_wave=is_p_wave),
        (own, text_of(Msg.KEY_FROM_CHEST if leads[-1] in LIMB_LEADS else Msg.KEY_FROM_OTHERS)),
        predicted.sign.supports,
        100 if is_p_wave else 25,
    )


def _r_waves(report: Report, shown: Placement, own: str) -> Figure | None:
    """Return the QRS of V1 to V6, with lines through the R peaks with and without the correction."""
    features, placement = report.analysis.readable, report.placement
    if features is None or not placement.recoverable or len(set(placement.moved) & set(CHEST_LEADS)) < 2:
        return None
    onset, offset = features.waves.qrs
    recorded, corrected = (
        beat[6:, max(0, onset - 4) : offset + 5]
        for beat in (features.beat, features.corrected_beat(placement))
    )
    drawn, other = (corrected, recorded) if shown.moved else (recorded, corrected)
    pitch = max(0.2, (drawn.shape[1] + 2) / RATE)
    starts = pitch * np.arange(len(CHEST_LEADS))
    peak_times = starts + np.nan_to_num(drawn).argmax(axis=1) / RATE

    def peaks(qrs: Floats) -> Floats:
        points = np.column_stack([peak_times, qrs.max(axis=1).clip(min=0)])
        known: Floats = points[~np.isnan(points[:, 1])]
        return known

    complexes = [
        _curve(qrs, start) for qrs, start in zip(drawn, starts, strict=True) if not np.isnan(qrs).any()
    ]
    panel = Panel(list(zip(starts, CHEST_LEADS, strict=True)), complexes, [peaks(other)], [peaks(drawn)])
    key = own, text_of(Msg.AS_RECORDED) if shown.moved else wording.corrected_label(report)
    supports = any(sign.supports and sign.message.code is Msg.R_FALLS for sign in report.signs)
    return Figure(text_of(Msg.FIGURE_R_WAVES), [panel] if complexes else [], key, supports, 50)


def _other_ecg(report: Report, shown: Placement, own: str, other: PriorComparison | None) -> Figure | None:
    """Return the leads that differ most from the other ECG, among those that the placement changes."""
    features = report.analysis.readable
    if features is None or other is None or other.beat is None or not other.weighed:
        return None
    theirs = transform(other.placement.backward, ALL_FROM_INDEPENDENT @ other.beat)[:, WINDOW]
    difference = np.nan_to_num(np.abs(features.beat[:, WINDOW] - theirs).max(axis=1))
    candidates = changed_leads(report.placement) or LEADS
    leads = sorted(candidates, key=lambda lead: -difference[LEADS.index(lead)])[:_LEADS_SHOWN]
    name = other.short_label.text
    name = text_of(Msg.KEY_OTHER_CORRECTED, ecg=name) if other.placement.moved else name
    return Figure(
        text_of(Msg.FIGURE_OTHER_ECG),
        _panels(sorted(leads, key=LEADS.index), features.corrected_beat(shown)[:, WINDOW], theirs),
        (own, f"{name[0].upper()}{name[1:]}"),
        other.relation is Relation.THIS_REVERSED,
    )


def paint_figure(painter: QPainter, figure: Figure, box: QRectF, paper: QColor) -> Scale:
    """Paint the panels side by side on ECG paper at the highest gain that fits, and return that scale."""
    width = (box.width() + _GAP) / len(figure.panels) - _GAP
    points = [np.vstack([*panel.own, *panel.other]) for panel in figure.panels]
    mm = (width - 4) / (max(np.max(curves[:, 0]) for curves in points) * figure.speed)
    room = box.height() - _LABEL - 6
    tallest = max(np.ptp(curves[:, 1]) for curves in points)
    gain = next((gain for gain in _GAINS if tallest * gain * mm <= room), _GAINS[-1])
    for number, (panel, curves) in enumerate(zip(figure.panels, points, strict=True)):
        frame = QRectF(box.left() + number * (width + _GAP), box.top(), width, box.height())
        middle = (curves[:, 1].max() + curves[:, 1].min()) / 2
        origin = np.array([frame.left() + 2, frame.top() + _LABEL + 3 + room / 2 + middle * gain * mm])
        scale = np.array([figure.speed, -gain]) * mm
        painter.save()
        painter.setClipRect(frame)
        _paint_paper(painter, frame, origin[1], mm, paper)
        for lines, colour in (
            (panel.guide, colours.GHOST),
            (panel.other, colours.COMPARED),
            (panel.own, colours.INK),
        ):
            for curve in lines:
                painting.stroke(painter, origin + curve * scale, colour, mm=mm)
        painter.setPen(QColor(colours.INK))
        painter.setFont(painting.font(11, bold=True))
        for second, text in panel.labels:
            painter.drawText(QPointF(origin[0] + 1 + second * scale[0], frame.top() + _LABEL - 1), text)
        painter.restore()
    return Scale(figure.speed, gain)


def _paint_paper(painter: QPainter, frame: QRectF, baseline: float, mm: float, paper: QColor) -> None:
    """Paint the large boxes only, since the small ones would hide so small a trace."""
    painter.fillRect(frame, paper)
    painter.setPen(QPen(QColor(colours.BOLD_GRID), 0))
    step = 5 * mm
    across = np.arange(frame.left() + 2, frame.right(), step)
    down = np.arange(frame.top() + (baseline - frame.top()) % step, frame.bottom(), step)
    painter.setOpacity(0.55)
    painter.drawLines(
        [QLineF(x, frame.top(), x, frame.bottom()) for x in across]
        + [QLineF(frame.left(), y, frame.right(), y) for y in down]
    )
    painter.setOpacity(1)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)

"""Painting ECG paper and traces, on screen and on a page. `mm` is the painter's units per millimetre."""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPen, QPolygonF
from shiboken6 import VoidPtr

from truelead.ecg.arrays import Floats, Ints
from truelead.ecg.patterns import SIX_SETS
from truelead.render import colours
from truelead.render.labels import Label
from truelead.render.lead_labels import Clearance
from truelead.render.sheet import LEFT, Sheet, Strip
from truelead.render.tracing import Tracing
from truelead.signal import quantiles

_MIN_FINE_BOX = 2.4  # pixels; any closer and the millimetre lines are a blur
_TRACE_WIDTH = 0.28  # mm, on a page
SET_STYLES = dict(zip(SIX_SETS, (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine) * 3, strict=True))


@lru_cache(64)
def font(pixels: int, *, bold: bool = False) -> QFont:
    result = QFont()
    result.setPixelSize(pixels)
    result.setFeature(QFont.Tag("liga"), 0)  # a search in a PDF does not find ligatures
    result.setBold(bold)
    return result


def paint_grid(painter: QPainter, width: float, height: float, mm: float, *, vector: bool = False) -> None:
    painter.fillRect(QRectF(0, 0, width * mm, height * mm), QColor(colours.PAPER))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    pixel = 1 / painter.device().devicePixelRatioF()
    for step, colour, thickness in ((1, colours.FINE_GRID, 0.1), (5, colours.BOLD_GRID, 0.2)):
        if vector or step * mm / pixel >= _MIN_FINE_BOX:
            tint = QColor(colour)
            tint.setAlphaF(1 if vector else 0.72)  # a screen cannot draw lines as thin as a printer's
            painter.setPen(QPen(tint, thickness * mm if vector else max(pixel, 0.18 * step)))
            lines = [QLineF(x * mm, 0, x * mm, height * mm) for x in range(0, int(width) + 1, step)]
            painter.drawLines(
                lines + [QLineF(0, y * mm, width * mm, y * mm) for y in range(0, int(height) + 1, step)]
            )


def paint_sheet(
    painter: QPainter, sheet: Sheet, mm: float, *, vector: bool = False, moving: bool = False, left: float = 0
) -> None:
    """Paint the traces, labels and calibration pulses. While `moving`, traces are thinner and coarser.

    Labels stay to the right of `left` mm, where the view of a zoomed sheet begins.
    """
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    draw = partial(stroke, painter, mm=mm, vector=vector, thin=moving)
    segments = _segments(sheet)
    pixels_per_mm = None if vector else mm * painter.device().devicePixelRatioF() / (3 if moving else 1)
    traces: list[Floats] = []
    drawn = []
    for strip in sheet.strips:
        runs = list(_runs(strip, strip.tracing, segments[strip.tracing], sheet, pixels_per_mm))
        ghost = strip.ghost
        _paint_drawn_by_hand(painter, sheet, strip, mm)
        if ghost and not np.array_equal(segments[ghost][1][strip.row], segments[strip.tracing][1][strip.row]):
            for points in _runs(strip, ghost, segments[ghost], sheet, pixels_per_mm):
                if strip.shaded and runs:
                    shade_between(painter, runs[0] * mm, points * mm)
                draw(points * mm, strip.ghost_colour)
                traces.append(points)
        for points in runs:
            draw(points * mm, colours.INK)
        traces += runs
        drawn.append(bool(runs))
    painter.setFont(font(max(11, min(18, round(3.4 * mm))), bold=True))
    painter.setPen(QColor(colours.INK))
    clearance = None if moving else Clearance(traces)
    for strip, is_drawn in zip(sheet.strips, drawn, strict=True):
        _paint_label(painter, sheet, strip, clearance, mm, left, is_drawn=is_drawn)
    baselines = sorted({strip.baseline for strip in sheet.strips})
    crowded = sheet.scale.gain > 0.9 * sheet.row_height
    for baseline in baselines[1::2] if crowded and len(baselines) > 1 else baselines:
        draw(_pulse(sheet, baseline) * mm, colours.INK)
    for caption in sheet.captions:
        painter.setPen(QColor(caption.colour).darker(120))  # the lighter sets are faint as text
        painter.drawText(QPointF(caption.x * mm, caption.y * mm), caption.text)


def _paint_label(
    painter: QPainter,
    sheet: Sheet,
    strip: Strip,
    clearance: Clearance | None,
    mm: float,
    left: float,
    *,
    is_drawn: bool,
) -> None:
    """Paint a strip's label, and the tick that parts it from the previous column."""
    elsewhere = strip.tracing.recording.in_stretches and strip.tracing.spans[strip.row][1]
    text = strip.caption if is_drawn or elsewhere else f"{strip.label}  missing"
    metrics = painter.fontMetrics()
    size = metrics.horizontalAdvance(text) / mm, metrics.capHeight() / mm
    right = sheet.x_of(strip, strip.stop)
    x = max(strip.x + 1, min(left + 1, right - size[0]))
    y = strip.baseline - min(0.36 * sheet.row_height, 9)
    if clearance:
        x, y = clearance.place(x, y, size, right)
    painter.drawText(QPointF(x * mm, y * mm), text)
    if strip.x > LEFT:
        painter.drawLine(
            QLineF(strip.x * mm, (strip.baseline - 2) * mm, strip.x * mm, (strip.baseline + 2) * mm)
        )


def _paint_drawn_by_hand(painter: QPainter, sheet: Sheet, strip: Strip, mm: float) -> None:
    for start, stop in strip.tracing.drawn_by_hand.get(strip.lead, ()):
        left, right = (
            sheet.x_of(strip, seconds) for seconds in (max(start, strip.start), min(stop, strip.stop))
        )
        if right > left:
            height = min(0.7 * sheet.row_height, 16)
            box = QRectF(left * mm, (strip.baseline - height / 2) * mm, (right - left) * mm, height * mm)
            painter.fillRect(box, QColor(colours.BY_HAND))


def shade_between(painter: QPainter, one: Floats, other: Floats) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colours.DIFFERENCE))
    painter.drawPolygon(polygon(np.vstack([one, other[::-1]])))
    painter.setBrush(Qt.BrushStyle.NoBrush)


def paint_marks(
    painter: QPainter, marks: Sequence[Label], left: float, top: float, size: int = 13, right: float = np.inf
) -> None:
    """Paint the labels in a row, which wraps at `right`."""
    margin = left
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setFont(font(size, bold=True))
    for text, colour in marks:
        box = QRectF(left, top, painter.fontMetrics().horizontalAdvance(text) + size, 1.55 * size)
        if box.right() > right and left > margin:
            top += 1.7 * size
            box.moveTo(margin, top)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        painter.drawRoundedRect(box, 3, 3)
        painter.setPen(QColor("white"))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
        left = box.right() + 6
    painter.setBrush(Qt.BrushStyle.NoBrush)


def scale_label(sheet: Sheet) -> str:
    """Return the scale, the time span and the filters of the sheet that is actually painted."""
    first = sheet.strips[0]
    parts = [str(sheet.scale)]
    duration = first.tracing.recording.duration
    if sheet.seconds < duration - 0.05 and duration > 2:
        parts.append(f"{sheet.start:.1f}–{sheet.start + sheet.seconds:.1f} s of {duration:.0f} s")
    names = first.tracing.filters.names
    parts.append(f"Display filters: {', '.join(names)}" if names else "No display filter")
    return "   ·   ".join(parts)


def _pulse(sheet: Sheet, baseline: float) -> Floats:
    """Return the points of the calibration pulse: 1 mV, and 0.2 s (0.1 s if that would not fit).

    A step in it shows the chest leads' gain.
    """
    scale = sheet.scale
    end = 3 + min(5.0, 0.2 * scale.speed)
    top = baseline - scale.gain
    step = baseline - scale.gain_of("V1")
    middle = [((3 + end) / 2, top), ((3 + end) / 2, step)] if scale.chest_gain else []
    return np.array(
        [
            (1.5, baseline),
            (3, baseline),
            (3, top),
            *middle,
            (end, step),
            (end, baseline),
            (end + 1.2, baseline),
        ]
    )


def _segments(sheet: Sheet) -> dict[Tracing, tuple[float, Floats]]:
    """Return each tracing's samples, corrected and filtered once for the whole sheet."""
    start = min(strip.start for strip in sheet.strips)
    stop = max(strip.stop for strip in sheet.strips)
    tracings = {tracing for strip in sheet.strips for tracing in (strip.tracing, strip.ghost) if tracing}
    return {tracing: tracing.stretch(start, stop) for tracing in tracings}


def _runs(
    strip: Strip, tracing: Tracing, segment: tuple[float, Floats], sheet: Sheet, pixels_per_mm: float | None
) -> Iterator[Floats]:
    """Yield the points, in mm, of each unbroken run of samples."""
    origin = segment[0]
    rate = tracing.recording.rate
    scale = sheet.scale
    first = max(0, int(np.ceil((strip.start - origin) * rate - 1e-6)))
    samples = segment[1][strip.row, first : int((strip.stop - origin) * rate) + 1]
    known = samples[~np.isnan(samples)] if np.isnan(samples.sum()) else samples
    if not known.size:
        return
    gain = scale.gain_of(strip.lead) * (-1 if strip.label == strip.lead else 1)
    level = 0 if tracing.levelled else quantiles.median(known[:: 1 + len(known) // 400])
    left = strip.x + (origin - strip.start + first / rate) * scale.speed
    edges = [[0, len(samples)]]
    if len(known) < len(samples):
        edges = (
            np.flatnonzero(np.diff(~np.isnan(samples), prepend=False, append=False)).reshape(-1, 2).tolist()
        )
    per_pixel = rate / scale.speed / pixels_per_mm if pixels_per_mm else 0
    for begin, end in edges:
        keep = _extremes(samples[begin:end], int(2 * per_pixel)) + begin
        y = strip.baseline + (gain * (samples[keep] - level)).clip(-150, 150)
        yield np.column_stack([left + keep * (scale.speed / rate), y])


def _extremes(y: Floats, size: int) -> Ints:
    """Return the indices of the extremes of every `size` samples, so that no peak or pacing spike is lost."""
    if size < 3 or len(y) < 2 * size:
        return np.arange(len(y))
    blocks = y[: len(y) // size * size].reshape(-1, size)
    starts = np.arange(0, blocks.size, size)
    kept = np.arange(len(y)) >= blocks.size
    kept[starts + blocks.argmin(axis=1)] = kept[starts + blocks.argmax(axis=1)] = True
    return np.flatnonzero(kept)


def polygon(points: Floats) -> QPolygonF:
    """Return points (n, 2) as a polygon. Its memory is filled directly, as a QPointF per sample is slow."""
    result = QPolygonF()
    result.resize(len(points))
    if len(points):
        memory: Any = VoidPtr(result.data(), 16 * len(points), True)  # type: ignore[call-arg, arg-type]
        np.frombuffer(memory).reshape(-1, 2)[:] = points
    return result


def stroke(
    painter: QPainter, points: Floats, colour: str, mm: float, vector: bool = False, thin: bool = False
) -> None:
    """Draw a trace through points (n, 2) in the painter's units."""
    line = polygon(points)
    if vector:
        painter.setPen(QPen(QColor(colour), _TRACE_WIDTH * mm, j=Qt.PenJoinStyle.RoundJoin))
        painter.drawPolyline(line)
        return
    # Qt is ten times slower with an antialiased pen wider than a pixel, so hairlines are laid side by side.
    ratio = painter.device().devicePixelRatioF()
    painter.setPen(QPen(QColor(colour), 0))
    spread = (0.3 if ratio * mm < 7 else 0.5) / ratio
    for shift in (0.0,) if thin else (-spread, 2 * spread):
        line.translate(shift, shift)
        painter.drawPolyline(line)

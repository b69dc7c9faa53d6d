"""The audit on one page: each rate as a figure, and as a point with its confidence interval."""

from collections.abc import Iterable
from datetime import date
from functools import partial
from pathlib import Path

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from truelead.batch.audit import Audit, AuditRow, Exclusion, Grouping, Rates
from truelead.export.pages import output
from truelead.messages import format_date
from truelead.render import colours, painting
from truelead.render.page_text import HEIGHT, MM, write_text
from truelead.render.sheet import WIDTH
from truelead.runtime.atomic_write import save
from truelead.version import VERSION

# In mm. Each half of the table has the found share, the confirmed share, and their plot.
_NAME = 44.0
_COUNT = 13.0
_FIGURES = 37.0
_TOP = 30.0
_NOTES = 15.0
_TALLEST_ROW = 5.6
_HALF = (WIDTH - _NAME - _COUNT) / 2
_PLOT = _HALF - 2 * _FIGURES - 6
_INKS = (colours.COMPARED, colours.INK)  # found and confirmed; the first point is also hollow
_BAND = "#eef1f6"
_HEADINGS = {
    Grouping.MONTH: "By month",
    Grouping.DEVICE: "By device",
    Grouping.PATTERN: "By pattern",
    Grouping.IMPACT: "By impact",
}
_EXCLUSIONS = {
    Exclusion.NOT_OPENED: "not opened",
    Exclusion.UNREADABLE: "too poor to assess",
    Exclusion.ALREADY_CORRECTED: "already corrected",
    Exclusion.DUPLICATE: "duplicated",
}
_SCALES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)
_LEFT = Qt.AlignmentFlag.AlignLeft
_RIGHT = Qt.AlignmentFlag.AlignRight


def export_audit(audit: Audit, path: Path, *, sources: Iterable[Path] = (), overwrite: bool = False) -> None:
    save({path: output.pdf_bytes([partial(paint_audit, audit=audit)])}, sources=sources, overwrite=overwrite)


def summary(audit: Audit) -> str:
    """Return the audit's totals in sentences."""
    found, confirmed = audit.whole.reversals
    days = " to ".join(map(format_date, dict.fromkeys(audit.period or ())))
    return (
        f"ECGs assessed: {found.of:,}{f', recorded {days}' if days else ''}. "
        f"Lead reversals: {found.number:,} found, {confirmed.number:,} confirmed, "
        f"{audit.waiting:,} awaiting a decision. Uncertain or low suspicion: {audit.uncertain:,}."
    )


def height_of(audit: Audit) -> float:
    """Return the height in mm that the audit needs."""
    return min(HEIGHT, _TOP + _TALLEST_ROW * len(_rows(audit)) + _NOTES)


def _rows(audit: Audit) -> list[AuditRow | str]:
    rows: list[AuditRow | str] = [audit.whole]
    for grouping, lines in audit.sections.items():
        if lines:
            rows += [_HEADINGS[grouping], *lines]
    return rows


def paint_audit(painter: QPainter, audit: Audit) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    write_text(painter, "Audit of lead reversals and displaced electrodes", 0, 0, WIDTH, 20, bold=True)
    write_text(painter, summary(audit), 0, 8, WIDTH, 13)
    if audit.artificial:
        mark = f"INCLUDES {audit.artificial:,} SIMULATED OR SYNTHETIC"
        painting.paint_marks(painter, [(mark, colours.ARTIFICIAL)], (WIDTH - 82) * MM, 0)
    rows = _rows(audit)
    step = (height_of(audit) - _TOP - _NOTES) / len(rows)
    lines = [row for row in rows if isinstance(row, AuditRow)]
    scales = [_scale([line.reversals for line in lines]), _scale([line.displaced for line in lines])]
    _paint_headings(painter, scales)
    for number, row in enumerate(rows):
        band = QRectF(0, _TOP + number * step, WIDTH, step)
        if isinstance(row, str):
            painter.fillRect(_scaled(band), QColor(_BAND))
            _cell(painter, row, band, 1, _NAME, bold=True)
            continue
        _cell(painter, row.name, band, 1, _NAME + 1.3 * _COUNT * (row.displaced is None), bold=not number)
        if row.displaced:
            _cell(painter, f"{row.reversals.found.of:,}", band, _NAME, _COUNT, _RIGHT)
        for half, rates in enumerate((row.reversals, row.displaced)):
            if rates:
                _paint_rates(painter, rates, band, _NAME + _COUNT + half * _HALF, scales[half])
    write_text(painter, _notes(audit), 0, height_of(audit) - _NOTES + 2, WIDTH, 11)


def _scale(column: list[Rates | None]) -> float:
    """Return an axis limit that fits every point and the overall interval; wider intervals are cut."""
    points = [share.value for rates in column if rates for share in rates]
    most = max(*points, column[0].found.interval[1] if column[0] else 0)
    return next(scale for scale in _SCALES if scale >= min(1.0, most))


def _paint_headings(painter: QPainter, scales: list[float]) -> None:
    upper = QRectF(0, _TOP - 12, WIDTH, 6)
    lower = QRectF(0, _TOP - 6, WIDTH, 6)
    _cell(painter, "ECGs", lower, _NAME, _COUNT, _RIGHT)
    for half, title in enumerate(("Lead reversals", "Displaced electrodes")):
        left = _NAME + _COUNT + half * _HALF + 4
        _cell(painter, f"{title}: number, rate, 95% CI", upper, left, _HALF, bold=True)
        for column, word in enumerate(("○ Found", "● Confirmed")):
            _cell(painter, word, lower, left + column * _FIGURES, _FIGURES, colour=_INKS[column])
        _cell(painter, "0", lower, left + 2 * _FIGURES - 1, _PLOT)
        _cell(painter, f"{scales[half]:.0%}", lower, left + 2 * _FIGURES, _PLOT, _RIGHT)
    painter.setPen(QPen(QColor(colours.GHOST), 1))
    painter.drawLine(QPointF(0, _TOP) * MM, QPointF(WIDTH, _TOP) * MM)


def _paint_rates(painter: QPainter, rates: Rates, band: QRectF, left: float, scale: float) -> None:
    """Paint the found and the confirmed rate as figures, and as points with their intervals."""
    for column, (share, ink) in enumerate(zip(rates, _INKS, strict=True)):
        start = left + column * _FIGURES
        _cell(painter, f"{share.number:,}", band, start - 1, 9, _RIGHT, colour=ink)
        if share.of:
            _cell(painter, f"{_percent(share.value)}%", band, start + 8, 12, _RIGHT, colour=ink, bold=True)
            _cell(
                painter, "–".join(map(_percent, share.interval)), band, start + 21.5, 16, colour=colours.PLAIN
            )
        y = band.top() + band.height() * (0.33, 0.67)[column]
        low, high, point = (
            QPointF(left + 2 * _FIGURES + 4 + _PLOT * min(1.0, value / scale), y) * MM
            for value in (*share.interval, share.value)
        )
        painter.setPen(QPen(QColor(ink), 1))
        painter.setBrush(QColor(ink if column else "white"))
        painter.drawLine(low, high)
        painter.drawEllipse(point, 2.4, 2.4)
        if share.interval[1] > scale:
            painter.drawPolyline([high + QPointF(-3, -2), high, high + QPointF(-3, 2)])


def _percent(share: float) -> str:
    places = 0 if share >= 0.0995 or not share else 1 if share >= 0.00095 else 2
    return f"{100 * share:.{places}f}"


def _notes(audit: Audit) -> str:
    left_out = ", ".join(f"{count:,} {_EXCLUSIONS[reason]}" for reason, count in audit.left_out.items())
    return (
        "Found: by TrueLead, including false alarms; most electrode displacements under 5 cm are missed. "
        "Confirmed: a doctor applied the correction or requested a repeat ECG.\n"
        + (f"Excluded: {left_out}. " if left_out else "")
        + (f"Weighed with the patient's other ECGs: {audit.serial:,}. " if audit.serial else "")
        + f"Wilson score intervals. TrueLead {VERSION}, {format_date(date.today())}."
    )


def _scaled(box: QRectF) -> QRectF:
    return QRectF(box.topLeft() * MM, box.size() * MM)


def _cell(
    painter: QPainter,
    text: str,
    band: QRectF,
    left: float,
    width: float,
    side: Qt.AlignmentFlag = _LEFT,
    *,
    bold: bool = False,
    colour: str = colours.INK,
) -> None:
    """Draw one table cell, eliding text that is too long."""
    painter.setFont(painting.font(12, bold=bold))
    painter.setPen(QColor(colour))
    elided = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(width * MM))
    box = _scaled(QRectF(left, band.top(), width, band.height()))
    painter.drawText(box, int(side | Qt.AlignmentFlag.AlignVCenter), elided)

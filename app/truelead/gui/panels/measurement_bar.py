"""The line of measurements at the foot of the window."""

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QFont, QFontMetrics, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from truelead.ecg.marks import AXES, MEASUREMENTS, format_measurement, measured_values, shown_fields
from truelead.gui import widgets
from truelead.gui.commands import Commands
from truelead.messages.captions import measurement_status
from truelead.report import wording
from truelead.report.report import Report

_GAP = 12  # pixels between measurements


class Measurements(QWidget):
    """Each measurement, with an arrow to any value that the correction changes."""

    def __init__(self) -> None:
        super().__init__()
        widgets.set_font(self, scale=0.92)
        self._cells: list[tuple[str, str]] = []
        self._remark = ""

    def text(self) -> str:
        return "   ".join([*map(" ".join, self._cells), self._remark])

    def show_report(self, report: Report) -> None:
        self._cells = []
        if report.measurements is None:
            cause = "traced ECG is doubtful" if report.recording.doubt else "signal is too poor"
            self._remark = f"No measurements: the {cause}."
        else:
            self._measure(report)
        self.setAccessibleName(self.text())
        self.setToolTip(self.text())
        self.update()

    def _measure(self, report: Report) -> None:
        before = measured_values(report.measurements, report.qtc_formula)
        corrected = None if report.is_low_suspicion else report.corrected_measurements
        after = before | measured_values(corrected, report.qtc_formula)
        review = report.review.measurements
        for field in shown_fields(report.qtc_formula):
            values = dict.fromkeys(side.get(field) for side in (before, after))
            texts = (
                "–" if value is None else format_measurement(field, value, review.edited_values)
                for value in values
            )
            if field in after or field not in AXES:
                self._cells.append((MEASUREMENTS[field][0], " → ".join(texts)))
        arrow = f"→ {wording.corrected_label(report).lower()} · " if after != before else ""
        self._remark = f"{arrow}{measurement_status(review)}"

    def paintEvent(self, event: QPaintEvent) -> None:
        bold = QFont(self.font())
        bold.setBold(True)
        muted, plain = self.palette().placeholderText().color(), self.palette().text().color()
        parts = [
            part
            for name, value in self._cells
            for part in ((name, self.font(), muted, 4), (value, bold, plain, _GAP))
        ]
        box = QRect(self.rect())
        with QPainter(self) as painter:
            for text, font, colour, gap in (*parts, (self._remark, self.font(), muted, 0)):
                metrics = QFontMetrics(font)
                width = metrics.horizontalAdvance(text)
                painter.setFont(font)
                painter.setPen(colour)
                is_cut = width > box.width()
                # Part of a number would read as another number.
                shown = metrics.elidedText(text, Qt.TextElideMode.ElideRight, box.width()) if is_cut else text
                painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, "…" if is_cut and gap else shown)
                if is_cut:
                    break
                box.setLeft(box.left() + width + gap)


class MeasurementBar(QWidget):
    """The measurements, and the ways to the interpretation and the analysis details."""

    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self.measurements = Measurements()
        self.interpret = widgets.link(commands.button("interpret", "Interpretation ✎"))
        self.interpret.setFixedWidth(self.fontMetrics().horizontalAdvance(self.interpret.text()) + 16)
        details = widgets.link(commands.button("methods", "Details…"))
        self.setLayout(
            widgets.row((self.measurements, 1), self.interpret, details, margin=(10, 1), spacing=0)
        )

    def show_report(self, report: Report) -> None:
        self.measurements.show_report(report)
        self.interpret.setText("Interpretation ✎" if report.review.written else "Interpret…")

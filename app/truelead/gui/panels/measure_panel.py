"""The Measure view: median beats with their markers, intervals, ST levels and the cart's report."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtWidgets import QGridLayout, QLabel, QPlainTextEdit, QPushButton, QSizePolicy, QWidget

from truelead.ecg.leads import LEADS
from truelead.ecg.marks import (
    AXES,
    EDITED_MARK,
    MEASUREMENTS,
    format_measurement,
    measured_values,
    shown_fields,
)
from truelead.ecg.patterns import NONE
from truelead.ecg.recording import Recording
from truelead.ecg.review import OPTIONAL_MARKERS
from truelead.gui import widgets
from truelead.gui.commands import Commands
from truelead.messages import Message, Msg, join_sentences, text_of
from truelead.messages.captions import (
    cart_measurements,
    marker_name,
    name_of,
    reviewer_lines,
    step_label,
)
from truelead.report import wording
from truelead.report.report import Report

if TYPE_CHECKING:
    from truelead.gui.views.marker_plot import MarkerPlot

_SIDE_WIDTH = 262
_GAINS = (1, 2, 4, 8)
_MM_PER_MV = 10
_BLANK = "–"
_HINT = "Drag a marker, or choose it with ↑ ↓ and move it with ← →."
_ST_TOOLTIP = (
    "The ST level at the J point, at 10 mm/mV; bold from 1 mm. Point at a lead to pick out its beat.\n"
    "A finding needs two contiguous leads, and upsloping depression does not count."
)
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


def _cell(text: str = "", *, muted: bool = False) -> QLabel:
    cell = widgets.label(text, wrap=False, muted=muted, scale=0.95)
    cell.setAlignment(_RIGHT)
    return cell


def _set_bold(label: QLabel, bold: bool) -> None:
    font = label.font()
    font.setBold(bold)
    label.setFont(font)


class IntervalTable(QWidget):
    """The rate, intervals and axes, as recorded and, if there is a correction, as corrected."""

    def __init__(self) -> None:
        super().__init__()
        self._headings = _cell(muted=True), _cell(muted=True)
        self._names = {
            field: widgets.label(name, wrap=False, scale=0.95) for field, (name, _) in MEASUREMENTS.items()
        }
        self.cells = {field: (_cell(), _cell()) for field in MEASUREMENTS}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(1)
        grid.setHorizontalSpacing(6)
        grid.setColumnStretch(0, 1)
        for column, heading in enumerate(self._headings, 1):
            grid.addWidget(heading, 0, column)
        for row, (field, cells) in enumerate(self.cells.items(), 1):
            for column, cell in enumerate((self._names[field], *cells)):
                grid.addWidget(cell, row, column)

    def show_report(self, report: Report) -> None:
        sides = measured_values(report.measurements), measured_values(report.corrected_measurements)
        edited = report.review.measurements.edited_values
        has_correction = report.corrected_measurements is not None and report.correction.correctable
        self._headings[0].setText("Recorded")
        widgets.show_text(self._headings[1], wording.corrected_label(report) if has_correction else "")
        for field, cells in self.cells.items():
            is_shown = field in shown_fields(report.qtc_formula)
            self._names[field].setVisible(is_shown)
            for cell, values, is_used in zip(cells, sides, (True, has_correction), strict=True):
                blank = _BLANK + (EDITED_MARK if field in edited and field not in AXES else "")
                cell.setText(format_measurement(field, values[field], edited) if field in values else blank)
                cell.setVisible(is_shown and is_used)
                _set_bold(cell, field in edited)


class StTable(QWidget):
    """The ST level at the J point in each lead. Pointing at a lead reports it."""

    pointed = Signal(str)  # a lead, or an empty string

    def __init__(self) -> None:
        super().__init__()
        self._names = [widgets.label(wrap=False, scale=0.9) for _ in range(2)]
        self.cells = {lead: (_cell(), _cell()) for lead in LEADS}
        self._lead_of: dict[QObject, str] = {}
        self._title = widgets.label(wrap=False, muted=True, scale=0.9)
        self.setToolTip(_ST_TOOLTIP)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        for row, name in enumerate((self._title, *self._names)):
            grid.addWidget(name, row, 0)
        for column, (lead, cells) in enumerate(self.cells.items(), 1):
            grid.setColumnStretch(column, 1)
            for row, cell in enumerate((_cell(lead, muted=True), *cells)):
                cell.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
                cell.installEventFilter(self)
                self._lead_of[cell] = lead
                grid.addWidget(cell, row, column)

    def show_report(self, report: Report) -> None:
        findings = report.findings
        sides: tuple[Mapping[str, float] | None, ...] = (
            (findings.recorded_st, findings.corrected_st) if findings else (None, None)
        )
        is_edited = report.review.measurements.has_edited_qrs
        self._title.setText(f"ST at J point, mm{EDITED_MARK if is_edited else ''}")
        self._names[0].setText(text_of(Msg.AS_RECORDED))
        self._names[1].setText(wording.corrected_label(report) if sides[1] else "")
        for lead, cells in self.cells.items():
            for cell, levels in zip(cells, sides, strict=True):
                if levels and lead in levels:
                    mm = round(_MM_PER_MV * levels[lead], 1)
                    cell.setText(f"{mm:+.1f}".replace("-", "−") if mm else "0.0")
                    _set_bold(cell, abs(mm) >= 1)
                else:
                    cell.setText(_BLANK if levels else "")

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Enter, QEvent.Type.Leave):
            self.pointed.emit(self._lead_of[watched] if event.type() == QEvent.Type.Enter else "")
        return False


class MeasurePanel(QWidget):
    """Draws a report's markers and values, and emits what the doctor does with the markers."""

    marker_held = Signal(str, int)  # the marker and its sample, while it moves
    marker_dropped = Signal(str, int)
    marker_toggled = Signal(str)  # P onset or T end is to be removed, or added if it is blank

    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self.plot: MarkerPlot | None = None  # until it is first shown
        self._fitted: Recording | None = None
        self._plot_holder = widgets.column()
        self.caption = widgets.label(scale=0.92)
        self.intervals = IntervalTable()
        self.st = StTable()
        self.status = widgets.label(scale=0.92)
        self.confirm = commands.button("confirm_measurements", "Confirm measurements")
        self.reset = commands.button("reset_markers", "Reset")
        self.toggles = {name: self._toggle_button(name) for name in OPTIONAL_MARKERS}
        self.gain = widgets.choice(
            "Magnify the amplitude", ((f"Gain ×{gain}", gain) for gain in _GAINS), self._magnify
        )
        self.cart = QPlainTextEdit(readOnly=True)
        self.cart.setMinimumHeight(40)
        self.cart.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        widgets.set_name_and_tooltip(self.cart, text_of(Msg.CART_REPORT))
        for control in (self.confirm, self.reset, self.gain, *self.toggles.values()):
            control.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # the arrow keys stay with the markers
        hint = widgets.label(_HINT, muted=True, scale=0.9, wrap=False)
        hint.setToolTip(_HINT)
        hint.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        side = widgets.container(
            widgets.column(
                self.intervals,
                self.status,
                widgets.row((self.confirm, 1), self.reset, spacing=4),
                widgets.label(text_of(Msg.CART_REPORT), muted=True, scale=0.9),
                (self.cart, 1),
                spacing=4,
            )
        )
        side.setFixedWidth(_SIDE_WIDTH)
        tools = widgets.row(*self.toggles.values(), self.gain, None, spacing=4)
        beats = widgets.column(self.caption, (self._plot_holder, 1), hint, tools, spacing=2)
        self.setLayout(widgets.column((widgets.row((beats, 1), side, spacing=10), 1), self.st, spacing=4))

    def _toggle_button(self, name: str) -> QPushButton:
        tip = f"Without {marker_name(name)}, the values that depend on it are left blank (Delete or Insert)"
        return widgets.button(marker_name(name).text, tip, partial(self.marker_toggled.emit, name))

    def _create_plot(self) -> "MarkerPlot":
        from truelead.gui.views.marker_plot import MarkerPlot

        plot = MarkerPlot()
        plot.held.connect(self.marker_held)
        plot.dropped.connect(self.marker_dropped)
        plot.toggled.connect(self.marker_toggled)
        self.st.pointed.connect(plot.point_at)
        self._plot_holder.addWidget(plot)
        self.setFocusProxy(plot)
        return plot

    def _magnify(self, gain: int) -> None:
        if self.plot:
            self.plot.set_gain(gain)

    def zoom_by(self, steps: float) -> None:
        """Step through the gains. Going below the lowest also shows the whole beat again."""
        wanted = self.gain.currentIndex() + int(steps)
        self.gain.setCurrentIndex(min(max(wanted, 0), len(_GAINS) - 1))
        if self.plot:
            (self.plot.fit if wanted < 0 else self.plot.set_gain)(self.gain.currentData())

    def show_report(self, report: Report) -> None:
        """Draw everything. The plot keeps its zoom until another ECG is shown."""
        plot = self.plot = self.plot or self._create_plot()
        features = report.analysis.readable
        markers = report.markers
        shown = report.preview or report.summary.accepted
        shown = shown if shown.correctable else NONE
        marks = [step_label(step) for step in report.recording.history]
        if shown.moved:
            code = Msg.MARK_CORRECTED if shown == report.summary.accepted else Msg.MARK_PREVIEW
            marks.append(text_of(code, placement=shown))
        if features and markers:
            plot.show_beat(features.measured_beat(shown, markers), markers, report.review.measurements.edited)
            if self._fitted is not report.recording:
                self._fitted = report.recording
                plot.fit(self.gain.currentData())
            self.caption.setText(f"Median beats: {'; '.join(marks) or text_of(Msg.AS_RECORDED).lower()}")
        else:
            self.caption.setText(text_of(Msg.NOTHING_MEASURED))
        plot.setVisible(markers is not None)
        self.gain.setEnabled(markers is not None)
        for name, button in self.toggles.items():
            verb = "Add" if getattr(markers, name, None) is None else "Remove"
            button.setText(f"{verb} {marker_name(name)}")
            button.setAccessibleName(button.text())
            button.setEnabled(markers is not None)
        self.show_values(report)
        self.status.setText(_status(report))
        cart = report.recording.cart
        text = "\n".join([*cart.statements, *cart_measurements(cart)])
        self.cart.setPlaceholderText("This file has none.")
        if text != self.cart.toPlainText():
            self.cart.setPlainText(text)

    def show_values(self, report: Report) -> None:
        """Draw only the figures, as they are while a marker moves."""
        self.intervals.show_report(report)
        self.st.show_report(report)


def _status(report: Report) -> str:
    """Return who has edited or confirmed the values, or that nobody has."""
    if report.markers is None:
        return ""
    review = report.review.measurements
    sentences = reviewer_lines(review)
    if review.reviewer:
        return join_sentences(sentences)
    if earlier := report.decision.review.measurements.reviewer:
        return join_sentences([text_of(Msg.REVIEW_LAPSED, who=name_of(earlier)), *sentences])
    return join_sentences([text_of(Msg.SENTENCE, headline=Message(Msg.VALUES_COMPUTER)), *sentences])

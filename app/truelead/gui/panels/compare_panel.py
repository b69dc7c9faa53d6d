"""The controls and details of the Compare view."""

from collections.abc import Container, Sequence
from enum import StrEnum

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QCheckBox, QHeaderView, QLabel, QTreeWidget, QTreeWidgetItem, QWidget

from truelead.detection.beat_matching import Match
from truelead.detection.serial_comparison import PriorComparison
from truelead.ecg.leads import LEADS
from truelead.ecg.marks import MEASUREMENTS, format_measurement
from truelead.evidence.p_wave_shape import LeadChange
from truelead.gui import theme, widgets
from truelead.gui.case import Case
from truelead.gui.commands import Commands
from truelead.messages import join_sentences
from truelead.messages.captions import (
    patient_line,
    source_line,
)
from truelead.messages.placements import describe_placement, short_label
from truelead.render import colours, painting
from truelead.render.painting import polygon
from truelead.report.analysis import Analysis
from truelead.report.serial_changes import (
    MeasurementChange,
    SerialChanges,
    are_corrections_confirmed,
    compare_with,
)


class Style(StrEnum):
    STACKED = "Stacked"
    OVERLAID = "Overlaid"
    TREND = "Trend"


class ComparePanel(QWidget):
    """Says what differs from another ECG of the patient, and chooses how the two are drawn."""

    restyled = Signal()
    same_patient_confirmed = Signal()
    removal_requested = Signal()
    preview_requested = Signal(object)  # a Placement

    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self.changes: SerialChanges | None = None
        self._matches: tuple[Match, ...] = ()
        self._about = widgets.label()
        self.same = widgets.button(
            "Confirm same patient",
            "Weigh the other ECG although it may be another patient's. This is remembered",
            self.same_patient_confirmed.emit,
        )
        self.add = commands.button("add_to_series", "Add from file…")
        self.fetch = commands.button("fetch_prior", "From PACS")
        self.remove = widgets.button(
            "Remove",
            "Leave the other ECG out of this one's series. This is remembered",
            self.removal_requested.emit,
        )
        self._create_ranking()
        self._p_waves = PWaves()
        styles = ((style.value, style.value) for style in Style)
        self.style_choice = widgets.choice("Comparison style", styles, lambda _: self.restyled.emit())
        versions = (("If corrected", True), ("As recorded", False))
        self.version_choice = widgets.choice(
            "With or without the corrections", versions, lambda _: self.restyled.emit()
        )
        self.all_leads = QCheckBox("All leads")
        widgets.set_name_and_tooltip(self.all_leads, "All leads", "Also show the leads that do not differ")
        self.all_leads.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.all_leads.clicked.connect(self.restyled)
        self.table = QLabel()
        self.table.setAccessibleName("Measurements in both ECGs")
        self.explained = widgets.label(scale=0.92)
        self.remaining = widgets.label(bold=True, scale=0.92)
        self._details = widgets.container(widgets.row(self.ranking, (self._p_waves, 1)))
        choices = (self.style_choice, self.version_choice, self.all_leads)
        controls = widgets.row(*choices, None, self.same, self.add, self.fetch, self.remove)
        texts = (self._about, self.table, self._details, self.explained, self.remaining)
        self.setLayout(widgets.column(*texts, controls, spacing=2))

    def _create_ranking(self) -> None:
        self.ranking = QTreeWidget()
        widgets.set_name_and_tooltip(
            self.ranking,
            "Placements ranked against the other ECG",
            "RMS error and correlation, closest first; click one to preview it",
        )
        self.ranking.setHeaderLabels(["Correction", "Misfit, µV", "Match"])
        self.ranking.setRootIsDecorated(False)
        self.ranking.header().setStretchLastSection(False)
        self.ranking.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.ranking.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.ranking.setFixedSize(260, 80)
        self.ranking.itemClicked.connect(self._preview)
        self.ranking.itemActivated.connect(self._preview)

    @property
    def chosen_style(self) -> Style:
        return Style(self.style_choice.currentData())

    @property
    def is_corrected(self) -> bool:
        return bool(self.version_choice.currentData())

    @property
    def leads(self) -> tuple[str, ...]:
        """The leads to draw: those that differ, unless none does or all are asked for."""
        differing = self.changes.leads if self.changes and not self.all_leads.isChecked() else ()
        return differing or LEADS

    def show_case(self, case: Case) -> None:
        other, report, style = case.comparison, case.report, self.chosen_style
        changes = self.changes = compare_with(report, other) if other else None
        is_pair = other is not None and style is not Style.TREND
        about = "" if other else "Add an earlier or later ECG of this patient to compare it with this one."
        if other and style is Style.OVERLAID:  # when stacked, the paper names it
            about = f"Blue: {patient_line(other.recording)} · {source_line(other.recording, short=True)}"
        if other and style is Style.TREND:
            version = "as if every suspected reversal were corrected" if self.is_corrected else "as recorded"
            about = f"The ECGs are in time order but evenly spaced, and are measured {version}."
        widgets.show_text(self._about, about)
        self.same.setVisible(bool(other and other.other_identity))
        self.add.setVisible(other is None)
        self.fetch.setVisible(bool(case.recording.patient.id) and self.same.isHidden())
        self.remove.setVisible(is_pair)
        self.style_choice.setVisible(other is not None)
        has_versions = changes is not None and changes.corrected is not changes.recorded
        self.version_choice.setVisible(has_versions or (other is not None and not is_pair))
        is_confirmed = is_pair and other is not None and are_corrections_confirmed(report, other)
        self.version_choice.setItemText(0, "Corrected" if is_confirmed else "If corrected")
        self.all_leads.setVisible(is_pair and changes is not None and 0 < len(changes.leads) < len(LEADS))
        self._show_changes(case, changes if is_pair else None)
        matches = report.matches_with(other) if style is Style.OVERLAID else ()
        self._details.setVisible(bool(matches))
        if matches and other:
            self._p_waves.show_changes(
                report.p_waves_against(other), _explain_missing_p_waves(case.analysis, other)
            )
            self._show_ranking(matches)

    def _show_changes(self, case: Case, changes: SerialChanges | None) -> None:
        widgets.show_text(self.explained, join_sentences(changes.explained) if changes else "")
        widgets.show_text(self.remaining, join_sentences(changes.remaining) if changes else "")
        other = case.comparison
        values = (
            (changes.corrected if self.is_corrected else changes.recorded).measurements if changes else []
        )
        self.table.setVisible(bool(values) and self.chosen_style is Style.STACKED)
        if values and other:
            edited = (
                decision.review.measurements.edited_values
                for decision in (case.decision, other.other.decision)
            )
            self.table.setText(_table(values, *edited))

    def _show_ranking(self, matches: tuple[Match, ...]) -> None:
        if matches == self._matches:
            return
        self._matches = matches
        self.ranking.clear()
        for match in matches:
            cells = [short_label(match.placement), f"{match.rms_error:.0f}", f"{match.correlation:.2f}"]
            item = QTreeWidgetItem(self.ranking, cells)
            item.setToolTip(0, f"{describe_placement(match.placement)}; peak error {match.peak_error:.0f} µV")

    def _preview(self, item: QTreeWidgetItem) -> None:
        self.preview_requested.emit(self._matches[self.ranking.indexOfTopLevelItem(item)].placement)


def _table(changes: Sequence[MeasurementChange], edited: Container[str], edited_there: Container[str]) -> str:
    """Return the measurements as an HTML table, with notable changes in bold. No text is from a file."""

    def cell(change: MeasurementChange, value: int | None, marked: Container[str]) -> str:
        text = "–" if value is None else format_measurement(change.field, value, marked)
        return f"<b>{text}</b>" if change.is_notable else text

    rows = [
        ["", *(MEASUREMENTS[change.field][0] for change in changes)],
        ["This ECG", *(cell(change, change.now, edited) for change in changes)],
        ["Other ECG", *(cell(change, change.then, edited_there) for change in changes)],
    ]
    cells = ("".join(f"<td style='padding-right: 14px'>{cell}</td>" for cell in row) for row in rows)
    return f"<table cellspacing='0'>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>"


def _explain_missing_p_waves(analysis: Analysis, other: PriorComparison) -> str:
    if analysis.observation and analysis.observation.waves.p is None:
        return "This ECG has no consistent P wave to compare"
    if other.observation and other.observation.waves.p is None:
        return "The other ECG has no consistent P wave to compare"
    return "Too few beats in V1 and V2 to compare P waves"


class PWaves(QWidget):
    """Draws each chest lead's P wave over the other ECG's."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("P waves against the other ECG")
        self._changes: tuple[LeadChange, ...] = ()
        self._placeholder = ""

    def show_changes(self, changes: tuple[LeadChange, ...], placeholder: str) -> None:
        self._changes = changes
        self._placeholder = placeholder
        self.setToolTip("P waves, with the other ECG in blue. See Analysis details for the values.")
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), theme.paper_shade())
            painter.setFont(painting.font(11))
            painter.setPen(QColor(colours.INK))
            if not self._changes:
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self._placeholder)
                return
            width, height = self.width() / len(self._changes), self.height() - 4
            waves = np.array([[change.current, change.earlier] for change in self._changes])
            top, per_mv = waves.max(), (height - 29) / (np.ptp(waves) + 1e-9)
            for number, change in enumerate(self._changes):
                x = number * width + np.linspace(6, width - 6, len(change.current))
                for wave, colour in ((change.earlier, colours.COMPARED), (change.current, colours.INK)):
                    painter.setPen(QPen(QColor(colour), 1.4))
                    painter.drawPolyline(polygon(np.column_stack([x, 17 + (top - wave) * per_mv])))
                painter.setPen(QColor(colours.PREVIEW if change.is_large else colours.INK))
                painter.drawText(QRectF(number * width + 4, 1, width, 14), f"P in {change.lead}")
                if change.is_large:
                    painter.drawText(QRectF(number * width + 4, height - 11, width, 14), "differs")

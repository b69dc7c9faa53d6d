"""The controls and details of the Compare view."""

from collections.abc import Container, Sequence
from enum import StrEnum

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QLabel, QWidget

from truelead.ecg.leads import LEADS
from truelead.ecg.marks import MEASUREMENTS, format_measurement
from truelead.gui import widgets
from truelead.gui.case import Case
from truelead.gui.commands import Commands
from truelead.messages import join_sentences
from truelead.messages.captions import (
    patient_line,
    source_line,
)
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

    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self.changes: SerialChanges | None = None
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
        choices = (self.style_choice, self.version_choice, self.all_leads)
        controls = widgets.row(*choices, None, self.same, self.add, self.fetch, self.remove)
        texts = (self._about, self.table, self.explained, self.remaining)
        self.setLayout(widgets.column(*texts, controls, margin=(8, 3), spacing=2))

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

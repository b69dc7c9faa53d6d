"""Asking for what a file does not state, with a preview at the scale that the answer implies."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QFormLayout, QLineEdit, QSpinBox, QWidget

from truelead.digitize.layout_solver import LAYOUT_NAMES
from truelead.ecg.errors import TrueLeadError
from truelead.formats.common.read_options import MissingOptionError, ReadOptions, millivolts_per
from truelead.gui import widgets
from truelead.gui.dialogs.base import Dialog
from truelead.gui.views.paper_view import PaperView
from truelead.render import colours
from truelead.render.sheet import MIN_HEIGHT, Scale, twelve_leads
from truelead.render.tracing import Tracing


class ReadOptionsDialog(Dialog):
    """Asks for the missing import options, and calls `retry` with them."""

    def __init__(
        self,
        parent: QWidget,
        file_name: str,
        error: MissingOptionError,
        known: ReadOptions,
        retry: Callable[[ReadOptions], None],
    ) -> None:
        super().__init__(parent, "Import options")
        self._error = error
        self._known = known
        self._retry = retry
        suggested = error.suggestion
        self.rate = QDoubleSpinBox(
            suffix=" Hz", minimum=50, maximum=32_000, decimals=1, value=suggested.rate or 500
        )
        self.units = QComboBox(editable=True)
        self.units.addItems(["mV", "uV", "V", "4.88uV", "2.5uV"])
        self.units.setCurrentText(suggested.units or "mV")
        self.leads = QLineEdit(", ".join(suggested.leads or ()))
        self.record = QSpinBox(minimum=1, maximum=error.records)
        self.page_layout = widgets.choice(
            "Layout", ((name.replace("-c", ", C"), name) for name in LAYOUT_NAMES)
        )
        self.page_layout.setCurrentIndex(max(0, self.page_layout.findData(suggested.layout)))
        self.speed, self.gain = (
            QDoubleSpinBox(suffix=unit, minimum=1, maximum=200, decimals=1, value=value or 1)
            for unit, value in ((" mm/s", suggested.speed), (" mm/mV", suggested.gain))
        )
        form = QFormLayout()
        for wanted, name, widget, tip in (
            (suggested.rate, "Sampling rate", self.rate, "Samples per second"),
            (suggested.units, "Units", self.units, "The size of one stored unit, such as mV or 4.88uV"),
            (
                suggested.leads,
                "Leads, in order",
                self.leads,
                "One name for each column; - for a column that is not a lead",
            ),
            (suggested.record, "Record number", self.record, "Which of the file's recordings to open"),
            (
                suggested.layout,
                "Layout",
                self.page_layout,
                "Rows by columns of leads, without the rhythm strips",
            ),
            (suggested.speed, "Paper speed", self.speed, "Usually 25 or 50 mm/s"),
            (suggested.gain, "Gain", self.gain, "Of the limb leads; usually 10 mm/mV"),
        ):
            widgets.set_name_and_tooltip(widget, name, tip)
            if wanted:
                form.addRow(name, widget)
        for changed in (
            *(box.valueChanged for box in (self.rate, self.speed, self.gain)),
            self.units.currentTextChanged,
            self.leads.textChanged,
            self.page_layout.currentIndexChanged,
        ):
            changed.connect(lambda _: self._preview())
        self.remark = widgets.label()
        self.paper = PaperView("Preview")
        self.paper.setMinimumSize(760, 350)
        if error.preview is None:
            self.paper.hide()
        self._preview()
        if suggested.record:
            prompt = f"{file_name} contains {error.records:,} recordings. Choose one."
        else:
            prompt = f"These details cannot be read from {file_name}. Please enter them."
        question = widgets.label(prompt, bold=True)
        question.setToolTip(str(error))
        self.present(question, form, (self.paper, 1), self.remark, action="Open")

    def answer(self) -> ReadOptions:
        """Return the known options with the entered ones."""
        suggested = self._error.suggestion
        known = self._known
        return replace(
            known,
            rate=self.rate.value() if suggested.rate else known.rate,
            units=self.units.currentText() if suggested.units else known.units,
            leads=self.leads.text().replace(",", " ").split() if suggested.leads else known.leads,
            record=self.record.value() if suggested.record else known.record,
            layout=self.page_layout.currentData() if suggested.layout else known.layout,
            speed=self.speed.value() if suggested.speed else known.speed,
            gain=self.gain.value() if suggested.gain else known.gain,
        )

    def _preview(self) -> bool:
        """Draw the preview. Return False if the entered values are not valid."""
        answer = self.answer()
        preview = self._error.preview
        try:
            if answer.units is not None and not millivolts_per(answer.units):
                raise TrueLeadError("give the units as V, mV, uV, or the size of a count, such as 4.88uV")
            if preview:
                compose = partial(twelve_leads, Tracing(preview(answer)), scale=Scale())
                self.paper.show_sheet(compose, MIN_HEIGHT["3x4"], [("Preview", colours.PREVIEW)])
                self.remark.setText(
                    "These values are suggested. Check that the heart rate and voltage are plausible."
                )
        except TrueLeadError as error:
            self.remark.setText(f"Check the values: {error}.")
            return False
        return True

    def accept(self) -> None:
        if self._preview():
            answer = self.answer()
            super().accept()
            self._retry(answer)

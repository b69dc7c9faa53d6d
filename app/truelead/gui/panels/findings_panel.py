"""The measurements and evidence under the tracing."""

import textwrap

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtWidgets import QWidget

from truelead.ecg.marks import MEASUREMENTS, format_measurement, measured_values
from truelead.gui import widgets
from truelead.gui.commands import Commands
from truelead.gui.views.sign_list import SignList
from truelead.messages import Msg, text_of
from truelead.messages.captions import cart_measurements, measurement_status
from truelead.report import wording
from truelead.report.report import Report

_MAX_LINES = 7


class FindingsPanel(QWidget):
    """Shows a report's measurements, evidence and cautions in no more height than they need."""

    sign_picked = Signal(object)  # a Sign, or None

    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self._shows_figures = True
        self._is_fitting = False
        self.measurements = widgets.label(scale=0.92)
        self.cart = widgets.label(scale=0.92, muted=True)
        self.signs = SignList("Findings", "Click a finding to highlight it on the tracing")
        self.signs.picked.connect(self.sign_picked)
        self.signs.viewport().installEventFilter(self)
        self.details = commands.button("methods", "Analysis details…", flat=True)
        self.interpret = commands.button("interpret", "Interpret…", flat=True)
        self.setLayout(
            widgets.column(
                widgets.row((self.measurements, 1), self.interpret, self.details, spacing=0),
                self.signs,
                self.cart,
                spacing=3,
            )
        )

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._fit()
        return False

    def _fit(self) -> None:
        """Make the list as tall as its lines, up to a limit.

        They are measured without the scroll bar, which could otherwise wrap a line that then needs the bar.
        """
        if self._is_fitting:
            return
        self._is_fitting = True
        signs = self.signs
        signs.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        signs.doItemsLayout()
        needed = 6
        if count := signs.count():
            needed += (
                signs.visualItemRect(signs.item(count - 1)).bottom()
                - signs.visualItemRect(signs.item(0)).top()
            )
        limit = _MAX_LINES * (self.fontMetrics().height() + 4)
        signs.setFixedHeight(min(needed, limit))
        if needed > limit:
            signs.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self._is_fitting = False

    def show_report(self, report: Report) -> None:
        self.measurements.setText(_measurements(report))
        self.signs.show_lines(wording.all_lines(report))
        self.signs.setVisible(bool(self.signs.count()))
        self._fit()
        self.cart.setText(_cart_report(report))
        self.cart.setToolTip("The Measure view (8) has it in full")
        self.interpret.setText("Interpretation ✎" if report.review.written else "Interpret…")
        self.show_figures(self._shows_figures)

    def show_figures(self, shown: bool) -> None:
        """Show the measurements and the cart's report, or leave them to a view that has both."""
        self._shows_figures = shown
        self.measurements.setVisible(shown)
        self.details.setVisible(shown)
        self.interpret.setVisible(shown)
        self.cart.setVisible(shown and bool(self.cart.text()))


def _cart_report(report: Report) -> str:
    """Return the cart's own statements and measurements, shortened."""
    cart = report.recording.cart
    measurements = (text.replace(" ", "\u00a0") for text in cart_measurements(cart))
    text = "; ".join(filter(None, (*cart.statements, ", ".join(measurements))))
    return text and f"{text_of(Msg.CART_REPORT)}: {textwrap.shorten(text, 260, placeholder='…')}"


def _measurements(report: Report) -> str:
    """Return the measurements on one line, with an arrow to each value that a correction changes."""
    if report.measurements is None:
        cause = "traced ECG is doubtful" if report.recording.doubt else "signal is too poor"
        return f"No measurements: the {cause}."
    before = measured_values(report.measurements, report.qtc_formula)
    after = before | measured_values(report.corrected_measurements, report.qtc_formula)
    review = report.review.measurements
    edited = review.edited_values
    cells = [
        f"{MEASUREMENTS[field][0]} {format_measurement(field, value, edited)}"
        + (f" → {format_measurement(field, after[field], edited)}" if after[field] != value else "")
        for field, value in before.items()
    ]
    if after != before:
        cells.append(f"(→ {wording.corrected_label(report).lower()})")
    cells.append(f"({measurement_status(review)})")
    return "   ".join(cell.replace(" ", "\u00a0") for cell in cells)

"""The evidence behind the verdict: measurements, bedside signs, and the other methods."""

from PySide6.QtWidgets import QWidget

from truelead.ecg.patterns import NONE
from truelead.gui import widgets
from truelead.gui.commands import Commands
from truelead.gui.sign_list import SignList
from truelead.gui.workstation import Workstation
from truelead.methods.analysis import Analysis
from truelead.methods.signs.rules import Sign
from truelead.paper import colours
from truelead.paper.wording import measurement_cells
from truelead.review.case import Case, Change


class WhyPanel(QWidget):
    def __init__(self, station: Workstation, commands: Commands) -> None:
        super().__init__()
        self._station = station
        self._shown: Analysis | None = None
        self.measurements, self._heading = widgets.label(), widgets.label(bold=True, wrap=False)
        self._heading.setMinimumWidth(1)
        self.signs = SignList("Bedside signs", "Click a sign to see its waves on the tracing")
        self.signs.picked.connect(self._pick)
        self.others = SignList("Warnings and other methods")
        self.offer = widgets.button(
            "", "Weigh this patient's earlier ECG in the verdict (P)", commands.actions["prior"].trigger
        )
        lists = widgets.row(
            (widgets.column(self._heading, self.signs, spacing=2), 1),
            (
                widgets.column(
                    widgets.label("Warnings and other methods", bold=True), self.others, self.offer, spacing=2
                ),
                1,
            ),
        )
        self.setLayout(widgets.column(self.measurements, (lists, 1), spacing=3))
        station.changed.connect(self._show)
        station.model.finished.connect(self._offer_prior)

    def _pick(self, sign: Sign | None) -> None:
        if self._station.case:
            self._station.case.show_sign(sign)

    def _offer_prior(self) -> None:
        offered = self._station.offered_prior
        self.offer.setVisible(offered is not None)
        if offered:
            self.offer.setText(f"Compare with the ECG of {offered.recorded_at:%Y-%m-%d}")

    def _show(self, change: Change) -> None:
        case = self._station.case
        if case is None or Change.WIRING not in change:
            return
        self.measurements.setText(_measurements(case))
        analysis = case.analysis
        if analysis is self._shown:
            return
        self._shown = analysis
        suspect = analysis.suspect
        name = suspect if len(suspect.cycles) < 3 else "this swap"  # a longer name would not fit
        self._heading.setText(f"Why: signs for and against {'correct wiring' if suspect == NONE else name}")
        unreadable = analysis.verdict == "unreadable"
        self.signs.show_signs(
            analysis.signs,
            "No signs can be read."
            if unreadable
            else "No classical sign shows this swap; the verdict rests on the network.",
        )
        self.others.clear()
        for warning in analysis.warnings:
            self.others.add_line(f"⚠ {warning}", colours.PREVIEW)
        for step in case.recording.history:
            self.others.add_line(f"History: {step}")
        for line in (analysis.opinion_in_words, analysis.prior_in_words, analysis.displacement.text):
            if not any(warning in line for warning in analysis.warnings):
                self.others.add_line(line)
        self._offer_prior()


def _measurements(case: Case) -> str:
    recorded, observation = case.analysis.measurements, case.analysis.observation
    if recorded is None or observation is None:
        return "No measurements: the signal is too poor."
    before = measurement_cells(recorded)
    after = measurement_cells(observation.measurements(case.wiring)) if case.wiring.correctable else before
    cells = (
        f"{name} {value}" + (f" → {after[name]}" if after[name] != value else "")
        for name, value in before.items()
    )
    return "    ".join(cell.replace(" ", "\u00a0") for cell in cells) + (
        "    (→\u00a0corrected)" if after != before else ""
    )

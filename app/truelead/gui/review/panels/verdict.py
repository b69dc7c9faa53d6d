"""The verdict in plain words, the suspected wiring, and the doctor's decision."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSizePolicy, QWidget

from truelead.ecg.patterns import NONE, describe, loss_in_words
from truelead.ecg.placement import Placement
from truelead.gui import theme, widgets
from truelead.gui.body.diagram import BodyDiagram
from truelead.gui.commands import Commands
from truelead.gui.workstation import Workstation
from truelead.methods.correction import WHY_NO_STRIP
from truelead.paper.wording import odds, percent
from truelead.review.case import Case, Change

_CANDIDATES = 4


class VerdictPanel(QWidget):
    def __init__(self, station: Workstation, commands: Commands) -> None:
        super().__init__()
        self._station = station
        self.banner = widgets.label(bold=True, scale=1.25)
        self.advice, self.odds, self.state = (
            widgets.label(),
            widgets.label(scale=0.92),
            widgets.label(bold=True),
        )
        self.diagram = BodyDiagram()
        self.diagram.rewired.connect(self._preview)
        self.patterns = widgets.PatternChoice("Preview the correction for any pattern", self._preview)
        self.patterns.setPlaceholderText("Any other pattern…")
        self.candidates = [
            widgets.button("", "Preview this correction", partial(self._preview_candidate, number))
            for number in range(_CANDIDATES)
        ]
        for button in self.candidates:
            button.setCheckable(True)
            button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.accept = commands.button("accept", "Correct")
        buttons = [
            commands.button(*each)
            for each in (("keep", "Keep"), ("re_record", "Re-record"), ("export", "Export…"))
        ]
        choices = widgets.column(
            widgets.label("Preview:", wrap=False), *self.candidates, self.patterns, None, spacing=2
        )
        self.setLayout(
            widgets.column(
                self.banner,
                self.advice,
                self.odds,
                (widgets.row((self.diagram, 3), (choices, 2)), 1),
                self.state,
                widgets.row(self.accept, *buttons, spacing=4),
                spacing=4,
            )
        )
        station.changed.connect(self._show)
        station.preferences_changed.connect(lambda: self._show(Change.WIRING))

    def _preview(self, placement: Placement) -> None:
        if self._station.case:
            self._station.case.set_preview(placement)

    def _preview_candidate(self, number: int) -> None:
        if case := self._station.case:
            placement = case.analysis.candidates[number].placement
            case.set_preview(None if placement == case.preview else placement)

    def _show(self, change: Change) -> None:
        case = self._station.case
        if case is None or Change.WIRING not in change:
            return
        analysis = case.analysis
        self.banner.setText(f"{theme.VERDICT_SYMBOLS[analysis.verdict]}  {analysis.heading}")
        widgets.fill(self.banner, theme.VERDICT_COLOURS[analysis.verdict])
        faults = (
            analysis.observation.faults if analysis.observation and analysis.verdict != "unreadable" else {}
        )
        advice = " ".join(
            [analysis.advice, *(f"{lead} is {fault} and was not checked." for lead, fault in faults.items())]
        )
        for label, text in (
            (self.advice, advice.strip()),
            (self.odds, odds(analysis)),
            (self.state, _state(case)),
        ):
            label.setText(text)
            label.setVisible(bool(text))
        self.diagram.show_placement(case.wiring, self._station.preferences.colours)
        self.patterns.setCurrentIndex(-1)
        for number, button in enumerate(self.candidates):
            button.setVisible(number < len(analysis.candidates))
            for candidate in analysis.candidates[number : number + 1]:
                name = button.fontMetrics().elidedText(
                    str(candidate.placement), Qt.TextElideMode.ElideRight, 100
                )
                button.setText(f"{name}   {percent(candidate.probability)}")
                widgets.explain(
                    button,
                    f"Preview {candidate.placement}",
                    f"Preview {candidate.placement}: {describe(candidate.placement)}",
                )
                button.setChecked(candidate.placement == case.preview)


def _state(case: Case) -> str:
    decision = case.decision
    if case.preview is not None:
        harmless = case.preview != NONE and case.preview.looks_like(NONE)
        remark = "Swapped legs leave the tracing as it is." if harmless else loss_in_words(case.preview)
        if case.preview != case.analysis.suspect and case.preview.needs_other_seconds(case.recording):
            remark = remark or WHY_NO_STRIP
        return f"Previewing: {describe(case.preview)}. {remark}"
    signed = f"{decision.label} by {decision.who}, {decision.time[:10]}." if decision.status else ""
    note = f"Note: {decision.note[:120]}" if decision.note else ""
    doubt = "The file was read differently then: decide again." if signed and decision.misread else ""
    return " ".join(filter(None, (signed, doubt, loss_in_words(decision.placement), note)))

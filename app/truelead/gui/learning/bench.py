"""One ECG under any wiring: the tracing, the body, the triangle and the equations, moving together."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from truelead.beats.observation import Observation, observe
from truelead.ecg.equations import equations
from truelead.ecg.patterns import NONE, describe, loss_in_words
from truelead.ecg.placement import Placement
from truelead.ecg.recording import Recording
from truelead.gui import widgets
from truelead.gui.body_diagram import BodyDiagram
from truelead.gui.learning.einthoven import EinthovenView
from truelead.gui.learning.stage import Stage
from truelead.gui.workstation import Workstation
from truelead.paper import colours, wording
from truelead.paper.tracing import Tracing


class Bench(QWidget):
    rewired = Signal(object)

    def __init__(self, station: Workstation, *, wide: bool) -> None:
        super().__init__()
        self._station = station
        self.recording: Recording | None = None
        self._observation: Observation | None = None
        self.stage, self.diagram, self.triangle = Stage(station), BodyDiagram(), EinthovenView()
        self.heading, self.equations = widgets.label(bold=True, scale=1.1), widgets.label(scale=1.15)
        self.equations.setToolTip("What each recorded lead (′) really shows, in terms of the true leads")
        self.heading.setMinimumWidth(200)
        self.diagram.rewired.connect(self.set_placement)
        self.diagram.hovered.connect(self._draw)
        words = widgets.column(self.heading, self.equations, None, spacing=3)
        along, across = (widgets.row, widgets.column) if wide else (widgets.column, widgets.row)
        aids = widgets.holding(
            across((self.diagram, 3), (self.triangle, 3), (words, 3 if wide else 6), spacing=10)
        )
        aids.setMinimumSize(300, 180)
        self.setLayout(along((self.stage, 3), (aids, 1)))
        station.preferences_changed.connect(lambda: self.set_placement(self.diagram.placement))

    def set_recording(
        self, recording: Recording, placement: Placement, observation: Observation | None = None
    ) -> None:
        self.recording, self._observation = recording, observation or observe(recording)
        self.set_placement(placement)

    def set_placement(self, placement: Placement) -> None:
        self.diagram.show_placement(placement, self._station.preferences.colours)
        self._draw(placement)
        self.rewired.emit(placement)

    def _draw(self, placement: Placement) -> None:
        recording = self.recording
        if recording is None:
            return
        filters, swapped = self._station.preferences.filters, placement != NONE
        marks = wording.history_marks(recording)
        marks.append(
            (
                f"SIMULATED {placement}; the true tracing is grey"
                if swapped
                else "TEACHING: no swap applied",
                colours.ARTIFICIAL,
            )
        )
        title = " · ".join(filter(None, (wording.patient_line(recording), recording.name)))
        true = Tracing(recording, None, filters)
        self.stage.show_tracing(
            title, Tracing(recording, placement.forward, filters), true if swapped else None, marks
        )
        self.triangle.show_placement(placement, self._observation)
        self.heading.setText(
            f"{describe(placement)} ({placement})" if swapped else "Drag a cable to another site"
        )
        changed = [
            f"{lead}′ = {shows}".replace(" ", "\u00a0") for lead, shows in equations(placement).items()
        ]
        self.equations.setText(
            "\n\n".join(
                filter(
                    None,
                    (";   ".join(changed) or "Every lead is what its label says.", loss_in_words(placement)),
                )
            )
        )

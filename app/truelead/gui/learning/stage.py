"""The paper of the teaching window, with a title above it. Everything on it is marked as simulated."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtWidgets import QWidget

from truelead.beats.observation import Observation
from truelead.gui import widgets
from truelead.gui.paper_view.overlay import Overlay
from truelead.gui.paper_view.view import PaperView
from truelead.gui.workstation import Workstation
from truelead.methods.signs.rules import Sign
from truelead.paper.sheet import LEAST_HEIGHT, twelve_leads
from truelead.paper.tracing import Tracing
from truelead.paper.wording import Mark


class Stage(QWidget):
    def __init__(self, station: Workstation) -> None:
        super().__init__()
        self._station = station
        self.title = widgets.label(bold=True, scale=1.15)
        self.paper = PaperView("Teaching ECG")
        self.calipers = widgets.button(
            "Calipers", "Measure on the tracing (C); Shift+C marches them", self._switch_calipers
        )
        self.calipers.setCheckable(True)
        self._marching = False
        self.setLayout(
            widgets.column(widgets.row((self.title, 1), self.calipers), (self.paper, 1), spacing=3)
        )

    def show_tracing(
        self, title: str, tracing: Tracing, ghost: Tracing | None, marks: Sequence[Mark]
    ) -> None:
        chosen = self._station.preferences
        self.title.setText(title)
        compose = partial(
            twelve_leads,
            tracing,
            scale=chosen.scale,
            layout=chosen.layout,
            cabrera=chosen.cabrera,
            ghost=ghost,
        )
        self.paper.show_sheet(compose, LEAST_HEIGHT[chosen.layout], marks)

    def show_signs(self, observation: Observation | None, signs: Sequence[Sign]) -> None:
        self.paper.set_overlay(
            Overlay(observation.rhythm, None, signs) if observation and signs else Overlay()
        )

    def march(self) -> None:
        self._marching = not self._marching
        self.calipers.setChecked(True)
        self._switch_calipers()

    def _switch_calipers(self) -> None:
        self.paper.set_calipers(self.calipers.isChecked(), self._marching)
        self.paper.setFocus()

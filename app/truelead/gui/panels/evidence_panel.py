"""The evidence column: the V6C overlay, and under it the signs, the electrodes and the alternatives."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QSizePolicy, QTabWidget, QWidget

from truelead.ecg.patterns import NONE
from truelead.ecg.placement import Placement
from truelead.gui import widgets
from truelead.gui.case import Case, Change
from truelead.gui.commands import Commands
from truelead.gui.panels.v6c_panel import V6CPanel
from truelead.gui.panels.why_panel import WhyPanel
from truelead.gui.views.body_diagram import BodyDiagram
from truelead.messages import Msg, text_of
from truelead.messages.placements import describe_placement
from truelead.report import wording

_MARGIN = 10
_MIN_WIDTH = 290


class ElectrodesPanel(QWidget):
    """The cables on the body. Dragging one previews that placement."""

    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self.diagram = BodyDiagram(plain=True)
        self.caption = widgets.label(scale=0.92, muted=True)
        lesson = widgets.link(commands.button("lesson", "Lesson"))
        self.setLayout(
            widgets.column((self.diagram, 1), widgets.row((self.caption, 1), lesson), margin=(0, 4))
        )

    def show_case(self, case: Case, cable_colours: str) -> None:
        placement = NONE if case.report.is_low_suspicion else case.placement
        self.diagram.show_placement(placement, cable_colours)
        key = text_of(Msg.REQUEST_KEY_REVERSED if placement.moved else Msg.REQUEST_KEY_STANDARD)
        self.caption.setText(f"{key} Drag a cable to try another placement.")


class AlternativesPanel(QWidget):
    """The other reversals that are worth a look, and a list of all patterns."""

    preview_requested = Signal(object)  # a Placement, or None to end the preview

    def __init__(self) -> None:
        super().__init__()
        self._placements: list[Placement] = []
        self.rivals = [
            widgets.button("", "Preview this correction", partial(self._choose, number))
            for number in range(wording.MAX_ALTERNATIVES)
        ]
        for button in self.rivals:
            button.setCheckable(True)
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            button.setStyleSheet("QPushButton { text-align: left; }")
            button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.none = widgets.label("No other reversal is likely enough to suggest.", muted=True)
        self.patterns = widgets.PatternChoice(
            "Preview the correction for any pattern", self.preview_requested.emit
        )
        self.patterns.setPlaceholderText("Try another placement…")
        self.patterns.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # else letters would choose from it
        self.setLayout(widgets.column(*self.rivals, self.none, self.patterns, None, margin=(0, 8)))

    def _choose(self, number: int) -> None:
        self.preview_requested.emit(self._placements[number] if self.rivals[number].isChecked() else None)

    def show_case(self, case: Case) -> None:
        choices = wording.alternatives(case.report)
        self._placements = [candidate.placement for candidate, _ in choices]
        self.none.setVisible(not choices)
        self.patterns.setCurrentIndex(-1)
        for number, button in enumerate(self.rivals):
            button.setVisible(number < len(choices))
        for button, (candidate, impact) in zip(self.rivals, choices, strict=False):
            name = describe_placement(candidate.placement)
            percent = wording.percent(candidate.screening_probability).capitalize()
            button.setText(f"{candidate.placement} reversal\n{percent} · {impact.brief}".removesuffix(" · "))
            button.setChecked(candidate.placement == case.preview)
            widgets.set_name_and_tooltip(
                button, f"Preview the correction for {name}", f"<p>Preview {name}. {impact.text}</p>"
            )


class EvidencePanel(QWidget):
    """Draws only what is in view, and catches up when more is shown."""

    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self._case: Case | None = None
        self._cable_colours = "IEC"
        self.v6c = V6CPanel(commands)
        self.why = WhyPanel()
        self.electrodes = ElectrodesPanel(commands)
        self.alternatives = AlternativesPanel()
        self.tabs = QTabWidget(usesScrollButtons=False)
        self.tabs.tabBar().setAccessibleName("Evidence")
        for page, title in (
            (self.why, "Why"),
            (self.electrodes, "Electrodes"),
            (self.alternatives, "Alternatives"),
        ):
            self.tabs.addTab(page, title)
        self.tabs.currentChanged.connect(self._draw_tab)
        for part in (self.v6c, self.tabs):  # so that their shares of the height never depend on the ECG
            part.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        above, below = (widgets.row(part, margin=(_MARGIN, 2)) for part in (self.v6c, self.tabs))
        self.setLayout(widgets.column((above, 9), widgets.rule(), (below, 10), spacing=0))
        self.setMinimumWidth(_MIN_WIDTH)

    def show_case(self, case: Case, cable_colours: str, change: Change) -> None:
        self._case = case
        self._cable_colours = cable_colours
        if self.isHidden():
            return
        self.v6c.show_case(case, change)
        if Change.PLACEMENT in change:
            count = min(len(case.report.rivals), wording.MAX_ALTERNATIVES)
            title = f"Alternatives ({count})" if count else "Alternatives"
            if title != self.tabs.tabText(2):
                self.tabs.setTabText(2, title)
            self._draw_tab()

    def _draw_tab(self) -> None:
        if (case := self._case) is None:
            return
        page = self.tabs.currentWidget()
        if page is self.why:
            self.why.show_case(case)
        elif page is self.electrodes:
            self.electrodes.show_case(case, self._cable_colours)
        else:
            self.alternatives.show_case(case)

    def showEvent(self, event: QShowEvent) -> None:
        if self._case and not event.spontaneous():
            self.show_case(self._case, self._cable_colours, Change.ALL)

"""The centre of the window: the patient, and the views of the tracing."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QSizePolicy, QTabBar, QWidget

from truelead.ecg.patterns import SIX_SETS
from truelead.ecg.placement import Placement
from truelead.evidence.v6c import Projection
from truelead.gui import widgets
from truelead.gui.case import Case, Change
from truelead.gui.commands import Commands
from truelead.gui.panels import tracing_views
from truelead.gui.panels.compare_panel import ComparePanel, Style
from truelead.gui.panels.measure_panel import MeasurePanel
from truelead.gui.panels.original_page_panel import OriginalPagePanel
from truelead.gui.panels.series_strip import SeriesEntry, SeriesStrip
from truelead.gui.settings import Preferences
from truelead.gui.views.overlay import Overlay
from truelead.gui.views.paper_view import PaperView
from truelead.messages.captions import (
    patient_line,
    source_line,
    step_label,
)
from truelead.render import beat_sheets, labels
from truelead.render.sheet import MIN_HEIGHT, Strip

if TYPE_CHECKING:
    from truelead.gui.panels.v6c_sets import V6Sets
    from truelead.gui.views.trend_plot import TrendPlot

TWELVE_LEADS, SIX, BEFORE_AFTER, COMPARE, EXPECTED, PAGE, V6C, MEASURE = range(8)
VIEW_LABELS = {
    "twelve_leads": "12 leads",
    "six_sets": "Six sets",
    "before_after": "Before/after",
    "prior_view": "Compare",
    "expected_view": "Predicted",
    "page_view": "Original",
    "v6c_view": "V6C",
    "measure_view": "Measure",
}
_MIN_HEADING_WIDTH = 420  # pixels, so that the file's name and time are in view
_MIN_HEIGHTS = {SIX: 130, BEFORE_AFTER: 145, COMPARE: 130, EXPECTED: beat_sheets.MIN_HEIGHT}  # mm


class TracingPanel(QWidget):
    """The patient's heading, the view tabs, and the selected view."""

    beat_picked = Signal(float)  # seconds
    set_chosen = Signal(object)  # one of the six limb placements

    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self._case: Case | None = None
        self._preferences = Preferences()
        self.patient = widgets.label(bold=True, scale=1.15, wrap=False)
        self.source = widgets.label(wrap=False, muted=True)
        self.source.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.patient.setMinimumWidth(_MIN_HEADING_WIDTH)
        self.tabs = QTabBar(drawBase=False, expanding=False, usesScrollButtons=False)
        self.tabs.setAccessibleName("View")
        for number, text in enumerate(VIEW_LABELS.values()):
            self.tabs.addTab(text)
            self.tabs.setTabToolTip(number, f"{text} ({number + 1})")
        self.tabs.setTabVisible(PAGE, False)
        self.paper = PaperView("ECG paper")
        self.page = OriginalPagePanel(commands)
        self.measure = MeasurePanel(commands)
        self.measure.hide()
        self.sets: V6Sets | None = None  # until it is first asked for
        self._sets_holder = widgets.container(widgets.column())
        self.trend: TrendPlot | None = None  # likewise
        self._trend_holder = widgets.container(widgets.column())
        self._trend_holder.hide()
        self._entries: Sequence[SeriesEntry] = ()
        self.series = SeriesStrip(commands)
        self.identify = commands.button("identify", "Patient…")
        self.compare = ComparePanel(commands)
        display = widgets.button("Display ▾", "Layout, scale and display filters", lambda: None)
        menu = QMenu(self)
        for name in ("layout", "gain", "speed", "filters"):
            menu.addMenu(commands.submenus[name])
        display.setMenu(menu)
        display.setFlat(True)
        self.legend = widgets.label(bold=True)
        tools = widgets.row(
            self.tabs, None, display, commands.button("calipers", "Calipers", flat=True), spacing=0
        )
        # The window places the heading, which spans more than this panel.
        self.heading = widgets.row(
            widgets.column(self.patient, self.source, spacing=1), self.identify, (self.series, 1)
        )
        self.setLayout(
            widgets.column(
                tools,
                (self.paper, 1),
                (self.page, 1),
                (self._sets_holder, 1),
                (self._trend_holder, 1),
                (self.measure, 1),
                self.legend,
                self.compare,
                spacing=2,
            )
        )

        self.tabs.currentChanged.connect(lambda _: self._draw(Change.ALL))
        self.compare.restyled.connect(lambda: self._draw(Change.ALL))
        self.paper.clicked.connect(self._click)

    def show_case(self, case: Case, preferences: Preferences, change: Change) -> None:
        self._case = case
        self._preferences = preferences
        self.paper.qtc_formula = preferences.qtc
        self._draw(change)

    def show_new_ecg(self, case: Case) -> None:
        """Scroll to the start, and leave any view that belonged to the last ECG."""
        self._case = case
        self.paper.scroll_to(0)
        printout = case.recording.printout
        view = self.tabs.currentIndex()
        if view == COMPARE or (view == PAGE and printout is None):
            self.show_view(TWELVE_LEADS)
        self.tabs.setTabVisible(PAGE, printout is not None)
        self.tabs.updateGeometry()  # Qt does not ask for the room by itself
        self.identify.setVisible(printout is not None)

    def show_view(self, view: int) -> None:
        self.tabs.setCurrentIndex(view)

    def focus_view(self) -> None:
        """Give the keyboard to the markers or the paper, whichever is shown."""
        targets: tuple[QWidget | None, ...] = (self.measure.plot, self.paper)
        next((target for target in targets if target and target.isVisible()), self).setFocus()

    def zoom_by(self, steps: float) -> None:
        if self.measure.isVisible():
            self.measure.zoom_by(steps)
        else:
            (self.page.view if self.page.isVisible() else self.paper).zoom_by(steps)

    def scroll_pages(self, pages: int) -> None:
        bar = self.paper.horizontalScrollBar()
        bar.setValue(bar.value() + pages * bar.pageStep())

    def _click(self, strip: Strip, seconds: float) -> None:
        case = self._case
        sheet = self.paper.sheet
        if case is None or sheet is None or strip.tracing.recording is not case.recording:
            return
        if self.tabs.currentIndex() == SIX:
            self._preview_set(SIX_SETS[sheet.strips.index(strip) // 6])
        else:
            self.beat_picked.emit(seconds)

    def _draw(self, change: Change) -> None:
        """Redraw as much of the current view as the change affects."""
        focused = self.window().focusWidget()
        self._draw_view(change)
        if focused and self.isAncestorOf(focused) and not focused.isVisible():
            self.focus_view()  # else Qt might hand the keyboard to a text box, which would take the commands

    def _draw_view(self, change: Change) -> None:
        case = self._case
        view = self.tabs.currentIndex()
        preferences = self._preferences
        if case is None:
            return
        if change == Change.SIGN and case.signs and view in (COMPARE, EXPECTED, PAGE, V6C, MEASURE):
            self.tabs.setCurrentIndex(TWELVE_LEADS)
            return
        if Change.PLACEMENT in change:
            self.patient.setText(patient_line(case.recording))
            self.source.setText(source_line(case.recording))
            self.legend.hide()
            self.compare.setVisible(view == COMPARE)
            self.page.setVisible(view == PAGE)
            if view == PAGE:
                self.page.show_printout(case.recording.printout)
            self._show_measure(case if view == MEASURE else None)
            if view == COMPARE:
                self.compare.show_case(case)
            self._draw_trend()
            if view == EXPECTED:
                widgets.show_text(self.legend, _expected_legend(case))
            compared = (
                tracing_views.overlaid
                if self.compare.chosen_style is Style.OVERLAID
                else tracing_views.stacked
            )
            others: dict[int, Callable[[Case, Preferences], tracing_views.View]] = {
                SIX: tracing_views.six_sets,
                BEFORE_AFTER: tracing_views.before_after,
                COMPARE: partial(compared, panel=self.compare),
                EXPECTED: tracing_views.expected,
            }
            compose, marks = others.get(view, tracing_views.twelve_lead_view)(case, preferences)
            height = _MIN_HEIGHTS.get(view, MIN_HEIGHT[preferences.layout])
            self.paper.show_sheet(compose, height, labels.history_labels(case.recording) + marks)
        self._show_sets(case, case.projection if view == V6C else None)
        self.paper.setVisible(
            view not in (PAGE, MEASURE) and self._sets_holder.isHidden() and self._trend_holder.isHidden()
        )
        picked = case.picked_qrs
        on_time = self.paper.sheet and self.paper.sheet.strips[0].tracing.recording is case.recording
        self.paper.set_overlay(Overlay(case.rhythm, picked, case.signs) if on_time else Overlay())
        if picked and on_time and (change == Change.QRS or (change == Change.ALL and view != TWELVE_LEADS)):
            self.paper.reveal(picked[0] - 0.2, picked[1] + 0.3)

    def show_trend(self, entries: Sequence[SeriesEntry]) -> None:
        self._entries = entries
        self._draw_trend()

    def _draw_trend(self) -> None:
        """Show the trend of the series in place of the paper, if that is asked for."""
        is_comparing = self.tabs.currentIndex() == COMPARE and self._case and self._case.comparison
        self._trend_holder.setVisible(bool(is_comparing) and self.compare.chosen_style is Style.TREND)
        if self._trend_holder.isHidden():
            return
        from truelead.gui.views.trend_plot import TrendPlot, TrendPoint

        if self.trend is None and (holder := self._trend_holder.layout()):
            self.trend = TrendPlot()
            holder.addWidget(self.trend)
        points = [
            TrendPoint(
                entry.tick,
                note.corrected if self.compare.is_corrected else note.recorded,
                entry.is_open,
            )
            for entry in self._entries
            if not entry.is_doubtful and (note := entry.note())
        ]
        if self.trend:
            self.trend.show_points(points, self._preferences.qtc)

    def _show_measure(self, case: Case | None) -> None:
        """Show the Measure view of this case, or hide it with None."""
        if case:
            self.measure.show_report(case.report)
        self.measure.setVisible(case is not None)

    def _show_sets(self, case: Case, projection: Projection | None) -> None:
        """Show the large V6C view for this projection, or hide it with None."""
        self._sets_holder.setVisible(projection is not None)
        if projection is None:
            return
        if self.sets is None and (holder := self._sets_holder.layout()):
            from truelead.gui.panels.v6c_sets import V6Sets

            self.sets = V6Sets()
            self.sets.chosen.connect(self._preview_set)
            holder.addWidget(self.sets)
        if self.sets:
            self.sets.show_case(case, projection)
        marks = "".join(f"{step_label(step)}. " for step in case.recording.history)
        widgets.show_text(
            self.legend,
            f"{marks}The sets in a row share the cable on the right arm. The best match is framed.",
        )

    def _preview_set(self, limb_set: Placement) -> None:
        self.set_chosen.emit(limb_set)
        self.tabs.setCurrentIndex(TWELVE_LEADS)


def _expected_legend(case: Case) -> str:
    if (predicted := case.report.predicted) is None:
        return "Predicted leads need limb leads of good quality."
    return "" if case.placement.moved else predicted.sign.text  # a reversal's sentence is among the findings

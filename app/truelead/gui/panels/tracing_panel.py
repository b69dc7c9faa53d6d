"""The centre of the window: the toolbar and the chosen view of the tracing."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtWidgets import QMenu, QWidget

from truelead.ecg.patterns import NONE, SIX_SETS
from truelead.ecg.placement import Placement
from truelead.gui import widgets
from truelead.gui.case import Case, Change
from truelead.gui.commands import Commands
from truelead.gui.panels import tracing_views
from truelead.gui.panels.compare_panel import ComparePanel, Style
from truelead.gui.panels.measure_panel import MeasurePanel
from truelead.gui.panels.original_page_panel import OriginalPagePanel
from truelead.gui.panels.series_strip import SeriesEntry
from truelead.gui.panels.tracing_toolbar import TWELVE_LEADS, TracingToolbar, View
from truelead.gui.panels.v6c_panel import V6CPanel
from truelead.gui.settings import Preferences
from truelead.gui.views.overlay import Overlay
from truelead.gui.views.paper_view import PaperView
from truelead.messages import Msg, text_of
from truelead.render import beat_sheets, labels
from truelead.render.sheet import MIN_HEIGHT, Strip

if TYPE_CHECKING:
    from truelead.gui.panels.v6c_sets import V6Sets
    from truelead.gui.views.trend_plot import TrendPlot

_MIN_HEIGHTS = {  # mm
    View.SIX_SETS: 150,
    View.BEFORE_AFTER: 115,
    View.OTHER_ECG: 130,
    View.PREDICTED: beat_sheets.MIN_HEIGHT,
}
_BEFORE_PICKED_S = 0.4  # in Six sets
_CONTEXT_MENU = (
    ("twelve_leads", "corrected_view", "measure_view"),
    ("layout", "speed", "gain", "filters"),
    ("calipers", "median", "zoom_in", "zoom_out", "zoom_fit", "full_screen"),
    ("copy", "export", "print"),
)


class TracingPanel(QWidget):
    """Shows one view of the open case, and redraws only what a change affects."""

    beat_picked = Signal(float)  # seconds
    set_chosen = Signal(object)  # one of the six limb placements
    view_changed = Signal(object)  # a View

    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self.view = View.RECORDED
        self._case: Case | None = None
        self._commands = commands
        self._preferences = Preferences()
        self._correction: tuple[Placement | None, Placement] | None = None  # the preview, and the applied one
        self._entries: Sequence[SeriesEntry] = ()
        self.toolbar = TracingToolbar(commands)
        self.paper = PaperView("ECG paper")
        self.page = OriginalPagePanel(commands)
        self.measure = MeasurePanel(commands)
        self.v6c = V6CPanel(commands, is_large=True)
        self.compare = ComparePanel(commands)
        self.sets: V6Sets | None = None  # until it is first asked for
        self.trend: TrendPlot | None = None  # likewise
        self._sets_holder, self._trend_holder = (widgets.container(widgets.column()) for _ in range(2))
        self.legend = widgets.label(scale=0.95)
        for inset in (self.page, self.measure, self.v6c, self.legend):
            inset.setContentsMargins(8, 2, 8, 2)
        views = (self.paper, self.page, self.measure, self.v6c, self._trend_holder)
        for part in (*views[1:], self._sets_holder, self.legend, self.compare):
            part.hide()
        below = ((self._sets_holder, 1), self.legend, self.compare)
        self.setLayout(widgets.column(self.toolbar, *((view, 3) for view in views), *below, spacing=0))
        self.compare.restyled.connect(lambda: self._draw(Change.ALL))
        self.paper.clicked.connect(self._click)
        self.paper.laid_out.connect(self._follow_paper)

    def show_case(self, case: Case, preferences: Preferences, change: Change) -> None:
        view = self.view
        if case is not self._case:
            view = self._first_view(case)
            self._correction = None
            self.paper.scroll_to(0)
            self.toolbar.tabs[View.PAGE].setVisible(case.recording.printout is not None)
        if (view in TWELVE_LEADS and self._correction != (case.preview, case.accepted)) or (
            change == Change.SIGN and case.signs and view not in (*TWELVE_LEADS, View.BEFORE_AFTER)
        ):
            view = self.twelve_leads_of(case)
        self._case = case
        self._correction = case.preview, case.accepted
        self._preferences = preferences
        self.paper.qtc_formula = preferences.qtc
        if view is self.view:
            self._draw(change)
        else:
            self.show_view(view)

    @staticmethod
    def twelve_leads_of(case: Case) -> View:
        """Return the 12-lead view that matches the preview or the decision."""
        return View.RECORDED if case.shown == NONE else View.CORRECTED

    def _first_view(self, case: Case) -> View:
        """Return the view for a new ECG: the last one, unless that was about the last ECG alone."""
        printout = case.recording.printout
        if printout and printout.is_picture:  # a tracing is checked against its image before any decision
            return View.PAGE
        stays = self.view in (View.SIX_SETS, View.MEASURE, View.PREDICTED) or (
            self.view is View.PAGE and printout
        )
        return self.view if stays else View.RECORDED

    def show_view(self, view: View) -> None:
        self.view = view
        self.toolbar.show_view(view)
        self._draw(Change.ALL)
        self.view_changed.emit(view)

    def focus_view(self) -> None:
        """Give the keyboard to the markers or the paper, whichever is shown."""
        targets: tuple[QWidget | None, ...] = (self.measure.plot, self.paper)
        next((target for target in targets if target and target.isVisible()), self).setFocus()

    def zoom_by(self, steps: float) -> None:
        if self.measure.isVisible():
            self.measure.zoom_by(steps)
        else:
            (self.page.view if self.page.isVisible() else self.paper).zoom_by(steps)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        menu.aboutToHide.connect(menu.deleteLater)
        submenus, actions = self._commands.submenus, self._commands.actions
        for group in _CONTEXT_MENU:
            menu.addSeparator()
            menu.addActions(
                [submenus[name].menuAction() if name in submenus else actions[name] for name in group]
            )
        menu.popup(event.globalPos())

    def _click(self, strip: Strip, seconds: float) -> None:
        case, sheet = self._case, self.paper.sheet
        if case is None or sheet is None:
            return
        if self.view is View.SIX_SETS:
            self.set_chosen.emit(SIX_SETS[sheet.strips.index(strip) // 6])
            self.show_view(self.twelve_leads_of(case))
        elif strip.tracing.recording is case.recording:
            self.beat_picked.emit(seconds)

    def _draw(self, change: Change) -> None:
        """Redraw as much of the current view as the change affects."""
        if (case := self._case) is None:
            return
        focused = self.window().focusWidget()
        view = self.view
        depends_on = {View.SIX_SETS: Change.QRS, View.BEFORE_AFTER: Change.SIGN}.get(view, Change.PLACEMENT)
        if change & (Change.PLACEMENT | depends_on):
            self._compose(case)
        if view is View.V6C:
            self.v6c.show_case(case, change)
        self._mark_paper(case, change)
        if focused and self.isAncestorOf(focused) and not focused.isVisible():
            self.focus_view()  # else Qt might hand the keyboard to a text box, which would take the commands

    def _compose(self, case: Case) -> None:
        view, preferences = self.view, self._preferences
        if view is View.PAGE:
            self.page.show_printout(case.recording.printout)
        elif view is View.MEASURE:
            self.measure.show_report(case.report)
        elif view is View.OTHER_ECG:
            self.compare.show_case(case)
        self._draw_trend()
        self._draw_sets(case)
        has_paper = view not in (View.PAGE, View.MEASURE, View.V6C) and self._trend_holder.isHidden()
        parts = {
            View.PAGE: self.page,
            View.MEASURE: self.measure,
            View.V6C: self.v6c,
            View.OTHER_ECG: self.compare,
        }
        shown = {part: view is own for own, part in parts.items()} | {self.paper: has_paper}
        for part in sorted(shown, key=shown.__getitem__):  # hiding first keeps the window from growing
            part.setVisible(shown[part])
        widgets.show_text(self.legend, _legend(case, view))
        compared = (
            tracing_views.overlaid if self.compare.chosen_style is Style.OVERLAID else tracing_views.stacked
        )
        composers: dict[View, Callable[[Case, Preferences], tracing_views.Paper]] = {
            View.RECORDED: tracing_views.as_recorded,
            View.SIX_SETS: tracing_views.six_sets,
            View.BEFORE_AFTER: tracing_views.before_after,
            View.OTHER_ECG: partial(compared, panel=self.compare),
            View.PREDICTED: tracing_views.expected,
        }
        compose, marks = composers.get(view, tracing_views.twelve_lead_view)(case, preferences)
        height = _MIN_HEIGHTS.get(view, MIN_HEIGHT[preferences.layout])
        self.paper.show_sheet(compose, height, labels.history_labels(case.recording) + marks)

    def _mark_paper(self, case: Case, change: Change) -> None:
        """Mark the beats and signs, and bring the picked beat into view."""
        picked, sheet = case.picked_qrs, self.paper.sheet
        on_time = sheet and sheet.strips[0].tracing.recording is case.recording
        self.paper.set_overlay(Overlay(case.rhythm, picked, case.signs) if on_time else Overlay())
        if not (picked and on_time and Change.QRS in change):
            return
        if self.view is View.SIX_SETS:
            self.paper.scroll_to(picked[0] - _BEFORE_PICKED_S)
        elif change == Change.QRS or self.view is View.BEFORE_AFTER:
            self.paper.reveal(picked[0] - 0.2, picked[1] + 0.3)

    def _follow_paper(self) -> None:
        sheet = None if self.paper.isHidden() else self.paper.sheet
        self.toolbar.show_paper(self._preferences, sheet)
        if sheet and self.sets and self.view is View.SIX_SETS:
            edges = sorted({strip.x for strip in sheet.strips})
            mm = self.paper.mm / self.paper.zoom
            self.sets.set_right_margin(self.paper.width() - (2 * edges[-1] - edges[-2]) * mm)

    def show_trend(self, entries: Sequence[SeriesEntry]) -> None:
        self._entries = entries
        self._draw_trend()

    def _draw_trend(self) -> None:
        """Show the trend of the series in place of the paper, if that is asked for."""
        is_comparing = self.view is View.OTHER_ECG and self._case and self._case.comparison
        self._trend_holder.setVisible(bool(is_comparing) and self.compare.chosen_style is Style.TREND)
        if self._trend_holder.isHidden():
            return
        from truelead.gui.views.trend_plot import TrendPlot, TrendPoint

        if self.trend is None and (holder := self._trend_holder.layout()):
            self.trend = TrendPlot()
            holder.addWidget(self.trend)
        points = [
            TrendPoint(
                entry.tick, note.corrected if self.compare.is_corrected else note.recorded, entry.is_open
            )
            for entry in self._entries
            if not entry.is_doubtful and (note := entry.note())
        ]
        if self.trend:
            self.trend.show_points(points, self._preferences.qtc)

    def _draw_sets(self, case: Case) -> None:
        """Show each set's V6C under its limb leads."""
        projection = case.projection if self.view is View.SIX_SETS else None
        self._sets_holder.setVisible(projection is not None)
        if projection is None:
            return
        from truelead.gui.panels.v6c_sets import V6Sets

        if self.sets is None and (holder := self._sets_holder.layout()):
            self.sets = V6Sets()
            holder.addWidget(self.sets)
        if self.sets:
            self.sets.show_projection(projection)


def _legend(case: Case, view: View) -> str:
    if view is View.SIX_SETS:
        plots = f"Under each set is its V6C, with V6 in black. {text_of(Msg.V6C_MEANING)} "
        return f"{plots if case.projection else ''}Click a set to preview it."
    if view is View.V6C:
        return " · ".join(text for text, _ in labels.history_labels(case.recording))
    if view is not View.PREDICTED:
        return ""
    predicted = case.report.predicted
    return predicted.sign.text if predicted else "Predicted leads need limb leads of good quality."

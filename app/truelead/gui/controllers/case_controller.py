"""Drawing the open case in the panels, and applying what they and the view commands ask for."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QObject

from truelead.ecg.patterns import NONE
from truelead.ecg.printout import Printout
from truelead.ecg.source import Source
from truelead.evidence.morphology_rules import Sign
from truelead.gui.case import Case, Change
from truelead.gui.commands import Commands
from truelead.gui.panels import tracing_panel
from truelead.gui.panels.action_bar import ActionBar
from truelead.gui.panels.findings_panel import FindingsPanel
from truelead.gui.panels.progress_panel import ProgressPanel
from truelead.gui.panels.result_panel import ResultPanel
from truelead.gui.panels.tracing_panel import TracingPanel
from truelead.gui.panels.v6c_panel import V6CPanel
from truelead.gui.views.original_pages import render_pages
from truelead.gui.workstation import Workstation
from truelead.report import findings_wording

_CASE_COMMANDS = (
    *("export", "print", "copy", "send", "keep", "re_record", "note", "interpret"),
    *("prior", "add_to_series", "series", "fetch_prior"),
    *("lesson", "teach", "finding_waves", "methods", "maps", "calipers", "march"),
)


@dataclass(frozen=True)
class CasePanels:
    """The panels that show the open ECG, wherever the window puts them."""

    tracings: TracingPanel
    findings: FindingsPanel
    result: ResultPanel
    v6c: V6CPanel
    bar: ActionBar
    progress: ProgressPanel


class CaseController(QObject):
    """Redraws the panels and enables the commands whenever the case changes."""

    def __init__(self, station: Workstation, commands: Commands, panels: CasePanels) -> None:
        super().__init__(panels.tracings)  # as a QObject, it gets progress on the window's thread
        self._station = station
        self._commands = commands
        self._panels = panels
        self._connect_workstation()
        self._connect_panels()
        self._bind_commands()
        self._enable_commands()

    def _connect_workstation(self) -> None:
        station = self._station
        panels = self._panels
        station.opened.connect(self._show_new_ecg)
        station.changed.connect(self._show_change)
        station.preferences_changed.connect(partial(self._show_change, Change.ALL))
        station.failed.connect(panels.bar.message.show_error)
        station.informed.connect(panels.bar.message.show_information)
        station.message_outdated.connect(panels.bar.message.hide)
        station.progressed.connect(self._show_progress)
        station.moved.connect(panels.progress.hide)
        station.tasks.busy_changed.connect(
            lambda busy: panels.progress.setVisible(busy and panels.progress.isVisible())
        )

    def _connect_panels(self) -> None:
        station = self._station
        panels = self._panels
        on_case = self._case_slot
        tracings = panels.tracings
        tracings.beat_picked.connect(on_case(Case.pick_beat_near))
        tracings.set_chosen.connect(on_case(Case.preview_set))
        tracings.page.images_needed.connect(self._render_pages)
        tracings.compare.preview_requested.connect(on_case(Case.set_preview))
        panels.findings.sign_picked.connect(on_case(self._show_sign))
        panels.result.preview_requested.connect(on_case(Case.set_preview))
        panels.result.impact.picked.connect(on_case(self._show_finding_waves))
        panels.v6c.phi_changed.connect(on_case(Case.set_phi))
        panels.v6c.bounds_dragged.connect(on_case(Case.set_bounds))
        panels.v6c.set_chosen.connect(on_case(Case.preview_set))
        panels.progress.cancelled.connect(station.cancel_opening)

    def _bind_commands(self) -> None:
        tracings = self._panels.tracings
        on_case = self._case_slot
        self._commands.bind(
            {name: partial(self._choose_view, view) for view, name in enumerate(tracing_panel.VIEW_LABELS)}
        )
        self._commands.bind(
            {
                "preview": on_case(Case.toggle_preview),
                "end_preview": self._escape,
                "finding_waves": on_case(self._show_finding_waves),
                "previous_beat": on_case(Case.step_beat, -1),
                "next_beat": on_case(Case.step_beat, 1),
                "median": on_case(Case.toggle_median),
                "reset_projection": on_case(self._reset_projection),
                "onset_earlier": on_case(Case.nudge_bounds, -1, 0),
                "onset_later": on_case(Case.nudge_bounds, 1, 0),
                "offset_earlier": on_case(Case.nudge_bounds, 0, -1),
                "offset_later": on_case(Case.nudge_bounds, 0, 1),
                "zoom_in": partial(tracings.zoom_by, 1),
                "zoom_out": partial(tracings.zoom_by, -1),
                "zoom_fit": partial(tracings.zoom_by, -100),
                "earlier": partial(tracings.scroll_pages, -1),
                "later": partial(tracings.scroll_pages, 1),
                "calipers": self._show_calipers,
                "march": self._march_calipers,
            }
        )

    def _choose_view(self, view: int) -> None:
        self._panels.tracings.show_view(view)
        if view == tracing_panel.MEASURE:
            self._panels.tracings.focus_view()

    def _case_slot(self, action: Callable[..., object], *fixed: object) -> Callable[..., None]:
        """Return a slot that calls `action` with the displayed case, if there is one, and its arguments."""

        def slot(*arguments: object) -> None:
            if self._station.case:
                action(self._station.case, *fixed, *arguments)

        return slot

    def _show_new_ecg(self) -> None:
        case = self._station.case
        panels = self._panels
        assert case
        panels.tracings.show_new_ecg(case)
        panels.v6c.show_new_ecg(case)
        if case.recording.printout and case.recording.printout.is_picture:
            # A tracing is checked against its image before anything is decided.
            panels.tracings.show_view(tracing_panel.PAGE)

    def _show_change(self, change: Change) -> None:
        station = self._station
        panels = self._panels
        if case := station.case:
            panels.tracings.show_case(case, station.preferences, change)
            if Change.PLACEMENT in change:
                panels.findings.show_report(case.report)
                panels.result.show_case(case, station.preferences.colours)
                panels.bar.show_next_step(station.next_step, is_previewing=case.preview is not None)
                window = panels.bar.window()
                if case.preview is None and panels.bar.isAncestorOf(window.focusWidget() or window):
                    panels.tracings.focus_view()  # a disabled button would hand Space to its neighbour
            panels.v6c.show_case(case, change)
        if Change.PLACEMENT in change:
            self._enable_commands()

    def _enable_commands(self) -> None:
        case = self._station.case
        enable = self._commands.enable
        printout = case.recording.printout if case else None
        enable(case is not None, *_CASE_COMMANDS)
        enable(case is not None and case.proposal is not None, "accept")
        enable(case is not None and (case.preview is not None or case.analysis.suspect != NONE), "preview")
        enable(case is not None and case.report.summary.status == "re-record", "repeat_request")
        enable(printout is not None, "page_view", "identify")
        enable(printout is not None and printout.is_picture, "adjust")
        enable(bool(self._station.decisions.undoable), "undo")
        enable(bool(self._station.decisions.redoable), "redo")

    def _show_progress(self, source: Source, fraction: float) -> None:
        if source == self._station.selected_source:
            self._panels.progress.show_progress(source.name, fraction)

    def _render_pages(self, printout: Printout) -> None:
        show = partial(self._panels.tracings.page.show_images, printout)
        self._station.tasks.run(partial(render_pages, printout), show, self._station.report, "page")

    def _show_sign(self, case: Case, sign: Sign | None) -> None:
        if case.report.predicted and sign is case.report.predicted.sign:
            self._panels.tracings.show_view(tracing_panel.EXPECTED)
        else:
            case.show_signs(*filter(None, [sign]))

    def _show_finding_waves(self, case: Case) -> None:
        if waves := findings_wording.finding_waves(case.report):
            can_compare = case.report.corrected_measurements and case.placement.correctable
            view = tracing_panel.BEFORE_AFTER if can_compare else tracing_panel.TWELVE_LEADS
            self._panels.tracings.show_view(view)
            case.show_signs(*waves)

    def _reset_projection(self, case: Case) -> None:
        case.reset_projection()
        self._panels.v6c.fit_plot()

    def _escape(self) -> None:
        """Dismiss the message, cancel any opening, and end the preview."""
        self._panels.bar.message.hide()
        self._station.cancel_opening()
        if self._station.case:
            self._station.case.set_preview(None)

    def _march_calipers(self) -> None:
        self._commands.actions["calipers"].setChecked(True)
        self._show_calipers()

    def _show_calipers(self) -> None:
        actions = self._commands.actions
        paper = self._panels.tracings.paper
        paper.set_calipers(actions["calipers"].isChecked(), actions["march"].isChecked())
        self._panels.tracings.focus_view()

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
from truelead.gui.panels.evidence_panel import EvidencePanel
from truelead.gui.panels.header_bar import HeaderBar
from truelead.gui.panels.measurement_bar import MeasurementBar
from truelead.gui.panels.message_line import MessageLine
from truelead.gui.panels.progress_panel import ProgressPanel
from truelead.gui.panels.result_bar import ResultBar
from truelead.gui.panels.tracing_panel import TracingPanel
from truelead.gui.panels.tracing_toolbar import TWELVE_LEADS, View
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

    header: HeaderBar
    result: ResultBar
    tracings: TracingPanel
    evidence: EvidencePanel
    footer: MeasurementBar
    message: MessageLine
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
        station.opened.connect(self._reset_zoom_and_calipers)
        station.changed.connect(self._show_change)
        station.preferences_changed.connect(partial(self._show_change, Change.ALL))
        station.failed.connect(panels.message.show_error)
        station.informed.connect(panels.message.show_information)
        station.message_outdated.connect(panels.message.hide)
        for signal in (station.moved, station.failed):
            signal.connect(self._show_selection)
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
        tracings.toolbar.compare_requested.connect(on_case(self._compare))
        evidence = panels.evidence
        evidence.why.sign_picked.connect(on_case(self._show_sign))
        evidence.electrodes.diagram.placement_changed.connect(on_case(Case.set_preview))
        evidence.alternatives.preview_requested.connect(on_case(Case.set_preview))
        for v6c in (evidence.v6c, tracings.v6c):
            v6c.bounds_dragged.connect(on_case(Case.set_bounds))
            v6c.set_chosen.connect(on_case(Case.preview_set))
        panels.progress.cancelled.connect(station.cancel_opening)

    def _bind_commands(self) -> None:
        tracings = self._panels.tracings
        on_case = self._case_slot
        self._commands.bind({view.value: partial(self._choose_view, view) for view in View})
        self._commands.while_disabled("accept", on_case(self._explain_disabled_apply))
        self._commands.bind(
            {
                "preview": on_case(self._toggle_correction),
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
                "earlier": partial(tracings.paper.scroll_pages, -1),
                "later": partial(tracings.paper.scroll_pages, 1),
                "calipers": self._show_calipers,
                "march": self._march_calipers,
            }
        )

    def _choose_view(self, view: View) -> None:
        """Show a view. As recorded ends a preview, so that Apply never takes one that is out of sight."""
        tracings = self._panels.tracings
        if (case := self._station.case) is None:
            return
        if view is View.RECORDED and case.preview is not None:
            case.set_preview(None)
        elif view is View.CORRECTED and case.offered != case.shown:
            case.set_preview(None if case.offered == case.accepted else case.offered)
        elif view is View.V6C and tracings.view is view:
            view = tracings.twelve_leads_of(case)
        if view is not tracings.view:
            tracings.show_view(view)
        if view is View.MEASURE:
            tracings.focus_view()

    def _toggle_correction(self, case: Case) -> None:
        view = self._panels.tracings.view
        if view in TWELVE_LEADS and case.accepted.moved and case.preview is None:
            self._choose_view(View.CORRECTED if view is View.RECORDED else View.RECORDED)
        else:
            case.toggle_preview()

    def _compare(self, case: Case) -> None:
        has_only_correction = case.comparison is None and case.placement.moved
        self._choose_view(View.BEFORE_AFTER if has_only_correction else View.OTHER_ECG)

    def _explain_disabled_apply(self, case: Case) -> None:
        if case.offered.moved and case.offered != case.accepted:
            self._station.informed.emit("Nothing was applied. Look at the correction first: press V.")
        elif not case.accepted.moved:
            self._station.informed.emit(
                "There is no correction to apply. K keeps the ECG, and R asks for a repeat."
            )

    def _case_slot(self, action: Callable[..., object], *fixed: object) -> Callable[..., None]:
        """Return a slot that calls `action` with the displayed case, if there is one, and its arguments."""

        def slot(*arguments: object) -> None:
            if self._station.case:
                action(self._station.case, *fixed, *arguments)

        return slot

    def _reset_zoom_and_calipers(self) -> None:
        """A zoom would hide most of a new ECG, and the calipers would still show the last one's figures."""
        paper = self._panels.tracings.paper
        if paper.zoom > 1:
            paper.set_zoom(1)
        if paper.calipers:
            for name in ("calipers", "march"):
                self._commands.actions[name].setChecked(False)
            paper.set_calipers(False)

    def _show_selection(self) -> None:
        """Grey out the decisions while the selected row is a file that did not open."""
        station = self._station
        has_failed = station.selected_source != station.source and self._panels.message.has_error
        self._panels.result.decisions.setEnabled(not has_failed or station.is_opening)

    def _show_change(self, change: Change) -> None:
        station = self._station
        panels = self._panels
        if case := station.case:
            if Change.PLACEMENT in change:
                panels.header.show_recording(case.recording)
                panels.result.show_case(case)
                panels.footer.show_report(case.report)
                step = station.next_step
                panels.result.show_next_step(step)
                panels.tracings.toolbar.show_next_step(step)
            panels.tracings.show_case(case, station.preferences, change)
            panels.evidence.show_case(case, station.preferences.colours, change)
            window = panels.result.window()
            if case.preview is None and panels.result.isAncestorOf(window.focusWidget() or window):
                panels.tracings.focus_view()  # a disabled button would hand Space to its neighbour
        if Change.PLACEMENT in change:
            self._enable_commands()

    def _enable_commands(self) -> None:
        case = self._station.case
        enable = self._commands.enable
        printout = case.recording.printout if case else None
        enable(case is not None, *_CASE_COMMANDS)
        enable(case is not None and case.proposal is not None, "accept")
        has_offer = case is not None and case.offered != NONE
        enable(has_offer, "corrected_view")
        enable(
            has_offer or bool(case and (case.preview is not None or case.analysis.suspect != NONE)), "preview"
        )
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
            self._panels.tracings.show_view(View.PREDICTED)
        else:
            case.show_signs(*filter(None, [sign]))

    def _show_finding_waves(self, case: Case) -> None:
        if waves := findings_wording.finding_waves(case.report):
            can_compare = case.report.corrected_measurements and case.placement.correctable
            tracings = self._panels.tracings
            is_compared = can_compare and not case.report.is_low_suspicion
            tracings.show_view(View.BEFORE_AFTER if is_compared else tracings.twelve_leads_of(case))
            case.show_signs(*waves)

    def _reset_projection(self, case: Case) -> None:
        case.reset_projection()
        for v6c in (self._panels.evidence.v6c, self._panels.tracings.v6c):
            v6c.fit_plot()

    def _escape(self) -> None:
        """Dismiss the message, cancel any opening, and end the preview; or else leave an enlarged view."""
        station, panels, actions = self._station, self._panels, self._commands.actions
        case = station.case
        has_ended_something = (
            panels.message.isVisible() or station.selection_problem or (case and case.preview)
        )
        panels.message.hide()
        station.cancel_opening()
        if case:
            case.set_preview(None)
        if has_ended_something:
            return
        if panels.tracings.view is View.V6C:
            actions["v6c_view"].trigger()
        elif actions["full_screen"].isChecked():
            actions["full_screen"].trigger()

    def _march_calipers(self) -> None:
        self._commands.actions["calipers"].setChecked(True)
        self._show_calipers()

    def _show_calipers(self) -> None:
        actions = self._commands.actions
        paper = self._panels.tracings.paper
        paper.set_calipers(actions["calipers"].isChecked(), actions["march"].isChecked())
        self._panels.tracings.focus_view()

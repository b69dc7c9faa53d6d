"""The open ECG's series: showing it, adding to it, and comparing with or opening one of its ECGs."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from truelead.batch.scan_result import SeriesNote
from truelead.batch.series import Plan
from truelead.batch.series_links import Kinship, Member
from truelead.detection.serial_comparison import PriorComparison
from truelead.ecg.decision import Decision
from truelead.ecg.source import Source
from truelead.gui.case import AnalysedEcg, Case, Change
from truelead.gui.commands import Commands
from truelead.gui.controllers.file_controller import FILE_FILTER
from truelead.gui.dialogs.series_dialog import SeriesDialog
from truelead.gui.panels.header_bar import HeaderBar
from truelead.gui.panels.series_strip import SeriesEntry
from truelead.gui.panels.tracing_panel import TracingPanel
from truelead.gui.panels.tracing_toolbar import View
from truelead.gui.workstation import Workstation
from truelead.storage.decision_keys import decision_key
from truelead.storage.sqlite_store import StoreError


class SeriesController:
    """Connects the series strip and the Compare view to the workstation."""

    def __init__(
        self,
        window: QWidget,
        station: Workstation,
        commands: Commands,
        header: HeaderBar,
        tracings: TracingPanel,
    ) -> None:
        self._window = window
        self._station = station
        self._header = header
        self._tracings = tracings
        self._entries: list[SeriesEntry] = []
        strip, compare = header.series, tracings.compare
        strip.compare_requested.connect(self.compare)
        strip.open_requested.connect(self.open)
        compare.same_patient_confirmed.connect(partial(self._state_kinship, Kinship.SAME))
        compare.removal_requested.connect(partial(self._state_kinship, Kinship.DIFFERENT))
        station.changed.connect(lambda change: self._show() if Change.PLACEMENT in change else None)
        station.series.weighed.connect(self._show)
        station.series.regrouped.connect(self._show)
        tracings.view_changed.connect(lambda _: self._show())
        commands.bind(
            {"prior": self.compare_next, "add_to_series": self.choose_files, "series": self.list_all}
        )

    def compare_next(self) -> None:
        """Show the comparison, or the next one if it is shown. Without another ECG, ask for a file."""
        if (case := self._station.selected_case()) is None:
            return
        others = [entry.member for entry in self._entries if not entry.is_open]
        if not (others or case.compared):
            self.choose_files()
        elif case.compared and (self._tracings.view is not View.OTHER_ECG or not others):
            self._tracings.show_view(View.OTHER_ECG)
        else:
            shown = others.index(case.compared[0]) if case.compared and case.compared[0] in others else 0
            self.compare(others[shown - 1])

    def compare(self, member: Member) -> None:
        station = self._station
        if (case := station.selected_case()) is None or (own := station.member) is None:
            return
        if member.key.ecg in case.opened.comparisons:
            self._show_comparison(case, member)
            return
        plan = Plan(own, Decision(), (station.index.peer(own, member),))
        opened, read = case.opened, station.overrides.reader()

        def show(pair: AnalysedEcg) -> None:
            if pair.analysis.prior is None:
                station.failed.emit(f"{member.source.name} cannot be read again, or now holds another ECG.")
            elif station.case is case:
                self._show_comparison(case, member, pair.analysis.prior)

        station.tasks.run(
            partial(opened.weighed, plan, opened.sensitivity, read, {}), show, station.report, "compare"
        )

    def open(self, member: Member) -> None:
        if self._station.model.worklist.hides(member.source):
            self._station.reveal_requested.emit()
        self._station.open_file(member.source)

    def list_all(self) -> None:
        if self._station.selected_case():
            dialog = SeriesDialog(self._window, self._header.patient.text(), self._entries)
            dialog.compare_requested.connect(self.compare)
            dialog.open_requested.connect(self.open)
            dialog.removal_requested.connect(partial(self._state_kinship, Kinship.DIFFERENT))

    def choose_files(self) -> None:
        station = self._station
        if (case := station.selected_case()) is None:
            return
        folder = str(station.settings.last_folder)
        names, _ = QFileDialog.getOpenFileNames(self._window, "Add ECGs of this patient", folder, FILE_FILTER)
        if names and station.shows(case.recording):
            self.add([Source(Path(name)) for name in names])

    def add(self, sources: Sequence[Source]) -> None:
        """Add files to the selected ECG's series, and show the comparison."""
        station = self._station
        if (case := station.selected_case()) is None or (own := station.member) is None:
            return
        read = station.overrides.reader()

        def member_in(source: Source) -> Member:
            recording = read(source)
            return Member.of(source, recording, decision_key(recording))

        for source in sources:
            on_error = station.read_error_handler(source.path, partial(self._add_again, case, source))
            station.tasks.run(partial(member_in, source), lambda member: self.join(own, [member]), on_error)

    def _add_again(self, case: Case, source: Source) -> None:
        if self._station.shows(case.recording):
            self.add([source])

    def join(self, own: Member, members: Sequence[Member]) -> None:
        """Add ECGs to the series of `own`, which the user may have left meanwhile."""
        station = self._station
        links = station.index.links.of(own.key)
        others = [member for member in members if member.key.ecg != own.key.ecg]
        if not others:
            station.informed.emit("That file holds this same ECG, so it was not added.")
            return
        confirmed = {ecg for ecg, link in links.items() if link.kinship is Kinship.SAME}
        self._link(own, [member for member in others if member.key.ecg in confirmed], Kinship.SAME)
        self._link(own, [member for member in others if member.key.ecg not in confirmed], Kinship.ADDED)
        if station.case and station.member == own and not station.selection_problem:
            if len(others) == 1:
                station.case.compare_with(others[0])
            self._tracings.show_view(View.OTHER_ECG)

    def _state_kinship(self, kinship: Kinship, member: Member | None = None) -> None:
        """Save the doctor's word on a member; by default, on the one that is being compared."""
        station = self._station
        case, own = station.selected_case(), station.member
        if member is None and case and case.compared:
            member = case.compared[0]
        if not (case and own and member):
            return
        if kinship is Kinship.DIFFERENT:
            name = member.source.name
            station.informed.emit(f"{name} is no longer in this series. To undo that, add its file again.")
        else:
            station.informed.emit(f"{member.source.name} now counts as this patient's. Remove undoes that.")
        self._link(own, [member], kinship)
        case.compare_with(member)  # a comparison that was no part of the result is now out of date

    def _link(self, own: Member, others: Sequence[Member], kinship: Kinship) -> None:
        if not others:
            return
        station = self._station
        try:
            station.index.links.state(own, others, kinship)
        except StoreError as error:
            station.report(error)
        for member in (own, *others):
            station.index.touch(member)
        station.keep_current(is_asked=True)
        station.regroup()

    def _show_comparison(self, case: Case, member: Member, distant: PriorComparison | None = None) -> None:
        case.compare_with(member, distant)
        self._tracings.show_view(View.OTHER_ECG)

    def _show(self) -> None:
        station = self._station
        case, own = station.case, station.member
        if case is None or own is None:
            return
        members = station.index.series_of(own)
        self._entries = [self._entry(case, own, member) for member in members] if len(members) > 1 else []
        is_comparing = self._tracings.view is View.OTHER_ECG
        self._header.series.show_entries(
            self._entries, case.compared[0] if case.compared and is_comparing else None
        )
        if is_comparing:
            self._tracings.show_trend(self._entries)

    def _entry(self, case: Case, own: Member, member: Member) -> SeriesEntry:
        station = self._station
        if member is own:
            report = case.report.settled
            return SeriesEntry(own, own, report.summary, partial(SeriesNote.of, report))
        result = station.series.result_of(member)
        peer = station.index.peer(own, member)
        compared = case.opened.comparisons.get(member.key.ecg)
        is_doubtful = (
            compared[1].other_identity if compared else bool(own.identity.differences(member.identity))
        )
        return SeriesEntry(
            member,
            own,
            result.summarise(peer.decision) if result and peer.decision is not None else None,
            lambda: result.series if result else None,
            is_doubtful and not peer.same_patient,
            is_unread=member.source.name in case.analysis.unread,
        )

"""Exporting, printing and copying: of one ECG, or of the worklist."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QFileDialog, QWidget

from truelead.batch.audit import Audit
from truelead.batch.csv_export import Entry, counts_path, write_list
from truelead.batch.scan_result import scan_result_of
from truelead.batch.series_links import Member
from truelead.ecg.errors import TrueLeadError
from truelead.export.batch_export import export_corrections
from truelead.export.files import export
from truelead.export.pages.audit_page import export_audit
from truelead.gui.case import Case
from truelead.gui.commands import Commands
from truelead.gui.dialogs.base import confirm
from truelead.gui.dialogs.export_dialogs import ExportAllDialog, ExportDialog, OutputDialog, PrintDialog
from truelead.gui.dialogs.print_preview import AuditDialog, RepeatRequestDialog, print_pages
from truelead.gui.workstation import Workstation
from truelead.messages.captions import patient_line, source_line
from truelead.render.sheet import PageStyle
from truelead.report.export_annotation import as_decided, as_text
from truelead.storage.sqlite_store import StoreError


class ExportController:
    """Checks that the decision on screen is the saved one before anything leaves the program."""

    def __init__(
        self,
        window: QWidget,
        station: Workstation,
        commands: Commands,
        sign: Callable[[str], None],
        visible_start: Callable[[], float],
    ) -> None:
        """`sign` adds the doctor's name. `visible_start` gives the second at which a page begins."""
        self._window = window
        self._station = station
        self._sign = sign
        self._visible_start = visible_start
        commands.bind(
            {
                "export": partial(station.with_current_decision, self.export_ecg),
                "print": partial(station.with_current_decision, self.print_ecg),
                "copy": partial(station.with_current_decision, self.copy_report),
                "repeat_request": partial(station.with_current_decision, self.show_repeat_request),
                "export_all": self.export_all,
                "export_list": self.export_list,
                "audit": self.audit,
            }
        )

    def export_ecg(self, case: Case) -> None:
        files = case.recording.files or (Path.home() / "example",)
        source = files[-1].with_name(files[0].name)  # beside the zip, for one of its members
        if self._station.overrides.is_pasted(source):
            source = Path.home() / source.name
        folder, suffix = self._station.settings.last_export
        suggestion = folder / source.name if folder else source
        dialog = ExportDialog(self._window, case, self._station.decisions.signer_name(), suggestion, suffix)
        dialog.submitted.connect(partial(self._write, dialog, case, self._page_style(), source.parent))

    def print_ecg(self, case: Case) -> None:
        dialog = PrintDialog(self._window, case, self._station.decisions.signer_name(), self._page_style())
        dialog.submitted.connect(partial(self._print, dialog, case))

    def show_repeat_request(self, case: Case) -> None:
        RepeatRequestDialog(self._window, case.report.settled, self._station.preferences.colours)

    def _page_style(self) -> PageStyle:
        return self._station.preferences.page_style(self._visible_start())

    def _confirm_decision(self, dialog: OutputDialog, case: Case) -> bool:
        """Add the doctor's name. Return False if the saved decision is no longer the one described."""
        try:
            self._station.require_current_decision(case)
            if dialog.signer:
                self._sign(dialog.signer)
                case.set_decision(self._station.decisions.get(case.key))
        except StoreError as error:
            dialog.show_error(error)
        except TrueLeadError as error:
            self._station.report(error)
            dialog.reject()
        else:
            return True
        return False

    def _write(self, dialog: ExportDialog, case: Case, style: PageStyle, own_folder: Path) -> None:
        target = dialog.target()
        overwrite = target.is_file() and target.absolute() not in case.recording.files
        if overwrite and not confirm(dialog, f"{target.name} already exists. Replace it?", "Replace"):
            return
        if not self._confirm_decision(dialog, case):
            return
        report = case.report
        style = replace(style, size=dialog.size_choice.currentData())
        evidence = case.evidence if dialog.evidence.isChecked() else None
        anonymous = dialog.anonymous.isChecked()

        def write() -> str:
            return export(
                as_decided(report), target, style, evidence, overwrite=overwrite, anonymous=anonymous
            )

        def finish(remark: str) -> None:
            is_beside = target.absolute().parent == own_folder
            self._station.settings.remember_export(None if is_beside else target.parent, target.suffix)
            self._station.informed.emit(f"Exported {target}" + (f". {remark}" if remark else ""))
            dialog.finish()

        dialog.setEnabled(False)
        self._station.tasks.run(write, finish, dialog.show_error, writes=True)

    def _print(self, dialog: PrintDialog, case: Case) -> None:
        if not self._confirm_decision(dialog, case):
            return
        try:
            if print_pages(dialog, dialog.pages()):
                dialog.finish()
        except TrueLeadError as error:
            dialog.show_error(error)

    def copy_report(self, case: Case) -> None:
        recording = case.recording
        heading = (patient_line(recording), source_line(recording, short=True))
        QGuiApplication.clipboard().setText("\n".join([*filter(None, heading), *as_text(case.report)]))
        self._station.informed.emit("Report copied. It includes the patient’s name.")

    def export_all(self) -> None:
        accepted = [entry for entry in self._entries() if entry[1].status == "corrected"]
        if accepted:
            folders = (parent for parent in accepted[0][0].path.absolute().parents if parent.is_dir())
            folder, suffix = self._station.settings.last_export
            folder = folder or next(folders, Path.home()) / "corrected"
            dialog = ExportAllDialog(self._window, len(accepted), folder, suffix)
            dialog.submitted.connect(partial(self._write_all, accepted))
        else:
            self._station.informed.emit("No correction has been applied yet.")

    def _write_all(self, entries: list[Entry], folder: Path, suffix: str) -> None:
        """Export these ECGs with their decisions as they are saved now."""
        station = self._station
        try:
            current = [(result, station.decision_on(result)) for result, _ in entries]
        except TrueLeadError as error:
            station.report(error)
            return

        read = station.overrides.reader()
        plans = {
            member.source: station.index.plan_for(member)
            for result, _ in current
            if (member := Member.listed(result))
        }

        def write() -> tuple[list[Path], list[str]]:
            return export_corrections(
                current,
                folder,
                suffix,
                read,
                station.preferences.sensitivity,
                station.preferences.qtc,
                plans,
            )

        def finish(outcome: tuple[list[Path], list[str]]) -> None:
            written, problems = outcome
            station.settings.remember_export(folder, suffix)
            done = f"Exported {len(written)} of {len(current)} to {folder}."
            (station.failed if problems else station.informed).emit(" ".join([done, *problems[:5]]))

        station.tasks.run(write, finish, station.report, writes=True)

    def export_list(self) -> None:
        """Write the worklist as CSV, with its counts and its audit page."""
        station = self._station
        suggestion = str(self._station.settings.last_folder / "worklist.csv")
        name, _ = QFileDialog.getSaveFileName(self._window, "Export worklist", suggestion, "CSV (*.csv)")
        if not name:
            return
        path = Path(name)
        entries = self._entries()
        counts = counts_path(path)
        page = path.with_name(f"{path.stem}-audit.pdf")
        existing = " and ".join(file.name for file in (counts, page) if file.exists())
        if existing and not confirm(self._window, f"Replace {existing}?", "Replace"):
            return

        def write() -> None:
            write_list(entries, path, decisions=True, overwrite=True)
            export_audit(
                Audit.of(entries), page, sources=[result.path for result, _ in entries], overwrite=True
            )

        done = f"Exported {path}, with the counts as {counts.name} and the audit as {page.name}."
        if station.model.scanning or station.series.is_busy:
            done += " The worklist was incomplete."
        station.tasks.run(write, lambda _: station.informed.emit(done), station.report, writes=True)

    def audit(self) -> None:
        entries = self._entries()
        model = self._station.model
        if not entries:
            self._station.informed.emit("The audit needs a worklist. Open a folder or retrieve ECGs first.")
            return
        unfinished = model.scanning or self._station.series.is_busy or model.done < model.total
        AuditDialog(
            self._window,
            Audit.of(entries),
            [result.path for result, _ in entries],
            self._station.settings.last_folder,
            "The worklist is incomplete." if unfinished else "",
        )

    def _entries(self) -> list[Entry]:
        """Return the listed ECGs, or else the open one, with their decisions as they are saved now."""
        station = self._station
        results = [row.result for row in station.model.worklist.rows.values()]
        if not results and station.case and station.source:
            results = [scan_result_of(station.source, station.case.report.settled, station.case.key)]
        return [(result, station.decision_on(result)) for result in results]

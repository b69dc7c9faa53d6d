"""Page previews with buttons to print and to save: the repeat request and the worklist audit."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPageLayout, QPainter, QPaintEvent
from PySide6.QtWidgets import QDialogButtonBox, QFileDialog, QWidget

from truelead.batch.audit import Audit
from truelead.ecg.errors import TrueLeadError
from truelead.export.pages import output
from truelead.export.pages.audit_page import height_of, paint_audit, summary
from truelead.export.pages.ecg_page import Page
from truelead.export.pages.repeat_request import moves, paint_repeat_request
from truelead.gui import widgets
from truelead.gui.dialogs.base import Dialog
from truelead.render.page_text import HEIGHT, MM
from truelead.render.sheet import WIDTH
from truelead.report.report import Report
from truelead.runtime.atomic_write import save

_MARGIN = 16


def print_pages(parent: QWidget, pages: Sequence[Page]) -> bool:
    """Ask for a printer and print. Return False if the user cancelled."""
    from PySide6.QtPrintSupport import QPrintDialog, QPrinter

    printer = QPrinter(QPrinter.PrinterMode.HighResolution)
    printer.setPageOrientation(QPageLayout.Orientation.Landscape)
    if not QPrintDialog(printer, parent).exec():
        return False
    printer.setFullPage(True)
    output.print_pages(printer, pages)
    return True


class PagePreview(QWidget):
    """A page as a white sheet, as large as fits."""

    def __init__(self, page: Page | None = None, height: float = HEIGHT) -> None:
        """`height` is the page's used height in mm."""
        super().__init__()
        self._page = page
        self._height = height

    def show_page(self, page: Page) -> None:
        self._page = page
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        sheet = QRectF(0, 0, WIDTH * MM, self._height * MM).adjusted(-_MARGIN, -_MARGIN, _MARGIN, _MARGIN)
        scale = 0.98 * min(self.width() / sheet.width(), self.height() / sheet.height())
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().alternateBase())
            painter.translate(QRectF(self.rect()).center())
            painter.scale(scale, scale)
            painter.translate(-sheet.center())
            painter.fillRect(sheet, QColor("white"))
            if self._page:
                self._page(painter)


class PageDialog(Dialog):
    """Previews one page."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        page: Page,
        suggestion: Path,
        sources: Sequence[Path] = (),
        height: float = HEIGHT,
    ) -> None:
        """Show the page. `sources` are never overwritten. `height` is the page's used height in mm."""
        super().__init__(parent, title)
        self._page = page
        self._suggestion = suggestion
        self._sources = sources
        self.preview = PagePreview(page, height)
        self.remark = widgets.label(bold=True)
        self.save = widgets.button("&Save as PDF…", "Save this page as a PDF", self._save)
        for button in (widgets.button("&Print…", "Choose a printer", self._print), self.save):
            self.buttons.addButton(button, QDialogButtonBox.ButtonRole.ActionRole)
        self.resize(
            min(round(MM * WIDTH) + 60, parent.width() - 30),
            min(round(MM * height) + 120, parent.height() - 30),
        )
        self.present((self.preview, 1), self.remark)
        self.remark.hide()

    def _save(self) -> None:
        name, _ = QFileDialog.getSaveFileName(self, "Save the page", str(self._suggestion), "PDF (*.pdf)")
        try:
            if name:
                save({Path(name): output.pdf_bytes([self._page])}, sources=self._sources, overwrite=True)
                widgets.show_text(self.remark, f"Saved as {name}.")
        except TrueLeadError as error:
            widgets.show_text(self.remark, str(error))

    def _print(self) -> None:
        try:
            print_pages(self, [self._page])
        except TrueLeadError as error:
            widgets.show_text(self.remark, str(error))


class RepeatRequestDialog(PageDialog):
    """Previews the repeat request for the technician."""

    def __init__(self, parent: QWidget, report: Report, cable_colours: str) -> None:
        recording = report.recording
        page = partial(paint_repeat_request, report=report, code=cable_colours)
        suggestion = Path.home() / f"{Path(recording.name or 'example').stem}-repeat-request.pdf"
        super().__init__(parent, "Repeat request", page, suggestion, recording.files)
        self.preview.setAccessibleName(" ".join(moves(report.summary.stated_reversal, cable_colours)))


class AuditDialog(PageDialog):
    """Previews the audit of the worklist."""

    def __init__(self, parent: QWidget, audit: Audit, sources: list[Path], folder: Path, remark: str) -> None:
        page = partial(paint_audit, audit=audit)
        super().__init__(parent, "Worklist audit", page, folder / "audit.pdf", sources, height_of(audit))
        self.audit = audit
        self.preview.setAccessibleName(summary(audit))
        widgets.show_text(self.remark, remark)

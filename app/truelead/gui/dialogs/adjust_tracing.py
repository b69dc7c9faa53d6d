"""Adjusting the tracing of an image by hand. Each change shows at once; nothing is kept until Apply."""

from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtGui import QImage, QKeySequence
from PySide6.QtWidgets import QTabBar, QWidget

from truelead.digitize.edits import Edge, Edits, Points, Renaming, Stroke
from truelead.digitize.layout_solver import LAYOUT_NAMES
from truelead.digitize.page import Answers
from truelead.ecg.digests import document_digest
from truelead.ecg.errors import TrueLeadError
from truelead.ecg.leads import INVERTED_AVR, LEADS
from truelead.ecg.marks import Doubt
from truelead.ecg.printout import Printout
from truelead.ecg.recording import Recording
from truelead.ecg.source import Source
from truelead.formats import image
from truelead.formats.common.read_options import ReadOptions
from truelead.formats.loader import read_source
from truelead.gui import widgets
from truelead.gui.dialogs.base import Dialog, confirm
from truelead.gui.tasks import Tasks
from truelead.gui.views.original_pages import PagesView, render_pages
from truelead.gui.views.tracing_editor import CORNERS, REDRAW, RENAME, TracingCanvas
from truelead.messages import join_sentences
from truelead.messages.captions import (
    advise_on,
    list_doubts,
)

_TOOLS = {
    "Corners": "Drag the four corners to the corners of the grid.",
    "Redraw": "Start on a blue line, and draw where it should run. Ctrl+wheel zooms.",
    "Erase": "Start on a blue line, and drag along the segment to exclude.",
    "Columns": "Drag a column's edge to where one lead ends and the next begins.",
    "Relabel": "Choose a lead, then click the panel that shows it.",
}
_SLIVER = "The edge was not moved: a column that narrow cannot hold a heartbeat."
_CHOICES: dict[str, list[tuple[str, str | float]]] = {
    "layout": [(name.replace("-c", ", C"), name) for name in LAYOUT_NAMES],
    "speed": [(f"{speed:g} mm/s", speed) for speed in (12.5, 25.0, 50.0)],
    "gain": [(f"{gain:g} mm/mV", gain) for gain in (2.5, 5.0, 10.0, 20.0)],
}


class TracingDialog(Dialog):
    """The editing tools and the traced image, with an undo history."""

    edits_accepted = Signal(str, object)  # the file's digest, and its Edits
    join_requested = Signal()

    def __init__(
        self, parent: QWidget, source: Source, printout: Printout, options: ReadOptions, tasks: Tasks
    ) -> None:
        super().__init__(parent, "Adjust tracing")
        self._source = source
        self._printout = printout
        self._options = options
        self._tasks = tasks
        self._digest = document_digest(printout.document)
        self._channel = f"adjusting {id(self)}"
        self._history = [options.edits.get(self._digest, Edits())]
        self._images: dict[int, QImage] = {}
        self.canvas = TracingCanvas()
        self.view = PagesView(self.canvas)
        self.status = widgets.label(bold=True)
        self._hint = widgets.label()
        self.tools = QTabBar(drawBase=False, expanding=False)
        self.tools.setAccessibleName("Tool")
        for name in _TOOLS:
            self.tools.addTab(name)
        self.choices = {
            name: widgets.choice(
                name.capitalize(), [(f"{name.capitalize()}: auto", None), *values], self._answer
            )
            for name, values in _CHOICES.items()
        }
        names = [(name, name) for name in (*LEADS, INVERTED_AVR)]
        self.lead = widgets.choice("Lead in the panel", [*names, ("None of these", "")])
        self.undo = widgets.button("&Undo", "Undo the last change", self._undo)
        self.undo.setShortcut(QKeySequence.StandardKey.Undo)
        reset = widgets.button("&Reset", "Return to the automatic tracing", lambda: self._change(Edits()))
        self.tools.currentChanged.connect(self._select_tool)
        self.canvas.cornered.connect(self._set_corners)
        self.canvas.stroked.connect(self._add_stroke)
        self.canvas.edge_moved.connect(self._move_edge)
        self.canvas.edge_refused.connect(lambda: self.status.setText(_SLIVER))
        self.canvas.picked.connect(self._rename)
        self.finished.connect(lambda _: tasks.drop(self._channel))
        self.join = widgets.button("&Join…", "Add an image with the other leads of this ECG", self._join)
        self.join.hide()
        self.tools.setCurrentIndex(REDRAW if printout.reading else CORNERS)
        self.resize(parent.size() * 0.96)
        top = widgets.row(self.tools, self.lead, (self._hint, 1), *self.choices.values(), self.undo, reset)
        status = widgets.row((self.status, 1), self.join)
        self.present(widgets.label(source.name, bold=True), status, top, (self.view, 1), action="Apply")
        self._select_tool(self.tools.currentIndex())
        self._read()

    @property
    def edits(self) -> Edits:
        return self._history[-1]

    def _select_tool(self, tool: int) -> None:
        self.canvas.tool = tool
        self.lead.setVisible(tool == RENAME)
        self._hint.setText(list(_TOOLS.values())[tool])
        self.canvas.update()

    def _answer(self, _: object) -> None:
        self._change(
            replace(self.edits, answers=Answers(*(choice.currentData() for choice in self.choices.values())))
        )

    def _set_corners(self, page: int, corners: Points) -> None:
        self._change(replace(self.edits, corners=tuple((dict(self.edits.corners) | {page: corners}).items())))

    def _add_stroke(self, stroke: Stroke) -> None:
        self._change(replace(self.edits, strokes=(*self.edits.strokes, stroke)))

    def _move_edge(self, edge: Edge) -> None:
        self._change(replace(self.edits, edges=(*self.edits.edges, edge)))

    def _join(self) -> None:
        self.reject()
        if not self.isVisible():
            self.join_requested.emit()

    def _rename(self, page: int, point: tuple[float, float]) -> None:
        renaming = Renaming(page, point, self.lead.currentData())
        self._change(replace(self.edits, renamings=(*self.edits.renamings, renaming)))

    def _change(self, edits: Edits) -> None:
        self._history.append(edits)
        self._read()

    def _undo(self) -> None:
        self._history.pop()
        self._read()

    def _read(self) -> None:
        """Trace the image again with the current edits, in the background."""
        edits = self.edits
        images = self._images
        printout = self._printout
        source = self._source
        self.undo.setEnabled(len(self._history) > 1)
        self.canvas.corners = dict(edits.corners)
        for name, choice in self.choices.items():
            choice.setCurrentIndex(max(0, choice.findData(getattr(edits.answers, name))))
        self.status.setText("Tracing…")
        options = replace(self._options, edits={self._digest: edits})

        def read() -> Recording:
            if not images:
                images.update(
                    zip((page.number for page in printout.pages), render_pages(printout), strict=True)
                )
            return read_source(source, options)

        self._tasks.run(read, self._show, self._fail, self._channel)

    def _show(self, recording: Recording) -> None:
        assert recording.printout
        is_first = not self.canvas.pages
        pages = (page for page in recording.printout.pages if page.number in self._images)
        self.view.show_pages([(page, self._images[page.number]) for page in pages])
        self.join.hide()
        if is_first:
            self.view.show_marked_panels()
            if Doubt.LABELS_DISAGREE in recording.doubts:
                self.tools.setCurrentIndex(RENAME)
        status = f"Traced as {recording.printout.reading}."
        if recording.doubts:
            advice = join_sentences(advise_on(recording.doubts, recording.printout))
            status += f" Doubtful: {list_doubts(recording.doubts)}. {advice}"
        self.status.setText(status)

    def _fail(self, error: Exception) -> None:
        if not isinstance(error, TrueLeadError):
            raise error
        shown = (
            replace(page, traces=(), labels=(), marked=())
            for page in self._printout.pages
            if page.number in self._images
        )
        self.view.show_pages([(page, self._images[page.number]) for page in shown])
        self.status.setText(str(error))
        self.join.setVisible(image.recognise(self._printout.document))

    def reject(self) -> None:
        if self.edits == self._history[0] or confirm(self, "Discard your changes to the tracing?", "Discard"):
            super().reject()

    def accept(self) -> None:
        self.edits_accepted.emit(self._digest, self.edits)
        super().accept()

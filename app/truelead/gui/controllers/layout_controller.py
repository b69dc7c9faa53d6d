"""Sharing the window's width: collapsing the worklist and the evidence, and full screen."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtWidgets import QMainWindow, QSplitter

from truelead.gui.commands import Commands
from truelead.gui.panels.evidence_panel import EvidencePanel
from truelead.gui.panels.worklist_panel import WorklistPanel
from truelead.gui.workstation import Workstation

_WIDE_WINDOW = 1700  # pixels; a narrower one has no room to spare for the worklist
_WORKLIST_WIDTH = 276
_EVIDENCE_SHARE = 0.18  # of the window's width
_EVIDENCE_WIDTHS = (312, 520)


class LayoutController(QObject):
    """Decides which of the two side columns are shown, and how wide they are until the user drags them."""

    def __init__(
        self,
        window: QMainWindow,
        station: Workstation,
        commands: Commands,
        columns: QSplitter,
        sides: tuple[WorklistPanel, EvidencePanel],
    ) -> None:
        super().__init__(window)
        self._window = window
        self._station = station
        self._actions = commands.actions
        self._columns = columns
        self._worklist, self._evidence = sides
        self._in_full_screen = {"worklist": False, "evidence": False}  # these choices are not remembered
        self._is_searching = False
        self._is_dragged = station.remembers and columns.restoreState(station.settings.geometry("columns"))
        columns.splitterMoved.connect(self._note_drag)
        window.installEventFilter(self)
        for signal in (station.opened, station.model.progressed):
            signal.connect(self._arrange)
        commands.bind(
            {
                "worklist": lambda: self.show("worklist", self._worklist.isHidden()),
                "evidence": lambda: self.show("evidence", self._evidence.isHidden()),
                "full_screen": self._toggle_full_screen,
                "search": self._search,
            }
        )
        self._arrange()

    def show(self, side: str, shown: bool = True) -> None:
        """Show or collapse the "worklist" or the "evidence"."""
        self._is_searching &= side != "worklist"
        if self._window.isFullScreen():
            self._in_full_screen[side] = shown
        else:
            state = "shown" if shown else "hidden"
            self._station.settings.change(side, state if side == "worklist" else shown)
        self._arrange()

    def _search(self) -> None:
        self._is_searching = True
        self._arrange()
        self._worklist.start_search()

    def _toggle_full_screen(self) -> None:
        self._window.setWindowState(self._window.windowState() ^ Qt.WindowState.WindowFullScreen)

    def _arrange(self) -> None:
        window, station = self._window, self._station
        preferences, has_list = station.preferences, station.model.has_list
        is_wide = window.width() >= _WIDE_WINDOW
        wanted = {
            "worklist": preferences.worklist == "shown" or (preferences.worklist == "auto" and is_wide),
            "evidence": preferences.evidence,
        }
        if window.isFullScreen():
            wanted = self._in_full_screen
        has_case = station.case is not None
        shown = {
            "worklist": has_list and (wanted["worklist"] or self._is_searching or not has_case),
            "evidence": has_case and wanted["evidence"],
        }
        for side, panel in (("worklist", self._worklist), ("evidence", self._evidence)):
            self._actions[side].setChecked(shown[side])
            if panel.isHidden() == shown[side]:
                panel.setVisible(shown[side])
                self._share_width()
        self._actions["worklist"].setEnabled(has_list)
        self._actions["full_screen"].setChecked(window.isFullScreen())
        window.menuBar().setVisible(not window.isFullScreen())

    def _share_width(self) -> None:
        if self._is_dragged:
            return
        width = self._window.width()
        evidence = min(max(round(_EVIDENCE_SHARE * width), _EVIDENCE_WIDTHS[0]), _EVIDENCE_WIDTHS[1])
        left = 0 if self._worklist.isHidden() else _WORKLIST_WIDTH
        self._columns.setSizes([_WORKLIST_WIDTH, width - left - evidence, evidence])

    def _note_drag(self) -> None:
        self._is_dragged = True

    def save(self) -> None:
        if self._is_dragged:
            self._station.settings.save_geometry("columns", self._columns.saveState())

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.WindowStateChange):
            self._arrange()
            self._share_width()
        return False

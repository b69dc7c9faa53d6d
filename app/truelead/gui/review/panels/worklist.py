"""The list of scanned ECGs, with its progress, filter and search."""

from PySide6.QtCore import QModelIndex, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QLineEdit, QProgressBar, QTableView, QWidget

from truelead.gui import widgets
from truelead.gui.commands import Commands
from truelead.gui.workstation import Workstation
from truelead.review.scan import tally
from truelead.review.worklist import FILTERS

_COLUMN_WIDTHS = (190, 220, 76, 125, 120, 420)
_LEAST_SHARED = 170


class _Table(QTableView):
    def resizeEvent(self, event: QResizeEvent) -> None:
        """Finding and ECG share what Decision leaves, so that a narrow list shows three whole columns."""
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            finding, ecg, decision = _COLUMN_WIDTHS[:3]
            shared = max(_LEAST_SHARED, event.size().width() - decision)
            self.setColumnWidth(0, min(finding, (shared + 10) // 2))
            self.setColumnWidth(1, min(ecg, shared - self.columnWidth(0)))


class WorklistPanel(QWidget):
    def __init__(self, station: Workstation, commands: Commands) -> None:
        super().__init__()
        self._station, self._model = station, station.model
        self._following = False
        self.search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
        widgets.explain(
            self.search, "Search the list", "Search by patient, file, pattern, device, date or note (Ctrl+F)"
        )
        self.filter = widgets.choice(
            "Rows to show", ((name, name) for name in FILTERS), lambda _: self._narrow()
        )
        self.table = _Table(sortingEnabled=True, showGrid=False, wordWrap=False)
        self.table.setAlternatingRowColors(True)
        self.table.setTabKeyNavigation(False)
        widgets.explain(
            self.table, "Worklist", "Click a heading to sort; Ctrl+Up and Ctrl+Down step through the list"
        )
        self.table.setModel(self._model)
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        self.table.horizontalHeader().setHighlightSections(False)
        self.table.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        for column, width in enumerate(_COLUMN_WIDTHS):
            self.table.setColumnWidth(column, width)
        self.summary = widgets.label(scale=0.92)
        self.progress = QProgressBar(format="%v of %m")
        widgets.explain(self.progress, "Scan progress")
        self.cancel = widgets.button(
            "Cancel", "Stop the scan and keep what has been judged", self._model.cancel
        )
        self.setLayout(
            widgets.column(
                widgets.row((self.search, 1), self.filter, spacing=4),
                (self.table, 1),
                widgets.row((self.progress, 1), self.cancel),
                self.summary,
                commands.button("next_suspect", "Next suspect"),
                spacing=4,
            )
        )
        self.search.textChanged.connect(self._narrow)
        self.search.returnPressed.connect(self.table.setFocus)
        self.table.selectionModel().selectionChanged.connect(self._open_selected)
        self._model.progressed.connect(self._show_progress)
        self._model.modelReset.connect(self._follow)
        station.moved.connect(self._follow)
        commands.bind({"search": self.search.setFocus})

    def _narrow(self) -> None:
        with self._model.rearranging():
            self._model.worklist.narrow(self.filter.currentData(), self.search.text())

    def _open_selected(self) -> None:
        rows = self.table.selectionModel().selectedRows()
        if rows and not self._following:
            self._station.open_file(self._model.worklist[rows[0].row()].result.path)

    def _follow(self) -> None:
        position = self._model.worklist.position_of(self._station.asked_for)
        self._following = True
        self.table.setCurrentIndex(QModelIndex() if position is None else self._model.index(position, 0))
        self._following = False

    def _show_progress(self) -> None:
        counts, scanning = self._model.worklist.counts, self._model.scanning
        self.progress.setVisible(scanning)
        self.cancel.setVisible(scanning)
        self.progress.setMaximum(self._model.total)
        self.progress.setValue(counts.total())
        left = 0 if scanning else self._model.total - counts.total()
        self.summary.setText(tally(counts) + (f" Cancelled with {left:,} files to go." if left else ""))

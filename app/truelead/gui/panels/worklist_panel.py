"""The worklist with its search, filter, scan progress and watch status."""

from PySide6.QtCore import QEvent, QModelIndex, QRect, Qt, Signal
from PySide6.QtGui import QColor, QFont, QFontMetrics, QKeyEvent, QPainter, QPalette
from PySide6.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QFrame,
    QHeaderView,
    QLineEdit,
    QProgressBar,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QSystemTrayIcon,
    QTableView,
    QWidget,
)

from truelead.batch import notifications
from truelead.batch.scan_result import format_counts
from truelead.batch.worklist import WorklistFilter, WorklistOrder
from truelead.ecg.source import Source
from truelead.gui import theme, widgets
from truelead.gui.worklist_model import COLUMNS, Field, Index, WorklistModel, cell
from truelead.render import colours

_MARGIN = 4
_FEW = 12  # ECGs, which are weighed too soon for a message to be read


def row_height(metrics: QFontMetrics) -> int:
    return 4 * metrics.height() + 2 * _MARGIN


class RowDelegate(QStyledItemDelegate):
    """Paints a row in four lines: patient; ID and time; result and decision; impact."""

    def __init__(self, model: WorklistModel) -> None:
        super().__init__(model)
        self._model = model

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        row = self._model.worklist[index.row()]
        palette = option.palette
        box = option.rect
        cells = {field: cell(row, field) for field in Field}
        tone = theme.TONES[row.summary.tone]
        stripe = theme.TONES["sure"] if row.impact.is_urgent else tone
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(box, palette.midlight())
        painter.fillRect(box.left(), box.bottom(), box.width(), 1, palette.mid())
        if row.is_waiting:
            painter.fillRect(box.left(), box.top(), 4, box.height() - 1, QColor(stripe))
        height = option.fontMetrics.height()
        muted = palette.placeholderText().color()
        upper = QRect(box.left() + 10, box.top() + _MARGIN, box.width() - 10 - _MARGIN, height)
        bold = QFont(option.font)
        bold.setBold(row.is_waiting)
        small = QFont(option.font)
        small.setPointSizeF(0.88 * small.pointSizeF())
        file_name = "" if row.title == row.result.source.name else row.result.source.name
        impact_colour = theme.on_window(theme.TONES["probably"]) if row.impact.has_elevation else muted
        if row.impact.is_urgent or row.summary.is_contradicted:
            impact_colour = theme.on_window(theme.TONES["sure"])
        text_colour = palette.text().color()
        for top, font, colour, field, right in (
            (0, bold, text_colour, Field.PATIENT, ""),
            (height, small, text_colour, Field.PATIENT_ID, cells[Field.RECORDED]),
            (2 * height, option.font, theme.on_window(tone), Field.RESULT, cells[Field.DECISION]),
            (3 * height + 1, small, impact_colour, Field.IMPACT, ""),
        ):
            line = upper.translated(0, top)
            left = cells[field] or file_name  # only the impact can be empty
            painter.setFont(small)
            painter.setPen(muted)
            painter.drawText(line, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, right)
            room = line.width() - painter.fontMetrics().horizontalAdvance(right) - (6 if right else 0)
            painter.setFont(font)
            painter.setPen(colour)
            # IDs often differ only in their last digits.
            mode = Qt.TextElideMode.ElideMiddle if field is Field.PATIENT_ID else Qt.TextElideMode.ElideRight
            painter.drawText(line, QFontMetrics(font).elidedText(left, mode, room))
        painter.restore()


class WatchBar(QWidget):
    """Shows which folder is watched, and notifies the desktop of a suspect that arrives in it."""

    def __init__(self, model: WorklistModel) -> None:
        super().__init__()
        self._model = model
        self._tray: QSystemTrayIcon | None = None
        self.label = widgets.label()
        self.stop = widgets.button("Stop", "Stop watching the folder", model.stop_watching)
        self.setLayout(widgets.row((self.label, 1), self.stop, spacing=4))
        model.progressed.connect(self._show)
        model.noticed.connect(self._notify)
        self.hide()

    def _show(self) -> None:
        folder = self._model.watched
        away = self._model.away
        self.setVisible(folder is not None)
        if folder:
            name = folder.name or str(folder)
            self.label.setText(f"{name} cannot be reached; retrying" if away else f"Watching {name}")
            self.label.setToolTip(str(folder))
            widgets.set_banner_colour(self.label, theme.TONES["sure"] if away else colours.PLAIN)
        elif self._tray:
            self._tray.hide()

    def _notify(self, text: str) -> None:
        QApplication.alert(self.window())
        if not QSystemTrayIcon.isSystemTrayAvailable():
            notifications.show(text)
            return
        self._tray = self._tray or QSystemTrayIcon(theme.icon(), self)
        self._tray.show()
        self._tray.showMessage(notifications.TITLE, text, QSystemTrayIcon.MessageIcon.NoIcon)


_ORDER_LABELS = {
    WorklistOrder.PRIORITY: "Priority",
    WorklistOrder.RECORDED: "Newest first",
    WorklistOrder.PATIENT: "By patient",
    WorklistOrder.DECISION: "By decision",
    WorklistOrder.DEVICE: "By device",
}
_FILTER_LABELS = {
    WorklistFilter.ALL: "All",
    WorklistFilter.SUSPECTED: "Flagged",
    WorklistFilter.UNDECIDED: "To review",
    WorklistFilter.DECIDED: "Decided",
    WorklistFilter.HIGH_IMPACT: "High impact",
    WorklistFilter.MODERATE_IMPACT: "Moderate impact",
    WorklistFilter.LOW_IMPACT: "Low impact",
    WorklistFilter.ST_ELEVATION: "ST elevation",
    WorklistFilter.DISPLACED: "Displaced electrodes",
    WorklistFilter.ERRORS: "Not opened",
}


class _Search(QLineEdit):
    """The search field. It takes focus only on a click or Ctrl+F, since letters are commands elsewhere."""

    escaped = Signal()

    def __init__(self) -> None:
        super().__init__(placeholderText="Search", clearButtonEnabled=True)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Escape:
            if event.type() == QEvent.Type.KeyPress:
                self.clear()
                self.escaped.emit()
            event.accept()
            return True
        return super().event(event)


class WorklistPanel(QWidget):
    """Shows the worklist model, and signals which row the user chooses."""

    row_chosen = Signal(object)  # its Source
    skipped_requested = Signal()

    def __init__(self, model: WorklistModel) -> None:
        super().__init__()
        self._model = model
        self._selected: Source | None = None
        self._following = False  # the program, not the user, is changing the selection
        self.search = _Search()
        widgets.set_name_and_tooltip(
            self.search, "Search worklist", "Search by patient, file, reversal, device, date or note (Ctrl+F)"
        )
        self.filter = widgets.choice(
            "Filter",
            ((label, key.value) for key, label in _FILTER_LABELS.items()),
            lambda _: self._narrow(),
        )
        self.order = widgets.choice(
            "Sort order",
            ((label, key.value) for key, label in _ORDER_LABELS.items()),
            lambda value: model.sort_by(WorklistOrder(value)),
        )
        self._build_table()
        self.watch_bar = WatchBar(self._model)
        self.summary = widgets.label(scale=0.92, muted=True)
        self.no_matches = widgets.label("No ECGs match the search or filter.", bold=True)
        self.no_matches.hide()
        self.hidden = widgets.label(bold=True)
        widgets.set_banner_colour(self.hidden, colours.PREVIEW)
        show_all = widgets.button("Show all", "Clear the search and the filter", self.show_all)
        self._hidden_bar = widgets.container(widgets.row((self.hidden, 1), show_all, spacing=4))
        self.skipped = widgets.button(
            "Skipped files…",
            "List the files that were not recognised as ECGs",
            self.skipped_requested.emit,
        )
        self.skipped.setFlat(True)
        self.progress = QProgressBar(format="%v of %m")
        widgets.set_name_and_tooltip(self.progress, "Scan progress")
        self.cancel = widgets.button(
            "Cancel", "Stop the scan and keep the results so far", self._model.cancel
        )
        self.setLayout(
            widgets.column(
                self.watch_bar,
                self.search,
                widgets.row((self.filter, 1), (self.order, 1), spacing=4),
                self.no_matches,
                self._hidden_bar,
                (self.table, 1),
                widgets.row((self.progress, 1), self.cancel),
                self.summary,
                widgets.row(self.skipped, None),
                margin=6,
                spacing=4,
            )
        )
        self.search.textChanged.connect(self._narrow)
        self.search.returnPressed.connect(self._open_first_match)
        self.search.escaped.connect(self.table.setFocus)
        self.table.selectionModel().selectionChanged.connect(self._open_selected)
        self._model.progressed.connect(self._show_progress)
        self._model.modelReset.connect(self._follow)
        self._model.dataChanged.connect(self._show_progress)
        self._model.rowsInserted.connect(self._follow_arrival)

    def select(self, source: Source | None) -> None:
        """Highlight this ECG's row, now or when it arrives, without asking to open it."""
        self._selected = source
        self._follow()

    def _build_table(self) -> None:
        """Create a table with one visible column. A list view would ask for every row on each insertion."""
        self.table = table = QTableView(showGrid=False)
        table.setTabKeyNavigation(False)
        widgets.set_name_and_tooltip(table, "Worklist", "Ctrl+Up and Ctrl+Down step through the worklist")
        table.setModel(self._model)
        table.setItemDelegate(RowDelegate(self._model))
        table.viewport().setBackgroundRole(QPalette.ColorRole.Window)
        table.setFrameShape(QFrame.Shape.NoFrame)
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        for column in range(1, len(COLUMNS)):
            table.hideColumn(column)
        table.horizontalHeader().setStretchLastSection(True)
        table.horizontalHeader().hide()
        table.verticalHeader().hide()
        table.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        table.verticalHeader().setDefaultSectionSize(row_height(self.fontMetrics()))

    def _narrow(self) -> None:
        with self._model.rearranging():
            self._model.worklist.narrow(WorklistFilter(self.filter.currentData()), self.search.text())
        self._show_progress()

    def start_search(self) -> None:
        """Focus the search field, so that typing replaces the last search."""
        self.search.setFocus()
        self.search.selectAll()

    def show_all(self) -> None:
        """Clear the search and the filter."""
        self.filter.setCurrentIndex(0)
        self.search.clear()
        self.search.clearFocus()
        self._narrow()

    def _open_first_match(self) -> None:
        """Open the first match. Without one, focus stays in the search field, where keys decide nothing."""
        if not len(self._model.worklist):
            return
        first = self._model.worklist[0].result.source
        if self.search.text().strip() and first != self._selected:
            self.row_chosen.emit(first)
        self.table.setFocus()

    def _open_selected(self) -> None:
        if self._following:
            return
        if rows := self.table.selectionModel().selectedRows():
            self.row_chosen.emit(self._model.worklist[rows[0].row()].result.source)
        else:  # Ctrl+click has deselected the open ECG's row
            self._follow()

    def _follow_arrival(self, parent: QModelIndex, position: int) -> None:
        if self._model.worklist[position].result.source == self._selected:
            self._follow()

    def _follow(self) -> None:
        """Move the highlight to the selected ECG's row."""
        position = self._model.worklist.position_of(self._selected)
        self._following = True
        self.table.setCurrentIndex(QModelIndex() if position is None else self._model.index(position, 0))
        if position is not None:
            self.table.selectRow(position)
        self._following = False

    def _show_progress(self) -> None:
        counts = self._model.worklist.counts
        scanning = self._model.scanning
        self.progress.setVisible(scanning)
        self.cancel.setVisible(scanning)
        self.progress.setMaximum(self._model.total)
        self.progress.setValue(self._model.done)
        left = 0 if scanning else self._model.total - self._model.done
        remarks = (
            f"Cancelled with {left:,} files remaining." if left else "",
            f"Comparing with patients' other ECGs: {self._model.weighing:,} to go."
            if self._model.weighing > _FEW
            else "",
            "The saved decisions cannot be read at present."
            if self._model.unknown and self._model.store_problem
            else "",
        )
        self.summary.setText(" ".join([format_counts(counts), *filter(None, remarks)]))
        self.skipped.setVisible(bool(counts["skipped"]))
        self.no_matches.setVisible(bool(self._model.worklist.rows) and not len(self._model.worklist))
        suspects, errors = self._model.worklist.hidden_counts()
        parts = (suspects and f"{suspects:,} to review", errors and f"{errors:,} not opened")
        self.hidden.setText(f"Hidden: {', '.join(part for part in parts if part)}")
        self._hidden_bar.setVisible(bool(suspects or errors))

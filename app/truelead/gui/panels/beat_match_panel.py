"""The published comparison with another ECG: each correction's error, and the chest leads' P waves."""

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from truelead.detection.serial_comparison import PriorComparison
from truelead.evidence.p_wave_shape import LeadChange
from truelead.gui import theme, widgets
from truelead.messages.placements import describe_placement
from truelead.render import colours, painting
from truelead.render.painting import polygon
from truelead.report.analysis import Analysis
from truelead.report.report import Report


class BeatMatchPanel(QWidget):
    """Ranks the corrections by how well they make this ECG match the other."""

    preview_requested = Signal(object)  # a Placement

    def __init__(self, report: Report, other: PriorComparison) -> None:
        super().__init__()
        self._matches = report.matches_with(other)
        self.ranking = QTreeWidget()
        widgets.set_name_and_tooltip(
            self.ranking, "Placements ranked against the other ECG", "Double-click one to preview it"
        )
        self.ranking.setHeaderLabels(["Correction", "RMS error, µV", "Peak error, µV", "Correlation"])
        self.ranking.setRootIsDecorated(False)
        self.ranking.header().setStretchLastSection(False)
        self.ranking.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.ranking.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for match in self._matches:
            figures = f"{match.rms_error:.0f}", f"{match.peak_error:.0f}", f"{match.correlation:.2f}"
            QTreeWidgetItem(self.ranking, [describe_placement(match.placement).text, *figures])
        self.ranking.itemActivated.connect(self._preview)
        p_waves = PWaves(report.p_waves_against(other), _explain_missing_p_waves(report.analysis, other))
        heading = widgets.label(f"Compared with the {other.label}, whose P waves are in blue.")
        self.setLayout(widgets.column(heading, (self.ranking, 2), (p_waves, 1), margin=(0, 8)))

    def _preview(self, item: QTreeWidgetItem) -> None:
        self.preview_requested.emit(self._matches[self.ranking.indexOfTopLevelItem(item)].placement)


def _explain_missing_p_waves(analysis: Analysis, other: PriorComparison) -> str:
    if analysis.observation and analysis.observation.waves.p is None:
        return "This ECG has no consistent P wave to compare"
    if other.observation and other.observation.waves.p is None:
        return "The other ECG has no consistent P wave to compare"
    return "Too few beats in V1 and V2 to compare P waves"


class PWaves(QWidget):
    """Draws each chest lead's P wave over the other ECG's."""

    def __init__(self, changes: tuple[LeadChange, ...], placeholder: str) -> None:
        super().__init__()
        self.setAccessibleName("P waves against the other ECG")
        self._changes = changes
        self._placeholder = placeholder

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), theme.paper_shade())
            painter.setFont(painting.font(11))
            painter.setPen(QColor(colours.INK))
            if not self._changes:
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self._placeholder)
                return
            width, height = self.width() / len(self._changes), self.height() - 4
            waves = np.array([[change.current, change.earlier] for change in self._changes])
            top, per_mv = waves.max(), (height - 29) / (np.ptp(waves) + 1e-9)
            for number, change in enumerate(self._changes):
                x = number * width + np.linspace(6, width - 6, len(change.current))
                for wave, colour in ((change.earlier, colours.COMPARED), (change.current, colours.INK)):
                    painter.setPen(QPen(QColor(colour), 1.4))
                    painter.drawPolyline(polygon(np.column_stack([x, 17 + (top - wave) * per_mv])))
                painter.setPen(QColor(colours.PREVIEW if change.is_large else colours.INK))
                painter.drawText(QRectF(number * width + 4, 1, width, 14), f"P in {change.lead}")
                if change.is_large:
                    painter.drawText(QRectF(number * width + 4, height - 11, width, 14), "differs")

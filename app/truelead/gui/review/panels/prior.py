"""The comparison with a prior ECG: median beats on paper, the ranking, and the P waves."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from truelead.ecg.layouts import lead_order
from truelead.ecg.leads import CHEST_LEADS
from truelead.ecg.patterns import NONE
from truelead.ecg.placement import Placement
from truelead.gui import widgets
from truelead.gui.commands import Commands
from truelead.gui.settings import Preferences
from truelead.gui.workstation import Workstation
from truelead.methods.displacement.p_waves import LeadChange
from truelead.methods.prior.matching import WINDOW
from truelead.paper import colours, painting, wording
from truelead.paper.painting import polygon
from truelead.paper.sheet import Area, Column, Sheet, side_by_side
from truelead.paper.tracing import Tracing
from truelead.review.case import Case


def prior_sheet(case: Case, preferences: Preferences) -> Callable[[Area], Sheet] | None:
    columns = []
    leads = lead_order(preferences.cabrera)[:6] + CHEST_LEADS
    for placement, heading in ((NONE, "As recorded"), (case.wiring, "Corrected")):
        beats = case.analysis.beat_with_prior(placement)
        if beats is None:
            return None
        current, earlier = (Tracing.of_beat(beat[:, WINDOW]) for beat in beats)
        columns += [
            Column(current, leads[first : first + 3], [] if first else [heading], ghost=earlier)
            for first in range(0, 12, 3)
        ]
    return partial(side_by_side, columns if case.wiring != NONE else columns[:4], scale=preferences.scale)


class PriorPanel(QWidget):
    def __init__(self, station: Workstation, commands: Commands) -> None:
        super().__init__()
        self._station = station
        self._about = widgets.label()
        self._remove = widgets.button(
            "Remove", "Judge this ECG without the prior", lambda: station.set_prior(None)
        )
        self.ranking = QTreeWidget()
        widgets.explain(
            self.ranking, "Placements ranked against the prior ECG", "Closest first; click one to preview it"
        )
        self.ranking.setHeaderLabels(["Correction", "RMS µV", "Peak µV", "r"])
        self.ranking.setRootIsDecorated(False)
        self.ranking.header().setStretchLastSection(False)
        self.ranking.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.ranking.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.ranking.setFixedSize(290, 112)
        self.ranking.itemClicked.connect(self._preview)
        self.ranking.itemActivated.connect(self._preview)
        self._p_waves = PWaves()
        top = widgets.row((self._about, 1), commands.button("prior", "Prior ECG…"), self._remove)
        self.setLayout(widgets.column(top, widgets.row(self.ranking, (self._p_waves, 1)), spacing=3))

    def show_case(self, case: Case) -> None:
        prior, matches = case.analysis.prior, case.analysis.prior_matches
        if prior:
            self._about.setText(
                f"Prior: {wording.patient_line(prior.recording)} · {wording.source_line(prior.recording)}"
            )
        else:
            self._about.setText(
                "Open an earlier ECG of this patient to compare it with this one, lead by lead."
            )
        self._remove.setVisible(prior is not None)
        self.ranking.setVisible(bool(matches))
        self._p_waves.setVisible(bool(matches))
        self._p_waves.show_changes(case.analysis.displacement.changes)
        rows = [
            [str(m.placement), f"{m.rms_error:.0f}", f"{m.peak_error:.0f}", f"{m.correlation:.2f}"]
            for m in matches
        ]
        if rows != self._rows():
            self.ranking.clear()
            self.ranking.addTopLevelItems([QTreeWidgetItem(row) for row in rows])

    def _rows(self) -> list[list[str]]:
        items = filter(None, map(self.ranking.topLevelItem, range(self.ranking.topLevelItemCount())))
        return [[item.text(column) for column in range(4)] for item in items]

    def _preview(self, item: QTreeWidgetItem) -> None:
        if self._station.case:
            self._station.case.set_preview(Placement.parse(item.text(0)))


class PWaves(QWidget):
    """Each chest lead's P wave over the prior's, with the three measures of their difference."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("P waves against the prior ECG")
        self._changes: tuple[LeadChange, ...] = ()

    def show_changes(self, changes: tuple[LeadChange, ...]) -> None:
        self._changes = changes
        own = (f"{each.lead}: {', '.join(wording.shape_measures(each.between_beats))}" for each in changes)
        self.setToolTip(
            "\n".join(["P waves, the prior in grey. For comparison, between beats of this ECG:", *own])
        )
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), QColor("white"))
            painter.setFont(painting.font(11))
            painter.setPen(QColor(colours.INK))
            if not self._changes:
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "No P waves to compare")
                return
            width, height = self.width() / len(self._changes), self.height() - 44
            peak = max(np.abs([each.current, each.earlier]).max() for each in self._changes) + 1e-9
            for number, change in enumerate(self._changes):
                x = number * width + np.linspace(6, width - 6, len(change.current))
                for wave, colour in ((change.earlier, colours.GHOST), (change.current, colours.INK)):
                    painter.setPen(QPen(QColor(colour), 1.4))
                    painter.drawPolyline(polygon(np.column_stack([x, height * (0.55 - 0.45 * wave / peak)])))
                painter.setPen(QColor(colours.PREVIEW if change.is_large else colours.INK))
                painter.drawText(QRectF(number * width + 4, 1, width, 14), f"P in {change.lead}")
                text = "\n".join(wording.shape_measures(change.between_visits))
                painter.drawText(
                    QRectF(number * width, height, width, 44), Qt.AlignmentFlag.AlignCenter, text
                )

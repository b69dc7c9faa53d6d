"""The Analysis details window: each published method with its own figures. Import it late, for pyqtgraph."""

import html

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QSpinBox, QTabWidget, QTextBrowser, QWidget

from truelead.ecg.patterns import SIX_SETS
from truelead.evidence import v6c
from truelead.evidence.p_wave_shape import ShapeMaps
from truelead.gui import widgets
from truelead.gui.case import Case
from truelead.gui.dialogs.base import Dialog
from truelead.gui.panels.beat_match_panel import BeatMatchPanel
from truelead.gui.panels.shape_maps_panel import ShapeMapsPanel
from truelead.gui.panels.v6c_plot import V6Plot
from truelead.messages import Msg, text_of
from truelead.messages.captions import patient_line
from truelead.messages.placements import short_label
from truelead.report import wording
from truelead.report.method_details import method_details


class _V6CPage(QWidget):
    """The overlay with φ and the distances. Its changes hold in the review window too."""

    def __init__(self, case: Case) -> None:
        super().__init__()
        self._case = case
        self.plot = V6Plot()
        self.beat = widgets.label(bold=True)
        self.phi = QSpinBox(suffix="°", minimum=-180, maximum=180, value=round(case.phi))
        widgets.set_name_and_tooltip(
            self.phi, "Angle phi", "The direction of V6 in the frontal plane; published as 45°"
        )
        self.reset = widgets.button("Reset", "Reset φ and the QRS limits", self._reset)
        self.distances = {limb_set: widgets.label() for limb_set in SIX_SETS}
        form = QFormLayout()
        form.addRow(self.beat)
        form.addRow("φ", widgets.row(self.phi, self.reset, None))
        form.addRow(widgets.label("Distance from V6", bold=True))
        for limb_set, label in self.distances.items():
            form.addRow(f"{short_label(limb_set)} ({v6c.on_right_arm(limb_set)} on right arm)", label)
        form.addRow(widgets.label(text_of(Msg.V6C_LIMITS), muted=True))
        self.setLayout(widgets.row((self.plot, 2), (form, 1), margin=(0, 8), spacing=14))
        for signal, change in ((self.phi.valueChanged, case.set_phi), (self.plot.dragged, case.set_bounds)):
            signal.connect(change)
            signal.connect(self._show)
        self._show()

    def _reset(self) -> None:
        self.phi.setValue(round(v6c.PHI))
        self._case.reset_projection()
        self._show()

    def _show(self) -> None:
        if picked := self._case.picked_beat:
            self.plot.show_projection(picked.projection)
            self.beat.setText(wording.name_picked_beat(picked))
            for limb_set, distance in picked.projection.distance.items():
                self.distances[limb_set].setText(f"{distance:.1f} mV·ms")


class DetailsDialog(Dialog):
    """The methods of one ECG, a page each. Without an ECG it shows only a measured map."""

    maps_needed = Signal()  # to be answered with `show_maps`
    map_file_requested = Signal()

    def __init__(self, parent: QWidget, case: Case | None) -> None:
        super().__init__(parent, "Analysis details")
        self.tabs = QTabWidget()
        self.tabs.tabBar().setAccessibleName("Method")
        self.maps: ShapeMapsPanel | None = None
        self.maps_status = widgets.label("Estimating the maps…", muted=True)
        self._maps_holder = widgets.column(self.maps_status, margin=(0, 8))
        self._maps_page = widgets.container(self._maps_holder)
        heading = widgets.label(bold=True, scale=1.12)
        if case:
            heading.setText(" · ".join(filter(None, (patient_line(case.recording), case.recording.name))))
            self._add_pages(case)
        self.tabs.addTab(self._maps_page, "P-wave maps" if case else "Body-surface map")
        self.tabs.currentChanged.connect(self._follow_page)
        self.buttons.addButton(
            widgets.button(
                "Open a body-surface map…", "Show the maps of a measured recording", self._ask_for_file
            ),
            self.buttons.ButtonRole.ResetRole,
        )
        self.resize(parent.size() * 0.92)
        self.present(heading, (self.tabs, 1))

    def _add_pages(self, case: Case) -> None:
        self.text = QTextBrowser(openLinks=False)
        self.text.setAccessibleName("Result of each method")
        self.text.document().setDocumentMargin(12)
        self.text.setHtml(
            "".join(
                f"<p><b>{title}</b><br>{'<br>'.join(map(html.escape, lines))}</p>"
                for title, lines in method_details(case.report).items()
            )
        )
        self.tabs.addTab(self.text, "Results")
        if case.projection:
            self.v6c = _V6CPage(case)
            self.tabs.addTab(self.v6c, "V6C")
        if case.comparison and case.report.matches_with(case.comparison):
            self.matches = BeatMatchPanel(case.report, case.comparison)
            self.matches.preview_requested.connect(case.set_preview)
            self.matches.preview_requested.connect(self.accept)
            self.tabs.addTab(self.matches, "Other ECG")

    def _ask_for_file(self) -> None:
        self.accept()  # a measured map must not stand under this patient's name
        self.map_file_requested.emit()

    def go_to_maps(self) -> None:
        self.tabs.setCurrentWidget(self._maps_page)

    def _follow_page(self) -> None:
        if self.tabs.currentWidget() is self._maps_page and self.maps is None:
            self.maps_needed.emit()

    def show_maps(self, maps: ShapeMaps, caption: str) -> None:
        self.maps = ShapeMapsPanel(maps, caption)
        self.maps_status.hide()
        self._maps_holder.addWidget(self.maps)
        self.maps.setFocus()

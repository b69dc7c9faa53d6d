"""The superimposed median beats with their markers. Import it late, because pyqtgraph is slow to import."""

from collections.abc import Mapping

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QColor, QFocusEvent, QKeyEvent, QMouseEvent

from truelead.ecg.arrays import Floats
from truelead.ecg.leads import LEADS
from truelead.ecg.marks import EDITED_MARK
from truelead.ecg.review import MARKERS, OPTIONAL_MARKERS
from truelead.gui import theme
from truelead.gui.panels.v6c_plot import new_axis
from truelead.messages.captions import marker_name
from truelead.render import colours, painting
from truelead.report.marker_edits import MS_PER_SAMPLE, limits
from truelead.signal.markers import Markers
from truelead.signal.median_beat import BEFORE

_GRIP = 12  # pixels on each side of a marker
_MIN_DRAG = 3  # pixels; a click only selects
_LARGE_STEP = 5  # samples
_MOVES = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1}
_SELECTS = {Qt.Key.Key_Up: -1, Qt.Key.Key_Down: 1}
_TOGGLES = (Qt.Key.Key_Delete, Qt.Key.Key_Backspace, Qt.Key.Key_Insert)
# The QRS's labels are at the top and the others at the bottom, and no line reaches another's label.
# Each marker's span in the plot's height, its label's place on that span, and the label's anchor.
_LABELS = {
    "p_onset": ((0, 0.88), 0.05, (0.5, 0.5)),
    "qrs_onset": ((0.1, 1), 0.95, (1, 0.5)),
    "qrs_offset": ((0.1, 1), 0.95, (0, 0.5)),
    "t_end": ((0, 0.88), 0.05, (0.5, 0.5)),
}


def _ms(sample: float) -> float:
    return (sample - BEFORE) * MS_PER_SAMPLE


class MarkerPlot(pg.PlotWidget):  # type: ignore[misc]
    """Twelve beats on one pair of axes. A marker is held while it is dragged or an arrow key is down."""

    held = Signal(str, int)  # the marker and its sample
    dropped = Signal(str, int)
    toggled = Signal(str)  # a request to add or remove the marker

    def __init__(self) -> None:
        super().__init__(background=theme.paper_shade())
        self.setAccessibleName("The twelve median beats, superimposed, with their markers")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(200, 120)
        self.selected = "t_end"
        self.markers: Markers | None = None
        self._beat: Floats | None = None
        self._edited: tuple[str, ...] = ()
        self._held: int | None = None  # the selected marker's sample
        self._grabbed: tuple[float, int] | None = None  # the pointer's x and the sample, at the press
        self.setAxisItems({side: new_axis(side) for side in ("left", "bottom")})
        self.setMenuEnabled(False)
        self.hideButtons()
        self.showGrid(x=True, y=True, alpha=0.15)
        self.setMouseEnabled(x=True, y=False)
        self.curves = {lead: self.plot(antialias=True) for lead in LEADS}
        self.lines = {name: self._add_line(name) for name in MARKERS}
        self.point_at("")

    def _add_line(self, name: str) -> pg.InfiniteLine:
        span, height, anchor = _LABELS[name]
        options = {"position": height, "anchors": [anchor, anchor], "fill": QColor(255, 255, 255, 215)}
        line = pg.InfiniteLine(angle=90, span=span, label=" ", labelOpts=options)
        line.label.setFont(painting.font(12, bold=True))
        line.setZValue(10)
        self.addItem(line, ignoreBounds=True)
        return line

    def show_beat(self, beat: Floats, markers: Markers, edited: tuple[str, ...]) -> None:
        """Draw a beat (12, samples) and its markers. Whatever was held is let go without effect."""
        self._beat = beat
        self.markers = markers
        self._edited = edited
        self._held = self._grabbed = None
        times = _ms(0) + MS_PER_SAMPLE * np.arange(beat.shape[1])
        for curve, lead in zip(self.curves.values(), beat, strict=True):
            curve.setData(*((times, lead) if np.isfinite(lead).all() else ([], [])))
        self.setLimits(xMin=times[0], xMax=times[-1], minXRange=100)
        self._draw_markers()

    def fit(self, gain: float = 1) -> None:
        """Show every marker with some room around it."""
        if self._beat is None or (markers := self.markers) is None:
            return
        first = min(_ms(markers.qrs_onset) - 260, _ms(markers.p_onset or markers.qrs_onset) - 90)
        last = _ms(markers.t_end) + 180 if markers.t_end else _ms(self._beat.shape[1])
        self.setXRange(first, last, padding=0)
        self.set_gain(gain)

    def set_gain(self, gain: float) -> None:
        """Show the whole height of the beats, or that divided by `gain`, around the baseline."""
        if self._beat is not None:
            beat = np.nan_to_num(self._beat)
            low, high = min(float(beat.min()), -0.2), max(float(beat.max()), 0.2)
            if gain > 1:
                high = (high - low) / 2 / gain
                low = -high
            self.setYRange(low, high, padding=0.1)

    def point_at(self, lead: str) -> None:
        """Draw one lead over the others, or none."""
        for name, curve in self.curves.items():
            colour = QColor(colours.INK)
            colour.setAlpha(255 if name == lead else 45 if lead else 165)
            curve.setPen(pg.mkPen(colour, width=2.2 if name == lead else 1))

    def select(self, name: str) -> None:
        self._drop()
        self.selected = name
        self._draw_markers()

    def x_of(self, sample: int) -> float:
        """Return a sample's position in the widget, in pixels."""
        return float(self.getViewBox().mapViewToScene(QPointF(_ms(sample), 0)).x())

    def _samples(self) -> Mapping[str, int]:
        samples = {name: getattr(self.markers, name, None) for name in MARKERS}
        if self._held is not None:
            samples[self.selected] = self._held
        return {name: sample for name, sample in samples.items() if sample is not None}

    def _draw_markers(self) -> None:
        samples = self._samples()
        for name, line in self.lines.items():
            line.setVisible(name in samples)
            if name in samples:
                is_active = name == self.selected and self.hasFocus()
                is_estimate = self.markers is not None and not self.markers.is_qrs_bounded
                colour = colours.PREVIEW if name in self._edited else colours.PICK
                style = Qt.PenStyle.DashLine if is_estimate else Qt.PenStyle.SolidLine
                line.setPen(pg.mkPen(colour, width=3 if is_active else 1.4, style=style))
                line.label.setColor(colour)
                line.label.setFormat(f"{marker_name(name)}{EDITED_MARK if name in self._edited else ''}")
                line.setPos(_ms(samples[name]))

    def _marker_near(self, x: float) -> str:
        distances = {name: abs(self.x_of(sample) - x) for name, sample in self._samples().items()}
        return min(
            (name for name in distances if distances[name] <= _GRIP), key=distances.__getitem__, default=""
        )

    def _hold(self, sample: int) -> None:
        if self.markers is None or self._beat is None:
            return
        first, last = limits(self.markers, self.selected, self._beat.shape[1])
        self._held = min(max(sample, first), last)
        self._draw_markers()
        self.reveal(self._held)
        self.held.emit(self.selected, self._held)

    def reveal(self, sample: int) -> None:
        """Scroll just far enough to show this sample."""
        first, last = self.getViewBox().viewRange()[0]
        if self._grabbed is None and (shift := _ms(sample) - min(max(_ms(sample), first + 20), last - 20)):
            self.setXRange(first + shift, last + shift, padding=0)

    def _drop(self) -> None:
        sample = self._held
        self._held = self._grabbed = None
        if sample is not None:
            self.dropped.emit(self.selected, sample)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        x = event.position().x()
        if event.button() == Qt.MouseButton.LeftButton and (name := self._marker_near(x)):
            self.select(name)
            self._grabbed = x, self._samples()[name]
        else:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        x = event.position().x()
        if self._grabbed is None:
            shape = Qt.CursorShape.SizeHorCursor if self._marker_near(x) else Qt.CursorShape.ArrowCursor
            self.viewport().setCursor(shape)
            super().mouseMoveEvent(event)
            return
        start, sample = self._grabbed
        if self._held is not None or abs(x - start) >= _MIN_DRAG:
            self._hold(sample + round((x - start) / (self.x_of(1) - self.x_of(0))))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._grabbed is None:
            super().mouseReleaseEvent(event)
            return
        sample = self._held
        self._drop()
        if sample is not None:
            self.reveal(sample)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)  # a quick second drag arrives as a double click

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            # The arrows then move the marker, not the picked beat.
            if event.key() in _MOVES and not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
                event.accept()
                return True
            if event.key() != Qt.Key.Key_Shift and self._grabbed is None:
                self._drop()  # before a command can step to another ECG
        return bool(super().event(event))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        sample = self._samples().get(self.selected)
        if key in _MOVES and sample is not None:
            is_large = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            self._hold(sample + _MOVES[key] * (_LARGE_STEP if is_large else 1))
        elif key in _SELECTS and (names := list(self._samples())):
            index = names.index(self.selected) + _SELECTS[key] if self.selected in names else 0
            self.select(names[index % len(names)])
        elif key in _TOGGLES and self.selected in OPTIONAL_MARKERS:
            if (sample is None) == (key == Qt.Key.Key_Insert):
                self.toggled.emit(self.selected)
        else:
            event.ignore()

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if event.key() in _MOVES and not event.isAutoRepeat():  # a held key is one edit
            self._drop()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self.setBackground(theme.paper_shade())
        super().changeEvent(event)

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        self._draw_markers()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self._drop()
        self._draw_markers()

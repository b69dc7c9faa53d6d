"""The six V6C distances as bars, in their three pairs."""

from PySide6.QtCore import QEvent, QLineF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from truelead.ecg.patterns import SIX_SETS
from truelead.ecg.placement import Placement
from truelead.gui import widgets
from truelead.messages.placements import short_label
from truelead.render import colours, painting

_HEADING, _ROW = 15, 17  # heights
_SAMPLE, _NAME = 19, 72  # widths
_MIDDLE = Qt.AlignmentFlag.AlignVCenter


class DistanceBars(QWidget):
    """A bar for each limb placement's distance from V6. Each row is a pair that V6C cannot tell apart."""

    pointed = Signal(object)  # a Placement, or None
    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        widgets.set_name_and_tooltip(
            self,
            "V6C distances",
            "The two sets in a row have the same cable on the right arm.\n"
            "Hover over a set to see its trace; click to preview it",
        )
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setFixedHeight(_HEADING + 3 * _ROW)
        self._distance: dict[Placement, float] = {}
        self._pointed: Placement | None = None

    def show_distances(self, distance: dict[Placement, float]) -> None:
        self._distance = distance
        self.setAccessibleDescription(
            ", ".join(f"{short_label(limb_set)} {value:.1f}" for limb_set, value in distance.items())
        )
        self.update()

    def row_of(self, placement: Placement) -> QRectF:
        pair, member = divmod(SIX_SETS.index(placement), 2)
        return QRectF(member * self.width() / 2, _HEADING + pair * _ROW, self.width() / 2, _ROW)

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._distance:
            return
        longest = max(self._distance.values()) or 1
        best = min(self._distance, key=self._distance.__getitem__)
        with QPainter(self) as painter:
            painter.setFont(painting.font(10))
            painter.setPen(self.palette().placeholderText().color())
            heading = "Distance from V6; the best pair is framed"
            painter.drawText(QRectF(0, 0, self.width(), _HEADING), _MIDDLE, heading)
            painter.fillRect(
                QRectF(0, self.row_of(best).top(), self.width(), _ROW), self.palette().alternateBase()
            )
            painter.drawRoundedRect(QRectF(0.5, self.row_of(best).top() - 0.5, self.width() - 1, _ROW), 2, 2)
            painter.setFont(painting.font(11))
            for placement, distance in self._distance.items():
                row = self.row_of(placement)
                colour = QColor(colours.SET_COLOURS[placement])
                if placement == self._pointed:
                    painter.fillRect(row, QColor(128, 128, 128, 60))
                painter.setPen(QPen(colour, 2, painting.SET_STYLES[placement], Qt.PenCapStyle.FlatCap))
                painter.drawLine(
                    QLineF(row.left() + 2, row.center().y(), row.left() + _SAMPLE - 3, row.center().y())
                )
                bar = row.adjusted(_SAMPLE + _NAME, 4, -6, -4)
                bar.setWidth(max(1.0, bar.width() * distance / longest))
                painter.fillRect(bar, colour)
                painter.setPen(self.palette().text().color())
                painter.drawText(row.adjusted(_SAMPLE, 0, 0, 0), _MIDDLE, short_label(placement))

    def _point_at(self, placement: Placement | None) -> None:
        if placement != self._pointed:
            self._pointed = placement
            self.pointed.emit(placement)
            self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._point_at(
            min(
                SIX_SETS,
                key=lambda limb_set: (self.row_of(limb_set).center() - event.position()).manhattanLength(),
            )
        )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)
        if self._distance:
            self.chosen.emit(self._pointed)

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Leave, QEvent.Type.FocusOut):
            self._point_at(None)
        elif event.type() == QEvent.Type.FocusIn:
            self._point_at(SIX_SETS[0])
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            step = 1 if event.key() == Qt.Key.Key_Down else -1
            self._point_at(SIX_SETS[(SIX_SETS.index(self._pointed or SIX_SETS[0]) + step) % len(SIX_SETS)])
        elif event.key() in (Qt.Key.Key_Space, Qt.Key.Key_Return):
            self.chosen.emit(self._pointed)
        else:
            super().keyPressEvent(event)

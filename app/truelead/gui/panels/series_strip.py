"""The patient's ECGs in time order, beside the patient's name."""

import html
from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from truelead.batch.scan_result import SeriesNote
from truelead.batch.series_links import Member
from truelead.ecg.timestamps import gap_between
from truelead.gui import theme, widgets
from truelead.gui.commands import Commands
from truelead.gui.worklist_model import status_label
from truelead.messages import format_date, format_time
from truelead.messages.captions import format_gap
from truelead.report import wording
from truelead.report.summary import Summary

_CHIP_WIDTH = 150  # pixels, with its Open button
_OPEN_WIDTH = 20
_BUTTONS_WIDTH = 96
_MAX_CHIPS = 7


class SeriesEntry(NamedTuple):
    """One ECG of the series, as seen from the open one."""

    member: Member
    own: Member  # the open ECG
    summary: Summary | None  # None until it has been analysed
    note: Callable[[], SeriesNote | None]
    is_doubtful: bool = False  # it may be another patient's
    is_unread: bool = False

    @property
    def is_open(self) -> bool:
        return self.member is self.own

    @property
    def when(self) -> str:
        """Its time relative to the open ECG."""
        gap = gap_between(self.own.moment, self.member.moment)
        if self.is_open:
            return "This ECG"
        if not gap:
            return self.member.source.name if gap is None else "Same day"
        return f"{format_gap(gap)} {'later' if gap > timedelta() else 'earlier'}"

    @property
    def recorded(self) -> str:
        when = self.member.moment[0]
        return format_time(when) if when else "No date"

    @property
    def tick(self) -> str:
        """Its label on the trend's time axis."""
        when = self.member.moment[0]
        return f"{self.when}\n{format_date(when) if when else 'No date'}"

    @property
    def result(self) -> str:
        if self.is_unread:
            return "! Cannot be read"
        if self.is_doubtful:
            return "? Same patient?"
        if self.summary is None:
            return "…"
        return f"{theme.SYMBOLS[self.summary.category]} {wording.brief(self.summary)}"

    @property
    def decision(self) -> str:
        if self.summary is None or self.is_doubtful:
            return ""
        return "To repeat" if self.summary.awaits_repeat else status_label(self.summary)


class _Chip(QWidget):
    """One ECG: a button that compares with it, and a narrow one that opens it."""

    def __init__(self, compare: Callable[[Member], None], open_ecg: Callable[[Member], None]) -> None:
        super().__init__()
        self.entry: SeriesEntry | None = None
        self.compare = widgets.button("", "Compare", partial(self._request, compare))
        self.open = widgets.button("↗", "Open this ECG", partial(self._request, open_ecg))
        self.open.setFixedWidth(_OPEN_WIDTH)
        self.open.setStyleSheet("QPushButton { padding: 0; }")
        font = self.compare.font()
        font.setPointSizeF(0.86 * font.pointSizeF())
        self.compare.setFont(font)
        self.compare.setCheckable(True)
        self.compare.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.open.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        for button in (self.compare, self.open):
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the list of the whole series takes the keyboard
        self.setLayout(widgets.row((self.compare, 1), self.open, spacing=1))
        self.setFixedWidth(_CHIP_WIDTH)

    def _request(self, action: Callable[[Member], None]) -> None:
        self.compare.setChecked(False)  # until the comparison is shown
        if self.entry and not self.entry.is_open:
            action(self.entry.member)

    def show_entry(self, entry: SeriesEntry, *, is_compared: bool) -> None:
        self.entry = entry
        room = _CHIP_WIDTH - 14 - (0 if entry.is_open else _OPEN_WIDTH)
        lines = (" · ".join(filter(None, (entry.when, entry.decision))), entry.result)
        metrics = self.compare.fontMetrics()
        elided = (metrics.elidedText(line, Qt.TextElideMode.ElideRight, room) for line in lines)
        self.compare.setText("\n".join(elided).replace("&", "&&"))
        border = f"border: 2px solid {theme.ACCENT};" if entry.is_open else ""
        style = f"QPushButton {{ text-align: left; padding: 1px 5px; {border} }}"
        if self.compare.styleSheet() != style:
            self.compare.setStyleSheet(style)
        self.compare.setChecked(is_compared)
        about = ", ".join((entry.recorded, entry.member.source.name, *lines))
        name = about if entry.is_open else f"Compare with {about}"
        widgets.set_name_and_tooltip(self.compare, name, f"<qt>{html.escape(name)}</qt>")
        self.open.setAccessibleName(f"Open {about}")
        self.open.setVisible(not entry.is_open)


class SeriesStrip(QWidget):
    """Shows as many ECGs as fit around the open one. A button lists them all."""

    compare_requested = Signal(object)  # a Member
    open_requested = Signal(object)

    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self._entries: Sequence[SeriesEntry] = ()
        self._compared: Member | None = None
        self.chips: list[_Chip] = []
        self._row = widgets.row(spacing=5)
        self.all = commands.button("series", "All", flat=True)
        self.all.hide()
        self.add = commands.button("add_to_series", "+")
        for button in (self.all, self.add):
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setLayout(widgets.row(None, self._row, self.all, self.add, spacing=4))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setMinimumWidth(_BUTTONS_WIDTH)

    def show_entries(self, entries: Sequence[SeriesEntry], compared: Member | None) -> None:
        self._entries = entries
        self._compared = compared
        count = min(len(entries), _MAX_CHIPS, max(0, (self.width() - _BUTTONS_WIDTH) // (_CHIP_WIDTH + 5)))
        shown = self._nearest(count)
        while len(self.chips) < len(shown):
            self.chips.append(_Chip(self.compare_requested.emit, self.open_requested.emit))
            self._row.addWidget(self.chips[-1])
        for number, chip in enumerate(self.chips):
            chip.setVisible(number < len(shown))
        for chip, entry in zip(self.chips, shown, strict=False):
            chip.show_entry(entry, is_compared=bool(compared and compared.key.ecg == entry.member.key.ecg))
        self.all.setVisible(bool(entries))
        self.all.setText(f"All {len(entries):,}")
        self.add.setText("+" if entries else "+ Other ECG")

    def _nearest(self, count: int) -> list[SeriesEntry]:
        """Return this many entries in time order: the open ECG, the compared one, and their neighbours."""
        entries, compared = self._entries, self._compared
        own = next((number for number, entry in enumerate(entries) if entry.is_open), 0)

        def distance(number: int) -> tuple[float, int]:
            is_compared = compared and compared.key.ecg == entries[number].member.key.ecg
            return 0.5 if is_compared else abs(number - own), -number

        return [entries[number] for number in sorted(sorted(range(len(entries)), key=distance)[:count])]

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.show_entries(self._entries, self._compared)

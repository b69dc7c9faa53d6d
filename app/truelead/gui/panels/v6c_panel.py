"""The measured V6 over the six computed V6C traces, with the QRS handles."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QPaintEvent
from PySide6.QtWidgets import QWidget

from truelead.gui import widgets
from truelead.gui.case import Case, Change
from truelead.gui.commands import Commands
from truelead.gui.panels.v6c_distances import DistanceBars
from truelead.gui.views.elided_label import ElidedLabel
from truelead.messages import Msg, join_sentences, text_of
from truelead.report import wording

if TYPE_CHECKING:
    from truelead.gui.panels.v6c_plot import V6Plot

_BEAT_WIDTH = 52  # pixels


class V6CPanel(QWidget):
    """The V6C plot, the choice of beat, the distances, and a line on what they show."""

    bounds_dragged = Signal(int, int)  # the QRS onset and offset, in samples
    set_chosen = Signal(object)  # one of the six limb placements

    def __init__(self, commands: Commands, *, is_large: bool = False) -> None:
        """Only a large one has room for axes."""
        super().__init__()
        self._case: Case | None = None
        self._is_large = is_large
        self.title = ElidedLabel()
        self.beat = ElidedLabel(muted=True)
        self.beat.setFixedWidth(_BEAT_WIDTH)
        meaning = widgets.label(text_of(Msg.V6C_MEANING), scale=0.92, wrap=False, muted=True)
        meaning.setToolTip(text_of(Msg.V6C_LIMITS))
        self.remark = ElidedLabel(2, scale=0.92, muted=True)
        texts = {
            "previous_beat": "‹",
            "next_beat": "›",
            "median": "Median",
            "v6c_view": "Back" if is_large else "⤢",
        }
        buttons = {name: widgets.link(commands.button(name, text)) for name, text in texts.items()}
        self.median = buttons["median"]
        self.median.setCheckable(True)
        self.plot: V6Plot | None = None  # until the first paint is done
        self._plot_holder = widgets.column()
        self.bars = DistanceBars()
        self.bars.chosen.connect(self.set_chosen)
        heading = widgets.row((self.title, 1), self.beat, *buttons.values(), spacing=0)
        plot = widgets.container(self._plot_holder)
        self.setLayout(widgets.column(heading, meaning, (plot, 1), self.bars, self.remark, spacing=2))

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.plot is None:
            QTimer.singleShot(0, self, self.load_plot)

    def load_plot(self) -> None:
        """Create the plot. It waits for the first paint, because pyqtgraph is slow to import."""
        if self.plot is not None:
            return
        from truelead.gui.panels.v6c_plot import V6Plot

        self.plot = V6Plot(has_axes=self._is_large)
        self.plot.dragged.connect(self.bounds_dragged)
        self.bars.pointed.connect(self.plot.point_at)
        self._plot_holder.addWidget(self.plot)
        if self._case:
            self.show_case(self._case, Change.ALL)

    def fit_plot(self) -> None:
        if self.plot:
            self.plot.fit()

    def show_case(self, case: Case, change: Change) -> None:
        is_new, self._case = case is not self._case, case
        if change == Change.SIGN:
            return
        projection = case.projection
        remark = wording.v6c_remark(
            case.report, projection, case.shown, is_partly_median=case.beat_is_partly_median
        )
        self.remark.show_text(join_sentences(remark))
        if Change.QRS not in change:
            return
        if self.plot:
            self.plot.show_projection(projection, refit=is_new)
        self.bars.show_distances(projection.distance if projection else {})
        title = "True V6, V6C" if case.v6_correction.moved else "V6 and V6C"
        self.title.show_text(title, bold=len(title))
        self.beat.show_text("" if case.beat_number is None else f"Beat {case.beat_number + 1}")
        self.median.setChecked(case.rhythm is not None and case.beat_number is None)

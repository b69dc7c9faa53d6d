"""The views of the tracing, and the toolbar that chooses one and sets how its paper is drawn."""

from enum import Enum

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QMenu, QSizePolicy, QToolBar, QToolButton, QWidget

from truelead.gui import widgets
from truelead.gui.commands import GAIN, LAYOUT, SPEED, Commands, native
from truelead.gui.settings import Preferences
from truelead.render.sheet import Sheet


class View(Enum):
    """Each value is the name of the command that shows the view."""

    RECORDED = "twelve_leads"
    CORRECTED = "corrected_view"
    OTHER_ECG = "prior_view"
    BEFORE_AFTER = "before_after"
    PREDICTED = "expected_view"
    SIX_SETS = "six_sets"
    MEASURE = "measure_view"
    PAGE = "page_view"
    V6C = "v6c_view"


TWELVE_LEADS = (View.RECORDED, View.CORRECTED)
COMPARISONS = {
    View.OTHER_ECG: "Other ECG",
    View.BEFORE_AFTER: "Before and after",
    View.PREDICTED: "Predicted leads",
}
_TABS = {
    View.RECORDED: "As recorded",
    View.CORRECTED: "Corrected",
    View.SIX_SETS: "Six sets",
    View.MEASURE: "Measure",
    View.PAGE: "Original",
}
# Each menu with its tooltip, and the widest text that it shows
_MENUS = {
    "layout": (f"Layout ({LAYOUT.key}) and rhythm lead", "3×4 + aVR"),
    "speed": (f"Paper speed ({SPEED.key})", "50 mm/s"),
    "gain": (f"Gain ({GAIN.key})", "10/5 mm/mV "),
    "filters": ("Display filters (B, F)", "Filter off"),
}
_TOGGLES = {"calipers": "Calipers", "full_screen": "Full screen", "evidence": "◨"}


class TracingToolbar(QWidget):
    """Its labels follow the paper that is actually drawn."""

    compare_requested = Signal()

    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self._view = View.RECORDED
        self.tabs = {view: commands.button(view.value, text) for view, text in (_TABS | COMPARISONS).items()}
        self.compare = widgets.button(
            "Compare",
            "With another ECG (4), before and after (3), or with predicted leads (5)",
            self.compare_requested.emit,
        )
        main = [self.tabs[view] for view in _TABS]
        main.insert(2, self.compare)
        views = widgets.segments(main)
        self.tabs[View.PAGE].hide()
        choices = widgets.segments(self.tabs[view] for view in COMPARISONS)
        self._comparisons = widgets.container(widgets.row(choices, None))
        self._comparisons.hide()
        for button in (self.compare, *self.tabs.values()):
            button.clicked.connect(lambda: self.show_view(self._view))  # a click toggles it, whatever follows
        self.tools = QToolBar()
        self.tools.setAccessibleName("Tracing")
        spacer = QWidget()
        spacer.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.tools.addWidget(spacer)
        self.menus = {name: self._add_menu(commands.submenus[name], *texts) for name, texts in _MENUS.items()}
        for name, text in _TOGGLES.items():
            action = commands.actions[name]
            action.setIconText(text)
            action.setToolTip(f"{action.text()} ({native(action.shortcut().toString())})")
            self.tools.addAction(action)
            self.tools.widgetForAction(action).setAccessibleName(action.text())
        first = widgets.row(views, (self.tools, 1))
        self.setLayout(widgets.column(first, self._comparisons, margin=(8, 3), spacing=3))
        self.show_view(self._view)

    def _add_menu(self, menu: QMenu, tip: str, widest: str) -> QToolButton:
        action = self.tools.addAction(menu.title())
        action.setMenu(menu)
        action.setToolTip(tip)
        button = self.tools.widgetForAction(action)
        assert isinstance(button, QToolButton)
        button.setAccessibleName(menu.title())
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        button.setFixedWidth(button.fontMetrics().horizontalAdvance(f"{widest} ▾") + 12)
        return button

    def show_view(self, shown: View) -> None:
        self._view = shown
        for view, button in self.tabs.items():
            button.setChecked(view is shown)
        self.compare.setChecked(shown in COMPARISONS)
        self._comparisons.setVisible(shown in COMPARISONS)

    def show_next_step(self, command: str) -> None:
        widgets.set_primary(self.tabs[View.CORRECTED], command == "preview")

    def show_paper(self, preferences: Preferences, sheet: Sheet | None) -> None:
        """Label the menus. Without a `sheet`, the view has no paper for them to change."""
        scale = sheet.scale if sheet else preferences.scale
        layout = preferences.layout.replace("x", "×")
        if sheet and self._view in TWELVE_LEADS and len(sheet.strips) > 12:
            layout += f" + {sheet.strips[-1].label}"
        chest = f"/{scale.chest_gain:g}" if scale.chest_gain else ""
        texts = {
            "layout": layout,
            "speed": f"{scale.speed:g} mm/s",
            "gain": f"{scale.gain:g}{chest} mm/mV",
            "filters": "Filter on" if sheet and sheet.strips[0].tracing.filters.names else "Filter off",
        }
        for name, text in texts.items():
            action = self.menus[name].defaultAction()
            action.setIconText(f"{text} ▾")
            action.setEnabled(self._view in TWELVE_LEADS if name == "layout" else sheet is not None)

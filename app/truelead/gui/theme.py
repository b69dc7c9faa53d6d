"""The window's colours, light and dark themes, and icon."""

from collections.abc import Callable
from importlib import resources

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPalette
from PySide6.QtWidgets import QApplication

# Colours by decision status, or else by verdict; a reversal's by its strength.
TONES = {
    "sure": "#b3261e",
    "probably": "#b85a00",
    "possibly": "#f5d565",
    "low": "#4a5260",
    "uncertain": "#44568c",
    "unreadable": "#4a5260",
    "error": "#4a5260",
    "no-reversal": "#cfd9e6",
    "corrected": "#0f5c6e",
    "kept": "#4a5260",
    "re-record": "#7a2e6b",
}
SYMBOLS = {
    "reversal": "⇄",
    "low": "≈",
    "uncertain": "?",
    "unreadable": "∅",
    "error": "!",
    "no-reversal": "=",
    "corrected": "↺",
    "kept": "=",
    "re-record": "↻",
}
_CHOSEN_THEME, _APPLIED_DARK = "chosen look", "is dressed dark"  # properties of the application
_restylers: list[Callable[[], None]] = []
ACCENT = "#1a66b8"

_SHADES = {  # light and dark
    "window": ("#ffffff", "#1d2026"),
    "base": ("#ffffff", "#272b33"),
    "well": ("#eceff4", "#14161b"),
    "text": ("#1b2029", "#e7eaef"),
    "muted": ("#5a6473", "#a3acba"),
    "line": ("#d3d9e2", "#414854"),
    "hover": ("#e4eaf3", "#343a45"),
    "chosen": ("#d8e6f8", "#2b4566"),
    "warning": ("#9a5300", "#eab46c"),
    "link": (ACCENT, "#8dbdf5"),
}
_ROLES = {
    "window": ("Window",),
    "well": ("AlternateBase",),
    "base": ("Base", "Button", "ToolTipBase"),
    "text": ("WindowText", "Text", "ButtonText", "ToolTipText"),
    "muted": ("PlaceholderText",),
    "line": ("Mid",),
    "chosen": ("Midlight",),
}
_STYLE = """
QPushButton {{ background: {base}; border: 1px solid {line}; border-radius: 6px; padding: 5px 10px; }}
QPushButton[flat="true"] {{ background: transparent; border-color: transparent; padding: 4px 7px; }}
QPushButton[role="link"] {{ padding: 2px 5px; }}
QPushButton[role="link"]:enabled {{ color: {link}; }}
QPushButton[role="link"][warns="true"]:enabled {{ color: {warning}; }}
QPushButton:hover {{ background: {hover}; }}
QPushButton:checked, QPushButton:pressed {{ background: {chosen}; }}
QPushButton:focus {{ border-color: {accent}; outline: none; }}
QPushButton[primary="true"]:enabled, QPushButton:default:enabled {{
    background: {accent}; border-color: {accent}; color: white; }}
QPushButton[primary="true"]:focus, QPushButton:default:focus {{ border-color: {text}; }}
QPushButton::menu-indicator {{ width: 0; }}
QFrame[role="segments"] {{ background: {well}; border-radius: 7px; }}
QPushButton[role="segment"] {{ padding: 3px 9px; }}
QPushButton[role="segment"]:checked {{ background: {base}; border-color: {muted}; }}
QPushButton[role="segment"][primary="true"]:enabled {{
    background: transparent; border-color: transparent; color: {link}; text-decoration: underline; }}
QToolBar {{ border: 0; spacing: 0; padding: 0; }}
QToolButton {{ border: 1px solid transparent; border-radius: 6px; padding: 3px 2px; }}
QToolButton:hover {{ background: {hover}; }}
QToolButton:checked, QToolButton:pressed {{ background: {chosen}; }}
QToolButton:focus {{ border-color: {accent}; }}
QToolButton::menu-indicator {{ width: 0; }}
QToolBarExtension {{ background: {hover}; padding: 0; }}
QCheckBox::indicator:unchecked:enabled {{
    background: {base}; border: 1px solid {muted}; border-radius: 2px; }}
QMenuBar {{ background: {well}; }}
QLineEdit, QComboBox {{ min-height: 22px; }}
QTabBar::tab {{ color: {muted}; border-bottom: 2px solid transparent; padding: 5px 9px; }}
QTabBar::tab:hover {{ color: {text}; }}
QTabBar::tab:selected {{ color: {text}; border-color: {accent}; }}
QTabWidget::pane {{ border: 0; }}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
QSplitter::handle {{ background: {line}; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: transparent; }}
QScrollBar {{ background: {window}; }}
QScrollBar:horizontal {{ height: 11px; }}
QScrollBar:vertical {{ width: 11px; }}
QScrollBar::handle {{ background: {line}; border-radius: 3px; margin: 2px; }}
QScrollBar::handle:horizontal {{ min-width: 24px; }}
QScrollBar::handle:vertical {{ min-height: 24px; }}
QScrollBar::handle:hover {{ background: {muted}; }}
QScrollBar::handle:disabled {{ background: transparent; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
"""


def apply(application: QApplication, look: str = "desktop") -> None:
    """Apply the theme now, and whenever the desktop or the user switches between light and dark."""
    application.setProperty(_CHOSEN_THEME, look)
    hints = application.styleHints()
    began_dark = is_dark()

    def restyle() -> None:
        scheme = hints.colorScheme()
        dark = began_dark if scheme == Qt.ColorScheme.Unknown else scheme == Qt.ColorScheme.Dark
        dark = {"light": False, "dark": True}.get(application.property(_CHOSEN_THEME), dark)
        if application.property(_APPLIED_DARK) == dark:
            return
        application.setProperty(_APPLIED_DARK, dark)
        shades = {name: both[dark] for name, both in _SHADES.items()}
        palette = QPalette(QColor(shades["base"]), QColor(shades["window"]))
        for shade, roles in _ROLES.items():
            for role in roles:
                palette.setColor(QPalette.ColorRole[role], QColor(shades[shade]))
        for role in _ROLES["text"]:
            palette.setColor(QPalette.ColorGroup.Disabled, QPalette.ColorRole[role], QColor("#8a929e"))
        palette.setColor(QPalette.ColorRole.Highlight, QColor(ACCENT))
        palette.setColor(QPalette.ColorRole.HighlightedText, QColor("white"))
        application.setPalette(palette)
        application.setStyleSheet(_STYLE.format(accent=ACCENT, **shades))

    hints.colorSchemeChanged.connect(restyle)
    _restylers[:] = [restyle]
    restyle()


def choose(look: str) -> None:
    """Switch to the "light", "dark" or "desktop" theme."""
    if application := QApplication.instance():
        application.setProperty(_CHOSEN_THEME, look)
    for restyle in _restylers:
        restyle()


def paper_shade() -> QColor:
    """Return the colour of white paper. The dark theme dims it, and keeps its ink black."""
    return QColor("#b9bbc0" if is_dark() else "white")


def dim(painter: QPainter, area: QRect) -> None:
    """Dim an area of paper in the dark theme."""
    if is_dark():
        painter.save()
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Multiply)
        painter.fillRect(area, paper_shade())
        painter.restore()


def icon() -> QIcon:
    return QIcon(str(resources.files("truelead.resources") / "icon.svg"))


def is_dark() -> bool:
    return QApplication.palette().color(QPalette.ColorRole.Window).lightness() < 128


def on_window(colour: str) -> QColor:
    """Return the colour, adjusted to be readable as text on the window's background."""
    base = QColor(colour)
    lightness = 0.72 if is_dark() else min(base.lightnessF(), 0.4) if base.lightnessF() < 0.6 else 0.27
    return QColor.fromHslF(base.hslHueF(), (0.75 if is_dark() else 1) * base.hslSaturationF(), lightness)

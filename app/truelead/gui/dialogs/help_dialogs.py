"""The dialogs of the Help menu."""

from importlib import resources

from PySide6.QtWidgets import QFormLayout, QPlainTextEdit, QWidget

from truelead.gui import widgets
from truelead.gui.commands import MENU_TITLES, shortcuts
from truelead.gui.dialogs.base import Dialog
from truelead.version import VERSION


class AboutDialog(Dialog):
    """The version, the data credits and the licences."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "About TrueLead")
        # The installer's build adds the full text of every bundled licence.
        files = (resources.files("truelead.resources") / name for name in ("credits.txt", "licences.txt"))
        self.notices = QPlainTextEdit(
            "\n\n".join(file.read_text("utf-8") for file in files if file.is_file()), readOnly=True
        )
        widgets.set_name_and_tooltip(self.notices, "Credits and licences")
        self.resize(700, 520)
        self.present(
            widgets.label(f"TrueLead {VERSION}", bold=True, scale=1.5),
            widgets.label(
                "Detects and corrects lead reversal in 12-lead ECGs. It is not a certified medical device."
            ),
            (self.notices, 1),
        )


_COLUMNS = (("file", "beat", "help"), ("review", "pacs", "learn"), ("view",))


class ShortcutsDialog(Dialog):
    """Every menu's shortcuts."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Keyboard shortcuts")
        keys = shortcuts()
        forms = []
        for menus in _COLUMNS:
            form = QFormLayout(verticalSpacing=3)
            for menu in menus:
                form.addRow(widgets.label(MENU_TITLES[menu].replace("&", ""), bold=True, scale=1.15))
                for key, text in keys[menu]:
                    form.addRow(widgets.label(key, bold=True, wrap=False), widgets.label(text, wrap=False))
            forms.append(form)
        more = "Arrow keys move the calipers; Shift+arrow keys resize them. Tab reaches every other control."
        self.present(widgets.row(*forms, spacing=24), widgets.label(more))

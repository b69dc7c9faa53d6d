"""The help sheet of keys."""

from PySide6.QtWidgets import QFormLayout, QWidget

from truelead.gui import widgets
from truelead.gui.commands import shortcuts
from truelead.gui.dialog import Dialog

_COLUMNS = (("File", "Beat"), ("Review", "Archive", "Help"), ("View", "Learn"))


class ShortcutsDialog(Dialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Keyboard shortcuts")
        keys, forms = shortcuts(), []
        for titles in _COLUMNS:
            form = QFormLayout(verticalSpacing=3)
            for title in titles:
                form.addRow(widgets.label(title, bold=True, scale=1.15))
                for key, text in keys[title]:
                    form.addRow(widgets.label(key, bold=True, wrap=False), widgets.label(text, wrap=False))
            forms.append(form)
        more = "Arrows move the calipers and Shift+arrows open them. Tab reaches every other control."
        self.present(widgets.row(*forms, spacing=24), widgets.label(more))

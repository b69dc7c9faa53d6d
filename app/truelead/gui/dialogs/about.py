"""The version, the data credits and the licences."""

from importlib import resources

from PySide6.QtWidgets import QPlainTextEdit, QWidget

from truelead.gui import theme
from truelead.gui.dialogs.base import Dialog
from truelead.version import VERSION


class AboutDialog(Dialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "About TrueLead")
        # The installer's build adds the full text of every bundled licence.
        files = (resources.files("truelead.resources") / name for name in ("credits.txt", "licences.txt"))
        self.notices = QPlainTextEdit(
            "\n\n".join(file.read_text("utf-8") for file in files if file.is_file()), readOnly=True
        )
        theme.explain(self.notices, "Credits and licences")
        self.resize(700, 520)
        self.present(
            theme.label(f"TrueLead {VERSION}", bold=True, scale=1.5),
            theme.label(
                "Finds and corrects swapped cables in 12-lead ECGs. It is not a certified medical device."
            ),
            (self.notices, 1),
        )

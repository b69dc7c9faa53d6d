"""The version, the data credits and the licences."""

from importlib import resources

from PySide6.QtWidgets import QPlainTextEdit, QWidget

from truelead.gui import widgets
from truelead.gui.dialog import Dialog
from truelead.version import VERSION


class AboutDialog(Dialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "About TrueLead")
        # The installer's build adds the full text of every bundled licence.
        files = (resources.files("truelead.resources") / name for name in ("credits.txt", "licences.txt"))
        self.notices = QPlainTextEdit(
            "\n\n".join(file.read_text("utf-8") for file in files if file.is_file()), readOnly=True
        )
        widgets.explain(self.notices, "Credits and licences")
        self.resize(700, 520)
        self.present(
            widgets.label(f"TrueLead {VERSION}", bold=True, scale=1.5),
            widgets.label(
                "Finds and corrects swapped cables in 12-lead ECGs. It is not a certified medical device."
            ),
            (self.notices, 1),
        )

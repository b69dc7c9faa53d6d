"""The top of the window: the way through the worklist, the patient, and the patient's other ECGs."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from truelead.ecg.recording import Recording
from truelead.gui import theme, widgets
from truelead.gui.commands import Commands
from truelead.gui.panels.series_strip import SeriesStrip
from truelead.gui.views.elided_label import ElidedLabel
from truelead.messages.captions import patient_line, source_line

_MIN_PATIENT_WIDTH = 400  # pixels, so that the file's name and time are in view
_HEIGHT = 2.9  # lines of text


class HeaderBar(QWidget):
    """Says whose ECG is on screen, and what remains in the worklist even when that is collapsed."""

    def __init__(self, commands: Commands) -> None:
        super().__init__()
        self.next = commands.button("next_suspect", "")
        self.next.setFixedWidth(self.fontMetrics().horizontalAdvance("1,000 to review ›") + 16)
        self.status = ElidedLabel(2, scale=0.88, muted=True)
        self.status.setFixedWidth(self.fontMetrics().horizontalAdvance("Scanning, 99%") + 4)
        steps = [commands.button(name, text) for name, text in (("previous", "‹"), ("next", "›"))]
        for button in steps:
            button.setFixedWidth(30)
        buttons = (commands.button("worklist", "☰ Worklist"), *steps, self.next)
        self._navigation = widgets.container(widgets.row(*buttons, self.status, spacing=4))
        self._navigation.hide()
        self.patient = widgets.label(bold=True, scale=1.2, wrap=False)
        self.patient.setMinimumWidth(_MIN_PATIENT_WIDTH)
        self.source = ElidedLabel(scale=0.95, muted=True)
        self.identify = commands.button("identify", "Patient…")
        for button in (*buttons, self.identify):
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.series = SeriesStrip(commands)
        heading = widgets.column(None, self.patient, self.source, None, spacing=0)
        self.setLayout(
            widgets.row(
                self._navigation, heading, self.identify, (self.series, 1), margin=(10, 3), spacing=10
            )
        )
        self.setFixedHeight(round(_HEIGHT * self.fontMetrics().height()) + 2)

    def show_recording(self, recording: Recording) -> None:
        self.patient.setText(patient_line(recording))
        self.source.show_text(source_line(recording))
        self.identify.setVisible(recording.printout is not None)

    def show_worklist(self, waiting: int, position: str, problem: str) -> None:
        """Show the number to review and a `problem`. Without a `position` there is no worklist."""
        self._navigation.setVisible(bool(position))
        self.next.setText(f"{waiting:,} to review ›" if waiting else "None to review")
        text = "\N{LINE SEPARATOR}".join(filter(None, (problem, position)))
        self.status.show_text(text, bold=len(problem), colour=theme.on_window(theme.TONES["sure"]))

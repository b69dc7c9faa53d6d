"""The lessons, each beside a live example."""

from PySide6.QtWidgets import QTextBrowser, QWidget

from truelead.gui import widgets
from truelead.gui.learning.bench import Bench
from truelead.gui.workstation import Workstation
from truelead.teaching.examples import generate
from truelead.teaching.lessons import lessons


class LessonsPage(QWidget):
    def __init__(self, station: Workstation) -> None:
        super().__init__()
        self.bench = Bench(station, wide=False)
        self.stage = self.bench.stage
        titles = ((f"{number + 1}. {lesson.title}", number) for number, lesson in enumerate(lessons()))
        self.lesson = widgets.choice("Lesson", titles, self._open)
        self.lesson.setMaxVisibleItems(len(lessons()))
        self.text = QTextBrowser(openLinks=False)
        self.text.setAccessibleName("Lesson text")
        self.text.zoomIn(2)
        self.text.document().setDocumentMargin(10)
        self.demonstration = widgets.choice("Example to show", (), self._demonstrate)
        self._previous = widgets.button(
            "&Previous", "The lesson before", lambda: self._open(self.lesson.currentIndex() - 1)
        )
        self.next = widgets.button(
            "&Next", "The next lesson", lambda: self._open(self.lesson.currentIndex() + 1)
        )
        shown = widgets.row(widgets.label("Show:", wrap=False), (self.demonstration, 1))
        page = widgets.column(self.lesson, (self.text, 1), shown, widgets.row(self._previous, self.next))
        self.setLayout(widgets.row((page, 3), (self.bench, 7), margin=6, spacing=10))
        self._open(0)

    def _open(self, number: int) -> None:
        lesson = lessons()[number]
        self.lesson.setCurrentIndex(number)
        self._previous.setEnabled(number > 0)
        self.next.setEnabled(number < len(lessons()) - 1)
        self.text.setMarkdown(f"### {lesson.title}\n\n{lesson.text}")
        self.demonstration.clear()
        for position, demonstration in enumerate(lesson.demonstrations):
            self.demonstration.addItem(demonstration.label, position)
        self._demonstrate(0)

    def _demonstrate(self, position: int) -> None:
        shown = lessons()[self.lesson.currentIndex()].demonstrations[position]
        self.stage.expected.setChecked(shown.expected)
        self.bench.diagram.show_change(shown.change)
        self.bench.set_recording(generate(shown.example, shown.seed), shown.placement)

"""A stand-in for the user of the review window."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog

from truelead.ecg.source import Source
from truelead.gui import workstation
from truelead.gui.main_window import MainWindow
from truelead.gui.workstation import Workstation
from truelead.messages import Msg, text_of


def corrected_mark(placement):
    return text_of(Msg.MARK_CORRECTED, placement=placement)


class Doctor:
    """Works a real window with clicks and keys."""

    def __init__(self, qtbot, folder):
        self.qtbot, self.folder = qtbot, folder
        workstation.GLANCE_S = 0  # this doctor sees an ECG at once
        self.start()

    def start(self):
        self.station = Workstation(self.folder)
        self.window = MainWindow(self.station)
        self.station.options_needed.connect(self.window.files.ask_for_options)
        self.station.untraced.connect(self.window.files.adjust_untraced)
        self.window.resize(1366, 740)
        self.window.show()
        self.activate(self.window)

    def stop(self):
        self.window.close()
        for window in filter(None, (self.window.teaching_window, self.window)):
            window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def activate(self, window):
        window.activateWindow()
        self.qtbot.waitUntil(window.isActiveWindow)

    @property
    def case(self):
        return self.station.case

    @property
    def paper(self):
        return self.window.tracings.paper

    @property
    def marks(self):
        return [text for text, _ in self.paper.marks]

    @property
    def headline(self):
        return self.window.result.banner.text()

    @property
    def dialog(self):
        (shown,) = (
            widget
            for widget in QApplication.topLevelWidgets()
            if isinstance(widget, QDialog) and widget.isVisible()
        )
        return shown

    def wait(self):
        self.qtbot.waitUntil(lambda: not self.station.is_busy, timeout=60_000)
        QApplication.processEvents()

    def open(self, *paths):
        self.station.open_paths(list(paths))
        self.wait()

    def add(self, *paths):
        self.window.series_controller.add(list(map(Source, paths)))
        self.wait()

    def press(self, *keys):
        for key in keys:
            QApplication.processEvents()  # on Windows, the focus leaves a closed dialog a little later
            if not (QApplication.activeWindow() and QApplication.activeWindow().isVisible()):
                self.activate(self.window)
            QTest.keySequence(QApplication.focusWidget() or QApplication.activeWindow(), QKeySequence(key))
            self.wait()

    def click(self, widget, point=None):
        QTest.mouseClick(
            widget, Qt.MouseButton.LeftButton, pos=point.toPoint() if point else widget.rect().center()
        )
        self.wait()

    def drag(self, widget, start, stop, midway=lambda: None):
        QTest.qWait(25)  # the plot drops moves that come faster than a hand's
        QTest.mouseMove(widget, start.toPoint())
        QTest.qWait(25)
        QTest.mousePress(widget, Qt.MouseButton.LeftButton, pos=start.toPoint())
        for share in (0.4, 0.8, 1):
            QTest.qWait(25)
            QTest.mouseMove(widget, (start + (stop - start) * share).toPoint())
        seen = midway()
        QTest.mouseRelease(widget, Qt.MouseButton.LeftButton, pos=stop.toPoint())
        return seen

    def pick(self, choice, value):
        """With the keyboard, as a combo box's list cannot be clicked without a screen."""
        target = choice.findData(value)
        assert target >= 0
        choice.showPopup()
        choice.view().setCurrentIndex(choice.model().index(target, 0))
        QTest.keyClick(choice.view(), Qt.Key.Key_Return)
        self.activate(choice.window())  # without a screen, the list's window stays the active one
        self.wait()

import pytest
from PySide6.QtWidgets import QApplication

from doctor import Doctor
from truelead.gui import theme


@pytest.fixture(scope="session")
def themed(qapp):
    qapp.setStyle("Fusion")
    theme.apply(qapp)


@pytest.fixture
def doctor(qtbot, themed, data_folder):
    at_work = Doctor(qtbot, data_folder)
    yield at_work
    at_work.stop()
    assert not [widget for widget in QApplication.topLevelWidgets() if widget.isVisible()]

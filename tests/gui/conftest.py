import gc

import pytest
from PyQt5.QtCore import QEvent
from PyQt5.QtWidgets import QApplication

from tests.support.window import Desk


@pytest.fixture(autouse=True, scope="module")
def _collect_on_this_thread():
    """Else a worker thread may collect the widgets, which Qt does not allow."""
    gc.disable()
    yield
    gc.collect()
    gc.enable()


@pytest.fixture
def desk(qtbot, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    desk = Desk(qtbot)
    yield desk
    desk.window.close()
    desk.window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

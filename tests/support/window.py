"""A user at the real window."""

import numpy as np
from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtGui import QColor, QImage, QKeySequence
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication, QLineEdit, QPushButton

from rtphi.runtime.control import RunControl
from rtphi.settings import Settings
from rtphi_gui.app import application, new_window
from rtphi_gui.text import Line
from tests.support.hooks import hook_into

PATIENCE_MS = 90_000


class Desk:
    def __init__(self, qtbot, size=(1280, 720)):
        application()
        self._qtbot = qtbot
        self.window = new_window(Settings())
        self.board = self.window.dashboard
        self.history = self.board.history
        if size:
            self.window.resize(*size)
        self.window.show()

    @property
    def status(self):
        return self.window.monitor.status

    def until(self, condition):
        self._qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def until_at(self, time_s, within_s=0.15):
        """Until the history ends there, and is drawn."""
        self.until(lambda: self.history and abs(self.history.latest.time_s - time_s) < within_s)
        self.draw()

    def play_through(self, recording, settings=None, stage=None):
        monitor = RunControl(recording, settings or Settings(), speed=0, hold_at_end=True)
        if stage:
            hook_into(monitor, stage)
        self.window.show_monitor(monitor)
        self.until(lambda: "Ended" in self.window.header.title.text())
        self.until_at(self.status.position_s)

    def show_frames(self, frames):
        """With no monitor: for signals that no source would give."""
        self.window.timer.stop()
        self.window.pages.setCurrentWidget(self.board)
        self.board.show_view(self.board.measures)
        QApplication.processEvents()
        for frame in frames:
            self.board.add(frame)
        self.draw()

    def draw(self):
        """Every view, and last the one that is shown."""
        shown = self.board.views[self.board.tabs.currentIndex()]
        for view in (*self.board.views, shown):
            self.board.show_view(view)
            QApplication.processEvents()
            self.window.draw_all()
        QApplication.processEvents()

    def look_at(self, picture):
        self.board.show_view(self.board.measures)
        self.board.measures.show_picture(picture)
        self.draw()

    def press(self, keys):
        self.window.activateWindow()
        self.until(self.window.isActiveWindow)
        QTest.keySequence(QApplication.focusWidget() or self.window, QKeySequence(keys))

    def click(self, widget, x=None, y=None):
        at = widget.rect().center() if x is None else QPoint(round(x), round(y))
        QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=at)

    def click_button(self, parent, text):
        (found,) = (b for b in parent.findChildren(QPushButton) if b.text() == text)
        self.click(found)

    def dialog(self, kind):
        def shown():
            return [each for each in self.window.findChildren(kind) if each.isVisible()]

        self.until(shown)
        return shown()[-1]

    def cut_lines(self):
        lines = self.window.findChildren(Line)
        return [line.text() for line in lines if line.isVisible() and line.is_cut()]


def pixels(widget):
    """(rows, columns, RGB) as the widget paints itself."""
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
    data = np.frombuffer(image.constBits().asstring(image.byteCount()), np.uint8)
    return data.reshape(image.height(), image.width(), 4)[..., :3].astype(np.int16)


def painted(widget, color, within=3):
    """(rows, columns): where it has that colour."""
    return abs(pixels(widget) - np.int16(QColor(color).getRgb()[:3])).max(axis=2) <= within


def choose_file(dialog, path):
    dialog.setDirectory(str(path.parent))  # Qt starts in the folder of an earlier test
    dialog.findChild(QLineEdit, "fileNameEdit").setText(path.name)
    dialog.accept()

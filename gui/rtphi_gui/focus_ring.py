"""Tab steps through the window's controls with a ring around each, and Enter presses that one."""

from functools import partial

from PyQt5.QtCore import QPoint, QRect, QRectF, Qt, QTimer
from PyQt5.QtGui import QKeySequence, QPainter, QPaintEvent, QPen
from PyQt5.QtWidgets import QAbstractButton, QApplication, QShortcut, QWidget

from rtphi_gui import theme


class FocusRing(QWidget):
    """A ring around the control that the Tab key has reached.

    Qt also hands the focus to the first control when a window or a page comes up. That is undone
    for controls which only Tab is meant to reach, so that Enter never presses one by surprise.
    """

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        self._is_stepping = False
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._surround)
        for key, forward in (("Tab", True), ("Shift+Tab", False)):
            QShortcut(QKeySequence(key), window).activated.connect(partial(self._step, forward))
        self._enters = [QShortcut(QKeySequence(key), window) for key in ("Return", "Enter")]
        for enter in self._enters:
            enter.setEnabled(False)
            enter.activated.connect(self._press)
        if isinstance(app := QApplication.instance(), QApplication):
            app.focusChanged.connect(self._follow)

    def _step(self, forward: bool) -> None:
        self._is_stepping = True
        self._window.focusNextPrevChild(forward)
        self._is_stepping = False

    def _press(self) -> None:
        if isinstance(control := self._window.focusWidget(), QAbstractButton):
            control.click()

    def _follow(self, _: QWidget | None, focused: QWidget | None) -> None:
        ringed = focused if self._is_stepping else None
        self.setVisible(ringed is not None)
        self._surround()
        if ringed:
            self._timer.start(200)
        else:
            self._timer.stop()
        for enter in self._enters:
            enter.setEnabled(isinstance(ringed, QAbstractButton))
        is_ours = focused is not None and focused.window() is self._window
        if focused and is_ours and not ringed and focused.focusPolicy() == Qt.FocusPolicy.TabFocus:
            focused.clearFocus()

    def _surround(self) -> None:
        """Lie around the control that has the focus, wherever the layout has now put it."""
        if self.isVisible() and (control := self._window.focusWidget()):
            box = QRect(control.mapTo(self._window, QPoint()), control.size())
            self.setGeometry(box.adjusted(-2, -2, 2, 2))
            self.raise_()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(theme.color(theme.ACCENT), 2))
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(1, 1, -1, -1), 6, 6)

"""The participant's window, which shows a display through the guard against flashes."""

import time
from collections.abc import Callable
from dataclasses import replace

from PyQt5.QtCore import Qt, QTimer, pyqtSignal
from PyQt5.QtGui import (
    QCloseEvent,
    QGuiApplication,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QScreen,
)
from PyQt5.QtWidgets import QWidget

from rtphi_gui.training.displays.base import Display, Scene
from rtphi_gui.training.flash_guard import FlashGuard
from rtphi_gui.training.see_through import dimmer_problem

_FRAME_MS, _WATCH_MS = 16, 100
_VEIL_FLAGS = (
    Qt.WindowType.FramelessWindowHint,
    Qt.WindowType.WindowStaysOnTopHint,
    Qt.WindowType.WindowTransparentForInput,
    Qt.WindowType.WindowDoesNotAcceptFocus,
    Qt.WindowType.X11BypassWindowManagerHint,  # or a film that fills the screen would lie above it
)


class ParticipantWindow(QWidget):
    """Shows a display. For a veil it covers a whole screen, and lets clicks and keys through."""

    veil_lost = pyqtSignal()
    """The veil has closed, because it would no longer be see-through."""
    space_pressed = pyqtSignal()
    escape_pressed = pyqtSignal()

    def __init__(self, display: Display, prompt_scene: Callable[[], Scene] | None = None) -> None:
        """Build the window. A given `prompt_scene` is asked for the scene before each picture."""
        super().__init__()
        self.display = display
        self._prompt_scene = prompt_scene
        self.setWindowTitle("Participant – rtphi")
        if display.is_veil:
            for flag in _VEIL_FLAGS:
                self.setWindowFlag(flag)
            self.setAttribute(Qt.WidgetAttribute.WA_TranslucentBackground)
        else:
            self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(400, 300)
        self.resize(640, 440)
        self._guard = FlashGuard(display)
        self._advanced_at_s = time.monotonic()
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.advance)
        self._watch = QTimer(self)
        self._watch.timeout.connect(self._keep_veil)

    @property
    def scene(self) -> Scene:
        return self.display.scene

    @property
    def level(self) -> float:
        """The feedback as it is drawn, from 0 to 1."""
        return self.display.level

    def present(self, screen: QScreen | None = None, *, takes_keys: bool = False) -> None:
        """Bring the window to the front, full screen on `screen` if one is given."""
        is_veil = self.display.is_veil
        if screen := screen or (self.screen() if is_veil else None):
            self.winId()  # makes the handle
            if handle := self.windowHandle():
                handle.setScreen(screen)
            self.setGeometry(screen.geometry())
            self._set_full(not is_veil)  # some desktops put nothing behind a full-screen window
        takes_keys = takes_keys and not is_veil
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating, not takes_keys)
        self.show()
        self.raise_()
        if takes_keys:
            self.activateWindow()
        self._timer.start(_FRAME_MS)
        if is_veil:
            self._watch.start(_WATCH_MS)

    def show_scene(self, scene: Scene) -> None:
        if _written(scene) != _written(self.scene):
            self._guard.outdate_bright()
        self.display.scene = scene

    def advance(self) -> None:
        """Move the display on to the present moment, and ask for what has changed to be painted."""
        if self._prompt_scene:
            self.show_scene(self._prompt_scene())
        now_s = time.monotonic()
        self.display.size = self.size()
        for area in self.display.advance(now_s - self._advanced_at_s):
            self.update(area.toAlignedRect())
        self._advanced_at_s = now_s
        if self._guard.is_due(now_s):
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        dirty = event.rect() if event else self.rect()
        self.display.size = self.size()
        with QPainter(self) as painter:
            ratio = self.devicePixelRatioF()
            self._guard.paint(painter, self.size(), dirty, time.monotonic(), ratio)

    def _keep_veil(self) -> None:
        if not self.isVisible():
            return
        if dimmer_problem():
            self.close()
            self.veil_lost.emit()
        elif QGuiApplication.platformName() == "xcb":
            self.raise_()  # no window manager keeps it on top

    def _set_full(self, full: bool) -> None:
        state = Qt.WindowState.WindowFullScreen if full else Qt.WindowState.WindowNoState
        self.setWindowState(state)
        self.setCursor(Qt.CursorShape.BlankCursor if full else Qt.CursorShape.ArrowCursor)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if not event or event.isAutoRepeat():
            return
        if event.key() == Qt.Key.Key_F11:
            self._set_full(not self.isFullScreen())
        elif event.key() == Qt.Key.Key_Space:
            self.space_pressed.emit()
        elif event.key() == Qt.Key.Key_Escape:
            self.escape_pressed.emit()

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        self._set_full(not self.isFullScreen())

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self._timer.stop()
        self._watch.stop()


def _written(scene: Scene) -> tuple[Scene, bool]:
    """Reduce a scene to what is redrawn slowly: its words, its score and whether feedback is on."""
    return replace(scene, feedback=None, reward=False, frozen=False), scene.feedback is None

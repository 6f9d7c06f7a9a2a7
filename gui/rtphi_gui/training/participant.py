"""The participant's window: a few words, a countdown, and a circle between a bar and a score."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from PyQt5.QtCore import QLineF, QPointF, QRect, QRectF, Qt, QTimer
from PyQt5.QtGui import (
    QCloseEvent,
    QColor,
    QFontMetrics,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QScreen,
)
from PyQt5.QtWidgets import QWidget

from rtphi_gui import theme
from rtphi_gui.text import CENTRE
from rtphi_gui.training.flash_guard import FlashGuard

_FRAME_MS = 16
_EASES_S, _PROMPT_EASES_S = (0.2, 0.12), (0.015, 0.015)
"""The time constants with which the circle's size and its colour follow the scene."""
_SMALLEST, _LARGEST = 0.05, 0.27
"""The circle's radius, as a share of the window's shorter side."""
_RESTING, _PLAIN, _LIT = "#39424f", "#2f6f8f", "#f3d37a"
_DISC_SHADES = (0.43, 0.37, 0.2)
"""What the lit disc keeps of the bar's red, green and blue, so that it is a dark amber."""
_WRAPPED = CENTRE | int(Qt.TextFlag.TextWordWrap)


@dataclass(frozen=True)
class Scene:
    """All that the participant is shown."""

    words: str = ""
    footer: str = ""
    feedback: float | None = None
    """The circle's size, from 0 to 1. With None there is no ring, only a point to look at."""
    reward: bool = False
    frozen: bool = False
    score: int = 0


class ParticipantWindow(QWidget):
    """The participant's feedback display. It eases towards each scene, to move smoothly."""

    def __init__(self, prompt_scene: Callable[[], Scene] | None = None) -> None:
        """Build the window. A given `prompt_scene` is asked for the scene before each picture."""
        super().__init__()
        self._prompt_scene = prompt_scene
        self._size_ease_s, self._color_ease_s = _PROMPT_EASES_S if prompt_scene else _EASES_S
        self.setWindowTitle("Participant – rtphi")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(400, 300)
        self.resize(640, 440)
        self.scene = Scene()
        self.level = 0.0
        """The circle's size as it is drawn, from 0 to 1."""
        self._rgb = _rgb(_RESTING)
        self._guard = FlashGuard(self)
        self._eased_at_s = time.monotonic()
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._ease)

    def present(self, screen: QScreen | None = None) -> None:
        """Bring the window to the front, full screen on `screen` if one is given."""
        if screen:
            self.winId()  # makes the handle
            if handle := self.windowHandle():
                handle.setScreen(screen)
            self.setGeometry(screen.geometry())
            self._set_full(True)
        self.show()
        self.raise_()
        self._timer.start(_FRAME_MS)

    def show_scene(self, scene: Scene) -> None:
        if _written(scene) != _written(self.scene):
            self._guard.outdate_bright()
        self.scene = scene

    def _ease(self) -> None:
        if self._prompt_scene:
            self.show_scene(self._prompt_scene())
        now_s = time.monotonic()
        scene = self.scene
        step_s = now_s - self._eased_at_s
        self._eased_at_s = now_s
        if self._guard.is_due(now_s):
            self.update()
        resting = scene.feedback is None or scene.frozen
        rgb = _rgb(_RESTING if resting else _LIT if scene.reward else _PLAIN)
        level_left = (scene.feedback or 0.0) - self.level
        rgb_left = [wanted - now for wanted, now in zip(rgb, self._rgb, strict=True)]
        if max(map(abs, (level_left, *rgb_left))) > 5e-4:
            before = self._radius(self.level)
            self.level -= level_left * math.expm1(-step_s / self._size_ease_s)
            share = -math.expm1(-step_s / self._color_ease_s)
            self._rgb = [now + left * share for now, left in zip(self._rgb, rgb_left, strict=True)]
            reach = max(before, self._radius(self.level)) + 3
            box = QRectF(0, 0, 2 * reach, 2 * reach)
            box.moveCenter(self._centre())
            self.update(box.toAlignedRect())
            self.update(self._bar().toAlignedRect())

    def _centre(self) -> QPointF:
        return QPointF(self.width() / 2, self.height() * 0.55)

    def _radius(self, level: float) -> float:
        return min(self.width(), self.height()) * (_SMALLEST + (_LARGEST - _SMALLEST) * level)

    def _beside(self, side: int) -> QRectF:
        """Return the area to the left (-1) or right (1) of the circle."""
        reach = self._radius(1.0)
        box = QRectF(0, 0, 0.75 * reach, 2 * reach)
        box.moveCenter(self._centre() + QPointF(side * 1.45 * reach, 0))
        return box

    def _bar(self) -> QRectF:
        room = self._beside(1)
        return room.adjusted(0.43 * room.width(), 0, -0.43 * room.width(), 0)

    def spot(self) -> QRectF:
        return self._bar()

    def draw_spot(self, painter: QPainter) -> None:
        if self.scene.feedback is not None:
            bar = self._bar()
            painter.fillRect(bar, QColor(theme.PANEL))
            filled = bar.adjusted(0, (1 - self.level) * bar.height(), 0, 0)
            painter.fillRect(filled, QColor.fromRgbF(*self._rgb))

    def draw_dim(self, painter: QPainter) -> None:
        plain_red = _rgb(_PLAIN)[0]
        lit_red = _rgb(_LIT)[0]
        lit = max((self._rgb[0] - plain_red) / (lit_red - plain_red), 0.0)
        shades = zip(self._rgb, _DISC_SHADES, strict=True)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor.fromRgbF(*(part * (1 - lit + lit * kept) for part, kept in shades)))
        radius = self._radius(self.level)
        painter.drawEllipse(self._centre(), radius, radius)

    def draw_bright(self, painter: QPainter) -> None:
        width, height = self.width(), self.height()
        if self.scene.feedback is not None:
            painter.setPen(QPen(QColor(theme.CHANCE), max(height / 400, 1.5)))
            painter.drawEllipse(self._centre(), self._radius(0.5), self._radius(0.5))
            bar = self._bar()  # its mark is the ring's threshold
            middle = bar.center().y()
            overhang = bar.width()
            painter.drawLine(QLineF(bar.left() - overhang, middle, bar.right() + overhang, middle))
            room = self._beside(-1).toAlignedRect()
            size_px = round(room.width() * 0.28)
            self._write(painter, room, f"Score\n{self.scene.score}", size_px, theme.MUTED)
        for text, top, tall, size, color in (
            (self.scene.words, 0.03, 0.23, 0.048, theme.TEXT),
            (self.scene.footer, 0.85, 0.12, 0.04, theme.MUTED),
        ):
            box = QRect(width // 12, int(height * top), width * 5 // 6, int(height * tall))
            self._write(painter, box, text, int(min(width, height) * size), color)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        dirty = event.rect() if event else self.rect()
        with QPainter(self) as painter:
            ratio = self.devicePixelRatioF()
            self._guard.paint(painter, self.size(), dirty, time.monotonic(), ratio)

    def _write(self, painter: QPainter, box: QRect, text: str, size_px: int, color: str) -> None:
        """Draw text at up to `size_px`, shrunk to fit the box, since an instruction may be long."""
        font = self.font()
        for pixels in range(size_px, 7, -1):
            font.setPixelSize(pixels)
            if QFontMetrics(font).boundingRect(box, _WRAPPED, text).height() <= box.height():
                break
        painter.setFont(font)
        painter.setPen(QColor(color))
        painter.drawText(box, _WRAPPED, text)

    def _set_full(self, full: bool) -> None:
        state = Qt.WindowState.WindowFullScreen if full else Qt.WindowState.WindowNoState
        self.setWindowState(state)
        self.setCursor(Qt.CursorShape.BlankCursor if full else Qt.CursorShape.ArrowCursor)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and event.key() in (Qt.Key.Key_F11, Qt.Key.Key_Escape):
            self._set_full(event.key() == Qt.Key.Key_F11 and not self.isFullScreen())

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        self._set_full(not self.isFullScreen())

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self._timer.stop()


def _written(scene: Scene) -> tuple[object, ...]:
    """Give all that the bright layer shows of a scene."""
    return scene.words, scene.footer, scene.score, scene.feedback is None


def _rgb(name: str) -> list[float]:
    color = QColor(name)
    return [color.redF(), color.greenF(), color.blueF()]

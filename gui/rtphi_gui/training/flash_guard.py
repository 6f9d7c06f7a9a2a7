"""Keeps whatever the participant is shown from flashing.

A flash is a rise and a fall of 0.1 or more in relative luminance (WCAG 2.3.1). Flashes can cause
seizures, and they evoke EEG of their own. No more than 2% of the participant's window may flash
more than twice in a second. So a picture is made of three layers, and each has its own limit:

- the dim layer may change at any moment, but its colours are capped below a luminance of 0.1;
- the bright layer may have any colour, but is drawn anew at most every 0.4 s;
- the spot may do both, but it stays in one place and covers less than 2% of the window.

A veil over other programs has the spot alone. Its darkness changes so slowly that even white
behind it cannot rise and fall by 0.1 more than twice in a second.
"""

import math
from abc import ABC, abstractmethod

from PyQt5.QtCore import QRect, QRectF, QSize
from PyQt5.QtGui import QColor, QPainter, QPixmap

from rtphi_gui import theme

BRIGHTEST_DIM = "#694e6e"
"""The most red, green and blue that the dim layer may have. Its luminance is 0.096."""
BRIGHT_EVERY_S = 0.4
"""This allows three changes within one second, which are one and a half flashes."""
SPOT_SHARE = 0.018
VEIL_FLOOR = 0.3
"""The share of each colour's value that the darkest veil lets through."""
_VEIL_LUMINANCE_PER_S = 0.33
"""More than two flashes would take 0.4 within a second. The rest allows for steps and rounding."""
_VEIL_STEPS_S = (0.03, 0.1)
"""The least time between two steps of the veil, and the most that one step makes up for."""
_GAMMA = 2.4
"""Luminance is about this power of a colour's value in sRGB."""


class Layers(ABC):
    """A picture for the participant, which `FlashGuard` draws within the limit."""

    is_veil = False
    """Whether it lies see-through over other programs, with no dim and no bright layer."""
    clearness = 1.0
    """How clear a veil wants to be, from 0 at its floor to 1."""

    def draw_dim(self, painter: QPainter) -> None:  # noqa: B027
        """Draw what is large and follows the feedback at once. Bright colours are darkened."""

    def draw_bright(self, painter: QPainter) -> None:  # noqa: B027
        """Draw what is bright and may lag, such as text."""

    @abstractmethod
    def spot(self) -> QRectF:
        """Give the place of the small part that is both bright and prompt."""

    @abstractmethod
    def draw_spot(self, painter: QPainter) -> None:
        """Draw that small part. Whatever lies outside its place is cut off."""


class FlashGuard:
    """Paints a picture's three layers, and holds each to its limit whatever the picture draws."""

    def __init__(self, layers: Layers) -> None:
        self._layers = layers
        self._bright = QPixmap()
        self._size = QSize()
        self._spot = QRect()
        self._drawn_at_s = -math.inf
        self._is_outdated = False
        self._veil_luminance = 1.0

    def outdate_bright(self) -> None:
        """Ask for the bright layer to be drawn anew as soon as that is safe."""
        self._is_outdated = True

    def is_due(self, now_s: float) -> bool:
        """Tell whether the slow parts are out of date, and it is late enough to redraw them."""
        since_s = now_s - self._drawn_at_s
        if self._layers.is_veil:
            has_moved = abs(self._wanted_luminance() - self._veil_luminance) > 0.002
            return (has_moved or self._is_outdated) and since_s >= _VEIL_STEPS_S[0]
        return self._is_outdated and since_s >= BRIGHT_EVERY_S

    def paint(
        self, painter: QPainter, size: QSize, dirty: QRect, now_s: float, pixel_ratio: float = 1.0
    ) -> None:
        """Paint the `dirty` part of a window of this size."""
        is_resized = size != self._size
        if is_resized:
            self._size = size
            self._spot = _small_enough(self._layers.spot(), size)
        if is_resized or (self.is_due(now_s) and dirty.size() == size):
            if self._layers.is_veil:
                self._move_veil(now_s - self._drawn_at_s)
            else:
                self._renew_bright(pixel_ratio)
            self._drawn_at_s = now_s
            self._is_outdated = False
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self._layers.is_veil:
            painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Source)
            darkness = 1 - self._veil_luminance ** (1 / _GAMMA)
            painter.fillRect(dirty, QColor.fromRgbF(0, 0, 0, darkness))
        else:
            self._paint_layers(painter, dirty)
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceOver)
        painter.setClipRect(self._spot)
        self._layers.draw_spot(painter)

    def _wanted_luminance(self) -> float:
        """Give the luminance that white would have behind the veil that the picture wants."""
        clearness = min(max(self._layers.clearness, 0.0), 1.0)
        return math.pow(VEIL_FLOOR + (1 - VEIL_FLOOR) * clearness, _GAMMA)

    def _move_veil(self, since_s: float) -> None:
        most = _VEIL_LUMINANCE_PER_S * min(since_s, _VEIL_STEPS_S[1])
        now = self._veil_luminance
        self._veil_luminance = min(max(self._wanted_luminance(), now - most), now + most)

    def _paint_layers(self, painter: QPainter, dirty: QRect) -> None:
        painter.fillRect(dirty, QColor(theme.BACKGROUND))
        painter.save()
        self._layers.draw_dim(painter)
        painter.restore()
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Darken)
        painter.fillRect(dirty, QColor(BRIGHTEST_DIM))
        # Blending would let the dim layer's changes count for more under something bright.
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Lighten)
        painter.drawPixmap(0, 0, self._bright)

    def _renew_bright(self, pixel_ratio: float) -> None:
        self._bright = QPixmap(self._size * pixel_ratio)
        self._bright.setDevicePixelRatio(pixel_ratio)
        self._bright.fill(QColor("black"))
        with QPainter(self._bright) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._layers.draw_bright(painter)


def _small_enough(wanted: QRectF, window: QSize) -> QRect:
    """Shrink a rectangle about its centre until it covers at most `SPOT_SHARE` of the window."""
    allowed = SPOT_SHARE * window.width() * window.height()
    scale = min(math.sqrt(allowed / max(wanted.width() * wanted.height(), 1)), 1.0)
    spot = QRect(0, 0, int(wanted.width() * scale), int(wanted.height() * scale))
    spot.moveCenter(wanted.center().toPoint())
    return spot

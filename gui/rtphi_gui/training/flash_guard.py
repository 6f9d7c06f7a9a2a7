"""Keeps whatever the participant is shown from flashing.

A flash is a rise and a fall of 0.1 or more in relative luminance (WCAG 2.3.1). Flashes can cause
seizures, and they evoke EEG of their own. No more than 2% of the participant's window may flash
more than twice in a second. So a picture is made of three layers, and each has its own limit:

- the dim layer may change at any moment, but its colours are capped below a luminance of 0.1;
- the bright layer may have any colour, but is drawn anew at most every 0.4 s;
- the spot may do both, but it stays in one place and covers less than 2% of the window.
"""

import math
from typing import Protocol

from PyQt5.QtCore import QRect, QRectF, QSize
from PyQt5.QtGui import QColor, QPainter, QPixmap

from rtphi_gui import theme

BRIGHTEST_DIM = "#694e6e"
"""The most red, green and blue that the dim layer may have. Its luminance is 0.096."""
BRIGHT_EVERY_S = 0.4
"""This allows three changes within one second, which are one and a half flashes."""
SPOT_SHARE = 0.018


class Layers(Protocol):
    """A picture for the participant, which `FlashGuard` draws within the limit."""

    def draw_dim(self, painter: QPainter) -> None:
        """Draw what is large and follows the feedback at once. Bright colours are darkened."""

    def draw_bright(self, painter: QPainter) -> None:
        """Draw what is bright and may lag, such as text."""

    def spot(self) -> QRectF:
        """Give the place of the small part that is both bright and prompt."""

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

    def outdate_bright(self) -> None:
        """Ask for the bright layer to be drawn anew as soon as that is safe."""
        self._is_outdated = True

    def is_due(self, now_s: float) -> bool:
        """Tell whether the bright layer is outdated and may change now, so that all is painted."""
        return self._is_outdated and now_s - self._drawn_at_s >= BRIGHT_EVERY_S

    def paint(
        self, painter: QPainter, size: QSize, dirty: QRect, now_s: float, pixel_ratio: float = 1.0
    ) -> None:
        """Paint the `dirty` part of a window of this size."""
        if size != self._size:
            self._size = size
            self._spot = _small_enough(self._layers.spot(), size)
            self._renew_bright(now_s, pixel_ratio)
        elif self.is_due(now_s) and dirty.size() == size:
            self._renew_bright(now_s, pixel_ratio)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(dirty, QColor(theme.BACKGROUND))
        painter.save()
        self._layers.draw_dim(painter)
        painter.restore()
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Darken)
        painter.fillRect(dirty, QColor(BRIGHTEST_DIM))
        # Blending would let the dim layer's changes count for more under something bright.
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Lighten)
        painter.drawPixmap(0, 0, self._bright)
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceOver)
        painter.setClipRect(self._spot)
        self._layers.draw_spot(painter)

    def _renew_bright(self, now_s: float, pixel_ratio: float) -> None:
        self._drawn_at_s = now_s
        self._is_outdated = False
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

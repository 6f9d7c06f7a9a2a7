"""A veil over the whole screen, so that any film or game can be the reward."""

import math

from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QPainter

from rtphi_gui import theme
from rtphi_gui.training.displays.base import Display, eased, mixed, write
from rtphi_gui.training.flash_guard import SPOT_SHARE

_FOLLOW_S = 0.4
"""The veil follows a short mean. Its speed is limited, so it could not follow each burst."""
_FROZEN_CLEARNESS = 0.35
"""An artefact neither darkens the screen as a punishment, nor pays by keeping it clear."""
_CAPTION_ASPECT = 10


class Dimmer(Display):
    """A veil that clears with the feedback, and a small caption with a bar that follows at once."""

    title = "Dimmer: over any film or game"
    is_veil = True

    def advance(self, step_s: float) -> list[QRectF]:
        scene = self.scene
        if scene.feedback is None or scene.reward:
            wanted = 1.0
        elif scene.frozen:
            wanted = _FROZEN_CLEARNESS
        else:
            wanted = 1.4 * min(scene.feedback, 0.5)
        self.clearness = eased(self.clearness, wanted, step_s / _FOLLOW_S)
        return super().advance(step_s)

    def spot(self) -> QRectF:
        tall = math.sqrt(SPOT_SHARE * self.size.width() * self.size.height() / _CAPTION_ASPECT)
        wide = tall * _CAPTION_ASPECT
        return QRectF((self.size.width() - wide) / 2, tall / 4, wide, tall).adjusted(1, 1, -1, -1)

    def draw_spot(self, painter: QPainter) -> None:
        scene = self.scene
        box = self.spot()
        tall = box.height()
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme.color(theme.BACKGROUND, 0.85))
        painter.drawRoundedRect(box, tall / 5, tall / 5)
        box.adjust(tall / 5, 0, -tall / 5, 0)
        filled = scene.score / scene.out_of if scene.out_of else self.level
        color = mixed(mixed(theme.GRID, theme.CLEAN, self.awake), theme.WARNING, self.lit)
        bar = QRectF(box.left(), box.bottom() - tall / 16, filled * box.width(), tall / 16)
        painter.fillRect(bar, QColor(theme.WARNING) if scene.out_of else color)
        words = box.adjusted(0, 0, 0, -0.45 * tall)
        text = scene.trouble or scene.words.replace("\n", " ")
        write(painter, words, text, 0.36 * tall, theme.WARNING if scene.trouble else theme.TEXT)
        footer = box.adjusted(0, 0.5 * tall, 0, -tall / 12)
        write(painter, footer, scene.footer.replace("\n", " · "), 0.29 * tall, theme.MUTED)

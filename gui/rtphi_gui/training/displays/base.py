"""What every display is given, and what they all have in common."""

import math
from dataclasses import dataclass

from PyQt5.QtCore import QRectF, QSize, Qt
from PyQt5.QtGui import QColor, QFontMetricsF, QPainter

from rtphi_gui import theme
from rtphi_gui.text import CENTRE
from rtphi_gui.training.flash_guard import Layers

_EASES_S, _PROMPT_EASES_S = (0.2, 0.12), (0.012, 0.015)
"""The time constants with which the level and the light follow the scene."""
_PAUSE_EASE_S = 0.15
_WRAPPED = CENTRE | int(Qt.TextFlag.TextWordWrap)


@dataclass(frozen=True)
class Scene:
    """All that a display knows. It holds no measure, so no display can tell sham from real."""

    words: str = ""
    footer: str = ""
    feedback: float | None = None
    """From 0 to 1, with the threshold at 0.5. It is None outside feedback."""
    reward: bool = False
    frozen: bool = False
    score: int = 0
    """The rewarded seconds so far."""
    out_of: int = 0
    """The seconds of feedback in all, once the training is over; until then 0."""
    last_score: int | None = None
    """The score of this person's last training, once this one is over."""
    trouble: str = ""
    """What an operator who shares the screen should mend."""
    keys: str = ""
    """What that operator's keys do."""


class Display(Layers):
    """A picture of the feedback. It has no window: `FlashGuard` paints its layers."""

    title: str
    """What it is called in a list of displays."""

    def __init__(self, prompt: bool = False) -> None:
        """Begin at rest. `prompt` eases faster, for feedback that changes at every tick."""
        self._level_ease_s, self._light_ease_s = _PROMPT_EASES_S if prompt else _EASES_S
        self.size = QSize()
        self.scene = Scene()
        self.level = 0.0
        """The feedback as it is drawn, from 0 to 1."""
        self.lit = 0.0
        """How far the reward's light is on, from 0 to 1."""
        self.awake = 0.0
        """Eases to 1 while feedback is given, and to 0 during an artefact or any other block."""

    def advance(self, step_s: float) -> list[QRectF]:
        """Ease towards the scene for so many seconds. Return the areas to paint again."""
        scene = self.scene
        is_awake = scene.feedback is not None and not scene.frozen
        before = self.level, self.lit, self.awake
        self.level = eased(self.level, scene.feedback or 0.0, step_s / self._level_ease_s)
        self.lit = eased(self.lit, is_awake and scene.reward, step_s / self._light_ease_s)
        self.awake = eased(self.awake, is_awake, step_s / _PAUSE_EASE_S)
        return [] if before == (self.level, self.lit, self.awake) else [self.spot()]

    @property
    def unit(self) -> int:
        """The window's shorter side, in pixels."""
        return min(self.size.width(), self.size.height())

    def write_words(self, painter: QPainter, tall: float, footer_top: float) -> None:
        """Write the operator's line, the instruction and the footer. Both numbers are of height."""
        scene = self.scene
        width, height = self.size.width(), self.size.height()
        line = "     ".join(filter(None, (scene.trouble, scene.keys)))
        color = theme.WARNING if scene.trouble else theme.CHANCE
        write(painter, QRectF(0, 0, width, 0.045 * height), line, 0.022 * self.unit, color)
        box = QRectF(width / 12, 0.04 * height, width * 5 / 6, tall * height)
        write(painter, box, scene.words, max(0.042 * self.unit, 14), theme.TEXT)
        box = QRectF(box.left(), footer_top * height, box.width(), (0.99 - footer_top) * height)
        write(painter, box, scene.footer, max(0.032 * self.unit, 12), theme.MUTED)


def eased(now: float, wanted: float, time_constants: float) -> float:
    """Move a value towards another exponentially, and arrive once the rest cannot be seen."""
    left = (wanted - now) * math.exp(-time_constants)
    return wanted - left if abs(left) > 5e-4 else float(wanted)


def mixed(first: QColor | str, second: QColor | str, share: float) -> QColor:
    """Give the colour that lies `share` of the way from the first to the second."""
    pairs = zip(QColor(first).getRgbF(), QColor(second).getRgbF(), strict=True)
    return QColor.fromRgbF(*((a or 0.0) * (1 - share) + (b or 0.0) * share for a, b in pairs))


def write(painter: QPainter, box: QRectF, text: str, size_px: float, color: str) -> None:
    """Draw text at up to `size_px`, shrunk to fit the box, since an instruction may be long."""
    font = painter.font()
    for pixels in range(max(round(size_px), 8), 7, -1):
        font.setPixelSize(pixels)
        if QFontMetricsF(font).boundingRect(box, _WRAPPED, text).height() <= box.height():
            break
    painter.setFont(font)
    painter.setPen(QColor(color))
    painter.drawText(box, _WRAPPED, text)

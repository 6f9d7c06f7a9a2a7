"""A sunflower at dusk, which gains a seed for each rewarded second."""

import math
import random

from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import (
    QColor,
    QLinearGradient,
    QPainter,
    QPainterPath,
    QPen,
    QPixmap,
    QRadialGradient,
)

from rtphi.common.words import count
from rtphi_gui import theme
from rtphi_gui.training.displays.base import Display, mixed, write
from rtphi_gui.training.displays.sunflower import GOLDEN_ANGLE, HEART, draw_sunflower, head_radius

_SKY = {0.0: "#080c1c", 0.35: "#141a3a", 0.6: "#33284f", 0.74: "#6b3c52", 0.84: "#b8694a"}
_HILLS = ((0.78, "#2b2444"), (0.83, "#171d30"), (0.885, "#0b1518"))
"""The top of each range, as a share of the height, from the farthest to the nearest."""
_HEART_AT, _GROUND_AT = 0.47, 0.9
_SEEDS_A_SEEDLING, _MOST_SEEDLINGS = 30, 60
_RESTING, _PLAIN, _LIT = "#66728a", "#7fc08a", "#ffe9a0"


class Garden(Display):
    """The bud in the flower's heart follows the feedback at once. All else grows with the score."""

    title = "Garden: a sunflower grows"
    _drawn_for: tuple[object, ...] = ()
    _land_for: tuple[object, ...] = ()

    def spot(self) -> QRectF:
        side = 2.2 * HEART * self.unit
        box = QRectF(0, 0, side, side)
        box.moveCenter(QPointF(self.size.width() / 2, _HEART_AT * self.size.height()))
        return box

    def draw_spot(self, painter: QPainter) -> None:
        if self.scene.out_of:
            return
        painter.translate(self.spot().center())
        painter.scale(HEART * self.unit, HEART * self.unit)
        if self.scene.feedback is not None:  # the threshold
            painter.setPen(QPen(theme.color(_LIT, 0.4), 0.025))
            painter.drawEllipse(QPointF(), _bud_radius(0.5), _bud_radius(0.5))
        _draw_bud(painter, self.level, mixed(_RESTING, _PLAIN, self.awake), self.lit)

    def draw_bright(self, painter: QPainter) -> None:
        scene = self.scene
        ratio = device.devicePixelRatioF() if (device := painter.device()) else 1.0
        # The countdown changes more often than the flower, and the flower than the land.
        if (wanted := (self.size, ratio)) != self._land_for:
            self._land_for = wanted
            self._land = QPixmap(self.size * ratio)
            self._land.setDevicePixelRatio(ratio)
            with QPainter(self._land) as land:
                self._draw_land(land)
        if (grown := (*wanted, scene.score, scene.out_of, scene.last_score)) != self._drawn_for:
            self._drawn_for = grown
            self._picture = self._land.copy()
            with QPainter(self._picture) as picture:
                self._draw_flowers(picture)
        painter.drawPixmap(0, 0, self._picture)
        self.write_words(painter, 0.13, 0.945 if scene.out_of else 0.905)

    def _draw_land(self, painter: QPainter) -> None:
        width, height = self.size.width(), self.size.height()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        sky = QLinearGradient(0, 0, 0, height)
        for share, color in _SKY.items():
            sky.setColorAt(share, QColor(color))
        painter.fillRect(0, 0, width, height, sky)
        stars = random.Random(1)
        for _ in range(110):
            down = stars.uniform(0.14, 0.62)
            radius = max(stars.uniform(0.0006, 0.0018) * self.unit, 0.5)
            painter.setBrush(theme.color("#dfe6ff", stars.uniform(0.2, 1.0) * (0.75 - down)))
            painter.drawEllipse(QPointF(stars.random() * width, down * height), radius, radius)
        for number, (top, color) in enumerate(_HILLS):
            hill = QPainterPath(QPointF(0, height))
            for step in range(101):
                wave = math.sin(0.07 * step + 2.4 * number) + 0.4 * math.sin(0.17 * step + number)
                hill.lineTo(step * width / 100, (top + 0.02 * wave / (1 + number)) * height)
            hill.lineTo(width, height)
            painter.fillPath(hill, QColor(color))

    def _draw_flowers(self, painter: QPainter) -> None:
        scene = self.scene
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if scene.last_score is None:
            self._draw_seedlings(painter)
            self._draw_plant(painter, scene.score, 0.5, 1.0, "Today" if scene.out_of else "")
        else:
            room = min(0.65 * self.size.width() / self.unit, 1.0)
            most = max(scene.score, scene.last_score, 1)
            pair = (scene.last_score, 0.26, "Last time"), (scene.score, 0.74, "Today")
            for seeds, across, label in pair:
                # The heads' areas are as the scores, so that the eye can compare them.
                scale = math.sqrt(seeds / most) * head_radius(most) / head_radius(seeds)
                self._draw_plant(painter, seeds, across, room * max(scale, 0.5), label)

    def _draw_seedlings(self, painter: QPainter) -> None:
        """Draw the small flowers of the meadow, which still fills when the large one is grown."""
        for number in range(min(self.scene.score // _SEEDS_A_SEEDLING, _MOST_SEEDLINGS)):
            across = (0.2 + number * GOLDEN_ANGLE / math.tau) % 1
            scale = (0.13 + 0.05 * math.sin(5 * number)) * self.unit
            stem = 0.42 + 0.12 * math.sin(3 * number)
            painter.save()
            painter.translate(across * self.size.width(), _GROUND_AT * self.size.height())
            painter.scale(scale, scale)
            painter.translate(0, -stem)
            _draw_seedling(painter, stem)
            painter.restore()

    def _draw_plant(
        self, painter: QPainter, seeds: int, across: float, scale: float, label: str
    ) -> None:
        """Draw a sunflower at this share of the width. One with a `label` is finished."""
        unit = scale * self.unit
        height = self.size.height()
        heart = QPointF(across * self.size.width(), _HEART_AT * height)
        painter.save()
        painter.translate(heart)
        painter.scale(unit, unit)
        halo = QRadialGradient(QPointF(), 0.5)
        halo.setColorAt(0.0, theme.color("#ffb347", 0.05 + 0.3 * seeds / (seeds + 200)))
        halo.setColorAt(1.0, theme.color("#ffb347", 0.0))
        painter.fillRect(QRectF(-0.5, -0.5, 1, 1), halo)
        draw_sunflower(painter, seeds, (_GROUND_AT - _HEART_AT) * height / unit)
        if label:
            painter.scale(HEART, HEART)
            _draw_bud(painter, 0.5, QColor(_PLAIN), 1.0)
        painter.restore()
        if label:
            box = QRectF(0, 0, 0.45 * self.size.width(), 0.06 * height)
            box.moveCenter(QPointF(heart.x(), (_GROUND_AT + 0.022) * height))
            text = f"{label}: {count(seeds, 'seed')}"
            write(painter, box, text, max(0.03 * self.unit, 12), theme.TEXT)


def _bud_radius(level: float) -> float:
    return 0.2 + 0.7 * level


def _draw_bud(painter: QPainter, level: float, plain: QColor, lit: float) -> None:
    """Draw the next seed at the origin, in a heart whose radius is 1."""
    radius = _bud_radius(level)
    glow = QRadialGradient(QPointF(), 1.1)
    glow.setColorAt(0.4, theme.color("#ffc94d", 0.8 * lit))
    glow.setColorAt(1.0, theme.color("#ffc94d", 0.0))
    painter.fillRect(QRectF(-1.1, -1.1, 2.2, 2.2), glow)
    color = mixed(plain, _LIT, lit)
    pearl = QRadialGradient(QPointF(-0.25, -0.3) * radius, 1.4 * radius)
    pearl.setColorAt(0.0, mixed(color, "white", 0.55))
    pearl.setColorAt(0.5, color)
    pearl.setColorAt(1.0, mixed(color.darker(190), "#f0a020", lit))
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(pearl)
    painter.drawEllipse(QPointF(), radius, radius)


def _draw_seedling(painter: QPainter, stem: float) -> None:
    painter.setPen(QPen(QColor("#24503a"), 0.018))
    painter.drawLine(QPointF(), QPointF(0.02, stem))
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor("#d9a032"))
    for _ in range(13):
        painter.rotate(360 / 13)
        painter.drawEllipse(QPointF(0.09, 0), 0.055, 0.019)
    painter.setBrush(QColor("#45250f"))
    painter.drawEllipse(QPointF(), 0.055, 0.055)

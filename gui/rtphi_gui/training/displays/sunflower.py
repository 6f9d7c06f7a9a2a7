"""Draws a sunflower with a given number of seeds, in lengths of the window's shorter side.

As in the plant, each seed arises at the centre, a golden angle on from the one before, and pushes
the older ones outwards. Each takes the same area, and the spirals come about by themselves.
"""

import math

from PyQt5.QtCore import QPointF, Qt
from PyQt5.QtGui import QColor, QLinearGradient, QPainter, QPainterPath, QPen, QRadialGradient

from rtphi_gui.training.displays.base import mixed

GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
HEART = 0.058
"""The radius of the bare centre, where the next seed swells."""
_WIDEST_HEAD, _HALF_GROWN_SEEDS = 0.24, 330
_MOST_SEEDS, _MOST_PETALS = 2584, 89
"""Beyond these, single ones could no longer be told apart."""
_SEED_COLORS = ("#fff0b0", "#f7c548", "#d98a2b", "#a5521f", "#c9772a", "#f0b23c")
"""From the youngest seed to the oldest."""
_SEED_SHADES = [
    mixed(_SEED_COLORS[step // 12], _SEED_COLORS[step // 12 + 1], step % 12 / 12)
    for step in range(12 * (len(_SEED_COLORS) - 1))
]


def head_radius(seeds: int) -> float:
    """Give the radius of the seeds' disc. It grows with every seed, but ever more slowly."""
    grown = seeds / (seeds + _HALF_GROWN_SEEDS)
    return math.sqrt(HEART**2 + (_WIDEST_HEAD**2 - HEART**2) * grown)


def draw_sunflower(painter: QPainter, seeds: int, stem: float) -> None:
    """Draw the plant with its heart at the origin, on a stem of this length."""
    head = head_radius(seeds)
    _draw_stem(painter, QPointF(0.02, stem), head)
    for number in range(13):
        _draw_blade(painter, number * GOLDEN_ANGLE, 0.8 * head, 0.058, 0.3, "#1d4a30", "#5c9c55")
    petals = min(seeds, 21 + seeds // 7, _MOST_PETALS)
    for number in reversed(range(petals)):  # the later ones lie behind, in shadow
        depth = number / max(petals, 34)
        length = (0.05 + 0.3 * head) * (1 + 0.16 * depth + 0.05 * math.sin(7 * number))
        base, tip = mixed("#e8890f", "#7a3a0c", depth), mixed("#ffe066", "#e9a21f", depth)
        _draw_blade(painter, number * GOLDEN_ANGLE, 0.9 * head, length, 0.26, base, tip)
    disc = QRadialGradient(QPointF(), head)
    disc.setColorAt(0.0, QColor("#0e0c0a"))
    disc.setColorAt(1.0, QColor("#2e180c"))
    painter.setBrush(disc)
    rim = head + 0.012  # past the outermost seeds
    painter.drawEllipse(QPointF(), rim, rim)
    _draw_seeds(painter, seeds, head)


def _draw_seeds(painter: QPainter, seeds: int, head: float) -> None:
    drawn = min(seeds, _MOST_SEEDS)
    room = (head**2 - HEART**2) / max(drawn, 1)
    for age in range(drawn):
        ripeness = (age + 0.5) / drawn
        reach = math.sqrt(HEART**2 + room * (age + 0.5))
        angle = (seeds - 1 - age) * GOLDEN_ANGLE
        radius = math.sqrt(room) * (0.6 + 0.18 * math.sqrt(ripeness))
        painter.setBrush(_SEED_SHADES[int(ripeness * len(_SEED_SHADES))])
        painter.drawEllipse(QPointF(math.cos(angle), math.sin(angle)) * reach, radius, radius)


def _draw_stem(painter: QPainter, root: QPointF, head: float) -> None:
    stem = QPainterPath()
    stem.quadTo(QPointF(-1.5 * root.x(), 0.55 * root.y()), root)
    painter.strokePath(stem, QPen(QColor("#2c6039"), 0.006 + 0.06 * head))
    painter.setPen(Qt.PenStyle.NoPen)
    for along, angle in ((0.72, -0.3), (0.8, math.pi + 0.35)):
        painter.save()
        painter.translate(stem.pointAtPercent(along))
        _draw_blade(painter, angle, 0.0, 0.06 + 0.55 * head, 0.42, "#1d4a30", "#4f9150")
        painter.restore()


def _draw_blade(
    painter: QPainter,
    angle: float,
    start: float,
    length: float,
    breadth: float,
    base: QColor | str,
    tip: QColor | str,
) -> None:
    """Draw a petal or a leaf, pointing away from the origin. `breadth` is a share of `length`."""
    blade = QPainterPath()
    blade.cubicTo(0.1, -breadth, 0.62, -0.9 * breadth, 1, 0)
    blade.cubicTo(0.62, 0.9 * breadth, 0.1, breadth, 0, 0)
    shading = QLinearGradient(0, 0, 0.85, 0)
    shading.setColorAt(0.0, QColor(base))
    shading.setColorAt(1.0, QColor(tip))
    painter.save()
    painter.rotate(math.degrees(angle))
    painter.translate(start, 0)
    painter.scale(length, length)
    painter.fillPath(blade, shading)
    painter.setPen(QPen(mixed(base, tip, 0.15), 0.008))
    painter.drawLine(QPointF(), QPointF(0.75, 0))
    painter.restore()

"""The plainest display: a circle that grows with the feedback, between a score and a bar."""

from PyQt5.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPen

from rtphi_gui import theme
from rtphi_gui.training.displays.base import Display, mixed, write

_SMALLEST, _LARGEST = 0.05, 0.27
"""The circle's radius, as a share of the window's shorter side."""
_RESTING, _PLAIN, _LIT = "#39424f", "#2f6f8f", "#f3d37a"
_DIM_PLAIN, _DIM_LIT = "#2f4e6e", "#684e18"


class Circle(Display):
    """A circle that lights up past a ring. It ends as a dial of the time that was rewarded."""

    title = "Circle: the plainest"

    def advance(self, step_s: float) -> list[QRectF]:
        before = self.level
        areas = super().advance(step_s)
        return areas and [*areas, self._disc(max(before, self.level)).adjusted(-3, -3, 3, 3)]

    def spot(self) -> QRectF:
        room = self._beside(1)
        return room.adjusted(0.43 * room.width(), 0, -0.43 * room.width(), 0)

    def draw_spot(self, painter: QPainter) -> None:
        if self.scene.feedback is not None:
            bar = self.spot()
            painter.fillRect(bar, QColor(theme.PANEL))
            filled = bar.adjusted(0, (1 - self.level) * bar.height(), 0, 0)
            painter.fillRect(filled, self._color(_PLAIN, _LIT))

    def draw_dim(self, painter: QPainter) -> None:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(self._color(_DIM_PLAIN, _DIM_LIT))
        painter.drawEllipse(self._disc(0.7 if self.scene.out_of else self.level))

    def draw_bright(self, painter: QPainter) -> None:
        scene = self.scene
        if scene.out_of:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(_LIT))
            painter.drawPie(self._disc(0.7), 90 * 16, -round(360 * 16 * scene.score / scene.out_of))
        elif scene.feedback is not None:
            painter.setPen(QPen(QColor(theme.CHANCE), max(self.size.height() / 400, 1.5)))
            painter.drawEllipse(self._disc(0.5))
            bar = self.spot()  # its mark is the ring's threshold
            middle = bar.center().y()
            overhang = bar.width()
            painter.drawLine(QLineF(bar.left() - overhang, middle, bar.right() + overhang, middle))
            room = self._beside(-1)
            write(painter, room, f"Score\n{scene.score}", room.width() * 0.28, theme.MUTED)
        self.write_words(painter, 0.24, 0.85)

    def _color(self, plain: str, lit: str) -> QColor:
        return mixed(mixed(_RESTING, plain, self.awake), lit, self.lit)

    def _disc(self, level: float) -> QRectF:
        diameter = 2 * self.unit * (_SMALLEST + (_LARGEST - _SMALLEST) * level)
        box = QRectF(0, 0, diameter, diameter)
        box.moveCenter(QPointF(self.size.width() / 2, self.size.height() * 0.55))
        return box

    def _beside(self, side: int) -> QRectF:
        """Return the area to the left (-1) or right (1) of the circle."""
        disc = self._disc(1.0)
        box = QRectF(0, 0, 0.375 * disc.width(), disc.height())
        box.moveCenter(disc.center() + QPointF(side * 0.725 * disc.width(), 0))
        return box

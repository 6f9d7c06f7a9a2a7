"""A figure that can be read from a metre away."""

from dataclasses import dataclass

from PyQt5.QtCore import QRect, QRectF, Qt
from PyQt5.QtGui import QFontMetrics, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from rtphi_gui import theme
from rtphi_gui.panels.base import draw_card
from rtphi_gui.text import LEFT, StyledText, draw_spans, text_of, tip, width_of

StyledLine = tuple[StyledText, ...]

_NO_FIGURE = StyledText("–", theme.CHANCE)


@dataclass(frozen=True)
class TileContent:
    """What a tile shows."""

    title: StyledLine
    figure: StyledText = _NO_FIGURE
    beside: StyledLine = ()
    lines: tuple[StyledLine, ...] = ()
    why: str = ""
    """In place of the figure and the lines: why there is none."""
    more: str = ""
    """For the tooltip."""


class Tile(QWidget):
    """A large figure with two lines under it."""

    def __init__(self, explanation: str) -> None:
        super().__init__()
        self.face = TileContent(())
        self._explanation = explanation

    def show_face(self, face: TileContent) -> None:
        if face != self.face:
            self.face = face
            self.setToolTip(tip(f"{face.why}\n\n{self._explanation} {face.more}".strip()))
            self.update()

    def text(self) -> str:
        face = self.face
        rows = (face.title, (face.figure,), face.beside, *face.lines, (StyledText(face.why),))
        return "\n".join(text_of(row) for row in rows)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        face, small = self.face, theme.font(self.font())
        line = QFontMetrics(small).height() + 1
        inner = self.rect().adjusted(11, 5, -8, -5)
        row = QRect(inner.left(), inner.top() + line, inner.width(), inner.height() - 3 * line)
        large = theme.font(small, bold=True)
        large.setPixelSize(max(round(row.height() * 0.86), 1))
        room_px = inner.width() - width_of(face.beside, small) - line
        while width_of((face.figure,), large) > room_px and large.pixelSize() > line:
            large.setPixelSize(large.pixelSize() - 2)
        with QPainter(self) as painter:
            draw_card(painter, self)
            self._draw(painter, QRect(inner.left(), inner.top(), inner.width(), line), face.title)
            if face.why:
                painter.setFont(theme.font(small, 0.9))
                painter.setPen(theme.color(theme.MUTED))
                room = QRectF(inner.adjusted(0, line, 0, 0))
                painter.drawText(room, int(Qt.TextFlag.TextWordWrap) | LEFT, face.why)
                return
            draw_spans(painter, row, (face.figure,), large)
            after = width_of((face.figure,), large) + line * 2 // 3
            self._draw(painter, row.adjusted(after, row.height() // 4, 0, 0), face.beside, 1.1)
            below = QRect(inner.left(), row.bottom() + 1, inner.width(), line)
            for index, spans in enumerate(face.lines):
                self._draw(painter, below.translated(0, index * line), spans)

    def _draw(self, painter: QPainter, box: QRect, spans: StyledLine, scale: float = 1.0) -> None:
        """Shrink a line a little rather than cut off its end, where a chance level stands."""
        face = theme.font(self.font(), scale)
        while width_of(spans, face) > box.width() and face.pixelSize() > 10:
            face.setPixelSize(face.pixelSize() - 1)
        draw_spans(painter, box, spans, face)

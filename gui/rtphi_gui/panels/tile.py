"""A tile, which shows one figure large enough to be read from a metre away."""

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
    """The reason why there is no figure, shown in place of the figure and the lines."""
    more: str = ""
    """Further text for the end of the tooltip."""


class Tile(QWidget):
    """A large figure with two lines under it."""

    def __init__(self, explanation: str) -> None:
        super().__init__()
        self.content = TileContent(())
        self._explanation = explanation

    def show_content(self, content: TileContent) -> None:
        if content != self.content:
            self.content = content
            self.setToolTip(tip(f"{content.why}\n\n{self._explanation} {content.more}".strip()))
            self.update()

    def text(self) -> str:
        content = self.content
        rows = (
            content.title,
            (content.figure,),
            content.beside,
            *content.lines,
            (StyledText(content.why),),
        )
        return "\n".join(text_of(row) for row in rows)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        content = self.content
        small = theme.font(self.font())
        line = QFontMetrics(small).height() + 1
        inner = self.rect().adjusted(11, 5, -8, -5)
        row = QRect(inner.left(), inner.top() + line, inner.width(), inner.height() - 3 * line)
        large = theme.font(small, bold=True)
        large.setPixelSize(max(round(row.height() * 0.86), 1))
        room_px = inner.width() - width_of(content.beside, small) - line
        while width_of((content.figure,), large) > room_px and large.pixelSize() > line:
            large.setPixelSize(large.pixelSize() - 2)
        with QPainter(self) as painter:
            draw_card(painter, self)
            self._draw(
                painter, QRect(inner.left(), inner.top(), inner.width(), line), content.title
            )
            if content.why:
                painter.setFont(theme.font(small, 0.9))
                painter.setPen(theme.color(theme.MUTED))
                room = QRectF(inner.adjusted(0, line, 0, 0))
                painter.drawText(room, int(Qt.TextFlag.TextWordWrap) | LEFT, content.why)
                return
            draw_spans(painter, row, (content.figure,), large)
            after = width_of((content.figure,), large) + line * 2 // 3
            self._draw(painter, row.adjusted(after, row.height() // 4, 0, 0), content.beside, 1.1)
            below = QRect(inner.left(), row.bottom() + 1, inner.width(), line)
            for index, spans in enumerate(content.lines):
                self._draw(painter, below.translated(0, index * line), spans)

    def _draw(self, painter: QPainter, box: QRect, spans: StyledLine, scale: float = 1.0) -> None:
        """Draw a line of text, shrunk if need be to keep the chance level at its end in view."""
        font = theme.font(self.font(), scale)
        while width_of(spans, font) > box.width() and font.pixelSize() > 10:
            font.setPixelSize(font.pixelSize() - 1)
        draw_spans(painter, box, spans, font)

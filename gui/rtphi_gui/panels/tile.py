"""A tile, which shows one figure large enough to be read from a metre away."""

from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QRect, QRectF, Qt
from PyQt5.QtGui import QFontMetrics, QPainter, QPaintEvent, QPen
from PyQt5.QtWidgets import QAbstractButton, QSizePolicy

from rtphi.common.arrays import Floats, runs
from rtphi_gui import theme
from rtphi_gui.panels.base import draw_card
from rtphi_gui.panels.plot import draw_bold_line
from rtphi_gui.text import LEFT, StyledText, draw_spans, text_of, tip, width_of

StyledLine = tuple[StyledText, ...]

_NO_FIGURE = StyledText("–", theme.CHANCE)
_SPARKLINE_SHARE = 0.27


@dataclass(frozen=True, eq=False)
class Sparkline:
    """A figure's recent course over the band that noise stays within."""

    places: Floats
    """Each point's place along the line, from 0 at the left to 1 at the right."""
    rows: Floats
    """Each point's value and the two ends of its band, as (points, 3). NaN leaves a gap."""
    color: str
    stands_out: bool
    """False dims the line, while the figure is no finding."""

    def draw(self, painter: QPainter, box: QRect) -> None:
        known = self.rows[np.isfinite(self.rows)]
        if not known.size:
            return
        xs = box.left() + self.places * box.width()
        heights = (self.rows - known.min()) / (np.ptp(known) or 1.0)
        values, lows, highs = (box.bottom() - heights * box.height()).T
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme.color(theme.CHANCE, 0.24))
        for run in runs(np.isfinite(lows)):
            outline = np.r_[xs[run], xs[run][::-1]], np.r_[lows[run] + 1, highs[run][::-1] - 1]
            painter.drawPolygon(pg.functions.arrayToQPolygonF(*outline))
        painter.setOpacity(1.0 if self.stands_out else 0.45)
        draw_bold_line(painter, pg.arrayToQPath(xs, values, "finite"), self.color, 2)
        painter.setOpacity(1.0)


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
    corner: StyledLine = ()
    """A short note at the right of the title, such as the channel."""
    sparkline: Sparkline | None = None


class Tile(QAbstractButton):
    """A large figure with its title and its lines. A checkable tile is outlined while checked."""

    def __init__(self, explanation: str) -> None:
        super().__init__()
        self.content = TileContent(())
        self._explanation = explanation
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)

    def show_content(self, content: TileContent) -> None:
        if content != self.content:
            self.content = content
            self.setToolTip(tip(f"{content.why}\n\n{self._explanation} {content.more}".strip()))
            self.update()

    def text(self) -> str:
        content = self.content
        rows = (
            content.title,
            content.corner,
            (content.figure,),
            content.beside,
            *content.lines,
            (StyledText(content.why),),
        )
        return "\n".join(text_of(row) for row in rows)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        content = self.content
        line = QFontMetrics(theme.font(self.font())).height() + 2
        inner = self.rect().adjusted(11, 6, -10, -7)
        with QPainter(self) as painter:
            draw_card(painter, self)
            if self.isChecked() or (self.isCheckable() and self.underMouse()):
                painter.setPen(QPen(theme.color(theme.MUTED, 1 if self.isChecked() else 0.3), 1.5))
                painter.setBrush(theme.color(theme.RAISED, 0.6))
                painter.drawRoundedRect(QRectF(self.rect()).adjusted(1, 1, -1, -1), 6, 6)
            top = QRect(inner.left(), inner.top(), inner.width(), line)
            corner_px = width_of(content.corner, theme.font(self.font(), 0.9))
            corner_px = min(corner_px, inner.width() // 3)
            self._draw(painter, top.adjusted(0, 0, -corner_px - 4, 0), content.title, 1.08)
            self._draw(painter, top.adjusted(top.width() - corner_px, 0, 0, 0), content.corner, 0.9)
            inner.setTop(top.bottom() + 1)
            if content.why:
                painter.setFont(theme.font(self.font(), 0.9))
                painter.setPen(theme.color(theme.MUTED))
                painter.drawText(inner, int(Qt.TextFlag.TextWordWrap) | LEFT, content.why)
                return
            if content.sparkline:
                spark_px = round(_SPARKLINE_SHARE * inner.height())
                content.sparkline.draw(painter, inner.adjusted(0, inner.height() - spark_px, 0, 0))
                inner.setBottom(inner.bottom() - spark_px - 4)
            row = inner.adjusted(0, 0, 0, -line * len(content.lines))
            self._draw_figure(painter, row, line)
            for index, spans in enumerate(content.lines):
                below = QRect(row.left(), row.bottom() + 1 + index * line, row.width(), line)
                self._draw(painter, below, spans)

    def _draw_figure(self, painter: QPainter, row: QRect, line: int) -> None:
        figure = (self.content.figure,)
        large = theme.font(self.font(), bold=True)
        large.setPixelSize(max(min(round(row.height() * 0.86), 3 * line), 1))
        room_px = row.width() - width_of(self.content.beside, theme.font(self.font())) - line
        while width_of(figure, large) > room_px and large.pixelSize() > line:
            large.setPixelSize(large.pixelSize() - 2)
        draw_spans(painter, row, figure, large)
        after = width_of(figure, large) + line // 3
        self._draw(painter, row.adjusted(after, row.height() // 4, 0, 0), self.content.beside, 1.1)

    def _draw(self, painter: QPainter, box: QRect, spans: StyledLine, scale: float = 1.0) -> None:
        """Draw a line of text, shrunk if need be to keep the chance level at its end in view."""
        font = theme.font(self.font(), scale)
        while width_of(spans, font) > box.width() and font.pixelSize() > 10:
            font.setPixelSize(font.pixelSize() - 1)
        draw_spans(painter, box, spans, font)

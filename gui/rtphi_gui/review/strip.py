"""What the overview and the traces share: file time, a cursor, a selection and marks."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from PyQt5.QtCore import QEvent, QRect, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PyQt5.QtWidgets import QWidget

from rtphi.common.words import fine_clock, plain
from rtphi.results.conditions import Interval
from rtphi_gui import theme
from rtphi_gui.text import CENTRE, LEFT, RIGHT

_STEPS_S = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600)
_DRAG_PX = 4


class DrawnMark(NamedTuple):
    """A marker or a span, as it is drawn."""

    start_s: float
    end_s: float
    text: str
    color: str


class TimeStrip(QWidget):
    """A strip along the file's time axis, with marks, a cursor and a selection.

    Subclasses `draw` once onto a cached picture, over which the cursor and the selection move.
    """

    clicked = pyqtSignal(float)
    selected = pyqtSignal(object)
    """Emitted with the selected `Interval` each time that a drag moves."""

    def __init__(self) -> None:
        super().__init__()
        self.setMouseTracking(True)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.start_s = 0.0
        self.end_s = 1.0
        self.duration_s = 1.0
        self.flags: Sequence[DrawnMark] = ()
        self.selection: Interval | None = None
        self.is_dragged = False
        self.pointed = ""
        """A description of what lies under the pointer, for the caption."""
        self._cursor_s = 0.0
        self._pressed: tuple[int, float] | None = None
        self._picture: QPixmap | None = None

    @property
    def line_px(self) -> int:
        return round(1.35 * theme.font(self.font()).pixelSize())

    def area(self) -> QRect:
        """Give the rectangle for the data, below the marks and above the time axis."""
        return self.rect().adjusted(round(3.1 * self.line_px), self.line_px, -4, -self.line_px)

    def x_of(self, time_s: float) -> float:
        area = self.area()
        share = (time_s - self.start_s) / (self.end_s - self.start_s)
        return area.left() + min(max(share, -1), 2) * area.width()

    def time_at(self, x: float) -> float:
        share = min(max((x - self.area().left()) / max(self.area().width(), 1), 0), 1)
        return self.start_s + share * (self.end_s - self.start_s)

    def box(self, start_s: float, end_s: float, top: float, height: float) -> QRectF:
        """Give the rectangle between two times, at least a pixel wide."""
        left, right = (round(self.x_of(time_s)) for time_s in (start_s, end_s))
        return QRectF(left, top, max(right - left, 1), height)

    def redraw(self) -> None:
        self._picture = None
        self.update()

    def show_cursor(self, time_s: float) -> None:
        if len(xs := {round(self.x_of(at_s)) for at_s in (self._cursor_s, time_s)}) > 1:
            for x in xs:
                self.update(x - 2, 0, 4, self.height())
        self._cursor_s = time_s

    def draw(self, painter: QPainter, area: QRect) -> None:
        raise NotImplementedError

    def draw_over(self, painter: QPainter, area: QRect) -> None:
        """Draw what moves too often to be part of the cached picture."""

    def describe(self, time_s: float, y: int) -> str:
        """Say what lies under the pointer at this time and height."""
        raise NotImplementedError

    def drag(self, from_s: float, event: QMouseEvent) -> None:
        """Select from `from_s` to the pointer, in whole seconds, or tenths in a view under 60 s."""
        places = 1 if self.end_s - self.start_s < 60 else 0
        times_s = (round(time_s, places) for time_s in (from_s, self.time_at(event.x())))
        start_s, end_s = sorted(min(time_s, self.duration_s) for time_s in times_s)
        if end_s > start_s:
            self.selected.emit((start_s, end_s))

    def label(self, painter: QPainter, y: float, text: str, color: str = theme.MUTED) -> None:
        """Write a label in the left margin, at height `y`."""
        room = self.area().left() - 5
        painter.setPen(QColor(color))
        text = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideLeft, room)
        painter.drawText(QRectF(0, y - self.line_px / 2, room, self.line_px), RIGHT, text)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.x() >= self.area().left():
            self._pressed = event.x(), self.time_at(event.x())

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if not event:
            return
        if self._pressed and (self.is_dragged or abs(event.x() - self._pressed[0]) >= _DRAG_PX):
            self.is_dragged = True
            self.drag(self._pressed[1], event)
        self.pointed = self.describe(self.time_at(event.x()), event.y())

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        pressed = self._pressed
        was_dragged = self.is_dragged
        self._pressed = None
        self.is_dragged = False
        if pressed and not was_dragged:
            self.clicked.emit(pressed[1])

    def leaveEvent(self, event: QEvent | None) -> None:
        self.pointed = ""

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self.redraw()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        area = self.area()
        self._picture = self._picture or self._drawn(area)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            painter.setClipRect(area.adjusted(-1, 0, 1, 0))
            if self.selection:
                box = self.box(*self.selection, area.top() - 1, area.height() + 2)
                painter.fillRect(box, theme.color(theme.ACCENT, 0.16))
                painter.setPen(QColor(theme.ACCENT))
                painter.drawRect(box)
            self.draw_over(painter, area)
            x = round(self.x_of(self._cursor_s))
            painter.fillRect(x - 1, area.top(), 2, area.height(), QColor(theme.WARNING))

    def _drawn(self, area: QRect) -> QPixmap:
        picture = QPixmap(self.size() * self.devicePixelRatioF())
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        picture.fill(QColor(theme.PANEL))
        with QPainter(picture) as painter:
            painter.setFont(theme.font(self.font(), 0.87))
            self._draw_axis(painter, area)
            self.draw(painter, area)
            painter.setClipRect(area.left(), 0, area.width(), self.height())
            self._draw_flags(painter, area)
        return picture

    def _draw_axis(self, painter: QPainter, area: QRect) -> None:
        least_s = (self.end_s - self.start_s) * 5 * self.line_px / max(area.width(), 1)
        step_s = next((s for s in _STEPS_S if s >= least_s), 86400 * math.ceil(least_s / 86400))
        painter.setPen(QColor(theme.MUTED))
        for number in range(math.ceil(self.start_s / step_s), int(self.end_s / step_s) + 1):
            x = self.x_of(number * step_s)
            text = fine_clock(number * step_s)
            painter.fillRect(
                QRectF(round(x), area.top(), 1, area.height() + 3), QColor(theme.RAISED)
            )
            width = painter.fontMetrics().horizontalAdvance(text)
            left = min(x - width / 2, self.width() - width)
            painter.drawText(QRectF(left, area.bottom() + 2, width, self.line_px), CENTRE, text)

    def _draw_flags(self, painter: QPainter, area: QRect) -> None:
        """Draw the marks above the data, labelling those first in the list while there is room.

        Where marks are crowded, the recording's own point markers get no label.
        """
        taken: list[QRectF] = []
        drawn: set[tuple[float, float]] = set()
        flags = [f for f in self.flags if f.end_s >= self.start_s and f.start_s <= self.end_s]
        are_many = len(flags) * 2 * self.line_px > area.width()
        starts_s = sorted([math.inf, *(f.start_s for f in flags if f.end_s > f.start_s)])
        for flag in flags:
            box = self.box(max(flag.start_s, self.start_s), flag.end_s, 1, self.line_px - 3)
            if (box.left(), box.width()) in drawn:
                continue
            drawn.add((box.left(), box.width()))
            is_span = flag.end_s > flag.start_s
            words = box.adjusted(3, 0, 0, 0)
            text = plain(flag.text[:80])
            width = painter.fontMetrics().horizontalAdvance(text) + 1
            next_x = self.x_of(starts_s[bisect_right(starts_s, max(flag.start_s, self.start_s))])
            words.setWidth(min(width, max(next_x, box.right()) - words.left() - 4))
            has_room = not any(other.intersects(words.adjusted(-3, 0, 3, 0)) for other in taken)
            has_room &= not (are_many and flag.color == theme.MUTED and not is_span)
            if not (has_room or is_span):
                box.setTop(box.bottom() - 2)
            painter.fillRect(box, theme.color(flag.color, 0.35 if box.width() > 3 else 1.0))
            if has_room and words.width() > min(width - 1, self.line_px):
                taken.append(words)
                painter.setPen(QColor(theme.TEXT if is_span else flag.color))
                shown = painter.fontMetrics().elidedText(
                    text, Qt.TextElideMode.ElideRight, int(words.width())
                )
                painter.drawText(words, LEFT, shown)

"""One condition's changes from the baseline, drawn as intervals around "no change"."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from PyQt5.QtCore import QPointF, QRect, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QFont, QMouseEvent, QPainter, QPaintEvent, QPen
from PyQt5.QtWidgets import QWidget

from rtphi.common.words import count, plain
from rtphi.results.changes import INTERVALS_HELP, ConditionAnswer, FigureChange
from rtphi_gui import theme
from rtphi_gui.panels.base import Card
from rtphi_gui.text import CENTRE, LEFT, RIGHT, StyledText, draw_spans, paragraph, width_of

_ARROWS = {"higher": "▲ ", "lower": "▼ "}
_LEAST_ROW_EM, _MOST_ROW_EM = 1.25, 2.5
_LEAST_TRACK_EM, _MOST_TRACK_EM = 15, 50
_MOST_NAME_EM = 14
_GAP_EM = 1.5


class IntervalRows(QWidget):
    """A row for each change, with its interval and its verdict. Only findings have colour."""

    chosen = pyqtSignal(str)
    """Emitted with the label of the figure whose row was clicked."""

    def __init__(self) -> None:
        super().__init__()
        self.changes: Sequence[FigureChange] = ()
        self.color = theme.ACCENT

    def drawn_rows(self) -> tuple[Sequence[FigureChange], float]:
        """Give the changes that fit under the heading, and a row's height in pixels."""
        em = theme.font(self.font()).pixelSize()
        room = int(self.height() / (_LEAST_ROW_EM * em)) - 1
        changes = self.changes if len(self.changes) <= room else self.changes[: max(room - 1, 0)]
        rows = 1 + len(changes) + int(len(changes) < len(self.changes))
        return changes, min(self.height() / rows, _MOST_ROW_EM * em)

    def columns(self) -> list[QRect]:
        """Give the boxes of the names, the intervals, and as many of the other texts as fit."""
        font = self._font()
        em = font.pixelSize()
        gap = round(_GAP_EM * em)
        cells = zip(*map(_texts, self.changes), strict=True)
        names, *others = (max(width_of([text], font) for text in column) + gap for column in cells)
        names = min(names, _MOST_NAME_EM * em)
        while len(others) > 1 and names + sum(others) + _LEAST_TRACK_EM * em > self.width():
            others.pop()
        track = min(self.width() - names - sum(others), _MOST_TRACK_EM * em)
        edges = pairwise(accumulate([0, names, track, *others]))
        boxes = [QRect(left, 0, right - left, self.height()) for left, right in edges]
        return [boxes[0], boxes[1], *(box.adjusted(gap, 0, 0, 0) for box in boxes[2:])]

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        changes, row_px = self.drawn_rows()
        if event and 1 <= (row := int(event.y() / row_px)) <= len(changes):
            self.chosen.emit(changes[row - 1].figure.label)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if not self.changes:
            return
        changes, row_px = self.drawn_rows()
        names, track, *others = self.columns()
        font = self._font()
        rows = [
            QRect(0, round(at * row_px), self.width(), round(row_px))
            for at in range(len(changes) + 2)
        ]
        with QPainter(self) as painter:
            self._draw_scale(painter, track, rows[0].height(), rows[-1].top())
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for row, change in zip(rows[1:], changes, strict=False):
                self._draw_interval(painter, track, row.center().y() + 1, change)
                for box, text in zip((names, *others), _texts(change), strict=False):
                    draw_spans(painter, box & row, [text], font)
            if more := len(self.changes) - len(changes):
                words = f"and {count(more, 'more figure')}, under All figures"
                draw_spans(painter, rows[-1], [StyledText(words)], font)

    def _font(self) -> QFont:
        em = theme.font(self.font()).pixelSize()
        is_roomy = self.drawn_rows()[1] > 1.7 * em and self.width() > 70 * em
        return theme.font(self.font(), 1.15 if is_roomy else 1.0)

    def _draw_scale(self, painter: QPainter, track: QRect, top: int, bottom: int) -> None:
        painter.setFont(theme.font(self.font(), 0.92))
        painter.setPen(QColor(theme.MUTED))
        has_room = track.width() >= _LEAST_TRACK_EM * theme.font(self.font()).pixelSize()
        ends = ((LEFT, "← lower"), (RIGHT, "higher →")) if has_room else ()
        for side, words in ((CENTRE, "no change"), *ends):
            painter.drawText(QRect(track.x(), 0, track.width(), top), side, words)
        painter.fillRect(track.center().x(), top, 1, bottom - top, QColor(theme.MUTED))

    def _draw_interval(self, painter: QPainter, track: QRect, y: int, change: FigureChange) -> None:
        zero = track.center().x() + 0.5
        reach_px = track.width() / 2 - 6
        low, middle, high = (QPointF(zero + at * reach_px, y) for at in change.drawn)
        color = QColor(self.color if change.is_finding else theme.CHANCE)
        width, radius = (4, 5.5) if change.is_finding else (1.5, 3.5)
        painter.setPen(QPen(color, width, cap=Qt.PenCapStyle.FlatCap))
        painter.drawLine(low, high)
        painter.setPen(QPen(color, 1.5))
        painter.setBrush(color if change.is_finding else QColor(theme.PANEL))
        painter.drawEllipse(middle, radius, radius)


def _texts(change: FigureChange) -> tuple[StyledText, ...]:
    """Give a row's words: the figure, the verdict, both values, and the size with its interval."""
    figure = change.figure
    if change.is_finding and figure.text(change.before) == figure.text(change.after):
        figure = replace(figure, form=figure.form.replace(".1", ".2"))
    color = theme.TEXT if change.is_finding else theme.MUTED
    verdict = StyledText(_ARROWS.get(change.verdict, "") + change.verdict, color, change.is_finding)
    if change.may_be_muscle:
        verdict = StyledText(f"{verdict.text}: muscle?", theme.WARNING)
    return (
        StyledText(figure.title, color, change.is_finding),
        verdict,
        StyledText(f"{figure.text(change.before)} → {figure.text(change.after)}", color),
        StyledText(change.size_text if change.is_finding else ""),
    )


class IntervalCard(Card):
    """The card with one condition's intervals, and under them what was not compared."""

    def __init__(self) -> None:
        self.rows = IntervalRows()
        super().__init__(
            self.rows,
            f"{INTERVALS_HELP} Each figure has a scale of its own.\n"
            "Click an amplitude or a peak to see its change over the scalp.",
        )
        self.name = ""
        self.not_compared = paragraph(color=theme.MUTED)
        self.not_compared.setContentsMargins(0, 2, 0, 3)
        self.add_footnote(self.not_compared)

    def show_answer(self, answer: ConditionAnswer, color: str, focus_name: str) -> None:
        self.name = answer.condition.name
        self.caption.show_spans(
            StyledText(plain(self.name), color, True),
            StyledText(" against ", theme.TEXT),
            StyledText(plain(answer.baseline.name), theme.TEXT, True),
            StyledText(f"   peaks and amplitudes at {plain(focus_name)}"),
        )
        self.rows.changes = answer.compared
        self.rows.color = color
        self.rows.update()
        left_out = f"Not compared: {answer.not_compared_text}." if answer.not_compared else ""
        self.not_compared.setText(left_out)
        self.not_compared.setVisible(bool(left_out))

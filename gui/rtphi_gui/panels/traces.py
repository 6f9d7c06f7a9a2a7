"""The cleaned EEG, scrolling smoothly.

Each update's samples are drawn once, onto the end of a picture. The scrolling only copies it.
"""

import math
from itertools import filterfalse

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QPointF, QRect, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import (
    QColor,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPixmap,
    QResizeEvent,
    QWheelEvent,
)
from PyQt5.QtWidgets import QWidget

from rtphi.cleaning.faults import Fault
from rtphi.common.arrays import Floats
from rtphi.common.markers import is_for_programs
from rtphi.common.updates import UPDATE_HZ
from rtphi.results.frame import Frame
from rtphi.results.setup import Setup
from rtphi_gui import theme
from rtphi_gui.history import History, SlotSeries
from rtphi_gui.panels.base import DropDown, Panel, heading
from rtphi_gui.panels.plot import AxisLimit
from rtphi_gui.panels.timeline import left_out_brush, lost_brush
from rtphi_gui.text import LEFT, Line, StyledText, short_names

SPAN_S = 5.0
TRACE = "#aab6c6"
_AHEAD_S = 1.0
"""How much of the picture may wait to the right of the view."""
_LAG_S = 0.15
"""How far the view trails the newest sample, so that it moves evenly though updates are steps."""
_ROW_EM = 2.3
_REJECTED = "blinks: rejected"
_REMOVED = "blinks: removed"
_COMPARED = "blinks: removed, but drawn"
GAINS_UV = {f"{gain} µV": gain for gain in (25, 50, 100, 200, 500, 2000)}
_SITES = "Pz Fz Fp1 Fp2 C3 C4 O1 O2 T7 T8 T3 T4 Cz F3 F4 P3 P4 F7 F8 P7 P8 T5 T6"
TEN_TWENTY = {site: rank for rank, site in enumerate(_SITES.split())}
"""The 10-20 sites, ranked so that the first few already cover the head."""


def front_to_back(setup: Setup) -> list[int]:
    """Give the channel indices from the front of the head to the back, and from left to right."""
    fronts = np.nan_to_num(setup.positions[:, 1].round(1), nan=-2)
    order: list[int] = np.lexsort((np.nan_to_num(setup.positions[:, 0]), -fronts)).tolist()
    return order


class _Paper:
    """The off-screen picture of the traces. Its right edge is `end_px` pixels after time 0."""

    def __init__(
        self, view: QRect, pixel_ratio: float, rows: list[int], gain_uv: float, with_blinks: bool
    ) -> None:
        self.px_per_s = max(view.width() * pixel_ratio, 1) / SPAN_S
        width = math.ceil(self.px_per_s * (SPAN_S + _AHEAD_S))
        self.pixmap = QPixmap(width, max(round(view.height() * pixel_ratio), 1))
        self.pixmap.fill(QColor(theme.PANEL))
        self.end_px = 0
        self._rows = rows
        self._gain_uv = gain_uv
        self._with_blinks = with_blinks
        self._last: tuple[float, Floats] | None = None

    def extend(self, frames: list[Frame], history: History) -> None:
        width, height = self.pixmap.width(), self.pixmap.height()
        end_px = math.ceil(frames[-1].time_s * self.px_per_s)
        step = min(end_px - self.end_px, width)
        self.end_px = end_px
        self.pixmap.scroll(-step, 0, self.pixmap.rect())
        with QPainter(self.pixmap) as painter:
            painter.fillRect(width - step, 0, step, height, QColor(theme.PANEL))
            for frame in frames:
                self._draw(painter, frame, history)

    def _x(self, time_s: float | Floats) -> float | Floats:
        return time_s * self.px_per_s - self.end_px + self.pixmap.width()

    def _draw(self, painter: QPainter, frame: Frame, history: History) -> None:
        if not len(frame.clean_uv):
            return
        height = self.pixmap.height()
        row_px = height / len(self._rows)
        shown_uv = frame.with_blinks_uv if self._with_blinks else None
        shown_uv = frame.clean_uv if shown_uv is None else shown_uv
        swing = np.clip(shown_uv[:, self._rows] / self._gain_uv, -1.0, 1.0)
        ys = (np.arange(len(self._rows)) + 0.5) * row_px - swing * row_px
        ages_s = np.arange(len(ys))[::-1] / frame.setup.clean_rate_hz
        times_s = frame.time_s - ages_s
        start_s = frame.time_s - 1 / UPDATE_HZ
        (before_s, before) = self._last or (None, None)
        self._last = frame.time_s, ys[-1]
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        right = round(float(self._x(frame.time_s)))
        left = round(float(self._x(start_s if before_s is None else before_s)))
        if frame.after_gap:
            painter.fillRect(QRect(max(left, 0), 0, right - max(left, 0), height), lost_brush())
            return
        if before is not None:
            times_s = np.r_[before_s, times_s]
            ys = np.vstack([before, ys])
        left_out = ~frame.quality.clean[self._rows] & (not history.is_filling(frame))
        for row in np.flatnonzero(left_out):
            top = round(row * row_px)
            bottom = round((row + 1) * row_px)
            painter.fillRect(left, top, right - left, bottom - top, left_out_brush())
        for marker in filterfalse(is_for_programs, frame.markers):
            at = min(round(float(self._x(marker.time_s))), right - 1)
            painter.fillRect(at, 0, 1, height, theme.color(theme.TEXT, 0.22))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        xs = np.asarray(self._x(times_s))
        for channel, y in zip(self._rows, ys.T, strict=True):
            if np.isfinite(y).all():
                painter.setPen(QColor(theme.ACCENT if channel == history.focus else TRACE))
                painter.drawPolyline(pg.functions.arrayToQPolygonF(xs, y))


class TraceView(QWidget):
    """The scrolling traces of as many channels as fit. The mouse wheel brings up the others."""

    clicked = pyqtSignal(int)
    rearranged = pyqtSignal()

    def __init__(self, history: History) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self._history = history
        self.gain_uv = 100.0
        self.with_blinks = False
        self.rows: list[int] = []
        self._names: list[str] = []
        self._order: list[int] = []
        self._ranks: list[int] = []
        self._pages: list[list[int]] = []
        self._page: int | None = None
        """Which set of channels is shown. With None, it is the set that holds the focus channel."""
        self._wheel = 0
        self._paper: _Paper | None = None
        self._drawn_for: object = None
        self._slot = 0
        self._shown_s = 0.0
        self._bad: list[bool] = []

    def prepare(self, setup: Setup) -> None:
        self._order = front_to_back(setup)
        self._ranks = [TEN_TWENTY.get(name, len(TEN_TWENTY)) for name in setup.channels]
        self._pages = []
        self._names = short_names(setup.channels)
        self._page = None
        self.rows = []

    def view(self) -> QRect:
        return self.rect().adjusted(round(3.3 * theme.font(self.font()).pixelSize()), 0, -2, -2)

    def take_frames(self) -> None:
        """Draw the new frames onto the picture, or redraw it all if the layout has changed."""
        history = self._history
        view = self.view()
        if (count := self._page_count()) != len(self._pages):
            self._pages = self._paged(count)
        page = self._page_of(history.focus) if self._page is None else self._page
        rows = self._pages[page % count]
        drawn_for = (
            history.epoch,
            view,
            self.devicePixelRatioF(),
            rows,
            self.gain_uv,
            self.with_blinks,
        )
        oldest = history.slot - round((SPAN_S + _AHEAD_S) * UPDATE_HZ)
        if drawn_for != self._drawn_for or self._paper is None or self._slot < oldest:
            self._drawn_for = drawn_for
            self.rows = rows
            self._slot = oldest
            self._paper = _Paper(
                view, self.devicePixelRatioF(), rows, self.gain_uv, self.with_blinks
            )
            self.update()
        if frames := [frame for _, frame in history.since(self._slot)]:
            self._slot = history.slot
            self._paper.extend(frames, history)
            self.update(view)
        bad = (history.latest.quality.states[rows] != Fault.NONE).tolist()
        if bad != self._bad:
            self._bad = bad
            self.update()

    def advance(self, step_s: float | None) -> None:
        """Scroll by `step_s` of signal, easing towards the newest sample. With None, jump there."""
        if self._paper is None:
            return
        newest_s = self._paper.end_px / self._paper.px_per_s
        shown_s = newest_s
        if step_s is not None:
            shown_s = self._shown_s + step_s
            shown_s += max(0.06 * (newest_s - _LAG_S - shown_s), -step_s)
            shown_s = min(max(shown_s, newest_s - _AHEAD_S), newest_s)
        if shown_s != self._shown_s:
            self._shown_s = shown_s
            self.update(self.view())

    def clear(self) -> None:
        if self._paper:
            self._paper = None
            self.rows = []
            self.update()

    def _paged(self, count: int) -> list[list[int]]:
        """Share the channels among pages: the 10-20 sites first, the rest spread over the head."""
        spread = [at for first in range(count) for at in self._order[first::count]]
        pages = np.array_split(sorted(spread, key=self._ranks.__getitem__), count)
        return [sorted(page.tolist(), key=self._order.index) for page in pages]

    def _page_of(self, channel: int) -> int:
        return next(page for page, channels in enumerate(self._pages) if channel in channels)

    def _page_count(self) -> int:
        fit = self.height() / (_ROW_EM * theme.font(self.font()).pixelSize())
        if len(self._order) <= 1.6 * fit:  # a squeeze is better than hiding part of a small headset
            return 1
        return math.ceil(len(self._order) / max(int(fit), 1))

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event and self.rows:
            self._wheel += event.angleDelta().y()
            if turns := int(self._wheel / 120):
                self._wheel -= 120 * turns
                self._page = self._page_of(self.rows[0]) - turns
                self.rearranged.emit()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self.rearranged.emit()

    def follow_focus(self) -> None:
        self._page = None

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and self.rows:
            self.clicked.emit(self.rows[event.y() * len(self.rows) // self.height()])

    def paintEvent(self, event: QPaintEvent | None) -> None:
        view = self.view()
        paper = self._paper
        with QPainter(self) as painter:
            if not (paper and event and view.contains(event.rect())):
                painter.fillRect(self.rect(), QColor(theme.PANEL))
                self._draw_names(painter, view)
            if paper:
                ratio = self.devicePixelRatioF()
                ahead = min(
                    max(paper.end_px - round(self._shown_s * paper.px_per_s), 0),
                    int(_AHEAD_S * paper.px_per_s),
                )
                source = QRectF(0, 0, view.width() * ratio, view.height() * ratio)
                source.moveRight(paper.pixmap.width() - ahead)
                painter.drawPixmap(QRectF(view), paper.pixmap, source)

    def _draw_names(self, painter: QPainter, view: QRect) -> None:
        names = self._names
        room = view.left() - 3
        for row, (channel, bad) in enumerate(zip(self.rows, self._bad, strict=False)):
            focused = channel == self._history.focus
            painter.setFont(theme.font(self.font(), 0.87, bold=focused))
            painter.setPen(
                QColor(theme.DANGER if bad else theme.ACCENT if focused else theme.MUTED)
            )
            box = QRectF(0, 0, room, view.height() / len(self.rows))
            box.translate(QPointF(0, row * box.height()))
            name = painter.fontMetrics().elidedText(
                names[channel], Qt.TextElideMode.ElideLeft, room
            )
            painter.drawText(box, LEFT, name)


def _swing_uv(frame: Frame) -> float | None:
    """Estimate the spacing in µV that the larger clean traces need. None if none is clean."""
    clean_uv = frame.clean_uv[:, frame.quality.clean]
    if not clean_uv.size:
        return None
    sizes_uv = np.sort(abs(clean_uv).mean(axis=0))
    return 4.5 * float(sizes_uv[int(0.95 * len(sizes_uv))])


class TracePanel(Panel):
    """The panel of live EEG traces, with the choices of gain and of how blinks are treated."""

    blinks_chosen = pyqtSignal(str)
    """Emitted with the new value of the `blinks` setting: "reject" or "remove"."""

    def __init__(self, history: History) -> None:
        self.view = TraceView(history)
        super().__init__(
            history,
            self.view,
            "The last 5 s, filtered and referenced, from the front of the head down to the back. "
            "Brown: left out. A red name: a bad channel.\nClick a trace to make it the focus; turn "
            "the wheel for the other channels.",
        )
        self.gain = DropDown(["auto", *GAINS_UV], "The distance from one trace to the next.")
        self._ceiling = AxisLimit(least=50.0)
        self._swings = SlotSeries(_swing_uv)
        self.blinks = DropDown(
            (_REJECTED, _REMOVED, _COMPARED),
            "Leave out the windows with a blink, or learn the blinks and take them out of the "
            "signal. The last choice removes them for the figures, and draws the traces with them.",
        )
        self.blinks.changed.connect(
            lambda: self.blinks_chosen.emit(
                "reject" if self.blinks.current == _REJECTED else "remove"
            )
        )
        self.add_choice(self.blinks)
        self.add_choice(self.gain)
        self.blink_state = Line()
        self.add_footnote(self.blink_state)
        self.view.rearranged.connect(self.refresh)

    def prepare(self, setup: Setup) -> None:
        self.view.prepare(setup)
        if (setup.settings.blinks == "reject") != (self.blinks.current == _REJECTED):
            self.blinks.display(_REJECTED if setup.settings.blinks == "reject" else _REMOVED)

    def refresh(self) -> None:
        if not self.history:
            self.view.clear()
        super().refresh()

    def draw(self, frame: Frame) -> str | None:
        self._ceiling.fit(self._swings.of(self.history)[-200:, 0], 0.5)
        self.view.gain_uv = GAINS_UV.get(self.gain.current, self._ceiling.value)
        self.view.with_blinks = self.blinks.current == _COMPARED
        self.blink_state.setVisible(bool(frame.blinks))
        self.blink_state.show_spans(StyledText(frame.blinks))
        self.view.take_frames()
        shown = len(self.view.rows)
        count = len(frame.setup.channels)
        some = f" · {shown} of {count} channels" if shown < count else ""
        self.caption.show_spans(
            heading("EEG"), StyledText(f"{SPAN_S:g} s · {self.view.gain_uv:g} µV{some}")
        )
        return frame.reasons.get("signal")

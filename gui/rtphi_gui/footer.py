"""The bottom bar: the replay's controls, and how clean and how prompt the signal is."""

import math
from collections.abc import Iterable
from itertools import filterfalse

from PyQt5.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PyQt5.QtWidgets import QSizePolicy, QToolTip, QWidget

from rtphi.common.markers import Marker, is_for_programs
from rtphi.common.words import clock, count
from rtphi.runtime.control import RunControl
from rtphi.runtime.status import Status
from rtphi_gui import theme
from rtphi_gui.header import button
from rtphi_gui.history import CLEAN_S, History
from rtphi_gui.layouts import NO_MARGINS, row_layout
from rtphi_gui.panels.base import DropDown
from rtphi_gui.state_line import grade
from rtphi_gui.text import Line, StyledText, tip

SPEEDS = {"0.25×": 0.25, "0.5×": 0.5, "1×": 1.0, "2×": 2.0, "4×": 4.0, "10×": 10.0, "max": 0.0}
_KNOB_PX = 7


class SeekBar(QWidget):
    """A slider over the whole recording, with its markers. It seeks when the mouse is released."""

    sought = pyqtSignal(float)

    def __init__(self) -> None:
        super().__init__()
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.duration_s = 1.0
        self.dragged_s: float | None = None
        self._markers: tuple[Marker, ...] = ()
        self._given: Iterable[Marker] = ()
        self._position_s = 0.0

    def show_position(self, position_s: float, duration_s: float) -> None:
        before = round(self._x(self._position_s))
        self._position_s = position_s
        self.duration_s = max(duration_s, 0.1)
        if before != round(self._x(position_s)):
            self.update()

    def show_markers(self, markers: Iterable[Marker]) -> None:
        if markers is not self._given:
            self._given = markers
            self._markers = tuple(filterfalse(is_for_programs, markers))
            self.update()

    def _x(self, time_s: float) -> float:
        return _KNOB_PX + min(max(time_s / self.duration_s, 0), 1) * (self.width() - 2 * _KNOB_PX)

    def _time_at(self, x: float) -> float:
        return min(max((x - _KNOB_PX) / (self.width() - 2 * _KNOB_PX), 0), 1) * self.duration_s

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton:
            self.dragged_s = self._time_at(event.x())
            self.update()

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if not event:
            return
        at_s = self._time_at(event.x())
        if self.dragged_s is not None:
            self.dragged_s = at_s
            self.update()
        near = [m.text[:80] for m in self._markers if abs(self._x(m.time_s) - event.x()) < 4]
        QToolTip.showText(event.globalPos(), tip("\n".join([clock(at_s), *near[:3]])), self)

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        if event and self.dragged_s is not None:
            self._position_s = self._time_at(event.x())
            self.dragged_s = None
            self.sought.emit(self._position_s)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        y = self.height() / 2
        x = self._x(self._position_s if self.dragged_s is None else self.dragged_s)
        color = QColor(theme.ACCENT if self.isEnabled() else theme.CHANCE)
        with QPainter(self) as painter:
            painter.fillRect(
                QRectF(_KNOB_PX, y - 2, self.width() - 2 * _KNOB_PX, 4), QColor(theme.GRID)
            )
            painter.fillRect(QRectF(_KNOB_PX, y - 2, x - _KNOB_PX, 4), color)
            for at in {round(self._x(marker.time_s)) for marker in self._markers}:
                painter.fillRect(QRectF(at, y - 10, 1, 6), QColor(theme.MUTED))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(color)
            painter.drawEllipse(QPointF(x, y), _KNOB_PX, _KNOB_PX)


class ReplayBar(QWidget):
    """A replay's play, seek and speed controls. They do nothing while hidden or disabled."""

    def __init__(self) -> None:
        super().__init__()
        self.monitor: RunControl | None = None
        self.restart = button("|◀", "Back to the start (Home).")
        self.play = button("Pause", "Play or pause (Space).")
        self.play.setFixedWidth(76)
        self.speed = DropDown(list(SPEEDS), "The speed (+ and −).", "1×")
        self.speed.setStyleSheet("")
        self.seek_bar = SeekBar()
        self.time = Line()
        self.time.setMinimumWidth(140)
        self.time.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.speed.setFixedWidth(84)
        self.speed.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Ignored)
        parts = self.restart, self.play, self.speed, (self.seek_bar, 1), self.time
        row_layout(*parts, within=self, margins=NO_MARGINS)
        self.restart.clicked.connect(lambda: self.seek(0.0))
        self.play.clicked.connect(self.toggle)
        self.speed.changed.connect(self._set_speed)
        self.seek_bar.sought.connect(self.seek)

    def _controlled(self) -> RunControl | None:
        return self.monitor if self.isEnabled() and not self.isHidden() else None

    def toggle(self) -> None:
        if monitor := self._controlled():
            (monitor.pause if monitor.status.state == "running" else monitor.resume)()

    def seek(self, time_s: float) -> None:
        if monitor := self._controlled():
            monitor.seek(time_s)

    def skip(self, step_s: float) -> None:
        if self.monitor:
            self.seek(self.monitor.status.position_s + step_s)

    def change_speed(self, steps: int) -> None:
        if monitor := self._controlled():
            paces = [speed or math.inf for speed in SPEEDS.values()]
            now = sum(pace < (monitor.status.speed or math.inf) for pace in paces)
            self.speed.choose(list(SPEEDS)[min(max(now + steps, 0), len(SPEEDS) - 1)])

    def _set_speed(self) -> None:
        if monitor := self._controlled():
            monitor.set_speed(SPEEDS[self.speed.current])

    def show_status(self, status: Status) -> None:
        self.play.setText("Pause" if status.state == "running" else "Play")
        self.seek_bar.show_markers(status.markers)
        self.speed.display(f"{status.speed:g}×" if status.speed else "max")
        duration_s = status.duration_s or math.inf
        dragged_s = self.seek_bar.dragged_s
        spans = [
            StyledText(clock(status.position_s if dragged_s is None else dragged_s), theme.TEXT)
        ]
        if endless := math.isinf(duration_s):
            duration_s = 300 * (status.position_s // 300 + 1)
        self.seek_bar.show_position(status.position_s, duration_s)
        self.time.show_spans(*spans, StyledText("" if endless else f" / {clock(duration_s)}"))


class Footer(QWidget):
    """The bottom bar: replay controls, a passing note, the signal's health and the warnings."""

    def __init__(self, history: History) -> None:
        super().__init__()
        self.setStyleSheet(theme.CONTROLS)
        self._history = history
        self.replay = ReplayBar()
        self.note = Line()
        self.health = Line(align_right=True)
        self.health.setToolTip(
            tip(
                f"The share of channels' windows that were clean in the last {CLEAN_S:g} s; the "
                "signal lost so far; and "
                "the time from the newest sample's stamp to its measures."
            )
        )
        self.warnings = button("", "Show what was guessed or went wrong.")
        self.warnings.setStyleSheet(f"QPushButton {{ color: {theme.WARNING} }}")
        parts = (self.replay, 2), (self.note, 2), (self.health, 1), self.warnings
        row_layout(*parts, within=self, margins=NO_MARGINS)
        self.setMinimumHeight(28)

    def show_status(self, status: Status, note: str) -> None:
        self.replay.setVisible(not status.live)
        if not status.live:
            self.replay.show_status(status)
        recording = f"Recording to {status.recording_path}" if status.recording_path else ""
        self.note.setVisible(status.live)
        self.note.show_spans(StyledText(note or recording, theme.TEXT if note else theme.MUTED))
        self.warnings.setVisible(bool(status.warnings))
        self.warnings.setText(count(len(status.warnings), "warning"))
        # In a replay a note borrows this line, so that the seek bar keeps its length.
        borrowed = note and not status.live
        self.health.show_spans(
            *([StyledText(note, theme.TEXT)] if borrowed else self._health(status))
        )

    def _health(self, status: Status) -> list[StyledText]:
        if not self._history:
            return []
        spans = []
        if (clean := self._history.clean_share()) is not None and status.state != "stalled":
            _, color = grade(clean)
            spans += [StyledText(f"{clean:.0%} clean", color), StyledText(" · ")]
        if status.gaps:
            lost = f"{status.lost_s:.1f} s" if status.lost_s < 600 else clock(status.lost_s)
            spans.append(StyledText(f"{count(status.gaps, 'gap')}, {lost} lost", theme.WARNING))
        elif filled := self._history.latest.quality.lost_fraction:
            spans.append(StyledText(f"{filled:.1%} of the packets lost", theme.WARNING))
        else:
            spans.append(StyledText("no loss" if status.state != "stalled" else "no signal"))
        if status.delay_ms is not None and status.state == "running":
            spans.append(StyledText(f" · delay {status.delay_ms:.0f} ms"))
        return spans

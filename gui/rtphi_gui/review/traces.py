"""Large traces in file time, which zoom and pan."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QRect, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QMouseEvent, QPainter, QWheelEvent

from rtphi.cleaning.faults import Fault
from rtphi.common.arrays import Bools, Floats, runs
from rtphi.common.words import duration, fine_clock, number
from rtphi.review.overview import LONGEST_TRACES_S, Overview
from rtphi.review.traces import NO_SIGNAL, Traces
from rtphi.settings import Names
from rtphi_gui import theme
from rtphi_gui.background import BackgroundJobs, LatestJob
from rtphi_gui.panels.base import Card, DropDown, heading
from rtphi_gui.panels.plot import round_up
from rtphi_gui.panels.timeline import left_out_brush, lost_brush
from rtphi_gui.panels.traces import GAINS_UV, TRACE
from rtphi_gui.review.channels import ChannelChoice
from rtphi_gui.review.strip import TimeStrip
from rtphi_gui.text import StyledText, short_names

_LEAST_SPAN_S = 1.0
_ZOOM = 1.5

_LEAST_GAIN_UV = 20.0
_MOST_ROWS = 2
"""How many rows a trace may swing from its own."""
_CLEANED = "cleaned"
_RAW = "raw"


@dataclass(frozen=True, eq=False)
class TraceSheet:
    """Loaded traces, with the channels they belong to and whether they are raw."""

    traces: Traces
    channels: list[int]
    is_raw: bool

    @property
    def centred_uv(self) -> Floats:
        """The samples to draw. Raw ones have their median removed, as it may be millivolts."""
        uv = self.traces.uv
        if self.traces.is_outline or not self.is_raw or not len(uv):
            return uv
        middles = (np.isfinite(uv).sum(axis=0) // 2).clip(max=len(uv) - 1)
        centred: Floats = uv - np.sort(uv, axis=0)[middles, np.arange(uv.shape[1])]
        return centred

    @property
    def fitting_gain_uv(self) -> float:
        """A round spacing between the traces that suits their size, and keeps them in the plot.

        A swing far beyond those of most channels, such as a blink, is not given room.
        """
        sizes_uv = np.abs(self.centred_uv)
        if not (known_uv := sizes_uv[np.isfinite(sizes_uv)]).size:
            return _LEAST_GAIN_UV
        room_uv = np.median(known_uv) * (3.5 if self.traces.is_outline else 9)
        if not self.traces.is_outline:
            peaks_uv = np.nan_to_num(sizes_uv).max(axis=0)
            above = np.arange(len(peaks_uv)) + 0.5
            rows_free = np.minimum(np.minimum(above, above[::-1]), _MOST_ROWS)
            room_uv = max(room_uv, min((peaks_uv / rows_free).max(), 3 * np.median(peaks_uv)))
        return round_up(max(float(room_uv), _LEAST_GAIN_UV), (1, 2, 3, 5, 10))


class TraceStrip(TimeStrip):
    """A strip of EEG traces. A drag pans it; with Shift or the right button, a drag selects."""

    moved = pyqtSignal()
    name_clicked = pyqtSignal(int)

    def __init__(self) -> None:
        super().__init__()
        self.sheet: TraceSheet | None = None
        self.names: Names = ()
        self.marked: Bools = np.zeros(0, bool)
        self.focus = 0
        self.gain_uv = 100.0

    @property
    def span_s(self) -> float:
        return self.end_s - self.start_s

    def show_span(self, start_s: float, span_s: float) -> None:
        span_s = min(max(span_s, _LEAST_SPAN_S), self.duration_s)
        self.start_s = min(max(start_s, 0.0), self.duration_s - span_s)
        self.end_s = self.start_s + span_s
        self.redraw()
        self.moved.emit()

    def pan(self, spans: float) -> None:
        self.show_span(self.start_s + spans * self.span_s, self.span_s)

    def zoom(self, steps: float, share: float = 0.5) -> None:
        """Zoom in by so many steps (out if negative), about the point at `share` of the width."""
        span_s = max(self.span_s / _ZOOM**steps, _LEAST_SPAN_S)
        self.show_span(self.start_s + share * (self.span_s - span_s), span_s)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event:
            across, up = event.angleDelta().x() / 120, event.angleDelta().y() / 120
            if abs(across) > abs(up) or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
                self.pan(-(across or up) / 5)
            else:
                self.zoom(up, (self.time_at(event.position().x()) - self.start_s) / self.span_s)

    def drag(self, from_s: float, event: QMouseEvent) -> None:
        shifted = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        if shifted or event.buttons() & Qt.MouseButton.RightButton:
            super().drag(from_s, event)
        else:
            self.show_span(self.start_s + from_s - self.time_at(event.x()), self.span_s)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        super().mousePressEvent(event)
        if event and self.sheet and event.x() < self.area().left():
            self.name_clicked.emit(self.sheet.channels[self._row_at(event.y(), self.sheet)])

    def _row_at(self, y: int, sheet: TraceSheet) -> int:
        share = (y - self.area().top()) / max(self.area().height(), 1)
        return min(max(int(share * len(sheet.channels)), 0), len(sheet.channels) - 1)

    def describe(self, time_s: float, y: int) -> str:
        said = [fine_clock(time_s, 2 if self.span_s < 60 else 0)]
        if (sheet := self.sheet) and len((traces := sheet.traces).times_s):
            row = self._row_at(y, sheet)
            at = np.abs(traces.times_s - time_s).argmin()
            near = abs(traces.times_s[at] - time_s) < max(self.span_s / 100, 0.25)
            uv = number(float(traces.uv[at, row]) if near else None, ".1f")
            sign = "±" if traces.is_outline else ""
            said.append(f"{self.names[sheet.channels[row]]} {sign}{uv} µV")
        return " · ".join(said)

    def draw(self, painter: QPainter, area: QRect) -> None:
        if not (sheet := self.sheet):
            return
        traces = sheet.traces
        row_px = area.height() / len(sheet.channels)
        middles = area.top() + (np.arange(len(sheet.channels)) + 0.5) * row_px
        colors = [theme.ACCENT if at == self.focus else TRACE for at in sheet.channels]
        every = max(round(0.8 * self.line_px / row_px), 1)
        for row, (channel, color) in enumerate(zip(sheet.channels, colors, strict=True)):
            if not row % every:
                color = theme.DANGER if self.marked[channel] else color
                self.label(painter, middles[row], self.names[channel], color)
        painter.setClipRect(area)
        self._shade(painter, area, traces)
        xs = area.left() + (traces.times_s - self.start_s) / self.span_s * area.width()
        swings = np.clip(sheet.centred_uv / self.gain_uv, -_MOST_ROWS, _MOST_ROWS) * row_px
        if traces.is_outline:
            self._draw_outline(painter, xs, np.minimum(swings, row_px * 0.49), middles, colors)
            return
        xs, swings = _thinned(xs, swings, area.width())
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, len(xs) < 1.5 * area.width())
        for middle, swing, color in zip(middles, swings.T, colors, strict=True):
            painter.setPen(QColor(color))
            for run in runs(np.isfinite(swing)):
                painter.drawPolyline(pg.functions.arrayToQPolygonF(xs[run], middle - swing[run]))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)

    def _draw_outline(
        self, painter: QPainter, xs: Floats, swings: Floats, middles: Floats, colors: list[str]
    ) -> None:
        painter.setPen(Qt.PenStyle.NoPen)
        for middle, swing, color in zip(middles, swings.T + 0.5, colors, strict=True):
            painter.setBrush(theme.color(color, 0.7))
            for run in runs(np.isfinite(swing)):
                around = (
                    np.r_[xs[run], xs[run][::-1]],
                    middle + np.r_[swing[run], -swing[run][::-1]],
                )
                painter.drawPolygon(pg.functions.arrayToQPolygonF(*around))

    def _shade(self, painter: QPainter, area: QRect, traces: Traces) -> None:
        row_px = area.height() / traces.faults.shape[1]
        brushes = {
            Fault.MOVEMENT: left_out_brush(),
            Fault.LOST: lost_brush(),
            NO_SIGNAL: lost_brush(),
        }
        for state, brush in brushes.items():
            for row, states in enumerate(traces.faults.T):
                top, bottom = (round(area.top() + at * row_px) for at in (row, row + 1))
                for run in runs(states == int(state)):
                    start_s, end_s = traces.edges_s[[run.start, run.stop]]
                    painter.fillRect(self.box(start_s, end_s, top, bottom - top), brush)
        for flag in self.flags:
            if self.start_s <= flag.start_s <= self.end_s and self.span_s <= 120:
                line = self.box(flag.start_s, flag.start_s, area.top(), area.height())
                painter.fillRect(line, theme.color(flag.color, 0.4))


class TraceCard(Card):
    """The card that holds the traces, with the choices of channels, cleaning and gain."""

    def __init__(self, background: BackgroundJobs) -> None:
        self.strip = TraceStrip()
        super().__init__(
            self.strip,
            "The wheel or + and − zoom; a drag or ← and → pan. A drag with Shift selects. Click "
            "to play from there, and click a name to make it the focus.\nBrown: left out. Hatched: "
            f"lost. Beyond {LONGEST_TRACES_S:g} s a trace is an outline of its largest swings.",
        )
        self.channels = ChannelChoice()
        self.kind = DropDown((_CLEANED, _RAW), "Filtered and referenced, or as it was recorded.")
        self.gain = DropDown(["auto", *GAINS_UV], "The distance from one trace to the next.")
        for control in (self.channels, self.kind, self.gain):
            self.add_control(control)
        self.job = LatestJob(background, self.say)
        self._overview: Overview | None = None
        self.gain.changed.connect(self._fit)

    def prepare(self, overview: Overview | None, focus: int = 0) -> None:
        self._overview = overview
        self.strip.sheet = None
        self.strip.focus = focus
        self.job.forget()
        self.say("")
        if overview:
            self.strip.names = tuple(short_names(overview.setup.channels))
            self.channels.prepare(overview.setup, focus)

    def refresh(self, overview: Overview, focus: int, version: int) -> None:
        strip = self.strip
        is_raw = self.kind.current == _RAW
        if focus != strip.focus:
            strip.focus = focus
            self.channels.include(focus)
            strip.redraw()
        channels = self.channels.channels
        asked = strip.start_s, strip.end_s, channels, is_raw, max(strip.area().width(), 1)
        self.job.ask(
            (asked, version if strip.span_s > LONGEST_TRACES_S else overview.recording),
            lambda: TraceSheet(overview.traces(*asked), channels, is_raw),
            partial(self._show, overview),
        )
        self.caption.show_spans(
            heading("EEG"),
            StyledText(f"{duration(strip.span_s)} · {strip.gain_uv:g} µV   "),
            StyledText(strip.pointed, theme.TEXT),
        )

    def _show(self, overview: Overview, sheet: TraceSheet) -> None:
        if overview is self._overview:
            self.strip.sheet = sheet
            self.say("")
            self._fit()

    def _fit(self) -> None:
        """Apply the chosen gain. On "auto" it moves only when far off, to stay steady in paging."""
        if sheet := self.strip.sheet:
            fitting_uv = sheet.fitting_gain_uv
            gain_uv = self.strip.gain_uv
            fitting_uv = gain_uv if fitting_uv <= gain_uv < 1.7 * fitting_uv else fitting_uv
            self.strip.gain_uv = GAINS_UV.get(self.gain.current, fitting_uv)
            self.strip.redraw()


def _thinned(xs: Floats, values: Floats, width: int) -> tuple[Floats, Floats]:
    """Reduce the samples to each pixel's lowest and highest, if a pixel has three or more."""
    if (size := len(xs) // max(width, 1)) < 3:
        return xs, values
    groups = values[: len(xs) // size * size].reshape(-1, size, values.shape[1])
    ends = np.stack([groups.min(axis=1), groups.max(axis=1)], axis=1)
    return xs[: len(groups) * size : size].repeat(2), ends.reshape(-1, values.shape[1])

"""Tiles and a timeline for each measure that has no panel of its own."""

from collections.abc import Sequence

import numpy as np
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QBoxLayout, QFrame, QScrollArea, QWidget

from rtphi.common.arrays import Floats
from rtphi.common.words import listed
from rtphi.measures.convergence.measure import Convergence
from rtphi.measures.figure import Figure
from rtphi.measures.pci.measure import Pci
from rtphi.measures.peaks.measure import Peaks
from rtphi.measures.peaks.shares import Ratios
from rtphi.measures.user import USERS
from rtphi.results.frame import Frame
from rtphi.results.setup import Setup
from rtphi_gui.history import TIMES_S, History, SlotSeries
from rtphi_gui.layouts import GAP_PX, NO_MARGINS, column_layout
from rtphi_gui.panels.base import has_past, heading, reason
from rtphi_gui.panels.plot import show_series
from rtphi_gui.panels.tiles import Tiles
from rtphi_gui.panels.timeline import Timeline
from rtphi_gui.text import StyledText

_WITH_PANELS = (Peaks.name, Ratios.name, Pci.name, Convergence.name)

_TILE_PX = 92
_TIMELINE_PX = 130
_LONE_TILE_PX = 210


class FigureLines(Timeline):
    """A timeline of one measure's figures over the last minute, on one axis."""

    def __init__(self, history: History, title: str, figures: Sequence[Figure]) -> None:
        explanation = "\n".join(dict.fromkeys(filter(None, (figure.help for figure in figures))))
        super().__init__(history, explanation or title)
        self._figures = figures
        self._title = title
        self.curves = [self.plot.curve(figure.color) for figure in figures]
        self._series = SlotSeries(self._read)
        self.setMinimumHeight(_TIMELINE_PX)

    def _read(self, frame: Frame) -> Floats:
        reading = frame.readings.get(self._figures[0].measure)
        return np.array([f.number(reading, self.history.focus) for f in self._figures], float)

    def is_usable(self, frame: Frame) -> bool:
        measure = frame.setup.measures[self._figures[0].measure]
        unfilled = frame.time_s - self.history.started_s < measure.timing.window_s
        return unfilled or bool(np.isfinite(self._read(frame)).any())

    def draw(self, frame: Frame) -> str | None:
        first = self._figures[0]
        at_focus = first.is_by_channel(frame.readings.get(first.measure))
        legend = [StyledText(f"— {figure.title}   ", figure.color) for figure in self._figures]
        title = f"{self._title} of {self.history.focus_name}" if at_focus else self._title
        self.draw_time(frame)
        self.show_caption(heading(title), *(legend if len(legend) > 1 else ()))
        with np.errstate(over="ignore"):
            values = self._series.of(self.history, len(self._figures))
        if not has_past(frame, values):
            self.plot.hide()
            return reason(frame, first.measure)
        self.plot.show()
        known = values[np.isfinite(values)]
        self.fit(float(known.min()), float(known.max()), first)
        for curve, series in zip(self.curves, values.T, strict=True):
            show_series(curve, TIMES_S, series)
        return None


class MoreMeasures(QScrollArea):
    """A scrolling page of the measures that have no panel of their own, the user's first."""

    def __init__(self, history: History) -> None:
        super().__init__()
        self._history = history
        self._setup: Setup | None = None
        self.rows: dict[str, tuple[Tiles, FigureLines]] = {}
        self.title = ""
        self.has_users = False
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def prepare(self, setup: Setup) -> bool:
        """Rebuild the rows if the setup shows other figures than before, and tell if it did."""
        if setup is self._setup:
            return False
        before = self._setup
        self._setup = setup
        if before and before.shown == setup.shown:
            return False
        names = dict.fromkeys(f.measure for f in setup.shown if f.measure not in _WITH_PANELS)
        measures = sorted(
            (setup.measures[name] for name in names), key=lambda m: m.figures[0].family != USERS
        )
        page = QWidget()
        layout = column_layout(within=page, margins=NO_MARGINS, spacing=GAP_PX)
        self.rows = {}
        for measure in measures:
            figures = [figure for figure in setup.shown if figure.measure == measure.name]
            tiles = Tiles(self._history, figures)
            lines = FigureLines(self._history, setup.sections[measure.name].heading, figures)
            self.rows[measure.name] = tiles, lines
            if alone := len(figures) == 1:
                tiles.setFixedWidth(_LONE_TILE_PX)
            tiles.setFixedHeight(_TILE_PX)
            row = QBoxLayout(
                QBoxLayout.Direction.LeftToRight if alone else QBoxLayout.Direction.TopToBottom
            )
            row.addWidget(tiles, 0, Qt.AlignmentFlag.AlignTop)
            row.addWidget(lines, 1)
            layout.addLayout(row, 2 if alone else 3)
        self.setWidget(page)
        self.has_users = any(measure.figures[0].family == USERS for measure in measures)
        self.title = listed([setup.sections[measure.name].heading for measure in measures], 3)
        return True

    def show_halt(self, halt: str) -> None:
        """Show on every tile why the figures have stopped, such as "paused"."""
        for tiles, _ in self.rows.values():
            tiles.halt = halt
        self.refresh()

    def refresh(self) -> None:
        for tiles, lines in self.rows.values():
            if self._history and self._history.latest.setup is self._setup:
                tiles.refresh()
                lines.refresh()

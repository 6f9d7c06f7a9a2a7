"""One figure over a person's runs of the same plan or protocol."""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt5.QtWidgets import QComboBox, QWidget

from rtphi.common.colors import condition_color
from rtphi.common.words import count
from rtphi.library.entry import RunEntry
from rtphi_gui import theme
from rtphi_gui.layouts import NO_MARGINS, column_layout, row_layout
from rtphi_gui.panels.plot import Plot, ticks
from rtphi_gui.text import Line, StyledText

_FIRST_SHOWN = "Alpha amplitude"
_MOST_DATES = 6
_MOST_CONDITIONS = 6


class RunsOverTime(QWidget):
    """A line for each condition, with a point for each run. It is hidden with fewer than two."""

    def __init__(self) -> None:
        super().__init__()
        self._runs: list[RunEntry] = []
        self.lines: dict[str, list[float]] = {}
        """The values that are drawn, by condition, the oldest first."""
        self.title = Line()
        self.figure = QComboBox()
        self.figure.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.figure.activated.connect(self._draw)
        self._plot = Plot(right_em=3.0)
        self._items: list[pg.GraphicsObject] = []
        top = row_layout((self.title, 1), self.figure)
        column_layout(top, self._plot, within=self, margins=NO_MARGINS)
        self.setFixedHeight(190)
        self.hide()

    def show_runs(self, chosen: RunEntry | None, runs: Sequence[RunEntry]) -> None:
        """Draw those of `runs`, the newest first, that are the same person's and of one kind."""
        self._runs = []
        if chosen and chosen.participant:
            self._runs = [
                entry
                for entry in reversed(runs)
                if entry.what == chosen.what
                and entry.is_of(chosen.participant)
                and entry.values.keys() & chosen.values.keys()
            ]
        self.setVisible(len(self._runs) > 1)
        if chosen and len(self._runs) > 1:
            former = self.figure.currentText()
            headings = list(chosen.values)
            usual = next((text for text in headings if text.startswith(_FIRST_SHOWN)), headings[0])
            self.figure.clear()
            self.figure.addItems(headings)
            self.figure.setCurrentText(former if former in headings else usual)
            self._draw()

    def _draw(self) -> None:
        runs = self._runs
        by_run = [entry.values.get(self.figure.currentText(), {}) for entry in runs]
        names = list(dict.fromkeys(name for values in by_run for name in values))
        self.lines = {
            name: np.array([values.get(name) for values in by_run], float).tolist()
            for name in names[:_MOST_CONDITIONS]
        }
        for item in self._items:
            self._plot.plotItem.vb.removeItem(item)
        self._items = []
        spans = [StyledText(f"{runs[-1].participant}, {count(len(runs), 'run')}", theme.TEXT, True)]
        for place, (name, values) in enumerate(self.lines.items()):
            color = condition_color(place)
            spans.append(StyledText(f"   ● {name}", color))
            curve = self._plot.curve(color)
            curve.setData(np.arange(len(runs)), np.array(values))
            known = np.flatnonzero(np.isfinite(values))
            dots = pg.ScatterPlotItem(known, np.take(values, known), brush=color, pen=None, size=8)
            self._items += [curve, self._plot.add(dots)]
        self.title.show_spans(*spans)
        self._set_axes()

    def _set_axes(self) -> None:
        known = [value for line in self.lines.values() for value in line if math.isfinite(value)]
        low, high = min([0.0, *known]), max([0.0, *known])
        room = 0.12 * (high - low) or 1.0
        low, high = low - room if low else 0.0, high + room
        self._plot.set_axis("left", low, high, ticks(low, high, most=4))
        step = math.ceil(len(self._runs) / _MOST_DATES)
        dates = [(at, f"{entry.started:%m-%d %H:%M}") for at, entry in enumerate(self._runs)]
        self._plot.set_axis("bottom", -0.4, len(dates) - 0.6, dates[::step])

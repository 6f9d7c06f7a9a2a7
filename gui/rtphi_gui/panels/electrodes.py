"""Panels that show each electrode's recent faults, and the spectrum of the raw signal."""

import numpy as np
from PyQt5.QtCore import QRect, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from rtphi.cleaning.faults import Fault
from rtphi.common.colors import ALPHA
from rtphi.results.electrodes import CELLS, SPAN_S, TOP_HZ, ElectrodeCheck
from rtphi.results.frame import Frame
from rtphi.results.setup import Setup
from rtphi_gui import theme
from rtphi_gui.history import History
from rtphi_gui.panels.base import Panel, heading
from rtphi_gui.panels.plot import Plot, ticks
from rtphi_gui.text import StyledText, draw_spans, paragraph, short_names

_COLORS = {
    Fault.NONE: theme.CLEAN,
    Fault.HUM: "#4c8f78",
    Fault.MOVEMENT: "#c98258",
    Fault.BLINKS: "#8f9bff",
    Fault.MUSCLE: theme.WARNING,
    Fault.STRONG_ALPHA: ALPHA,
    Fault.LOST: theme.CHANCE,
    Fault.UNUSED: theme.CHANCE,
    Fault.MARKED: theme.CHANCE,
}
_TOO_SOON = "Waiting for a second of signal."
_DECADES = -2, 4


class ElectrodeRows(QWidget):
    """A row of recent faults for each electrode, or for the worst ones if not all fit."""

    clicked = pyqtSignal(int)

    def __init__(self) -> None:
        super().__init__()
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.names: list[str] = []
        self.faults: list[Fault] = []
        self._cells = np.empty((0, 0), int)

    def show_check(self, check: ElectrodeCheck) -> None:
        self.faults = check.faults
        self._cells = check.cells
        self.update()

    def listed(self) -> list[int]:
        """Give the channels that get a row: all if they fit, or else those with the most faults."""
        channels = range(len(self.faults))
        room = self.height() // self.fontMetrics().height()
        if len(channels) <= room:
            return list(channels)
        fault_counts = (self._cells > Fault.HUM).sum(axis=0)
        worst = sorted(channels, key=lambda at: -fault_counts[at])[: max(room - 1, 1)]
        return sorted(worst, key=lambda at: (not fault_counts[at], at))

    def _row_px(self) -> float:
        rows = min(len(self.faults), len(self.listed()) + 1)
        return min(self.height() / max(rows, 1), 2.2 * self.fontMetrics().height())

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and (row := int(event.y() / self._row_px())) < len(listed := self.listed()):
            self.clicked.emit(listed[row])

    def paintEvent(self, event: QPaintEvent | None) -> None:
        listed = self.listed()
        row_px = self._row_px()
        em = theme.font(self.font()).pixelSize()
        left = round(3.6 * em)
        words_px = max(self.fontMetrics().horizontalAdvance(fault.word) for fault in Fault)
        right = self.width() - words_px - 8
        cell_px = (right - left) / CELLS
        with QPainter(self) as painter:

            def write(x: int, row: int, width: int, text: StyledText) -> None:
                box = QRect(x, round(row * row_px), width, round(row_px))
                draw_spans(painter, box, [text], self.font())

            for row, channel in enumerate(listed):
                fault = self.faults[channel]
                color = fault_color(fault) if fault > Fault.HUM else theme.MUTED
                write(0, row, left - 2, StyledText(self.names[channel], theme.TEXT))
                write(right + 6, row, self.width() - right - 6, StyledText(fault.word, color))
                for age, cell in enumerate(self._cells[::-1, channel].tolist(), 1):
                    box = QRectF(
                        right - age * cell_px, (row + 0.2) * row_px, cell_px - 1, 0.6 * row_px
                    )
                    painter.fillRect(box, QColor(fault_color(cell)))
            if rest := [t for at, t in enumerate(self.faults) if at not in listed]:
                fine = sum(fault <= Fault.HUM for fault in rest)
                words = f"and {len(rest)} more, {'all' if fine == len(rest) else fine} clean"
                write(0, len(listed), self.width(), StyledText(words))


def fault_color(fault: int) -> str:
    return _COLORS.get(Fault(fault), theme.DANGER)


class ElectrodeList(Panel):
    """The panel that lists each electrode's faults, with advice on the worst."""

    def __init__(self, history: History) -> None:
        self.view = ElectrodeRows()
        super().__init__(
            history,
            self.view,
            "Each electrode's last 10 s, in half seconds, and what troubled it most often. The "
            "cause is a guess from the signal's size, pitch and place.\nClick one to see it.",
        )
        self.check: ElectrodeCheck | None = None
        self.caption.show_spans(heading("Electrodes"), StyledText(f"last {SPAN_S} s"))
        self.advice = paragraph()
        self.advice.setAlignment(Qt.AlignmentFlag.AlignBottom)
        self.add_footnote(self.advice)

    def prepare(self, setup: Setup) -> None:
        self.view.names = short_names(setup.channels)

    def draw(self, frame: Frame) -> str | None:
        self.view.setVisible(bool(self.check))
        if not self.check:
            self.advice.clear()
            return _TOO_SOON
        self.view.show_check(self.check)
        worst = max(self.view.faults, key=lambda t: t.value if t < Fault.UNUSED else 0.5)
        advice = f"{worst.word.capitalize()}: {worst.advice}" if worst else "Nothing to mend."
        self.advice.setFixedHeight(2 * self.advice.fontMetrics().lineSpacing() + 4)
        self.advice.setText(advice)
        return None


class RawSpectrum(Panel):
    """The panel that shows the unfiltered spectrum of the focus channel, and the median one."""

    def __init__(self, history: History) -> None:
        self.plot = Plot()
        super().__init__(
            history,
            self.plot,
            "The last 2 s before any filter or reference, in µV²/Hz. EEG falls towards the right, "
            "with a hump near 10 Hz when the eyes are closed. Mains hum is a spike at 50 or 60 Hz, "
            "and muscle lifts all that is above 20 Hz.",
        )
        self.check: ElectrodeCheck | None = None
        self.typical = self.plot.curve(theme.CHANCE)
        self.focus = self.plot.curve(theme.ACCENT)
        self._decade = 0

    def prepare(self, setup: Setup) -> None:
        top_hz = min(TOP_HZ, setup.rate_hz / 2)
        self.plot.set_axis("bottom", 0, top_hz, ticks(0, top_hz, " Hz", 7))
        self._set_top(_DECADES[1])

    def _set_top(self, top: int) -> None:
        self._decade = top
        low = _DECADES[0]
        marks = [(at, f"{10.0**at:g}" if at < 4 else f"1e{at}") for at in range(0, top + 1, 2)]
        self.plot.set_axis("left", low, top, [*marks, (low, f"{10.0**low:g}")])

    def draw(self, frame: Frame) -> str | None:
        if not (check := self.check):
            return _TOO_SOON
        focus = self.history.focus
        decades = np.log10(np.maximum(check.power, 1e-9))
        if (top := int(decades[check.grid_hz > 4, focus].max()) + 1) > self._decade:
            self._set_top(min(top, 10))
        self.focus.setData(check.grid_hz, decades[:, focus])
        self.typical.setData(check.grid_hz, np.median(decades, axis=1))
        hum_uv = check.hum_uv[focus]
        hum = (
            f"{check.mains_hz:g} Hz hum, {hum_uv:.0f} µV" if check.mains_hz and hum_uv >= 1 else ""
        )
        self.caption.show_spans(
            heading("Raw spectrum"),
            StyledText("µV²/Hz   "),
            StyledText(f"— {self.history.focus_name}   ", theme.ACCENT),
            StyledText("— typical channel   "),
            StyledText(hum, theme.TEXT),
        )
        return None

"""The figures by condition: in a table, as spectra, and as a change over the scalp."""

from collections.abc import Sequence

import numpy as np
from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QFrame, QHeaderView, QTableWidget, QTableWidgetItem

from rtphi.common.colors import condition_color
from rtphi.common.markers import MOST_CONDITIONS
from rtphi.common.words import clock, listed, plain
from rtphi.measures.pci.measure import Pci
from rtphi.results.changes import (
    INTERVALS_HELP,
    blinks_text,
    change_text,
    figure_rows,
    length_text,
    value_text,
)
from rtphi.results.conditions import Condition
from rtphi.results.frame import Frame
from rtphi.results.summary import Summary
from rtphi_gui import theme
from rtphi_gui.history import History
from rtphi_gui.panels.base import DropDown, Panel, heading
from rtphi_gui.panels.head_map import ElectrodeStyle, HeadView, scale_spans
from rtphi_gui.panels.plot import Plot, ticks
from rtphi_gui.text import Line, StyledText, tip

_ARROWS = {"higher": "▲ ", "lower": "▼ "}
_SHADES = theme.ramp((0, "#5aa9ff"), (0.5, theme.RAISED), (1, "#ffb347"))
_MOST_TIMES = 4.0


class PlainTable(QTableWidget):
    """Coloured text in cells, with no grid and no headers."""

    def __init__(self, padding: str = "   ") -> None:
        super().__init__()
        self._padding = padding
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        modes = QHeaderView.ResizeMode.ResizeToContents, QHeaderView.ResizeMode.Stretch
        for header, mode in zip(
            (self.horizontalHeader(), self.verticalHeader()), modes, strict=True
        ):
            if header is not None:
                header.hide()
                header.setMinimumSectionSize(16)
                header.setSectionResizeMode(mode)

    def put(
        self, row: int, column: int, text: StyledText, hint: str = "", scale: float = 1.0
    ) -> None:
        item = QTableWidgetItem(text.text + self._padding)
        item.setForeground(QColor(text.color))
        item.setFont(theme.font(self.font(), scale, text.bold))
        item.setToolTip(tip(hint) if hint else "")
        self.setItem(row, column, item)


class ChangeTable(Panel):
    """A table of each figure in each condition, with its change from the baseline."""

    chosen = pyqtSignal(str)
    """Emitted with the label of the figure whose row was clicked."""
    summary: Summary

    def __init__(self, history: History) -> None:
        self.view = view = PlainTable()
        super().__init__(
            history,
            view,
            f"Each figure with its 95% interval within a condition. {INTERVALS_HELP}\n"
            "Click an amplitude or a peak to see its change over the scalp.",
        )
        self._labels: list[str] = []
        view.cellClicked.connect(self._choose)

    def _choose(self, row: int) -> None:
        if 1 < row < len(self._labels) + 2:
            self.chosen.emit(self._labels[row - 2])

    def draw(self, frame: Frame) -> str | None:
        conditions = self.summary.conditions
        setup = self.summary.setup
        rows = figure_rows(conditions, setup)
        self._labels = [figure.label for figure, _ in rows]
        answers = self.summary.answer.conditions if self.summary.answer else ()
        sizes = {(a.condition, c.figure.label): c.size_text for a in answers for c in a.compared}
        at = f"peaks and amplitudes at {setup.channels[self.summary.focus]}; 95% intervals"
        self.caption.show_spans(heading("By condition"), StyledText(at))
        self.view.setRowCount(len(rows) + 3)
        self.view.setColumnCount(2 * len(conditions))
        for row, (figure, _) in enumerate(rows, 2):
            self._put(row, 0, StyledText(figure.title, figure.color), figure.help)
        self._put(len(rows) + 2, 0, StyledText("Blinks a minute"))
        for place, condition in enumerate(conditions):
            column = max(2 * place, 1)
            self._put(
                0, column, StyledText(plain(condition.name)[:32], condition_color(place), True)
            )
            self._put(1, column, StyledText(length_text(condition, clock)))
            self._put(len(rows) + 2, column, StyledText(blinks_text(condition), theme.TEXT))
            if place:
                self._put(0, column + 1, StyledText("change"))
                self._put(len(rows) + 2, column + 1, StyledText(""))
            for row, (figure, cells) in enumerate(rows, 2):
                cell = cells[place]
                self._put(row, column, StyledText(value_text(figure, cell), theme.TEXT))
                if place:
                    words = _change(change_text(figure, cell), figure.color)
                    self._put(row, column + 1, words, sizes.get((condition, figure.label), ""))
        return None

    def _has_room(self) -> bool:
        return self.width() > 550 * len(self.summary.conditions) and self.height() > 600

    def _put(self, row: int, column: int, text: StyledText, hint: str = "") -> None:
        self.view.put(row, column, text, hint, 1.35 if self._has_room() else 1.0)


def _change(words: str, color: str) -> StyledText:
    """Style the verdict on a figure's change. Only a finding has an arrow and a colour."""
    if words in _ARROWS:
        return StyledText(_ARROWS[words] + words, color, True)
    return StyledText(words, theme.CHANCE)


class Spectra(Plot):
    """A plot of the mean spectrum of PCI's sites in each condition."""

    def __init__(self) -> None:
        super().__init__()
        self.curves = [self.curve(condition_color(at), 2) for at in range(MOST_CONDITIONS)]

    def show_conditions(self, conditions: Sequence[Condition], pci: Pci) -> bool:
        """Draw each condition's spectrum, and tell whether there was any to draw."""
        drawn = []
        for curve in self.curves:
            curve.setData([], [])
        for curve, condition in zip(self.curves, conditions, strict=False):
            if reading := condition.readings.get(pci.name):
                drawn.append(np.log10(np.maximum(reading.power, 1e-3)))
                curve.setData(pci.grid_hz, drawn[-1])
        if drawn:
            low, high = int(np.floor(np.min(drawn))), int(np.max(drawn) // 1) + 1
            self.set_axis("left", low, high, [(at, f"{10.0**at:g}") for at in range(low, high + 1)])
            low_hz, high_hz = pci.grid_hz[[0, -1]].tolist()
            self.set_axis("bottom", low_hz, high_hz, ticks(low_hz, high_hz, " Hz"))
        return bool(drawn)


class ConditionSpectra(Panel):
    """The Compare panel that shows the mean spectrum of each condition."""

    summary: Summary

    def __init__(self, history: History) -> None:
        self.plot = Spectra()
        super().__init__(
            history, self.plot, "The mean spectrum of the posterior sites in each condition."
        )

    def draw(self, frame: Frame) -> str | None:
        pci = self.summary.setup.pci
        self.caption.show_spans(heading("Spectra"), StyledText(f"µV²/Hz at {listed(pci.sites, 3)}"))
        has_any = self.plot.show_conditions(self.summary.conditions, pci)
        return None if has_any else "Not enough clean signal yet."


class ChangeMap(Panel):
    """A scalp map of a figure's change from the baseline. Fixed, wide scales keep noise pale."""

    summary: Summary

    def __init__(self, history: History) -> None:
        self.view = HeadView()
        super().__init__(
            history,
            self.view,
            "Each electrode against its own baseline. It is a picture, and no test: click an "
            "electrode to get its intervals and verdicts in the table.",
        )
        self.label = "alpha_uv"
        self.condition = DropDown((), "The condition that is set against the baseline.")
        self.add_choice(self.condition)
        self.legend = Line()
        self.add_footnote(self.legend)

    def choose(self, label: str) -> None:
        figure = self.summary.setup.figures[label]
        if figure.is_by_channel(self.summary.readings.get(figure.measure)):
            self.label = label
            self.refresh()

    def draw(self, frame: Frame) -> str | None:
        setup = self.summary.setup
        (baseline, *others) = self.summary.conditions
        figure = setup.figures.get(self.label, setup.figures["alpha_uv"])
        self.caption.show_spans(heading(figure.title), StyledText("change"))
        self.condition.offer([each.name for each in others])
        self.view.prepare(setup)
        if not others:
            return "This needs a second condition."
        other = next(each for each in others if each.name == self.condition.current)
        channels = range(len(setup.channels))
        before, after = (
            np.array([figure.number(c.readings.get(figure.measure), at) for at in channels], float)
            for c in (baseline, other)
        )
        with np.errstate(all="ignore"):
            if figure.unit == "µV":
                shares = np.log(after / before) / np.log(_MOST_TIMES)
                ends = f"÷{_MOST_TIMES:g}", f"×{_MOST_TIMES:g}"
            else:
                reach = 2.0 if figure.unit == "Hz" else float(np.nanmean(abs(before))) or 1.0
                shares = (after - before) / reach
                ends = "−" + figure.text(reach), "+" + figure.text(reach)
        colors = _SHADES.map(np.nan_to_num(shares).clip(-1, 1) / 2 + 0.5, mode="qcolor")
        self.view.notes = [
            f"{figure.text(b)} against {figure.text(a)}" if np.isfinite(a + b) else "left out"
            for a, b in zip(before.tolist(), after.tolist(), strict=True)
        ]
        known = np.isfinite(shares).tolist()
        styles = [
            ElectrodeStyle(c.name() if k else None) for c, k in zip(colors, known, strict=True)
        ]
        self.view.show_styles(styles, self.history.focus)
        self.legend.show_spans(*scale_spans(_SHADES, *ends))
        return None

"""A table and a plot of spectra for figures by condition, which the result and Review share."""

from collections.abc import Sequence

import numpy as np
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QFrame, QHeaderView, QTableWidget, QTableWidgetItem

from rtphi.common.colors import condition_color
from rtphi.common.markers import MOST_CONDITIONS
from rtphi.measures.pci.measure import Pci
from rtphi.results.conditions import Condition
from rtphi_gui import theme
from rtphi_gui.panels.plot import Plot, ticks
from rtphi_gui.text import StyledText, tip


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

"""A tab of panels that all show one reading, which is taken only while the tab is in view."""

from collections.abc import Sequence
from typing import Generic, TypeVar

from PyQt5.QtWidgets import QGridLayout, QHBoxLayout, QWidget

from rtphi.results.frame import Frame
from rtphi_gui.history import History
from rtphi_gui.panels.base import GAP_PX, Panel
from rtphi_gui.panels.plot import Plot
from rtphi_gui.panels.tile import Tile, TileContent

TabReading = TypeVar("TabReading")


class ReadingPanel(Panel, Generic[TabReading]):
    """A plot of the `reading` that its tab sets: a result, or the reason for having none."""

    def __init__(self, history: History, explanation: str) -> None:
        self.plot = Plot()
        super().__init__(history, self.plot, explanation)
        self.reading: TabReading | str = ""

    def draw(self, frame: Frame) -> str | None:
        reading = self.reading
        why = reading if isinstance(reading, str) else self.draw_reading(reading, frame)
        self.plot.setVisible(not why)
        return why

    def draw_reading(self, reading: TabReading, frame: Frame) -> str | None:
        raise NotImplementedError


class Tab(QWidget, Generic[TabReading]):
    """A row of tiles over a grid of panels."""

    def __init__(
        self, history: History, tiles: Sequence[Tile], panels: Sequence[ReadingPanel[TabReading]]
    ) -> None:
        super().__init__()
        self.history = history
        self.tiles = tiles
        self.panels = panels
        top = QHBoxLayout()
        for tile in tiles:
            top.addWidget(tile, 1)
        self.grid = QGridLayout(self)
        self.grid.setContentsMargins(0, 0, 0, 0)
        self.grid.setSpacing(GAP_PX)
        self.grid.addLayout(top, 0, 0, 1, 2)
        self.grid.setRowStretch(0, 20)
        self.grid.setRowMinimumHeight(0, 98)

    def refresh(self) -> None:
        reading = self.read() if self.history else "Waiting for signal."
        for tile, content in zip(self.tiles, self.faces(reading), strict=True):
            tile.show_content(content)
        for panel in self.panels:
            panel.reading = reading
            panel.refresh()

    def read(self) -> TabReading | str:
        """Compute the tab's reading from the history, or give the reason why there is none."""
        raise NotImplementedError

    def faces(self, reading: TabReading | str) -> Sequence[TileContent]:
        """Give what each tile is to show of this reading."""
        raise NotImplementedError

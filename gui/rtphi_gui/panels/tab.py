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
    """`reading` is set by its tab: the figures, or why there are none."""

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
        self.history, self.tiles, self.panels = history, tiles, panels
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
        for tile, face in zip(self.tiles, self.faces(reading), strict=True):
            tile.show_face(face)
        for panel in self.panels:
            panel.reading = reading
            panel.refresh()

    def read(self) -> TabReading | str:
        raise NotImplementedError

    def faces(self, reading: TabReading | str) -> Sequence[TileContent]:
        raise NotImplementedError

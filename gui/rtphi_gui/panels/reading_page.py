"""Panels that all show one reading, which is taken only while they are in view."""

from collections.abc import Sequence
from typing import Generic, TypeVar

from PyQt5.QtWidgets import QGridLayout, QWidget

from rtphi.results.frame import Frame
from rtphi_gui.history import History
from rtphi_gui.layouts import GAP_PX
from rtphi_gui.panels.base import Panel
from rtphi_gui.panels.plot import Plot
from rtphi_gui.panels.tile import Tile, TileContent

PageReading = TypeVar("PageReading")


class ReadingPanel(Panel, Generic[PageReading]):
    """A plot of the `reading` that its page sets: a result, or the reason for having none."""

    def __init__(self, history: History, explanation: str) -> None:
        self.plot = Plot()
        super().__init__(history, self.plot, explanation)
        self.reading: PageReading | str = ""

    def draw(self, frame: Frame) -> str | None:
        reading = self.reading
        why = reading if isinstance(reading, str) else self.draw_reading(reading, frame)
        self.plot.setVisible(not why)
        return why

    def draw_reading(self, reading: PageReading, frame: Frame) -> str | None:
        raise NotImplementedError


class ReadingPage(QWidget, Generic[PageReading]):
    """A row of tiles over a row of as many panels."""

    def __init__(
        self, history: History, tiles: Sequence[Tile], panels: Sequence[ReadingPanel[PageReading]]
    ) -> None:
        super().__init__()
        self.history = history
        self.tiles = tiles
        self.panels = panels
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(GAP_PX)
        for across, (tile, panel) in enumerate(zip(tiles, panels, strict=True)):
            grid.addWidget(tile, 0, across)
            grid.addWidget(panel, 1, across)
            grid.setColumnStretch(across, 1)
        grid.setRowMinimumHeight(0, 98)
        grid.setRowStretch(0, 1)
        grid.setRowStretch(1, 4)

    def refresh(self) -> None:
        reading = self.read() if self.history else "Waiting for signal."
        for tile, content in zip(self.tiles, self.faces(reading), strict=True):
            tile.show_content(content)
        for panel in self.panels:
            panel.reading = reading
            panel.refresh()

    def read(self) -> PageReading | str:
        """Compute the page's reading from the history, or give the reason why there is none."""
        raise NotImplementedError

    def faces(self, reading: PageReading | str) -> Sequence[TileContent]:
        """Give what each tile is to show of this reading."""
        raise NotImplementedError

"""The Measures view, which shows what the signal is doing now."""

from PyQt5.QtCore import Qt

from rtphi.measures.registry import (
    all_figures,
)
from rtphi.results.setup import Setup
from rtphi_gui import theme
from rtphi_gui.history import History
from rtphi_gui.panels.convergence import ConvergenceRow, SizeCounts
from rtphi_gui.panels.figures import WITH_PANELS, MoreMeasures
from rtphi_gui.panels.ft_prime import FtPrimeTab
from rtphi_gui.panels.pci import CentroidPlane, PciRow
from rtphi_gui.panels.peaks import Spectrogram, SpectrumPanel
from rtphi_gui.panels.ratio import RatioHistogram, RatioRow
from rtphi_gui.panels.tiles import Tiles
from rtphi_gui.panels.waves import WaveTab
from rtphi_gui.text import menu_text
from rtphi_gui.views.base import ACROSS, RefreshGroup, View, column, split

_SHARES = 27, 22, 25, 26


class MeasuresView(View):
    """The view of the live measures: a row of tiles above tabs of plots."""

    title = "Measures"
    question = "What is it doing now?"
    tiles: Tiles

    def __init__(self, history: History) -> None:
        super().__init__()
        built_in = all_figures().values()
        self.tiles = Tiles(history, (f for f in built_in if f.shown and f.measure in WITH_PANELS))
        self.spectrogram = Spectrogram(history)
        self.spectrum = SpectrumPanel(history)
        self.ratio = RatioRow(history)
        self.histogram = RatioHistogram(history)
        self.convergence = ConvergenceRow(history)
        self.sizes = SizeCounts(history, self.convergence.route)
        self.pci = PciRow(history)
        self.plane = CentroidPlane(history)
        self.waves = WaveTab(history)
        self.ft_prime = FtPrimeTab(history)
        self.more = MoreMeasures(history)
        rows = (self.spectrogram, self.ratio, self.convergence, self.pci)
        spreads = (self.spectrum, self.histogram, self.sizes, self.plane)
        self.panels = (*rows, *spreads)
        self.turns = [
            RefreshGroup([self.waves], 1.0),
            RefreshGroup([self.ft_prime], 1.0),
            RefreshGroup([self.more], 0.19),
            RefreshGroup(rows, 0.19),
            RefreshGroup([self.spectrum], 0.09),
            RefreshGroup([self.tiles], 0.45),
            RefreshGroup([self.histogram], 0.29),
            RefreshGroup([self.plane, self.sizes], 0.49),
        ]
        left, right = (column(*zip(side, _SHARES, strict=True)) for side in (rows, spreads))
        right.setMinimumWidth(240)
        self.tabs = theme.flat_tabs()
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.tabs.addTab(split("rows", ACROSS, (left, 68), (right, 32)), "Theta and alpha")
        self.tabs.addTab(self.waves, "Travelling waves")
        self.tabs.addTab(self.ft_prime, "FT′ (exploratory)")
        theme.show_tab(self.tabs, self.tabs.addTab(self.more, ""), False)
        column((self.tiles, 0), (self.tabs, 1), within=self)

    def prepare(self, setup: Setup) -> None:
        """Hide the panels and tiles that this headset cannot fill, and add any further measures."""
        has_routes = not setup.convergence.unavailable
        self.convergence.setVisible(has_routes)
        self.sizes.setVisible(has_routes)
        theme.show_tab(self.tabs, self.tabs.indexOf(self.waves), has_routes)
        for label, tile in self.tiles.by_label.items():
            tile.setVisible(not setup.measures[setup.figures[label].measure].unavailable)
        if self.more.prepare(setup):
            place = self.tabs.indexOf(self.more)
            self.tabs.setTabText(place, menu_text(self.more.title))
            theme.show_tab(self.tabs, place, bool(self.more.rows))
            if self.more.has_users:
                self.tabs.setCurrentIndex(place)

"""The Measures view: a tile for each figure, over the picture of the tile that is chosen."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import cast

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QAbstractButton, QGridLayout, QVBoxLayout, QWidget

from rtphi.measures.registry import all_figures
from rtphi.results.setup import Setup
from rtphi_gui import theme
from rtphi_gui.header import button
from rtphi_gui.history import History
from rtphi_gui.layouts import GAP_PX, NO_MARGINS, column, row_layout
from rtphi_gui.panels.convergence import ConvergenceRow, SizeCounts
from rtphi_gui.panels.figures import MoreMeasures
from rtphi_gui.panels.ft_prime import FtPrimePage
from rtphi_gui.panels.pci import CentroidPlane, PciRow, PciScale
from rtphi_gui.panels.peaks import Spectrogram, SpectrumPanel
from rtphi_gui.panels.ratio import RatioRow, RatioRuler
from rtphi_gui.panels.routes import RouteHead
from rtphi_gui.panels.tiles import Tiles
from rtphi_gui.panels.waves import WavePage
from rtphi_gui.text import Line, StyledText, menu_text
from rtphi_gui.views.base import RefreshGroup, View

_PICTURE_OF_TILE = {
    "theta_hz": "peaks",
    "alpha_hz": "peaks",
    "phi_fraction": "ratio",
    "harmonic_fraction": "ratio",
    "pci": "pci",
    "convergence": "convergence",
}
_LINKS = {"all": "All at once", "waves": "Travelling waves", "ft_prime": "FT′", "more": ""}
_FIRST = "ratio"


@dataclass(frozen=True)
class Arrangement:
    """An arrangement of panels, with a line that says how to read it."""

    reading: str
    rows: Sequence[Sequence[QWidget]]
    """The panel in each cell of a grid. One that stands in several cells spans them."""
    row_shares: Sequence[int] = ()
    column_shares: Sequence[int] = (70, 30)


class MeasuresView(View):
    """The view of the live measures. A click on a tile, or on a link, chooses the picture."""

    title = "Measures"
    question = "What is it doing now?"
    tiles: Tiles
    tiles_share = 0.195
    picture_changed = pyqtSignal()

    def __init__(self, history: History) -> None:
        super().__init__()
        self.tiles = Tiles(history, map(all_figures().__getitem__, _PICTURE_OF_TILE), recent=True)
        self.spectrogram = Spectrogram(history)
        self.spectrum = SpectrumPanel(history)
        self.ratio = RatioRow(history)
        self.ruler = RatioRuler(history)
        self.routes = RouteHead(history)
        self.convergence = ConvergenceRow(history)
        self.sizes = SizeCounts(history, self.convergence.route)
        self.scale = PciScale(history)
        self.pci = PciRow(history)
        self.plane = CentroidPlane(history)
        self.waves = WavePage(history)
        self.ft_prime = FtPrimePage(history)
        self.more = MoreMeasures(history)
        timelines = (self.spectrogram, self.ratio, self.convergence, self.pci)
        slow = (self.routes, self.sizes, self.scale, self.plane)
        self.panels = (*timelines, self.spectrum, self.ruler, *slow)
        self.turns = [
            RefreshGroup([self.waves, self.ft_prime], 1.0),
            RefreshGroup([*timelines, self.more], 0.19),
            RefreshGroup([self.spectrum], 0.09),
            RefreshGroup([self.ruler], 0.29),
            RefreshGroup(slow, 0.49),
        ]
        self.picture = _FIRST
        self._has_routes = True
        self.reading = Line()
        self.links = {name: button(words, "") for name, words in _LINKS.items()}
        self._choosers: dict[QAbstractButton, str] = {
            **{self.tiles.by_label[label]: name for label, name in _PICTURE_OF_TILE.items()},
            **{link: name for name, link in self.links.items()},
        }
        for chooser, name in self._choosers.items():
            chooser.setCheckable(True)
            chooser.setCursor(Qt.CursorShape.PointingHandCursor)
            chooser.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            chooser.clicked.connect(partial(self.show_picture, name))
        bar = QWidget()
        row_layout((self.reading, 1), *self.links.values(), within=bar, margins=NO_MARGINS)
        bar.setStyleSheet(theme.LINKS)
        self._grid = QGridLayout(body := QWidget())
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(GAP_PX)
        self._parts = (*self.panels, self.waves, self.ft_prime, self.more)
        for panel in self._parts:
            self._grid.addWidget(panel, 0, 0)
        column(self.tiles, bar, (body, 1), within=self)
        self.links["more"].hide()
        self.show_picture(_FIRST)

    def add_strip(self, strip: QWidget) -> None:
        """Put a row above the tiles."""
        cast(QVBoxLayout, self.layout()).insertWidget(0, strip)

    def _pictures(self) -> dict[str, Arrangement]:
        along_routes = [(self.convergence, self.sizes)] if self._has_routes else []
        return {
            "ratio": Arrangement(
                "Alpha and theta are two brain rhythms. Is their ratio φ or 2:1? "
                "Only a bar above its white line is beyond noise.",
                [(self.spectrogram,), (self.ruler,)],
                (50, 50),
            ),
            "peaks": Arrangement(
                "A rhythm draws an unbroken line, and a hump in the spectrum. "
                "Noise scatters its peaks.",
                [(self.spectrogram, self.spectrum), (self.ratio, self.spectrum)],
                (52, 48),
            ),
            "pci": Arrangement(
                "Are the centres of theta and alpha nearer 2:1 or φ? "
                "It counts only outside the grey, and with a theta rhythm.",
                [(self.scale, self.scale), (self.pci, self.plane)],
                (48, 52),
            ),
            "convergence": Arrangement(
                "Sites from back to front light up when they share a frequency. "
                "They are bright only if that happens more often than in noise.",
                [(self.routes, self.convergence), (self.routes, self.sizes)],
                (52, 48),
                (36, 64),
            ),
            "all": Arrangement(
                "Each measure's last minute on the left, and its present on the right.",
                [
                    (self.spectrogram, self.spectrum),
                    (self.ratio, self.ruler),
                    *along_routes,
                    (self.pci, self.plane),
                ],
            ),
            "waves": Arrangement(
                "A travelling wave's phase changes steadily along a route. Only bright bars count.",
                [(self.waves,)],
            ),
            "ft_prime": Arrangement(
                "Exploratory: the transform of the amplitude spectrum, beside what noise gives.",
                [(self.ft_prime,)],
            ),
            "more": Arrangement("These have no chance level: compare conditions.", [(self.more,)]),
        }

    def show_picture(self, name: str) -> None:
        """Give the space under the tiles to the picture of this name."""
        self.picture = name
        picture = self._pictures()[name]
        cells: dict[QWidget, list[tuple[int, int]]] = {}
        for down, panels in enumerate(picture.rows):
            for across, panel in enumerate(panels):
                cells.setdefault(panel, []).append((down, across))
        for panel in self._parts:
            self._grid.removeWidget(panel)
            if panel in cells:
                (top, left), (bottom, right) = cells[panel][0], cells[panel][-1]
                self._grid.addWidget(panel, top, left, bottom - top + 1, right - left + 1)
            panel.setVisible(panel in cells)
        row_shares = dict(enumerate(picture.row_shares or [1] * len(picture.rows)))
        for down in range(self._grid.rowCount()):
            self._grid.setRowStretch(down, row_shares.get(down, 0))
        for across, share in enumerate(picture.column_shares):
            self._grid.setColumnStretch(across, share if across < len(picture.rows[0]) else 0)
        for chooser, chosen in self._choosers.items():
            chooser.setChecked(chosen == name)
        self.reading.show_spans(StyledText(f"  {picture.reading}", theme.TEXT))
        self.picture_changed.emit()

    def prepare(self, setup: Setup) -> None:
        """Hide what this headset cannot give, and offer any further measures."""
        self._has_routes = not setup.convergence.unavailable
        self.links["waves"].setVisible(self._has_routes)
        for label, tile in self.tiles.by_label.items():
            tile.setVisible(not setup.measures[setup.figures[label].measure].unavailable)
        name = self.picture
        if self.more.prepare(setup):
            self.links["more"].setText(menu_text(self.more.title))
            self.links["more"].setVisible(bool(self.more.rows))
            name = "more" if self.more.has_users else name
        offered = {name for chooser, name in self._choosers.items() if not chooser.isHidden()}
        self.show_picture(name if name in offered else _FIRST)

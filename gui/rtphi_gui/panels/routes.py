"""The head with its routes, on which the sites that share a frequency are lit."""

from itertools import compress

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QPointF, Qt
from PyQt5.QtGui import QColor, QPainter, QPen

from rtphi.common.arrays import Floats
from rtphi.measures.convergence.formula import headline_size
from rtphi.results.frame import Frame
from rtphi.results.setup import Setup
from rtphi_gui import theme
from rtphi_gui.history import History
from rtphi_gui.panels.base import Panel, heading, reason
from rtphi_gui.panels.convergence import is_beyond_noise
from rtphi_gui.panels.head_map import ElectrodeStyle, HeadView
from rtphi_gui.text import Line, StyledText

_STEADY_S = 1.0
"""A route's frequency is chosen over this long, so that the lights do not flicker."""
DIMLY_LIT = "#2c7a71"
_FROM_LEFT = ("left", "midline", "right")


class RouteView(HeadView):
    """A drawing of the head with a line along each route. Electrodes on no route are specks."""

    def __init__(self) -> None:
        super().__init__()
        self.routes: dict[str, list[int]] = {}

    def draw_electrodes(self, painter: QPainter, centres: Floats, radii: Floats) -> None:
        painter.setPen(QPen(QColor(theme.GRID), 5))
        for sites in self.routes.values():
            painter.drawPolyline(pg.functions.arrayToQPolygonF(*centres[sites].T))
        on_routes = {site for sites in self.routes.values() for site in sites}
        for index, (centre, radius) in enumerate(zip(centres, radii.tolist(), strict=True)):
            if index in on_routes:
                self.draw_electrode(painter, index, QPointF(*centre), radius)
            else:
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(QColor(theme.GRID))
                painter.drawEllipse(QPointF(*centre), 2.5, 2.5)


class RouteHead(Panel):
    """The panel that lights, on each route, the sites that oscillate at one frequency now."""

    def __init__(self, history: History) -> None:
        self.view = RouteView()
        self.view.unsetCursor()
        super().__init__(
            history,
            self.view,
            "The routes from above, nose up. Sites are lit while half or more of a route's "
            "oscillate at one frequency. Hollow ones are left out.\nNoise lights them too: they "
            "are bright only while it happens more often than that.",
        )
        self.frequencies = Line()
        self.add_footnote(self.frequencies)

    def prepare(self, setup: Setup) -> None:
        self.view.prepare(setup)
        columns = dict(zip(setup.convergence.routes, setup.convergence.columns, strict=True))
        self.view.routes = {name: columns[name] for name in _FROM_LEFT if name in columns}

    def draw(self, frame: Frame) -> str | None:
        styles = [ElectrodeStyle(None)] * len(frame.setup.channels)
        notes = ["on no route"] * len(styles)
        lit_color = theme.ACCENT if is_beyond_noise(frame) else DIMLY_LIT
        said: list[StyledText] = []
        for name, sites in self.view.routes.items():
            is_clean = bool(frame.converging and name in frame.converging.cells)
            lit, frequency_hz = self._sharing(frame, name) if is_clean else ([], 0.0)
            for site in sites:
                color = lit_color if site in lit else theme.RAISED
                styles[site] = ElectrodeStyle(color if is_clean else None)
                notes[site] = f"{name} route"
            state = f"{frequency_hz:.1f} Hz" if lit else "none" if is_clean else "not clean"
            said += StyledText(f"{name}: "), StyledText(f"{state}    ", theme.TEXT)
        verdict = "beyond noise" if is_beyond_noise(frame) else "as noise can"
        self.caption.show_spans(
            heading("Routes"), StyledText(f"● share a frequency now, {verdict}", theme.CONVERGENCE)
        )
        self.view.notes = notes
        self.view.show_styles(styles, -1)
        self.frequencies.show_spans(*said)
        return None if frame.converging else reason(frame, "convergence")

    def _sharing(self, frame: Frame, name: str) -> tuple[list[int], float]:
        """Give a route's most shared frequency and the sites at it: none, if under half are."""
        readings = (each.converging for each in self.history.last(_STEADY_S))
        cells = [each.cells[name] for each in readings if each and name in each.cells]
        sites = self.view.routes[name]
        is_shared = cells[-1].sizes >= headline_size(len(sites))
        row = int((np.sum([each.sizes for each in cells], axis=0) * is_shared).argmax())
        lit = list(compress(sites, cells[-1].occupied[:, row])) if is_shared[row] else []
        return lit, float(frame.setup.convergence.grid_hz[row])

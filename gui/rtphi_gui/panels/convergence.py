"""Anterior–posterior convergence along one route: over time, and counted by size."""

import math

import numpy as np

from rtphi.common.arrays import Ints
from rtphi.results.frame import Frame
from rtphi.results.setup import Setup
from rtphi_gui import theme
from rtphi_gui.history import History, SlotSeries
from rtphi_gui.panels.base import DropDown, Panel, has_past, heading, reason
from rtphi_gui.panels.plot import Boxes, Plot, ticks
from rtphi_gui.panels.timeline import TimeImage, Timeline
from rtphi_gui.text import StyledText

_SHADES = theme.ramp(
    (0, theme.PANEL), (0.25, "#1a2533"), (0.4, "#24465a"), (0.55, "#3a9a96"), (1, "#f2fffb")
)
_LEAST_SHARE_LOG = -4.0


def route_choice() -> DropDown:
    return DropDown((), "The line of electrodes, from the back of the head to the front.")


def route_reason(frame: Frame, route: str) -> str | None:
    """Say why a route has no convergence counts in this frame, or give None if it has some."""
    if not frame.converging:
        return reason(frame, "convergence")
    if route not in frame.converging.routes:
        return f"The {route} route has had no clean signal lately. Check its electrodes."
    return None


def is_beyond_noise(frame: Frame) -> bool:
    """Tell whether sites share a frequency more often than they do in noise."""
    estimate = frame.setup.figures["convergence"].estimate(frame.converging)
    return estimate is not None and estimate.verdict == "above chance"


class ConvergenceRow(Timeline):
    """A timeline of how many of a route's sites oscillate at each moment and frequency."""

    def __init__(self, history: History) -> None:
        super().__init__(
            history,
            "For each moment and frequency, how many of the route's sites oscillate there. Bright "
            "streaks are frequencies that half or more of them share.\nIt ends short of now, since "
            "its wavelets reach forward in time.",
        )
        self.picture = TimeImage(self.plot, _SHADES)
        self.route = route_choice()
        self.add_choice(self.route)
        self._sizes = SlotSeries(self._read_sizes)
        self._drawn: tuple[Setup, str] | None = None
        self._caption: list[StyledText] = []

    def _read_sizes(self, frame: Frame) -> Ints | None:
        cells = frame.converging.cells.get(self.route.current) if frame.converging else None
        return cells.sizes if cells else None

    def is_usable(self, frame: Frame) -> bool:
        return not frame.converging or self._read_sizes(frame) is not None

    def prepare(self, setup: Setup) -> None:
        self.route.offer(list(setup.convergence.routes))
        self.plot.setVisible(bool(setup.convergence.routes))
        low, high = setup.settings.wavelet_hz
        marks = [(math.log(at), text) for at, text in ticks(low, high, " Hz", most=3)]
        self.plot.set_axis("left", math.log(low), math.log(high), marks)

    def draw(self, frame: Frame) -> str | None:
        setup = frame.setup
        name = self.route.current
        if self._drawn != (setup, name):
            self._drawn = setup, name
            self._caption = self._take_route(setup, name)
        sizes = self._sizes.of(self.history, len(setup.convergence.grid_hz))
        low, high = np.log(setup.settings.wavelet_hz).tolist()
        self.picture.show(sizes, low, high, setup.convergence.lag_s)
        self.draw_time(frame, setup.convergence.lag_s)
        self.show_caption(*self._caption)
        return None if has_past(frame, sizes) else route_reason(frame, name)

    def _take_route(self, setup: Setup, name: str) -> list[StyledText]:
        """Start afresh with another route, and give its caption."""
        self._sizes.forget()
        self.usable.forget()
        spans = [heading("Shared frequencies")]
        count = 8
        if route := setup.convergence.routes.get(name):
            count = len(route.sites)
            adapted = " (adapted)" if route.adapted else ""
            spans.append(StyledText(f"{' '.join(route.sites)}{adapted}   "))
            if not route.laplacian:
                spans.append(StyledText("a shared reference inflates it   ", theme.WARNING))
        half = math.ceil(count / 2)
        self.picture.set_scale(count, [(0, "0"), (half, str(half)), (count, f"{count} sites")])
        return spans


class SizeCounts(Panel):
    """A bar chart of how often each number of sites oscillates alike, beside chance."""

    def __init__(self, history: History, route: DropDown) -> None:
        self.plot = Plot()
        super().__init__(
            history,
            self.plot,
            "The share of time and frequency at which so many of the route's sites oscillate "
            "alike, on a logarithmic scale. \nGrey: the share if the sites were unrelated, "
            "which is the paper's chance level. White: the share in noise that has all the signal "
            "that the sites share. Only a bar beyond the white line could point to more.",
        )
        self._route = route
        route.changed.connect(self.refresh)
        self.chance = self.plot.add(Boxes(theme.CHANCE, 0.4))
        self.bars = self.plot.add(Boxes(theme.CONVERGENCE))
        self.shared = self.plot.curve(theme.TEXT)
        marks = [(0, "100%"), (-2, "1%"), (-4, "0.01%")]
        self.plot.set_axis("left", _LEAST_SHARE_LOG, 0, marks)
        self.caption.show_spans(
            heading("How many share"),
            StyledText("■ seen   ", theme.CONVERGENCE),
            StyledText("■ if unrelated   ", theme.CHANCE),
            StyledText("— noise", theme.TEXT),
        )
        self._count = 0

    def draw(self, frame: Frame) -> str | None:
        counts = frame.converging.routes.get(self._route.current) if frame.converging else None
        self.plot.setVisible(counts is not None)
        if not counts:
            return route_reason(frame, self._route.current)
        sizes = np.arange(1.0, len(counts.size_fraction) + 1)
        if len(sizes) != self._count:
            self._count = len(sizes)
            marks = [(size, "1 site" if size == 1 else f"{size:g}") for size in sizes]
            self.plot.set_axis("bottom", 0.5, len(sizes) + 0.5, marks)
        self.bars.setOpacity(1.0 if is_beyond_noise(frame) else 0.6)
        for boxes, width, shares in (
            (self.chance, 0.86, counts.size_chance),
            (self.bars, 0.4, counts.size_fraction),
        ):
            heights = np.log10(np.maximum(shares, 10**_LEAST_SHARE_LOG))
            boxes.bars(sizes, width, heights, _LEAST_SHARE_LOG)
        levels = np.log10(np.maximum(np.nan_to_num(counts.size_shared), 10**_LEAST_SHARE_LOG))
        ends = sizes[:, None] + [-0.43, 0.43, np.nan]
        self.shared.setData(ends.ravel(), levels.repeat(3))
        return None

"""Travelling waves along one route: their direction and speed, beside a control."""

import math

import numpy as np

from rtphi.common.words import number
from rtphi.measures.convergence.waves import R_LIMIT, Gradients
from rtphi.results.frame import Frame
from rtphi.results.recent import LiveWaves
from rtphi.results.setup import Setup
from rtphi_gui import theme
from rtphi_gui.history import SPAN_S, History
from rtphi_gui.panels.base import heading
from rtphi_gui.panels.convergence import route_choice
from rtphi_gui.panels.plot import Boxes, Dots, Labels, PlotLabel, ticks
from rtphi_gui.panels.reading_page import ReadingPage, ReadingPanel
from rtphi_gui.panels.tile import Tile, TileContent
from rtphi_gui.text import StyledText

NO_WAVE = "No travelling wave beyond the control."
_WAVE_HELP = (
    "A frequency at which phase changes steadily along the route, again and again over time, and "
    "more so than when the sites are shifted in time against each other.\nThe speed is along the "
    "scalp, not in the cortex, and over half a minute it can be off by a factor of two."
)
_COLORS = (theme.ACCENT, theme.TEXT)


def _bin_of(gradients: Gradients, frequency_hz: float) -> int:
    return int(abs(gradients.bins_hz - frequency_hz).argmin())


class Trends(ReadingPanel[Gradients]):
    """A bar chart of how linearly phase changes along the route, by frequency, with a control."""

    def __init__(self, history: History) -> None:
        super().__init__(
            history,
            "For each frequency, how straight the change of phase along the route is. Below −0.6 "
            "it runs from back to front, above +0.6 from front to back.\nGrey is the control, with "
            "the sites shifted in time. Only the bright bars count as waves: shared signal alone "
            "can give a tall dull one.",
        )
        for limit in (-R_LIMIT, R_LIMIT):
            self.plot.guide(theme.MUTED, limit)
        self.plot.guide(theme.GRID)
        self.control = self.plot.add(Boxes(theme.CHANCE, 0.4))
        self.bars = self.plot.add(Boxes("#3b6470"))
        self.waves = self.plot.add(Boxes(theme.ACCENT))
        self._directions = self.plot.add(Labels())
        marks = [(at, number(at, "+.1f") if at else "0") for at in (-1, -R_LIMIT, 0, R_LIMIT, 1)]
        self.plot.set_axis("left", -1, 1, marks)
        self.caption.show_spans(
            heading("Phase trend r"),
            StyledText("■ wave   ", theme.ACCENT),
            StyledText("■ not a wave   ", "#5f93a1"),
            StyledText("■ control"),
        )

    def prepare(self, setup: Setup) -> None:
        low, high = setup.settings.wavelet_hz
        self.plot.set_axis("bottom", low, high, ticks(low, high, " Hz"))
        ends = (0.9, "  front to back"), (-0.9, "  back to front")
        self._directions.place(PlotLabel(low, r, text, theme.MUTED, anchor=0) for r, text in ends)

    def draw_reading(self, reading: Gradients, frame: Frame) -> None:
        at = reading.bins_hz
        width = float(np.diff(at).min())
        found = [_bin_of(reading, wave.frequency_hz) for wave in reading.waves]
        self.control.bars(at, 0.9 * width, reading.control_r)
        self.bars.bars(at, 0.45 * width, reading.r)
        self.waves.bars(at[found], 0.45 * width, reading.r[found])


class Phases(ReadingPanel[Gradients]):
    """A plot of the phase of the two clearest waves at each site of the route."""

    def __init__(self, history: History) -> None:
        super().__init__(
            history,
            "The phase of the clearest waves at each site, from 0 at the back. A line that falls "
            "means that the front lags: the wave runs from back to front.",
        )
        self.route = ""
        self.plot.guide(theme.GRID)
        self.lines = [self.plot.curve(color) for color in _COLORS]
        self._dots = [self.plot.add(Dots(color, 8)) for color in _COLORS]
        self._sites: tuple[str, ...] = ()
        self._reach_deg = 0

    def draw_reading(self, reading: Gradients, frame: Frame) -> str | None:
        waves = reading.waves[: len(_COLORS)]
        named = (
            StyledText(f"● {w.frequency_hz:.1f} Hz   ", c)
            for w, c in zip(waves, _COLORS, strict=False)
        )
        self.caption.show_spans(heading("Phase along the route"), *named)
        if not waves:
            return NO_WAVE
        sites = frame.setup.convergence.routes[self.route].sites
        if sites != self._sites:
            self._sites = sites
            self._reach_deg = 0
            self.plot.set_axis("bottom", -0.4, len(sites) - 0.6, enumerate(sites))
        most_deg = float(np.nanmax(np.abs([wave.phase_deg for wave in waves])))
        if not self._reach_deg / 4 < max(most_deg, 60) <= self._reach_deg:
            self._reach_deg = reach = 180 * math.ceil(max(most_deg, 1) / 170)
            marks = [(at, f"{at:g}°".replace("-", "−")) for at in np.linspace(-reach, reach, 5)]
            self.plot.set_axis("left", -reach, reach, marks)
        for index, (line, dots) in enumerate(zip(self.lines, self._dots, strict=True)):
            phases_deg = np.array(waves[index].phase_deg if index < len(waves) else [])
            line.setData(np.arange(len(phases_deg)), phases_deg)
            dots.place(np.arange(len(phases_deg)), phases_deg)
        return None


class WavePage(ReadingPage[Gradients]):
    """The page that shows the travelling waves of the last minute along one route."""

    def __init__(self, history: History) -> None:
        self.trends = Trends(history)
        self.phases = Phases(history)
        super().__init__(history, [Tile(_WAVE_HELP) for _ in _COLORS], (self.trends, self.phases))
        self.route = route_choice()
        self.route.changed.connect(self.refresh)
        self.trends.add_control(self.route)

    def read(self) -> Gradients | str:
        self.route.offer(list(self.history.latest.setup.convergence.routes))
        self.phases.route = self.route.current
        waves = LiveWaves()
        for frame in self.history.last(SPAN_S):
            waves.write(frame)
        return waves.read(self.route.current)

    def faces(self, reading: Gradients | str) -> list[TileContent]:
        titles = [
            (StyledText(name, c, True),)
            for name, c in zip(("Clearest wave", "Next clearest"), _COLORS, strict=True)
        ]
        if isinstance(reading, str):
            return [TileContent(title) for title in titles]
        contents = [
            TileContent(titles[0], why=NO_WAVE),
            TileContent(titles[1], why="No other." if reading.waves else ""),
        ]
        for index, wave in enumerate(reading.waves[: len(titles)]):
            control = float(reading.control_r[_bin_of(reading, wave.frequency_hz)])
            versus = (
                f"control {number(control, '+.2f')}" if control == control else "too few to control"
            )
            speed = f"{wave.speed_m_s:.1f} m/s" if wave.speed_m_s else "no speed: positions unknown"
            contents[index] = TileContent(
                titles[index],
                StyledText(wave.direction, _COLORS[index], bold=True),
                lines=(
                    (StyledText(f"{speed} at {wave.frequency_hz:.1f} Hz", theme.TEXT, bold=True),),
                    (StyledText(f"r {number(wave.r, '+.2f')} · {versus}"),),
                ),
            )
        return contents

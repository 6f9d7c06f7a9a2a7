"""FT′, the transform of the focus channel's amplitude spectrum. It is exploratory."""

from dataclasses import replace

import numpy as np
import pyqtgraph as pg

from rtphi.common.arrays import Floats
from rtphi.common.words import number, span
from rtphi.measures.ft_prime.formula import SLOPE_SPAN_S, SPAN_S
from rtphi.measures.ft_prime.phase_wheel import PRIMARY_DEG
from rtphi.results.frame import Frame
from rtphi.results.recent import FtPrimeReading, LiveFtPrime
from rtphi_gui import theme
from rtphi_gui.history import History
from rtphi_gui.panels.base import DropDown, heading
from rtphi_gui.panels.plot import AxisLimit, ticks
from rtphi_gui.panels.reading_page import ReadingPage, ReadingPanel
from rtphi_gui.panels.tile import StyledLine, Tile, TileContent
from rtphi_gui.text import StyledText

_TILE_HELP = (
    "How many radials of the wheel lie on a primary radial, beside noise with the same smoothed "
    "spectrum. Noise passes p ≤ 0.05 one time in twenty, so a passing flash means nothing.",
    "The slope of the unwrapped phase from 0.1 to 0.7 s, over the last 30 s. A lone rhythm at f Hz "
    "gives about −360·f °/s. Noise with the same smoothed spectrum gives slopes too: the "
    "figure is grey while it lies within their range.",
    "The frequency below which 95% of the unfiltered signal's power lies.",
)
_TITLES = ("Aligned radials", "Phase slope", "Spectral edge, SEF95")
_STRAIGHT_R = 0.8
_SKIPPED_S = 0.02
"""The start of FT′ that the scale ignores: it holds the spectrum's mean, which dwarfs the rest."""


def _spokes(angles_deg: Floats, inner: float, outer: float) -> tuple[Floats, Floats]:
    """Give x and y of radial lines between two radii. Angles run anticlockwise from the right."""
    ends = np.outer(np.exp(1j * np.radians(angles_deg)), [inner, outer, np.nan]).ravel()
    return ends.real.copy(), ends.imag.copy()


class Amplitude(ReadingPanel[FtPrimeReading]):
    """Plots the amplitude of FT′, the transform of a spectrum, whose axis is a time again."""

    def __init__(self, history: History) -> None:
        super().__init__(history, "The amplitude of FT′ over its first second of effective time.")
        self.line = self.plot.curve(theme.ACCENT)
        self.plot.set_axis("bottom", 0, 1, ticks(0, 1, " s"))
        self._ceiling = AxisLimit(least=0.01)
        self.caption.show_spans(heading("Amplitude"))

    def draw_reading(self, reading: FtPrimeReading, frame: Frame) -> None:
        profile = reading.profile
        if self._ceiling.fit(profile.amplitude_uv[profile.times_s > _SKIPPED_S]):
            self.plot.set_axis("left", 0, self._ceiling.value, self._ceiling.marks("µV"))
        self.line.setData(profile.times_s, profile.amplitude_uv)
        self.line.setOpacity(1.0 if reading.clean else 0.4)
        note = StyledText(f"last {SPAN_S:g} s, unfiltered")
        if not reading.clean:
            note = StyledText("holds an artefact", theme.WARNING)
        self.caption.show_spans(heading(f"Amplitude of {self.history.focus_name}"), note)


class PhasePanel(ReadingPanel[FtPrimeReading]):
    """The panel that plots the phase of FT′ against effective time."""

    def __init__(self, history: History) -> None:
        super().__init__(history, "The phase of FT′. Each rise is one radial of the wheel.")
        self.line = self.plot.curve(theme.ACCENT)
        self.plot.set_axis("bottom", 0, 1, ticks(0, 1, " s"))
        self.plot.set_axis("left", 0, 360, [(at, f"{at}°") for at in range(0, 361, 90)])
        self.caption.show_spans(heading("Phase"), StyledText("by effective time"))

    def draw_reading(self, reading: FtPrimeReading, frame: Frame) -> None:
        self.line.setData(reading.profile.times_s, reading.profile.phase_deg)
        self.line.setOpacity(1.0 if reading.clean else 0.4)


class Wheel(ReadingPanel[FtPrimeReading]):
    """The phase wheel, which draws each upward step of the phase of FT′ as a radial."""

    def __init__(self, history: History) -> None:
        super().__init__(
            history,
            "Each upward step of the phase, as an angle. The notches on the rim are the primary "
            "radials. Noise lands on some of them too: see the tile above.",
        )
        for side in ("left", "bottom"):
            self.plot.hideAxis(side)
        self.plot.setAspectLocked()
        self.plot.setRange(xRange=(-1.3, 1.3), yRange=(-1.3, 1.3), padding=0)
        rim = np.exp(1j * np.linspace(0, 2 * np.pi, 121))
        self.plot.curve(theme.CHANCE).setData(rim.real.copy(), rim.imag.copy())
        primary_deg = np.array(PRIMARY_DEG, float)
        self.plot.curve(theme.MUTED).setData(*_spokes(np.r_[primary_deg, -primary_deg], 1, 1.06))
        for angle_deg in range(0, 360, 90):
            label = self.plot.add(pg.TextItem(f"{angle_deg}°", theme.MUTED, anchor=(0.5, 0.5)))
            label.setPos(*(float(ends[0]) for ends in _spokes(np.array([angle_deg]), 1.19, 1.19)))
        self.radials = self.plot.curve("#4f7f8f")
        self.aligned = self.plot.curve(theme.TEXT)
        self.caption.show_spans(
            heading("Phase wheel"),
            StyledText("— steps   ", "#5f93a1"),
            StyledText("— aligned", theme.TEXT),
        )

    def draw_reading(self, reading: FtPrimeReading, frame: Frame) -> None:
        for curve, chosen in ((self.radials, ~reading.aligned), (self.aligned, reading.aligned)):
            curve.setData(*_spokes(reading.steps.upward[chosen], 0.04, 1))
            curve.setOpacity(1.0 if reading.clean else 0.4)


def _line(text: str, is_finding: bool = False) -> tuple[StyledLine]:
    return ((StyledText(text, theme.TEXT if is_finding else theme.MUTED),),)


def _slope_tile(title: tuple[StyledText], reading: FtPrimeReading) -> TileContent:
    if not reading.slope:
        return TileContent(title, why=f"Needs {SLOPE_SPAN_S:g} s of unbroken signal.")
    per_s, r = reading.slope
    straight = abs(r) >= _STRAIGHT_R
    beyond = per_s.verdict != "at chance"
    found = straight and beyond and reading.clean
    verdict = "no steady slope; noise"
    if straight:
        verdict = f"{'beyond' if beyond else 'like'} noise, which"
    said = f"{verdict} gives {span(per_s.low, per_s.high, '+.0f')} · r {number(r, '+.2f')}"
    figure = StyledText(
        number(per_s.value, "+.0f"), theme.TEXT if found else theme.CHANCE, bold=True
    )
    return TileContent(title, figure, (StyledText("°/s"),), _line(said, found))


class FtPrimePage(ReadingPage[FtPrimeReading]):
    """The page that shows FT′ of the focus channel in three tiles and three plots."""

    def __init__(self, history: History) -> None:
        self.amplitude = Amplitude(history)
        self.phase = PhasePanel(history)
        self.wheel = Wheel(history)
        tiles = [Tile(explanation) for explanation in _TILE_HELP]
        super().__init__(history, tiles, (self.wheel, self.phase, self.amplitude))
        self.taper = DropDown(("no window", "Hann"), "The window on the signal.")
        self.taper.changed.connect(self.refresh)
        self.amplitude.add_control(self.taper)

    def read(self) -> FtPrimeReading | str:
        *earlier, latest = self.history.last(SLOPE_SPAN_S)
        transform = LiveFtPrime()
        for frame in (*earlier, replace(latest, focus=self.history.focus)):
            transform.write(frame)
        return transform.read(hann=self.taper.current == "Hann")

    def faces(self, reading: FtPrimeReading | str) -> list[TileContent]:
        aligned, slope, edge = ((StyledText(title, theme.TEXT, bold=True),) for title in _TITLES)
        if isinstance(reading, str):
            return [TileContent(aligned), TileContent(slope), TileContent(edge)]
        color = theme.TEXT if reading.clean else theme.CHANCE
        found = reading.clean and reading.surrogate_p <= 0.05
        said = (
            f"{'beyond' if found else 'like'} noise, which gives {reading.aligned_by_chance:.1f}"
            f" · p {reading.surrogate_p:.2f}"
        )
        if not reading.clean:
            said = f"an artefact is in these {SPAN_S:g} s"
        count = StyledText(
            str(reading.aligned.sum()), theme.TEXT if found else theme.CHANCE, bold=True
        )
        return [
            TileContent(
                aligned, count, (StyledText(f"of {len(reading.aligned)}"),), _line(said, found)
            ),
            _slope_tile(slope, reading),
            TileContent(
                edge,
                StyledText(f"{reading.sef95_hz:.1f}", color, True),
                (StyledText("Hz"),),
                _line("95% of the power lies below it"),
            ),
        ]

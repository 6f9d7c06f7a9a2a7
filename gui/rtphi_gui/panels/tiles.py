"""A tile for each figure: its name, its value, one plain line and its last minute."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from statistics import median

import numpy as np
from PyQt5.QtWidgets import QWidget

from rtphi.common.words import number
from rtphi.measures.figure import Figure, Remark
from rtphi.results.frame import Frame
from rtphi.settings import Names
from rtphi.stats.estimate import Estimate
from rtphi.stats.group import known_mean
from rtphi_gui import theme
from rtphi_gui.history import SLOTS, TIMES_S, History, SlotSeries
from rtphi_gui.layouts import across
from rtphi_gui.panels.base import reason
from rtphi_gui.panels.tile import Sparkline, Tile, TileContent
from rtphi_gui.text import StyledText

MEDIAN_S = 2.0
_LONGEST_SITES = 32
_POINT_SLOTS = 5
"""How many slots of the history make one point of a sparkline."""
_SYMBOLS = {"phi_fraction": "φ  ", "harmonic_fraction": "2:1  "}
_AGAINST_NOISE = {
    "above chance": "beyond noise",
    "at chance": "like noise",
    "below chance": "below noise",
    "no verdict": "too early to judge",
}


class Tiles(QWidget):
    """A row of tiles that show the live value of each figure; if `recent`, its past too."""

    def __init__(
        self, history: History, figures: Iterable[Figure], *, recent: bool = False
    ) -> None:
        super().__init__()
        self._history = history
        self._figures = list(figures)
        self._series = {
            f.label: SlotSeries(partial(self._read, f)) for f in self._figures if recent
        }
        self.halt = ""
        """Why the figures are not moving, such as "paused"; empty while they are."""
        self.stale = False
        self.by_label = {figure.label: Tile(figure.help) for figure in self._figures}
        across(*((tile, 1) for tile in self.by_label.values()), within=self)

    def refresh(self) -> None:
        recent = [] if self.stale else list(self._history.last(MEDIAN_S))
        for figure in self._figures:
            title = (StyledText(_SYMBOLS.get(figure.label, "") + figure.title, figure.color, True),)
            content = TileContent(title, why="No signal." if self.stale else "")
            if recent:
                content = _tile_content(content, figure, recent, self._history.focus)
            if figure.label in self._series and recent and not content.why:
                stands_out = content.figure.color != theme.CHANCE
                content = replace(content, sparkline=self._sparkline(figure, stands_out))
            if self.halt:
                content = replace(content, corner=(StyledText(self.halt, theme.WARNING),))
            self.by_label[figure.label].show_content(content)

    def _read(self, figure: Figure, frame: Frame) -> tuple[float, float, float] | None:
        """Give a figure's value, and the range that noise gives. Its peaks fill their band."""
        reading = frame.readings.get(figure.measure)
        if estimate := figure.estimate(reading):
            if estimate.verdict == "no verdict":
                return estimate.value, np.nan, np.nan
            return estimate.value, estimate.low, estimate.high
        if (value := figure.number(reading, self._history.focus)) is None:
            return None
        low_hz, high_hz = getattr(frame.setup.settings, figure.label)
        return value, low_hz, high_hz

    def _sparkline(self, figure: Figure, stands_out: bool) -> Sparkline:
        history = self._history
        # Each point keeps its own slots as it moves along, or the line would shimmer.
        end = SLOTS - history.slot % _POINT_SLOTS
        points = slice(end % _POINT_SLOTS, end)
        slots = self._series[figure.label].of(history, 3)[points]
        rows = known_mean(slots.reshape(-1, _POINT_SLOTS, 3).swapaxes(0, 1))
        places = 1 + TIMES_S[points][_POINT_SLOTS - 1 :: _POINT_SLOTS] / history.span_s
        shown = places >= 0
        return Sparkline(places[shown], rows[shown].astype(float), figure.color, stands_out)


def recent_median(history: History, figure: Figure) -> float | None:
    """Give a figure's median at the focus channel over the last `MEDIAN_S`, as its tile does."""
    readings = (frame.readings.get(figure.measure) for frame in history.last(MEDIAN_S))
    values = (figure.number(reading, history.focus) for reading in readings)
    known = [value for value in values if value is not None]
    return median(known) if known else None


def against_noise(estimate: Estimate) -> str:
    """Word an estimate's verdict for the window: "beyond noise", "like noise" and so on."""
    return _AGAINST_NOISE.get(estimate.verdict, estimate.verdict)


def _at_a_glance(figure: Figure, estimate: Estimate) -> Figure:
    """Drop a figure's last digit, which only flickers. A small share keeps it."""
    if not figure.is_share:
        return replace(figure, form=figure.form.replace(".2f", ".1f"))
    return replace(figure, form=".0%") if max(estimate.value, estimate.chance) >= 0.1 else figure


def _beside(figure: Figure, estimate: Estimate | None) -> StyledText:
    """Give what follows a figure's value: its unit, or what a share or a PCI means."""
    if estimate and figure.is_share:
        return StyledText("of the time")
    if estimate and figure.label == "pci":
        if estimate.verdict == "above chance" and estimate.value > 0:
            return StyledText("nearer φ", theme.PHI)
        if estimate.verdict == "below chance" and estimate.value < 0:
            return StyledText("nearer 2:1", theme.HARMONIC)
    return StyledText(figure.unit)


def _remark(figure: Figure, reading: object, focus: int) -> Remark:
    """Say how a figure stands to noise. Less than noise stands out only if it has a sign."""
    estimate = figure.estimate(reading)
    if not estimate:
        return figure.remark(reading, focus)
    words = against_noise(estimate)
    stands_out = estimate.verdict == "above chance"
    if estimate.verdict == "below chance" and figure.form.startswith("+"):
        words = _AGAINST_NOISE["above chance"]
        stands_out = True
    if estimate.verdict.endswith("chance"):
        words += f", which gives {figure.text(estimate.chance)}"
    return Remark(words, stands_out)


def _tile_content(
    blank: TileContent, figure: Figure, recent: Sequence[Frame], focus: int
) -> TileContent:
    """Fill in a figure's tile from the recent frames.

    A figure of single windows is shown as their median, so that it does not flicker.
    """
    name = figure.measure
    latest = recent[-1]
    frames = [] if latest.withheld else [frame for frame in recent if name in frame.readings]
    estimate = figure.estimate(frames[-1].readings[name]) if frames else None
    if not frames or (estimate and frames[-1] is not latest):
        return replace(blank, why=reason(latest, name))
    measure = latest.setup.measures[name]
    reading = frames[-1].readings[name]
    channel = latest.setup.channels[focus]
    values = (
        figure.number(frame.readings[name], focus) for frame in frames[-1 if estimate else 0 :]
    )
    if not (known := [value for value in values if value is not None]):
        clean = frames[-1].quality.clean[focus]
        return replace(blank, why=f"None at {channel}." if clean else f"{channel} is not clean.")
    more = [f"It describes the signal of about {measure.timing.delay_s:.2g} s ago."]
    if estimate:
        more.append(f"Noise gives {figure.text(estimate.low)} to {figure.text(estimate.high)}.")
        figure = _at_a_glance(figure, estimate)
    else:
        more.append(f"Shown is the median of the last {MEDIAN_S:g} s.")
    remark = _remark(figure, reading, focus)
    color = figure.color if remark.stands_out else theme.CHANCE
    said = StyledText(remark.text, theme.TEXT if remark.stands_out else theme.MUTED)
    where = channel if figure.is_by_channel(reading) else _sites(measure.sites)
    more.append(f"It is from {where}.")
    span_s = getattr(latest.setup.settings, f"{name}_rolling_s", measure.timing.rolling_s)
    corner = f"{span_s:g} s" if estimate else where
    return replace(
        blank,
        figure=StyledText(number(median(known), figure.form), color, bold=True),
        beside=(_beside(figure, estimate),),
        lines=((said,),) if remark.text else (),
        corner=(StyledText(corner),),
        more=" ".join(more),
    )


def _sites(sites: Names) -> str:
    named = " ".join(sites) or "all channels"
    return named if len(named) <= _LONGEST_SITES else f"{len(sites)} sites"

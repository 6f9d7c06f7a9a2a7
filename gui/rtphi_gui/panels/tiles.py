"""A tile for each figure: its name, its value and one plain line."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import median

from PyQt5.QtWidgets import QHBoxLayout, QWidget

from rtphi.common.words import number
from rtphi.measures.figure import Figure
from rtphi.results.frame import Frame
from rtphi.settings import Names
from rtphi_gui import theme
from rtphi_gui.history import History
from rtphi_gui.panels.base import GAP_PX, reason
from rtphi_gui.panels.tile import Tile, TileContent
from rtphi_gui.text import StyledText

MEDIAN_S = 2.0
_LONGEST_SITES = 32


class Tiles(QWidget):
    """A row of tiles that show the live value of each figure."""

    def __init__(self, history: History, figures: Iterable[Figure]) -> None:
        super().__init__()
        self._history = history
        self._figures = list(figures)
        self.halt = ""
        """Why the figures are not moving, such as "paused"; empty while they are."""
        self.stale = False
        self.by_label = {figure.label: Tile(figure.help) for figure in self._figures}
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(GAP_PX)
        for tile in self.by_label.values():
            row.addWidget(tile, 1)

    def refresh(self) -> None:
        recent = [] if self.stale else list(self._history.last(MEDIAN_S))
        for figure in self._figures:
            title = (StyledText(figure.title, figure.color, bold=True),)
            content = TileContent(title, why="No signal." if self.stale else "")
            if recent:
                content = _tile_content(content, figure, recent, self._history.focus)
            if self.halt:
                *above, last = content.lines or ((),)
                content = replace(
                    content, lines=(*above, (StyledText(f"{self.halt}  ", theme.WARNING), *last))
                )
            self.by_label[figure.label].show_content(content)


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
    remark = figure.remark(reading, focus)
    more = [f"It describes the signal of about {measure.timing.delay_s:.2g} s ago."]
    if estimate:
        more.append(f"Noise gives {figure.text(estimate.low)} to {figure.text(estimate.high)}.")
    else:
        more.append(f"Shown is the median of the last {MEDIAN_S:g} s.")
    color = figure.color if remark.stands_out else theme.CHANCE
    said = StyledText(remark.text, theme.TEXT if remark.stands_out else theme.MUTED)
    where = channel if figure.is_by_channel(reading) else _sites(measure.sites)
    return replace(
        blank,
        figure=StyledText(number(median(known), figure.form), color, bold=True),
        beside=(StyledText(figure.unit),),
        lines=((said,), (StyledText(where),)) if remark.text else ((StyledText(where),),),
        more=" ".join(more),
    )


def _sites(sites: Names) -> str:
    named = " ".join(sites) or "all channels"
    return named if len(named) <= _LONGEST_SITES else f"{len(sites)} sites"

"""The whole file: its spectrogram, one figure, and what was rejected or lost."""

import time
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QRect, QRectF
from PyQt5.QtGui import QColor, QImage, QPainter

from rtphi.common.arrays import Floats
from rtphi.common.words import clock, fine_clock, number, plain
from rtphi.measures.figure import Figure
from rtphi.results.conditions import Interval
from rtphi.review.figures import FigureSeries
from rtphi.review.overview import Overview
from rtphi_gui import theme
from rtphi_gui.background import BackgroundJobs, LatestJob
from rtphi_gui.panels.base import Card, DropDown, heading
from rtphi_gui.panels.plot import draw_bold_line
from rtphi_gui.panels.timeline import LEFT_OUT, lost_brush
from rtphi_gui.review.strip import TimeStrip
from rtphi_gui.text import StyledText, with_controls

_COLUMNS = 1200
_SHADES = theme.ramp(
    (0, theme.PANEL), (0.35, "#27407a"), (0.65, "#2f9c95"), (0.85, "#d8d35c"), (1, "#fff7d6")
).getLookupTable(nPts=256, alpha=True)
_DECADES = 2.6
_LEAST_RANGE_SDS = 40
"""The least range of a figure's axis in `least_sd`s, so noise looks small: 2 Hz for a peak."""
_FILLING_EVERY_S = 0.7


def spectrogram_image(power: Floats, grid_hz: Floats) -> QImage:
    """Colour (pages, frequencies) of power as an image with a column for each page."""
    # Times the frequency, which levels the 1/f background so that fast activity shows.
    levels = np.log10(np.maximum(power * grid_hz, 1e-6))
    known = levels[np.isfinite(levels[:, 0])]  # and a few blinks must not set the scale
    top = 0.0
    if len(known):  # with no rhythm to set it, noise stays dim
        top = max(np.quantile(known, 0.9, axis=0).max() + 0.3, np.median(known) + 1.6)
    places = (np.nan_to_num((levels - top) / _DECADES + 1).clip(0, 1) * 255).astype(int)
    return theme.image_of(_SHADES[places.T[::-1]])


@dataclass(frozen=True, eq=False)
class OverviewPicture:
    """The data that the overview strip draws: spectrogram, figure and shares left out."""

    page_s: float
    grid_hz: Floats
    shades: QImage
    figure: Figure
    values: Floats
    """(pages, 2): the figure, and its chance level."""
    shares: Floats
    """(columns, 3): the shares rejected, lost and absent. NaN in columns that are not read yet."""

    @classmethod
    def of(cls, series: FigureSeries) -> "OverviewPicture":
        """Compute the picture from the pages that are read so far. Runs on a worker."""
        overview = series.overview
        outline = series.overview.outline
        is_read = np.array([page is not None for page in overview.sums.pages])
        shares = outline.shares(min(_COLUMNS, len(outline.faults)))
        middles_s = (np.arange(len(shares)) + 0.5) / len(shares) * overview.recording.duration_s
        shares[~is_read[(middles_s / overview.sums.page_s).astype(int)]] = np.nan
        grid_hz = outline.spectra.grid_hz
        shades = spectrogram_image(outline.spectra.power(series.focus), grid_hz)
        return cls(overview.sums.page_s, grid_hz, shades, series.figure, series.values(), shares)


class OverviewStrip(TimeStrip):
    """A drawing of the whole file in three lanes: spectrogram, one figure, and faults."""

    def __init__(self) -> None:
        super().__init__()
        self.picture: OverviewPicture | None = None
        self._in_view: Interval = 0.0, 0.0

    def show_in_view(self, start_s: float, end_s: float) -> None:
        """Outline the part of the file that the traces show."""
        if (start_s, end_s) != self._in_view:
            self._in_view = start_s, end_s
            self.update()

    def lanes(self) -> tuple[QRectF, QRectF, QRectF]:
        """Give the rectangles of the spectrogram, the figure and the faults."""
        area = QRectF(self.area())
        faults = area.adjusted(0, area.height() - 0.8 * self.line_px, 0, 0)
        spectra = area.adjusted(0, 0, 0, -0.42 * area.height() - 0.5 * self.line_px)
        figure = QRectF(spectra.bottomLeft(), faults.topRight()).adjusted(0, 7, 0, -7)
        return spectra, figure, faults

    def draw(self, painter: QPainter, area: QRect) -> None:
        if not (picture := self.picture):
            return
        spectra, figure, faults = self.lanes()
        pages = QRectF(0, 0, self.duration_s / picture.page_s, picture.shades.height())
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(spectra, picture.shades, pages)
        for hz in (hz for hz in (10, 20, 30, 40) if hz < picture.grid_hz[-1]):
            if spectra.height() > 4 * self.line_px or hz % 20:
                y = np.interp(hz, picture.grid_hz[[0, -1]], [spectra.bottom(), spectra.top()])
                self.label(painter, float(y), f"{hz} Hz")
        self._draw_faults(painter, faults, picture.shares)
        self._draw_figure(painter, figure, picture)

    def _draw_faults(self, painter: QPainter, lane: QRectF, shares: Floats) -> None:
        """Draw a bar for each column, as high as the share of its signal that was left out."""
        self.label(painter, lane.center().y(), "left out")
        column_s = self.duration_s / len(shares)
        rejected, broken, absent = shares.T
        lost = broken + absent
        for height, color in ((lost + rejected, LEFT_OUT), (lost, theme.CHANCE)):
            for at in np.flatnonzero(height > 0).tolist():
                high = max(height[at] * lane.height(), 1)
                box = self.box(at * column_s, (at + 1) * column_s, lane.bottom() - high, high)
                painter.fillRect(box, QColor(color))
        for at in np.flatnonzero(absent == 1).tolist():
            top = self.area().top()
            box = self.box(at * column_s, (at + 1) * column_s, top, lane.top() - top)
            painter.fillRect(box, lost_brush())

    def _draw_figure(self, painter: QPainter, lane: QRectF, picture: OverviewPicture) -> None:
        if not np.isfinite(picture.values).any():
            return
        low, high = float(np.nanmin(picture.values)), float(np.nanmax(picture.values))
        spare = max(_LEAST_RANGE_SDS * picture.figure.least_sd - (high - low), 1e-9) / 2
        low, high = max(low - spare, 0.0 if low >= 0 else -np.inf), high + spare
        for value, y in ((low, lane.bottom()), (high, lane.top() + 2)):
            self.label(painter, y - 1, number(value, picture.figure.form), picture.figure.color)
        middles_s = (np.arange(len(picture.values)) + 0.5) * picture.page_s
        xs = lane.left() + np.minimum(middles_s / self.duration_s, 1) * lane.width()
        for values, color in zip(
            picture.values.T[::-1], (theme.CHANCE, picture.figure.color), strict=True
        ):
            ys = lane.bottom() - (values - low) / (high - low) * lane.height()
            draw_bold_line(painter, pg.arrayToQPath(xs, ys, "finite"), color, 2)
            painter.setPen(pg.mkPen(color, width=1.5))  # for a value with no neighbours
            painter.drawPoints(pg.functions.arrayToQPolygonF(xs[ys == ys], ys[ys == ys]))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)

    def draw_over(self, painter: QPainter, area: QRect) -> None:
        painter.setPen(QColor(theme.TEXT))
        painter.drawRect(self.box(*self._in_view, area.top(), area.height() - 1))

    def describe(self, time_s: float, y: int) -> str:
        said = [fine_clock(time_s, 0)]
        if picture := self.picture:
            spectra = self.lanes()[0]
            value = picture.values[min(int(time_s / picture.page_s), len(picture.values) - 1), 0]
            hz = np.interp(y, [spectra.top(), spectra.bottom()], picture.grid_hz[[-1, 0]])
            said.append(f"{hz:.0f} Hz" if y < spectra.bottom() else picture.figure.text(value))
        return " · ".join(said)


class OverviewCard(Card):
    """The card that holds the overview strip and the choice of its figure."""

    def __init__(self, background: BackgroundJobs) -> None:
        self.strip = OverviewStrip()
        super().__init__(
            self.strip,
            "The focus channel's spectrogram, one figure, and the share that was rejected (brown) "
            "or lost (grey).\nClick to go there, and drag to select.",
        )
        self.figure = DropDown((), "The figure under the spectrogram. Grey is its chance level.")
        self.add_control(self.figure)
        self.job = LatestJob(background, self.say)
        self.version = -1
        """The overview's version to draw. While the file is read, it follows only every 0.7 s."""
        self._due_s = 0.0
        self._series: FigureSeries | None = None

    def prepare(self, overview: Overview | None) -> None:
        self.strip.picture = self._series = None
        self.job.forget()
        self.say("")
        if overview:
            setup = overview.setup
            self.strip.end_s = self.strip.duration_s = overview.recording.duration_s
            self.figure.current = self.figure.current or setup.figures["alpha_hz"].title
            self.figure.offer(
                [f.title for f in setup.shown if not setup.measures[f.measure].unavailable]
            )

    def refresh(self, overview: Overview, focus: int) -> None:
        version = overview.version
        waiting = overview.waiting
        if not waiting or time.monotonic() >= self._due_s:
            self.version = version
            self._due_s = time.monotonic() + _FILLING_EVERY_S
        figure = next(f for f in overview.setup.shown if f.title == self.figure.current)
        if not (series := self._series) or (series.figure, series.focus) != (figure, focus):
            self._series = series = FigureSeries(overview, figure, focus)
        work = partial(OverviewPicture.of, series)
        self.job.ask((series, self.version), work, partial(self._show, series))
        if overview.error:
            self.say(overview.error)
        self.caption.show_spans(
            heading("Whole file"),
            StyledText(
                f"{clock(self.strip.duration_s)} · {plain(overview.setup.channels[focus])}   "
            ),
            StyledText(f"{self.strip.pointed}   ", theme.TEXT),
            StyledText(waiting or with_controls(overview.doubt), theme.WARNING),
        )

    def _show(self, series: FigureSeries, picture: OverviewPicture) -> None:
        if series is self._series:
            self.strip.picture = picture
            self.say(series.overview.error)
            self.strip.redraw()

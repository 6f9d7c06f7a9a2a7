"""The result card's three pictures: the spectra, the scalp map and the spectrogram."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from PyQt5.QtCore import QPointF, QRect, QRectF
from PyQt5.QtGui import QColor, QImage, QPainter, QPainterPath, QPen
from scipy.ndimage import convolve1d

from rtphi.common.arrays import Bools, Floats, Ints, runs
from rtphi.common.colors import condition_color
from rtphi.common.words import listed, plain
from rtphi.dsp import scalp
from rtphi.measures.figure import Figure
from rtphi.results.changes import ConditionAnswer
from rtphi.results.conditions import covering_names
from rtphi.results.setup import Setup
from rtphi.results.summary import Summary
from rtphi.review.spectrogram import RunCourse
from rtphi_gui import theme
from rtphi_gui.panels.base import Card, heading
from rtphi_gui.panels.by_condition import Spectra
from rtphi_gui.panels.head_map import ElectrodeStyle, HeadView, scale_spans
from rtphi_gui.panels.timeline import LEFT_OUT, lost_brush, shading_legend
from rtphi_gui.review.overview import spectrogram_image
from rtphi_gui.review.strip import DrawnMark, TimeStrip
from rtphi_gui.text import Line, StyledText

_SHADES = theme.ramp((0, "#5aa9ff"), (0.5, theme.RAISED), (1, "#ffb347"))
_MOST_TIMES = 4.0
_HIGHEST_HZ = 30.0
_LEAST_CLEAN = 0.7
_LEAST_SPECTRUM_S = 8.0


class SpectraCard(Card):
    """The mean spectrum of each condition."""

    def __init__(self) -> None:
        self.plot = Spectra()
        super().__init__(self.plot, "The mean spectrum of the posterior sites in each condition.")
        self.legend = Line()
        self.add_footnote(self.legend)

    def show_summary(self, summary: Summary) -> None:
        pci = summary.setup.pci
        self.caption.show_spans(heading("Spectra"), StyledText(f"µV²/Hz at {listed(pci.sites, 3)}"))
        readings = [condition.readings.get(pci.name) for condition in summary.conditions]
        has_two = sum(bool(it and it.seconds >= _LEAST_SPECTRUM_S) for it in readings) > 1
        conditions = summary.conditions if has_two else ()
        self.plot.setVisible(self.plot.show_conditions(conditions, pci))
        self.say("" if has_two else "Too little clean signal at these sites.")
        self.legend.show_spans(
            *(
                StyledText(f"━ {plain(condition.name)}    ", condition_color(place))
                for place, condition in enumerate(conditions)
                if condition.readings.get(pci.name)
            )
        )


class FieldView(HeadView):
    """A head that is coloured between its electrodes, where there are enough of them for that."""

    def __init__(self) -> None:
        super().__init__()
        self.field: QImage | None = None

    def prepare(self, setup: Setup) -> None:
        super().prepare(setup)
        self._flat = scalp.within_head(self._flat)

    def show_shares(self, shares: Floats, focus: int) -> None:
        """Colour the head by each electrode's share of the scale, from −1 to 1; NaN is left out."""
        known = np.isfinite(shares)
        field = scalp.field(self._flat, shares.clip(-2, 2))
        self.field = None if field is None else theme.image_of(_shaded(field[::-1]))
        colors = (QColor(*rgba).name() for rgba in _shaded(np.nan_to_num(shares)).tolist())
        pairs = zip(colors, known.tolist(), strict=True)
        self.show_styles([ElectrodeStyle(color if has else None) for color, has in pairs], focus)
        self.update()

    def draw_electrodes(self, painter: QPainter, centres: Floats, radii: Floats) -> None:
        if not (self.field and (head := self.places()[2])):
            super().draw_electrodes(painter, centres, radii)
            return
        disc = QPainterPath()
        disc.addEllipse(head)
        painter.setClipPath(disc)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(head, self.field)
        painter.setClipping(False)
        painter.strokePath(disc, QPen(QColor(theme.CHANCE), 1.5))  # over the clip's jagged edge
        for index, (style, centre) in enumerate(zip(self.styles, centres, strict=True)):
            is_focus = index == self._focus
            painter.setPen(
                QPen(QColor("white" if is_focus else theme.CHANCE), 2 if is_focus else 1)
            )
            painter.setBrush(QColor(style.color or theme.PANEL))
            radius = 5.0 if is_focus else 1.0 if style.color else 3.0
            painter.drawEllipse(QPointF(*centre), radius, radius)


def _shaded(shares: Floats) -> Ints:
    """Give the RGBA bytes of shares of the scale, from −1 to 1."""
    colors: Ints = _SHADES.map(shares.clip(-1, 1) / 2 + 0.5)
    return colors


class ScalpCard(Card):
    """A map of one figure's change from the baseline. Fixed, wide scales keep noise dark."""

    def __init__(self) -> None:
        self.view = FieldView()
        super().__init__(
            self.view,
            "Each electrode against its own baseline, from above and nose up. It is a picture, and "
            "no test. The white ring is the focus channel: click another to test that.",
        )
        self.legend = Line()
        self.add_footnote(self.legend)

    def show_change(self, summary: Summary, answer: ConditionAnswer, label: str) -> None:
        """Map the figure with this label; or else the first finding that every electrode has."""
        setup = summary.setup
        figures = [change.figure for change in answer.compared if change.figure.label == label]
        figures += [*(change.figure for change in answer.findings), setup.figures["alpha_uv"]]
        by_channel = (f for f in figures if f.is_by_channel(summary.readings.get(f.measure)))
        figure = next(by_channel, figures[-1])
        name = f" with {plain(answer.condition.name)}" if len(summary.conditions) > 2 else ""
        self.caption.show_spans(heading(figure.title), StyledText(f"change{name}"))
        channels = range(len(setup.channels))
        before, after = (
            np.array([figure.number(c.readings.get(figure.measure), at) for at in channels], float)
            for c in (answer.baseline, answer.condition)
        )
        shares, ends = _shares_of_the_scale(figure, before, after)
        self.view.prepare(setup)
        self.view.notes = [
            f"{figure.text(b)} against {figure.text(a)}" if np.isfinite(a + b) else "left out"
            for a, b in zip(before.tolist(), after.tolist(), strict=True)
        ]
        self.view.show_shares(shares, summary.focus)
        ring = StyledText(f" {ends[1]}   ○ {plain(setup.channels[summary.focus])}")
        self.legend.show_spans(*scale_spans(_SHADES, *ends)[:-1], ring)


def _shares_of_the_scale(
    figure: Figure, before: Floats, after: Floats
) -> tuple[Floats, tuple[str, str]]:
    """Give each electrode's change on a scale from −1 to 1, and the labels of the scale's ends."""
    with np.errstate(all="ignore"):
        if figure.is_amplitude:
            shares = np.log(after / before) / np.log(_MOST_TIMES)
            ends = f"÷{_MOST_TIMES:g}", f"×{_MOST_TIMES:g}"
        else:
            reach = 2.0 if figure.unit == "Hz" else float(np.nanmean(abs(before))) or 1.0
            shares = (after - before) / reach
            ends = f"−{reach:.2g}", f"+{reach:.2g} {figure.unit}".rstrip()
    return np.where(np.isfinite(shares), shares, np.nan), ends


class CourseStrip(TimeStrip):
    """A run's spectrogram under its conditions, with what was left out or lost shaded."""

    def __init__(self) -> None:
        super().__init__()
        self.course: RunCourse | None = None
        self.show_cursor(-math.inf)

    def show_course(self, course: RunCourse, colors: Mapping[str, str]) -> None:
        self.course = course
        self.start_s, self.end_s = course.time_s
        self.flags = [
            DrawnMark(*span, name, colors.get(name, theme.MUTED))
            for name, spans in course.spans.items()
            for span in spans
        ]
        self.redraw()

    def draw(self, painter: QPainter, area: QRect) -> None:
        if not (course := self.course):
            return
        shown = course.grid_hz <= _HIGHEST_HZ
        grid_hz = course.grid_hz[shown]
        image = spectrogram_image(_smoothed(course)[:, shown], grid_hz)
        pages = QRectF(0, 0, (self.end_s - self.start_s) / course.page_s, image.height())
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(QRectF(area), image, pages)
        for hz in (hz for hz in (5, 10, 20) if hz < grid_hz[-1]):
            y = np.interp(hz, grid_hz[[0, -1]], [area.bottom(), area.top()])
            self.label(painter, float(y), f"{hz} Hz")
        painter.setClipRect(area)
        for holds, fill in (
            (_left_out(course), theme.color(LEFT_OUT, 0.45)),
            (_lost(course), lost_brush()),
        ):
            for run in runs(holds):
                start_s, end_s = (self.start_s + at * course.page_s for at in (run.start, run.stop))
                painter.fillRect(self.box(start_s, end_s, area.top(), area.height()), fill)

    def describe(self, time_s: float, y: int) -> str:
        return ""


def _smoothed(course: RunCourse) -> Floats:
    """Give the power with each page blended into its clean neighbours, and NaN where left out."""
    is_used = course.clean_shares >= _LEAST_CLEAN
    power, weights = (
        convolve1d(values, [1.0, 2.0, 1.0], axis=0)
        for values in (np.where(is_used[:, None], course.power, 0.0), is_used.astype(float))
    )
    smoothed: Floats = power / np.where(is_used, weights, np.nan)[:, None]
    return smoothed


def _left_out(course: RunCourse) -> Bools:
    return course.clean_shares < _LEAST_CLEAN


def _lost(course: RunCourse) -> Bools:
    """Mark the pages without signal. The first and the last may only lack a whole window."""
    lost = np.isnan(course.clean_shares)
    lost[:2] = lost[-1] = False
    return lost


class CourseCard(Card):
    """The focus channel's spectrogram over the whole run."""

    def __init__(self) -> None:
        self.strip = CourseStrip()
        super().__init__(
            self.strip,
            "The focus channel's spectrum over the whole run, under its conditions. A rhythm is "
            "a bright band.\nBrown: left out as an artefact. Hatched: signal lost.",
        )

    def show_course(self, course: RunCourse, summary: Summary) -> None:
        colors = {it.name: condition_color(at) for at, it in enumerate(summary.conditions)}
        covering = covering_names(summary.condition_sums)
        spans = {name: each for name, each in course.spans.items() if name not in covering}
        self.strip.show_course(replace(course, spans=spans), colors)
        self.caption.show_spans(
            heading(f"Over time at {plain(summary.setup.channels[summary.focus])}"),
            StyledText("brighter is stronger   "),
            *shading_legend(bool(_left_out(course).any()), bool(_lost(course).any())),
        )

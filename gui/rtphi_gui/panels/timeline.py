"""The rows that share one time axis, with its markers, its gaps and what was left out."""

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QBrush, QPainter

from rtphi.common.arrays import Bools, Floats
from rtphi.common.updates import UPDATE_HZ
from rtphi.measures.figure import Figure
from rtphi.results.frame import Frame
from rtphi_gui import theme
from rtphi_gui.history import SPAN_S, TIMES_S, History, SlotSeries
from rtphi_gui.panels.base import Panel
from rtphi_gui.panels.plot import Boxes, Layer, Plot, Ticks, style_axis, ticks
from rtphi_gui.text import LEFT, StyledText

LEFT_OUT = "#a8623c"
SLOT_S = 1 / UPDATE_HZ
_BAR_EM = 4.6
_FAR = 1e12
_MOST_FULL_MARKERS = 15


def left_out_brush() -> QBrush:
    """Give the shading of a rejected stretch, which is the same wherever time is drawn."""
    return QBrush(theme.color(LEFT_OUT, 0.22))


def lost_brush() -> QBrush:
    """Give the hatching of a stretch whose signal was lost."""
    return QBrush(theme.color(theme.CHANCE, 0.6), Qt.BrushStyle.BDiagPattern)


def shading_legend(has_left_out: bool, has_lost: bool) -> list[StyledText]:
    """Give the legend of whichever shadings a picture over time has."""
    return [
        StyledText("■ left out   " if has_left_out else "", "#c98258"),
        StyledText("▨ lost" if has_lost else ""),
    ]


def stretches(values: Floats | Bools) -> tuple[Floats, Floats, Floats]:
    """Find each run of equal rows among the slots, and give the starts, the ends and the rows."""
    rows = values.reshape(len(values), -1).astype(float)
    same = np.nan_to_num(rows, nan=_FAR)
    firsts = np.flatnonzero(np.r_[True, (same[1:] != same[:-1]).any(axis=1)])
    starts_s = TIMES_S[firsts] - SLOT_S
    return starts_s, np.r_[starts_s[1:], 0.0], rows[firsts]


class MarkerLines(Layer):
    """A line for each marker; among many, only a notch, unless it was typed or is a condition."""

    def __init__(self) -> None:
        super().__init__()
        self.marks: list[tuple[float, str, bool]] = []
        """Each marker's time, its text, and whether it stands out."""

    def paint(self, painter: QPainter, *_: object) -> None:
        if not self.marks:
            return
        transform = painter.transform()
        view: QRectF = transform.mapRect(self.boundingRect())
        painter.resetTransform()
        painter.setFont(theme.font(self.getViewWidget().font(), 0.87))
        metrics = painter.fontMetrics()
        crowded = len(self.marks) > _MOST_FULL_MARKERS
        free_until: float = view.right()
        has_leads = crowded and any(stands_out for *_, stands_out in self.marks)
        for time_s, text, stands_out in reversed(self.marks):
            x = transform.map(QPointF(time_s, 0)).x()
            if x < view.left():
                break
            notch = crowded and not stands_out
            painter.setPen(theme.color(theme.TEXT, 0.9 if stands_out else 0.55))
            painter.drawLine(
                QPointF(x, view.top()), QPointF(x, view.top() + 5 if notch else view.bottom())
            )
            if notch and (has_leads or free_until < view.right()):
                continue
            text = metrics.elidedText(" ".join(text[:80].split()), Qt.TextElideMode.ElideRight, 170)
            box = QRectF(x + 1, view.top(), metrics.horizontalAdvance(text) + 8, metrics.height())
            box.moveRight(min(box.right(), view.right()))
            if box.right() <= free_until:
                painter.fillRect(box, theme.color(theme.BACKGROUND, 0.8))
                painter.setPen(theme.color(theme.TEXT))
                painter.drawText(box.adjusted(4, 0, 0, 0), LEFT, text)
                free_until = box.left()


class TimeImage:
    """An image over time with its colour bar, which stands in the row's right margin."""

    def __init__(self, plot: Plot, colors: pg.ColorMap) -> None:
        self._plot = plot
        plot.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        self.image = plot.add(pg.ImageItem(axisOrder="row-major"))
        self.image.setZValue(-10)
        self._bar = pg.ColorBarItem(width=7, interactive=False, colorMap=colors)
        self._bar.getAxis("left").setWidth(0)
        self._bar.layout.setContentsMargins(0, 0, 0, 0)
        self._bar.axis.setWidth(64)
        style_axis(self._bar.axis)
        plot.scene().addItem(self._bar)
        plot.plotItem.vb.sigResized.connect(self._place_bar)
        self.image.setLookupTable(colors.getLookupTable(nPts=256))

    def set_scale(self, top: float, marks: Ticks) -> None:
        self._top = top
        self._bar.setLevels((0, top))
        self._bar.axis.setTicks([list(marks)])

    def show(self, values: Floats, low: float, high: float, lag_s: float = 0.0) -> None:
        """Draw `values`, (slots, rows), from `low` to `high` on the left axis. NaN stays blank."""
        shades = np.fmax(np.minimum(values * (255 / self._top), 255), 0).astype(np.uint8)
        self.image.setImage(np.ascontiguousarray(shades.T), autoLevels=False, levels=None)
        self.image.setRect(QRectF(-SPAN_S - lag_s, low, SPAN_S, high - low))

    def _place_bar(self) -> None:
        view = self._plot.plotItem.vb.sceneBoundingRect()
        self._bar.axis.setTickFont(theme.font(self._plot.font(), 0.87))
        self._bar.setGeometry(QRectF(view.right() + 5, view.top(), 72, view.height()))


class Timeline(Panel):
    """A panel that plots the last minute, with the present at the right."""

    def __init__(
        self,
        history: History,
        explanation: str,
        *,
        last: bool = True,
        right_em: float = _BAR_EM,
    ) -> None:
        """Make one row. In a stack of rows, only the `last` labels the times."""
        self.plot = Plot(right_em=right_em, bottom_em=1.45 if last else 0.55)
        super().__init__(history, self.plot, explanation)
        self.value_range: tuple[float, float] | None = None
        """The ends of the vertical axis, once `fit` has set them."""
        self._labels_times = last
        self._span_s = 0.0
        self.left_out = self.plot.add(Boxes(left_out_brush()))
        self.gaps = self.plot.add(Boxes(lost_brush()))
        self.markers = self.plot.add(MarkerLines())
        self.markers.setZValue(10)
        self.usable = SlotSeries(self._read_usable)

    def refresh(self) -> None:
        if self.history and self.history.span_s != self._span_s:
            self._span_s = self.history.span_s
            marks = [(at, text if at else "now") for at, text in ticks(-self._span_s, 0, " s", 6)]
            shown = marks if self._labels_times else [(at, "") for at, _ in marks]
            self.plot.set_axis("bottom", -self._span_s, 0, shown)
        super().refresh()

    def _read_usable(self, frame: Frame) -> bool | None:
        return None if frame.after_gap else self.history.is_filling(frame) or self.is_usable(frame)

    def is_usable(self, frame: Frame) -> bool:
        """Tell whether the signal that this row shows was clean in the given frame."""
        return bool(frame.quality.clean[self.history.focus])

    @staticmethod
    def shade(boxes: Boxes, slots: Bools, lag_s: float = 0.0) -> None:
        """Make the boxes cover the true slots over the whole height, shifted `lag_s` earlier."""
        starts_s, ends_s, rows = stretches(slots)
        inside = rows[:, 0] > 0
        boxes.place(starts_s[inside] - lag_s, ends_s[inside] - lag_s, -_FAR, _FAR)

    def fit(self, low: float, high: float, figure: Figure, most_ticks: int = 4) -> None:
        """Fit the left axis to a range. It moves only if the range leaves it or is far smaller."""
        spread = max(high - low, 0.02 * abs(high)) or 1.0
        bottom, top = self.value_range or (np.inf, -np.inf)
        if bottom <= low and high <= top and 4 * spread > top - bottom:
            return
        floor = max(figure.limits[0], 0.0) if low >= 0 else figure.limits[0]
        bottom = max(low - spread / 4, min(floor, low) - spread / 50)
        top = min(high + spread / 4, max(figure.limits[1], high) + spread / 50)
        self.value_range = bottom, top
        unit = f" {figure.unit}".rstrip() if len(figure.unit) < 4 else ""
        scale, unit = (100, "%") if figure.is_share else (1, unit)
        marks = ticks(bottom * scale, top * scale, unit, most_ticks)
        self.plot.set_axis("left", bottom, top, [(at / scale, text) for at, text in marks])

    def show_caption(self, *spans: StyledText) -> None:
        """Show a caption, followed by a legend for whatever `draw_time` has shaded."""
        legend = shading_legend(bool(self.left_out.boxes), bool(self.gaps.boxes))
        self.caption.show_spans(*spans, *legend)

    def draw_time(self, frame: Frame, lag_s: float = 0.0) -> None:
        """Draw the markers, and shade the times at which the signal was left out or lost."""
        usable = self.usable.of(self.history)[:, 0]
        lost = np.isnan(usable) & (self.history.started_s - frame.time_s < TIMES_S - SLOT_S / 2)
        self.shade(self.left_out, usable == 0, lag_s)
        self.shade(self.gaps, lost)
        named = frame.setup.settings.conditions
        self.markers.marks = [
            (m.time_s - frame.time_s, m.label, m.stands_out(named)) for m in self.history.markers
        ]
        self.markers.update()

"""A pyqtgraph plot with steady axes, and items that are cheap to redraw without a GPU."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt5.QtCore import QEvent, QPointF, QRectF, Qt
from PyQt5.QtGui import QBrush, QPainter, QPainterPath, QPolygonF

from rtphi.common.arrays import Floats
from rtphi_gui import theme

Ticks = Iterable[tuple[float, str]]

_LABEL_OVERHANG_PX = 30
_LEFT_EM = 4.0


def ticks(low: float, high: float, unit: str = "", most: int = 5) -> list[tuple[float, str]]:
    """Give at most `most` + 1 round values within the range, each with its axis label."""
    step = round_up((high - low) / most)
    values = np.arange(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1) * step
    return [(value, f"{value + 0:g}{unit}".replace("-", "−")) for value in values]


def round_up(value: float, steps: tuple[int, ...] = (1, 2, 5, 10)) -> float:
    """Round a positive value up to one of `steps` times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in steps if step * decade >= value * 0.999)


def show_series(curve: pg.PlotCurveItem, x: Floats, y: Floats) -> None:
    """Give a curve its own copy of a series with gaps. One that is all NaN empties the curve."""
    curve.setData(*((x, y.copy()) if np.isfinite(y).any() else ([], [])))


def draw_bold_line(painter: QPainter, path: QPainterPath, color: str, strokes: int) -> None:
    """Draw a path in pixels as thin strokes side by side, far cheaper than one wide stroke."""
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(pg.mkPen(color))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for stroke in range(strokes):
        painter.drawPath(path.translated(0.6 * (stroke % 2), 0.8 * (stroke - (strokes - 1) / 2)))


class AxisLimit:
    """The top of a scale. It moves seldom and in round steps, so that an axis does not jump."""

    def __init__(self, least: float) -> None:
        self.value = self._least = least

    def fit(self, levels: Floats, quantile: float = 1.0) -> bool:
        """Fit the top to a quantile of the finite levels, and tell whether the top moved."""
        known = np.sort(levels[np.isfinite(levels)])
        level = float(known[round(quantile * (len(known) - 1))]) if len(known) else 0.0
        if not level > 0 or self.value / 2.5 <= level <= self.value:
            return False
        before = self.value
        self.value = max(round_up(level * 1.1, (1, 2, 3, 4, 6, 8, 10)), self._least)
        return self.value != before

    def marks(self, unit: str) -> Ticks:
        top = self.value
        return [(0.0, "0"), (top / 2, f"{top / 2:g}"), (top, f"{top:g} {unit}")]


class Plot(pg.PlotWidget):  # type: ignore[misc]
    """A plot whose axes are set only by the program: it has no zoom, menu or automatic range."""

    def __init__(self, right_em: float = 1.5, bottom_em: float = 1.45) -> None:
        super().__init__(background=theme.PANEL, enableMenu=False)
        self._margins_em = _LEFT_EM, right_em, bottom_em
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self._left_marks: list[tuple[float, str]] = []
        self.plotItem.vb.sigResized.connect(self._thin_left_marks)
        self.hideButtons()
        self.plotItem.vb.disableAutoRange()
        for side in ("left", "bottom"):
            style_axis(self.getAxis(side))
        self._fit_font()

    def set_axis(self, side: str, low: float, high: float, marks: Ticks) -> None:
        (self.setYRange if side == "left" else self.setXRange)(low, high, padding=1e-4)
        if side == "left":
            self._left_marks = list(marks)
            self._thin_left_marks()
        else:
            self.getAxis(side).setTicks([list(marks)])

    def _thin_left_marks(self) -> None:
        """Drop each label of the left axis that would collide with an earlier one."""
        low, high = self.viewRange()[1]
        line_px = 0.95 * theme.font(self.font()).pixelSize()
        room = line_px * (high - low) / max(self.plotItem.vb.height(), 1)
        kept: list[tuple[float, str]] = []
        for at, text in self._left_marks:
            if all(abs(at - other) >= room for other, _ in kept):
                kept.append((at, text))
        self.getAxis("left").setTicks([kept])

    def add(self, item: Any) -> Any:
        self.plotItem.vb.addItem(item, ignoreBounds=True)
        return item

    def curve(self, color: str, width: float = 1.0, **options: Any) -> pg.PlotCurveItem:
        """Add an empty curve. Only thin ones are antialiased: wide ones cost ten times as much."""
        pen = pg.mkPen(color, width=width * self.devicePixelRatioF())
        return self.add(
            pg.PlotCurveItem(pen=pen, antialias=width <= 1, connect="finite", **options)
        )

    def guide(self, color: str, at: float = 0.0) -> pg.InfiniteLine:
        """Add a faint horizontal line at the given value."""
        pen = pg.mkPen(theme.color(color, 0.55), width=self.devicePixelRatioF())
        return self.add(pg.InfiniteLine(at, 0, pen))

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.FontChange and "_margins_em" in vars(self):
            self._fit_font()
        super().changeEvent(event)

    def _fit_font(self) -> None:
        font = theme.font(self.font(), 0.95)
        em = theme.font(self.font()).pixelSize()
        left, right, bottom = self._margins_em
        for side in ("left", "bottom"):
            self.getAxis(side).setTickFont(font)
        self.getAxis("left").setWidth(round(left * em))
        self.getAxis("bottom").setHeight(round(bottom * em))
        self.plotItem.layout.setContentsMargins(0, em // 2, round(right * em), 0)


def style_axis(axis: pg.AxisItem) -> None:
    axis.setPen(theme.GRID)
    axis.setTextPen(theme.MUTED)
    axis.setStyle(tickLength=3, hideOverlappingLabels=_LABEL_OVERHANG_PX, tickAlpha=255)


class Layer(pg.GraphicsObject):  # type: ignore[misc]
    """An item that covers the whole plot."""

    def boundingRect(self) -> QRectF:
        return QRectF(self.viewRect() or QRectF())

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()


class Dots(Layer):
    """Many dots of one colour, at a tenth of the cost of a scatter plot."""

    def __init__(self, color: str, size_px: float = 3.0, alpha: float = 1.0) -> None:
        super().__init__()
        self._pen = pg.mkPen(theme.color(color, alpha), width=size_px)
        self._size_px = size_px
        self._round = size_px > 3
        if self._round:
            self._pen.setCapStyle(Qt.PenCapStyle.RoundCap)
        self.points = QPolygonF()

    def place(self, x: ArrayLike, y: ArrayLike) -> None:
        """Replace the dots with these points, leaving out any with a NaN."""
        xs = np.asarray(x, float)
        ys = np.asarray(y, float)
        known = np.isfinite(xs + ys)
        self.points = pg.functions.arrayToQPolygonF(xs[known], ys[known])
        self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        points = painter.transform().map(self.points)
        cramped = not self._round and self.getViewBox().height() < 120
        self._pen.setWidthF(self._size_px - 1 if cramped else self._size_px)
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, self._round)
        self._pen.setCosmetic(False)
        painter.setPen(self._pen)
        painter.drawPoints(points)


class PeakLine(Dots):
    """A peak's course. It is bold where it runs on unbroken, and faint where it jumps about."""

    def __init__(self, color: str, greatest_step: float) -> None:
        super().__init__(color, 2, alpha=0.5)
        self._color = color
        self._greatest_step = greatest_step
        self.path = self._faint = QPainterPath()

    def follow(self, x: Floats, y: Floats, least_points: int) -> None:
        """Take the peak's places. A bold stretch has at least `least_points` of them."""
        joins_next = np.r_[abs(np.diff(y)) <= self._greatest_step, False]
        stretch = np.cumsum(~np.roll(joins_next, 1))
        points = np.bincount(stretch)[stretch]
        self.path, self._faint = (
            pg.arrayToQPath(x[chosen], y[chosen], joins_next[chosen])
            for chosen in (points >= least_points, (points > 1) & (points < least_points))
        )
        self.place(x[points == 1], y[points == 1])

    def paint(self, painter: QPainter, *_: object) -> None:
        bold, faint = map(painter.transform().map, (self.path, self._faint))
        super().paint(painter)
        draw_bold_line(painter, bold, self._color, 4 if self.getViewBox().height() > 120 else 2)
        painter.setPen(pg.mkPen(theme.color(self._color, 0.65)))
        painter.drawPath(faint)


class PlotLabel(NamedTuple):
    """Words at a place in a plot."""

    x: float
    y: float
    text: str
    color: str
    scale: float = 1.0
    anchor: float = 0.5
    """Which part of the text stands at `x`: 0 for its left end, and 1 for its right."""
    lines_down: float = 0.0


class Labels(Layer):
    """Words within a plot, which are moved as far as is needed to keep them inside it."""

    def __init__(self) -> None:
        super().__init__()
        self.labels: list[PlotLabel] = []
        self.setZValue(20)

    def place(self, labels: Iterable[PlotLabel]) -> None:
        self.labels = list(labels)
        self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        transform = painter.transform()
        view = transform.mapRect(self.boundingRect())
        painter.resetTransform()
        for label in self.labels:
            painter.setFont(theme.font(self.getViewWidget().font(), label.scale, label.scale > 1.2))
            painter.setPen(theme.color(label.color))
            metrics = painter.fontMetrics()
            width = metrics.horizontalAdvance(label.text)
            at = transform.map(QPointF(label.x, label.y))
            left = min(max(at.x() - label.anchor * width, view.left()), view.right() - width)
            middle = at.y() + label.lines_down * metrics.height()
            baseline = max(middle + metrics.capHeight() / 2, view.top() + metrics.capHeight() + 2)
            painter.drawText(QPointF(left, baseline), label.text)


class Boxes(Layer):
    """Filled rectangles of one colour: bars, bands and shading."""

    def __init__(self, fill: str | QBrush, alpha: float = 1.0) -> None:
        super().__init__()
        self.brush = fill if isinstance(fill, QBrush) else QBrush(theme.color(fill, alpha))
        self.boxes: list[QRectF] = []

    def place(self, left: ArrayLike, right: ArrayLike, low: ArrayLike, high: ArrayLike) -> None:
        """Replace the rectangles with ones that have these edges, leaving out any with a NaN."""
        edges = np.column_stack(np.broadcast_arrays(left, right, low, high))
        edges = edges[np.isfinite(edges).all(axis=1)]
        self.boxes = [QRectF(x0, y0, x1 - x0, y1 - y0) for x0, x1, y0, y1 in edges.tolist()]
        self.update()

    def bars(self, centres: Floats, width: float, heights: ArrayLike, base: float = 0.0) -> None:
        self.place(centres - width / 2, centres + width / 2, base, heights)

    def paint(self, painter: QPainter, *_: object) -> None:
        transform = painter.transform()
        view = transform.mapRect(self.boundingRect())
        painter.resetTransform()
        for box in self.boxes:
            # Corners are rounded one by one, so that neighbours meet without a seam.
            area = transform.mapRect(box).intersected(view)
            left, top = round(area.left()), round(area.top())
            size = round(area.right()) - left, round(area.bottom()) - top
            painter.fillRect(left, top, *size, self.brush)

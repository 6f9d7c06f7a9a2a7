"""Every electrode, coloured by its signal quality or by a measure. A click makes it the focus."""

import math
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QEvent, QPointF, QRect, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QHelpEvent, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt5.QtWidgets import QToolTip, QWidget

from rtphi.cleaning.faults import Fault
from rtphi.common.arrays import Floats
from rtphi.dsp.scalp import flattened
from rtphi.measures.registry import all_figures
from rtphi.results.frame import Frame
from rtphi.results.setup import Setup
from rtphi.stats.group import known_mean
from rtphi_gui import theme
from rtphi_gui.history import History
from rtphi_gui.panels.base import DropDown, Panel, heading, reason
from rtphi_gui.panels.electrodes import fault_color
from rtphi_gui.panels.plot import AxisLimit
from rtphi_gui.text import CENTRE, Line, StyledText, short_names, tip

QUALITY = "Quality"
_FIGURES = map(all_figures().__getitem__, ("alpha_uv", "theta_uv", "alpha_hz", "theta_hz"))
_MEASURES = {figure.title: figure for figure in _FIGURES}
_MEAN_S = 3.0
_SHADES = theme.ramp((0, "#232c4a"), (0.35, "#2f6079"), (0.7, "#4fb3a2"), (1, "#f0f5c8"))


@dataclass(frozen=True, slots=True)
class ElectrodeStyle:
    """How an electrode is drawn: hollow if `color` is None, and struck through if `bad`."""

    color: str | None
    bad: bool = False


def scale_spans(shades: pg.ColorMap, low: str, high: str) -> list[StyledText]:
    """Give a colour scale as a line of styled text, with a label at each end."""
    scale = [
        StyledText("█", color.name()) for color in shades.map(np.linspace(0, 1, 11), mode="qcolor")
    ]
    return [StyledText(f"{low} "), *scale, StyledText(f" {high}   ○ left out")]


def _grid(count: int, box: QRectF, largest: float) -> tuple[Floats, float]:
    """Lay out discs in rows that fill the box, and give their centres and their radius."""
    columns = max(
        range(1, count + 1), key=lambda n: min(box.width() / n, box.height() / math.ceil(count / n))
    )
    rows = math.ceil(count / columns)
    pitch = min(box.width() / columns, box.height() / rows, 2.3 * largest)
    row, column = np.divmod(np.arange(count), columns)
    offsets = np.column_stack([column - (columns - 1) / 2, row - (rows - 1) / 2]) * pitch
    return offsets + np.array([box.center().x(), box.center().y()]), pitch * 0.45


class HeadView(QWidget):
    """A drawing of the head from above, nose up. Channels with no position stand below it."""

    clicked = pyqtSignal(int)

    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.styles: list[ElectrodeStyle] = []
        self.notes: list[str] = []
        self._names: tuple[str, ...] = ()
        self._flat: Floats = np.empty((0, 2))
        self._short: list[str] = []
        self._pitch = 1.0
        self._focus = 0

    def prepare(self, setup: Setup) -> None:
        self._names = setup.channels
        self._flat = flattened(setup.positions)
        self.styles = []
        self._short = short_names(setup.channels)
        located = self._flat[np.isfinite(self._flat[:, 0])]
        apart = np.linalg.norm(located[:, None] - located, axis=2) + 9 * np.eye(len(located))
        self._pitch = float(np.percentile(apart.min(axis=1), 20)) if len(located) else 1.0

    def show_styles(self, styles: list[ElectrodeStyle], focus: int) -> None:
        if (styles, focus) != (self.styles, self._focus):
            self.styles = styles
            self._focus = focus
            self.update()

    def places(self) -> tuple[Floats, Floats, QRectF | None]:
        """Give each electrode's centre and radius in pixels, and the box of the head's outline."""
        located = np.isfinite(self._flat[:, 0])
        centres, radii = np.zeros((len(located), 2)), np.zeros(len(located))
        largest = 1.45 * theme.font(self.font()).pixelSize()
        box = QRectF(self.rect()).adjusted(3, 3, -3, -3)
        head = None
        if others := int((~located).sum()):
            share = 1.0 if not located.any() else min(0.14 + others / len(located) / 3, 0.45)
            below = box.adjusted(0, box.height() * (1 - share), 0, 0)
            centres[~located], radii[~located] = _grid(others, below, largest)
            box.setBottom(below.top())
        if located.any():
            flat = self._flat[located]
            reach = np.maximum(abs(flat).max(axis=0) + min(self._pitch / 2, 0.17), 1.14)
            scale = min(box.width() / 2 / reach[0], box.height() / 2 / reach[1])
            middle = box.center()
            centres[located] = flat * [scale, -scale] + [middle.x(), middle.y()]
            radii[located] = min(self._pitch * scale * 0.49, 0.17 * scale, largest)
            head = QRectF(middle.x() - scale, middle.y() - scale, 2 * scale, 2 * scale)
        return centres, radii, head

    def _at(self, point: QPointF) -> int | None:
        if not self.styles:
            return None
        centres, radii, _ = self.places()
        away = np.hypot(*(centres - [point.x(), point.y()]).T)
        nearest = int(away.argmin())
        return nearest if away[nearest] <= radii[nearest] + 6 else None

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and (index := self._at(event.localPos())) is not None:
            self.clicked.emit(index)

    def event(self, event: QEvent | None) -> bool:
        if isinstance(event, QHelpEvent) and (index := self._at(QPointF(event.pos()))) is not None:
            near = QRect(event.x() - 4, event.y() - 4, 8, 8)
            note = tip(f"{self._names[index]}: {self.notes[index]}")
            QToolTip.showText(event.globalPos(), note, self, near)
            return True
        return super().event(event)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.PANEL))
            if not self.styles:
                return
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            centres, radii, head = self.places()
            if head:
                painter.setPen(QColor("#4a566a"))
                painter.drawEllipse(head)
                x = head.center().x()
                y = head.top()
                size = head.width() * 0.06
                nose = [QPointF(x - size, y), QPointF(x, y - size), QPointF(x + size, y)]
                painter.drawPolyline(QPolygonF(nose))
            self.draw_electrodes(painter, centres, radii)

    def draw_electrodes(self, painter: QPainter, centres: Floats, radii: Floats) -> None:
        for index in sorted(range(len(self.styles)), key=lambda each: each == self._focus):
            self.draw_electrode(painter, index, QPointF(*centres[index]), float(radii[index]))

    def draw_electrode(self, painter: QPainter, index: int, at: QPointF, radius: float) -> None:
        style = self.styles[index]
        name = self._short[index]
        fill = QColor(style.color or theme.PANEL)
        painter.setBrush(fill)
        painter.setPen(QPen(Qt.PenStyle.NoPen) if style.color else QPen(QColor(theme.CHANCE)))
        if index == self._focus:
            painter.setPen(QPen(QColor("white"), 2))
        painter.drawEllipse(at, radius, radius)
        painter.setPen(QColor(theme.BACKGROUND if fill.lightness() > 115 else theme.TEXT))
        if style.bad:
            painter.drawLine(
                at + QPointF(-radius, radius) * 0.7, at + QPointF(radius, -radius) * 0.7
            )
        if (size := min(int(radius * 0.8), 13)) >= 8:
            font = self.font()
            font.setPixelSize(size)
            painter.setFont(font)
            box = QRectF(at.x() - 1.2 * radius, at.y() - radius, 2.4 * radius, 2 * radius)
            shown = painter.fontMetrics().elidedText(
                name, Qt.TextElideMode.ElideLeft, int(box.width())
            )
            painter.drawText(box, CENTRE, shown)


class HeadMap(Panel):
    """The panel that colours each electrode by its signal quality, an amplitude or a peak."""

    def __init__(self, history: History) -> None:
        self.view = HeadView()
        super().__init__(
            history,
            self.view,
            "The electrodes from above, nose up. Click one to make it the focus channel, which has "
            "the white ring.\nAmplitudes and peaks are means of the last 3 s. Noise has peaks too: "
            "trust a peak only where the amplitude shows a rhythm.",
        )
        self.shown = DropDown((QUALITY, *_MEASURES), "What the colours show.")
        self.add_choice(self.shown)
        self.faults: list[Fault] = []
        """Each electrode's state, as the list of electrodes names it."""
        self.legend = Line()
        self.add_footnote(self.legend)
        self._ceilings = {name: AxisLimit(least=1.0) for name in _MEASURES}

    def prepare(self, setup: Setup) -> None:
        self.view.prepare(setup)

    def draw(self, frame: Frame) -> str | None:
        located = np.isfinite(frame.setup.positions).any()
        self.caption.show_spans(
            heading("Head" if located else "Channels"), StyledText(f"○ {self.history.focus_name}")
        )
        if self.shown.current == QUALITY:
            self._draw_quality(frame)
        elif frame.peaks:
            self._draw_measure(frame, self.shown.current)
        else:
            self.view.show_styles([], self.history.focus)
            return reason(frame, "peaks")
        return None

    def _draw_quality(self, frame: Frame) -> None:
        if len(self.faults) != len(frame.setup.channels):
            count = len(frame.setup.channels)
            self.view.notes = ["not judged yet"] * count
            self.view.show_styles([ElectrodeStyle(None)] * count, self.history.focus)
            return
        noises_uv = frame.quality.noise_uv.tolist()
        self.view.notes = [
            f"{fault.word}. {fault.advice}" if fault else f"clean, {noise_uv:.0f} µV of noise"
            for fault, noise_uv in zip(self.faults, noises_uv, strict=True)
        ]
        styles = [ElectrodeStyle(fault_color(each), each >= Fault.NOISY) for each in self.faults]
        self.view.show_styles(styles, self.history.focus)
        legend = [
            (StyledText("● ", fault_color(fault)), StyledText(f"{fault.word}   "))
            for fault in sorted({*self.faults}, reverse=True)
        ]
        self.legend.show_spans(*chain.from_iterable(legend))

    def _draw_measure(self, frame: Frame, measure: str) -> None:
        figure = _MEASURES[measure]
        readings = (each.readings.get(figure.measure) for each in self.history.last(_MEAN_S))
        rows = [figure.get(reading) for reading in readings if reading is not None]
        values = known_mean(np.reshape(np.array(rows, float), (-1, len(frame.setup.channels))))
        if (unit := figure.unit) == "Hz":
            low, high = getattr(frame.setup.settings, figure.label)
        else:
            self._ceilings[measure].fit(values, 0.95)
            low, high = 0.0, self._ceilings[measure].value
        colors = _SHADES.map(np.nan_to_num((values - low) / (high - low)), mode="qcolor")
        pairs = list(zip(values.tolist(), colors, strict=True))
        self.view.notes = [f"{v:.1f} {unit}" if v == v else "left out" for v, _ in pairs]
        self.view.show_styles(
            [ElectrodeStyle(c.name() if v == v else None) for v, c in pairs], self.history.focus
        )
        self.legend.show_spans(*scale_spans(_SHADES, f"{low:g}", f"{high:g} {unit}"))

"""A value against its threshold over the last minute. The threshold's line can be dragged."""

import numpy as np
from PyQt5.QtCore import QPointF, Qt
from PyQt5.QtGui import QMouseEvent

from rtphi.common.arrays import Floats
from rtphi.common.words import band_text, listed
from rtphi.protocols.figures import AMPLITUDE_FIGURE
from rtphi.protocols.protocol import OPERATIONS
from rtphi.results.frame import Frame
from rtphi.training.blinding import HIDDEN
from rtphi.training.training import TrainingSession
from rtphi_gui import theme
from rtphi_gui.history import TIMES_S, History
from rtphi_gui.panels.base import heading
from rtphi_gui.panels.plot import Boxes, show_series
from rtphi_gui.panels.timeline import LEFT_OUT, Timeline
from rtphi_gui.text import StyledText
from rtphi_gui.training.dial_box import DialBox
from rtphi_gui.training.history import PASSED, THRESHOLD, UNUSABLE, VALUE, TrainingHistory

_GRIP_PX = 9
_EXPLANATIONS = (
    "The trained value and its threshold. Yellow stretches were rewarded, and brown ones unusable "
    "or paused. Drag the line, or use the box, to move the threshold.",
    "There is no reward while this amplitude is above its line, as in the red stretches. Drag the "
    "line, or use the box, to move it.",
)


class ThresholdRow(Timeline):
    """A timeline of the trained value (`index` 0) or an inhibit, with a draggable threshold.

    A blinded run shows neither the trained value nor its threshold.
    """

    def __init__(
        self, history: History, session: TrainingSession, progress: TrainingHistory, index: int
    ) -> None:
        last = index == len(session.protocol.inhibits)
        super().__init__(history, _EXPLANATIONS[bool(index)], last=last, right_em=1.5)
        self._session = session
        self._progress = progress
        self._index = index
        own = session.trainable.figure
        self._figure = AMPLITUDE_FIGURE if index else own
        self._color = theme.DANGER if index else theme.PHI
        self.plot.set_axis("left", 0, 1, ())
        self.passed = self.plot.add(Boxes(self._color, 0.3 if index else 0.17))
        self.curve = self.plot.curve(theme.MUTED if index else theme.ACCENT)
        self.levels = self.plot.curve(self._color)
        self.line = self.plot.guide(self._color)
        self.line.pen.setStyle(Qt.PenStyle.DashLine)
        self.line.hide()
        self.box = DialBox(session.thresholds, index, own.is_share)
        self._top.addWidget(self.box)
        self._dragging = False
        self._gripped = 0.0
        self.setMouseTracking(True)

    def draw(self, frame: Frame) -> str | None:
        rows = self._progress.of(self._index)
        phase = self._session.progress.phase
        self.box.follow()
        self.box.setEnabled(phase != "done")
        self.shade(self.passed, rows[:, PASSED] == 1)
        self.shade(self.left_out, rows[:, UNUSABLE] == 1)
        for curve, series in ((self.curve, rows[:, VALUE]), (self.levels, rows[:, THRESHOLD])):
            show_series(curve, TIMES_S, series)
        if not self._dragging:
            levels = rows[np.isfinite(rows[:, THRESHOLD]), THRESHOLD]
            self.line.setVisible(bool(len(levels)) and phase != "done")
            self.line.setValue(levels[-1] if len(levels) else 0.0)
            self._fit(rows[np.isfinite(rows[:, VALUE]), VALUE], levels[-1:])
        self.caption.show_spans(heading(self._title()), *self._legend(rows[-1], phase))
        if self._session.blinded and not self._index:
            return HIDDEN
        waits = np.isnan(rows[-1, UNUSABLE]) and not self._index
        return "It is drawn here once the training has begun." if waits else None

    def _title(self) -> str:
        protocol = self._session.protocol
        result = self._session.result()
        bands = [
            (band_text(it.band_hz) if it.band_hz and result.alpha_peak_hz else str(band))
            + f" at {listed(it.channels, 3)}"
            for it, (_, band, _) in zip(result.bands, protocol.amplitudes, strict=False)
        ] or [str(band) for _, band, _ in protocol.amplitudes]
        if self._index:
            return f"Inhibit: {bands[self._index - 1 - len(protocol.inhibits)]}"
        if protocol.second:
            return f"{bands[0]} {OPERATIONS[protocol.second.how]} {bands[1]}"
        return bands[0] if protocol.band else self._figure.title

    def _legend(self, row: Floats, phase: str) -> list[StyledText]:
        """Build the legend, with the fast-changing value last so that the rest stands still."""
        if self._session.blinded and not self._index:
            return []
        running = phase == "running"
        spans = []
        if self.line.isVisible():
            name = "limit" if self._index else "threshold"
            spans.append(
                StyledText(f"— {name} {self._figure.text(self.line.value())}   ", self._color)
            )
        lit = self._color if running and row[PASSED] == 1 else theme.MUTED
        spans += [
            StyledText("■ ", self._color),
            StyledText("inhibited" if self._index else "rewarded", lit),
        ]
        if not self._index:
            whose = " (by the donor's value)" if self._session.arm == "sham" else ""
            spans += [StyledText(f"{whose}   "), StyledText("■ ", LEFT_OUT), StyledText("unusable")]
        if running and np.isfinite(row[VALUE]):
            spans.append(StyledText(f"   now {self._figure.text(row[VALUE])}", theme.TEXT))
        return spans

    def _fit(self, values: Floats, level: Floats) -> None:
        """Scale the value axis to hold nearly all the values, and the threshold."""
        if not len(values):
            return
        figure = self._figure
        edges = np.r_[np.quantile(values, (0.005, 0.995)), level]
        low, high = edges.min(), edges.max()
        low = 0.0 if figure.limits[0] == 0 and low < high / 2 else low
        self.fit(low, high, figure, 3 if self._index else 6)

    def y_of(self, level: float) -> int:
        """Return the y coordinate at which a level is drawn, in this widget's pixels."""
        scene = self.plot.plotItem.vb.mapViewToScene(QPointF(0, level))
        return int(self.plot.mapFromScene(scene).y() + self.plot.y())

    def _grips(self, event: QMouseEvent) -> bool:
        off_px = abs(event.y() - self.y_of(self.line.value()))
        return bool(self.line.isVisible() and off_px <= _GRIP_PX)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton:
            self._dragging = self._grips(event)
            self._gripped = self.line.value()

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event and self._dragging and self.value_range:
            scene = self.plot.mapToScene(self.plot.mapFrom(self, event.pos()))
            self.line.setValue(
                np.clip(self.plot.plotItem.vb.mapSceneToView(scene).y(), *self.value_range)
            )
        elif event:
            shape = Qt.CursorShape
            self.setCursor(shape.SizeVerCursor if self._grips(event) else shape.ArrowCursor)

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        """End a drag by moving the threshold once, to where the line was released."""
        moved = self._dragging and self.line.value() != self._gripped
        self._dragging = False
        if moved and (value := self._progress.dial_at(self._index, self.line.value())) is not None:
            self.box.ask_for(value)

"""The box that holds a threshold's number."""

import math

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QWheelEvent
from PyQt5.QtWidgets import QDoubleSpinBox

from rtphi.training.thresholds import Thresholds, ThresholdSetting
from rtphi_gui.text import tip

_HINTS = {
    "value": "The threshold.",
    "above_uv": "There is no reward above this.",
    "z": "The threshold, in the baseline's SDs from its mean.",
    "rate": "The share of the time that is rewarded. The threshold follows the signal to keep it.",
}


class DialBox(QDoubleSpinBox):
    """What is typed counts on Enter, and the keys then go back to the window."""

    def __init__(self, thresholds: Thresholds, index: int, is_share: bool) -> None:
        super().__init__()
        self._thresholds, self._index = thresholds, index
        dial = self._dial
        percent = dial.key == "rate" or (dial.key == "value" and is_share)
        self._scale = 100 if percent else 1
        step = dial.step * self._scale
        self.setDecimals(0 if dial.key == "rate" else max(1 - math.floor(math.log10(step)), 1))
        self.setRange(*(limit * self._scale for limit in dial.limits))
        self.setSingleStep(step)
        self.setSuffix("%" if percent else f" {dial.unit}".rstrip())
        self.setKeyboardTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setFixedWidth(110)
        keys = " Page Up and Page Down step it." * (not index)
        self.setToolTip(tip(f"{_HINTS[dial.key]} A change is recorded.{keys}"))
        self.follow()
        self.valueChanged.connect(self._move)
        self.editingFinished.connect(self.clearFocus)

    @property
    def _dial(self) -> ThresholdSetting:
        return self._thresholds.dials[self._index]

    def follow(self) -> None:
        """Show a move that a replay has repeated."""
        if not self.hasFocus():
            self.blockSignals(True)
            self.setValue(self._dial.value * self._scale)
            self.blockSignals(False)

    def ask_for(self, value: float) -> None:
        """The nearest that is allowed, in the rule's own unit."""
        self.setValue(value * self._scale)

    def _move(self, shown: float) -> None:
        self._thresholds.move(self._index, round(shown / self._scale, 12))

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """A stray turn of the wheel must not change a training."""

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
    """A spin box that sets a threshold. Enter applies what is typed and releases the keyboard."""

    def __init__(self, thresholds: Thresholds, index: int, is_share: bool) -> None:
        super().__init__()
        self._thresholds = thresholds
        self._index = index
        setting = self._setting
        percent = setting.key == "rate" or (setting.key == "value" and is_share)
        self._scale = 100 if percent else 1
        step = setting.step * self._scale
        self.setDecimals(0 if setting.key == "rate" else max(1 - math.floor(math.log10(step)), 1))
        self.setRange(*(limit * self._scale for limit in setting.limits))
        self.setSingleStep(step)
        self.setSuffix("%" if percent else f" {setting.unit}".rstrip())
        self.setKeyboardTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setFixedWidth(110)
        keys = "" if index else " Page Up and Page Down step it."
        self.setToolTip(tip(f"{_HINTS[setting.key]} A change is recorded.{keys}"))
        self.follow()
        self.valueChanged.connect(self._move)
        self.editingFinished.connect(self.clearFocus)

    @property
    def _setting(self) -> ThresholdSetting:
        return self._thresholds.dials[self._index]

    def follow(self) -> None:
        """Show the threshold's current setting, which a replay may move, unless being edited."""
        if not self.hasFocus():
            self.blockSignals(True)
            self.setValue(self._setting.value * self._scale)
            self.blockSignals(False)

    def ask_for(self, value: float) -> None:
        """Set the threshold to the allowed value nearest to `value`, in the rule's own unit."""
        self.setValue(value * self._scale)

    def _move(self, shown: float) -> None:
        self._thresholds.move(self._index, round(shown / self._scale, 12))

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """Ignore the mouse wheel, so that a stray turn cannot change a training."""

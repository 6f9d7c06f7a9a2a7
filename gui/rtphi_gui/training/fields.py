"""The rows of the protocol editor. Each shows a table of a protocol's file, and gives it back."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QLabel,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QWidget,
)

from rtphi.protocols.protocol import DISPLAYS, INSTRUCTIONS
from rtphi.protocols.schedule import BLOCK_LIMITS_S
from rtphi.training.amplitudes import USUAL_PEAK_HZ
from rtphi_gui.layouts import NO_MARGINS, column_layout, row_layout

Values = Mapping[str, Any]


class NumberField(QDoubleSpinBox):
    """A spin box that hides trailing zeros, so that it can keep six decimals and stay short."""

    def __init__(self, low: float, high: float, unit: str = "", step: float = 1.0) -> None:
        super().__init__()
        self.setDecimals(6)
        self.setRange(low, high)
        self.setSingleStep(step)
        self.setSuffix(f" {unit}".rstrip())
        self.setFixedWidth(84)

    def textFromValue(self, value: float) -> str:
        return f"{value:f}".rstrip("0").rstrip(".").replace(".", self.locale().decimalPoint())


class Options(QComboBox):
    """A drop-down list whose readable labels each stand for a value in a protocol file."""

    def __init__(self, words: Mapping[str, str]) -> None:
        super().__init__()
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        for value, text in words.items():
            self.addItem(text, value)

    @property
    def chosen(self) -> str:
        return str(self.currentData())

    def choose(self, value: str) -> None:
        self.setCurrentIndex(self.findData(value))


class FieldRow(QWidget):
    """Fields in a line, with words between them."""

    changed = pyqtSignal()

    def __init__(self, *parts: QWidget | str) -> None:
        super().__init__()
        self._line = row_layout(within=self, margins=NO_MARGINS)
        self.add(*parts)

    def add(self, *parts: QWidget | str) -> None:
        for part in parts:
            widget = QLabel(part) if isinstance(part, str) else part
            self._line.addWidget(widget, int(isinstance(part, QLineEdit | BandRow)))
            for name in ("changed", "valueChanged", "currentIndexChanged", "textChanged"):
                if hasattr(widget, name):
                    getattr(widget, name).connect(self.changed)
                    break
        if not any(map(self._line.stretch, range(self._line.count()))):
            self._line.setAlignment(Qt.AlignmentFlag.AlignLeft)

    def fill(self, values: Values) -> None:
        raise NotImplementedError

    def values(self) -> dict[str, Any]:
        raise NotImplementedError


class BandRow(FieldRow):
    """The fields for a frequency band and the channels at which it is measured."""

    def __init__(self, no_channels: str) -> None:
        self.low, self.high = NumberField(-20, 100, step=0.5), NumberField(-20, 100, step=0.5)
        self.origin = Options({"band_hz": "Hz", "around_peak_hz": "Hz from the peak"})
        self.origin.setToolTip("The peak is the person's own alpha peak, as the baseline finds it.")
        self.channels = QLineEdit()
        self.channels.setPlaceholderText(no_channels)
        self.edges = FieldRow(self.low, "to", self.high, self.origin, "at")
        super().__init__(self.edges, self.channels)
        self.origin.activated.connect(self._suit_edges)
        self._key = "band_hz"

    def fill(self, values: Values) -> None:
        self._key = "around_peak_hz" if "around_peak_hz" in values else "band_hz"
        self.origin.choose(self._key)
        self._show_edges(*values.get(self._key, (8, 12)))
        names = values.get("channels", "auto")
        self.channels.setText("" if names == "auto" else ", ".join(names))

    def values(self) -> dict[str, Any]:
        names = [name.strip() for name in re.split("[,;]", self.channels.text()) if name.strip()]
        edges = [self.low.value(), self.high.value()]
        return {self.origin.chosen: edges, "channels": names or "auto"}

    def _show_edges(self, low_hz: float, high_hz: float) -> None:
        self.low.setValue(low_hz)
        self.high.setValue(high_hz)

    def _suit_edges(self) -> None:
        """Convert the edges between Hz and Hz from the peak, assuming the usual alpha peak."""
        if self._key != self.origin.chosen:
            self._key = self.origin.chosen
            shift_hz = USUAL_PEAK_HZ if self._key == "band_hz" else -USUAL_PEAK_HZ
            self._show_edges(self.low.value() + shift_hz, self.high.value() + shift_hz)


class InhibitRow(BandRow):
    """The fields for an inhibit: a band, its channels, and the limit that blocks the reward."""

    def __init__(self) -> None:
        super().__init__("the same")
        self.limit = NumberField(-5, 1000, step=0.5)
        self.unit = Options({"z": "SD", "above_uv": "µV"})
        self.add("above", self.limit, self.unit)

    def fill(self, values: Values) -> None:
        super().fill(values)
        self.unit.choose("z" if "z" in values else "above_uv")
        self.limit.setValue(values[self.unit.chosen])

    def values(self) -> dict[str, Any]:
        return super().values() | {self.unit.chosen: self.limit.value()}


class BlockRow(FieldRow):
    """The fields for a block: its kind, its length and its instruction."""

    def __init__(self, display: Options) -> None:
        """Build the row. An empty instruction stands for the usual one of the chosen `display`."""
        self._display = display
        self.kind = Options({kind: kind.capitalize() for kind in INSTRUCTIONS})
        self.seconds = NumberField(*BLOCK_LIMITS_S, "s", 10)
        self.instruction = QLineEdit()
        super().__init__(self.kind, self.seconds, self.instruction)
        self.changed.connect(self._show_usual_words)
        display.currentIndexChanged.connect(self._show_usual_words)

    def fill(self, values: Values) -> None:
        self.kind.choose(values["kind"])
        self.seconds.setValue(values["seconds"])
        usual = self._usual_words()
        words = values.get("instruction", usual)
        self.instruction.setText("" if words == usual else words or " ")

    def values(self) -> dict[str, Any]:
        words = self.instruction.text() or self._usual_words()
        kind = self.kind.chosen
        seconds = self.seconds.value()
        return {"kind": kind, "seconds": seconds, "instruction": words.strip()}

    def _usual_words(self) -> str:
        return DISPLAYS[self._display.chosen][self.kind.chosen]

    def _show_usual_words(self) -> None:
        self.instruction.setPlaceholderText(self._usual_words())


class FieldRows(QWidget):
    """A list of rows that the user can add and remove. A new row is filled with `usual`."""

    changed = pyqtSignal()

    def __init__(self, kind: Callable[[], FieldRow], add: str, usual: Values) -> None:
        super().__init__()
        self._kind = kind
        self.rows: list[FieldRow] = []
        self.adder = plain_button(add, lambda: self._add(usual))
        self._column = column_layout(within=self, margins=NO_MARGINS)
        self._column.addWidget(self.adder, 0, Qt.AlignmentFlag.AlignLeft)

    def fill(self, tables: Iterable[Values]) -> None:
        for row in tuple(self.rows):
            self._remove(row)
        for values in tables:
            self._add(values)

    def values(self) -> list[dict[str, Any]]:
        return [row.values() for row in self.rows]

    def _add(self, values: Values) -> None:
        row = self._kind()
        row.fill(values)
        row.add(plain_button("Remove", lambda: self._remove(row)))
        row.changed.connect(self.changed)
        self._column.insertWidget(len(self.rows), row)
        self.rows.append(row)
        self.changed.emit()

    def _remove(self, row: FieldRow) -> None:
        self.rows.remove(row)
        self._column.removeWidget(row)
        row.hide()
        row.deleteLater()
        self.changed.emit()


def plain_button(text: str, act: Callable[[], None]) -> QPushButton:
    """Make a dialog button that Enter does not press."""
    button = QPushButton(text)
    button.setAutoDefault(False)
    button.clicked.connect(lambda: act())
    return button

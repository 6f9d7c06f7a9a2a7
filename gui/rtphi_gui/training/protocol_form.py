"""The protocol editor's form."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QFormLayout, QLineEdit, QWidget

from rtphi.measures.user import UserMeasure
from rtphi.protocols.figures import trainable_figures
from rtphi.protocols.protocol import (
    AMPLITUDE,
    LONGEST_DELAY_S,
    OPERATIONS,
    RATE_LIMITS,
    USUAL_DELAY_S,
    Z_LIMITS,
    Protocol,
)
from rtphi.protocols.protocol_file import BUILT_IN, load_protocol, protocol_from
from rtphi_gui.training.feedback_choice import display_options
from rtphi_gui.training.fields import (
    BandRow,
    BlockRow,
    FieldRow,
    FieldRows,
    InhibitRow,
    NumberField,
    Options,
)

_RULES = {
    "zscore": "beyond its baseline by",
    "percentile": "among the best",
    "threshold": "beyond",
}


class ProtocolForm(QWidget):
    """A form with a protocol's keys as fields. Keys with none, such as `[settings]`, are kept."""

    changed = pyqtSignal()

    def __init__(self, protocol: Protocol, measures: Sequence[UserMeasure]) -> None:
        super().__init__()
        self._measures = measures
        self._kept = protocol.to_dict()
        self._figures = trainable_figures(measures)
        titles = {label: figure.title for label, figure in self._figures.items()}
        self.measure = Options({AMPLITUDE: ""} | titles | {AMPLITUDE: "The amplitude of any band"})
        self.description = QLineEdit()
        self.direction = Options({"up": "Raise", "down": "Lower"})
        self.band = BandRow("the usual channels")
        self.second = BandRow("the same")
        self.how = Options(dict([("", "nothing"), *OPERATIONS.items()]))
        self.delay = NumberField(0, LONGEST_DELAY_S, "s", 0.01)
        self.weighting = Options({"baseline": "the person's baseline", "1/f": "a 1/f spectrum"})
        self.smoothing = NumberField(0, 30, "s", 0.25)
        self.rule = Options(_RULES)
        self.z = NumberField(*Z_LIMITS, "SD", 0.1)
        self.value = NumberField(-1e9, 1e9, step=0.1)
        self.rate = NumberField(100 * RATE_LIMITS[0], 100 * RATE_LIMITS[1], "%", 5)
        self.span = NumberField(5, 600, "s", 5)
        self._of_rule = {
            "zscore": self.z,
            "percentile": FieldRow(self.rate, "of the last", self.span),
            "threshold": self.value,
        }
        self.inhibits = FieldRows(InhibitRow, "Add an inhibit", {"band_hz": (22, 36), "z": 2.5})
        self.display = display_options()
        self.blocks = FieldRows(
            partial(BlockRow, self.display), "Add a block", {"kind": "feedback", "seconds": 180}
        )
        self._form = QFormLayout(self)
        self._form.setLabelAlignment(Qt.AlignmentFlag.AlignRight)
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._against = FieldRow(self.how, self.second)
        rows: dict[str, FieldRow | FieldRows] = {
            "Description": FieldRow(self.description),
            "Train": FieldRow(self.direction, self.measure),
            "Where": self.band,
            "Against": self._against,
            "Filter delay": FieldRow(
                self.delay, "fitted to", self.weighting, "  Smoothing", self.smoothing
            ),
            "Reward": FieldRow(self.rule, *self._of_rule.values()),
            "Inhibits": self.inhibits,
            "Display": FieldRow(self.display),
            "Blocks": self.blocks,
        }
        self.fill(protocol)
        for label, row in rows.items():
            self._form.addRow(label, row)
            row.changed.connect(self._take_change)
        self.measure.activated.connect(self._suit_to_measure)
        self._show_what_applies()

    def fill(self, protocol: Protocol) -> None:
        values = protocol.to_dict()
        rule = values["reward"]
        self.description.setText(protocol.description)
        self.measure.choose(protocol.measure)
        self.direction.choose(protocol.direction)
        self.band.fill(values)
        self.how.choose(protocol.second.how if protocol.second else "")
        self.second.fill(values.get(self.how.chosen, {"band_hz": (4, 8)}))
        self.delay.setValue(values.get("delay_s", USUAL_DELAY_S))
        self.weighting.choose(values.get("weighting", "baseline"))
        self.smoothing.setValue(protocol.smoothing_s)
        self.rule.choose(rule["rule"])
        self.z.setValue(rule.get("z", 0.5))
        self.value.setValue(rule.get("value", 0) * self._value_scale)
        self.rate.setValue(100 * rule.get("rate", 0.5))
        self.span.setValue(rule.get("span_s", 30))
        self.inhibits.fill(values.get("inhibit", ()))
        self.display.choose(protocol.display)
        self.blocks.fill(values["blocks"])

    def protocol(self) -> Protocol:
        """Build the protocol from the fields. Raise `SettingsError` as an invalid file would."""
        label = self.measure.chosen
        band = self.band.values()
        inhibits = self.inhibits.values()
        values: dict[str, Any] = {
            "name": self._kept["name"],
            "description": self.description.text(),
            "measure": label,
            "channels": band["channels"],
            "direction": self.direction.chosen,
            "smoothing_s": self.smoothing.value(),
            "sound": self._kept["sound"],
            "display": self.display.chosen,
            "reward": {"rule": self.rule.chosen, **self._reward()},
            "inhibit": inhibits,
            "blocks": self.blocks.values(),
            "settings": self._settings_for(label),
        }
        if label == AMPLITUDE:
            values |= band | ({self.how.chosen: self.second.values()} if self.how.chosen else {})
            values["weighting"] = self.weighting.chosen
        if label == AMPLITUDE or inhibits:
            values["delay_s"] = self.delay.value()
        return protocol_from(values, self._measures)

    @property
    def _value_scale(self) -> int:
        return 100 if self._figures[self.measure.chosen].is_share else 1

    def _reward(self) -> dict[str, float]:
        return {
            "zscore": {"z": self.z.value()},
            "percentile": {"rate": round(self.rate.value() / 100, 8), "span_s": self.span.value()},
            "threshold": {"value": round(self.value.value() / self._value_scale, 8)},
        }[self.rule.chosen]

    def _settings_for(self, label: str) -> dict[str, Any]:
        """Return the protocol's settings, or for another measure those of its built-in protocol.

        Without the built-in protocol's short spans, that measure would lag badly.
        """
        if label == self._kept["measure"]:
            return dict(self._kept["settings"])
        built_in = (load_protocol(name) for name in BUILT_IN)
        return next((dict(each.settings) for each in built_in if each.measure == label), {})

    def _suit_to_measure(self) -> None:
        """Keep the original sites and description only with the original measure.

        Another measure has usual sites of its own. What the user typed stays.
        """
        is_former = self.measure.chosen == self._kept["measure"]
        if not self.band.channels.isModified():
            channels = self._kept["channels"] if is_former else "auto"
            self.band.fill(self.band.values() | {"channels": channels})
        if not self.description.isModified():
            self.description.setText(self._kept["description"] if is_former else "")

    def _take_change(self) -> None:
        self._show_what_applies()
        self.changed.emit()

    def _show_what_applies(self) -> None:
        figure = self._figures[self.measure.chosen]
        is_amplitude = self.measure.chosen == AMPLITUDE
        self.band.edges.setVisible(is_amplitude)
        self._against.setEnabled(is_amplitude)
        self.weighting.setEnabled(is_amplitude)
        self.second.setEnabled(bool(self.how.chosen))
        self.delay.setEnabled(is_amplitude or bool(self.inhibits.rows))
        for rule, fields in self._of_rule.items():
            fields.setVisible(rule == self.rule.chosen)
        is_ratio = is_amplitude and self.how.chosen in ("over", "log_over")
        unit = "" if is_ratio else f" {figure.unit}".rstrip()
        self.value.setSuffix(" %" if figure.is_share else unit)

"""A protocol's thresholds, each as the one number of its rule that an operator may move.

These are the protocol's own numbers and no measure's, so they say nothing of the arm.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from rtphi.errors import SettingsError
from rtphi.measures.figure import Figure
from rtphi.protocols.figures import AMPLITUDE_FIGURE
from rtphi.protocols.protocol import (
    RATE_LIMITS,
    Z_LIMITS,
    Percentile,
    Protocol,
    RewardRule,
    Threshold,
    ZScore,
)
from rtphi.protocols.result import ThresholdMove


@dataclass(frozen=True)
class ThresholdSetting:
    """A threshold that the operator can adjust, with its present value and its limits."""

    title: str
    key: str
    """The number's key in the protocol file: value, z, rate or above_uv."""
    value: float
    limits: tuple[float, float]
    step: float
    """How much one press of a button changes the value."""
    unit: str


def threshold_settings(protocol: Protocol, figure: Figure) -> list[ThresholdSetting]:
    """List a protocol's adjustable thresholds: the reward's, and then each inhibit's."""
    return [
        _setting_for("Reward", protocol.reward, "value", figure),
        *(
            _setting_for(f"Inhibit {inhibit.band}", inhibit.limit, "above_uv", AMPLITUDE_FIGURE)
            for inhibit in protocol.inhibits
        ),
    ]


def _setting_for(title: str, rule: RewardRule, fixed_key: str, figure: Figure) -> ThresholdSetting:
    match rule:
        case Threshold(value):
            tenth = 10.0 ** math.floor(math.log10(abs(value) or 1) - 1)
            return ThresholdSetting(title, fixed_key, value, figure.limits, tenth, figure.unit)
        case ZScore(z):
            return ThresholdSetting(title, "z", z, Z_LIMITS, 0.1, "SD")
        case Percentile(rate):
            return ThresholdSetting(title, "rate", rate, RATE_LIMITS, 0.05, "")


class Thresholds:
    """Holds a training's adjustable thresholds, and logs the operator's changes to them.

    Any thread may `move` one. The session takes the moves at the start of an update.
    """

    def __init__(
        self, protocol: Protocol, figure: Figure, repeated: Iterable[ThresholdMove] = ()
    ) -> None:
        """Start at the protocol's values, and replay an earlier run's `repeated` moves on time."""
        self._settings = threshold_settings(protocol, figure)
        self._in_force = [setting.value for setting in self._settings]
        self.repeated = tuple(repeated)
        self.moves: tuple[ThresholdMove, ...] = ()

    @property
    def dials(self) -> tuple[ThresholdSetting, ...]:
        """The adjustable thresholds, with the values that were last asked for."""
        return tuple(self._settings)

    def move(self, threshold: int, value: float) -> None:
        """Ask to change a threshold: 0 is the reward's, and the inhibits' follow from 1."""
        if not 0 <= threshold < len(self._settings):
            raise SettingsError(
                f"There is no threshold {threshold}: give 0 to {len(self._settings) - 1}."
            )
        setting = self._settings[threshold]
        low, high = setting.limits
        if not low <= value <= high:
            raise SettingsError(
                f"{setting.key} cannot be {value:g}: give a number from {low:g} to {high:g}."
            )
        self._settings[threshold] = replace(setting, value=float(value))

    def take(self, block: int, at_s: float) -> list[ThresholdMove]:
        """Put the pending changes into force at this time in a block, and give them as moves."""
        for move in self.repeated:
            if (move.block, move.at_s) == (block, at_s):
                self.move(move.threshold, move.value)
        moves = [
            ThresholdMove(block, at_s, number, setting.key, setting.value)
            for number, setting in enumerate(self.dials)
            if setting.value != self._in_force[number]
        ]
        for move in moves:
            self._in_force[move.threshold] = move.value
        self.moves += tuple(moves)
        return moves

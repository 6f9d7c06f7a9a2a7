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
    title: str
    key: str
    """As in the protocol's file: value, z, rate or above_uv."""
    value: float
    limits: tuple[float, float]
    step: float
    """For a button."""
    unit: str


def dials_of(protocol: Protocol, figure: Figure) -> list[ThresholdSetting]:
    """The reward's, and then each inhibit's."""
    return [
        _dial("Reward", protocol.reward, "value", figure),
        *(
            _dial(f"Inhibit {inhibit.band}", inhibit.limit, "above_uv", AMPLITUDE_FIGURE)
            for inhibit in protocol.inhibits
        ),
    ]


def _dial(title: str, rule: RewardRule, fixed_key: str, figure: Figure) -> ThresholdSetting:
    match rule:
        case Threshold(value):
            tenth = 10.0 ** math.floor(math.log10(abs(value) or 1) - 1)
            return ThresholdSetting(title, fixed_key, value, figure.limits, tenth, figure.unit)
        case ZScore(z):
            return ThresholdSetting(title, "z", z, Z_LIMITS, 0.1, "SD")
        case Percentile(rate):
            return ThresholdSetting(title, "rate", rate, RATE_LIMITS, 0.05, "")


class Thresholds:
    """Any thread may `move` one. The session takes the moves at the start of an update."""

    def __init__(
        self, protocol: Protocol, figure: Figure, repeated: Iterable[ThresholdMove] = ()
    ) -> None:
        """`repeated` are an earlier run's moves, to be made again at their places."""
        self._dials = dials_of(protocol, figure)
        self._in_force = [dial.value for dial in self._dials]
        self.repeated = tuple(repeated)
        self.moves: tuple[ThresholdMove, ...] = ()

    @property
    def dials(self) -> tuple[ThresholdSetting, ...]:
        """With the values that were last asked for."""
        return tuple(self._dials)

    def move(self, threshold: int, value: float) -> None:
        """0 is the reward's, and the inhibits' follow from 1."""
        if not 0 <= threshold < len(self._dials):
            raise SettingsError(
                f"There is no threshold {threshold}: give 0 to {len(self._dials) - 1}."
            )
        dial = self._dials[threshold]
        low, high = dial.limits
        if not low <= value <= high:
            raise SettingsError(
                f"{dial.key} cannot be {value:g}: give a number from {low:g} to {high:g}."
            )
        self._dials[threshold] = replace(dial, value=float(value))

    def take(self, block: int, at_s: float) -> list[ThresholdMove]:
        """The moves that hold from here on."""
        for move in self.repeated:
            if (move.block, move.at_s) == (block, at_s):
                self.move(move.threshold, move.value)
        moves = [
            ThresholdMove(block, at_s, number, dial.key, dial.value)
            for number, dial in enumerate(self.dials)
            if dial.value != self._in_force[number]
        ]
        for move in moves:
            self._in_force[move.threshold] = move.value
        self.moves += tuple(moves)
        return moves

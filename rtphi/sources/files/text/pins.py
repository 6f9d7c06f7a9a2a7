"""Markers from the digital pins of an OpenBCI Cyton, which a table holds as a column each."""

import re

import numpy as np

from rtphi.common.arrays import Floats
from rtphi.sources.triggers import Triggers

PINS_BY_PLACE = {1: "D11", 2: "D12", 3: "D13", 4: "D17", 6: "D18"}
"""The pin in each of the seven columns that follow a Cyton's accelerometer."""


def pin_of(label: str) -> str:
    """Name the pin that a label such as "Digital Channel 3 (D17)" stands for; else give ""."""
    found = re.fullmatch(r"(?i)digital\W*(?:channel)?\W*\d+\W+(D\d+)\W*", label)
    return found[1].upper() if found else ""


class Pins:
    """Collects the samples at which a pin leaves its resting level.

    In a Cyton's other modes the same columns hold bytes of other sensors, and give no markers.
    """

    def __init__(self, names: list[str]) -> None:
        self._triggers = {name: Triggers(name) for name in names}
        self._rest: Floats | None = None
        self._is_digital = True

    def push(self, levels: Floats) -> None:
        """Add the next (samples, pins)."""
        self._is_digital &= bool(np.all((levels == 0) | (levels == 1) | np.isnan(levels)))
        if self._rest is None:
            self._rest = (np.mean(levels == 1, axis=0) > 0.5).astype(float)
        if self._is_digital:
            for triggers, active in zip(
                self._triggers.values(), np.abs(levels - self._rest).T, strict=False
            ):
                triggers.push(active)

    def found(self) -> dict[str, list[tuple[float, str]]]:
        """Give each pin's markers as (sample number, the pin's name)."""
        pins = self._triggers.items() if self._is_digital else ()
        return {name: [(at, name) for at, _ in triggers.found()] for name, triggers in pins}

    @property
    def warnings(self) -> list[str]:
        pins = self._triggers.values() if self._is_digital else ()
        return [warning for triggers in pins for warning in triggers.warnings]

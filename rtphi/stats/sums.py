"""Running sums, from which every figure is read."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Parts = Sequence[NDArray[Any]]
"""What one window adds to the sums: a few arrays, of the same shapes each time."""


class Sums:
    """The sums of `count` windows, each of which began `step` updates after the one before."""

    def __init__(self, step: int = 1) -> None:
        self.step = step
        self.totals: list[NDArray[Any]] = []
        self.count = 0

    def add(self, parts: Parts) -> None:
        if self.count:
            for total, part in zip(self.totals, parts, strict=True):
                total += part
        else:
            self.totals = [part.astype(np.promote_types(part.dtype, np.int32)) for part in parts]
        self.count += 1

    def merge(self, other: "Sums") -> None:
        """Add the other sums' windows to these, in place."""
        if other.count:
            self.add(other.totals)
            self.count += other.count - 1

    def plus(self, other: "Sums", sign: int = 1) -> "Sums":
        """Give new sums of both; or, with a sign of −1, of these without the other's windows."""
        result = Sums(self.step)
        result.count = self.count + sign * other.count
        if self.count and other.count:
            result.totals = [a + sign * b for a, b in zip(self.totals, other.totals, strict=True)]
        else:
            result.totals = [total.copy() for total in self.totals or other.totals]
        return result

"""Intervals from leaving one block of signal out at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

LEAST_BLOCKS = 4
"""The fewest blocks of signal that each side of a comparison needs for a verdict."""


@dataclass(frozen=True, slots=True)
class JackknifeEstimate:
    """A value, and its standard error over so many blocks."""

    value: float
    error: float
    blocks: int

    @classmethod
    def of(cls, value: float, left_out: Sequence[float]) -> "JackknifeEstimate":
        """Estimate a value's standard error from its recomputations with each block left out."""
        blocks = len(left_out)
        error = math.sqrt((blocks - 1) * np.var(left_out)) if blocks > 1 else math.nan
        return cls(value, error, blocks)

    def interval(self, df: float | None = None) -> tuple[float, float] | None:
        """Give the 95% interval, by default with blocks − 1 degrees of freedom; None below two."""
        if self.blocks < 2:
            return None
        margin = float(stdtrit(df or self.blocks - 1, 0.975)) * self.error
        return self.value - margin, self.value + margin


def welch(first: JackknifeEstimate, second: JackknifeEstimate) -> tuple[float, float]:
    """Test the difference of two estimates (Welch). Return the df and the two-tailed p."""
    variances = first.error**2, second.error**2
    if not (total := sum(variances)) > 0:
        return first.blocks + second.blocks - 2, float(first.value == second.value)
    df = total**2 / (
        variances[0] ** 2 / (first.blocks - 1) + variances[1] ** 2 / (second.blocks - 1)
    )
    return df, float(2 * stdtr(df, -abs(second.value - first.value) / math.sqrt(total)))

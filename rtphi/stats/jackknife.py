"""Intervals from leaving one block of signal out at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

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

    def margin(self, df: float, false_rate: float) -> float:
        """Give half the width of the interval that misses the true value at this rate."""
        return float(stdtrit(df, 1 - false_rate / 2)) * self.error


def welch_df(first: JackknifeEstimate, second: JackknifeEstimate) -> float:
    """Give the degrees of freedom of the difference of two estimates, as Welch's test has them."""
    variances = first.error**2, second.error**2
    spread = variances[0] ** 2 / (first.blocks - 1) + variances[1] ** 2 / (second.blocks - 1)
    return sum(variances) ** 2 / spread if spread > 0 else first.blocks + second.blocks - 2

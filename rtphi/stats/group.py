"""Contrasts and correlations across people. A test that cannot be made gives None."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from rtphi.common.arrays import Floats

LEAST_PEOPLE = 3


@dataclass(frozen=True)
class Difference:
    """A two-tailed t test of the second sample minus the first."""

    means: tuple[float, float]
    n: int
    """The number of pairs; or, unpaired, of the people in both samples."""
    paired: bool
    t: float
    df: float
    p: float
    difference: float
    interval: tuple[float, float]
    """The 95% confidence interval of the difference."""
    effect_size: float
    """Cohen's dz if paired, else Cohen's d."""


@dataclass(frozen=True)
class Correlation:
    """Pearson's and Spearman's correlation across `n` people, with two-tailed p values."""

    n: int
    pearson_r: float
    p: float
    spearman_rho: float
    spearman_p: float


def known_mean(values: ArrayLike) -> Floats:
    """Average down the first axis, ignoring NaN; NaN where there is nothing else."""
    array = np.asarray(values, float)
    count = np.sum(~np.isnan(array), axis=0)
    mean: Floats = np.nansum(array, axis=0) / np.where(count, count, np.nan)
    return mean


def varies(values: Floats) -> bool:
    """Tell whether the values differ by more than rounding."""
    return bool(len(values) and np.ptp(values) > 1e-10 * max(float(np.abs(values).max()), 1e-3))


def difference(first: Floats, second: Floats, *, paired: bool) -> Difference | None:
    """Test the second sample minus the first, by a paired t test or by Welch's."""
    samples = [second - first] if paired else [first, second]
    if min(map(len, samples)) < LEAST_PEOPLE or not any(map(varies, samples)):
        return None
    means = float(first.mean()), float(second.mean())
    counts = np.array([len(sample) for sample in samples])
    variances = np.array([sample.var(ddof=1) for sample in samples])
    squared_errors = variances / counts
    df = float(squared_errors.sum() ** 2 / np.sum(squared_errors**2 / (counts - 1)))
    change = means[1] - means[0]
    error = math.sqrt(squared_errors.sum())
    margin = float(stats.t.ppf(0.975, df)) * error
    return Difference(
        means=means,
        n=int(counts.sum()),
        paired=paired,
        t=change / error,
        df=round(df, 6),
        p=float(2 * stats.t.sf(abs(change / error), df)),
        difference=change,
        interval=(change - margin, change + margin),
        effect_size=change / math.sqrt(np.average(variances, weights=counts - 1)),
    )


def pearson(x: Floats, y: Floats) -> Floats:
    """Compute Pearson's r along the last axis; NaN where either input is constant."""
    x, y = x - x.mean(axis=-1, keepdims=True), y - y.mean(axis=-1, keepdims=True)
    squares = np.sum(x * x, axis=-1), np.sum(y * y, axis=-1)
    scale = np.where(np.minimum(*squares) > 1e-20, np.sqrt(squares[0] * squares[1]), np.nan)
    r: Floats = np.clip(np.sum(x * y, axis=-1) / scale, -1, 1)
    return r


def correlation(x: Floats, y: Floats, given: Floats | None = None) -> Correlation | None:
    """Correlate x with y over the people who have all values, holding any `given` fixed."""
    table = np.array([x, y] if given is None else [x, y, given])
    table = table[:, ~np.isnan(table).any(axis=0)]
    if (df := table.shape[1] - len(table)) < 1:
        return None
    r, rho = (_partial(values) for values in (table, stats.rankdata(table, axis=1)))
    if math.isnan(r + rho):
        return None
    p, rho_p = (float(stats.beta.sf(value**2, 0.5, df / 2)) for value in (r, rho))
    return Correlation(table.shape[1], r, p, rho, rho_p)


def _partial(table: Floats) -> float:
    """Compute Pearson's r of the first two rows, with what a third explains taken out of them."""
    pair = table[:2] - table[:2].mean(axis=1, keepdims=True)
    if len(table) > 2:
        if not varies(table[2]):
            return math.nan
        given = table[2] - table[2].mean()
        pair -= np.outer(pair @ given, given) / (given @ given)
    return float(pearson(pair[0], pair[1]))

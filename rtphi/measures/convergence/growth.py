"""How a convergence grows: P(k | k−1), and the power of the sites that take part.

Suzuki, Grabowecky & Menceloglu 2025, doi:10.1523/ENEURO.0033-24.2025.
"""

import numpy as np
from scipy.special import comb

from rtphi.common.arrays import Bools, Floats
from rtphi.measures.convergence.formula import size_chance


def growth_probability(size_fraction: Floats) -> Floats:
    """Give the probability P(k | k−1) that one more site joins k − 1 converging ones, for k from 2.

    `size_fraction` has the shares of cells of size 1, 2, … The result is NaN past the last seen.
    The paper averages over every choice of k of the n sites. A cell of size s holds C(s, k) of the
    C(n, k) choices, so the shares by size say it all.
    """
    sizes = np.arange(1, len(size_fraction) + 1)
    together = comb(sizes, sizes[:, None]) @ size_fraction / comb(len(sizes), sizes)
    return _mean(together[1:], together[:-1])


class PowerBySize:
    """Adds up each site's power by the size of the convergence that it takes part in."""

    def __init__(self, sites: int, rows: int) -> None:
        self._moments = 0
        self._by_size = np.zeros((2, sites, sites))
        self._by_row = np.zeros((2, sites, rows))

    def add(self, occupied: Bools, power: Floats) -> None:
        """Add a batch of (moments, sites, rows) cells to the sums."""
        moment, site, row = np.nonzero(occupied)
        size = occupied.sum(axis=1)[moment, row]
        for sums, place in ((self._by_size, size - 1), (self._by_row, row)):
            for total, weights in zip(sums, (power[occupied], None), strict=True):
                cell = site * total.shape[1] + place
                total += np.bincount(cell, weights, total.size).reshape(total.shape)
        self._moments += len(occupied)

    def means(self) -> tuple[Floats, Floats]:
        """Give the (sites, sizes) mean power, and its exact expectation under the time shifts.

        Both are shares of the site's largest mean power. NaN where a size was never seen.
        """
        occupancy = self._by_row[1] / self._moments
        control = []
        for site in range(len(occupancy)):
            others = size_chance(np.delete(occupancy, site, axis=0).T[:, :, None])
            control.append(_mean(*(self._by_row[:, site] @ others)))
        actual = _mean(*self._by_size)
        largest = np.fmax.reduce(actual, axis=1, keepdims=True)
        return actual / largest, np.array(control) / largest


def _mean(total: Floats, count: Floats) -> Floats:
    mean: Floats = total / np.where(count > 0, count, np.nan)
    return mean

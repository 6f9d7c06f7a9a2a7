"""The ratio of the alpha peak to the theta peak, and its chance level.

Rodriguez-Larios & Alaerts 2019, doi:10.1523/JNEUROSCI.2919-18.2019.
"""

from functools import lru_cache

import numpy as np

from rtphi.common.arrays import Floats, Ints
from rtphi.measures.peaks.formula import PeakBands, noise_peaks

HARMONIC = 2.0
PHI_BIN = 1.6
CHANCE_ERROR = 0.004
"""How far long noise can lie from `RatioTable.chance`, which no length of signal averages out."""


def ratio_tenths(theta_tenths: Ints, alpha_tenths: Ints) -> Ints:
    """Divide alpha by theta, in tenths with halves rounded up. Integers keep 9.9 / 6.0 at 1.7."""
    return (20 * alpha_tenths + theta_tenths) // (2 * theta_tenths)


def channel_share(counts: Ints, bins: Floats, ratio: float) -> Floats:
    """Give each channel's share of windows at one ratio, from (channels, bins) counts; or NaN."""
    totals = counts.sum(axis=1)
    share: Floats = counts[:, np.isclose(bins, ratio)].sum(axis=1) / np.where(
        totals, totals, np.nan
    )
    return share


class RatioTable:
    """The ratio of every pair of theta and alpha peaks, and how often noise gives that pair."""

    def __init__(self, bands: PeakBands) -> None:
        tenths = ratio_tenths(bands.theta_tenths[:, None], bands.alpha_tenths)
        lowest = min(int(tenths[1:, 1:].min()), round(PHI_BIN * 10))
        highest = max(int(tenths[1:, 1:].max()), round(HARMONIC * 10))
        self.bins: Floats = np.arange(lowest, highest + 1) / 10
        self.harmonic_bin = round(HARMONIC * 10) - lowest
        self.phi_bin = round(PHI_BIN * 10) - lowest
        self.bin_of: Ints = tenths - lowest
        """The ratio bin by (theta place, alpha place); one past the last if a peak is missing."""
        self.bin_of[0] = self.bin_of[:, 0] = len(self.bins)
        self._weights = gap_weights(bands)
        self._ones = np.ones(len(tenths))
        self._flat_bins = self.bin_of.ravel()

    def chance(self, theta_counts: Ints, alpha_counts: Ints) -> Floats:
        """Give the share of each ratio bin if each channel's peaks were paired at random.

        The counts are (channels, places), of the windows that have both peaks.
        """
        theta, alpha = theta_counts.astype(float), alpha_counts.astype(float)
        pairings = np.vecdot(theta @ self._weights, alpha)
        windows = theta @ self._ones
        theta *= (windows / np.maximum(pairings, 1e-300))[:, None]
        pairs = theta.T @ alpha
        pairs *= self._weights
        shares: Floats = np.bincount(self._flat_bins, pairs.ravel())[:-1] / windows.sum()
        return shares


@lru_cache(maxsize=4)
def gap_weights(bands: PeakBands) -> Floats:
    """Weigh each (theta place, alpha place) by how often white noise gives peaks that far apart.

    The weight is the count seen at that gap, over the count if peaks were paired at random.
    Two peaks of one short window cannot lie close together. Without this weight, pure noise
    reads a point above chance at φ.
    """
    theta, alpha = noise_peaks(bands)[0]
    both = (theta > 0) & (alpha > 0)
    seen = np.zeros((len(bands.theta_tenths), len(bands.alpha_tenths)))
    np.add.at(seen, (theta[both], alpha[both]), 1)
    paired = np.outer(seen.sum(axis=1), seen.sum(axis=0)) / seen.sum()
    gaps = bands.alpha_tenths - bands.theta_tenths[:, None]
    # Smoothing, and one count on each side, keep rare gaps from a weight of zero or a wild one.
    seen_by_gap, paired_by_gap = (
        np.convolve(np.bincount(gaps.ravel(), counts.ravel()), [1 / 3] * 3, "same") + 1
        for counts in (seen, paired)
    )
    weights: Floats = (seen_by_gap / paired_by_gap)[gaps]
    return weights


def design_effect(channels: float, agreement: float, histogram: Floats) -> float:
    """Estimate how many channels count as one, since neighbours share signal and so ratios.

    `agreement` is how often two channels have the same ratio at the same time.
    """
    by_chance = float(histogram @ histogram)
    correlation = (agreement - by_chance) / (1 - by_chance) if by_chance < 1 else 1.0
    return 1 + (channels - 1) * min(max(correlation, 0.0), 1.0)

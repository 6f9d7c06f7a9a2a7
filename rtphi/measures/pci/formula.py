"""The Phi Coupling Index. Ursachi 2026, doi:10.3389/fnhum.2026.1781338."""

import math
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from scipy.special import stdtrit

from rtphi.common.arrays import Floats
from rtphi.dsp.aperiodic import in_band
from rtphi.settings import Band

PHI = (1 + math.sqrt(5)) / 2

Number = TypeVar("Number", float, Floats)


def pci(ratio: Number, epsilon: float, constant: float = PHI) -> Number:
    """Compute PCI from the centroids' ratio: positive if nearer to φ (or `constant`) than to 2."""
    value: Any = np.log((abs(ratio - 2) + epsilon) / (abs(ratio - constant) + epsilon))
    result: Number = value if np.ndim(value) else value.item()
    return result


def boundary_convergence(theta_hz: Number, alpha_hz: Number) -> Number:
    """Compute how near the theta and alpha centroids lie to each other, in 1/Hz."""
    return 1 / (abs(alpha_hz - theta_hz) + 0.5)


def pci_range(ratio: float, margin: float, epsilon: float) -> tuple[float, float]:
    """Give the lowest and highest PCI within a margin of a ratio. PCI turns at φ and at 2."""
    low, high = ratio - margin, ratio + margin
    values = [pci(r, epsilon) for r in (low, high, PHI, 2.0) if low <= r <= high]
    return min(values), max(values)


def moment_weights(grid_hz: Floats, theta_hz: Band, alpha_hz: Band) -> Floats:
    """Build the (grid, 4) matrix from a power spectrum to ΣP and Σf·P of theta, then of alpha."""
    theta, alpha = in_band(grid_hz, theta_hz), in_band(grid_hz, alpha_hz)
    return np.column_stack([theta, theta * grid_hz, alpha, alpha * grid_hz])


def centroids(moments: Floats) -> tuple[float, float]:
    """Compute the theta and the alpha centroid in Hz from the four spectral moments."""
    return float(moments[1] / moments[0]), float(moments[3] / moments[2])


@lru_cache(maxsize=64)
def independent_segments(count: int, step_share: float) -> float:
    """Give how many independent segments `count` overlapping Hann segments are worth.

    Each starts `step_share` of a segment after the one before.
    """
    lags = np.arange(1, min(count, math.ceil(1 / step_share)))
    turn = 2 * np.pi * lags * step_share
    overlap = ((1 - lags * step_share) * (2 + np.cos(turn)) + 3 * np.sin(turn) / (2 * np.pi)) / 3
    return float(count / (1 + 2 * np.sum((1 - lags / count) * overlap**2)))


def ratio_margin(mean: Floats, mean_products: Floats, independent: float) -> float | None:
    """Give half the 95% interval of the centroids' ratio, from the spread of the segments' moments.

    `mean` (4) and `mean_products` (4, 4) are over segments. This is the delta method, which needs
    running sums only. None with too few segments to have a spread.
    """
    if independent < 2.5:
        return None
    theta_hz, alpha_hz = centroids(mean)
    gradient = alpha_hz / theta_hz * np.array([1, -1, -1, 1]) / mean
    variance = max(float(gradient @ mean_products @ gradient), 0.0) / (independent - 1)
    return float(stdtrit(independent - 1, 0.975)) * math.sqrt(variance)

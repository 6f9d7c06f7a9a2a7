"""What must hold of the theta and alpha rhythms before a change of frequency is believed.

Noise has peaks too, spread over the whole band. A mean of peaks therefore slides towards a rhythm
as that grows louder, and so do the ratios and the centroids. The commonest peak stays put.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from rtphi.common.arrays import Ints
from rtphi.measures.figure import Readings, Witness

THETA, ALPHA = 0, 1
NO_RHYTHM = ("no theta rhythm", "no steady alpha")

_SMOOTHING_HZ = 0.6
_LEAST_SHIFT_HZ = 0.15


def commonest_hz(counts: Ints, tenths: Ints) -> float | None:
    """Find the mode of one band's peaks, from their counts at these tenths of a hertz."""
    if not counts.any():
        return None
    grid_hz = tenths / 10
    weights = np.exp(-0.5 * ((grid_hz[:, None] - grid_hz) / _SMOOTHING_HZ) ** 2) * counts
    density = weights.sum(axis=1)
    top = int(density.argmax())
    if not 0 < top < len(density) - 1:
        return float(grid_hz[top])
    below, middle, above = density[top - 1 : top + 2]
    return float(grid_hz[top] + 0.05 * (below - above) / (below - 2 * middle + above))


def needs_rhythms(*bands: int) -> Callable[[Readings, int], str]:
    """Make a figure's `why_not_compared`, which asks for a steady rhythm in these bands."""

    def why_not(readings: Readings, focus: int) -> str:
        peaks = readings.get("peaks")
        missing = (band for band in bands if not (peaks and peaks.is_steady(band, focus)))
        return next((NO_RHYTHM[band] for band in missing), "")

    return why_not


def _commonest(band: int, readings: Readings, focus: int) -> float | None:
    peaks = readings.get("peaks")
    return commonest_hz(peaks.counts[band][focus], peaks.tenths[band]) if peaks else None


SHIFTS = tuple(Witness(partial(_commonest, band), _LEAST_SHIFT_HZ) for band in (THETA, ALPHA))
"""The commonest theta peak and the commonest alpha peak, at the focus channel."""

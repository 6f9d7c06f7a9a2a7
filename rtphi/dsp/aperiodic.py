"""The 1/f background of a power spectrum: a straight line on log-log axes that ignores peaks."""

import math

import numpy as np

from rtphi.common.arrays import Bools, Floats
from rtphi.settings import Band

_PEAK_SDS = 2.0


def in_band(grid_hz: Floats, band: Band) -> Bools:
    """Mark the frequencies that lie in a band, edges included."""
    return (grid_hz > band[0] - 1e-6) & (grid_hz < band[1] + 1e-6)


def aperiodic_fit(grid_hz: Floats, power: Floats, skip_hz: Band) -> Floats:
    """Fit the 1/f background, and give its power at each frequency.

    Every octave weighs the same. The band `skip_hz` is left out from the start, and then
    whatever stands out above the line.
    """
    x, y = np.log(grid_hz), np.log(np.maximum(power, 1e-30))
    outside = ~in_band(grid_hz, skip_hz)
    kept = outside
    for _ in range(4):
        weights = kept / grid_hz
        weights /= weights.sum()
        centred = x - weights @ x
        line = weights @ y + centred * ((weights * centred) @ y / (weights @ centred**2))
        residual = y - line
        fitted = kept
        kept = outside & (residual <= _PEAK_SDS * math.sqrt(weights @ residual**2) + 1e-9)
        if kept.tobytes() == fitted.tobytes():
            break
    fit: Floats = np.exp(line)
    return fit


def has_peak(grid_hz: Floats, power: Floats, fit: Floats, band: Band, segments: float) -> bool:
    """Tell whether the band holds a local maximum above the fit, beyond the estimate's scatter.

    `segments` is the number of independent segments behind `power`.
    """
    excess = np.convolve(power / fit, [1 / 3] * 3, "same")[in_band(grid_hz, band)]
    inner = excess[1:-1]
    maxima = inner[(inner > excess[:-2]) & (inner > excess[2:])]
    return bool(np.any(maxima > max(1.3, 1 + 2.5 / np.sqrt(segments) + 3 / segments)))


def highest_peak_hz(grid_hz: Floats, power: Floats, band: Band, segments: float) -> float | None:
    """Find the band's highest peak above the 1/f fit, on a grid of 0.1 Hz; None if it has none."""
    fit = aperiodic_fit(grid_hz, power, band)
    halves = slice(None, None, 5)
    if not (segments and has_peak(grid_hz[halves], power[halves], fit[halves], band, segments)):
        return None
    inside = in_band(grid_hz, band)
    excess = (power - fit)[inside]
    inner = excess[1:-1]
    maxima = inner * ((inner > excess[:-2]) & (inner >= excess[2:]))
    return float(grid_hz[inside][1 + maxima.argmax()]) if maxima.max() > 0 else None

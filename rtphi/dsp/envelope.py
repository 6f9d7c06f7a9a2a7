"""A band's envelope at a chosen delay, by a complex FIR filter.

Smetanin et al. 2020, doi:10.1088/1741-2552/ab890f.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.signal import sosfreqz
from scipy.special import hyp2f1

from rtphi.common.arrays import Complexes, Floats
from rtphi.settings import Band

_GRID = 4096
_LEAST_CYCLES = 0.2
"""The least delay times a narrow band's width. With less, the filter passes too wide a band."""
_TAIL_CYCLES, _SHORTEST_TAIL_S = 2.0, 0.25
_FLAT_BELOW_HZ = 2.0
_RIDGE = 1e-4
_PRIOR_S = 5.0
"""The seconds of a person's own spectrum that weigh as much as the assumption of 1/f."""


class MeasuredSpectrum(NamedTuple):
    """A power spectrum in any unit, and the seconds of signal from which it was estimated."""

    grid_hz: Floats
    power: Floats
    seconds: float

    def shares_at(self, grid_hz: Floats) -> Floats:
        """Give each frequency's share of the power, taking negative frequencies as positive."""
        power: Floats = np.interp(np.abs(grid_hz), self.grid_hz, self.power)
        return power / float(power.sum())


def envelope_taps(
    band_hz: Band,
    delay_s: float,
    rate_hz: float,
    front: Floats,
    front_rate_hz: float,
    spectrum: MeasuredSpectrum | None = None,
) -> Complexes:
    """Design the complex FIR taps that give a band's envelope, the oldest sample's tap first.

    The modulus of their product with a window is the band's RMS.
    The signal has been through the sections `front`, so it is the two filters together that are
    fitted to the band's ideal response, `delay_s` late. An error counts by the power at its
    frequency: by `spectrum`, or else by 1/f. A sine in the middle of the band has a gain of one.
    """
    low_hz, high_hz = band_hz
    count = round((delay_s + max(_TAIL_CYCLES / (high_hz - low_hz), _SHORTEST_TAIL_S)) * rate_hz)
    grid_hz = np.fft.fftfreq(_GRID, 1 / rate_hz)
    before = sosfreqz(front, grid_hz, fs=front_rate_hz)[1]
    ideal = ((grid_hz >= low_hz) & (grid_hz <= high_hz)) * np.exp(-2j * np.pi * grid_hz * delay_s)
    weights = 1 / np.maximum(np.abs(grid_hz), _FLAT_BELOW_HZ)
    if spectrum:
        # Some 1/f stays, or what a short or quiet baseline lacked could later pass unchecked.
        weights = _PRIOR_S * weights / weights.sum()
        weights += spectrum.seconds * spectrum.shares_at(grid_hz)
    products = np.fft.ifft(weights * np.abs(before) ** 2).real[:count]
    products[0] *= 1 + _RIDGE
    taps = solve_toeplitz(products, np.fft.ifft(weights * before.conj() * ideal)[:count])
    middle_hz = (low_hz + high_hz) / 2
    gain = taps @ np.exp(-2j * np.pi * middle_hz * np.arange(count) / rate_hz)
    gain *= sosfreqz(front, [middle_hz], fs=front_rate_hz)[1][0]
    scaled: Complexes = taps[::-1] * (math.sqrt(2) / abs(gain))
    return scaled


def envelope_fit(
    taps: Complexes, band_hz: Band, rate_hz: float, front: Floats, spectrum: MeasuredSpectrum
) -> tuple[float, float]:
    """Predict how a filter's envelope follows the band's true one, on noise of this spectrum.

    Returns the lag in seconds at which the two agree best, and their correlation at that lag.
    The sections `front` run before the taps, at the same rate.
    """
    grid_hz = np.fft.fftfreq(_GRID, 1 / rate_hz)
    response = np.fft.fft(taps[::-1], _GRID) * sosfreqz(front, grid_hz, fs=rate_hz)[1]
    power = spectrum.shares_at(grid_hz)
    in_band = power * ((grid_hz >= band_hz[0]) & (grid_hz <= band_hz[1]))
    covariance = np.abs(np.fft.ifft(in_band * response, norm="forward"))[: 2 * len(taps)]
    coherence = covariance.max() ** 2 / (in_band.sum() * (power @ np.abs(response) ** 2))
    # The correlation of the moduli of two complex Gaussian signals with that squared coherence.
    correlation = (hyp2f1(-0.5, -0.5, 1, coherence) - 1) / (4 / np.pi - 1)
    return int(covariance.argmax()) / rate_hz, float(correlation)


def least_delay_s(band_hz: Band, front: Floats, front_rate_hz: float) -> float:
    """Give the envelope's shortest delay, rounded up to 0.01 s.

    It is the longer of what the band's width needs and the delay of the filter `front` alone.
    """
    low_hz, high_hz = band_hz
    step_hz = 0.01
    middle_hz = (low_hz + high_hz) / 2
    below, above = sosfreqz(front, [middle_hz, middle_hz + step_hz], fs=front_rate_hz)[1]
    of_front_s = float(np.angle(below / above)) / (2 * np.pi * step_hz)
    return math.ceil(100 * max(_LEAST_CYCLES / (high_hz - low_hz), of_front_s) - 1e-6) / 100

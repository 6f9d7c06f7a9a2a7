"""A band's envelope at a chosen delay, by a complex FIR filter.

Smetanin et al. 2020, doi:10.1088/1741-2552/ab890f.
"""

import math

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.signal import sosfreqz

from rtphi.common.arrays import Complexes, Floats
from rtphi.settings import Band

_GRID = 4096
_LEAST_CYCLES = 0.2
"""The least delay times the band's width. With less, the filter passes too wide a band."""
_TAIL_CYCLES, _SHORTEST_TAIL_S = 2.0, 0.25
_FLAT_BELOW_HZ = 2.0
_RIDGE = 1e-4


def envelope_taps(
    band_hz: Band, delay_s: float, rate_hz: float, front: Floats, front_rate_hz: float
) -> Complexes:
    """Design the complex FIR taps that give a band's envelope, the oldest sample's tap first.

    The modulus of their product with a window is the band's RMS.
    The signal has been through the sections `front`, so it is the two filters together that are
    fitted to the band's ideal response, `delay_s` late. An error counts by 1/f, as EEG's power
    does. A sine in the middle of the band has a gain of exactly one.
    """
    low_hz, high_hz = band_hz
    count = round((delay_s + max(_TAIL_CYCLES / (high_hz - low_hz), _SHORTEST_TAIL_S)) * rate_hz)
    grid_hz = np.fft.fftfreq(_GRID, 1 / rate_hz)
    before = sosfreqz(front, grid_hz, fs=front_rate_hz)[1]
    ideal = ((grid_hz >= low_hz) & (grid_hz <= high_hz)) * np.exp(-2j * np.pi * grid_hz * delay_s)
    weights = 1 / np.maximum(np.abs(grid_hz), _FLAT_BELOW_HZ)
    products = np.fft.ifft(weights * np.abs(before) ** 2).real[:count]
    products[0] *= 1 + _RIDGE
    taps = solve_toeplitz(products, np.fft.ifft(weights * before.conj() * ideal)[:count])
    middle_hz = (low_hz + high_hz) / 2
    gain = taps @ np.exp(-2j * np.pi * middle_hz * np.arange(count) / rate_hz)
    gain *= sosfreqz(front, [middle_hz], fs=front_rate_hz)[1][0]
    scaled: Complexes = taps[::-1] * (math.sqrt(2) / abs(gain))
    return scaled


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

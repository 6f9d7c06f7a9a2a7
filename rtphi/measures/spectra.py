"""Spectra on fixed frequencies as one matrix product, exact at any sampling rate."""

import numpy as np

from rtphi.arrays import Complexes, Floats


def as_kernel(waves: Complexes) -> Floats:
    """(samples, frequencies) complex waves as real columns, so that the product is a real one."""
    return np.ascontiguousarray(waves, dtype=np.complex64).view(np.float32)


def transform(window: Floats, kernel: Floats) -> Complexes:
    """(channels, frequencies) coefficients of a (samples, channels) float32 window."""
    return (window.T @ kernel).view(np.complex64)


def hann_kernel(
    grid_hz: Floats, rate_hz: float, window_s: float, *, density: bool = False
) -> Floats:
    """A Hann-windowed Fourier kernel.

    The modulus of a coefficient is a sine's amplitude in µV; with `density`, its square is the
    one-sided power density in µV²/Hz.
    """
    times_s = np.arange(round(window_s * rate_hz)) / rate_hz
    taper = np.sin(np.pi * times_s / window_s) ** 2
    scale = np.sqrt(2 / (rate_hz * np.sum(taper**2))) if density else 2 / taper.sum()
    return as_kernel(scale * taper[:, None] * np.exp(-2j * np.pi * np.outer(times_s, grid_hz)))

"""Spectra on fixed frequencies as one matrix product, exact at any sampling rate."""

from functools import lru_cache

import numpy as np

from rtphi.common.arrays import Complexes, Floats

_PRECISION = 1e-6


class Kernel:
    """Takes the product of a window with fixed (samples, frequencies) complex waves.

    Neighbouring frequencies are so alike that a quarter as many columns span them all, to about
    the precision of float32. Going through those halves the work. Frequencies that lie far
    apart have no such short cut.
    """

    def __init__(self, waves: Complexes) -> None:
        self.samples = len(waves)
        real = np.ascontiguousarray(waves, complex).view(float)
        basis, sizes, mixing = np.linalg.svd(real, full_matrices=False)
        kept = sizes > _PRECISION * sizes[0]
        self._basis: Floats | None = None
        self._mixing = real.astype(np.float32)
        if kept.sum() * sum(real.shape) < real.size:
            self._basis = np.ascontiguousarray((basis * sizes)[:, kept].T, np.float32)
            self._mixing = mixing[kept].astype(np.float32)

    def __call__(self, window: Floats) -> Complexes:
        """Transform a (samples, channels) window into (channels, frequencies) coefficients."""
        window = window.astype(np.float32, copy=False)
        product: Floats = (window if self._basis is None else self._basis @ window).T @ self._mixing
        return product.view(np.complex64)


def hann_kernel(
    grid_hz: Floats, rate_hz: float, window_s: float, *, density: bool = False
) -> Kernel:
    """Build a Hann-windowed Fourier kernel for these frequencies.

    The modulus of a coefficient is a sine's amplitude in µV; with `density`, its square is the
    one-sided power density in µV²/Hz.
    """
    return _hann_kernel(tuple(grid_hz.tolist()), rate_hz, window_s, density)


@lru_cache(maxsize=16)
def _hann_kernel(
    grid_hz: tuple[float, ...], rate_hz: float, window_s: float, density: bool
) -> Kernel:
    """Build and cache a kernel, since every seek and every file of a study starts a new engine."""
    times_s = np.arange(round(window_s * rate_hz)) / rate_hz
    taper = np.sin(np.pi * times_s / window_s) ** 2
    scale = np.sqrt(2 / (rate_hz * np.sum(taper**2))) if density else 2 / taper.sum()
    return Kernel(scale * taper[:, None] * np.exp(-2j * np.pi * np.outer(times_s, grid_hz)))

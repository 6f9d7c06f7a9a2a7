"""Theta and alpha peaks of short windows.

Rodriguez-Larios & Alaerts 2019, doi:10.1523/JNEUROSCI.2919-18.2019.

A peak is given as its place in its band, in tenths of a hertz above the lower edge. An edge is
never a peak, so place 0 means that there is none.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from rtphi.common.arrays import Floats, Ints
from rtphi.dsp.kernels import Kernel, hann_kernel
from rtphi.settings import Band
from rtphi.stats.estimate import Estimate

_NOISE_WINDOWS = 40_000
_NOISE_RATE_HZ = 48.0
_STEADY_PLACES = 11


@dataclass(frozen=True)
class PeakBands:
    """The two bands on a grid of 0.1 Hz, and the length of the windows."""

    theta_hz: Band
    alpha_hz: Band
    window_s: float

    @cached_property
    def theta_tenths(self) -> Ints:
        """The frequency of each place of the theta band, in tenths of a hertz."""
        return _tenths(*self.theta_hz)

    @cached_property
    def alpha_tenths(self) -> Ints:
        return _tenths(*self.alpha_hz)

    @cached_property
    def grid_hz(self) -> Floats:
        """The spectrum's frequencies, from the lower edge of theta to the upper edge of alpha."""
        return np.arange(self.theta_tenths[0], self.alpha_tenths[-1] + 2) / 10

    def kernel(self, rate_hz: float) -> Kernel:
        return hann_kernel(self.grid_hz, rate_hz, self.window_s)

    def find(self, amplitude: Floats) -> tuple[Ints, Ints]:
        """Find the place of each band's highest strict local maximum in (windows, grid) spectra."""
        flat = amplitude.ravel()  # one long row is faster, and no band reads across two rows
        heights: Floats = np.zeros(len(flat), flat.dtype)
        inner = flat[1:-1]
        np.multiply(inner, inner > np.maximum(flat[:-2], flat[2:]), out=heights[1:-1])
        heights = heights.reshape(amplitude.shape)
        alpha_edge = len(self.grid_hz) - 1 - len(self.alpha_tenths)
        heights[:, 0] = heights[:, alpha_edge] = 0
        theta = heights[:, : len(self.theta_tenths)].argmax(axis=1)
        return theta, heights[:, alpha_edge:-1].argmax(axis=1)


def _tenths(low_hz: float, high_hz: float) -> Ints:
    return np.arange(round(low_hz * 10), round(high_hz * 10))


@lru_cache(maxsize=4)
def noise_peaks(bands: PeakBands) -> tuple[tuple[Ints, Ints], tuple[Ints, Ints]]:
    """Find the theta and alpha places in many seeded windows of white noise, and of 1/f noise."""
    kernel = bands.kernel(_NOISE_RATE_HZ)
    tilt = (bands.grid_hz**-0.5).astype(np.float32)
    random = np.random.default_rng(0)
    white, pink = [], []
    for batch in range(_NOISE_WINDOWS // 1000):
        noise = random.standard_normal((kernel.samples, 1000), dtype=np.float32)
        amplitude = np.abs(kernel(noise))
        white.append(bands.find(amplitude))
        if batch % 4 == 0:
            pink.append(bands.find(amplitude * tilt))
    (white_theta, white_alpha), (pink_theta, pink_alpha) = np.hstack(white), np.hstack(pink)
    return (white_theta, white_alpha), (pink_theta, pink_alpha)


def densest_share(counts: Ints) -> float:
    """Give the largest share of peaks that lie within one hertz, from their counts by place."""
    below = np.cumsum(counts) - counts[0]
    span = min(_STEADY_PLACES, len(below) - 1)
    return int((below[span:] - below[:-span]).max()) / int(below[-1])


def steadiness(counts: Ints, noise_share: float, windows_per_draw: float) -> Estimate | None:
    """Compare the share of peaks within one hertz with what as many windows of 1/f noise give.

    The densest hertz of a short sample is denser than that of the long run, `noise_share`. The
    multiples of the SD below are its mean and its 95th percentile on simulated noise.
    """
    draws = int(counts[1:].sum()) / windows_per_draw
    if draws == 0:
        return None
    sd = math.sqrt(noise_share * (1 - noise_share) / draws)
    chance, high = (min(noise_share + multiple * sd, 1.0) for multiple in (1.3, 3.0))
    return Estimate(densest_share(counts), chance, 0.0, high)

"""Anterior–posterior convergence of oscillation frequencies.

Suzuki, Grabowecky & Menceloglu 2025, doi:10.1523/ENEURO.0033-24.2025.
"""

import math
from functools import cache, lru_cache

import numpy as np

from rtphi.common.arrays import Bools, Floats
from rtphi.dsp.kernels import Kernel
from rtphi.settings import Band

# At 4 SD, 98.8% of curvature maxima match those of the uncut transform; at 3 SD only 80%.
CUT_SDS = 4.0


def wavelet_kernel(grid_hz: Floats, cycles: Floats, rate_hz: float) -> Kernel:
    """Build Morlet wavelets of the signal's time derivative, centred in the window."""
    sd_s = cycles / (2 * np.pi * grid_hz)
    reach = int(CUT_SDS * sd_s.max() * rate_hz)
    times_s = np.arange(-reach, reach + 1)[:, None] / rate_hz
    envelope = np.exp(-0.5 * (times_s / sd_s) ** 2) * (np.abs(times_s) <= CUT_SDS * sd_s)
    waves = envelope / np.linalg.norm(envelope, axis=0) * np.exp(-2j * np.pi * grid_hz * times_s)
    # Differencing the wavelets equals differencing the signal, and is done once.
    return Kernel(-np.diff(waves, axis=0, prepend=0, append=0) * np.sqrt(rate_hz))


@lru_cache(maxsize=4)
def wavelet_bank(band_hz: Band, cycles: Band, rows: int, rate_hz: float) -> Kernel:
    """Build `rows` log-spaced wavelets. They are cached, since every seek starts a new engine."""
    return wavelet_kernel(np.geomspace(*band_hz, rows), np.geomspace(*cycles, rows), rate_hz)


def curvature_maxima(power: Floats) -> Bools:
    """Mark where the second difference of (sites, rows) spectra is a negative local minimum."""
    flat = power.ravel()  # one long row is faster; what reads across two rows is cleared below
    slope = flat[1:] - flat[:-1]
    bend = slope[1:] - slope[:-1]
    maxima: Bools = np.zeros(flat.shape, bool)
    maxima[2:-2] = bend[1:-1] < np.minimum(np.minimum(bend[:-2], bend[2:]), 0)
    maxima = maxima.reshape(power.shape)
    maxima[:, :2] = maxima[:, -2:] = False
    return maxima


def occupied_rows(power: Floats) -> Bools:
    """Mark the frequency rows at which each site oscillates: each curvature maximum, ± one row."""
    maxima = curvature_maxima(power).ravel()
    occupied = maxima.copy()
    occupied[1:-1] |= maxima[:-2] | maxima[2:]
    return occupied.reshape(power.shape)


def size_chance(occupancy: Floats) -> Floats:
    """Give the share of cells that 0, 1, … sites would occupy if the sites were unrelated in time.

    The result is ([routes,] sites + 1).
    `occupancy` is ([routes,] sites, rows): how often each site occupies each row. This is the
    Poisson-binomial distribution, the exact expectation of the paper's random time shifts.
    """
    *routes, sites, rows = occupancy.shape
    if sites % 2:
        occupancy = np.concatenate([occupancy, np.zeros((*routes, 1, rows))], axis=-2)
    # Each half of the sites by itself; one product then joins them and sums over the rows.
    halves = occupancy.reshape(-1, 2, (sites + 1) // 2, rows).transpose(2, 0, 1, 3).copy()
    shares = np.zeros((len(halves) + 1, *halves.shape[1:]))
    shares[0], shares[1] = 1 - halves[0], halves[0]
    for joined, chance in enumerate(halves[1:], start=2):
        growing = shares[:joined] * chance
        shares[:joined] -= growing
        shares[1 : joined + 1] += growing
    pairs = shares[:, :, 0].transpose(1, 0, 2) @ shares[:, :, 1].transpose(1, 2, 0)
    pooled: Floats = pairs.reshape(*routes, -1) @ _by_sum(len(shares), sites) / rows
    return pooled


@cache
def _by_sum(sizes: int, most: int) -> Floats:
    """Build the (sizes², most + 1) matrix that adds up pairs of sizes by their sum."""
    sums = np.add.outer(np.arange(sizes), np.arange(sizes)).reshape(-1, 1)
    return np.equal(sums, np.arange(most + 1)).astype(float)


def headline_size(sites: int) -> int:
    """Give how many sites must converge to count for the main figure: half, rounded up."""
    return (sites + 1) // 2


def headline_share(size_shares: Floats) -> float:
    """Give the share of cells with half of the sites or more, from the shares of size 1, 2, …"""
    return math.fsum(size_shares[headline_size(len(size_shares)) - 1 :].tolist())

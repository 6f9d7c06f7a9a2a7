"""2:1 phase locking of alpha to theta, and the correlation of their powers.

Rodriguez-Larios & Alaerts 2019, doi:10.1523/JNEUROSCI.2919-18.2019.

Both are given for each of several shifts of alpha against theta in time. The first is no shift,
and the others are the control.
"""

import numpy as np
from scipy import fft

from rtphi.common.arrays import Bools, Complexes, Floats, Ints
from rtphi.settings import Band

WINDOW_S = 0.5
POWER_PAIRS_HZ = ((5.0, 10.0), (5.5, 11.0), (6.0, 12.0))

_TRANSITION = 0.15
_SHIFTS = 40


def band_phase(signal_uv: Floats, rate_hz: float, band_hz: Band) -> Complexes:
    """Give a band's Hilbert phase as unit vectors, by a zero-phase filter with 15% transitions."""
    length = fft.next_fast_len(len(signal_uv) + round(rate_hz))
    low, high = band_hz
    corners = [(1 - _TRANSITION) * low, low, high, (1 + _TRANSITION) * high]
    gain = np.interp(fft.fftfreq(length, 1 / rate_hz), corners, [0, 1, 1, 0]).astype(np.float32)
    analytic = fft.ifft(fft.fft(signal_uv, length) * gain)[: len(signal_uv)]
    phase: Complexes = analytic / np.maximum(np.abs(analytic), 1e-30)
    return phase


def time_shifts(count: int, least: int) -> Ints:
    """Choose circular shifts of `count` windows: 0, then others that lie `least` or more apart."""
    shifts = min(count // least - 1, _SHIFTS)
    return np.arange(shifts + 1) * count // (max(shifts, 0) + 1)


def phase_locking(theta: Complexes, alpha: Complexes, clean: Bools, shifts: Ints) -> Floats:
    """Sum the clean windows' 2:1 phase-locking values, and count the windows, as (shifts, 2).

    `theta` and `alpha` are one channel's phases as (windows, samples).
    """
    doubled = theta.conj() ** 2
    sums = []
    for shift in shifts:
        both = clean & np.roll(clean, shift)
        plv = np.abs(np.einsum("ws,ws->w", np.roll(alpha, shift, axis=0), doubled))
        sums.append((plv[both].sum() / theta.shape[1], both.sum()))
    return np.array(sums)


def power_correlation(theta: Floats, alpha: Floats, clean: Bools, shifts: Ints) -> Floats:
    """Give Spearman's ρ times the number of clean windows, and that number, as (shifts, 2).

    `theta` and `alpha` are one channel's amplitude or power in each window.
    """
    scores = np.zeros((2, len(clean)))
    for score, series in zip(scores, (theta, alpha), strict=True):
        ranks = series[clean].argsort().argsort() - (clean.sum() - 1) / 2
        score[clean] = ranks / np.sqrt(ranks @ ranks / len(ranks)) if len(ranks) > 1 else 0
    # One transform gives the products at every circular shift.
    theta_lines, alpha_lines, clean_lines = fft.rfft([*scores, clean])
    lines = theta_lines * alpha_lines.conj(), np.abs(clean_lines) ** 2
    products, counts = fft.irfft(lines, len(clean))[:, shifts]
    return np.column_stack([products, counts.round()])

"""Measures of your own: rtphi demo --measures measures.py"""

import numpy as np
from scipy.signal import csd, welch

import rtphi


@rtphi.measure(unit="µV", window_s=1.0, sites=["O1", "O2"])
def back_rms(window_uv: np.ndarray, rate_hz: float) -> float:
    """The size of the signal at the back of the head."""
    return float(window_uv.std())


@rtphi.measure(window_s=2.0, sites=["O1", "O2"], title="Left with right")
def back_correlation(window_uv: np.ndarray, rate_hz: float) -> float:
    """How alike the two sides are, from −1 to 1."""
    return float(np.corrcoef(window_uv.T)[0, 1])


def alpha_coherency(window_uv: np.ndarray, rate_hz: float) -> complex:
    """Give the complex coherency of two columns over 8 to 13 Hz, from segments of 1 s."""
    pairs = window_uv.T[:, None], window_uv.T[None, :]
    grid_hz, cross = csd(*pairs, rate_hz, nperseg=round(rate_hz))
    alpha = cross[..., (grid_hz > 7.5) & (grid_hz < 13.5)].sum(axis=-1)
    return complex(alpha[0, 1] / np.sqrt(alpha[0, 0] * alpha[1, 1]))


@rtphi.measure(window_s=4.0, sites=["O1", "O2"], title="Coherence")
def coherence(window_uv: np.ndarray, rate_hz: float) -> float:
    """The squared coherence of alpha on the two sides, from 0 to 1. Noise gives about 0.05."""
    return abs(alpha_coherency(window_uv, rate_hz)) ** 2


@rtphi.measure(window_s=4.0, sites=["O1", "O2"], title="Imaginary coherence")
def imaginary_coherence(window_uv: np.ndarray, rate_hz: float) -> float:
    """The size of the lagged part of alpha's coherency, which one shared source cannot give."""
    return abs(alpha_coherency(window_uv, rate_hz).imag)


@rtphi.measure(window_s=4.0, sites=["O1", "O2"], title="Aperiodic exponent")
def aperiodic_exponent(window_uv: np.ndarray, rate_hz: float) -> float:
    """How steeply power falls from 3 to 35 Hz, without alpha: 0 for white noise, 1 for 1/f."""
    grid_hz, power = welch(window_uv, rate_hz, nperseg=round(rate_hz), axis=0)
    fitted = (grid_hz > 2.5) & (grid_hz < 35.5) & ((grid_hz < 6.5) | (grid_hz > 14.5))
    return -float(np.polyfit(np.log(grid_hz[fitted]), np.log(power[fitted].mean(axis=1)), 1)[0])

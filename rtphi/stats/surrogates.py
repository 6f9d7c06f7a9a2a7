"""A figure beside the same figure of control signals: shifted in time, or surrogates."""

import math

import numpy as np
from scipy import fft
from scipy.special import stdtrit

from rtphi.common.arrays import Complexes, Floats
from rtphi.stats.estimate import Estimate


def against_controls(value: float, controls: Floats) -> Estimate:
    """Put a value beside the band where 95% of further controls would fall. It needs 3 or more."""
    count = len(controls)
    mean = float(controls.mean())
    margin = float(stdtrit(count - 1, 0.975) * controls.std(ddof=1)) * math.sqrt(1 + 1 / count)
    return Estimate(float(value), mean, mean - margin, mean + margin)


def share_as_high(value: float, controls: Floats) -> float:
    """Give the p value: the share of controls at least as high as the value, itself included."""
    return float((1 + np.sum(controls >= value)) / (1 + len(controls)))


def random_turns(samples: int, random: np.random.Generator) -> Complexes:
    """Draw a random turn of phase for each frequency of a signal of so many samples."""
    turns: Complexes = np.exp(2j * np.pi * random.random(samples // 2 + 1))
    return turns


def shared_surrogate(signal_uv: Floats, turns: Complexes) -> Floats:
    """Turn the phase of (samples, channels) by `random_turns`, alike for all channels.

    It keeps each channel's spectrum and all that channels share linearly, and nothing else.
    """
    lines = fft.rfft(signal_uv, axis=0)
    lines *= turns.astype(lines.dtype)[:, None]
    surrogate: Floats = fft.irfft(lines, len(signal_uv), axis=0, overwrite_x=True)
    return surrogate

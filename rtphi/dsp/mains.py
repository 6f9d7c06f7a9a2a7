"""Measures mains hum."""

from collections.abc import Sequence

import numpy as np

from rtphi.common.arrays import Floats

MAINS_HZ = (50.0, 60.0)


def centred(raw_uv: Floats) -> Floats:
    """Take each channel's mean from (samples, channels). NaN and absurd values count as zero."""
    finite_uv: Floats = np.where(np.abs(raw_uv) < 1e12, raw_uv, 0).astype(float)
    centred_uv: Floats = finite_uv - finite_uv.mean(axis=0)
    return centred_uv


def line_power(centred_uv: Floats, rate_hz: float, lines_hz: Sequence[float] = MAINS_HZ) -> Floats:
    """Give the power in µV² of a sine at each of these frequencies, as (lines, channels).

    The samples should span whole cycles. An update holds five of 50 Hz, and six of 60 Hz.
    """
    turns = np.outer(lines_hz, np.arange(len(centred_uv)) / rate_hz)
    power: Floats = 2 * np.abs(np.exp(2j * np.pi * turns) @ centred_uv / len(centred_uv)) ** 2
    return power

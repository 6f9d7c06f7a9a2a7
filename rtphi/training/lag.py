"""How late and how faithfully a protocol's amplitude follows typical resting EEG.

A filter cannot follow a narrow band as soon as it is asked to, so the lag exceeds `delay_s`.
"""

from statistics import fmean
from typing import NamedTuple

import numpy as np

from rtphi.cleaning.front_end import band_sections
from rtphi.common.updates import TICK_HZ, steps_in
from rtphi.dsp.envelope import MeasuredSpectrum, envelope_fit, envelope_taps
from rtphi.protocols.protocol import Protocol
from rtphi.settings import Settings
from rtphi.training.amplitudes import USUAL_PEAK_HZ

_GRID_HZ = np.arange(2, 100, 0.25)
_ALPHA_PEAK = 8 * np.exp(-0.5 * (_GRID_HZ - USUAL_PEAK_HZ) ** 2)
_TYPICAL_REST = MeasuredSpectrum(_GRID_HZ, (1 + _ALPHA_PEAK) / _GRID_HZ**1.5, seconds=60.0)
_LEAST_RATE_HZ = 250.0
"""The filter is modelled at this rate or more, since a headset's own hardly changes the result."""


class FeedbackLag(NamedTuple):
    """How a trained value follows what it measures. Each part is None where it is not known."""

    lag_s: float | None = None
    """How late the value follows, smoothing included."""
    fidelity: float | None = None
    """The correlation of an amplitude with its band's true envelope; of two bands, the lower."""


def amplitude_lag(protocol: Protocol, settings: Settings) -> FeedbackLag:
    """Predict the lag and fidelity of a protocol that trains an amplitude, from its filters."""
    rate_hz = max(_LEAST_RATE_HZ, 3 * settings.lowpass_hz)
    front = band_sections(rate_hz, settings)
    weights = _TYPICAL_REST if protocol.is_weighted else None
    fits = []
    for role, band, _ in protocol.amplitudes:
        if role != "inhibit":
            band_hz = band.placed(USUAL_PEAK_HZ)
            taps = envelope_taps(band_hz, protocol.delay_s, rate_hz, front, rate_hz, weights)
            fits.append(envelope_fit(taps, band_hz, rate_hz, front, _TYPICAL_REST))
    lags_s, correlations = zip(*fits, strict=True)
    smoothing_lag_s = (steps_in(protocol.smoothing_s, TICK_HZ) - 1) / (2 * TICK_HZ)
    return FeedbackLag(round(fmean(lags_s) + smoothing_lag_s, 3), round(min(correlations), 2))

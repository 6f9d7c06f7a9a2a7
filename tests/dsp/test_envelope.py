import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter, sosfilt

from rtphi import Settings
from rtphi.cleaning.front_end import band_sections
from rtphi.dsp.envelope import MeasuredSpectrum, envelope_fit, envelope_taps
from tests.support.signals import noise


@pytest.mark.parametrize("delay_s", [0.1, 0.25])
@pytest.mark.parametrize("rate_hz", [125, 160])
def test_the_delay_includes_that_of_the_filter_before(rate_hz, delay_s):
    times_s = np.arange(8 * rate_hz) / rate_hz
    swell = np.exp(2j * np.pi * 2 * times_s)
    signal = (1 + 0.5 * swell.real) * np.sin(2 * np.pi * 29 * times_s)
    front = band_sections(rate_hz, Settings())
    taps = envelope_taps((22, 36), delay_s, rate_hz, front, rate_hz)
    envelope = np.abs(lfilter(taps[::-1], 1, sosfilt(front, signal)))
    late = np.vdot(envelope[4 * rate_hz :], swell[4 * rate_hz :])
    assert np.angle(late * np.exp(-2j * np.pi * 2 * delay_s)) / (4 * np.pi) == pytest.approx(
        0, abs=0.005
    )


@settings(max_examples=8)
@given(st.integers(5, 25), st.integers(4, 8), st.sampled_from([0, 0.1, 0.3]), st.booleans())
def test_the_predicted_lag_and_correlation_are_those_on_noise(low_hz, width_hz, delay_s, weighted):
    rate_hz, band_hz = 125, (low_hz, low_hz + width_hz)
    signal = noise(800, rate_hz, exponent=1.5)[:, 0]
    grid_hz = np.arange(0.5, 63, 0.25)
    spectrum = MeasuredSpectrum(grid_hz, grid_hz**-1.5, 60)
    front = band_sections(rate_hz, Settings())
    taps = envelope_taps(band_hz, delay_s, rate_hz, front, rate_hz, spectrum if weighted else None)
    found = np.abs(lfilter(taps[::-1], 1, sosfilt(front, signal)))
    all_hz = np.fft.fftfreq(len(signal), 1 / rate_hz)
    in_band = (all_hz >= band_hz[0]) & (all_hz <= band_hz[1])
    truth = np.abs(np.fft.ifft(np.fft.fft(signal) * in_band))
    fits = [np.corrcoef(found, np.roll(truth, lag))[0, 1] for lag in range(50)]
    lag_s, correlation = envelope_fit(taps, band_hz, rate_hz, front, spectrum)
    assert lag_s == pytest.approx(np.argmax(fits) / rate_hz, abs=0.01)
    assert correlation == pytest.approx(max(fits), abs=0.04)

import numpy as np
import pytest
from scipy.signal import lfilter, sosfilt

from rtphi import Settings
from rtphi.cleaning.front_end import band_sections
from rtphi.dsp.envelope import envelope_taps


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

"""Noise reads at its chance level, and stays inside its band about 95% of the time."""

import numpy as np
import pytest

from rtphi import Engine, Settings
from rtphi.settings import ROUTES
from tests.support.signals import noise, summary_of

RATE_HZ = 100


def inside(estimates):
    return np.mean([estimate.verdict == "at chance" for estimate in estimates if estimate])


def long_run(samples, channels):
    engine = Engine(channels, RATE_HZ, Settings(reference="none"))
    frames = [engine.push(second)[-1] for second in np.split(samples, len(samples) // RATE_HZ)]
    return frames[30:], engine.summary()


@pytest.fixture(scope="module")
def one_channel():
    return long_run(noise(1200, RATE_HZ, exponent=1), ["Pz"])


@pytest.fixture(scope="module")
def one_route():
    return long_run(noise(600, RATE_HZ, 8), ROUTES["midline"])


def test_every_bar_of_the_ratio_histogram_is_at_chance(one_route):
    ratio = one_route[1].ratio
    assert ratio.histogram == pytest.approx(ratio.chance_histogram, abs=0.005)
    assert (ratio.harmonic.value, ratio.phi.value) == pytest.approx((0.075, 0.10), abs=0.005)


@pytest.mark.parametrize(
    "estimate",
    [
        lambda frame: frame.ratios.phi,
        lambda frame: frame.ratios.harmonic,
        lambda frame: frame.coupling.estimate,
        lambda frame: frame.peaks.steadiness(0),
        lambda frame: frame.peaks.steadiness(1),
    ],
    ids=["phi", "harmonic", "pci", "theta", "alpha"],
)
def test_one_channel_stays_in_its_band(one_channel, estimate):
    assert 0.90 < inside(map(estimate, one_channel[0])) < 0.998


def test_channels_that_share_their_noise_get_a_wider_band():
    shared = noise(400, RATE_HZ, exponent=1) + noise(400, RATE_HZ, 8, sd_uv=1, seed=1)
    frames, _ = long_run(shared, [f"E{number}" for number in range(8)])
    assert inside(frame.ratios.phi for frame in frames) > 0.88


def test_the_interval_of_pci_holds_the_true_value(one_channel):
    intervals = np.array([frame.coupling.interval for frame in one_channel[0]])
    assert 0.90 < np.mean((intervals[:, 0] < 0.19) & (intervals[:, 1] > 0.19)) < 0.998


@pytest.mark.parametrize(("exponent", "expected"), [(0, 0.6), (1, 0.2)])
def test_the_background_is_the_pci_of_noise(exponent, expected):
    samples = noise(300, RATE_HZ, 3, exponent=exponent)
    pci = summary_of(samples, ["O1", "O2", "P3"], RATE_HZ).pci
    assert pci.estimate.chance == pytest.approx(expected, abs=0.04)
    assert not pci.has_theta_peak


def test_independent_sites_converge_at_chance(one_route):
    frames, summary = one_route
    counts = summary.convergence["midline"]
    assert counts.size_fraction[:5] == pytest.approx([0.350, 0.228, 0.098, 0.028, 0.0057], rel=0.08)
    assert counts.size_fraction[:5] == pytest.approx(counts.size_chance[:5], rel=0.05)
    assert counts.headline.value == pytest.approx(counts.size_fraction[3:].sum())
    assert inside(frame.converging.headline for frame in frames) > 0.88

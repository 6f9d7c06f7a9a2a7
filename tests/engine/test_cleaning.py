"""Faults and artefacts are left out, and harm nothing else."""

import json
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtphi import Engine, Settings, SettingsError
from rtphi.cleaning.faults import Fault
from rtphi.cleaning.front_end import FrontEnd
from rtphi.dsp.scalp import positions
from tests.support.signals import (
    CAP_19,
    CYTON,
    MUSE,
    frames_of,
    noise,
    simulated,
    summary_of,
    tones,
)

RATE_HZ = 256


@pytest.fixture(scope="module")
def muse():
    return simulated(12, MUSE, RATE_HZ, blinks=False)


def left_out(frames, channel):
    """The first and last time at which a channel is not clean, after the first window."""
    times_s = [frame.time_s for frame in frames[9:] if not frame.quality.clean[channel]]
    return (times_s[0], times_s[-1]) if times_s else None


@cache
def unspoilt(rate_hz):
    samples = simulated(6, MUSE, rate_hz, blinks=False)
    return samples, frames_of(samples, MUSE, rate_hz)[9:]


@pytest.mark.parametrize("rate_hz", [125, 250, 500, 2048])
@pytest.mark.parametrize("added", [4200, -183_000, {50: 200}, {60: 200, 120: 20}])
def test_offsets_and_hum_change_nothing_from_the_first_second(rate_hz, added):
    samples, plain = unspoilt(rate_hz)
    if isinstance(added, dict):
        added = tones(6, rate_hz, {hz: uv for hz, uv in added.items() if hz < rate_hz / 2})
    spoilt = frames_of(samples + added, MUSE, rate_hz)[9:]
    for before, after in zip(plain, spoilt, strict=True):
        assert after.clean_fraction == 1
        assert after.peaks.amplitude_uv == pytest.approx(before.peaks.amplitude_uv, abs=0.1)
    assert spoilt[-1].pci == pytest.approx(plain[-1].pci, abs=0.02)


def test_strong_alpha_is_no_artefact(muse):
    frames = frames_of(muse + tones(12, RATE_HZ, {10.3: 180}), MUSE, RATE_HZ)
    assert all(frame.clean_fraction == 1 for frame in frames[15:])


def test_a_blink_is_left_out_where_it_is_large(muse):
    blink = 250 * np.exp(-0.5 * ((np.arange(len(muse)) / RATE_HZ - 5) / 0.07) ** 2)
    samples = muse + np.outer(blink, [0.1, 1, 1, 0.1])
    frames = frames_of(samples, MUSE, RATE_HZ)
    assert left_out(frames, 1) == pytest.approx((5.0, 6.1), abs=0.21)
    assert left_out(frames, 0) is None
    assert np.isnan(frames[54].peaks.alpha_hz[1])
    assert left_out(frames_of(samples, MUSE, RATE_HZ, reject_uv=None), 1) is None


def test_movement_does_not_reach_the_figures():
    rhythms = tones(20, RATE_HZ, {6.2: 15, 10: 20}) * np.random.default_rng(1).normal(size=19)
    cap = rhythms + noise(20, RATE_HZ, 19, sd_uv=5)
    samples = cap.copy()
    shaking = tones(1, RATE_HZ, {4.5: 1}) * np.random.default_rng(0).normal(0, 900, 19)
    samples[9 * RATE_HZ : 10 * RATE_HZ] += shaking
    plain, kept, forced = (
        summary_of(x, CAP_19, RATE_HZ, reject_uv=limit).pci
        for x, limit in ((cap, 100), (samples, 100), (samples, None))
    )
    assert kept.theta_centroid_hz == pytest.approx(plain.theta_centroid_hz, abs=0.1)
    assert forced.theta_centroid_hz < plain.theta_centroid_hz - 1
    frames = frames_of(samples, CAP_19, RATE_HZ)
    assert not any(frame.converging.cells for frame in frames[92:128])


@pytest.mark.parametrize("offset_uv", [0, 60_000])
@pytest.mark.parametrize("filling", [np.nan, 0.0, np.inf, 1e300])
def test_a_lost_packet_costs_one_window_of_one_channel(muse, filling, offset_uv):
    samples = muse + offset_uv
    samples[5 * RATE_HZ : 5 * RATE_HZ + 12, 2] = filling
    frames = frames_of(samples, MUSE, RATE_HZ, reject_uv=None)
    assert [left_out(frames, channel) for channel in range(4)] == [None, None, (5.1, 6.0), None]
    plain = frames_of(muse, MUSE, RATE_HZ, reject_uv=None)
    assert frames[61].peaks.amplitude_uv == pytest.approx(plain[61].peaks.amplitude_uv, abs=0.3)


def test_railed_samples_are_left_out(muse):
    samples = muse.copy()
    samples[:, 0] += 2000
    engine = Engine(MUSE, RATE_HZ, rails_uv=np.array([[-1000.0, 1000.0]] * 4))
    assert engine.push(samples)[-1].quality.states.tolist() == [Fault.RAILED, 0, 0, 0]
    assert engine.summary().quality.bad_channels == ("TP9",)


@pytest.mark.parametrize(
    ("fault", "state"),
    [
        (lambda count: np.nan, Fault.RAILED),
        (lambda count: noise(count, 1, sd_uv=0.6)[:, 0], Fault.FLAT),
        (lambda count: noise(count, 1, sd_uv=400)[:, 0], Fault.NOISY),
    ],
)
def test_a_bad_site_of_a_cap_is_repaired_and_recovers(fault, state):
    cap = noise(20, RATE_HZ, 3, sd_uv=20) @ positions(CAP_19).T  # smooth over the scalp
    samples, c4 = cap.copy(), CAP_19.index("C4")
    samples[: 10 * RATE_HZ, c4] = fault(10 * RATE_HZ)
    engine = Engine(CAP_19, RATE_HZ)
    frames = engine.push(samples)
    assert frames[90].quality.states[c4] == state
    assert frames[90].clean_fraction == 18 / 19
    assert set(frames[90].converging.cells) == {"midline", "left", "right"}
    repaired, true = (
        np.vstack([frame.clean_uv for frame in run[30:90]])[:, c4]
        for run in (frames, frames_of(cap, CAP_19, RATE_HZ))
    )
    assert np.corrcoef(repaired, true)[0, 1] > 0.95
    assert frames[-1].clean_fraction == 1
    assert engine.summary().quality.bad_channels == ("C4",)


def test_a_bad_site_of_a_small_headset_drops_its_route():
    samples = simulated(8, CYTON, RATE_HZ, blinks=False)
    samples[:, CYTON.index("C4")] = np.nan
    summary = summary_of(samples, CYTON, RATE_HZ)
    assert list(summary.convergence) == ["left"]
    assert any("right route: a site was never clean" in text for text in summary.warnings)


@pytest.mark.parametrize("level", [np.nan, 0.0, 0.6])
@pytest.mark.parametrize("channels", [MUSE, CAP_19])
def test_a_dead_headset_gives_no_figures(channels, level):
    summary = summary_of(level * noise(8, RATE_HZ, len(channels), sd_uv=1), channels, RATE_HZ)
    figures = json.loads(json.dumps(summary.to_dict(), allow_nan=False))
    assert [figures[key] for key in ("peaks", "ratio", "pci")] == [None] * 3
    assert not summary.convergence
    assert "no usable signal" in summary.warnings[0]


def test_no_window_crosses_a_gap_and_old_figures_expire(muse):
    engine = Engine(MUSE, RATE_HZ)
    assert engine.push(muse[: 6 * RATE_HZ])[-1].pci is not None
    engine.gap(100)
    frames = engine.push(muse[6 * RATE_HZ :] + 5000)
    assert (frames[0].after_gap, frames[0].time_s) == (True, pytest.approx(106.1))
    assert (frames[0].pci, frames[0].phi_fraction) == (None, None)
    assert [frame.clean_fraction for frame in frames[9:11]] == [0, 1]
    assert (engine.summary().source.gaps, engine.summary().source.seconds) == (1, 12)


@pytest.mark.parametrize(
    ("reference", "expected_uv"),
    [
        ("none", [10, 20, 30, 60]),
        ("auto", [10, 20, 30, 60]),
        ("average", [20, 10, 0, 30]),
        ("ears", [25, 15, 5, 25]),
        ("af7", [10, np.nan, 10, 40]),
    ],
)
def test_references(reference, expected_uv):
    samples = tones(3, RATE_HZ, {10: 1}) * [10, 20, 30, 60] + noise(3, RATE_HZ, 4, sd_uv=0.2)
    amplitude_uv = frames_of(samples, MUSE, RATE_HZ, reference=reference)[-1].peaks.amplitude_uv
    assert amplitude_uv[:, 60] == pytest.approx(expected_uv, abs=0.3, nan_ok=True)


def test_a_loss_in_the_reference_spoils_every_channel(muse):
    samples = muse.copy()
    samples[5 * RATE_HZ, 0] = np.nan
    assert left_out(frames_of(samples, MUSE, RATE_HZ, reference="ears"), 1) == (5.1, 6.0)


@pytest.mark.parametrize(
    ("channels", "reference", "said"),
    [(CYTON, "ears", "A1 and A2"), (CYTON, "Cz", "not a channel"), (["Cz"], "average", "single")],
)
def test_an_impossible_reference_is_refused(channels, reference, said):
    with pytest.raises(SettingsError, match=said):
        Engine(channels, RATE_HZ, Settings(reference=reference))


@given(st.integers(0, 999), st.sampled_from([7, 13, 26]), st.integers(40, 100), st.integers(2, 12))
def test_whole_numbers_are_frozen_from_the_seventh_repeat_wherever_updates_end(
    seed, length, first, equal
):
    samples = np.random.default_rng(seed).integers(-9, 10, (182, 3)).astype(float)
    samples[first : first + equal, 1] = 40
    front = FrontEnd(3, RATE_HZ, Settings(), None)
    found = [front.process(chunk).lost for chunk in np.split(samples, 182 // length)]
    frozen = {at // length for at in range(first + 7, first + equal)}
    assert {at: lost.railed.tolist() for at, lost in enumerate(found) if lost} == {
        at: [False, True, False] for at in frozen
    }

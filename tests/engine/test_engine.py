"""The engine's promises: chunking, headsets of every size, and its arguments."""

import json
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtphi import Engine, InputError, Settings
from rtphi.settings import ROUTES
from rtphi.sources.simulator import CAP_64
from tests.support.signals import (
    CAP_19,
    CYTON,
    EPOC,
    MUSE,
    frames_of,
    noise,
    simulated,
    summary_of,
    unpacked,
)

GAP_AT = 1501


@cache
def eventful(rate_hz):
    samples = np.round(simulated(9, CAP_19, rate_hz)) + 4200
    samples[:300, 3] = np.nan
    samples[700:712, 5] = 0
    samples[800:830, 6] = samples[800, 6]
    samples[900:910, 0] += 500
    return samples


def run(rate_hz, cuts):
    samples, engine, frames = eventful(rate_hz), Engine(CAP_19, rate_hz), []
    edges = sorted([0, GAP_AT, *cuts, len(samples)])
    for start, stop in pairwise(edges):
        frames += engine.push(samples[start:stop])
        if start < stop == GAP_AT:
            engine.gap(0.73)
    return unpacked(frames), engine.summary().to_dict()


@cache
def uncut(rate_hz):
    return run(rate_hz, [])


@settings(max_examples=12)
@given(st.sampled_from([250.3, 512]), st.lists(st.integers(0, 2200), max_size=80))
def test_chunk_sizes_do_not_change_the_frames(rate_hz, cuts):
    assert run(rate_hz, cuts) == uncut(rate_hz)


def test_one_sample_at_a_time_gives_the_same_frames():
    assert run(250.3, range(2200)) == uncut(250.3)


def test_feeding_gives_the_summary_that_pushing_gives():
    engine = Engine(CAP_19, 512)
    frames = engine.push(eventful(512))
    assert engine.summary().to_dict() == summary_of(eventful(512), CAP_19, 512).to_dict()
    assert [frame.time_s for frame in frames] == pytest.approx(np.arange(1, 91) / 10)
    np.testing.assert_array_equal(np.vstack([f.unfiltered_uv for f in frames]), eventful(512))


def test_the_caller_may_reuse_its_buffer():
    samples, engine, buffer = noise(2, 128, 2), Engine(["O1", "O2"], 128), np.empty((4, 2))
    frames = []
    for chunk in np.split(samples, 64):
        buffer[:] = chunk
        frames += engine.push(buffer)
    assert unpacked(frames) == unpacked(Engine(["O1", "O2"], 128).push(samples))


def test_rolling_figures_forget_and_the_summary_restarts():
    samples = simulated(70, ["Pz"], 128, states=[("phi", 35), ("harmonic", 35)])
    engine = Engine(["Pz"], 128)
    first = engine.push(samples[: 35 * 128])[-1]
    engine.restart_summary()
    last = engine.push(samples[35 * 128 :])[-1]
    assert first.pci > 1 > -0.5 > last.pci
    assert first.phi_fraction > 0.4 > 0.05 > last.phi_fraction
    assert last.ratios.counts.sum() <= 100
    assert engine.summary().source.seconds == 35
    assert engine.summary().ratio.phi.value < 0.05


@pytest.mark.parametrize(
    ("channels", "left", "pci_sites", "focus"),
    [
        (("Fp1",), None, "Fp1", "Fp1"),
        (MUSE, None, "TP9 TP10", "TP"),
        (CYTON, "O1 C3 Fp1", "O1 O2 P7 P8", "O"),
        (EPOC, "O1 FC5 F3 AF3", "O1 O2 P7 P8", "O"),
        (CAP_19, "O1 P3 C3 F3 Fp1", "O1 O2 P3 P4 Pz P7 P8", "Pz"),
        (CAP_64, " ".join(ROUTES["left"]), "O1 O2 Oz P3 P4 Pz P7 P8", "Pz"),
        (("Ch1", "Ch2", "Ch3"), None, "Ch1 Ch2 Ch3", "Ch1"),
    ],
)
def test_each_headset_gets_what_it_can_give(channels, left, pci_sites, focus):
    engine = Engine(channels, 128)
    frame = engine.push(simulated(5, channels, 128, blinks=False))[-1]
    figures = json.loads(json.dumps(engine.summary().to_dict(), allow_nan=False))
    assert None not in (frame.ratio, frame.phi_fraction, frame.pci)
    assert figures["pci"]["sites"] == pci_sites.split()
    assert engine.focus.startswith(focus)
    if left is None:
        assert frame.convergence is None
        assert "three electrodes in a line" in frame.reasons["convergence"]
        assert any("three electrodes in a line" in text for text in figures["warnings"])
        return
    route = figures["convergence"]["left"]
    assert route["sites"] == left.split()
    assert (route["adapted"], route["laplacian"]) == (len(channels) < 64, len(channels) >= 19)
    assert any("shared reference" in text for text in figures["warnings"]) == (len(channels) < 19)


def test_bank_labels_have_no_position():
    setup = Engine(["C3", "F3", "O1", "P3", "A1"], 128, located=False).setup
    assert (setup.convergence.routes, len(setup.pci.sites)) == ({}, 5)


def test_users_name_their_own_routes_and_focus():
    engine = Engine(["a", "b", "c"], 128, Settings(route_left="C,B,A", focus="b"))
    frame = engine.push(noise(4, 128, 3))[-1]
    assert frame.setup.convergence.routes["left"].sites == ("c", "b", "a")
    assert frame.convergence > 0
    engine.focus = "c"
    assert (frame.focus, engine.push(noise(1, 128, 3))[0].focus) == (1, 2)


def test_a_short_recording_says_what_it_lacks():
    summary = summary_of(noise(2, 128), ["Oz"], 128)
    assert summary.peaks
    assert "No PCI: needs 4 s of unbroken signal." in summary.warnings


@pytest.mark.parametrize(
    ("channels", "rate_hz", "said"),
    [
        ([], 256, "1 to 512"),
        ([str(number) for number in range(513)], 256, "1 to 512"),
        (["Oz", "Oz"], 256, "twice"),
        (["Oz"], 10, "64 to 20000 Hz"),
        (["Oz"], float("nan"), "64 to 20000 Hz"),
    ],
)
def test_a_source_past_the_limits_is_refused(channels, rate_hz, said):
    with pytest.raises(InputError, match=said):
        Engine(channels, rate_hz)


def test_a_transposed_chunk_is_refused():
    with pytest.raises(InputError, match="transpose"):
        Engine(MUSE, 256).push(np.zeros((4, 256)))


@pytest.mark.parametrize("rate_hz", [64, 500])
@pytest.mark.parametrize(
    "changes",
    [
        {"theta_hz": (2, 3), "alpha_hz": (19, 20), "peak_window_s": 0.5},
        {"theta_hz": (2, 11), "alpha_hz": (11, 20), "peak_window_s": 4, "ratio_rolling_s": 1},
        {"pci_theta_hz": (2, 3), "pci_alpha_hz": (3, 20), "pci_segment_s": 1, "pci_rolling_s": 1},
        {"pci_segment_s": 1.37, "pci_theta_hz": (4.1, 5.1), "lowpass_hz": 25, "highpass_hz": 3},
        {"wavelet_hz": (19, 20), "wavelet_cycles": (3, 4), "wavelet_count": 20, "flat_uv": 0},
    ],
)
def test_settings_at_their_limits_give_strict_json(changes, rate_hz):
    engine = Engine(CYTON, rate_hz, Settings(**changes))
    assert engine.push(noise(6, rate_hz, 8))[-1].reasons == {}
    assert json.loads(json.dumps(engine.summary().to_dict(), allow_nan=False))["pci"]


def test_names_that_are_no_site_are_reported():
    summary = summary_of(noise(5, 128, 2), ["O1", "O2"], 128, pci_sites="O1,O22,Pzz,Pz")
    assert summary.setup.pci.sites == ("O1",)
    assert "no channel and no site: O22, Pzz." in summary.warnings[0]


def test_a_huge_burst_leaves_nothing_behind_in_the_rolling_figures():
    calm = simulated(60, ["Oz"], 128, blinks=False)
    burst = calm.copy()
    burst[640:896] += 50_000 * noise(2, 128, sd_uv=1)
    after, fresh = (frames_of(s, ["Oz"], 128, reject_uv=None)[-1].coupling for s in (burst, calm))
    assert after.interval == pytest.approx(fresh.interval, abs=1e-4)

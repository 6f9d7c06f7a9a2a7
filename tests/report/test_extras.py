import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import resample_poly
from scipy.stats import spearmanr

from rtphi import Engine, Settings
from rtphi.common.markers import Marker
from rtphi.measures.excerpt import Excerpt
from rtphi.report.collector import Collector
from rtphi.report.drawing import scale_limits
from rtphi.report.extras import measure_extras
from rtphi.results.conditions import ConditionSums
from tests.support.analysis import MIDLINE, collect, pink, two_rhythms, wave
from tests.support.verdicts import shared_bursts


def quick(signal_uv, channels, **options):
    return measure_extras(*collect(signal_uv, channels, **options), for_study=True)


def test_planted_phase_locking_is_found_and_unlocked_rhythms_read_at_chance():
    locked = quick(two_rhythms(0, 60, locked=True), ["O1", "O2"])
    assert locked.phase_locking.estimate.value > 0.9 > 0.75 > locked.phase_locking.estimate.high
    assert locked.peaks_above_fit.harmonic.verdict == "above chance"
    unlocked = [quick(two_rhythms(seed, 40, locked=False), ["O1", "O2"]) for seed in range(6)]
    assert sum(e.phase_locking.estimate.verdict != "at chance" for e in unlocked) <= 1


def test_noise_reads_at_chance_and_a_shared_envelope_does_not():
    noise = quick(pink(0, 90, 4), list("ABCD"))
    shifted = [noise.phase_locking, *noise.power_correlations.values()]
    fit = noise.peaks_above_fit
    estimates = [fit.harmonic, fit.phi, *(result.estimate for result in shifted)]
    assert [estimate.verdict for estimate in estimates] == ["at chance"] * 6
    assert 0.4 < fit.paired_fraction < 0.8
    times_s = np.arange(60 * 128) / 128
    envelope = np.interp(times_s, range(61), np.random.default_rng(0).uniform(0, 30, 61))
    spiky = envelope * (np.sin(2 * np.pi * 5 * times_s) + np.sin(2 * np.pi * 10 * times_s))
    rho = quick(pink(0, 60, 1) + spiky[:, None], ["Oz"]).power_correlations["5/10"].estimate
    windows = sliding_window_view(pink(0, 60, 1)[:, 0] + spiky, 128)[::13] * np.hanning(128)
    power = np.abs(np.fft.rfft(windows)) ** 2
    assert rho.value == pytest.approx(spearmanr(power[:, 5], power[:, 10]).statistic, abs=0.02)
    assert rho.value > 0.7 and abs(rho.chance) < 0.1


def test_the_pci_variants_find_planted_frequencies():
    tones = np.sin(2 * np.pi * np.outer(np.arange(60 * 128) / 128, [5.0, 7.0, 10.0]))
    signal = pink(0, 60, 2) / 2 + tones @ [[0, 8], [30, 0], [0, 30]]
    collector, summary = collect(signal, ["Fz", "Oz"])
    extras = measure_extras(collector, summary, for_study=True)
    frontal, periodic = extras.frontal_pci, extras.periodic_pci
    assert (frontal.theta_centroid_hz, frontal.alpha_centroid_hz) == pytest.approx(
        (7, 10), abs=0.05
    )
    assert periodic.figures.theta_centroid_hz == pytest.approx(5, abs=0.3)
    assert periodic.exponent == pytest.approx(1, abs=0.15)
    gap_hz = summary.pci.alpha_centroid_hz - summary.pci.theta_centroid_hz
    assert (extras.unbounded_convergence, extras.symmetry_convergence) == (
        1 / gap_hz,
        pytest.approx(-gap_hz),
    )


def test_a_steady_wave_converges_no_more_than_its_surrogates_but_shared_bursts_do():
    collector, summary = collect(wave(-4, 40), MIDLINE)
    route = measure_extras(collector, summary, for_study=True).routes["midline"]
    headline = summary.convergence["midline"].headline
    assert route.times_chance.value == pytest.approx(headline.times_chance, rel=0.01)
    assert route.times_chance.verdict != "above chance"
    assert route.gradients.waves[0].direction == "front to back"
    assert route.gradients.waves[0].speed_m_s == pytest.approx(4, rel=0.15)
    entrained = quick(resample_poly(shared_bursts(MIDLINE, 60, 0), 4, 5), MIDLINE).routes["midline"]
    assert entrained.times_chance.verdict == "above chance"


def test_stretches_are_pooled_by_their_marker_and_agree_with_the_engine():
    parts = [two_rhythms(seed, 20, locked=seed == 1) for seed in range(3)]
    markers = [(0, "rest"), (20, "task"), (25, "training/reward_on"), (40, "rest")]
    extras = measure_extras(*collect(np.concatenate(parts), ["O1", "O2"], markers=markers))
    rest, task = extras.stretches
    assert [(s.marker, s.count, s.seconds) for s in (rest, task)] == [
        ("rest", 2, 40),
        ("task", 1, 20),
    ]
    alone = collect(parts[1], ["O1", "O2"])[1]
    assert vars_of(task.peaks.harmonic) == pytest.approx(vars_of(alone.ratio.harmonic), abs=0.01)
    assert vars_of(task.pci.estimate) == pytest.approx(vars_of(alone.pci.estimate), abs=0.1)
    assert task.peaks.harmonic.value > 0.6 > 0.25 > rest.peaks.harmonic.value
    assert json.loads(json.dumps(extras.to_dict(), allow_nan=False))["ft_prime"]["wheels"] == 7


def test_crowded_markers_are_named_only_where_no_conditions_are_compared():
    markers = [(time_s / 2, "ab"[time_s % 2]) for time_s in range(40)]
    collector, summary = collect(two_rhythms(0, 20, locked=False), ["O1", "O2"], markers=markers)
    assert "too close together" in " ".join(measure_extras(collector, summary).warnings)
    conditions = tuple(ConditionSums(name, 100, 1, ()) for name in ("rest", "task"))
    extras = measure_extras(collector, replace(summary, condition_sums=conditions))
    assert "too close together" not in " ".join(extras.warnings)


@pytest.mark.parametrize(
    ("values", "limits"),
    [
        ([10.8, 10.9, np.nan], (9.85, 11.85)),
        ([8, 12], (8, 12)),
        ([0.2], (0, 2)),
        ([np.nan], (0, 2)),
    ],
)
def test_a_maps_scale_does_not_stretch_small_differences(values, limits):
    assert scale_limits(np.array(values), 2.0) == pytest.approx(limits)


def vars_of(estimate):
    return estimate.value, estimate.chance, estimate.low, estimate.high


def test_the_kept_windows_are_those_that_the_engine_took_for_clean():
    signal = pink(0, 40, 3)
    signal[1000:1020, 0] += 400
    signal[3000:3012, 1] = np.nan
    engine, collector = Engine(["O1", "O2", "Oz"], 128), Collector()
    frames = engine.push(signal[:2000])
    engine.gap(2.0)
    frames += engine.push(signal[2000:])
    for frame in frames:
        collector.write(frame)
    clean = np.array([frame.quality.clean for frame in frames])
    assert (Excerpt(engine.setup, collector.content().updates).clean_windows(1.0) == clean).all()
    extras = measure_extras(collector, engine.summary())
    assert extras.ft_prime.slope is None and any("FT′ slope" in w for w in extras.warnings)


@pytest.mark.parametrize("seconds", [1.2, 3.2, 5, 9, 16])
def test_a_short_recording_says_what_it_lacks(seconds):
    extras = measure_extras(*collect(wave(5, seconds), MIDLINE, settings=Settings()))
    assert any("FT′" in warning for warning in extras.warnings)
    json.dumps(extras.to_dict(), allow_nan=False)


def test_a_long_run_is_kept_in_clips_spread_over_all_of_it():
    engine, collector = Engine(["Oz"], 128), Collector()
    frames = engine.push(pink(0, 40, 1))[80:]
    for number in range(60_000):
        markers = (Marker(number / 10, "tick"),) if number % 10 == 0 else ()
        collector.write(replace(frames[number % 320], time_s=number / 10, markers=markers))
    content = collector.content()
    assert len(content.updates) <= 12_800 and len(content.markers) == 1000
    assert 1200 <= len(content.moments) <= 2400
    assert len(set(np.diff([moment.time_s for moment in content.moments]).round(3))) == 1
    assert np.histogram([u.time_s for u in content.updates], 4, (0, 6000))[0].min() > 1500
    extras = measure_extras(collector, engine.summary(), for_study=True)
    assert "use 13 of the 100 minutes" in extras.warnings[0]


def test_fooof_leaves_no_warning_and_no_filter_behind():
    code = (
        "import warnings, numpy as np, scipy.optimize\n"
        "from rtphi.measures.pci.variants import fooof_background\n"
        "before, grid = list(warnings.filters), np.arange(2, 40, 0.25)\n"
        "assert abs(fooof_background(grid, grid**-1.5)[1] - 1.5) < 0.01\n"
        "assert warnings.filters == before\n"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")

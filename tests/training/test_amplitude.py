from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt

from rtphi import Engine, Settings, SettingsError
from rtphi.dsp.electrodes import Electrodes
from rtphi.protocols.figures import trainable_figures
from rtphi.protocols.protocol import Inhibit, ProtocolBand, SecondAmplitude, Threshold, ZScore
from rtphi.training.preview import lag_of, preview
from rtphi.training.sham import read_yoke
from rtphi.training.sites import nearest_sites
from rtphi.training.trainable import Trainable, trainable_of
from rtphi.training.training import TrainingSession
from tests.support.signals import CYTON, MUSE, noise, tones
from tests.support.training import RATE_HZ, engine_frames, head, protocol, table, trained

MUSCLE = Inhibit(ProtocolBand(22, 36), Threshold(8.0))
SITES = ("C3", "C4")


def amplitude(*blocks, **changes):
    plain = {"band": ProtocolBand(12, 15), "reward": Threshold(6.0), "inhibits": ()}
    return protocol("smr", *blocks, **plain | changes)


def ticked(chosen, samples, channels=SITES, sizes=(10**6,), gap_at=None, stated=None, **options):
    """The session, its progress at every tick, and its markers, after chunks of these sizes."""
    session, ticks, markers = TrainingSession(chosen, trainable_of(chosen), **options), [], []
    session.on_tick = lambda progress, _: ticks.append(progress)
    engine = Engine(channels, RATE_HZ, Settings(**stated or {}))
    edges = {*np.cumsum(np.resize(sizes, len(samples))).tolist(), gap_at or 0}
    first = 0
    for chunk in np.split(samples, sorted(edge for edge in edges if 0 < edge < len(samples))):
        if first == gap_at:
            engine.gap(0.5)
        for frame in engine.push(chunk):
            markers += session.step(frame).markers
        session.ahead(engine.pending())
        first += len(chunk)
    return session, ticks, markers


def smr(seconds, channels=2):
    return tones(seconds, RATE_HZ, {13.5: 20}) + noise(seconds, RATE_HZ, channels, sd_uv=2)


def muscle(seconds):
    """14 µV between 22 and 36 Hz, and too small to count as an artefact."""
    sections = butter(4, 20, "highpass", fs=RATE_HZ, output="sos")
    return sosfilt(sections, noise(seconds, RATE_HZ, sd_uv=30, seed=5), axis=0)


@pytest.mark.parametrize("rate_hz", [64, 125, 250.3, 2048])
def test_it_is_the_rms_of_its_band_at_any_rate(rate_hz):
    samples = tones(3, rate_hz, {13.5: 20, 4: 10}) + 5000
    (block,) = trained(amplitude(("feedback", 3)), samples, ("C4",), rate_hz)[0].results()
    assert block.mean == pytest.approx(20 / np.sqrt(2), rel=0.01)
    assert block.usable_fraction == 121 / 180  # from the end of the first second


def test_it_has_the_reference_of_the_cleaned_signal():
    samples = tones(3, RATE_HZ, {13.5: 10}) * [3, 2]
    session, *_ = ticked(amplitude(("feedback", 3)), samples, stated={"reference": "C3"})
    assert session.results()[0].mean == pytest.approx(10 / np.sqrt(2), rel=0.01)


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        (SecondAmplitude("over", ProtocolBand(22, 36)), 2.5),
        (SecondAmplitude("over", ProtocolBand(12, 15), ("C3",)), 4.0),
        (SecondAmplitude("minus", ProtocolBand(12, 15), ("C3",)), 15 / np.sqrt(2)),
        (SecondAmplitude("log_over", ProtocolBand(12, 15), ("C3",)), np.log(4.0**2)),
    ],
)
def test_a_ratio_or_a_difference_of_two(second, expected):
    samples = tones(3, RATE_HZ, {13.5: 20, 29: 8}) * [0.25, 1]
    chosen = amplitude(("feedback", 3), second=second, smoothing_s=0.25, delay_s=0.2)
    assert trained(chosen, samples, SITES)[0].results()[0].mean == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(
    "chosen",
    [
        protocol("smr", ("baseline", 12), ("feedback", 10)),
        amplitude(("baseline", 12), ("feedback", 10), inhibits=(MUSCLE,)),
    ],
)
def test_a_planted_smr_is_rewarded_until_muscle_is_added(chosen):
    samples = noise(22, RATE_HZ, exponent=1, sd_uv=10)
    samples[12 * 128 :] += tones(10, RATE_HZ, {13.5: 14})
    assert trained(chosen, samples, ("C4",))[0].results()[1].reward_fraction > 0.85
    samples[12 * 128 :] += muscle(10)
    tense = trained(chosen, samples, ("C4",))[0].results()[1]
    assert tense.reward_fraction < 0.1 and tense.usable_fraction == 1


@pytest.mark.parametrize(("left", "right"), [(2, 2), (1, 2), (2, 1)])
def test_asymmetry_is_ln_right_minus_ln_left_power(left, right):
    samples = (tones(16, RATE_HZ, {10: 6}) + noise(16, RATE_HZ, sd_uv=2)) * [1, 1.5]
    samples[8 * 128 :] *= [left, right]
    chosen = protocol("asymmetry", ("baseline", 7), ("rest", 2), ("feedback", 7))
    baseline, _, feedback = trained(chosen, samples, ("F3", "F4"))[0].results()
    assert baseline.mean == pytest.approx(np.log(1.5**2), abs=0.01)
    assert feedback.change == pytest.approx(np.log(right**2) - np.log(left**2), abs=0.01)


@pytest.mark.parametrize("name", ["alpha", "smr", "theta-beta", "alpha-theta", "asymmetry"])
def test_muscle_earns_nothing_in_a_built_in_amplitude_protocol(name):
    chosen = protocol(name, ("baseline", 8), ("rest", 1), ("feedback", 3))
    samples = noise(12, RATE_HZ, len(chosen.sites), exponent=1)
    samples[8 * 128 :, :1] += noise(4, RATE_HZ, sd_uv=20, seed=3)
    tense = trained(chosen, samples, chosen.sites)[0].results()[2]
    assert tense.reward_fraction < 0.02 and tense.usable_fraction == 1


def test_with_no_delay_more_alpha_is_rewarded_and_does_not_pass_for_muscle():
    samples = tones(12, RATE_HZ, {10: 10}) + noise(12, RATE_HZ, sd_uv=3)
    samples[8 * 128 :] += tones(12, RATE_HZ, {10: 20})[8 * 128 :]
    chosen = protocol("alpha", ("baseline", 8), ("feedback", 4), delay_s=0)
    assert trained(chosen, samples, ("Pz",))[0].results()[1].reward_fraction > 0.85


def test_a_filter_weighted_by_the_baseline_lets_less_of_a_strong_alpha_into_smr():
    samples = tones(22, RATE_HZ, {10: 30}) + noise(22, RATE_HZ, sd_uv=2)
    leaked_uv = {}
    for weighting in ("1/f", "baseline"):
        chosen = amplitude(("baseline", 20), ("feedback", 2), weighting=weighting)
        baseline, feedback = trained(chosen, samples, ("C4",))[0].results()
        assert baseline.mean == pytest.approx(feedback.mean, rel=0.25)
        leaked_uv[weighting] = feedback.mean
    assert leaked_uv["baseline"] < leaked_uv["1/f"] / 3


def test_a_figure_can_have_an_inhibit_too():
    chosen = protocol("harmonic", ("feedback", 5), reward=Threshold(-1), inhibits=(MUSCLE,))
    samples = smr(5)
    samples[3 * 128 :] += muscle(2)
    ticks = ticked(chosen, samples)[1]
    assert all(tick.reward for tick in ticks[90:180])
    assert all(tick.inhibits[0].active and not tick.reward for tick in ticks[204:300])


@settings(max_examples=6)
@given(st.lists(st.integers(1, 40), min_size=1, max_size=4), st.integers(290, 310))
def test_every_tick_is_the_same_however_the_samples_are_chunked(sizes, gap_at):
    blocks = ("baseline", 2), ("feedback", 3)
    around = {"band": ProtocolBand(-2, 2, True), "reward": ZScore(0), "inhibits": (MUSCLE,)}
    chosen, samples = amplitude(*blocks, **around), head(channels=SITES)[:640].copy()
    samples[500:503, 1] = np.nan
    whole, chunked = (ticked(chosen, samples, sizes=s, gap_at=gap_at) for s in ([999], sizes))
    assert whole[1:] == chunked[1:] and whole[0].result() == chunked[0].result()
    assert len(whole[1]) == 301 and 0 < whole[0].results()[1].reward_fraction < 0.5


@pytest.mark.parametrize("fault", [900.0, np.nan])
def test_an_artefact_freezes_it_before_the_next_update(fault):
    samples = smr(3)[: 2 * 128 + 10]
    samples[2 * 128 + 1 :, 1] += fault
    session, ticks, _ = ticked(amplitude(("feedback", 9)), samples, sizes=[2])
    assert session.results()[0].seconds == 2 and len(ticks) == 125
    assert ticks[119].reward and not ticks[-1].reward
    assert ticks[-1].frozen == "artefact at C4" and ticks[-1].value is None


def test_a_bad_contact_under_an_inhibit_freezes_it():
    chosen = amplitude(("feedback", 9), inhibits=(replace(MUSCLE, channels=("C3",)),))
    assert ticked(chosen, smr(3) * [0, 1])[0].progress.frozen == "bad contact at C3"


@pytest.mark.parametrize("peak_hz", [8.7, 12.3])
def test_a_band_lies_around_the_baselines_peak_and_the_baseline_is_measured_in_it(peak_hz):
    samples = tones(9, RATE_HZ, {peak_hz: 20}) + noise(9, RATE_HZ, exponent=1, sd_uv=5)
    session, _ = trained(protocol("alpha", ("baseline", 6), ("feedback", 3)), samples, ("Pz",))
    result = session.result()
    assert result.alpha_peak_hz == peak_hz and not session.notice
    assert result.bands[0].band_hz == pytest.approx((peak_hz - 2, peak_hz + 2))
    assert [block.mean for block in result.blocks] == pytest.approx([14.1, 14.1], rel=0.04)
    assert 0.1 < result.blocks[1].reward_fraction < 0.6


def test_with_no_peak_the_band_lies_around_ten_hertz_and_the_summary_says_so():
    chosen = protocol("alpha", ("baseline", 8), ("feedback", 1))
    session, _ = trained(chosen, noise(9, RATE_HZ, exponent=1), ("Pz",))
    summary = session.summarised(Engine(("Pz",), RATE_HZ).summary())
    assert (summary.training.alpha_peak_hz, summary.training.bands[0].band_hz) == (None, (8, 12))
    assert "has no alpha peak, so the bands lie around 10 Hz" in summary.warnings[-1]


def test_sham_is_the_donors_amplitude_under_the_participants_own_inhibit(tmp_path):
    around = {"band": ProtocolBand(-2, 2, True), "reward": ZScore(0), "inhibits": (MUSCLE,)}
    chosen = amplitude(("baseline", 4), ("feedback", 6), **around)
    donor, own = head(channels=SITES, seed=1)[:1280], smr(10)
    own[8 * 128 :] += muscle(2)
    path = table(tmp_path / "donor.csv", donor, SITES)
    yoke = read_yoke(path, chosen, trainable_of(chosen), Settings())
    theirs, sham = ticked(chosen, donor)[1][240:600], ticked(chosen, own, yoke=yoke)[1][240:600]
    assert [t.feedback for t in sham] == pytest.approx([t.feedback for t in theirs], abs=1e-3)
    assert [t.reward for t in sham[:240]] == [t.reward for t in theirs[:240]]
    assert any(t.reward for t in theirs[260:]) and not any(t.reward for t in sham[260:])


def test_a_blinded_run_shows_no_amplitude_and_no_peak():
    chosen = protocol("alpha", ("baseline", 4), ("feedback", 1), inhibits=(MUSCLE,))
    samples = tones(5, RATE_HZ, {11: 20}) + noise(5, RATE_HZ, sd_uv=3)
    session, ticks, _ = ticked(chosen, samples, ("Pz",), participant="P01", blinded=True)
    numbers = {(t.value, t.threshold, s.value_uv, s.limit_uv) for t in ticks for s in t.inhibits}
    assert numbers == {(None,) * 4} and any(tick.reward for tick in ticks)
    result = session.result()
    assert not session.notice and result.alpha_peak_hz is None
    assert [band.band_hz for band in result.bands] == [None, (22, 36)]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"band": ProtocolBand(40, 50)},
            "40–50 Hz goes beyond the filter.* Give band_hz from 1 to 43",
        ),
        ({"band": ProtocolBand(-8, 0, True)}, "Give around_peak_hz from -7 to 29"),
        ({"band": ProtocolBand(10, 11)}, "10–11 Hz cannot give a delay_s of 0.1. Give 0.2 to 1"),
        (
            {"delay_s": 0},
            "cannot give a delay_s of 0. Give 0.07 to 1, or widen the band to 4 Hz",
        ),
        (
            {"inhibits": (replace(MUSCLE, channels=("T7",)),)},
            "names 'T7', which is not a channel. Use C3, C4. The nearest to T7 is C3",
        ),
        (
            {"second": SecondAmplitude("minus", ProtocolBand(12, 15))},
            "the trained amplitude itself",
        ),
        ({"settings": {"reference": "C4"}}, "C4 is the reference"),
    ],
)
def test_what_cannot_run_is_refused_with_the_allowed_values(changes, words):
    with pytest.raises(SettingsError, match=words):
        lag_of(amplitude(**changes), Engine(SITES, RATE_HZ).setup)


def test_the_nearest_sites_are_offered_where_positions_are_known():
    chosen = protocol("asymmetry")
    assert nearest_sites(chosen, Electrodes(MUSE, located=False)) == {"F4": None, "F3": None}
    moved = chosen.at_sites(nearest_sites(chosen, Electrodes(MUSE, located=True)))
    assert (moved.channels, moved.second.channels) == (("AF8",), ("AF7",))


def test_a_preview_gives_the_delay_and_the_rate_on_the_frames_seen():
    samples = smr(7)
    samples[4 * 128 :] += muscle(3)
    chosen = amplitude(inhibits=(MUSCLE,), smoothing_s=0.2)
    frames = engine_frames(chosen, samples, SITES)
    seen = preview(chosen, frames)
    assert seen.reward_fraction == pytest.approx(0.52, abs=0.03)
    assert seen.reward_fraction + seen.inhibited_fractions[0] == pytest.approx(1)
    assert preview(chosen, frames[:12]) is None
    lags_s = [lag_of(each, frames[0].setup).lag_s for each in (chosen, protocol("harmonic"))]
    assert lags_s == [pytest.approx(0.25, abs=0.01), 2.0]
    assert preview(protocol("harmonic", reward=Threshold(-1)), frames).reward_fraction == 1


def test_any_figure_can_be_trained():
    frames = engine_frames(protocol(), head(channels=CYTON)[: 6 * 128], CYTON)
    for label in trainable_figures().keys() - {"amplitude"}:
        session = TrainingSession(
            protocol("pci", ("feedback", 6), measure=label), Trainable(trainable_figures()[label])
        )
        for frame in frames:
            session.step(frame)
        assert np.isfinite(session.results()[0].mean), label

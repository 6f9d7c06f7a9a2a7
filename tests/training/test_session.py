import numpy as np
import pytest

from rtphi import Engine, InputError, Settings
from rtphi.protocols.protocol import Percentile, Threshold
from rtphi.sources.files import open_recording
from rtphi.sources.layout import settle
from rtphi.training.trainable import trainable_of
from rtphi.training.training import TrainingSession
from tests.support.signals import CAP_19, CYTON, MUSE, noise, tones
from tests.support.training import (
    RATE_HZ,
    column,
    engine_frames,
    head,
    marked,
    protocol,
    trained,
)

BLOCKS = ("baseline", 10), ("feedback", 20)
ALWAYS = Threshold(-1e6)


@pytest.mark.parametrize("channels", [("Oz",), MUSE, CAP_19])
def test_wandering_rhythms_are_rewarded_once_they_lock(channels):
    session, _ = trained(protocol("harmonic", *BLOCKS), head(channels=channels), channels)
    baseline, feedback = session.results()
    assert (baseline.reward_fraction, baseline.change) == (0, None)
    assert feedback.reward_fraction > 0.8
    assert feedback.change == pytest.approx(feedback.mean - baseline.mean)
    assert feedback.change > 0.3


@pytest.mark.parametrize(("name", "alpha_hz"), [("harmonic", 11.0), ("phi", 8.9)])
def test_steady_rhythms_are_rewarded_at_their_ratio_alone(name, alpha_hz):
    def stretch(alpha_hz):
        return tones(10, RATE_HZ, {5.5: 15, alpha_hz: 20})

    samples = np.vstack([stretch(12.6), stretch(alpha_hz), stretch(12.6)]) + noise(30, RATE_HZ, 4)
    rewards = column(trained(protocol(name, *BLOCKS), samples)[1], "reward")
    assert rewards[100:200].mean() > 0.8
    assert not rewards[240:].any()


@pytest.mark.parametrize(
    ("measure", "channels", "expected"),
    [
        ("alpha_hz", ("AF7",), 12.0),
        ("alpha_hz", (), 9.0),
        ("theta_hz", (), 6.0),
        ("ratio", ("af8",), 2.0),
        ("harmonic_fraction", ("AF7", "AF8"), 1.0),
        ("harmonic_fraction", (), 0.5),
    ],
)
def test_a_measure_is_read_from_the_protocols_channels(measure, channels, expected):
    back, front = (tones(4, RATE_HZ, {6.0: 20, hz: 20}) for hz in (9.0, 12.0))
    samples = np.hstack([back, front, front, back]) + noise(4, RATE_HZ, 4, sd_uv=1)
    chosen = protocol("harmonic", ("feedback", 4), measure=measure, channels=channels)
    (block,) = trained(chosen, samples)[0].results()
    assert block.mean == pytest.approx(expected, abs=0.06)


def test_pci_and_one_route_of_convergence_are_the_engines_figures():
    samples, route = head(channels=CAP_19)[: 8 * 128], ("O1", "P3", "C3", "F3")
    session, frames = trained(protocol("pci", ("feedback", 8)), samples, CAP_19)
    figures = [frame.pci for frame in frames if frame.pci is not None]
    assert session.results()[0].mean == pytest.approx(np.mean(figures))
    chosen = protocol("convergence", ("feedback", 8), channels=route)
    session, frames = trained(chosen, samples, CAP_19)
    figures = [f.converging.routes["midline"].headline.times_chance for f in frames if f.converging]
    assert frames[0].setup.convergence.routes["midline"].sites == route
    assert session.results()[0].mean == pytest.approx(np.mean(figures))


def test_blocks_follow_each_other_and_are_marked():
    blocks = ("baseline", 2), ("feedback", 3), ("rest", 1), ("feedback", 2)
    session, frames = trained(protocol("harmonic", *blocks, reward=ALWAYS), head()[:1280])
    assert [(block.kind, block.seconds) for block in session.results()] == list(blocks)
    assert marked(frames) == [
        *[(0, "protocol"), (0, "baseline"), (2, "feedback"), (2.1, "reward_on"), (5, "rest")],
        *[(5.1, "reward_off"), (6, "feedback"), (6.1, "reward_on"), (8, "reward_off"), (8, "end")],
    ]
    fed = np.repeat([False, True, False, True, False], [20, 30, 10, 20, 20])
    assert np.array_equal(~np.isnan(column(frames, "feedback")), fed)
    assert np.array_equal(column(frames, "reward"), fed)


@pytest.mark.parametrize("name", ["harmonic", "pci", "convergence", "alpha-peak"])
@pytest.mark.parametrize("fault", [400.0, np.nan])
def test_an_artefact_on_one_trained_channel_freezes_the_feedback(name, fault):
    samples = head(channels=CYTON)[: 14 * 128].copy()
    samples[8 * 128 : 8 * 128 + 20, CYTON.index("O1")] += fault
    _, frames = trained(protocol(name, ("feedback", 14), reward=ALWAYS), samples, CYTON)
    rewards, feedback = column(frames, "reward"), column(frames, "feedback")
    assert rewards[79] and rewards[-1]
    assert not rewards[80 : 120 if name == "pci" else 90].any()
    assert set(feedback[79:90]) == {feedback[79]}


def test_one_dead_electrode_is_left_out_but_most_are_not():
    chosen, samples = protocol("harmonic", ("feedback", 5), reward=ALWAYS), head()[:640].copy()
    samples[:, 0] = 0
    assert column(trained(chosen, samples)[1], "reward")[30:].all()
    samples[:, :3] = 0
    session, frames = trained(chosen, samples[:600])
    assert not column(frames, "reward").any()
    assert session.progress.frozen == "bad contact at TP9, AF7, AF8"


def test_lost_signal_pauses_the_block_and_late_signal_earns_nothing():
    chosen = protocol("harmonic", ("feedback", 8), reward=ALWAYS)
    session, engine = TrainingSession(chosen, trainable_of(chosen)), Engine(MUSE, RATE_HZ)
    for frame in engine.push(head()[:384]):
        session.step(frame)
    engine.gap(100.0)
    frames = [session.step(frame, frame.time_s > 106) for frame in engine.push(head()[384:896])]
    assert session.progress.left_s == pytest.approx(1.0)
    assert column(frames, "reward").tolist() == [0] * 10 + [1] * 20 + [0] * 10


def test_a_held_session_waits_and_says_so():
    chosen = protocol("harmonic", ("feedback", 2), reward=ALWAYS)
    session, frames = TrainingSession(chosen, trainable_of(chosen)), []
    for number, frame in enumerate(engine_frames(chosen, head()[:1024])):
        session.schedule.held = number < 20 or 30 <= number < 50
        frames.append(session.step(frame))
    events = [pair for pair in marked(frames) if not pair[1].startswith(("reward", "protocol"))]
    assert events == [(2, "feedback"), (3.1, "pause"), (5, "resume"), (6, "end")]
    assert np.flatnonzero(column(frames, "reward")).tolist() == [*range(20, 30), *range(50, 60)]


def test_a_baseline_goes_on_until_it_can_set_a_threshold():
    samples = head()[:1536].copy()
    samples[:640] = np.nan
    session, frames = trained(protocol("harmonic", ("baseline", 2), ("feedback", 9)), samples)
    baseline = session.results()[0]
    assert baseline.seconds > 7 and round(baseline.seconds * baseline.usable_fraction, 6) == 1
    warnings = session.summarised(Engine(MUSE, RATE_HZ).summary()).warnings
    assert "ended early" in warnings[-2] and "of block 1 (baseline) had usable" in warnings[-1]
    assert not column(frames, "reward")[:70].any()


@pytest.mark.parametrize(
    ("chosen", "words"),
    [
        (protocol("convergence"), "cannot train convergence"),
        (protocol(channels=("Oz",)), "names 'Oz', which is not a channel. Use TP9"),
    ],
)
def test_a_protocol_that_the_headset_cannot_run_is_refused(chosen, words):
    with pytest.raises(InputError, match=words):
        trained(chosen, head()[:128])


def real_eeg(path):
    with open_recording(path, Settings()) as recording:
        layout = settle(recording.header, Settings())
        samples = np.vstack([block.samples for block in recording.chunks()])
    return samples[:, list(layout.picks)].astype(float), layout.names, layout.rate_hz


@pytest.mark.parametrize(
    ("file", "name", "rate"),
    [
        ("S001R02", "alpha-peak", 0.3),
        ("S002R01", "harmonic", 0.7),
        ("S002R02", "convergence", 0.5),
        ("S003R02", "pci", 0.5),
    ],
)
def test_on_real_eeg_the_rate_holds_and_planted_artefacts_earn_nothing(real_data, file, name, rate):
    samples, names, rate_hz = real_eeg(real_data / "eegbci" / f"{file}.edf")
    chosen = protocol(name, ("baseline", 10), ("feedback", 50), reward=Percentile(rate, 30))
    session, frames = trained(chosen, samples, names, rate_hz)
    block = session.results()[1]
    assert block.reward_fraction / block.usable_fraction == pytest.approx(rate, abs=0.1)

    rewarded = np.flatnonzero(column(frames, "reward")[:300])
    planted = rewarded[len(rewarded) // 5 :: len(rewarded) // 3]
    jolt = 500 * np.sin(np.arange(80) / 8)[:, None] * np.linspace(-1, 1, len(names))
    for update in planted:
        samples[16 * update - 16 : 16 * update + 64] += jolt
    rewards = column(trained(chosen, samples[: 32 * 160], names, rate_hz)[1], "reward")
    assert rewards.any()
    assert not any(rewards[update : update + 12].any() for update in planted)

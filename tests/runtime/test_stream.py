"""Loss, wrong rates, and senders that stall, die and come back."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pylsl
import pytest
import pyxdf

import rtphi
from rtphi import InputError, Settings
from rtphi.api.monitor import control_of
from rtphi.runtime.queues import Reset
from rtphi.sources.lsl.inlet import Inlet
from tests.support.hooks import hook_into
from tests.support.lsl import (
    PATIENCE_S,
    RATE_HZ,
    SITES,
    Imitation,
    comparable,
    eeg,
    figures,
    frames_of,
    monitored,
    received,
    unique,
    until,
    watching,
)


def recorded_eeg(path):
    streams, _ = pyxdf.load_xdf(path, [{"type": "EEG"}], dejitter_timestamps=False)
    return streams[0]


def send_all(monitor, sender, samples, stamps=None):
    before = received(monitor)
    stamps = sender.send(samples, stamps)
    until(lambda: received(monitor) >= before + len(samples))
    return stamps


def test_a_stream_that_delivers_twice_its_rate_has_its_figures_withheld_until_told():
    samples, sender = eeg(12, SITES, 256), Imitation(rate_hz=128)
    # As liblsl stamps a chunk: its last sample now, and the others back at the stated rate.
    sent = pylsl.local_clock() + np.arange(1, 97)[:, None] * 32 / 256
    stamps = (sent - np.arange(32)[::-1] / 128).ravel()
    monitor = monitored(sender, samples, stamps)
    summary, frames = monitor.summary(), frames_of(monitor)
    assert set(figures(summary).values()) == {None}
    for words in ("128 Hz", "256 samples", "wrong rate", "steady loss", "--rate"):
        assert words in summary.warnings[0]
    late = [frame for frame in frames if frame.stamp - frames[0].stamp > 8]
    assert late
    assert all(frame.alpha_hz is None and "--rate" in frame.reasons["pci"] for frame in late)

    told = monitored(Imitation(rate_hz=128), samples, stamps, Settings(rate_hz=256)).summary()
    true = monitored(Imitation(rate_hz=256), samples).summary()
    assert figures(told) == figures(true)


def test_stamps_counted_at_a_wrong_rate_are_found_out_by_the_clock(monkeypatch):
    monkeypatch.setattr("rtphi.runtime.stream.CLOCK_SPAN_S", 0.2)
    sender, samples = Imitation(), eeg(8)[:125]
    start = pylsl.local_clock()

    def warned_after_more():
        nonlocal start
        start = sender.send(samples, sender.stamps(len(samples), start))[-1] + 1 / RATE_HZ
        return [text for text in monitor.status.warnings if "times real time" in text]

    with watching(sender) as monitor:
        assert "--rate" in until(warned_after_more)[0]


def test_jitter_and_a_rate_within_two_percent_change_nothing():
    sender, samples = Imitation(), eeg(16)
    jitter = np.repeat(np.random.default_rng(0).uniform(-0.02, 0.02, len(samples) // 10), 10)
    stamps = pylsl.local_clock() + np.arange(len(samples)) / (RATE_HZ * 1.015) + jitter
    stamps[100:110] = stamps[109]
    summary = monitored(sender, samples, stamps).summary()
    assert figures(summary) == figures(monitored(Imitation(), samples).summary())
    assert summary.pci
    assert (summary.source.gaps, summary.source.rate_hz) == (0, RATE_HZ)


def test_lost_seconds_are_one_gap_that_no_window_crosses(tmp_path):
    sender, kept = Imitation(), np.r_[:1000, 1750:3000]
    path = tmp_path / "gap.xdf"
    monitor = monitored(sender, eeg(12)[kept], sender.stamps(3000)[kept], record=path)
    frames = frames_of(monitor)
    assert (monitor.status.gaps, monitor.status.lost_s) == (1, pytest.approx(3, abs=1e-3))
    assert [frame.time_s for frame in frames if frame.after_gap] == [pytest.approx(7.1, abs=1e-3)]
    assert not any(frame.quality.clean.any() for frame in frames if 7 < frame.time_s < 7.95)
    assert frames[-1].clean_fraction == 1
    assert comparable(rtphi.analyze(path)) == comparable(monitor.summary())


def test_six_lost_of_every_fourteen_are_counted_and_named():
    sender, kept = Imitation(), np.arange(3500) % 14 < 8
    monitor = monitored(sender, eeg(14)[kept], sender.stamps(3500)[kept])
    assert monitor.summary().source.gaps == 249
    assert "steady loss" in monitor.summary().warnings[0]
    assert all(frame.alpha_hz is None for frame in frames_of(monitor))


def test_a_sender_restarted_three_times_gives_one_recording_with_three_gaps(tmp_path):
    name, path, parts = unique(), tmp_path / "run.xdf", np.split(eeg(16), 4)
    # It comes back on LSL's clock, in Unix time, and counting from its own start.
    starts = (pylsl.local_clock, pylsl.local_clock, time.time, lambda: -5000.0)
    sender = Imitation(name)
    with watching(sender, record=path) as monitor:
        for part, start in zip(parts, starts, strict=True):
            if part is not parts[0]:
                sender.close()
                until(lambda: monitor.status.state == "stalled")
                assert "is lost" in monitor.status.message
                sender = Imitation(name)
            send_all(monitor, sender, part, sender.stamps(len(part), start() - 4))
            assert monitor.status.state == "running"
    assert monitor.recordings == (path,)
    assert monitor.summary().source.gaps == 3
    assert monitor.status.lost_s < PATIENCE_S
    assert np.array_equal(recorded_eeg(path)["time_series"], eeg(16))
    assert comparable(rtphi.analyze(path)) == comparable(monitor.summary())


def test_a_silent_sender_is_reported_and_resumes_with_a_gap():
    mute, sender = Imitation(), Imitation()
    with watching(mute) as never, watching(sender) as monitor:
        stamps = send_all(monitor, sender, eeg(4))
        for silent in (never, monitor):
            until(lambda silent=silent: silent.status.state == "stalled")
            assert "connected but sends nothing" in silent.status.message
        send_all(monitor, sender, eeg(4), stamps + 6)
        assert (monitor.status.state, monitor.summary().source.gaps) == ("running", 1)
    assert never.summary() is None


def test_the_last_samples_before_a_sender_closes_are_kept():
    sender = Imitation()
    inlet = Inlet(sender.stream, pylsl.resolve_byprop("uid", sender.stream.uid)[0])
    with ThreadPoolExecutor() as pool:
        pulling = pool.submit(inlet.pull, 100, PATIENCE_S)
        stamps = sender.send(eeg()[:3])
        until(lambda: inlet._stamps[2])  # gathered, by a pull that still waits for more
        sender.close()
        block = pulling.result()
    assert inlet.lost
    assert np.array_equal(block.samples, eeg()[:3])
    assert np.array_equal(block.stamps, stamps)


@pytest.mark.parametrize("changed", [{"rate_hz": 500}, {"labels": SITES[4:]}])
def test_a_sender_that_returns_changed_starts_afresh_and_nothing_is_lost(tmp_path, changed):
    device = {"name": unique(), "source_id": unique()}
    sender, path = Imitation(**device), tmp_path / "run.xdf"
    second = eeg(5, changed.get("labels", SITES), changed.get("rate_hz", RATE_HZ))
    with watching(sender, Settings(focus="Fp1"), record=path) as monitor:
        send_all(monitor, sender, eeg(4))
        sender.close()
        sender = Imitation(**device, **changed)
        sender.send(second)
        until(lambda: received(monitor) == len(second))
    summary = monitor.summary()
    assert summary.peaks.alpha_hz == pytest.approx(10.3, abs=0.3)
    assert "came back with another rate or other channels" in summary.warnings[-1]
    assert Reset() in monitor.feed.drain()
    assert monitor.recordings == (path, tmp_path / "run-2.xdf")
    for file, sent in zip(monitor.recordings, (eeg(4), second), strict=True):
        assert np.array_equal(recorded_eeg(file)["time_series"], sent)


def test_two_streams_of_one_name_are_offered_and_never_picked_silently():
    first = Imitation(source_id="same")
    second = Imitation(first.name, source_id="same")
    with watching(first.name) as monitor, rtphi.live(first.name) as unattended:
        with pytest.raises(InputError, match=f"(?s)Several EEG streams.*{second.stream.uid}"):
            list(unattended)
        until(lambda: monitor.status.state == "choose")
        choices = {stream.uid: stream for stream in monitor.status.choices}
        assert set(choices) == {first.stream.uid, second.stream.uid}
        monitor.choose(choices[second.stream.uid])
        until(second.outlet.have_consumers)
        # Nor does the twin take the place of the chosen one when that is lost.
        stamps = second.stamps(2 * len(eeg(2)))
        send_all(monitor, second, eeg(2), stamps[:500])
        second.close()
        until(lambda: "is lost" in monitor.status.message)
        assert not first.outlet.have_consumers()


def test_with_no_stream_it_says_what_to_check_and_takes_one_that_comes():
    name = unique()
    with control_of(rtphi.live(name, seconds=2)) as monitor:
        until(lambda: "firewall" in monitor.status.message)
        assert monitor.status.state == "waiting"
        assert all(word in monitor.status.message for word in (name, "sender", "network", "--peer"))
        sender = Imitation(name)
        sender.send(eeg(3))
        assert [frame.time_s for frame in monitor] == pytest.approx(np.arange(1, 21) / 10)


def test_a_stalled_engine_or_subscriber_costs_the_recording_nothing(tmp_path):
    sender, path, samples = Imitation(labels=SITES[6:]), tmp_path / "run.xdf", eeg(80, SITES[6:])
    release = threading.Event()
    with watching(sender, record=path, seconds=80) as monitor:
        hook_into(monitor, lambda frame: release.wait(PATIENCE_S) and frame)
        sender.send(samples)
        until(lambda: path.stat().st_size > samples.size * 4 + len(samples) * 9)
        assert monitor.latest is None
        release.set()
        assert monitor.wait(PATIENCE_S)
    assert np.array_equal(recorded_eeg(path)["time_series"], samples)
    frames = frames_of(monitor)
    assert len(frames) < 800
    assert frames[-1].time_s == pytest.approx(80)


def test_new_settings_take_over_at_once_from_the_recent_signal():
    sender = Imitation()
    with watching(sender, Settings(focus="Cz"), hold_at_end=True) as monitor:
        stamps = sender.send(eeg(8))
        until(lambda: monitor.status.state == "failed")
        assert "Cz" in monitor.status.message
        with pytest.raises(InputError, match="Oz"):
            monitor.apply(Settings(reference="Oz"))
        monitor.apply(Settings(epsilon=0.1))
        until(lambda: received(monitor) == len(stamps))
        sender.send(eeg(8)[:25], sender.stamps(25, stamps[-1] + 1 / RATE_HZ))
        frame = until(lambda: monitor.latest and monitor.latest.time_s > 8.05 and monitor.latest)
        assert monitor.status.state == "running"
    assert frame.setup.settings.epsilon == 0.1
    assert frame.pci is not None


def test_a_real_recording_through_an_outlet_gives_the_summary_of_analyze(real_data, tmp_path):
    import mne

    raw = mne.io.read_raw_edf(real_data / "eegbci" / "S001R02.edf", verbose="error")
    raw.set_annotations(None)
    sender = Imitation(labels=raw.ch_names, rate_hz=160, form="double64", unit="volts")
    summary = monitored(sender, raw.get_data().T, record=tmp_path / "real.xdf").summary()
    assert summary.pci
    assert figures(summary) == figures(rtphi.analyze(raw))
    assert comparable(summary) == comparable(rtphi.analyze(tmp_path / "real.xdf"))

"""What a program may expect of a monitor."""

import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import pyxdf
from threadpoolctl import threadpool_info, threadpool_limits

import rtphi
from rtphi import InputError, Settings
from rtphi.api.monitor import Monitor, control_of
from rtphi.outputs.recorder import Recorder
from rtphi.runtime.blas import let_other_threads_set_limits
from rtphi.runtime.control import RunControl
from rtphi.runtime.queues import MOST_FRAMES
from rtphi.sources.simulator import Simulator
from tests.support.lsl import PATIENCE_S, Imitation, eeg, received, unique, until, watching


def head(seconds):
    return Simulator(channels=("O1", "Pz"), rate_hz=100, seconds=seconds)


def test_a_loop_that_starts_late_or_breaks_and_resumes_gets_every_frame():
    with RunControl(head(160), Settings(), speed=0) as monitor:
        until(lambda: monitor.status.position_s >= MOST_FRAMES / 10)
        assert monitor.summary().source.seconds < 75
        times_s = []
        for frame in monitor:
            times_s.append(frame.time_s)
            if len(times_s) == 50:
                break
        until(lambda: monitor.status.position_s >= 5 + MOST_FRAMES / 10)
        assert monitor.summary().source.seconds < 80
        times_s += [frame.time_s for frame in monitor]
    assert times_s == pytest.approx(np.arange(1, 1601) / 10)


def test_an_error_is_raised_on_leaving_unless_another_is_on_its_way():
    def failed_run(then):
        sender = Imitation()
        with rtphi.live(sender.name, Settings(focus="Cz")) as monitor:
            until(lambda: control_of(monitor).has_ended)
            then()

    with pytest.raises(InputError, match="Cz"):
        failed_run(lambda: None)
    with pytest.raises(KeyError):
        failed_run(lambda: {}["own"])


def test_a_focus_chosen_right_after_new_settings_stays():
    with RunControl(head(5), Settings(), speed=0, hold_at_end=True) as monitor:
        monitor.pause()
        monitor.apply(Settings(epsilon=0.1))
        monitor.set_focus("O1")
        monitor.seek(0)
        monitor.resume()
        assert monitor.wait(PATIENCE_S)
    assert monitor.settings == Settings(epsilon=0.1, focus="O1")
    assert (monitor.latest.focus, monitor.latest.setup.settings.epsilon) == (0, 0.1)


def test_overlapping_monitors_give_blas_its_threads_back():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    before = threadpool_limits(2, user_api="blas")
    let_other_threads_set_limits()
    rtphi.analyze(Path(__file__).parents[1] / "released" / "format_1" / "training.xdf")
    first, second = (RunControl(head(100), Settings()) for _ in range(2))
    for monitor in (first, second):
        monitor.start()
        until(lambda monitor=monitor: monitor.latest)
    first.stop()
    during = threads()
    second.stop()
    after = threads()
    before.restore_original_limits()
    let_other_threads_set_limits()
    assert (during, after) == ({1}, {2})


def test_a_new_file_for_a_changed_sender_does_not_hold_up_the_signal(tmp_path, monkeypatch):
    disk_answers, create = threading.Event(), Recorder._create
    device, path = {"name": unique(), "source_id": unique()}, tmp_path / "run.xdf"
    sender = Imitation(**device)
    with watching(sender, record=path) as monitor:
        sender.send(eeg(4))
        until(lambda: received(monitor) == 1000)
        monkeypatch.setattr(Recorder, "_create", lambda it: disk_answers.wait(60) and create(it))
        sender.close()
        sender = Imitation(**device, rate_hz=500)
        sender.send(eeg(3, rate_hz=500))
        until(lambda: received(monitor) == 1500)
        assert not (tmp_path / "run-2.xdf").exists()
        disk_answers.set()
    (stream,), _ = pyxdf.load_xdf(tmp_path / "run-2.xdf", [{"type": "EEG"}])
    assert len(stream["time_series"]) == 1500


def test_a_seek_with_nothing_after_it_says_why_there_is_no_summary():
    with RunControl(head(20), Settings(), speed=0, hold_at_end=True) as monitor:
        assert monitor.wait(PATIENCE_S)
        monitor.pause()
        monitor.seek(12)
        until(lambda: monitor.summary() is None)
    assert "counts from the last seek, to 00:12" in monitor.why_no_summary()


def test_a_replaced_copy_of_settings_overrides_a_protocol_only_where_it_differs():
    def span_s(settings):
        monitor = RunControl(head(3), settings, speed=0)
        with rtphi.train("harmonic", Monitor(monitor)):
            return monitor.settings.ratio_rolling_s

    assert span_s(Settings()) == span_s(replace(Settings(), epsilon=0.1)) == 2
    assert span_s(replace(Settings(), ratio_rolling_s=5)) == 5
    assert span_s(replace(Settings(ratio_rolling_s=10), epsilon=0.1)) == 10


def test_a_function_of_a_frame_that_raises_ends_a_recorded_live_training(tmp_path):
    def mine(frame):
        return {}["absent"]

    sender = Imitation()
    monitor = rtphi.train("harmonic", rtphi.live(sender.name), measure=mine)
    monitor.start_recording(tmp_path / "run.xdf")
    line = mine.__code__.co_firstlineno + 1
    with pytest.raises(KeyError, match=f"mine raised KeyError.*line {line} of") as raised, monitor:
        sender.send(eeg(4))
        list(monitor)
    assert (
        isinstance(raised.value, InputError)
        and "rtphi has a fault" not in control_of(monitor).status.message
    )
    (stream,), _ = pyxdf.load_xdf(tmp_path / "run.xdf", [{"type": "EEG"}])
    assert stream["footer"]["info"]["sample_count"] == [str(len(stream["time_series"]))]

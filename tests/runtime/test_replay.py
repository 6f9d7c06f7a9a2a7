import threading
from dataclasses import replace

import numpy as np
import pytest

import rtphi
from rtphi import InputError, Settings
from rtphi.common.markers import Marker
from rtphi.results.frame import Frame
from rtphi.results.summary import Summary
from rtphi.runtime.control import RunControl
from rtphi.runtime.pipeline import Pipeline
from rtphi.runtime.queues import MOST_FRAMES, Reset, ViewQueue
from rtphi.runtime.urgent import urgent_work
from rtphi.sources.simulator import Simulator
from tests.support.hooks import hook_into
from tests.support.lsl import PATIENCE_S, comparable, until
from tests.support.review import is_giving_way

SITES = ("O1", "Pz")


def head(seconds=45.0):
    return Simulator(channels=SITES, rate_hz=128, seconds=seconds)


def played(source, settings=None, *, prepare=lambda monitor: None, **options):
    monitor = RunControl(source, settings or Settings(), speed=0, **options)
    prepare(monitor)
    return monitor, list(monitor)


def times_s(items):
    return [round(item.time_s, 3) for item in items if isinstance(item, Frame)]


def tenths(first_s, last_s):
    return [number / 10 for number in range(round(first_s * 10), round(last_s * 10) + 1)]


@pytest.fixture
def paused():
    monitor = RunControl(head(100), Settings(), speed=0, hold_at_end=True)
    monitor.pause()
    monitor.start()
    until(lambda: monitor.status.state == "paused")
    yield monitor
    monitor.stop()


def refilled(feed, until_s):
    items = []
    until(lambda: items.extend(feed.drain()) or times_s(items)[-1:] == [until_s])
    return items


def test_a_slow_loop_gets_every_frame_and_the_summary_is_that_of_the_whole():
    with RunControl(head(80), Settings(), speed=0) as monitor:
        frames = iter(monitor)
        first = next(frames)
        until(lambda: monitor.status.position_s >= MOST_FRAMES / 10 - 1)
        frames = [first, *frames]
    whole = Pipeline(head().header, Settings())
    for block in head(80).chunks():
        whole.push(block)
    assert times_s(frames) == tenths(0.1, 80)
    assert monitor.summary().to_dict() == whole.summary().to_dict()
    markers = [marker for frame in frames for marker in frame.markers]
    assert markers == list(monitor.status.markers)
    assert monitor.status.state == "ended"
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("rtphi")]


def test_start_and_seconds_bound_the_frames_and_the_summary_but_not_the_rolling_figures():
    monitor, frames = played(head(), start_s=18, seconds=4)
    assert times_s(frames) == tenths(18.1, 22)
    assert frames[0].pci == played(head(), seconds=19)[1][180].pci
    assert (monitor.summary().source.samples, monitor.summary().source.markers) == (512, 1)


def test_a_refill_waits_for_urgent_work(paused):
    feed = paused.subscribe()
    with urgent_work:
        paused.seek(90)
        until(is_giving_way)
        assert feed.drain() == [Reset()]
    assert times_s(refilled(feed, 90)) == tenths(30.1, 90)


def test_a_seek_refills_from_the_minute_before_and_restarts_the_summary(paused):
    feed = paused.subscribe()
    paused.seek(90)
    items = refilled(feed, 90)
    assert items[0] == Reset()
    assert times_s(items) == tenths(30.1, 90)
    assert paused.status.position_s == 90
    paused.resume()
    assert paused.wait(PATIENCE_S)
    assert times_s(feed.drain()) == tenths(90.1, 100)
    assert paused.summary().source.seconds == 10
    assert "from 90.0 s on" in paused.summary().warnings[-1]

    paused.set_speed(1)
    paused.resume()
    assert until(lambda: times_s(feed.drain()))[0] == 0.1


def test_settings_change_while_paused_and_senseless_ones_leave_the_old(paused):
    feed = paused.subscribe()
    paused.seek(5)
    refilled(feed, 5)
    with pytest.raises(InputError, match="Fz"):
        paused.apply(Settings(reference="Fz"))
    assert paused.settings == Settings()
    paused.apply(Settings(alpha_hz=(9, 13)))
    assert refilled(feed, 5)[-1].setup.settings.alpha_hz == (9, 13)

    paused.apply(replace(paused.settings, focus="O1"))
    paused.resume()
    items = until(feed.drain)
    assert (items[0].time_s, items[0].focus) == (pytest.approx(5.1), 0)


def test_a_stage_comes_before_every_reader_and_may_mark_and_end_the_run(tmp_path):
    def prepare(monitor):
        def stage(frame):
            if frame.time_s > 7.95:
                monitor.finish()
            added = (Marker(frame.time_s, "block"),) * (round(frame.time_s, 1) == 6)
            return replace(frame.without_measures("Hidden."), markers=frame.markers + added)

        hook_into(monitor, stage)
        hook_into(monitor, on_summary=Summary.without_measures)
        monitor.start_recording(tmp_path / "run.xdf")
        monitor.feed = monitor.subscribe()

    monitor, frames = played(head(), prepare=prepare, start_s=5)
    assert times_s(frames) == times_s(monitor.feed.drain()) == tenths(5.1, 8)
    assert all(frame.pci is None for frame in frames)
    assert monitor.summary().pci is None
    again = [
        marker for frame in rtphi.replay(tmp_path / "run.xdf", speed=0) for marker in frame.markers
    ]
    assert again == [Marker(pytest.approx(1, abs=0.01), "block")]


@pytest.mark.parametrize("error", [InputError("Mend the protocol."), ZeroDivisionError("oops")])
def test_a_failure_on_the_engines_thread_reaches_the_user(error):
    def fail(frame):
        raise error

    monitor = RunControl(head(), Settings(), speed=0)
    hook_into(monitor, fail)
    with pytest.raises(type(error)):
        list(monitor)
    assert monitor.status.state == "failed"
    assert str(error) in monitor.status.message


def test_a_recorded_replay_keeps_its_settings_markers_and_summary(tmp_path):
    def prepare(monitor):
        monitor.start_recording(tmp_path / "run.xdf")
        hook_into(monitor, lambda f: (f.time_s == 3 and monitor.mark("φ <b>")) or f)

    monitor, frames = played(head(10), Settings(epsilon=0.1), prepare=prepare)
    typed = [marker for frame in frames for marker in frame.markers][-1]
    assert typed == Marker(pytest.approx(3, abs=0.01), "φ <b>")
    assert comparable(rtphi.analyze(tmp_path / "run.xdf")) == comparable(monitor.summary())


def test_a_full_feed_drops_the_oldest_frames_but_never_a_reset():
    feed = ViewQueue()
    for item in (Reset(), *np.arange(MOST_FRAMES + 5)):
        feed.put(item)
    assert feed.drain() == [Reset(), *range(5, MOST_FRAMES + 5)]
    assert feed.drain() == []

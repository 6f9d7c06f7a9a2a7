from dataclasses import replace
from functools import cache

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rtphi.common.markers import Marker
from rtphi.engine.engine import Engine
from rtphi_gui.history import SLOTS, History, SlotSeries


@cache
def first_frame():
    return Engine(["Oz", "Pz"], 100.0).push(np.ones((10, 2)))[0]


def frame_at(time_s, **changes):
    return replace(first_frame(), time_s=time_s, **changes)


@given(st.lists(st.tuples(st.sampled_from([1, 1, 1, 2, 40, 599, 700]), st.booleans()), min_size=1))
def test_a_track_has_each_frame_in_its_slot_however_seldom_it_is_read(steps):
    history, track = History(), SlotSeries(lambda frame: round(frame.time_s * 10))
    tenths = np.cumsum([step for step, _ in steps])
    for tenth, (_, read) in zip(tenths, steps, strict=True):
        history.add(frame_at(tenth / 10))
        if read:
            track.of(history)
    slots = np.arange(SLOTS) + tenths[-1] + 1 - SLOTS
    expected = np.where(np.isin(slots, tenths), slots, np.nan)
    np.testing.assert_array_equal(track.of(history)[:, 0], expected)


def test_frames_that_fall_between_slots_leave_no_false_gap():
    history = History()
    for count in range(100):
        history.add(frame_at(3.05 + count / 10 + 0.004 * (-1) ** count))
    assert np.isfinite(SlotSeries(lambda frame: 1).of(history)).sum() == 100
    assert np.isfinite(SlotSeries(lambda frame: 1).of(history)[-100:]).all()


def test_it_keeps_a_minute_and_sheds_the_raw_samples_of_a_large_cap():
    history, raw = History(), np.zeros((2000, 512))
    for count in range(2000):
        marker = Marker(count / 10, "training/reward_on" if count % 2 else "seen")
        history.add(frame_at(count / 10, unfiltered_uv=raw, markers=(marker,)))
    kept = list(history.last(1000))
    assert len(kept) == SLOTS
    assert 0 < sum(frame.unfiltered_uv.nbytes for frame in kept) < 100e6
    assert {marker.text for marker in history.markers} == {"seen"}
    assert len(history.markers) == SLOTS / 2

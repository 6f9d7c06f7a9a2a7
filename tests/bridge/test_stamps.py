"""Stamps from arrivals, stepped by hand, and judged by the gap finder that rtphi itself uses."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtphi.bridge.stamps import Arrival, ArrivalClock, PacketCounter
from rtphi.sources.timing import JitteredGaps

CYTON, DAISY = PacketCounter(256), PacketCounter(256, step=2)
MUSE, GANGLION = PacketCounter(2**16, samples=12), PacketCounter(100, samples=2)
START_S = 5000.0


def stamped(numbers, rate_hz, counter, *, burst=3, drift=0.0, jitter_s=0.003, counts=None, late=0):
    """The stamps of the samples with those numbers, and the times at which they were taken."""
    taken = START_S + numbers / (rate_hz * (1 + drift))
    if counts is None and counter:
        counts = numbers // counter.samples * counter.step % counter.wrap
    stamper, random, results, arrival = (
        ArrivalClock(rate_hz, counter),
        np.random.default_rng(0),
        [],
        0,
    )
    due = taken + late
    for at in np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(numbers // burst)) + 1):
        arrival = max(arrival, due[at[-1]] + random.uniform(0, jitter_s))
        chunk = Arrival(numbers[at, None].astype(float), counts[at].tolist() if counter else ())
        results.append(stamper.push(chunk, arrival))
    samples, stamps = map(
        np.concatenate, zip(*filter(None, [*results, stamper.flush()]), strict=True)
    )
    assert samples[:, 0].tolist() == numbers.tolist()
    return stamps, taken


def gaps(numbers, stamps, rate_hz):
    """The number of the first sample after each gap, and how many were lost."""
    finder = JitteredGaps(rate_hz)
    stretches = finder.push(numbers[:, None].astype(float), stamps) + finder.flush()
    lost = (it for it in stretches if it.lost_s is not None)
    return {int(it.samples[0, 0]): it.lost_s * rate_hz for it in lost}


@given(
    board=st.sampled_from([(250, CYTON), (125, DAISY), (256, MUSE), (200, GANGLION)]),
    first=st.integers(0, 70_000),
    packets=st.sampled_from([1, 2, 5, 99, 100, 128, 255, 256, 257, 300]),
    burst=st.sampled_from([2, 3, 12, 60]),
    drift=st.floats(-0.002, 0.002),
)
def test_a_loss_is_one_gap_of_its_length_and_in_its_place(board, first, packets, burst, drift):
    rate_hz, counter = board
    start, lost = first * 60, packets * counter.samples
    numbers = start + np.delete(np.arange(1080 + lost), slice(720, 720 + lost))
    stamps, _ = stamped(numbers, rate_hz, counter, burst=burst, drift=drift)
    tolerance = 0.01 if packets + 1 < counter.wrap / counter.step else 6
    assert gaps(numbers, stamps, rate_hz) == pytest.approx(
        {start + 720 + lost: lost}, abs=tolerance
    )


@pytest.mark.parametrize(("counter", "burst"), [(CYTON, 3), (CYTON, 125), (None, 12), (None, 125)])
@pytest.mark.parametrize("drift", [-0.005, 0.0, 0.005])
def test_bursts_and_drift_give_steady_stamps_near_the_true_times(counter, burst, drift):
    numbers = np.arange(15 * 250)
    stamps, taken = stamped(numbers, 250, counter, burst=burst, drift=drift, jitter_s=0.015)
    assert abs(np.diff(stamps) * 250 - 1).max() < 0.101
    assert abs(stamps - taken).max() < 0.03
    assert gaps(numbers, stamps, 250) == {}


@pytest.mark.parametrize("counter", [MUSE, None])
def test_a_backlog_after_a_stall_is_no_gap(counter):
    numbers = np.arange(2400)
    late = np.where((numbers >= 1200) & (numbers < 1500), (1500 - numbers) / 256, 0)
    stamps, taken = stamped(numbers, 256, counter, burst=12, late=late)
    assert abs(stamps - taken).max() < 0.005


def test_without_a_counter_samples_that_stay_late_follow_a_gap():
    numbers = np.delete(np.arange(2400), slice(1200, 1224))
    stamps, _ = stamped(numbers, 256, None, burst=12)
    assert gaps(numbers, stamps, 256) == pytest.approx({1224: 24}, abs=1)


def test_a_garbled_count_does_not_move_the_stamps():
    numbers = np.arange(2400)
    counts = numbers // 12
    counts[1200:1212] = 40_000
    stamps, taken = stamped(numbers, 256, MUSE, burst=12, counts=counts)
    assert abs(stamps - taken).max() < 0.005


def test_a_ganglion_with_firmware_2_loses_nothing_at_the_turn_of_its_counter():
    counts = [199, 199, 200, 200, 0, 101, 101, 103, 103]
    assert GANGLION.lost(counts, 198) == [0, 0, 0, 0, 0, 0, 0, 2, 0]


@pytest.mark.parametrize("first", [2**24 - 500, 2**25 - 500, 2**27])
@pytest.mark.parametrize("lost", [0, 64])
def test_a_counter_that_a_float32_has_rounded_shows_only_true_losses(first, lost):
    numbers = np.delete(np.arange(2000), slice(1200, 1200 + lost))
    counts = (first + numbers).astype("f4").astype(float)
    stamps, _ = stamped(numbers, 250, PacketCounter(2**32), counts=counts)
    expected = {1200 + lost: lost} if lost else {}
    assert gaps(numbers, stamps, 250) == pytest.approx(expected, abs=first / 2**23 + 0.01)

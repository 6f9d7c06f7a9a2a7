import numpy as np
import pytest

from rtphi.sources.base import Chunk
from rtphi.sources.counters import GapFinder
from rtphi.sources.stamps import Lags, stamp_unit_s
from rtphi.sources.triggers import MarkerCodes, Triggers
from tests.support.files import header

RATE_HZ = 250
NUMBERS = np.arange(2500)


def marks(label, codes, size):
    triggers = Triggers(label)
    pushed = [
        mark for at in range(0, len(codes), size) for mark in triggers.push(codes[at : at + size])
    ]
    assert pushed == triggers.found()
    return pushed


@pytest.mark.parametrize("size", [1, 1000])
@pytest.mark.parametrize(
    ("label", "rest", "texts"),
    [
        ("Trigger", 0, ["1", "2"]),
        ("STI 014", 0xFF00, ["1", "2"]),
        ("Trig1", 0x10FC00, ["1", "2"]),
        ("event", 4, ["5", "4", "6", "4"]),
    ],
)
def test_a_code_is_a_marker_and_lines_that_rest_high_are_none(label, rest, texts, size):
    codes = np.full(600, float(rest))
    codes[50:55] += 1
    codes[400:405] += 2
    found = marks(label, codes, size)
    assert [text for _, text in found] == texts
    assert found[0][0] == 50


@pytest.mark.parametrize("size", [25, 2500])
@pytest.mark.parametrize(
    "signal",
    [
        np.random.default_rng(0).normal(0, 30, 2500),
        np.random.default_rng(0).normal(0, 0.4, 2500).round(),
        (500 + 15 * np.sin(2 * np.pi * NUMBERS / RATE_HZ)).round(),
    ],
)
def test_an_analogue_channel_gives_no_markers(signal, size):
    triggers = Triggers("Trigger")
    assert not any(triggers.push(part) for part in signal.reshape(-1, size))
    assert (triggers.found(), len(triggers.warnings)) == ([], 1)


def test_a_marker_stream_that_states_a_rate_may_send_its_events_alone():
    codes = np.resize([7, 7, 3], 300)[:, None]
    found = MarkerCodes("task", 100).push(codes, 50 + np.arange(300) / 8)
    assert [text for _, text in found] == ["7", "7", "3"] * 100


def gaps(counts, stamps, size=33):
    finder, found = GapFinder(header(["O1"], rate_hz=RATE_HZ), RATE_HZ), []
    for at in range(0, len(stamps), size):
        part = slice(at, at + size)
        numbers = np.arange(len(stamps))[part, None]
        found += finder.push(Chunk(numbers, stamps[part], counts=counts[part].astype(float)))
    found += finder.flush()
    assert sum(len(stretch.stamps) for stretch in found) == len(stamps)
    return {int(s.samples[0, 0]): round(s.lost_s * RATE_HZ) for s in found if s.lost_s is not None}


def in_bursts(numbers):
    return (numbers // 25 * 25) / RATE_HZ


@pytest.mark.parametrize("count", [NUMBERS + 1, NUMBERS % 256, NUMBERS % 129, 2 * NUMBERS % 256])
@pytest.mark.parametrize("first", [100, 510, 1000])
def test_a_counter_shows_five_lost_samples_among_bursts(count, first):
    kept = np.delete(NUMBERS, range(first, first + 5))
    assert gaps(count[kept], in_bursts(kept)) == {first: 5}


@pytest.mark.parametrize("count", [NUMBERS, NUMBERS % 256])
@pytest.mark.parametrize("late_s", [0.3, 1.0, 7.0])
def test_late_stamps_are_no_gap_where_the_counter_is_unbroken(count, late_s):
    assert gaps(count, NUMBERS / RATE_HZ + late_s * (NUMBERS >= 1000)) == {}


@pytest.mark.parametrize("lost", [256, 600, 256 * 20])
def test_the_stamps_tell_how_often_a_counter_went_round(lost):
    numbers = NUMBERS + lost * (NUMBERS >= 1000)
    assert gaps(numbers % 256, numbers / RATE_HZ) == {1000: lost}


@pytest.mark.parametrize("lost", [0, 8])
def test_a_counter_still_shows_a_loss_once_a_float32_rounds_it(lost):
    kept = np.delete(NUMBERS, range(1200, 1200 + lost))
    counts = (2**24 - 700 + kept).astype("f4")
    assert gaps(counts, in_bursts(kept)) == pytest.approx({1200: lost} if lost else {}, abs=1)


def test_a_counter_of_packets_leaves_the_gaps_to_the_stamps():
    numbers = NUMBERS + 600 * (NUMBERS >= 1200)
    assert gaps(numbers // 12, numbers / RATE_HZ) == {1200: 600}


@pytest.mark.parametrize("unit_s", [1, 1e-3, 1e-6, 1e-9])
def test_the_unit_of_stamps_follows_from_their_spacing(unit_s):
    assert stamp_unit_s((1.7e9 + in_bursts(NUMBERS)) / unit_s, RATE_HZ) == unit_s


def test_a_long_gap_in_the_first_second_is_no_other_unit():
    assert stamp_unit_s(NUMBERS / RATE_HZ + 500 * (NUMBERS > 125), RATE_HZ) == 1


@pytest.mark.parametrize("speed", [0.985, 1, 1.015])
def test_a_loss_is_never_taken_for_a_lag(speed):
    numbers = np.arange(300 * RATE_HZ)
    stamps = numbers / RATE_HZ / speed + 0.8 * (numbers > 100 * RATE_HZ)
    np.testing.assert_array_equal(Lags([stamps], RATE_HZ).mended(stamps, numbers), stamps)

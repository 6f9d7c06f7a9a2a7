import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtphi.sources.rate_check import RateCheck
from rtphi.sources.timing import ExactGaps, JitteredGaps

RATE = 250.0
UNIX = 1.7e9


def even(seconds, rate=RATE):
    return UNIX + np.arange(round(seconds * rate)) / rate


def bursts(stamps, size, jitter_s=0.02, seed=0, backdated=True):
    """As a sender stamps them that reads the clock once a burst."""
    rng = np.random.default_rng(seed)
    stamps = stamps[: len(stamps) // size * size].reshape(-1, size)
    sent = stamps[:, -1:] + rng.uniform(-jitter_s, jitter_s, (len(stamps), 1))
    return (sent - backdated * np.arange(size)[::-1] / RATE).ravel()


def stretches(stamps, sizes=(1000,), finder=None):
    finder = finder or JitteredGaps(RATE)
    numbers = np.arange(len(stamps), dtype=float)[:, None]
    edges = np.cumsum(np.resize(sizes, len(stamps)))
    edges = edges[edges < len(stamps)]
    pairs = zip(np.split(numbers, edges), np.split(stamps, edges), strict=True)
    found = [part for pair in pairs for part in finder.push(*pair)] + finder.flush()
    assert np.array_equal(np.concatenate([part.samples for part in found]), numbers)
    return found


def gaps(stamps, **options):
    found = stretches(stamps, **options)
    return {int(part.samples[0, 0]): part.lost_s for part in found if part.lost_s is not None}


def checked(stamps, vouched=False):
    check, first_doubt = RateCheck(RATE, vouched), None
    for stretch in stretches(stamps):
        for piece in check.split(stretch):
            if check.doubt and first_doubt is None:
                first_doubt = piece.stamps[0] - stamps[0]
    check.finish()
    return check, first_doubt


@pytest.mark.parametrize("backdated", [True, False])
@pytest.mark.parametrize("size", [1, 12, 30, 125, 250])
@pytest.mark.parametrize("speed", [0.985, 1.0, 1.015])
def test_jitter_bursts_and_drift_are_no_gaps_and_no_wrong_rate(size, backdated, speed):
    jitter_s = 0.02 if size < 100 or speed == 1 else 0.005
    stamps = bursts(even(120, RATE * speed), size, jitter_s, backdated=backdated)
    assert gaps(stamps) == {}
    assert not checked(stamps)[0].mostly_doubted


def test_stray_stamps_are_no_gaps():
    stamps = even(20)
    stamps[500:512] -= 0.3
    stamps[1000] = 0
    stamps[1500:1503] = np.nan
    stamps[2000] += 100
    stamps[2500:2520] = stamps[2500]
    assert gaps(stamps) == {}


def test_a_backlog_stamped_when_sent_is_no_gap_and_no_wrong_rate():
    stamps = even(20)
    stamps[500:1250] = stamps[1250]
    assert gaps(stamps) == {}
    assert checked(stamps)[0].warnings == ()


@pytest.mark.parametrize("backdated", [True, False])
@pytest.mark.parametrize("lost_s", [0.2, 3.0, 43_200.0])
def test_a_loss_among_jitter_is_one_gap_at_its_sample(lost_s, backdated):
    for seed in range(20):
        stamps = bursts(even(10), 10, seed=seed, backdated=backdated)
        stamps[1200:] += lost_s
        assert gaps(stamps) == {1200: pytest.approx(lost_s, abs=0.03)}


def test_even_stamps_show_a_single_lost_sample():
    assert gaps(np.delete(even(10), 700)) == {700: pytest.approx(1 / RATE, abs=1e-6)}


def test_a_clock_that_is_set_back_is_a_gap_of_unknown_length():
    stamps = even(20)
    stamps[1000:] -= 5000
    assert gaps(stamps) == {1000: 0.0}
    assert checked(stamps)[0].warnings == ()


def test_samples_on_time_are_never_held():
    finder, stamps = JitteredGaps(RATE), bursts(even(30), 25, jitter_s=0.01)
    for chunk in stamps.reshape(-1, 25):
        assert [len(part.stamps) for part in finder.push(chunk[:, None], chunk)] == [25]


def test_six_lost_of_every_fourteen_are_each_a_gap_and_named():
    stamps = even(28)[np.arange(7000) % 14 < 8]
    assert list(gaps(stamps)) == list(range(8, 4000, 8))
    assert "steady loss" in checked(stamps)[0].doubt


def test_steady_loss_under_jitter_leaves_no_room_for_a_window():
    stamps = bursts(even(28)[np.arange(7000) % 14 < 8], 8, jitter_s=0.01)
    assert np.diff([0, *gaps(stamps)]).max() < RATE / 2
    assert "steady loss" in checked(stamps)[0].doubt


@pytest.mark.parametrize("size", [1, 25])
@pytest.mark.parametrize("true_hz", [125, 225, 243, 258, 500])
def test_a_wrong_rate_is_noticed_within_ten_seconds(true_hz, size):
    stamps = bursts(even(30, true_hz), size, jitter_s=0.0005)
    check, first_doubt = checked(stamps)
    assert first_doubt < 9
    assert check.mostly_doubted
    assert float(check.doubt.split("but ")[1].split()[0]) == pytest.approx(true_hz, rel=0.03)
    assert "--rate" in check.doubt


def test_a_rate_that_the_user_states_is_kept_against_the_stamps():
    check, first_doubt = checked(even(30, 125), vouched=True)
    assert first_doubt is None
    assert "125 samples" in check.warnings[0]
    assert gaps(even(30, 125)) == {}


def test_light_steady_loss_is_named_but_withholds_nothing():
    check, first_doubt = checked(even(30)[np.arange(7500) % 375 >= 15])
    assert first_doubt is None
    assert "steady loss" in check.warnings[0]


def test_exact_stamps_show_every_step():
    stamps = even(4)
    stamps[300:] += 0.004
    stamps[600:] += 43_200
    found = gaps(stamps, sizes=(300, 7), finder=ExactGaps(RATE, RATE))
    assert found == {300: pytest.approx(0.004, abs=1e-6), 600: pytest.approx(43_200)}


@given(
    sizes=st.lists(st.integers(1, 400), min_size=1, max_size=8),
    steps=st.dictionaries(st.integers(1, 2399), st.floats(-8, 3), max_size=6),
    jitter_s=st.sampled_from([0, 0.005, 0.03]),
    backdated=st.booleans(),
)
def test_gaps_do_not_depend_on_the_chunks(sizes, steps, jitter_s, backdated):
    stamps = bursts(even(10), 12, jitter_s, backdated=backdated)
    for sample, step_s in steps.items():
        stamps[sample:] += step_s
    assert gaps(stamps, sizes=sizes) == gaps(stamps, sizes=(len(stamps),))

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtphi import InputError
from rtphi.training.allocation import Allocation, read_allocation, write_allocation


def shams(seed, count):
    arms = Allocation(seed, tuple(map(str, range(count)))).arms()
    return [arm == "sham" for arm in arms.values()]


@given(st.integers(), st.integers(2, 61))
def test_the_arms_are_balanced_wherever_a_trial_stops(seed, count):
    drawn = shams(seed, count)
    assert abs(2 * sum(drawn) - count) == count % 2
    assert all(sum(drawn[:end]) == end / 2 for end in range(4, count + 1, 4))


def test_every_order_is_about_as_likely():
    orders = Counter(tuple(shams(seed, 5)) for seed in range(2400))
    assert len(orders) == 12
    assert min(orders.values()) > 150


def test_a_seed_gives_the_same_arms_in_every_version():
    assert shams(3, 8) == [1, 0, 0, 1, 1, 1, 0, 0]


def test_a_list_shows_no_arm_and_is_never_replaced(tmp_path):
    path = tmp_path / "list.toml"
    made = write_allocation(path, 12)
    assert not {"sham", "real"} & set(path.read_text().replace('"', " ").split())
    with pytest.raises(InputError, match="not overwritten"):
        write_allocation(path, 12)
    assert read_allocation(path) == made
    assert made.find(" p07") == "P07"
    assert write_allocation(tmp_path / "other.toml", 12).seed != made.seed


@pytest.mark.parametrize("text", ["", 'seed = 1\nparticipants = ["a", "A"]', "participants = 3"])
def test_another_file_is_not_taken_for_a_list(tmp_path, text):
    (tmp_path / "list.toml").write_text(text)
    with pytest.raises(InputError, match="not an allocation list"):
        read_allocation(tmp_path / "list.toml")

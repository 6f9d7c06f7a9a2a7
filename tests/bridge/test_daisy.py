"""A Cyton that is connected as the wrong one of its two forms."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtphi.bridge.daisy import SAMPLES_TO_JUDGE, takes_turns
from rtphi.settings import Settings
from rtphi.sources.files import open_recording
from tests.bridge.imitations import Cyton, needs_brainflow, needs_terminal
from tests.bridge.test_boards import failure
from tests.support.lsl import eeg

TIMES_S = np.arange(SAMPLES_TO_JUDGE)[:, None] / 250


@needs_brainflow
@needs_terminal
@pytest.mark.parametrize(
    ("device", "daisy", "said"),
    [("cyton", True, r"has a Daisy on it.*\(daisy\)"), ("daisy", False, r"no Daisy.*\(cyton\)")],
)
def test_the_wrong_form_is_refused_and_the_right_one_named(device, daisy, said, tmp_path):
    with Cyton(tmp_path / "port", daisy=daisy) as board:
        assert re.search(said, failure(board.port, device))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 1000),
    hum_hz=st.sampled_from([50, 60, 100, 120]),
    hum_uv=st.floats(0, 300),
    wired=st.integers(2, 8),
)
def test_two_boards_in_turn_are_told_from_one_whatever_the_hum(seed, hum_hz, hum_uv, wired):
    random = np.random.default_rng(seed)
    hum = hum_uv * np.sin(2 * np.pi * hum_hz * TIMES_S + random.uniform(0, 6, 8))
    board = eeg()[seed : seed + SAMPLES_TO_JUDGE] + hum + random.uniform(-20_000, 20_000, 8)
    daisy = eeg()[-SAMPLES_TO_JUDGE:] + hum + board.mean(axis=0) + random.uniform(3000, 9000, 8)
    board[:, wired:] = daisy[:, wired:] = 187_500
    assert not takes_turns(board)
    board[::2] = daisy[::2]
    assert takes_turns(board)
    assert takes_turns(np.delete(board, 40, axis=0))


def test_a_real_cyton_is_never_taken_for_two_boards(real_data):
    with open_recording(real_data / "headsets/openbci-v6.txt", Settings()) as recording:
        labels = [channel.label for channel in recording.header.channels]
        columns = [n for n, label in enumerate(labels) if label.startswith(("EXG", "Ch"))][:8]
        samples = np.concatenate([chunk.samples[:, columns] for chunk in recording.chunks()])
    assert samples.shape == (22_490, 8)
    pieces = samples[:22_400].reshape(-1, SAMPLES_TO_JUDGE, 8)
    assert not any(map(takes_turns, pieces))
    pieces[:, ::2] = pieces[:, ::2, ::-1].copy()
    assert all(map(takes_turns, pieces))

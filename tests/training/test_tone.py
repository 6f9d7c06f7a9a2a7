import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtphi.training.tone import CUES_HZ, Tone

RATE_HZ = 48_000


def pitch_hz(samples):
    return np.abs(np.fft.rfft(samples * np.hanning(len(samples)), RATE_HZ)).argmax()


def settled(feedback, reward=False):
    tone = Tone(RATE_HZ)
    tone.follow(0.3, True)
    tone.samples(1000)
    tone.follow(feedback, reward)
    return tone.samples(2 * RATE_HZ)[RATE_HZ:]


@pytest.mark.parametrize(("feedback", "expected_hz"), [(0.0, 330), (0.5, 467), (1.0, 660)])
def test_the_pitch_spans_an_octave(feedback, expected_hz):
    assert pitch_hz(settled(feedback)) == expected_hz


def test_reward_is_louder_and_no_feedback_is_silent():
    assert settled(0.6, True).max() > 3 * settled(0.6).max() > 0.1
    assert np.abs(settled(None)).max() < 1 / 32768


@pytest.mark.parametrize("name", CUES_HZ)
def test_a_cue_plays_its_notes_and_ends(name):
    tone = Tone(RATE_HZ)
    tone.cue(name)
    *notes, after = (tone.samples(16_800) for _ in range(len(CUES_HZ[name]) + 1))
    assert [pitch_hz(note) for note in notes] == list(CUES_HZ[name])
    assert not after.any()


STEPS = st.tuples(
    st.none() | st.floats(0, 1),
    st.booleans(),
    st.sampled_from([None, *CUES_HZ]),
    st.integers(1, 6000),
)


@given(st.lists(STEPS, min_size=2, max_size=20))
def test_no_change_makes_a_click(steps):
    tone, pieces = Tone(RATE_HZ), [np.zeros(2)]
    for feedback, reward, cue, count in steps:
        tone.follow(feedback, reward)
        if cue:
            tone.cue(cue)
        pieces.append(tone.samples(count))
    samples = np.concatenate(pieces)
    # No sharper a bend than the highest tone and the highest chime have of themselves.
    sharpest = sum(0.25 * (2 * np.pi * hz / RATE_HZ) ** 2 for hz in (660, 1047))
    assert np.abs(np.diff(samples, 2)).max() <= sharpest
    assert np.abs(samples).max() <= 0.5

import numpy as np
import pytest

from rtphi.sources.simulator import CAP_64, Simulator
from tests.support.signals import MUSE, frames_of, simulated, summary_of


def test_any_stretch_is_the_same_wherever_reading_starts():
    head = Simulator(channels=MUSE, rate_hz=250.3, seconds=30)
    whole, late = (np.vstack([b.samples for b in head.chunks(start)]) for start in (0, 17.3))
    assert len(whole) == 7509
    assert late == pytest.approx(whole[-len(late) :], abs=1e-3)
    assert not np.allclose(whole, simulated(30, MUSE, 250.3, seed=1))


def test_each_change_of_state_is_marked_once():
    head = Simulator(channels=MUSE, rate_hz=128, seconds=50)
    events = [event for block in head.chunks() for event in block.events]
    assert [(e.stamp, e.text) for e in events] == [(0, "phi"), (20, "harmonic"), (40, "phi")]
    assert tuple(events) == head.events


@pytest.mark.parametrize("state", ["phi", "harmonic"])
def test_the_engine_finds_the_state(state):
    summary = summary_of(simulated(20, CAP_64, 128, states=[(state, 20)]), CAP_64, 128)
    share = getattr(summary.ratio, state)
    assert share.value > 0.45
    assert share.verdict == "above chance"
    assert (summary.pci.estimate.value > 0) == (state == "phi")
    assert summary.quality.bad_channels == ()


def test_its_blinks_are_left_out_at_the_forehead():
    frames = frames_of(simulated(27, MUSE, 128), MUSE, 128)
    for time_s in map(Simulator()._blink_s, range(2)):
        assert frames[round(time_s * 10) + 3].quality.clean.tolist() == [True, False, False, True]

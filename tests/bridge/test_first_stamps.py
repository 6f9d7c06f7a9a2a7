"""A loss among a board's very first samples is a short gap, like any other."""

import numpy as np
import pytest

from rtphi.bridge.stamps import Arrival, ArrivalClock, PacketCounter


def test_a_loss_in_the_first_chunk_leaves_every_stamp_near_its_arrival():
    clock = ArrivalClock(250, PacketCounter(wrap=256))
    numbers = np.delete(np.arange(1000), [100, 101, 102])
    stamps = []
    for chunk in np.split(numbers, range(110, len(numbers), 10)):
        arrival = Arrival(np.zeros((len(chunk), 1)), (chunk % 256).tolist())
        if stamped := clock.push(arrival, 9000 + chunk[-1] / 250):
            stamps += list(stamped[1])
    assert stamps[0] == pytest.approx(9000, abs=0.05)
    assert stamps[100] - stamps[99] == pytest.approx(4 / 250, abs=1e-4)

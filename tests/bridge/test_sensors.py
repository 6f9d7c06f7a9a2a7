"""Motion and pulse beside the EEG."""

import threading
from contextlib import closing

import numpy as np
import pylsl
import pytest

from rtphi.bridge.bridge import Bridge, Request
from rtphi.bridge.devices import find_device
from rtphi.bridge.sensors import SensorStreams
from rtphi.settings import Settings
from rtphi.sources.base import Header
from rtphi.sources.lsl.discovery import judged
from tests.bridge.imitations import needs_brainflow
from tests.support.lsl import PATIENCE_S, unique

pytestmark = needs_brainflow


def found(name):
    return pylsl.resolve_byprop("name", name, 1, PATIENCE_S)[0]


def test_the_synthetic_boards_motion_and_pulse_flow_on_the_clock_of_its_eeg():
    name, stop = unique(), threading.Event()
    with closing(Bridge(Request(find_device("synthetic"), name=name))) as bridge:
        inlets = [pylsl.StreamInlet(found(name + word)) for word in ("", " Motion", " Pulse")]
        for inlet in inlets:
            inlet.open_stream(PATIENCE_S)
        thread = threading.Thread(target=bridge.run, args=(stop, lambda *_: None))
        thread.start()
        try:
            eeg, motion, pulse = (inlet.pull_chunk(PATIENCE_S, 100) for inlet in inlets)
        finally:
            stop.set()
            thread.join()
    assert [np.shape(it[0]) for it in (eeg, motion, pulse)] == [(100, 16), (100, 6), (100, 2)]
    assert np.mean(motion[0], axis=0) == pytest.approx([0.9] * 6, abs=0.1)
    assert np.min(pulse[0]) > 100
    assert motion[1] == pytest.approx(pulse[1])
    assert motion[1][0] == pytest.approx(eeg[1][0], abs=0.5)


@pytest.mark.parametrize(
    ("device", "streams"),
    [
        ("muse", {"Motion": (6, 52), "Pulse": (3, 64)}),
        ("muse-2016-bled", {"Motion": (6, 52)}),
        ("muse-s-athena", {"Motion": (6, 52), "Pulse": (16, 64)}),
        ("synthetic", {"Motion": (6, 250), "Pulse": (2, 250)}),
        ("cyton", {}),
        ("mind-monitor", {}),
    ],
)
def test_no_further_stream_is_taken_for_eeg_or_markers(device, streams):
    headset = find_device(device)
    eeg = Header(unique("EEG"), 256, (), source_id=unique(), sender=headset.title)
    with closing(SensorStreams(headset, eeg)) as sensors:
        assert sensors.names == [f"{eeg.name} {word}" for word in streams]
        for name, form in zip(sensors.names, streams.values(), strict=True):
            stream = judged(found(name), Settings())
            assert (stream.channel_count, stream.rate_hz) == form
            assert "is not EEG" in stream.problem
            assert not stream.has_markers

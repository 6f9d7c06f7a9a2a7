"""BrainFlow's real driver, on pseudo-terminals, through real LSL to a real monitor."""

import multiprocessing
import os
import threading
from contextlib import ExitStack, closing, contextmanager

import numpy as np
import pytest

from rtphi.bridge import driver
from rtphi.bridge.bridge import Bridge, Request
from rtphi.bridge.devices import find_device
from rtphi.bridge.ports import claimed
from rtphi.errors import InputError
from rtphi.settings import Settings
from rtphi.sources.files import open_recording
from tests.bridge.ganglion import Ganglion
from tests.bridge.imitations import (
    ALPHA_HZ,
    ALPHA_UV,
    Cyton,
    close_slowly,
    fitted,
    needs_brainflow,
    needs_terminal,
)
from tests.support.lsl import PATIENCE_S, SITES, received, unique, until, watching

pytestmark = [needs_brainflow, needs_terminal]


@contextmanager
def bridged(device, port, record, seconds=None, sites=()):
    """A monitor that listens before the driver starts, and what the bridge reports."""
    stop, news = threading.Event(), []
    with closing(Bridge(Request(find_device(device), str(port), sites, unique()))) as bridge:
        thread = threading.Thread(target=bridge.run, args=(stop, lambda *it: news.append(it)))
        with watching(bridge.stream, record=record, seconds=seconds) as monitor:
            until(lambda: monitor.status.header)
            thread.start()
            try:
                yield monitor, news
            finally:
                stop.set()
                thread.join()


def recorded(path):
    with open_recording(path, Settings()) as recording:
        blocks = [(block.samples.copy(), block.stamps.copy()) for block in recording.chunks()]
    return map(np.concatenate, zip(*blocks, strict=True))


def failure(port, device="cyton"):
    with closing(Bridge(Request(find_device(device), str(port)))) as bridge:
        with pytest.raises(InputError) as caught:
            bridge.run(threading.Event(), lambda *_: None)
        return str(caught.value)


def check_planted(monitor, path, offsets_uv):
    """Gives the summary's source, and the stamps."""
    assert monitor.wait(PATIENCE_S)
    summary, (samples, stamps) = monitor.summary(), recorded(path)
    amplitudes, offsets = fitted(samples, stamps)
    assert summary.to_dict()["peaks"]["alpha_hz"] == pytest.approx(ALPHA_HZ, abs=0.1)
    assert amplitudes == pytest.approx([ALPHA_UV] * len(offsets_uv), rel=0.05)
    assert offsets == pytest.approx(offsets_uv, abs=1)
    return summary.source, stamps


def test_both_boards_give_their_rhythm_and_dropped_packets_are_a_gap_but_bursts_are_not(tmp_path):
    one, two, sites = tmp_path / "cyton.xdf", tmp_path / "daisy.xdf", ("Oz", *"_" * 7, "Pz", "Cz")
    with (
        Cyton(tmp_path / "a", dropped=range(100, 103)) as cyton,
        Cyton(tmp_path / "b", daisy=True, burst=124) as daisy,
        bridged("daisy", daisy.port, two, 1.5, sites) as (of_daisy, _),
        bridged("cyton", cyton.port, one, 2) as (of_cyton, _),
    ):
        source, stamps = check_planted(of_cyton, one, 100 * np.arange(8))
        assert (tuple(source.channels), source.rate_hz, source.gaps) == (SITES, 250, 1)
        assert stamps[100] - stamps[99] == pytest.approx(4 / 250, abs=1e-6)
        source, _ = check_planted(of_daisy, two, [0, 800, 900])
        assert (tuple(source.channels), source.rate_hz, source.gaps) == (("Oz", "Pz", "Cz"), 125, 0)


def test_a_ganglion_needs_no_option_with_either_firmware_or_through_a_reset(tmp_path):
    with ExitStack() as stack:
        runs = []
        for firmware, away_s in ((2, 0.3), (3, 0.0), (3, 0.8)):
            port, path = tmp_path / unique(), tmp_path / f"{unique()}.xdf"
            dongle = stack.enter_context(Ganglion(port, firmware, away_s))
            runs.append((dongle, path, *stack.enter_context(bridged("ganglion", port, path, 2))))
        for dongle, path, monitor, news in runs:
            source, _ = check_planted(monitor, path, 100 * np.arange(4))
            assert (source.rate_hz, source.gaps, dongle.resets) == (200, 0, 1)
            assert [state for state, _ in news] == ["opening", "sending"]
        assert "is busy" in failure(dongle.port, "ganglion")
    assert [dongle.began for dongle, *_ in runs] == [None] * 3


@pytest.mark.parametrize("name", ["muse", "muse-s-athena", "ganglion-native"])
def test_a_bluetooth_driver_is_given_the_four_seconds_that_it_sleeps(name, tmp_path, monkeypatch):
    monkeypatch.setattr(driver, "drive", close_slowly)
    monkeypatch.setattr(driver, "RELEASE_AFTER_FAULT_S", 0.0)
    device = find_device(name)
    reader = driver.Driver(device, "", {"serial_number": str(tmp_path / "released")})
    with pytest.raises(InputError, match="does not answer"):
        next(reader.chunks(threading.Event()))
    assert (tmp_path / "released").exists()
    assert device.traits.closing_s >= 4


def test_an_unplugged_board_and_a_crashed_driver_are_one_gap_each(tmp_path, monkeypatch):
    def until_sending(times):
        until(lambda: [state for state, _ in news].count("sending") == times)

    monkeypatch.setattr("rtphi.bridge.stamps.HOLD_S", 0.3)
    port, path = tmp_path / "port", tmp_path / "one.xdf"
    board = Cyton(port).__enter__()
    with bridged("cyton", port, path) as (monitor, news):
        until_sending(1)
        board.__exit__()
        until(lambda: "There is no port" in news[-1][1])
        with Cyton(port):
            until_sending(2)
            (child,) = (p for p in multiprocessing.active_children() if p.name == "rtphi-driver")
            child.kill()
            until_sending(3)
            until(lambda: received(monitor) and monitor.summary().source.gaps == 2)
            lost = [message for state, message in news if state == "lost"]
    assert "was unplugged" in lost[0]
    assert "crashed" in lost[-1]
    _, stamps = recorded(path)
    assert list(monitor.recordings) == [path]
    assert np.count_nonzero(np.abs(np.diff(stamps) - 1 / 250) > 0.001) == 2


def test_each_fault_of_a_port_has_its_own_message(tmp_path, monkeypatch):
    port = tmp_path / "port"
    assert "There is no port" in failure(port)
    (tmp_path / "notes").write_text("")
    assert "not a working serial port" in failure(tmp_path / "notes")
    with Cyton(port, off=True):
        with claimed(str(port)):
            assert "is busy" in failure(port)
        assert "does not answer. Switch the board on" in (message := failure(port))
        assert "Cyton is off" in message

        def forbid(*_):  # root may open anything
            raise PermissionError

        with monkeypatch.context() as patch:
            patch.setattr(os, "open", forbid)
            assert "no permission" in failure(port)


def test_a_driver_that_hangs_is_ended(monkeypatch):
    monkeypatch.setattr(driver, "OPENING_S", 0.5)
    monkeypatch.setattr(driver, "RELEASE_AFTER_FAULT_S", 0.0)
    master, slave = os.openpty()
    try:
        assert "does not answer" in failure(os.ttyname(slave))
        assert "rtphi-driver" not in [child.name for child in multiprocessing.active_children()]
    finally:
        os.close(master)
        os.close(slave)

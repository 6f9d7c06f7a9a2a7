"""What is known of each device. No driver is started here, but for the playback of a file."""

import sys
import threading
from contextlib import closing

import numpy as np
import pytest

from rtphi.bridge import devices, ports
from rtphi.bridge.devices import available_devices, brainflow, find_device
from rtphi.bridge.driver import Driver, parameters
from rtphi.bridge.remembered import HeadsetChoice, remember_choice, remembered_choices
from rtphi.cli.main import main
from rtphi.storage.toml_file import user_folder
from tests.bridge.imitations import needs_brainflow

pytestmark = needs_brainflow


def test_every_eeg_board_is_listed_with_a_label_for_each_input(capsys, monkeypatch):
    monkeypatch.setattr(ports, "serial_ports", lambda: {"COM7": "FT231X"})
    assert main(["connect"]) == 0
    listing, shim = capsys.readouterr().out, brainflow()
    boards = [device for device in available_devices()[0] if device.board]
    assert len(boards) >= 57
    for device in boards:
        assert f"\n{device.name} " in listing
        assert find_device(device.name) == find_device(device.board) == device
        inputs = shim.BoardShim.get_eeg_channels(shim.BoardIds[device.board])
        assert len(device.labels) == len(inputs)
    assert "COM7  FT231X" in listing


@pytest.mark.parametrize(
    ("name", "port", "options", "fields"),
    [
        ("muse", "", {"serial_number": "Muse-1A2B"}, {"serial_number": "Muse-1A2B"}),
        ("ganglion", "", {}, {"serial_port": "COM7", "timeout": 6}),
        ("muse-s-bled", "COM4", {"timeout": "20"}, {"serial_port": "COM4", "timeout": 20}),
        ("cyton-wifi", "6789", {}, {"ip_port": 6789}),
        ("crown", "", {}, {}),
    ],
)
def test_a_board_gets_the_parameters_of_brainflows_manual(name, port, options, fields, monkeypatch):
    monkeypatch.setattr(ports, "serial_ports", lambda: {"COM7": ""})
    assert parameters(find_device(name), port, options) == fields


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("cython", "Did you mean cyton?"),
        ("cyton", "several serial ports: COM7, COM8"),
        ("synthetic --port COM7", "synthetic has no port"),
        ("synthetic --option colour=red", "no option 'colour'"),
        ("synthetic --option timeout=soon", "give a whole number"),
        ("mind-monitor --local --port 70000", "from 1 to 65535"),
        ("mind-monitor --local --channels O1,O2,Oz,Pz,Cz", "has 4 inputs"),
    ],
)
def test_wrong_usage_names_the_remedy(words, message, capsys, monkeypatch):
    monkeypatch.setattr(ports, "serial_ports", lambda: {"COM7": "", "COM8": ""})
    assert main(["connect", *words.split()]) == 2
    assert message in capsys.readouterr().err


def test_without_brainflow_the_command_that_installs_it_is_named(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    monkeypatch.setattr(devices, "brainflow", brainflow.__wrapped__)
    assert main(["connect", "cyton"]) == 1
    assert '-m pip install "rtphi[devices]"' in capsys.readouterr().err
    assert find_device("mind-monitor").rate_hz == 256


def test_a_played_back_muse_counts_packets_of_twelve(tmp_path):
    numbers = np.delete(np.arange(60), slice(24, 36))
    rows = np.zeros((len(numbers), 8))
    rows[:, 0], rows[:, 6] = (65_535 + numbers // 12) % 2**16, 1.7e9 + numbers / 256
    rows[:, 1:5] = numbers[:, None] + [0, 100, 200, 300]
    np.savetxt(tmp_path / "muse.csv", rows, "%.6f", "\t")
    muse, got = find_device("muse"), []
    player = Driver(muse, "", {"file": str(tmp_path / "muse.csv")})
    with closing(player.chunks(threading.Event())) as chunks:
        while sum(len(chunk.counts) for chunk in got) < len(numbers):
            got.append(next(chunks))
    assert np.vstack([chunk.samples_uv for chunk in got]).tolist() == rows[:, 1:5].tolist()
    lost = muse.counter.lost(np.hstack([chunk.counts for chunk in got]), 65_535)
    assert lost == [0] * 24 + [12] + [0] * 23


def test_each_headsets_choice_is_remembered_and_a_damaged_file_is_not_in_the_way():
    cyton, muse = (
        HeadsetChoice("cyton", "COM7", "Oz, _, Pz"),
        HeadsetChoice("muse", options="timeout=9"),
    )
    for choice in (HeadsetChoice("cyton"), muse, cyton):
        remember_choice(choice)
    assert remembered_choices() == [cyton, muse]
    path = user_folder() / "headsets.toml"
    assert path.read_text().startswith("format = 1\n")
    for damaged in ("headsets = 3", "headsets = [3]", "[[headsets]]\nother = 1", "{"):
        path.write_text(damaged)
        assert remembered_choices() == []

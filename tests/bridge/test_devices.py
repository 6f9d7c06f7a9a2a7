"""What is known of each device. No driver is started here, but for the playback of a file."""

import re
import sys
import threading
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from rtphi.bridge import bridge, devices, ports
from rtphi.bridge.bridge import Request
from rtphi.bridge.devices import available_devices, brainflow, find_device
from rtphi.bridge.driver import Driver, parameters
from rtphi.bridge.remembered import HeadsetChoice, remember_choice, remembered_choices
from rtphi.cli.main import main
from rtphi.settings import Settings
from rtphi.sources.base import Channel, Chunk
from rtphi.sources.layout import checked_rate, settle
from rtphi.sources.stream_xml import header_xml, parse_header
from rtphi.sources.units import Scaler
from rtphi.storage.toml_file import user_folder
from tests.bridge.imitations import needs_brainflow
from tests.support.lsl import eeg

pytestmark = needs_brainflow


def test_every_eeg_board_is_listed_with_a_label_for_each_input(capsys, monkeypatch):
    monkeypatch.setattr(ports, "serial_ports", lambda: {"COM7": "FT231X"})
    assert main(["connect"]) == 0
    listing, shim = capsys.readouterr().out, brainflow()
    boards = [device for device in available_devices()[0] if device.board]
    assert len(boards) >= 56
    for device in boards:
        assert f"\n{device.name} " in listing
        assert find_device(device.name) == find_device(device.board) == device
        inputs = shim.BoardShim.get_eeg_channels(shim.BoardIds[device.board])
        assert len(device.labels) == len(inputs)
        checked_rate(device.title, device.rate_hz)
    assert "COM7  FT231X" in listing
    for name, mark in (
        ("ganglion", "run on an"),
        ("muse", "source read"),
        ("pieeg", "not checked"),
    ):
        assert re.search(f"\n{name} .*{mark}", listing)
    assert "libbluetooth" in find_device("unicorn").advice


@pytest.mark.parametrize(
    ("family", "number", "rail_uv"),
    [("muse(?!.*athena)", 6, 1000), ("muse-s-athena", 1, 725), ("cyton|daisy", 4, 187_500)],
)
def test_every_muse_and_cyton_has_its_rails_whatever_its_link_name_and_sites(
    family, number, rail_uv
):
    def rails_uv(header):
        scaler = Scaler(header, settle(header, Settings()), Settings())
        samples = np.tile(eeg(2, rate_hz=header.rate_hz), 2)[:, : len(header.channels)]
        step_uv = 1450 / 16_383 if rail_uv == 725 else 1000 / 2048
        scaler.push(Chunk(np.rint(samples / step_uv) * step_uv, np.arange(len(samples))))
        return np.unique(scaler.rails_uv).tolist()

    headsets = [it for it in available_devices()[0] if re.match(family, it.name)]
    assert len(headsets) == number
    for headset in headsets:
        header = bridge._header(Request(headset, name="Mine"), ("O1", "O2"))
        assert rails_uv(parse_header(header_xml(header, "double64"))) == [-rail_uv, rail_uv]
        # Recordings of earlier releases state no rails, only the sender.
        channels = tuple(Channel(label, "EEG", "microvolts") for label in headset.labels)
        assert rails_uv(replace(header, channels=channels)) == [-rail_uv, rail_uv]


def test_ant_neuros_volts_are_sent_as_microvolts(tmp_path):
    headset = find_device("ant-neuro-ee-430")
    layout = headset.layouts()[0]
    rows = np.zeros((50, layout["num_rows"]))
    rows[:, layout["timestamp_channel"]] = 1.7e9 + np.arange(50) / 512
    rows[:, layout["eeg_channels"]] = 20e-6
    np.savetxt(tmp_path / "eego.csv", rows, "%.6f", "\t")
    player = Driver(headset, "", {"file": str(tmp_path / "eego.csv")})
    with closing(player.chunks(threading.Event())) as chunks:
        assert next(chunks).samples_uv == pytest.approx(20)


@pytest.mark.parametrize(
    ("name", "port", "options", "fields"),
    [
        ("muse", "", {"other_info": "p21"}, {"other_info": "p21"}),
        ("muse-2016", "", {"serial_number": "Muse-1A2B"}, {"serial_number": "Muse-1A2B"}),
        ("ganglion", "", {}, {"serial_port": "COM7", "timeout": 6, "other_info": "fw:auto"}),
        ("ganglion-native", "", {}, {"other_info": "fw:auto"}),
        ("brainbit-bled", "COM4", {"timeout": "20"}, {"serial_port": "COM4", "timeout": 20}),
        ("cyton-wifi", "6000", {}, {"ip_port": 6000}),
        ("cyton-daisy-wifi", "", {}, {"ip_port": 6789}),
        ("ganglion-wifi", "", {}, {"ip_port": 6789}),
        ("crown", "", {}, {}),
    ],
)
def test_a_board_gets_the_parameters_of_brainflows_manual(name, port, options, fields, monkeypatch):
    monkeypatch.setattr(ports, "serial_ports", lambda: {"COM7": ""})
    assert parameters(find_device(name), port, options) == fields


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("aavaa-v3", "sends 50 Hz, too slow for EEG"),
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
    lost = muse.traits.counter.lost(np.hstack([chunk.counts for chunk in got]), 65_535)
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

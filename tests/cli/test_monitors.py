import csv
import io
import json
import os
import signal
import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pylsl
import pytest
from pythonosc.osc_message import OscMessage
from rich.console import Console

import rtphi
from rtphi.cli.main import main
from rtphi.cli.terminal import view
from rtphi.runtime.control import RunControl
from rtphi.runtime.status import Status
from rtphi.sources.lsl.sender import Sender
from rtphi.sources.simulator import Simulator
from tests.support.lsl import (
    PATIENCE_S,
    Imitation,
    command,
    comparable,
    eeg,
    frames_of,
    unique,
    until,
    watching,
)
from tests.support.sessions import new_session

EXAMPLE = Path(__file__).parents[2] / "recordings" / "simulated-example.xdf"
PROMISED = "theta_hz alpha_hz ratio harmonic_fraction phi_fraction pci convergence clean_fraction"


def run(capsys, *words):
    try:
        status = main(list(map(str, words)))
    except SystemExit as stop:
        status = stop.code
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("rtphi")]
    return status, *capsys.readouterr()


def test_replay_with_no_display_uses_the_terminal_and_gives_the_summary_of_analyze(
    capsys, monkeypatch
):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("rtphi_gui.display.sys", SimpleNamespace(platform="linux"))
    status, out, err = run(capsys, "replay", EXAMPLE, "--speed", 0, "--json")
    assert status == 0
    assert json.loads(out) == rtphi.analyze(EXAMPLE).to_dict()
    assert "no display" in err
    assert "\x1b" not in err


def test_the_outlet_osc_and_the_csv_carry_the_same_values_with_none_missing(capsys, tmp_path):
    sender, name = Imitation(), unique("measures")
    with socket.socket(type=socket.SOCK_DGRAM) as osc, ThreadPoolExecutor() as pool:
        osc.bind(("127.0.0.1", 0))
        osc.settimeout(PATIENCE_S)

        def send_and_receive():
            found = pylsl.resolve_byprop("name", name, timeout=PATIENCE_S)
            inlet = pylsl.StreamInlet(found[0], recover=False)
            info = inlet.info(PATIENCE_S)
            inlet.open_stream(PATIENCE_S)
            stamps, pulled, messages = sender.stamps(1250), [], []
            for second in np.split(np.arange(1250), 5):
                sender.send(eeg()[second], stamps[second])
                pulled += [inlet.pull_sample(PATIENCE_S) for _ in range(10)]
                messages += [OscMessage(osc.recv(256)) for _ in range(10 * info.channel_count())]
            return info, stamps, pulled, messages

        receiving = pool.submit(send_and_receive)
        options = ["--outlet", name, "--osc", f"127.0.0.1:{osc.getsockname()[1]}"]
        options += ["--csv", tmp_path / "m.csv", "--no-window", "--seconds", 5]
        assert run(capsys, "live", sender.name, *options)[0] == 0
        info, stamps, pulled, messages = receiving.result()
    head, *rows = csv.reader((tmp_path / "m.csv").read_text().splitlines())
    table = np.array([[cell or "nan" for cell in row[1:]] for row in rows], np.float32)
    assert head[:9] == ["time_s", *PROMISED.split()]
    assert [float(row[0]) for row in rows] == [number / 10 for number in range(1, 51)]
    assert np.isfinite(table[-1]).all()
    assert (info.get_channel_labels(), info.nominal_srate()) == (head[1:], 10)
    assert info.channel_format() == pylsl.cf_float32
    assert np.array_equal([values for values, _ in pulled], table, equal_nan=True)
    assert [stamp for _, stamp in pulled] == pytest.approx(stamps[24::25], abs=0.02)
    assert [message.address for message in messages] == [f"/rtphi/{h}" for h in head[1:]] * 50
    assert np.array_equal([m.params[0] for m in messages], table.ravel(), equal_nan=True)


def test_demo_monitors_the_simulator_through_lsl(capsys):
    status, out, _ = run(capsys, "demo", "--no-window", "--seconds", 1.5, "--json")
    summary = json.loads(out)
    assert status == 0
    assert (len(summary["source"]["channels"]), summary["source"]["samples"]) == (64, 768)
    assert "Simulated" in summary["source"]["name"]
    assert summary["peaks"]["alpha_hz"] == pytest.approx(10.3, abs=0.4)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals")
def test_live_needs_no_name_for_what_play_sends_and_signals_end_both_cleanly(tmp_path):
    env, path = os.environ | new_session(tmp_path), tmp_path / "run.xdf"
    with (
        command("play", EXAMPLE, "--loop", env=env) as play,
        command("live", "--no-window", "--json", "--record", path, env=env) as live,
    ):
        until(lambda: path.exists() and b"rtphi-measures" in path.read_bytes())
        live.send_signal(signal.SIGTERM)
        out, _ = live.communicate(timeout=PATIENCE_S)
        play.send_signal(signal.SIGINT)
        _, told = play.communicate(timeout=PATIENCE_S)
    assert (live.returncode, play.returncode) == (0, 0)
    assert "Sent" in told
    assert json.loads(out)["source"]["name"] == "simulated-example"
    assert comparable(json.loads(out)) == comparable(rtphi.analyze(path))


def test_streams_says_which_can_be_monitored(capsys):
    usable, slow = Imitation(), Imitation(rate_hz=10)

    def listed():
        out = run(capsys, "streams", "--json", "--wait", 0.6)[1]
        streams = {stream["name"]: stream for stream in json.loads(out)["streams"]}
        return streams if {usable.name, slow.name} <= set(streams) else None

    streams = until(listed)
    assert (streams[usable.name]["can_monitor"], streams[usable.name]["channels"]) == (True, 8)
    assert "too slow" in streams[slow.name]["problem"]
    hint = f"rtphi live {usable.name}\n"
    until(lambda: hint in run(capsys, "streams", "--wait", 0.6)[1])


@pytest.mark.parametrize(
    ("words", "expected", "cause"),
    [
        (["replay", "absent.edf"], 1, "absent.edf"),
        (["replay", EXAMPLE, "--start", 99], 2, "s long"),
        (["replay", EXAMPLE, "--focus", "Iz"], 2, "Iz"),
        (["replay", EXAMPLE, "--csv", EXAMPLE], 1, "is an input"),
        (["live", "--record", EXAMPLE], 1, "never overwrites"),
        (["live", "--csv", "absent/a.csv"], 1, "no folder"),
        (["live", "--osc", "9000"], 2, "HOST:PORT"),
        (["live", "--no-window", "--screenshot", "a.png"], 2, "not allowed"),
        (["play", "absent.edf"], 1, "absent.edf"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(capsys, words, expected, cause):
    status, out, err = run(capsys, *words)
    assert (status, out) == (expected, "")
    assert cause in err


def test_the_terminal_view_shows_chance_keeps_names_as_text_and_hides_stale_figures():
    def drawn(status, frame):
        console = Console(file=io.StringIO(), width=120)
        console.print(view(status, frame))
        return console.file.getvalue()

    source = Simulator(channels=["O1", "O2"], rate_hz=128, seconds=5)
    monitor = RunControl(source, rtphi.Settings(focus="O1"), speed=0)
    frame = list(monitor)[-1]
    source_shown = {
        "header": replace(source.header, name="[red]x"),
        "layout": monitor.status.layout,
    }
    text = drawn(Status(live=True, state="running", **source_shown), frame)
    assert f"{frame.alpha_hz:.1f} Hz  O1" in text
    assert "[red]x (simulated) · 2 ch · 128 Hz" in text
    assert f"{frame.pci:+.2f}" in text
    assert "no verdict from 5 s" in text and f"({frame.ratios.phi.chance:.1%})" in text
    assert frame.reasons["convergence"][:30] in text
    stale = drawn(Status(live=True, state="stalled", message="It is lost.", **source_shown), frame)
    assert "It is lost." in stale
    assert "PCI" not in stale


def test_a_file_is_played_with_its_markers_and_gaps_and_again_from_the_start():
    class Interrupted(Simulator):
        def chunks(self, start_s=0.0):
            for block in super().chunks(start_s):
                yield replace(block, stamps=block.stamps + 0.1 * (block.stamps >= 0.25))

    def marked_s():
        frames.extend(frames_of(monitor))
        return [m.time_s for frame in frames for m in frame.markers if m.text == "phi"]

    frames = []
    source, stop = Interrupted(channels=["O1", "x"], rate_hz=128, seconds=0.5), threading.Event()
    settings = rtphi.Settings(channels=("Oz", "_"))
    with closing(Sender(source, unique(), settings)) as sender, ThreadPoolExecutor() as pool:
        pool.submit(sender.run, stop, loop=True, await_listener=True)
        try:
            with watching(sender.stream) as monitor:
                until(lambda: monitor.status.gaps >= 2 and len(marked_s()) >= 2)
        finally:
            stop.set()
    once = np.concatenate([block.samples[:, 0] for block in source.chunks()])
    assert monitor.status.layout.names == ("Oz",)
    assert np.array_equal(
        np.concatenate([f.unfiltered_uv[:, 0] for f in frames])[:128], [*once] * 2
    )
    assert monitor.status.lost_s == pytest.approx(0.1 * monitor.status.gaps, abs=1e-3)
    assert marked_s()[:2] == pytest.approx([0, 0.6], abs=0.01)


def test_a_monitor_writes_its_report(capsys, tmp_path):
    options = ["--speed", 0, "--seconds", 2, "--no-window", "--report", tmp_path / "run.html"]
    assert run(capsys, "replay", EXAMPLE, *options)[0] == 0
    assert EXAMPLE.name in (tmp_path / "run.html").read_text(encoding="utf-8")

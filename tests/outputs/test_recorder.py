import json
import subprocess
import sys
import textwrap
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pylsl
import pytest
import pyxdf

import rtphi
from rtphi import InputError, Settings
from rtphi.cli.main import main
from rtphi.outputs.published import output_labels, published
from rtphi.outputs.recorder import Recorder
from rtphi.runtime.control import RunControl
from rtphi.sources.base import Channel, Header
from rtphi.sources.files import open_recording
from rtphi.sources.simulator import Simulator
from rtphi.sources.stream_xml import header_xml
from tests.support.lsl import (
    PATIENCE_S,
    SITES,
    Imitation,
    command,
    comparable,
    eeg,
    frames_of,
    received,
    unique,
    until,
    watching,
)

EXAMPLE = Path(__file__).parents[2] / "recordings" / "simulated-example.xdf"


def load(path, **options):
    streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False, **options)
    return {stream["info"]["name"][0]: stream for stream in streams}


def samples_in(path):
    with open_recording(path, Settings()) as recording:
        return np.concatenate([block.samples for block in recording.chunks() if len(block.stamps)])


@pytest.mark.parametrize("form", ["float32", "int32"])
def test_a_live_recording_holds_all_that_came_and_gives_the_live_summary(tmp_path, form):
    path, text = tmp_path / "new folder" / "ρun.xdf", unique("=1+1 <ü>")
    sender = Imitation(labels=(*SITES, "Counter"), form=form, unit="")
    markers = Imitation(labels=("m",), kind="Markers", rate_hz=0, form="string")
    sent = np.column_stack([eeg().round(), np.arange(len(eeg()))])
    with watching(sender, Settings(epsilon=0.1), record=path) as monitor:
        until(markers.outlet.have_consumers)
        stamps = sender.send(sent, sender.stamps(len(sent), pylsl.local_clock() - 7))
        until(lambda: received(monitor) == len(sent))
        markers.outlet.push_sample([text], stamps[500])
        monitor.mark("typed")
        until(lambda: text.encode() in path.read_bytes())
        assert monitor.status.recording_path == path
    streams = load(path, synchronize_clocks=False)
    assert np.array_equal(streams[sender.name]["time_series"], sent)
    assert np.array_equal(streams[sender.name]["time_stamps"], stamps)
    assert streams[sender.name]["footer"]["info"]["sample_count"] == [str(len(sent))]
    assert streams[sender.name]["clock_values"][0] == pytest.approx(0, abs=0.05)
    assert streams[markers.name]["time_series"] == [[text]]
    assert streams[markers.name]["time_stamps"] == pytest.approx([stamps[500]], abs=0.05)
    assert streams["rtphi-markers"]["time_series"] == [["typed"]]
    stored = json.loads(streams["rtphi-settings"]["time_series"][-1][0])
    assert stored == {"settings": Settings(epsilon=0.1).to_dict(), "decided_units": "uV"}
    values = [published(frame.figures, output_labels()) for frame in frames_of(monitor)]
    assert np.array_equal(streams["rtphi-measures"]["time_series"], values, equal_nan=True)
    assert comparable(rtphi.analyze(path)) == comparable(monitor.summary())


def test_a_recording_begun_midway_keeps_the_unit_that_was_decided_at_the_start(tmp_path):
    sender, path = Imitation(unit=""), tmp_path / "late.xdf"
    with watching(sender) as monitor:
        stamps = sender.stamps(2000)
        sender.send(eeg()[:1000] * 1e-6, stamps[:1000])
        until(lambda: monitor.status.position_s >= 4)
        monitor.start_recording(path)
        sender.send(eeg()[1000:] * 1e-3, stamps[1000:])
        until(lambda: received(monitor) == 2000)
        monitor.stop_recording()
        assert monitor.status.recording_path is None
        summary = rtphi.analyze(path)
    assert summary.source.samples == 1000
    assert "it is V" in summary.warnings[0]
    assert summary.peaks is None


def test_no_file_is_overwritten_and_none_is_left_empty(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("old.xdf").write_bytes(b"precious")
    with watching(unique()) as first, watching(unique()) as second:
        with pytest.raises(InputError, match="never overwrites"):
            first.start_recording("old.xdf")
        paths = {first.start_recording(), second.start_recording()}
        assert len(paths) == 2
        assert {path.parent for path in paths} == {Path("recordings")}
    assert Path("old.xdf").read_bytes() == b"precious"
    assert not list(Path("recordings").iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size")
def test_a_full_disk_is_told_keeps_what_it_has_and_does_not_end_the_run(tmp_path):
    script = """
        import resource, sys, time
        from rtphi import Settings
        from rtphi.runtime.control import RunControl
        from rtphi.sources.simulator import Simulator

        monitor = RunControl(Simulator(channels=["O1"], rate_hz=128), Settings(), speed=20)
        path = monitor.start_recording(sys.argv[1])
        monitor.start()
        while path.stat().st_size < 12_000:
            time.sleep(0.01)
        resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size + 1000,) * 2)
        while not monitor.status.recording_error:
            time.sleep(0.01)
        failed_at = monitor.status.position_s
        while monitor.status.position_s < failed_at + 1:
            time.sleep(0.01)
        monitor.stop()
        print(monitor.status.recording_path, monitor.summary().warnings[-1])
    """
    path = tmp_path / "full.xdf"
    words = [sys.executable, "-c", textwrap.dedent(script), path]
    told = subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE_S, check=True)
    assert told.stdout.startswith("None Recording stopped: File too large.")
    kept = load(path)["Simulated headset"]["time_series"]
    whole = Simulator(channels=["O1"], rate_hz=128, seconds=len(kept) / 128)
    assert len(kept) > 128
    assert np.allclose(kept, np.concatenate([block.samples for block in whole.chunks()]))


def test_a_recording_outlives_kill_9(tmp_path):
    sender, sent = Imitation(), eeg(16)
    paths = [tmp_path / f"{number}.xdf" for number in range(2)]
    with ExitStack() as stack:
        runs = [
            stack.enter_context(command("live", sender.name, "--no-window", "--record", path))
            for path in paths
        ]
        until(lambda: all(path.exists() and b"Fp1" in path.read_bytes() for path in paths))
        stamps = sender.stamps(len(sent))
        for run, path, part in zip(runs, paths, np.split(np.arange(len(sent)), 2), strict=True):
            safe = part[-1] - 200
            sender.send(sent[part[0] : safe], stamps[part[0] : safe])
            until(lambda path=path, safe=safe: stamps[safe - 1].tobytes() in path.read_bytes())
            sender.send(sent[safe : part[-1] + 1], stamps[safe : part[-1] + 1])
            run.kill()
            run.wait()
            kept = samples_in(path)
            assert len(kept) >= safe
            assert np.array_equal(kept, sent[: len(kept)])
            assert rtphi.analyze(path).pci


def test_a_seek_while_recording_a_replay_starts_another_file(tmp_path):
    source = Simulator(channels=["O1"], rate_hz=128, seconds=10)
    monitor = RunControl(source, Settings(), speed=0, seconds=4, hold_at_end=True)
    monitor.start_recording(tmp_path / "run.xdf")
    with monitor:
        assert monitor.wait(PATIENCE_S)
        monitor.seek(3)
        assert monitor.wait(PATIENCE_S)
    assert [len(samples_in(path)) for path in monitor.recordings] == [4 * 128, 7 * 128]


def test_the_example_of_format_1_opens_whole_and_names_no_machine():
    summary, streams = rtphi.analyze(EXAMPLE), load(EXAMPLE)
    assert (len(summary.source.channels), summary.source.rate_hz) == (19, 128)
    assert (summary.source.samples, summary.source.gaps, summary.source.markers) == (50 * 128, 0, 3)
    assert summary.setup.settings.focus == "O1"
    assert summary.ratio.phi.verdict == summary.ratio.harmonic.verdict == "above chance"
    with open_recording(EXAMPLE, Settings()) as recording:
        assert recording.header.simulated
        assert recording.warnings == ()
    measures = streams["rtphi-measures"]
    channels = measures["info"]["desc"][0]["channels"][0]["channel"]
    assert [channel["label"][0] for channel in channels] == list(output_labels()[:13])
    assert len(measures["time_stamps"]) == 500
    assert b"<hostname>" not in EXAMPLE.read_bytes()


def test_a_recordings_own_settings_are_named_until_a_flag_overrides_them(tmp_path, capsys):
    monitor = RunControl(Simulator(channels=SITES, seconds=6), Settings(epsilon=0.1), speed=0)
    path = str(monitor.start_recording(tmp_path / "own.xdf"))
    monitor.start()
    assert monitor.wait(PATIENCE_S)

    def printed(*words):
        assert main([*words]) == 0
        return capsys.readouterr().out

    assert "epsilon = 0.1" in printed("analyze", path)
    assert "epsilon" not in printed("analyze", path, "--epsilon", "0.01")
    study = ("study", str(tmp_path), "--json", "--jobs", "1")
    assert "the epsilon that they stored" in printed(*study)
    assert "that they stored" not in printed(*study, "--epsilon", "0.01")


def test_the_length_that_is_told_is_never_more_than_the_file_holds(tmp_path):
    told = []

    def watch(recorder):
        told.append(recorder.seconds)

    recorder = Recorder(tmp_path / "a.xdf", watch)
    recorder.describe(header_xml(Header("amp", 1.0, (Channel("O1"),)), "float32"))
    recorder.samples(np.ones((5, 1), "<f4"), 10.0 + np.arange(5))
    recorder.close()
    recorder.wait()
    assert (told[0], told[-1]) == (0, 4)

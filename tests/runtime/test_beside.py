"""Chosen markers and other recorded streams, on real outlets."""

import json
import threading
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pylsl
import pytest
import pyxdf

import rtphi
from rtphi.outputs import recorder
from rtphi.runtime.control import RunControl
from rtphi.runtime.stream import LiveSource
from rtphi.sources.files import open_recording
from rtphi.sources.lsl import others
from rtphi.sources.lsl.beside import StreamsBeside
from rtphi.sources.lsl.choice import StreamChoice
from tests.bridge.imitations import needs_brainflow
from tests.support.lsl import (
    PATIENCE_S,
    RATE_HZ,
    Imitation,
    command,
    comparable,
    eeg,
    received,
    unique,
    until,
)

COUNTS = np.arange(256, dtype="i4")[:, None]


def counter(name=None):
    return Imitation(name, ["n"], kind="Counter", rate_hz=64, form="int32")


def texts(kind="Markers", labels=("text",)):
    return Imitation(None, labels, kind=kind, rate_hz=0, form="string")


def say_until(condition, *sayings, stamp=0.0):
    """Repeat them, since the listener of a marker stream may be another test's."""

    def is_heard():
        for sender, *words in sayings:
            sender.outlet.push_sample(words, stamp)
        return condition()

    until(is_heard)


def streams_of(path, name):
    return [
        s for s in pyxdf.load_xdf(path, dejitter_timestamps=False)[0] if s["info"]["name"] == [name]
    ]


def kept(monitor):
    return (summary := monitor.summary()) and summary.source.other_streams


@contextmanager
def recording(path, **choice):
    """A monitor that has measured 4 s of a headset, which is its `.headset`."""
    headset = Imitation()
    monitor = RunControl(
        LiveSource(headset.stream, beside=StreamChoice(**choice)), rtphi.Settings()
    )
    monitor.headset = headset
    monitor.start_recording(path)
    monitor.start()
    try:
        headset.send(eeg(4), headset.stamps(1000, pylsl.local_clock() - 4))
        until(lambda: received(monitor) == 1000)
        yield monitor
    finally:
        monitor.stop()


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_counter_is_whole_and_aligned_and_only_the_chosen_markers_are_kept(tmp_path, is_killed):
    headset, pulse, ours, next_door = Imitation(), counter(), texts(), texts()
    path = tmp_path / "run.xdf"
    words = ["live", headset.name, "--no-window", "--json", "--record", path]
    words += ["--markers", ours.name, "--also", pulse.stream.source_id]
    with command(*words, *([] if is_killed else ["--seconds", 4])) as process:
        until(headset.outlet.have_consumers)
        until(pulse.outlet.have_consumers)
        start, unix_start = pylsl.local_clock() - 4, time.time() - 4
        # The counter's sender stamps in Unix time, so only its own offsets can align it.
        pulse.send(COUNTS, pulse.stamps(256, unix_start))
        stamps = headset.stamps(1000, start)
        headset.send(eeg(4)[:500], stamps[:500])
        sayings = (ours, "our cue"), (next_door, "their cue")
        say_until(lambda: b"our cue" in path.read_bytes(), *sayings, stamp=stamps[600])
        headset.send(eeg(4)[500:], stamps[500:])
        if is_killed:
            until(lambda: eeg(4)[-1].astype("f4").tobytes() in path.read_bytes())
            process.kill()
        out, _ = process.communicate(timeout=PATIENCE_S)
    found = {s["info"]["name"][0]: s for s in pyxdf.load_xdf(path)[0]}
    np.testing.assert_array_equal(found[pulse.name]["time_series"], COUNTS)
    since_s = found[pulse.name]["time_stamps"] - found[headset.name]["time_stamps"][0]
    np.testing.assert_allclose(since_s, np.arange(256) / 64, atol=0.005)
    markers = [name for name, s in found.items() if s["info"]["type"] == ["Markers"]]
    assert markers == [ours.name]
    again = rtphi.analyze(path).to_dict()
    assert again["source"]["other_streams"] == {pulse.name: 256}
    if not is_killed:
        assert comparable(json.loads(out)) == comparable(again)


def test_one_that_is_absent_stops_or_returns_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(others, "SILENT_S", 0.3)
    name, path = unique(), tmp_path / "run.xdf"
    with recording(path, also=(name,), markers=("nobody",)) as monitor:

        def says(words):
            return words in " ".join(monitor.status.warnings)

        until(lambda: says(f"No stream named {name}") and says("No marker stream named nobody"))
        for total in (256, 512):
            (pulse := counter(name)).send(COUNTS)
            until(lambda total=total: kept(monitor) == {name: total})
            pulse.close()
            until(lambda: says(f"{name} sends nothing"))
        assert says(f"{name} stopped, and came back") and not says("No stream named")
    (stream,) = streams_of(path, name)
    assert stream["time_series"].tolist() == 2 * COUNTS.tolist()
    assert rtphi.analyze(path).source.samples == 1000


def test_other_streams_follow_a_recording_into_the_next_persons_file(tmp_path):
    pulse = counter()
    with recording(tmp_path / "run.xdf", also=(pulse.name,)) as monitor:
        monitor.set_participant("P01")
        pulse.send(COUNTS[:100])
        until(lambda: kept(monitor) == {pulse.name: 100})
        monitor.set_participant("P02")
        monitor.headset.send(eeg(4))
        pulse.send(COUNTS[100:])
        until(lambda: kept(monitor) == {pulse.name: 156})
        monitor.begin_run(folder=tmp_path)
        monitor.headset.send(eeg(4))
        pulse.send(COUNTS[:7])
        until(lambda: kept(monitor) == {pulse.name: 7})
        assert monitor.end_run().source.other_streams == {pulse.name: 7}
    parts = COUNTS[:100], COUNTS[100:], COUNTS[:7]
    for path, part in zip(monitor.recordings, parts, strict=True):
        (stream,) = streams_of(path, pulse.name)
        np.testing.assert_array_equal(stream["time_series"], part)
        assert stream["clock_times"]


def test_neither_a_larger_eeg_nor_text_nor_codes_are_measured(tmp_path):
    second, gaze, cues = Imitation(), texts("Gaze", ("left", "right")), texts()
    codes = Imitation(None, ["code"], kind="Markers", rate_hz=0, form="int16")
    path = tmp_path / "run.xdf"
    also = second.name, gaze.name, cues.name, codes.name
    with recording(path, also=also, refused=(codes.name,)) as monitor:
        second.send(eeg(8))
        sayings = (gaze, '{"x": 1}', "ü"), (codes, 7309), (cues, "our cue")
        say_until(lambda: len(kept(monitor)) == 3 and b"our cue" in path.read_bytes(), *sayings)
        until(lambda: kept(monitor)[second.name] == 2000)
    assert {*kept(monitor)} == {second.name, gaze.name, codes.name}
    assert streams_of(path, gaze.name)[0]["time_series"][0] == ['{"x": 1}', "ü"]
    with open_recording(path, rtphi.Settings()) as opened:
        assert (opened.header.sender, opened.warnings) == (monitor.headset.name, ())
        assert "our cue" in (said := {event.text for event in opened.events})
        assert not said & {"7309", '{"x": 1} ü'}
    names = [s["info"]["name"][0] for s in pyxdf.load_xdf(path)[0]]
    assert rtphi.analyze(f"{path}#{names.index(second.name) + 1}").source.samples == 2000


@pytest.mark.parametrize("form", ["double64", "string"])
def test_a_flood_is_cut_and_the_eeg_is_whole(tmp_path, monkeypatch, form):
    monkeypatch.setattr(others, "MOST_BYTES_A_SECOND", 100_000)
    flood = Imitation(None, ["a", "b"], kind="Video", rate_hz=1000, form=form)
    rows = np.ones((2000, 2)) if form == "double64" else [["x", "y"]] * 200
    stop = threading.Event()

    def pour():
        while not stop.wait(0.01):
            flood.outlet.push_chunk(rows)

    with recording(path := tmp_path / "run.xdf", also=(flood.name,)) as monitor:
        (thread := threading.Thread(target=pour)).start()
        try:
            until(lambda: "MB a second, so some" in " ".join(monitor.status.warnings))
            monitor.headset.send(eeg(4))
            until(lambda: received(monitor) == 2000)
            monitor.stop()
        finally:
            stop.set()
            thread.join()
    np.testing.assert_array_equal(
        streams_of(path, monitor.headset.name)[0]["time_series"], [*eeg(4)] * 2
    )
    assert kept(monitor) == {flood.name: len(streams_of(path, flood.name)[0]["time_stamps"])}


def test_other_streams_give_way_when_the_disk_is_nearly_full(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "OTHERS_FREE_BYTES", 1 << 62)
    pulse = counter()
    with recording(path := tmp_path / "run.xdf", also=(pulse.name,)) as monitor:
        until(lambda: path.stat().st_size > 41_000)
        until(
            lambda: pulse.send(COUNTS).size and "nearly full" in " ".join(monitor.status.warnings)
        )
        monitor.headset.send(eeg(4))
        until(lambda: received(monitor) == 2000)
    assert rtphi.analyze(path).source.seconds == 2000 / RATE_HZ


@pytest.mark.parametrize(
    ("choice", "noted"),
    [
        (StreamChoice(), True),
        (StreamChoice(refused=("cues@next-door",)), False),
        (StreamChoice(markers=("cues",)), False),
    ],
)
def test_markers_from_a_third_machine_are_noted_unless_they_were_chosen(choice, noted):
    sender, notes = texts(), []
    (info,) = pylsl.resolve_byprop("uid", sender.stream.uid, 1, PATIENCE_S)
    hosts = sender.stream.host, "amplifier", "next-door"
    in_sight = [(replace(sender.stream, name="cues", host=host), info) for host in hosts]
    beside = StreamsBeside(print, print, lambda _, text: notes.append(text))
    beside.choice = choice
    beside.follow(in_sight, replace(Imitation().stream, host="amplifier"))
    beside.close()
    assert ["another machine: cues@next-door. If" in note for note in notes] == [True] * noted


@needs_brainflow
def test_the_synthetic_boards_motion_is_recorded_through_connect(tmp_path):
    name, path = unique(), tmp_path / "run.xdf"
    words = ["live", name, "--also", f"{name} Motion", "--markers", "none", "--seconds", 3]
    with command("connect", "synthetic", "--name", name) as bridge:
        with command(*words, "--no-window", "--record", path) as monitor:
            out, _ = monitor.communicate(timeout=PATIENCE_S)
        bridge.terminate()
        bridge.wait(PATIENCE_S)
    (motion,), (signal,) = streams_of(path, f"{name} Motion"), streams_of(path, name)
    assert np.mean(motion["time_series"], axis=0) == pytest.approx([0.9] * 6, abs=0.1)
    assert motion["time_stamps"][0] < signal["time_stamps"][250]
    assert motion["time_stamps"][-1] > signal["time_stamps"][-250]
    assert f"{name} Motion ({len(motion['time_stamps'])} samples)" in out.replace(",", "")

"""A measure from a file, in every output of the commands."""

import json
import re
import socket
import threading
import time

import numpy as np
import pylsl
import pytest
import pyxdf
from pythonosc.osc_message import OscMessage

import rtphi
from rtphi import InputError
from rtphi.api.monitor import control_of
from rtphi.cli.main import main
from rtphi.measures.user_file import load_measures
from rtphi.outputs.published import output_labels
from rtphi.runtime.control import RunControl
from tests.support.hooks import hook_into
from tests.support.lsl import PATIENCE_S, Imitation, comparable, eeg, monitored, unique, until
from tests.support.measures import EXAMPLE, measure_file
from tests.support.review import marks_file
from tests.support.signals import noise, tones
from tests.support.training import protocol_file, read_csv, table, train_json

SITES = ("O1", "O2")
OWN = ("--measures", str(EXAMPLE))


def planted(path, *sizes_uv, seconds=4, seed=0):
    """So many seconds of alpha with each RMS."""
    rhythm = np.vstack([tones(seconds, 128, {10: size * 2**0.5}) for size in sizes_uv])
    return table(path, rhythm + noise(len(rhythm) / 128, 128, 2, sd_uv=1, seed=seed), SITES)


def run(capsys, *words):
    assert main([*map(str, words)]) == 0
    return capsys.readouterr()


def test_the_printed_summary_compares_it_between_conditions(tmp_path, capsys):
    marks_file(path := planted(tmp_path / "a.csv", 10, 20, seconds=30), "0,30,low,", "30,30,high,")
    out = run(capsys, "analyze", path, *OWN).out
    after, before = re.search(r"back_rms: higher \((\S+) µV against (\S+) µV", out).groups()
    assert (float(before), float(after)) == pytest.approx((10, 20), abs=0.1)
    assert "Aperiodic exponent: no clear change" in out


def test_it_is_in_the_summary_the_csv_the_report_and_the_table(tmp_path, capsys):
    path, rows, page = planted(tmp_path / "a.csv", 12), tmp_path / "o.csv", tmp_path / "o.html"
    out = run(capsys, "analyze", path, *OWN, "--json", "--csv", rows, "--report", page).out
    value = json.loads(out)["figures"]["back_rms"]
    assert value == pytest.approx(12, rel=0.02)
    assert f"back_rms<b>{value:.4g} µV</b>" in page.read_text("utf-8")
    assert f"back_rms      {value:.4g} µV at O1, O2" in run(capsys, "analyze", path, *OWN).out
    written, frame = read_csv(rows), rtphi.table(path, measures=load_measures([EXAMPLE]))
    assert list(written)[-5:-3] == ["back_rms", "back_correlation"]
    assert list(frame)[: len(written)] == list(written)
    for label, column in written.items():
        np.testing.assert_array_equal(frame[label].to_numpy(np.float32), column)


def test_it_is_in_the_terminal_the_outlet_and_osc(tmp_path, capsys, monkeypatch):
    name, labels = unique(), output_labels(load_measures([EXAMPLE]))
    start, inlets, sent = RunControl.start, [], []

    def start_once_heard(monitor):
        if not inlets:
            inlets.append(pylsl.StreamInlet(pylsl.resolve_byprop("name", name, 1, PATIENCE_S)[0]))
            inlets[0].open_stream(PATIENCE_S)
            inlets.append(inlets[0].info().get_channel_labels())
            hook_into(monitor, listen)
        start(monitor)

    def listen(frame):
        if frame.time_s > 0.15:
            messages = [OscMessage(osc.recv(99)) for _ in labels]
            by_address = {message.address: message.params[0] for message in messages}
            row = inlets[0].pull_sample(PATIENCE_S)[0]
            sent.append((by_address["/rtphi/back_rms"], row[inlets[1].index("back_rms")]))
        return frame

    monkeypatch.setattr(RunControl, "start", start_once_heard)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as osc:
        osc.bind(("127.0.0.1", 0))
        osc.settimeout(PATIENCE_S)
        outputs = "--outlet", name, "--osc", "{}:{}".format(*osc.getsockname())
        path = planted(tmp_path / "a.csv", 12, seconds=3)
        said = run(capsys, "replay", path, *OWN, "--speed", 2, "--no-window", *outputs).err
    assert sent[-1][0] == sent[-1][1] == pytest.approx(12, rel=0.03)
    assert "; back_rms 1" in said


def test_a_study_tests_it_in_a_family_of_its_own(tmp_path, capsys):
    lines = ["file,subject,condition"]
    for person in range(4):
        for condition, size_uv in (("rest", 10 + person), ("task", 15 + 2 * person)):
            name = f"{person}{condition}.csv"
            planted(tmp_path / name, size_uv, seconds=7, seed=person + size_uv)
            lines.append(f"{name},{person},{condition}")
    (study := tmp_path / "study.csv").write_text("\n".join(lines))
    plain = json.loads(run(capsys, "study", study, "--json", "--jobs", 1).out)["contrasts"]
    result = json.loads(run(capsys, "study", study, *OWN, "--json", "--jobs", 2).out)
    contrasts = result["contrasts"]
    assert contrasts["back_rms"]["means"] == pytest.approx([11.5, 18], rel=0.02)
    assert contrasts["back_rms"]["p"] < contrasts["back_correlation"]["p"]
    assert contrasts["back_rms"]["p_holm"] == 5 * contrasts["back_rms"]["p"]
    assert {label: contrasts[label] for label in plain} == plain
    faulty = measure_file(tmp_path / "m.py", "return 1 / 0")
    assert main(["study", str(study), "--measures", str(faulty), "--jobs", "2"]) == 1
    assert "mine raised ZeroDivisionError" in capsys.readouterr().err


def test_a_protocol_trains_it_and_a_blinded_run_hides_it(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = [{"kind": "baseline", "seconds": 4}, {"kind": "feedback", "seconds": 8}]
    reward = {"rule": "threshold", "value": 15}
    protocol = protocol_file(tmp_path / "p.toml", measure="back_rms", reward=reward, blocks=blocks)
    words = protocol, "--replay", planted(tmp_path / "a.csv", 10, 10, 20)
    baseline, feedback = train_json(capsys, *words, *OWN)["training"]["blocks"]
    assert baseline["mean"] == pytest.approx(10, rel=0.02)
    assert feedback["reward_fraction"] == pytest.approx(3.1 / 8, abs=0.02)
    assert main(["train", *map(str, words)]) == 2
    assert "load a measure of your own with --measures" in capsys.readouterr().err

    run(capsys, "allocate", "list.toml", "--participants", 2)
    blind = (
        "--blind",
        "list.toml",
        "--participant",
        "P01",
        "--sham",
        planted(tmp_path / "b.csv", 9, 9, 9),
    )
    outputs = "--csv", "o.csv", "--report", "o.html", "--record", "o.xdf"
    summary = train_json(capsys, *words, *OWN, *blind, *outputs)
    assert [label for label, value in summary["figures"].items() if value] == ["clean_fraction"]
    assert np.isnan(read_csv(tmp_path / "o.csv")["back_rms"]).all()
    assert "back_rms<b>" not in (tmp_path / "o.html").read_text("utf-8")
    assert main(["reveal", "list.toml", "o.xdf"]) == 1
    capsys.readouterr()
    revealed = json.loads(run(capsys, "reveal", "list.toml", "o.xdf", *OWN, "--json").out)
    assert revealed["recordings"][0]["blocks"][0]["mean"] == pytest.approx(baseline["mean"])


def test_what_it_prints_stays_out_of_the_json(tmp_path, capsys):
    chatty = measure_file(tmp_path / "m.py", "print('hello'); return 1")
    said = run(capsys, "analyze", planted(tmp_path / "a.csv", 9), "--measures", chatty, "--json")
    assert json.loads(said.out)["figures"]["mine"] == 1 and "hello" in said.err


def test_no_settings_file_or_protocol_runs_code(tmp_path, capsys):
    ran, path = tmp_path / "ran", planted(tmp_path / "a.csv", 9)
    (code := tmp_path / "m.py").write_text(f"open({str(ran)!r}, 'w').close()")
    (config := tmp_path / "s.toml").write_text(f"measures = [{str(code)!r}]")
    assert main(["analyze", str(path), "--config", str(config)]) == 2
    for change in ({"measures": [str(code)]}, {"measure": str(code)}):
        protocol = protocol_file(tmp_path / "p.toml", **change)
        assert main(["train", str(protocol), "--replay", str(path)]) == 2
    assert not ran.exists()


def test_live_replay_and_analysis_agree(tmp_path):
    measures, sender, path = load_measures([EXAMPLE]), Imitation(), tmp_path / "run.xdf"
    with rtphi.live(sender.name, measures=measures, seconds=6) as monitor:
        monitor.start_recording(path)
        sender.send(eeg(6))
        live = [frame.figures for frame in monitor]
    analysed = []
    summary = rtphi.analyze(path, measures=measures, on_frame=lambda f: analysed.append(f.figures))
    assert live == analysed == [f.figures for f in rtphi.replay(path, measures=measures, speed=0)]
    assert live[-1]["back_rms"] > 0 and comparable(summary) == comparable(monitor.summary())


def recorded_whole(path):
    (stream,), _ = pyxdf.load_xdf(path, [{"type": "EEG"}], dejitter_timestamps=False)
    assert stream["footer"]["info"]["sample_count"] == [str(len(stream["time_series"]))]
    return stream["time_series"]


def test_one_that_raises_ends_a_recorded_live_run_and_the_recording_is_whole(tmp_path):
    measures = load_measures([measure_file(tmp_path / "m.py", "return 1 / 0")])
    sender, path = Imitation(), tmp_path / "run.xdf"
    with (
        pytest.raises(InputError, match=r"mine raised ZeroDivisionError.*line 5"),
        control_of(rtphi.live(sender.name, measures=measures)) as monitor,
    ):
        monitor.start_recording(path)
        sender.send(eeg(4))
        until(lambda: monitor.has_ended)
    kept = recorded_whole(path)
    assert len(kept) >= 250 and np.array_equal(kept, eeg(4)[: len(kept)])


def test_one_too_slow_is_named_and_costs_the_recording_and_the_other_figures_nothing(tmp_path):
    all_sent = threading.Event()

    @rtphi.measure
    def dawdler(window_uv, rate_hz):
        time.sleep(0.11)
        return all_sent.wait(PATIENCE_S)

    sender, path, samples = Imitation(), tmp_path / "run.xdf", eeg(30)
    with rtphi.live(sender.name, measures=[dawdler], seconds=30) as monitor:
        monitor.start_recording(path)
        sender.send(samples)
        until(lambda: path.stat().st_size > samples.size * 4)
        all_sent.set()
        values = [frame.figures["dawdler"] for frame in monitor]
    assert len(values) == 300 and values.count(None) > 200
    assert "Too slow for 10 updates a second: dawdler (" in monitor.summary().warnings[-1]
    assert np.array_equal(recorded_whole(path), samples)
    assert monitor.summary().pci.estimate == monitored(Imitation(), samples).summary().pci.estimate

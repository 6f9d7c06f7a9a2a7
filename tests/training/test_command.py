import json
import signal
import sys

import numpy as np
import pytest
import pyxdf

import rtphi
from rtphi.cli.main import main
from rtphi.protocols.protocol_file import BUILT_IN
from tests.support.lsl import command, until
from tests.support.training import head, protocol_file, read_csv, table, train_json


@pytest.fixture(autouse=True)
def _beside_a_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table(tmp_path / "head.csv", head())


def test_a_replayed_training_is_rewarded_recorded_and_repeatable(tmp_path, capsys):
    words = "harmonic", "--baseline", 10, "--feedback", 18, "--replay"
    summary = train_json(capsys, *words, "head.csv", "--record", "run.xdf", "--csv", "run.csv")
    training, rows = summary["training"], read_csv(tmp_path / "run.csv")
    assert training["completed"] and summary["source"]["seconds"] == 28
    assert [(b["kind"], b["seconds"]) for b in training["blocks"]] == [
        ("baseline", 10),
        ("feedback", 18),
    ]
    assert training["blocks"][1]["reward_fraction"] == pytest.approx(rows["reward"][100:].mean())
    assert training["blocks"][1]["reward_fraction"] > 0.8

    streams = {s["info"]["name"][0]: s for s in pyxdf.load_xdf("run.xdf")[0]}
    texts = [text for (text,) in streams["rtphi-markers"]["time_series"]]
    assert (
        json.loads(texts[0].removeprefix("training/protocol "))["protocol"] == training["protocol"]
    )
    assert texts[1:4] == ["training/baseline", "training/feedback", "training/reward_on"]
    assert texts[-1] == "training/end"
    recorded = streams["rtphi-measures"]["time_series"][:, 13:15]
    np.testing.assert_array_equal(recorded, np.column_stack([rows["feedback"], rows["reward"]]))
    assert train_json(capsys, *words, "run.xdf")["training"] == training


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_copy_of_each_built_in_runs_on_the_demo_and_its_recording_gives_the_blocks(capsys, name):
    assert main(["protocol", name, "mine.toml"]) == 0
    assert main(["protocol", name, "mine.toml"]) == 1
    capsys.readouterr()
    lengths = "--baseline", 5 if name in ("pci", "convergence") else 3, "--feedback", 1
    summary = train_json(capsys, "mine.toml", "--demo", *lengths, "--record", "run.xdf")
    assert rtphi.analyze("run.xdf").to_dict()["training"] == summary["training"]
    assert summary["training"]["completed"]
    assert all(block["mean"] is not None for block in summary["training"]["blocks"])


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        ("wrong.toml --demo", 2, "direction cannot be 'sideways': give one of up, down"),
        ("absent.toml --demo", 1, "Cannot read absent.toml"),
        ("convergence --replay head.csv", 1, "cannot train convergence"),
        ("harmonic --demo --baseline 0.2", 2, "from 1 to 36000"),
        ("smr --replay head.csv", 2, "nearest to C4 is AF8. To train there, give --sites C4=AF8"),
        ("smr --demo --sites Oz=O1", 2, "the protocol's sites are C4"),
        ("smr --set lowpass_hz=30", 2, "22–36 Hz goes beyond the filter, which passes 1 to 30 Hz"),
        ("harmonic Muse --demo", 2, "not two"),
        ("harmonic --speed 2", 2, "--speed needs --replay or --demo"),
        ("harmonic --demo --blind list.toml --participant P01", 2, "all three"),
        ("harmonic --replay head.csv --sham ./head.csv", 2, "no sham"),
        ("harmonic --demo --sham absent.xdf", 1, "for sham feedback cannot be used"),
        ("harmonic --demo --sham head.csv --blind list.toml --participant P9", 2, "P01 to P04"),
    ],
)
def test_what_cannot_run_is_refused_before_anything_starts(tmp_path, capsys, words, status, said):
    protocol_file(tmp_path / "wrong.toml", direction="sideways")
    main(["allocate", "list.toml", "--participants", "4"])
    outputs = ["--no-window", "--csv", "run.csv", "--record", "run.xdf"]
    assert main(["train", *words.split(), *outputs]) == status
    assert said in capsys.readouterr().err
    assert not list(tmp_path.glob("run.*"))


def test_a_file_that_ends_early_gives_the_blocks_so_far(capsys):
    summary = train_json(capsys, "harmonic", "--replay", "head.csv", "--baseline", 10)
    assert not summary["training"]["completed"]
    assert [block["seconds"] for block in summary["training"]["blocks"]] == [10, 20]
    assert "The training ended early, after 30 of 190 s." in summary["warnings"]


@pytest.mark.skipif(sys.platform == "win32", reason="a process cannot be sent Ctrl-C")
def test_ctrl_c_keeps_the_recording_and_the_summary(tmp_path):
    words = "train harmonic --demo --baseline 2 --feedback 9999 --speed 4 --no-window --json"
    with command(*words.split(), "--record", "run.xdf", "--csv", "run.csv") as process:
        rows = tmp_path / "run.csv"
        until(lambda: rows.exists() and rows.read_text().count("\n") > 30)
        process.send_signal(signal.SIGINT)
        summary = json.loads(process.communicate()[0])
    assert process.returncode == 0 and not summary["training"]["completed"]
    assert [block["kind"] for block in summary["training"]["blocks"]] == ["baseline", "feedback"]
    eeg = pyxdf.load_xdf("run.xdf")[0][0]
    assert len(eeg["time_stamps"]) == summary["source"]["samples"]
    assert rtphi.analyze("run.xdf").to_dict()["training"] == summary["training"]


def test_reveal_refuses_a_recording_whose_blocks_it_cannot_tell(capsys):
    main(["allocate", "list.toml", "--participants", "4"])
    capsys.readouterr()
    words = "harmonic", "--feedback", 2, "--baseline"
    train_json(capsys, *words, 3, "--replay", "head.csv", "--record", "open.xdf")
    train_json(capsys, *words, 2, "--replay", "open.xdf", "--record", "twice.xdf")
    for file, said in (
        ("head.csv", "holds no training"),
        ("open.xdf", "not a blinded run"),
        ("twice.xdf", "two trainings at once"),
    ):
        assert main(["reveal", "list.toml", file]) == 1
        assert said in capsys.readouterr().err

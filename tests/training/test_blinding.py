"""One participant's signal in each arm, with every output taken as another program would."""

import contextlib
import io
import json
import re
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pylsl
import pytest
import pyxdf
from pythonosc.osc_message import OscMessage

import rtphi
from rtphi.cli.main import main
from rtphi.outputs.published import output_labels
from rtphi.runtime.control import RunControl
from tests.support.lsl import PATIENCE_S, unique, until
from tests.support.training import head, read_csv, table, train_json

SEEDS = {"sham": 3, "real": 0}
UPDATES = 160
COLUMNS = output_labels(extras=("feedback", "reward"))
FEEDBACK = COLUMNS.index("feedback")
LENGTHS = ["--baseline", "10", "--feedback", "6"]


@dataclass
class Run:
    folder: Path
    out: str
    err: str
    outlet: np.ndarray
    osc: np.ndarray
    markers: list[str]


class Listeners:
    """Inlets and an OSC port. As an output they hold the run back, so that no packet is dropped."""

    def __init__(self, name):
        self.name, self.osc, self.connected = name, [], threading.Event()
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.settimeout(PATIENCE_S)

    def write(self, frame):
        messages = [OscMessage(self.socket.recv(99)) for _ in COLUMNS]
        assert [message.address for message in messages] == [f"/rtphi/{c}" for c in COLUMNS]
        self.osc.append([message.params[0] for message in messages])

    def close(self):
        self.socket.close()

    def listen(self):
        (found,) = pylsl.resolve_byprop("name", self.name, timeout=PATIENCE_S)
        measures = pylsl.StreamInlet(found)
        (found,) = pylsl.resolve_byprop("name", f"{self.name}-markers", timeout=PATIENCE_S)
        markers = pylsl.StreamInlet(found)
        for inlet in (measures, markers):
            inlet.open_stream(PATIENCE_S)
        self.connected.set()
        rows = [measures.pull_sample(PATIENCE_S)[0] for _ in range(UPDATES)]
        texts = []
        until(lambda: texts.extend(markers.pull_sample(PATIENCE_S)[0]) or "training/end" in texts)
        return np.array(rows, np.float32), texts


def blinded_run(folder, seed):
    table(folder / "own.csv", head())
    table(folder / "earlier.csv", head((("unlocked", 30.0),), seed=1))
    listeners, start = Listeners(unique()), RunControl.start
    out, err = io.StringIO(), io.StringIO()

    def start_once_heard(monitor):
        if not monitor.latest:
            assert listeners.connected.wait(PATIENCE_S)
            monitor.add_output(listeners)
        start(monitor)

    with pytest.MonkeyPatch.context() as patch, ThreadPoolExecutor() as threads:
        patch.chdir(folder)
        patch.setenv("RTPHI_HOME", str(folder / "user"))
        patch.setattr(RunControl, "start", start_once_heard)
        patch.setattr("rtphi.training.runner.MARKER_STREAM", f"{listeners.name}-markers")
        heard = threads.submit(listeners.listen)
        with contextlib.redirect_stdout(io.StringIO()):
            main(["allocate", "list.toml", "--participants", "4", "--seed", str(seed)])
        words = [
            *("train", "harmonic", "--replay", "own.csv", "--speed", "0", *LENGTHS, "--no-window"),
            *("--blind", "list.toml", "--participant", "P01", "--sham", "earlier.csv", "--json"),
            *("--csv", "run.csv", "--record", "run.xdf", "--report", "run.html"),
            *("--outlet", listeners.name, "--osc", "{}:{}".format(*listeners.socket.getsockname())),
        ]
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            assert main(words) == 0
        outlet, markers = heard.result()
    osc = np.array(listeners.osc, np.float32)
    return Run(folder, out.getvalue(), err.getvalue(), outlet, osc, markers)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    return {arm: blinded_run(tmp_path_factory.mktemp("run"), seed) for arm, seed in SEEDS.items()}


def test_the_outlet_and_osc_give_the_values_of_the_csv(runs):
    for run in runs.values():
        rows = read_csv(run.folder / "run.csv")
        expected = np.column_stack([rows[label] for label in COLUMNS])
        assert (
            expected.shape[0] == UPDATES
            and np.isfinite(expected[100:, FEEDBACK : FEEDBACK + 2]).all()
        )
        np.testing.assert_array_equal(run.outlet, expected)
        np.testing.assert_array_equal(run.osc, expected)
        changes = np.diff(rows["reward"], prepend=0, append=0)
        expected = [f"training/reward_{'on' if up > 0 else 'off'}" for up in changes if up]
        assert [text for text in run.markers if "/reward_" in text] == expected


def test_only_the_feedback_and_the_signals_quality_are_published(runs):
    for run in runs.values():
        shown = [c for c, v in zip(COLUMNS, run.outlet.T, strict=True) if np.isfinite(v).any()]
        assert shown == ["clean_fraction", "feedback", "reward"]
        summary = json.loads(run.out)
        assert [summary[key] for key in ("peaks", "ratio", "pci", "convergence")] == [None] * 4
        for block in summary["training"]["blocks"]:
            stated = {key for key, value in block.items() if value is not None}
            assert stated == {"kind", "start_s", "seconds", "reward_fraction", "usable_fraction"}
    assert not np.allclose(
        runs["real"].outlet[100:, FEEDBACK], runs["sham"].outlet[100:, FEEDBACK], atol=0.2
    )


def test_the_blocks_of_the_recording_stay_blinded(runs):
    for run in runs.values():
        again = rtphi.analyze(run.folder / "run.xdf").to_dict()["training"]
        assert again == json.loads(run.out)["training"]


def traces(run):
    """All that a run left, but for the feedback itself and the JSON's counts of its rewards."""
    summary = json.loads(run.out)
    del summary["source"]["markers"]
    del summary["training"]["blocks"][1]["reward_fraction"]
    page = (run.folder / "run.html").read_text(encoding="utf-8")
    streams = {s["info"]["name"][0]: s for s in pyxdf.load_xdf(run.folder / "run.xdf")[0]}
    recorded = [text for (text,) in streams["rtphi-markers"]["time_series"]]
    assert recorded == run.markers
    np.testing.assert_array_equal(streams["rtphi-measures"]["time_series"], run.outlet)
    return {
        "summary": summary,
        "report": page.splitlines(),
        "markers": [text for text in run.markers if "/reward_" not in text],
        "published": np.delete(run.outlet, [FEEDBACK, FEEDBACK + 1], axis=1).tobytes()
        + np.isnan(run.outlet).tobytes(),
        "files": sorted(path.name for path in run.folder.iterdir()),
        "streams": {name: stream["info"]["desc"] for name, stream in streams.items()},
        "settings": streams["rtphi-settings"]["time_series"],
        # Which lines of progress the log catches depends on the machine's speed.
        "log": [line for line in run.err.splitlines() if " · " not in line],
    }


def test_nothing_else_differs_between_the_arms_or_names_one(runs):
    assert traces(runs["real"]) == traces(runs["sham"])
    for run in runs.values():
        said = "\n".join([run.out, run.err, *run.markers])
        assert not re.search(r"\b(sham|real)\b", said, re.IGNORECASE)
        page = (run.folder / "run.html").read_text(encoding="utf-8")
        body, _ = re.sub(r'"data:[^"]*"', "", page).split(">Settings</h2>")
        assert not re.search(r"Theta|Alpha|2:1|PCI", run.err + body)


def test_the_operator_is_warned_of_one_donor_and_reads_no_score(runs, capsys):
    run = runs["real"]
    assert "With only 1 donor" in run.err
    assert any("With only 1 donor" in warning for warning in json.loads(run.out)["warnings"])
    assert main(["analyze", str(run.folder / "run.xdf")]) == 0
    printed = capsys.readouterr().out
    assert "100% usable" in printed and "rewarded" not in printed


def test_reveal_gives_the_arm_and_the_blocks_that_an_open_run_would(runs, capsys):
    own = runs["real"].folder / "own.csv"
    opened = train_json(capsys, "harmonic", "--replay", own, *LENGTHS)["training"]["blocks"]
    for arm, run in runs.items():
        words = ["reveal", str(run.folder / "list.toml"), str(run.folder / "run.xdf")]
        assert main([*words, "--json"]) == 0
        revealed = json.loads(capsys.readouterr().out)
        (recording,) = revealed["recordings"]
        assert revealed["arms"]["P01"] == recording["arm"] == arm
        withheld = json.loads(run.out)["training"]["blocks"]
        for block, real, blind in zip(recording["blocks"], opened, withheld, strict=True):
            expected = real | {"reward_fraction": blind["reward_fraction"]}
            assert block == pytest.approx(expected, abs=0.01)
        assert main(words) == 0
        assert f"P01  {arm}\n" in capsys.readouterr().out

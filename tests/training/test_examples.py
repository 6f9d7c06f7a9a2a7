import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.training import head, protocol_file, read_csv, table, train_json

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def recording(tmp_path):
    return table(tmp_path / "head.csv", head((("phi", 20.0), ("harmonic", 20.0))))


def lines_of(example, recording, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [example, str(recording)])
    runpy.run_path(str(EXAMPLES / example))
    return capsys.readouterr().out.splitlines()


def test_reading_frames(recording, monkeypatch, capsys):
    lines = lines_of("read_frames.py", recording, monkeypatch, capsys)
    assert len(lines) >= 38
    assert "above chance" not in lines[15] and "above chance" in lines[-1]


def test_a_custom_measure(recording, monkeypatch, capsys):
    *bars, baseline, feedback = lines_of("custom_measure.py", recording, monkeypatch, capsys)
    assert len(bars) == 20 and sum("reward" in bar for bar in bars) >= 18
    assert baseline.startswith("baseline: mean 3.") and feedback.startswith("feedback: mean 5.")


def test_an_osc_receiver(recording, tmp_path, capsys):
    words = [sys.executable, EXAMPLES / "osc_receiver.py", "0"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as receiver:
        try:
            address, rows = receiver.stdout.readline().split()[-1], tmp_path / "rows.csv"
            # So few messages fit a socket's buffer, however slow the receiver is.
            blocks = [{"kind": "feedback", "seconds": 1.4}]
            reward = {"rule": "threshold", "value": 10}
            path = protocol_file(tmp_path / "p.toml", blocks=blocks, reward=reward)
            train_json(capsys, path, "--replay", recording, "--osc", address, "--csv", rows)
            received = [float(receiver.stdout.readline().split()[0]) for _ in range(5)]
        finally:
            receiver.kill()
    assert received == pytest.approx(read_csv(rows)["feedback"][9:], abs=1e-3)

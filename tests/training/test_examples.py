import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from rtphi.measures.user_file import load_measures
from tests.support.measures import EXAMPLE
from tests.support.signals import noise, tones
from tests.support.training import RATE_HZ, head, protocol_file, read_csv, table, train_json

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


def mean_over_windows(name, samples):
    (measure,) = (each for each in load_measures([EXAMPLE]) if each.name == name)
    return np.mean([measure(window, RATE_HZ) for window in samples.reshape(-1, 512, 2)])


@pytest.mark.parametrize("turn", [0, np.pi / 6, -np.pi / 2])
def test_coherence_and_its_imaginary_part_of_a_rhythm_with_a_known_phase_lag(turn):
    phase = 2 * np.pi * 10 * np.arange(8 * 128)[:, None] / RATE_HZ
    samples = 20 * np.sin(phase + np.array([0, turn])) + noise(8, RATE_HZ, 2, sd_uv=1)
    assert mean_over_windows("coherence", samples) == pytest.approx(1, abs=0.01)
    assert mean_over_windows("imaginary_coherence", samples) == pytest.approx(
        abs(np.sin(turn)), abs=0.01
    )


@pytest.mark.parametrize(("shared", "expected"), [(0, 0.05), (1, 0.28), (2, 0.65)])
def test_coherence_of_partly_shared_noise_is_the_square_of_the_share(shared, expected):
    """The truths are 0, 0.25 and 0.64, to which so short a window adds 0.05 (1 − truth)²."""
    samples = noise(200, RATE_HZ, 2) + shared * noise(200, RATE_HZ, seed=1)
    assert mean_over_windows("coherence", samples) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("exponent", [0, 1, 2])
def test_the_aperiodic_exponent_is_found_under_an_alpha_rhythm(exponent):
    samples = noise(80, RATE_HZ, 2, exponent=exponent) + tones(80, RATE_HZ, {10.3: 10})
    assert mean_over_windows("aperiodic_exponent", samples) == pytest.approx(exponent, abs=0.1)


@pytest.mark.parametrize("name", ["coherence", "imaginary_coherence", "aperiodic_exponent"])
def test_an_example_measure_can_be_trained(name, tmp_path, capsys):
    samples = noise(18, RATE_HZ, 2)
    shared = noise(9, RATE_HZ, exponent=2, sd_uv=25, seed=1)[:, 0]
    samples[9 * 128 :] = samples[9 * 128 :] / 10 + np.c_[shared, np.roll(shared, 3)]
    blocks = [("baseline", 9), ("rest", 5), ("feedback", 4)]
    blocks = [{"kind": kind, "seconds": seconds} for kind, seconds in blocks]
    path = protocol_file(tmp_path / "p.toml", measure=name, blocks=blocks)
    recording = table(tmp_path / "head.csv", samples, ("O1", "O2"))
    training = train_json(capsys, path, "--replay", recording, "--measures", EXAMPLE)["training"]
    assert training["blocks"][2]["reward_fraction"] == 1


def test_an_osc_receiver(recording, tmp_path, capsys):
    words = [sys.executable, EXAMPLES / "osc_receiver.py", "0"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as receiver:
        try:
            address, rows = receiver.stdout.readline().split()[-1], tmp_path / "rows.csv"
            # Linux buffers 256 messages for a slow receiver, and these ten updates send 210.
            blocks = [{"kind": "feedback", "seconds": 1}]
            reward = {"rule": "threshold", "value": 10}
            path = protocol_file(tmp_path / "p.toml", blocks=blocks, reward=reward)
            flags = ["--osc", address, "--csv", rows, "--set", "peak_window_s=0.5"]
            train_json(capsys, path, "--replay", recording, *flags)
            received = [float(receiver.stdout.readline().split()[0]) for _ in range(6)]
        finally:
            receiver.kill()
    assert received == pytest.approx(read_csv(rows)["feedback"][4:], abs=1e-3)

"""Protocols, recordings and command runs for the tests of neurofeedback."""

import csv
import json
from dataclasses import replace
from functools import cache

import numpy as np
import tomli_w

from rtphi import Engine, Settings
from rtphi.cli.main import main
from rtphi.protocols.protocol import INSTRUCTIONS
from rtphi.protocols.protocol_file import load_protocol
from rtphi.protocols.schedule import Block
from rtphi.training.trainable import trainable_of
from rtphi.training.training import TrainingSession
from tests.support.signals import MUSE, simulated

RATE_HZ = 128.0
LOCKING = (("unlocked", 10.0), ("harmonic", 20.0))


def protocol(name="harmonic", *blocks, **changes):
    """A built-in protocol with these (kind, seconds) blocks."""
    built = tuple(Block(kind, seconds, INSTRUCTIONS[kind]) for kind, seconds in blocks)
    return replace(load_protocol(name), **({"blocks": built} if built else {}), **changes)


def protocol_file(path, **changes):
    values = {
        "measure": "alpha_hz",
        "reward": {"rule": "zscore", "z": 1},
        "blocks": [{"kind": "baseline", "seconds": 3}, {"kind": "feedback", "seconds": 3}],
    }
    kept = {key: value for key, value in (values | changes).items() if value is not None}
    path.write_text(tomli_w.dumps(kept), encoding="utf-8")
    return path


@cache
def head(states=LOCKING, channels=MUSE, seed=0, blinks=False):
    """Simulated samples, once through the states. Copy them before changing them."""
    seconds = sum(length_s for _, length_s in states)
    return simulated(seconds, channels, RATE_HZ, states=states, seed=seed, blinks=blinks)


def table(path, samples, channels=MUSE):
    """A recording that any command reads."""
    rows = np.column_stack([np.arange(len(samples)) / RATE_HZ, samples])
    np.savetxt(path, rows, "%.6f", ",", header=",".join(("time", *channels)), comments="")
    return path


def engine_frames(chosen, samples, channels=MUSE, rate_hz=RATE_HZ):
    return Engine(channels, rate_hz, chosen.applied_to(Settings())).push(samples)


def trained(chosen, samples, channels=MUSE, rate_hz=RATE_HZ, **options):
    """The session after these samples, and the frames that it gave."""
    session = TrainingSession(chosen, trainable_of(chosen), **options)
    frames = engine_frames(chosen, samples, channels, rate_hz)
    return session, [session.step(frame) for frame in frames]


def column(frames, label):
    return np.array([frame.extras[label] for frame in frames], float)


def marked(frames):
    """(time, event) of the training's markers, without the protocol's text."""
    markers = (marker for frame in frames for marker in frame.markers)
    return [(round(m.time_s, 1), m.text.removeprefix("training/").split()[0]) for m in markers]


def train_json(capsys, *words):
    """The summary that `rtphi train` prints for a file or the demo."""
    assert main(["train", *map(str, words), "--speed", "0", "--no-window", "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def read_csv(path):
    """Each column as float32, NaN for an empty cell."""
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    return {key: np.array([row[key] or "nan" for row in rows], np.float32) for key in rows[0]}

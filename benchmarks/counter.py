"""A second stream to record with `--also`: it counts its samples, so each can be checked."""

import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import numpy as np
import pylsl
import pyxdf

from benchmarks.headset import child

RATE_HZ = 64


@contextmanager
def counter() -> Iterator[str]:
    """Yield the name of a counting stream, which sends whether or not anyone listens."""
    name = f"counter-{uuid.uuid4().hex[:8]}"
    with child("-m", "benchmarks.counter", name, stdout=subprocess.PIPE) as sender:
        sender.stdout.readline()
        yield name


def read_counter(path: Path, name: str) -> tuple[int, np.ndarray]:
    """Return how many samples pyxdf finds lost or repeated within the stream, and its stamps."""
    (found,), _ = pyxdf.load_xdf(
        path, select_streams=[{"name": name}], synchronize_clocks=False, dejitter_timestamps=False
    )
    return int(np.abs(np.diff(found["time_series"][:, 0]) - 1).sum()), found["time_stamps"]


def send(name: str) -> None:
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Counter", 1, RATE_HZ, "int32", name))
    print("ready", flush=True)
    began = pylsl.local_clock()
    for number in count():
        due = began + number / RATE_HZ
        time.sleep(max(due - pylsl.local_clock(), 0))
        outlet.push_sample([number], due)


if __name__ == "__main__":
    send(sys.argv[1])

"""The load: simulated EEG as an array, or as an LSL stream from a process of its own."""

import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, pairwise

import numpy as np
import pylsl

from rtphi.sources.simulator import CAP_64, Simulator

CHANNELS, RATE_HZ = 64, 512
CHUNKS_A_SECOND = 40
COUNTER_WRAP = 2**23
"""float32 holds every whole number up to here."""


def names(channels: int) -> tuple[str, ...]:
    """Sites that give all four measures, even when there are only four."""
    first = ["Oz", "Pz", "Cz", "Fz", "O1", "O2", "C3", "C4", "F3", "F4", "P3", "P4"]
    half_steps = [
        f"{row}{column}"
        for row in ("AFF", "FFC", "FCC", "CCP", "CPP", "PPO", "FC", "C", "CP", "F", "P", "AF", "PO")
        for column in ("1h", "2h", "3h", "4h", "5h", "6h")
    ] + [
        f"{row}{column}"
        for row in ("AFp", "AFF", "FFC", "FCC", "CCP", "CPP", "PPO", "POO")
        for column in "123456z"
    ]
    unlocated = (f"E{number}" for number in range(channels))
    return tuple(dict.fromkeys([*first, *CAP_64, *half_steps, *unlocated]))[:channels]


def signal(seconds: float, channels: int = CHANNELS, rate_hz: int = RATE_HZ) -> np.ndarray:
    """(samples, channels) in µV. White noise is added, since real EEG is never as smooth."""
    head = Simulator(channels=names(channels), rate_hz=rate_hz, seconds=seconds, blinks=False)
    samples = np.vstack([block.samples for block in head.chunks()])
    return samples + np.random.default_rng(0).standard_normal(samples.shape, np.float32) * 5


def edges(rate_hz: int, a_second: int = 10) -> Iterator[tuple[int, int]]:
    """The first and the end sample of each chunk, for ever."""
    return pairwise(-(-number * rate_hz // a_second) for number in count())


@contextmanager
def child(*words: str, **options) -> Iterator[subprocess.Popen]:
    """Python with these arguments, ended on leaving."""
    with subprocess.Popen([sys.executable, *words], text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def stream(channels: int = CHANNELS, rate_hz: int = RATE_HZ) -> Iterator[str]:
    """The name of a stream that starts with its first listener. Its last channel counts samples."""
    name = f"bench-{uuid.uuid4().hex[:8]}"
    words = name, str(channels), str(rate_hz)
    with child("-m", "benchmarks.headset", *words, stdout=subprocess.PIPE) as sender:
        sender.stdout.readline()
        yield name


def send(name: str, channels: int, rate_hz: int) -> None:
    loop = signal(10, channels, rate_hz)
    info = pylsl.StreamInfo(name, "EEG", channels + 1, rate_hz, "float32", name)
    info.set_channel_labels([*names(channels), "Counter"])
    info.set_channel_types(["EEG"] * channels + ["Misc"])
    info.set_channel_units(["microvolts"] * channels + ["count"])
    outlet = pylsl.StreamOutlet(info)
    print("ready", flush=True)
    outlet.wait_for_consumers(pylsl.FOREVER)
    began = pylsl.local_clock()
    for first, end in edges(rate_hz, CHUNKS_A_SECOND):
        numbers = np.arange(first, end)
        counter = (numbers % COUNTER_WRAP).astype(np.float32)
        chunk = np.column_stack([loop[numbers % len(loop)], counter])
        due = began + end / rate_hz
        time.sleep(max(due - pylsl.local_clock(), 0))
        outlet.push_chunk(chunk, due)


if __name__ == "__main__":
    send(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))

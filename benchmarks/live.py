"""The `rtphi` command on a live stream: its delay, its load and its start."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import numpy as np
import psutil
import pylsl

from benchmarks.headset import COUNTER_WRAP, RATE_HZ, child, edges, stream
from rtphi import Settings
from rtphi.outputs.published import output_labels
from rtphi.sources.files import open_recording

SETTLE_S = 8


@contextmanager
def monitor(name: str, *options: str, command=("live",)) -> Iterator[subprocess.Popen]:
    """A monitor, publishing under the stream's name with "-out"."""
    words = "-m", "rtphi", *command, name, "--outlet", f"{name}-out", "--json", *options
    with child(*words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        yield process


def inlet_of(name: str) -> pylsl.StreamInlet:
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=60)[0], recover=False)
    inlet.open_stream(10)
    return inlet


def delays_ms(inlet: pylsl.StreamInlet, seconds: float) -> np.ndarray:
    """From the moment at which each update's last sample was due, to its arrival here."""
    delays = []
    for _ in range(round(10 * seconds)):
        _, stamp = inlet.pull_sample(30)
        delays.append(1000 * (pylsl.local_clock() - stamp))
    return np.array(delays)


def lost_samples(path: Path, expected: int) -> int:
    """By the counter channel of a recording."""
    with open_recording(path, Settings()) as recording:
        counter = np.concatenate([block.samples[:, -1].copy() for block in recording.chunks()])
    return int(np.abs(np.diff(counter) % COUNTER_WRAP - 1).sum()) + abs(expected - len(counter))


def relay(name: str) -> None:
    """The bare second hop: as many values, at the same moments, with nothing computed."""
    outlet = pylsl.StreamOutlet(
        pylsl.StreamInfo(f"{name}-out", "Measures", len(output_labels()), 10, source_id="relay")
    )
    inlet = inlet_of(name)
    for first, end in edges(RATE_HZ):
        _, stamps = inlet.pull_chunk(10, end - first, as_numpy=True)
        outlet.push_sample([0.0] * len(output_labels()), stamps[-1])


def latency(seconds: float = 60) -> dict:
    def spread(name: str) -> dict:
        delays = delays_ms(inlet_of(f"{name}-out"), SETTLE_S + seconds)[10 * SETTLE_S :]
        return {"median_ms": np.median(delays), "p99_ms": np.percentile(delays, 99)}

    with stream() as name, child("-m", "benchmarks.live", name):
        bare = spread(name)
    with stream() as name, monitor(name, "--no-window"):
        ours = spread(name)
    return {"bare": bare, "rtphi": ours, "added": {key: ours[key] - bare[key] for key in ours}}


def load(channels: int, rate_hz: int, seconds: int, *options: str) -> dict:
    run = "--no-window", "--seconds", str(2 * SETTLE_S + seconds), *options
    with stream(channels, rate_hz) as name, monitor(name, *run) as process:
        inlet, watched = inlet_of(f"{name}-out"), psutil.Process(process.pid)
        delays_ms(inlet, SETTLE_S)
        watched.cpu_percent()
        delay_ms = np.median(delays_ms(inlet, seconds))
        share, memory_mb = watched.cpu_percent() / 100, watched.memory_info().rss / 1e6
        summary = json.load(process.stdout)
    if not (summary["pci"] and summary["ratio"] and summary["convergence"]):
        raise RuntimeError(f"A measure is absent: {summary['warnings']}")
    gaps = summary["source"]["gaps"]
    return {"core_share": share, "memory_mb": memory_mb, "delay_ms": delay_ms, "gaps": gaps}


def terminal() -> dict:
    return load(64, RATE_HZ, 40)


def large(seconds: int = 40) -> dict:
    """256 channels at 2048 Hz, while recording."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "large.xdf"
        figures = load(256, 2048, seconds, "--record", str(path))
        return figures | {"lost_samples": lost_samples(path, (2 * SETTLE_S + seconds) * 2048)}


def start(rounds: int = 5) -> dict:
    """The demo has its window, and its first figure is the first alpha peak that it publishes."""

    def help_s() -> float:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "rtphi", "--help"], capture_output=True, check=True)
        return time.perf_counter() - began

    def demo_s() -> float:
        began, name = time.perf_counter(), f"bench-{time.time_ns()}"
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with child("-m", "rtphi", "demo", "--outlet", name, **quiet):
            inlet = inlet_of(name)
            while np.isnan(inlet.pull_sample(30)[0][output_labels().index("alpha_hz")]):
                pass
            return time.perf_counter() - began

    return {
        "help_s": median(help_s() for _ in range(rounds)),
        "demo_to_first_figure_s": median(demo_s() for _ in range(rounds)),
    }


if __name__ == "__main__":
    relay(sys.argv[1])

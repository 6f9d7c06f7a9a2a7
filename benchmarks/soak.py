"""Hours on end: nothing is lost, and neither the delay nor the memory creeps."""

import json
import tempfile
import time
from itertools import islice
from pathlib import Path

import numpy as np
import psutil

from benchmarks.counter import counter, read_counter
from benchmarks.headset import CHANNELS, RATE_HZ, child, edges, names, signal, stream
from benchmarks.live import SETTLE_S, delays_ms, inlet_of, lost_samples, monitor
from rtphi import Engine, Settings
from rtphi.sources.files import open_recording


def own_memory_mb(process: psutil.Process) -> float:
    """Leave out the pages of libraries. Linux drops those at will, which would hide a leak."""
    memory = process.memory_info()
    return (memory.rss - getattr(memory, "shared", 0)) / 1e6


def engine(hours: int = 8) -> dict:
    samples, running = signal(60), Engine(names(CHANNELS), RATE_HZ)
    pieces = [samples[first:end] for first, end in islice(edges(RATE_HZ), 600)]
    frames, cost_ms, memory_mb = 0, [], []
    for _ in range(60 * hours):
        began = time.process_time()
        frames += sum(len(running.push(piece)) for piece in pieces)
        cost_ms.append(1000 * (time.process_time() - began) / len(pieces))
        memory_mb.append(own_memory_mb(psutil.Process()))
    return {
        "lost_frames": hours * 36_000 - frames,
        "first_hour_push_ms": np.median(cost_ms[:60]),
        "last_hour_push_ms": np.median(cost_ms[-60:]),
        "memory_mb": memory_mb[-1],
        "memory_growth": memory_mb[-1] / memory_mb[4] - 1,
    }


def live(minutes: int = 30, settled_after: int = 4, command=("live",), options=()) -> dict:
    """With the window, the outlet, and a recording that holds a second stream."""
    seconds = 60 * minutes + 2 * SETTLE_S
    with tempfile.TemporaryDirectory() as folder, stream() as name, counter() as other:
        path = Path(folder) / "soak.xdf"
        run = "--record", str(path), "--also", other, "--seconds", str(seconds), *options
        with monitor(name, *run, command=command) as process:
            inlet, watched = inlet_of(f"{name}-out"), psutil.Process(process.pid)
            delays_ms(inlet, SETTLE_S)
            watched.cpu_percent()
            delays, memory_mb = [], []
            for _ in range(minutes):
                delays.append(delays_ms(inlet, 60))
                memory_mb.append(own_memory_mb(watched))
            share = watched.cpu_percent() / 100
            summary = json.load(process.stdout)
        lost = lost_samples(path, seconds * RATE_HZ)
        other_lost, other_stamps = read_counter(path, other)
        with open_recording(path, Settings()) as recording:
            ends = [block.stamps[[0, -1]] for block in recording.chunks()]
    third = max(minutes // 3, 1)
    return {
        "lost_samples": lost,
        "other_lost_samples": other_lost,
        "other_begins_after_eeg_s": other_stamps[0] - ends[0][0],
        "other_ends_after_eeg_s": other_stamps[-1] - ends[-1][1],
        "gaps": summary["source"]["gaps"],
        "first_third_delay_ms": np.median(delays[:third]),
        "last_third_delay_ms": np.median(delays[-third:]),
        "p99_delay_ms": np.percentile(delays, 99),
        "core_share": share,
        "memory_mb": memory_mb[-1],
        "memory_growth": memory_mb[-1] / memory_mb[settled_after - 1] - 1,
    }


def training() -> dict:
    """`smr`, which is judged 60 times a second, with the garden in the participant's window."""
    return live(10, command=("train", "smr"), options=("--feedback", "3600", "--display", "garden"))


def guide() -> dict:
    with tempfile.TemporaryDirectory() as folder:
        blocks = (f'[[blocks]]\ncondition = "{name}"\nseconds = 20\n' for name in "AB")
        (plan := Path(folder, "plan.toml")).write_text("repeat = 50\n" + "".join(blocks))
        return live(10, command=("guide", str(plan)))


def busy() -> dict:
    """The same for three minutes, and then the window's own figures, with a core kept busy."""
    from benchmarks.window import measure

    with child("-c", "while True: pass"):
        return {"run": live(3, settled_after=2), "window": measure()}

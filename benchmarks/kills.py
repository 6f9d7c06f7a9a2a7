"""What a recording loses when rtphi is killed without warning."""

import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pylsl

from benchmarks.counter import counter, read_counter
from benchmarks.headset import COUNTER_WRAP, child, stream
from rtphi import Settings
from rtphi.sources.files import open_recording

_HEADERS_BYTES = 50_000


def killed(name: str, other: str, path: Path, after_s: float) -> tuple[float, int, float, int]:
    """The seconds lacking before the kill and the holes within, for the EEG and then `other`."""
    words = "-m", "rtphi", "live", name, "--no-window", "--record", str(path), "--also", other
    with child(*words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while not (path.exists() and path.stat().st_size > _HEADERS_BYTES):
            if process.poll() is not None:
                raise RuntimeError("rtphi ended before it recorded.")
            time.sleep(0.05)
        time.sleep(after_s)
        process.kill()
        killed_at = pylsl.local_clock()
    with open_recording(path, Settings()) as recording:
        blocks = list(recording.chunks())
    other_holes, other_stamps = read_counter(path, other)
    path.unlink()
    numbers = np.concatenate([block.samples[:, -1] for block in blocks])
    holes = int(np.sum(np.diff(numbers) % COUNTER_WRAP != 1))
    return killed_at - blocks[-1].stamps[-1], holes, killed_at - other_stamps[-1], other_holes


def measure(kills: int = 200) -> dict:
    """Two at a time, each at a random moment of its first three seconds of recording."""
    waits_s = np.random.default_rng(0).uniform(0, 3, kills)
    with tempfile.TemporaryDirectory() as folder, stream() as name, counter() as other:
        paths = [Path(folder, f"{number}.xdf") for number in range(kills)]
        with ThreadPoolExecutor(2) as pool:
            results = list(pool.map(partial(killed, name, other), paths, waits_s))
    lost_s, holes, other_lost_s, other_holes = np.transpose(results)
    return {
        "kills": kills,
        "median_lost_s": np.median(lost_s),
        "most_lost_s": lost_s.max(),
        "holes": holes.sum(),
        "other_median_lost_s": np.median(other_lost_s),
        "other_most_lost_s": other_lost_s.max(),
        "other_holes": other_holes.sum(),
    }

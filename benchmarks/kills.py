"""What a recording loses when rtphi is killed without warning."""

import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pylsl

from benchmarks.headset import COUNTER_WRAP, child, stream
from rtphi import Settings
from rtphi.sources.files import open_recording

_HEADERS_BYTES = 50_000


def killed(name: str, path: Path, after_s: float) -> tuple[float, int]:
    """The seconds before the kill that the file lacks, and the samples that it lacks within."""
    words = "-m", "rtphi", "live", name, "--no-window", "--record", str(path)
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
    path.unlink()
    counter = np.concatenate([block.samples[:, -1] for block in blocks])
    return killed_at - blocks[-1].stamps[-1], int(np.sum(np.diff(counter) % COUNTER_WRAP != 1))


def measure(kills: int = 200) -> dict:
    """Two at a time, each at a random moment of its first three seconds of recording."""
    waits_s = np.random.default_rng(0).uniform(0, 3, kills)
    with tempfile.TemporaryDirectory() as folder, stream() as name, ThreadPoolExecutor(2) as pool:
        paths = [Path(folder, f"{number}.xdf") for number in range(kills)]
        lost_s, holes = np.transpose(list(pool.map(killed, [name] * kills, paths, waits_s)))
    return {
        "kills": kills,
        "median_lost_s": np.median(lost_s),
        "most_lost_s": lost_s.max(),
        "holes": holes.sum(),
    }

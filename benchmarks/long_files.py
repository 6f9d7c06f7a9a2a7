"""Eight hours of 32 channels at 256 Hz, as EDF and as XDF: memory, and the time of a seek."""

import json
import subprocess
import tempfile
import time
from itertools import islice
from pathlib import Path
from statistics import median

import edfio
import numpy as np
import psutil

from benchmarks.headset import child, edges, names, signal
from rtphi import Frame, InputError, Settings, analyze
from rtphi.outputs import xdf_writer
from rtphi.runtime.control import RunControl
from rtphi.runtime.replay import open_playable
from rtphi.sources.base import Channel, Header
from rtphi.sources.stream_xml import header_xml, info_xml

CHANNELS, RATE_HZ, MINUTES = 32, 256, 480
RECORD_COUNT = slice(236, 244)


def write_edf(path: Path, minute: np.ndarray, minutes: int, rate_hz: int = RATE_HZ) -> None:
    signals = [
        edfio.EdfSignal(column.astype(float), rate_hz, label=name, physical_dimension="uV")
        for name, column in zip(names(minute.shape[1]), minute.T, strict=True)
    ]
    edf = edfio.Edf(signals)
    whole = edf.to_bytes()
    header = bytearray(whole[: edf.bytes_in_header_record])
    header[RECORD_COUNT] = f"{edf.num_data_records * minutes:<8}".encode()
    with path.open("wb") as file:
        file.writelines([header, *[whole[len(header) :]] * minutes])


def write_xdf(path: Path, minute: np.ndarray, minutes: int) -> None:
    """In chunks of 0.1 s, as a live run records."""
    channels = tuple(Channel(name, "EEG", "microvolts") for name in names(CHANNELS))
    with path.open("wb") as file:
        file.write(xdf_writer.file_header(info_xml({"version": "1.0"})))
        xml = header_xml(Header("long", RATE_HZ, channels), "float32")
        file.write(xdf_writer.stream_header(1, xml))
        for first, end in islice(edges(RATE_HZ), 600 * minutes):
            numbers = np.arange(first, end)
            file.write(xdf_writer.numbers(1, minute[numbers % len(minute)], 1 + numbers / RATE_HZ))


def memory_mb(process: psutil.Process) -> float:
    """That of its workers too; 0 if one of them has just ended."""
    try:
        return sum(each.memory_info().rss for each in (process, *process.children())) / 1e6
    except psutil.Error:
        return 0.0


def analysed(path: Path) -> dict:
    began, peak_mb = time.perf_counter(), 0.0
    with child("-m", "rtphi", "analyze", str(path), "--json", stdout=subprocess.PIPE) as process:
        watched = psutil.Process(process.pid)
        while process.poll() is None:
            peak_mb = max(peak_mb, memory_mb(watched))
            time.sleep(0.1)
        hours = json.load(process.stdout)["source"]["seconds"] / 3600
    return {"hours": hours, "analyze_s": time.perf_counter() - began, "peak_memory_mb": peak_mb}


def sought(path: Path) -> dict:
    """A seek lasts until the frame of that time has come, after those that fill the panels."""
    began = time.perf_counter()
    with RunControl(open_playable(path, Settings(), 0.0), Settings()) as monitor:
        feed, waits_s = monitor.subscribe(), []
        for time_s in (0.1, 25_000, 3_000, 14_400, 28_000, 700):
            if waits_s:
                began = time.perf_counter()
                monitor.seek(time_s)
            while not any(
                isinstance(item, Frame) and 0 <= item.time_s - time_s < 5 for item in feed.drain()
            ):
                time.sleep(0.005)
            waits_s.append(time.perf_counter() - began)
    return {"open_s": waits_s[0], "longest_seek_s": max(waits_s[1:])}


def refusal_s(path: Path) -> float:
    began = time.perf_counter()
    try:
        analyze(path)
    except InputError:
        return time.perf_counter() - began
    raise RuntimeError(f"{path} was not refused.")


def cores(rounds: int = 3) -> dict:
    """An hour of 64 channels at 512 Hz, in one process and with two workers, in turn.

    What stays serial is the processor time of the parent, which reads and cleans.
    """

    def timed(jobs: int) -> tuple[float, float, dict]:
        began, own = time.perf_counter(), time.process_time()
        result = analyze(path, jobs=jobs).to_dict()
        return time.perf_counter() - began, time.process_time() - own, result

    with tempfile.TemporaryDirectory() as folder:
        write_edf(path := Path(folder, "hour.edf"), signal(60, 64, 512), 60, 512)
        analyze(path, stop_s=10)
        pairs = [(timed(1), timed(2)) for _ in range(rounds)]
    if any(one[2] != two[2] for one, two in pairs):
        raise RuntimeError("The workers give another summary.")
    return {
        "one_process_s": median(one[0] for one, _ in pairs),
        "two_workers_s": median(two[0] for _, two in pairs),
        "share_of_one_process": median(two[0] / one[0] for one, two in pairs),
        "serial_share": median(two[1] / one[0] for one, two in pairs),
    }


def measure() -> dict:
    minute, figures = signal(60, CHANNELS, RATE_HZ), {}
    with tempfile.TemporaryDirectory() as folder:
        for suffix, write in ((".edf", write_edf), (".xdf", write_xdf)):
            path = Path(folder, "long").with_suffix(suffix)
            write(path, minute, MINUTES)
            figures[suffix] = {"file_mb": path.stat().st_size / 1e6} | sought(path) | analysed(path)
            path.unlink()
        too_fast = Path(folder, "fast.edf")
        write_edf(too_fast, np.tile(minute, (2, 1))[:30_000], 100, rate_hz=30_000)
        return figures | {"refusing_30_khz_s": refusal_s(too_fast)}

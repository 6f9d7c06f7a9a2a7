"""The Review view on an hour of 64 channels at 512 Hz; and its memory on eight hours."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.headset import child, signal
from benchmarks.long_files import write_edf

PLACES = (0.37, 0.91, 0.08, 0.64, 0.22)


def reviewed(path: Path) -> dict:
    """Each time lasts until the answer is painted. The replay plays meanwhile, as by default."""
    from PyQt5.QtCore import QEventLoop

    from rtphi import Settings, analyze
    from rtphi_gui.app import application, new_window

    app, process, peak_mb = application(), psutil.Process(), 0.0
    window = new_window(Settings())
    window.show()
    view = window.dashboard.review
    traces = view.traces.strip

    def until(condition, act=lambda: None) -> float:
        nonlocal peak_mb
        began = time.perf_counter()
        act()
        while not condition():
            app.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
            peak_mb = max(peak_mb, process.memory_info().rss / 1e6)
        app.processEvents()
        return time.perf_counter() - began

    def slowest(job, acts) -> float:
        waits_s = []
        for act in acts:
            waits_s.append(until(lambda: not job.is_out, act))
            pause_end = time.perf_counter() + 1.0
            until(lambda end=pause_end: time.perf_counter() > end)
        return max(waits_s)

    traces_s = until(lambda: traces.sheet, lambda: window.picker.open_file(path))
    overview_s = traces_s + until(lambda: not view.file.overview().waiting)
    overview_s += until(lambda: not view.whole.job.is_out, view.refresh)
    until(lambda: not any(job.is_out for job in view.jobs))
    length_s = traces.duration_s
    times_s = [round(place * length_s) for place in PLACES]
    jumps = [lambda at=at: view.go_to(at) for at in times_s]
    zooms = [lambda s=s: traces.show_span(traces.start_s, s) for s in (1, 39, 300, length_s, 10)]
    selections = [
        lambda at=at, s=s: view.select((at, min(at + s, length_s)))
        for at, s in zip(times_s, (5, 60, 130, 600, 2400), strict=True)
    ]
    figures = {
        "traces_s": traces_s,
        "overview_s": overview_s,
        "slowest_jump_s": slowest(view.traces.job, jumps),
        "slowest_zoom_s": slowest(view.traces.job, zooms),
        "slowest_selection_s": slowest(view.figures.job, selections),
        "peak_memory_mb": peak_mb,
    }
    first = view.file
    until(lambda: view.file is not first and traces.sheet, lambda: window.picker.open_file(path))
    figures["slowest_while_reading_s"] = slowest(view.traces.job, [*jumps[:4], *zooms[:3]])
    if not view.file.overview().waiting:
        raise RuntimeError("The file was read before the last jump.")
    window.close()
    began = time.perf_counter()
    analyze(path)
    analyze_s = time.perf_counter() - began
    return figures | {"analyze_s": analyze_s, "overview_over_analyze": overview_s / analyze_s}


def measure() -> dict:
    minute, figures = signal(60, 64, 512), {}
    with tempfile.TemporaryDirectory() as folder:
        for hours in (1, 8):
            write_edf(path := Path(folder, "long.edf"), minute, 60 * hours, 512)
            with child("-m", "benchmarks.review", str(path), stdout=subprocess.PIPE) as process:
                figures[f"{hours} h"] = json.load(process.stdout)
    return figures


if __name__ == "__main__":
    print(json.dumps(reviewed(Path(sys.argv[1]))))

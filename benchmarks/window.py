"""The real window on a live stream of 64 channels at 512 Hz: its frames, its load and its stalls.

xvfb-run -s "-screen 0 1920x1080x24" python -m benchmarks.window [SECONDS]
"""

import json
import os
import sys
import tempfile
import time
from unittest import mock

import numpy as np
import psutil

from benchmarks.headset import stream
from rtphi.runtime.control import RunControl
from rtphi.runtime.stream import LiveSource
from rtphi.settings import Settings
from rtphi_gui.app import application, run_window

SIZE = (1920, 1080)
FILL_S = 62.0
"""The panels cost most once they hold their whole minute."""


def measure(seconds: float = 20.0, fill_s: float = FILL_S) -> dict:
    """For each view in turn, `seconds` of a full window. The sender's process is not counted.

    A frame is a turn of the window's clock, at which the traces move and a panel is drawn if due.
    The lag is how far the newest signal that the window then holds is behind the monitor's.
    Conditions take turns throughout.
    """
    ticks: dict[str, list[tuple[float, float, float]]] = {}
    process, memory_mb = psutil.Process(), []

    def prepare(window):
        board = window.dashboard
        views = [view for view in board.views if board.offers(view)]

        def tick():
            if not board.history:
                return
            time_s = board.history.latest.time_s
            if (name := "AB"[int(time_s // 15) % 2]) != marked[-1]:
                marked.append(name)
                monitor.mark(name)
            if (place := int((time_s - fill_s) // seconds)) == len(views):
                window.close()
            elif place >= 0:
                board.show_view(view := views[place])
                lag_s = monitor.latest.time_s - time_s
                now = time.perf_counter(), time.process_time(), lag_s
                ticks.setdefault(view.title, []).append(now)

        marked = [""]
        window.setGeometry(0, 0, *SIZE)
        window.timer.timeout.connect(tick)
        window.closing.connect(lambda: memory_mb.append(process.memory_info().rss / 1e6))

    platform = application().platformName()
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, RTPHI_HOME=folder),  # leaves the user's own layout alone
        stream() as name,
    ):
        monitor = RunControl(LiveSource(name), Settings())
        run_window(monitor, Settings(), close_at_end=True, prepare=prepare)
    if not ticks:
        raise RuntimeError(f"The window closed early. {monitor.status.message}")
    views = {title: _load(*np.transpose(its)) for title, its in ticks.items()}
    return {"platform": platform, **views, "memory_mb": memory_mb[0], "gaps": monitor.status.gaps}


def _load(times_s, cpu_s, lags_s) -> dict:
    return {
        "frames_per_s": (len(times_s) - 1) / np.ptp(times_s),
        "core_share": np.ptp(cpu_s) / np.ptp(times_s),
        "longest_stall_ms": 1000 * np.diff(times_s).max(),
        "longest_lag_ms": 1000 * lags_s.max(),
    }


if __name__ == "__main__":
    print(json.dumps(measure(*map(float, sys.argv[1:])), indent=2))

"""The real window on a live stream of 64 channels at 512 Hz: its frames, its load and its stalls.

xvfb-run -s "-screen 0 1920x1080x24" python -m benchmarks.window [SECONDS]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import uuid
from itertools import pairwise
from pathlib import Path
from unittest import mock

import psutil

# liblsl reads this once, before its first use; the sender inherits it.
os.environ["LSLAPICFG"] = str(Path(__file__).parents[1] / "tests" / "support" / "loopback.cfg")

SIZE = (1920, 1080)
FILL_S = 62.0
"""The panels cost most once they hold their whole minute."""


def measure(seconds: float = 30.0, fill_s: float = FILL_S) -> dict:
    """Figures for `seconds` of a full window. The sender is another process, and is not counted."""
    from PyQt5.QtCore import QEvent, QObject

    from rtphi.monitor import LiveSource, Monitor
    from rtphi.settings import Settings
    from rtphi_gui.app import application, run_window

    painted_s: list[float] = []
    marks: list[tuple[float, float, int]] = []
    process = psutil.Process()

    class PaintClock(QObject):
        def eventFilter(self, _, event):
            if event.type() == QEvent.Type.Paint and len(marks) == 1:
                painted_s.append(time.perf_counter())
            return False

    def prepare(window):
        def follow(frames):
            due_s = fill_s + seconds * len(marks)
            if len(marks) < 2 and frames[-1].time_s >= due_s:
                marks.append((time.perf_counter(), time.process_time(), process.memory_info().rss))
                if len(marks) == 2:
                    window.close()

        window.setGeometry(0, 0, *SIZE)
        window.dashboard.traces.view.installEventFilter(PaintClock(window))
        window.frames_arrived.connect(follow)

    platform = application().platformName()
    name = f"bench-{uuid.uuid4().hex[:8]}"
    play = [sys.executable, "-m", "rtphi", "play", "--name", name]
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, RTPHI_HOME=folder),  # leaves the user's own layout alone
        subprocess.Popen(play, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as sender,
    ):
        try:
            monitor = Monitor(LiveSource(name), Settings())
            run_window(monitor, Settings(), close_at_end=True, prepare=prepare)
        finally:
            sender.terminate()
    if len(marks) < 2:
        raise RuntimeError(f"The window closed early. {monitor.status.message}")
    (start_s, cpu_before_s, rss_before), (end_s, cpu_after_s, rss_after) = marks
    edges_s = [start_s, *painted_s, end_s]
    return {
        "platform": platform,
        "seconds": end_s - start_s,
        "frames_per_s": len(painted_s) / (end_s - start_s),
        "core_share": (cpu_after_s - cpu_before_s) / (end_s - start_s),
        "longest_stall_ms": 1000 * max(b - a for a, b in pairwise(edges_s)),
        "memory_mb": rss_after / 1e6,
        "memory_growth_mb": (rss_after - rss_before) / 1e6,
        "gaps": monitor.status.gaps,
    }


if __name__ == "__main__":
    print(json.dumps(measure(*map(float, sys.argv[1:])), indent=2))

"""How long a library of 2,000 runs takes to open: in Python, as a command and in the window."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from statistics import median

RUNS, PEOPLE, REPEATS = 2000, 100, 5
_EXAMPLE = Path(__file__).parents[1] / "recordings" / "simulated-example.xdf"


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as home:
        os.environ |= {"RTPHI_HOME": home, "QT_QPA_PLATFORM": "offscreen"}
        _fill(Path(home))
        timed = {"list_s": _list, "command_s": _command, "window_s": _window}
        return {"runs": RUNS} | {
            name: median(open_once() for _ in range(REPEATS)) for name, open_once in timed.items()
        }


def _fill(folder: Path) -> None:
    """Enter copies of a real entry, each with a file of its own."""
    from rtphi.api.earlier_runs import add_folder
    from rtphi.library.index import find_run, remove_run, store_run

    add_folder(_EXAMPLE.parent)
    entry = find_run(_EXAMPLE)
    remove_run(_EXAMPLE)
    for number in range(RUNS):
        (file := folder / f"{number}.xdf").touch()
        started = entry.started + timedelta(hours=number)
        store_run(replace(entry, file=file, started=started, participant=f"P{number % PEOPLE}"))


def _list() -> float:
    from rtphi.library.index import list_runs

    start = time.perf_counter()
    assert len(list_runs().runs) == RUNS
    return time.perf_counter() - start


def _command() -> float:
    """Time `rtphi runs --json`, with the start of Python."""
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "rtphi", "runs", "--json"], capture_output=True, check=True
    )
    return time.perf_counter() - start


def _window() -> float:
    """Time the library's panel, from its making until its rows are painted."""
    from rtphi_gui.app import application
    from rtphi_gui.background import BackgroundJobs
    from rtphi_gui.library.panel import LibraryPanel

    application()
    background = BackgroundJobs()
    start = time.perf_counter()
    panel = LibraryPanel(background)
    panel.resize(960, 700)
    panel.show()
    background.settle(panel.job)
    panel.grab()
    seconds = time.perf_counter() - start
    assert panel.model.rowCount() == RUNS
    background.close()
    panel.close()
    return seconds

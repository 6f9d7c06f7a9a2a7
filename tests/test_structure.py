"""The code keeps the shape that docs/architecture.md describes."""

import ast
import threading
import warnings
from collections import Counter
from pathlib import Path

import rtphi
import rtphi_gui
from rtphi.api.monitor import Monitor
from rtphi.common.quiet import quiet_mne
from rtphi.measures.base import Measure, SumsReader


def test_no_public_class_name_means_two_things():
    folders = (Path(package.__file__).parent for package in (rtphi, rtphi_gui))
    trees = (ast.parse(path.read_bytes()) for folder in folders for path in folder.rglob("*.py"))
    names = Counter(it.name for tree in trees for it in tree.body if isinstance(it, ast.ClassDef))
    assert len(names) > 300
    assert [name for name, times in names.items() if times > 1 and name[0] != "_"] == []


def test_a_measure_and_a_monitor_stay_small():
    members = {*dir(Measure), *SumsReader.__annotations__}
    assert len([name for name in members if name[0] != "_"]) <= 14
    assert {name for name in dir(Monitor) if name[0] != "_"} == {
        *("summary", "stop", "mark", "set_participant", "start_recording", "stop_recording")
    }


def test_two_threads_that_silence_mne_by_turns_leave_the_warnings_on():
    before, entered, may_leave = list(warnings.filters), threading.Event(), threading.Event()

    def read():
        with quiet_mne():
            entered.set()
            may_leave.wait()

    other = threading.Thread(target=read)
    with quiet_mne():
        other.start()
        entered.wait()
    may_leave.set()
    other.join()
    assert warnings.filters == before

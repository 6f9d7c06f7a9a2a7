"""What a live run needs of Windows and macOS."""

import ctypes
import errno
import os
import sys
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pylsl
import pytest

import rtphi
from rtphi.library.entry import RunEntry
from rtphi.library.index import find_run, rename_run, store_run
from rtphi.runtime import awake
from rtphi.runtime.control import RunControl
from rtphi.sources.lsl import library
from rtphi.sources.simulator import Simulator
from rtphi.storage import sharing
from rtphi.storage.toml_file import user_folder
from tests.support.lsl import Imitation, eeg, frames_of, unique, until, watching

CONTINUOUS, SYSTEM_AND_DISPLAY = 0x80000000, 0x3


def test_pyqt5_is_loaded_for_its_runtime_only_if_liblsl_fails_without(monkeypatch):
    def import_module(name):
        if name == "pylsl" and not asked:
            asked.append("failed")
            raise RuntimeError("liblsl library found but could not be loaded")
        asked.append(name)
        return sys.modules.get(name)

    asked = []
    monkeypatch.setattr(library, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(library, "import_module", import_module)
    assert (library.load(), library.load()) == (pylsl, pylsl)
    assert asked == ["failed", "PyQt5", "pylsl", "pylsl"]


def test_int64_signal_and_markers_are_read_though_pylsl_on_windows_refuses_them():
    for table in ("fmt2pull_sample", "fmt2pull_chunk"):
        getattr(pylsl.lib, table)[pylsl.cf_int64] = None
    library.load()
    sender = Imitation(form="int64")
    codes = Imitation(unique(), ["code"], kind="Markers", rate_hz=0, form="int64")
    for outlet in (sender.outlet, codes.outlet):
        outlet.do_push_chunk_n = pylsl.lib.lib.lsl_push_chunk_ltnp
        outlet.do_push_sample = pylsl.lib.lib.lsl_push_sample_ltp
    samples, code, frames = eeg(1).round().astype(np.int64), 2**40 + 7, []

    def is_marked():
        sender.send(samples[:25])
        frames.extend(frames_of(monitor))
        return str(code) in [marker.text for frame in frames for marker in frame.markers]

    with watching(sender, rtphi.Settings(units="uV")) as monitor:
        until(codes.outlet.have_consumers)
        sender.send(samples)
        codes.outlet.push_sample([code])
        until(is_marked)
    assert np.array_equal(np.concatenate([f.unfiltered_uv for f in frames])[:250], samples)


def test_a_live_run_keeps_windows_awake_and_a_replay_does_not(monkeypatch):
    states = []
    kernel32 = SimpleNamespace(SetThreadExecutionState=lambda state: states.append(state.value))
    calls = SimpleNamespace(windll=SimpleNamespace(kernel32=kernel32), c_uint32=ctypes.c_uint32)
    monkeypatch.setattr(awake, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(awake, "ctypes", calls)
    assert list(RunControl(Simulator(channels=["O1"], seconds=2), rtphi.Settings(), speed=0))
    assert states == []
    with watching(unique()):
        until(lambda: states)
        assert states == [CONTINUOUS | SYSTEM_AND_DISPLAY]
    assert states[1:] == [CONTINUOUS]


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has this call")
def test_windows_takes_the_request():
    def state():
        """The call gives the state that it replaces."""
        return ctypes.windll.kernel32.SetThreadExecutionState(0) % 2**32

    with awake.kept_awake():
        assert state() == CONTINUOUS | SYSTEM_AND_DISPLAY
    assert state() == CONTINUOUS


def test_a_live_run_keeps_macos_from_sleep_and_app_nap(monkeypatch):
    @contextmanager
    def nope_scope(options, reason):
        activities.append(options)
        yield
        activities.remove(options)

    activities, user_initiated, display = [], 0x00FFFFFF, 1 << 40
    appnope = SimpleNamespace(
        nope_scope=nope_scope,
        NSActivityUserInitiated=user_initiated,
        NSActivityIdleDisplaySleepDisabled=display,
    )
    monkeypatch.setattr(awake, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "appnope", appnope)
    with watching(unique()):
        assert until(lambda: activities) == [user_initiated | display]
    assert activities == []


def test_the_library_waits_for_a_reader_that_has_an_entry_open(tmp_path, monkeypatch):
    def replace_as_windows_does(draft, place):
        if not reader.closed:
            raise PermissionError(errno.EACCES, "Access is denied")
        return os.replace(draft, place)  # noqa: PTH105 (this stands in for Path.replace)

    store_run(RunEntry(file := tmp_path / "run.xdf", datetime.now().astimezone()))
    (place,) = (user_folder() / "library").iterdir()
    if sys.platform != "win32":
        monkeypatch.setattr(sharing, "sys", SimpleNamespace(platform="win32"))
        monkeypatch.setattr(Path, "replace", replace_as_windows_does)
    with place.open() as reader:
        monkeypatch.setattr(sharing, "time", SimpleNamespace(sleep=lambda _: None))
        with pytest.raises(rtphi.InputError, match="Cannot change the library"):
            rename_run(file, "P1")
        monkeypatch.setattr(sharing, "time", SimpleNamespace(sleep=lambda _: reader.close()))
        rename_run(file, "P2")
    assert find_run(file).participant == "P2"
    assert list(place.parent.iterdir()) == [place]

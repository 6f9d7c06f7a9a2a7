"""A long file is measured in worker processes, with the very result of one process."""

import os
import subprocess
import sys

import numpy as np
import psutil
import pytest

import rtphi
from rtphi import InputError, Settings, analyze
from rtphi.cli.main import main
from rtphi.review.figures import whole_summary
from rtphi.review.overview import Overview
from rtphi.sources.files import open_recording
from tests.support.files import Xdf
from tests.support.lsl import until
from tests.support.review import marks_file
from tests.support.signals import CYTON, simulated

RATE_HZ = 125
SECONDS = 620


def its_workers(parent=None):
    found = []
    for child in psutil.Process(parent).children():
        try:
            found += [child] if "rtphi.runtime.workers" in " ".join(child.cmdline()) else []
        except (psutil.Error, OSError):  # it is just starting or ending
            continue
    return found


def watched(path, **options):
    """Analyse a file, and give its JSON and the ids of all workers that were seen meanwhile."""
    seen = set()
    summary = analyze(
        path, progress=lambda _: seen.update(each.pid for each in its_workers()), **options
    )
    return summary.to_dict(), seen


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """Blinks, a gap, a lost channel and marks, most of them near the edge of a worker's piece."""
    samples = simulated(SECONDS, CYTON, RATE_HZ).astype("<f4")
    samples[105 * RATE_HZ : 118 * RATE_HZ, 6] = 0
    samples[235 * RATE_HZ : 243 * RATE_HZ, 2] *= 30
    numbers = np.arange(len(samples))
    file = Xdf()
    file.stream(1, "amp", "EEG", CYTON, RATE_HZ)
    file.samples(1, samples, 500 + numbers / RATE_HZ + 3.37 * (numbers > 359 * RATE_HZ))
    (path := tmp_path_factory.mktemp("workers") / "long.xdf").write_bytes(file.data)
    marks_file(path, "10.5,200,rest,", "230.25,300,task,", "475,8,BAD,")
    return path


@pytest.fixture(scope="module")
def alone(path):
    result, seen = watched(path, jobs=1)
    assert not seen
    return result


def test_workers_give_the_summary_of_one_process_and_then_end(path, alone):
    result, seen = watched(path, jobs=3)
    assert len(seen) == 3 and not its_workers()
    assert result == alone
    assert [each["name"] for each in alone["conditions"]] == ["rest", "task"]
    assert alone["convergence"]["left"]["headline_shared"] > 0


def test_frames_give_the_same_summary(path, alone):
    assert watched(path, jobs=2, on_frame=lambda _: None) == (alone, set())


def test_the_overview_is_the_same_with_workers(path, monkeypatch):
    def read(cores):
        monkeypatch.setattr("joblib.cpu_count", lambda: cores)
        overview = Overview(open_recording(path, Settings()), Settings())
        overview.start()
        if cores > 1:
            until(lambda: len(its_workers()) == cores)
        overview.wait()
        found = whole_summary(overview, (), 6).to_dict(), overview.outline.faults.tolist()
        overview.close()
        return found

    assert read(2) == read(1)


def test_a_short_part_and_a_users_measure_start_no_process(path):
    assert not watched(path, jobs=2, stop_s=300)[1]
    seen = []

    @rtphi.measure
    def calls(window, _):
        seen.append(os.getpid())
        return len(seen)

    assert not watched(path, jobs=2, measures=[calls])[1]
    assert set(seen) == {os.getpid()}


def test_a_short_signal_with_a_long_pause_starts_no_process(tmp_path):
    numbers = np.arange(30 * RATE_HZ)
    file = Xdf()
    file.stream(1, "amp", "EEG", CYTON, RATE_HZ)
    stamps = 500 + numbers / RATE_HZ + 7200 * (numbers > 2000)
    file.samples(1, simulated(30, CYTON, RATE_HZ).astype("<f4"), stamps)
    (path := tmp_path / "paused.xdf").write_bytes(file.data)
    result, seen = watched(path, jobs=2)
    assert (result["source"]["seconds"], seen) == (30, set())


def test_a_worker_that_dies_is_a_clear_error_and_ends_the_others(path):
    def kill_one(share):
        if len(found := its_workers()) == 2:
            found[0].kill()

    with pytest.raises(InputError, match=r"has ended.*--jobs 1"):
        analyze(path, jobs=2, progress=kill_one)
    assert not its_workers()


def test_a_script_needs_no_guard_and_its_workers_do_not_outlive_it(path, tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import os, sys, rtphi\nprint(os.getpid(), flush=True)\n"
        "def wait(share):\n    if share > 0.9:\n        print('nearly', flush=True); input()\n"
        "rtphi.analyze(sys.argv[1], jobs=2, progress=wait)\n"
    )
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "random.py").write_text("raise SystemExit('the wrong module')")
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, script, path]
    with subprocess.Popen(command, cwd=tmp_path / "work", text=True, **pipes) as process:
        pid = int(process.stdout.readline())  # on Windows, `process` may be a venv's launcher
        assert process.stdout.readline() == "nearly\n"
        assert len(its_workers(pid)) == 2
        psutil.Process(pid).kill()
        assert process.stderr.read() == ""  # it ends once the workers, which share it, have gone


@pytest.mark.parametrize("jobs", [0, -1, 1.5])
def test_a_wrong_number_of_jobs_is_refused(path, jobs, capsys):
    with pytest.raises(InputError, match="whole number"):
        analyze(path, jobs=jobs)
    with pytest.raises(SystemExit):
        main(["analyze", str(path), f"--jobs={jobs}"])
    assert "whole number" in capsys.readouterr().err

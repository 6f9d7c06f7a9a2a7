"""A run holds one person, and its summary is that of its own recording."""

import numpy as np
import pytest

import rtphi
from rtphi.api.monitor import control_of
from rtphi.library.index import list_runs
from rtphi.protocols.plan import Plan, PlanBlock
from rtphi.results.outcome import run_sentence
from rtphi.training.guide import Guide
from rtphi.training.runner import SessionRunner
from tests.support.hooks import hook_into
from tests.support.lsl import RATE_HZ, Imitation, comparable, eeg, until, watching
from tests.support.training import head, table

PLAN = Plan("ab", "", False, tuple(PlanBlock("guided", 4.0, "", name) for name in "ab"))


class Headset:
    """Sends one unbroken signal piece by piece, with stamps that jitter."""

    def __init__(self, jitter_s):
        self.sender = Imitation()
        self._samples = eeg(40)
        self._stamps = self.sender.stamps(len(self._samples))
        self._stamps += np.random.default_rng(1).uniform(0, jitter_s, len(self._stamps))
        self._sent = 0

    def send(self, monitor, seconds):
        part = slice(self._sent, self._sent + round(seconds * RATE_HZ))
        self._sent = part.stop
        self.sender.send(self._samples[part], self._stamps[part])
        until(lambda: monitor.ask(lambda: monitor._run.source.taken) == self._sent)


@pytest.mark.parametrize("jitter_s", [0.0, 0.08])
def test_two_guides_on_one_stream_each_equal_the_analysis_of_their_recording(tmp_path, jitter_s):
    headset = Headset(jitter_s)
    results = {}
    with watching(headset.sender) as monitor:
        for code in ("P01", "P02"):
            headset.send(monitor, 3.07)
            monitor.mark(f"before {code}")
            guide = Guide(PLAN)
            guide.schedule.held = True
            runner = SessionRunner(guide, monitor, announced=False, ends_run=False)
            assert len(list(tmp_path.glob("*.xdf"))) == len(results)
            monitor.begin_run(
                participant=code,
                folder=tmp_path,
                on_begin=lambda guide=guide: setattr(guide.schedule, "held", False),
            )
            headset.send(monitor, 9.03)
            results[code] = monitor.end_run()
            runner.release()
        headset.send(monitor, 1)
        assert monitor.status.state == "running" and not monitor.status.recording_path
    assert monitor.summary() is results["P02"]
    for entry in (runs := list_runs().runs):
        result = results[entry.participant]
        assert comparable(result) == comparable(rtphi.analyze(entry.file))
        assert [(it.name, it.seconds) for it in result.conditions] == [("a", 4), ("b", 4)]
        assert (entry.kind, entry.name, entry.result) == ("guide", "ab", run_sentence(result))
    assert len(runs) == 2


def test_another_code_starts_afresh_in_a_new_file_and_loses_no_sample(tmp_path):
    headset = Headset(0.0)
    with watching(headset.sender, record=tmp_path / "run.xdf") as monitor:
        headset.send(monitor, 2)
        monitor.set_participant("p01")
        monitor.mark("first")
        headset.send(monitor, 3)
        monitor.set_participant("P01")
        monitor.set_participant("P02")
        assert monitor.summary() is None
        headset.send(monitor, 6)
        assert monitor.status.position_s == pytest.approx(11, abs=0.11)
    first, second = map(rtphi.analyze, monitor.recordings)
    assert (first.source.participant, first.source.seconds) == ("P01", 5)
    assert (second.source.participant, second.source.seconds) == ("P02", 6)
    assert comparable(monitor.summary()) == comparable(second) and not second.conditions
    assert monitor.recordings[1].name.endswith("_P02.xdf")


def test_a_recording_under_way_goes_on_around_a_run(tmp_path):
    headset = Headset(0.0)
    with watching(headset.sender, record=tmp_path / "run.xdf") as monitor:
        headset.send(monitor, 4)
        monitor.begin_run()
        headset.send(monitor, 5)
        monitor.end_run()
        headset.send(monitor, 6)
    assert [rtphi.analyze(path).source.seconds for path in monitor.recordings] == [4, 5, 6]


def test_a_run_that_cannot_be_recorded_does_not_begin(tmp_path):
    (tmp_path / "file").touch()
    headset = Headset(0.0)
    with watching(headset.sender) as monitor:
        headset.send(monitor, 4)
        with pytest.raises(rtphi.InputError, match="Cannot record"):
            monitor.begin_run(participant="P01", folder=tmp_path / "file")
    assert (monitor.summary().source.seconds, monitor.status.participant) == (4, "")


def test_another_code_in_a_replay_keeps_the_files_times(tmp_path):
    monitor = rtphi.replay(table(tmp_path / "head.csv", head((("unlocked", 12.0),))), speed=0)
    monitor.set_participant("P01")
    monitor.start_recording(tmp_path / "a.xdf")
    run = control_of(monitor)
    hook_into(
        run, lambda frame: (round(frame.time_s, 1) == 5 and run.set_participant("P02")) or frame
    )
    with monitor:
        times_s = [frame.time_s for frame in monitor]
    assert times_s == pytest.approx(np.arange(1, 121) / 10)
    assert (monitor.summary().source.participant, monitor.summary().source.seconds) == ("P02", 7)
    assert monitor.summary().figures == rtphi.analyze(run.recordings[1]).figures


def test_a_running_training_refuses_another_person(tmp_path):
    monitor = rtphi.replay(table(tmp_path / "head.csv", head((("unlocked", 8.0),))), speed=0.5)
    monitor.set_participant("P01")
    with rtphi.train("harmonic", monitor):
        next(iter(monitor))
        with pytest.raises(rtphi.InputError, match="holds one person"):
            monitor.set_participant("P02")

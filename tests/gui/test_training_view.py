"""The Training view, the protocol editor, and what is left of a training once it is over."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from PyQt5.QtCore import QEvent, QPoint, Qt
from PyQt5.QtGui import QMouseEvent
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication, QInputDialog

import rtphi
from rtphi.protocols.protocol_file import BUILT_IN, load_protocol
from rtphi.runtime.control import RunControl
from rtphi.runtime.stream import LiveSource
from rtphi.training.allocation import write_allocation
from rtphi_gui.participant_code import ParticipantAction
from rtphi_gui.training.editor import ProtocolEditor
from rtphi_gui.training.protocol_form import ProtocolForm
from tests.support.hooks import hook_into
from tests.support.lsl import Imitation
from tests.support.signals import MUSE, noise
from tests.support.training import RATE_HZ, protocol_file, table
from tests.support.training_window import cells, choose, open_training, replay, start


@pytest.fixture(autouse=True)
def _no_sound_library(monkeypatch):
    monkeypatch.setitem(sys.modules, "PyQt5.QtMultimedia", None)


def swelling(seconds):
    """A 13.5 Hz rhythm whose RMS swings evenly between 4 and 12 µV, every 2 s."""
    time_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    rms_uv = 4 + 8 * np.abs(time_s % 2 - 1)
    rhythm = np.sqrt(2) * rms_uv * np.sin(2 * np.pi * 13.5 * time_s)
    return rhythm[:, None] + noise(seconds, RATE_HZ, len(MUSE), sd_uv=1)


def play_to(desk, time_s):
    """At full speed, and then stand still."""
    monitor = desk.window.monitor

    def pause(frame):
        if abs(frame.time_s - time_s) < 0.05:
            monitor.pause()
        return frame

    hook = hook_into(monitor, pause)
    monitor.set_speed(0)
    monitor.resume()
    desk.until(lambda: desk.history and desk.history.latest.time_s > time_s - 0.05)
    hook.on_frame = lambda frame: frame
    desk.window.draw_all()


def drag(row, level):
    start, end = (QPoint(200, row.y_of(at)) for at in (row.line.value(), level))
    left, none = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    QTest.mousePress(row, left, pos=start)
    QApplication.sendEvent(row, QMouseEvent(QEvent.Type.MouseMove, end, left, left, none))
    QTest.mouseRelease(row, left, pos=end)


def begin(desk, tmp_path, **keys):
    replay(desk, table(tmp_path / "head.csv", swelling(14)))
    card = open_training(desk)
    blocks = [{"kind": "baseline", "seconds": 5}, {"kind": "feedback", "seconds": 8}]
    keys |= {"measure": "amplitude", "band_hz": [11, 16], "channels": ["TP9"], "blocks": blocks}
    card.load(protocol_file(tmp_path / "mine.toml", **keys))
    training = start(desk, card)
    play_to(desk, 9)
    QTest.keyClick(training.participant, Qt.Key.Key_Escape)
    desk.until(training.view.isVisible)
    desk.window.draw_all()
    return training


def test_the_operator_moves_thresholds_by_the_line_the_keys_and_the_box(desk, tmp_path):
    inhibit = [{"band_hz": [22, 36], "above_uv": 30}]
    training = begin(desk, tmp_path, reward={"rule": "threshold", "value": 10}, inhibit=inhibit)
    view, session = training.view, training.runner.session
    reward, inhibit = view.rows
    assert reward.caption.text().startswith("11–16 Hz at TP9   — threshold 10.0 µV")
    assert np.nanpercentile(reward.curve.yData, [25, 75]) == pytest.approx([6, 10], abs=0.7)
    assert sum(box.width() for box in reward.passed.boxes) == pytest.approx(1, abs=0.3)
    drag(reward, 6)
    assert session.thresholds.dials[0].value == pytest.approx(6, abs=0.1)
    desk.press("F1")
    desk.press("F5")
    desk.press("PgUp")
    play_to(desk, 11)
    assert reward.line.value() == pytest.approx(7, abs=0.1)
    desk.click(inhibit.box)
    inhibit.box.selectAll()
    QTest.keyClicks(inhibit.box, "0.01")
    QTest.keyClick(inhibit.box, Qt.Key.Key_Return)
    play_to(desk, 13)
    desk.until(lambda: training.is_over)
    moves = [(move.at_s, move.threshold, round(move.value, 0)) for move in session.result().moves]
    assert moves == [(4, 0, 7), (6, 1, 0)]
    assert sum(box.width() for box in inhibit.passed.boxes) == pytest.approx(2, abs=0.1)
    rewarded_s = 4 * 2 / 8 + 2 * 5 / 8
    assert float(cells(view.blocks)[1][2][:-1]) == pytest.approx(100 * rewarded_s / 8, abs=4)
    assert training.participant.scene.score == 2 and not reward.box.isEnabled()
    replay(desk, tmp_path / "head.csv")
    assert view not in desk.board.views and desk.board.tabs.count() == len(desk.board.views)


@pytest.mark.parametrize(
    ("direction", "rule", "expected"),
    [
        ("down", {"rule": "zscore", "z": 0}, 2 / (8 / 12**0.5)),
        ("up", {"rule": "percentile", "rate": 0.5}, 0.75),
    ],
)
def test_a_dragged_line_becomes_its_rules_own_number(desk, tmp_path, direction, rule, expected):
    training = begin(desk, tmp_path, reward=rule, direction=direction)
    drag(training.view.rows[0], 6)
    assert training.runner.session.thresholds.dials[0].value == pytest.approx(expected, rel=0.12)


def test_the_form_gives_back_every_protocol_as_it_was(desk, tmp_path):
    odd = protocol_file(
        tmp_path / "odd.toml",
        measure="harmonic_fraction",
        reward={"rule": "threshold", "value": 0.0725},
        inhibit=[{"around_peak_hz": [-6, -4], "channels": ["O1", "O2"], "above_uv": 7.25}],
        blocks=[
            {"kind": "baseline", "seconds": 2.5, "instruction": ""},
            {"kind": "feedback", "seconds": 9, "instruction": "<b>Go"},
        ],
        settings={"ratio_rolling_s": 3},
    )
    for protocol in map(load_protocol, [*BUILT_IN, odd]):
        assert ProtocolForm(protocol, ()).protocol() == protocol


def test_a_protocol_is_edited_on_the_signal_just_seen_and_saved(desk, tmp_path):
    replay(desk, table(tmp_path / "head.csv", swelling(12)))
    play_to(desk, 9)
    card = open_training(desk)
    choose(card, "smr")
    assert "lacks C4" in card.offer.words.text()
    desk.click(card.edit)
    editor = desk.dialog(ProtocolEditor)
    desk.until(editor.offer.isVisible)
    desk.click_button(editor.offer, "Use AF8 for C4")
    form = editor.form
    for row in tuple(form.inhibits.rows):
        desk.click_button(row, "Remove")
    form.rule.choose("threshold")
    form.value.setValue(6)
    form.band.high.setValue(60)
    desk.until(lambda: "Give a band from 1 to 43" in editor.problem.text())
    form.band.low.setValue(11)
    form.band.high.setValue(16)
    form.smoothing.setValue(0.1)
    desk.until(lambda: "rewards" in editor.headline.text())
    lag, fidelity, rewards = editor.headline.text().split("  ·  ")
    assert (lag, fidelity[:-1]) == ("Lag 0.16 s", "follows the band at r = 0.7")
    assert float(rewards.split()[1][:-1]) == pytest.approx(75, abs=5)

    listed = write_allocation(tmp_path / "list.toml", 4) and (tmp_path / "list.toml").read_text()
    editor.save(tmp_path / "list.toml")
    assert "is no protocol" in editor.saved.text()
    assert (tmp_path / "list.toml").read_text() == listed
    assert editor.protocol().name == "smr-edited"
    editor.save(tmp_path / "mine.toml")
    saved = load_protocol(tmp_path / "mine.toml")
    assert (saved.channels, saved.reward.value, saved.inhibits) == (("AF8",), 6, ())
    desk.click(editor.confirm)
    assert not card.offer.isVisible()
    assert start(desk, card).runner.session.protocol == replace(saved, name="mine")


def test_a_protocol_of_another_measure_has_neither_the_old_name_nor_its_description(desk, tmp_path):
    replay(desk, table(tmp_path / "head.csv", swelling(2)))
    card = open_training(desk)
    choose(card, "harmonic")
    desk.click(card.edit)
    editor = desk.dialog(ProtocolEditor)
    desk.until(editor.isActiveWindow)
    assert editor.protocol().description
    QTest.keyClick(editor.form.measure, Qt.Key.Key_Down)
    edited = editor.protocol()
    assert (edited.name, edited.description) == (f"{edited.measure}-edited", "")


def test_another_measure_does_not_inherit_the_sites_of_an_amplitude(qtbot):
    qtbot.addWidget(form := ProtocolForm(load_protocol("smr"), ()))
    form.fill(load_protocol("smr"))
    assert form.protocol().channels == ("C4",)
    form.measure.choose("pci")
    form.measure.activated.emit(form.measure.currentIndex())
    assert form.protocol().channels == ()


def test_afterwards_the_report_and_the_recording_are_the_trainings(desk, tmp_path):
    sender, samples, sent = Imitation(labels=MUSE, rate_hz=RATE_HZ), swelling(40), [0]
    monitor = RunControl(LiveSource(sender.stream), rtphi.Settings(), hold_at_end=True)
    desk.window.show_monitor(monitor)
    desk.until(sender.outlet.have_consumers)
    stamps = sender.stamps(len(samples)) + 40

    def send(seconds):
        part, before_s = slice(sent[0], sent[0] + round(seconds * RATE_HZ)), desk.status.position_s
        sender.send(samples[part], stamps[part])
        sent[0] = part.stop
        desk.until(lambda: desk.status.position_s > before_s + seconds - 0.5)

    send(6)
    desk.window.findChild(ParticipantAction).trigger()
    (asked := desk.dialog(QInputDialog)).setTextValue("P03")
    asked.accept()
    training = start(desk, open_training(desk, 2, 2))
    send(4.2)
    desk.until(lambda: training.is_over)
    send(3)
    send(7)
    (recording,) = monitor.recordings
    assert desk.status.recording_path is None and recording.name.endswith("_P03.xdf")
    recorded = rtphi.analyze(recording)
    assert recorded.source.seconds == pytest.approx(4.2, abs=0.1)
    _, summary = desk.window.reports.last_run
    assert (summary.source.samples, summary.training) == (
        recorded.source.samples,
        recorded.training,
    )
    assert summary.training.participant == "P03"
    desk.window.reports.save(tmp_path / "report.html")
    desk.until(lambda: not desk.window.reports.working)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Of the 4 s of signal" in page and "covers the training alone: 4 s, from 00:0" in page
    monitor.set_participant("P04")
    send(6)
    desk.window.reports.save(tmp_path / "next.html")
    desk.until(lambda: not desk.window.reports.working)
    page = (tmp_path / "next.html").read_text(encoding="utf-8")
    assert "participant P04" in page and "training alone" not in page
    assert training.view not in desk.board.views

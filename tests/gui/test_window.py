"""Opening, closing and failing."""

import errno
import os
import re
import sys
import threading

import pytest
from PyQt5.QtCore import QMimeData, QPoint, Qt, QTimer, QUrl
from PyQt5.QtGui import QDragEnterEvent, QDropEvent, QImage
from PyQt5.QtWidgets import QApplication, QLabel, QMessageBox, QSplitter, QWidget

from rtphi.api.analysis import analyze
from rtphi.errors import InputError
from rtphi.runtime.control import RunControl
from rtphi.runtime.stream import LiveSource
from rtphi.settings import Settings
from rtphi.sources.simulator import Simulator
from rtphi.storage.toml_file import user_folder
from rtphi_gui.app import run_window
from rtphi_gui.display import display_problem
from tests.support.lsl import SITES, Imitation, eeg, unique
from tests.support.window import Desk, painted


def drop(window, path):
    data, at = QMimeData(), QPoint(400, 300)
    data.setUrls([QUrl.fromLocalFile(str(path))])
    for kind in (QDragEnterEvent, QDropEvent):
        QApplication.sendEvent(window, kind(at, Qt.CopyAction, data, Qt.LeftButton, Qt.NoModifier))


def start_recording_the_demo(desk):
    desk.window.show_monitor(RunControl(Simulator(channels=SITES), Settings(), hold_at_end=True))
    desk.until(desk.window.header.record.isEnabled)
    desk.click(desk.window.header.record)
    path, since_s = desk.status.recording_path, desk.status.position_s
    desk.window.monitor.set_speed(10)
    # An update that was under way at the click is in the position, but not in the recording.
    desk.until(lambda: desk.status.position_s > since_s + 2.5)
    return path


def test_closing_keeps_the_recording_and_leaves_no_thread_or_timer(desk):
    before = set(threading.enumerate())
    path = start_recording_the_demo(desk)
    desk.window.close()
    assert set(threading.enumerate()) <= before
    assert not any(timer.isActive() for timer in desk.window.findChildren(QTimer))
    assert analyze(path).source.seconds >= 2


def test_a_full_disk_cannot_be_missed_and_monitoring_goes_on(desk, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    start_recording_the_demo(desk)
    monkeypatch.setattr(os, "fsync", full)
    banner = desk.window.notices.recording
    desk.until(banner.isVisible)
    assert banner.label.text().startswith("NOT RECORDING")
    assert "No space left" in banner.label.text()
    assert banner.width() > 0.95 * desk.window.width()
    assert not desk.window.header.record.isChecked()
    desk.press("Esc")
    then_s = desk.history.latest.time_s
    desk.until(lambda: desk.history.latest.time_s > then_s + 1)
    assert banner.isVisible()


def test_another_source_ends_a_recording_only_with_consent(desk):
    path, first = start_recording_the_demo(desk), desk.window.monitor
    desk.window.picker.open_demo()
    desk.click_button(desk.dialog(QMessageBox), "Cancel")
    assert (desk.window.monitor, desk.status.recording_path) == (first, path)
    desk.window.picker.open_demo()
    desk.click_button(desk.dialog(QMessageBox), "End it and switch")
    assert desk.window.monitor is not first
    assert first.recordings == (path,)


def test_a_bad_file_is_explained_and_the_run_goes_on(desk, tmp_path):
    desk.play_through(Simulator(channels=SITES, seconds=2))
    monitor = desk.window.monitor
    (tmp_path / "empty.edf").touch()
    drop(desk.window, tmp_path / "empty.edf")
    desk.until(desk.window.notices.error.isVisible)
    assert "empty.edf is empty" in desk.window.notices.error.label.text()
    assert desk.window.monitor is monitor


def test_streams_are_listed_with_their_problems_and_their_names_stay_text(desk):
    name = unique("<h1>R&D</h1>")
    good, slow = Imitation(name, labels=("<i>a</i>", "O1")), Imitation(name, rate_hz=10)
    screen = desk.window.picker.start_screen

    def rows():
        return {row.stream.uid: row for row in screen.rows if row.stream.name == name}

    desk.until(lambda: len(rows()) == 2)
    problem = rows()[slow.stream.uid].problem.text()
    assert "too slow for EEG" in problem and "“Rate”" in problem and "--rate" not in problem
    assert any("R&&D" in action.text() for action in desk.window.picker.menu.actions())
    desk.click(rows()[good.stream.uid].button)
    good.send(eeg(4)[:, :2].copy())
    desk.until(lambda: desk.history and name in desk.window.header.title.text())
    for label in desk.window.findChildren(QLabel):
        assert "<" not in label.text() or label.textFormat() == Qt.TextFormat.PlainText
    assert not any("<h1>" in widget.toolTip() for widget in desk.window.findChildren(QWidget))


def test_one_of_two_streams_of_a_name_is_chosen_without_a_new_monitor(desk):
    name = unique()
    _, second = Imitation(name), Imitation(name, labels=SITES[:3])
    monitor = RunControl(LiveSource(name, ask=True), Settings(), hold_at_end=True)
    desk.window.show_monitor(monitor)
    screen = desk.window.picker.start_screen

    def rows():
        return [row for row in screen.rows if row.stream.uid == second.stream.uid]

    desk.until(lambda: rows() and "Choose" in desk.window.header.title.text())
    desk.click(rows()[0].button)
    second.send(eeg(4)[:, :3].copy())
    desk.until(lambda: desk.history)
    assert desk.window.monitor is monitor
    assert desk.history.latest.setup.channels == SITES[:3]


def test_a_locked_window_keeps_its_source_and_place(desk, tmp_path):
    desk.play_through(Simulator(channels=SITES, seconds=2))
    desk.window.set_locked(True)
    for keys in ("Home", "-", "Ctrl+O", "Ctrl+,", "Ctrl+S"):
        desk.press(keys)
    drop(desk.window, tmp_path / "any.edf")
    assert (desk.status.state, desk.status.speed) == ("ended", 0)
    assert not QApplication.activeModalWidget()
    assert not desk.window.footer.note.text()


def test_the_layout_is_remembered_and_a_damaged_one_ignored(desk, qtbot):
    desk.play_through(Simulator(channels=SITES, seconds=2))
    desk.board.show_view(desk.board.signal)
    desk.window.findChild(QSplitter, "headset").setSizes([600, 600])
    desk.window.close()
    again = Desk(qtbot, size=None)
    again.play_through(Simulator(channels=SITES, seconds=2))
    assert again.board.signal.traces.width() == pytest.approx(
        again.board.signal.head.width(), abs=10
    )
    again.window.close()

    (user_folder() / "window.ini").write_bytes(b"[General]\nformat=1\ngeometry=\xff@Byte")
    fresh = Desk(qtbot, size=None)
    assert fresh.window.width() >= 1280
    fresh.window.close()


def test_a_screenshot_is_of_the_end_of_the_run(qapp, tmp_path):
    monitor = RunControl(Simulator(channels=SITES, seconds=8), Settings(), speed=0)
    windows, path = [], tmp_path / "end.png"
    run_window(monitor, Settings(), screenshot=path, close_at_end=True, prepare=windows.append)
    (window,) = windows
    assert QImage(str(path)).size() == window.size()
    assert "Ended" in window.header.title.text()
    assert painted(window.dashboard.measures.spectrogram.plot, "#f5924e").sum() > 100

    with pytest.raises(InputError, match="Cannot write the screenshot"):
        run_window(None, Settings(), screenshot=tmp_path / "absent" / "start.png")


def test_a_fault_in_drawing_is_told_and_does_not_end_the_run(qapp):
    monitor, stop, told = RunControl(Simulator(channels=SITES), Settings()), threading.Event(), []

    def prepare(window):
        def look():
            if window.notices.error.isVisible():
                told.append((window.notices.error.label.text(), monitor.status.state))
                stop.set()

        window.frames_arrived.connect(lambda frames: 1 / 0)
        window.timer.timeout.connect(look)

    assert run_window(monitor, Settings(), prepare=prepare, stop=stop) is monitor
    assert "ZeroDivisionError" in told[0][0]
    assert told[0][1] == "running"
    assert monitor.status.state == "ended"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display")
@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ({"QT_QPA_PLATFORM": "offscreen"}, None),
        ({}, "There is no display"),
        ({"QT_QPA_PLATFORM": "nonsense"}, "Qt (cannot start|needs the system library)"),
        ({"QT_QPA_PLATFORM": "xcb"}, "Cannot connect to the display|sudo apt install"),
    ],
)
def test_a_missing_display_is_explained_and_aborts_nothing(monkeypatch, environment, expected):
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    problem = display_problem()
    assert re.search(expected, problem) if expected else problem is None

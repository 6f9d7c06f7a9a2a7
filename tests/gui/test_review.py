"""The Review view, by mouse and keys."""

import os
import threading

import mne
import numpy as np
import psutil
import pytest
from PyQt5.QtCore import QEvent, QPoint, QPointF, Qt
from PyQt5.QtGui import QImage, QMouseEvent, QWheelEvent
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication, QFileDialog, QInputDialog

import rtphi
from rtphi import Settings, analyze
from rtphi.runtime.control import RunControl
from rtphi.sources.files import open_recording
from rtphi_gui.review.selection import typed_interval
from tests.support.review import FASTER, MUSCLE, RATE_HZ, edf_file, marks_file, planted
from tests.support.window import choose_file, pixels

LEFT, NO_KEY = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
NAME = 'fast, "<b>é"'


def opened(desk, path):
    desk.window.picker.open_file(path)
    desk.until(lambda: desk.history and desk.window.monitor.status.header.name == path.name)
    desk.window.monitor.pause()
    return settled(desk)


def settled(desk):
    view = desk.board.review
    desk.until(lambda: not view.file.overview().waiting and desk.history)
    desk.window.draw_all()
    QApplication.processEvents()
    return view


def point(strip, time_s, share=0.5):
    area = strip.area()
    return QPoint(round(strip.x_of(time_s)), round(area.top() + share * area.height()))


def move(strip, to, buttons=Qt.MouseButton.NoButton, keys=NO_KEY):
    event = QMouseEvent(QEvent.Type.MouseMove, QPointF(to), Qt.MouseButton.NoButton, buttons, keys)
    QApplication.sendEvent(strip, event)


def drag(strip, from_s, to_s, keys=NO_KEY):
    start, end = point(strip, from_s), point(strip, to_s)
    QTest.mousePress(strip, LEFT, keys, start)
    move(strip, end, LEFT, keys)
    QTest.mouseRelease(strip, LEFT, keys, end)


def answer(desk, text):
    dialog = desk.dialog(QInputDialog)
    dialog.setTextValue(text)
    dialog.accept()


def figures(view):
    table = view.figures.table
    rows = [[table.item(r, c) for c in range(4)] for r in range(table.rowCount())]
    return {row[0].text(): [item and item.text() for item in row[1:]] for row in rows}


def listed(view):
    return [entry.words for entry in view.markers.shown]


def test_what_the_overview_shows_is_named_and_marked_and_used_after_reopening(desk, tmp_path):
    path = edf_file(tmp_path / "a.edf", notes=[(0, 38, "rest")])
    view, recording = opened(desk, path), path.read_bytes()
    whole = view.whole.strip
    spectra = whole.lanes()[0].toRect()
    fast = pixels(whole)[spectra.top() + 2 : spectra.top() + 12].sum(axis=2).mean(axis=0)
    shown = fast[spectra.left() + 90 : spectra.right()]  # beyond the frame of the part in view
    bright = np.flatnonzero(shown > (np.median(shown) + shown.max()) / 2)
    bright_s = [whole.time_at(x + spectra.left() + 90) for x in bright]
    assert (bright_s[0], bright_s[-1]) == pytest.approx(MUSCLE, abs=2)

    drag(whole, *FASTER)
    alpha = figures(settled(desk))["Alpha peak"]
    assert (view.selection, alpha) == (FASTER, ["11.5 Hz", "11.5 to 11.5", "10.0 Hz"])
    desk.press("N")
    answer(desk, NAME)
    drag(whole, *MUSCLE)
    assert float(figures(settled(desk))["Gamma amplitude"][0].split()[0]) > 5
    desk.press("B")
    assert figures(settled(desk))["Clean share"][0] == "0%"

    view = opened(desk, edf_file(tmp_path / "other.edf", planted()[:640]))
    assert (listed(view), view.selection) == ([], None)
    view = opened(desk, path)
    assert listed(view) == ["rest", NAME, "BAD_marked"]
    assert float(figures(view)["Gamma amplitude"][0].split()[0]) < 2
    desk.press("F3")
    desk.until(lambda: desk.board.compare.content.summary)
    summary = analyze(path)
    assert desk.board.compare.content.summary.changes == summary.changes
    assert "alpha peak is higher" in summary.changes[0]
    assert summary.changes[0].startswith(f"With “{NAME}”, against “rest”")
    assert "Marked as bad, and left out: 15.0 s of the signal." in summary.warnings
    assert mne.read_annotations(tmp_path / "a.edf.annotations.txt").onset.tolist() == [40, 85]
    assert path.read_bytes() == recording
    assert desk.cut_lines() == []


def test_the_traces_zoom_pan_and_tell_what_is_under_the_pointer(desk, tmp_path):
    view = opened(desk, edf_file(tmp_path / "a.edf"))
    traces = view.traces.strip

    def shown():
        return pytest.approx((traces.start_s, traces.end_s), abs=0.2)

    QTest.mouseClick(view.whole.strip, LEFT, pos=point(view.whole.strip, 61))
    desk.until(lambda: desk.status.position_s > 50)
    assert (shown(), desk.status.position_s) == ((60, 70), pytest.approx(61, abs=0.2))
    drag(traces, 68, 63)
    assert shown() == (65, 75)
    desk.press("Shift+Left")
    assert shown() == (55, 65)
    at = QPointF(point(traces, 55))
    turn = QPoint(), QPoint(0, 2400), Qt.MouseButton.NoButton, NO_KEY, Qt.ScrollPhase(0), False
    QApplication.sendEvent(traces, QWheelEvent(at, at, *turn))
    assert shown() == (55, 56)

    view.traces.kind.choose("raw")
    settled(desk)
    number = round(traces.start_s * RATE_HZ) + 64
    move(traces, point(traces, number / RATE_HZ, 0.6))
    site, uv, _ = traces.pointed.split(" · ")[1].replace("−", "-").split()
    assert (site, float(uv)) == ("Pz", pytest.approx(planted()[number, 2], abs=0.06))

    desk.press("0")
    drag(traces, 20, 50, Qt.KeyboardModifier.ShiftModifier)
    view.traces.channels.choose("The focus channel alone")
    settled(desk)
    assert (shown(), view.selection) == ((0, 120), (20, 50))
    assert (traces.sheet.channels, traces.sheet.traces.is_outline) == ([2], True)
    desk.press("Esc")
    assert view.selection is None


def test_markers_are_filtered_renamed_removed_and_restored(desk, tmp_path):
    path = edf_file(tmp_path / "a.edf", planted()[:3840], notes=[(3, None, "beep")])
    marks_file(path, "12,15,task,")
    view, window = opened(desk, path), desk.window
    markers = view.markers

    def click(row):
        at = markers.view.visualRect(markers.view.model().index(row)).center()
        desk.click(markers.view.viewport(), at.x(), at.y())

    click(0)
    assert not markers.remove.isEnabled()
    markers.filter.setText("TA")
    click(0)
    desk.until(lambda: desk.status.position_s > 10)
    assert (listed(view), view.selection, desk.status.position_s) == (["task"], (12, 27), 12)
    desk.click(markers.rename)
    answer(desk, "tapping")
    desk.until(lambda: listed(view) == ["tapping"])
    click(0)
    desk.press("Delete")
    assert listed(view) == []
    desk.press("Ctrl+Z")
    markers.filter.clear()
    window.header.marker_text.setText("cough")
    desk.click(window.header.marker)
    desk.click(view.figures.bad_channel)
    assert listed(settled(desk)) == ["BAD_channel Pz", "beep", "cough", "tapping"]
    desk.until(lambda: "Pz" not in view.figures.bad_channel.text())
    view.focus_chosen.emit("Pz")
    desk.until(lambda: "Alpha peak" not in figures(view))
    desk.click_button(view, "Use Pz")
    kept = open_recording(path, Settings()).annotations
    assert [(round(m.onset_s), m.text) for m in kept] == [(12, "cough"), (12, "tapping")]
    assert [marker.text for marker in desk.status.markers] == ["beep", "cough", "tapping"]


def test_where_the_marks_cannot_be_written_another_place_is_offered(desk, tmp_path):
    if os.name == "nt":
        pytest.skip("such a name is too long for the recording too")
    path = edf_file(tmp_path / f"{'a' * 248}.edf", planted()[:1280])  # its marks' name is too long
    view, error = opened(desk, path), desk.window.notices.error
    view.select((2, 4))
    desk.press("B")
    assert error.label.text().startswith("The marks are not saved. Cannot write")
    desk.click_button(error, "Keep them in rtphi's folder")
    assert error.isHidden()
    assert "Marked as bad, and left out: 2.0 s of the signal." in analyze(path).warnings


@pytest.mark.parametrize(("typed", "marked"), [("2-7", [(2, 5)]), ("2-", []), ("90-99", [])])
def test_typed_times_count_without_enter_and_never_leave_the_last_selection(
    desk, tmp_path, typed, marked
):
    view = opened(desk, edf_file(tmp_path / "a.edf", planted()[: 20 * RATE_HZ]))
    view.select((10, 15))
    desk.click(view.figures.times)
    view.figures.times.selectAll()
    QTest.keyClicks(view.figures.times, typed)
    desk.click(view.figures.bad)
    assert [(it.onset_s, it.duration_s) for it in view.file.marks.recording.annotations] == marked
    desk.press("Ctrl+Z")
    assert listed(view) == []


def test_a_picture_and_the_selections_report_and_table_are_saved(desk, tmp_path):
    view = opened(desk, edf_file(tmp_path / "a.edf", planted()[35 * RATE_HZ : 55 * RATE_HZ]))
    QTest.keyClicks(view.figures.times, "0:06 to 18")
    QTest.keyClick(view.figures.times, Qt.Key.Key_Return)
    for action, name in zip(
        view.figures.saves.actions(), ("b.png", "b.html", "b.csv"), strict=True
    ):
        action.trigger()
        choose_file(desk.dialog(QFileDialog), tmp_path / name)
        desk.until(lambda: not desk.window.reports.working)
    assert QImage(str(tmp_path / "b.png")).size() == view.size()
    assert "from 6 to 18 s" in (tmp_path / "b.html").read_text(encoding="utf-8")
    table = np.genfromtxt(tmp_path / "b.csv", delimiter=",", names=True)
    assert (table["time_s"][0], table["time_s"][-1]) == (6.1, 18)
    assert np.nanmean(table["alpha_hz"]) == pytest.approx(11.5, abs=0.05)


@pytest.mark.parametrize("way", ["closing", "another file"])
def test_no_thread_or_process_is_left_of_an_overview_that_was_filling(desk, tmp_path, way):
    def readers():
        return [thread for thread in threading.enumerate() if thread.name == "rtphi-overview"]

    @rtphi.measure(window_s=1.0)
    def slow(window_uv, rate_hz):
        if threading.current_thread() in readers():
            threading.Event().wait(0.2)
        return 0.0

    path, threads, children = (
        edf_file(tmp_path / "a.edf"),
        threading.enumerate(),
        psutil.Process().children(),
    )
    monitor = RunControl(
        open_recording(path, Settings()), Settings(), measures=[slow], hold_at_end=True
    )
    desk.window.show_monitor(monitor, file=path)
    desk.until(lambda: readers() and desk.board.review.traces.strip.sheet)
    (reader,) = readers()
    assert "Reading the file" in desk.board.review.whole.caption.text()
    if way == "another file":
        opened(desk, edf_file(tmp_path / "b.edf", planted()[:640]))
        assert not reader.is_alive()
    desk.window.close()
    assert set(threading.enumerate()) <= set(threads)
    assert set(psutil.Process().children()) <= set(children)


def test_a_hidden_review_reads_nothing_and_a_training_puts_it_away(desk, tmp_path):
    path = edf_file(tmp_path / "a.edf", notes=[(1, None, "training/reward_on")])
    board = desk.board
    assert listed(opened(desk, path)) == []
    desk.window.set_locked(True)
    desk.press("F4")
    desk.draw()
    assert (board.view, board.offers(board.review)) == (board.measures, False)
    assert board.review.file._overview is None
    desk.window.set_locked(False)
    assert board.offers(board.review)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("04:10–05:00", (250, 300)),
        ("1:00:00 - 1:00:01,5", (3600, 3601.5)),
        ("3 9", (3, 9)),
        ("9-3", None),
        ("soon", None),
    ],
)
def test_times_are_read_as_people_type_them(text, seconds):
    assert typed_interval(text) == seconds

"""An operator who sets a training up in the real window."""

from PyQt5.QtTest import QTest

from rtphi import Settings
from rtphi.runtime.control import RunControl
from rtphi.sources.files import open_recording
from rtphi_gui.training.control import SessionControl
from rtphi_gui.training.setup_dialog import TrainingDialog


def replay(desk, path):
    recording = open_recording(path, Settings())
    desk.window.show_monitor(RunControl(recording, Settings(), speed=0.1, hold_at_end=True))


def open_dialog(desk, baseline_s=10, feedback_s=8):
    desk.until(desk.window.header.train.isEnabled)
    desk.click(desk.window.header.train)
    dialog = desk.dialog(TrainingDialog)
    for kind, seconds in (("baseline", baseline_s), ("feedback", feedback_s)):
        dialog.lengths[kind].selectAll()
        QTest.keyClicks(dialog.lengths[kind], str(seconds))
    return dialog


def get_ready(desk, dialog):
    desk.click(dialog.confirm)
    desk.until(lambda: not desk.window.header.train.isEnabled())
    training = desk.window.findChild(SessionControl)
    desk.until(training.participant.isVisible)
    return training


def run_to_the_end(desk, training):
    desk.window.monitor.set_speed(0)
    desk.click_button(training.strip, "Start")
    desk.until(lambda: "Finished." in training.strip.line.text())


def cells(table):
    columns = range(table.columnCount())
    return [[table.item(row, at).text() for at in columns] for row in range(table.rowCount())]

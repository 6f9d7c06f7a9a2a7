"""An operator who starts a guide or a training in the real window."""

from PyQt5.QtTest import QTest

from rtphi import Settings
from rtphi.runtime.control import RunControl
from rtphi.sources.files import open_recording
from rtphi_gui.new_run.card import RunCard
from rtphi_gui.new_run.choices import TITLES
from rtphi_gui.training.control import SessionControl


def replay(desk, path):
    recording = open_recording(path, Settings())
    desk.window.show_monitor(RunControl(recording, Settings(), speed=0.1, hold_at_end=True))


def open_card(desk, button):
    desk.until(button.isEnabled)
    desk.click(button)
    return desk.dialog(RunCard)


def open_training(desk, baseline_s=10, feedback_s=8):
    card = open_card(desk, desk.window.header.train)
    for kind, seconds in (("baseline", baseline_s), ("feedback", feedback_s)):
        card.options.lengths[kind].selectAll()
        QTest.keyClicks(card.options.lengths[kind], str(seconds))
    return card


def choose(card, name):
    while card.choices.currentItem().text(0) != TITLES[name]:
        card.choices.step(1)


def running(desk):
    def under_way():
        return [it for it in desk.window.findChildren(SessionControl) if not it.is_over]

    desk.until(under_way)
    (run,) = under_way()
    return run


def start(desk, card):
    desk.until(card.start.isEnabled)
    desk.click(card.start)
    return running(desk)


def run_to_the_end(desk, run):
    desk.window.monitor.set_speed(0)
    desk.until(lambda: run.is_over)


def cells(table):
    columns = range(table.columnCount())
    return [[table.item(row, at).text() for at in columns] for row in range(table.rowCount())]

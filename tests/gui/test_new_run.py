"""The card that starts a run, and the participant's view on the operator's only screen."""

import sys

import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QWindow
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication, QMessageBox

import rtphi
from rtphi.library.folder import choose_recordings_folder, recordings_folder
from rtphi.library.index import list_runs
from rtphi.protocols.plan import PLANS
from rtphi.protocols.protocol_file import BUILT_IN
from rtphi.runtime.control import RunControl
from rtphi.runtime.stream import LiveSource
from rtphi.training.allocation import write_allocation
from rtphi_gui.new_run.card import RunCard
from rtphi_gui.new_run.choices import TITLES
from rtphi_gui.training.control import SessionControl
from tests.support.lsl import Imitation, comparable
from tests.support.signals import MUSE
from tests.support.training import RATE_HZ, head, table
from tests.support.training_window import choose, open_card, open_training, replay, running, start

PLAN = """format = 1
blocks = [{{condition = "a", seconds = {0}}}, {{condition = "b", seconds = {0}}}]
"""


@pytest.fixture(autouse=True)
def _no_sound_library(monkeypatch):
    monkeypatch.setitem(sys.modules, "PyQt5.QtMultimedia", None)


class Headset:
    """A stream in the window, which sends only while a test waits for something."""

    def __init__(self, desk):
        self._desk = desk
        self._sender = Imitation(labels=MUSE, rate_hz=RATE_HZ)
        self.samples = head((("unlocked", 120.0),)).copy()
        self._stamps = self._sender.stamps(len(self.samples)) + 40
        self._sent = 0
        source = LiveSource(self._sender.stream)
        desk.window.show_monitor(RunControl(source, rtphi.Settings(), hold_at_end=True))
        desk.until(self._sender.outlet.have_consumers)
        self.until(lambda: desk.status.position_s > 3 and desk.window.header.guide.isEnabled())

    def until(self, condition):
        def step():
            if self._sender.outlet.have_consumers():
                part = slice(self._sent, self._sent + 16)
                self._sender.send(self.samples[part], self._stamps[part])
                self._sent = part.stop
            return condition()

        self._desk.until(step)


def card_with_plan(desk, tmp_path, seconds):
    (plan := tmp_path / "short.toml").write_text(PLAN.format(seconds))
    card = open_card(desk, desk.window.header.guide)
    card.load(plan)
    return card


def recorded():
    return sorted(recordings_folder().glob("*.xdf"))


def test_escape_closes_an_open_list_and_then_the_card(desk):
    Headset(desk)
    card = open_card(desk, desk.window.header.train)
    card.options.arm.showPopup()
    QTest.keyClick(card.options.arm.view(), Qt.Key.Key_Escape)
    assert card.isVisible() and not QApplication.activePopupWidget()
    desk.window.activateWindow()
    desk.until(desk.window.isActiveWindow)
    desk.press("Esc")
    assert not card.isVisible()


def test_every_plan_and_protocol_has_a_title():
    assert list(TITLES) == [*PLANS, *BUILT_IN]


def test_two_people_in_turn_by_the_keyboard_each_get_their_own_recordings_result(desk, tmp_path):
    headset, results = Headset(desk), {}
    card = card_with_plan(desk, tmp_path, 4)
    desk.press("Esc")
    for code in ("P01", "P02"):
        desk.press("Ctrl+G")
        QTest.keyClicks(QApplication.focusWidget(), code)
        headset.until(lambda: card.start.isEnabled() and card.electrodes.check)
        assert len(recorded()) == len(results)
        desk.press("Space")
        run = running(desk)
        headset.until(lambda run=run: run.is_over)
        results[code] = desk.window.monitor.summary()
        QTest.keyClick(run.participant, Qt.Key.Key_Escape)
    runs = list_runs().runs
    assert [(it.participant, it.name) for it in runs] == [("P02", "short"), ("P01", "short")]
    for entry in runs:
        result = results[entry.participant]
        assert comparable(result) == comparable(rtphi.analyze(entry.file))
        assert [(it.name, it.seconds) for it in result.conditions] == [("a", 4), ("b", 4)]

    desk.window.ask_for_run()
    desk.until(lambda: card.person.earlier.text().startswith("1 earlier run,"))
    assert (card.person.code, card.chosen.name) == ("P02", "short")
    desk.window.ask_for_run(next_person=True)
    assert (card.person.code, card.chosen.name) == ("", "short")


def test_a_code_may_have_spaces_although_space_starts_the_run(desk, tmp_path):
    headset = Headset(desk)
    card = card_with_plan(desk, tmp_path, 50)
    desk.until(card.person.earlier.text)
    QTest.keyClicks(card.person.box, "Ann")
    desk.press("Space")
    assert card.start.text() == "Starting…"
    QTest.keyClicks(card.person.box, "B2")
    assert card.start.text() == "Start (Space)"
    QTest.keyClick(card.person.box, Qt.Key.Key_Left)
    desk.press("Space")
    assert card.start.text() == "Start (Space)"
    QTest.keyClick(card.person.box, Qt.Key.Key_End)
    headset.until(card.start.isEnabled)
    desk.press("Space")
    run = running(desk)
    headset.until(lambda: run.runner.session.progress.left_s < 49)
    assert desk.status.participant == "Ann B 2" and len(recorded()) == 1


def test_the_stream_and_its_recording_go_on_behind_an_earlier_run(desk, tmp_path):
    headset, window = Headset(desk), desk.window
    live = window.monitor
    for _ in range(2):
        desk.click(window.header.record)
        until_s = live.status.position_s + 6
        headset.until(lambda until_s=until_s: live.status.position_s > until_s)
        if not live.recordings:
            desk.click(window.header.record)
    (earlier,) = (entry for entry in list_runs().runs if not entry.writer)

    def look_back(opened):
        opened()
        desk.until(window.header.live.isVisible)
        assert desk.status.header.name == earlier.file.name

    look_back(lambda: desk.click_button(window.notices.saved, "Review"))
    desk.click(window.header.live)
    assert window.monitor is live and not window.header.live.isVisible()
    look_back(lambda: window.picker.library.run_chosen.emit(earlier))
    desk.until(lambda: window.header.live.text() == "○ Live: no signal")
    window.monitor.set_speed(0)
    window.monitor.resume()
    desk.until(lambda: "Ended" in window.header.title.text())
    assert window.header.marker.isEnabled()  # since the stream goes on
    desk.click(window.header.marker)
    headset.until(lambda: live.status.position_s > until_s + 5)
    assert live.status.conditions == ("Marker 1",) and not window.monitor.status.conditions
    assert window.header.record.isChecked()
    QWindow.close(window.windowHandle())
    desk.click_button(desk.dialog(QMessageBox), "Cancel")
    desk.click(window.header.record)
    assert len(live.recordings) == 2 and list_runs().runs[0].seconds > 10
    desk.until(lambda: not window.header.record.isChecked())
    assert window.header.record.isEnabled()  # the stream can be recorded again
    open_card(desk, window.header.guide)  # the next run is for the person in the headset
    assert window.monitor is live
    desk.press("Esc")
    look_back(lambda: window.picker.library.run_chosen.emit(earlier))
    window.picker.open_demo()
    desk.until(lambda: live.has_ended and not window.header.live.isVisible())


def test_a_double_click_starts_once_and_a_start_that_is_cancelled_records_nothing(desk, tmp_path):
    headset = Headset(desk)
    card = card_with_plan(desk, tmp_path, 50)
    desk.click(card.start)
    desk.click(card.cancel)
    card = open_card(desk, desk.window.header.guide)
    assert not recorded()
    desk.click(card.start)
    assert card.isVisible()
    QTest.mouseDClick(card.start, Qt.MouseButton.LeftButton)
    run = running(desk)
    headset.until(lambda: run.runner.session.progress.left_s < 48)
    assert run.runner.session.progress.phase == "running" and len(recorded()) == 1


def test_the_only_screen_carries_the_operators_keys_and_troubles(desk, tmp_path):
    headset = Headset(desk)
    run = start(desk, card_with_plan(desk, tmp_path, 50))
    view, session = run.participant, run.runner.session
    headset.until(view.isFullScreen)
    assert view.scene.keys == "Space pauses · Esc returns"
    for phase in ("paused", "running"):
        QTest.keyClick(view, Qt.Key.Key_Space)
        headset.until(lambda phase=phase: session.progress.phase == phase)
    desk.until(lambda: "The signal is lost.\nCheck that the headset" in view.scene.words)
    headset.until(lambda: view.scene.words == "a")
    headset.samples[:, MUSE.index("TP10")] = 0
    headset.until(lambda: "TP10: flat. Check the electrodes" in view.scene.trouble)
    QTest.keyClick(view, Qt.Key.Key_Escape)
    assert not view.isVisible() and session.progress.phase == "running"
    desk.press("Space")
    headset.until(lambda: session.progress.phase == "paused")
    desk.press("Space")
    assert view.isVisible()


def test_closing_the_window_during_a_run_asks(desk, tmp_path):
    headset = Headset(desk)
    run = start(desk, card_with_plan(desk, tmp_path, 50))
    headset.until(lambda: run.runner.session.progress.left_s < 45)
    QWindow.close(desk.window.windowHandle())
    desk.click_button(desk.dialog(QMessageBox), "Cancel")
    assert desk.window.isVisible() and desk.status.recording_path
    QWindow.close(desk.window.windowHandle())
    desk.click_button(desk.dialog(QMessageBox), "End it and close")
    desk.until(lambda: not desk.window.isVisible())
    (entry,) = list_runs().runs
    assert entry.seconds >= 5 and not (entry.writer or run.participant.isVisible())


def test_a_plan_that_needs_the_chime_says_before_start_that_there_is_none(desk, tmp_path):
    replay(desk, table(tmp_path / "head.csv", head()))
    card = open_card(desk, desk.window.header.guide)
    desk.click(card.sound.test)
    assert "libpulse-mainloop-glib0" in card.sound.said.text()
    assert "“Keep your eyes closed until the chime.”" in card.warning.text()
    assert card.start.text() == "Start without sound (Space)"
    choose(card, "harmonic")
    assert "sound" not in card.warning.text() + card.start.text()


def test_a_run_that_cannot_be_recorded_stays_on_the_card(desk, tmp_path):
    (tmp_path / "file").touch()
    choose_recordings_folder(tmp_path / "file")
    headset = Headset(desk)
    card = open_training(desk)
    desk.click(card.start)
    headset.until(lambda: "Cannot record" in card.problem.text())
    assert card.isVisible() and not desk.window.findChildren(SessionControl)
    assert desk.window.settings == rtphi.Settings() and not desk.window.monitor.has_hooks


def test_the_next_person_of_a_blinded_trial_finds_the_stream_again(desk, tmp_path):
    headset = Headset(desk)
    write_allocation(listed := tmp_path / "list.toml", 4)
    card = open_training(desk, 10, 1)
    card.options.arm.choose("blinded")
    card.options.sham.field.setText(str(table(tmp_path / "earlier.csv", head(seed=2))))
    card.options.allocation.field.setText(str(listed))
    card.person.offer("p01")
    assert card.record.isChecked() and not card.record.isEnabled()
    desk.click(card.start)
    headset.until(lambda: not card.isVisible())
    assert not desk.window.header.record.isEnabled()
    headset.until(lambda: desk.status.state == "ended" and desk.window.header.train.isEnabled())
    (entry,) = list_runs().runs
    assert (entry.participant, entry.blinded, entry.score) == ("P01", True, None)
    result = desk.board.compare
    assert result.recorded == entry.file and not result.recording.isVisible()
    assert not desk.window.notices.saved.isVisible()
    desk.window.ask_for_run(next_person=True)
    headset.until(lambda: desk.window.findChild(RunCard).isVisible() and card.start.isEnabled())
    assert desk.window.settings == rtphi.Settings()

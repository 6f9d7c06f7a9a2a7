"""Setting up and running a training, as a user does."""

import json
import sys

import numpy as np
import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QFileDialog, QMessageBox

from rtphi import Settings
from rtphi.cli.main import main
from rtphi.results.outcome import training_sentence
from rtphi.runtime.control import RunControl
from rtphi.runtime.stream import LiveSource
from rtphi.sources.files import open_recording
from rtphi.training.allocation import write_allocation
from rtphi_gui.training.control import SessionControl
from rtphi_gui.training.displays.base import Scene
from rtphi_gui.training.displays.circle import Circle
from rtphi_gui.training.participant import ParticipantWindow
from tests.support.lsl import Imitation
from tests.support.signals import MUSE
from tests.support.training import RATE_HZ, head, protocol_file, table, train_json
from tests.support.training_window import (
    cells,
    choose,
    open_training,
    replay,
    run_to_the_end,
    start,
)
from tests.support.window import choose_file, painted, pixels

LIT = "#f3d37a"


@pytest.fixture(autouse=True)
def _no_sound_library(monkeypatch):
    monkeypatch.setitem(sys.modules, "PyQt5.QtMultimedia", None)


@pytest.mark.parametrize("size", [(1280, 720), (1920, 1080)])
def test_a_training_on_a_file_gives_what_the_command_gives(desk, tmp_path, capsys, size):
    desk.window.resize(*size)
    replay(desk, path := table(tmp_path / "head.csv", head()))
    card = open_training(desk)
    assert "0.5 SD above its baseline" in card.about.text()
    assert card.about.text().startswith("00:18 in all.")
    training = start(desk, card)
    desk.until(training.participant.isFullScreen)
    assert training.strip.sound.text() == "No sound" and not training.strip.line.is_cut()
    assert "libpulse-mainloop-glib0" in desk.window.footer.note.text()
    assert not desk.window.header.settings.isEnabled()
    run_to_the_end(desk, training)
    assert training.participant.scene.words == "That is all. Thank you."
    sheet = desk.board.compare.sheet
    desk.until(sheet.blocks.isVisible)
    assert sheet.headline.text() == training_sentence(desk.window.monitor.summary().training)
    assert cells(sheet.blocks)[1][2].endswith("%")
    assert not training.strip.isVisible() and desk.window.width() == size[0]

    QTest.keyClick(training.participant, Qt.Key.Key_Escape)
    assert not training.participant.isVisible() and desk.window.header.settings.isEnabled()
    assert desk.window.settings == Settings()
    expected = train_json(capsys, "harmonic", "--replay", path, "--baseline", 10, "--feedback", 8)
    desk.until(desk.window.monitor.summary)
    result = desk.window.monitor.summary().to_dict()["training"]
    assert result == expected["training"] | {"shown": ["garden"]}


def test_the_card_says_what_is_wrong_and_a_cancelled_training_leaves_nothing(desk, tmp_path):
    replay(desk, table(tmp_path / "head.csv", head()))
    card = open_training(desk, feedback_s=99)
    assert "The file lasts 30 s and the protocol 109 s" in card.warning.text()
    choose(card, "convergence")
    desk.click(card.start)
    desk.until(lambda: "cannot train convergence" in card.problem.text())
    card.load(protocol_file(tmp_path / "wrong.toml", measure="<b>beta"))
    assert "measure cannot be '<b>beta'" in card.problem.text()
    desk.click_button(card, "Open…")
    choose_file(desk.dialog(QFileDialog), protocol_file(tmp_path / "mine.toml"))
    assert (card.chosen.name, card.options.lengths["feedback"].value()) == ("mine", 3)
    card.options.arm.choose("sham")
    desk.click(card.start)
    assert "Choose the recording" in card.problem.text()
    desk.press("Esc")
    assert desk.board.isVisible()
    monitor = desk.window.monitor
    assert not (monitor.has_hooks or desk.window.findChild(SessionControl))
    assert desk.window.header.train.isEnabled()


def test_a_live_training_is_recorded_paused_lost_and_stopped(desk, tmp_path):
    sender = Imitation(labels=MUSE, rate_hz=RATE_HZ)
    source = LiveSource(sender.stream)
    desk.window.show_monitor(RunControl(source, Settings(), hold_at_end=True))
    desk.until(sender.outlet.have_consumers)
    stamps, sent = sender.stamps(len(head())) + 30, [0]

    def send_until(condition):
        def step():
            part = slice(sent[0], sent[0] + 4)
            sender.send(head()[part], stamps[part])
            sent[0] += 4
            return condition()

        desk.until(step)

    send_until(lambda: desk.history and desk.window.header.train.isEnabled())
    training = start(desk, open_training(desk, 2, 60))
    strip, participant = training.strip, training.participant
    send_until(lambda: "bud swell" in participant.scene.words)
    desk.until(lambda: "Paused until the signal is back" in strip.line.text())
    assert participant.scene.frozen and not participant.scene.reward
    desk.click_button(strip, "Pause")
    send_until(lambda: training.runner.session.progress.phase == "paused")
    send_until(lambda: "A short pause" in participant.scene.words)
    desk.click(strip.stop)
    desk.click_button(desk.dialog(QMessageBox), "Stop")
    desk.until(lambda: "ended early" in desk.board.compare.about.text())
    desk.until(lambda: desk.board.compare.sheet.blocks.isVisible())
    desk.window.close()
    assert not participant.isVisible()
    with open_recording(*desk.window.monitor.recordings, Settings()) as recording:
        texts = [event.text.split()[0] for event in recording.events if "/reward" not in event.text]
    kinds = ["protocol", "baseline", "feedback", "pause", "end"]
    assert sorted(texts) == sorted(f"training/{kind}" for kind in kinds)
    assert len(desk.window.monitor.summary().to_dict()["training"]["blocks"]) == 2


def test_a_blinded_window_looks_the_same_whatever_the_arm_and_the_signal(desk, tmp_path):
    donor, seen = table(tmp_path / "earlier.csv", head(seed=2)), []
    for seed, arm, states in ((3, "sham", "harmonic"), (0, "real", "phi")):
        listed = write_allocation(path := tmp_path / f"{seed}.toml", 4, seed)
        assert listed.arms()["P01"] == arm
        replay(desk, table(tmp_path / "own.csv", head(((states, 20.0),))))
        card = open_training(desk, 10, 4)
        card.options.arm.choose("blinded")
        for field, text in ((card.options.sham, donor), (card.options.allocation, path)):
            field.field.setText(str(text))
        QTest.keyClicks(card.person.box, "p01")
        training = start(desk, card)
        desk.until(lambda run=training: "Baseline" in run.strip.line.text())
        named = training.strip.line.text().split("Baseline")[0]
        run_to_the_end(desk, training)
        desk.until(
            lambda: desk.status.state == "ended" and "Ended" in desk.window.header.title.text()
        )
        desk.until_at(14, within_s=0.05)  # the very last frame, not the one before it
        frames = list(desk.history.last(60))
        assert len(frames) == 140
        assert not any(
            f.peaks or f.ratios or f.clean_uv.size or f.unfiltered_uv.size for f in frames
        )
        assert not any(f.coupling or f.converging for f in frames)
        view = training.view
        assert [len(row) for row in cells(view.blocks)] == [2, 2]
        assert "Hidden in a blinded run" in view.tile.text()
        assert "only 1 donor" in view.notice.text()
        plot = pixels(view.rows[0])
        desk.board.show_view(desk.board.measures)
        desk.draw()
        seen.append((named, pixels(desk.board), plot))
    assert seen[0][0] == seen[1][0] and "Blinded, P01" in seen[0][0]
    assert np.array_equal(seen[0][1], seen[1][1]) and np.array_equal(seen[0][2], seen[1][2])


def test_the_circle_eases_to_the_feedback_and_greys_when_frozen(desk):
    window, levels = ParticipantWindow(Circle()), []
    window.present()
    window.show_scene(Scene("Grow. " * 60, "00:10", feedback=0.9, reward=True))
    desk.until(lambda: levels.append(window.level) or window.level > 0.895)
    assert levels[0] == 0 and levels == sorted(levels) and max(levels) <= 0.9
    radius = 440 * (0.05 + 0.22 * 0.9)
    area = pytest.approx(np.pi * radius**2, rel=0.06)
    desk.until(lambda: painted(window, "#684e18").sum() == area)
    assert painted(window, LIT)[:, 492].sum() == pytest.approx(0.9 * 2 * 440 * 0.27, abs=6)
    window.show_scene(Scene(feedback=0.9, frozen=True))
    desk.until(lambda: not painted(window, LIT).any())
    QTest.keyClick(window, Qt.Key.Key_F11)
    assert window.isFullScreen()
    QTest.keyClick(window, Qt.Key.Key_F11)
    assert not window.isFullScreen()
    window.close()


def test_the_command_runs_in_the_window_and_says_that_there_is_no_sound(tmp_path, capsys):
    words = ["train", "harmonic", "--replay", str(table(tmp_path / "head.csv", head()))]
    words += ["--baseline", "10", "--feedback", "2", "--speed", "0", "--json"]
    assert main([*words, "--screenshot", str(tmp_path / "end.png")]) == 0
    out, err = capsys.readouterr()
    assert "No sound: " in err and json.loads(out)["training"]["completed"]
    assert (tmp_path / "end.png").stat().st_size > 20_000

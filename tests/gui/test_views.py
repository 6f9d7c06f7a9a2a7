"""The Signal view, a guided run, and what follows a recording."""

import sys

import mne
import numpy as np
import pylsl
import pytest
from PyQt5.QtWidgets import QFileDialog

import rtphi
from rtphi import Settings
from rtphi.cleaning.faults import Fault
from rtphi.results.electrodes import check_electrodes
from rtphi.runtime.control import RunControl
from rtphi.runtime.stream import LiveSource
from rtphi.sources.simulator import Simulator
from rtphi_gui.app import new_window
from rtphi_gui.dialogs.bids import BidsDialog
from tests.support import lsl
from tests.support.conditions import CLOSED, OPEN, RATE_HZ, SHORT_PLAN, by_name, eyes
from tests.support.signals import CYTON, MUSE, frames_of, noise
from tests.support.training_window import open_card, run_to_the_end, start
from tests.support.window import choose_file


def state_line(desk):
    desk.board.refresh()
    return desk.board.state.text()


def test_each_electrode_is_told_its_own_trouble(desk):
    rate_hz, times_s = 256, np.arange(12 * 256) / 256
    samples = noise(12, rate_hz, len(CYTON), exponent=1)
    column = {name: samples[:, at] for at, name in enumerate(CYTON)}
    column["Fp1"] += 250 * np.exp(-((times_s % 3 - 1.5) ** 2) / 0.01)
    column["C3"] += (times_s > 9) * 35 * np.sin(2 * np.pi * 33 * times_s)
    column["P7"] += 80 * np.sin(2 * np.pi * 50 * times_s)
    column["O2"][int(4 * rate_hz) :] = 0
    frames = frames_of(samples, CYTON, rate_hz, focus="P7")
    desk.show_frames(frames)
    signal = desk.board.signal
    found = dict(zip(CYTON, signal.electrodes.view.faults, strict=True))
    assert {name: fault.word for name, fault in found.items() if fault} == {
        "Fp1": "blinks",
        "C3": "muscle",
        "P7": "hum",
        "O2": "flat",
    }
    assert signal.electrodes.advice.text() == f"Flat: {Fault.FLAT.advice}"
    assert "50 Hz hum, 57 µV" in signal.spectrum.caption.text()
    desk.board.show_view(signal)
    desk.window.draw_all()
    assert "C3, O2" in state_line(desk)
    assert [note.split(".")[0].split(",")[0] for note in signal.head.view.notes] == [
        fault.word for fault in found.values()
    ]


def test_a_real_cyton_shows_its_hum_its_jaw_and_its_blinks(real_data):
    frames = []
    rtphi.analyze(real_data / "headsets" / "openbci-v6.txt", on_frame=frames.append)
    early, calm = check_electrodes(frames[:200]), check_electrodes(frames[:500])
    assert {Fault.BLINKS, Fault.MUSCLE} <= set(early.faults)
    assert (calm.mains_hz, set(calm.faults)) == (60, {Fault.HUM})


def test_a_muse_has_no_room_kept_for_convergence(desk):
    desk.show_frames(frames_of(noise(3, RATE_HZ, 4), MUSE, RATE_HZ))
    view = desk.board.measures
    desk.look_at("all")
    assert view.pci.isVisible()
    for each in (view.convergence, view.sizes, view.tiles.by_label["convergence"]):
        assert not each.isVisible()


def test_number_keys_begin_conditions_which_outlast_new_settings(desk):
    sender, samples = lsl.Imitation(labels=CYTON, rate_hz=RATE_HZ), eyes(25)
    stamps, sent = sender.stamps(len(samples), pylsl.local_clock() - 2), 0

    def condition_by_now():
        """A key's marker falls by the clock, so the signal must not run ahead of that."""
        nonlocal sent
        due = slice(sent, sent := np.searchsorted(stamps, pylsl.local_clock()))
        sender.send(samples[due], stamps[due])
        return desk.history.latest.condition if desk.history else None

    desk.window.show_monitor(monitor := RunControl(LiveSource(sender.stream), Settings()))
    assert desk.board.signal.isVisibleTo(desk.board)
    desk.until(lambda: condition_by_now() == "" and desk.board.isVisible())  # or the keys rest
    for key, name in (("1", OPEN), ("2", CLOSED)):
        desk.press(key)
        desk.until(lambda name=name: condition_by_now() == name)
    sender.send(samples[sent:], stamps[sent:])
    desk.until_at(len(samples) / RATE_HZ, 1.2)
    assert list(by_name(monitor.summary())) == [OPEN, CLOSED]
    assert desk.history.latest.condition == CLOSED
    monitor.apply(monitor.settings.changed({"epsilon": 0.2}))
    assert list(by_name(monitor.summary())) == [CLOSED]


def test_a_guided_demo_ends_on_its_result_and_offers_what_to_do_with_its_recording(
    desk, tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, "PyQt5.QtMultimedia", None)
    (plan := tmp_path / "short.toml").write_text(SHORT_PLAN)
    window = desk.window
    desk.click(window.picker.start_screen.demo)
    start_card = open_card(desk, window.header.guide)
    start_card.load(plan)
    run = start(desk, start_card)
    run_to_the_end(desk, run)
    window.monitor.pause()
    card = desk.board.compare
    assert card.isVisible() and not (window.notices.saved.isVisible() or run.strip.isVisible())
    desk.until(lambda: "as high with eyes closed" in card.sheet.headline.text())
    (recording,) = window.monitor.recordings
    assert card.sheet.headline.text() == rtphi.analyze(recording).answer.headline
    assert card.about.text().startswith("Guide short · 20") and "SIMULATED" in card.about.text()
    assert card.sheet.course.strip.end_s == pytest.approx(window.monitor.result.source.seconds)
    desk.until(lambda: recording.name in card.note.text())

    desk.press("1")  # no marker, which would end the result
    desk.press("N")
    assert start_card.isVisible() and window.monitor.result
    desk.press("Esc")
    offers = {action.text(): action.trigger for action in card.recording.menu().actions()}
    offers["Export…"]()
    choose_file(desk.dialog(QFileDialog), exported := tmp_path / "out.edf")
    desk.until(lambda: exported.exists() and exported.stat().st_size)
    texts = mne.io.read_raw_edf(exported, verbose="error").annotations.description
    assert list(texts).count(f"guide/{CLOSED}") == 2

    offers["Export to BIDS…"]()
    dialog = desk.dialog(BidsDialog)
    dialog.folder.setText(str(tmp_path / "set"))
    desk.click_button(dialog, "Export")
    assert "names no participant. Give a participant" in dialog.problem.text()
    dialog.participant.setText("P 7")
    desk.click_button(dialog, "Export")
    desk.until((tmp_path / "set/sub-P7/sub-P7_scans.tsv").exists)
    assert CLOSED in (tmp_path / "set/sub-P7/eeg/sub-P7_task-short_events.tsv").read_text()

    offers["Review"]()
    desk.until(lambda: desk.status.header.name == recording.name)


@pytest.mark.parametrize("name", ["signal", "measures", "compare"])
def test_a_hidden_view_is_not_drawn(desk, name):
    desk.show_frames(frames_of(noise(2, RATE_HZ, 4), MUSE, RATE_HZ)[:10])
    desk.board.show_view(shown := getattr(desk.board, name))
    desk.window.draw_all()
    for view in desk.board.views:
        assert any(turn.drawn for turn in view.turns) == (view is shown)


def test_the_tabs_have_their_room_when_a_source_comes_before_the_window_is_shown(qtbot, request):
    qtbot.addWidget(window := new_window(Settings()))
    request.addfinalizer(lambda: window)  # keeps it from being collected while it is painted
    window.show_monitor(RunControl(Simulator(channels=MUSE), Settings()), start=False)
    window.show()
    tabs = window.dashboard.tabs
    qtbot.waitUntil(tabs.isVisible)
    assert all(tabs.tabRect(place).width() > 40 for place in range(3))
    assert tabs.rect().contains(tabs.tabRect(2).center())

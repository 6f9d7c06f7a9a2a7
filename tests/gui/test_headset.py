"""From the start screen to a headset's traces, through the real bridge."""

import psutil
import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtTest import QTest

from rtphi.bridge.ports import claimed
from rtphi.bridge.remembered import HeadsetChoice, remember_choice, remembered_choices
from rtphi_gui.dialogs.headset import HeadsetDialog
from tests.bridge.ganglion import Ganglion
from tests.bridge.imitations import Cyton, free_udp_port, needs_brainflow, needs_terminal


def ask(desk):
    desk.click(desk.window.picker.start_screen.headset)
    return desk.dialog(HeadsetDialog)


def confirm(desk, dialog, device):
    """Never for another device, which might begin a Bluetooth scan."""
    assert dialog.device.name == device
    desk.click(dialog.confirm)


@needs_brainflow
@needs_terminal
def test_a_remembered_cyton_takes_two_clicks_outlives_its_bridge_and_is_freed(desk, tmp_path):
    port = tmp_path / "port"
    remember_choice(HeadsetChoice("cyton", str(port), "Oz, _ Pz"))
    with Cyton(port) as board:
        confirm(desk, ask(desk), "cyton")
        desk.until(lambda: desk.window.monitor and desk.status.state == "running")
        assert [channel.label for channel in desk.status.header.channels] == ["Oz", "Pz"]
        monitor, headset = desk.window.monitor, desk.window.picker.headset
        assert headset.action.text() == "Disconnect OpenBCI Cyton"

        headset.process.kill()
        desk.until(lambda: (summary := monitor.summary()) and summary.source.gaps == 1)
        assert desk.window.monitor is monitor

        bridge = psutil.Process(headset.process.processId())
        desk.window.close()
        assert not bridge.is_running()
        desk.until(lambda: board.commands.endswith(b"vdbs"))
        with claimed(str(port)) as plugged_in:
            assert plugged_in()


@needs_brainflow
@needs_terminal
def test_a_ganglion_is_searched_for_and_connects_through_its_dongles_reset(desk, tmp_path):
    with Ganglion(tmp_path / "port", firmware=2, away_s=0.3) as dongle:
        dialog = ask(desk)
        QTest.keyClicks(dialog.search, "gang")
        dialog.port.setEditText(str(dongle.port))
        confirm(desk, dialog, "ganglion")
        desk.until(lambda: desk.window.monitor and desk.status.state == "running")
        monitor = desk.window.monitor
        desk.until(lambda: (summary := monitor.summary()) and summary.source.samples > 800)
        values = monitor.summary().to_dict()
        assert values["figures"]["alpha_uv"] == pytest.approx(14.1, abs=0.3)
        desk.window.close()


@needs_brainflow
def test_the_search_takes_makers_and_models_in_any_spelling_and_the_arrows_choose(desk):
    dialog = ask(desk)
    for search, name in (
        ("open bci", "cyton"),
        ("DAISY wifi", "cyton-daisy-wifi"),
        ("gtec", "unicorn"),
        ("muse s", "muse-s"),
        ("muse2016", "muse-2016"),
        ("muse", "muse"),
    ):
        dialog.search.setText(search)
        assert dialog.device.name == name
    QTest.keyClick(dialog.search, Qt.Key.Key_Down)
    assert dialog.device.name == "muse-s"
    dialog.search.setText("emotiv")
    assert "LSL stream" in dialog.news.text()
    assert not dialog.confirm.isEnabled()
    dialog.search.clear()
    assert dialog.confirm.isEnabled()
    dialog.reject()


@needs_brainflow
def test_a_fault_is_shown_as_text_and_what_was_typed_is_kept(desk, tmp_path):
    dialog = ask(desk)
    dialog.search.setText("cyton")
    assert dialog.sites.text() == "Fp1, Fp2, C3, C4, P7, P8, O1, O2"
    # Qt takes this for HTML as it does "<b>", which Windows allows in no file's name.
    dialog.port.setEditText(port := str(tmp_path / "&lt;absent"))
    dialog.sites.setText("O1, O2")
    confirm(desk, dialog, "cyton")
    desk.until(dialog.confirm.isEnabled)
    assert dialog.news.text().startswith(f"There is no port {port}.")
    assert dialog.news.textFormat() == Qt.TextFormat.PlainText
    assert remembered_choices() == [HeadsetChoice("cyton", port, "O1, O2")]


def test_mind_monitor_shows_where_it_listens_until_cancelled(desk):
    remember_choice(HeadsetChoice("mind-monitor", port := str(free_udp_port())))
    dialog = ask(desk)
    confirm(desk, dialog, "mind-monitor")
    desk.until(lambda: f"127.0.0.1, port {port}" in dialog.news.text())
    process = desk.window.picker.headset.process
    desk.click_button(dialog, "Cancel")
    desk.until(lambda: not process.processId())
    assert process.exitCode() == 0
    assert desk.window.monitor is None

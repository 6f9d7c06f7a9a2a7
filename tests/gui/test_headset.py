"""From the start screen to a headset's traces, through the real bridge."""

import psutil
from PyQt5.QtCore import Qt

from rtphi.bridge.ports import claimed
from rtphi.bridge.remembered import HeadsetChoice, remember_choice, remembered_choices
from rtphi_gui.dialogs.headset import HeadsetDialog
from tests.bridge.imitations import Cyton, free_udp_port, needs_brainflow, needs_terminal


def ask(desk):
    desk.click(desk.window.picker.start_screen.headset)
    return desk.dialog(HeadsetDialog)


def confirm(desk, dialog, device):
    """Never for another device, which might begin a Bluetooth scan."""
    assert f"({device}," in dialog.device.currentText()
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
def test_a_fault_is_shown_as_text_and_what_was_typed_is_kept(desk, tmp_path):
    dialog = ask(desk)
    dialog.device.setCurrentIndex(dialog.device.findText("OpenBCI Cyton   (cyton, serial port)"))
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

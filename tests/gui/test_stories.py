"""Two sittings from start to end, with mouse and keys."""

import edfio
import numpy as np
import pylsl
import pytest
import pyxdf
from PyQt5.QtCore import Qt
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QFileDialog

from rtphi.sources.simulator import CAP_64
from rtphi_gui.dialogs.settings import SettingsDialog
from tests.support.lsl import Imitation, eeg, unique
from tests.support.signals import MUSE
from tests.support.window import choose_file

SCRIPT = "<script>eyes closed"


def test_a_muse_is_recorded_marked_lost_and_regained(desk):
    window, board, name = desk.window, desk.board, unique("Muse")
    # The marker falls by the clock, so a slow machine needs more signal to reach it.
    samples = np.tile(np.column_stack([eeg(8, MUSE, 256.0), np.zeros(8 * 256)]), (30, 1))

    def headset():
        return Imitation(name, (*MUSE, "Right AUX"), rate_hz=256.0, source_id=name)

    def rows():
        return [row for row in window.picker.start_screen.rows if row.stream.name == name]

    muse = headset()
    desk.until(rows)
    desk.click(rows()[0].button)
    stamps = muse.stamps(len(samples), start=pylsl.local_clock() - 4)
    muse.send(samples[:512], stamps[:512])
    desk.until(lambda: desk.history and window.header.record.isEnabled())
    desk.click(window.header.record)
    assert window.header.record.text().startswith("■ Recording")
    path = desk.status.recording_path
    assert path.name in window.footer.note.text()

    desk.press("M")
    QTest.keyClicks(window.header.marker_text, SCRIPT)
    QTest.keyClick(window.header.marker_text, Qt.Key.Key_Return)
    marked_s = pylsl.local_clock() - stamps[0]
    count = round((marked_s + 4) * 256)
    muse.send(samples[512:count], stamps[512:count])
    desk.until(lambda: desk.history.latest.time_s > count / 256 - 1)
    assert "4 ch · 256 Hz" in window.header.title.text()

    muse.close()
    desk.until(board.veil.isVisible)
    assert "No signal" in window.header.title.text()
    assert {tile.content.figure.text for tile in board.measures.tiles.by_label.values()} == {"–"}

    muse = headset()
    desk.until(muse.outlet.have_consumers)
    resumed = max(pylsl.local_clock(), stamps[count - 1]) + 2
    muse.send(samples[-1024:], muse.stamps(1024, resumed))
    desk.until(lambda: "1 gap" in window.footer.health.text())
    desk.until_at(resumed + 4 - stamps[0], within_s=1.0)
    assert board.measures.spectrogram.gaps.boxes
    assert [text for _, text, _ in board.measures.spectrogram.markers.marks] == [SCRIPT]
    assert desk.status.recording_path == path

    desk.until(lambda: window.monitor.summary().source.samples == count + 1024)
    desk.press("Ctrl+R")
    assert window.notices.saved.label.text().endswith(str(path.absolute()))
    streams, _ = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)
    kept = {stream["info"]["name"][0]: stream["time_series"] for stream in streams}
    assert kept["rtphi-markers"] == [[SCRIPT]]
    sent = np.concatenate([samples[:count], samples[-1024:]])
    assert len(kept[name]) >= len(sent) - 512
    np.testing.assert_array_equal(kept[name], sent[-len(kept[name]) :])


def test_a_file_is_opened_sought_measured_anew_and_reported(desk, tmp_path):
    window, board, replay = desk.window, desk.board, desk.window.footer.replay
    signals = zip(eeg(40, CAP_64, 128.0).T, CAP_64, strict=True)
    edf = edfio.Edf(
        [edfio.EdfSignal(uv, 128, label=name, physical_dimension="uV") for uv, name in signals]
    )
    edf.write(tmp_path / "rest & task.edf")

    desk.click(window.picker.start_screen.open_file)
    choose_file(desk.dialog(QFileDialog), tmp_path / "rest & task.edf")
    desk.until(lambda: desk.history and "Replay" in window.header.title.text())
    assert board.view is board.review
    desk.press("F2")
    desk.press("Space")
    desk.until(lambda: "paused" in board.measures.tiles.by_label["pci"].text())

    bar = replay.seek_bar
    desk.click(bar, bar.width() * 0.8, bar.height() / 2)
    assert desk.status.position_s == pytest.approx(32, abs=0.6)
    desk.until_at(at_s := desk.status.position_s)
    assert {panel.message.text() for panel in board.measures.panels if panel.isVisible()} == {""}
    assert board.measures.spectrogram.alpha.path.elementCount() > 280
    desk.press("Left")
    desk.until_at(at_s - 5)
    desk.press("+")
    assert desk.status.speed == 2

    desk.press("Ctrl+,")
    dialog = desk.dialog(SettingsDialog)
    dialog.fields["alpha_hz"].setText("8-12.5")
    QTest.keyClick(dialog.fields["alpha_hz"], Qt.Key.Key_Return)
    desk.until(lambda: desk.history and desk.history.latest.setup.settings.alpha_hz == (8, 12.5))
    desk.until_at(at_s - 5)
    assert board.measures.spectrogram.plot.viewRange()[1] == pytest.approx([4, 12.5], abs=0.01)
    assert desk.status.state == "paused"
    for size in ((1920, 1080), (1280, 720)):
        window.resize(*size)
        desk.draw()
        assert desk.cut_lines() == []

    desk.press("Ctrl+S")
    choose_file(desk.dialog(QFileDialog), tmp_path / "found")
    desk.until(lambda: not window.reports.working)
    assert window.notices.error.label.text() == ""
    assert "Saved found.html" in window.footer.health.text()
    page = (tmp_path / "found.html").read_text(encoding="utf-8")
    assert "rest &amp; task.edf" in page
    assert "12.5" in page

    desk.press("Space")
    desk.until(lambda: desk.history.latest.time_s > at_s - 4.5)

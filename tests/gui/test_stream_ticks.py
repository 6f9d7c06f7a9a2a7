"""The ticks for marker streams and other streams, on the start page and in the Source menu."""

import numpy as np

from rtphi_gui.stream_ticks import StreamTicks
from tests.support.lsl import Imitation, eeg, unique


def test_ticks_choose_between_twins_and_act_while_the_run_goes_on(desk, tmp_path):
    headset, pulse = Imitation(), Imitation(None, ["ppg"], kind="PPG", rate_hz=64, types=["PPG"])
    name = unique("<b>R&D")
    ours, theirs = (
        Imitation(name, ["cue"], kind="Markers", rate_hz=0, form="string") for _ in "ab"
    )
    window = desk.window

    def row(sender):
        rows = window.picker.start_screen.rows
        return next((it for it in rows if it.stream.uid == sender.stream.uid), None)

    def is_heard(cue):
        """Both send it, and the recording shows whose was taken."""
        ours.outlet.push_sample([f"our {cue}"])
        theirs.outlet.push_sample([f"their {cue}"])
        return [who for who in ("our", "their") if f"{who} {cue}".encode() in path.read_bytes()]

    desk.until(lambda: all(map(row, (headset, pulse, ours, theirs))))
    assert [row(it).tick.isChecked() for it in (pulse, ours, theirs)] == [False, True, True]
    assert row(headset).tick.isHidden()
    row(theirs).tick.click()
    row(pulse).tick.click()
    desk.click(row(headset).button)
    window.monitor.start_recording(path := tmp_path / "run.xdf")
    headset.send(eeg(4))
    pulse.send(np.ones((64, 1)))
    desk.until(lambda: desk.history and is_heard("first"))
    desk.until(lambda: window.monitor.summary().source.other_streams == {pulse.name: 64})

    assert is_heard("first") == ["our"]
    menu = window.findChild(StreamTicks)
    menu.aboutToShow.emit()
    ticks = {it.data().uid: it for it in menu.actions() if it.isCheckable()}
    assert headset.stream.uid not in ticks
    assert f"· {ours.stream.host} ·" in ticks[ours.stream.uid].text()
    for sender in (pulse, ours, theirs):
        ticks[sender.stream.uid].trigger()
    desk.until(lambda: not pulse.outlet.have_consumers())
    desk.until(lambda: is_heard("second"))
    assert is_heard("second") == ["their"]

"""The feedback's own outlet, and thresholds that are moved, on real streams and recordings."""

import numpy as np
import pylsl
import pytest

import rtphi
from rtphi import Settings, SettingsError
from rtphi.outputs.outlet import OutletOutput
from rtphi.protocols.protocol import Inhibit, Threshold
from rtphi.protocols.protocol_file import save_protocol
from rtphi.protocols.result import ThresholdMove
from rtphi.runtime.control import RunControl
from rtphi.runtime.stream import LiveSource
from rtphi.training.recorded import read_training
from rtphi.training.runner import SessionRunner
from rtphi.training.trainable import trainable_of
from rtphi.training.training import TrainingSession
from tests.support.lsl import PATIENCE_S, Imitation, unique, until
from tests.support.signals import noise, tones
from tests.support.training import RATE_HZ, protocol, table, train_json

MUSCLE = protocol("smr").inhibits[1].band
SMR = protocol(
    "smr", ("feedback", 5), reward=Threshold(6.0), inhibits=(Inhibit(MUSCLE, Threshold(8.0)),)
)
SAMPLES = (tones(6, RATE_HZ, {13.5: 20}) + noise(6, RATE_HZ, sd_uv=2)).astype(np.float32)


class Live:
    """A training on a stream that is sent by hand, with a listener to its feedback."""

    def __init__(self, chosen, record=None, **options):
        self.sender, name = Imitation(labels=("C4",), rate_hz=RATE_HZ), unique()
        self.monitor = RunControl(LiveSource(self.sender.stream), Settings())
        self.monitor.add_output(OutletOutput(name, ("reward",)))
        if record:
            self.monitor.start_recording(record)
        self.session = TrainingSession(chosen, trainable_of(chosen), **options)
        SessionRunner(self.session, self.monitor, announced=False, ends_run=True)
        (found,) = pylsl.resolve_byprop("name", f"{name}-feedback", timeout=PATIENCE_S)
        self.inlet = pylsl.StreamInlet(found, recover=False)
        self.info = self.inlet.info(PATIENCE_S)
        self.inlet.open_stream(PATIENCE_S)
        self.stamps, self._sent = self.sender.stamps(len(SAMPLES)) + 30, 0

    def ticks(self, until_sample, count):
        """Rows of the outlet's values, each followed by its stamp."""
        part, self._sent = slice(self._sent, until_sample), until_sample
        self.sender.send(SAMPLES[part], self.stamps[part])
        pulled = (self.inlet.pull_sample(PATIENCE_S) for _ in range(count))
        return np.array([[*values, stamp] for values, stamp in pulled])


def test_ticks_go_out_ahead_of_the_frame_and_a_replay_repeats_moved_thresholds(tmp_path, capsys):
    live = Live(SMR, path := tmp_path / "run.xdf")
    with live.monitor as monitor:
        assert live.info.get_channel_labels() == ["value", "feedback", "reward"]
        rows = live.ticks(256 + 6, 120 + 3)
        assert monitor.summary().training.blocks[0].seconds == 2
        assert rows[-1, [0, 2]] == pytest.approx([14.1, 1], abs=1)
        assert rows[-3:, 3] == pytest.approx(live.stamps[[257, 259, 261]], abs=0.003)
        live.session.thresholds.move(0, 20)
        assert live.ticks(384, 57)[:, 2].tolist() == [1] * 3 + [0] * 54
        until(lambda: monitor.latest.time_s == 3)
        live.session.thresholds.move(0, 5)
        assert live.ticks(512, 60)[:, 2].all()
        live.session.thresholds.move(1, 0)
        assert not live.ticks(640, 60)[:, 2].any()
        assert monitor.wait(PATIENCE_S)
    result = monitor.summary().training
    assert result.moves == (
        ThresholdMove(1, 2.1, 0, "value", 20),
        ThresholdMove(1, 3.0, 0, "value", 5),
        ThresholdMove(1, 4.0, 1, "above_uv", 0),
    )
    assert rtphi.analyze(path).training == result
    assert read_training(path).blocks == result.blocks
    save_protocol(tmp_path / "smr.toml", SMR)
    again = train_json(capsys, tmp_path / "smr.toml", "--replay", path)
    assert again["training"] == monitor.summary().to_dict()["training"]
    assert [condition["name"] for condition in again["conditions"]] == ["feedback"]
    other = train_json(capsys, "smr", "--replay", path, "--baseline", 3, "--feedback", 2)
    assert other["training"]["moves"] == []


def test_a_figure_has_the_outlet_too_and_a_blinded_one_has_no_value():
    chosen = protocol("harmonic", ("feedback", 5), measure="beta_uv", reward=Threshold(1.0))
    live = Live(chosen, participant="P01", blinded=True)
    with live.monitor:
        assert live.info.get_channel_labels() == ["feedback", "reward"]
        assert live.info.nominal_srate() == 60
        assert live.ticks(256 + 6, 120 + 3)[:, 1].tolist() == [0] * 59 + [1] * 64


@pytest.mark.parametrize(("number", "value"), [(2, 1.0), (-1, 1.0), (0, -1.0), (1, float("nan"))])
def test_a_senseless_move_is_refused(number, value):
    thresholds = TrainingSession(SMR, trainable_of(SMR)).thresholds
    with pytest.raises(SettingsError, match="give"):
        thresholds.move(number, value)
    assert [dial.value for dial in thresholds.dials] == [6, 8]


def test_the_blocks_of_a_users_function_come_from_the_recording_unless_it_is_damaged(tmp_path):
    source = rtphi.replay(table(tmp_path / "head.csv", SAMPLES, ("C4",)), speed=0)
    path = source.start_recording(tmp_path / "run.xdf")

    def amplitude(frame):
        return frame.time_s

    with rtphi.train("smr", source, measure=amplitude, baseline_s=3, feedback_s=2) as monitor:
        list(monitor)
    recorded = rtphi.analyze(path).training
    assert recorded == monitor.summary().training
    assert recorded.blocks[1].mean == pytest.approx(4.05)
    path.write_bytes(path.read_bytes().replace(b'"moves"', b'"m?ves"'))
    damaged = rtphi.analyze(path)
    assert damaged.training is None and "training is damaged" in damaged.warnings[-1]

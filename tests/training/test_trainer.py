import numpy as np
import pylsl
import pytest

import rtphi
from rtphi import InputError
from rtphi.api.monitor import Monitor, control_of
from rtphi.runtime.control import RunControl
from rtphi.runtime.stream import LiveSource
from tests.support.lsl import PATIENCE_S, Imitation, until
from tests.support.signals import MUSE
from tests.support.training import RATE_HZ, column, head, protocol_file, table


@pytest.fixture
def source(tmp_path):
    monitor = rtphi.replay(table(tmp_path / "head.csv", head()), speed=0)
    yield monitor
    monitor.stop()


def test_a_function_of_a_frame_is_trained(source):
    def late_and_even(frame):
        if 6 < frame.time_s <= 7:
            return None if frame.time_s < 6.5 else float("nan")
        return 5 if frame.time_s > 5 else round(frame.time_s * 10) % 2

    with rtphi.train("phi", source, measure=late_and_even, baseline_s=4, feedback_s=4) as monitor:
        rewards = column(list(monitor), "reward")
    assert np.flatnonzero(rewards).tolist() == [*range(50, 60), *range(70, 80)]
    training = monitor.summary().to_dict()["training"]
    assert training["protocol"]["measure"] == "late_and_even"
    assert training["blocks"][1]["mean"] == pytest.approx((0.5 + 5 + 5) / 3)
    assert monitor.summary().source.seconds == 8


@pytest.mark.parametrize(
    ("measure", "kind", "words"),
    [
        (lambda frame: frame.quality.clean, InputError, "gave a ndarray. Return one number"),
        (lambda frame: 1 / 0, ZeroDivisionError, "division"),
    ],
)
def test_a_faulty_measure_reaches_the_caller(source, measure, kind, words):
    with pytest.raises(kind, match=words), rtphi.train("phi", source, measure=measure) as monitor:
        list(monitor)


def live_training(tmp_path, sender, **changes):
    blocks = [{"kind": "feedback", "seconds": 8}]
    reward = {"rule": "threshold", "value": 0}
    path = protocol_file(tmp_path / "p.toml", blocks=blocks, reward=reward, **changes)
    return control_of(
        rtphi.train(path, Monitor(RunControl(LiveSource(sender.stream), rtphi.Settings())))
    )


def seconds_done(monitor):
    summary = monitor.summary()
    return sum(b["seconds"] for b in summary.to_dict()["training"]["blocks"]) if summary else 0


def test_a_lost_stream_pauses_the_block_and_what_comes_late_earns_nothing(tmp_path):
    sender = Imitation(labels=MUSE, rate_hz=RATE_HZ)
    with live_training(tmp_path, sender) as monitor:
        until(sender.outlet.have_consumers)
        sender.send(head()[:512], sender.stamps(512, pylsl.local_clock() - 6))
        until(lambda: monitor.status.state == "stalled" and seconds_done(monitor) == 4)
        sender.send(head()[512:1280], sender.stamps(768, pylsl.local_clock() + 30))
        rewards = column(list(monitor), "reward")
    assert rewards.tolist() == [0] * 50 + [1] * 30
    assert monitor.summary().source.gaps == 1


def test_a_stream_without_the_protocols_channel_ends_the_run_though_it_is_recorded(tmp_path):
    sender = Imitation(labels=MUSE, rate_hz=RATE_HZ)
    monitor = live_training(tmp_path, sender, channels=["Oz"])
    monitor.start_recording(tmp_path / "run.xdf")
    with monitor, pytest.raises(InputError, match="names 'Oz'"):
        sender.send(head()[:384])
        monitor.wait(PATIENCE_S)

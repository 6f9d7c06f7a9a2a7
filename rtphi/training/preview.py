"""What a protocol would do on a headset, before it is run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtphi.engine.engine import Engine
from rtphi.measures.user import UserMeasure
from rtphi.measures.user_file import own_copies
from rtphi.protocols.protocol import Protocol
from rtphi.results.frame import Frame
from rtphi.results.setup import Setup
from rtphi.training.judge import RewardJudge
from rtphi.training.lag import FeedbackLag
from rtphi.training.meter import ProtocolMeter
from rtphi.training.remeasurement import Remeasurement
from rtphi.training.reward import LEAST_S
from rtphi.training.trainable import trainable_of


@dataclass(frozen=True)
class Preview:
    """What a protocol would have done on earlier signal. Fractions are of the usable time."""

    usable_s: float
    reward_fraction: float
    inhibited_fractions: tuple[float, ...]
    median: float
    """The median of the smoothed trained value."""
    alpha_peak_hz: float | None


def lag_of(protocol: Protocol, setup: Setup, measures: Sequence[UserMeasure] = ()) -> FeedbackLag:
    """Tell how late and how faithfully a protocol's value would follow.

    Raises `InputError` if the protocol cannot run on this headset.
    """
    setup = _engine(protocol, setup, measures).setup
    focus = setup.electrodes.focus(setup.settings.focus)
    return ProtocolMeter(protocol, trainable_of(protocol, measures), setup, focus).lag


def preview(
    protocol: Protocol, frames: Sequence[Frame], measures: Sequence[UserMeasure] = ()
) -> Preview | None:
    """Try a protocol on earlier frames, which serve first as baseline and then as feedback.

    Returns None if too little signal is usable. Raises `InputError` as `lag_of` does.
    """
    frames = [f for f in frames if f.setup is frames[-1].setup and f.unfiltered_uv.size]
    if not frames:
        return None
    setup = frames[-1].setup
    focus = frames[-1].focus
    if protocol.applied_to(setup.settings) != setup.settings:
        engine = _engine(protocol, setup, own_copies(measures))
        engine.focus = setup.channels[focus]
        frames = _measured_again(frames, engine)
    trainable = trainable_of(protocol, measures)
    remeasured = Remeasurement(protocol, trainable, focus)
    for frame in frames:
        remeasured.take(frame)
    usable_s = sum(bool(reading.own) for reading in remeasured.readings) / protocol.decisions_hz
    if usable_s < LEAST_S:
        return None
    peak_hz = remeasured.place_bands(remeasured.readings)
    readings = remeasured.readings
    judge = RewardJudge(protocol, trainable.figure.least_sd)
    for reading in readings:
        judge.take("baseline", reading)
    judged = (judge.take("feedback", reading) for reading in readings)
    rows = np.array(
        [[it.value, it.reward, *(state.active for state in states)] for it, states in judged if it]
    )
    rewarded, *inhibited = rows[:, 1:].mean(axis=0).tolist()
    return Preview(usable_s, rewarded, tuple(inhibited), float(np.median(rows[:, 0])), peak_hz)


def _engine(protocol: Protocol, setup: Setup, measures: Sequence[UserMeasure]) -> Engine:
    return Engine(
        setup.channels,
        setup.rate_hz,
        protocol.applied_to(setup.settings),
        measures=measures,
        located=bool(len(setup.electrodes.located)),
        rails_uv=setup.rails_uv,
    )


def _measured_again(frames: Sequence[Frame], engine: Engine) -> list[Frame]:
    again = []
    for frame in frames:
        if frame.gaps:
            engine.gap(sum(frame.gaps.values()))
        again += engine.push(frame.unfiltered_uv)
    return again

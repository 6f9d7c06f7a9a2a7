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
from rtphi.training.meter import ProtocolMeter
from rtphi.training.remeasurement import Remeasurement
from rtphi.training.reward import LEAST_S
from rtphi.training.trainable import trainable_of


@dataclass(frozen=True)
class Preview:
    """The fractions are of the usable time."""

    usable_s: float
    reward_fraction: float
    inhibited_fractions: tuple[float, ...]
    median: float
    """Of the smoothed value."""
    alpha_peak_hz: float | None


def delay_of(protocol: Protocol, setup: Setup, measures: Sequence[UserMeasure] = ()) -> float:
    """In seconds, with the smoothing. Raises `InputError` if it cannot run on this headset."""
    setup = _engine(protocol, setup, measures).setup
    focus = setup.electrodes.focus(setup.settings.focus)
    return ProtocolMeter(protocol, trainable_of(protocol, measures), setup, focus).delay_s or 0.0


def preview(
    protocol: Protocol, frames: Sequence[Frame], measures: Sequence[UserMeasure] = ()
) -> Preview | None:
    """The frames serve first as the baseline, and then as the feedback.

    None if too little of them is usable. Raises `InputError` as `delay_of` does.
    """
    frames = [f for f in frames if f.setup is frames[-1].setup and f.unfiltered_uv.size]
    if not frames:
        return None
    setup, focus = frames[-1].setup, frames[-1].focus
    if protocol.applied_to(setup.settings) != setup.settings:
        engine = _engine(protocol, setup, own_copies(measures))
        engine.focus = setup.channels[focus]
        frames = _measured_again(frames, engine)
    trainable = trainable_of(protocol, measures)
    again = Remeasurement(protocol, trainable, focus)
    for frame in frames:
        again.take(frame)
    usable_s = sum(bool(reading.own) for reading in again.readings) / protocol.decisions_hz
    if usable_s < LEAST_S:
        return None
    peak_hz = again.place_bands(again.readings)
    readings = again.readings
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

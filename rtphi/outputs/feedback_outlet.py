"""A training's feedback as an LSL stream of its own, quicker than the published figures."""

import math

from rtphi.common.updates import TICK_HZ
from rtphi.sources.base import Channel, Header
from rtphi.sources.lsl.outlets import let_drain, open_outlet

_LABELS = ("value", "feedback", "reward")


class FeedbackOutlet:
    """Sends feedback over LSL: a float32 sample a tick, with the newest EEG sample's LSL time."""

    def __init__(self, name: str, with_value: bool) -> None:
        self._first = 0 if with_value else 1
        channels = tuple(map(Channel, _LABELS[self._first :]))
        header = Header(f"{name}-feedback", TICK_HZ, channels, "Measures", f"rtphi-feedback-{name}")
        self._outlet = open_outlet(header, "float32")

    def send(
        self, value: float | None, feedback: float | None, reward: bool, stamp: float | None
    ) -> None:
        sample = [math.nan if each is None else float(each) for each in (value, feedback, reward)]
        self._outlet.push_sample(sample[self._first :], stamp or 0.0)  # liblsl takes 0 for now

    def close(self) -> None:
        let_drain(self._outlet)
        del self._outlet

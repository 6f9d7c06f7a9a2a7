"""A training read back from its recording, by the markers that it left there."""

import json
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from rtphi.engine.frame import UPDATE_HZ, Frame
from rtphi.errors import InputError
from rtphi.pipeline import analyze
from rtphi.settings import Settings
from rtphi.sources.files import open_recording
from rtphi.training.gate import Gate
from rtphi.training.protocol import INSTRUCTIONS, Protocol
from rtphi.training.protocol_file import protocol_from
from rtphi.training.tally import BlockResult, Tally, results_of
from rtphi.training.trainable import TRAINABLE, Reading, Trainable

_PROTOCOL = "training/protocol "
_REWARDS = ("training/reward_on", "training/reward_off")


@dataclass(frozen=True)
class RecordedTraining:
    protocol: Protocol
    participant: str
    """Empty unless the run was blinded."""
    blocks: list[BlockResult]


class Follower:
    """Measures frames as a session does, and counts them into the blocks that markers begin.

    Of several trainings, it keeps the last.
    """

    def __init__(self, protocol: Protocol, trainable: Trainable) -> None:
        self.tallies: list[Tally] = []
        self._protocol, self._trainable = protocol, trainable
        self._gate: Gate | None = None
        self._running = self._reward = False

    def take(self, frame: Frame) -> tuple[Tally | None, Reading | None]:
        """The frame's block if it is in one, and its reading if it is usable."""
        self._gate = self._gate or Gate(self._trainable, self._protocol.channels, frame.setup)
        gated = self._gate.read(frame, late=False)
        reading = gated if isinstance(gated, Reading) else None
        # A block begins between two frames, while a reward is stamped with its own frame's end.
        middle_s = frame.time_s - 0.5 / UPDATE_HZ
        ends = any(marker.text == "training/end" for marker in frame.markers)
        its_own = _REWARDS[:1] if ends else _REWARDS  # the end turns the last reward off
        early = [m for m in frame.markers if m.time_s < middle_s or m.text in its_own]
        for marker in early:
            self._follow(marker.text, marker.time_s)
        if tally := self.tallies[-1] if self._running and self.tallies else None:
            tally.add(reading, self._reward)
        for marker in frame.markers:
            if marker not in early:
                self._follow(marker.text, marker.time_s)
        return tally, reading

    def _follow(self, text: str, time_s: float) -> None:
        owner, _, event = text.partition("/")
        if text.startswith(_PROTOCOL):
            self.tallies = []
        elif owner == "training" and event in INSTRUCTIONS:
            self.tallies.append(Tally(event, time_s))
            self._running = True
        elif text in ("training/pause", "training/resume", "training/end"):
            self._running = event == "resume"
        elif text in _REWARDS:
            self._reward = event == "reward_on"


def read_training(path: Path) -> RecordedTraining:
    """The last training of a recording, with the participant's own measure in each block."""
    with open_recording(path, Settings()) as recording:
        events = sorted(recording.events, key=lambda event: event.stamp)
    edges = [event.text for event in events if event.text.startswith((_PROTOCOL, "training/end"))]
    texts = [text for text in edges if text.startswith(_PROTOCOL)]
    if any(first in texts and second in texts for first, second in pairwise(edges)):
        raise InputError(
            f"{path} holds two trainings at once, since one was replayed under the other. "
            "Try a protocol on a recording that holds none."
        )
    try:
        about = json.loads(texts[-1].removeprefix(_PROTOCOL))
        protocol, participant = protocol_from(about["protocol"]), about["participant"]
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"{path} holds no training on one of rtphi's own measures. Give a recording that "
            "'rtphi train' or the window's Train made."
        ) from None
    follower = Follower(protocol, TRAINABLE[protocol.measure])
    analyze(path, protocol.applied_to(Settings()), on_frame=follower.take)
    blocks = results_of(follower.tallies, blinded=False)
    return RecordedTraining(protocol, str(participant or ""), blocks)

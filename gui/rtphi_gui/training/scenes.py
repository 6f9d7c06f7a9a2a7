"""Works out what the participant's view says at each moment of a guide or a training."""

import math
import time
from collections.abc import Sequence
from itertools import compress

import numpy as np

from rtphi.cleaning.faults import Fault, FaultCount
from rtphi.common.words import clock, listed
from rtphi.protocols.schedule import Block
from rtphi.training.session import Progress, Session
from rtphi_gui.history import History
from rtphi_gui.training.displays.base import Scene

_HINT_AFTER_S = 3.0
"""How long the signal must be unusable before the participant is told: longer than a blink."""
_LASTING_S, _SPOILT_SHARE = 8.0, 0.8
"""A bout of blinks makes an electrode look bad for a few seconds, and is no reason to reseat it."""
_PAUSE = "A short pause. We go on in a moment."
LOST = (
    "The signal is lost.\nCheck that the headset is on and near, and that its sender runs.\n"
    "The run goes on by itself when the signal is back."
)


class SceneWriter:
    """Turns a session's progress into scenes."""

    def __init__(self, session: Session, blocks: Sequence[Block], last_score: int | None) -> None:
        """`blocks` are the session's, with the instructions for the display that is shown."""
        self._session = session
        self.blocks = blocks
        self._last_score = last_score
        self._usable_at_s = time.monotonic()

    def scene(self, now: Progress, flowing: bool, halt: str = "") -> Scene:
        """Give the scene. `halt` says why no signal is `flowing`, if the person is to be told."""
        if now.phase == "ready":
            return Scene(halt or "Make yourself comfortable.\nWe begin in a moment.")
        if now.phase == "done":
            return self._ending(now.score)
        if not now.frozen or now.block.kind == "rest":
            self._usable_at_s = time.monotonic()
        footer = f"{now.block.title} · {clock(math.ceil(now.left_s))}"
        if now.phase == "paused" or not flowing:
            return Scene(halt or _PAUSE, footer, frozen=True, score=now.score)
        if time.monotonic() - self._usable_at_s > _HINT_AFTER_S:
            footer += "\nRelax your face, and keep still."
        words = self.blocks[now.number - 1].instruction
        return Scene(words, footer, now.feedback, now.reward, bool(now.frozen), now.score)

    def _ending(self, score: int) -> Scene:
        words = "That is all. Thank you."
        ran = zip(self.blocks, self._session.schedule.done_s, strict=False)
        if not (fed_s := round(sum(done_s for block, done_s in ran if block.kind == "feedback"))):
            return Scene(words)
        footer = f"You were on target for {clock(score)} of {clock(fed_s)}."
        return Scene(words, footer, score=score, out_of=fed_s, last_score=self._last_score)


def electrode_advice(history: History) -> str:
    """Name the electrodes that have had the worst lasting fault, and what helps; else give ""."""
    frames = list(history.last(_LASTING_S))
    if not frames or history.latest.time_s - history.started_s < _LASTING_S:
        return ""
    quality = frames[-1].quality
    spoilt = np.mean([frame.quality.counts[FaultCount.SPOILT] > 0 for frame in frames], axis=0)
    faults = np.maximum(
        np.min([frame.quality.states for frame in frames], axis=0),
        np.where(spoilt > _SPOILT_SHARE, Fault.MOVEMENT.value, 0),
    )
    faults[quality.unused | (quality.states == Fault.MARKED)] = Fault.NONE
    if not (worst := Fault(faults.max())):
        return ""
    names = listed(list(compress(frames[-1].setup.channels, faults == worst)), 4)
    return f"{names}: {worst.word}. {worst.remedy}"

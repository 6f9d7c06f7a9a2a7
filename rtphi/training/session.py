"""What a training and a guided run have in common, and where either one stands."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from rtphi.common.markers import Marker
from rtphi.protocols.result import Arm, TrainingResult
from rtphi.protocols.schedule import Block, Schedule
from rtphi.results.frame import Frame, PendingSamples
from rtphi.results.summary import Summary
from rtphi.settings import Names, Settings

SessionPhase = Literal["ready", "running", "paused", "done"]


@dataclass(frozen=True, slots=True)
class InhibitState:
    """The present state of one inhibit, which follows the participant's signal in both arms."""

    active: bool
    """Whether the inhibit is withholding the reward now."""
    value_uv: float | None = None
    """The amplitude in the inhibit's band; None in a blinded run."""
    limit_uv: float | None = None
    """The amplitude above which it is active; None outside feedback, and in a blinded run."""


@dataclass(frozen=True, slots=True)
class Progress:
    """Where a session stands: all that its windows, its outlet and the terminal may show."""

    phase: SessionPhase
    number: int
    """The number of the present block, counted from 1."""
    block: Block
    left_s: float
    frozen: str = ""
    """Why the signal is unusable now, and so earns no reward; empty if it is usable."""
    feedback: float | None = None
    reward: bool = False
    reward_fraction: float = 0.0
    """The share of the present block that has been rewarded so far."""
    value: float | None = None
    """The participant's own trained value. It and the threshold are None in a blinded run."""
    threshold: float | None = None
    inhibits: tuple[InhibitState, ...] = ()
    """Each inhibit's state, in the protocol's order; empty while frozen or not running."""
    score: int = 0
    """A point for each rewarded second of the training."""


class Session(ABC):
    """Leads a person through a schedule of blocks, frame by frame.

    It has no clock, so the same samples repeat it. Any thread may read `progress`.
    """

    what: str
    """The kind of session as a noun for messages, such as "training"."""
    extras: Names = ()
    """The labels of the values that the session adds to `Frame.extras`."""
    is_prompt = False
    """Whether the feedback changes at every tick, and not only with each frame."""
    arm: Arm = "real"
    blinded = False
    participant: str | None = None
    shown: Names = ()
    """The display and the sounds through which a window has given the feedback so far."""

    def __init__(self, name: str, blocks: Sequence[Block], sound: bool) -> None:
        self.name = name
        self.sound = sound
        self.schedule = Schedule(blocks)
        self.progress = Progress("ready", 1, blocks[0], blocks[0].seconds)
        self.on_tick: Callable[[Progress, float | None], None] = lambda progress, stamp: None
        """A callback that gets the progress at each tick of feedback, and the tick's LSL stamp."""

    @abstractmethod
    def step(self, frame: Frame, late: bool = False) -> Frame:
        """Count a frame, and give it back with the session's markers. `late` signal is stale."""

    @abstractmethod
    def end(self, time_s: float) -> tuple[Marker, ...]:
        """End the session at this time, and give the markers that record its end."""

    def ahead(self, signal: PendingSamples, late: bool = False) -> None:  # noqa: B027
        """Act now on samples that no frame holds yet."""

    def settings_for(self, settings: Settings) -> Settings:
        """Give the settings that the session runs with, from those of the run."""
        return settings

    def result(self) -> TrainingResult | None:
        """Give what a recording is to store of the session beyond its markers, if anything."""
        return None

    def summarised(self, summary: Summary) -> Summary:
        """Give the run's summary with all that the session adds to it or hides of it."""
        return summary.with_warnings(self._early_end())

    def _early_end(self) -> str:
        schedule = self.schedule
        if schedule.is_complete:
            return ""
        done_s = sum(schedule.done_s)
        return f"The {self.what} ended early, after {done_s:.0f} of {schedule.seconds:.0f} s."

    def _standing_still(self, phase: SessionPhase) -> Progress:
        """Give the present progress in another phase, with no feedback."""
        now = self.progress
        return Progress(
            phase,
            now.number,
            now.block,
            now.left_s,
            reward_fraction=now.reward_fraction,
            score=now.score,
        )

"""Markers, and those that a training or a guided run writes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum


class TrainingEvent(StrEnum):
    """The text of a training's marker. A protocol's and a threshold's go on with JSON."""

    PROTOCOL = "training/protocol"
    BASELINE = "training/baseline"
    FEEDBACK = "training/feedback"
    REST = "training/rest"
    REWARD_ON = "training/reward_on"
    REWARD_OFF = "training/reward_off"
    THRESHOLD = "training/threshold"
    PAUSE = "training/pause"
    RESUME = "training/resume"
    END = "training/end"

    @classmethod
    def of(cls, text: str) -> "TrainingEvent | None":
        """Return the training event that a marker's text names, or None."""
        return _EVENTS.get(text.partition(" ")[0])

    @property
    def word(self) -> str:
        return self.name.lower()


GUIDE = "guide/"
"""The prefix of a guided run's markers. A condition's name, "pause" or "end" follows it."""
GUIDE_PAUSE, GUIDE_END = f"{GUIDE}pause", f"{GUIDE}end"

LEAST_ANNOTATION_S = 10.0
MOST_CONDITIONS = 12


_EVENTS = {event.value: event for event in TrainingEvent}
_FOR_PROGRAMS = (
    TrainingEvent.PROTOCOL,
    TrainingEvent.REWARD_ON,
    TrainingEvent.REWARD_OFF,
    TrainingEvent.THRESHOLD,
)


@dataclass(frozen=True, slots=True)
class Marker:
    """An event, in seconds from the first sample."""

    time_s: float
    text: str
    duration_s: float = field(default=0.0, compare=False, repr=False)
    typed: bool = field(default=False, compare=False, repr=False)

    @property
    def training(self) -> TrainingEvent | None:
        return TrainingEvent.of(self.text)

    @property
    def is_of_blocks(self) -> bool:
        """Whether a training or a guided run wrote this marker."""
        return bool(self.training) or self.text.startswith(GUIDE)

    def stands_out(self, conditions: Iterable[str]) -> bool:
        """Whether the marker may begin a condition, and so is shown among any number of stimuli."""
        named = self.text.strip().casefold() in map(str.casefold, conditions)
        return named or self.typed or self.is_of_blocks or self.duration_s >= LEAST_ANNOTATION_S

    @property
    def label(self) -> str:
        """The marker's text as shown to people, without a training's or a guide's prefix."""
        return self.training.word if self.training else self.text.removeprefix(GUIDE)


def is_bad(text: str) -> bool:
    """Whether an annotation of this text marks signal that is to be left out, as in MNE."""
    return text.strip().casefold().startswith("bad")


def is_for_programs(marker: Marker) -> bool:
    """Whether a marker is a training's reward, protocol or threshold, which would bury others."""
    return marker.training in _FOR_PROGRAMS

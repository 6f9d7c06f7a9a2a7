"""Where a training stands: all that its windows, its outlet and the terminal may show."""

from dataclasses import dataclass
from typing import Literal

from rtphi.protocols.protocol import ProtocolBlock

SessionPhase = Literal["ready", "running", "paused", "done"]


@dataclass(frozen=True, slots=True)
class InhibitState:
    """It follows the participant's own signal in both arms."""

    active: bool
    """It withholds the reward now."""
    value_uv: float | None = None
    """This and the limit are None in a blinded run."""
    limit_uv: float | None = None
    """None too until the first feedback."""


@dataclass(frozen=True, slots=True)
class Progress:
    phase: SessionPhase
    number: int
    """Of the block, from 1."""
    block: ProtocolBlock
    left_s: float
    frozen: str = ""
    """Why this moment earns nothing; empty if it is usable."""
    feedback: float | None = None
    reward: bool = False
    reward_fraction: float = 0.0
    """Of the block so far."""
    value: float | None = None
    """The participant's own. This and the threshold are None in a blinded run."""
    threshold: float | None = None
    inhibits: tuple[InhibitState, ...] = ()
    """In the protocol's order; empty while frozen or not running."""
    score: int = 0
    """A point for each rewarded second of the training."""

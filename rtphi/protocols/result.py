"""What a training gave."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from rtphi.common.json_values import plain_values
from rtphi.protocols.protocol import Protocol, Role
from rtphi.protocols.protocol_file import stored_protocol
from rtphi.settings import Band, Names

Arm = Literal["real", "sham", "blinded"]
INHIBIT_SPAN_S = 0.25
"""The envelope of muscle dips many times a second, and would let rewards through."""


@dataclass(frozen=True)
class BlockResult:
    """A block's entry in the summary. The fractions are of its whole time."""

    kind: str
    start_s: float
    seconds: float
    reward_fraction: float
    usable_fraction: float
    mean: float | None = None
    sd: float | None = None
    chance: float | None = None
    change: float | None = None
    """The mean less that of the first baseline."""
    change_z: float | None = None
    """The change in that baseline's SDs."""


@dataclass(frozen=True)
class PlacedBand:
    """An amplitude as it was measured."""

    role: Role
    band_hz: Band | None
    """None where it lay around the alpha peak of a blinded run."""
    channels: Names


@dataclass(frozen=True)
class ThresholdMove:
    """The operator gave a threshold another value, which held from `at_s` into that block."""

    block: int
    """From 1."""
    at_s: float
    threshold: int
    """0 is the reward's, and the inhibits' follow from 1."""
    key: str
    """As in the protocol's file: value, z, rate or above_uv."""
    value: float


@dataclass(frozen=True)
class TrainingResult:
    """The summary's section on a training."""

    protocol: Protocol
    """As it was when the training began."""
    arm: Arm
    participant: str | None
    donor: str | None
    completed: bool
    blocks: Sequence[BlockResult]
    channels: Names = ()
    """The trained ones, where the protocol may only say "auto"."""
    delay_s: float | None = None
    """Of the value that was fed back, with its smoothing. None for a function of a frame."""
    bands: Sequence[PlacedBand] = ()
    alpha_peak_hz: float | None = None
    """The baseline's, if a band lay around it. None if there was none, or the run was blinded."""
    moves: Sequence[ThresholdMove] = ()

    def to_dict(self) -> dict[str, Any]:
        """Give it as values that strict JSON can hold, the protocol under the keys of its file."""
        return dict(plain_values(vars(self) | {"protocol": self.protocol.to_dict()}))

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "TrainingResult":
        """From its JSON form. Raises `LookupError`, `TypeError` or `ValueError` if damaged."""
        bands = (
            PlacedBand(it["role"], it["band_hz"] and tuple(it["band_hz"]), tuple(it["channels"]))
            for it in stored["bands"]
        )
        nested = {
            "protocol": stored_protocol(stored["protocol"]),
            "blocks": [BlockResult(**block) for block in stored["blocks"]],
            "channels": tuple(stored["channels"]),
            "bands": tuple(bands),
            "moves": tuple(ThresholdMove(**move) for move in stored["moves"]),
        }
        return cls(**{**stored, **nested})

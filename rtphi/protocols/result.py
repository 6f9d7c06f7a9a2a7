"""The result of a training, as the summary shows it and a recording stores it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from rtphi.common.json_values import plain_values
from rtphi.protocols.protocol import Protocol, Role
from rtphi.protocols.protocol_file import stored_protocol
from rtphi.settings import Band, Names

Arm = Literal["real", "sham", "blinded"]
INHIBIT_SPAN_S = 0.25
"""The time over which an inhibit's power is averaged.

The envelope of muscle dips many times a second, and would otherwise let rewards through.
"""


@dataclass(frozen=True)
class BlockResult:
    """The result of one block of a training. The fractions are of the block's whole time."""

    kind: str
    start_s: float
    seconds: float
    reward_fraction: float
    usable_fraction: float
    mean: float | None = None
    sd: float | None = None
    chance: float | None = None
    change: float | None = None
    """The block's mean minus the mean of the first baseline."""
    change_z: float | None = None
    """The change in units of the first baseline's SD."""


@dataclass(frozen=True)
class PlacedBand:
    """The role, band edges and channels with which one of a protocol's amplitudes was measured."""

    role: Role
    band_hz: Band | None
    """The band's edges; None if they followed the alpha peak in a blinded run."""
    channels: Names


@dataclass(frozen=True)
class ThresholdMove:
    """An operator's change of a threshold, which held from `at_s` seconds into a block."""

    block: int
    """The number of the block, counted from 1."""
    at_s: float
    threshold: int
    """Which threshold changed: 0 is the reward's, and the inhibits' follow from 1."""
    key: str
    """The number's key in the protocol file: value, z, rate or above_uv."""
    value: float


@dataclass(frozen=True)
class TrainingResult:
    """The summary's section on a training."""

    protocol: Protocol
    """The protocol as it was when the training began."""
    arm: Arm
    participant: str | None
    donor: str | None
    completed: bool
    blocks: Sequence[BlockResult]
    channels: Names = ()
    """The channels that were trained, named even where the protocol only says "auto"."""
    delay_s: float | None = None
    """The filter's or the window's delay plus half the smoothing; None for a frame's function."""
    lag_s: float | None = None
    """How late the value follows on typical resting EEG, smoothing included."""
    fidelity: float | None = None
    """How well an amplitude correlates with its band's true envelope on such EEG, at that lag."""
    bands: Sequence[PlacedBand] = ()
    alpha_peak_hz: float | None = None
    """The baseline's alpha peak, if a band followed it; None with no peak, or in a blinded run."""
    moves: Sequence[ThresholdMove] = ()
    shown: Sequence[str] | None = None
    """The display and the sounds ("tone", "music") that rtphi gave; None if that was not kept."""

    def to_dict(self) -> dict[str, Any]:
        """Give the result as strict JSON values, the protocol under the keys of its file."""
        return dict(plain_values(vars(self) | {"protocol": self.protocol.to_dict()}))

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "TrainingResult":
        """Rebuild a result from JSON. Damage raises `LookupError`, `TypeError` or `ValueError`."""
        bands = (
            PlacedBand(it["role"], it["band_hz"] and tuple(it["band_hz"]), tuple(it["channels"]))
            for it in stored["bands"]
        )
        nested = {
            "protocol": stored_protocol(stored["protocol"]),
            "blocks": [BlockResult(**block) for block in stored["blocks"]],
            "channels": tuple(stored["channels"]),
            "shown": None if stored.get("shown") is None else tuple(stored["shown"]),
            "bands": tuple(bands),
            "moves": tuple(ThresholdMove(**move) for move in stored["moves"]),
        }
        return cls(**{**stored, **nested})

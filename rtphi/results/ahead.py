"""The signal that has come since the last frame, for feedback that cannot wait for the next."""

from collections.abc import Mapping
from dataclasses import dataclass

from rtphi.common.arrays import Floats
from rtphi.results.setup import Setup


@dataclass(frozen=True, slots=True, eq=False)
class PendingSamples:
    """The start of the next frame's attributes of these names."""

    setup: Setup
    unfiltered_uv: Floats
    gaps: Mapping[int, float]
    stamp: float | None = None

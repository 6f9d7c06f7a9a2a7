"""The state of a run, as the window and the commands show it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from rtphi.common.markers import Marker
from rtphi.settings import Names
from rtphi.sources.base import Header
from rtphi.sources.layout import Layout
from rtphi.sources.lsl import StreamFound

RunState = Literal["waiting", "choose", "running", "paused", "stalled", "ended", "failed"]


@dataclass(frozen=True, slots=True)
class Status:
    """A snapshot of a run's state, position and warnings, which any thread may keep."""

    live: bool
    state: RunState = "waiting"
    message: str = ""
    """What is wrong or awaited, and what to do."""
    choices: tuple[StreamFound, ...] = ()
    header: Header | None = None
    layout: Layout | None = None
    position_s: float = 0.0
    duration_s: float | None = None
    """The length of a file; None for a stream or the simulator."""
    speed: float = 1.0
    """The replay's speed, as a multiple of real time; 0 is as fast as possible."""
    gaps: int = 0
    lost_s: float = 0.0
    delay_ms: float | None = None
    """The time from the newest sample's stamp until its figures were sent out: the median of the
    last second. None unless the source is live."""
    recording_path: Path | None = None
    """The file that is being written."""
    recording_error: str = ""
    participant: str = ""
    warnings: tuple[str, ...] = ()
    conditions: Names = ()
    """The conditions that are named or have begun, the baseline first."""
    suggested_conditions: Names = ()
    """Marker texts that look like conditions."""
    markers: tuple[Marker, ...] = ()
    """All of a file's markers, for a seek bar."""

    @property
    def seeks_stream(self) -> bool:
        """Whether a live run has no stream yet, or several to choose from."""
        has_none = self.state == "waiting" and not self.header
        return self.live and (has_none or self.state == "choose")

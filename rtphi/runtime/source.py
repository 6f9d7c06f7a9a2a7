"""What a run asks of its source, which is a live stream or a replay."""

from typing import Protocol

import numpy as np

from rtphi.runtime.commands import Command
from rtphi.sources.base import Chunk, Event


def events_alone(*events: Event) -> Chunk:
    """Make a chunk that has these events and no samples."""
    return Chunk(np.zeros((0, 0)), np.zeros(0), events)


class Source(Protocol):
    """Brings a run its signal. All but `mark` and `divide` is called on the run's thread."""

    def open(self) -> None: ...

    def due_in_s(self) -> float | None:
        """Give the seconds until `advance` has work to do; None if it has none before a command."""

    def advance(self) -> None:
        """Do one short step, so that no command waits for long."""

    def restart(self) -> None:
        """Go on soon with the run's new settings or measures."""

    def divide(self, at_arrival: Command, once_measured: Command) -> None:
        """Call one between two arriving chunks, and the other when all before them is measured."""

    def renew(self, keeps_time: bool) -> None:
        """Go on with a new pipeline that knows nothing of the past, and whose time begins at 0."""

    def is_behind(self) -> bool:
        """Tell whether signal arrives faster than it is measured."""

    def halt(self) -> None:
        """Measure nothing more for now, since the run has failed."""

    def stop(self) -> None:
        """Measure what has arrived, and then set the run's `is_over`."""

    def close(self) -> None: ...

    def mark(self, text: str) -> None:
        """Put a marker at the present moment."""

"""Saved states of a pass over a recording, from which a later pass goes on exactly as it did."""

import math
from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

from rtphi.review.pages import Place, Shelf, pack
from rtphi.runtime.intake import Intake
from rtphi.sources.base import Chunk, Recording

CHECKPOINT_S = 10


class Checkpoint(NamedTuple):
    """A point between two samples at which the state of the cleaning was saved."""

    updates: int
    """How many updates lie before the checkpoint."""
    stamp: float
    """The latest stamp of any sample before the checkpoint. The next sample's is later."""
    state: Place


class Checkpoints:
    """Reads a recording for an intake, and saves the intake's state every `CHECKPOINT_S`.

    Marked stretches change only what is rejected, and the cleaner forgets that within the engine's
    warm-up. So the states hold whatever stretches are marked later.
    """

    def __init__(self, shelf: Shelf) -> None:
        self._shelf = shelf
        self._saved: list[Checkpoint] = []

    def latest(self, will_do: Callable[[Checkpoint], bool]) -> Checkpoint | None:
        """Give the last checkpoint that passes this test, if any does."""
        return next(filter(will_do, reversed(self._saved)), None)

    def resumed(self, recording: Recording, intake: Intake, point: Checkpoint) -> Iterator[Chunk]:
        """Put a new intake into the state of a checkpoint, and give the chunks that follow it."""
        intake.resume(self._shelf.get(point.state))
        chunks = recording.chunks(max(point.stamp - recording.first_stamp - 1, 0.0))
        for chunk in chunks:
            if (later := chunk.stamps > point.stamp).any():
                first = int(later.argmax())
                return chain([Chunk(chunk.samples[first:], chunk.stamps[first:])], chunks)
        return chunks

    def saving(
        self, recording: Recording, intake: Intake, start: Checkpoint | None
    ) -> Iterator[Chunk]:
        """Yield the chunks from `start` on, and save a checkpoint between two of them now and then.

        The intake must have finished each chunk before the next is asked for.
        """
        chunks = self.resumed(recording, intake, start) if start else recording.chunks()
        newest = start.stamp if start else -math.inf
        length = math.ceil(CHECKPOINT_S * intake.layout.rate_hz / 4)
        for chunk in chunks:
            for first in range(0, len(chunk.stamps), length):
                stamps = chunk.stamps[first : first + length]
                last = self._saved[-1].stamp if self._saved else recording.first_stamp
                if stamps[0] > newest >= last + CHECKPOINT_S:
                    state = self._shelf.put(pack(intake.saved_state()))
                    self._saved.append(Checkpoint(intake.engine.cleaner.updates, newest, state))
                newest = max(newest, float(stamps.max()))
                yield Chunk(chunk.samples[first : first + length], stamps)

"""Steady stamps for samples that arrive in bursts, with a step wherever some were lost.

Stamps are counted at the nominal rate. A packet counter shows a loss at once. Any other loss shows
as samples that stay late, so late samples are held until it is plain whether they catch up. The
stamps are steered toward the earliest arrivals, since a board's clock drifts against ours.

Chunks are a few samples long, so lists cost a fraction of what arrays would.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from rtphi.common.arrays import Floats
from rtphi.sources.counters import rounding
from rtphi.sources.timing import JITTER_S

BURST_S = 0.6
"""A serial adapter may pass on half a second of signal at once."""
HOLD_S = 1.0
STEER_EVERY_S = 1.0
MOST_STEER = 0.1
"""The most that drift correction may change one step, as a share of the sample period."""
URGENT_STEER_S = 0.05


@dataclass(frozen=True)
class PacketCounter:
    """How a device numbers its packets: up by `step` for every `samples` samples, modulo `wrap`."""

    wrap: int
    step: int = 1
    samples: int = 1

    def lost(self, counts: Sequence[float], previous: float) -> list[float]:
        """Count the samples missing before each counter value, given the `previous` value."""
        most_step = max(self.step, rounding(counts[-1]))
        steps = ((new - old) % self.wrap for old, new in pairwise((previous, *counts)))
        return [(step // self.step - 1) * self.samples if step > most_step else 0 for step in steps]


@dataclass(frozen=True, slots=True, eq=False)
class Arrival:
    """Samples that arrived together."""

    samples_uv: Floats
    """The values in µV, of shape (samples, channels)."""
    counts: Sequence[float] = ()
    """The packet counter at each sample."""


Stamped = tuple[Floats, list[float]]
"""Samples, and a stamp for each."""


class ArrivalClock:
    """Gives evenly spaced stamps to samples, from their arrival times and any packet counter.

    The very first samples are treated as if they followed a loss, which sets the clock.
    """

    def __init__(self, rate_hz: float, counter: PacketCounter | None) -> None:
        self._period_s = 1 / rate_hz
        self._counter = counter
        self._tolerance_s = BURST_S if counter else JITTER_S
        self._count: float | None = None
        self._arrival = self._stamp = 0.0
        self._held: list[Floats] = []
        self._steps_s: list[float] = []
        """For each held sample, the time from the one before it."""
        self._held_s = self._waited_s = 0.0
        self._held_late_s = self._least_late_s = math.inf
        self._steer_s = self._next_steer = self._last_loss = 0.0

    def push(self, chunk: Arrival, arrival: float) -> Stamped | None:
        """Add samples that came at time `arrival`. Return those now stamped, or None if held."""
        since_s = arrival - self._arrival
        self._arrival = arrival
        steps_s = [(1 + lost) * self._period_s for lost in self._lost(chunk, since_s)]
        self._waited_s += min(since_s, BURST_S) if self._held else 0.0
        self._held.append(chunk.samples_uv)
        self._steps_s += steps_s
        self._held_s += sum(steps_s)
        late_s = arrival - self._stamp - self._held_s
        if late_s <= self._tolerance_s:
            self._watch_drift(late_s)
            return self._release()
        self._held_late_s = min(self._held_late_s, late_s)
        return self._release_after_loss() if self._waited_s >= HOLD_S else None

    def flush(self) -> Stamped | None:
        """Stamp and return the samples still held when a connection ends, and reset the counter."""
        self._count = None
        return self._release_after_loss() if self._held else None

    def _lost(self, chunk: Arrival, since_s: float) -> list[float]:
        if self._counter:
            previous = chunk.counts[0] if self._count is None else self._count
            lost = self._counter.lost(chunk.counts, previous)
            self._count = chunk.counts[-1]
            # A garbled or reordered count claims more time than has passed.
            if sum(lost) * self._period_s <= since_s + BURST_S:
                return lost
        return [0] * len(chunk.samples_uv)

    def _release_after_loss(self) -> Stamped:
        """Release the held samples, taking their lateness as a loss.

        The gap is put in the first late chunk: where the counter shows a loss, or at its start.
        """
        first_s = self._steps_s[: len(self._held[0])]
        place = first_s.index(max(first_s)) if self._stamp else 0  # the first samples set the clock
        self._steps_s[place] += self._held_late_s
        return self._release()

    def _release(self) -> Stamped:
        held, self._held = self._held, []
        steps_s, self._steps_s = self._steps_s, []
        self._held_s = self._waited_s = 0.0
        self._held_late_s = math.inf
        if max(steps_s) > self._period_s:
            self._last_loss = self._arrival
        # rtphi tells a loss of a few samples from jitter by the exact steps on both sides of it.
        calm = self._arrival > self._last_loss + HOLD_S or abs(self._steer_s) > URGENT_STEER_S
        if calm and (count := len(steps_s) - 1):
            most_s = MOST_STEER * self._period_s
            nudge_s = min(max(self._steer_s / count, -most_s), most_s)
            steps_s[:-1] = [step_s + nudge_s for step_s in steps_s[:-1]]
            self._steer_s -= nudge_s * count
        stamps = list(accumulate(steps_s, initial=self._stamp))[1:]
        self._stamp = stamps[-1]
        return np.concatenate(held) if len(held) > 1 else held[0], stamps

    def _watch_drift(self, late_s: float) -> None:
        if self._arrival >= self._next_steer:
            # Half of it, so that one slow second does little. The first second has none before it.
            self._steer_s = self._least_late_s / 2 if self._next_steer else 0.0
            self._least_late_s = math.inf
            self._next_steer = self._arrival + STEER_EVERY_S
        self._least_late_s = min(self._least_late_s, late_s)

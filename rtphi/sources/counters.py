"""Finds the gaps by a sample counter where a source has one, and else by its stamps."""

import numpy as np

from rtphi.common.arrays import Floats
from rtphi.sources.base import Chunk, Header
from rtphi.sources.timing import CATCH_UP_S, Segment, gap_finder, split

STEADY_SHARE = 0.8
"""The share of a counter's steps in the first second that must be alike. A packet counter fails."""
LARGEST_COUNT = 2**32
EXACT_COUNT = 2**24
"""Beyond this, a float32 no longer holds every whole number: after 18.6 hours at 250 Hz."""


def rounding(count: float) -> float:
    """Give the most by which a counter's step may be off, if it was sent as a float32."""
    return float(np.spacing(np.float32(count))) if count >= EXACT_COUNT else 0.0


class GapFinder:
    """Splits chunks at their gaps, by the sample counter if it is usable, and else by the stamps.

    A counter shows the loss of one sample, and that late samples are all there.
    The stamps then only tell what a counter that wraps cannot: how often it went round.
    """

    def __init__(self, header: Header, rate_hz: float) -> None:
        self._by_stamps = gap_finder(header, rate_hz)
        self._rate_hz = rate_hz
        self._longest_lag = 0.5 if header.exact_stamps else CATCH_UP_S * rate_hz
        self._stamp_rate_hz = (header.exact_stamps and header.rate_hz) or rate_hz
        self._held: list[Chunk] = []
        self._step: float | None = None
        """The counter's increment per sample; 0 if it is of no use, None until that is known."""
        self._last_count = self._last_stamp = self._lowest = self._highest = np.nan
        self._wraps = False

    def push(self, chunk: Chunk) -> list[Segment]:
        """Add a chunk, and return the samples that are settled by now, split at their gaps."""
        if chunk.counts is None or self._step == 0:
            return self._by_stamps.push(chunk.samples, chunk.stamps)
        if self._step:
            return split(chunk.samples, chunk.stamps, self._lost(chunk.counts, chunk.stamps))
        self._held.append(chunk)
        return self._release() if sum(len(c.stamps) for c in self._held) >= self._rate_hz else []

    def flush(self) -> list[Segment]:
        """Return the samples that are still held back, at the end of the signal."""
        return self._release() + self._by_stamps.flush()

    def _release(self) -> list[Segment]:
        held, self._held = self._held, []
        if held:
            counts = np.concatenate([chunk.counts for chunk in held if chunk.counts is not None])
            steps = np.diff(_whole(counts[: int(self._rate_hz)]))
            steady = (n for n in (1, 2) if np.sum(steps == n) > STEADY_SHARE * len(steps))
            self._step = next(steady, 0)  # a Cyton with a Daisy counts in twos
        return [segment for chunk in held for segment in self.push(chunk)]

    def _lost(self, counts: Floats, stamps: Floats) -> dict[int, float]:
        """Map the index of each sample that follows a gap to the seconds lost before it."""
        step, counts = self._step or 1, _whole(counts)
        steps = np.diff(counts, prepend=self._last_count)
        late = np.diff(stamps, prepend=self._last_stamp) * self._stamp_rate_hz - 1
        tops = np.where(steps == step, counts, np.nan)
        highest = np.fmax(np.fmax.accumulate(tops), self._highest)
        lowest = np.fmin(np.fmin.accumulate(counts), self._lowest)
        self._last_count, self._last_stamp = counts[-1], stamps[-1]
        self._lowest, self._highest = lowest[-1], highest[-1]
        rounds = (highest - lowest) / step + 1
        found = {}
        for at in np.flatnonzero((steps != step) | (late > 0.5)).tolist():
            if abs(steps[at] - step) < rounding(counts[at]):
                steps[at] = step
            skipped = steps[at] / step - 1 + (rounds[at] if steps[at] < 0 else 0)
            self._wraps |= bool(steps[at] < 0)
            if lost := self._lost_samples(skipped, late[at], rounds[at]):
                found[at] = float(lost / self._rate_hz)
        return found

    def _lost_samples(self, skipped: float, late: float, per_round: float) -> float:
        """Count the samples lost, from those `skipped` by the counter and `late` by the stamps."""
        if late > self._longest_lag + max(0.0, skipped):
            return late
        if not (self._wraps and late > 0 and per_round > 0):
            # Until it has wrapped, a whole round cannot be told from a lag.
            return late if skipped > 0 and late > skipped + self._rate_hz / 2 else max(0.0, skipped)
        unseen = max(round((late - max(0.0, skipped)) / per_round), 0) * per_round
        if skipped > 0:
            return skipped + unseen
        return unseen if skipped == 0 and abs(late - unseen) < 0.5 else 0.0


def _whole(counts: Floats) -> Floats:
    """Round counter values to whole numbers; NaN for those that are negative or too large."""
    whole: Floats = np.where((counts > -0.5) & (counts < LARGEST_COUNT), np.rint(counts), np.nan)
    return whole

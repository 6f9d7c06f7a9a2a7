"""Puts back in order the rows that were written out of it, by their counter or their times."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from rtphi.common.arrays import Floats, Ints
from rtphi.sources.base import Chunk, Recording
from rtphi.sources.files.events import from_stamp, with_events
from rtphi.sources.labels import is_counter

FARTHEST_ROWS = 1024
"""The longest run of rows that is sorted."""
TRIAL_CHUNKS = 8
"""Other files than text are sorted if these first chunks show a need: a headset's first minutes."""


def put_in_order(recording: Recording) -> Recording:
    """Return the recording itself, or one that sorts its samples if some are out of order.

    rtphi's own recordings stay as they are, so that they give what the live run gave.
    """
    header = recording.header
    counter = next((at for at, each in enumerate(header.channels) if is_counter(each)), None)
    if header.stored_settings or (counter is None and header.exact_stamps):
        return recording
    for chunk in islice(recording.chunks(), TRIAL_CHUNKS):
        if np.any(np.diff(true_order(_counts(chunk, counter), chunk.stamps)) < 0):
            return _Sorted(recording, counter)
    return recording


class _Sorted(Recording):
    """A recording whose samples are put back in order as they are read."""

    def __init__(self, recording: Recording, counter: int | None) -> None:
        self._inner = recording
        self._counter = counter
        self.header = recording.header
        self.first_stamp = recording.first_stamp
        self.duration_s = recording.duration_s
        self.events = recording.events
        note = "Some samples were written out of order, and are put back in order."
        self.warnings = (*recording.warnings, note)

    def chunks(self, start_s: float = 0.0) -> Iterator[Chunk]:
        since = self.first_stamp + start_s if start_s else -math.inf
        earlier_s = max(start_s - FARTHEST_ROWS / (self.header.rate_hz or 1), 0.0)
        return with_events(from_stamp(self._sorted(earlier_s), since), self.events, since)

    def close(self) -> None:
        self._inner.close()

    def _sorted(self, start_s: float) -> Iterator[Chunk]:
        """Sort chunk after chunk, holding back the last rows, which may belong among the next."""
        held = None
        for chunk in self._inner.chunks(start_s):
            parts = [held, chunk] if held else [chunk]
            rows = Chunk(
                np.vstack([p.samples for p in parts]), np.hstack([p.stamps for p in parts])
            )
            order = true_order(_counts(rows, self._counter), rows.stamps)
            samples, stamps = rows.samples[order], times_in(order, rows.stamps)
            if (ready := max(len(order) - FARTHEST_ROWS, 0)) > 0:
                yield Chunk(samples[:ready], stamps[:ready])
            held = Chunk(samples[ready:], stamps[ready:])
        if held:
            yield held


def _counts(chunk: Chunk, counter: int | None) -> Floats | None:
    return None if counter is None else np.rint(chunk.samples[:, counter].astype(float))


def times_in(order: Ints, times: Floats) -> Floats:
    """Give the sorted rows' times: a sample's own time goes with it; one of arrival stays."""
    moved = order != np.arange(len(order))
    return times[order] if np.any(np.diff(times[moved]) < 0) else times


def true_order(counts: Floats | None, times: Floats) -> Ints:
    """Give the row that belongs at each place, judged by the counter if it moves, else by time.

    A loss, a restart and jitter all make a counter or a time step back too. But only rows that
    are out of order fill one another's places, so that sorting them leaves even steps.
    """
    order = np.arange(len(times))
    is_counted = counts is not None and np.any(np.abs(np.diff(counts)) > 0)
    keys = counts if counts is not None and is_counted else times
    known = np.flatnonzero(np.abs(keys) < 1e30)
    keys = _unwrapped(keys[known]) if is_counted and len(known) else keys[known]
    if not np.any(np.diff(keys) < 0):
        return order
    # The rows of one packet may share a key, and then move together.
    firsts = np.append(np.flatnonzero(np.diff(keys, prepend=np.nan) != 0), len(keys))
    packets = keys[firsts[:-1]]
    steps = np.diff(packets)
    usual = float(np.median(steps))
    if usual <= 0 or not (is_counted or _is_even(np.diff(np.sort(packets)) / usual)):
        return order
    in_place = np.maximum.accumulate(packets)[:-1] < np.minimum.accumulate(packets[::-1])[-2::-1]
    bounds = np.concatenate([[0], np.flatnonzero(in_place) + 1, [len(packets)]])
    for run in np.flatnonzero(np.diff(bounds) > 1):
        start, end = bounds[run : run + 2]
        rows = slice(firsts[start], firsts[end])
        around = np.sort(packets[max(start - 1, 0) : end + 1])
        is_near = rows.stop - rows.start <= FARTHEST_ROWS
        is_dense = np.ptp(packets[start:end]) < 2 * (end - start) * usual  # unlike at midnight
        if is_near and is_dense and _has_room(np.diff(around) / usual):
            order[known[rows]] = known[rows][np.argsort(keys[rows], kind="stable")]
    return order


def _unwrapped(counts: Floats) -> Floats:
    """Let a counter that starts again go on counting, taking each step the shorter way round."""
    values = np.unique(counts)
    if len(values) < 2:
        return counts
    per_round = np.ptp(values) + np.diff(values).min()
    return np.unwrap(counts, period=per_round)


def _is_even(steps: Floats) -> bool:
    """Tell whether nearly all steps, as multiples of the usual one, are free of jitter."""
    return bool(np.mean(np.abs(steps - 1) < 0.35) > 0.9)


def _has_room(steps: Floats) -> bool:
    """Tell whether each sorted key has a place of its own, though it may have been rounded."""
    return bool(steps.min() > 0.45 and np.all(steps[1:] + steps[:-1] > 1.4))

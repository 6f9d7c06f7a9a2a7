"""Puts back in order the rows that were written out of it, by their counter or their times."""

import numpy as np

from rtphi.common.arrays import Floats, Ints

FARTHEST_ROWS = 1024
"""The longest run of rows that is sorted."""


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

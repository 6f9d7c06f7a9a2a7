"""Updates come ten times a second, and are placed by sample count. So are the ticks within them."""

import math

UPDATE_HZ = 10
TICKS = 6
"""The ticks in one update. Feedback goes out at each; the slowest source has a sample for each."""
TICK_HZ = TICKS * UPDATE_HZ


def updates_in(seconds: float) -> int:
    """Count the updates that a window of this length touches."""
    return math.ceil(seconds * UPDATE_HZ - 1e-6)


def steps_in(seconds: float, rate_hz: int = UPDATE_HZ) -> int:
    """Convert seconds to a number of updates, or of ticks at their `rate_hz`; one at least."""
    return max(round(seconds * rate_hz), 1)


def middle_of(time_s: float) -> float:
    """Give the middle of the update that ends at this time, which decides the span it is in."""
    return time_s - 0.5 / UPDATE_HZ + 3e-5  # a span that begins just there is not left to rounding


def samples_at(update: int, rate_hz: float) -> int:
    """Count the samples from the start to the end of this update, numbered from 1."""
    return math.ceil(update * rate_hz / UPDATE_HZ - 1e-6)


def tick_ends(rate_hz: float) -> list[int]:
    """List how many of an update's samples complete each of its ticks but the last."""
    return [int(tick * rate_hz / TICK_HZ) for tick in range(1, TICKS)]


def samples_to_update(count: int, rate_hz: float, or_tick: bool = False) -> int:
    """Count the samples after the first `count` that complete the next update, or tick."""
    update = int(count * UPDATE_HZ / rate_hz)
    while (end := samples_at(update, rate_hz)) <= count:
        update += 1
    if or_tick:
        first = samples_at(update - 1, rate_hz)
        end = next((first + row for row in tick_ends(rate_hz) if first + row > count), end)
    return end - count

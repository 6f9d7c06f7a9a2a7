"""Markers in files: the marks that stand for gaps, and their place in blocks."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence

from rtphi.sources.base import Chunk, Event

GAP_MARK = "BAD_ACQ_SKIP"
"""MNE neither filters nor cuts epochs across an annotation that starts with this."""
SIMULATED_MARK = "rtphi-simulated"
"""An annotation in an exported file, so that simulated EEG stays labelled."""

_GAP = re.compile(rf"{GAP_MARK} (\d{{1,10}}\.\d+) s")


def gap_text(lost_s: float) -> str:
    """The annotation for a gap, in a format whose samples cannot have one."""
    return f"{GAP_MARK} {lost_s:.6f} s"


def gap_length_s(text: str) -> float | None:
    """The reverse of `gap_text`; None for any other annotation."""
    match = _GAP.fullmatch(text)
    return float(match[1]) if match else None


def with_events(blocks: Iterable[Chunk], events: Sequence[Event], since: float) -> Iterator[Chunk]:
    """Add each of the sorted events from stamp `since` on to the block that it falls in."""

    def holding(block: Chunk, more: Sequence[Event]) -> Chunk:
        held = sorted((*block.events, *more), key=lambda event: event.stamp)
        return Chunk(block.samples, block.stamps, tuple(held))

    given = bisect_left(events, since, key=lambda event: event.stamp)
    last = None
    for block in blocks:
        if last is not None:
            due = bisect_left(events, block.stamps[0], lo=given, key=lambda event: event.stamp)
            yield holding(last, events[given:due])
            given = due
        last = block
    if last is not None:
        yield holding(last, events[given:])


def from_stamp(blocks: Iterable[Chunk], since: float) -> Iterator[Chunk]:
    """The blocks from the first sample that is stamped `since` or later."""
    blocks = iter(blocks)
    for block in blocks:
        if (due := block.stamps >= since).any():
            first = int(due.argmax())
            yield Chunk(block.samples[first:], block.stamps[first:])
            break
    yield from blocks

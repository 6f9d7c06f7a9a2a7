"""Encodes gaps as annotations, and attaches a file's events to its chunks of samples."""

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
    """Make the annotation that stands for a gap, for formats whose samples cannot have one."""
    return f"{GAP_MARK} {lost_s:.6f} s"


def gap_length_s(text: str) -> float | None:
    """Parse the seconds lost from a `gap_text` annotation. Return None for any other text."""
    match = _GAP.fullmatch(text)
    return float(match[1]) if match else None


def with_events(chunks: Iterable[Chunk], events: Sequence[Event], since: float) -> Iterator[Chunk]:
    """Add each of the sorted events from stamp `since` on to the chunk that it falls in."""

    def holding(chunk: Chunk, more: Sequence[Event]) -> Chunk:
        held = sorted((*chunk.events, *more), key=lambda event: event.stamp)
        return Chunk(chunk.samples, chunk.stamps, tuple(held))

    given = bisect_left(events, since, key=lambda event: event.stamp)
    last = None
    for chunk in chunks:
        if last is not None:
            due = bisect_left(events, chunk.stamps[0], lo=given, key=lambda event: event.stamp)
            yield holding(last, events[given:due])
            given = due
        last = chunk
    if last is not None:
        yield holding(last, events[given:])


def from_stamp(chunks: Iterable[Chunk], since: float) -> Iterator[Chunk]:
    """Yield the chunks from the first sample that is stamped `since` or later."""
    chunks = iter(chunks)
    for chunk in chunks:
        if (due := chunk.stamps >= since).any():
            first = int(due.argmax())
            yield Chunk(chunk.samples[first:], chunk.stamps[first:])
            break
    yield from chunks

"""Markers in files: trigger channels, the marks that stand for gaps, and their place in blocks."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from rtphi.arrays import Floats
from rtphi.sources.base import Block, Event

MAX_TRIGGERS = 100_000
GAP_MARK = "BAD_ACQ_SKIP"
"""MNE neither filters nor cuts epochs across an annotation that starts with this."""
SIMULATED_MARK = "rtphi-simulated"
"""An annotation in an exported file, so that simulated EEG stays labelled."""

_TRIGGER = re.compile(
    r"(eeg)?(status|trig(ger)?s?|trg|stim?|events?|(hardware)?markers?(value(int)?|hardware)?)"
    r"(channel)?\d*"
)
_GAP = re.compile(rf"{GAP_MARK} (\d{{1,10}}\.\d+) s")


def gap_text(lost_s: float) -> str:
    """The annotation for a gap, in a format whose samples cannot have one."""
    return f"{GAP_MARK} {lost_s:.6f} s"


def gap_length_s(text: str) -> float | None:
    """The reverse of `gap_text`; None for any other annotation."""
    match = _GAP.fullmatch(text)
    return float(match[1]) if match else None


def is_trigger(label: str) -> bool:
    """Whether a channel of this label holds marker codes."""
    return bool(_TRIGGER.fullmatch(re.sub(r"[\s._]", "", label.casefold())))


class Triggers:
    """Collects the samples at which a trigger channel takes a new code other than 0."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._found: list[tuple[float, str]] = []
        self._previous: float | None = None
        self._count = 0

    def push(self, codes: Floats, places: Floats | None = None) -> list[tuple[float, str]]:
        """The new codes among the channel's next values, at their `places` or sample numbers."""
        if not len(codes) or len(self._found) > MAX_TRIGGERS:
            return []
        codes = np.where(np.isfinite(codes), codes, 0)
        if self._previous is None:
            # A line that is high from the start is at rest; a single code there is a marker.
            self._previous = codes[0] if len(codes) > 1 and codes[1] == codes[0] else 0.0
        changed = codes != np.concatenate([[self._previous], codes[:-1]])
        new = [
            (float(self._count + at if places is None else places[at]), f"{codes[at]:.12g}")
            for at in np.flatnonzero(changed & (codes != 0))
        ]
        self._found += new
        self._previous = codes[-1]
        self._count += len(codes)
        return new

    @property
    def found(self) -> list[tuple[float, str]]:
        """Places and codes; none if the channel is a signal rather than a trigger."""
        return [] if self.warnings else self._found

    @property
    def warnings(self) -> list[str]:
        """Why the channel gives no markers, if so."""
        if len(self._found) > min(max(100, self._count / 4), MAX_TRIGGERS):
            return [f"{self._label} changes too often to hold markers, so it gives none."]
        return []


def with_events(blocks: Iterable[Block], events: Sequence[Event], since: float) -> Iterator[Block]:
    """Give each of the sorted events from stamp `since` on to the block that it falls in."""
    given = bisect_left(events, since, key=lambda event: event.stamp)
    last = None
    for block in blocks:
        if last is not None:
            due = bisect_left(events, block.stamps[0], lo=given, key=lambda event: event.stamp)
            yield Block(last.samples, last.stamps, tuple(events[given:due]))
            given = due
        last = block
    if last is not None:
        yield Block(last.samples, last.stamps, tuple(events[given:]))


def from_stamp(blocks: Iterable[Block], since: float) -> Iterator[Block]:
    """The blocks from the first sample that is stamped `since` or later."""
    blocks = iter(blocks)
    for block in blocks:
        if (due := block.stamps >= since).any():
            first = int(due.argmax())
            yield Block(block.samples[first:], block.stamps[first:])
            break
    yield from blocks

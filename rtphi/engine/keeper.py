"""The one keeper of the sums of a condition, a selection or any other spans of time.

The signal's sums come to it in rows, usually of a second each. Whoever feeds it the same rows and
spans gets the same blocks, and so the same figures, intervals and verdicts.
"""

import copy
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from rtphi.cleaning.cleaner import CleanUpdate
from rtphi.common.updates import UPDATE_HZ, middle_of
from rtphi.results.conditions import ConditionSums, Interval, SumsByMeasure
from rtphi.results.setup import Setup
from rtphi.stats.sums import Parts, Sums

BLOCK_UPDATES = 5 * UPDATE_HZ
MOST_BLOCKS = 24
_MOST_STARTS = 200


@dataclass(slots=True)
class WindowSums:
    """The sums of some neighbouring windows of one measure."""

    first_s: float
    """The middle of the first update of the first window."""
    last_s: float
    """The middle of the last update of the last window."""
    sums: Sums

    def lies_in(self, span: Interval) -> bool:
        return span[0] <= self.first_s and self.last_s < span[1]


class SumsRow(NamedTuple):
    """The sums of the windows that end in some consecutive updates."""

    times_s: list[float]
    """The middle of each update."""
    windows: dict[str, WindowSums]
    """The sums of each measure's windows, by the measure's name."""

    @classmethod
    def of(cls, updates: Iterable[tuple[float, Mapping[str, Parts]]], setup: Setup) -> "SumsRow":
        """Add up updates, each given as the time of its end and its parts by measure."""
        row = cls([], {})
        for time_s, parts in updates:
            row.add(time_s, parts, setup)
        return row

    @classmethod
    def joined(cls, rows: Iterable["SumsRow"]) -> "SumsRow":
        """Add up consecutive rows into one."""
        times_s: list[float] = []
        windows: dict[str, WindowSums] = {}
        for row in rows:
            times_s += row.times_s
            for name, more in row.windows.items():
                held = windows.setdefault(name, WindowSums(more.first_s, 0.0, Sums(more.sums.step)))
                held.last_s = more.last_s
                held.sums.merge(more.sums)
        return cls(times_s, windows)

    def add(self, time_s: float, parts_by_measure: Mapping[str, Parts], setup: Setup) -> None:
        """Add the parts of the next update, which ends at this time."""
        self.times_s.append(middle_s := middle_of(time_s))
        for name, parts in parts_by_measure.items():
            if not (held := self.windows.get(name)):
                timing = setup.readers[name].timing
                first_s = middle_s - (timing.window_updates - 1) / UPDATE_HZ
                held = self.windows[name] = WindowSums(first_s, 0.0, Sums(timing.step_updates))
            held.last_s = middle_s
            held.sums.add(parts)

    def updates_in(self, span: Interval) -> int:
        """Count the updates whose middle lies in the span."""
        return bisect_left(self.times_s, span[1]) - bisect_left(self.times_s, span[0])

    def lies_in(self, span: Interval) -> bool:
        """Tell whether all of its updates and all of its windows lie in the span."""
        is_whole = self.updates_in(span) == len(self.times_s)
        return is_whole and all(windows.lies_in(span) for windows in self.windows.values())


def second_of(time_s: float) -> int:
    """Give the whole second in whose row the update that ends at this time belongs."""
    return int(middle_of(time_s))


def by_second(updates: Iterable[CleanUpdate]) -> Iterator[list[CleanUpdate]]:
    """Group updates by the row in which they belong."""
    return (list(second) for _, second in groupby(updates, lambda it: second_of(it.time_s)))


class SumsKeeper:
    """Adds up the windows that lie wholly inside some spans, in blocks of about equal length.

    Blocks begin at 5 s. Whenever they grow too many, neighbours are merged, so memory stays flat.
    A row's windows of one measure count all together or not at all.
    """

    def __init__(self, most_blocks: int = MOST_BLOCKS, least_updates: int = 0) -> None:
        """Start with blocks long enough for `least_updates`, if so many are known to come."""
        self.updates = self.spans = 0
        self._most_blocks = most_blocks
        self._blocks: list[dict[str, Sums]] = []
        self._length = BLOCK_UPDATES
        self._span_start_s: float | None = None
        self._starts_s: tuple[float, ...] = ()
        self._make_room_for(least_updates - UPDATE_HZ)

    @property
    def room(self) -> int:
        """How many more updates fit into the present block. So many may come in one row."""
        return self._length - self.updates % self._length

    def add(self, row: SumsRow, span: Interval) -> None:
        """Count what lies in this span of the row. Give rows and spans in the order of time."""
        if not (updates := row.updates_in(span)):
            return
        if span[0] != self._span_start_s:
            self._span_start_s = span[0]
            self.spans += 1
            self._starts_s = (*self._starts_s, span[0])[:_MOST_STARTS]
        self._make_room_for(self.updates)
        if self.updates // self._length == len(self._blocks):
            self._blocks.append({})
        block = self._blocks[-1]
        for name, windows in row.windows.items():
            if windows.lies_in(span):
                block.setdefault(name, Sums(windows.sums.step)).merge(windows.sums)
        self.updates += updates

    def copy(self) -> "SumsKeeper":
        """Give a keeper that can be fed on without changing this one."""
        other = copy.copy(self)
        other._blocks = [*self._blocks[:-1], *map(_merged, self._blocks[-1:])]
        return other

    def sums(self, name: str) -> ConditionSums:
        """Give all that was counted. A last block of under half the length joins the one before."""
        blocks = self.copy()._blocks
        in_last = self.updates - (len(blocks) - 1) * self._length
        if len(blocks) > 1 and 2 * in_last < self._length:
            blocks[-2:] = [_merged(*blocks[-2:])]
        return ConditionSums(name, self.updates, self.spans, tuple(blocks), self._starts_s)

    def _make_room_for(self, update: int) -> None:
        while update // self._length >= self._most_blocks:
            blocks = self._blocks
            self._blocks = [_merged(*blocks[at : at + 2]) for at in range(0, len(blocks), 2)]
            self._length *= 2


def _merged(*blocks: SumsByMeasure) -> dict[str, Sums]:
    merged: dict[str, Sums] = {}
    for block in blocks:
        for name, sums in block.items():
            merged.setdefault(name, Sums(sums.step)).merge(sums)
    return merged

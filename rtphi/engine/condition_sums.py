"""The sums of each condition, by blocks, in memory that does not grow with the run."""

import copy
from collections import deque
from collections.abc import Mapping

from rtphi.common.updates import UPDATE_HZ, updates_in
from rtphi.engine.spans import Span, Spans
from rtphi.results.conditions import ConditionSums, SumsByMeasure
from rtphi.results.setup import Setup
from rtphi.stats.sums import Parts, Sums

BLOCK_UPDATES = 5 * UPDATE_HZ
MOST_BLOCKS = 24
LATE_UPDATES = 3 * UPDATE_HZ
"""An update waits so long before it is counted, since a stream's markers may come late."""


class _Blocks:
    """One condition. Whenever its blocks grow too many, neighbours are merged."""

    def __init__(self) -> None:
        self.updates = self.spans = 0
        self.closed: list[SumsByMeasure] = []
        self.open: dict[str, Sums] = {}
        self._length, self._filled = BLOCK_UPDATES, 0
        self._span: Span | None = None
        self._in_span = 0

    def add(
        self, span: Span, parts: Mapping[str, Parts], windows: Mapping[str, tuple[int, int]]
    ) -> None:
        """`windows` has each measure's length and step, in updates."""
        if span is not self._span:
            self._span, self._in_span = span, 0
            self.spans += 1
            if 2 * self._filled >= self._length:
                self.close()
        self.updates += 1
        self._in_span += 1
        for name, window in parts.items():
            length, step = windows[name]
            if self._in_span >= length:
                if name not in self.open:
                    self.open[name] = Sums(step)
                self.open[name].add(window)
        self._filled += 1
        if self._filled == self._length:
            self.close()

    def close(self) -> None:
        """What is left of a span joins the block before it, unless it is half of one or more."""
        if self.closed and 2 * self._filled < self._length:
            self.closed = [*self.closed[:-1], _merged(self.closed[-1], self.open)]
        else:
            self.closed = [*self.closed, self.open]
        self.open, self._filled = {}, 0
        if len(self.closed) == MOST_BLOCKS:
            self.closed = list(map(_merged, self.closed[::2], self.closed[1::2]))
            self._length *= 2

    def copy(self) -> "_Blocks":
        other = copy.copy(self)
        other.open = dict(_merged(self.open, {}))
        return other


class ConditionTracker:
    """Takes markers, and each update's parts. A window counts if it lies wholly inside a span."""

    def __init__(self, setup: Setup) -> None:
        self.spans = Spans(setup.settings.conditions)
        self._windows = {
            name: (updates_in(measure.window_s), measure.step_updates)
            for name, measure in setup.measures.items()
        }
        self._waiting: deque[tuple[float, Mapping[str, Parts]]] = deque()
        self._blocks: dict[str, _Blocks] = {}

    def add(self, time_s: float, parts: Mapping[str, Parts]) -> None:
        self._waiting.append((time_s, parts))

    def settle(self, keep: int = LATE_UPDATES) -> None:
        """Count all but the newest updates. Every marker before them must have been given."""
        time_s = None
        while len(self._waiting) > keep:
            time_s, parts = self._waiting.popleft()
            self._count(self._blocks, time_s, parts)
        if time_s is not None:
            self.spans.forget_before(time_s - 1 / UPDATE_HZ)

    def restart(self) -> None:
        """Count from here. The spans that hold go on."""
        self._waiting.clear()
        self._blocks = {}

    def sums(self) -> tuple[ConditionSums, ...]:
        """Up to the newest update."""
        by_name = {name: blocks.copy() for name, blocks in self._blocks.items()}
        for time_s, parts in self._waiting:
            self._count(by_name, time_s, parts)
        found = []
        for name in self.spans.names:
            if blocks := by_name.get(name):
                blocks.close()
                found.append(ConditionSums(name, blocks.updates, blocks.spans, (*blocks.closed,)))
        return tuple(found)

    def _count(
        self, by_name: dict[str, _Blocks], time_s: float, parts: Mapping[str, Parts]
    ) -> None:
        for span in self.spans.at(time_s):
            if span.name not in by_name:
                by_name[span.name] = _Blocks()
            by_name[span.name].add(span, parts, self._windows)


def _merged(first: SumsByMeasure, second: SumsByMeasure) -> SumsByMeasure:
    return {
        name: sums.plus(second[name] if name in first and name in second else Sums())
        for name, sums in {**second, **first}.items()
    }

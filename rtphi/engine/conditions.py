"""Feeds a run's sums to one keeper for each condition, while the run goes on."""

from collections import deque

from rtphi.engine.keeper import SumsKeeper, SumsRow
from rtphi.engine.spans import Spans
from rtphi.results.conditions import ConditionSums
from rtphi.settings import Names

LATE_S = 3
"""How many seconds signal waits before it is counted, since a stream's markers may come late."""


class RunningConditions:
    """Sums a run's measures by condition. Markers come through `spans`, and seconds by `add`."""

    def __init__(self, named: Names) -> None:
        self.spans = Spans(named)
        self._waiting: deque[SumsRow] = deque()
        self._keepers: dict[str, SumsKeeper] = {}

    def add(self, row: SumsRow) -> None:
        """Hold a second's sums until they are counted. The newest may still be growing."""
        if not self._waiting or row is not self._waiting[-1]:
            self._waiting.append(row)

    def settle(self) -> None:
        """Count all but the newest seconds. Every marker before those must have been given."""
        while len(self._waiting) > LATE_S + 1:
            row = self._waiting.popleft()
            self._count(self._keepers, row)
            self.spans.forget_before(row.times_s[-1])

    def restart(self) -> None:
        """Forget all that was counted. The spans that hold now go on."""
        self._waiting.clear()
        self._keepers = {}

    def sums(self) -> tuple[ConditionSums, ...]:
        """Give each condition's sums up to the newest update, the baseline's first."""
        keepers = {name: keeper.copy() for name, keeper in self._keepers.items()}
        for row in self._waiting:
            self._count(keepers, row)
        return self.spans.in_order(keeper.sums(name) for name, keeper in keepers.items())

    def _count(self, keepers: dict[str, SumsKeeper], row: SumsRow) -> None:
        for name in self.spans.touching(row.times_s[0], row.times_s[-1]):
            if name not in keepers:
                keepers[name] = SumsKeeper()
            for span in self.spans.of(name):
                keepers[name].add(row, span)

"""Feeds a run's sums to one keeper for each condition, while the run goes on."""

from collections import deque
from collections.abc import Mapping

from rtphi.common.updates import middle_of
from rtphi.engine.keeper import SumsKeeper, SumsRow, second_of
from rtphi.engine.spans import Spans
from rtphi.results.conditions import ConditionSums
from rtphi.results.setup import Setup
from rtphi.stats.sums import Parts

LATE_S = 3
"""How many seconds signal waits before it is counted, since a stream's markers may come late."""

_Updates = list[tuple[float, Mapping[str, Parts]]]


class RunningConditions:
    """Sums a run's measures by condition. Markers come through `spans`, and updates by `add`."""

    def __init__(self, setup: Setup) -> None:
        self.spans = Spans(setup.settings.conditions)
        self._setup = setup
        self._waiting: deque[_Updates] = deque()
        self._second: int | None = None
        self._keepers: dict[str, SumsKeeper] = {}

    def add(self, time_s: float, parts: Mapping[str, Parts]) -> None:
        """Hold the parts of the update that ends at this time, until its second is counted."""
        if (second := second_of(time_s)) != self._second:
            self._second = second
            self._waiting.append([])
        self._waiting[-1].append((time_s, parts))

    def settle(self) -> None:
        """Count all but the newest seconds. Every marker before those must have been given."""
        while len(self._waiting) > LATE_S + 1:
            updates = self._waiting.popleft()
            self._count(self._keepers, updates)
            self.spans.forget_before(middle_of(updates[-1][0]))

    def restart(self) -> None:
        """Forget all that was counted. The spans that hold now go on."""
        self._waiting.clear()
        self._second = None
        self._keepers = {}

    def sums(self) -> tuple[ConditionSums, ...]:
        """Give each condition's sums up to the newest update, the baseline's first."""
        keepers = {name: keeper.copy() for name, keeper in self._keepers.items()}
        for updates in self._waiting:
            self._count(keepers, updates)
        return self.spans.in_order(keeper.sums(name) for name, keeper in keepers.items())

    def _count(self, keepers: dict[str, SumsKeeper], updates: _Updates) -> None:
        first_s, last_s = middle_of(updates[0][0]), middle_of(updates[-1][0])
        if not (names := self.spans.touching(first_s, last_s)):
            return
        row = SumsRow.of(updates, self._setup)
        for name in names:
            keeper = keepers.setdefault(name, SumsKeeper())
            for span in self.spans.of(name):
                keeper.add(row, span)

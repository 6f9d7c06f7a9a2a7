"""Runs the measures on cleaned updates. It needs no cleaner, so it can work in another process."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from rtphi.cleaning.cleaner import CleanUpdate
from rtphi.cleaning.signal import KEPT_RESULTS, CleanSignal
from rtphi.common.updates import UPDATE_HZ, updates_in
from rtphi.engine.keeper import SumsRow, second_of
from rtphi.engine.rolling import MeasureState
from rtphi.measures.quality import QUALITY
from rtphi.results.setup import Setup
from rtphi.stats.sums import Parts


class Measurer:
    """Keeps the recent signal, and gives each measure its window when that is due."""

    signal: CleanSignal
    """The recent signal, from the first update on."""

    def __init__(self, setup: Setup, start_s: float = 0.0) -> None:
        """Prepare for a signal whose first sample lies at `start_s` in its recording."""
        self._setup = setup
        measures = setup.measures.values()
        self.states = [MeasureState(measure, round(start_s * UPDATE_HZ)) for measure in measures]
        memory_s = max(1.0, *(max(it.timing.window_s, it.timing.memory_s) for it in measures))
        self._memory_updates = updates_in(memory_s)
        self.warm_up_updates = self._memory_updates + 1 + KEPT_RESULTS
        """After so many updates, one that began midway gives what an unbroken one gives."""
        self._has_begun = False

    def step(self, update: CleanUpdate) -> dict[str, Parts]:
        """Take the next update, and give the arrays that it adds to the sums, by measure."""
        self._append(update)
        parts: dict[str, Parts] = {QUALITY: (update.quality.counts,)}
        for state in self.states:
            if found := state.step(self.signal):
                parts[state.measure.name] = found
        return parts

    def rows(self, updates: Iterable[CleanUpdate], skipped: int = 0) -> Iterator[SumsRow]:
        """Yield the sums of each second. Updates up to the number `skipped` only warm it up."""
        counted = self._after_warm_up(updates, skipped)
        for _, second in groupby(counted, lambda update: second_of(update.time_s)):
            yield SumsRow.of(((update.time_s, self.step(update)) for update in second), self._setup)

    def _after_warm_up(self, updates: Iterable[CleanUpdate], skipped: int) -> Iterator[CleanUpdate]:
        for update in updates:
            if update.number > skipped:
                yield update
            elif update.number > skipped - KEPT_RESULTS:  # a measure may ask for these results
                self.step(update)
            else:
                self._append(update)

    def _append(self, update: CleanUpdate) -> None:
        if not self._has_begun:
            self._has_begun = True
            setup = self._setup
            samples = int(self._memory_updates / UPDATE_HZ * setup.clean_rate_hz) + 3
            derivations = {name: measure.derive for name, measure in setup.measures.items()}
            self.signal = CleanSignal(update, samples, self._memory_updates, derivations)
        self.signal.append(update)

"""Runs the measures on cleaned updates. It needs no cleaner, so it can work in another process."""

from collections.abc import Iterable, Sequence

from rtphi.cleaning.cleaner import CleanUpdate
from rtphi.cleaning.signal import KEPT_RESULTS, CleanSignal
from rtphi.common.updates import UPDATE_HZ, updates_in
from rtphi.engine.keeper import SumsRow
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

    def step(self, update: CleanUpdate) -> dict[str, Parts]:
        """Take the next update, and give the arrays that it adds to the sums, by measure."""
        self._append(update)
        parts: dict[str, Parts] = {QUALITY: (update.quality.counts,)}
        for state in self.states:
            if found := state.step(self.signal):
                parts[state.measure.name] = found
        return parts

    def row(self, second: Iterable[CleanUpdate]) -> SumsRow:
        """Take the updates of the next second, and give their sums."""
        return SumsRow.of(((update.time_s, self.step(update)) for update in second), self._setup)

    def warm_up(self, earlier: Sequence[CleanUpdate]) -> None:
        """Take the updates before the first that counts. The last `warm_up_updates` are enough."""
        for update in earlier[:-KEPT_RESULTS]:
            self._append(update)
        for update in earlier[-KEPT_RESULTS:]:  # a measure may ask for these results
            self.step(update)

    def _append(self, update: CleanUpdate) -> None:
        if not hasattr(self, "signal"):
            setup = self._setup
            updates = _memory_updates(setup)
            samples = int(updates / UPDATE_HZ * setup.clean_rate_hz) + 3
            derivations = {name: measure.derive for name, measure in setup.measures.items()}
            self.signal = CleanSignal(update, samples, updates, derivations)
        self.signal.append(update)


def warm_up_updates(setup: Setup) -> int:
    """Count the updates after which a measurer that began midway agrees with an unbroken one."""
    return _memory_updates(setup) + 1 + KEPT_RESULTS


def _memory_updates(setup: Setup) -> int:
    timings = [measure.timing for measure in setup.measures.values()]
    return updates_in(max(1.0, *(max(it.window_s, it.memory_s) for it in timings)))

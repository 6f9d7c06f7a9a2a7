"""The one rule that decides whether a figure is higher or lower than in the baseline.

A change has one interval, wide enough for all that is compared and for the drift of real EEG.
The verdict is nothing more than the side of zero on which that interval lies.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from rtphi.common.updates import UPDATE_HZ
from rtphi.measures.base import reading_of
from rtphi.measures.figure import Figure, Readings, Witness
from rtphi.results.conditions import Change, Condition, ConditionFigure, ConditionSums, Interval
from rtphi.results.setup import Setup
from rtphi.stats.jackknife import LEAST_BLOCKS, JackknifeEstimate, welch_df

FALSE_RATE = 0.05
"""How often a whole result, with all its figures and conditions, may hold a false verdict."""
TOO_LITTLE = "too little clean signal"

_STEADY_S = 10.0
_DRIFT_EXPONENT = 0.3


def compared(sums: Sequence[ConditionSums], setup: Setup, focus: int) -> tuple[Condition, ...]:
    """Compute each condition's figures, and their changes from the first, which is the baseline."""
    estimates = [ConditionEstimates(own, setup, focus) for own in sums]
    tests = {own: BaselineTest(estimates[0], own) for own in estimates[1:]}
    comparisons = sum(not reason for test in tests.values() for reason in test.reasons.values())

    def condition(own: ConditionEstimates, test: BaselineTest | None) -> Condition:
        figures = {
            figure.label: ConditionFigure(
                own.value(figure),
                own.interval(figure),
                test.change(figure, comparisons) if test else None,
            )
            for figure in (setup.figures[label] for label in setup.published)
        }
        seconds = own.sums.updates / UPDATE_HZ
        takes_turns = bool(test and test.takes_turns)
        return Condition(own.sums.name, seconds, own.sums.spans, figures, own.readings, takes_turns)

    return tuple(condition(own, tests.get(own)) for own in estimates)


class ConditionEstimates:
    """One condition's figures, with errors from leaving out one block of signal at a time."""

    def __init__(self, sums: ConditionSums, setup: Setup, focus: int) -> None:
        self.sums = sums
        self.setup = setup
        self.focus = focus
        whole = sums.whole()
        self.readings = setup.readings(whole)
        self._blocks: list[tuple[Readings, Readings]] = []
        """The readings of each block alone, and those of all the others."""
        for block in sums.blocks:
            readers = {name: setup.readers[name] for name in block}
            alone = {name: reading_of(it, block[name]) for name, it in readers.items()}
            rest = {n: reading_of(it, whole[n].plus(block[n], -1)) for n, it in readers.items()}
            self._blocks.append((alone, rest))

    def value(self, figure: Figure) -> float | None:
        return figure.number(self.readings.get(figure.measure), self.focus)

    def estimate(self, get: Callable[[Readings, int], float | None]) -> JackknifeEstimate:
        """Estimate any number that follows from the readings, over the blocks that have it."""
        value = get(self.readings, self.focus)
        rests = (rest for alone, rest in self._blocks if get(alone, self.focus) is not None)
        left_out = (get(rest, self.focus) for rest in rests)
        known = [each for each in left_out if each is not None]
        return JackknifeEstimate.of(math.nan if value is None else value, known)

    def basis(self, figure: Figure) -> JackknifeEstimate:
        """Estimate what a figure's intervals come from: itself, its logarithm or another figure."""
        source = figure.interval_source
        basis = self.setup.figures[source.label] if source else figure

        def get(readings: Readings, focus: int) -> float | None:
            value = basis.number(readings.get(basis.measure), focus)
            if figure.is_amplitude:
                return math.log(value) if value else None
            return value

        return self.estimate(get)

    def interval(self, figure: Figure) -> Interval | None:
        """Give the 95% interval of a figure within this condition."""
        basis = self.basis(figure)
        if basis.blocks < 2:
            return None
        low, high = self.reach(figure, basis.value, basis.margin(basis.blocks - 1, 0.05))
        return max(low, figure.limits[0]), min(high, figure.limits[1])

    def reach(self, figure: Figure, basis: float, margin: float) -> Interval:
        """Give the lowest and highest value of a figure whose basis lies within this margin."""
        if figure.is_amplitude:
            return math.exp(basis - margin), math.exp(basis + margin)
        if source := figure.interval_source:
            return source.range_of(basis - margin, basis + margin, self.setup.settings)
        return basis - margin, basis + margin


class Drift(NamedTuple):
    """How far real EEG wanders over one side's turns, which the scatter of its blocks hides.

    A turn is a run of a condition's spans that the other condition does not part.
    """

    turns: float
    turn_s: float

    @classmethod
    def of(cls, own: ConditionSums, other: ConditionSums) -> "Drift":
        starts = [(at_s, side is own) for side in (own, other) for at_s in side.starts_s]
        among_kept = sum(is_own for is_own, _ in groupby(is_own for _, is_own in sorted(starts)))
        turns = among_kept * own.spans / len(own.starts_s) if among_kept else 1
        return cls(turns, own.updates / UPDATE_HZ / turns)

    def widen(self, estimate: JackknifeEstimate, least_drift: float) -> JackknifeEstimate:
        """Give an estimate with the error that it has between conditions."""
        variance = estimate.error**2 * max(self.turn_s / _STEADY_S, 1) ** _DRIFT_EXPONENT
        return replace(estimate, error=math.sqrt(variance + least_drift**2 / self.turns))


class BaselineTest:
    """Compares the figures of one condition with those of the baseline."""

    def __init__(self, baseline: ConditionEstimates, own: ConditionEstimates) -> None:
        self._sides = baseline, own
        self._setup = own.setup
        sums = baseline.sums, own.sums
        self._drifts = Drift.of(*sums), Drift.of(*reversed(sums))
        earlier, later = sorted(side.starts_s for side in sums)
        self.takes_turns = min(len(earlier), len(later)) > 1 and earlier[-1] > later[0]
        self.reasons = {
            label: self._why_not(self._setup.figures[label]) for label in self._setup.published
        }
        """Why each figure cannot be compared, by label; empty for one that can."""

    def change(self, figure: Figure, comparisons: int) -> Change:
        """Give a figure's change, as one of so many `comparisons` in the whole result."""
        before, after = (side.value(figure) for side in self._sides)
        reason = self.reasons[figure.label]
        if before is None or after is None:
            return Change(reason=reason)
        if reason:
            return Change(after - before, reason=reason)
        rate = FALSE_RATE / comparisons
        low, high = self._interval(figure, before, after, rate)
        needs_witness = figure.witnesses and not low <= 0 <= high
        if needs_witness and not any(self._has_moved(each, rate) for each in figure.witnesses):
            low, high = min(low, 0.0), max(high, 0.0)
        return Change(after - before, (low, high))

    def _why_not(self, figure: Figure) -> str:
        own = self._sides[1]
        if not figure.shown:
            return "a detail, which is not tested"
        if own.sums.withheld:
            return "withheld"
        if own.sums.covers_others:
            return "it covers the other conditions"
        if self._setup.measures[figure.measure].unavailable:
            return "not available on this headset"
        if any(side.basis(figure).blocks < LEAST_BLOCKS for side in self._sides):
            return TOO_LITTLE
        why_not = figure.why_not_compared
        reasons = (why_not(side.readings, side.focus) for side in self._sides if why_not)
        return next(filter(None, reasons), "")

    def _margins(
        self, estimates: list[JackknifeEstimate], rate: float, least_drift: float = 0.0
    ) -> list[float]:
        """Give each side's share of the margin of Welch's interval for their difference."""
        pairs = zip(estimates, self._drifts, strict=True)
        widened = [drift.widen(each, least_drift) for each, drift in pairs]
        return [each.margin(welch_df(*widened), rate) for each in widened]

    def _interval(self, figure: Figure, before: float, after: float, rate: float) -> Interval:
        estimates = [side.basis(figure) for side in self._sides]
        margins = self._margins(estimates, rate, figure.least_drift)
        if figure.is_amplitude:
            factor = math.exp(math.hypot(*margins))
            return after / factor - before, after * factor - before
        # Each side's own reach, so that a lopsided interval stays so. Else it is Welch's.
        (low_before, high_before), (low, high) = (
            side.reach(figure, estimate.value, margin)
            for side, estimate, margin in zip(self._sides, estimates, margins, strict=True)
        )
        return (
            after - before - math.hypot(after - low, high_before - before),
            after - before + math.hypot(high - after, before - low_before),
        )

    def _has_moved(self, witness: Witness, rate: float) -> bool:
        before, after = estimates = [side.estimate(witness.get) for side in self._sides]
        if min(before.blocks, after.blocks) < LEAST_BLOCKS:
            return False
        margin = math.hypot(*self._margins(estimates, rate))
        return abs(after.value - before.value) > max(margin, witness.least)

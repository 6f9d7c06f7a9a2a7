"""Every figure by condition, with its interval and its change from the baseline."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Literal

from rtphi.common.json_values import plain_values
from rtphi.common.updates import UPDATE_HZ
from rtphi.measures.base import (
    reading_of,
)
from rtphi.measures.figure import Figure
from rtphi.results.setup import Setup
from rtphi.stats.jackknife import LEAST_BLOCKS, JackknifeEstimate, welch
from rtphi.stats.sums import Sums

SumsByMeasure = Mapping[str, Sums]
Interval = tuple[float, float]


@dataclass(frozen=True)
class ConditionSums:
    """One condition's sums over all its spans, in blocks of about equal length. They are final."""

    name: str
    updates: int
    spans: int
    blocks: tuple[SumsByMeasure, ...]

    def of(self, name: str) -> list[Sums]:
        """Give one measure's sums in each block that has any."""
        return [block[name] for block in self.blocks if name in block]

    def whole(self) -> dict[str, Sums]:
        """Give each measure's sums over all blocks."""
        names = dict.fromkeys(name for block in self.blocks for name in block)
        return {name: reduce(Sums.plus, self.of(name)) for name in names}


@dataclass(frozen=True)
class Change:
    """A figure's difference from the baseline. With too little signal, it has no verdict."""

    value: float | None = None
    interval: Interval | None = None
    verdict: Literal["higher", "lower", "no clear change"] | None = None
    p: float = 1.0


@dataclass(frozen=True)
class ConditionFigure:
    """A figure in one condition."""

    value: float | None
    interval: Interval | None
    change: Change | None = None
    """The difference from the baseline; None in the baseline itself."""

    def to_dict(self) -> dict[str, Any]:
        values = {"value": self.value, "interval": self.interval}
        if change := self.change:
            values |= {"change": change.value, "change_interval": change.interval}
            return dict(plain_values(values), verdict=change.verdict)
        return dict(plain_values(values))


@dataclass(frozen=True, eq=False)
class Condition:
    """The figures of one condition, such as "eyes closed", over all of its spans."""

    name: str
    seconds: float
    """The total length of the spans, clean or not."""
    spans: int
    figures: Mapping[str, ConditionFigure]
    readings: Mapping[str, Any]

    def to_dict(self) -> dict[str, Any]:
        figures = {label: cell.to_dict() for label, cell in self.figures.items()}
        return {"name": self.name, "seconds": self.seconds, "spans": self.spans, "figures": figures}


def compared(sums: Sequence[ConditionSums], setup: Setup, focus: int) -> tuple[Condition, ...]:
    """Compute each condition's figures, and their changes from the first, which is the baseline."""
    conditions = []
    baseline = None
    for own in sums:
        readings, estimates = _jackknife(own, setup, focus)
        figures = {
            label: _condition_figure(setup.figures[label], setup, estimates, baseline)
            for label in setup.published
        }
        conditions.append(
            Condition(own.name, own.updates / UPDATE_HZ, own.spans, figures, readings)
        )
        baseline = estimates if baseline is None else baseline
    return tuple(conditions)


def _jackknife(
    own: ConditionSums, setup: Setup, focus: int
) -> tuple[dict[str, Any], dict[str, JackknifeEstimate]]:
    """Give each measure's reading, and each figure's jackknife over the blocks that have it."""
    whole = own.whole()
    estimates = {}
    readings = setup.readings(whole)
    for name, reading in readings.items():
        measure = setup.readers[name]
        pairs = [
            (reading_of(measure, block), reading_of(measure, whole[name].plus(block, -1)))
            for block in own.of(name)
        ]
        for figure in measure.figures:
            if (value := figure.number(reading, focus)) is not None:
                rests = (rest for alone, rest in pairs if figure.number(alone, focus) is not None)
                left_out = (figure.number(rest, focus) for rest in rests)
                estimates[figure.label] = JackknifeEstimate.of(
                    value, [v for v in left_out if v is not None]
                )
    return readings, estimates


def _condition_figure(
    figure: Figure,
    setup: Setup,
    own: Mapping[str, JackknifeEstimate],
    baseline: Mapping[str, JackknifeEstimate] | None,
) -> ConditionFigure:
    label = figure.label
    through = figure.interval_source
    basis = through.label if through else label

    def interval(
        estimates: Mapping[str, JackknifeEstimate], df: float | None = None
    ) -> Interval | None:
        found = estimates[basis].interval(df)
        return through.range_of(*found, setup.settings) if found and through else found

    if label not in own:
        return ConditionFigure(None, None, None if baseline is None else Change())
    reach = interval(own)
    lowest, highest = figure.limits
    cell = ConditionFigure(
        own[label].value, reach and (max(reach[0], lowest), min(reach[1], highest))
    )
    if baseline is None or label not in baseline:
        return replace(cell, change=None if baseline is None else Change())
    before, after = baseline[label].value, own[label].value
    change = Change(after - before)
    if min(baseline[basis].blocks, own[basis].blocks) >= LEAST_BLOCKS:
        df, p = welch(baseline[basis], own[basis])
        (low_before, high_before), (low, high) = (
            interval(s, df) or (0, 0) for s in (baseline, own)
        )
        # Each side's own reach, so that a lopsided interval stays so. Else it is Welch's.
        least = after - before - math.hypot(after - low, high_before - before)
        most = after - before + math.hypot(high - after, before - low_before)
        change = Change(after - before, (least, most), "no clear change")
        if least > 0 or most < 0:
            change = replace(change, verdict="higher" if least > 0 else "lower", p=p)
    return replace(cell, change=change)

"""A condition's sums, and its figures with their intervals and their changes from the baseline."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Literal

from rtphi.common.json_values import plain_values
from rtphi.measures.quality import QUALITY, quality_only
from rtphi.stats.sums import Sums

ChangeVerdict = Literal["higher", "lower", "no clear change"]
SumsByMeasure = Mapping[str, Sums]
Interval = tuple[float, float]


@dataclass(frozen=True)
class ConditionSums:
    """One condition's sums over all its spans, in blocks of about equal length. They are final."""

    name: str
    updates: int
    spans: int
    blocks: tuple[SumsByMeasure, ...]
    starts_s: tuple[float, ...] = ()
    """When its spans began. Of very many, only the first are kept."""
    covers_others: bool = False
    """All other conditions lie within it, so it cannot be compared with them."""
    withheld: bool = False

    def whole(self) -> dict[str, Sums]:
        """Give each measure's sums over all blocks."""
        names = dict.fromkeys(name for block in self.blocks for name in block)
        return {
            name: reduce(Sums.plus, (block[name] for block in self.blocks if name in block))
            for name in names
        }

    def without_measures(self) -> "ConditionSums":
        """Give a copy with only the signal's quality."""
        return replace(self, blocks=tuple(map(quality_only, self.blocks)), withheld=True)


def covering_names(conditions: Iterable[ConditionSums]) -> set[str]:
    """Name the conditions within which all others lie, and which are therefore not compared."""
    return {sums.name for sums in conditions if sums.covers_others}


@dataclass(frozen=True)
class Change:
    """A figure's difference from the baseline. It has either an `interval` or a `reason`."""

    value: float | None = None
    interval: Interval | None = None
    reason: str | None = None
    """Why the figure is not compared, in a few words."""

    @property
    def verdict(self) -> ChangeVerdict | None:
        if not self.interval:
            return None
        if self.interval[0] > 0:
            return "higher"
        return "lower" if self.interval[1] < 0 else "no clear change"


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
            return dict(plain_values(values), verdict=change.verdict, reason=change.reason)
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
    takes_turns: bool = False
    """Whether it alternates with the baseline, so that time alone cannot explain a change."""

    @property
    def blinks_per_min(self) -> float | None:
        """The rate of blinks; None where no channel could show one."""
        rate: float | None = self.readings[QUALITY].blinks_per_min
        return rate

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "seconds": self.seconds,
            "spans": self.spans,
            "blinks_per_min": self.blinks_per_min,
            "figures": {label: cell.to_dict() for label, cell in self.figures.items()},
        }

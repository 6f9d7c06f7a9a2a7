"""A figure: one number that a measure gives, with all that is needed to show and compare it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from rtphi.common import colors
from rtphi.common.arrays import Floats, Ints
from rtphi.common.words import number
from rtphi.settings import Names, Settings
from rtphi.stats.estimate import Estimate

PAPERS = "papers"
"""The family of the figures that come from the papers."""

Value = float | Estimate | Floats | None
"""What a figure's `get` returns. Of an array by channel, the focus channel's entry is shown."""
Readings = Mapping[str, Any]
"""The reading of each measure, by the measure's name."""


@dataclass(frozen=True, slots=True)
class Remark:
    """One plain line about a value."""

    text: str
    stands_out: bool = True
    """False where noise would give the same, and the value is to be shown in grey."""


class IntervalSource(NamedTuple):
    """For a figure that is not monotonic, such as PCI: the figure whose interval maps to it."""

    label: str
    range_of: Callable[[float, float, Settings], tuple[float, float]]
    """Gives the lowest and highest value that follow from the other figure's low and high."""


class Witness(NamedTuple):
    """A number that can confirm a figure's change between conditions, by changing too."""

    get: Callable[[Readings, int], float | None]
    """Takes the number from a condition's readings and the focus channel."""
    least: float
    """The smallest change that counts."""


@dataclass(frozen=True, slots=True)
class TrainedValue:
    """The value of a trained figure at one update, and its chance level if it has one."""

    value: float
    chance: float | None = None


@dataclass(frozen=True)
class Figure:
    """One number that a measure gives. Outputs, tiles, studies and protocols loop over figures."""

    label: str
    """The figure's name for programs."""
    title: str
    get: Callable[[Any], Value]
    """Takes the figure's value from its measure's reading."""
    unit: str = ""
    form: str = ".2f"
    color: str = colors.PLAIN
    help: str = ""
    shown: bool = True
    """Whether people see the figure: in a tile, a timeline, the terminal and the report."""
    published: bool = True
    """Whether the figure is in `figures`, the outlet, OSC and the CSV. A study has all figures."""
    compared: bool = True
    """Whether a study tests the figure."""
    pooled: Callable[[Any], float] | None = None
    """Gives the value that a study and a report take in place of the focus channel's."""
    chance: str = ""
    """The label of the figure that is its chance level."""
    says: Callable[[Any, int], Remark] | None = None
    """Gives a remark from a reading and the focus channel. By default, an estimate's verdict."""
    limits: tuple[float, float] = (-1e9, 1e9)
    least_sd: float = 1e-12
    """The least SD that a baseline counts as having, so that a tiny change earns no reward."""
    interval_source: IntervalSource | None = None
    is_amplitude: bool = False
    """Whether the figure is a size above zero, whose changes are multiples of the baseline."""
    least_drift: float = 0.0
    """The share by which an amplitude differs between spans, however steady it looks."""
    why_not_compared: Callable[[Readings, int], str] | None = None
    """Says in a few words why a condition's value would mislead; empty if it can be compared."""
    witnesses: tuple[Witness, ...] = ()
    """If there are any, a change between conditions counts only where one of them changes too."""
    family: str = ""
    """The group of figures that a study corrects for together; by default those of one measure."""
    sites_setting: str = ""
    """The setting that names the sites behind it, which a protocol's channels then set."""
    trained_sites: Callable[[Any], Names] | None = None
    """Gives, from a `MeasureContext`, the channels of a protocol that names none. By default they
    are its measure's sites, or else the focus channel."""
    trained_value: Callable[[Any, "Figure", Any, Ints], TrainedValue | None] | None = None
    """Takes the place of `at_channels` in a training. It gets the measure as its first argument."""
    measure: str = ""
    """The name of its measure, which the registry fills in."""

    def number(self, reading: Any, focus: int) -> float | None:
        """Give the figure's value at the focus channel; None if it is missing or not finite."""
        value: Any = None if reading is None else self.get(reading)
        if isinstance(value, Estimate):
            value = value.value
        elif isinstance(value, np.ndarray):
            value = value[focus]
        return float(value) if value is not None and math.isfinite(value) else None

    def overall(self, reading: Any, focus: int) -> float | None:
        """Give the value for a study or a report: the pooled one if any, else as `number` does."""
        if self.pooled and reading is not None:
            return self.pooled(reading)
        return self.number(reading, focus)

    def at_channels(self, reading: Any, channels: Ints) -> TrainedValue | None:
        """Give the value for a training. One that is by channel is averaged over these channels."""
        value = self.get(reading)
        if isinstance(value, Estimate):
            return TrainedValue(value.value, value.chance)
        if isinstance(value, np.ndarray):
            value = None if np.isnan(value[channels]).all() else float(np.nanmean(value[channels]))
        return None if value is None else TrainedValue(float(value))

    def estimate(self, reading: Any) -> Estimate | None:
        """Give the value with its chance band, or None if the figure has none."""
        value = None if reading is None else self.get(reading)
        return value if isinstance(value, Estimate) else None

    def is_by_channel(self, reading: Any) -> bool:
        return reading is not None and isinstance(self.get(reading), np.ndarray)

    def remark(self, reading: Any, focus: int) -> Remark:
        if self.says:
            return self.says(reading, focus)
        if not (estimate := self.estimate(reading)):
            return Remark("")
        level = f" ({self.text(estimate.chance)})" if estimate.verdict.endswith("chance") else ""
        return Remark(estimate.verdict + level, estimate.is_finding)

    def text(self, value: float | None) -> str:
        """Format a value of this figure, with its unit."""
        unit = "" if value is None else f" {self.unit}".replace(" ×", "×").rstrip()
        return number(value, self.form) + unit

    @property
    def is_share(self) -> bool:
        return self.form.endswith("%")

    @property
    def in_sentence(self) -> str:
        """The title as it stands within a sentence: in lower case, unless it is an acronym."""
        title = self.title
        return title if title[1:2].isupper() else title[0].lower() + title[1:]

    @property
    def heading(self) -> str:
        """The title with its unit, for a column or an axis."""
        return f"{self.title} ({self.unit})" if self.unit else self.title


def detail(
    label: str, title: str, get: Callable[[Any], Value], form: str = ".2f", **options: Any
) -> Figure:
    """Make a supporting figure, such as a chance level: published, but not shown or compared."""
    return Figure(label, title, get, form=form, **{"shown": False, "compared": False, **options})


def column(
    label: str, title: str, get: Callable[[Any], Value], form: str = ".2f", **options: Any
) -> Figure:
    """Make a figure that appears only as a column of a study's table."""
    return detail(label, title, get, form, published=False, **options)


def alike(*figures: Figure, **options: Any) -> tuple[Figure, ...]:
    """Give these figures, each with the same further options."""
    return tuple(replace(figure, **options) for figure in figures)


def every_channel(context: Any) -> Names:
    """Name all channels of a `MeasureContext`, as a figure's `trained_sites`."""
    channels: Names = context.channels
    return channels

"""What a measure is, and what the engine gives it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from rtphi.cleaning.faults import Health
from rtphi.common.arrays import Bools, Floats, Ints
from rtphi.common.updates import UPDATE_HZ
from rtphi.common.words import listed
from rtphi.dsp.electrodes import Electrodes
from rtphi.dsp.spatial import SpatialMaps
from rtphi.measures.figure import Figure
from rtphi.settings import Names, Settings
from rtphi.stats.estimate import Estimate
from rtphi.stats.sums import Parts, Sums

Reading = TypeVar("Reading")

PAPERS = "papers"
"""The family of the figures that come from the papers."""


@dataclass(frozen=True, eq=False)
class MeasureContext:
    """The headset and the settings that a measure is made for."""

    electrodes: Electrodes
    rate_hz: float
    clean_rate_hz: float
    """Of the cleaned signal, which is decimated."""
    lowpass_hz: float
    settings: Settings

    @property
    def channels(self) -> Names:
        return self.electrodes.names

    @property
    def positions(self) -> Floats:
        """(channels, 3) unit vectors: x right, y front, z up. NaN where unknown."""
        return self.electrodes.positions

    @property
    def marked(self) -> Bools:
        """The channels that the settings name as bad."""
        return self.electrodes.among(self.settings.bad, "bad")

    def by_channel(self, values: Floats) -> dict[str, float | None]:
        """For JSON."""
        pairs = zip(self.channels, values.tolist(), strict=True)
        return {name: value if value == value else None for name, value in pairs}


class StepResult(NamedTuple):
    """What a measure found in one window."""

    parts: Parts
    detail: Any = None
    """What a frame shows of this window alone."""


class Signal(Protocol):
    """The cleaned signal, up to the update in hand."""

    updates: int
    states: Ints
    """Each channel's `ChannelState`."""
    noise_uv: Floats
    health: Health
    working: Bools
    """The channels that are good, or repaired from their neighbours."""

    def window(self, name: str, ago: int = 0) -> StepResult | None:
        """What a measure found so many updates ago, up to 3 s; now, if it comes before this one."""

    def channels(self, count: int) -> Floats:
        """A view of the newest (count, channels), in µV."""

    def derived(self, name: str, count: int) -> tuple[Floats, Bools]:
        """Likewise through the matrix of that measure's `derive`; and its columns in use."""

    def usable(self, updates: int) -> Bools:
        """The working channels that have had no artefact, loss or gap for so many updates.

        The array is shared, and must not be changed.
        """

    def rejected(self, updates: int) -> Bools:
        """(updates, channels): which of the last updates may not be used, oldest first."""

    def clean(self, updates: int) -> Bools:
        """Those of `usable` that carry a signal of their own."""


class RollingState(Protocol):
    """Where a measure stands at a frame."""

    window: StepResult | None
    """None if none ended here, or it was rejected."""
    time_s: float

    @property
    def recent(self) -> Sums:
        """Over the rolling span."""

    def rolling(self) -> Any:
        """`read` of those."""


class Measure(ABC, Generic[Reading]):
    """`step` turns a window into additive parts, and `read` turns their sums into a reading.

    The engine keeps the sums, so a measure has no state, and one `read` serves the rolling figure,
    the summary and any stretch. All else here has a default.
    """

    name: str
    title: str
    """As in a sentence."""
    figures: tuple[Figure, ...]
    family = ""
    """The figures that a study tests as one family; by default this measure's alone."""
    sites_setting = ""
    """The setting that names its sites, which a protocol's channels then set."""
    in_json = False
    """The summary has a section of its name, from `to_dict`."""
    gives_away = True
    """It follows the brain, so a blinded run hides it."""

    window_s: float
    rolling_s = 0.0
    """The span of a frame's reading; 0 for the latest window alone."""
    memory_s = 0.0
    """How far back it reads the signal, where that is beyond its window."""
    step_updates = rolling_step_updates = 1
    """From one window to the next, in the summary and in the rolling span."""
    settle_s = 0.0
    """How long its channels must have been clean, beyond one peak window, to earn a reward."""
    sites: Names = ()
    """Empty where it has a value at every channel, or pools them all."""
    unavailable = ""
    """Why this headset cannot give it at all."""
    empty = ""
    """Why clean windows may give no reading."""
    warnings: tuple[str, ...] = ()
    """What is wrong with its settings, short of an error."""
    before_any: Reading | None = None
    """The summary's reading before the first window."""

    def __init__(self, context: MeasureContext) -> None:
        self.context = context

    @classmethod
    def on(cls, context: MeasureContext) -> "Measure[Any]":
        return cls(context)

    @abstractmethod
    def step(self, signal: Signal) -> StepResult | None:
        """Of the newest window; None if it is rejected."""

    @abstractmethod
    def read(self, sums: Sums) -> Reading | None:
        """Of one window or more."""

    def reading(self, sums: Sums) -> Reading | None:
        """`read` of any number of windows."""
        return self.read(sums) if sums.count else self.before_any

    def current(self, now: RollingState, focus: int) -> Any:
        """A frame's reading."""
        return now.rolling()

    def derive(self, spatial: SpatialMaps) -> Floats | None:
        """(channels, columns): a map of its own from the unreferenced signal, if it needs one."""
        return None

    @property
    def delay_s(self) -> float:
        """How long ago the middle of the signal behind a frame's reading lies."""
        return (self.window_s + self.rolling_s + (self.rolling_step_updates - 1) / UPDATE_HZ) / 2

    @property
    def heading(self) -> str:
        """Its title, to stand alone."""
        return self.title[0].upper() + self.title[1:]

    @property
    def where(self) -> str:
        """Its sites, to follow "no clean 4 s"."""
        return f" at {listed(self.sites, 12)}" if self.sites else ""

    def interval_through(self, figure: Figure) -> "IntervalSource | None":
        """For a figure that turns, the one whose interval it takes, and how."""
        return None

    def caveats(self, reading: Reading) -> Iterable[str]:
        """What a reader of the summary should know."""
        return ()

    def to_dict(self, reading: Reading) -> dict[str, Any]:
        """Its section of the summary, as values that strict JSON can hold."""
        return {}

    def describe(self, reading: Reading, focus: int) -> Iterator[tuple[str, str]]:
        """Its rows of the printed summary."""
        for figure in self.figures:
            if figure.shown and (value := figure.number(reading, focus)) is not None:
                at_focus = f" at {self.context.channels[focus]}"
                where = at_focus if figure.is_by_channel(reading) else self.where
                yield figure.title, figure.text(value) + where

    def trained_sites(self, figure: Figure, focus: int) -> Names:
        """The channels of a protocol that names none."""
        return self.sites or (self.context.channels[focus],)

    def trained(self, figure: Figure, reading: Any, channels: Ints) -> "TrainedValue | None":
        """A figure of a frame's reading at a protocol's channels; None if it is not fresh."""
        value = figure.get(reading)
        if isinstance(value, Estimate):
            return TrainedValue(value.value, value.chance)
        if isinstance(value, np.ndarray):
            value = None if np.isnan(value[channels]).all() else float(np.nanmean(value[channels]))
        return None if value is None else TrainedValue(float(value))


class IntervalSource(NamedTuple):
    label: str
    range_of: Callable[[float, float], tuple[float, float]]
    """From the other figure's low and high."""


@dataclass(frozen=True, slots=True)
class TrainedValue:
    """The trained figure at one update, and its chance level if it has one."""

    value: float
    chance: float | None = None


class MeasureFactory(Protocol):
    """A measure before it is made for a headset: a subclass of `Measure`, or a user's."""

    @property
    def name(self) -> str: ...
    @property
    def figures(self) -> tuple[Figure, ...]: ...
    @property
    def family(self) -> str: ...
    @property
    def sites_setting(self) -> str: ...
    def on(self, context: MeasureContext) -> Measure[Any]: ...

"""The base classes of every measure. docs/architecture.md walks through a whole measure."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, Protocol, TypeVar

from rtphi.cleaning.signal import CleanSignal, StepResult
from rtphi.common.arrays import Bools, Floats
from rtphi.common.updates import UPDATE_HZ, updates_in
from rtphi.common.words import listed
from rtphi.dsp.electrodes import Electrodes
from rtphi.dsp.spatial import SpatialMaps
from rtphi.measures.figure import Figure
from rtphi.settings import Names, Settings
from rtphi.stats.sums import Sums

Reading = TypeVar("Reading")
Reader = TypeVar("Reader", bound="SumsReader[Any]")


@dataclass(frozen=True, eq=False)
class MeasureContext:
    """The headset and the settings that a measure is made for."""

    electrodes: Electrodes
    rate_hz: float
    clean_rate_hz: float
    """The sampling rate of the cleaned signal, which is decimated."""
    lowpass_hz: float
    settings: Settings

    @property
    def channels(self) -> Names:
        return self.electrodes.names

    @property
    def positions(self) -> Floats:
        """The (channels, 3) unit vectors of the electrodes: x right, y front, z up; or NaN."""
        return self.electrodes.positions

    @property
    def marked(self) -> Bools:
        """The channels that the settings name as bad."""
        return self.electrodes.among(self.settings.bad, "bad")

    def by_channel(self, values: Floats) -> dict[str, float | None]:
        """Pair each channel's name with its value, with None for NaN, as JSON needs it."""
        pairs = zip(self.channels, values.tolist(), strict=True)
        return {name: value if value == value else None for name, value in pairs}


@dataclass(frozen=True)
class Timing:
    """How long a measure's windows are, and how often one is measured."""

    window_s: float
    rolling_s: float = 0.0
    """A frame's reading pools the windows that ended in so many seconds; 0 for the latest alone."""
    step_updates: int = 1
    """The updates from one window to the next, in the summary and in conditions."""
    rolling_step_updates: int = 1
    """The updates from one window to the next, in a frame's reading."""
    memory_s: float = 0.0
    """How far back `step` reads the signal, where that is beyond its window."""
    settle_s: float = 0.0
    """How long the channels must have been clean, beyond one peak window, to earn a reward."""
    shows_latest: bool = False
    """A frame's figures are those of the latest window, although there is a rolling span."""

    @cached_property
    def window_updates(self) -> int:
        """How many updates a window touches."""
        return updates_in(self.window_s)

    @property
    def delay_s(self) -> float:
        """How long before a frame the middle of the signal behind its figures lies."""
        if self.shows_latest:
            return self.window_s / 2
        return (self.window_s + self.rolling_s + (self.rolling_step_updates - 1) / UPDATE_HZ) / 2


class RollingState(Protocol):
    """What the engine knows of one measure when it makes a frame."""

    latest: StepResult | None
    """The result of the window that ends at this frame; None if none does, or it was rejected."""
    time_s: float

    @property
    def recent(self) -> Sums:
        """The sums of the windows in the rolling span."""

    def reading(self) -> Any:
        """Give the measure's `read` of the `recent` sums, or None if they hold no window."""


class SummarySection(Generic[Reader]):
    """What the summary says of one measure. Subclass it where these defaults do not do."""

    has_json = False
    """The summary's JSON has a key of the measure's name, with the values of `to_dict`."""
    why_no_reading = ""
    """The message that explains why clean windows may give no reading."""

    def __init__(self, measure: Reader, context: MeasureContext) -> None:
        self.measure = measure
        self.context = context

    @property
    def heading(self) -> str:
        """The measure's title with a capital, to stand alone."""
        return self.measure.title[0].upper() + self.measure.title[1:]

    @property
    def where(self) -> str:
        """The measure's sites in words, to follow a value or "no clean 4 s"."""
        return f" at {listed(self.measure.sites, 12)}" if self.measure.sites else ""

    def setting_warnings(self) -> Iterable[str]:
        """Say what is wrong with the measure's settings, short of an error."""
        return ()

    def caveats(self, reading: Any) -> Iterable[str]:
        """Give the warnings that a reader of this reading should see."""
        return ()

    def to_dict(self, reading: Any) -> dict[str, Any]:
        """Give the measure's part of the summary, as values that strict JSON can hold."""
        return {}

    def rows(self, reading: Any, focus: int) -> Iterator[tuple[str, str]]:
        """Yield the label and the text of each of the measure's rows in the printed summary."""
        for figure in self.measure.figures:
            if figure.shown and (value := figure.number(reading, focus)) is not None:
                at_focus = f" at {self.context.channels[focus]}"
                where = at_focus if figure.is_by_channel(reading) else self.where
                yield figure.title, figure.text(value) + where


class SumsReader(ABC, Generic[Reading]):
    """Something whose figures are read from sums: a measure, or the quality of the signal."""

    name: str
    """The measure's key in a frame's readings."""
    title: str
    """The measure's name for people, as it stands within a sentence."""
    figures: tuple[Figure, ...]
    timing: Timing
    sites: Names = ()
    """The channels that are read. Empty if there is a value at every channel, or all are pooled."""
    section: type[SummarySection[Any]] = SummarySection

    @abstractmethod
    def read(self, sums: Sums) -> Reading | None:
        """Compute the result from the summed parts of one window or more. None if undefined."""


class Measure(SumsReader[Reading]):
    """Computes something from each window of the cleaned signal, in a form that can be summed.

    A subclass is made with a `MeasureContext`. It keeps nothing from window to window, since the
    engine keeps the sums. So one `read` serves the rolling figure, the summary and any condition.
    """

    unavailable = ""
    """Why this headset cannot give the measure at all; empty if it can."""

    @abstractmethod
    def step(self, signal: CleanSignal) -> StepResult | None:
        """Measure the window that ends at the newest update. Return None if it is rejected."""

    def current(self, state: RollingState, focus: int) -> Any:
        """Give a frame's reading. By default it is `read` of the rolling span."""
        return state.reading()

    def derive(self, spatial: SpatialMaps) -> Floats | None:
        """Give the (channels, columns) matrix that derives the measure's own signal, if it has one.

        The matrix is applied to the unreferenced signal.
        """
        return None


def reading_of(reader: SumsReader[Reading], sums: Sums) -> Reading | None:
    """Compute a measure's result from these sums. Return None if they hold no window."""
    return reader.read(sums) if sums.count else None

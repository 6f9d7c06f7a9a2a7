"""What every source delivers: a header that describes it, then chunks of samples as they came."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from types import TracebackType
from typing import Any, Self

from numpy.typing import NDArray

from rtphi.common.arrays import Floats

TYPED_MARKERS = "rtphi-markers"
"""The name of the recorded stream that holds typed markers and those that came with chunks."""


@dataclass(frozen=True)
class Channel:
    """One channel as the source describes it. Any of it may be empty, or wrong."""

    label: str = ""
    kind: str = ""
    unit: str = ""
    rails: tuple[float, float] | None = None
    """The lowest and highest value that the amplifier can give, in `unit`."""


@dataclass(frozen=True)
class Header:
    """What a stream or file says of itself, before anything is settled."""

    name: str
    """The stream's name, or the file's."""
    rate_hz: float
    """The stated sampling rate; 0 if none is stated."""
    channels: tuple[Channel, ...]
    kind: str = "EEG"
    source_id: str = ""
    sender: str = ""
    """For a file: the name of the stream or the device that it was recorded from, if known."""
    simulated: bool = False
    exact_stamps: bool = False
    """The stamps have no jitter, so that any step in them is a gap."""
    stored_settings: Mapping[str, Any] = field(default_factory=dict)
    """For a recording made by rtphi: the settings of its live run, as `Settings.to_dict()`."""
    stored_training: str = ""
    """For a recording made by rtphi: the result of its last training, as JSON."""
    started: datetime | None = None
    """When a file's recording began. A time with no zone is taken as UTC, as MNE takes it."""
    bad_channels: tuple[str, ...] = ()
    """The channels that a file's marks say are bad throughout."""
    bad_stretches: tuple["Event", ...] = ()
    participant: str = ""
    """For a recording made by rtphi: the code of the person, if one was given."""
    plan: str = ""
    """For a recording made by rtphi: the name of the plan or the protocol that it followed."""
    other_streams: Mapping[str, int] = field(default_factory=dict)
    """For a recording made by rtphi: the samples of each stream that it kept beside the EEG."""


@dataclass(frozen=True, slots=True)
class Event:
    """A marker, on the clock of the samples' stamps."""

    stamp: float
    text: str
    duration_s: float = field(default=0.0, compare=False)
    """The length of an annotation; 0 for a plain marker."""
    typed: bool = field(default=False, compare=False)
    """Whether the person who ran rtphi typed the marker."""
    channels: tuple[str, ...] = field(default=(), compare=False)
    """The channels that an annotation is about; empty for all channels."""


@dataclass(frozen=True, slots=True, order=True)
class Annotation:
    """What a user has marked in a recording, in seconds from its first sample."""

    onset_s: float
    duration_s: float
    text: str
    channels: tuple[str, ...] = ()
    extras: tuple[tuple[str, str], ...] = ()
    """Further columns that another program gave it, which are kept."""


@dataclass(frozen=True, slots=True, eq=False)
class Chunk:
    """Consecutive samples of every channel, unchanged. It may hold events alone."""

    samples: NDArray[Any]
    """The values, of shape (samples, `Header.channels`)."""
    stamps: Floats
    """Each sample's time in seconds. Gaps show only here, and are found downstream."""
    events: tuple[Event, ...] = ()
    counts: Floats | None = None
    """The sample counter, once `samples` are the EEG channels alone."""


@dataclass(frozen=True, slots=True, eq=False)
class OtherChunk:
    """Samples of a stream that is recorded beside the EEG, with all that a new file needs of it."""

    track: object
    """Is the same for all chunks that belong to one stream of a recording."""
    name: str
    xml: str
    clock_offset: tuple[float, float]
    """A recent stamp, and the seconds that take it to this machine's clock."""
    chunk: Chunk


class Recording(ABC):
    """A source that can be read from any point: a file, or the simulator."""

    header: Header
    first_stamp: float
    duration_s: float
    """The time from the first sample to the last, gaps included; infinite for the simulator."""
    events: tuple[Event, ...]
    """Every event of the recording, for a seek bar. Each also comes once in `chunks`."""
    warnings: tuple[str, ...]
    """Messages about what was guessed, skipped or found damaged."""

    @abstractmethod
    def chunks(self, start_s: float = 0.0) -> Iterator[Chunk]:
        """Yield the samples from `start_s` after the first, in chunks of bounded size."""

    def close(self) -> None:  # noqa: B027 (most recordings hold nothing open)
        """Release the file."""

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()

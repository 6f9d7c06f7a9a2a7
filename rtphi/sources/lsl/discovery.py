"""Which streams there are, and which of them can be monitored."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from rtphi.common.words import plain
from rtphi.errors import InputError
from rtphi.settings import Settings
from rtphi.sources.devices import is_openbci_gui
from rtphi.sources.files.disk import decoded
from rtphi.sources.layout import settle
from rtphi.sources.lsl.library import pylsl
from rtphi.sources.remembered import remembered_settings
from rtphi.sources.stream_xml import legal_xml, parse_header
from rtphi.sources.triggers import holds_markers

FIND_S = 1.0
"""How long to search. With less, some of the outlets that are there may not have answered."""
ANSWER_S = 2.0
UNREACHABLE = (pylsl.util.LostError, pylsl.util.TimeoutError)


@dataclass(frozen=True)
class StreamFound:
    """A stream as it announces itself. `uid` is new each time that its sender starts."""

    name: str
    kind: str
    source_id: str
    host: str
    uid: str
    channel_count: int
    rate_hz: float
    is_text: bool = False
    problem: str = ""
    """Why it cannot be monitored; empty if it can."""

    @property
    def has_markers(self) -> bool:
        if self.is_text and not self.rate_hz:
            return True
        return holds_markers(self.name, self.kind, self.source_id, self.channel_count)

    @property
    def keys(self) -> tuple[str, ...]:
        """What a user may call it, from the least to the most specific."""
        return tuple(
            filter(None, (self.name, f"{self.name}@{self.host}", self.source_id, self.uid))
        )

    def is_among(self, keys: Iterable[str]) -> bool:
        return any(key in self.keys for key in keys)

    def __str__(self) -> str:
        return (
            f"{plain(self.name)} ({self.channel_count} ch at {self.rate_hz:g} Hz on "
            f"{plain(self.host)}, source id {plain(self.source_id) or 'none'}, uid {self.uid})"
        )


def find_streams(wait_s: float = FIND_S) -> list[StreamFound]:
    """List every stream that answers within `wait_s`; those that can be monitored come first."""
    found = (judged(info) for info in pylsl.resolve_streams(wait_s))
    return sorted(found, key=lambda stream: (bool(stream.problem), stream.name, stream.uid))


def announced(info: pylsl.StreamInfo) -> StreamFound:
    """Describe a stream by what it announces, without judging its `problem`."""
    return StreamFound(
        name=_decoded(info.name),
        kind=_decoded(info.type),
        source_id=_decoded(info.source_id),
        host=_decoded(info.hostname),
        uid=info.uid(),
        channel_count=info.channel_count(),
        rate_hz=info.nominal_srate(),
        is_text=info.channel_format() == pylsl.cf_string,
    )


def judged(info: pylsl.StreamInfo, settings: Settings | None = None) -> StreamFound:
    """Describe a stream and its `problem`, if any, given what `settings` state about it."""
    stream = announced(info)
    if stream.is_text or stream.has_markers:
        holds = "markers, which are taken along with any EEG" if stream.has_markers else "text"
        problem = f"{plain(stream.name)} is not EEG: it holds {holds}."
        if is_openbci_gui(stream.name, stream.source_id):
            problem += " For EEG, set the data type to TimeSeriesRaw in the Networking widget."
        return replace(stream, problem=problem)
    problem = _problem(stream_xml(info), settings)
    if problem and (settings or stream.rate_hz):
        try:  # its labels, which only a connection gives, may show it to be EEG after all
            whole = pylsl.StreamInlet(info, max_buflen=1, recover=False).info(ANSWER_S)
        except UNREACHABLE:
            return replace(stream, problem=problem)
        problem = _problem(stream_xml(whole), settings)
    return replace(stream, problem=problem)


def stream_xml(info: pylsl.StreamInfo) -> str:
    """Return the stream's description, as XML that any reader takes."""
    return legal_xml(_decoded(info.as_xml))


def _problem(xml: str, settings: Settings | None) -> str:
    """Say why the described stream cannot be monitored; empty if it can."""
    try:
        header = parse_header(xml)
        settle(header, remembered_settings(header, settings) if settings else Settings())
    except InputError as error:
        return str(error)
    return ""


def _decoded(getter: Callable[[], str]) -> str:
    try:
        return getter()
    except UnicodeDecodeError as error:  # senders on Windows write "µV" in their own code page
        return decoded(error.object)

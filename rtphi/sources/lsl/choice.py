"""Which streams beside the EEG are taken as markers, and which are recorded as they are."""

from dataclasses import dataclass

from rtphi.settings import Names
from rtphi.sources.lsl.discovery import StreamFound
from rtphi.sources.lsl.outlets import MARKERS_OF
from rtphi.sources.triggers import holds_markers


@dataclass(frozen=True)
class StreamChoice:
    """The user's choice among the streams beside the EEG. Each is named by one of its `keys`."""

    markers: Names | None = None
    """The only marker streams to take. None takes all, but for those in `refused`."""
    also: Names = ()
    """The streams that are recorded, and not measured."""
    refused: Names = ()

    def takes_markers(self, stream: StreamFound, eeg_id: str | None) -> bool:
        """Tell whether a stream's samples become markers beside the EEG of this source id."""
        if not stream.has_markers:
            return False
        if self.markers is not None:
            return stream.is_among(self.markers)
        # Text of another type, such as an eye tracker's JSON, is data if it is named in `also`.
        is_typed = holds_markers(stream.name, stream.kind, stream.source_id, stream.channel_count)
        is_data = stream.is_among(self.also) and not is_typed
        return not (is_data or stream.is_among(self.refused) or is_anothers(stream, eeg_id))

    def records(self, stream: StreamFound, eeg: StreamFound | None) -> bool:
        """Tell whether a stream is recorded as it is. The EEG and its markers are there already."""
        if eeg and (stream.name, stream.kind, stream.source_id) == (
            eeg.name,
            eeg.kind,
            eeg.source_id,
        ):
            return False
        eeg_id = eeg.source_id if eeg else None
        return stream.is_among(self.also) and not self.takes_markers(stream, eeg_id)


def is_anothers(stream: StreamFound, eeg_id: str | None) -> bool:
    """Tell whether a stream holds the markers of a signal that rtphi sends, other than this EEG."""
    owner, suffix, _ = stream.source_id.partition(MARKERS_OF)
    return bool(suffix) and owner != eeg_id

"""Joins a recording with a user's annotations, and collects its bad channels and segments."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from rtphi.common.markers import is_bad
from rtphi.sources.base import Annotation, Chunk, Event, Recording
from rtphi.sources.files.events import with_events

BAD_CHANNEL = "BAD_channel"

_SHORT_OF_WHOLE_S = 1.0


class Annotated(Recording):
    """A recording with a user's annotations. It is immutable: `with_annotations` makes another."""

    def __init__(
        self,
        recording: Recording,
        annotations: Iterable[Annotation] = (),
        warnings: Iterable[str] = (),
        path: Path | None = None,
    ) -> None:
        self.path = path
        """The file beside which the marks are kept."""
        self._inner = recording
        self._notes = tuple(warnings)
        self.annotations = tuple(sorted(annotations))
        self.first_stamp = recording.first_stamp
        self.duration_s = recording.duration_s
        self.warnings = (*recording.warnings, *self._notes)
        own = [self._event(each) for each in self.annotations]
        bad = [e for e in (*recording.events, *own) if e.duration_s and is_bad(e.text)]
        of_channels = [event for event in bad if self._is_of_channels(event)]
        self._own = [event for event in own if not self._is_of_channels(event)]
        self.events = tuple(sorted((*recording.events, *self._own), key=lambda e: e.stamp))
        names = (*recording.header.bad_channels, *(n for e in of_channels for n in e.channels))
        self.header = replace(
            recording.header,
            bad_channels=tuple(dict.fromkeys(names)),
            bad_stretches=tuple(event for event in bad if not self._is_of_channels(event)),
        )

    @property
    def events_of_file(self) -> tuple[Event, ...]:
        """The events stored in the recording itself, without the user's annotations."""
        return self._inner.events

    @classmethod
    def of(cls, recording: Recording) -> "Annotated":
        """Wrap a recording with no annotations, unless it is already an `Annotated`."""
        return recording if isinstance(recording, cls) else cls(recording)

    def with_annotations(self, annotations: Iterable[Annotation]) -> "Annotated":
        return Annotated(self._inner, annotations, self._notes, self.path)

    def is_of_channels(self, annotation: Annotation) -> bool:
        """Tell whether an annotation marks its channels as bad for the whole recording."""
        return self._is_of_channels(self._event(annotation))

    def chunks(self, start_s: float = 0.0) -> Iterator[Chunk]:
        chunks = self._inner.chunks(start_s)
        since = self.first_stamp + start_s if start_s else -math.inf
        return with_events(chunks, self._own, since) if self._own else chunks

    def close(self) -> None:
        self._inner.close()

    def _event(self, annotation: Annotation) -> Event:
        """Convert an annotation to an event. One of no length counts as a marker set by hand."""
        stamp = self.first_stamp + annotation.onset_s
        duration_s = annotation.duration_s
        return Event(stamp, annotation.text, duration_s, not duration_s, annotation.channels)

    def _is_of_channels(self, event: Event) -> bool:
        onset_s = event.stamp - self.first_stamp
        unmarked_s = max(onset_s, 0) + max(self.duration_s - onset_s - event.duration_s, 0)
        return bool(event.channels) and is_bad(event.text) and unmarked_s <= _SHORT_OF_WHOLE_S

"""A user's marks in one recording. Each change is saved at once, and can be undone."""

import os
from collections.abc import Iterable
from pathlib import Path

from rtphi.errors import cannot_write
from rtphi.sources.base import Annotation
from rtphi.sources.files.annotated import Annotated
from rtphi.sources.files.annotations import (
    in_user_folder,
    place_of,
    read_annotations,
    write_annotations,
)

BAD_STRETCH = "BAD_marked"


class Marks:
    """A user's marks in one recording, saved at each change, with undo.

    A change that cannot be saved raises `InputError`. It still holds, and is saved with the next.
    """

    def __init__(self, recording: Annotated, path: Path) -> None:
        self.recording = recording
        self._path = path
        self._saved = frozenset(recording.annotations)
        self._changes: list[tuple[frozenset[Annotation], frozenset[Annotation]]] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._changes)

    def change(self, remove: Iterable[Annotation] = (), add: Iterable[Annotation] = ()) -> None:
        before = frozenset(self.recording.annotations)
        if (after := before.difference(remove).union(add)) != before:
            self._changes.append((before - after, after - before))
            self._save(after)

    def undo(self) -> None:
        if self._changes:
            removed, added = self._changes.pop()
            self._save(frozenset(self.recording.annotations) - added | removed)

    def keep_in_user_folder(self) -> Path:
        """Save the marks in rtphi's user folder, where every command looks from now on."""
        place = in_user_folder(self._path)
        try:
            place.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise cannot_write(place, error) from None
        write_annotations(place, self.recording.annotations)
        self._saved = frozenset(self.recording.annotations)
        return place

    def _save(self, marks: frozenset[Annotation]) -> None:
        """Save the marks, merged with the stored ones.

        The file is read first: another window may have changed it, or it may be damaged.
        """
        self.recording = self.recording.with_annotations(marks)
        place = place_of(self._path)
        stored = frozenset(read_annotations(place, self.recording.header.started))
        # A damaged one was moved away, so these marks are all there is.
        if not os.path.exists(place):  # noqa: PTH110 (never raises)
            stored = self._saved
        merged = (stored - (self._saved - marks)) | (marks - self._saved)
        write_annotations(place, sorted(merged))
        self._saved = merged
        self.recording = self.recording.with_annotations(merged)

"""What the buttons of the Review view do to the marks."""

from dataclasses import dataclass, replace

from PyQt5.QtWidgets import QWidget

from rtphi.common.colors import condition_color
from rtphi.common.markers import LEAST_ANNOTATION_S, is_bad
from rtphi.common.words import plain
from rtphi.results.conditions import Interval
from rtphi.review.figures import condition_spans
from rtphi.review.marks import BAD_STRETCH
from rtphi.review.overview import Overview
from rtphi.sources.base import Annotation
from rtphi.sources.files.annotated import BAD_CHANNEL
from rtphi_gui import theme
from rtphi_gui.dialogs.asking import ask_for_name
from rtphi_gui.review.file import ReviewedFile
from rtphi_gui.review.markers import MarkerEntry
from rtphi_gui.review.strip import DrawnMark


def flags_of(file: ReviewedFile, entries: list[MarkerEntry]) -> list[DrawnMark]:
    """List the marks to draw along the time axis: bad stretches, conditions, then the rest."""
    recording = file.marks.recording
    flags = [
        DrawnMark(
            at_s := event.stamp - recording.first_stamp,
            at_s + event.duration_s,
            event.text,
            theme.DANGER,
        )
        for event in recording.header.bad_stretches
    ]
    spans = condition_spans(recording, file.monitor.settings.conditions)
    for place, (name, own) in enumerate(spans.items()):
        flags += [DrawnMark(*span, name, condition_color(place)) for span in own]
    others = (e for e in entries if not (e.mark.duration_s and is_bad(e.mark.text)))
    return flags + [
        DrawnMark(mark.onset_s, mark.onset_s, mark.text, theme.TEXT if is_own else theme.MUTED)
        for mark, is_own in sorted(others, key=lambda entry: not entry.is_own)
        if mark.text.strip() not in spans
    ]


@dataclass(frozen=True)
class Marking:
    """The edits that the Review view's buttons make to a file's marks."""

    parent: QWidget
    file: ReviewedFile
    overview: Overview

    def name(self, selection: Interval | None) -> None:
        """Ask the user for a name, and mark the selection with it."""
        if not selection:
            return
        known = condition_spans(self.file.marks.recording, self.file.monitor.settings.conditions)
        ask_for_name(
            self.parent,
            "A name for this stretch. Stretches with one name are one condition.",
            ["", *known],
            lambda text: self._put(_over(selection, text)),
        )

    def rename(self, mark: Annotation | None) -> None:
        def rename(text: str) -> None:
            if mark and self.file.marks.recording.is_of_channels(mark) and not is_bad(text):
                self.file.note("A bad channel's mark must begin with BAD.")
            elif mark:
                self._put(replace(mark, text=text), mark)

        if mark:
            ask_for_name(self.parent, "The new name", [mark.text], rename)

    def mark_bad(self, selection: Interval | None) -> None:
        if selection:
            self._put(_over(selection, BAD_STRETCH))

    def toggle_channel(self, channel: int) -> None:
        """Mark a channel as bad for the whole file, or remove the user's marks of it."""
        recording = self.file.marks.recording
        overview = self.overview
        name = overview.setup.channels[channel]
        own = [
            mark
            for mark in recording.annotations
            if recording.is_of_channels(mark) and overview.marked.columns(mark.channels)[channel]
        ]
        if own:
            others = (
                (mark, [n for n in mark.channels if not overview.marked.columns((n,))[channel]])
                for mark in own
            )
            self.file.change(own, [replace(m, channels=(*left,)) for m, left in others if left])
        elif overview.is_marked[channel]:
            self.file.note(
                f"{plain(name)} is marked in the recording or in Settings, under Cleaning."
            )
        else:
            self.file.change(add=[Annotation(0.0, recording.duration_s, BAD_CHANNEL, (name,))])

    def _put(self, mark: Annotation, *replaced: Annotation) -> None:
        self.file.change(replaced, [mark])
        if is_bad(mark.text) and mark.duration_s:
            honoured = self.file.monitor.settings.reject_marked
            self.file.note(
                "Left out of every figure." if honoured else "Settings has marks turned off."
            )
        elif 0 < mark.duration_s < LEAST_ANNOTATION_S:
            self.file.note(f"Kept as a marker: a condition needs {LEAST_ANNOTATION_S:g} s.")
        else:
            self.file.note("It is a condition in Compare (F3).")


def _over(selection: Interval, text: str) -> Annotation:
    return Annotation(float(selection[0]), round(selection[1] - selection[0], 6), text)

"""The file under review: its overview and its marks, kept in step with its replay."""

from collections.abc import Callable, Iterable

from rtphi.common.words import clock, plain
from rtphi.errors import InputError
from rtphi.results.summary import Summary
from rtphi.review.figures import automatic_focus, whole_summary
from rtphi.review.marks import Marks
from rtphi.review.overview import Overview
from rtphi.runtime.control import RunControl
from rtphi.settings import Settings
from rtphi.sources.base import Annotation
from rtphi.training.recorded import with_training
from rtphi_gui.banner import Banner


class ReviewedFile:
    """A replayed file with its marks. Nothing is read until a view asks for the `overview`."""

    def __init__(
        self, monitor: RunControl, marks: Marks, errors: Banner, note: Callable[[str], object]
    ) -> None:
        self._errors = errors
        self.note = note
        self.monitor = monitor
        self.marks = marks
        self._overview: Overview | None = None
        self._settings: tuple[Settings | None, Settings] = None, monitor.settings
        self._summary: tuple[object, Summary] | None = None
        self._automatic: tuple[Overview, int, int] | None = None
        """The overview and its version from which the automatic focus was chosen, and that."""

    @classmethod
    def of(
        cls, monitor: RunControl, errors: Banner, note: Callable[[str], object]
    ) -> "ReviewedFile | None":
        """Open the file that a run replays for review. Give None for a stream or the demo."""
        recording = monitor.replayed()
        if not (recording and recording.path):
            return None
        return cls(monitor, Marks(recording, recording.path), errors, note)

    def overview(self) -> Overview:
        """Give the file's overview, starting a new one if the settings or measures have changed.

        Raises `InputError` if the settings do not fit the file.
        """
        if (settings := self.monitor.settings) is not self._settings[0]:
            self._settings = settings, settings.without("focus", "conditions")
        wanted = self._settings[1], self.monitor.measures
        if not (held := self._overview) or (held.settings, held.measures) != wanted:
            self.close()
            self._overview = held = Overview(self.marks.recording, *wanted)
            held.start()
        return held

    def focus(self, overview: Overview) -> int:
        """Give the user's focus, or else a working channel. That stays while the file is read."""
        setup = overview.setup
        name = self.monitor.settings.focus or setup.settings.focus
        held = self._automatic if self._automatic and self._automatic[0] is overview else None
        if name or (overview.waiting and not held):
            return setup.electrodes.focus(name)
        if not held or (held[1] != overview.version and not overview.waiting):
            self._automatic = held = overview, overview.version, automatic_focus(overview)
        return held[2]

    def summary(self, overview: Overview) -> Summary | str:
        """Give the whole file's summary, or the reason why there is none. Runs on a worker."""
        named = self.monitor.settings.conditions
        if why := overview.waiting or overview.doubt:
            return why
        focus = self.focus(overview)
        state = overview, overview.version, named, focus
        if not (held := self._summary) or held[0] != state:
            summary = with_training(whole_summary(overview, named, focus), overview.recording)
            self._summary = held = state, summary
        return held[1]

    def change(self, remove: Iterable[Annotation] = (), add: Iterable[Annotation] = ()) -> None:
        self._edit(lambda: self.marks.change(remove, add))

    def undo(self) -> None:
        self._edit(self.marks.undo)

    def keep_typed(self, text: str) -> None:
        """Save a marker that was typed into the replay."""
        replayed = self.monitor.replayed() or self.marks.recording
        if typed := {*replayed.annotations} - {*self.marks.recording.annotations}:
            self.note(f"Marked “{plain(text)}” at {clock(max(typed).onset_s)}. Review can undo it.")
            self.change(add=typed)

    def close(self) -> None:
        if self._overview:
            self._overview.close()
        self._overview = self._summary = None

    def _keep_elsewhere(self) -> None:
        try:
            self.note(f"The marks are kept in {self.marks.keep_in_user_folder()}")
            self._errors.hide()
        except InputError as error:
            self._errors.tell(f"The marks are not saved. {error}")

    def _edit(self, edit: Callable[[], None]) -> None:
        try:
            edit()
        except InputError as error:
            offers = {"Keep them in rtphi's folder": self._keep_elsewhere}
            self._errors.tell(f"The marks are not saved. {error}", offers)
        self.monitor.annotate(self.marks.recording.annotations)
        if self._overview:
            self._overview.use(self.marks.recording)

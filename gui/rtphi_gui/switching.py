"""Putting another source in the window: what was picked, or a run of the library."""

from pathlib import Path
from typing import TYPE_CHECKING

from rtphi.errors import InputError
from rtphi.library.entry import RunEntry
from rtphi.runtime.control import RunControl
from rtphi.runtime.status import Status
from rtphi.runtime.stream import LiveSource
from rtphi.settings import Settings
from rtphi.sources.base import Recording
from rtphi.sources.lsl import StreamFound
from rtphi_gui.dialogs.asking import ask_consent
from rtphi_gui.new_run.choices import run_title

if TYPE_CHECKING:
    from rtphi_gui.window import MainWindow


class SourceSwitch:
    """Replaces the window's run by that of another source, unless a run or a recording forbids.

    A look at an earlier run, or at the recording just saved, leaves a live stream running.
    """

    def __init__(self, window: "MainWindow") -> None:
        self._window = window
        self._saved: Path | None = None
        """The recording just saved whose review was asked for."""
        self._earlier: tuple[RunControl, Settings] | None = None
        """The last run from the library, which has its own settings, and the user's before it."""

    @property
    def shows_earlier_run(self) -> bool:
        """Whether the window's run is one that was opened from the library."""
        return bool(self._earlier and self._earlier[0] is self._window.monitor)

    def settings_for_another(self) -> Settings:
        """Return the settings for a new source, without those that describe the present one."""
        if self._earlier and self.shows_earlier_run:
            return self._earlier[1]
        window = self._window
        had_source = window.monitor and window.monitor.status.header
        return window.settings.for_another_source() if had_source else window.settings

    def open_saved(self, path: Path) -> None:
        if not self._window.is_locked:
            self._saved = path
            self._window.picker.open_file(path)

    def open_run(self, entry: RunEntry) -> None:
        """Show a run of the library on its result, or say why that cannot be."""
        window = self._window
        name = entry.file.name
        if window.is_locked:
            window.tell("A run is under way. Let it end, or stop it, before you open another.")
        elif entry.missing:
            window.tell(f"There is no file {entry.file}. If it was moved, add its new folder.")
        elif entry.writer:
            window.tell(f"{name} is being recorded. Open it once it has ended.")
        elif entry.blinded:
            window.tell(
                f"{name} is blinded. Once the trial is over, 'rtphi reveal' gives its result."
            )
        else:
            window.picker.open_run(entry)

    def switch(
        self,
        source: Recording | LiveSource,
        settings: Settings,
        file: Path | None,
        entry: RunEntry | None,
    ) -> None:
        """Show a source that was picked. Ask first, if that ends a recording."""
        window = self._window
        monitor = window.source_monitor
        status = monitor.status if monitor else Status(live=False)
        stream = source.stream if isinstance(source, LiveSource) else None
        keeps_live = bool(status.live and (entry or (file and file == self._saved)))
        self._saved = None

        def show() -> None:
            try:
                new = RunControl(source, settings, measures=window.own.measures, hold_at_end=True)
                if entry:
                    self._earlier = new, self.settings_for_another()
                    new.set_participant(entry.participant)
                    new.pause()
                window.show_monitor(new, file=file, keeps_live=keeps_live)
                if entry:
                    new.seek(5.0)  # so that the other views have something to show
                    title = run_title(entry.kind, entry.name)
                    window.dashboard.compare.name_run(title, entry.started)
                    window.dashboard.show_view(window.dashboard.compare)
            except InputError as error:
                window.tell(str(error))

        if monitor and isinstance(stream, StreamFound) and status.seeks_stream:
            monitor.choose(stream)
            window.return_to_live()
        elif window.behind and isinstance(stream, StreamFound) and _receives(status, stream):
            window.return_to_live()
        elif status.recording_path and not keeps_live:
            question = "Another source ends the recording. What is recorded so far is kept."
            ask_consent(window, question, "End it and switch", show)
        else:
            show()


def _receives(status: Status, stream: StreamFound) -> bool:
    eeg = status.header if status.state == "running" else None
    return bool(eeg and (eeg.name, eeg.source_id) == (stream.name, stream.source_id))

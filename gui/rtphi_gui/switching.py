"""Putting another source in the window: what was picked, or a run of the library."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from rtphi.errors import InputError
from rtphi.library.entry import RunEntry
from rtphi.runtime.control import RunControl
from rtphi.runtime.stream import LiveSource
from rtphi.settings import Settings
from rtphi.sources.base import Recording
from rtphi.sources.lsl import StreamFound
from rtphi_gui.dialogs.asking import ask_consent

if TYPE_CHECKING:
    from rtphi_gui.window import MainWindow


class SourceSwitch:
    """Replaces the window's run by that of another source, unless a run or a recording forbids."""

    def __init__(self, window: "MainWindow") -> None:
        self._window = window
        self._settings_before_run: Settings | None = None
        """The settings for the next source, while a run from the library is shown with its own."""

    def settings_for_another(self) -> Settings:
        """Return the settings for a new source, without those that describe the present one."""
        if self._settings_before_run:
            return self._settings_before_run
        window = self._window
        had_source = window.monitor and window.monitor.status.header
        return window.settings.for_another_source() if had_source else window.settings

    def open_file(self, path: Path) -> None:
        if not self._window.is_locked:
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
        monitor = self._window.monitor
        stream = source.stream if isinstance(source, LiveSource) else None
        show = partial(self._show, source, settings, file, entry)
        if monitor and isinstance(stream, StreamFound) and monitor.status.seeks_stream:
            monitor.choose(stream)
        elif monitor and monitor.status.recording_path:
            question = "Another source ends the recording. What is recorded so far is kept."
            ask_consent(self._window, question, "End it and switch", show)
        else:
            show()

    def _show(
        self,
        source: Recording | LiveSource,
        settings: Settings,
        file: Path | None,
        entry: RunEntry | None,
    ) -> None:
        window = self._window
        try:
            monitor = RunControl(source, settings, measures=window.own.measures, hold_at_end=True)
            self._settings_before_run = self.settings_for_another() if entry else None
            if entry:
                monitor.set_participant(entry.participant)
                monitor.pause()
            window.show_monitor(monitor, file=file)
            if entry:
                monitor.seek(5.0)  # so that the other views have something to show
                window.dashboard.compare.name_run(entry.what, entry.started)
                window.dashboard.show_view(window.dashboard.compare)
        except InputError as error:
            window.tell(str(error))

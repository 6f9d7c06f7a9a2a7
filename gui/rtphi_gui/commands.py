"""What the window's buttons and dialogs ask of its run: recording, markers and settings."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from rtphi.common.words import plain
from rtphi.errors import InputError
from rtphi.library.folder import recordings_folder
from rtphi.outputs.recorder import default_path
from rtphi.runtime.control import RunControl
from rtphi.settings import Names, Settings
from rtphi_gui.dialogs.asking import present
from rtphi_gui.dialogs.channels import ChannelDialog
from rtphi_gui.dialogs.settings import SettingsDialog

if TYPE_CHECKING:
    from rtphi_gui.window import MainWindow


class UserCommands:
    """Passes the user's commands to the window's run, and shows any error in the red banner."""

    def __init__(self, window: "MainWindow", settings: Settings) -> None:
        self._window = window
        self.settings = settings
        """The settings that the user chose last, which hold while there is no run."""

    def toggle_recording(self) -> None:
        window = self._window
        if not (monitor := window.source_monitor):
            return
        try:
            if path := monitor.status.recording_path:
                monitor.stop_recording()
            else:
                new_path = default_path(monitor.status.participant, recordings_folder())
                monitor.start_recording(new_path)
        except InputError as error:
            window.tell(str(error))
        window.note("Nothing was recorded." if path and path not in monitor.recordings else "")

    def mark(self, text: str) -> None:
        """Put a marker into the live stream if there is one, or else into the replay."""
        window = self._window
        if window.behind and not window.behind.monitor.has_ended:
            window.behind.monitor.mark(text)
            window.note(f"Marked “{plain(text)}” in the live stream.")
            return
        self._command(lambda run: run.mark(text))
        if file := window.dashboard.review.file:
            file.keep_typed(text)

    def edit_settings(self) -> None:
        present(SettingsDialog(self._window, self._window.settings, self._apply))

    def edit_channels(self) -> None:
        window = self._window
        if window.monitor and not window.is_locked and (header := window.monitor.status.header):
            guesses = window.monitor.status.warnings
            present(ChannelDialog(window, header, window.settings, guesses, self._apply))

    def set_focus(self, name: str) -> None:
        self._command(lambda run: run.set_focus(name))

    def set_blinks(self, blinks: str) -> None:
        self._change(blinks=blinks)

    def adopt_conditions(self, names: Names) -> None:
        """Make these markers conditions, and restart a replay so that they all count."""
        self._change(conditions=names)
        self._command(lambda run: run.seek(0.0))

    def use_own_measures(self, news: str) -> None:
        """Measure with the user's files as they are loaded now, and show `news` of that."""
        window = self._window
        if not window.is_locked:  # a training may have begun while the file was loading
            window.notices.dismiss()
            self._command(lambda run: run.apply(run.settings, window.own.measures))
            window.note(news)

    def _apply(self, settings: Settings) -> None:
        if self._window.monitor:
            self._window.monitor.apply(settings)
        self.settings = settings

    def _change(self, **values: object) -> None:
        self._command(lambda run: self._apply(run.settings.changed(values)))

    def _command(self, order: Callable[[RunControl], object]) -> None:
        try:
            if self._window.monitor:
                order(self._window.monitor)
        except InputError as error:
            self._window.tell(str(error))

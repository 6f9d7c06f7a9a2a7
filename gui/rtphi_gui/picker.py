"""Choosing what to monitor: a headset, a stream that was found, a file, or the demo."""

import re
import time
from collections.abc import Callable
from pathlib import Path

from PyQt5.QtCore import QObject, pyqtSignal
from PyQt5.QtWidgets import QAction, QInputDialog, QMenu, QWidget

from rtphi.errors import InputError
from rtphi.library.entry import RunEntry
from rtphi.runtime.stream import LiveSource
from rtphi.settings import RATE_LIMITS_HZ, Settings
from rtphi.sources.base import Recording
from rtphi.sources.files import SUFFIXES, open_recording
from rtphi.sources.lsl import StreamFound, find_streams, is_confined
from rtphi.sources.simulator import Simulator
from rtphi_gui.background import BackgroundJobs
from rtphi_gui.dialogs.asking import ask_to_open, present
from rtphi_gui.headset import Headset
from rtphi_gui.library.panel import LibraryPanel
from rtphi_gui.start_screen import StartScreen, can_try, describe
from rtphi_gui.text import menu_text, tip

_SEARCH_EVERY_S = 1.5


class SourcePicker(QObject):
    """Fills the Source menu and the start screen, and opens what is picked from them."""

    picked = pyqtSignal(object, object, object, object)
    """Carries a `Recording` or `LiveSource`, its settings, its file, and its `RunEntry` if it was
    chosen in the library. The last two may be None."""
    searched = pyqtSignal()
    failed = pyqtSignal(str)
    busy = pyqtSignal(str)
    """Carries a message about the work in progress, or an empty one once it is over."""

    def __init__(
        self, parent: QWidget, background: BackgroundJobs, settings: Callable[[], Settings]
    ) -> None:
        super().__init__(parent)
        self._parent = parent
        self._background = background
        self._settings = settings
        self.headset = Headset(parent)
        self.headset.connected.connect(self.open_stream)
        self.library = LibraryPanel(background)
        self.start_screen = StartScreen(self.headset.action, self.library)
        self.start_screen.open_file.clicked.connect(self.ask_for_file)
        self.start_screen.demo.clicked.connect(self.open_demo)
        self.start_screen.stream_chosen.connect(self.open_stream)
        self.menu = QMenu(parent)
        self.menu.setToolTipsVisible(True)
        self.menu.addAction(self.headset.action)
        self.menu.addAction("Open a file…\tCtrl+O", self.ask_for_file)
        self.menu.addAction("Demo: a simulated headset", self.open_demo)
        self.channels = QAction("Channels, unit and rate…", self)
        self.menu.addAction(self.channels)
        self._separator = self.menu.addSeparator()
        self._heading = QAction("Looking for streams…", self)
        self._heading.setEnabled(False)
        self.menu.addAction(self._heading)
        self._stream_actions: list[QAction] = []
        self.streams: list[StreamFound] | None = None
        """The streams that the latest search found; None before the first has ended."""
        self._next_search_s = 0.0
        self._asked = 0

    def add_actions(self, *actions: QAction) -> None:
        """Add entries to the Source menu, above the list of streams."""
        self.menu.insertActions(self._separator, actions)

    def tick(self) -> None:
        """Search for streams when a search is due, but only while their list is visible."""
        self.library.tick()
        looking = self.start_screen.isVisible() or self.menu.isVisible()
        if looking and time.monotonic() >= self._next_search_s:
            self._next_search_s = float("inf")
            self._background.run(find_streams, self._show_streams, self._fail)

    def _show_streams(self, streams: list[StreamFound]) -> None:
        self._next_search_s = time.monotonic() + _SEARCH_EVERY_S
        if streams == self.streams:
            return
        self.streams = streams
        self.start_screen.show_streams(streams, is_confined())
        where = "on this machine, to which this run is confined" if is_confined() else "found"
        self._heading.setText(f"{'Streams' if streams else 'No streams'} {where}")
        for action in self._stream_actions:
            self.menu.removeAction(action)
            action.deleteLater()
        self._stream_actions = [self._stream_action(it) for it in streams if not it.has_markers]
        self.menu.addActions(self._stream_actions)
        self.searched.emit()

    def _stream_action(self, stream: StreamFound) -> QAction:
        action = QAction(menu_text(f"{stream.name} · {describe(stream)}"), self)
        action.setEnabled(can_try(stream))
        action.setToolTip(tip(stream.problem or "Monitor this stream."))
        action.triggered.connect(lambda: self.open_stream(stream))
        return action

    def open_stream(self, stream: StreamFound) -> None:
        self._asked += 1
        self.busy.emit("")
        self.picked.emit(LiveSource(stream), self._settings(), None, None)

    def open_demo(self) -> None:
        self._open(None, self._settings(), self._fail)

    def ask_for_file(self) -> None:
        patterns = " ".join(f"*{suffix}" for suffix in SUFFIXES)
        ask_to_open(self._parent, "Open a recording", f"Recordings ({patterns})", self.open_file)

    def open_file(self, path: Path, rate_hz: float | None = None) -> None:
        settings = self._settings().changed({"rate_hz": rate_hz} if rate_hz else {})

        def failed(error: InputError) -> None:
            if "--rate" in str(error) and not rate_hz:
                self.busy.emit("")
                self._ask_for_rate(path, str(error))
            else:
                self._fail(error)

        self._open(path, settings, failed)

    def open_run(self, entry: RunEntry) -> None:
        """Open a run's recording with the settings that it stored, which give its result."""
        self._open(entry.file, Settings(), self._fail, entry)

    def _ask_for_rate(self, path: Path, error: str) -> None:
        """Ask for a file's rate, under the error's cause. Its advice, a flag, is left out."""
        cause = [each for each in re.split(r"(?<=\.) ", error) if "--rate" not in each]
        dialog = QInputDialog(self._parent)
        dialog.setWindowTitle("Sampling rate")
        dialog.setLabelText(tip("\n".join([*cause, "How many samples a second does it hold?"])))
        dialog.setDoubleRange(*RATE_LIMITS_HZ)
        dialog.setDoubleValue(256)
        dialog.doubleValueSelected.connect(lambda rate_hz: self.open_file(path, rate_hz))
        present(dialog)

    def _open(
        self,
        file: Path | None,
        settings: Settings,
        failed: Callable[[InputError], None],
        entry: RunEntry | None = None,
    ) -> None:
        """Open a file (None for the demo) in the background. Only the latest pick counts."""
        self._asked = asked = self._asked + 1

        def opened(recording: Recording) -> None:
            if asked == self._asked:
                self.busy.emit("")
                self.picked.emit(recording, settings, file, entry)
            else:
                recording.close()

        self.busy.emit(f"Opening {file.name if file else 'the demo'}…")
        self._background.run(
            lambda: open_recording(file, settings) if file else Simulator(), opened, failed
        )

    def _fail(self, error: InputError) -> None:
        self.busy.emit("")
        self.failed.emit(str(error))

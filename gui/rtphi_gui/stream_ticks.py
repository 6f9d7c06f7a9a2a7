"""The ticks that say which marker streams are taken, and which other streams are recorded."""

from dataclasses import replace
from functools import partial

from PyQt5.QtWidgets import QAction, QMenu

from rtphi.settings import Names
from rtphi.sources.lsl import StreamFound
from rtphi.sources.lsl.choice import StreamChoice, is_anothers
from rtphi_gui.start_screen import describe
from rtphi_gui.text import TICKS, menu_text
from rtphi_gui.window import MainWindow


class StreamTicks(QMenu):
    """A part of the Source menu, whose ticks the start page shows too.

    The choice acts at once, and passes from one source to the next.
    """

    def __init__(self, window: MainWindow, choice: StreamChoice) -> None:
        super().__init__(TICKS, window)
        self._window = window
        self._choice = choice
        window.monitor_changed.connect(self._pass_on)
        window.picker.searched.connect(self._show)
        self.aboutToShow.connect(self._show)
        self._shown: object = None

    def _pass_on(self) -> None:
        if monitor := self._window.monitor:
            if monitor.beside != StreamChoice():
                self._choice = monitor.beside
            monitor.beside = self._choice

    def _show(self) -> None:
        """List the streams that were found, but for the EEG and the markers of another's."""
        monitor = self._window.monitor
        status = monitor.status if monitor else None
        eeg = status.header if status and status.live else None
        streams = [
            stream
            for stream in self._window.picker.streams or ()
            if not eeg
            or not (
                (stream.name, stream.source_id) == (eeg.name, eeg.source_id)
                or is_anothers(stream, eeg.source_id)
            )
        ]
        if streams != self._shown:
            self._shown = streams
            self.clear()
            self._add("Take the markers of", [it for it in streams if it.has_markers])
            self._add("Record too, unmeasured", [it for it in streams if not it.has_markers])
        ticks = {it.data(): it for it in self.actions() if it.isCheckable()}
        for stream, tick in ticks.items():
            tick.setChecked(self._is_ticked(stream))
        for row in self._window.picker.start_screen.rows:
            row.show_tick(ticks.get(row.stream))

    def _add(self, heading: str, streams: list[StreamFound]) -> None:
        self.addSeparator()
        self.addAction(title := QAction(heading + (":" if streams else ": none found"), self))
        title.setEnabled(False)
        for stream in streams:
            tick = QAction(menu_text(f"{stream.name} · {describe(stream)}"), self)
            tick.setCheckable(True)
            tick.setData(stream)
            tick.triggered.connect(partial(self._choose, stream))
            self.addAction(tick)

    def _is_ticked(self, stream: StreamFound) -> bool:
        choice = self._choice
        if not stream.has_markers:
            return stream.is_among(choice.also)
        if choice.markers is None:
            return not stream.is_among(choice.refused)
        return stream.is_among(choice.markers)

    def _choose(self, stream: StreamFound, is_ticked: bool) -> None:
        choice = self._choice
        if not stream.has_markers:
            choice = replace(choice, also=self._changed(choice.also, stream, is_ticked))
        elif choice.markers is None:  # so a marker stream that starts later is still taken
            choice = replace(choice, refused=self._changed(choice.refused, stream, not is_ticked))
        else:
            choice = replace(choice, markers=self._changed(choice.markers, stream, is_ticked))
        self._choice = choice
        if self._window.monitor:
            self._window.monitor.beside = choice
        self._show()

    def _changed(self, keys: Names, stream: StreamFound, is_named: bool) -> Names:
        """Add a stream to these keys or take it out, leaving the others in sight as they are."""
        in_sight = self._window.picker.streams or []
        named = [it for it in in_sight if it != stream and it.is_among(keys)]
        kept = tuple(key for key in keys if key not in stream.keys)
        missing = [it for it in named if not it.is_among(kept)] + ([stream] if is_named else [])
        return (*kept, *(_key_of(it, in_sight) for it in missing))


def _key_of(stream: StreamFound, in_sight: list[StreamFound]) -> str:
    """Name a stream with its machine, which outlasts a restart; more closely if it has a twin."""
    others = [it for it in in_sight if it != stream]
    return next(key for key in stream.keys[1:] if not any(key in it.keys for it in others))

"""The top bar: what is being monitored, and the buttons."""

import time

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QLineEdit, QPushButton, QWidget

from rtphi.common.words import clock
from rtphi.runtime.status import Status
from rtphi_gui import theme
from rtphi_gui.layouts import row_layout
from rtphi_gui.text import Line, StyledText, tip

_STATES = {
    "waiting": StyledText("○ Waiting", theme.WARNING, True),
    "choose": StyledText("○ Choose a stream", theme.WARNING, True),
    "paused": StyledText("‖ Paused", theme.WARNING, True),
    "stalled": StyledText("○ No signal", theme.DANGER, True),
    "ended": StyledText("■ Ended", theme.MUTED, True),
    "failed": StyledText("■ Stopped", theme.DANGER, True),
}
_LONGEST_NAME = 36

_GOING = ("running", "paused", "stalled")


def button(text: str, hint: str) -> QPushButton:
    """Make a button that only Tab gives the focus to, so that a click leaves the keys alone."""
    result = QPushButton(text)
    result.setToolTip(tip(hint) if hint else "")
    result.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return result


class HeaderBar(QWidget):
    """The top bar: the run's state and source, the marker field and the main buttons."""

    marked = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setStyleSheet(theme.CONTROLS + "QPushButton { padding: 5px 8px }")
        self.title = Line()
        self.live = button("", "The stream is still being measured. Show it again.")
        self.live.setProperty("primary", True)
        self.library = button("Library", "The start page, with every recorded run (Ctrl+L).")
        self.source = button(
            "Source ▾", "Another stream, a file or the demo; the channels; your own measures."
        )
        self.record = button("● Record", "Record everything as it arrives, to XDF (Ctrl+R).")
        self.record.setCheckable(True)
        self.marker_text = QLineEdit()
        self.marker_text.setPlaceholderText("Marker text (M)")
        self.marker_text.setMaxLength(200)
        self.marker_text.setFixedWidth(140)
        self.marker_text.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.marker = button("Marker", "Mark this moment with the text on the left.")
        self.guide = button("Guide", "Timed conditions, and what changed (Ctrl+G).")
        self.train = button("Train", "A neurofeedback training (Ctrl+T).")
        self.report = button("Report", "Save a page of figures on this recording (Ctrl+S).")
        self.settings = button("Settings", "Bands, cleaning and the rest (Ctrl+,).")
        self.help = button("Help ▾", "The keys, what the figures mean, and the manual.")
        controls = self.library, self.source, self.record, self.marker_text, self.marker
        row = row_layout((self.title, 1), self.live, *controls, within=self, margins=(4, 0, 0, 0))
        row.addSpacing(8)
        for widget in (self.guide, self.train, self.report, self.settings, self.help):
            row.addWidget(widget)
        self.marker.clicked.connect(self._mark)
        self.marker_text.returnPressed.connect(self._mark)
        self._unnamed = 0
        self._recording_since_s: float | None = None

    def _mark(self) -> None:
        """Emit the typed marker, and keep its text so that a click or M, Enter repeats it."""
        text = self.marker_text.text().strip()
        if not text:
            self._unnamed += 1
        self.marked.emit(text or f"Marker {self._unnamed}")
        self.marker_text.setCursorPosition(0)
        self.marker_text.clearFocus()

    def type_marker(self) -> None:
        self.marker_text.setFocus()
        self.marker_text.selectAll()

    def show_status(
        self, status: Status | None, live: Status | None, locked: bool, reporting: bool
    ) -> None:
        """Show the run in view. `live` is a stream behind it, which Record and Marker act on."""
        state = status.state if status else ""
        going = state in _GOING
        has_signal = going or bool(live and live.state in _GOING)
        recording = bool(status and status.recording_path)
        for widget, enabled in (
            (self.source, not locked),
            (self.settings, not locked),
            (self.guide, (going or state == "ended") and not locked),
            (self.train, (going or state == "ended") and not locked),
            (self.record, has_signal or recording),
            (self.marker, has_signal),
            (self.marker_text, has_signal),
            (self.report, bool(status and status.layout) and not (locked or reporting)),
        ):
            widget.setEnabled(enabled)
        self._show_recording(recording)
        self._show_live(live)
        self.title.show_spans(
            *(_describe(status) if status else [StyledText("rtphi", theme.TEXT, True)])
        )

    def _show_live(self, status: Status | None) -> None:
        """Offer the way back to a stream that goes on behind a recording, if there is one."""
        self.live.setVisible(bool(status))
        is_lost = status and status.state == "stalled"
        self.live.setText("○ Live: no signal" if is_lost else "● Back to live")

    def _show_recording(self, recording: bool) -> None:
        text = "● Record"
        if not recording:
            self._recording_since_s = None
        else:
            self._recording_since_s = self._recording_since_s or time.monotonic()
            text = f"■ Recording {clock(time.monotonic() - self._recording_since_s)}"
        self.record.setChecked(recording)
        if text != self.record.text():
            self.record.setText(text)


def _describe(status: Status) -> list[StyledText]:
    running = StyledText("● Live" if status.live else "▶ Replay", theme.ACCENT, True)
    spans = [_STATES.get(status.state, running)]
    if status.participant:
        spans.append(StyledText(f"   {status.participant[:_LONGEST_NAME]}", theme.TEXT, True))
    if header := status.header:
        if header.simulated:
            spans.append(StyledText("   SIMULATED", theme.WARNING, True))
        name = header.name
        if len(name) > _LONGEST_NAME:
            name = f"{name[: _LONGEST_NAME - 14]}…{name[-13:]}"
        spans.append(StyledText(f"   {name}", theme.TEXT))
    if layout := status.layout:
        facts = f"{len(layout.names)} ch · {layout.rate_hz:g} Hz · {clock(status.position_s)}"
        spans.append(StyledText(f" · {facts}"))
    return spans

"""The start page: a headset, the streams that were found, a file or the demo; and the library."""

from collections.abc import Sequence

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import (
    QAction,
    QCheckBox,
    QFrame,
    QGridLayout,
    QPushButton,
    QScrollArea,
    QWidget,
)

from rtphi.sources.lsl import StreamFound
from rtphi_gui import theme
from rtphi_gui.layouts import NO_MARGINS, column_layout, row_layout
from rtphi_gui.text import Line, StyledText, paragraph, points_to_channels, with_controls

_ABOUT = "Theta and alpha peaks, their ratio, PCI and convergence, each beside its chance level."
_SOURCES_PX = 360
_NONE_FOUND = (
    "None yet. Connect a headset above, or start a program that sends an LSL stream.\n"
    "If it runs on another computer, check that both are on one network and that the firewall "
    "lets LSL through."
)


def describe(stream: StreamFound) -> str:
    rate = f"{stream.rate_hz:g} Hz" if stream.rate_hz else "irregular"
    parts = (stream.host, stream.kind, f"{stream.channel_count} ch", rate, stream.source_id[:32])
    return " · ".join(part for part in parts if part)


def can_try(stream: StreamFound) -> bool:
    """Tell whether a stream has no problem, or one that the channel dialog may solve."""
    return not stream.problem or points_to_channels(stream.problem)


class StreamRow(QFrame):
    """One stream on the start screen: its name, its details, any problem, and its controls."""

    def __init__(self, stream: StreamFound) -> None:
        super().__init__()
        self.stream = stream
        self.setStyleSheet(f"StreamRow {{ background: {theme.PANEL}; border-radius: 6px }}")
        color = theme.MUTED if stream.problem else theme.TEXT
        grid = QGridLayout(self)
        grid.setContentsMargins(12, 8, 10, 8)
        grid.setColumnStretch(0, 1)
        grid.setVerticalSpacing(0)
        grid.addWidget(Line(StyledText(stream.name, color, bold=True)), 0, 0)
        grid.addWidget(Line(StyledText(describe(stream))), 1, 0)
        self.button = QPushButton("Try anyway" if stream.problem else "Monitor")
        self.button.setProperty("primary", not stream.problem)
        problem = with_controls(stream.problem, in_dialog=True)
        if points_to_channels(stream.problem):
            problem += " “Try anyway” leads there."
        self.problem = paragraph(problem, theme.WARNING)
        if stream.problem and not stream.has_markers:
            grid.addWidget(self.problem, 2, 0, 1, 2)
        if can_try(stream):
            grid.addWidget(self.button, 0, 1, 2, 1)
        self._action: QAction | None = None
        self.tick = QCheckBox("Take its markers" if stream.has_markers else "Record it too")
        self.tick.clicked.connect(lambda: self._action.trigger() if self._action else None)
        grid.addWidget(self.tick, 3, 0, 1, 2)
        self.tick.hide()

    def show_tick(self, action: QAction | None) -> None:
        """Mirror the tick that takes this stream beside the EEG, unless it is an EEG itself."""
        self._action = action
        self.tick.setVisible(bool(action and self.stream.problem))
        self.tick.setChecked(bool(action and action.isChecked()))


class StartScreen(QWidget):
    """The page on which a source or an earlier run is chosen."""

    stream_chosen = pyqtSignal(object)

    def __init__(self, headset: QAction, library: QWidget) -> None:
        super().__init__()
        self.setStyleSheet(theme.CONTROLS)
        self.rows: list[StreamRow] = []
        self._streams: Sequence[StreamFound] | None = None
        name = paragraph("rtφ", theme.PHI)
        name.setFont(theme.font(self.font(), 3.6, bold=True))
        self.message = paragraph(color=theme.WARNING)
        self.heading = Line()
        self.empty = paragraph("Looking…", theme.MUTED)
        self.headset = QPushButton(headset.text())
        self.headset.setProperty("primary", True)
        self.headset.clicked.connect(headset.trigger)
        headset.changed.connect(lambda: self.headset.setText(headset.text()))
        self.open_file = QPushButton("Open a file…")
        self.open_file.setToolTip("Or drop one on the window.")
        self.demo = QPushButton("Demo: a simulated headset")

        listing = QWidget()
        self._list = column_layout(self.empty, within=listing, margins=NO_MARGINS)
        self._list.addStretch()
        scroll = QScrollArea()
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        scroll.setWidget(listing)

        self.sources = QWidget()
        self.sources.setStyleSheet("QPushButton { padding: 9px 12px }")
        self.sources.setFixedWidth(_SOURCES_PX)
        column_layout(
            name,
            paragraph(_ABOUT),
            self.headset,
            row_layout(self.open_file, self.demo),
            self.message,
            self.heading,
            (scroll, 1),
            paragraph("A research tool, not a medical device.", theme.CHANCE),
            within=self.sources,
            margins=NO_MARGINS,
            spacing=10,
        )
        row_layout(self.sources, (library, 1), within=self, spacing=28)

    def show_streams(self, streams: Sequence[StreamFound], confined: bool) -> None:
        where = "on this machine only" if confined else "on the network"
        self.heading.show_spans(StyledText("Streams ", theme.TEXT, bold=True), StyledText(where))
        if streams == self._streams:
            return
        self._streams = streams
        for row in self.rows:
            row.hide()
            row.deleteLater()
        self.rows = [StreamRow(stream) for stream in streams]
        for index, row in enumerate(self.rows):
            row.button.clicked.connect(lambda _, found=row.stream: self.stream_chosen.emit(found))
            self._list.insertWidget(index, row)
        self.empty.setText(_NONE_FOUND)
        self.empty.setVisible(not streams)

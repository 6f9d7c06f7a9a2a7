"""The list of a file's markers and of the user's marks."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from PyQt5.QtCore import QAbstractListModel, QModelIndex, Qt, pyqtSignal
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QFrame, QLineEdit, QListView

from rtphi.common.markers import is_bad, is_for_programs
from rtphi.common.words import fine_clock, listed, plain
from rtphi.runtime.pipeline import as_marker
from rtphi.sources.base import Annotation
from rtphi.sources.files.annotated import Annotated
from rtphi_gui import theme
from rtphi_gui.header import button
from rtphi_gui.layouts import across, column
from rtphi_gui.panels.base import Card, heading
from rtphi_gui.text import StyledText, tip

_TOP = QModelIndex()


class MarkerEntry(NamedTuple):
    """A row of the marker list: a marker from the recording, or the user's own mark."""

    mark: Annotation
    is_own: bool

    @property
    def words(self) -> str:
        return plain(f"{self.mark.text[:200]} {listed(self.mark.channels)}")


def entries_of(recording: Annotated) -> list[MarkerEntry]:
    """List a recording's markers and the user's marks in order of time.

    A training's rewards are left out: they would bury the rest and could give its arm away.
    """
    markers = (
        (as_marker(e, e.stamp - recording.first_stamp), e.channels)
        for e in recording.events_of_file
    )
    of_file = [
        MarkerEntry(Annotation(m.time_s, m.duration_s, m.label, channels), False)
        for m, channels in markers
        if not is_for_programs(m)
    ]
    return sorted(of_file + [MarkerEntry(mark, True) for mark in recording.annotations])


class _Entries(QAbstractListModel):
    """The list model of the markers, of which a file may have tens of thousands."""

    def __init__(self) -> None:
        super().__init__()
        self.entries: Sequence[MarkerEntry] = ()

    def rowCount(self, parent: QModelIndex = _TOP) -> int:
        return 0 if parent.isValid() else len(self.entries)

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        mark, is_own = entry = self.entries[index.row()]
        match role:
            case Qt.ItemDataRole.DisplayRole:
                return f"{fine_clock(mark.onset_s, 0)}  {entry.words}"
            case Qt.ItemDataRole.ForegroundRole:
                color = theme.TEXT if is_own else theme.MUTED
                return QColor(theme.DANGER if mark.duration_s and is_bad(mark.text) else color)
            case Qt.ItemDataRole.ToolTipRole:
                lasts = f", for {mark.duration_s:.1f} s" if mark.duration_s else ""
                whose = "Your own." if is_own else "It is in the recording, and stays as it is."
                return tip(f"{mark.text[:400]}\nAt {fine_clock(mark.onset_s, 2)}{lasts}. {whose}")
        return None


class MarkerList(Card):
    """The card that lists and filters markers, with buttons to edit the user's own marks."""

    chosen = pyqtSignal(Annotation)

    def __init__(self) -> None:
        self.view = QListView()
        self.filter = QLineEdit()
        self._model = _Entries()
        self.rename = button("Rename", "Give your mark another name.")
        self.remove = button("Remove", "Remove your mark (Delete).")
        self.undo = button("Undo", "Take back the last change of the marks (Ctrl+Z).")
        buttons = across(self.rename, self.remove, self.undo)
        buttons.setStyleSheet("QPushButton { padding: 4px 2px }")
        super().__init__(column(self.filter, (self.view, 1), buttons), "")
        self.setToolTip("")
        self.setStyleSheet(theme.CONTROLS)
        self.setMinimumWidth(190)
        self.filter.setPlaceholderText("Filter")
        self.filter.setClearButtonEnabled(True)
        self.filter.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.view.setModel(self._model)
        self.view.setUniformItemSizes(True)
        self.view.setFrameShape(QFrame.Shape.NoFrame)
        self.view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._all: Sequence[MarkerEntry] = ()
        self.filter.textChanged.connect(self._apply_filter)
        self.filter.returnPressed.connect(self.filter.clearFocus)
        self.view.clicked.connect(self._choose)

    @property
    def shown(self) -> Sequence[MarkerEntry]:
        return self._model.entries

    @property
    def own(self) -> Annotation | None:
        """The selected mark if it is the user's own, or else None."""
        chosen = [self.shown[index.row()] for index in self.view.selectedIndexes()]
        return next((entry.mark for entry in chosen if entry.is_own), None)

    def show_entries(self, entries: Sequence[MarkerEntry], can_undo: bool) -> None:
        self._all = entries
        self.undo.setEnabled(can_undo)
        self._apply_filter()

    def _apply_filter(self) -> None:
        wanted = self.filter.text().strip().casefold()
        self._model.beginResetModel()
        self._model.entries = [e for e in self._all if not wanted or wanted in e.words.casefold()]
        self._model.endResetModel()
        some = f"{len(self.shown)} of " if wanted else ""
        self.caption.show_spans(heading("Markers"), StyledText(f"{some}{len(self._all)}"))
        self._enable()

    def _choose(self, index: QModelIndex) -> None:
        self.filter.clearFocus()
        self._enable()
        self.chosen.emit(self.shown[index.row()].mark)

    def _enable(self) -> None:
        for each in (self.rename, self.remove):
            each.setEnabled(self.own is not None)

"""The library's runs as the rows of a table."""

from collections.abc import Sequence
from typing import NamedTuple

from PyQt5.QtCore import QAbstractTableModel, QModelIndex, Qt
from PyQt5.QtGui import QColor

from rtphi.common.words import ABSENT, clock, plain
from rtphi.library.entry import RunEntry
from rtphi_gui import theme
from rtphi_gui.new_run.choices import run_title
from rtphi_gui.text import tip

HEADINGS = ("Person", "Date", "What", "Length", "Result")
_RESULT = HEADINGS.index("Result")
_NO_PARENT = QModelIndex()


class RunRow(NamedTuple):
    """A run, and whether its file was missing when the library was read."""

    entry: RunEntry
    missing: bool

    def cells(self) -> tuple[str, ...]:
        entry = self.entry
        return (
            entry.participant or ABSENT,
            f"{entry.started:%Y-%m-%d %H:%M}",
            run_title(entry.kind, entry.name) + (" (simulated)" if entry.simulated else ""),
            clock(entry.seconds),
            f"File missing. {entry.result}" if self.missing else entry.result,
        )


class RunTable(QAbstractTableModel):
    """Gives a view the cells of the rows that it shows, so that thousands of runs cost little."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: Sequence[RunRow] = ()

    def show_rows(self, rows: Sequence[RunRow]) -> None:
        self.beginResetModel()
        self.rows = rows
        self.endResetModel()

    def rowCount(self, parent: QModelIndex = _NO_PARENT) -> int:
        return len(self.rows)

    def columnCount(self, parent: QModelIndex = _NO_PARENT) -> int:
        return len(HEADINGS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> object:
        is_heading = orientation == Qt.Orientation.Horizontal
        return HEADINGS[section] if is_heading and role == Qt.ItemDataRole.DisplayRole else None

    def data(self, index: QModelIndex, role: int = 0) -> object:
        row = self.rows[index.row()]
        if role == Qt.ItemDataRole.DisplayRole:
            return plain(row.cells()[index.column()])
        if role == Qt.ItemDataRole.ToolTipRole:
            return tip(row.cells()[index.column()])
        if role == Qt.ItemDataRole.ForegroundRole and row.missing:
            return QColor(theme.WARNING if index.column() == _RESULT else theme.MUTED)
        return None

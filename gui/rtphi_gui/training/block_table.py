"""The table of a training's results, block by block."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QFrame, QHeaderView, QTableWidget, QTableWidgetItem

from rtphi.common.words import number
from rtphi.measures.figure import Figure
from rtphi.protocols.protocol import Protocol
from rtphi.protocols.result import BlockResult, TrainingResult
from rtphi.results.outcome import trained_figure
from rtphi_gui import theme
from rtphi_gui.text import tip

_HINTS = {
    "Block": "",
    "Usable": "The share of the block's time with clean signal.",
    "Reward": "The share of the block's time that was rewarded.",
    "Mean": "Of the participant's own value, unsmoothed.",
    "Change": "From the first baseline, in its SDs. It describes, and is no test.",
}
_BLINDED_COLUMNS = 2


class BlockTable(QTableWidget):
    """A table with a row of results for each block. A blinded run shows only what was usable."""

    def __init__(self) -> None:
        super().__init__()
        self._results = 0
        if (across := self.horizontalHeader()) is not None:
            across.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        if (down := self.verticalHeader()) is not None:
            down.hide()
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setStyleSheet(
            f"QTableWidget {{ background: {theme.PANEL}; border-radius: 6px; padding: 4px }}"
            f"QHeaderView::section {{ background: {theme.PANEL}; color: {theme.MUTED}; "
            "border: none; padding: 3px }"
        )

    def show_training(self, training: TrainingResult) -> None:
        figure = trained_figure(training)
        self.show_blocks(training.protocol, figure, training.blocks, training.arm == "blinded")

    def show_blocks(
        self, protocol: Protocol, figure: Figure, results: Sequence[BlockResult], blinded: bool
    ) -> None:
        """Show a row for each of a protocol's blocks, with the results of those that have begun."""
        self.setRowCount(max(len(protocol.blocks), len(results)))
        self._set_columns(_BLINDED_COLUMNS if blinded else len(_HINTS))
        for row, (block, result) in enumerate(zip_longest(protocol.blocks, results)):
            texts = [f"{row + 1}  {block.title if block else result.kind}"]
            texts += _texts(figure, result) if result else [""] * len(_HINTS)
            for column, text in enumerate(texts[: self.columnCount()]):
                self.setItem(row, column, item := _cell(text, column))
                item.setForeground(QColor(theme.TEXT if result else theme.MUTED))
        if len(results) != self._results:
            self._results = len(results)
            self.scrollToItem(self.item(self._results - 1, 0))

    def _set_columns(self, columns: int) -> None:
        if columns == self.columnCount():
            return
        self.setColumnCount(columns)
        for column, (title, hint) in enumerate(list(_HINTS.items())[:columns]):
            self.setHorizontalHeaderItem(column, item := _cell(title, column))
            item.setToolTip(hint and tip(hint))
        if (across := self.horizontalHeader()) is not None:
            across.setSectionResizeMode(0, QHeaderView.ResizeMode.ResizeToContents)


def _texts(figure: Figure, result: BlockResult) -> list[str]:
    finer = replace(figure, form=figure.form.replace(".1f", ".2f"))  # a block's mean is steady
    return [
        number(result.usable_fraction, ".0%"),
        number(result.reward_fraction, ".0%") if result.kind == "feedback" else "",
        finer.text(result.mean),
        "" if result.change_z is None else f"{number(result.change_z, '+.1f')} SD",
    ]


def _cell(text: str, column: int) -> QTableWidgetItem:
    item = QTableWidgetItem(text)
    side = Qt.AlignmentFlag.AlignRight if column else Qt.AlignmentFlag.AlignLeft
    item.setTextAlignment(int(side | Qt.AlignmentFlag.AlignVCenter))
    item.setFlags(Qt.ItemFlag.ItemIsEnabled)
    return item

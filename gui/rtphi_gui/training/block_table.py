"""The table of a training's results, block by block."""

from dataclasses import replace
from itertools import zip_longest

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QFrame, QHeaderView, QTableWidget, QTableWidgetItem

from rtphi.common.words import number
from rtphi.protocols.result import BlockResult
from rtphi.training.training import TrainingSession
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

    def __init__(self, session: TrainingSession) -> None:
        columns = _BLINDED_COLUMNS if session.blinded else len(_HINTS)
        super().__init__(len(session.protocol.blocks), columns)
        self._session = session
        self._number = 0
        figure = session.trainable.figure  # a block's mean is steadier than the value itself
        self._figure = replace(figure, form=figure.form.replace(".1f", ".2f"))
        for column, (title, hint) in enumerate(list(_HINTS.items())[:columns]):
            self.setHorizontalHeaderItem(column, item := _cell(title, column))
            item.setToolTip(hint and tip(hint))
            for row in range(self.rowCount()):
                self.setItem(row, column, _cell("", column))
        if (across := self.horizontalHeader()) is not None:
            across.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
            across.setSectionResizeMode(0, QHeaderView.ResizeMode.ResizeToContents)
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

    def refresh(self) -> None:
        session = self._session
        results = session.results()
        for row, (block, result) in enumerate(zip_longest(session.protocol.blocks, results)):
            texts = [f"{row + 1}  {block.title}", *(self._figures(result) if result else ())]
            for column, text in enumerate(texts):
                if item := self.item(row, column):
                    item.setText(text)
                    item.setForeground(QColor(theme.TEXT if result else theme.MUTED))
        if len(results) != self._number:
            self._number = len(results)
            self.scrollToItem(self.item(self._number - 1, 0))

    def _figures(self, result: BlockResult) -> list[str]:
        return [
            number(result.usable_fraction, ".0%"),
            number(result.reward_fraction, ".0%") if result.kind == "feedback" else "",
            self._figure.text(result.mean),
            "" if result.change_z is None else f"{number(result.change_z, '+.1f')} SD",
        ]


def _cell(text: str, column: int) -> QTableWidgetItem:
    item = QTableWidgetItem(text)
    side = Qt.AlignmentFlag.AlignRight if column else Qt.AlignmentFlag.AlignLeft
    item.setTextAlignment(int(side | Qt.AlignmentFlag.AlignVCenter))
    item.setFlags(Qt.ItemFlag.ItemIsEnabled)
    return item

"""Asks where in a BIDS data set a recording goes."""

import os
from collections.abc import Callable
from pathlib import Path

from PyQt5.QtWidgets import (
    QDialog,
    QFormLayout,
    QLineEdit,
    QPushButton,
    QWidget,
)

from rtphi.errors import InputError
from rtphi.outputs.bids import BidsPlace
from rtphi_gui import theme
from rtphi_gui.dialogs.asking import ask_for_folder, cancel_or
from rtphi_gui.layouts import row_layout
from rtphi_gui.text import paragraph


class BidsDialog(QDialog):
    """A form for the data set, the participant, the task and the visit, starting from `offered`.

    `chosen` is given a place that is free. For any other, the dialog stays and says why.
    """

    def __init__(
        self, parent: QWidget, offered: BidsPlace, chosen: Callable[[BidsPlace], None]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export to BIDS")
        self.setStyleSheet(theme.CONTROLS)
        self.setMinimumWidth(600)
        self._chosen = chosen
        self.folder = QLineEdit(str(offered.root))
        self.participant = QLineEdit(offered.participant)
        self.task = QLineEdit(offered.task)
        self.task.setPlaceholderText("such as rest")
        self.visit = QLineEdit(offered.visit)
        self.visit.setPlaceholderText("such as 1, if people come more than once")
        self.problem = paragraph(color=theme.DANGER)
        browse = QPushButton("Choose…")
        browse.setAutoDefault(False)
        browse.clicked.connect(self._browse)
        confirm = QPushButton("Export")
        buttons = cancel_or(confirm, self, self._confirm)
        form = QFormLayout(self)
        form.addRow(paragraph("Add the recording to a data set, or begin one in a new folder."))
        form.addRow("Data set", row_layout(self.folder, browse))
        form.addRow("Participant", self.participant)
        form.addRow("Task", self.task)
        form.addRow("Visit", self.visit)
        form.addRow(self.problem)
        form.addRow(buttons)

    def _browse(self) -> None:
        start = Path(self.folder.text())
        ask_for_folder(self, "The data set", start, lambda it: self.folder.setText(str(it)))

    def _confirm(self) -> None:
        folder, *names = (
            field.text().strip() for field in (self.folder, self.participant, self.task, self.visit)
        )
        root = Path(os.path.expanduser(folder)).absolute()  # noqa: PTH111 (never raises)
        try:
            place = BidsPlace(root, *names).checked()
        except InputError as error:
            self.problem.setText(str(error).replace("Give --", "Give a "))
            self.adjustSize()
        else:
            self.accept()
            self._chosen(place)

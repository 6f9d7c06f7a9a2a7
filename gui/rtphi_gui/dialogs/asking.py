"""Asking for a file or for consent, without holding up the window."""

import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QGuiApplication, QShowEvent
from PyQt5.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QInputDialog,
    QMessageBox,
    QPushButton,
    QWidget,
)


class _MessageBox(QMessageBox):
    def showEvent(self, event: QShowEvent | None) -> None:
        """Skip Qt's handler offscreen on Windows, where it crashes for lack of a native menu."""
        if sys.platform != "win32" or QGuiApplication.platformName() == "windows":
            super().showEvent(event)


def present(dialog: QDialog) -> None:
    """Open a dialog over its parent without blocking, so that the run is still drawn behind it."""
    dialog.finished.connect(dialog.deleteLater)
    dialog.open()


def cancel_or(confirm: QPushButton, dialog: QDialog, confirmed: Callable[[], None]) -> QWidget:
    """Make a dialog's closing buttons: Cancel, and `confirm`, which calls `confirmed`."""
    confirm.setProperty("primary", True)
    buttons = QDialogButtonBox()
    buttons.addButton("Cancel", QDialogButtonBox.ButtonRole.RejectRole)
    buttons.addButton(confirm, QDialogButtonBox.ButtonRole.AcceptRole)
    buttons.accepted.connect(confirmed)
    buttons.rejected.connect(dialog.reject)
    return buttons


def ask_to_open(parent: QWidget, title: str, kinds: str, chosen: Callable[[Path], None]) -> None:
    dialog = QFileDialog(parent, title, "", f"{kinds};;All files (*)")
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.fileSelected.connect(lambda path: chosen(Path(path)))
    present(dialog)


def ask_for_folder(
    parent: QWidget, title: str, start: Path, chosen: Callable[[Path], None]
) -> None:
    dialog = QFileDialog(parent, title, str(start))
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.fileSelected.connect(lambda path: chosen(Path(path)))
    present(dialog)


def ask_to_save(parent: QWidget, name: str, kinds: str, chosen: Callable[[Path], None]) -> None:
    """Ask for a file to save to. It gets a suffix of `kinds`, so as not to replace a recording."""

    def take(path: str) -> None:
        suffixes = re.findall(r"\*(\.\w+)", f"{dialog.selectedNameFilter()} {kinds}")
        chosen(Path(path if path.lower().endswith(tuple(suffixes)) else path + suffixes[0]))

    dialog = QFileDialog(parent, "Save as", "", kinds)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(Path(name).suffix)
    dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(kind.split("*")[1][:-1]))
    dialog.selectFile(name)
    dialog.fileSelected.connect(take)
    present(dialog)


def ask_for_name(
    parent: QWidget, question: str, names: Sequence[str], chosen: Callable[[str], None]
) -> None:
    """Ask for a name, which is typed or picked from `names`. The first is the default."""
    dialog = QInputDialog(parent)
    dialog.setWindowTitle("rtphi")
    dialog.setLabelText(question)
    dialog.setComboBoxEditable(True)
    dialog.setComboBoxItems(names)
    for box in dialog.findChildren(QComboBox):
        box.setCompleter(None)  # it would turn "Rest" into an earlier "rest"
    dialog.textValueSelected.connect(lambda text: chosen(text) if text.strip() else None)
    present(dialog)


def ask_consent(parent: QWidget, question: str, yes: str, agreed: Callable[[], None]) -> None:
    box = _MessageBox(QMessageBox.Icon.NoIcon, "rtphi", question, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(box.addButton("Cancel", QMessageBox.ButtonRole.RejectRole))
    if consent := box.addButton(yes, QMessageBox.ButtonRole.AcceptRole):
        consent.clicked.connect(lambda: agreed())
    present(box)

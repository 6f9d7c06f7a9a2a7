"""The Help menu: the keys, what the figures mean, and the manual, in a window of their own."""

import re
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtCore import Qt, QUrl
from PyQt5.QtGui import QDesktopServices, QImage, QTextCursor, QTextDocument, QTextTableFormat
from PyQt5.QtWidgets import QDialog, QMenu, QTextBrowser, QWidget

from rtphi_gui import theme
from rtphi_gui.header import button
from rtphi_gui.layouts import across, column_layout

_PAGES = {
    "Keys": "window.md#keys",
    "What the figures mean": "window.md#what-the-figures-mean",
    "Manual": "getting-started.md",
}


def manual_folder() -> Path:
    """Find the manual: in the clone, or beside the package once that is installed."""
    package = Path(__file__).parent
    is_clone = package.parent.name == "gui"
    return (package.parents[1] if is_clone else package.with_name("rtphi_manual")) / "docs"


def _ruled(form: QTextTableFormat) -> QTextTableFormat:
    form.setBorderCollapse(True)
    form.setBorderBrush(theme.color(theme.GRID))
    form.setCellPadding(6)
    return form


class ManualPage(QTextBrowser):
    """A page of the manual. Links lead to other pages, and pictures fit its width."""

    def __init__(self) -> None:
        super().__init__()
        self.setOpenLinks(False)
        self.setStyleSheet("QTextBrowser { border: none; padding: 8px 16px }")
        self.anchorClicked.connect(self._follow)
        self.sourceChanged.connect(self._lay_out)

    def _follow(self, link: QUrl) -> None:
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
        else:
            self.show_page(self.source().resolved(link))

    def show_page(self, address: QUrl) -> None:
        """Show a page at the heading that the address names. Only pages that exist are shown."""
        if address.path().endswith(".md") and Path(address.toLocalFile()).is_file():
            self.setSource(address, QTextDocument.ResourceType.MarkdownResource)

    def _lay_out(self, address: QUrl) -> None:
        """Space the text and go to the address's heading. Qt does neither for Markdown."""
        document = self.document()
        assert document
        wanted = QTextCursor(block := document.begin())
        while block.isValid():
            cursor = QTextCursor(block)
            form = block.blockFormat()
            if table := cursor.currentTable():
                if table.firstCursorPosition() == cursor:
                    table.setFormat(_ruled(table.format()))
            elif not form.nonBreakableLines():
                form.setTopMargin(22 if form.headingLevel() else 8)
                form.setBottomMargin(8)
                cursor.setBlockFormat(form)
            anchor = re.sub(r"[^\w -]", "", block.text().lower()).replace(" ", "-")
            if form.headingLevel() and anchor == address.fragment():
                wanted = cursor
            block = block.next()
        self.moveCursor(QTextCursor.MoveOperation.End)
        self.setTextCursor(wanted)

    def loadResource(self, kind: int, name: QUrl) -> Any:
        if kind != QTextDocument.ResourceType.ImageResource:
            return super().loadResource(kind, name)
        image = QImage(self.source().resolved(name).toLocalFile())
        if image.isNull():  # Qt seeks the last page's pictures in the next page's folder too
            return image
        width = min(image.width(), self.width() - 70)
        return image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)


class HelpMenu(QMenu):
    """The Help button's menu. Its pages open beside the main window, which goes on."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.dialog = QDialog(window)
        self.dialog.setWindowTitle("rtphi manual")
        self.dialog.setStyleSheet(theme.CONTROLS)
        self.dialog.resize(900, 640)
        self.page = ManualPage()
        back = button("Back", "The page before.")
        back.clicked.connect(self.page.backward)
        buttons = [back]
        for title, address in _PAGES.items():
            self.addAction(title, partial(self._open, address))
            buttons.append(button(title, ""))
            buttons[-1].clicked.connect(partial(self._open, address))
        column_layout(across(*buttons), (self.page, 1), within=self.dialog)

    def _open(self, address: str) -> None:
        self.dialog.show()
        self.dialog.raise_()
        folder = QUrl.fromLocalFile(f"{manual_folder()}/")
        self.page.show_page(folder.resolved(QUrl(address)))

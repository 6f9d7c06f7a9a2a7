"""The list of runs, and what can be done with one: open, rename, remove, or add a folder."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtGui import QKeySequence, QShowEvent
from PyQt5.QtWidgets import (
    QComboBox,
    QFrame,
    QPushButton,
    QShortcut,
    QTableView,
    QWidget,
)

from rtphi.api.earlier_runs import AddedRuns, add_folder, measure_run
from rtphi.common.words import count
from rtphi.errors import InputError
from rtphi.library.entry import NOT_MEASURED
from rtphi.library.folder import choose_recordings_folder, recordings_folder
from rtphi.library.index import list_runs, remove_run, rename_run
from rtphi.outputs.paths import check_writable
from rtphi.outputs.recorder import default_path
from rtphi_gui import theme
from rtphi_gui.background import BackgroundJobs, LatestJob
from rtphi_gui.dialogs.asking import ask_consent, ask_for_folder, ask_for_name
from rtphi_gui.layouts import NO_MARGINS, column_layout, row_layout
from rtphi_gui.library.over_time import RunsOverTime
from rtphi_gui.library.table import RunRow, RunTable
from rtphi_gui.text import Line, StyledText, paragraph

_READ_EVERY_S = 5.0
_COLUMNS_EM = (6.0, 10.0, 13.5, 4.6)
_EMPTY = "No runs yet. Every recording is listed here; add a folder for those made earlier."
_MISSING = "Not at {}. If it was moved, add the folder where it is now."


class LibraryPanel(QWidget):
    """Lists the library, which it reads in the background while it is visible."""

    run_chosen = pyqtSignal(object)
    """Carries the `RunEntry` that is to be opened."""
    busy = pyqtSignal(str)
    noted = pyqtSignal(str)
    failed = pyqtSignal(str)

    def __init__(self, background: BackgroundJobs) -> None:
        super().__init__()
        self._background = background
        self.job = LatestJob(background)
        self._measuring = LatestJob(background)
        self._due_s = 0.0
        self._rows: list[RunRow] | None = None
        self._warning = ""
        self.title = Line()
        self.person = QComboBox()
        self.person.setMinimumContentsLength(12)
        self.person.setSizeAdjustPolicy(self.person.AdjustToMinimumContentsLengthWithIcon)
        self.add = QPushButton("Add a folder…")
        self.model = RunTable()
        self.table = QTableView()
        self.about = paragraph(color=theme.MUTED)
        self.place = Line()
        self.open, self.rename, self.remove = map(QPushButton, ("Open", "Rename…", "Remove…"))
        self.over_time = RunsOverTime()
        self.folder = Line()
        self.change_folder = QPushButton("Change…")
        self._arrange_table()
        self._arrange()
        self.person.activated.connect(self._show_rows)
        self.table.doubleClicked.connect(self.open.click)
        for key, pressed in (("Return", self.open), ("Enter", self.open), ("Del", self.remove)):
            shortcut = QShortcut(QKeySequence(key), self.table, pressed.click)
            shortcut.setContext(Qt.ShortcutContext.WidgetShortcut)
        self.open.clicked.connect(self._open_chosen)
        self.rename.clicked.connect(self._ask_to_rename)
        self.remove.clicked.connect(self._ask_to_remove)
        self.add.clicked.connect(partial(self._ask_for_folder, "Add the recordings in", self._add))
        self.change_folder.clicked.connect(
            partial(self._ask_for_folder, "Record into", self._record_into)
        )
        self._show_chosen()

    def _arrange_table(self) -> None:
        table = self.table
        table.setModel(self.model)
        table.setFrameShape(QFrame.Shape.NoFrame)
        table.setShowGrid(False)
        table.setStyleSheet(
            f"QTableView {{ selection-background-color: {theme.GRID};"
            f"selection-color: {theme.TEXT} }}"
            f"QHeaderView::section {{ background: {theme.PANEL}; color: {theme.MUTED}; border: 0;"
            "padding: 4px 3px }"
        )
        table.setTabKeyNavigation(False)
        table.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        table.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        em = theme.font(self.font()).pixelSize()
        if (rows := table.verticalHeader()) is not None:
            rows.hide()
            rows.setDefaultSectionSize(round(3.1 * em))  # two lines of a sentence
        if (columns := table.horizontalHeader()) is not None:
            columns.setStretchLastSection(True)
            columns.setHighlightSections(False)
            columns.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        for column, width_em in enumerate(_COLUMNS_EM):
            table.setColumnWidth(column, round(width_em * em))
        if selection := table.selectionModel():
            selection.currentRowChanged.connect(self._show_chosen)

    def _arrange(self) -> None:
        column_layout(
            row_layout((self.title, 1), self.person, self.add),
            (self.table, 1),
            self.about,
            row_layout((self.place, 1), self.open, self.rename, self.remove),
            self.over_time,
            row_layout((self.folder, 1), self.change_folder),
            within=self,
            margins=NO_MARGINS,
        )

    @property
    def chosen(self) -> RunRow | None:
        index = self.table.currentIndex()
        return self.model.rows[index.row()] if index.isValid() else None

    def showEvent(self, event: QShowEvent | None) -> None:
        if event and not event.spontaneous():
            self.table.setFocus()
        self.read()

    def tick(self) -> None:
        """Read the library again now and then, since other processes add to it."""
        if self.isVisible() and time.monotonic() >= self._due_s:
            self.read()

    def read(self) -> None:
        def work() -> tuple[list[RunRow], str, Path]:
            runs, warning = list_runs()
            return [RunRow(entry, entry.missing) for entry in runs], warning, recordings_folder()

        self._due_s = time.monotonic() + _READ_EVERY_S
        self.job.run(work, lambda found: self._take(*found))

    def _take(self, rows: list[RunRow], warning: str, folder: Path) -> None:
        self.folder.show_spans(StyledText("Recordings go to "), StyledText(str(folder), theme.TEXT))
        if (rows, warning) == (self._rows, self._warning):
            return
        self._rows, self._warning = rows, warning
        spellings = {row.entry.participant.casefold(): row.entry.participant for row in rows}
        codes = [code for _, code in sorted(spellings.items()) if code]
        former = self.person.currentData()
        self.person.clear()
        self.person.addItem("Everyone")
        for code in codes:
            self.person.addItem(code, code)
        self.person.setCurrentIndex(codes.index(former) + 1 if former in codes else 0)
        self._show_rows()

    def _show_rows(self) -> None:
        code = self.person.currentData()
        rows = [row for row in self._rows or () if not code or row.entry.is_of(code)]
        file = self.chosen and self.chosen.entry.file
        if rows and self.model.rows and rows[0].entry.file != self.model.rows[0].entry.file:
            file = None  # the run that has just been made is the one that is wanted
        self.model.show_rows(rows)
        self.title.show_spans(
            StyledText("Library ", theme.TEXT, bold=True), StyledText(count(len(rows), "run"))
        )
        at = next((at for at, row in enumerate(rows) if row.entry.file == file), 0)
        self.table.setCurrentIndex(self.model.index(at, 0))
        self._show_chosen()

    def _show_chosen(self) -> None:
        row = self.chosen
        for control in (self.open, self.rename, self.remove):
            control.setEnabled(bool(row))
        note = self._warning or (_EMPTY if self._rows == [] else "")
        self.about.setText(note)
        self.about.setVisible(bool(note))
        self.over_time.show_runs(row and row.entry, [each.entry for each in self.model.rows])
        if not row:
            self.place.show_spans()
        elif row.missing:
            self.place.show_spans(StyledText(_MISSING.format(row.entry.file), theme.WARNING))
        else:
            self.place.show_spans(StyledText(str(row.entry.file)))
            if row.entry.result == NOT_MEASURED:
                work = partial(measure_run, row.entry.file, self._background.end_if_closed)
                self._measuring.ask(row.entry.file, work, lambda _: self.read())

    def _change(self, change: Callable[..., None], *arguments: object) -> None:
        try:
            change(*arguments)
        except InputError as error:
            self.failed.emit(str(error))
        self.read()

    def _open_chosen(self) -> None:
        if row := self.chosen:
            self.run_chosen.emit(row.entry)

    def _ask_to_rename(self) -> None:
        if row := self.chosen:
            known = (self.person.itemData(at) for at in range(1, self.person.count()))
            codes = list(dict.fromkeys([row.entry.participant, *known]))
            question = "Whose run is this? The library changes; the recording does not."
            ask_for_name(self, question, codes, partial(self._change, rename_run, row.entry.file))

    def _ask_to_remove(self) -> None:
        if row := self.chosen:
            file = row.entry.file
            question = f"Take {file.name} off the list? The recording is not deleted."
            ask_consent(self, question, "Remove", partial(self._change, remove_run, file))

    def _ask_for_folder(self, title: str, chosen: Callable[[Path], None]) -> None:
        ask_for_folder(self, title, recordings_folder(), chosen)

    def _record_into(self, folder: Path) -> None:
        def choose() -> None:
            check_writable(default_path("", folder))
            choose_recordings_folder(folder)

        self._change(choose)

    def _add(self, folder: Path) -> None:
        shown = ""

        def progress(share: float) -> None:
            nonlocal shown
            self._background.end_if_closed(share)
            if (text := f"Measuring the recordings in {folder.name}: {share:.0%}") != shown:
                self.busy.emit(shown := text)

        def end(added: AddedRuns | InputError) -> None:
            self.add.setEnabled(True)
            self.read()
            if isinstance(added, InputError):
                self.busy.emit("")
                self.failed.emit(str(added))
                return
            self.noted.emit(str(added))
            if added.refusals:
                self.failed.emit("\n".join(["These were left out:", *added.refusals]))

        self.add.setEnabled(False)
        self._background.run(partial(add_folder, folder, progress), end, end)

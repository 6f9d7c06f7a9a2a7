"""The field for the participant's code, which offers those in the library."""

from PyQt5.QtWidgets import QComboBox

from rtphi.common.words import count, plain
from rtphi.library.entry import RunEntry
from rtphi.library.index import list_runs
from rtphi_gui.background import BackgroundJobs, LatestJob
from rtphi_gui.text import Line, StyledText
from rtphi_gui.training.fields import FieldRow


class PersonField(FieldRow):
    """A code that is typed or picked, and how many runs that person has had."""

    def __init__(self, background: BackgroundJobs) -> None:
        super().__init__()
        self._runs: list[RunEntry] = []
        self._job = LatestJob(background)
        self.box = QComboBox()
        self.box.setEditable(True)
        self.box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.box.setCompleter(None)  # it would turn P1 into an earlier P10
        self.box.setFixedWidth(190)
        if field := self.box.lineEdit():
            field.setPlaceholderText("A code such as P01")
        self.earlier = Line()
        self._line.addWidget(self.box)
        self._line.addWidget(self.earlier, 1)
        self.box.editTextChanged.connect(self._count_runs)

    @property
    def code(self) -> str:
        return plain(self.box.currentText())

    def offer(self, code: str) -> None:
        """Show this code so that typing replaces it, and read the library again."""
        self.box.setEditText(code)
        self.box.setFocus()
        if field := self.box.lineEdit():
            field.selectAll()
        self._job.run(list_runs, lambda listing: self._take(listing.runs))

    def type_space(self) -> bool:
        """Insert a space if the code is being typed. Return False if more of the code follows."""
        field = self.box.lineEdit()
        if not (field and self.box.hasFocus() and field.text()) or field.hasSelectedText():
            return True
        field.insert(" ")
        return not field.text()[field.cursorPosition() :].strip()

    def _take(self, runs: list[RunEntry]) -> None:
        self._runs = runs
        if field := self.box.lineEdit():  # new items would replace what is being typed
            typed, is_selected = field.text(), field.hasSelectedText()
            self.box.blockSignals(True)
            self.box.clear()
            self.box.addItems(sorted({run.participant for run in runs} - {""}))
            field.setText(typed)
            self.box.blockSignals(False)
            if is_selected:
                field.selectAll()
        self._count_runs()

    def _count_runs(self) -> None:
        code = self.code
        own = [run for run in self._runs if run.is_of(code)]
        if not code:
            text = "With no code, the run is listed under nobody."
        elif own:
            text = f"{count(len(own), 'earlier run')}, the last on {own[0].started:%Y-%m-%d %H:%M}"
        else:
            text = "No earlier runs"
        self.earlier.show_spans(StyledText(text))

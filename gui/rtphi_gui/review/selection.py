"""The figures and the spectrum of the selection beside the rest, and what can be done with it."""

import re
from collections.abc import Sequence
from functools import partial

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QLineEdit, QMenu

from rtphi.common.colors import condition_color
from rtphi.common.words import clock, fine_clock, listed, span
from rtphi.measures.figure import Figure
from rtphi.results.changes import figure_rows, value_text
from rtphi.results.conditions import Condition, Interval
from rtphi.results.setup import Setup
from rtphi.review.figures import selection_figures
from rtphi.review.overview import Overview
from rtphi_gui import theme
from rtphi_gui.background import BackgroundJobs, LatestJob
from rtphi_gui.header import button
from rtphi_gui.layouts import across, column
from rtphi_gui.panels.base import Card, heading
from rtphi_gui.panels.by_condition import PlainTable, Spectra
from rtphi_gui.text import Line, StyledText, menu_text, tip
from rtphi_gui.views.base import keep_room

_TIME = r"(?:(?:(\d+):)?(\d+):)?(\d+(?:[.,]\d*)?)"


def typed_interval(text: str) -> Interval | None:
    """Parse a range such as "4:10-5:00" or "250 to 300" into seconds. None if it is invalid."""
    if not (found := re.fullmatch(rf"\s*{_TIME}\s*(?:[-–— ]|to)\s*{_TIME}\s*", text)):
        return None
    numbers = [float((part or "0").replace(",", ".")) for part in found.groups()]
    start_s, end_s = (3600 * h + 60 * m + s for h, m, s in (numbers[:3], numbers[3:]))
    return (start_s, end_s) if end_s > start_s else None


class SelectionCard(Card):
    """The card with the selection's figures and spectrum, and buttons to mark or save it."""

    typed = pyqtSignal(str)

    def __init__(self, background: BackgroundJobs) -> None:
        self.times = QLineEdit()
        self.table = PlainTable(padding="")
        self.spectra = Spectra()
        self.name = button("Name…", "Make the selection a condition for Compare (N).")
        self.bad = button("Mark bad", "Leave the selection out of every figure (B).")
        self.bad_channel = button("", "Leave the focus channel out throughout, or take it back.")
        self.save = button("Save ▾", "A picture of this view; the selection's report or CSV.")
        self.saves = QMenu(self.save)
        self.save.setMenu(self.saves)
        self._sites = Line()
        buttons = across(self.name, self.bad, self.bad_channel, self.save)
        buttons.setStyleSheet("QPushButton { padding: 4px 5px }")
        super().__init__(
            column(self.times, buttons, (self.table, 68), self._sites, (self.spectra, 32)),
            "Each figure with its 95% interval. Grey: noise gives the same. A stretch that was "
            "picked for how it looks will differ from the rest, so there is no verdict here.",
        )
        self.setStyleSheet(theme.CONTROLS)
        self.setMinimumWidth(380)
        self.spectra.setMinimumHeight(70)
        keep_room(self.spectra)
        self.times.setPlaceholderText("Drag over the overview, or type 1:00–1:30")
        self.times.setToolTip(tip("Or drag over the traces with Shift or the right button."))
        self.times.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.times.textEdited.connect(lambda text: self._offer_marks(typed_interval(text)))
        self.times.editingFinished.connect(self._take_typed)
        for each in (self.name, self.bad, self.save):  # what is typed counts without Enter
            each.pressed.connect(self._take_typed)
        self.table.setColumnCount(4)
        self.job = LatestJob(background, self._wait)

    def refresh(self, overview: Overview, selection: Interval | None, focus: int) -> None:
        """Ask a worker for the figures of the selection, or with none, of the whole file.

        The rest of the file is shown beside a selection once all of it is read.
        """
        if (waiting := overview.waiting) and not (selection and overview.has_read(*selection)):
            self.job.forget()
            self._wait(waiting)
            return
        question = overview, overview.recording, selection, focus, bool(waiting)

        def show(found: Sequence[Condition]) -> None:
            if self.job.wants(question):
                self._show(found, overview.setup, focus)

        work = partial(selection_figures, overview, selection, focus, with_rest=not waiting)
        if self.job.ask(question, work, show):
            self._wait("")

    def _take_typed(self) -> None:
        is_edited = self.times.isModified()
        self.times.setModified(False)
        self.times.clearFocus()
        if is_edited:
            self.typed.emit(self.times.text())

    def show_selection(self, selection: Interval | None) -> None:
        self.times.setText("–".join(map(fine_clock, selection or ())))
        self._offer_marks(selection)

    def _offer_marks(self, selection: Interval | None) -> None:
        for each in (self.name, self.bad):
            each.setEnabled(bool(selection))

    def show_channel(self, name: str, is_marked: bool) -> None:
        name = menu_text(name)[:8]
        self.bad_channel.setText(f"Use {name}" if is_marked else f"Mark {name} bad")

    def _wait(self, why: str) -> None:
        """Clear the figures and say why, so that those of an earlier selection do not linger."""
        self.caption.show_spans(heading("Figures"), StyledText(why))
        self.table.setRowCount(0)
        self.spectra.hide()
        self._sites.show_spans()

    def _show(self, conditions: Sequence[Condition], setup: Setup, focus: int) -> None:
        """Fill the table and the spectra. The last condition is the selection or the whole file."""
        own = conditions[-1]
        at = f"peaks and amplitudes at {setup.channels[focus]}"
        self.caption.show_spans(heading("Figures"), StyledText(at))
        figures = [row.figure for row in figure_rows(conditions, setup)]
        self.table.clearContents()
        self.table.setRowCount(len(figures) + 1)
        self.table.put(0, 0, StyledText(f"{clock(own.seconds)} of signal"), scale=0.93)
        self.table.put(0, 2, StyledText("95%"), scale=0.93)
        for place, condition in enumerate(conditions):
            name = condition.name
            at_column = 1 if condition is own else 3
            self.table.put(0, at_column, StyledText(name, condition_color(place)), scale=0.93)
            for line, figure in enumerate(figures, 1):
                self.table.put(line, at_column, *_value(figure, condition, focus), scale=0.93)
        for line, figure in enumerate(figures, 1):
            self.table.put(line, 0, StyledText(figure.title, figure.color), figure.help, 0.93)
            if interval := own.figures[figure.label].interval:
                self.table.put(line, 2, StyledText(span(*interval, figure.form)), scale=0.93)
        has_spectrum = self.spectra.show_conditions(conditions, setup.pci)
        self.spectra.setVisible(has_spectrum)
        sites = f"Spectrum in µV²/Hz at {listed(setup.pci.sites, 3)}"
        self._sites.show_spans(
            StyledText(sites if has_spectrum else "A spectrum needs more clean signal.")
        )


def _value(figure: Figure, condition: Condition, focus: int) -> tuple[StyledText, str]:
    """Give a figure's styled value, and a tooltip with its interval and verdict against chance."""
    cell = condition.figures[figure.label]
    reading = condition.readings.get(figure.measure)
    remark = figure.remark(reading, focus) if figure.estimate(reading) else None
    color = theme.CHANCE if remark and not remark.stands_out else theme.TEXT
    hint = value_text(figure, cell) + (f": {remark.text}" if remark else "")
    return StyledText(figure.text(cell.value), color), hint

"""The Compare view, which shows whether the figures changed between conditions."""

from collections.abc import Callable
from functools import partial

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QHBoxLayout, QPushButton, QWidget

from rtphi.common.colors import condition_color
from rtphi.common.words import listed
from rtphi.results.summary import Summary
from rtphi.review.overview import Overview
from rtphi.settings import Names
from rtphi_gui import theme
from rtphi_gui.background import BackgroundJobs, LatestJob
from rtphi_gui.header import button
from rtphi_gui.history import History
from rtphi_gui.panels.changes import ChangeMap, ChangeTable, ConditionSpectra
from rtphi_gui.review.file import ReviewedFile
from rtphi_gui.text import menu_text, paragraph, with_controls
from rtphi_gui.views.base import ACROSS, DOWN, RefreshGroup, View, column, keep_room, split

KEYS = 9
_FIRST_PAIR = "eyes open", "eyes closed"
_MOST_SENTENCES = 3
_HOW = (
    "Nothing to compare yet. Press Guide for a timed run. Or press a condition's button, or its "
    "number key, whenever that condition begins; a marker that you type begins one too."
)
_IN_A_FILE = " In a file, select a stretch in Review and name it."


class ConditionBar(QWidget):
    """A button for each condition, which marks its start."""

    marked = pyqtSignal(str)
    adopted = pyqtSignal(tuple)

    def __init__(self) -> None:
        super().__init__()
        self.setStyleSheet(theme.CONTROLS)
        self.names: Names = ()
        self._current = ""
        self._suggested: Names = ()
        self.buttons: list[QPushButton] = []
        self.suggestion = button("", "Take these markers as the starts of conditions.")
        self.suggestion.setProperty("primary", True)
        self.suggestion.clicked.connect(lambda: self.adopted.emit(self._suggested))
        self.suggestion.hide()
        lead = paragraph("Begins now:", theme.MUTED)
        lead.setWordWrap(False)
        row = QHBoxLayout(self)
        row.setContentsMargins(4, 0, 0, 0)
        row.addWidget(lead)
        for place in range(KEYS):
            self.buttons.append(each := button("", f"This condition begins now ({place + 1})."))
            each.clicked.connect(partial(self.press, place))
            each.setMinimumWidth(40)
            each.hide()
            row.addWidget(each)
        row.addStretch()
        row.addWidget(self.suggestion)
        self.offer((), "")

    def press(self, place: int) -> None:
        if place < len(self.names) and self.isEnabled():
            self.marked.emit(self.names[place])

    def offer(self, known: Names, current: str) -> None:
        """Label the buttons with the known conditions, and highlight the current ones."""
        names = known if set(known) - set(_FIRST_PAIR) else (*known, *_FIRST_PAIR)
        names = tuple(dict.fromkeys(names))[:KEYS]
        if (names, current) == (self.names, self._current):
            return
        self.names = names
        self._current = current
        for place, each in enumerate(self.buttons):
            each.setVisible(place < len(names))
            if place < len(names):
                color = condition_color(place)
                is_current = names[place] in current.split(" + ")
                style = f"background: {color}; color: {theme.BACKGROUND}" if is_current else ""
                each.setStyleSheet(f"QPushButton {{ border-color: {color}; {style} }}")
                each.setText(f"{place + 1}  {menu_text(names[place])[:24]}")

    def suggest(self, names: Names) -> None:
        self._suggested = names
        self.suggestion.setVisible(bool(names))
        self.suggestion.setText(menu_text(f"Compare the markers {listed(names, 3)}"))


class CompareView(View):
    """The view that compares conditions. It calls `summarise` on a worker thread."""

    title = "Compare"
    question = "Did it change?"

    def __init__(self, history: History, background: BackgroundJobs) -> None:
        super().__init__()
        self._history = history
        self.job = LatestJob(background)
        self.summarise: Callable[[], Summary | None] = lambda: None
        self.file: ReviewedFile | None = None
        """The file being replayed, if any. All of it is compared, not only what was played."""
        self._overview: tuple[Overview, int] | None = None
        self.in_file: Names = ()
        """The file's conditions, which its replay may not have reached."""
        self.bar = ConditionBar()
        self.sentence = paragraph(_HOW)
        self.sentence.setContentsMargins(4, 2, 4, 2)
        self.sentence.setStyleSheet("font-size: 17px")
        self.table = ChangeTable(history)
        self.spectra = ConditionSpectra(history)
        self.scalp = ChangeMap(history)
        self.table.chosen.connect(self.scalp.choose)
        self.turns = [RefreshGroup([self], 2.0)]
        pictures = split("changes", DOWN, (self.spectra, 46), (self.scalp, 54))
        self._body = split("compare", ACROSS, (self.table, 66), (pictures, 34))
        keep_room(self._body)
        self._body.hide()
        column((self.bar, 0), (self.sentence, 0), (self._body, 1), within=self)

    def refresh(self) -> None:
        def work(summarise: Callable[[], Summary | str | None]) -> tuple[Summary | None, list[str]]:
            if isinstance(summary := summarise(), str):
                return None, [with_controls(summary)]
            return summary, summary.changes if summary and summary.conditions else []

        summarise: Callable[[], Summary | str | None] = self.summarise
        if self.file and self._history:
            overview = self.file.overview()
            self._overview = overview, overview.version
            summarise = partial(self.file.summary, overview)
        self.job.run(partial(work, summarise), partial(self._show, self._asked()))

    def follow_overview(self) -> None:
        """Refresh if more of the file is read or its marks change, even with the replay paused."""
        has_changed = (
            self.file and self._overview and self._overview[0].version != self._overview[1]
        )
        if has_changed and self.isVisible() and not self.job.is_out:
            self.refresh()

    def _asked(self) -> object:
        """Give the state that must stay the same for a worker's result to be still valid."""
        return self.summarise, self.file, self._history.epoch

    def _show(self, asked: object, found: tuple[Summary | None, list[str]]) -> None:
        if asked != self._asked():
            self.refresh()
            return
        summary, sentences = found
        self.in_file = tuple(c.name for c in summary.conditions) if summary and self.file else ()
        latest = self._history.latest if self._history else None
        if latest and latest.withheld:
            summary, sentences = None, [with_controls(latest.reasons.get("peaks", ""))]
        elif summary and len(summary.conditions) == 1:
            name = summary.conditions[0].name
            second = "Name a second stretch in Review" if self.file else "Begin a second condition"
            sentences = [f"“{name}” is the baseline. {second} to compare with it."]
        how = _HOW + _IN_A_FILE if self.file else _HOW
        self.sentence.setText("\n".join(sentences[:_MOST_SENTENCES]) or how)
        self._body.setVisible(bool(summary and summary.conditions))
        if summary and summary.conditions:
            for panel in (self.table, self.spectra, self.scalp):
                panel.summary = summary
                panel.refresh()

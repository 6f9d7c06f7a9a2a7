"""The Compare view: the result card of the run so far, of one that has ended, or of a file."""

from collections.abc import Callable, Mapping
from datetime import datetime
from functools import partial
from pathlib import Path

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QApplication, QMenu, QPushButton

from rtphi.common.words import count, listed, plain
from rtphi.errors import InputError
from rtphi.results.outcome import run_sentence
from rtphi.review.overview import Overview
from rtphi.runtime.control import RunControl
from rtphi.runtime.status import Status
from rtphi_gui import theme
from rtphi_gui.background import BackgroundJobs, LatestJob
from rtphi_gui.followed_run import FollowedRun
from rtphi_gui.header import button
from rtphi_gui.history import History
from rtphi_gui.layouts import across, column
from rtphi_gui.result.choices import KEYS, ConditionBar, PairChoice
from rtphi_gui.result.content import CardContent, file_content, run_content
from rtphi_gui.result.sheet import ResultSheet
from rtphi_gui.review.file import ReviewedFile
from rtphi_gui.text import Line, StyledText, menu_text, with_controls
from rtphi_gui.views.base import RefreshGroup, View

_NOTHING_YET = "Nothing to compare yet."
_HOW = (
    "Press Guide for a timed run. Or press a condition's button above, or its number key, "
    "whenever that condition begins; a marker that you type begins one too."
)
_HOW_IN_A_FILE = "To compare two parts of this file, select each in Review (F4) and name it."


class ResultView(View):
    """The result card, with its choices above it and its buttons below. A worker gathers it."""

    title = "Compare"
    question = "Did it change?"
    adopted = pyqtSignal(tuple)
    """Emitted with the markers that are to begin conditions."""
    noted = pyqtSignal(str)

    def __init__(self, history: History, background: BackgroundJobs) -> None:
        super().__init__()
        self._history = history
        self.job = LatestJob(background)
        self.turns = [RefreshGroup([self], 2.0)]
        self.monitor: RunControl | None = None
        self.file: ReviewedFile | None = None
        """The file being replayed, if any. All of it is compared, not only what was played."""
        self.content = CardContent()
        self.is_under_way = False
        """Whether a guide or a training is running."""
        self._gather: Callable[[], CardContent] = CardContent
        self._overview: Overview | None = None
        self._drawn: object = None
        self._is_of_a_file = self._can_run_again = self._was_final = False
        self._about = ""
        self.recorded: Path | None = None
        """The recording of the run that has ended, if it has one."""
        self.bar = ConditionBar()
        self.pair = PairChoice()
        self.suggestion = button("", "Take these markers as the starts of conditions.")
        self.about = Line()
        self.sheet = ResultSheet()
        self.unfold = button("All figures ▸", "Every figure in every condition, as a table (T).")
        self.recording = button("Recording ▾", "Review this run's recording, or export it.")
        self.note = Line()
        self.warnings = button("", "Show what was guessed or went wrong.")
        self.warnings.setStyleSheet(f"QPushButton {{ color: {theme.WARNING} }}")
        self.report = button("Open report", "Write this result's report, and open it (R).")
        self.copy = button("Copy picture", "Copy this card, to paste it elsewhere (Ctrl+C).")
        self.again = button("Again", "The same run once more, with the same person (A).")
        self.next_person = button("Next person", "The same run with another person (N).")
        self._arrange()
        self.pair.changed.connect(self.refresh)
        self.suggestion.clicked.connect(lambda: self.adopted.emit(self.content.suggested))
        self.unfold.clicked.connect(lambda: self._unfold(not self.sheet.pages.currentIndex()))
        self.copy.clicked.connect(self._copy)
        self.begin_afresh()

    def _arrange(self) -> None:
        self.setStyleSheet(theme.CONTROLS)
        self._recording_menu = QMenu(self.recording)
        self.recording.setMenu(self._recording_menu)
        for primary in (self.suggestion, self.next_person):
            primary.setProperty("primary", True)
        top = across(self.pair, self.bar, self.suggestion, (self.about, 1))
        top.setContentsMargins(8, 0, 0, 0)
        self._picture = column(top, (self.sheet, 1))
        buttons = self.warnings, self.report, self.copy, self.again, self.next_person
        bottom = across(self.unfold, self.recording, (self.note, 1), *buttons)
        column((self._picture, 1), bottom, within=self)

    def own_keys(self) -> Mapping[str, Callable[[], object]]:
        """A number key sets a marker only while its button is there to say so."""
        buttons = {
            "T": self.unfold,
            "R": self.report,
            "Ctrl+C": self.copy,
            "A": self.again,
            "N": self.next_person,
            **{str(place + 1): self.bar.buttons[place] for place in range(KEYS)},
        }
        return {key: partial(_click_if_shown, each) for key, each in buttons.items()}

    @property
    def is_final(self) -> bool:
        """Whether the card is that of a whole file, or of a run that has ended."""
        monitor = self.monitor
        return bool(self.file or (monitor and (monitor.result or monitor.has_ended)))

    @property
    def baseline(self) -> str:
        """The condition that the user has chosen as a file's baseline; empty for the usual one."""
        return self.pair.chosen_baseline if self.file else ""

    def follow(self, run: FollowedRun, file: ReviewedFile | None) -> None:
        """Forget what was shown, and show the results of this run or its file from now on."""
        self.monitor = run.monitor
        self.file = file
        self._is_of_a_file = bool(file)
        self._gather = partial(run_content, run.monitor, run.course)
        self._overview = None
        self.pair.forget()
        self.begin_afresh()

    def set_under_way(self, is_under_way: bool) -> None:
        """Note that a guide or a training begins or ends. A file knows nothing of its blocks."""
        self.is_under_way = is_under_way
        if is_under_way:
            self.file = None
            self.begin_afresh()

    def begin_afresh(self) -> None:
        """Take away the last result, so that it is never seen as the next run's."""
        self._was_final = False
        self.name_run()
        self._unfold(False)
        self._show_content(CardContent())

    def name_run(
        self,
        what: str = "",
        started: datetime | None = None,
        recorded: Path | None = None,
        offers: Mapping[str, Callable[[], object]] | None = None,
        *,
        can_run_again: bool = False,
    ) -> None:
        """Say what was run and when, where it was `recorded`, and what can be done with that."""
        self._about = f"{what} · {started:%Y-%m-%d %H:%M}" if started else ""
        self._can_run_again = can_run_again
        self.recorded = recorded
        self._recording_menu.clear()
        for words, act in (offers or {}).items():
            self._recording_menu.addAction(words, act)
        self.recording.setVisible(bool(offers))
        self._drawn = None

    def show_note(self, note: str) -> None:
        """Show the window's passing note, as the hidden footer would, or where the recording is."""
        saved = f"Saved as {self.recorded.absolute()}" if self.recorded else ""
        shown = StyledText(note, theme.TEXT) if note and self.is_final else StyledText(saved)
        self.note.show_spans(shown)

    def show_status(self, status: Status) -> None:
        is_final = self.is_final
        if self._was_final and not is_final:  # as after a typed marker
            self.name_run()
        self._was_final = is_final
        current = self._history.latest.condition if self._history else ""
        in_file = self.content.names if self.file else ()
        self.bar.offer((*in_file, *status.conditions), current)
        self.bar.setVisible(not (self._is_of_a_file or is_final or self.is_under_way))
        for each in (self.again, self.next_person):
            each.setVisible(self._can_run_again and is_final)
        self.warnings.setVisible(is_final and bool(status.warnings))
        self.warnings.setText(count(len(status.warnings), "warning"))
        summary = self.content.summary
        is_blinded = summary and summary.training and summary.training.arm == "blinded"
        self.report.setEnabled(bool(summary) and not (self.is_under_way or is_blinded))
        who = (summary and summary.source.participant) or status.participant
        name = status.header.name if status.header else ""
        self.about.show_spans(
            StyledText(f"{plain(who)}   " if who else "", theme.TEXT, True),
            StyledText(plain((is_final and self._about) or name)),
            StyledText(
                "   SIMULATED" if status.header and status.header.simulated else "",
                theme.WARNING,
                True,
            ),
        )

    def tick(self) -> None:
        """Refresh if the result has changed with no new frame, as when more of a file is read."""
        if self.isVisible() and not self.job.is_out and self._state() != self._drawn:
            self.refresh()

    def refresh(self) -> None:
        if self.file:
            try:
                self._overview = self.file.overview()
            except InputError as error:
                self._overview = None
                self._drawn = self._state()
                self._show_content(CardContent(why_not=str(error)))
                return
        if self._state() == self._drawn and self.is_final:
            return
        self._drawn = self._state()
        gather = self._gather
        if self.file and self._overview:
            gather = partial(file_content, self.file, self._overview, self.baseline)
        self.job.run(gather, partial(self._take, self._subject()))

    def _subject(self) -> object:
        """Give what must stay the same for a worker's result to be still the right run's."""
        return self._gather, self.file, None if self.file else self._history.epoch

    def _state(self) -> object:
        """Give all that the card depends on, but for the signal of a run that goes on."""
        monitor = self.monitor
        return (
            self._subject(),
            self.file and self._overview and self._overview.version,
            monitor and (monitor.result, monitor.settings, monitor.measures),
            (self.is_final, self.is_under_way, self.baseline, self.pair.condition.current),
        )

    def _take(self, subject: object, content: CardContent) -> None:
        if subject == self._subject():
            self._show_content(content)
        else:
            self.refresh()

    def _show_content(self, content: CardContent) -> None:
        self.content = content
        summary = content.summary
        training = summary.training if summary and not self.is_under_way else None
        latest = self._history.latest if self._history and not training else None
        has_pair = bool(self.file and summary and summary.answer and not training)
        if latest and latest.withheld:
            self.sheet.show_words_alone(
                _NOTHING_YET, with_controls(latest.reasons.get("peaks", ""))
            )
        elif content.why_not:
            self.sheet.show_words_alone("No result yet.", with_controls(content.why_not))
        elif not summary:
            self.sheet.show_words_alone(*self._words_without_answer(content))
        else:
            if has_pair:
                self.pair.offer(summary)
            only = self.pair.condition.current if has_pair else ""
            self.sheet.show_result(content, only, training)
            if not (summary.answer or training):
                self.sheet.say(*self._words_without_answer(content))
            elif not self.is_final:
                self.sheet.call_provisional()
        self.pair.setVisible(has_pair)
        self.suggestion.setVisible(bool(content.suggested) and not self.is_under_way)
        self.suggestion.setText(menu_text(f"Compare the markers {listed(content.suggested, 3)}"))
        has_table = not self.sheet.pages.isHidden() and bool(self.sheet.table.rowCount())
        self.unfold.setEnabled(has_table)
        if not has_table:
            self._unfold(False)
        if self.monitor:
            self.show_status(self.monitor.status)

    def _words_without_answer(self, content: CardContent) -> tuple[str, str]:
        if self.is_under_way:
            return _NOTHING_YET, "The result begins with the second condition."
        how = _HOW_IN_A_FILE if self.file else "" if self.is_final else _HOW
        if len(content.names) == 1:
            return f"“{plain(content.names[0])}” has nothing to be compared with yet.", how
        is_over = content.summary and self.is_final
        return run_sentence(content.summary) if is_over and content.summary else _NOTHING_YET, how

    def _unfold(self, shows_table: bool) -> None:
        self.sheet.pages.setCurrentIndex(int(shows_table))
        self.unfold.setText("◂ Pictures" if shows_table else "All figures ▸")

    def _copy(self) -> None:
        if clipboard := QApplication.clipboard():
            clipboard.setPixmap(self._picture.grab())
            self.noted.emit("The picture is copied. Paste it where you want it.")


def _click_if_shown(each: QPushButton) -> None:
    if each.isVisible():
        each.click()

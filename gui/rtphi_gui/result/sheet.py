"""The result itself: a sentence in large type, three pictures, and the changes as intervals."""

from collections.abc import Sequence
from functools import partial

from PyQt5.QtGui import QResizeEvent
from PyQt5.QtWidgets import QWIDGETSIZE_MAX, QStackedWidget, QWidget

from rtphi.common.colors import condition_color
from rtphi.common.words import duration, joined, listed, plain
from rtphi.protocols.result import TrainingResult
from rtphi.results import outcome
from rtphi.results.changes import TABLE_HELP, ConditionAnswer, condition_table
from rtphi.results.conditions import covering_names
from rtphi.results.summary import Summary
from rtphi_gui import theme
from rtphi_gui.layouts import GAP_PX, NO_MARGINS, across, column, column_layout
from rtphi_gui.panels.base import Card, heading
from rtphi_gui.panels.by_condition import PlainTable
from rtphi_gui.result.content import CardContent
from rtphi_gui.result.intervals import IntervalCard
from rtphi_gui.result.pictures import CourseCard, ScalpCard, SpectraCard
from rtphi_gui.text import StyledText, paragraph, width_of
from rtphi_gui.training.block_table import BlockTable
from rtphi_gui.views.base import keep_room

_SIDE_BY_SIDE = 3
_LEAST_INTERVALS_PX = 430
_HEADLINE_SCALES = 2.4, 2.1, 1.8, 1.6
_LONE_BLOCKS_PX = 560
_POOR_SHARE = 0.5
_MOST_POOR_NAMED = 4
_PROVISIONAL = "Until the run ends, a finding can come and go by chance."


class ResultSheet(QWidget):
    """Shows a `CardContent`. Every verdict and sentence about the figures is the summary's own."""

    def __init__(self) -> None:
        super().__init__()
        self.headline = paragraph()
        self.caution = paragraph(color=theme.WARNING)
        self.detail = paragraph(color=theme.MUTED)
        self.spectra = SpectraCard()
        self.scalp = ScalpCard()
        self.course = CourseCard()
        self.blocks = BlockTable()
        self.intervals = [IntervalCard() for _ in range(_SIDE_BY_SIDE)]
        self.table = PlainTable()
        self._summary: Summary | None = None
        self._answers: Sequence[ConditionAnswer] = ()
        self._mapped = "", ""
        """The name of the condition and the label of the figure that were last clicked."""
        self._arrange()
        for card in self.intervals:
            card.rows.chosen.connect(partial(self._map, card))

    def _arrange(self) -> None:
        self._pictures = across((self.spectra, 29), (self.scalp, 21), (self.course, 50))
        self._changes = across((self.blocks, 2), *((card, 3) for card in self.intervals))
        table = Card(self.table, TABLE_HELP)
        table.caption.show_spans(heading("All figures"), StyledText("with their 95% intervals"))
        self.pages = QStackedWidget()
        self.pages.addWidget(column((self._pictures, 46), (self._changes, 54)))
        self.pages.addWidget(table)
        keep_room(self.pages)
        layout = column_layout(within=self, margins=NO_MARGINS, spacing=0)
        for words in (self.headline, self.caution, self.detail):
            words.setContentsMargins(8, 0, 8, 2)
            layout.addWidget(words)
        layout.addSpacing(GAP_PX)
        layout.addWidget(self.pages, 1)

    def say(self, headline: str, detail: str = "", caution: str = "") -> None:
        """Set the words at the top."""
        self.headline.setText(headline)
        for label, text in ((self.detail, detail), (self.caution, caution)):
            label.setText(text)
            label.setVisible(bool(text))
        self._fit_fonts()

    def call_provisional(self) -> None:
        """Mark the answer as that of a run that goes on. Every look at one is another test."""
        has_findings = any(answer.findings for answer in self._answers)
        caution = _PROVISIONAL if has_findings else ""
        cautions = f"{caution} {self.caution.text()}".strip()
        self.say(f"So far: {self.headline.text()}", self.detail.text(), cautions)

    def show_words_alone(self, headline: str, detail: str = "") -> None:
        self.say(headline, detail)
        self.pages.hide()
        self._summary = None
        self._mapped = "", ""

    def show_result(self, content: CardContent, only: str, training: TrainingResult | None) -> None:
        """Show a summary; of its conditions `only` one, if that is the name of one.

        With no answer and no training the words stay as they are, for the caller to `say`.
        """
        assert content.summary
        self._summary = summary = content.summary
        is_blinded = bool(training and training.arm == "blinded")
        answer = None if is_blinded else summary.answer
        answers = answer.conditions if answer else ()
        only = only or ("feedback" if training else "")
        picked = tuple(each for each in answers if each.condition.name == only)
        room = min(max(self.width() // _LEAST_INTERVALS_PX, 1), _SIDE_BY_SIDE)
        covering = covering_names(summary.condition_sums)
        others = tuple(each for each in answers if each.condition.name not in covering)
        answers = picked or (others or answers)[: 1 if training else room]
        self._answers = answers if any(each.compared for each in answers) else ()
        if training:
            about = _about_training(training)
            if answers and answers[0].advice:
                about += f" The other figures are not compared. {answers[0].advice}"
            self.say(outcome.training_sentence(training), about)
            self.blocks.show_training(training)
        elif answer:
            headline = picked[0].headline if picked else answer.headline
            self.say(headline, _about_answer(summary, answers), _cautions(summary, answers))
        self.blocks.setVisible(bool(training))
        self._changes.setVisible(bool(training or self._answers))
        has_blocks_alone = training and not self._answers
        self._changes.setMaximumWidth(_LONE_BLOCKS_PX if has_blocks_alone else QWIDGETSIZE_MAX)
        self._pictures.setVisible(not is_blinded)
        self.pages.show()
        self._show_intervals(summary)
        if not is_blinded:
            self._show_pictures(summary, content)
        self._fill_table(summary, is_blinded)

    def _show_intervals(self, summary: Summary) -> None:
        place = summary.conditions.index
        answers = sorted(self._answers, key=lambda answer: place(answer.condition))
        for at, card in enumerate(self.intervals):
            card.setVisible(at < len(answers))
        for card, answer in zip(self.intervals, answers, strict=False):
            color = condition_color(place(answer.condition))
            card.show_answer(answer, color, summary.setup.channels[summary.focus])

    def _show_pictures(self, summary: Summary, content: CardContent) -> None:
        self.spectra.setVisible(bool(self._answers))
        self.spectra.show_summary(summary)
        self.scalp.setVisible(bool(self._answers))
        self._show_map()
        self.course.setVisible(bool(content.course))
        if content.course:
            self.course.show_course(content.course, summary)

    def _map(self, card: IntervalCard, label: str) -> None:
        self._mapped = card.name, label
        self._show_map()

    def _show_map(self) -> None:
        name, label = self._mapped
        if self._summary and self._answers:
            named = (each for each in self._answers if each.condition.name == name)
            answer = next(named, self._answers[0])
            self.scalp.show_change(self._summary, answer, label)

    def _fill_table(self, summary: Summary, is_blinded: bool) -> None:
        has_figures = summary.conditions and not is_blinded
        rows = condition_table(summary.conditions, summary.setup) if has_figures else []
        self.table.setRowCount(len(rows))
        self.table.setColumnCount(len(summary.conditions) + 1)
        for row, cells in enumerate(rows):
            for at, text in enumerate(cells):
                color = condition_color(at - 1) if at and not row else theme.TEXT
                self.table.put(row, at, StyledText(plain(text) + "   ", color, not row))

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._fit_fonts()

    def _fit_fonts(self) -> None:
        """Set the headline in the largest type in which it takes one line, if any."""
        fonts = [theme.font(self.font(), scale) for scale in _HEADLINE_SCALES]
        words = [StyledText(self.headline.text())]
        fitting = (font for font in fonts if width_of(words, font) < self.width() - 24)
        self.headline.setFont(next(fitting, fonts[-1]))
        for label in (self.caution, self.detail):
            label.setFont(theme.font(self.font(), 1.15))


def _cautions(summary: Summary, answers: Sequence[ConditionAnswer]) -> str:
    """Give the answers' cautions, and the poor electrodes if they are a quarter of all or more."""
    cautions = [text for answer in answers for text in answer.cautions]
    shares = zip(summary.quality.channel_clean_fraction, summary.setup.channels, strict=True)
    poor = [f"{plain(name)} ({share:.0%})" for share, name in sorted(shares) if share < _POOR_SHARE]
    if 4 * len(poor) >= len(summary.setup.channels):
        cautions.append(f"Little of the signal was clean at {listed(poor, _MOST_POOR_NAMED)}.")
        cautions.append("During a run, the Signal view shows why, and what helps.")
    return " ".join(dict.fromkeys(cautions))


def _about_answer(summary: Summary, answers: Sequence[ConditionAnswer]) -> str:
    """Say how much signal stands behind an answer, and how to read one without a finding."""
    clean = summary.setup.figures["clean_fraction"]
    shown = {answers[0].baseline, *(answer.condition for answer in answers)}
    amounts = [
        f"{duration(it.seconds)} of {plain(it.name)} "
        f"({clean.text(it.figures[clean.label].value)} clean)"
        for it in summary.conditions
        if it in shown
    ]
    words = f"From {joined(amounts)}."
    if len(answers) > 1 and (more := len(summary.conditions) - len(shown)):
        words += f" {more} more under All figures."
    if not answers[0].compared:
        return f"{words} {answers[0].advice}"
    if not answers[0].findings:
        return f"{words} A change within the intervals below is still possible."
    return words


def _about_training(training: TrainingResult) -> str:
    if (score := outcome.training_score(training)) is None:
        return "Once the trial is over, 'rtphi reveal' gives it."
    aim = "raise" if training.protocol.direction == "up" else "lower"
    bands = (it.band_hz for it in training.bands if it.role != "inhibit" and it.band_hz)
    what = " against ".join(dict.fromkeys(f"{low:.3g}–{high:.3g} Hz" for low, high in bands))
    trained = " at ".join(filter(None, (what, listed(list(map(plain, training.channels)), 3))))
    return (
        f"The aim was to {aim} it{f' ({trained})' if trained else ''}. Score {score}: a point for "
        "each rewarded second. EEG drifts by itself, so a change is no proof of learning."
    )

"""What changed between conditions, in words: the same in the window, the terminal and a report."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rtphi.common.words import count, duration, joined, plain, span
from rtphi.measures.figure import Figure
from rtphi.results.conditions import Condition, ConditionFigure
from rtphi.results.setup import Setup
from rtphi.stats.holm import holm

NOT_ENOUGH = "not enough yet"

_MOST_NAMED = 3
_TIMES_FROM = 1.5


@dataclass(frozen=True)
class Finding:
    """A change that holds after Holm's correction over all the figures and conditions shown."""

    condition: Condition
    figure: Figure
    before: float
    after: float

    @property
    def is_multiple(self) -> bool:
        """Whether the change is read as a multiple of the baseline, as an amplitude's is."""
        return self.figure.unit == "µV" and min(self.before, self.after) > 0

    def __str__(self) -> str:
        figure = self.figure
        way = "higher" if self.after > self.before else "lower"
        values = f"{figure.text(self.after)} against {figure.text(self.before)}"
        if self.is_multiple and (times := self.after / self.before) >= _TIMES_FROM:
            values = f"{times:.1f} times the baseline"
        return f"{figure.in_sentence} is {way} ({values})"


def firm_changes(conditions: Sequence[Condition], setup: Setup) -> list[Finding]:
    """Find the changes that survive Holm's correction: amplitudes by size, then others by p."""
    tested = [
        (condition, figure, change)
        for condition in conditions[1:]
        for figure in setup.shown
        if (change := condition.figures[figure.label].change) and change.verdict
    ]
    corrected = holm([change.p for _, _, change in tested])
    found = []
    for (condition, figure, change), p in zip(tested, corrected, strict=True):
        if (
            p < 0.05
            and change.value
            and (after := condition.figures[figure.label].value) is not None
        ):
            finding = Finding(condition, figure, after - change.value, after)
            size = abs(math.log(after / finding.before)) if finding.is_multiple else 0.0
            found.append(((-size, change.p), finding))
    return [finding for _, finding in sorted(found, key=lambda pair: pair[0])]


def change_sentences(conditions: Sequence[Condition], setup: Setup) -> list[str]:
    """Say in a sentence how each condition differs from the baseline, those with findings first."""
    found = firm_changes(conditions, setup)
    sentences = []
    for condition in conditions[1:]:
        own = [str(finding) for finding in found if finding.condition is condition]
        changes = (condition.figures[figure.label].change for figure in setup.shown)
        said = NOT_ENOUGH + "; each needs about 20 s of clean signal."
        if own:
            named = own[:_MOST_NAMED]
            if more := len(own) - len(named):
                named.append(count(more, "more figure differs", "more figures differ"))
            said = joined(named) + "."
            if min(condition.spans, conditions[0].spans) == 1:
                said += " With single spans, time alone may explain that."
        elif any(change and change.verdict for change in changes):
            said = "no figure differs clearly."
        lead = f"With “{plain(condition.name)}”, against “{plain(conditions[0].name)}”"
        sentences.append((not own, f"{lead}: {said}"))
    return [sentence for _, sentence in sorted(sentences, key=lambda pair: pair[0])]


class FigureRow(NamedTuple):
    """One figure in every condition, as a row of a table."""

    figure: Figure
    cells: tuple[ConditionFigure, ...]


def figure_rows(conditions: Sequence[Condition], setup: Setup) -> list[FigureRow]:
    """Give a row for each shown figure that some condition has, and last for the clean share."""
    rows = (
        FigureRow(figure, tuple(condition.figures[figure.label] for condition in conditions))
        for figure in (*setup.shown, setup.figures["clean_fraction"])
    )
    return [row for row in rows if any(cell.value is not None for cell in row.cells)]


def length_text(condition: Condition, as_time: Callable[[float], str] = duration) -> str:
    """Say how long a condition lasted, and in how many spans."""
    return f"{as_time(condition.seconds)} in {count(condition.spans, 'span')}"


def value_text(figure: Figure, cell: ConditionFigure) -> str:
    """Format a figure's value in one condition, with its confidence interval."""
    interval = f" ({span(*cell.interval, figure.form)})" if cell.interval else ""
    return figure.text(cell.value) + interval


def change_text(cell: ConditionFigure) -> str:
    """Give the verdict on a figure's change from the baseline; empty for the baseline itself."""
    return (cell.change.verdict or NOT_ENOUGH) if cell.change else ""

"""What changed between conditions, in words: the same in the window, the terminal and a report.

`Summary.answer` is an `Answer`. It only words and orders what `verdicts.py` has decided.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from rtphi.common.words import count, duration, joined, number, plain, span
from rtphi.measures.figure import Figure
from rtphi.results.conditions import ChangeVerdict, Condition, ConditionFigure, Interval
from rtphi.results.setup import Setup
from rtphi.results.verdicts import TOO_LITTLE

INTERVALS_HELP = (
    "A figure is higher or lower only if the interval of its change leaves out “no change”. Those "
    "intervals allow for drift and for all that is compared, so that at most about one result in "
    "twenty has any false finding."
)
TABLE_HELP = f"Each figure with its 95% interval within a condition. {INTERVALS_HELP}"

_MOST_NAMED = 3
_NEEDS = "needs about 20 s of clean signal"
_TIMES_FROM = 1.5
_SPILLS_BELOW_HZ = 10.0
_MOST_SPILT_POWER = 0.25
_MUSCLE_BANDS = "beta_uv", "gamma_uv"
_BLINK_BANDS = "delta_uv", "theta_uv"


@dataclass(frozen=True)
class FigureChange:
    """One figure in one condition, compared with the baseline."""

    figure: Figure
    before: float
    after: float
    interval: Interval
    """The interval of `after - before`. It leaves out zero exactly if this is a finding."""
    verdict: ChangeVerdict
    may_be_muscle: bool = False

    @property
    def is_finding(self) -> bool:
        return self.verdict != "no clear change"

    @property
    def drawn(self) -> tuple[float, float, float]:
        """The interval's low end, the change and the high end, from −1 to 1; 0 is no change.

        Each figure has its own scale, which its interval fills. An amplitude's is logarithmic.
        """
        points = [self.interval[0], self.after - self.before, self.interval[1]]
        if self.figure.is_amplitude:
            points = [math.log1p(max(point / self.before, -0.999)) for point in points]
        reach = max(*map(abs, points), math.log(2) if self.figure.is_amplitude else 1e-12)
        low, middle, high = (point / reach for point in points)
        return low, middle, high

    @property
    def size_text(self) -> str:
        """The change with its interval, such as "×2.90 (2.10 to 4.00)" or "+0.8 Hz (…)"."""
        figure = self.figure
        if figure.is_amplitude:
            low, high = (1 + end / self.before for end in self.interval)
            return f"×{self.after / self.before:.2f} ({span(low, high, '.2f')})"
        signed = replace(figure, form="+" + figure.form.lstrip("+"))
        return value_text(signed, ConditionFigure(self.after - self.before, self.interval))

    @property
    def times(self) -> float | None:
        """How many times the baseline an amplitude is, if it rose enough to be worded so."""
        rose = self.figure.is_amplitude and self.after >= _TIMES_FROM * self.before
        return self.after / self.before if rose else None

    @property
    def values_text(self) -> str:
        """The value beside the baseline's, such as "10.5 Hz against 11.5 Hz"."""
        return f"{self.figure.text(self.after)} against {self.figure.text(self.before)}"

    def __str__(self) -> str:
        values = f"{self.times:.1f} times the baseline" if self.times else self.values_text
        return f"{self.figure.in_sentence} is {self.verdict} ({values})"


class NotCompared(NamedTuple):
    """The figures that were not compared for one reason, such as "no theta rhythm"."""

    figures: tuple[Figure, ...]
    reason: str

    def __str__(self) -> str:
        return f"{joined([figure.in_sentence for figure in self.figures])} ({self.reason})"


@dataclass(frozen=True)
class ConditionAnswer:
    """How one condition differs from the baseline."""

    condition: Condition
    baseline: Condition
    compared: tuple[FigureChange, ...]
    """Every figure that was compared: the findings first, and the largest of them at the top."""
    not_compared: tuple[NotCompared, ...]

    @property
    def findings(self) -> tuple[FigureChange, ...]:
        return tuple(change for change in self.compared if change.is_finding)

    @property
    def cautions(self) -> list[str]:
        """Sentences on what else may explain the findings. Show them wherever the headline is."""
        cautions = []
        if suspect := [each.figure.in_sentence for each in self.findings if each.may_be_muscle]:
            cautions.append(f"The change of {joined(suspect)} may be muscle.")
        slow = [it.figure.in_sentence for it in self.findings if it.figure.label in _BLINK_BANDS]
        if slow and None in (self.baseline.blinks_per_min, self.condition.blinks_per_min):
            cautions.append(f"Blinks could not be found here, and may explain {joined(slow)}.")
        if self._alpha_may_spill:
            cautions.append("The change of theta amplitude may be the edge of a slow alpha rhythm.")
        if self.findings and not self.condition.takes_turns:
            cautions.append("The conditions did not take turns, so time alone may explain that.")
        return cautions

    @property
    def headline(self) -> str:
        """One short sentence, such as "Alpha amplitude is 2.9 times as high with eyes closed."."""
        name = plain(self.condition.name)
        if len(name) < 3 or not name.replace(" ", "").isalpha():
            name = f"“{name}”"
        if not self.compared:
            return f"Nothing could be compared: {self._why_nothing}."
        if not self.findings:
            return f"No figure differs clearly with {name}."
        first = self.findings[0]
        size = f"{first.times:.1f} times as high" if first.times else first.verdict
        doubt = ", which may be muscle" if first.may_be_muscle else ""
        return f"{first.figure.title} is {size} with {name}{doubt}."

    @property
    def sentence(self) -> str:
        """The findings with their values and the cautions, after the names of both conditions."""
        named = [str(finding) for finding in self.findings[:_MOST_NAMED]]
        if more := len(self.findings) - len(named):
            named.append(count(more, "more figure differs", "more figures differ"))
        if named:
            said = " ".join([joined(named) + ".", *self.cautions])
        elif self.compared:
            said = "no figure differs clearly."
        elif self._why_nothing == TOO_LITTLE:
            said = f"not enough yet; each {_NEEDS}."
        else:
            said = f"not compared, since {self._why_nothing}."
        return f"With “{plain(self.condition.name)}”, against “{plain(self.baseline.name)}”: {said}"

    @property
    def advice(self) -> str:
        """What is needed, if nothing was compared for lack of clean signal; else empty."""
        lacks_signal = not self.compared and self._why_nothing == TOO_LITTLE
        return f"Each condition {_NEEDS}." if lacks_signal else ""

    @property
    def not_compared_text(self) -> str:
        """What was not compared and why, such as "PCI (no theta rhythm)"; empty if all was."""
        return "; ".join(map(str, self.not_compared))

    @property
    def _alpha_may_spill(self) -> bool:
        """Whether theta changed by no more than a slow alpha rhythm's change spills into it."""
        powers = {each.figure.label: each.after**2 - each.before**2 for each in self.findings}
        if not {"theta_uv", "alpha_uv"} <= powers.keys():
            return False
        louder = self.condition if powers["alpha_uv"] > 0 else self.baseline
        is_slow = (louder.figures["alpha_hz"].value or 0) < _SPILLS_BELOW_HZ
        return is_slow and 0 < powers["theta_uv"] / powers["alpha_uv"] < _MOST_SPILT_POWER

    @property
    def _why_nothing(self) -> str:
        return max(self.not_compared, key=lambda group: len(group.figures)).reason


@dataclass(frozen=True)
class Answer:
    """What changed in a run, for each condition but the baseline; those with findings first."""

    conditions: tuple[ConditionAnswer, ...]

    @property
    def headline(self) -> str:
        """The run's result in one short sentence."""
        first = self.conditions[0]
        if not first.findings and sum(bool(each.compared) for each in self.conditions) > 1:
            return "No figure differs clearly between the conditions."
        return first.headline


def answer_of(conditions: Sequence[Condition], setup: Setup) -> Answer:
    """Put the verdicts of two or more conditions, the baseline first, in order and in words."""
    answers = (_condition_answer(condition, conditions[0], setup) for condition in conditions[1:])
    return Answer(tuple(sorted(answers, key=lambda it: (not it.findings, not it.compared))))


def _condition_answer(condition: Condition, baseline: Condition, setup: Setup) -> ConditionAnswer:
    compared = []
    by_reason: dict[str, list[Figure]] = {}
    for figure in setup.shown:
        before = baseline.figures[figure.label].value
        cell = condition.figures[figure.label]
        if not (change := cell.change):
            continue
        if change.interval and change.verdict and before is not None and cell.value is not None:
            compared.append(
                FigureChange(figure, before, cell.value, change.interval, change.verdict)
            )
        else:
            by_reason.setdefault(change.reason or TOO_LITTLE, []).append(figure)
    gamma = next((each for each in compared if each.figure.label == _MUSCLE_BANDS[1]), None)
    compared = [replace(each, may_be_muscle=_may_be_muscle(each, gamma)) for each in compared]
    compared.sort(key=lambda it: (not it.is_finding, it.may_be_muscle, -abs(_log_multiple(it))))
    not_compared = (NotCompared(tuple(figures), reason) for reason, figures in by_reason.items())
    return ConditionAnswer(condition, baseline, tuple(compared), tuple(not_compared))


def _log_multiple(change: FigureChange) -> float:
    """Give the logarithm of an amplitude's finding over its baseline; 0 for anything else."""
    is_multiple = change.figure.is_amplitude and change.is_finding
    return math.log(change.after / change.before) if is_multiple else 0.0


def _may_be_muscle(change: FigureChange, gamma: FigureChange | None) -> bool:
    """Tell whether gamma went at least half as far as a finding in beta or gamma, or is unknown."""
    if not change.is_finding or change.figure.label not in _MUSCLE_BANDS:
        return False
    if not gamma or gamma.verdict == change.verdict:
        return True
    return math.log(gamma.after / gamma.before) / _log_multiple(change) > 0.5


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


def condition_table(conditions: Sequence[Condition], setup: Setup) -> list[tuple[str, ...]]:
    """Give every figure in every condition as rows of text, under the conditions' names."""

    def text(figure: Figure, cell: ConditionFigure) -> str:
        verdict = change_text(figure, cell) if cell.value is not None else ""
        return value_text(figure, cell) + (f": {verdict}" if verdict else "")

    return [
        ("", *(condition.name for condition in conditions)),
        ("Time", *map(_length_text, conditions)),
        *(
            (figure.title, *(text(figure, cell) for cell in cells))
            for figure, cells in figure_rows(conditions, setup)
        ),
        ("Blinks a minute", *map(blinks_text, conditions)),
    ]


def _length_text(condition: Condition) -> str:
    return f"{duration(condition.seconds)} in {count(condition.spans, 'span')}"


def value_text(figure: Figure, cell: ConditionFigure) -> str:
    """Format a figure's value in one condition, with its confidence interval."""
    interval = f" ({span(*cell.interval, figure.form)})" if cell.interval else ""
    return figure.text(cell.value) + interval


def change_text(figure: Figure, cell: ConditionFigure) -> str:
    """Give the verdict on a shown figure's change, or why it has none; empty for the baseline."""
    if not (cell.change and figure.shown):
        return ""
    return cell.change.verdict or f"not compared: {cell.change.reason}"


def blinks_text(condition: Condition) -> str:
    """Give a condition's blinks a minute, or a dash where no channel could show them."""
    return number(condition.blinks_per_min, ".0f")

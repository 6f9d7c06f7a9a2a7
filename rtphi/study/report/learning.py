"""The study report's section on learning."""

from collections.abc import Callable, Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from rtphi.common.words import number
from rtphi.measures.figure import Figure
from rtphi.report import drawing as d
from rtphi.report.page import PageElement, Picture, Table
from rtphi.stats.group import known_mean
from rtphi.study.learning import Learner, Learning
from rtphi.study.learning_text import outcome_table, people_table

_COLOURS = {"real": "#1c6f68", "sham": "#d9772b"}
Curve = dict[float, float | None]


def learning_blocks(learning: Learning, figure: Figure) -> Iterator[PageElement]:
    if not learning.is_blinded:
        yield _curves(learning, figure)
    if learning.tests:
        yield outcome_table(learning, figure)
    yield people_table(learning, figure)
    rows = [
        (
            person.name,
            f"{place:g}",
            f"{visit.started:%Y-%m-%d %H:%M}" if visit.started else "",
            number(visit.baseline, figure.form),
            number(visit.feedback, figure.form),
            number(visit.share("reward_fraction"), ".0%"),
            visit.file,
        )
        for person in learning.people
        for place, visit in person.visits
    ]
    head = ("Person", "Visit", "Began", "Baseline", "Feedback", "Rewarded", "Recording")
    yield Table(head, rows, folded="Every visit")


def _curves(learning: Learning, figure: Figure) -> Picture:
    drawn, (row,) = d.panels(1, 3, 3.2, sharey=True)
    panels: tuple[tuple[str, str, Callable[[Learner], Curve]], ...] = (
        ("Within visits", "Feedback block (0 is the baseline)", _by_block),
        ("Feedback across visits", "Visit", lambda p: {n: v.feedback for n, v in p.visits}),
        ("Baseline across visits", "Visit", lambda p: {n: v.baseline for n, v in p.visits}),
    )
    for axes, (title, across, curve) in zip(row, panels, strict=True):
        for arm in _COLOURS:
            _draw(axes, [curve(p) for p in learning.people if p.arm == arm], arm)
        axes.set(title=title, xlabel=across)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    row[0].set_ylabel(d.short(figure.heading, 44))
    if figure.is_share:
        d.percent(row[0].yaxis)
    if row[0].get_legend_handles_labels()[0]:
        row[0].legend()
    return d.picture(
        drawn,
        "A thin line is a person, and a thick one the mean of an arm. The left panel averages "
        "each person's visits. Where people drop out, the mean moves for that reason too.",
    )


def _by_block(person: Learner) -> Curve:
    by_place: dict[float, list[float | None]] = {}
    for _, visit in person.visits:
        for place, mean in enumerate([visit.baseline, *(b.mean for b in visit.feedback_blocks)]):
            by_place.setdefault(place, []).append(mean)
    return {place: float(known_mean(np.array(means, float))) for place, means in by_place.items()}


def _draw(axes: Axes, curves: list[Curve], arm: str) -> None:
    if not curves:
        return
    places = sorted({place for curve in curves for place in curve})
    values = np.array([[curve.get(place) for place in places] for curve in curves], float)
    axes.plot(places, values.T, ".-", color=_COLOURS[arm], linewidth=0.7, alpha=0.4)
    axes.plot(places, known_mean(values), "o-", color=_COLOURS[arm], linewidth=2.4, label=arm)

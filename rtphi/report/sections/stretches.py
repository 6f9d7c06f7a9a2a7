"""The report's comparison of the stretches between markers."""

from collections.abc import Iterator, Sequence

from rtphi.common.words import duration, number
from rtphi.measures.figure import Figure
from rtphi.report import drawing as d
from rtphi.report.extras import MarkerStretch
from rtphi.report.page import PageElement, Picture, Table
from rtphi.stats.estimate import Estimate

_ARROWS = {"above chance": " ▲", "below chance": " ▼"}


def stretch_blocks(
    stretches: Sequence[MarkerStretch], shown: Sequence[Figure]
) -> Iterator[PageElement]:
    if not stretches:
        return
    yield (
        "A stretch runs from one marker to the next, and those with the same text are pooled. "
        "Only windows that lie wholly inside a stretch count. This describes one recording: to "
        "test a difference, record several people and use rtphi study."
    )
    figures = [f for f in shown if any(s.figures[f.label] is not None for s in stretches)]
    if banded := [
        f for f in figures if any(isinstance(s.figures[f.label], Estimate) for s in stretches)
    ]:
        yield _compared(stretches, banded)
    yield Table(
        ("Marker", "Times", "In all", "Clean", *(figure.heading for figure in figures)),
        [
            (
                stretch.marker,
                stretch.count,
                duration(stretch.seconds),
                f"{stretch.clean_fraction:.0%}",
                *(_cell(stretch.figures[figure.label], figure.form) for figure in figures),
            )
            for stretch in stretches
        ],
        "Chance is in brackets, and an arrow marks a figure outside its band, as one in twenty is "
        "by luck: among so many, it is no finding. A dash: the stretches hold too "
        "few whole, clean windows for that measure.",
    )


def _cell(value: float | Estimate | None, form: str) -> str:
    if not isinstance(value, Estimate):
        return number(value, form)
    arrow = _ARROWS.get(value.verdict, "")
    return f"{number(value.value, form)} ({number(value.chance, form)}){arrow}"


def _compared(stretches: Sequence[MarkerStretch], figures: Sequence[Figure]) -> Picture:
    canvas, (row,) = d.panels(1, len(figures), 0.9 + 0.32 * len(stretches), sharey=True)
    for axes, figure in zip(row, figures, strict=True):
        axes.use_sticky_edges = False
        for place, stretch in enumerate(stretches):
            if isinstance(found := stretch.figures[figure.label], Estimate):
                axes.barh(place, found.high - found.low, 0.55, found.low, color=d.PALE)
                axes.plot(found.value, place, "o", color=d.on_paper(figure.color), markersize=7)
        axes.set_title(figure.heading)
        axes.margins(x=0.1)
        axes.locator_params(axis="x", nbins=4)
        if figure.is_share:
            d.percent(axes.xaxis)
    row[0].set_yticks(range(len(stretches)), [d.short(s.marker, 26) for s in stretches])
    row[0].set_ylim(len(stretches) - 0.4, -0.6)
    return d.picture(canvas, "Each dot is a measured figure, and the grey bar what noise gives.")

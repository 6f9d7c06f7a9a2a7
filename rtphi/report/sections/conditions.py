"""The report's section on what changed between conditions."""

from collections.abc import Iterator

from rtphi.common.colors import condition_color
from rtphi.common.words import listed
from rtphi.measures.figure import Figure
from rtphi.report import drawing as d
from rtphi.report.page import PageElement, Picture, Table
from rtphi.results.changes import change_text, figure_rows, firm_changes, length_text, value_text
from rtphi.results.conditions import ConditionFigure
from rtphi.results.summary import Summary

_ACROSS = 4


def change_picture(summary: Summary) -> Picture | None:
    """Draw the page's top picture: each condition's spectrum, and the figures that changed most."""
    if not summary.changes:
        return None
    conditions, setup = summary.conditions, summary.setup
    firm = [finding.figure for finding in firm_changes(conditions, setup)]
    known = [f for f in setup.shown if any(c.figures[f.label].interval for c in conditions)]
    usual = sorted(known, key=lambda figure: figure.label not in ("alpha_uv", "alpha_hz"))
    figures = list(dict.fromkeys([*firm, *usual]))[: _ACROSS - 1]
    if not figures:
        return None
    widths = [1.6] + [1] * len(figures)
    canvas, ((spectra, *row),) = d.panels(1, len(widths), 2.7, width_ratios=widths)
    for place, condition in enumerate(conditions):
        colour = d.on_paper(condition_color(place))
        name = d.short(condition.name)
        if reading := condition.readings.get(setup.pci.name):
            spectra.semilogy(setup.pci.grid_hz, reading.power, color=colour, label=name)
        for axes, figure in zip(row, figures, strict=True):
            level = condition.figures[figure.label]
            if level.value is not None:
                axes.vlines(place, *(level.interval or (level.value,) * 2), color=colour)
                axes.plot(place, level.value, "o", color=colour, markersize=7)
    spectra.set(title="Spectrum", xlabel="Frequency (Hz)", ylabel="µV²/Hz")
    spectra.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
    spectra.tick_params(which="minor", labelleft=False)
    if spectra.lines:
        spectra.legend()
    for axes, figure in zip(row, figures, strict=True):
        names = [d.short(c.name, 12) for c in conditions]
        crowded = len(conditions) > 2
        axes.set_xticks(range(len(names)), names, rotation=60 if crowded else 0, size=7.5)
        axes.set(title=d.short(figure.heading, 24), xlim=(-0.6, len(names) - 0.4))
        if figure.is_share:
            d.percent(axes.yaxis)
    return d.picture(
        canvas,
        f"The spectrum at {listed(setup.pci.sites)} in each condition, and figures with their 95% "
        f"intervals. Peaks and amplitudes are those of {setup.channels[summary.focus]}.",
    )


def condition_blocks(summary: Summary) -> Iterator[PageElement]:
    if not summary.changes:
        return
    conditions, setup = summary.conditions, summary.setup

    def cell(figure: Figure, level: ConditionFigure) -> str:
        verdict = change_text(level) if level.value is not None else ""
        return value_text(figure, level) + (f": {verdict}" if verdict else "")

    yield Table(
        ("", *(condition.name for condition in conditions)),
        [
            ("Time", *map(length_text, conditions)),
            *(
                (figure.title, *(cell(figure, each) for each in cells))
                for figure, cells in figure_rows(conditions, setup)
            ),
        ],
        "Each figure with its 95% interval, and its change from the first condition. One verdict "
        "in twenty is luck: the sentence at the top names only what holds after Holm's correction.",
        words=True,
    )

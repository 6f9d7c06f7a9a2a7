"""The report's section on what changed between conditions."""

from collections.abc import Iterator

from rtphi.common.colors import condition_color
from rtphi.common.words import listed
from rtphi.report import drawing as d
from rtphi.report.page import PageElement, Picture, Table
from rtphi.results.changes import TABLE_HELP, condition_table
from rtphi.results.summary import Summary

_MOST_DRAWN = 10


def change_picture(summary: Summary) -> Picture | None:
    """Draw the page's top picture: each condition's spectrum, and the changes around no change."""
    answers = summary.answer.conditions if summary.answer else ()
    changes = [(answer.condition, change) for answer in answers for change in answer.compared]
    changes = sorted(changes, key=lambda pair: not pair[1].is_finding)[:_MOST_DRAWN]
    if not changes:
        return None
    conditions, setup = summary.conditions, summary.setup
    canvas, ((spectra, intervals),) = d.panels(1, 2, 2.9, width_ratios=[1.4, 1])
    colours = {each: d.on_paper(condition_color(at)) for at, each in enumerate(conditions)}
    for condition, colour in colours.items():
        if reading := condition.readings.get(setup.pci.name):
            name = d.short(condition.name)
            spectra.semilogy(setup.pci.grid_hz, reading.power, color=colour, label=name)
    d.label_spectrum(spectra)
    if spectra.lines:
        spectra.legend()
    for row, (condition, change) in enumerate(changes):
        low, middle, high = change.drawn
        colour = colours[condition]
        intervals.hlines(row, low, high, color=colour, linewidth=2.5 if change.is_finding else 1)
        intervals.plot(middle, row, "o", color=colour, mfc=colour if change.is_finding else "white")
    intervals.axvline(0, color="grey", linewidth=0.8)
    titles = [d.short(change.figure.title, 24) for _, change in changes]
    intervals.set_yticks(range(len(changes)), titles)
    intervals.set_xticks([-0.8, 0, 0.8], ["lower", "no change", "higher"])
    intervals.set(xlim=(-1.1, 1.1), ylim=(len(changes) - 0.5, -0.5))
    intervals.set_title(f"Against {d.short(conditions[0].name)}")
    return d.picture(
        canvas,
        f"The spectrum at {listed(setup.pci.sites)} in each condition, and each change with its "
        "interval, on a scale of its own. A filled dot is a finding. Peaks and amplitudes are "
        f"those of {setup.channels[summary.focus]}.",
    )


def condition_blocks(summary: Summary) -> Iterator[PageElement]:
    if not summary.changes:
        return
    head, *rows = condition_table(summary.conditions, summary.setup)
    yield Table(head, rows, TABLE_HELP, words=True)

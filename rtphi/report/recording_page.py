"""The report of one recording."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rtphi.common.words import count, duration, number
from rtphi.measures.peaks.ratio import HARMONIC, PHI_BIN
from rtphi.report import drawing as d
from rtphi.report.collector import Collector
from rtphi.report.extras import Extras, content_of, measure_extras
from rtphi.report.findings import findings, tiles
from rtphi.report.page import (
    Page,
    PageElement,
    Points,
    Section,
    Table,
    papers_section,
    settings_section,
    write_page,
)
from rtphi.report.sections.checklist import checklist_blocks
from rtphi.report.sections.conditions import change_picture, condition_blocks
from rtphi.report.sections.convergence import convergence_blocks, wave_blocks
from rtphi.report.sections.ft_prime import ft_prime_blocks
from rtphi.report.sections.pci import pci_blocks
from rtphi.report.sections.peaks import peak_blocks
from rtphi.report.sections.stretches import stretch_blocks
from rtphi.report.sections.training import methods_blocks, training_blocks
from rtphi.report.timeline import over_time
from rtphi.results.summary import Summary


def write_report(
    path: Path, collector: Collector, summary: Summary, extras: Extras | None = None
) -> None:
    """Write a recording's report as HTML, measuring `extras` unless they are given.

    If the summary withholds its measures, nothing from the collector is used.
    """
    extras = extras or measure_extras(collector, summary)
    collected = content_of(collector, summary)
    source = summary.source
    route = next(iter(summary.convergence), None)
    notes = [*summary.warnings, *extras.warnings] if summary.peaks else []
    used = {
        "peaks": summary.peaks,
        "pci": summary.pci,
        "convergence": summary.convergence,
        "ft_prime": extras.ft_prime,
        "training": summary.training,
    }
    with d.styled():
        picture = change_picture(summary)
        parts = {
            "Conditions": condition_blocks(summary),
            "Training": training_blocks(summary),
            "Methods": methods_blocks(summary),
            "CRED-nf checklist": checklist_blocks(summary),
            "Over time": [over_time(collected, route)] if collected else [],
            "Peaks and their ratio": peak_blocks(summary, extras),
            "Phi Coupling Index": pci_blocks(summary, extras),
            "Convergence": convergence_blocks(summary, extras),
            "Travelling waves": wave_blocks(summary, extras),
            "FT′": ft_prime_blocks(extras.ft_prime),
            "Between the markers": stretch_blocks(
                () if summary.changes else extras.stretches, summary.setup.shown
            ),
            "Signal and notes": [*([Points(notes)] if notes else []), *_channel_blocks(summary)],
        }
        sections = [Section(title, list(blocks)) for title, blocks in parts.items()]
    length = duration(source.seconds)
    if not (summary.training and summary.training.arm == "blinded"):  # markers count its rewards
        length += f" · {count(source.markers, 'marker')}"
    title = source.name or "Recording"
    if source.participant:
        length += f" · participant {source.participant}"
    if summary.simulated and "simulated" not in title.casefold():
        title += " (simulated)"
    page = Page(
        title=title,
        subtitle=f"{count(len(source.channels), 'channel')} at {source.rate_hz:g} Hz · {length}",
        findings=list(findings(summary, extras)),
        changes=summary.changes,
        picture=picture,
        tiles=list(tiles(summary)),
        sections=[
            *sections,
            settings_section(summary.setup.settings),
            papers_section(name for name, figures in used.items() if figures),
        ],
    )
    write_page(path, page)


def _channel_blocks(summary: Summary) -> Iterator[PageElement]:
    setup = summary.setup
    clean = summary.quality.channel_clean_fraction
    if summary.source.ignored:
        yield f"Not EEG, and ignored: {', '.join(summary.source.ignored)}."
    if d.can_map(setup.positions):
        figure, ((axes,),) = d.panels(1, 1, 2.6, 2.4)
        shade = d.CLEANNESS
        d.scalp_map(
            axes, "Clean (%)", setup.channels, setup.positions, 100 * clean, shade, (0, 100)
        )
        worst = int(np.argmin(clean))
        yield d.picture(
            figure,
            "The share of each electrode's windows that were used. The least is "
            f"{clean[worst]:.0%}, at {setup.channels[worst]}.",
        )
    columns = {"Clean": (clean, ".0%")}
    if summary.peaks and summary.ratio:
        columns |= {
            "Theta (Hz)": (summary.peaks.by_channel[0], ".2f"),
            "Alpha (Hz)": (summary.peaks.by_channel[1], ".2f"),
            "At 2:1": (setup.ratio.by_channel(summary.ratio, HARMONIC), ".1%"),
            "At φ": (setup.ratio.by_channel(summary.ratio, PHI_BIN), ".1%"),
        }
    rows = [
        (name, *(number(values[index], form) for values, form in columns.values()))
        for index, name in enumerate(setup.channels)
    ]
    yield Table(("Channel", *columns), rows, folded="Every channel")

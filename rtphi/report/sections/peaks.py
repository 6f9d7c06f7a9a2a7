"""The report's section on the peaks and their ratio."""

from collections.abc import Iterator

import numpy as np

from rtphi.common.arrays import Floats
from rtphi.measures.peaks.measure import PeakSummary
from rtphi.measures.peaks.ratio import HARMONIC, PHI_BIN
from rtphi.measures.peaks.shares import RatioReading
from rtphi.report import drawing as d
from rtphi.report.extras import Extras
from rtphi.report.page import ESTIMATE_HEAD, PageElement, Picture, Table, estimate_cells
from rtphi.results.summary import Summary

_LEAST_RANGE_HZ = 2.0
_LEAST_RANGE_PERCENT = 20.0


def ratio_colours(bins: Floats) -> list[str]:
    return [{HARMONIC: d.HARMONIC, PHI_BIN: d.PHI}.get(ratio, d.PALE) for ratio in bins.tolist()]


def peak_blocks(summary: Summary, extras: Extras) -> Iterator[PageElement]:
    if not (summary.peaks and summary.ratio):
        return
    yield (
        "Ten times a second, each channel's alpha peak is divided by its theta peak. Chance is "
        "what the same peaks give when paired at random. Two steady rhythms therefore sit at "
        "their own chance level, whatever their ratio: only peaks that move together rise above it."
    )
    yield _histogram(summary.ratio, summary.setup.ratio.bins)
    rows = [
        ("Ratios at 2:1", *estimate_cells(summary.ratio.harmonic, ".1%")),
        ("Ratios at φ (1.6)", *estimate_cells(summary.ratio.phi, ".1%")),
    ]
    caption = ""
    if fit := extras.peaks_above_fit:
        rows.append(("At 2:1, peaks above the 1/f fit", *estimate_cells(fit.harmonic, ".1%")))
        rows.append(("At φ, peaks above the 1/f fit", *estimate_cells(fit.phi, ".1%")))
        caption = f"{fit.paired_fraction:.0%} of the clean windows have both peaks above the fit. "
    if extras.phase_locking:
        rows.append(("2:1 phase locking", *estimate_cells(extras.phase_locking.estimate, ".3f")))
        caption += (
            "For phase locking and the correlations, chance is alpha "
            "shifted in time against theta. "
            "A strong correlation would hint that alpha is just a harmonic "
            "of a non-sinusoidal theta."
        )
    for pair, result in extras.power_correlations.items():
        rows.append((f"Power correlation ρ, {pair} Hz", *estimate_cells(result.estimate, ".3f")))
    yield Table(("", *ESTIMATE_HEAD), rows, caption)
    if d.can_map(summary.setup.positions):
        yield _maps(summary, summary.peaks, summary.ratio, extras)


def _histogram(ratio: RatioReading, bins: Floats) -> Picture:
    figure, ((left, right),) = d.panels(1, 2, 2.7)
    colours = ratio_colours(bins)
    left.bar(bins, ratio.histogram, 0.085, color=colours)
    left.step(bins, ratio.chance_histogram, where="mid", color=d.INK, linewidth=0.9, label="chance")
    left.set(title="Share of windows", xlabel="Alpha peak / theta peak")
    left.legend()
    excess = ratio.histogram - ratio.chance_histogram
    right.bar(bins, excess, 0.085, color=colours)
    for at, share in ((PHI_BIN, ratio.phi), (HARMONIC, ratio.harmonic)):
        reach = [[share.chance - share.low], [share.high - share.chance]]
        right.errorbar(at, 0, reach, color=d.INK, capsize=3, linewidth=0.9)
    right.axhline(0, color=d.CHANCE, linewidth=0.8)
    right.set(title="The same, minus chance", xlabel="Alpha peak / theta peak")
    d.percent(left.yaxis)
    d.percent(right.yaxis)
    return d.picture(figure, "Yellow is φ and violet 2:1. The whiskers show how far noise strays.")


def _maps(summary: Summary, peaks: PeakSummary, ratio: RatioReading, extras: Extras) -> Picture:
    setup = summary.setup
    harmonic, phi = (100 * setup.ratio.by_channel(ratio, at) for at in (HARMONIC, PHI_BIN))
    maps = [
        ("Theta peak (Hz)", peaks.by_channel[0], d.THETA, _LEAST_RANGE_HZ),
        ("Alpha peak (Hz)", peaks.by_channel[1], d.ALPHA, _LEAST_RANGE_HZ),
        ("At 2:1 (%)", harmonic, d.HARMONIC, _LEAST_RANGE_PERCENT),
        ("At φ (%)", phi, d.PHI, _LEAST_RANGE_PERCENT),
    ]
    figure, (row,) = d.panels(1, len(maps) + bool(extras.phase_locking), 2.5)
    for axes, (title, values, colour, least) in zip(row, maps, strict=False):
        limits = d.scale_limits(values, least)
        d.scalp_map(
            axes, title, setup.channels, setup.positions, values, d.shade_of(colour), limits
        )
    if locking := extras.phase_locking:
        excess = locking.channel_value - locking.channel_chance
        reach = float(np.fmax.reduce(np.abs(excess), initial=0.1))
        title = "Phase locking − chance"
        d.scalp_map(
            row[-1], title, setup.channels, setup.positions, excess, d.SIGNED, (-reach, reach)
        )
    return d.picture(
        figure,
        "By electrode, nose up; × has no clean signal. Chance is "
        f"{ratio.harmonic.chance:.1%} at 2:1 "
        f"and {ratio.phi.chance:.1%} at φ, and a single electrode strays further from it than the "
        "pooled figure does.",
    )

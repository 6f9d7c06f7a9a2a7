"""The report's sections on the peaks and their ratio, and on PCI."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from rtphi.analysis.extras import Extras
from rtphi.analysis.pci_extras import Periodic
from rtphi.analysis.report import drawing as d
from rtphi.analysis.report.page import Block, Picture, Table
from rtphi.analysis.wording import number, span
from rtphi.arrays import Floats
from rtphi.engine.frame import PciReading, RatioReading
from rtphi.engine.summary import PeakSummary, Summary
from rtphi.measures import pci
from rtphi.measures.aperiodic import in_band
from rtphi.measures.estimate import Estimate
from rtphi.measures.pci_variants import above_background
from rtphi.measures.ratio import HARMONIC, PHI_BIN, channel_share

ESTIMATE_HEAD = ("Value", "Chance", "Noise gives (95%)", "Verdict")
_FEW_DECADES = 300


def estimate_cells(estimate: Estimate, form: str) -> tuple[str, ...]:
    """Under `ESTIMATE_HEAD`."""
    value, chance = number(estimate.value, form), number(estimate.chance, form)
    return value, chance, span(estimate.low, estimate.high, form), estimate.verdict


def ratio_colours(bins: Floats) -> list[str]:
    return [{HARMONIC: d.HARMONIC, PHI_BIN: d.PHI}.get(ratio, d.PALE) for ratio in bins.tolist()]


def peak_blocks(summary: Summary, extras: Extras) -> Iterator[Block]:
    if not (summary.peaks and summary.ratio):
        return
    yield (
        "Ten times a second, each channel's alpha peak is divided by its theta peak. Chance is "
        "what the same peaks give when paired at random. Two steady rhythms therefore sit at "
        "their own chance level, whatever their ratio: only peaks that move together rise above it."
    )
    yield _histogram(summary.ratio, summary.setup.ratio_bins)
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
    maps = [
        ("Theta peak (Hz)", peaks.channel_theta_hz, d.THETA),
        ("Alpha peak (Hz)", peaks.channel_alpha_hz, d.ALPHA),
        ("At 2:1 (%)", 100 * channel_share(ratio.counts, setup.ratio_bins, HARMONIC), d.HARMONIC),
        ("At φ (%)", 100 * channel_share(ratio.counts, setup.ratio_bins, PHI_BIN), d.PHI),
    ]
    figure, (row,) = d.panels(1, len(maps) + bool(extras.phase_locking), 2.5)
    for axes, (title, values, colour) in zip(row, maps, strict=False):
        d.scalp_map(axes, title, setup.channels, setup.positions, values, d.shade_of(colour))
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


def pci_blocks(summary: Summary, extras: Extras) -> Iterator[Block]:
    if not (reading := summary.pci):
        return
    yield (
        "PCI is positive where the ratio of the alpha and theta "
        "centroids is nearer to φ than to 2. "
        "That holds for any ratio below 1.81, so noise is positive too. Chance here is the "
        "background: the PCI of the 1/f fit alone. The sites are "
        f"{', '.join(summary.setup.pci_sites)}, and {reading.clean_fraction:.0%} of their segments "
        "were clean."
    )
    yield _pci_picture(summary, reading, extras.periodic_pci)
    periodic = extras.periodic_pci.figures if extras.periodic_pci else None
    frontal = ", ".join(extras.frontal_pci.theta_sites) if extras.frontal_pci else ""
    variants = {
        "PCI": reading,
        f"Frontal theta ({frontal})": extras.frontal_pci,
        "Aperiodic part removed": periodic,
    }
    caption = (
        "Alpha alone is the measured alpha centroid with the background's theta. "
        f"Boundary convergence is {reading.boundary_convergence:.3f}"
    )
    if extras.unbounded_convergence is not None:
        caption += (
            f", {extras.unbounded_convergence:.3f} unbounded, and "
            f"{number(extras.symmetry_convergence)} as 8 Hz symmetry"
        )
    caption += "; it follows from the same two centroids, and is no separate evidence."
    if periodic:
        caption += " With the aperiodic part removed, noise can give almost any PCI."
    yield Table(
        ("", "Theta (Hz)", "Alpha (Hz)", "Alpha alone", *ESTIMATE_HEAD),
        [
            (
                title,
                number(figures.theta_centroid_hz),
                number(figures.alpha_centroid_hz),
                number(figures.alpha_only, "+.2f"),
                *estimate_cells(figures.estimate, "+.2f"),
            )
            for title, figures in variants.items()
            if figures
        ],
        caption,
    )


def _pci_picture(summary: Summary, reading: PciReading, periodic: Periodic | None) -> Picture:
    setup = summary.setup
    figure, (row,) = d.panels(1, 3 if periodic else 2, 2.8)
    spectrum, curve = row[0], row[-1]
    spectrum.semilogy(setup.pci_grid_hz, reading.power, color=d.INK)
    spectrum.semilogy(setup.pci_grid_hz, reading.aperiodic, "--", color=d.CHANCE, label="1/f fit")
    spectrum.set(title="Spectrum", xlabel="Frequency (Hz)", ylabel="µV²/Hz")
    spectrum.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
    spectrum.tick_params(which="minor", labelleft=False)
    if reading.power.max() < _FEW_DECADES * reading.power.min():
        spectrum.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    spectrum.legend()
    _bands(spectrum, summary, reading.theta_centroid_hz, reading.alpha_centroid_hz)
    if periodic:
        shown = in_band(periodic.grid_hz, (0.0, float(setup.pci_grid_hz[-1])))
        excess = above_background(periodic.power, periodic.background)[shown]
        row[1].plot(periodic.grid_hz[shown], excess, color=d.INK)
        title = f"Above FOOOF's fit (exponent {number(periodic.exponent)})"
        row[1].set(title=title, xlabel="Frequency (Hz)", ylabel="log₁₀ of power over fit")
        figures = periodic.figures
        _bands(row[1], summary, figures.theta_centroid_hz, figures.alpha_centroid_hz)
    ratios = np.linspace(min(1.4, reading.ratio - 0.05), max(2.2, reading.ratio + 0.05), 500)
    estimate = reading.estimate
    curve.axhspan(estimate.low, estimate.high, color=d.PALE, linewidth=0, label="noise")
    curve.axvline(pci.PHI, color=d.PHI_LINE, label="φ")
    curve.axvline(HARMONIC, color=d.HARMONIC, label="2:1")
    curve.plot(ratios, pci.pci(ratios, setup.settings.epsilon), color=d.CHANCE, linewidth=1)
    if reading.interval:
        curve.vlines(reading.ratio, *reading.interval, color=d.INK)
    curve.plot(reading.ratio, estimate.value, "o", color=d.INK, markersize=6)
    curve.set(title="PCI against the ratio", xlabel="Alpha centroid / theta centroid")
    curve.legend(loc="lower left", handlelength=1)
    return d.picture(
        figure,
        "The bands are shaded, with a line at each centroid. On the right, the dot is this "
        "recording with its 95% interval. Near φ, a small change in the "
        "ratio moves PCI a long way.",
    )


def _bands(axes: Axes, summary: Summary, theta_hz: float, alpha_hz: float) -> None:
    settings = summary.setup.settings
    for band_hz, centroid_hz, colour in (
        (settings.pci_theta_hz, theta_hz, d.THETA),
        (settings.pci_alpha_hz, alpha_hz, d.ALPHA),
    ):
        axes.axvspan(*band_hz, color=colour, alpha=0.15, linewidth=0)
        axes.axvline(centroid_hz, color=colour)

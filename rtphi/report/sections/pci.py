"""The report's section on PCI."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from rtphi.common.words import duration, number
from rtphi.dsp.aperiodic import in_band
from rtphi.measures.pci import formula as pci
from rtphi.measures.pci.measure import PciReading
from rtphi.measures.pci.offline import Periodic
from rtphi.measures.pci.variants import above_background
from rtphi.measures.peaks.ratio import HARMONIC
from rtphi.report import drawing as d
from rtphi.report.extras import Extras
from rtphi.report.page import ESTIMATE_HEAD, PageElement, Picture, Table, estimate_cells
from rtphi.results.summary import Summary


def pci_blocks(summary: Summary, extras: Extras) -> Iterator[PageElement]:
    if not (reading := summary.pci):
        return
    yield (
        "PCI is positive where the ratio of the alpha and theta "
        "centroids is nearer to φ than to 2. "
        "That holds for any ratio below 1.81, so noise is positive too. Chance here is the "
        "background: the PCI of the 1/f fit alone. The sites are "
        f"{', '.join(reading.sites)}, and {reading.clean_fraction:.0%} of their segments "
        f"were clean: {duration(reading.seconds)} of signal."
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
        caption += (
            " With the aperiodic part removed, noise can give almost any PCI, so it has no verdict."
        )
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
    spectrum.semilogy(setup.pci.grid_hz, reading.power, color=d.INK)
    spectrum.semilogy(setup.pci.grid_hz, reading.aperiodic, "--", color=d.CHANCE, label="1/f fit")
    d.label_spectrum(spectrum)
    spectrum.legend()
    _bands(spectrum, summary, reading.theta_centroid_hz, reading.alpha_centroid_hz)
    if periodic:
        shown = in_band(periodic.grid_hz, (0.0, float(setup.pci.grid_hz[-1])))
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

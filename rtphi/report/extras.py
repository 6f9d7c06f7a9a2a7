"""The papers' further analyses of one recording, which run only for a report or on request."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rtphi.common.json_values import plain_values
from rtphi.common.updates import UPDATE_HZ
from rtphi.measures.convergence.offline import LEAST_ROUTE_S, RouteExtras, RouteWindows
from rtphi.measures.excerpt import Excerpt
from rtphi.measures.ft_prime.offline import FtPrimeExtras, ft_prime_extras
from rtphi.measures.pci import variants as pci_variants
from rtphi.measures.pci.offline import PciFigures, PciSegments, Periodic
from rtphi.measures.peaks import offline as peaks
from rtphi.measures.peaks.offline import LEAST_SHIFTED_S, PeakFigures, Shifted
from rtphi.report.collector import Collected, Collector, StretchReadings
from rtphi.results.summary import Summary
from rtphi.stats.estimate import Estimate

FORMAT = 1

_MOST_LABELS = 12


@dataclass(frozen=True)
class MarkerStretch:
    """The pooled figures of all stretches that run from one marker text to the next marker."""

    marker: str
    count: int
    seconds: float
    clean_fraction: float
    peaks: PeakFigures | None
    pci: PciFigures | None
    convergence: Estimate | None
    figures: Mapping[str, float | Estimate | None]
    """The values of the figures that are shown, by label."""


@dataclass(frozen=True, eq=False)
class Extras:
    """The results of the papers' further analyses of one recording.

    What cannot be computed is None or empty, with the reason in `warnings`.
    """

    seconds: float = 0.0
    """The length of the signal analysed: all of a short run, or clips of a long one."""
    peaks_above_fit: PeakFigures | None = None
    phase_locking: Shifted | None = None
    power_correlations: Mapping[str, Shifted] = field(default_factory=dict)
    frontal_pci: PciFigures | None = None
    periodic_pci: Periodic | None = None
    unbounded_convergence: float | None = None
    symmetry_convergence: float | None = None
    routes: Mapping[str, RouteExtras] = field(default_factory=dict)
    ft_prime: FtPrimeExtras | None = None
    stretches: tuple[MarkerStretch, ...] = ()
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Convert to values fit for strict JSON. Lists by channel follow `source.channels`."""
        return {"format": FORMAT, **plain_values(self)}


def measure_extras(collector: Collector, summary: Summary, *, for_study: bool = False) -> Extras:
    """Run the further analyses of a summary's measures. `for_study` skips FT′ and stretches."""
    collected = content_of(collector, summary)
    if collected is None:
        return Extras(warnings=("No further analyses, since there are no peaks to build on.",))
    setup = collected.setup
    excerpt = Excerpt(setup, collected.updates)
    compared, label_warnings = ([], []) if for_study else _compared(collected.stretches)
    if len(summary.condition_sums) > 1 and not compared:
        label_warnings = []  # the markers are compared already, as conditions
    segments = PciSegments(excerpt, setup.pci)
    routes = RouteWindows(excerpt, setup.convergence)
    by_route = {name: routes.measure(name, counts) for name, counts in summary.convergence.items()}
    extras = Extras(
        seconds=excerpt.seconds,
        peaks_above_fit=peaks.above_fit(excerpt, setup.peaks, setup.ratio),
        phase_locking=peaks.phase_locking(excerpt),
        power_correlations=peaks.power_correlations(excerpt),
        routes={name: route for name, route in by_route.items() if route},
        ft_prime=None if for_study else ft_prime_extras(excerpt),
        stretches=tuple(_stretch(marked, summary) for marked in compared),
    )
    if summary.pci:
        centroids_hz = summary.pci.theta_centroid_hz, summary.pci.alpha_centroid_hz
        frontal = _frontal_sites(summary)
        extras = replace(
            extras,
            frontal_pci=segments.frontal(frontal) if frontal else None,
            periodic_pci=segments.periodic(),
            unbounded_convergence=pci_variants.unbounded_convergence(*centroids_hz),
            symmetry_convergence=pci_variants.symmetry_convergence(*centroids_hz),
        )
    warnings = [*_warnings(extras, summary, for_study), *label_warnings]
    if len(collected.updates) < collected.frames:
        warnings.insert(
            0,
            f"The further analyses use {excerpt.seconds / 60:.0f} of the "
            f"{collected.frames / UPDATE_HZ / 60:.0f} minutes, in clips "
            "spread evenly over the run. "
            "The main figures use all of it.",
        )
    return replace(extras, warnings=tuple(warnings))


def content_of(collector: Collector, summary: Summary) -> Collected | None:
    """Return the collector's content, or None if the summary withholds or lacks its measures."""
    return collector.content() if summary.peaks else None


def _stretch(marked: StretchReadings, summary: Summary) -> MarkerStretch:
    part = replace(summary, readings=marked.readings)
    setup = summary.setup
    pci = None
    if (reading := part.pci) and reading.interval:
        centroids_hz = reading.theta_centroid_hz, reading.alpha_centroid_hz
        pci = PciFigures(reading.estimate, reading.alpha_only, *centroids_hz, setup.pci.sites)
    figures = {}
    for figure in setup.shown:
        of_measure = marked.readings.get(figure.measure)
        figures[figure.label] = figure.estimate(of_measure) or figure.overall(
            of_measure, part.focus
        )
    return MarkerStretch(
        marker=marked.marker,
        count=marked.count,
        seconds=marked.updates / UPDATE_HZ,
        clean_fraction=part.quality.clean_fraction or 0.0,
        peaks=peaks.peak_figures(part.peaks, part.ratio),
        pci=pci,
        convergence=marked.readings["convergence"].headline if part.convergence else None,
        figures=figures,
    )


def _frontal_sites(summary: Summary) -> tuple[str, ...]:
    setup = summary.setup
    located = zip(setup.channels, ~np.isnan(setup.positions[:, 0]), strict=True)
    return tuple(name for name, known in located if known and name in pci_variants.FRONTAL_SITES)


def _compared(stretches: list[StretchReadings]) -> tuple[list[StretchReadings], list[str]]:
    """Choose the marker texts with the most whole windows, and warn of what is left out."""
    if len(stretches) < 2:
        return [], []
    usable = [marked for marked in stretches if marked.windows >= UPDATE_HZ]
    if len(usable) < 2:
        return [], [
            "No comparison between markers: they lie too close together to set stretches apart."
        ]
    longest = {m.marker for m in sorted(usable, key=lambda m: -m.windows)[:_MOST_LABELS]}
    chosen = [marked for marked in usable if marked.marker in longest]
    if len(usable) > len(chosen):
        return chosen, [f"Of the marker texts, the {len(chosen)} longest are compared."]
    return chosen, []


def _warnings(extras: Extras, summary: Summary, for_study: bool) -> list[str]:
    found = []
    if not extras.peaks_above_fit:
        found.append("No 1/f-corrected ratio: no window has both peaks above the fit.")
    if not (extras.phase_locking and extras.power_correlations):
        found.append(
            f"Phase locking and the power correlations need {LEAST_SHIFTED_S} s of clean signal."
        )
    if summary.pci and not extras.frontal_pci:
        need = "three clean segments" if _frontal_sites(summary) else "Fz, F3 or F4"
        found.append(f"No PCI with frontal theta: it needs {need}.")
    if summary.pci and not extras.periodic_pci:
        found.append(
            "No aperiodic-corrected PCI: it needs three clean segments, and some power above "
            "FOOOF's fit in both theta and alpha."
        )
    found += [
        f"No controls or gradients on the {name} route: they need "
        f"{LEAST_ROUTE_S} s of clean signal."
        for name in summary.convergence
        if name not in extras.routes
    ]
    if not (extras.ft_prime or for_study):
        found.append("No FT′: it needs 8 s of unbroken, clean signal on the focus channel.")
    elif extras.ft_prime and not extras.ft_prime.slope:
        found.append("No FT′ slope: it needs 30 s of unbroken, clean signal on the focus channel.")
    return found

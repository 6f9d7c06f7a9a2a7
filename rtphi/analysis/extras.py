"""The papers' further analyses of one recording, which run only for a report or on request."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rtphi.analysis import peak_extras
from rtphi.analysis.collector import Collected, Collector
from rtphi.analysis.ft_prime_extras import FtPrimeExtras, ft_prime_extras
from rtphi.analysis.json_values import plain_values
from rtphi.analysis.kept import KeptSignal
from rtphi.analysis.pci_extras import PciFigures, PciSegments, Periodic
from rtphi.analysis.peak_extras import LEAST_SHIFTED_S, PeakFigures, PeakWindows, Shifted
from rtphi.analysis.route_extras import LEAST_ROUTE_S, RouteExtras, RouteWindows
from rtphi.engine.frame import UPDATE_HZ
from rtphi.engine.summary import Summary
from rtphi.measures import pci_variants
from rtphi.measures.estimate import Estimate

FORMAT = 1

_MOST_LABELS = 12


@dataclass(frozen=True)
class Stretch:
    """All the stretches that begin with one marker text, each lasting until the next marker."""

    marker: str
    count: int
    seconds: float
    clean_fraction: float
    peaks: PeakFigures | None
    pci: PciFigures | None
    convergence: Estimate | None


@dataclass(frozen=True, eq=False)
class Extras:
    """What cannot be computed is None or empty, with the reason in `warnings`."""

    seconds: float = 0.0
    """Of the signal behind these figures: all of a short run, and clips of a long one."""
    peaks_above_fit: PeakFigures | None = None
    phase_locking: Shifted | None = None
    power_correlations: Mapping[str, Shifted] = field(default_factory=dict)
    frontal_pci: PciFigures | None = None
    periodic_pci: Periodic | None = None
    unbounded_convergence: float | None = None
    symmetry_convergence: float | None = None
    routes: Mapping[str, RouteExtras] = field(default_factory=dict)
    ft_prime: FtPrimeExtras | None = None
    stretches: tuple[Stretch, ...] = ()
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """As values that strict JSON can hold. Lists by channel follow `source.channels`."""
        return {"format": FORMAT, **plain_values(self)}


def measure_extras(collector: Collector, summary: Summary, *, for_study: bool = False) -> Extras:
    """The extras of the measures that the summary has. A study needs no FT′ and no stretches."""
    collected = content_of(collector, summary)
    if collected is None:
        return Extras(warnings=("No further analyses, since there are no peaks to build on.",))
    kept = KeptSignal(collected)
    labels, label_warnings = ([], []) if for_study else _compared_labels(kept)
    peaks, segments = PeakWindows(kept), PciSegments(kept)
    routes = RouteWindows(kept, labels)
    by_route = {name: routes.measure(name, counts) for name, counts in summary.convergence.items()}
    extras = Extras(
        seconds=kept.seconds,
        peaks_above_fit=peaks.above_fit(),
        phase_locking=peak_extras.phase_locking(kept),
        power_correlations=peak_extras.power_correlations(kept),
        routes={name: route for name, route in by_route.items() if route},
        ft_prime=None if for_study else ft_prime_extras(kept),
        stretches=tuple(
            Stretch(
                marker=kept.labels[label],
                count=kept.stretch_count(label),
                seconds=int(np.sum(kept.label_of == label)) / UPDATE_HZ,
                clean_fraction=float(kept.clean[kept.label_of == label].mean()),
                peaks=peaks.of_stretch(label),
                pci=segments.of_stretch(label) if summary.pci else None,
                convergence=routes.of_stretch(label),
            )
            for label in labels
        ),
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
            f"The further analyses use {kept.seconds / 60:.0f} of the "
            f"{collected.frames / UPDATE_HZ / 60:.0f} minutes, in clips "
            "spread evenly over the run. "
            "The main figures use all of it.",
        )
    return replace(extras, warnings=tuple(warnings))


def content_of(collector: Collector, summary: Summary) -> Collected | None:
    """What may be shown beside a summary: nothing where it withholds its measures, or has none."""
    return collector.content() if summary.peaks else None


def pooled_convergence(
    summary: Summary, extras: Extras | None
) -> tuple[float | None, float | None]:
    """Over all routes: the headline as a multiple of chance, and what shared signal gives."""
    headlines = {name: route.headline for name, route in summary.convergence.items()}
    if not (chance := sum(headline.chance for headline in headlines.values())):
        return None, None
    times_chance = sum(headline.value for headline in headlines.values()) / chance
    if not extras or extras.routes.keys() != headlines.keys():
        return times_chance, None
    shared = sum(
        r.times_chance.chance * headlines[name].chance for name, r in extras.routes.items()
    )
    return times_chance, shared / chance


def _frontal_sites(summary: Summary) -> tuple[str, ...]:
    setup = summary.setup
    located = zip(setup.channels, ~np.isnan(setup.positions[:, 0]), strict=True)
    return tuple(name for name, known in located if known and name in pci_variants.FRONTAL_SITES)


def _compared_labels(kept: KeptSignal) -> tuple[list[int], list[str]]:
    """The marker texts that have the most whole windows, and what was left out."""
    if len(kept.labels) < 2:
        return [], []
    labels = kept.window_labels(kept.setup.settings.peak_window_s)
    windows = np.bincount(labels[labels >= 0], minlength=len(kept.labels))
    usable = np.flatnonzero(windows >= UPDATE_HZ)
    if len(usable) < 2:
        return [], [
            "No comparison between markers: they lie too close together to set stretches apart."
        ]
    chosen = sorted(usable[np.argsort(-windows[usable], kind="stable")][:_MOST_LABELS].tolist())
    if len(usable) > len(chosen):
        return chosen, [f"Of {len(usable)} marker texts, the {len(chosen)} longest are compared."]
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

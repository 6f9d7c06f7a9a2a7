"""Each recording of a study, analysed in parallel, and its figures by name."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass

from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

from rtphi.analysis.collector import Collector
from rtphi.analysis.extras import Extras, measure_extras, pooled_convergence
from rtphi.analysis.study.table import Entry
from rtphi.engine.summary import Summary
from rtphi.errors import InputError
from rtphi.measures.pci import boundary_convergence, pci
from rtphi.pipeline import analyze
from rtphi.settings import Settings
from rtphi.words import plain

TITLES = {
    "harmonic_fraction": "Harmonic fraction",
    "phi_fraction": "Phi fraction",
    "theta_hz": "Theta peak (Hz)",
    "alpha_hz": "Alpha peak (Hz)",
    "harmonic_excess": "Harmonic minus its chance",
    "phi_excess": "Phi minus its chance",
    "pci": "PCI",
    "theta_centroid_hz": "Theta centroid (Hz)",
    "alpha_centroid_hz": "Alpha centroid (Hz)",
    "boundary_convergence": "Boundary convergence",
    "convergence": "Convergence (× chance)",
    "clean_fraction": "Clean share",
    "harmonic_above_fit": "Harmonic above the 1/f fit",
    "phase_locking": "2:1 phase locking",
    "phase_locking_excess": "Locking minus its chance",
    "frontal_pci": "Frontal-theta PCI",
    "periodic_pci": "Aperiodic-corrected PCI",
}
"""The figures that are compared and correlated. The last five are among the extras."""


@dataclass(frozen=True, eq=False)
class Measured:
    """A row of the table that could be analysed. A figure that it lacks is not in `figures`."""

    entry: Entry
    figures: Mapping[str, float]
    summary: Summary | None = None
    extras: Extras | None = None

    def figure(self, name: str) -> float:
        """NaN if absent."""
        return self.figures.get(name, math.nan)


@dataclass(frozen=True)
class Failed:
    entry: Entry
    reason: str


def measure_all(
    entries: Sequence[Entry],
    settings: Settings,
    with_extras: bool,
    jobs: int | None,
    progress: Callable[[float], object],
) -> list[Measured | Failed]:
    """In the table's order. `jobs` is one for each core unless it is given."""
    files = sum(entry.path is not None for entry in entries)
    parallel = Parallel(max(min(jobs or cpu_count(), files), 1), return_as="generator")
    results = []
    try:
        for result in parallel(
            delayed(_measure)(entry, settings, with_extras) for entry in entries
        ):
            results.append(result)
            progress(len(results) / len(entries))
    except BrokenExecutor:
        raise InputError(
            "A worker process was killed, most likely for want of memory. Try --jobs 1."
        ) from None
    return results


def _measure(entry: Entry, settings: Settings, with_extras: bool) -> Measured | Failed:
    if entry.centroids_hz:
        return Measured(entry, _of_centroids(*entry.centroids_hz, settings.epsilon))
    if entry.problem or not entry.path:
        return Failed(entry, entry.problem)
    collector = Collector()
    try:
        # With one thread the sums are made in one order, so the jobs do not change a result.
        with threadpool_limits(1):
            summary = analyze(
                entry.path, settings, on_frame=collector.write if with_extras else None
            )
            extras = measure_extras(collector, summary, for_study=True) if with_extras else None
    except InputError as error:
        return Failed(entry, plain(str(error)))
    except Exception as error:  # noqa: BLE001 (listed, so that one odd file cannot end a long study)
        return Failed(entry, plain(f"A fault in rtphi; please report it. {error!r}"))
    if not summary.peaks:
        return Failed(entry, " ".join(summary.warnings))
    return Measured(entry, _figures(summary, extras), summary, extras)


def _of_centroids(theta_hz: float, alpha_hz: float, epsilon: float) -> dict[str, float]:
    return {
        "pci": pci(alpha_hz / theta_hz, epsilon),
        "theta_centroid_hz": theta_hz,
        "alpha_centroid_hz": alpha_hz,
        "centroid_ratio": alpha_hz / theta_hz,
        "boundary_convergence": boundary_convergence(theta_hz, alpha_hz),
    }


def _figures(summary: Summary, extras: Extras | None) -> dict[str, float]:
    figures = {
        "seconds": summary.source.seconds,
        "clean_fraction": summary.quality.clean_fraction or 0.0,
    }
    if summary.peaks:
        figures |= {"theta_hz": summary.peaks.theta_hz, "alpha_hz": summary.peaks.alpha_hz}
    if summary.ratio:
        for name, share in (("harmonic", summary.ratio.harmonic), ("phi", summary.ratio.phi)):
            figures[f"{name}_fraction"], figures[f"{name}_chance"] = share.value, share.chance
            figures[f"{name}_excess"] = share.value - share.chance
    if reading := summary.pci:
        epsilon = summary.setup.settings.epsilon
        figures |= _of_centroids(reading.theta_centroid_hz, reading.alpha_centroid_hz, epsilon)
        figures |= {"pci_background": reading.estimate.chance, "pci_alpha_only": reading.alpha_only}
    times_chance, shared = pooled_convergence(summary, extras)
    for name, value in (("convergence", times_chance), ("convergence_shared", shared)):
        if value is not None:
            figures[name] = value
    for name, route in summary.convergence.items():
        if route.headline.times_chance is not None:
            figures[f"convergence_{name}"] = route.headline.times_chance
    return figures | (_extra_figures(extras) if extras else {})


def _extra_figures(extras: Extras) -> dict[str, float]:
    figures = {}
    if extras.peaks_above_fit:
        figures["harmonic_above_fit"] = extras.peaks_above_fit.harmonic.value
        figures["harmonic_above_fit_chance"] = extras.peaks_above_fit.harmonic.chance
    shifted = {f"power_correlation_{hz}": rho for hz, rho in extras.power_correlations.items()}
    for name, result in {"phase_locking": extras.phase_locking, **shifted}.items():
        if result:
            figures[name], figures[f"{name}_chance"] = result.estimate.value, result.estimate.chance
    if extras.phase_locking:
        figures["phase_locking_excess"] = figures["phase_locking"] - figures["phase_locking_chance"]
    periodic = extras.periodic_pci.figures if extras.periodic_pci else None
    for name, variant in (("frontal", extras.frontal_pci), ("periodic", periodic)):
        if variant:
            figures[f"{name}_pci"] = variant.estimate.value
            figures[f"{name}_pci_background"] = variant.estimate.chance
            figures[f"{name}_theta_hz"] = variant.theta_centroid_hz
            figures[f"{name}_alpha_hz"] = variant.alpha_centroid_hz
    return figures

"""The PCI paper's group statistics, for the people of one condition."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from rtphi.common.arrays import Bools, Floats
from rtphi.measures.pci import variants as pci_variants
from rtphi.measures.pci.formula import boundary_convergence, pci
from rtphi.measures.pci.group import CONSTANTS, EPSILONS, Centroids, Form, Null
from rtphi.settings import Settings
from rtphi.stats import group
from rtphi.stats.group import LEAST_PEOPLE, Correlation
from rtphi.study.people import People
from rtphi.study.table import StudyTable

_PAPERS_AGE_SPLIT = 40.0
_MOST_LEVELS = 6
_LEAST_IN_SUBGROUP = 5


@dataclass(frozen=True)
class Variant:
    """PCI's correlation with another form of boundary convergence, or from other centroids."""

    n: int
    pearson_r: float
    marginal_null: Null


@dataclass(frozen=True)
class Subgroup:
    """PCI's correlation with boundary convergence, and the mean centroids, in one subgroup."""

    n: int
    pearson_r: float
    theta_centroid_hz: float
    alpha_centroid_hz: float
    marginal_null: Null


@dataclass(frozen=True)
class PciGroup:
    """A group's statistics on the Phi Coupling Index (PCI) in one condition.

    Every r is of PCI with boundary convergence, the closeness of the theta and alpha centroids.
    With too few people, only the first three fields are filled.
    """

    n: int
    positive_fraction: float
    mean_ratio: float
    pearson_r: float | None = None
    p: float | None = None
    spearman_rho: float | None = None
    bootstrap_interval: tuple[float, float] | None = None
    marginal_null: Null | None = None
    band_null: Null | None = None
    constant_sweep: dict[str, float] = field(default_factory=dict)
    """The r for each constant in place of φ, except 2.0, where PCI is zero for everyone."""
    epsilon_sweep: dict[str, float] = field(default_factory=dict)
    variants: dict[str, Variant] = field(default_factory=dict)
    partial: dict[str, Correlation] = field(default_factory=dict)
    """The partial correlation with each numeric column held fixed."""
    subgroups: dict[str, Subgroup] = field(default_factory=dict)


def pci_group(
    people: People, table: StudyTable, settings: Settings, warnings: list[str]
) -> PciGroup | None:
    """Compute the PCI statistics of one condition's people, or None if nobody has a PCI."""
    theta_hz, alpha_hz = people.figure("theta_centroid_hz"), people.figure("alpha_centroid_hz")
    known = ~np.isnan(theta_hz)
    if not known.all():
        warnings.append(f"{np.sum(~known)} of {len(people)} in {people.condition} have no PCI.")
    if not known.any():
        return None
    epsilon = settings.epsilon
    values = pci(alpha_hz / theta_hz, epsilon)
    nearness = boundary_convergence(theta_hz, alpha_hz)
    result = PciGroup(
        int(known.sum()), float(np.mean(values[known] > 0)), float(np.nanmean(alpha_hz / theta_hz))
    )
    if not (whole := group.correlation(values, nearness)):
        warnings.append(
            f"No PCI correlation in {people.condition}: it needs {LEAST_PEOPLE} people whose "
            "centroids differ."
        )
        return result
    everyone = Centroids(theta_hz[known], alpha_hz[known], epsilon)
    partial = {c: group.correlation(values, nearness, people.column(c)) for c in table.numeric}
    subgroups = {}
    for title, chosen in _splits(people, table, values):
        some = Centroids(theta_hz[chosen & known], alpha_hz[chosen & known], epsilon)
        if _LEAST_IN_SUBGROUP <= len(some.theta_hz) < result.n and not np.isnan(r := some.r()):
            means = float(some.theta_hz.mean()), float(some.alpha_hz.mean())
            subgroups[title] = Subgroup(len(some.theta_hz), float(r), *means, some.marginal_null())
    return replace(
        result,
        pearson_r=whole.pearson_r,
        p=whole.p,
        spearman_rho=whole.spearman_rho,
        bootstrap_interval=everyone.bootstrap_interval(),
        marginal_null=everyone.marginal_null(),
        band_null=everyone.band_null(settings.pci_theta_hz, settings.pci_alpha_hz),
        constant_sweep={f"{c:g}": float(everyone.r(constant=c)) for c in CONSTANTS if c != 2},
        epsilon_sweep={f"{e:g}": float(everyone.r(epsilon=e)) for e in EPSILONS},
        variants=dict(_variants(people, everyone)),
        partial={column: r for column, r in partial.items() if r},
        subgroups=subgroups,
    )


def _variants(people: People, everyone: Centroids) -> Iterator[tuple[str, Variant]]:
    choices: dict[str, tuple[Centroids, Form]] = {
        "unbounded": (everyone, pci_variants.unbounded_convergence),
        "symmetry": (everyone, pci_variants.symmetry_convergence),
    }
    for name in ("frontal", "periodic"):
        theta_hz, alpha_hz = people.figure(f"{name}_theta_hz"), people.figure(f"{name}_alpha_hz")
        known = ~np.isnan(theta_hz)
        centroids = Centroids(theta_hz[known], alpha_hz[known], everyone.epsilon)
        choices[name] = centroids, boundary_convergence
    for name, (centroids, form) in choices.items():
        if len(centroids.theta_hz) >= LEAST_PEOPLE and not np.isnan(r := centroids.r(form)):
            yield name, Variant(len(centroids.theta_hz), float(r), centroids.marginal_null(form))


def _splits(people: People, table: StudyTable, values: Floats) -> Iterator[tuple[str, Bools]]:
    """Yield each subgroup's title and mask of people.

    People are split by each text column, at each numeric column's median (but age at 40), and at
    the median PCI.
    """
    for column in table.categories:
        cells = people.category(column)
        levels = {cell.casefold(): cell for cell in reversed(cells) if cell}
        for key in sorted(levels) if len(levels) <= _MOST_LEVELS else ():
            yield f"{column} = {levels[key]}", np.array([cell.casefold() == key for cell in cells])
    for column, numbers in [*((c, people.column(c)) for c in table.numeric), ("PCI", values)]:
        known = np.sort(numbers[~np.isnan(numbers)])
        if not len(known):
            continue
        # With ties, the value that leaves the two halves most alike in size.
        split = known[np.abs(np.searchsorted(known, known) - len(known) / 2).argmin()]
        fewer = min(np.sum(known < _PAPERS_AGE_SPLIT), np.sum(known >= _PAPERS_AGE_SPLIT))
        if column.casefold() == "age" and fewer >= _LEAST_IN_SUBGROUP:
            split = _PAPERS_AGE_SPLIT
        yield f"{column} < {split:.3g}", numbers < split
        yield f"{column} ≥ {split:.3g}", numbers >= split

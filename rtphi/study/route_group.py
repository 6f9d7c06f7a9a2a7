"""Convergence along one route, across the people of one condition."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rtphi.common.arrays import Floats
from rtphi.measures.convergence import waves
from rtphi.measures.convergence.growth import growth_probability
from rtphi.measures.convergence.measure import RouteReading, over_chance
from rtphi.measures.convergence.offline import RouteExtras
from rtphi.settings import Names
from rtphi.stats import group
from rtphi.stats.group import Difference, known_mean
from rtphi.study.people import People
from rtphi.study.recordings import Measured


@dataclass(frozen=True, eq=False)
class RouteGroupExtras:
    """One route's further analyses, averaged over people. A test is None with too few people."""

    surrogate_times_chance: float
    against_surrogates: Difference | None
    power_by_size: Floats
    """The power by convergence size, as a share of each site's largest, averaged over sites."""
    control_power_by_size: Floats
    bins_hz: Floats
    r: Floats
    """Each person's PLV-weighted trend of phase, as (people, bins)."""
    control_r: Floats
    asymmetry: Difference | None
    """The test of each person's number of bins with a negative r, minus that with a positive r."""
    people_with_waves: dict[str, int]
    median_speed_m_s: dict[str, float | None]


@dataclass(frozen=True, eq=False)
class RouteGroup:
    """One route's convergence, averaged over the people whose route has the commonest sites."""

    n: int
    sites: Names
    times_chance: float
    above_chance_fraction: float
    """The share of people whose headline convergence is above its chance band."""
    against_chance: Difference | None
    shared: float
    """The convergence that shared signal alone gives, on the scale of `times_chance`."""
    against_shared: Difference | None
    size_fraction: Floats
    size_chance: Floats
    growth: Floats
    control_growth: Floats
    extras: RouteGroupExtras | None


def route_group(people: People, name: str, warnings: list[str]) -> RouteGroup | None:
    """Compute a route's group statistics, or None if nobody has counts on that route."""

    def line(recording: Measured) -> tuple[Names, bool, int] | None:
        if not recording.summary or name not in recording.summary.convergence:
            return None
        setup = recording.summary.setup
        return (
            setup.convergence.routes[name].sites,
            setup.convergence.routes[name].laplacian,
            len(setup.convergence.grid_hz),
        )

    if not (lines := Counter(filter(None, map(line, people.flat())))):
        return None
    usual = lines.most_common(1)[0][0]
    alike = _filter_recordings(people, lambda recording: line(recording) == usual)
    if len(alike) < len(people):
        warnings.append(
            f"{len(people) - len(alike)} of {len(people)} in {people.condition} have no counts on "
            f"the {name} route, or other sites, and are left out of its group figures."
        )

    def each(read: Callable[[RouteReading], ArrayLike]) -> Floats:
        return alike.values(lambda r: read(r.summary.convergence[name]) if r.summary else math.nan)

    headline, chance = each(lambda r: (r.headline.value, r.headline.chance)).T
    with_extras = _filter_recordings(
        alike, lambda r: r.extras is not None and name in r.extras.routes
    )
    times, shared = each(_beside_shared).T
    known = ~np.isnan(shared)
    against_shared = group.difference(shared[known], times[known], paired=True)
    level = float(known_mean(shared))
    return RouteGroup(
        n=len(alike),
        sites=usual[0],
        times_chance=float(known_mean(alike.figure(f"convergence_{name}"))),
        above_chance_fraction=float(each(lambda r: r.headline.verdict == "above chance").mean()),
        against_chance=group.difference(chance, headline, paired=True),
        shared=level,
        against_shared=against_shared,
        size_fraction=each(lambda r: r.size_fraction).mean(axis=0),
        size_chance=each(lambda r: r.size_chance).mean(axis=0),
        growth=known_mean(each(lambda r: growth_probability(r.size_fraction))),
        control_growth=known_mean(each(lambda r: growth_probability(r.size_chance))),
        extras=_extras(with_extras, name, level, against_shared) if len(with_extras) else None,
    )


def _beside_shared(route: RouteReading) -> tuple[float, float]:
    estimate = None if route.shared is None else over_chance(route)
    return (estimate.value, estimate.chance) if estimate else (math.nan, math.nan)


def _filter_recordings(people: People, keep: Callable[[Measured], bool]) -> People:
    kept = {subject: list(filter(keep, own)) for subject, own in people.recordings.items()}
    return People(people.condition, {subject: own for subject, own in kept.items() if own})


def _extras(
    people: People, name: str, shared: float, against_shared: Difference | None
) -> RouteGroupExtras:
    def each(read: Callable[[RouteExtras], ArrayLike]) -> Floats:
        return people.values(lambda r: read(r.extras.routes[name]) if r.extras else math.nan)

    def people_with(direction: str) -> int:
        shares = each(lambda route: any(w.direction == direction for w in route.gradients.waves))
        return int(np.count_nonzero(shares))

    def median_speed_m_s(direction: str) -> float | None:
        """Take the median over people of their clearest wave's speed, where that is known."""

        def clearest(route: RouteExtras) -> float:
            speeds = (w.speed_m_s for w in route.gradients.waves if w.direction == direction)
            return next(speeds, None) or math.nan

        speeds = each(clearest)
        return float(np.nanmedian(speeds)) if np.isfinite(speeds).any() else None

    r = each(lambda route: route.gradients.r)
    directions = waves.FORWARD, waves.BACKWARD
    return RouteGroupExtras(
        surrogate_times_chance=shared,
        against_surrogates=against_shared,
        power_by_size=known_mean(each(lambda route: known_mean(route.power_by_size))),
        control_power_by_size=known_mean(
            each(lambda route: known_mean(route.control_power_by_size))
        ),
        bins_hz=each(lambda route: route.gradients.bins_hz)[0],
        r=r,
        control_r=each(lambda route: route.gradients.control_r),
        asymmetry=group.difference(np.sum(r > 0, 1, float), np.sum(r < 0, 1, float), paired=True),
        people_with_waves={direction: people_with(direction) for direction in directions},
        median_speed_m_s={direction: median_speed_m_s(direction) for direction in directions},
    )

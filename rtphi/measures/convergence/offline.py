"""The slower analyses of convergence along a route, a line of electrodes from back to front."""

from dataclasses import dataclass

import numpy as np

from rtphi.common.arrays import Bools, Complexes, Floats
from rtphi.common.updates import UPDATE_HZ
from rtphi.dsp import scalp
from rtphi.measures.convergence import waves
from rtphi.measures.convergence.formula import (
    occupied_rows,
)
from rtphi.measures.convergence.growth import PowerBySize, growth_probability
from rtphi.measures.convergence.measure import Convergence, RouteReading, over_chance
from rtphi.measures.excerpt import Excerpt, transforms
from rtphi.stats.estimate import Estimate

LEAST_ROUTE_S = 10

_SHIFTED_MOMENTS = 30 * UPDATE_HZ


@dataclass(frozen=True, eq=False)
class RouteExtras:
    """One route's offline results, with time-shifted controls.

    Arrays by size start at size 1, but those of growth at 2.
    """

    times_chance: Estimate
    """How often half the sites share a frequency, as a multiple of its chance level."""
    surrogate_size_fraction: Floats
    growth: Floats
    control_growth: Floats
    power_by_size: Floats
    """Each site's mean power by the number of sites that converge, as a share of its largest."""
    control_power_by_size: Floats
    gradients: waves.Gradients


class RouteWindows:
    """Analyses each route of an excerpt by its wavelet transform, one batch at a time."""

    def __init__(self, excerpt: Excerpt, measure: Convergence) -> None:
        self._excerpt = excerpt
        self._routes = measure.routes
        self._grid_hz = measure.grid_hz
        self._kernel = measure.kernel
        self._window_s = measure.timing.window_s

    def measure(self, name: str, reading: RouteReading) -> RouteExtras | None:
        """Analyse one line of electrodes: how its sites join a shared frequency, and any waves.

        Return None with too little clean signal.
        """
        excerpt = self._excerpt
        route = self._routes[name]
        clean = excerpt.route_windows(name, self._window_s)
        used = np.flatnonzero(clean)
        times_chance = over_chance(reading)
        if len(used) < LEAST_ROUTE_S * UPDATE_HZ or not times_chance:
            return None
        signal_uv = self._signal(name)
        power = PowerBySize(len(route.sites), len(self._grid_hz))
        links, control = [], []
        ends = excerpt.edges[used + 1]
        for batch, coefficients in transforms(signal_uv, ends, self._kernel, _SHIFTED_MOMENTS):
            cells = used[batch] / UPDATE_HZ, _occupied(coefficients), coefficients
            power.add(cells[1], np.abs(coefficients) ** 2)
            links.append(waves.find_links(*cells))
            control.append(waves.shifted_links(*cells))
        return RouteExtras(
            times_chance,
            reading.size_shared,
            growth_probability(reading.size_fraction),
            growth_probability(reading.size_chance),
            *power.means(),
            waves.gradients(
                waves.Links.joined(links),
                waves.Links.joined(control),
                self._grid_hz,
                len(route.sites),
                route.distances_m,
            ),
        )

    def _signal(self, name: str) -> Floats:
        """Give a route's (samples, sites) signal as the engine had it, with any Laplacian."""
        excerpt = self._excerpt
        context = self._excerpt.context
        route = self._routes[name]
        if not route.laplacian:
            return excerpt.samples_uv[:, excerpt.columns(route.sites)]
        cap = context.electrodes.located
        names = tuple(context.channels[index] for index in cap)
        matrix = np.zeros((len(context.channels), len(route.sites)), np.float32)
        matrix[cap] = scalp.laplacian_matrix(names)[[names.index(s) for s in route.sites]].T
        return excerpt.samples_uv @ matrix


def _occupied(coefficients: Complexes) -> Bools:
    power = np.abs(coefficients) ** 2
    return occupied_rows(power.reshape(-1, power.shape[-1])).reshape(power.shape)

"""A route's growth, power by size, phase gradients, and the stricter control of its counts."""

from dataclasses import dataclass

import numpy as np

from rtphi.analysis.kept import KeptSignal, transforms
from rtphi.arrays import Bools, Complexes, Floats, Ints
from rtphi.engine.clean_signal import updates_in
from rtphi.engine.convergence_tracker import CELLS_PER_DRAW
from rtphi.engine.frame import UPDATE_HZ, RouteReading
from rtphi.measures import scalp, waves
from rtphi.measures.controls import against_controls, shared_surrogate
from rtphi.measures.convergence import headline_size, occupied_rows, size_chance, wavelet_bank
from rtphi.measures.estimate import Estimate, share_estimate
from rtphi.measures.growth import PowerBySize, growth_probability

LEAST_ROUTE_S = 10

_SHIFTED_MOMENTS = 30 * UPDATE_HZ
_LEAST_STRETCH_MOMENTS = 5 * UPDATE_HZ
_SURROGATES = 19
_SURROGATE_MOMENTS = 600


@dataclass(frozen=True, eq=False)
class RouteExtras:
    """Arrays by size start at size 1, but `growth` at 2. Each `control` is of time shifts."""

    times_chance: Estimate
    """The headline over its chance, beside that of surrogates which keep what the sites share."""
    surrogate_size_fraction: Floats
    growth: Floats
    control_growth: Floats
    power_by_size: Floats
    """(sites, sizes), as a share of each site's largest."""
    control_power_by_size: Floats
    gradients: waves.Gradients


class _Counts:
    """The cells of each size, and how often each site occupied each row."""

    def __init__(self, sites: int, rows: int) -> None:
        self._by_size = np.zeros(sites + 1, int)
        self._occupancy = np.zeros((sites, rows), int)

    def add(self, occupied: Bools) -> None:
        self._by_size += np.bincount(occupied.sum(axis=1).ravel(), minlength=len(self._by_size))
        self._occupancy += occupied.sum(axis=0)

    @property
    def cells(self) -> int:
        return int(self._by_size.sum())

    def shares(self) -> tuple[Floats, float, float]:
        """By size from 1; then the headline, and its chance."""
        sites, rows = self._occupancy.shape
        shares, chance = (
            self._by_size / self.cells,
            size_chance(self._occupancy * rows / self.cells),
        )
        large = slice(headline_size(sites), None)
        return shares[1:], float(shares[large].sum()), float(chance[large].sum())


class RouteWindows:
    """The wavelet transform of each route, one batch at a time."""

    def __init__(self, kept: KeptSignal, labels: list[int]) -> None:
        self._kept = kept
        settings, rate_hz = kept.setup.settings, kept.setup.clean_rate_hz
        self._grid_hz = kept.setup.wavelet_grid_hz
        self._kernel = wavelet_bank(
            settings.wavelet_hz, settings.wavelet_cycles, settings.wavelet_count, rate_hz
        )
        self._window_s = self._kernel.samples / rate_hz
        self._by_label: dict[int, list[_Counts]] = {label: [] for label in labels}

    def measure(self, name: str, reading: RouteReading) -> RouteExtras | None:
        """None with too little clean signal. It also counts the route towards `of_stretch`."""
        kept, route = self._kept, self._kept.setup.routes[name]
        shape = len(route.sites), len(self._grid_hz)
        clean = kept.route_windows(name, self._window_s)
        used = np.flatnonzero(clean)
        labels = kept.window_labels(self._window_s)[used]
        for by_route in self._by_label.values():
            by_route.append(_Counts(*shape))
        signal_uv, counts, power = self._signal(name), _Counts(*shape), PowerBySize(*shape)
        links, control = [], []
        ends = kept.edges[used + 1]
        for batch, coefficients in transforms(signal_uv, ends, self._kernel, _SHIFTED_MOMENTS):
            cells = used[batch] / UPDATE_HZ, _occupied(coefficients), coefficients
            counts.add(occupied := cells[1])
            power.add(occupied, np.abs(coefficients) ** 2)
            links.append(waves.find_links(*cells))
            control.append(waves.shifted_links(*cells))
            for label, by_route in self._by_label.items():
                by_route[-1].add(occupied[labels[batch] == label])
        _, headline, chance = counts.shares() if len(used) else (None, 0.0, 0.0)
        if len(used) < LEAST_ROUTE_S * UPDATE_HZ or not chance:
            return None
        sizes, times_chance = self._surrogates(signal_uv, clean)
        return RouteExtras(
            against_controls(headline / chance, times_chance),
            sizes,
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

    def of_stretch(self, label: int) -> Estimate | None:
        """The headline within the stretches of one label, pooled over the measured routes."""
        least = _LEAST_STRETCH_MOMENTS * len(self._grid_hz)
        if not (routes := [counts for counts in self._by_label[label] if counts.cells >= least]):
            return None
        cells = [counts.cells for counts in routes]
        share, chance = np.average([counts.shares()[1:] for counts in routes], 0, cells).tolist()
        return share_estimate(share, chance, sum(cells) / CELLS_PER_DRAW)

    def _signal(self, name: str) -> Floats:
        """(samples, sites), as the engine had it."""
        kept, setup = self._kept, self._kept.setup
        route = setup.routes[name]
        if not route.laplacian:
            return kept.samples_uv[:, kept.columns(route.sites)]
        cap = np.flatnonzero(~np.isnan(setup.positions[:, 0]))
        names = tuple(setup.channels[index] for index in cap)
        matrix = np.zeros((len(setup.channels), len(route.sites)), np.float32)
        matrix[cap] = scalp.laplacian_matrix(names)[[names.index(s) for s in route.sites]].T
        return kept.samples_uv @ matrix

    def _surrogates(self, signal_uv: Floats, clean: Bools) -> tuple[Floats, Floats]:
        """The surrogates' mean shares by size, and each one's headline over its chance."""
        edges, reach = self._kept.edges, updates_in(self._window_s) - 1
        spans = self._kept.spans(clean)
        joined_uv = np.concatenate(
            [signal_uv[edges[s.start - reach] : edges[s.stop]] for s in spans]
        )
        # As many moments as the recording has, or fewer, so that the band is never too narrow.
        moments = min(int(clean.sum()), _SURROGATE_MOMENTS)
        step = self._kept.setup.clean_rate_hz / UPDATE_HZ
        ends: Ints = self._kernel.samples + (np.arange(moments) * step).astype(int)
        ends = ends[ends <= len(joined_uv)]
        random = np.random.default_rng(0)
        sizes, times_chance = [], []
        for _ in range(_SURROGATES):
            counts = _Counts(signal_uv.shape[1], len(self._grid_hz))
            for _, coefficients in transforms(
                shared_surrogate(joined_uv, random), ends, self._kernel
            ):
                counts.add(_occupied(coefficients))
            shares, headline, chance = counts.shares()
            sizes.append(shares)
            times_chance.append(headline / chance if chance else 1.0)
        return np.mean(sizes, axis=0), np.array(times_chance)


def _occupied(coefficients: Complexes) -> Bools:
    power = np.abs(coefficients) ** 2
    return occupied_rows(power.reshape(-1, power.shape[-1])).reshape(power.shape)

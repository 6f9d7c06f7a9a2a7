"""Oscillation frequencies along each route at each update, and the counts of their sizes."""

from collections.abc import Mapping

import numpy as np

from rtphi.arrays import Bools, Complexes, Floats, Ints
from rtphi.engine.clean_signal import CleanSignal, updates_in
from rtphi.engine.frame import ConvergenceReading, Route, RouteCells, RouteReading
from rtphi.engine.sums import Parts, RollingSums, Sums
from rtphi.measures.convergence import headline_size, occupied_rows, size_chance, wavelet_bank
from rtphi.measures.estimate import Estimate, share_estimate
from rtphi.settings import Settings

# Neighbouring rows and moments repeat each other. On independent noise, so many cells are as
# good as one independent draw.
CELLS_PER_DRAW = 3.7


class ConvergenceTracker:
    """All routes go through one product, padded with silent sites to the longest one's width."""

    def __init__(self, routes: Mapping[str, Route], rate_hz: float, settings: Settings) -> None:
        self._sites = {name: len(route.sites) for name, route in routes.items()}
        rows = settings.wavelet_count
        self.grid_hz: Floats = np.geomspace(*settings.wavelet_hz, rows)
        self._kernel = wavelet_bank(settings.wavelet_hz, settings.wavelet_cycles, rows, rate_hz)
        self.window_s = self._kernel.samples / rate_hz
        self.updates = updates_in(self.window_s)
        width = max(self._sites.values(), default=0)
        self._shape = len(routes), width, rows
        self._offsets = (width + 1) * np.arange(len(routes))[:, None]
        # How often each site occupied each row, and the cells of each size from 0 up.
        zeros = np.zeros(self._shape, np.int32), np.zeros((len(routes), width + 1), int)
        self._recent = RollingSums(zeros, settings.convergence_rolling_s)
        self.overall = Sums(zeros)
        self._latest: tuple[Bools, Ints, Bools, Complexes] | None = None
        self._parts: Parts | None = None
        self._recent_counts: tuple[Estimate, dict[str, RouteReading]] | None = None

    def step(self, signal: CleanSignal) -> None:
        """Measure the newest window, and count it into the summary."""
        clean = signal.usable_routes(self.updates)
        if not np.count_nonzero(clean):
            self._latest = self._parts = None
            return
        coefficients = self._kernel(signal.routes(self._kernel.samples))
        occupied = occupied_rows(np.abs(coefficients) ** 2).reshape(self._shape)
        occupied &= clean[:, None, None]
        sizes = occupied.view(np.int8).sum(axis=1, dtype=np.int8)
        by_size = self.overall.totals[1]
        counts = np.bincount((sizes + self._offsets)[clean].ravel(), minlength=by_size.size)
        self._parts = occupied, counts.reshape(by_size.shape)
        self.overall.add(self._parts)
        self._latest = clean, sizes, occupied, coefficients.reshape(self._shape)

    def roll(self, _: CleanSignal, time_s: float) -> None:
        """Count that window into the rolling figures too."""
        self._recent.step(time_s, self._parts)

    def read_recent(self) -> None:
        """Bring the rolling counts that `recent` gives up to date."""
        routes = self.counts(self._recent)
        self._recent_counts = (self._pooled(routes), routes) if routes else None

    def recent(self, time_s: float) -> ConvergenceReading | None:
        if not self._recent_counts:
            return None
        cells = {}
        if self._latest:
            clean, sizes, occupied, coefficients = self._latest
            cells = {
                name: RouteCells(sizes[row], occupied[row, :sites], coefficients[row, :sites])
                for row, (name, sites) in enumerate(self._sites.items())
                if clean[row]
            }
        return ConvergenceReading(time_s - self.window_s / 2, *self._recent_counts, cells)

    def counts(self, sums: Sums) -> dict[str, RouteReading]:
        if not sums.count:
            return {}
        occupancy, by_size = sums.totals
        cells = by_size.sum(axis=1)
        chances = size_chance(occupancy * (self._shape[2] / np.maximum(cells, 1))[:, None, None])
        readings = {}
        for row, (name, sites) in enumerate(self._sites.items()):
            if cells[row]:
                shares, chance = (
                    by_size[row, 1 : sites + 1] / cells[row],
                    chances[row, 1 : sites + 1],
                )
                large = slice(headline_size(sites) - 1, None)
                headline = share_estimate(
                    float(shares[large].sum()),
                    float(chance[large].sum()),
                    int(cells[row]) / CELLS_PER_DRAW,
                )
                readings[name] = RouteReading(headline, shares, chance)
        return readings

    def _pooled(self, routes: Mapping[str, RouteReading]) -> Estimate:
        cells = dict(zip(self._sites, self._recent.totals[1].sum(axis=1).tolist(), strict=True))
        total = sum(cells.values())
        share = sum(route.headline.value * cells[name] for name, route in routes.items())
        chance = sum(route.headline.chance * cells[name] for name, route in routes.items())
        return share_estimate(share / total, chance / total, total / CELLS_PER_DRAW)

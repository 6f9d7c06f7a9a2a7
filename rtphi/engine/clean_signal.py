"""The cleaned signal that every tracker reads, and which of its windows may be used."""

import math
from collections.abc import Mapping

import numpy as np

from rtphi.arrays import Bools, Floats
from rtphi.engine.bad_channels import ChannelJudge
from rtphi.engine.electrodes import Electrodes
from rtphi.engine.frame import UPDATE_HZ, ChannelState, Route
from rtphi.engine.front_end import Filtered
from rtphi.engine.ring import Ring
from rtphi.engine.spatial import spatial_maps
from rtphi.settings import Settings


def updates_in(seconds: float) -> int:
    """How many updates a window of this length touches."""
    return math.ceil(seconds * UPDATE_HZ - 1e-6)


class CleanSignal:
    """The recent signal, referenced and repaired, and along each route.

    The unreferenced samples are kept too. When the bad channels change the whole past is mapped
    anew from them, so that no window has a step in it.
    """

    def __init__(
        self,
        electrodes: Electrodes,
        routes: Mapping[str, Route],
        settings: Settings,
        length: int,
    ) -> None:
        self._electrodes = electrodes
        self._limit_uv = settings.reject_uv
        self._reference = electrodes.reference(settings.reference)
        self._routes = list(routes.values())
        self._route_sites = [[electrodes.names.index(s) for s in r.sites] for r in self._routes]
        self.route_width = max(map(len, self._route_sites), default=0)
        channels = len(electrodes.names)
        self.judge = ChannelJudge(channels, settings)
        self.updates = 0
        self._unreferenced = Ring(length, channels)
        self._mapped = Ring(length, channels + len(routes) * self.route_width)
        self._second: list[Floats] = []
        self._missing_share = np.zeros(channels)
        self._spoilt_at = np.zeros(channels, int)
        self.bad: Bools = np.zeros(channels, bool)
        self._map()

    def step(self, filtered: Filtered, after_gap: bool) -> None:
        """Take the front end's output for one update."""
        clean_uv, without_alpha_uv, lost = (
            filtered.clean_uv,
            filtered.without_alpha_uv,
            filtered.lost,
        )
        self.updates += 1
        self._unreferenced.append(clean_uv)
        self._mapped.append(clean_uv @ self._matrix)
        if after_gap:
            self._spoilt_at[:] = self.updates
        if lost is not None:
            self._missing_share += (lost == ChannelState.MISSING.value).mean(axis=0) / UPDATE_HZ
            touched = lost.any(axis=0) & ~self.spatial.repaired
            self._spoilt_at[touched | touched[self.spatial.heavy_reference].any()] = self.updates
        if self._limit_uv is not None:
            loud = np.abs(without_alpha_uv @ self.spatial.referenced) > self._limit_uv
            if np.count_nonzero(loud):
                self._spoilt_at[loud.any(axis=0)] = self.updates
        self._second.append(without_alpha_uv)
        if len(self._second) == UPDATE_HZ:
            self._review_channels()

    def channels(self, count: int) -> Floats:
        """A view of the newest (count, channels)."""
        return self._mapped.last(count)[:, : len(self.bad)]

    def routes(self, count: int) -> Floats:
        """A view of the newest (count, routes × `route_width`); short routes end in zeros."""
        return self._mapped.last(count)[:, len(self.bad) :]

    def usable(self, updates: int) -> Bools:
        """The channels, good or repaired, that have been unspoilt for so many updates."""
        return (self._spoilt_at <= self.updates - updates) & self._working

    def usable_routes(self, updates: int) -> Bools:
        """The routes whose sites are all `usable`."""
        usable: Bools = self.usable(updates)[self._route_table].all(axis=1) & self._sound_routes
        return usable

    def _review_channels(self) -> None:
        without_alpha_uv = np.concatenate(self._second)
        clean_uv = self._unreferenced.last(len(without_alpha_uv))
        self.judge.judge(clean_uv, without_alpha_uv, self._missing_share)
        self._second, self._missing_share = [], np.zeros(len(self.bad))
        bad = self.judge.states != ChannelState.GOOD.value
        if (changed := bad != self.bad).any():
            was_working, self.bad = self._working, bad
            self._map()
            self._spoilt_at[changed | ~was_working] = self.updates
            self._mapped.append(self._unreferenced.last(self._mapped.length) @ self._matrix)

    def _map(self) -> None:
        self.spatial = spatial = spatial_maps(self._electrodes, self._reference, self.bad)
        self._working = spatial.good | spatial.repaired
        shape = len(self._routes), self.route_width
        columns = np.zeros((len(self.bad), *shape), np.float32)
        self._route_table = np.zeros(shape, int)
        self._sound_routes = np.zeros(len(self._routes), bool)
        for row, (route, sites) in enumerate(zip(self._routes, self._route_sites, strict=True)):
            self._route_table[row] = np.resize(sites, self.route_width)
            matrix = spatial.laplacian if route.laplacian else spatial.referenced
            # Interpolated sites are made of their neighbours, so many would converge by design.
            if matrix is not None and spatial.repaired[sites].sum() <= len(sites) // 3:
                columns[:, row, : len(sites)] = matrix[:, sites]
                self._sound_routes[row] = True
        self._matrix = np.hstack([spatial.referenced, columns.reshape(len(self.bad), -1)])

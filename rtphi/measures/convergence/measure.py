"""Oscillation frequencies along each route at each update, and the counts of their sizes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any

import numpy as np

from rtphi.cleaning.signal import CleanSignal, StepResult
from rtphi.common import colors
from rtphi.common.arrays import Bools, Complexes, Floats, Ints
from rtphi.common.updates import UPDATE_HZ, updates_in
from rtphi.dsp.spatial import SpatialMaps
from rtphi.measures.base import (
    Measure,
    MeasureContext,
    RollingState,
    SummarySection,
    Timing,
)
from rtphi.measures.convergence.formula import (
    headline_share,
    occupied_rows,
    size_chance,
    wavelet_bank,
)
from rtphi.measures.convergence.routes import NO_ROUTE, find_routes
from rtphi.measures.convergence.shared import (
    STEP_UPDATES,
    SURROGATE_S,
    SurrogateDraws,
    clean_runs,
    drawn_sizes,
    shared_level,
)
from rtphi.measures.figure import PAPERS, Figure, TrainedValue, alike, column, detail
from rtphi.settings import ROUTES
from rtphi.stats.estimate import LEAST_VERDICT_S, Estimate
from rtphi.stats.sums import Sums


@dataclass(frozen=True, slots=True, eq=False)
class RouteReading:
    """Convergence counts of one route over a span of time."""

    headline: Estimate
    """The share of cells that at least half of the sites occupy. Its `chance` is Suzuki's,
    while its band and its verdict are those of the shared level."""
    shared: float | None
    size_fraction: Floats
    """Entry k − 1 is the share of cells of size k."""
    size_chance: Floats
    size_shared: Floats


@dataclass(frozen=True, slots=True, eq=False)
class RouteCells:
    """The frequencies of `Convergence.grid_hz` at which a route's sites oscillate at one time."""

    sizes: Ints
    occupied: Bools
    """Whether each site oscillates at each frequency, as (sites, rows)."""
    coefficients: Complexes
    """The (sites, rows) wavelet coefficients. A site that leads in phase has the larger angle."""


@dataclass(frozen=True, slots=True, eq=False)
class ConvergenceReading:
    """Anterior–posterior convergence over a span of time."""

    headline: Estimate
    """The share of cells that half or more of a route's sites occupy, pooled over all routes."""
    shared: float | None
    routes: Mapping[str, RouteReading]
    """The reading of each route that has counts, by name."""
    cells: Mapping[str, RouteCells] = field(default_factory=dict)
    """In a frame, the cells of each route that was clean at `time_s`."""
    time_s: float | None = None
    """In a frame: the time that its cells describe, which is `Convergence.lag_s` ago."""


def over_chance(reading: ConvergenceReading | RouteReading) -> Estimate | None:
    """Express the converged share and the shared level as multiples of time-shift chance."""
    share = reading.headline
    if not share.chance > 0:
        return None
    level = share.value if reading.shared is None else reading.shared
    value, level, low, high = (
        each / share.chance for each in (share.value, level, share.low, share.high)
    )
    return Estimate(value, level, low, high, share.verdict)


def _shared_over_chance(reading: ConvergenceReading) -> float | None:
    chance = reading.headline.chance
    return reading.shared / chance if reading.shared is not None and chance > 0 else None


def _headline(
    share: float, chance: float, band: tuple[float, float] | None, windows: float
) -> tuple[Estimate, float | None]:
    if not band:
        return Estimate(share, chance, 0.0, 1.0, "no verdict"), None
    level, margin = band
    low, high = max(level - margin, 0.0), min(level + margin, 1.0)
    enough = windows >= LEAST_VERDICT_S * UPDATE_HZ and margin > 0
    return Estimate(share, chance, low, high, "at chance" if enough else "no verdict"), level


def _along_route(
    measure: "Convergence", figure: Figure, reading: ConvergenceReading, channels: Ints
) -> TrainedValue | None:
    """Give the figure of the route that a protocol names, or else of all routes.

    The rolling counts outlast an artefact, so there is no value unless cells are added to them now.
    """
    for name, columns in zip(measure.routes, measure.columns, strict=True):
        if {*columns} == {*channels.tolist()}:
            if name not in reading.cells:
                return None
            route = reading.routes[name]
            reading = replace(reading, headline=route.headline, shared=route.shared)
    return figure.at_channels(reading, channels) if reading.cells else None


def _route_figure(name: str) -> Figure:
    def get(reading: ConvergenceReading) -> float | None:
        return reading.routes[name].headline.times_chance if name in reading.routes else None

    return column(f"convergence_{name}", f"Convergence, {name}", get, unit="×")


class _ConvergenceSection(SummarySection["Convergence"]):
    """What the summary says of each route."""

    has_json = True

    @property
    def where(self) -> str:
        return " along a whole route"

    def caveats(self, reading: ConvergenceReading) -> Iterator[str]:
        for name in (name for name in ROUTES if name not in reading.routes):
            cause = (
                "a site was never clean" if name in self.measure.routes else "too few electrodes"
            )
            yield f"No convergence on the {name} route: {cause}."
        if not all(self.measure.routes[name].laplacian for name in reading.routes):
            yield (
                "Convergence is without the surface Laplacian, which needs 19 located channels: "
                "a shared reference inflates its counts."
            )

    def to_dict(self, reading: ConvergenceReading) -> dict[str, Any]:
        return dict.fromkeys(ROUTES) | {
            name: {
                "sites": list(self.measure.routes[name].sites),
                "adapted": self.measure.routes[name].adapted,
                "laplacian": self.measure.routes[name].laplacian,
                "size_fraction": counts.size_fraction.tolist(),
                "size_chance": counts.size_chance.tolist(),
                "headline_fraction": counts.headline.value,
                "headline_chance": counts.headline.chance,
                "headline_shared": counts.shared,
                "headline_band": [counts.headline.low, counts.headline.high],
                "verdict": counts.headline.verdict,
            }
            for name, counts in reading.routes.items()
        }

    def rows(self, reading: ConvergenceReading, focus: int) -> Iterator[tuple[str, str]]:
        for place, (name, route) in enumerate(reading.routes.items()):
            share = route.headline
            text = f"{name} (adapted)" if self.measure.routes[name].adapted else name
            text += f" {share.value:.1%}: {share.verdict}"
            if route.shared is not None:
                text += f" (shared signal gives {share.low:.1%} to {share.high:.1%})"
            if share.times_chance:
                text += f"; {share.times_chance:.1f}× unrelated sites"
            yield "" if place else "Convergence", text


class Convergence(Measure[ConvergenceReading]):
    """Measures how often the sites along each route oscillate at one frequency.

    All routes go through one matrix product, padded with silent sites to the longest one's width.
    """

    name = title = "convergence"
    section = _ConvergenceSection
    figures = alike(
        Figure(
            "convergence",
            "Convergence",
            over_chance,
            "×",
            color=colors.CONVERGENCE,
            help="How often half or more of a route's sites oscillate at one frequency, over how "
            "often unrelated sites would. Neighbours share signal, which alone gives more than 1×. "
            "So the verdict asks whether it goes beyond noise that shares as much.",
            chance="convergence_shared",
            least_sd=0.02,
        ),
        detail(
            "convergence_fraction",
            "Converged cells",
            attrgetter("headline.value"),
            ".1%",
            help="The share of cells that half or more of a route's sites occupy.",
        ),
        detail(
            "convergence_chance",
            "Converged by chance",
            attrgetter("headline.chance"),
            ".1%",
            help="That share if the sites were unrelated.",
        ),
        detail(
            "convergence_shared",
            "Shared level",
            _shared_over_chance,
            unit="×",
            help="What shared signal alone gives, on the scale of convergence.",
        ),
        *map(_route_figure, ROUTES),
        family=PAPERS,
        sites_setting="route_midline",
        trained_value=_along_route,
    )

    def __init__(self, context: MeasureContext) -> None:
        settings = context.settings
        rate_hz = context.clean_rate_hz
        self._rate_hz = rate_hz
        self.routes = routes = find_routes(context.electrodes, settings)
        self.sites = tuple(site for route in routes.values() for site in route.sites)
        self.unavailable = "" if routes else NO_ROUTE
        rows = settings.wavelet_count
        self.grid_hz: Floats = np.geomspace(*settings.wavelet_hz, rows)
        self.kernel = wavelet_bank(settings.wavelet_hz, settings.wavelet_cycles, rows, rate_hz)
        window_s = self.kernel.samples / rate_hz
        self.lag_s = window_s / 2
        self.timing = Timing(window_s, settings.convergence_rolling_s, memory_s=SURROGATE_S)
        self.columns = [[context.channels.index(s) for s in r.sites] for r in routes.values()]
        self._width = width = max(map(len, self.columns), default=0)
        self._table = np.array([np.resize(columns, width) for columns in self.columns])
        self._shape = len(routes), width, rows
        self._sites = [len(columns) for columns in self.columns]
        self._no_draws = SurrogateDraws(len(routes), width).parts()
        self._size_count = len(routes) * (width + 1)
        self._offsets = (width + 1) * np.arange(len(routes))[:, None]

    def derive(self, spatial: SpatialMaps) -> Floats:
        columns = np.zeros((len(spatial.good), len(self.routes), self._width), np.float32)
        for row, (route, sites) in enumerate(zip(self.routes.values(), self.columns, strict=True)):
            matrix = spatial.laplacian if route.laplacian else spatial.referenced
            # Interpolated sites are made of their neighbours, so many would converge by design.
            if matrix is not None and spatial.repaired[sites].sum() <= len(sites) // 3:
                columns[:, row, : len(sites)] = matrix[:, sites]
        return columns.reshape(len(columns), -1)

    def step(self, signal: CleanSignal) -> StepResult | None:
        """Measure a window: each site's occupied rows, the cells by size from 0, any surrogates."""
        window, in_use = signal.derived(self.name, self.kernel.samples)
        clean = in_use[:: self._width]
        usable = signal.usable(self.timing.window_updates)
        if np.count_nonzero(usable) < len(usable):
            clean = clean & usable[self._table].all(axis=1)
        draws = self._no_draws
        if (signal.updates - self.timing.window_updates) % STEP_UPDATES == 0:
            draws = self._draw(signal)
        if not (clean_count := np.count_nonzero(clean)) and not draws.any():
            return None
        coefficients = self.kernel(window)
        occupied = occupied_rows(np.abs(coefficients) ** 2).reshape(self._shape)
        if clean_count < len(clean):
            occupied[~clean] = False
        sizes = occupied.view(np.int8).sum(axis=1, dtype=np.int8)
        cells = (sizes + self._offsets).ravel()
        counts = np.bincount(cells, minlength=self._size_count).reshape(len(clean), -1)
        if clean_count < len(clean):
            counts[~clean] = 0
        return StepResult(
            (occupied, counts, draws),
            (clean, sizes, occupied, coefficients.reshape(self._shape)),
        )

    def _draw(self, signal: CleanSignal) -> Floats:
        """Draw a surrogate of each route from its clean segments of the last 30 s, joined."""
        per_update = self._rate_hz / UPDATE_HZ
        span = updates_in(self.timing.memory_s)
        recent, in_use = signal.derived(self.name, round(span * per_update))
        rejected = signal.rejected(span)
        draws = SurrogateDraws(len(self.routes), self._width)
        for row, columns in enumerate(self.columns):
            runs = clean_runs(
                np.asarray(rejected[:, columns].any(axis=1)), self.timing.window_updates
            )
            new = sum(
                max(end - max(first + self.timing.window_updates - 1, span - STEP_UPDATES), 0)
                for first, end in runs
            )
            if new and in_use[start := row * self._width]:
                sites = recent[:, start : start + len(columns)]
                pieces = [sites[round(a * per_update) : round(b * per_update)] for a, b in runs]
                sizes = drawn_sizes(
                    joined_uv := np.concatenate(pieces), self.kernel, signal.updates
                )
                draws.add(row, sizes, len(columns), len(joined_uv) / per_update / UPDATE_HZ, new)
        return draws.parts()

    def read(self, sums: Sums) -> ConvergenceReading | None:
        occupancy, by_size, draws = sums.totals
        cells: list[int] = by_size.sum(axis=1).tolist()
        if not (total := sum(cells)):
            return None
        rows = self._shape[2]
        shared = shared_level(draws.tobytes(), tuple(self._sites))
        some = np.maximum(cells, 1)[:, None]
        fractions = by_size / some
        chances = size_chance(occupancy * (rows / some[:, None]))
        routes = {}
        seen = 0.0
        expected = 0.0
        for row, (name, sites) in enumerate(zip(self.routes, self._sites, strict=True)):
            if count := cells[row]:
                sizes = row, slice(1, sites + 1)
                shares, chance = fractions[sizes], chances[sizes]
                headline, level = _headline(
                    headline_share(shares),
                    headline_share(chance),
                    shared.by_route[row],
                    count / rows,
                )
                routes[name] = RouteReading(headline, level, shares, chance, shared.by_size[sizes])
                seen = seen + headline.value * count
                expected = expected + headline.chance * count
        band = shared.pooled([count / total for count in cells])
        windows = max(cells) / rows
        return ConvergenceReading(*_headline(seen / total, expected / total, band, windows), routes)

    def current(self, state: RollingState, focus: int) -> ConvergenceReading | None:
        reading: ConvergenceReading | None = state.reading()
        if not reading:
            return None
        cells = {}
        if state.latest:
            clean, sizes, occupied, coefficients = state.latest.detail
            for row, (name, columns) in enumerate(zip(self.routes, self.columns, strict=True)):
                if clean[row]:
                    sites = row, slice(len(columns))
                    cells[name] = RouteCells(sizes[row], occupied[sites], coefficients[sites])
        time_s = state.time_s - self.lag_s
        return ConvergenceReading(reading.headline, reading.shared, reading.routes, cells, time_s)


MEASURES = (Convergence,)

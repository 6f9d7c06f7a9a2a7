"""The shared level: the convergence of noise that has all the cross-spectra of a route's signal.

Neighbouring sites share signal, which alone lifts the counts above the paper's chance level.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft

from rtphi.common.arrays import Bools, Complexes, Floats, Ints, runs
from rtphi.dsp.kernels import Kernel
from rtphi.measures.convergence.formula import headline_share, headline_size, occupied_rows
from rtphi.stats.estimate import Z_95
from rtphi.stats.surrogates import random_turns, shared_surrogate

SURROGATE_S = 30.0
"""How much signal a surrogate is made from. A short one would keep too much of real bursts."""
STEP_UPDATES = 25
ROWS = 10
"""The number of moments, each a row of cells, that are drawn from each surrogate."""

_INDEPENDENT_ROWS_S = 1.0
_LEAST_DRAWN_SHARE = 0.9
# Real EEG waxes and wanes, and a surrogate does not. That alone parts them by this much.
_LEVEL_ERROR = 0.05
# On surrogates of real EEG and on simulated noise, so many updates count as one independent row.
_UPDATES_PER_ROW = 3.8


def clean_runs(rejected: Bools, least: int) -> list[tuple[int, int]]:
    """Find the start and the end of each run of `least` or more updates that are not rejected."""
    return [(run.start, run.stop) for run in runs(~rejected) if run.stop - run.start >= least]


def drawn_sizes(signal_uv: Floats, kernel: Kernel, seed: int) -> Ints:
    """Count the converging sites in a surrogate of (samples, sites), as (`ROWS`, wavelets)."""
    length = max(fft.prev_fast_len(len(signal_uv), real=True), min(kernel.samples, len(signal_uv)))
    surrogate = shared_surrogate(signal_uv[-length:], _seeded_turns(length, seed))
    rows = np.arange(kernel.samples)[:, None] + np.arange(ROWS) * length // ROWS
    windows = surrogate.take(rows, axis=0, mode="wrap").reshape(kernel.samples, -1)
    occupied = occupied_rows(np.abs(kernel(windows)) ** 2).reshape(ROWS, signal_uv.shape[1], -1)
    sizes: Ints = occupied.view(np.int8).sum(axis=1, dtype=np.int8)
    return sizes


@lru_cache(maxsize=1)
def _seeded_turns(samples: int, seed: int) -> Complexes:
    """Draw a surrogate's phases. They are cached, since the routes of one update share them."""
    return random_turns(samples, np.random.default_rng(seed))


class SurrogateDraws:
    """Holds one draw of phase-randomised signal for each route, a back-to-front line of sites.

    Each draw is weighted by the number of real windows that came since the last.
    """

    def __init__(self, routes: int, width: int) -> None:
        self._by_size = np.zeros((routes, width + 1))
        self._headlines = np.zeros((routes, ROWS))
        self._weights = np.zeros(routes)
        self._rows = np.ones(routes)

    def add(self, route: int, sizes: Ints, sites: int, seconds: float, new_windows: int) -> None:
        shares = np.bincount(sizes.ravel(), minlength=self._by_size.shape[1]) / sizes.size
        self._by_size[route] = shares * new_windows
        self._weights[route] = new_windows
        self._headlines[route] = (sizes >= headline_size(sites)).mean(axis=1)
        self._rows[route] = min(seconds / _INDEPENDENT_ROWS_S, ROWS)

    def parts(self) -> Floats:
        """Give each route's addition to the sums: its shares by size, then its covariances."""
        centred = self._headlines - self._headlines.mean(axis=1, keepdims=True)
        centred /= np.sqrt(ROWS * (1 - 1 / self._rows.clip(2)))[:, None]
        of_draw = self._weights / np.sqrt(self._rows)
        scales = _UPDATES_PER_ROW * np.minimum.outer(self._weights, self._weights)
        variance: Floats = centred @ centred.T * (scales + np.outer(of_draw, of_draw))
        return np.hstack([self._by_size, variance])


@lru_cache(maxsize=4)
def shared_level(totals: bytes, sites: tuple[int, ...]) -> "SharedLevel":
    """Read the shared level from the surrogates' sums. It is cached until the next surrogate."""
    return SharedLevel(np.frombuffer(totals).reshape(len(sites), -1), sites)


class SharedLevel:
    """The convergence that shared signal alone gives, from the sums of `SurrogateDraws.parts`."""

    def __init__(self, totals: Floats, sites: Sequence[int]) -> None:
        by_size, variance = totals[:, : -len(sites)], totals[:, -len(sites) :]
        windows = by_size.sum(axis=1, keepdims=True)
        windows[windows < 0.5] = np.nan
        self.by_size: Floats = by_size / windows
        """The surrogates' share of cells by (route, size); NaN for a route that has none yet."""
        self.by_size.flags.writeable = False  # readings share it
        self._levels = [
            headline_share(row[1 : count + 1])
            for row, count in zip(self.by_size, sites, strict=True)
        ]
        self._covariance: list[list[float]] = (variance / windows / windows.T).tolist()
        self.by_route = [self.pooled(weights) for weights in np.eye(len(sites)).tolist()]

    def pooled(self, weights: Sequence[float]) -> tuple[float, float] | None:
        """Give the weighted mean of the routes' levels, and its 95% margin.

        Return None unless the routes that have surrogates carry nearly all of the weight.
        """
        used = [(at, w) for at, w in enumerate(weights) if w and not math.isnan(self._levels[at])]
        if (total := sum(weight for _, weight in used)) < _LEAST_DRAWN_SHARE:
            return None
        level = sum(weight * self._levels[at] for at, weight in used) / total
        variance = sum(v * w * self._covariance[i][j] for i, v in used for j, w in used)
        return level, math.hypot(Z_95 * math.sqrt(max(variance, 0.0)) / total, _LEVEL_ERROR * level)

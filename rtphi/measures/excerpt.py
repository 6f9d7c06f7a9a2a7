"""The signal that is kept for the further analyses, and which of its windows may be used."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtphi.common.arrays import Bools, Complexes, Floats, Ints
from rtphi.common.updates import UPDATE_HZ, updates_in
from rtphi.dsp.kernels import Kernel
from rtphi.measures.base import MeasureContext

_PADDING = 4
_BATCH_WINDOWS = 4000


class Update(NamedTuple):
    """A tenth of a second of signal."""

    number: int
    time_s: float
    clean_uv: Floats
    clean: Bools
    routes: tuple[str, ...]
    """The names of the convergence routes that were clean."""
    focus: int
    unfiltered_uv: Floats
    """The focus channel's signal before filtering."""


class Excerpt:
    """The signal kept for the offline analyses, and which of its windows are clean.

    Positions are counted in updates. A window is indexed by the update that ends it.
    """

    def __init__(self, context: MeasureContext, updates: list[Update]) -> None:
        self.context = context
        self.updates = updates
        # A window may reach a sample or two beyond the updates that it spans.
        padding = np.zeros((_PADDING, len(context.channels)), np.float32)
        self.samples_uv: Floats = np.concatenate([padding, *(u.clean_uv for u in updates)])
        self.edges: Ints = np.cumsum([_PADDING, *(len(u.clean_uv) for u in updates)])
        """Update k has the samples from entry k up to entry k + 1."""
        jumps = np.diff([u.number for u in updates], prepend=-2) > 1
        self._unbroken = _since(jumps)
        self.clean: Bools = self._clean_updates()
        """Whether each channel was clean in each update, as (updates, channels)."""

    def clean_windows(self, window_s: float) -> Bools:
        """Mark the windows that are clean from end to end, as (updates, channels)."""
        count = updates_in(window_s)
        return (_since(~self.clean) > count) & (self._unbroken >= count)[:, None]

    def route_windows(self, route: str, window_s: float) -> Bools:
        """Mark the windows that were clean for the engine on a route, repaired sites included."""
        clean = np.array([route in update.routes for update in self.updates])
        windows: Bools = clean & (self._unbroken >= updates_in(window_s))
        return windows

    def spans(self, usable: Bools) -> list[slice]:
        """Find every unbroken run of usable updates, each at its full length."""
        joined = usable[1:] & usable[:-1] & (self._unbroken[1:] > 1)
        starts = np.flatnonzero(usable & ~np.r_[False, joined])
        stops = np.flatnonzero(usable & ~np.r_[joined, False]) + 1
        return [slice(*ends) for ends in zip(starts.tolist(), stops.tolist(), strict=True)]

    def columns(self, names: Sequence[str]) -> list[int]:
        """Give the column of each of these channels in the signal."""
        return [self.context.channels.index(name) for name in names]

    @property
    def seconds(self) -> float:
        return len(self.updates) / UPDATE_HZ

    def _clean_updates(self) -> Bools:
        """Mark the updates that a clean window covers, since the engine judges only windows."""
        count = updates_in(self.context.settings.peak_window_s)
        windows = np.array([u.clean for u in self.updates]) & (self._unbroken >= count)[:, None]
        until_next = _since(windows[::-1], none=count + 1)[::-1]
        return until_next <= count


def _since(events: Bools, none: int = 2) -> Ints:
    """Count rows since the last event: 1 at it, 2 after it. Without one, row 0 is `none`."""
    rows = np.arange(len(events), dtype=np.int32).reshape(-1, *[1] * (events.ndim - 1))
    since: Ints = rows + 1 - np.maximum.accumulate(np.where(events, rows, 1 - none), axis=0)
    return since


def transforms(
    samples_uv: Floats, ends: Ints, kernel: Kernel, least: int = 1
) -> Iterator[tuple[slice, Complexes]]:
    """Apply a kernel to many windows, in batches of `least` or more where there are so many.

    Yield a slice of `ends`, and its (windows, channels, frequencies) coefficients. Each window
    ends before the sample that `ends` gives.
    """
    if not len(ends):
        return
    windows = sliding_window_view(samples_uv, kernel.samples, axis=0)
    channels = samples_uv.shape[1]
    batches = max(len(ends) // max(_BATCH_WINDOWS // channels, least, 1), 1)
    edges = np.linspace(0, len(ends), batches + 1).astype(int).tolist()
    for batch in map(slice, edges, edges[1:]):
        flat = windows[ends[batch] - kernel.samples].reshape(-1, kernel.samples)
        coefficients = kernel(flat.T)
        yield batch, coefficients.reshape(-1, channels, coefficients.shape[-1])


def amplitudes(samples_uv: Floats, ends: Ints, kernel: Kernel) -> Floats:
    """Give the (windows, channels, frequencies) amplitudes of one window or more, by a kernel."""
    return np.concatenate([np.abs(part) for _, part in transforms(samples_uv, ends, kernel)])

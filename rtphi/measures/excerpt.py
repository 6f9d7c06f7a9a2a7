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
    """Those that were clean."""
    focus: int
    unfiltered_uv: Floats
    """Of the focus channel."""


class Excerpt:
    """Places in it are counted in updates. A window is named by the update that ends it."""

    def __init__(self, context: MeasureContext, updates: list[Update]) -> None:
        self.context, self.updates = context, updates
        # A window may reach a sample or two beyond the updates that it spans.
        padding = np.zeros((_PADDING, len(context.channels)), np.float32)
        self.samples_uv: Floats = np.concatenate([padding, *(u.clean_uv for u in updates)])
        self.edges: Ints = np.cumsum([_PADDING, *(len(u.clean_uv) for u in updates)])
        """Update k has the samples from entry k up to entry k + 1."""
        jumps = np.diff([u.number for u in updates], prepend=-2) > 1
        self._unbroken = _since(jumps)
        self.clean: Bools = self._clean_updates()
        """(updates, channels)."""

    def clean_windows(self, window_s: float) -> Bools:
        """(updates, channels): the windows that are clean from end to end."""
        count = updates_in(window_s)
        return (_since(~self.clean) > count) & (self._unbroken >= count)[:, None]

    def route_windows(self, route: str, window_s: float) -> Bools:
        """The windows that the engine took for clean along a route, repaired sites included."""
        clean = np.array([route in update.routes for update in self.updates])
        windows: Bools = clean & (self._unbroken >= updates_in(window_s))
        return windows

    def spans(self, usable: Bools) -> list[slice]:
        """The longest unbroken runs of updates that are all usable."""
        joined = usable[1:] & usable[:-1] & (self._unbroken[1:] > 1)
        starts = np.flatnonzero(usable & ~np.r_[False, joined])
        stops = np.flatnonzero(usable & ~np.r_[joined, False]) + 1
        return [slice(*ends) for ends in zip(starts.tolist(), stops.tolist(), strict=True)]

    def columns(self, names: Sequence[str]) -> list[int]:
        """Where these channels are."""
        return [self.context.channels.index(name) for name in names]

    @property
    def seconds(self) -> float:
        return len(self.updates) / UPDATE_HZ

    def _clean_updates(self) -> Bools:
        """The engine judges windows. An update is clean if a clean window covers it."""
        count = updates_in(self.context.settings.peak_window_s)
        windows = np.array([u.clean for u in self.updates]) & (self._unbroken >= count)[:, None]
        until_next = _since(windows[::-1], none=count + 1)[::-1]
        return until_next <= count


def _since(events: Bools, none: int = 2) -> Ints:
    """Down the first axis: 1 at an event, 2 after it, and so on. The start counts from `none`."""
    rows = np.arange(len(events), dtype=np.int32).reshape(-1, *[1] * (events.ndim - 1))
    since: Ints = rows + 1 - np.maximum.accumulate(np.where(events, rows, 1 - none), axis=0)
    return since


def transforms(
    samples_uv: Floats, ends: Ints, kernel: Kernel, least: int = 1
) -> Iterator[tuple[slice, Complexes]]:
    """In batches of `least` or more: a slice of `ends`, and its (windows, channels, frequencies).

    Each window ends before the sample that `ends` gives.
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
    """The moduli of all of `transforms`, of which there must be some."""
    return np.concatenate([np.abs(part) for _, part in transforms(samples_uv, ends, kernel)])

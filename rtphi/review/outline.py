"""What is drawn of a whole recording: each channel's swing, state and spectrum over time."""

import math
from collections.abc import Sequence

import numpy as np

from rtphi.cleaning.cleaner import CleanUpdate
from rtphi.cleaning.faults import Fault
from rtphi.common.arrays import Floats, Ints
from rtphi.common.updates import UPDATE_HZ
from rtphi.results.setup import Setup
from rtphi.review.spectrogram import PagedSpectra
from rtphi.review.traces import NO_SIGNAL, Traces, faults_of

_LEAST_CELL_S = 0.2
_MOST_CELLS = 60_000
_STEP_UV = 0.25


class Outline:
    """Each channel's swing, faults and spectrum over a recording, in a bounded amount of memory."""

    def __init__(self, setup: Setup, duration_s: float, pages: int) -> None:
        self.cell_s = max(_LEAST_CELL_S, duration_s / _MOST_CELLS)
        cells = max(int(duration_s / self.cell_s + 1e-6), 1)
        self.faults = np.full((cells, len(setup.channels)), NO_SIGNAL, np.int8)
        self._swings = np.zeros((cells, 2, len(setup.channels)), np.uint16)
        self.spectra = PagedSpectra(setup, pages)
        self._last_cell = len(self.faults)

    def clear(self) -> None:
        """Forget all that was read."""
        self.faults[:] = NO_SIGNAL
        self._swings[:] = 0
        self.spectra.clear(slice(None))

    def begin_pages(self, pages: range) -> None:
        """Clear the pages that are about to be read. They do not follow on from the last ones."""
        self.spectra.clear(slice(pages.start, pages.stop))
        self.spectra.forget_signal()
        self._last_cell = len(self.faults)

    def add(self, page: int, ends_s: Sequence[float], updates: Sequence[CleanUpdate]) -> None:
        """Take the updates of one second, with the time in the file at which each ends."""
        clean_uv = [update.clean_uv for update in updates]
        self.spectra.add(page, clean_uv, [update.quality.clean for update in updates])
        states = faults_of(np.array([update.quality.counts for update in updates]))
        are_lost = (states.min(axis=1) >= Fault.LOST.value).tolist()
        swings = _swings(clean_uv, [update.unfiltered_uv for update in updates])
        for end_s, swing, state, is_lost in zip(ends_s, swings, states, are_lost, strict=True):
            cell = min(max(int((end_s - 0.5 / UPDATE_HZ) / self.cell_s), 0), len(self.faults) - 1)
            if cell > self._last_cell:  # what an earlier pass left there gives way
                # Stamps that come in bursts skip cells, though nothing is lost.
                own = slice(cell if is_lost else self._last_cell + 1, cell + 1)
                self._swings[own] = swing
                self.faults[own] = state
            else:
                np.maximum(self._swings[cell], swing, out=self._swings[cell])
                np.maximum(self.faults[cell], state, out=self.faults[cell])
            self._last_cell = cell

    def cells(self, start_s: float, end_s: float) -> slice:
        """Give the slice of the outline's time cells that lie between two times."""
        first, end = (round(max(time_s, 0) / self.cell_s) for time_s in (start_s, end_s))
        return slice(min(first, len(self.faults)), min(end, len(self.faults)))

    def shares(self, columns: int) -> Floats:
        """Give (columns, 3): the shares of the signal that are rejected, lost and absent."""
        firsts = np.arange(columns) * len(self.faults) // columns
        kinds = Fault.MOVEMENT.value, Fault.LOST.value, NO_SIGNAL, Fault.NONE.value
        counts = [(self.faults == kind).sum(axis=1, dtype=np.int16) for kind in kinds]
        sums = np.add.reduceat(np.column_stack(counts).astype(float), firsts)
        shares: Floats = sums[:, :3] / np.maximum(sums.sum(axis=1, keepdims=True), 1)
        return shares

    def traces(
        self, start_s: float, end_s: float, channels: list[int], raw: bool, columns: int
    ) -> Traces:
        """Give some channels' largest swings between two times, in about `columns` columns."""
        cells = self.cells(start_s, end_s)
        size = max(math.ceil((cells.stop - cells.start) / columns), 1)
        firsts = np.arange(cells.start // size * size, max(cells.stop, 1), size)
        cells = slice(firsts[0], firsts[-1] + size)

        def most(values: Ints) -> Ints:
            lacking = len(firsts) * size - len(values[cells])
            rows = np.pad(values[cells], ((0, lacking), (0, 0)), "edge")
            found: Ints = rows.reshape(len(firsts), size, -1).max(axis=1)[:, channels]
            return found

        states = most(self.faults)
        swings = most(self._swings[:, int(raw)])
        swings_uv = np.where(states != NO_SIGNAL, swings * _STEP_UV, np.nan)
        edges_s = np.append(firsts, cells.stop) * self.cell_s
        return Traces((edges_s[1:] + edges_s[:-1]) / 2, swings_uv, edges_s, states, True)


def _swings(clean_uv: Sequence[Floats], raw_uv: Sequence[Floats]) -> Ints:
    """Give how far each update swings, cleaned and raw, as (updates, 2, channels) of `_STEP_UV`."""
    sizes_uv = np.empty((len(clean_uv), 2, clean_uv[0].shape[1]))
    sizes_uv[:, 0] = [np.maximum.reduce(abs(each)) for each in clean_uv]
    sizes_uv[:, 1] = [np.fmax.reduce(each) - np.fmin.reduce(each) for each in raw_uv]
    sizes_uv[:, 1] /= 2
    return np.fmin(np.fmax(sizes_uv / _STEP_UV, 0), 2**16 - 1).astype(np.uint16)

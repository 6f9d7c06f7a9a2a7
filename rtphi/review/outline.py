"""What is drawn of a whole recording: each channel's swing, state and spectrum over time."""

import math

import numpy as np

from rtphi.common.arrays import Floats, Ints
from rtphi.dsp.kernels import hann_kernel
from rtphi.results.setup import Setup
from rtphi.review.traces import State, Traces

_LEAST_CELL_S = 0.2
_MOST_CELLS = 60_000
_STEP_UV = 0.25
_WINDOW_S = 2.0


class Outline:
    """Its size is bounded, however long the recording is."""

    def __init__(self, setup: Setup, duration_s: float, page_s: int, pages: int) -> None:
        self.cell_s, self._page_s = max(_LEAST_CELL_S, duration_s / _MOST_CELLS), page_s
        shape = max(int(duration_s / self.cell_s + 1e-6), 1), len(setup.channels)
        self.states = np.zeros(shape, np.uint8)
        self._swings = np.zeros((2, *shape), np.uint16)
        self.grid_hz: Floats = np.arange(1.0, setup.lowpass_hz, 1 / _WINDOW_S)
        self._kernel = hann_kernel(self.grid_hz, setup.clean_rate_hz, _WINDOW_S, density=True)
        self._power = np.zeros((pages, shape[1], len(self.grid_hz)), np.float32)
        self._windows = np.zeros(pages, int)
        self._recent_uv: Floats = np.zeros((0, shape[1]), np.float32)
        self._last_cell = len(self.states)

    def begin_page(self, page: int) -> None:
        self.states[self.cells(page * self._page_s, (page + 1) * self._page_s)] = State.NO_SIGNAL
        self._power[page] = self._windows[page] = 0

    def add(
        self, page: int, times_s: Floats, raw_uv: list[Floats], clean_uv: list[Floats], states: Ints
    ) -> None:
        """Take the updates of one second, with the time of the middle of each."""
        sizes_uv = [
            (abs(clean).max(axis=0), (np.fmax.reduce(raw) - np.fmin.reduce(raw)) / 2)
            for clean, raw in zip(clean_uv, raw_uv, strict=True)
        ]
        steps = np.fmin(np.fmax(np.array(sizes_uv) / _STEP_UV, 0), 2**16 - 1).astype(np.uint16)
        cells = (times_s / self.cell_s).astype(int).clip(0, len(self.states) - 1)
        for cell, step, state in zip(cells.tolist(), steps, states, strict=True):
            # Stamps that come in bursts skip cells, though nothing is lost.
            own = slice(
                min(cell, self._last_cell + 1) if state.min() < State.LOST.value else cell, cell + 1
            )
            np.maximum(self._swings[:, own], step[:, None], out=self._swings[:, own])
            np.maximum(self.states[own], state, out=self.states[own])
            self._last_cell = cell
        self._recent_uv = np.concatenate([self._recent_uv, *clean_uv])[-self._kernel.samples :]
        if len(self._recent_uv) == self._kernel.samples:
            self._power[page] += np.abs(self._kernel(self._recent_uv)) ** 2
            self._windows[page] += 1

    def forget_signal(self) -> None:
        """What comes next does not follow on from what came last."""
        self._recent_uv, self._last_cell = self._recent_uv[:0], len(self.states)

    def cells(self, start_s: float, end_s: float) -> slice:
        first, end = (round(max(time_s, 0) / self.cell_s) for time_s in (start_s, end_s))
        return slice(min(first, len(self.states)), min(end, len(self.states)))

    def spectrogram(self, channel: int) -> Floats:
        """(pages, `grid_hz`) in µV²/Hz, rejected or not; NaN where there is no signal."""
        power: Floats = (
            self._power[:, channel] / np.where(self._windows, self._windows, np.nan)[:, None]
        )
        return power

    def shares(self, columns: int) -> Floats:
        """(columns, `State`): each one's share of the channels and the time."""
        firsts = np.arange(columns) * len(self.states) // columns
        counts = [(self.states == state.value).sum(axis=1, dtype=np.int16) for state in State]
        sums = np.add.reduceat(np.column_stack(counts).astype(float), firsts)
        shares: Floats = sums / np.maximum(sums.sum(axis=1, keepdims=True), 1)
        return shares

    def traces(
        self, start_s: float, end_s: float, channels: list[int], raw: bool, columns: int
    ) -> Traces:
        """In at most so many columns."""
        cells = self.cells(start_s, end_s)
        size = max(math.ceil((cells.stop - cells.start) / columns), 1)
        firsts = np.arange(cells.start // size * size, max(cells.stop, 1), size)
        cells = slice(firsts[0], firsts[-1] + size)

        def most(values: Ints) -> Ints:
            rows = np.pad(values[cells], ((0, len(firsts) * size - len(values[cells])), (0, 0)))
            found: Ints = rows.reshape(len(firsts), size, -1).max(axis=1)[:, channels]
            return found

        states = most(self.states)
        swings_uv = np.where(states, most(self._swings[int(raw)]) * _STEP_UV, np.nan)
        edges_s = np.append(firsts, cells.stop) * self.cell_s
        return Traces((edges_s[1:] + edges_s[:-1]) / 2, swings_uv, edges_s, states, True)

"""Every channel's spectrum over time, of a file or of a run that goes on, in bounded memory."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtphi.common.arrays import Bools, Floats
from rtphi.common.updates import UPDATE_HZ
from rtphi.dsp.kernels import hann_kernel
from rtphi.results.conditions import Interval
from rtphi.results.frame import Frame
from rtphi.results.setup import Setup

_WINDOW_S = 2.0
_LIVE_PAGES = 512
_MOST_LIVE_SPANS = 1000


class PagedSpectra:
    """Each channel's mean spectrum in each page of time, and how much of it was clean."""

    def __init__(self, setup: Setup, pages: int) -> None:
        self.grid_hz: Floats = np.arange(1.0, setup.lowpass_hz, 1 / _WINDOW_S)
        self._kernel = hann_kernel(self.grid_hz, setup.clean_rate_hz, _WINDOW_S, density=True)
        channels = len(setup.channels)
        self._power = np.zeros((pages, channels, len(self.grid_hz)), np.float32)
        self._clean = np.zeros((pages, channels), np.float32)
        self._windows = np.zeros(pages, int)
        self._recent_uv: Floats = np.zeros((0, channels), np.float32)

    def add(self, page: int, clean_uv: Sequence[Floats], clean: Sequence[Bools]) -> None:
        """Add the window that ends with a second's updates: their samples and clean channels."""
        samples_uv = np.concatenate([self._recent_uv, *clean_uv])
        self._recent_uv = samples_uv[-self._kernel.samples :]
        if len(self._recent_uv) == self._kernel.samples:
            self._power[page] += np.abs(self._kernel(self._recent_uv)) ** 2
            self._clean[page] += np.add.reduce(clean) / len(clean)
            self._windows[page] += 1

    def forget_signal(self) -> None:
        """Drop the recent samples, because the next updates do not follow on from them."""
        self._recent_uv = self._recent_uv[:0]

    def clear(self, pages: int | slice) -> None:
        self._power[pages] = self._clean[pages] = self._windows[pages] = 0

    def halve(self) -> None:
        """Join the pages in pairs, which frees the second half of them."""
        half = len(self._windows) // 2
        for sums in (self._power, self._clean, self._windows):
            sums[:half] = sums[::2] + sums[1::2]
        self.clear(slice(half, None))

    def power(self, channel: int) -> Floats:
        """Give a channel's (pages, `grid_hz`) in µV²/Hz, rejected or not; NaN without signal."""
        power: Floats = self._power[:, channel] / self._divisors()[:, None]
        return power

    def clean_shares(self, channel: int) -> Floats:
        """Give the share of each page in which a channel was clean; NaN without signal."""
        shares: Floats = self._clean[:, channel] / self._divisors()
        return shares

    def _divisors(self) -> Floats:
        return np.where(self._windows, self._windows, np.nan)


@dataclass(frozen=True, eq=False)
class RunCourse:
    """One channel's spectrogram over a whole run, with the spans of the run's conditions."""

    time_s: Interval
    page_s: float
    grid_hz: Floats
    power: Floats
    clean_shares: Floats
    spans: Mapping[str, Sequence[Interval]]

    @classmethod
    def of(
        cls,
        spectra: PagedSpectra,
        channel: int,
        time_s: Interval,
        page_s: float,
        spans: Mapping[str, Sequence[Interval]],
    ) -> "RunCourse":
        """Take one channel from pages that begin at `time_s[0]`, as far as `time_s[1]`."""
        pages = slice(max(int(np.ceil((time_s[1] - time_s[0]) / page_s - 1e-6)), 1))
        power, clean_shares = spectra.power(channel)[pages], spectra.clean_shares(channel)[pages]
        return cls(time_s, page_s, spectra.grid_hz, power, clean_shares, spans)


class LiveCourse:
    """An output that keeps the spectrogram and the conditions of the signal in a run's summary.

    Like the summary, it begins afresh with another engine, but stands still while `has_result`.
    """

    def __init__(self, has_result: Callable[[], bool]) -> None:
        self._has_result = has_result
        self._lock = threading.Lock()
        self._setup: Setup | None = None
        self._second: list[Frame] = []

    def write(self, frame: Frame) -> None:
        with self._lock:
            if frame.setup is not self._setup:
                if self._has_result():
                    return
                self._start(frame)
            if frame.after_gap:
                self._spectra.forget_signal()
                self._second = []
            self._second.append(frame)
            if len(self._second) == UPDATE_HZ:
                self._add_second()
            if not self._has_result():
                self._follow_condition(frame)

    def close(self) -> None:
        """Do nothing, so that the course can be shown after the run."""

    def course(self, channel: int) -> RunCourse | None:
        """Give one channel's course so far; None before the first frame. Any thread may ask."""
        with self._lock:
            if not self._setup or channel >= len(self._setup.channels):
                return None
            spans: dict[str, list[Interval]] = {}
            ends_s = [*(at_s for at_s, _ in self._changes[1:]), self._end_s]
            for (start_s, names), end_s in zip(self._changes, ends_s, strict=True):
                for name in filter(None, names.split(" + ")):
                    spans.setdefault(name, []).append((start_s, end_s))
            time_s = self._start_s, self._end_s
            return RunCourse.of(self._spectra, channel, time_s, self._page_s, spans)

    def _start(self, frame: Frame) -> None:
        self._setup = frame.setup
        self._spectra = PagedSpectra(frame.setup, _LIVE_PAGES)
        self._page_s = 1.0
        self._start_s = frame.time_s - 1 / UPDATE_HZ
        self._end_s = frame.time_s
        self._second = []
        self._changes = [(self._start_s, frame.condition)]

    def _add_second(self) -> None:
        since_s = self._second[UPDATE_HZ // 2].time_s - self._start_s
        while since_s >= _LIVE_PAGES * self._page_s:
            self._spectra.halve()
            self._page_s *= 2
        clean_uv = [frame.clean_uv for frame in self._second]
        clean = [frame.quality.clean for frame in self._second]
        self._spectra.add(int(since_s / self._page_s), clean_uv, clean)
        self._second = []

    def _follow_condition(self, frame: Frame) -> None:
        self._end_s = frame.time_s
        if frame.condition != self._changes[-1][1]:
            self._changes.append((frame.time_s - 1 / UPDATE_HZ, frame.condition))
            del self._changes[:-_MOST_LIVE_SPANS]

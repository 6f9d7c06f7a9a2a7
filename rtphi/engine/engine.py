"""The one engine behind live monitoring, replay and analysis."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtphi.arrays import Floats
from rtphi.engine.clean_signal import CleanSignal
from rtphi.engine.convergence_tracker import ConvergenceTracker
from rtphi.engine.electrodes import Electrodes
from rtphi.engine.frame import UPDATE_HZ, Frame, QualityReading, Setup
from rtphi.engine.front_end import FrontEnd
from rtphi.engine.pci_tracker import PciTracker
from rtphi.engine.peak_tracker import PeakTracker
from rtphi.engine.reasons import summary_warnings, why_absent
from rtphi.engine.summary import QualitySummary, SourceSummary, Summary
from rtphi.errors import InputError
from rtphi.settings import MAX_CHANNELS, RATE_LIMITS_HZ, Settings

_LISTED_BAD_SHARE = 0.2


class _Update(NamedTuple):
    unfiltered_uv: Floats
    clean_count: int
    after_gap: bool


class Engine:
    """Turns samples into ten frames a second.

    Updates are placed by sample count and computed one by one, so the frames are the same,
    bit for bit, however the samples are chunked.

    `located=False` gives no channel a position, whatever its name. `rails_uv` is (channels, 2):
    the amplifier's range, NaN where unknown. `start_s` is the time of the first sample.
    """

    def __init__(
        self,
        channels: Sequence[str],
        rate_hz: float,
        settings: Settings | None = None,
        *,
        located: bool = True,
        rails_uv: Floats | None = None,
        start_s: float = 0.0,
    ) -> None:
        names, settings = tuple(channels), settings or Settings()
        _check_source(names, rate_hz)
        self._electrodes = electrodes = Electrodes(names, located)
        self._focus = electrodes.focus(settings.focus)
        self._front = FrontEnd(len(names), rate_hz, settings, rails_uv)
        clean_rate_hz = self._front.clean_rate_hz
        routes, pci_sites = electrodes.routes(settings), electrodes.pci_sites(settings.pci_sites)
        self._peaks = PeakTracker(len(names), clean_rate_hz, settings)
        self._pci = PciTracker(pci_sites, clean_rate_hz, self._front.lowpass_hz, settings)
        self._convergence = ConvergenceTracker(routes, clean_rate_hz, settings)
        self._trackers = self._peaks, self._pci, self._convergence
        longest_s = max(UPDATE_HZ, *(tracker.updates for tracker in self._trackers)) / UPDATE_HZ
        self._signal = CleanSignal(electrodes, routes, settings, int(longest_s * clean_rate_hz) + 3)
        self.setup = Setup(
            channels=names,
            positions=electrodes.positions,
            rate_hz=float(rate_hz),
            clean_rate_hz=clean_rate_hz,
            settings=settings,
            peak_grid_hz=self._peaks.bands.grid_hz,
            ratio_bins=self._peaks.table.bins,
            pci_sites=tuple(names[site] for site in pci_sites),
            pci_grid_hz=self._pci.grid_hz,
            wavelet_grid_hz=self._convergence.grid_hz,
            routes=routes,
            convergence_delay_s=self._convergence.window_s / 2,
        )
        self._begin_block()
        self._received = 0
        self._gaps: dict[int, float] = {}
        self._offset_s = self._time_s = start_s
        self.restart_summary()

    @property
    def focus(self) -> str:
        """The channel whose peaks a frame gives as its own. It may be changed at any time."""
        return self.setup.channels[self._focus]

    @focus.setter
    def focus(self, name: str) -> None:
        self._focus = self._electrodes.focus(name)

    def push(self, chunk_uv: ArrayLike) -> list[Frame]:
        """Take (samples, channels) in µV, of any length, and give the frames that it completes."""
        return [self._frame(update, fresh=True) for update in self._updates(chunk_uv)]

    def refill(self, chunk_uv: ArrayLike) -> list[Frame]:
        """`push` for the past, after a seek: only the last frame's rolling counts are read anew."""
        return [
            self._frame(update, fresh=self._received < self.samples_at(self._signal.updates + 1))
            for update in self._updates(chunk_uv)
        ]

    def feed(self, chunk_uv: ArrayLike) -> None:
        """Count samples into the summary alone: faster, with no frames and no rolling figures."""
        for _ in self._updates(chunk_uv):
            pass

    def gap(self, lost_s: float) -> None:
        """Say that so much signal was lost before the next sample. No window will cross it."""
        self._gap_count += self._received not in self._gaps
        self._gaps[self._received] = self._gaps.get(self._received, 0.0) + max(lost_s, 0.0)

    def restart_summary(self) -> None:
        """Let the summary count from here. The rolling figures go on."""
        for tracker in self._trackers:
            tracker.overall.clear()
        self._first_sample = self._received
        self._gap_count = self._windows = 0
        self._bad_windows = np.zeros(len(self.setup.channels), int)

    def summary(self) -> Summary:
        """The figures of everything so far."""
        names, rate_hz = self.setup.channels, self.setup.rate_hz
        samples = self._received - self._first_sample
        clean = self._peaks.clean_windows() / max(self._windows, 1)
        bad = self._bad_windows > _LISTED_BAD_SHARE * self._windows
        summary = Summary(
            source=SourceSummary(
                "", rate_hz, names, (), samples, samples / rate_hz, self._gap_count, 0
            ),
            setup=self.setup,
            quality=QualitySummary(
                clean_fraction=float(clean.mean()) if self._windows else None,
                bad_channels=tuple(names[index] for index in np.flatnonzero(bad)),
                channel_clean_fraction=clean,
            ),
            peaks=self._peaks.summary(),
            ratio=self._peaks.ratios(self._peaks.overall),
            pci=self._pci.summary(),
            convergence=self._convergence.counts(self._convergence.overall),
            warnings=(),
        )
        figures = summary.peaks, summary.ratio, summary.pci, summary.convergence
        reasons = self._reasons(figures, samples / rate_hz, live=not bad.all())
        return replace(summary, warnings=summary_warnings(summary, reasons))

    def samples_at(self, update: int) -> int:
        """How many samples complete the update of this number, counted from 1."""
        return math.ceil(update * self.setup.rate_hz / UPDATE_HZ - 1e-6)

    def _updates(self, chunk_uv: ArrayLike) -> Iterator[_Update]:
        """Run each update that is due."""
        chunk = _checked_chunk(chunk_uv, len(self.setup.channels))
        self._received += len(chunk)
        while len(chunk):
            piece = chunk[: len(self._block) - self._filled]
            self._block[self._filled : self._filled + len(piece)] = piece
            self._filled += len(piece)
            chunk = chunk[len(piece) :]
            if self._filled == len(self._block):
                yield self._update()

    def _update(self) -> _Update:
        block, signal = self._block, self._signal
        first = self.samples_at(signal.updates)
        gaps = {
            at - first: self._gaps.pop(at) for at in list(self._gaps) if at < first + len(block)
        }
        filtered = self._front.process(block, gaps)
        signal.step(filtered, after_gap=bool(gaps))
        self._offset_s += sum(gaps.values())
        self._time_s = self._offset_s + signal.updates / UPDATE_HZ
        for tracker in self._trackers:
            tracker.step(signal)
        if signal.updates >= self._peaks.updates:
            self._windows += 1
            self._bad_windows += signal.bad
        self._begin_block()
        return _Update(block, len(filtered.clean_uv), bool(gaps))

    def _begin_block(self) -> None:
        done = self._signal.updates
        length = self.samples_at(done + 1) - self.samples_at(done)
        self._block, self._filled = np.empty((length, len(self.setup.channels))), 0

    def _frame(self, update: _Update, fresh: bool) -> Frame:
        signal = self._signal
        for tracker in self._trackers:
            tracker.roll(signal, self._time_s)
        if fresh:
            self._peaks.read_recent()
            self._convergence.read_recent()
        peaks, ratios = self._peaks.peaks(self._focus), self._peaks.recent_ratios
        coupling, converging = self._pci.recent, self._convergence.recent(self._time_s)
        figures = peaks, ratios, coupling, converging
        return Frame(
            time_s=self._time_s,
            setup=self.setup,
            focus=self._focus,
            quality=QualityReading(signal.judge.states, self._peaks.clean, signal.judge.noise_uv),
            clean_uv=signal.channels(update.clean_count).copy(),
            unfiltered_uv=update.unfiltered_uv,
            after_gap=update.after_gap,
            peaks=peaks,
            ratios=ratios,
            coupling=coupling,
            converging=converging,
            reasons=self._reasons(figures, signal.updates / UPDATE_HZ, live=not signal.bad.all()),
        )

    def _reasons(self, figures: Sequence[object], has_s: float, live: bool) -> dict[str, str]:
        trackers: Mapping[str, PeakTracker | PciTracker | ConvergenceTracker] = {
            "peaks": self._peaks,
            "ratio": self._peaks,
            "pci": self._pci,
            "convergence": self._convergence,
        }
        return {
            name: why_absent(
                name, self.setup, needs_s=tracker.updates / UPDATE_HZ, has_s=has_s, live=live
            )
            for (name, tracker), figure in zip(trackers.items(), figures, strict=True)
            if not figure
        }


def _check_source(names: tuple[str, ...], rate_hz: float) -> None:
    if not 1 <= len(names) <= MAX_CHANNELS:
        raise InputError(f"rtphi takes 1 to {MAX_CHANNELS} EEG channels, not {len(names)}.")
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"Channel {twice[0]!r} is named twice. Give each a name of its own.")
    low_hz, high_hz = RATE_LIMITS_HZ
    if not low_hz <= rate_hz <= high_hz:
        raise InputError(f"rtphi takes EEG at {low_hz:g} to {high_hz:g} Hz, not {rate_hz:g} Hz.")


def _checked_chunk(chunk_uv: ArrayLike, channels: int) -> Floats:
    chunk = np.asarray(chunk_uv)
    if not chunk.size or (chunk.ndim == 1 and channels == 1):
        return chunk.reshape(-1, channels)
    if chunk.ndim != 2 or chunk.shape[1] != channels:
        raise InputError(
            f"A chunk must have the shape (samples, {channels}), not {chunk.shape}. "
            "MNE's arrays are (channels, samples): transpose them, and scale them to µV."
        )
    return chunk

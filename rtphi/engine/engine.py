"""The one engine behind live monitoring, replay and analysis."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtphi.cleaning.front_end import FrontEnd
from rtphi.common.arrays import Bools, Floats
from rtphi.common.updates import UPDATE_HZ, samples_at
from rtphi.dsp.electrodes import Electrodes
from rtphi.engine.clean_signal import CleanSignal
from rtphi.engine.reasons import absence_warnings, why_absent
from rtphi.engine.sums import MeasureState
from rtphi.errors import InputError
from rtphi.measures.base import MeasureContext
from rtphi.measures.user import UserMeasure
from rtphi.results.ahead import PendingSamples
from rtphi.results.frame import Frame
from rtphi.results.setup import Setup
from rtphi.results.summary import SourceSummary, Summary
from rtphi.settings import MAX_CHANNELS, RATE_LIMITS_HZ, Settings
from rtphi.stats.sums import Parts, Sums


class _Update(NamedTuple):
    unfiltered_uv: Floats
    clean_count: int
    gaps: Mapping[int, float]


class Step(NamedTuple):
    """An update without its frame."""

    time_s: float
    parts: Mapping[str, Parts]
    unfiltered_uv: Floats
    clean_uv: Floats
    """It changes with later updates."""


class Engine:
    """Turn samples of EEG into ten frames a second.

    Updates are placed by sample count and computed one by one, so the frames are the same, bit
    for bit, however the samples are chunked. The engine takes names and units as they are given.

    Parameters
    ----------
    channels : list of str
        The EEG channels, in the order of a chunk's columns. Names of the 10-05 system have a
        position.
    rate_hz : float
        The sampling rate, from 64 to 20,000 Hz.
    settings : Settings, optional
    measures : list, optional
        Your own, from `rtphi.measure`.
    located : bool, default True
        False gives no channel a position, whatever its name.
    rails_uv : array of shape (channels, 2), optional
        The amplifier's range; NaN where it is unknown.
    start_s : float, default 0
        The time of the first sample.

    Examples
    --------
    >>> engine = rtphi.Engine(["O1", "O2"], 256.0)
    >>> wave_uv = 20 * np.sin(2 * np.pi * 10 * np.arange(3 * 256) / 256)
    >>> frames = engine.push(np.column_stack([wave_uv, -wave_uv]))
    >>> len(frames), frames[-1].alpha_hz
    (30, 10.0)
    """

    def __init__(
        self,
        channels: Sequence[str],
        rate_hz: float,
        settings: Settings | None = None,
        *,
        measures: Iterable[UserMeasure] | None = None,
        located: bool = True,
        rails_uv: Floats | None = None,
        start_s: float = 0.0,
    ) -> None:
        names, settings = tuple(channels), settings or Settings()
        _check_source(names, rate_hz)
        electrodes = Electrodes(names, located)
        self._focus = electrodes.focus(settings.focus)
        self._front = front = FrontEnd(len(names), rate_hz, settings, rails_uv)
        context = MeasureContext(
            electrodes, float(rate_hz), front.clean_rate_hz, front.lowpass_hz, settings
        )
        self.setup = Setup.of(context, measures, rails_uv)
        self._tracks = [
            MeasureState(m, round(start_s * UPDATE_HZ)) for m in self.setup.measures.values()
        ]
        self._signal = CleanSignal(context, list(self.setup.measures.values()))
        self._begin_block(0)
        self._received = 0
        self._gaps: dict[int, float] = {}
        self._marked: list[tuple[int, int, Bools]] = []
        self._offset_s = self._time_s = start_s
        self.restart_summary()

    @property
    def focus(self) -> str:
        """The channel whose peaks and amplitudes are published. It may be set at any time."""
        return self.setup.channels[self._focus]

    @focus.setter
    def focus(self, name: str) -> None:
        self._focus = self.setup.electrodes.focus(name)

    def push(self, chunk_uv: ArrayLike) -> list[Frame]:
        """Take the next samples.

        Parameters
        ----------
        chunk_uv : array of shape (samples, channels)
            In µV, of any length.

        Returns
        -------
        list of Frame
            Those that the chunk completes.
        """
        return [self._frame(update) for update in self._updates(chunk_uv, rolling=True)]

    def refill(self, chunk_uv: ArrayLike) -> list[Frame]:
        """`push` for the past, after a seek: only the last frame's rolling counts are read anew."""
        frames = []
        for update in self._updates(chunk_uv, rolling=True):
            if self._received >= samples_at(self._signal.updates + 1, self.setup.rate_hz):
                for track in self._tracks:
                    track.keep_reading()
            frames.append(self._frame(update))
        return frames

    def feed(self, chunk_uv: ArrayLike) -> None:
        """Count samples into the summary alone: faster, with no frames and no rolling figures."""
        for _ in self._updates(chunk_uv, rolling=False):
            pass

    def steps(self, chunk_uv: ArrayLike) -> Iterator[Step]:
        """`feed`, with what each update adds to the sums."""
        for update in self._updates(chunk_uv, rolling=False):
            clean_uv = self._signal.channels(update.clean_count)
            yield Step(self._time_s, self._parts(), update.unfiltered_uv, clean_uv)

    def only_clean(self) -> None:
        """From here on, measure nothing but the signal's quality."""
        self._tracks = [track for track in self._tracks if not track.measure.gives_away]

    def adopt_blinks(self, other: "Engine") -> None:
        """Before any samples: remove the blinks that it has learned of the same source."""
        self._signal.adopt_blinks(other._signal)

    def leave_out(self, first: int, end: int, channels: Bools | None = None) -> None:
        """Mark some of the next samples as bad, counted from the next one; by default all over."""
        channels = np.ones(len(self.setup.channels), bool) if channels is None else channels
        self._marked.append((self._received + first, self._received + end, channels))

    def ahead(self) -> PendingSamples:
        """What has come since the last frame."""
        gaps = {at - self._first: lost_s for at, lost_s in self._gaps.items()}
        return PendingSamples(self.setup, self._block[: self._filled], gaps)

    def gap(self, lost_s: float) -> None:
        """Say that signal was lost before the next sample. No window will cross the gap.

        Parameters
        ----------
        lost_s : float
            How much was lost.
        """
        self._gap_count += self._received not in self._gaps
        self._gaps[self._received] = self._gaps.get(self._received, 0.0) + max(lost_s, 0.0)

    def restart_summary(self) -> None:
        """Let the summary count from here. The rolling figures go on."""
        for track in self._tracks:
            track.whole = Sums(track.whole.step)
        self._first_sample, self._gap_count = self._received, 0

    def summary(self) -> Summary:
        """Give the figures of everything so far.

        Returns
        -------
        Summary
        """
        setup, samples = self.setup, self._received - self._first_sample
        seconds = samples / setup.rate_hz
        found = {track.measure.name: track.measure.reading(track.whole) for track in self._tracks}
        summary = Summary(
            SourceSummary(
                "", setup.rate_hz, setup.channels, (), samples, seconds, self._gap_count, 0
            ),
            setup,
            self._focus,
            {name: reading for name, reading in found.items() if reading is not None},
        )
        tally = summary.quality.tally
        absent = absence_warnings(
            (
                track.measure,
                why_absent(track.measure, track.whole, has_s=seconds, tally=lambda: tally),
            )
            for track in self._tracks
            if found[track.measure.name] is None
        )
        return summary.with_warnings(*setup.warnings, *absent, *summary.caveats, self._blinks)

    @property
    def _blinks(self) -> str:
        return self._signal.blinks.state if self._signal.blinks else ""

    def _updates(self, chunk_uv: ArrayLike, rolling: bool) -> Iterator[_Update]:
        """Run each update that is due."""
        chunk = _checked_chunk(chunk_uv, len(self.setup.channels))
        self._received += len(chunk)
        while len(chunk):
            piece = chunk[: len(self._block) - self._filled]
            self._block[self._filled : self._filled + len(piece)] = piece
            self._filled += len(piece)
            chunk = chunk[len(piece) :]
            if self._filled == len(self._block):
                yield self._update(rolling)

    def _update(self, rolling: bool) -> _Update:
        block, first, signal = self._block, self._first, self._signal
        self._begin_block(first + len(block), signal.updates + 1)
        gaps = {at - first: self._gaps.pop(at) for at in list(self._gaps) if at < self._first}
        filtered = self._front.process(block, gaps)
        self._offset_s += sum(gaps.values())
        self._time_s = self._offset_s + (signal.updates + 1) / UPDATE_HZ
        signal.step(filtered, self._take_marked() if self._marked else None, self._time_s)
        for track in self._tracks:
            track.step(signal, self._time_s if rolling else None)
        return _Update(block, len(filtered.clean_uv), gaps)

    def _take_marked(self) -> Bools | None:
        """The channels that are marked anywhere in the update which ends here."""
        now = [channels for first, _, channels in self._marked if first < self._first]
        self._marked = [mark for mark in self._marked if mark[1] > self._first]
        return np.logical_or.reduce(now) if now else None

    def _begin_block(self, first: int, done: int = 0) -> None:
        length = samples_at(done + 1, self.setup.rate_hz) - first
        self._block = np.empty((length, len(self.setup.channels)))
        self._first, self._filled = first, 0

    def _parts(self) -> dict[str, Parts]:
        return {track.measure.name: track.counted for track in self._tracks if track.counted}

    def _frame(self, update: _Update) -> Frame:
        signal = self._signal
        readings, reasons = {}, {}
        for track in self._tracks:
            measure = track.measure
            if (reading := measure.current(track, self._focus)) is not None:
                readings[measure.name] = reading
            else:
                has_s, tally = signal.updates / UPDATE_HZ, signal.faults.recent
                reasons[measure.name] = why_absent(measure, track.recent, has_s=has_s, tally=tally)
        return Frame(
            time_s=self._time_s,
            setup=self.setup,
            focus=self._focus,
            readings=readings,
            reasons=reasons,
            parts=self._parts(),
            clean_uv=signal.channels(update.clean_count).copy(),
            unfiltered_uv=update.unfiltered_uv,
            gaps=update.gaps,
            spatial=signal.spatial,
            blinks=self._blinks,
            with_blinks_uv=signal.with_blinks(update.clean_count),
        )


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

"""The one engine behind live monitoring, replay and analysis."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rtphi.cleaning.cleaner import Cleaner, CleanUpdate
from rtphi.cleaning.focus import focus_now, focus_of_run
from rtphi.cleaning.front_end import decimation, edge_hz
from rtphi.common.arrays import Bools, Floats
from rtphi.common.updates import UPDATE_HZ
from rtphi.dsp.electrodes import Electrodes
from rtphi.engine.keeper import SumsRow, second_of
from rtphi.engine.measurer import Measurer
from rtphi.engine.reasons import absence_warnings, why_absent
from rtphi.errors import InputError
from rtphi.measures.base import MeasureContext
from rtphi.measures.quality import QUALITY
from rtphi.measures.user import UserMeasure
from rtphi.results.frame import Frame, PendingSamples
from rtphi.results.setup import Setup
from rtphi.results.summary import SourceSummary, Summary
from rtphi.settings import MAX_CHANNELS, RATE_LIMITS_HZ, Settings
from rtphi.stats.sums import Parts, Sums

_FIRST_FOCUS_UPDATE = 3 * UPDATE_HZ


class Step(NamedTuple):
    """One update of the engine: its cleaned signal, and what it adds to the sums."""

    update: CleanUpdate
    parts: Mapping[str, Parts]
    """The arrays to add up, by name: the quality's, and each measure's whose window ends here."""
    row: SumsRow
    """The sums of this update's second, which go on growing until that second is over."""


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
        names = tuple(channels)
        settings = settings or Settings()
        _check_source(names, rate_hz)
        electrodes = Electrodes(names, located)
        self._focus = electrodes.focus(settings.focus)
        self._usual_focus = self._focus if settings.focus is None else None
        """The channel nearest to Pz, while the focus is automatic."""
        clean_rate_hz = rate_hz / decimation(rate_hz)
        context = MeasureContext(
            electrodes, float(rate_hz), clean_rate_hz, edge_hz(rate_hz, settings), settings
        )
        self.setup = Setup.of(context, measures, rails_uv)
        self.cleaner = Cleaner(electrodes, rate_hz, settings, rails_uv=rails_uv, start_s=start_s)
        self._measurer = Measurer(self.setup, start_s)
        self._row = SumsRow([], {})
        self.restart_summary()

    @property
    def focus(self) -> str:
        """The channel whose peaks and amplitudes are published. It may be set at any time."""
        return self.setup.channels[self._focus]

    @focus.setter
    def focus(self, name: str) -> None:
        self._focus = self.setup.electrodes.focus(name)
        self._usual_focus = None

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
        return [self.frame(step) for step in self.steps(chunk_uv)]

    def steps(self, chunk_uv: ArrayLike) -> Iterator[Step]:
        """Clean and measure the next samples, and yield each update that they complete.

        This is the one way in. It counts for the summary, and makes no frames.
        """
        for update in self.cleaner.clean(_checked_chunk(chunk_uv, len(self.setup.channels))):
            parts = self._measurer.step(update)
            if self._row.times_s and second_of(update.time_s) != int(self._row.times_s[0]):
                self.count(SumsRow([], {}))
            self._row.add(update.time_s, parts, self.setup)
            yield Step(update, parts, self._row)

    def count(self, row: SumsRow) -> None:
        """Count the next second's sums for the summary, wherever they were measured."""
        for name, windows in self._row.windows.items():
            self._whole[name].merge(windows.sums)
        self._row = row

    def frame(self, step: Step) -> Frame:
        """Make the frame of the step that was just yielded. The rolling figures need every step."""
        update = step.update
        signal = self._measurer.signal
        if signal.updates >= _FIRST_FOCUS_UPDATE and not signal.updates % UPDATE_HZ:
            self._move_focus(update.quality.clean)
        readings: dict[str, Any] = {QUALITY: update.quality}
        reasons = {}
        for state in self._measurer.states:
            state.roll(signal, update.time_s)
            name = state.measure.name
            if (reading := state.measure.current(state, self._focus)) is not None:
                readings[name] = reading
            else:
                has_s = signal.updates / UPDATE_HZ
                tally = self.cleaner.faults.recent
                reasons[name] = why_absent(self.setup, name, state.recent, has_s=has_s, tally=tally)
        keeping_blinks = self.cleaner.keeping_blinks
        with_blinks_uv = None if keeping_blinks is None else update.unreferenced_uv @ keeping_blinks
        return Frame(
            time_s=update.time_s,
            setup=self.setup,
            focus=self._focus,
            readings=readings,
            reasons=reasons,
            parts=step.parts,
            clean_uv=signal.channels(len(update.unreferenced_uv)).copy(),
            unfiltered_uv=update.unfiltered_uv,
            gaps=update.gaps,
            spatial=update.spatial,
            blinks=self._blinks,
            with_blinks_uv=with_blinks_uv,
        )

    def pending(self) -> PendingSamples:
        """Give the samples that have come since the last update."""
        return PendingSamples(self.setup, *self.cleaner.pending())

    def gap(self, lost_s: float) -> None:
        """Say that signal was lost before the next sample. No window will cross the gap.

        Parameters
        ----------
        lost_s : float
            How much was lost.
        """
        self._gap_count += self.cleaner.gap(lost_s)

    def restart_summary(self) -> None:
        """Let the summary count from here. The rolling figures go on."""
        readers = self.setup.readers
        self._whole = {name: Sums(reader.timing.step_updates) for name, reader in readers.items()}
        self._row = SumsRow([], {})
        self._first_sample = self.cleaner.received
        self._gap_count = 0

    def summary(self) -> Summary:
        """Give the figures of everything so far.

        Returns
        -------
        Summary
        """
        setup = self.setup
        samples = self.cleaner.received - self._first_sample
        seconds = samples / setup.rate_hz
        source = SourceSummary(
            "", setup.rate_hz, setup.channels, (), samples, seconds, self._gap_count, 0
        )
        newest = {name: windows.sums for name, windows in self._row.windows.items()}
        whole = {name: sums.plus(newest.get(name, Sums())) for name, sums in self._whole.items()}
        readings = setup.readings(whole)
        tally = readings[QUALITY].tally
        focus = self._focus
        moved = ""
        if (usual := self._usual_focus) is not None:
            focus = focus_of_run(setup.electrodes, tally)
            if focus != usual:
                names = setup.channels
                moved = f"The focus is {names[focus]}, since {names[usual]} was not clean enough."
        summary = Summary(source, setup, focus, readings)
        absent = absence_warnings(
            (
                measure,
                why_absent(setup, name, whole[name], has_s=seconds, tally=lambda: tally),
            )
            for name, measure in setup.measures.items()
            if name not in summary.readings
        )
        return summary.with_warnings(
            *setup.warnings, *absent, *summary.caveats, moved, self._blinks
        )

    @property
    def _blinks(self) -> str:
        return self.cleaner.blinks.state if self.cleaner.blinks else ""

    def _move_focus(self, clean: Bools) -> None:
        """Let an automatic focus leave a channel that gives nothing, and return once it works."""
        usual = self._usual_focus
        if usual is not None and (self._focus != usual or not clean[usual]):
            self._focus = focus_now(self.setup.electrodes, self.cleaner.faults.recent())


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

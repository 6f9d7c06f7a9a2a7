"""Cuts the samples into updates, cleans each, and says how good it is."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtphi.cleaning.bad_channels import ChannelJudge
from rtphi.cleaning.blink_finder import BlinkFinder
from rtphi.cleaning.blinks import BlinkLearner
from rtphi.cleaning.fault_log import FaultLog
from rtphi.cleaning.faults import Fault, FaultCount
from rtphi.cleaning.front_end import FilteredUpdate, FrontEnd
from rtphi.common.arrays import Bools, Floats, Ints
from rtphi.common.updates import UPDATE_HZ, samples_at, updates_in
from rtphi.dsp.electrodes import Electrodes
from rtphi.dsp.spatial import SpatialMaps, reference_matrix, spatial_maps
from rtphi.settings import Settings

_GOOD_BEFORE_RECOVERY = 2 * UPDATE_HZ
_BLINK_TAIL_UPDATES = 3
_NO_SAMPLES = np.zeros((0, 0))
_WATCHED, _BLINKS = (FaultCount.WATCHED.value, 0), (FaultCount.BLINKS.value, 0)


@dataclass(frozen=True, slots=True, eq=False)
class QualityReading:
    """The quality of the signal at one update. Each array has one entry for each channel."""

    states: Ints
    """The `Fault` that makes a channel bad, or `Fault.NONE` for a good channel."""
    clean: Bools
    """The channel is good, and its latest peak window has no artefact, loss or gap."""
    noise_uv: Floats
    """The SD outside the alpha band, over the last few seconds."""
    unused: Bools
    """The channel has been dead from the start, as an input with no electrode is."""
    lost_fraction: float
    """The share of the last few seconds' samples that was lost to gaps or filled packets."""
    counts: Ints
    """What this update adds to the counts of faults, as (`FaultCount`, channels)."""

    @property
    def clean_fraction(self) -> float:
        return np.count_nonzero(self.clean) / len(self.clean)

    @property
    def clean_fraction_in_use(self) -> float:
        return np.count_nonzero(self.clean) / np.count_nonzero(~self.unused)


class Rejections(NamedTuple):
    """The numbers of the latest updates at which signal was rejected."""

    by_channel: Ints
    of_any: int = 0
    all_until: int = 0
    """Up to this update the past holds what made a channel bad, so no long window may use it."""

    def adding(self, update: int, channels: Bools | bool) -> "Rejections":
        """Give a copy in which these channels, or all for True, are rejected at this update."""
        return Rejections(np.where(channels, update, self.by_channel), update, self.all_until)

    def spared(self, among: Bools, after_update: int) -> Bools:
        """Tell which of the channels `among` have not been rejected since `after_update`."""
        if self.of_any <= after_update:  # the usual case, with nothing to work out
            return among
        return (self.by_channel <= after_update) & among


class CleanUpdate(NamedTuple):
    """A tenth of a second of signal, as the cleaner gives it. The measures need nothing else."""

    number: int
    """How many updates have been cleaned, this one included."""
    time_s: float
    """The time of its end, with the gaps counted in."""
    unfiltered_uv: Floats
    gaps: Mapping[int, float]
    """The seconds that were lost before a row of `unfiltered_uv`."""
    unreferenced_uv: Floats
    """The filtered and decimated (samples, channels), which `spatial` references and repairs."""
    spatial: SpatialMaps
    quality: QualityReading
    rejections: Rejections
    blink_until: float
    """The number of the last update that a blink spoils; none do if removed or allowed."""

    @property
    def clean_uv(self) -> Floats:
        """The filtered (samples, channels), referenced and repaired."""
        clean_uv: Floats = self.unreferenced_uv @ self.spatial.referenced
        return clean_uv

    def without_raw(self) -> "CleanUpdate":
        """Give a copy without the unfiltered samples, which are large and no measure needs."""
        return self._replace(unfiltered_uv=_NO_SAMPLES)


class Cleaner:
    """Filters the signal, finds its bad channels and artefacts, and chooses its reference.

    All that the cleaning remembers is in this object, and none of it is a long stretch of signal.
    So it can be pickled between two chunks, and the copy goes on exactly as the original would.
    """

    def __init__(
        self,
        electrodes: Electrodes,
        rate_hz: float,
        settings: Settings,
        *,
        rails_uv: Floats | None = None,
        start_s: float = 0.0,
    ) -> None:
        channels = len(electrodes.names)
        self._electrodes = electrodes
        self._rate_hz = rate_hz
        self._limit_uv = settings.reject_uv
        self._reference = electrodes.reference(settings.reference)
        self._quality_updates = updates_in(settings.peak_window_s)
        self._front = FrontEnd(channels, rate_hz, settings, rails_uv)

        self.updates = 0
        """How many updates have been cleaned."""
        self.received = 0
        """How many samples have come, those of the unfinished update included."""
        self._offset_s = start_s
        self._gaps: dict[int, float] = {}
        self._marked: list[tuple[int, int, Bools]] = []
        self._begin_update(0)

        self._bad: Bools = electrodes.among(settings.bad, "bad")
        self._judge = ChannelJudge(self._bad, settings)
        self.faults = FaultLog(self._bad, rate_hz)
        self._rejections = Rejections(np.zeros(channels, int))
        self._second: list[FilteredUpdate] = []
        self._between_blinks: list[FilteredUpdate] = []
        self._missing_share = np.zeros(channels)
        self._usual_quality: QualityReading | None = None
        """The reading that all updates without an artefact share, until the next judging."""

        self._blink_finder = BlinkFinder(electrodes, self._judge.states)
        removes = settings.blinks == "remove"
        self.blinks = BlinkLearner(electrodes, self._front.clean_rate_hz) if removes else None
        self._noisy_since_learning: Bools = np.zeros(channels, bool)
        """Blinks may be what makes these channels noisy, so they take part in the removal."""
        self._removal: Floats | None = None
        self._choose_maps()

    def gap(self, lost_s: float) -> bool:
        """Note that signal was lost before the next sample. Return False if that was known."""
        is_new = self.received not in self._gaps
        self._gaps[self.received] = self._gaps.get(self.received, 0.0) + max(lost_s, 0.0)
        return is_new

    def leave_out(self, first: int, end: int, channels: Bools | None = None) -> None:
        """Reject a range of coming samples, counted from the next, on these channels or all."""
        channels = np.ones(len(self._bad), bool) if channels is None else channels
        self._marked.append((self.received + first, self.received + end, channels))

    def pending(self) -> tuple[Floats, dict[int, float]]:
        """Give the samples of the unfinished update, and the seconds lost before any of them."""
        gaps = {at - self._first: lost_s for at, lost_s in self._gaps.items()}
        return self._samples[: self._filled], gaps

    def clean(self, chunk_uv: Floats) -> Iterator[CleanUpdate]:
        """Take the next (samples, channels) in µV, and yield each update that they complete."""
        self.received += len(chunk_uv)
        while len(chunk_uv):
            piece = chunk_uv[: len(self._samples) - self._filled]
            self._samples[self._filled : self._filled + len(piece)] = piece
            self._filled += len(piece)
            chunk_uv = chunk_uv[len(piece) :]
            if self._filled == len(self._samples):
                yield self._clean_update()

    def _begin_update(self, first: int) -> None:
        length = samples_at(self.updates + 1, self._rate_hz) - first
        self._samples = np.zeros((length, len(self._electrodes.names)))
        self._first = first
        self._filled = 0

    def _clean_update(self) -> CleanUpdate:
        samples_uv = self._samples
        first = self._first
        self.updates += 1
        self._begin_update(first + len(samples_uv))
        gaps = {}
        if self._gaps:
            gaps = {at - first: self._gaps.pop(at) for at in list(self._gaps) if at < self._first}
            self._offset_s += sum(gaps.values())
        time_s = self._offset_s + self.updates / UPDATE_HZ

        filtered = self._front.process(samples_uv, gaps)
        marked = self._take_marked() if self._marked else None
        too_loud = self._reject_artefacts(filtered, marked)
        blinks = self._blink_finder.step(self.updates, filtered.without_alpha_uv)
        self._second.append(filtered)
        if self.updates > self._blink_until():
            self._between_blinks.append(filtered)
        if len(self._second) == UPDATE_HZ:
            self._judge_channels(time_s)
            self.faults.review(self._judge.states, self._judge.sd_uv)
            self._blink_finder.review(self._judge.states)
            self._usual_quality = None
        counts = self.faults.step(filtered, too_loud, marked)
        quality = self._quality(counts, blinks)
        return CleanUpdate(
            self.updates,
            time_s,
            samples_uv,
            gaps,
            filtered.clean_uv,
            self.spatial,
            quality,
            self._rejections,
            self._blink_until(),
        )

    def _blink_until(self) -> float:
        if self._limit_uv is None or self._removal is not None:
            return -math.inf
        return self._blink_finder.seen_at + _BLINK_TAIL_UPDATES

    def _take_marked(self) -> Bools | None:
        """Give the channels that are marked as bad anywhere in the update that has just ended."""
        now = [channels for first, _, channels in self._marked if first < self._first]
        self._marked = [mark for mark in self._marked if mark[1] > self._first]
        return np.logical_or.reduce(now) if now else None

    def _reject_artefacts(self, filtered: FilteredUpdate, marked: Bools | None) -> Bools | None:
        """Reject what is lost, marked or too large. Return the channels that are too large."""
        if filtered.gap_s is not None:
            self._reject(True)
        if lost := filtered.lost:
            self._missing_share += lost.missing_share / UPDATE_HZ
            self._reject_with_reference(lost.channels & ~self.spatial.repaired)
        if marked is not None:
            self._reject_with_reference(marked)
        if self._limit_uv is None:
            return None
        loud = np.abs(filtered.without_alpha_uv @ self.spatial.referenced) > self._limit_uv
        if not np.count_nonzero(loud):
            return None
        too_loud = np.asarray(loud.any(axis=0))
        self._reject(too_loud)
        return too_loud

    def _reject(self, channels: Bools | bool) -> None:
        self._rejections = self._rejections.adding(self.updates, channels)

    def _reject_with_reference(self, channels: Bools) -> None:
        spoils_all = channels[self.spatial.heavy_reference].any()
        self._reject(channels | spoils_all)

    def _quality(self, counts: Ints, blinks: bool) -> QualityReading:
        clean = self._rejections.spared(self.spatial.good, self.updates - self._quality_updates)
        if counts is not self.faults.usual or clean is not self.spatial.good or blinks:
            return self._new_quality(counts, clean, blinks)
        if not self._usual_quality:
            self._usual_quality = self._new_quality(counts, clean, blinks)
        return self._usual_quality

    def _new_quality(self, counts: Ints, clean: Bools, blinks: bool) -> QualityReading:
        counts = counts.copy()
        counts[0] = clean  # FaultCount.CLEAN, whose look-up would cost more than the copy
        counts[_WATCHED] = self._blink_finder.is_watching
        counts[_BLINKS] = blinks
        if self.updates < self._quality_updates:
            counts[: FaultCount.LOST] = 0
        judge, faults = self._judge, self.faults
        return QualityReading(
            judge.states, clean, judge.noise_uv, faults.unused, faults.lost_fraction, counts
        )

    def _judge_channels(self, time_s: float) -> None:
        """Decide from the last second which channels are bad, and choose new maps if need be."""
        clean_uv = np.concatenate([each.clean_uv for each in self._second])
        judged = self._second
        if self._blink_finder.is_behind_ears:  # or blinks would take a Muse's best channels away
            judged = self._between_blinks or judged
        without_alpha_uv = np.concatenate([each.without_alpha_uv for each in judged])
        if self._removal is not None:  # or blinks would make the forehead count as noisy
            without_alpha_uv = without_alpha_uv @ self._removal
        self._judge.judge(clean_uv, without_alpha_uv, self._missing_share)
        self._second = []
        self._between_blinks = []
        self._missing_share = np.zeros(len(self._bad))

        bad = self._judge.states != Fault.NONE.value
        noisy = self._judge.states == Fault.NOISY.value
        learned = False
        if self.blinks and not self.blinks.is_done:
            # From noisy channels too, and without repair: blinks are what makes a forehead noisy.
            referenced = reference_matrix(self._reference, bad)
            learned = self.blinks.learn(clean_uv, referenced, ~bad | noisy, time_s)
        self._noisy_since_learning = noisy & (self._noisy_since_learning | learned)

        changed = bad != self._bad
        if changed.any() or learned:
            if (self._bad & ~bad).any():  # the past now has what made a channel bad
                until = self.updates - _GOOD_BEFORE_RECOVERY
                self._rejections = self._rejections._replace(all_until=until)
            was_working = self.spatial.working
            self._bad = bad
            self._choose_maps()
            self._reject(changed | ~was_working)

    def _choose_maps(self) -> None:
        spatial = spatial_maps(self._electrodes, self._reference, self._bad)
        if self.blinks:
            referenced = reference_matrix(self._reference, self._bad)
            taking_part = spatial.good | self._noisy_since_learning
            self._removal = self.blinks.removal(referenced, taking_part)
        self.keeping_blinks = None if self._removal is None else spatial.referenced
        """The reference without the removal of blinks; None while none are removed."""
        self.spatial = spatial if self._removal is None else spatial.after(self._removal)
        spatial.good.flags.writeable = False  # frames share it

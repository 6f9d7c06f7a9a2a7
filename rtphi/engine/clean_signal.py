"""The cleaned signal that every measure reads, and which of its windows may be used."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from rtphi.cleaning.bad_channels import ChannelJudge
from rtphi.cleaning.blinks import BlinkLearner
from rtphi.cleaning.fault_log import FaultLog
from rtphi.cleaning.front_end import FilteredUpdate
from rtphi.common.arrays import Bools, Floats
from rtphi.common.updates import UPDATE_HZ, updates_in
from rtphi.dsp.ring import RingBuffer
from rtphi.dsp.spatial import reference_matrix, spatial_maps
from rtphi.measures.base import Measure, MeasureContext, StepResult
from rtphi.measures.quality import ChannelState

_KEPT_WINDOWS = 3 * UPDATE_HZ + 1
_GOOD_BEFORE_RECOVERY = 2 * UPDATE_HZ


class CleanSignal:
    """The recent signal: referenced and repaired, and as each measure derives it.

    The unreferenced samples are kept too. When the bad channels change the whole past is mapped
    anew from them, so that no window has a step in it. `Signal` describes its methods.
    """

    def __init__(self, context: MeasureContext, measures: Sequence[Measure[Any]]) -> None:
        self._electrodes = context.electrodes
        self._measures = measures
        self._limit_uv = context.settings.reject_uv
        self._reference = context.electrodes.reference(context.settings.reference)
        channels = len(context.channels)
        self._judge = ChannelJudge(context.marked, context.settings)
        self.states, self.noise_uv = self._judge.states, self._judge.noise_uv
        self.faults = FaultLog(context.marked, context.rate_hz)
        self.health = self.faults.health
        self.updates = 0
        self.windows: deque[dict[str, StepResult | None]] = deque(maxlen=_KEPT_WINDOWS)
        """By measure, the newest first."""
        self._second: list[Floats] = []
        self._missing_share = np.zeros(channels)
        self._rejected_at = np.zeros(channels, int)
        self._last_rejected_at = self._remembers_from = 0
        longest_s = max(max(measure.window_s, measure.memory_s) for measure in measures)
        longest = max(UPDATE_HZ, updates_in(longest_s))
        self._rejections: deque[tuple[int, Bools | slice]] = deque(maxlen=4 * longest)
        removes = context.settings.blinks == "remove"
        self.blinks = BlinkLearner(context.electrodes, context.clean_rate_hz) if removes else None
        self.bad: Bools = context.marked
        self._in_doubt: Bools = np.zeros(channels, bool)
        """Noisy ever since a filter was learned. Blinks may be why, so they take part in it."""
        self._removal: Floats | None = None
        self._map()
        length = int(longest / UPDATE_HZ * context.clean_rate_hz) + 3
        self._unreferenced = RingBuffer(length, channels)
        self._mapped = RingBuffer(length, self._matrix.shape[1])

    def step(self, filtered: FilteredUpdate, marked: Bools | None, time_s: float) -> None:
        """Take the front end's output for one update, and any channels that are marked in it."""
        clean_uv, without_alpha_uv, lost = (
            filtered.clean_uv,
            filtered.without_alpha_uv,
            filtered.lost,
        )
        self.updates += 1
        self.windows.appendleft({})
        self._unreferenced.append(clean_uv)
        self._mapped.append(clean_uv @ self._matrix)
        if filtered.gap_s is not None:
            self._reject(slice(None))
        if lost is not None:
            self._missing_share += (lost == ChannelState.MISSING.value).mean(axis=0) / UPDATE_HZ
            self._reject_with_reference(lost.any(axis=0) & ~self.spatial.repaired)
        if marked is not None:
            self._reject_with_reference(marked)
        too_loud = None
        if self._limit_uv is not None:
            loud = np.abs(without_alpha_uv @ self.spatial.referenced) > self._limit_uv
            if np.count_nonzero(loud):
                self._reject(too_loud := np.asarray(loud.any(axis=0)))
        self._second.append(without_alpha_uv)
        if len(self._second) == UPDATE_HZ:
            self._review_channels(time_s)
            self.faults.review(self.states, self._judge.sd_uv)
        self.faults.step(filtered, too_loud, marked)
        self.health = self.faults.health

    def adopt_blinks(self, other: "CleanSignal") -> None:
        """Before the first update: remove the blinks that it has learned, if it has."""
        if self.blinks and other.blinks and other.blinks.map_uv is not None:
            self.blinks, self._in_doubt = other.blinks.as_learned(), other._in_doubt
            self._map()

    def window(self, name: str, ago: int = 0) -> StepResult | None:
        return self.windows[ago].get(name) if ago < len(self.windows) else None

    def channels(self, count: int) -> Floats:
        return self._mapped.last(count)[:, : len(self.bad)]

    def derived(self, name: str, count: int) -> tuple[Floats, Bools]:
        columns, in_use = self._derivations[name]
        return self._mapped.last(count)[:, columns], in_use

    def usable(self, updates: int) -> Bools:
        return self._unrejected(updates)[0]

    def clean(self, updates: int) -> Bools:
        return self._unrejected(updates)[1]

    def rejected(self, updates: int) -> Bools:
        first = self.updates - updates + 1
        rejected = np.tile(~self.working, (updates, 1))
        rejected[: max(self._remembers_from + 1 - first, 0)] = True
        for update, channels in self._rejections:
            if update >= first:
                rejected[update - first, channels] = True
        return rejected

    def with_blinks(self, count: int) -> Floats | None:
        """`channels` as it would be without their removal; None while none are removed."""
        return (
            None if self._removal is None else self._unreferenced.last(count) @ self._reference_map
        )

    def _unrejected(self, updates: int) -> tuple[Bools, Bools]:
        """Most of the time nothing has been rejected for long, and there is nothing to work out."""
        if self._last_rejected_at <= self.updates - updates:
            return self.working, self.spatial.good
        unrejected = self._rejected_at <= self.updates - updates
        return unrejected & self.working, unrejected & self.spatial.good

    def _reject(self, channels: Bools | slice) -> None:
        self._rejected_at[channels] = self._last_rejected_at = self.updates
        self._rejections.append((self.updates, channels))

    def _reject_with_reference(self, channels: Bools) -> None:
        self._reject(channels | channels[self.spatial.heavy_reference].any())

    def _review_channels(self, time_s: float) -> None:
        without_alpha_uv = np.concatenate(self._second)
        clean_uv = self._unreferenced.last(len(without_alpha_uv))
        if self._removal is not None:  # or blinks would make the forehead count as noisy
            without_alpha_uv = without_alpha_uv @ self._removal
        self._judge.judge(clean_uv, without_alpha_uv, self._missing_share)
        self.states, self.noise_uv = self._judge.states, self._judge.noise_uv
        self._second, self._missing_share = [], np.zeros(len(self.bad))
        bad = self.states != ChannelState.GOOD.value
        learned = self._learn_blinks(clean_uv, bad, time_s)
        self._in_doubt = (self.states == ChannelState.NOISY.value) & (self._in_doubt | learned)
        if (changed := bad != self.bad).any() or learned:
            if (self.bad & ~bad).any():  # the past now has what made a channel bad
                self._remembers_from = self.updates - _GOOD_BEFORE_RECOVERY
            was_working, self.bad = self.working, bad
            self._map()
            self._reject(changed | ~was_working)
            self._mapped.append(self._unreferenced.last(self._mapped.length) @ self._matrix)

    def _learn_blinks(self, clean_uv: Floats, bad: Bools, time_s: float) -> bool:
        """From noisy channels too, and without repair: blinks are what makes a forehead noisy."""
        if not self.blinks or self.blinks.is_done:
            return False
        live = ~bad | (self.states == ChannelState.NOISY.value)
        return self.blinks.learn(
            clean_uv.copy(), reference_matrix(self._reference, bad), live, time_s
        )

    def _map(self) -> None:
        spatial = spatial_maps(self._electrodes, self._reference, self.bad)
        self._reference_map = spatial.referenced
        if self.blinks:
            referenced = reference_matrix(self._reference, self.bad)
            self._removal = self.blinks.removal(referenced, spatial.good | self._in_doubt)
        self.spatial = spatial = spatial if self._removal is None else spatial.after(self._removal)
        self.working = spatial.good | spatial.repaired
        self.working.flags.writeable = spatial.good.flags.writeable = False  # frames share them
        matrices, first = [spatial.referenced], len(self.bad)
        self._derivations: dict[str, tuple[slice, Bools]] = {}
        for measure in self._measures:
            if (matrix := measure.derive(spatial)) is not None:
                columns = slice(first, first := first + matrix.shape[1])
                self._derivations[measure.name] = columns, np.asarray(matrix.any(axis=0))
                matrices.append(matrix)
        self._matrix = np.hstack(matrices)

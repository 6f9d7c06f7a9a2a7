"""Tallies each update's faults. Clean signal costs it next to nothing."""

from collections import deque

import numpy as np

from rtphi.cleaning.faults import PAUSE_S, WHOLE, Fault, FaultCount, lost_share
from rtphi.cleaning.front_end import FilteredUpdate
from rtphi.common.arrays import Bools, Floats, Ints
from rtphi.common.updates import UPDATE_HZ
from rtphi.dsp.mains import centred, line_power

RECENT_S = 10
HUGE_SD_UV = 100.0
FLOATING_SD_UV = 1000.0
LEAST_HUM_SD_UV = 70.0


class FaultLog:
    """Counts each channel's faults, for every update and over the last 10 s."""

    def __init__(self, marked: Bools, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        channels = len(marked)
        self.usual: Ints = np.zeros((len(FaultCount), channels), np.int64)
        """The counts of an update in which nothing happens."""
        self.usual[FaultCount.WINDOWS] = 1
        self.usual[FaultCount.DUE] = WHOLE
        self.usual[FaultCount.BAD] = self.usual[FaultCount.MARKED] = marked
        self._never_live = np.ones(channels, bool)
        self._judged = b""
        self._recent: deque[Ints] = deque(maxlen=RECENT_S * UPDATE_HZ)
        self._recent_sum: Ints | None = None
        self._has_loss = False
        self.unused: Bools = np.zeros(channels, bool)
        """The channels that have been dead from the start, beside others that are not."""
        self.lost_fraction = 0.0
        """The share of the last seconds' samples that was lost."""

    def review(self, states: Ints, sd_uv: Floats) -> None:
        """Set the counts that each update starts from, given the last second's channel states."""
        huge, floating = sd_uv > HUGE_SD_UV, sd_uv > FLOATING_SD_UV
        judged = states.tobytes() + huge.tobytes() + floating.tobytes()
        if judged == self._judged and not self._has_loss:
            return
        self.usual = usual = self.usual.copy()
        flat, noisy = states == Fault.FLAT, states == Fault.NOISY
        dead = flat | (states == Fault.RAILED)
        dead |= floating & np.any(~dead & ~huge)  # if all are huge, the scale may be wrong
        rows = [
            FaultCount.BAD,
            FaultCount.DEAD,
            FaultCount.FLAT,
            FaultCount.HUGE,
            FaultCount.SPOILT,
        ]
        usual[rows] = states != Fault.NONE, dead, flat, huge, noisy
        if not self._judged:  # the first second is judged only now
            for tally in self._recent:
                tally[rows[:-1]] = usual[rows[:-1]]
        self._judged = judged
        self._recent_sum = None
        self._never_live = self._never_live & dead
        self.unused = self._never_live & ~self._never_live.all()
        self.lost_fraction = lost_share(self.recent()) if self._has_loss else 0.0
        self._has_loss = self.lost_fraction > 0

    def step(self, filtered: FilteredUpdate, loud: Bools | None, marked: Bools | None) -> Ints:
        """Count one update, and return its (`FaultCount`, channels), which must not be changed.

        `loud` are the channels that passed the artefact limit, and `marked` those marked as bad.
        """
        tally = self.usual
        if filtered.lost or filtered.gap_s is not None or loud is not None:
            tally = self._tally(filtered, loud)
        if marked is not None:
            tally = tally.copy()
            tally[FaultCount.MARKED] |= marked
        self._recent.append(tally)
        self._recent_sum = None
        return tally

    def recent(self) -> Ints:
        """Give the fault counts of the last 10 s, as (`FaultCount`, channels)."""
        if self._recent_sum is None:
            self._recent_sum = sum(self._recent, np.zeros_like(self.usual))
        return self._recent_sum

    def _tally(self, filtered: FilteredUpdate, loud: Bools | None) -> Ints:
        tally = self.usual.copy()
        if loud is not None:
            tally[FaultCount.SPOILT] |= loud
        if lost := filtered.lost:
            tally[FaultCount.RAILED] = lost.railed
            tally[FaultCount.SPOILT] |= lost.railed
            tally[FaultCount.LOST] = lost.filled * WHOLE // len(filtered.raw_uv)
            tally[FaultCount.BROKEN] = lost.filled > 0
        if filtered.gap_s is not None and round(filtered.gap_s, 1) >= PAUSE_S:
            tally[FaultCount.PAUSES] = 1
        elif filtered.gap_s is not None:
            tally[[FaultCount.LOST, FaultCount.DUE]] += round(filtered.gap_s * UPDATE_HZ * WHOLE)
            tally[FaultCount.BROKEN] = 1
        was_broken = self._recent[-1][FaultCount.BROKEN] if self._recent else 0
        tally[FaultCount.BREAKS] = tally[FaultCount.BROKEN] > was_broken
        self._has_loss |= bool(tally[FaultCount.BROKEN, ~self.unused].any())
        if len(spoilt := np.flatnonzero(tally[FaultCount.SPOILT])):
            # Clipping turns some of the hum into harmonics.
            least_share = np.where(tally[FaultCount.RAILED, spoilt], 0.6, 0.9)
            tally[FaultCount.HUM, spoilt] = self._hums(filtered.raw_uv[:, spoilt], least_share)
        return tally

    def _hums(self, raw_uv: Floats, least_share: Floats) -> Bools:
        """Tell for each channel whether hum is at least that share of its power."""
        centred_uv = centred(raw_uv)
        hum = line_power(centred_uv, self._rate_hz).max(axis=0)
        hums: Bools = hum > np.maximum(least_share * centred_uv.var(axis=0), LEAST_HUM_SD_UV**2)
        return hums

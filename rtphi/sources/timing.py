"""Tells lost samples from jitter, by the stamps alone, so that live and recorded runs agree.

A sample's lateness is its stamp less the time that its number implies. Jitter and bursts make
samples late for a moment; a loss makes every later sample late. So a sample that is late is held
until one after it is on time again, or until it is plain that none will be. Samples that are on
time pass at once, and no decision depends on how the samples were chunked.
"""

from dataclasses import dataclass

import numpy as np

from rtphi.common.arrays import Bools, Floats
from rtphi.sources.base import Header

JITTER_S = 0.042
"""The lateness allowed: just over a wireless headset's ±20 ms, just under one lost Muse packet."""
HOLD_S = 0.5
CATCH_UP_S = 10.0
"""The longest backlog, stamped when it is sent, that is still seen to be whole."""
CLOCK_RESET_S = 5.0
SLOW_CLOCK = 0.025
"""Lateness that grows more slowly than this is drift."""
_EXACT_S = 1e-6
_SCAN = 4096


@dataclass(frozen=True, slots=True, eq=False)
class Segment:
    """Samples with nothing lost between them."""

    samples: Floats
    stamps: Floats
    lost_s: float | None
    """The seconds lost just before these samples; None if there is no gap."""


@dataclass(frozen=True, slots=True)
class _Verdict:
    """The samples before `end` are settled, with a gap before sample `gap` if there is one."""

    end: int
    on_time_s: float
    """The lateness that counts as on time from here."""
    gap: int | None = None
    lost_s: float = 0.0


def gap_finder(header: Header, rate_hz: float) -> "ExactGaps | JitteredGaps":
    """Make the gap finder that suits a source. `rate_hz` is the rate in use, not the stated one."""
    if header.exact_stamps:
        return ExactGaps(header.rate_hz or rate_hz, rate_hz)
    return JitteredGaps(rate_hz)


class ExactGaps:
    """Finds the gaps in stamps that have no jitter, such as those of an EDF+D file."""

    def __init__(self, stamp_rate_hz: float, true_rate_hz: float) -> None:
        self._period_s = 1 / stamp_rate_hz
        self._scale = stamp_rate_hz / true_rate_hz
        self._last: float | None = None

    def push(self, samples: Floats, stamps: Floats) -> list[Segment]:
        """Split these samples at their gaps."""
        last = stamps[0] - self._period_s if self._last is None else self._last
        self._last = float(stamps[-1])
        steps = np.diff(stamps, prepend=last) - self._period_s
        gaps = np.flatnonzero(np.abs(steps) > self._period_s / 2).tolist()
        lost = {gap: max(float(steps[gap]), 0.0) * self._scale for gap in gaps}
        return split(samples, stamps, lost)

    def flush(self) -> list[Segment]:
        """Return no segments, since this finder never holds samples back."""
        return []


class JitteredGaps:
    """Finds the gaps in stamps that may jitter, repeat, step backwards or come in bursts."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._hold = round(HOLD_S * rate_hz)
        self._leak_s = SLOW_CLOCK / rate_hz
        self._held: tuple[Floats, Floats] | None = None
        self._first_stamp = self._last_stamp = 0.0
        self._count = 0
        # These run from a little before the first held sample, which is at `_next`.
        self._late: Floats = np.zeros(0)
        self._steps: Floats = np.zeros(0)
        self._next = 0
        self._since = 0
        self._floor = 0.0

    def push(self, samples: Floats, stamps: Floats) -> list[Segment]:
        """Add samples, and return those that are settled by now, split at their gaps."""
        if not np.isfinite(stamps).all():
            stamps = self._mended(stamps)
        if not self._count:
            self._first_stamp = float(stamps[0])
        numbers = np.arange(self._count, self._count + len(stamps))
        late = (stamps - self._first_stamp) - numbers / self._rate_hz
        before = self._late[-1:] if self._count else np.nan
        self._steps = np.concatenate([self._steps, late[:1] - before, late[1:] - late[:-1]])
        self._late = np.concatenate([self._late, late])
        self._count += len(stamps)
        self._last_stamp = float(stamps[-1])
        if self._held:
            samples = np.concatenate([self._held[0], samples])
            stamps = np.concatenate([self._held[1], stamps])
        return self._release(samples, stamps, final=False)

    def flush(self) -> list[Segment]:
        """Return the samples that are still held back, at the end of the signal."""
        return self._release(*self._held, final=True) if self._held else []

    def _mended(self, stamps: Floats) -> Floats:
        """Replace each stamp that is not finite, counting on from the last at the nominal rate."""
        known = np.concatenate([[self._last_stamp], stamps])
        numbers = np.arange(len(known))
        last = np.maximum.accumulate(np.where(np.isfinite(known), numbers, 0))
        mended: Floats = (known[last] + (numbers - last) / self._rate_hz)[1:]
        return mended

    def _release(self, samples: Floats, stamps: Floats, final: bool) -> list[Segment]:
        start = self._next
        lost = {}
        while self._pass_on_time() and (verdict := self._judge(self._next, final)):
            if verdict.gap is not None:
                lost[verdict.gap - start] = verdict.lost_s
                self._since = verdict.gap
            self._next = verdict.end
            self._floor = verdict.on_time_s
        count = self._next - start
        self._held = (samples[count:], stamps[count:]) if count < len(stamps) else None
        old = max(self._next - 2 * self._hold, 0)
        self._late, self._steps = self._late[old:], self._steps[old:]
        self._next -= old
        self._since = max(self._since - old, 0)
        return split(samples[:count], stamps[:count], lost)

    def _pass_on_time(self) -> bool:
        """Advance to the next suspect sample, and return whether there is one."""
        while self._next < len(self._late):
            span = slice(self._next, self._next + _SCAN)
            leak = np.arange(1, len(self._late[span]) + 1) * self._leak_s
            level = self._late[span] - leak
            floor = np.minimum(np.minimum.accumulate(level), self._floor)
            suspect = (level - floor > JITTER_S) | (self._steps[span] < -CLOCK_RESET_S)
            suspect |= self._skips(span)
            count = int(suspect.argmax()) if suspect.any() else len(suspect)
            if count:
                self._floor = float(floor[count - 1] + leak[count - 1])
                self._next += count
            if count < len(suspect):
                return True
        return False

    def _whole(self, steps: Floats) -> Bools:
        """Flag the steps in lateness that are a whole number of sample periods."""
        counts = np.maximum(np.rint(steps * self._rate_hz), 0)
        whole: Bools = np.abs(steps - counts / self._rate_hz) < _EXACT_S
        return whole

    def _skips(self, span: slice) -> Bools:
        """Flag where evenly counted stamps leave out a whole number of samples, however few."""
        steps = self._steps[span]
        skips: Bools = steps > 0.5 / self._rate_hz
        if skips.any():
            before = np.concatenate([[self._steps[span.start - 1]], steps[:-1]])
            skips &= (np.abs(before) < _EXACT_S) & self._whole(steps)
        return skips

    def _judge(self, at: int, final: bool) -> _Verdict | None:
        """Decide whether the suspect sample follows a gap. Return None while that is still open."""
        late, steps = self._late, self._steps
        past = np.sort(late[max(self._since, at - 2 * self._hold) : at])
        usual = float(past[len(past) // 2])
        ahead = steps[at : at + self._hold]
        skipped = self._skips(slice(at, at + 1))[0] and late[at] - usual > _EXACT_S
        if skipped and self._whole(ahead).all():
            if len(ahead) < self._hold and not final:
                return None
            return _Verdict(at + 1, float(late[at]), at, float(steps[at]))
        end = at
        lowest = float(late[at])
        while end - at < CATCH_UP_S * self._rate_hz:
            end += self._hold
            excess = late[at:end] - usual
            if (on_time := (excess <= JITTER_S) & (excess >= -CLOCK_RESET_S)).any():
                back = at + int(on_time.argmax())
                return _Verdict(back + 1, min(float(late[back]), usual))
            if end > len(late):
                if not final:
                    return None
                if np.abs(excess).min() < HOLD_S:
                    return _Verdict(len(late), usual)
            before, lowest = lowest, float(late[at:end].min())
            if before - lowest <= JITTER_S:
                break
        return self._gap(at, min(end, len(late)), float(past[len(past) // 10]))

    def _gap(self, at: int, end: int, on_time_s: float) -> _Verdict:
        """Locate the gap, if any, that made the samples from `at` stay late."""
        steps = self._steps[at:end]
        spacing = steps + 1 / self._rate_hz
        usual = float(np.median(spacing))
        holes_s = (spacing[spacing > 1.5 * usual] - usual).sum()
        if len(steps) > 2 and spacing.min() > 0 and holes_s <= JITTER_S:
            self._since = end - 1
            return _Verdict(end, float(self._late[end - 1]))  # no hole: the rate is wrong
        large = np.abs(steps) > 2 * JITTER_S
        gap = at if abs(steps[0]) > JITTER_S else at + int(large.argmax())
        earliest = gap + int(self._late[gap:end].argmin())
        level = float(self._late[earliest])
        return _Verdict(earliest + 1, level, gap, max(level - on_time_s, 0.0))


def split(samples: Floats, stamps: Floats, lost: dict[int, float]) -> list[Segment]:
    """Split samples into segments at each index of `lost`, which gives the seconds lost there."""
    starts = sorted({0, *lost}) if len(stamps) else []
    return [
        Segment(samples[start:end], stamps[start:end], lost.get(start))
        for start, end in zip(starts, [*starts[1:], len(stamps)], strict=False)
    ]

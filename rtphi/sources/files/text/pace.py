"""A table's sampling rate and stamps, from times that may be rounded, repeated or absent."""

import re
from dataclasses import dataclass

import numpy as np

from rtphi.common.arrays import Bools, Floats
from rtphi.errors import InputError
from rtphi.settings import RATE_LIMITS_HZ
from rtphi.sources.files.events import UNKNOWN_GAP_S
from rtphi.sources.files.text.cells import DAY_S
from rtphi.sources.files.text.layouts import Columns, unix_scale
from rtphi.sources.layout import checked_rate
from rtphi.sources.rate_check import TOLERANCE
from rtphi.sources.timing import CLOCK_RESET_S

USUAL_RATES_HZ = (
    *(100, 125, 160, 200, 220, 240, 250, 300, 400, 500, 600, 1000, 1200, 2000, 2500, 4000, 5000),
    *(2**power for power in range(6, 15)),
)
COARSE_S = 0.09
"""Times that step by no less than this are too rough to tell a short loss from rounding."""
CLOCK_ERROR = 0.004
"""The share by which a device's true rate may differ from its nominal one."""
TRUSTED_SPAN_S = 3.0
LONGEST_BURST_S = 2.0
LONGEST_GAP_S = 1e7
SHORTEST_TAKE_S = 0.2

_UNITS_S = (
    (r"ms|msec|millis\w*", 1e-3),
    (r"[uµμ]s|micros\w*", 1e-6),
    (r"ns|nanos\w*", 1e-9),
    (r"s|secs?|seconds?", 1.0),
    (r"min|minutes?", 60.0),
)


@dataclass(frozen=True)
class Pace:
    """How a table's rows are placed in time."""

    rate_hz: float
    unit_s: float = 1.0
    wrap_s: float = 0.0
    gap_over_s: float | None = None
    """If set, stamps are counted from the samples, and only a step beyond this is a gap."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Measured:
    """A sampling rate as measured from a table's times, over `span_s` seconds."""

    rate_hz: float
    span_s: float
    error: float
    """The share by which rounding or jitter may have moved the rate."""
    even: bool
    overall_hz: tuple[float, ...]
    """The rates if the times only lag and catch up: at short gaps, at all, or from the start."""


def find_pace(name: str, columns: Columns, times: Floats, user_hz: float | None) -> Pace:
    """Work out a table's rate and time unit from its first rows' `times` (NaN where missing)."""
    times = times[np.abs(times) < 1e30]
    steps = _unwrapped(np.diff(times), columns.time_wrap_s)
    unit_s, warnings = _unit_s(columns, times, steps, user_hz or columns.stated_hz)
    if len(steps) > 16 and np.mean(steps < 0) > 0.5 and np.mean(steps > 0) < 0.01:
        raise InputError(f"{name} has its newest row first. Sort it by time, oldest first.")
    steps = steps * (unit_s or 0.0)
    steps = steps[~_starts_again(times[1:], steps, times[0] if len(times) else 0.0)]
    measured = _measure(steps)
    if measured and measured.rate_hz < RATE_LIMITS_HZ[0] / 2 and columns.program.too_slow:
        raise InputError(
            f"{name} has rows at only {measured.rate_hz:.2g} Hz, too slow for EEG. "
            f"{columns.program.too_slow}"
        )
    rate_hz = user_hz or columns.stated_hz or _rate_hz(name, columns, measured, warnings)
    rate_hz = checked_rate(name, rate_hz)
    finest_s = float(steps[steps > 0].min(initial=np.inf))
    off = abs(np.log(measured.rate_hz / rate_hz)) if measured else 0.0
    if measured and off > TOLERANCE + measured.error and (user_hz or finest_s >= COARSE_S):
        warnings.append(
            f"The file's times give {measured.rate_hz:.4g} samples a second, but it is read at "
            f"{rate_hz:g} Hz. If that is wrong, give the true rate with --rate."
        )
        if user_hz and (measured.even or off > 1):  # the times themselves assume the wrong rate
            return Pace(rate_hz, unit_s or 0.0, columns.time_wrap_s, np.inf, tuple(warnings))
    gap_over_s = 2 * finest_s + 0.5 if finest_s >= COARSE_S else None
    if gap_over_s and len(times) and unit_s:
        warnings.append("The file's times are rounded, so short losses of samples cannot be seen.")
    return Pace(rate_hz, unit_s or 0.0, columns.time_wrap_s, gap_over_s, tuple(warnings))


class TimeUnwrapper:
    """Turns the times as written, chunk after chunk, into seconds from 0 that are never reset."""

    def __init__(self, pace: Pace) -> None:
        self._pace = pace
        self._first_time = self._last_time = np.nan
        self._unknown = 0
        self._count = 0
        self._extra_s = 0.0

    def push(self, times: Floats) -> Floats:
        """Stamp the next rows. A row with no time follows the one before by a sample period."""
        pace = self._pace
        period_s = 1 / pace.rate_hz
        known = np.flatnonzero(np.abs(times) < 1e30)
        steps = np.diff(times[known], prepend=self._last_time)
        steps = _unwrapped(steps, pace.wrap_s) * pace.unit_s
        beyond = np.nan_to_num(steps - np.diff(known, prepend=-1 - self._unknown) * period_s)
        reset = (beyond < -CLOCK_RESET_S) | (beyond > LONGEST_GAP_S)
        if len(known) and np.isnan(self._first_time):
            self._first_time = times[known[0]]
        reset[_starts_again(times[known], steps, self._first_time)] = True
        if pace.gap_over_s is not None:
            reset &= pace.gap_over_s < np.inf
            beyond[beyond <= pace.gap_over_s] = 0.0
        extra_s = np.zeros(len(times))
        extra_s[known] = np.where(reset, UNKNOWN_GAP_S, beyond)
        extra_s = self._extra_s + np.cumsum(extra_s)
        stamps: Floats = np.arange(self._count, self._count + len(times)) * period_s + extra_s
        self._count += len(times)
        self._extra_s = float(extra_s[-1])
        self._unknown += len(times)
        if len(known):
            self._last_time = times[known[-1]]
            self._unknown = len(times) - 1 - int(known[-1])
        return stamps


def _starts_again(times: Floats, steps_s: Floats, first_time: float) -> Bools:
    """Flag the times that go back to the file's first, as each take's or each epoch's does."""
    again: Bools = (times == first_time) & (steps_s < -SHORTEST_TAKE_S)
    return again


def _unwrapped(steps: Floats, wrap_s: float) -> Floats:
    """Correct the steps between times of day where the clock starts again, as at midnight."""
    return np.where(steps < -wrap_s / 2, steps + wrap_s, steps)


def _unit_s(
    columns: Columns, times: Floats, steps: Floats, rate_hz: float | None
) -> tuple[float | None, list[str]]:
    """Find the seconds in one unit of the time column (None if it may count rows), and warnings."""
    if columns.time_wrap_s or not np.any(steps > 0):
        return 1.0, []
    if scale := unix_scale(float(np.median(times))):
        return scale, []
    words = re.split(r"[\W_]+", columns.time_label.casefold())
    for pattern, unit_s in _UNITS_S:
        if any(re.fullmatch(pattern, word) for word in words):
            return unit_s, []
    lag = min(len(steps), 64)
    step = float(np.median(times[lag:] - times[:-lag])) / lag
    if step * DAY_S < 2 and 2e4 < times[0] < 8e4:
        return DAY_S, []  # a spreadsheet's count of days since 1900
    if step < 0.4 and not (rate_hz and step * rate_hz > 30):
        return 1.0, []
    if np.median(steps) == 1 and rate_hz != 1000:
        return None, []
    if step < 1e3 / RATE_LIMITS_HZ[0] * 3:
        return 1e-3, ["The file's times are taken as milliseconds."]
    return 1e-6, ["The file's times are taken as microseconds."]


def _measure(steps: Floats) -> _Measured | None:
    """Measure the sampling rate from the steps between times, in seconds, leaving out gaps."""
    moves = np.flatnonzero(steps > 0)
    if len(moves) < 2:
        return None
    rising = np.sort(steps[moves])
    low, usual, high = np.percentile(rising, [0.1, 50, 90])
    kept = (steps > 0) & (steps < 2.01 * usual)
    short = steps[np.abs(steps) < LONGEST_BURST_S]
    alike = high < 2.01 * low or low > 0.99 * usual  # rounded, or exact but for a steady loss
    pauses = rising[:-2]
    in_bursts = steps[kept].sum() < 0.4 * pauses[pauses < LONGEST_BURST_S].sum()
    even = len(moves) > 0.999 * len(steps) and alike and not in_bursts
    if even:
        if np.mean(steps > 1.5 * usual) < 0.01 or usual > 2e-3:
            kept &= steps < 1.6 * usual  # a double step is a lost sample, not a rounded time
    else:
        steps = steps[moves[0] + 1 : moves[-1] + 1]  # whole bursts only
        rising = rising[rising <= max(LONGEST_BURST_S, rising[0])]
        burst_s = rising[np.searchsorted(np.cumsum(rising), rising.sum() / 2)]
        kept = (steps > -CLOCK_RESET_S) & (steps < max(0.1, 2.5 * burst_s))
    span_s = float(steps[kept].sum())
    if not span_s > 1e-9:
        return None
    error = float(np.ptp(steps[kept])) / span_s * (1 if even else 2)
    parts = [short] if even else [short, steps, steps[len(steps) // 2 :]]
    overall_hz = tuple(len(part) / max(float(part.sum()), 1e-9) for part in parts)
    return _Measured(kept.sum() / span_s, span_s, error, bool(even), overall_hz)


def _nearest(rate_hz: float, usual_hz: tuple[float, ...]) -> float:
    return min(usual_hz, key=lambda usual: abs(usual - rate_hz), default=np.inf)


def _off(rate_hz: float, usual_hz: tuple[float, ...]) -> float:
    """Give the share by which a rate differs from the nearest usual one."""
    return abs(rate_hz / _nearest(rate_hz, usual_hz) - 1)


def _rate_hz(name: str, columns: Columns, measured: _Measured | None, warnings: list[str]) -> float:
    known = columns.program.rates_hz
    if measured and (measured.even or measured.span_s >= TRUSTED_SPAN_S or not known):
        rate_hz = measured.rate_hz
        # Lost rows leave the others at the device's rate. Late rows make the others come faster.
        usual_hz = known or USUAL_RATES_HZ
        if _off(rate_hz, usual_hz) > CLOCK_ERROR + measured.error:
            fitting = (hz for hz in measured.overall_hz if _off(hz, usual_hz) < CLOCK_ERROR)
            rate_hz = next((_nearest(hz, usual_hz) for hz in fitting), rate_hz)
        nearest = _nearest(rate_hz, USUAL_RATES_HZ)
        if _off(rate_hz, known) < (TOLERANCE if measured.even else 0.5):
            return _nearest(rate_hz, known)  # what is missing from it is reported as lost
        margin = measured.error + (2e-4 if measured.even else 0.005)
        rate_hz = nearest if abs(rate_hz / nearest - 1) < margin else float(f"{rate_hz:.5g}")
        if not measured.even:
            warnings.append(
                f"The rate, {rate_hz:g} Hz, is estimated from uneven times. Correct it with --rate."
            )
        if _off(rate_hz, USUAL_RATES_HZ) > TOLERANCE:
            warnings.append(
                f"The rate comes from the file's times, and {rate_hz:.4g} Hz is no usual one. If "
                "those times are wrong, so is every frequency: give the true rate with --rate."
            )
        return rate_hz
    if not known:
        raise InputError(
            f"{name} states no sampling rate, and no times show it. Give it with --rate HZ."
        )
    warnings.append(
        f"The rate is taken as {known[0]:g} Hz, the usual one in a file from "
        f"{columns.program.sender}. Correct it with --rate."
    )
    return known[0]

"""Finds a user's measures that are too slow for the signal."""

import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from statistics import median

from rtphi.common.arrays import Floats
from rtphi.common.updates import UPDATE_HZ
from rtphi.common.words import joined
from rtphi.measures.user import UserMeasure

_CALLS = 5
_MOST_S = 0.8 / UPDATE_HZ


class MeasureTimer:
    """Times a user's measures, and skips slow ones while `is_behind`, so the rest stay live."""

    def __init__(self, is_behind: Callable[[], bool]) -> None:
        self._is_behind = is_behind
        self._took_s: dict[str, deque[float]] = {}
        self._slow: dict[str, float] = {}
        self._skipped = False

    def timed(self, measures: Iterable[UserMeasure]) -> tuple[UserMeasure, ...]:
        """Wrap these measures so that their calls are timed, and forget all earlier timings."""
        self._took_s = {}
        self._slow = {}
        self._skipped = False
        return tuple(replace(own, function=partial(self._call, own)) for own in measures)

    @property
    def warning(self) -> str:
        if not self._slow:
            return ""
        named = [f"{name} ({1000 * took_s:.0f} ms a call)" for name, took_s in self._slow.items()]
        warning = f"Too slow for {UPDATE_HZ} updates a second: {joined(named)}. Make it quicker."
        if self._skipped:
            warning += " It is left out of some updates; analyse a recording to have them all."
        return warning

    def _call(self, own: UserMeasure, window_uv: Floats, rate_hz: float) -> float | None:
        if own.name in self._slow and self._is_behind():
            self._skipped = True
            return None
        began = time.perf_counter()
        value = own.function(window_uv, rate_hz)
        took_s = self._took_s.setdefault(own.name, deque(maxlen=_CALLS))
        took_s.append(time.perf_counter() - began)
        usual = {
            name: median(all_s) for name, all_s in self._took_s.items() if len(all_s) == _CALLS
        }
        if sum(usual.values()) > _MOST_S:
            self._slow |= {name: s for name, s in usual.items() if s > _MOST_S / len(usual)}
        return value

"""The last minute of a training's progress, one row for each update, for its view to draw."""

import threading
from collections import deque
from statistics import fmean

import numpy as np

from rtphi.common.arrays import Floats
from rtphi.common.updates import steps_in
from rtphi.protocols.protocol import Percentile, Protocol, ZScore
from rtphi.results.frame import Frame
from rtphi.training.session import Progress
from rtphi.training.training import TrainingSession
from rtphi_gui.history import SLOTS

VALUE, THRESHOLD, PASSED, UNUSABLE = range(4)
"""The columns of `TrainingHistory.of`. `PASSED` marks a reward, or an active inhibit."""


class TrainingHistory:
    """An output that keeps a training's last minute of progress, and stops when that is over."""

    def __init__(self, session: TrainingSession) -> None:
        self._session = session
        self._lock = threading.Lock()
        self._recent: deque[Progress] = deque(maxlen=SLOTS)
        self._baseline: list[Progress] = []

    def write(self, frame: Frame) -> None:
        if (now := self._session.progress).phase in ("running", "paused"):
            with self._lock:
                self._recent.append(now)
                if (now.number, now.block.kind) == (1, "baseline"):
                    self._baseline.append(now)

    def close(self) -> None:
        """Do nothing, so that the last minute stays in view."""

    def of(self, threshold: int) -> Floats:
        """Return the last minute of the reward (0) or of an inhibit (from 1), oldest row first.

        The shape is (`SLOTS`, 4), with NaN where there is no value.
        """
        with self._lock:
            recent = list(self._recent)
        rows = np.full((SLOTS, 4), np.nan)
        if recent:
            rows[-len(recent) :] = np.array([self._row(it, threshold) for it in recent], float)
        return rows

    def rewarded(self, span_s: float) -> float | None:
        """Return the rewarded share of the last `span_s` of feedback; None if there is none."""
        with self._lock:
            fed = [
                it for it in self._recent if it.block.kind == "feedback" and it.phase == "running"
            ]
        return fmean(it.reward for it in fed[-steps_in(span_s) :]) if fed else None

    def dial_at(self, threshold: int, level: float) -> float | None:
        """Find the rate, z or value that puts a threshold near `level`; None if unknown."""
        protocol = self._session.protocol
        rows = self.of(threshold)
        rule = protocol.inhibits[threshold - 1].limit if threshold else protocol.reward
        sign = -1 if not threshold and protocol.direction == "down" else 1
        if isinstance(rule, Percentile):
            values = _known(rows[-steps_in(rule.span_s) :, VALUE])
            return float(np.mean(sign * values > sign * level)) if len(values) else None
        if not isinstance(rule, ZScore):
            return level
        levels = _known(rows[:, THRESHOLD])
        sd = self._baseline_sd(protocol, threshold)
        if not (len(levels) and sd):
            return None
        moved = [
            move.value for move in self._session.thresholds.moves if move.threshold == threshold
        ]
        return [rule.z, *moved][-1] + sign * float(level - levels[-1]) / sd

    def _baseline_sd(self, protocol: Protocol, threshold: int) -> float:
        steps = steps_in(0 if threshold or protocol.is_ratio else protocol.smoothing_s)
        if steps == 1 and not threshold:  # also right where the band was placed afterwards
            return self._session.results()[0].sd or 0.0
        with self._lock:
            baseline = list(self._baseline)
        values = _known(np.array([self._row(it, threshold)[VALUE] for it in baseline], float))
        if len(values) <= steps:
            return 0.0
        return float(np.convolve(values, np.ones(steps) / steps, "valid").std())

    def _row(self, now: Progress, threshold: int) -> tuple[float | None, ...]:
        unusable = bool(now.frozen) or now.phase == "paused"
        if not threshold:
            # A donor's rewards, drawn over time, could be recognised from an earlier participant.
            return now.value, now.threshold, now.reward and not self._session.blinded, unusable
        if not now.inhibits:
            return None, None, False, unusable
        state = now.inhibits[threshold - 1]
        return state.value_uv, state.limit_uv, state.active, unusable


def _known(values: Floats) -> Floats:
    return values[np.isfinite(values)]

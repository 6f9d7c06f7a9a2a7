"""Turns the values of a measure into feedback and reward."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from rtphi.common.updates import steps_in
from rtphi.protocols.protocol import Percentile, Protocol, Threshold, ZScore
from rtphi.stats.running import Moments, MovingMean

LEAST_S = 1.0
"""The fewest seconds of usable signal from which a threshold is derived."""
# A measure that drifts beats its own recent past nearly always, or nearly never. So the
# percentile also moves with the reward that is owed: by the whole range for so many seconds' worth.
_OWED_RANGE_S = 6.0


@dataclass(frozen=True, slots=True)
class RewardDecision:
    """The feedback and reward at one decision, with the smoothed value and its threshold.

    `feedback` runs from 0 to 1, and passes 0.5 where the value passes the threshold.
    """

    feedback: float
    reward: bool
    value: float
    threshold: float


class Rewarder:
    """Smooths a measure and judges it by a protocol's rule. Call one method at every decision.

    Inside, the measure is signed so that more is always better.
    """

    def __init__(self, protocol: Protocol, least_sd: float) -> None:
        self.rule = rule = protocol.reward
        self._rate_hz = rate_hz = protocol.decisions_hz
        self._sign = 1 if protocol.direction == "up" else -1
        self._least_sd = least_sd
        smoothing_s = 0 if protocol.is_ratio else protocol.smoothing_s  # a ratio comes smoothed
        self._mean = MovingMean(steps_in(smoothing_s, rate_hz))
        span_s = rule.span_s if isinstance(rule, Percentile) else 0
        self._history: deque[float] = deque(maxlen=steps_in(span_s, rate_hz))
        self._baseline = Moments()
        self._judged = Moments()
        self._owed_s = 0.0

    def skip(self) -> None:
        """Age the smoothing by a decision with no usable value, so that no old value earns."""
        self._mean.skip()

    def learn(self, value: float) -> None:
        """Add a value to the baseline from which thresholds are derived."""
        smoothed = self._mean.after(self._sign * value)
        self._baseline.add(smoothed)
        self._history.append(smoothed)

    def judge(self, value: float) -> RewardDecision:
        """Smooth a value of a feedback block, and decide on its feedback and reward."""
        smoothed = self._mean.after(self._sign * value)
        self._judged.add(smoothed)
        has_baseline = self._baseline.count >= LEAST_S * self._rate_hz
        sd = max((self._baseline if has_baseline else self._judged).sd, self._least_sd)
        match self.rule:
            case Threshold(fixed):
                threshold = self._sign * fixed
            case ZScore(z):
                threshold = self._baseline.mean + z * sd
            case Percentile(rate):
                threshold = self._adapted(smoothed, rate)
        feedback = 0.5 + 0.5 * math.tanh((smoothed - threshold) / (2 * sd))
        return RewardDecision(
            feedback, smoothed > threshold, self._sign * smoothed, self._sign * threshold
        )

    def _adapted(self, smoothed: float, rate: float) -> float:
        threshold = smoothed
        if len(self._history) >= LEAST_S * self._rate_hz:
            level = min(max(1 - rate - self._owed_s / _OWED_RANGE_S, 0.0), 1.0)
            threshold = float(np.quantile(np.fromiter(self._history, float), level))
            self._owed_s += (rate - (smoothed > threshold)) / self._rate_hz
            self._owed_s = min(max(self._owed_s, -2 * _OWED_RANGE_S), 2 * _OWED_RANGE_S)
        self._history.append(smoothed)
        return threshold

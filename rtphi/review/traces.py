"""The signal of some channels between two times, with what was left out of it."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from rtphi.cleaning.faults import FaultCount
from rtphi.common.arrays import Floats, Ints
from rtphi.common.updates import UPDATE_HZ
from rtphi.engine.engine import Step
from rtphi.measures.quality import Quality
from rtphi.results.setup import Setup


class State(IntEnum):
    """Of a channel for a while. Where several hold, the last counts."""

    NO_SIGNAL = 0
    """In a gap, or not read yet."""
    CLEAN = 1
    REJECTED = 2
    LOST = 3


def states_of(tallies: Ints) -> Ints:
    """(updates, channels), from each update's tally of faults."""
    rejected = tallies[:, FaultCount.WINDOWS] > tallies[:, FaultCount.CLEAN]
    states = np.where(tallies[:, FaultCount.BROKEN], State.LOST.value, State.CLEAN.value + rejected)
    return states.astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Traces:
    """Some channels between two times."""

    times_s: Floats
    uv: Floats
    """(times, channels); NaN in a gap. In an outline, the swing to either side."""
    edges_s: Floats
    states: Ints
    """(the stretches between the edges, channels)."""
    is_outline: bool = False


class Tracer:
    """Takes all the steps of one engine, and keeps those from `start_s` on."""

    def __init__(self, start_s: float, channels: list[int], raw: bool, setup: Setup) -> None:
        self._start_s, self._channels, self._raw = start_s, channels, raw
        self._rate_hz = setup.rate_hz if raw else setup.clean_rate_hz
        self._updates = self._samples = 0
        self._times_s: list[Floats] = [np.zeros(0)]
        self._uv: list[Floats] = [np.zeros((0, len(channels)))]
        self._edges_s = [start_s - 1 / UPDATE_HZ]
        self._states: list[Ints] = [np.zeros((0, len(channels)), np.uint8)]

    def take(self, step: Step, stamp: float) -> None:
        uv, first = step.unfiltered_uv if self._raw else step.clean_uv, self._samples
        self._updates, self._samples = self._updates + 1, first + len(uv)
        if step.time_s < self._start_s:
            return
        if (first_s := step.time_s - 1 / UPDATE_HZ) - self._edges_s[-1] > 0.5 / self._rate_hz:
            nothing = np.zeros((1, len(self._channels)), np.uint8)
            self._add(np.array([first_s]), nothing * np.nan, first_s, nothing)
        origin_s = step.time_s - self._updates / UPDATE_HZ
        times_s = origin_s + np.arange(first, self._samples) / self._rate_hz
        states = states_of(step.parts[Quality.name][0][None])
        self._add(times_s, uv[:, self._channels], step.time_s, states[:, self._channels])

    def traces(self) -> Traces:
        times_s, edges_s = np.hstack(self._times_s), np.array(self._edges_s)
        return Traces(times_s, np.vstack(self._uv), edges_s, np.vstack(self._states))

    def _add(self, times_s: Floats, uv: Floats, end_s: float, states: Ints) -> None:
        self._times_s.append(times_s)
        self._uv.append(uv)
        self._edges_s.append(end_s)
        self._states.append(states)

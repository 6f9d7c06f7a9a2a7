"""The signal of some channels between two times, with what was left out of it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from rtphi.cleaning.cleaner import CleanUpdate
from rtphi.cleaning.faults import Fault, FaultCount
from rtphi.common.arrays import Floats, Ints
from rtphi.common.updates import UPDATE_HZ, samples_at
from rtphi.results.conditions import Interval
from rtphi.runtime.intake import Intake
from rtphi.runtime.part import chunks_before
from rtphi.sources.base import Chunk

NO_SIGNAL = -1
"""The value in place of a `Fault` in a gap, and where the file has not been read yet."""

_BEYOND_END_S = 0.2


def faults_of(counts: Ints) -> Ints:
    """Turn quality counts into (updates, channels) of `NONE`, `MOVEMENT` (rejected) or `LOST`."""
    rejected = counts[:, FaultCount.WINDOWS] > counts[:, FaultCount.CLEAN]
    is_lost = counts[:, FaultCount.BROKEN] | counts[:, FaultCount.PAUSES]
    faults = np.where(is_lost, Fault.LOST.value, Fault.MOVEMENT.value * rejected)
    return faults.astype(np.int8)


@dataclass(frozen=True, eq=False)
class Traces:
    """The samples of some channels between two times, and their faults."""

    times_s: Floats
    uv: Floats
    """The samples as (times, channels), NaN in a gap. In an outline, the swing to either side."""
    edges_s: Floats
    faults: Ints
    """The faults as (intervals between `edges_s`, channels): from `faults_of`, or `NO_SIGNAL`."""
    is_outline: bool = False


def traces_of(
    intake: Intake,
    chunks: Iterable[Chunk],
    times_s: Interval,
    first_stamp: float,
    channels: list[int],
    raw: bool,
) -> Traces:
    """Clean these chunks, and keep some channels between two times of the file."""
    setup = intake.engine.setup
    rate_hz = setup.rate_hz if raw else setup.clean_rate_hz
    factor = round(setup.rate_hz / rate_hz)
    sample_times_s = [np.zeros(0)]
    edges_s = [times_s[0] - 1 / UPDATE_HZ]
    samples_uv: list[Floats] = [np.zeros((0, len(channels)))]
    faults: list[Ints] = [np.zeros((0, len(channels)), np.int8)]
    for update in _updates_until(intake, chunks, first_stamp + times_s[1] + _BEYOND_END_S - 1e-6):
        if update.time_s < times_s[0]:
            continue
        if (first_s := update.time_s - 1 / UPDATE_HZ) - edges_s[-1] > 0.5 / rate_hz:
            sample_times_s.append(np.array([first_s]))
            samples_uv.append(np.full((1, len(channels)), np.nan))
            edges_s.append(first_s)
            faults.append(np.full((1, len(channels)), NO_SIGNAL, np.int8))
        uv = update.unfiltered_uv if raw else update.clean_uv
        end = -(-samples_at(update.number, setup.rate_hz) // factor)
        origin_s = update.time_s - update.number / UPDATE_HZ
        sample_times_s.append(origin_s + np.arange(end - len(uv), end) / rate_hz)
        samples_uv.append(uv[:, channels])
        edges_s.append(update.time_s)
        faults.append(faults_of(update.quality.counts[None])[:, channels])
    return Traces(
        np.hstack(sample_times_s), np.vstack(samples_uv), np.array(edges_s), np.vstack(faults)
    )


def _updates_until(intake: Intake, chunks: Iterable[Chunk], stamp: float) -> Iterator[CleanUpdate]:
    for chunk in chain(chunks_before(chunks, stamp), [None]):
        yield from (update for update, _ in intake.clean(chunk))

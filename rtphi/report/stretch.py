"""Cut a training out of a longer run, so that its report covers the training alone."""

import math
from dataclasses import replace

from rtphi.common.markers import TrainingEvent
from rtphi.common.updates import UPDATE_HZ
from rtphi.engine.keeper import SumsKeeper, SumsRow
from rtphi.report.collector import Collector
from rtphi.results.conditions import ConditionSums
from rtphi.results.frame import Frame
from rtphi.results.setup import Setup
from rtphi.results.summary import Summary


class TrainingStretch:
    """An output that keeps the frames from a training's first block to its end."""

    def __init__(self, collector: Collector) -> None:
        self.collector = collector
        self._setup: Setup | None = None
        self._sums: SumsKeeper | None = None
        self._span = 0.0, math.inf
        self._updates = self._gaps = self._markers = 0
        self._is_over = False

    def write(self, frame: Frame) -> None:
        events = {marker.training for marker in frame.markers}
        if self._is_over or not (self._sums or TrainingEvent.PROTOCOL in events):
            return
        if not self._sums or frame.setup is not self._setup:  # the sender may return changed
            self._setup = frame.setup
            self._sums = SumsKeeper(most_blocks=1)
            self._span = frame.time_s - 1 / UPDATE_HZ, math.inf
            self._updates = self._gaps = self._markers = 0
        self._sums.add(SumsRow.of([(frame.time_s, frame.parts)], frame.setup), self._span)
        self.collector.write(frame)
        self._updates += 1
        self._gaps += frame.after_gap
        self._markers += len(frame.markers)
        self._is_over = TrainingEvent.END in events

    def close(self) -> None:
        self._is_over = True

    def cut(self, whole: Summary) -> Summary:
        """Narrow the run's summary to the training's stretch. Call this on the run's thread."""
        seconds = self._updates / UPDATE_HZ
        if not (self._sums and self._setup) or seconds > whole.source.seconds - 1:
            return whole
        readings = self._setup.readings(self._sums.sums("").whole())
        source = replace(
            whole.source,
            samples=round(seconds * whole.source.rate_hz),
            seconds=seconds,
            gaps=self._gaps,
            markers=self._markers,
        )
        caveats = whole.caveats
        part = replace(
            whole,
            source=source,
            readings={name: readings[name] for name in whole.readings if name in readings},
            warnings=tuple(text for text in whole.warnings if text not in caveats),
            condition_sums=_training_conditions(whole),
        )
        return part.with_warnings(*part.caveats)


def _training_conditions(summary: Summary) -> tuple[ConditionSums, ...]:
    """Return the sums of the training's conditions, or none if an earlier one's are pooled in."""
    lengths_s: dict[str, float] = {}
    for block in summary.training.blocks if summary.training else ():
        lengths_s[block.kind] = lengths_s.get(block.kind, 0.0) + block.seconds
    own = tuple(sums for sums in summary.condition_sums if sums.name in lengths_s)
    return (
        own if all(abs(sums.updates / UPDATE_HZ - lengths_s[sums.name]) < 1 for sums in own) else ()
    )

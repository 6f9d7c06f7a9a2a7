"""Collect what a report needs from a run's frames, in memory that does not grow with the run."""

import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from rtphi.common.arrays import Floats, Ints
from rtphi.common.markers import Marker, TrainingEvent, is_for_programs
from rtphi.common.updates import UPDATE_HZ
from rtphi.engine.keeper import SumsKeeper, SumsRow
from rtphi.measures.excerpt import Update
from rtphi.measures.peaks.measure import Peaks
from rtphi.results.frame import Frame
from rtphi.results.setup import Setup
from rtphi.stats.estimate import Estimate
from rtphi.stats.sums import Sums

_CLIP_UPDATES = 32 * UPDATE_HZ
_MOST_CLIPS = 40
_MOST_VALUES = 10_000_000
_MOST_SNAPSHOTS = 2400
_MOST_MARKERS = 1000
_MOST_LABELS = 48

BEFORE_MARKERS = "(before the first marker)"


class FigureSnapshot(NamedTuple):
    """The rolling figures at one time."""

    time_s: float
    focus: int
    values: dict[str, float | Estimate | None]
    """The figures that are shown, and the clean share, by label."""
    amplitude_uv: Floats | None
    sizes: dict[str, Ints]


@dataclass(frozen=True)
class StretchReadings:
    """The pooled readings of all stretches that run from one marker text to the next marker."""

    marker: str
    count: int
    updates: int
    windows: int
    """The number of clean peak windows that lie wholly inside the stretches."""
    readings: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Collected:
    """All that has been gathered of a run for its report, copied at one time."""

    setup: Setup
    frames: int
    updates: list[Update]
    """The kept signal: all of a short run, or clips spread evenly over a long one."""
    moments: list[FigureSnapshot]
    moment_step_s: float
    markers: list[Marker]
    stretches: list[StretchReadings]


class Collector:
    """An output that keeps a run's signal, figures, markers and sums for its report.

    Any thread may take its `content`. Whenever a store is full, every other entry is dropped and
    the stride doubles. Frames of another engine, as after a seek or new settings, start it afresh,
    as they do the summary.
    """

    def __init__(self, most_values: int = _MOST_VALUES) -> None:
        """Keep about `most_values` values of signal at most, at four bytes a value."""
        self._most_values = most_values
        self._lock = threading.Lock()
        self._setup: Setup | None = None

    def write(self, frame: Frame) -> None:
        with self._lock:
            if frame.setup is not self._setup:
                self._start(frame.setup)
            for marker in frame.markers:
                self._keep_marker(marker, marker.stands_out(frame.setup.settings.conditions))
            self._keep_sums(frame)
            self._keep_signal(frame)
            self._keep_snapshot(frame)
            self._frames += 1

    def close(self) -> None:
        """Do nothing, so that the content stays for a report after the run."""

    def content(self) -> Collected | None:
        """Return a snapshot of what has been collected, or None before the first frame."""
        with self._lock:
            if self._setup is None:
                return None
            return Collected(
                self._setup,
                self._frames,
                list(self._updates),
                list(self._snapshots),
                self._snapshot_stride / UPDATE_HZ,
                list(self._markers),
                [_read(text, keeper, self._setup) for text, keeper in self._keepers.items()],
            )

    def _start(self, setup: Setup) -> None:
        self._setup = setup
        self._frames = 0
        self._clip_stride = self._snapshot_stride = 1
        self._updates: list[Update] = []
        self._snapshots: list[FigureSnapshot] = []
        self._markers: list[Marker] = []
        self._marker: Marker | None = None
        self._marker_before: Marker | None = None
        self._keepers: dict[str, SumsKeeper] = {}
        self._stretch = 0.0, math.inf
        self._summed: Marker | None = None
        values_a_second = len(setup.channels) * setup.clean_rate_hz + 2 * setup.rate_hz
        clips = int(self._most_values * UPDATE_HZ / (values_a_second * _CLIP_UPDATES))
        self._most_updates = _CLIP_UPDATES * min(max(clips, 2), _MOST_CLIPS)

    def _keep_marker(self, marker: Marker, stands_out: bool) -> None:
        if is_for_programs(marker):
            return
        if marker.training == TrainingEvent.RESUME and self._marker_before:  # its block goes on
            marker = Marker(marker.time_s, self._marker_before.text)
        self._marker_before, self._marker = self._marker, marker
        if len(self._markers) < (2 * _MOST_MARKERS if stands_out else _MOST_MARKERS):
            self._markers.append(marker)

    def _keep_sums(self, frame: Frame) -> None:
        text = self._marker.text if self._marker else BEFORE_MARKERS
        keepers = self._keepers
        if not keepers or self._marker is not self._summed:
            if text not in keepers and len(keepers) == _MOST_LABELS:
                del keepers[min(keepers, key=lambda other: keepers[other].updates)]
            self._summed = self._marker
            self._stretch = frame.time_s - 1 / UPDATE_HZ, math.inf
            keepers.setdefault(text, SumsKeeper(most_blocks=1))
        # A stretch between two stimuli may be short, so each row is one update and not a second.
        keepers[text].add(SumsRow.of([(frame.time_s, frame.parts)], frame.setup), self._stretch)

    def _keep_signal(self, frame: Frame) -> None:
        if not self._is_in_a_clip(self._frames):
            return
        if len(self._updates) == self._most_updates:
            self._clip_stride *= 2
            self._updates = [kept for kept in self._updates if self._is_in_a_clip(kept.number)]
            self._keep_signal(frame)
            return
        self._updates.append(
            Update(
                self._frames,
                frame.time_s,
                frame.clean_uv,
                frame.quality.clean,
                tuple(frame.converging.cells) if frame.converging else (),
                frame.focus,
                frame.unfiltered_uv[:, frame.focus].copy(),
            )
        )

    def _is_in_a_clip(self, number: int) -> bool:
        return number // _CLIP_UPDATES % self._clip_stride == 0

    def _keep_snapshot(self, frame: Frame) -> None:
        if self._frames % self._snapshot_stride:
            return
        if len(self._snapshots) == _MOST_SNAPSHOTS:
            self._snapshot_stride *= 2
            del self._snapshots[1::2]
        peaks, converging = frame.peaks, frame.converging
        values: dict[str, float | Estimate | None] = {"clean_fraction": frame.clean_fraction}
        for figure in frame.setup.shown:
            estimate = figure.estimate(frame.readings.get(figure.measure))
            values[figure.label] = estimate or frame.number(figure.label)
        self._snapshots.append(
            FigureSnapshot(
                frame.time_s,
                frame.focus,
                values,
                peaks.amplitude_uv[frame.focus].copy() if peaks else None,
                {name: c.sizes for name, c in converging.cells.items()} if converging else {},
            )
        )


def _read(text: str, keeper: SumsKeeper, setup: Setup) -> StretchReadings:
    sums = keeper.sums(text).whole()
    windows = sums.get(Peaks.name, Sums()).count
    return StretchReadings(text, keeper.spans, keeper.updates, windows, setup.readings(sums))

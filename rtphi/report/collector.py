"""What a report needs of a run's frames, in memory that does not grow with its length."""

import threading
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from rtphi.common.arrays import Floats, Ints
from rtphi.common.updates import UPDATE_HZ
from rtphi.engine.sums import StretchSums
from rtphi.measures.excerpt import Update
from rtphi.measures.peaks.measure import Peaks
from rtphi.results.frame import Frame
from rtphi.results.markers import Marker, TrainingEvent, is_for_programs
from rtphi.results.setup import Setup
from rtphi.stats.estimate import Estimate

_CLIP_UPDATES = 32 * UPDATE_HZ
_MOST_CLIPS = 40
_MOST_VALUES = 10_000_000
_MOST_MOMENTS = 2400
_MOST_MARKERS = 1000
_MOST_LABELS = 48

BEFORE_MARKERS = "(before the first marker)"


class FigureSnapshot(NamedTuple):
    """The rolling figures at one time."""

    time_s: float
    focus: int
    values: dict[str, float | Estimate | None]
    """By label: the figures that are shown, and the clean share."""
    amplitude_uv: Floats | None
    sizes: dict[str, Ints]


@dataclass(frozen=True)
class StretchReadings:
    """All the stretches that begin with one marker text, each lasting until the next marker."""

    marker: str
    count: int
    updates: int
    windows: int
    """The clean peak windows that lie wholly inside."""
    readings: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Collected:
    """A collector's content at one time."""

    setup: Setup
    frames: int
    updates: list[Update]
    """All of a short run; of a long one, clips that are spread evenly over it."""
    moments: list[FigureSnapshot]
    moment_step_s: float
    markers: list[Marker]
    stretches: list[StretchReadings]


class Collector:
    """An output that keeps references and adds up sums. Any thread may take its `content`.

    Whenever a store is full, every other entry is dropped and the stride doubles. Frames of another
    engine, as after a seek or new settings, start it afresh, as they do the summary.
    """

    def __init__(self, most_values: int = _MOST_VALUES) -> None:
        """`most_values` bounds the signal that is kept, at four bytes a value."""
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
            self._keep_moment(frame)
            self._frames += 1

    def close(self) -> None:
        """The content stays, for a report after the run."""

    def content(self) -> Collected | None:
        """None before the first frame."""
        with self._lock:
            if self._setup is None:
                return None
            return Collected(
                self._setup,
                self._frames,
                list(self._updates),
                list(self._moments),
                self._moment_stride / UPDATE_HZ,
                list(self._markers),
                [
                    StretchReadings(
                        text,
                        self._stretch_counts[text],
                        updates,
                        self._sums.windows(text, Peaks.name),
                        self._sums.readings(text),
                    )
                    for text, updates in self._stretch_updates.items()
                ],
            )

    def _start(self, setup: Setup) -> None:
        self._setup = setup
        self._frames = 0
        self._clip_stride = self._moment_stride = 1
        self._updates: list[Update] = []
        self._moments: list[FigureSnapshot] = []
        self._markers: list[Marker] = []
        self._marker: Marker | None = None
        self._marker_before: Marker | None = None
        self._sums = StretchSums(setup.measures.values())
        self._stretch_updates: Counter[str] = Counter()
        self._stretch_counts: Counter[str] = Counter()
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
        if len(self._markers) < _MOST_MARKERS * (1 + stands_out):
            self._markers.append(marker)

    def _keep_sums(self, frame: Frame) -> None:
        text, lengths = self._marker.text if self._marker else BEFORE_MARKERS, self._stretch_updates
        if not lengths or self._marker is not self._summed:
            if text not in lengths and len(lengths) == _MOST_LABELS:
                shortest = min(lengths, key=lengths.__getitem__)
                self._sums.forget(shortest)
                del lengths[shortest], self._stretch_counts[shortest]
            self._summed = self._marker
            self._sums.begin(text)
            self._stretch_counts[text] += 1
        lengths[text] += 1
        self._sums.add(frame.parts)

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

    def _keep_moment(self, frame: Frame) -> None:
        if self._frames % self._moment_stride:
            return
        if len(self._moments) == _MOST_MOMENTS:
            self._moment_stride *= 2
            del self._moments[1::2]
        peaks, converging = frame.peaks, frame.converging
        values: dict[str, float | Estimate | None] = {"clean_fraction": frame.clean_fraction}
        for figure in frame.setup.shown:
            estimate = figure.estimate(frame.readings.get(figure.measure))
            values[figure.label] = estimate or frame.number(figure.label)
        self._moments.append(
            FigureSnapshot(
                frame.time_s,
                frame.focus,
                values,
                peaks.amplitude_uv[frame.focus].copy() if peaks else None,
                {name: c.sizes for name, c in converging.cells.items()} if converging else {},
            )
        )

"""What a report needs of a run's frames, in memory that does not grow with its length."""

import threading
from dataclasses import dataclass
from typing import NamedTuple

from rtphi.arrays import Bools, Floats, Ints
from rtphi.engine.frame import UPDATE_HZ, Frame, Marker, Setup, is_for_programs
from rtphi.measures.estimate import Estimate

_CLIP_UPDATES = 32 * UPDATE_HZ
_MOST_CLIPS = 40
_MOST_VALUES = 10_000_000
_MOST_MOMENTS = 2400
_MOST_MARKERS = 1000
_TRAINING_RESUMES = "training/resume"
"""After a pause, a training's block goes on."""


class Update(NamedTuple):
    """A tenth of a second of signal."""

    number: int
    time_s: float
    clean_uv: Floats
    clean: Bools
    routes: tuple[str, ...]
    """Those that were clean."""
    focus: int
    unfiltered_uv: Floats
    """Of the focus channel."""
    after_gap: bool
    marker: Marker | None
    """The latest one so far."""


class Moment(NamedTuple):
    """The rolling figures at one time."""

    time_s: float
    focus: int
    clean_fraction: float
    amplitude_uv: Floats | None
    theta_hz: float | None
    alpha_hz: float | None
    harmonic: Estimate | None
    phi: Estimate | None
    pci: Estimate | None
    convergence: Estimate | None
    sizes: dict[str, Ints]


@dataclass(frozen=True, eq=False)
class Collected:
    """A collector's content at one time."""

    setup: Setup
    frames: int
    updates: list[Update]
    """All of a short run; of a long one, clips that are spread evenly over it."""
    moments: list[Moment]
    moment_step_s: float
    markers: list[Marker]


class Collector:
    """An output that keeps references and computes nothing. Any thread may take its `content`.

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
                self._keep_marker(marker)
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
            )

    def _start(self, setup: Setup) -> None:
        self._setup = setup
        self._frames = 0
        self._clip_stride = self._moment_stride = 1
        self._updates: list[Update] = []
        self._moments: list[Moment] = []
        self._markers: list[Marker] = []
        self._marker: Marker | None = None
        self._marker_before: Marker | None = None
        values_a_second = len(setup.channels) * setup.clean_rate_hz + 2 * setup.rate_hz
        clips = int(self._most_values * UPDATE_HZ / (values_a_second * _CLIP_UPDATES))
        self._most_updates = _CLIP_UPDATES * min(max(clips, 2), _MOST_CLIPS)

    def _keep_marker(self, marker: Marker) -> None:
        if is_for_programs(marker):
            return
        if marker.text == _TRAINING_RESUMES and self._marker_before:
            marker = Marker(marker.time_s, self._marker_before.text)
        self._marker_before, self._marker = self._marker, marker
        if len(self._markers) < _MOST_MARKERS:
            self._markers.append(marker)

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
                frame.after_gap,
                self._marker,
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
        peaks, ratios, converging = frame.peaks, frame.ratios, frame.converging
        self._moments.append(
            Moment(
                frame.time_s,
                frame.focus,
                frame.clean_fraction,
                peaks.amplitude_uv[frame.focus].copy() if peaks else None,
                frame.theta_hz,
                frame.alpha_hz,
                ratios.harmonic if ratios else None,
                ratios.phi if ratios else None,
                frame.coupling.estimate if frame.coupling else None,
                converging.headline if converging else None,
                {name: c.sizes for name, c in converging.cells.items()} if converging else {},
            )
        )

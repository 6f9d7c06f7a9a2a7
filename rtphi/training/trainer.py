"""Sets a session up, and runs it on a monitor."""

import os
import threading
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pylsl

from rtphi.engine.engine import Engine
from rtphi.engine.frame import Frame, Marker
from rtphi.errors import InputError, SettingsError
from rtphi.monitor import Monitor
from rtphi.settings import Settings
from rtphi.sources.base import Header
from rtphi.sources.layout import settle
from rtphi.sources.lsl.outlets import let_drain, open_marker_outlet
from rtphi.training.allocation import read_allocation
from rtphi.training.protocol import Protocol
from rtphi.training.protocol_file import load_protocol
from rtphi.training.session import Session
from rtphi.training.sham import read_yoke
from rtphi.training.trainable import TRAINABLE, CustomMeasure, custom

MARKER_STREAM = "rtphi-training"
STALE_S = 1.0
"""Signal older than this earns nothing."""


def new_session(
    protocol: Protocol,
    settings: Settings,
    *,
    header: Header | None = None,
    measure: CustomMeasure | None = None,
    sham: Path | None = None,
    allocation: Path | None = None,
    participant: str = "",
) -> Session:
    """Raises `InputError` for all that can be known to be wrong; with a `header`, channels too.

    With an `allocation` list the run is blinded. Both arms then do the same work here, so neither
    an error nor the wait tells them apart.
    """
    trainable = custom(measure) if measure else TRAINABLE[protocol.measure]
    protocol = replace(protocol, measure=trainable.label) if measure else protocol
    settings = protocol.applied_to(settings)
    if header:
        layout = settle(header, settings)
        engine = Engine(layout.names, layout.rate_hz, settings, located=layout.located)
        trainable.channels(engine.setup, protocol.channels)
    if not sham:
        if allocation:
            raise SettingsError("A blinded run needs a recording for its sham arm: give one.")
        return Session(protocol, trainable)
    if not allocation:
        yoke = read_yoke(sham, protocol, trainable, settings)
        return Session(protocol, trainable, yoke, donor=sham.name)
    listed = read_allocation(allocation)
    code = listed.find(participant)
    yoke = read_yoke(sham, protocol, trainable, settings).starting_at(listed.sham_start(code))
    fed = yoke if listed.arms()[code] == "sham" else None
    return Session(protocol, trainable, fed, donor=sham.name, participant=code)


class Trainer:
    """A session as a stage of a monitor. Its markers go out by LSL if `announced`.

    With `ends_run` the monitor ends with the session. A blinded one always does once begun, or the
    rolling figures would then show the last of the measure.
    """

    def __init__(
        self, session: Session, monitor: Monitor, *, announced: bool, ends_run: bool
    ) -> None:
        self.session, self.monitor = session, monitor
        self._always_ends_run = ends_run
        self._lock = threading.Lock()
        self._outlet = open_marker_outlet(MARKER_STREAM, MARKER_STREAM) if announced else None
        monitor.apply(session.protocol.applied_to(monitor.settings))
        monitor.stages.append(self._step)
        monitor.summary_stages.append(session.summarised)
        monitor.add_output(self)

    @property
    def ends_run(self) -> bool:
        return self._always_ends_run or (self.session.blinded and bool(self.session.results()))

    def stop(self) -> None:
        """End the session now, from any thread, whether or not signal is coming."""
        with self._lock:
            markers = self.session.end(0.0)
            self._send(markers, None)
        for marker in markers:
            self.monitor.mark(marker.text)
        if self.ends_run:
            self.monitor.finish()

    def release(self) -> None:
        """Give the monitor back after the session. Its summary keeps the training's section."""
        if not self.ends_run and self._step in self.monitor.stages:
            self.monitor.stages.remove(self._step)
            self.close()

    def write(self, frame: Frame) -> None:
        """It is an output only to be closed with the monitor."""

    def close(self) -> None:
        with self._lock:
            self._send(self.session.end(0.0), None)
            outlet, self._outlet = self._outlet, None
        if outlet:
            let_drain(outlet)

    def _step(self, frame: Frame) -> Frame:
        late = frame.stamp is not None and pylsl.local_clock() - frame.stamp > STALE_S
        # A replayed file may hold an earlier training, whose blocks are not this one's.
        if frame.markers:
            kept = (marker for marker in frame.markers if not marker.text.startswith("training/"))
            frame = replace(frame, markers=tuple(kept))
        with self._lock:
            try:
                stepped = self.session.step(frame, late)
            except InputError:
                self.monitor.finish()  # else a recording would go on, with no training in it
                raise
            self._send(stepped.markers[len(frame.markers) :], frame)
        if self.session.progress.phase == "done" and self.ends_run:
            self.monitor.finish()
        return stepped

    def _send(self, markers: Iterable[Marker], frame: Frame | None) -> None:
        if self._outlet:
            for marker in markers:
                # liblsl takes a stamp of 0 for now.
                stamp = frame and frame.stamp and frame.stamp + marker.time_s - frame.time_s
                self._outlet.push_sample([marker.text], stamp or 0.0)


def train(
    protocol: str | os.PathLike[str],
    monitor: Monitor,
    *,
    measure: CustomMeasure | None = None,
    baseline_s: float | None = None,
    feedback_s: float | None = None,
    sham: str | os.PathLike[str] | None = None,
) -> Monitor:
    """Run a built-in protocol, or a protocol file, on what `live` or `replay` has just given.

    Gives that monitor back. Its frames have `extras["feedback"]` and `extras["reward"]`, it ends
    with the last block, and its summary has a "training" section. `measure` is a function from a
    frame to a number or None, which is trained in place of the protocol's own.
    """
    chosen = load_protocol(protocol).with_lengths(baseline=baseline_s, feedback=feedback_s)
    session = new_session(
        chosen.yielding_to(monitor.settings),
        monitor.settings,
        header=monitor.status.header,
        measure=measure,
        sham=Path(sham) if sham else None,
    )
    Trainer(session, monitor, announced=monitor.status.live, ends_run=True)
    return monitor

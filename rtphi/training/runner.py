"""Sets up a training, and attaches a training or a guided run to a running monitor."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from rtphi.common.markers import Marker, TrainingEvent
from rtphi.common.updates import UPDATE_HZ
from rtphi.engine.engine import Engine
from rtphi.errors import InputError, SettingsError
from rtphi.measures.user import UserMeasure
from rtphi.outputs.feedback_outlet import FeedbackOutlet
from rtphi.protocols.protocol import Protocol
from rtphi.protocols.result import ThresholdMove
from rtphi.results.frame import Frame, PendingSamples
from rtphi.results.summary import Summary
from rtphi.runtime.control import RunControl
from rtphi.runtime.hook import Hook
from rtphi.settings import Settings
from rtphi.sources.base import Header
from rtphi.sources.layout import settle
from rtphi.sources.lsl.library import pylsl
from rtphi.sources.lsl.outlets import let_drain, open_marker_outlet
from rtphi.training.allocation import read_allocation
from rtphi.training.amplitudes import check_bands
from rtphi.training.meter import ProtocolMeter
from rtphi.training.recorded import stored_training
from rtphi.training.session import Progress, Session
from rtphi.training.sham import donors_in, few_donors_warning, read_yoke
from rtphi.training.trainable import FrameFunction, of_function, trainable_of
from rtphi.training.training import TrainingSession

MARKER_STREAM = "rtphi-training"
STALE_S = 1.0
"""Signal that is older than so many seconds earns no reward."""
_STORE_EVERY = 10 * UPDATE_HZ
"""Frames between stores of the result, so that a recording cut short still has most of it."""


def new_session(
    protocol: Protocol,
    settings: Settings,
    *,
    header: Header | None = None,
    measures: Sequence[UserMeasure] = (),
    function: FrameFunction | None = None,
    sham: Path | None = None,
    allocation: Path | None = None,
    participant: str = "",
) -> TrainingSession:
    """Build a training session, with real, sham or blinded feedback.

    Raises `InputError` for all that can be known to be wrong; with a `header`, channels too.
    With an `allocation` list the run is blinded. Both arms then do the same work here, so neither
    an error nor the wait tells them apart. `sham` is a donor's recording, or a folder of them.
    """
    trainable = of_function(function) if function else trainable_of(protocol, measures)
    if function:
        protocol = protocol.measuring(trainable.figure.label)
    settings = protocol.applied_to(settings)
    if header:
        layout = settle(header, settings)
        engine = Engine(
            layout.names, layout.rate_hz, settings, measures=measures, located=layout.located
        )
        ProtocolMeter(protocol, trainable, engine.setup, layout.names.index(engine.focus))
    else:
        check_bands(protocol, settings)
    session = partial(TrainingSession, protocol, trainable, repeated=_moves_in(header, protocol))
    if not sham:
        if allocation:
            raise SettingsError("A blinded run needs a recording for its sham arm: give one.")
        return session(participant=participant or None)
    donors = donors_in(sham)
    if not allocation:
        sham = donors[zlib.crc32(participant.encode()) % len(donors)]
        yoke = read_yoke(sham, protocol, trainable, settings, measures)
        return session(yoke, donor=sham.name, participant=participant or None)
    listed = read_allocation(allocation)
    code = listed.find(participant)
    sham = listed.donor_of(code, donors)
    yoke = read_yoke(sham, protocol, trainable, settings, measures).starting_at(
        listed.sham_start(code)
    )
    fed = yoke if listed.arms()[code] == "sham" else None
    blinded = session(fed, donor=sham.name, participant=code, blinded=True)
    blinded.notice = few_donors_warning(len(donors))
    return blinded


def _moves_in(header: Header | None, protocol: Protocol) -> Sequence[ThresholdMove]:
    """Give a replayed training's threshold moves, if it began with this measure and these rules."""
    if not (stored := header and stored_training(header)):
        return ()
    then, now = stored.protocol.to_dict(), protocol.to_dict()
    differing = {key for key in {*then, *now} if then.get(key) != now.get(key)}
    harmless = {"name", "description", "sound", "display", "blocks", "weighting"}
    return stored.moves if differing <= harmless else ()


def open_session_markers() -> pylsl.StreamOutlet:
    """Open the LSL stream that carries the markers of guides and trainings."""
    return open_marker_outlet(MARKER_STREAM, MARKER_STREAM)


class SessionRunner(Hook):
    """Runs a session as a hook on a run. Its markers go out by LSL if `announced`.

    The feedback goes out beside the monitor's outlet. With `ends_run` the monitor ends with
    the session. A blinded one always does once begun, or the rolling figures would then show the
    last of the measure.
    """

    def __init__(
        self,
        session: Session,
        monitor: RunControl,
        *,
        announced: bool,
        ends_run: bool,
        outlet: pylsl.StreamOutlet | None = None,
    ) -> None:
        """Attach the session. `outlet` is the marker stream, if that is open already."""
        self.session = session
        self.monitor = monitor
        self._always_ends_run = ends_run
        self._outlet = (outlet or open_session_markers()) if announced else None
        self._feedback: FeedbackOutlet | None = None
        if session.extras and (name := monitor.outlet_name) is not None:
            self._feedback = FeedbackOutlet(name, with_value=not session.blinded)
            session.on_tick = self._publish
        self._frames = 0
        self._stored: object = None
        self.wants_ticks = bool(self._feedback) or session.is_prompt
        settings = session.settings_for(monitor.settings)

        def attach() -> None:
            monitor.apply(settings)
            monitor.add_hook(self)

        monitor.ask(attach)

    @property
    def plan(self) -> str:
        is_under_way = self.session.progress.phase in ("running", "paused")
        return self.session.name if is_under_way else ""

    @property
    def ends_run(self) -> bool:
        return self._always_ends_run or (self.session.blinded and self.session.schedule.begun > 0)

    def stop(self) -> None:
        """End the session now, from any thread, whether or not signal is coming."""

        def stop() -> None:
            self._send(markers := self.session.end(0.0), None)
            for marker in markers:
                self.monitor.mark(marker.text)
            self._store()
            if self.ends_run:
                self.monitor.finish()

        self.monitor.ask(stop)

    def release(self) -> None:
        """Detach the finished session from the run, whose summary keeps the training's section."""

        def release() -> None:
            self.is_active = self.ends_run
            self.close()

        self.monitor.ask(release)

    def close(self) -> None:
        self._send(self.session.end(0.0), None)
        self._store()
        outlet = self._outlet
        feedback = self._feedback
        self._outlet = None
        self._feedback = None
        if outlet:
            let_drain(outlet)
        if feedback:
            feedback.close()

    def on_summary(self, summary: Summary) -> Summary:
        return self.session.summarised(summary)

    def on_samples(self, pending: PendingSamples) -> None:
        self.session.ahead(pending, _is_late(pending.stamp))

    def on_frame(self, frame: Frame) -> Frame:
        # A replayed file may hold an earlier session, whose blocks are not this one's.
        if frame.markers:
            kept = (marker for marker in frame.markers if not marker.is_of_blocks)
            frame = replace(frame, markers=tuple(kept))
        try:
            stepped = self.session.step(frame, _is_late(frame.stamp))
        except InputError:
            self.monitor.finish()  # else a recording would go on, with no training in it
            raise
        self._send(stepped.markers[len(frame.markers) :], frame)
        self._frames += 1
        self._store(has_moved=any(m.training == TrainingEvent.THRESHOLD for m in stepped.markers))
        if self.session.progress.phase == "done" and self.ends_run:
            self.monitor.finish()
        return stepped

    def _publish(self, now: Progress, stamp: float | None) -> None:
        if self._feedback:
            self._feedback.send(now.value, now.feedback, now.reward, stamp)

    def _store(self, has_moved: bool = False) -> None:
        """Store the result in the recording: at each block and move, every 10 s, and at the end."""
        now = self.session.progress
        checkpoint = "done" if now.phase == "done" else (now.number, self._frames // _STORE_EVERY)
        if (has_moved or checkpoint != self._stored) and self.session.schedule.begun:
            self._stored = checkpoint
            if result := self.session.result():
                self.monitor.store_training(result)

    def _send(self, markers: Iterable[Marker], frame: Frame | None) -> None:
        if self._outlet:
            for marker in markers:
                # liblsl takes a stamp of 0 for now.
                stamp = frame and frame.stamp and frame.stamp + marker.time_s - frame.time_s
                self._outlet.push_sample([marker.text], stamp or 0.0)


def _is_late(stamp: float | None) -> bool:
    return stamp is not None and pylsl.local_clock() - stamp > STALE_S

"""Begins a guide or a training as a run of its own, on the source that the window shows."""

from pathlib import Path

from rtphi.errors import InputError
from rtphi.report.collector import Collector
from rtphi.runtime.control import RunControl
from rtphi.runtime.stream import LiveSource
from rtphi.sources.base import Recording
from rtphi.sources.lsl.library import pylsl
from rtphi.training.guide import Guide, head_following
from rtphi.training.music import Music
from rtphi.training.runner import SessionRunner, open_session_markers
from rtphi.training.session import Session
from rtphi_gui.followed_run import KEPT_VALUES
from rtphi_gui.training.control import SessionControl
from rtphi_gui.window import MainWindow


class RunStarter:
    """Starts one run after another. Their markers all go out through one stream."""

    def __init__(self, window: MainWindow) -> None:
        self._window = window
        self._outlet: pylsl.StreamOutlet | None = None
        window.closed.connect(self._drop_outlet)

    def get_ready(self) -> None:
        """Take the last person's ending off the screen, and open the marker stream.

        Another recorder can then connect before Start. A stream that a blinded run has left is
        taken up again.
        """
        window = self._window
        for earlier in window.findChildren(SessionControl):
            earlier.participant.close()
        if (monitor := window.monitor) and (status := monitor.status).live:
            if status.state == "ended" and status.header:
                self.switch_to(LiveSource(status.header.source_id or status.header.name))
            self._outlet = self._outlet or open_session_markers()

    def switch_to(self, source: Recording | LiveSource) -> RunControl:
        window = self._window
        monitor = RunControl(
            source, window.settings, measures=window.own.measures, hold_at_end=True
        )
        window.show_monitor(monitor)
        return monitor

    def start(
        self,
        session: Session,
        participant: str = "",
        folder: Path | None = None,
        music: Path | None = None,
    ) -> None:
        """Begin the run, recorded into `folder` if one is given. A replay starts again.

        If it cannot begin, `InputError` is raised and the source goes on. For a guide, the demo is
        replaced by a simulated head that does as it is told.
        """
        window = self._window
        if not (monitor := window.monitor):
            return
        playing = Music(music) if music else None
        status = monitor.status
        is_demo = status.header and status.header.simulated
        is_replaceable = is_demo and not (status.duration_s or status.recording_path)
        if isinstance(session, Guide) and is_replaceable:
            monitor = self.switch_to(head_following(session.plan))
        former = monitor.settings
        collector = Collector(KEPT_VALUES)
        runners: list[SessionRunner] = []

        def attach() -> None:
            runners.append(
                SessionRunner(
                    session,
                    monitor,
                    announced=monitor.status.live,
                    ends_run=False,
                    outlet=self._outlet,
                )
            )

        monitor.pause()
        monitor.seek(0.0)
        try:
            monitor.begin_run(
                participant=participant, folder=folder, output=collector, on_begin=attach
            )
            if not runners:
                raise InputError("The source has stopped, so no run can begin. Choose another.")
            for earlier in window.findChildren(SessionControl):
                earlier.close()
            if window.run:
                window.run.session_collector = collector
            window.notices.saved.hide()
            SessionControl(window, runners[0], former, music=playing)
        finally:
            monitor.resume()

    def _drop_outlet(self) -> None:
        self._outlet = None

"""Keeps the strip, the view, the participant's window and the sound in step with a training."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt5.QtCore import QObject, QPoint, QTimer
from PyQt5.QtGui import QGuiApplication, QKeySequence
from PyQt5.QtWidgets import QShortcut

from rtphi.common.words import clock
from rtphi.errors import InputError
from rtphi.library.index import last_score
from rtphi.report.collector import Collector
from rtphi.report.stretch import TrainingStretch
from rtphi.results.summary import Summary
from rtphi.runtime.control import RunControl
from rtphi.settings import Settings
from rtphi.training.music import Music
from rtphi.training.runner import STALE_S, SessionRunner
from rtphi.training.session import Progress, Session
from rtphi.training.training import TrainingSession
from rtphi_gui.dialogs.asking import ask_consent
from rtphi_gui.report_saver import KEPT_VALUES
from rtphi_gui.training.displays import DISPLAY_TYPES
from rtphi_gui.training.displays.base import Scene
from rtphi_gui.training.history import TrainingHistory
from rtphi_gui.training.participant import ParticipantWindow
from rtphi_gui.training.see_through import STAND_IN, dimmer_problem
from rtphi_gui.training.speaker import Speaker
from rtphi_gui.training.strip import SessionStrip
from rtphi_gui.training.view import SIDE_PX, TrainingView
from rtphi_gui.window import MainWindow

_HINT_AFTER_S = 3.0
"""How long the signal must be unusable before the participant is told: longer than a blink."""
_THANKS_MS, _ENDING_MS = 3000, 15_000
"""How long the participant's window stays on a shared screen, after a guide and a training."""
_KEY = "F5"


def make_ready(
    window: MainWindow,
    monitor: RunControl,
    session: Session,
    *,
    record: bool,
    music: Path | None = None,
) -> None:
    """Attach a session to a run, held at its start. Raise `InputError` if it does not fit.

    On that error the run goes on as it was.
    """
    playing = Music(music) if music else None
    for earlier in window.findChildren(SessionControl):
        earlier.forget()
    former = monitor.settings
    was_running = monitor.status.state == "running"
    records = record and not monitor.status.recording_path
    session.schedule.held = True
    monitor.pause()
    try:
        if records:
            monitor.start_recording()
        runner = SessionRunner(session, monitor, announced=monitor.status.live, ends_run=False)
    except InputError:
        if was_running:
            monitor.resume()
        raise
    monitor.seek(0.0)
    window.dashboard.clear()
    SessionControl(window, runner, former, ends_recording=records, music=playing)


class SessionControl(QObject):
    """Drives a session's strip, view, participant's window and sound, as a child of the window.

    `former` are the settings to go back to when the user closes the session.
    """

    def __init__(
        self,
        window: MainWindow,
        runner: SessionRunner,
        former: Settings | None = None,
        *,
        ends_recording: bool = False,
        music: Music | None = None,
    ) -> None:
        super().__init__(window)
        self._window = window
        self.runner = runner
        self._former = former
        self._session = runner.session
        self._monitor = runner.monitor
        self._sounding = self._session.sound
        self._flowing = False
        self.strip = SessionStrip()
        self.speaker = Speaker(self._heard, self._session.is_prompt, music)
        self.display_problem = ""
        """Why the protocol's display is not the one that is shown; empty if it is."""
        self._blocks = self._session.schedule.blocks
        self._last_score: int | None = None
        self.participant = self._new_participant()
        self._ends_recording = ends_recording
        self._sound_problem = ""
        self._frame_at_s = -math.inf
        self._usable_at_s = time.monotonic()
        self._cued_block: int | None = None
        self._has_begun = self._over = self._closed = False
        self._stretch: TrainingStretch | None = None
        self.view: TrainingView | None = None
        if isinstance(self._session, TrainingSession):
            if former:  # else the whole run is the training
                self._stretch = TrainingStretch(Collector(KEPT_VALUES))
                self._monitor.add_output(self._stretch)
            self.view = self._add_view(self._session)
            if not self._session.blinded:  # a change from visit to visit would hint at the arm
                who = self._session.participant or self._monitor.status.participant
                self._last_score = last_score(who, self._session.name)
        self.strip.go.clicked.connect(self._go)
        self.strip.stop.clicked.connect(self._ask_to_stop)
        self.strip.sound.clicked.connect(self._toggle_sound)
        self.strip.participant.clicked.connect(lambda: self.participant.present())
        self.strip.show_sound(self._sounding, "")
        window.add_strip(self.strip)
        window.set_locked(True)
        self._links = [
            window.frames_arrived.connect(self._take_frames),
            window.timer.timeout.connect(self._refresh),
            window.monitor_changed.connect(self.close),
            window.closing.connect(self._shut),
        ]
        # Once the main window is on its screen, and so that this one lies above it.
        QTimer.singleShot(0, self._open_participant)
        self._refresh()

    def close(self) -> None:
        """Remove the strip and the view. The run's summary keeps the training."""
        if not self._closed:
            self._shut()
            self._window.remove_strip(self.strip)
            self.strip.deleteLater()
            if self.view:
                dashboard = self._window.dashboard
                if self.view.isVisibleTo(dashboard):
                    dashboard.show_view(dashboard.measures)
                dashboard.remove_view(self.view)
                self.view.deleteLater()

    def forget(self) -> None:
        """Close the session and drop it from the run's summary, to make way for another."""
        self._leave()
        self._monitor.remove_hook(self.runner)
        self._window.reports.training = None
        self.setParent(None)

    def _add_view(self, session: TrainingSession) -> TrainingView:
        dashboard = self._window.dashboard
        progress = TrainingHistory(session)
        self._monitor.add_output(progress)
        view = TrainingView(dashboard.history, session, progress)
        dashboard.add_view(view, _KEY)
        QShortcut(QKeySequence(_KEY), self.strip).activated.connect(
            partial(dashboard.show_view, view)
        )
        return view

    def _new_participant(self) -> ParticipantWindow:
        """Make the window for the protocol's display, or for its stand-in if that cannot be had."""
        name = "circle"  # a guide's point to look at
        if isinstance(self._session, TrainingSession):
            protocol = self._session.protocol
            if DISPLAY_TYPES[protocol.display].is_veil and (problem := dimmer_problem()):
                self.display_problem = problem
                self._window.note(problem, 30)
                protocol = protocol.with_display(STAND_IN)
            name = protocol.display
            self._blocks = protocol.blocks
        self._note_shown(name)
        prompt = self._session.is_prompt
        display = DISPLAY_TYPES[name](prompt)
        participant = ParticipantWindow(display, self._scene_now if prompt else None)
        participant.veil_lost.connect(self._replace_participant)
        return participant

    def _replace_participant(self) -> None:
        self.participant = self._new_participant()
        self._open_participant()

    def _open_participant(self) -> None:
        if not self._closed:
            if self.view:  # beside its plots
                self.participant.resize(SIDE_PX - 12, self.participant.minimumHeight())
            place = self.participant.geometry()  # on one screen, clear of the strip's buttons
            place.moveBottomRight(self._window.geometry().bottomRight() - QPoint(12, 48))
            self.participant.setGeometry(place)
            others = (each for each in QGuiApplication.screens() if each != self._window.screen())
            self.participant.present(next(others, None))

    def _shut(self) -> None:
        self._closed = True
        for link in self._links:
            QObject.disconnect(link)
        self.participant.close()
        self.speaker.close()
        if self._monitor is self._window.monitor:
            self._keep_report()

    def _keep_report(self) -> None:
        """Keep the training's data for its report, before the run resets to its former settings."""
        stretch = self._stretch
        self._stretch = None
        if not stretch:
            return

        def cut() -> Summary | None:
            stretch.close()
            whole = self._monitor.summary()
            return whole and stretch.cut(whole)

        if summary := self._monitor.ask(cut):
            self._window.reports.training = stretch.collector, summary

    def _go(self) -> None:
        if self._over:
            self._leave()
        elif self._session.schedule.held:
            self._session.schedule.held = False
            self._monitor.resume()
            self.participant.present()
        else:
            self._session.schedule.held = True
            self._monitor.pause()

    def _leave(self) -> None:
        self.close()
        former = self._former
        self._former = None
        if former and self._monitor is self._window.monitor:
            trained = self._session.settings_for(former)
            since = self._monitor.settings.differences_from(trained)
            with suppress(InputError):  # the sender has changed, and they no longer fit
                self._monitor.apply(former.changed(since))

    def _ask_to_stop(self) -> None:
        if self._session.schedule.begun:
            question = (
                f"Stop the {self._session.what}? The recording and the figures so far are kept."
            )
            ask_consent(self._window, question, "Stop", self.runner.stop)
        else:
            self.runner.stop()
            self._refresh()
            self.forget()

    def _toggle_sound(self) -> None:
        self._sounding = not self._sounding
        self.strip.show_sound(self._sounding, self._sound_problem)

    def _take_frames(self) -> None:
        self._frame_at_s = time.monotonic()
        self._refresh()

    def _refresh(self) -> None:
        if self._closed:
            return
        state = self._monitor.status.state
        if state in ("ended", "failed") and self._session.progress.phase != "done":
            self.runner.stop()
        now = self._progress()
        if self.view and not self._has_begun and self._session.schedule.begun:
            self._has_begun = True
            self._window.dashboard.show_view(self.view)
        if now.phase == "done" and not self._over:
            self._unlock()
        flowing = state == "running" and time.monotonic() - self._frame_at_s < STALE_S
        self._flowing = flowing
        self.strip.show_progress(self._session, now, flowing)
        self.participant.show_scene(self._scene(now, flowing))
        self._sound(now)

    def _unlock(self) -> None:
        self._over = True
        self._keep_report()
        self.runner.release()
        if self._ends_recording:
            self._monitor.stop_recording()
        if self._session.schedule.begun:
            self._window.dashboard.show_view(self.view or self._window.dashboard.compare)
            # It would hide the result, or the film.
            if (
                self.participant.screen() == self._window.screen()
                or self.participant.display.is_veil
            ):
                QTimer.singleShot(_ENDING_MS if self.view else _THANKS_MS, self.participant.hide)
        self._window.dashboard.draw_all()
        self._window.set_locked(False)
        if self.runner.ends_run:  # that replay cannot be played on, but the next can
            replay = self._window.footer.replay
            replay.setEnabled(False)
            self._window.monitor_changed.connect(lambda: replay.setEnabled(True))

    def _progress(self) -> Progress:
        """Return the session's progress, showing a pause at once although no frame reports it."""
        now = self._session.progress
        if self._session.schedule.held and now.phase == "running":
            return replace(now, phase="paused", feedback=None, reward=False)
        return now

    def _scene(self, now: Progress, flowing: bool) -> Scene:
        if now.phase == "ready":
            fills = self.participant.isFullScreen() or self.participant.display.is_veil
            hint = "" if fills else "F11 fills the screen."
            return Scene("Make yourself comfortable.\nWe begin in a moment.", hint)
        if now.phase == "done":
            return self._ending(now.score)
        if not now.frozen or now.block.kind == "rest":
            self._usable_at_s = time.monotonic()
        footer = f"{now.block.title} · {clock(math.ceil(now.left_s))}"
        if now.phase == "paused" or not flowing:
            words = "A short pause. We go on in a moment."
            return Scene(words, footer, frozen=True, score=now.score)
        if time.monotonic() - self._usable_at_s > _HINT_AFTER_S:
            footer += "\nRelax your face, and keep still."
        words = self._blocks[now.number - 1].instruction
        return Scene(words, footer, now.feedback, now.reward, bool(now.frozen), now.score)

    def _ending(self, score: int) -> Scene:
        words = "That is all. Thank you."
        ran = zip(self._blocks, self._session.schedule.done_s, strict=False)
        if not (fed_s := round(sum(done_s for block, done_s in ran if block.kind == "feedback"))):
            return Scene(words)
        footer = f"You were on target for {clock(score)} of {clock(fed_s)}."
        return Scene(words, footer, score=score, out_of=fed_s, last_score=self._last_score)

    def _note_shown(self, name: str) -> None:
        """Add a display or a sound to those that the training's result names."""
        if name not in self._session.shown:
            self._session.shown += (name,)

    def _scene_now(self) -> Scene:
        return self._scene(self._progress(), self._flowing)

    def _heard(self) -> tuple[float | None, bool]:
        """Give the speaker's thread the feedback level (None for silence) and the reward state."""
        now = self._progress()
        heard = self._sounding and self._flowing and not now.frozen
        return now.feedback if heard else None, now.reward

    def _sound(self, now: Progress) -> None:
        self.speaker.plays_music = self._sounding and now.phase in ("ready", "running")
        if self._sounding and now.phase == "running" and not self.speaker.problem:
            self._note_shown("music" if self.speaker.music else "tone")
        if self.speaker.problem != self._sound_problem:
            self._sound_problem = self.speaker.problem
            self.strip.show_sound(self._sounding, self._sound_problem)
            if self._sounding:
                self._window.note(f"No sound: {self._sound_problem}.", 30)
        block_number = {"ready": None, "done": 0}.get(now.phase, now.number)
        if block_number != self._cued_block:
            if self._sounding and (block_number or self._cued_block):
                self.speaker.cue(now.block.cue if block_number else "end")
            self._cued_block = block_number

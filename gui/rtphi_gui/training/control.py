"""Keeps the strip, the view, the participant's window and the sound in step with a run."""

import time
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial

from PyQt5.QtCore import QObject, QTimer
from PyQt5.QtGui import QGuiApplication, QKeySequence, QScreen
from PyQt5.QtWidgets import QShortcut

from rtphi.errors import InputError
from rtphi.library.index import last_score
from rtphi.runtime.status import Status
from rtphi.settings import Settings
from rtphi.training.music import Music
from rtphi.training.runner import STALE_S, SessionRunner
from rtphi.training.session import Progress
from rtphi.training.training import TrainingSession
from rtphi_gui.dialogs.asking import ask_consent
from rtphi_gui.new_run.choices import run_title
from rtphi_gui.training.displays import DISPLAY_TYPES
from rtphi_gui.training.displays.base import Scene
from rtphi_gui.training.history import TrainingHistory
from rtphi_gui.training.participant import ParticipantWindow
from rtphi_gui.training.scenes import LOST, SceneWriter, electrode_advice
from rtphi_gui.training.see_through import STAND_IN, dimmer_problem
from rtphi_gui.training.speaker import Speaker
from rtphi_gui.training.strip import SessionStrip
from rtphi_gui.training.view import TrainingView
from rtphi_gui.window import MainWindow

_THANKS_MS, _ENDING_MS = 2000, 15_000
"""How long the participant's window stays on a shared screen, after a guide and a training."""
_ADVICE_EVERY_S = 4.0
"""Seconds of signal between changes of the advice, each of which draws the participant's eye."""
_NOTE_S = 30
_KEY = "F5"
_KEYS = {"paused": "Space goes on · Esc returns", "done": "Esc shows the result"}


class SessionControl(QObject):
    """Drives a session's strip, view, participant's window and sound, as a child of the window.

    `former` are the settings to go back to at the end of a run that the window began. Without
    them the session is the whole of its monitor, as on the command line.
    """

    def __init__(
        self,
        window: MainWindow,
        runner: SessionRunner,
        former: Settings | None = None,
        *,
        music: Music | None = None,
    ) -> None:
        super().__init__(window)
        self._window = window
        self.runner = runner
        self._former = former
        self._started = datetime.now().astimezone()
        self._session = session = runner.session
        self._monitor = runner.monitor
        self._sounding = session.sound
        self._flowing = self._is_presented = self._closed = False
        self.is_over = False
        self._halt = self._advice = self._sound_problem = ""
        self._trouble = self._keys = ""
        self._frame_at_s = time.monotonic()
        self._advice_turn = self._note_ends_s = 0.0
        self._cued_block: int | None = None
        self.display_problem = ""
        """Why the protocol's display is not the one that is shown; empty if it is."""
        self.strip = SessionStrip()
        self.speaker = Speaker(self._heard, session.is_prompt, music)
        self.view: TrainingView | None = None
        self._who = self._monitor.status.participant
        last = None
        if isinstance(session, TrainingSession):
            self.view = self._add_view(session)
            if not session.blinded:  # a change from visit to visit would hint at the arm
                last = last_score(session.participant or self._who, session.name)
        self._scenes = SceneWriter(session, session.schedule.blocks, last)
        self.participant = self._new_participant()
        self.strip.go.clicked.connect(self._pause_or_resume)
        self.strip.stop.clicked.connect(self._ask_to_stop)
        self.strip.sound.clicked.connect(self._toggle_sound)
        self.strip.participant.clicked.connect(self._present)
        self.strip.show_sound(self._sounding, "")
        if window.run:
            window.run.is_blinded = session.blinded
        window.add_strip(self.strip)
        window.set_locked(True)
        window.dashboard.show_view(self.view or window.dashboard.signal)
        self._links = [
            window.frames_arrived.connect(self._take_frames),
            window.timer.timeout.connect(self._refresh),
            window.space_pressed.connect(self._pause_or_resume),
            window.monitor_changed.connect(self.close),
            window.closing.connect(self._shut),
        ]

    def close(self) -> None:
        """Remove all that is left of the session in the window, to make way for another."""
        self._shut()
        self._window.remove_strip(self.strip)
        self.strip.deleteLater()
        if self.view:
            dashboard = self._window.dashboard
            if dashboard.view is self.view:
                dashboard.show_view(dashboard.measures)
            dashboard.remove_view(self.view)
            self.view.deleteLater()
        self.setParent(None)
        for part in (self.participant, self.speaker, self):  # or any thread might collect them
            part.deleteLater()

    def _shut(self) -> None:
        self._closed = True
        while self._links:
            QObject.disconnect(self._links.pop())
        self.participant.close()
        self.speaker.close()

    def _add_view(self, session: TrainingSession) -> TrainingView:
        dashboard = self._window.dashboard
        progress = TrainingHistory(session)
        self._monitor.add_output(progress)
        view = TrainingView(dashboard.history, session, progress)
        dashboard.add_view(view, _KEY)
        key = QShortcut(QKeySequence(_KEY), dashboard, partial(dashboard.show_view, view))
        view.destroyed.connect(key.deleteLater)
        return view

    def _new_participant(self) -> ParticipantWindow:
        """Make the window for the protocol's display, or for its stand-in if that cannot be had."""
        name = "circle"  # a guide's point to look at
        if isinstance(self._session, TrainingSession):
            protocol = self._session.protocol
            if DISPLAY_TYPES[protocol.display].is_veil and (problem := dimmer_problem()):
                self.display_problem = problem
                self._window.note(problem, _NOTE_S)
                self._note_ends_s = time.monotonic() + _NOTE_S
                protocol = protocol.with_display(STAND_IN)
            name = protocol.display
            self._scenes.blocks = protocol.blocks
        self._note_shown(name)
        prompt = self._session.is_prompt
        display = DISPLAY_TYPES[name](prompt)
        participant = ParticipantWindow(display, self._scene_now if prompt else None)
        participant.veil_lost.connect(self._replace_participant)
        participant.space_pressed.connect(
            lambda: self._return() if self.is_over else self._pause_or_resume()
        )
        participant.escape_pressed.connect(self._return)
        return participant

    def _replace_participant(self) -> None:
        self.participant = self._new_participant()
        self._present()

    def _other_screen(self) -> QScreen | None:
        return next((it for it in QGuiApplication.screens() if it != self._window.screen()), None)

    @property
    def _shares_screen(self) -> bool:
        return self.participant.screen() == self._window.screen()

    def _present(self) -> None:
        """Fill a second screen and leave the keys here, or else fill this one and take them."""
        self._is_presented = True
        other = self._other_screen()
        self.participant.present(other or self._window.screen(), takes_keys=not other)

    def _return(self) -> None:
        """Give the screen and the keys back to the main window. The run goes on."""
        had_keys = self.participant.isActiveWindow()
        if self._shares_screen or self.participant.display.is_veil:
            self.participant.close()
        if had_keys:
            self._window.raise_()
            self._window.activateWindow()

    def _pause_or_resume(self) -> None:
        if self.is_over:
            return
        schedule = self._session.schedule
        schedule.held = not schedule.held
        if schedule.held:
            self._monitor.pause()
        else:
            self._monitor.resume()
            if not self.participant.isVisible():
                self._present()

    def _ask_to_stop(self) -> None:
        question = f"Stop the {self._session.what}? The recording and the figures so far are kept."
        ask_consent(self._window, question, "Stop", self.runner.stop)

    def _toggle_sound(self) -> None:
        self._sounding = not self._sounding
        self.strip.show_sound(self._sounding, self._sound_problem)

    def _take_frames(self) -> None:
        self._frame_at_s = time.monotonic()
        self._refresh()

    def _refresh(self) -> None:
        if self._closed:
            return
        status = self._monitor.status
        if self.is_over and status.participant.casefold() != self._who.casefold():
            self.close()  # its blocks and its score are not the next person's
            return
        if status.state in ("ended", "failed") and self._session.progress.phase != "done":
            self.runner.stop()
        now = self._progress()
        if now.phase == "done" and not self.is_over:
            self._finish()
        # Until there is signal, the only screen may be needed for choosing a stream.
        may_cover = now.phase != "ready" or self._other_screen()
        if may_cover and not (self._is_presented or self.is_over) and self._window.isVisible():
            self._present()
        self._flowing = status.state == "running" and time.monotonic() - self._frame_at_s < STALE_S
        self.strip.show_progress(self._session, now, self._flowing)
        self._tell_operator(now, status)
        self.participant.show_scene(self._scene_now())
        self._sound(now)

    def _tell_operator(self, now: Progress, status: Status) -> None:
        """On a shared screen, let the participant's view say what is wrong and what the keys do."""
        is_shared = self._shares_screen
        is_lost = is_shared and status.state in ("stalled", "choose") and not self.is_over
        if is_lost and not self._halt and self._sounding:
            self.speaker.cue("lost")  # the person's eyes may be closed
        self._halt = LOST if is_lost else ""
        if (turn := status.position_s // _ADVICE_EVERY_S) != self._advice_turn:
            self._advice_turn = turn
            self._advice = electrode_advice(self._window.dashboard.history)
        advice = self._advice if self._flowing and not self.is_over else ""
        if not advice and time.monotonic() < self._note_ends_s:
            advice = self.display_problem  # the stand-in covers the window's own note
        if status.recording_error:
            advice = f"NOT RECORDING. {status.recording_error}"
        keys = _KEYS.get(now.phase, "Space pauses · Esc returns")
        self._trouble, self._keys = (advice, keys) if is_shared else ("", "")

    def _finish(self) -> None:
        """Save the run's recording, give the window back to its user, and show the result."""
        window = self._window
        self.is_over = True
        self.runner.release()
        if former := self._former:
            self._monitor.end_run()
            since = self._monitor.settings.differences_from(self._session.settings_for(former))
            with suppress(InputError):  # the sender has changed, and they no longer fit
                self._monitor.apply(former.changed(since))
        window.remove_strip(self.strip)
        window.dashboard.draw_all()
        what = run_title("training" if self.view else "guide", self._session.name)
        is_complete = self._session.schedule.is_complete
        window.show_result(what if is_complete else f"{what}, ended early", self._started)
        window.set_locked(False)
        QTimer.singleShot(_ENDING_MS if self.view else _THANKS_MS, self._rest)
        if self.runner.ends_run:  # that replay cannot be played on, but the next can
            replay = window.footer.replay
            replay.setEnabled(False)
            window.monitor_changed.connect(lambda: replay.setEnabled(True))

    def _rest(self) -> None:
        if not self._closed:
            self.speaker.close()
            self._return()

    def _progress(self) -> Progress:
        """Return the session's progress, showing a pause at once although no frame reports it."""
        now = self._session.progress
        if self._session.schedule.held and now.phase == "running":
            return replace(now, phase="paused", feedback=None, reward=False)
        return now

    def _note_shown(self, name: str) -> None:
        """Add a display or a sound to those that the training's result names."""
        if name not in self._session.shown:
            self._session.shown += (name,)

    def _scene_now(self) -> Scene:
        scene = self._scenes.scene(self._progress(), self._flowing, self._halt)
        return replace(scene, trouble=self._trouble, keys=self._keys)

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
                self._window.note(f"No sound: {self._sound_problem}.", _NOTE_S)
        block_number = {"ready": None, "done": 0}.get(now.phase, now.number)
        if block_number != self._cued_block:
            if self._sounding and (block_number or self._cued_block):
                self.speaker.cue(now.block.cue if block_number else "end")
            self._cued_block = block_number

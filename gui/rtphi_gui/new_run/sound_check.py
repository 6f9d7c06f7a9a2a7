"""Tests the sound before a run, and says what its absence would mean for that run."""

import re

from PyQt5.QtCore import QTimer
from PyQt5.QtGui import QHideEvent

from rtphi.protocols.plan import Plan
from rtphi.protocols.protocol import Protocol
from rtphi_gui.header import button
from rtphi_gui.text import Line, StyledText
from rtphi_gui.training.fields import FieldRow
from rtphi_gui.training.speaker import Speaker, sound_problem

_TEST_MS = 1600
_NEEDS_SOUND = re.compile(r"\b(chime|tone)s?\b|eyes closed|close your eyes", re.IGNORECASE)


class SoundCheck(FieldRow):
    """A button that plays a chime, and what came of that. It emits `changed` after a test."""

    def __init__(self) -> None:
        super().__init__()
        self.problem = ""
        """Why nothing can be heard, as far as is known; empty if sound seems to work."""
        self.speaker: Speaker | None = None
        self.test = button("Test", "Play a chime.")
        self.said = Line()
        self._line.addWidget(self.test)
        self._line.addWidget(self.said, 1)
        self.test.clicked.connect(self._play)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._end_test)

    def look(self) -> None:
        """Look for a sound device, which may have been plugged in since the last time."""
        self.problem = sound_problem()
        self._say("A chime marks each block.")

    def warning(self, choice: Plan | Protocol) -> str:
        """Warn if the person is told to rely on a sound that will not come; otherwise give ""."""
        told = [it.instruction for it in choice.blocks if _NEEDS_SOUND.search(it.instruction)]
        if not told or (choice.sound and not self.problem):
            return ""
        return (
            f"There will be no sound, but the person is told: “{told[-1][:120]}” "
            "Get the sound working, or tell them yourself when each block ends."
        )

    def hideEvent(self, event: QHideEvent | None) -> None:
        self._end_test()

    def _play(self) -> None:
        self._end_test()
        self.speaker = Speaker(lambda: (None, False), prompt=False)
        self.speaker.cue("end")
        self._timer.start(_TEST_MS)
        self._take_problem(self.speaker)

    def _end_test(self) -> None:
        if speaker := self.speaker:
            self.speaker = None
            speaker.close()
            self._take_problem(speaker)

    def _take_problem(self, speaker: Speaker) -> None:
        self.problem = speaker.problem
        self._say("Three notes. If you hear none, check the volume and the headphones.")
        self.changed.emit()

    def _say(self, if_working: str) -> None:
        text = f"No sound: {self.problem}." if self.problem else if_working
        self.said.show_spans(StyledText(text))

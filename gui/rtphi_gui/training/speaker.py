"""Plays the tone or the music, on a thread of its own so that a slow redraw leaves no hole."""

import threading
from collections.abc import Callable

import numpy as np
from PyQt5.QtCore import Qt, QThread, QTimer

from rtphi.common.arrays import Floats
from rtphi.errors import InputError
from rtphi.training.music import Music
from rtphi.training.tone import Tone

RATE_HZ = 48_000
FILL_EVERY_MS = 5
_BUFFER_S, _PROMPT_BUFFER_S, _MUSIC_BUFFER_S = 0.12, 0.04, 0.4


class Speaker(QThread):
    """The thread that plays the feedback's sound. `problem` says why there is none, if so."""

    def __init__(
        self,
        feedback: Callable[[], tuple[float | None, bool]],
        prompt: bool,
        music: Music | None = None,
    ) -> None:
        """Start playing. The thread itself polls `feedback` for the level and the reward."""
        super().__init__()
        self.music = music
        self.plays_music = False
        """Whether the music is heard. Unlike the tone, it goes on while there is no feedback."""
        self._feedback = feedback
        self._buffer_s = _MUSIC_BUFFER_S if music else _PROMPT_BUFFER_S if prompt else _BUFFER_S
        self._rate_hz = music.rate_hz if music else RATE_HZ
        self._tone = Tone(self._rate_hz, prompt)
        self._lock = threading.Lock()
        self.problem = sound_problem()
        if not self.problem:
            self.start()

    def samples(self, count: int) -> Floats:
        """Generate the next `count` samples of the tone and the chimes."""
        with self._lock:
            if not self.music:
                self._tone.follow(*self._feedback())
            return self._tone.samples(count)

    def stereo(self, count: int) -> Floats:
        """Generate the next (count, 2) samples of all that is heard."""
        samples = np.tile(self.samples(count)[:, None], 2)
        if not self.music:
            return samples
        if self.plays_music:
            self.music.follow(*self._feedback())
        else:
            self.music.fade_out()
        return samples + self.music.samples(count)

    def cue(self, name: str) -> None:
        with self._lock:
            if self.isRunning():
                self._tone.cue(name)

    def close(self) -> None:
        self.quit()
        self.wait()

    def run(self) -> None:
        from PyQt5.QtMultimedia import QAudio, QAudioFormat, QAudioOutput

        form = QAudioFormat()
        form.setCodec("audio/pcm")
        form.setSampleRate(self._rate_hz)
        form.setChannelCount(2)
        form.setSampleSize(16)
        form.setSampleType(QAudioFormat.SampleType.SignedInt)
        form.setByteOrder(QAudioFormat.Endian.LittleEndian)
        output = QAudioOutput(form)
        output.setBufferSize(form.bytesForDuration(round(self._buffer_s * 1e6)))
        device = output.start()

        def fill() -> None:
            if not device or output.state() == QAudio.State.StoppedState:
                self.problem = "the sound device failed"
                self.quit()
            elif count := form.framesForBytes(output.bytesFree()):
                try:
                    device.write((self.stereo(count) * 32767).astype("<i2").tobytes())
                except InputError:
                    self.problem = "the music's file can no longer be read"
                    timer.stop()
                    self.quit()

        timer = QTimer()
        timer.setTimerType(Qt.TimerType.PreciseTimer)
        timer.timeout.connect(fill)
        timer.start(FILL_EVERY_MS)
        self.exec()
        timer.stop()
        output.stop()


def sound_problem() -> str:
    """Say why no sound can be played, or give "" if there is a device."""
    try:
        from PyQt5.QtMultimedia import QAudioDeviceInfo
    except ImportError:
        return "Qt cannot load its sound library (on Linux, install libpulse-mainloop-glib0)"
    return "no sound device was found" if QAudioDeviceInfo.defaultOutputDevice().isNull() else ""

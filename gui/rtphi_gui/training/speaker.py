"""Plays the tone, on a thread of its own so that a slow redraw leaves no hole in it."""

import threading
from collections.abc import Callable

import numpy as np
from PyQt5.QtCore import Qt, QThread, QTimer

from rtphi.common.arrays import Floats
from rtphi.training.tone import Tone

RATE_HZ = 48_000
FILL_EVERY_MS = 5
_BUFFER_S, _PROMPT_BUFFER_S = 0.12, 0.04


class Speaker(QThread):
    """The thread that plays the feedback tone. `problem` says why there is no sound, if so."""

    def __init__(self, feedback: Callable[[], tuple[float | None, bool]], prompt: bool) -> None:
        """Start playing. The thread itself polls `feedback` for the level and the reward."""
        super().__init__()
        self._feedback = feedback
        self._buffer_s = _PROMPT_BUFFER_S if prompt else _BUFFER_S
        self._tone = Tone(RATE_HZ, prompt)
        self._lock = threading.Lock()
        self.problem = _sound_problem()
        if not self.problem:
            self.start()

    def samples(self, count: int) -> Floats:
        """Generate the next `count` audio samples from the current feedback."""
        with self._lock:
            self._tone.follow(*self._feedback())
            return self._tone.samples(count)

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
        form.setSampleRate(RATE_HZ)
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
                device.write(np.repeat(self.samples(count) * 32767, 2).astype("<i2").tobytes())

        timer = QTimer()
        timer.setTimerType(Qt.TimerType.PreciseTimer)
        timer.timeout.connect(fill)
        timer.start(FILL_EVERY_MS)
        self.exec()
        timer.stop()
        output.stop()


def _sound_problem() -> str:
    try:
        from PyQt5.QtMultimedia import QAudioDeviceInfo
    except ImportError:
        return "Qt cannot load its sound library (on Linux, install libpulse-mainloop-glib0)"
    return "no sound device was found" if QAudioDeviceInfo.defaultOutputDevice().isNull() else ""

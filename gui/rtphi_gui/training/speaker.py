"""Plays the tone, on a thread of its own so that a slow redraw leaves no hole in it."""

import threading
from collections.abc import Callable

import numpy as np
from PyQt5.QtCore import Qt, QThread, QTimer

from rtphi.training.tone import Tone

_RATE_HZ = 48_000
_BUFFER_S = 0.12
_FILL_EVERY_MS = 10


class Speaker(QThread):
    """`problem` says why there is no sound, from the start or once the device has failed."""

    def __init__(self) -> None:
        super().__init__()
        self._tone, self._lock = Tone(_RATE_HZ), threading.Lock()
        self.problem = _sound_problem()
        if not self.problem:
            self.start()

    def follow(self, feedback: float | None, reward: bool = False) -> None:
        with self._lock:
            self._tone.follow(feedback, reward)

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
        form.setSampleRate(_RATE_HZ)
        form.setChannelCount(2)
        form.setSampleSize(16)
        form.setSampleType(QAudioFormat.SampleType.SignedInt)
        form.setByteOrder(QAudioFormat.Endian.LittleEndian)
        output = QAudioOutput(form)
        output.setBufferSize(form.bytesForDuration(round(_BUFFER_S * 1e6)))
        device = output.start()

        def fill() -> None:
            if not device or output.state() == QAudio.State.StoppedState:
                self.problem = "the sound device failed"
                self.quit()
            elif count := form.framesForBytes(output.bytesFree()):
                self._write(device.write, count)

        timer = QTimer()
        timer.setTimerType(Qt.TimerType.PreciseTimer)
        timer.timeout.connect(fill)
        timer.start(_FILL_EVERY_MS)
        self.exec()
        timer.stop()
        output.stop()

    def _write(self, write: Callable[[bytes], int], count: int) -> None:
        with self._lock:
            samples = self._tone.samples(count)
        write(np.repeat(samples * 32767, 2).astype("<i2").tobytes())


def _sound_problem() -> str:
    try:
        from PyQt5.QtMultimedia import QAudioDeviceInfo
    except ImportError:
        return "Qt cannot load its sound library (on Linux, install libpulse-mainloop-glib0)"
    return "no sound device was found" if QAudioDeviceInfo.defaultOutputDevice().isNull() else ""

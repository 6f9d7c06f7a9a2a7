"""The samples of the sound: a tone that follows the feedback, and chimes between blocks."""

import numpy as np

from rtphi.common.arrays import Floats

LOWEST_HZ = 330.0
"""The pitch at a feedback of 0. At 1 it is an octave higher."""
CUES_HZ = {
    "baseline": (784.0,),
    "feedback": (784.0, 1047.0),
    "rest": (1047.0, 784.0),
    "end": (1047.0, 880.0, 784.0),
    "lost": (392.0, 392.0, 392.0, 392.0),
}
_PLAIN_LEVEL, _REWARDED_LEVEL, _CUE_LEVEL = 0.08, 0.25, 0.25
_GLIDES_S, _PROMPT_GLIDES_S = (0.08, 0.03), (0.012, 0.012)
"""The glide times of the pitch and of the level: long enough to join the steps of the feedback."""
_NOTE_S, _ATTACK_S = 0.35, 0.015


class Tone:
    """Synthesises the feedback tone, a sine whose phase, pitch and level never jump or click."""

    def __init__(self, rate_hz: float, prompt: bool = False) -> None:
        """Start silent. `prompt` glides faster, for feedback that changes at every tick."""
        self._rate_hz = rate_hz
        self._pitch_glide_s, self._level_glide_s = _PROMPT_GLIDES_S if prompt else _GLIDES_S
        self._octaves = self._wanted_octaves = 0.5
        self._level = self._wanted_level = self._turns = 0.0
        self._chime: Floats = np.zeros(0)

    def follow(self, feedback: float | None, reward: bool = False) -> None:
        """Glide to this feedback's pitch, louder while rewarded. None fades to silence."""
        if feedback is None:
            self._wanted_level = 0.0
        else:
            self._wanted_octaves = feedback
            self._wanted_level = _REWARDED_LEVEL if reward else _PLAIN_LEVEL

    def cue(self, name: str) -> None:
        """Play one of `CUES_HZ`, after any that is still sounding."""
        times_s = np.arange(int(_NOTE_S * self._rate_hz)) / self._rate_hz
        shape = _CUE_LEVEL * np.minimum(times_s / _ATTACK_S, 1) * (1 - times_s / _NOTE_S) ** 2
        notes = [shape * np.sin(2 * np.pi * note_hz * times_s) for note_hz in CUES_HZ[name]]
        self._chime = np.concatenate([self._chime, *notes])

    def samples(self, count: int) -> Floats:
        """Generate the next `count` audio samples (one at least), each within ±0.5."""
        times_s = np.arange(1, count + 1) / self._rate_hz
        octaves = glide(self._octaves, self._wanted_octaves, times_s / self._pitch_glide_s)
        level = glide(self._level, self._wanted_level, times_s / self._level_glide_s)
        turns = self._turns + np.cumsum(LOWEST_HZ * 2**octaves) / self._rate_hz
        self._octaves = octaves[-1]
        self._level = level[-1]
        self._turns = turns[-1] % 1
        samples: Floats = level * np.sin(2 * np.pi * turns)
        chime, self._chime = self._chime[:count], self._chime[count:]
        samples[: len(chime)] += chime
        return samples


def glide(now: float, wanted: float, time_constants: Floats) -> Floats:
    """Give the course of an exponential approach, at times that are counted in its constant."""
    values: Floats = wanted + (now - wanted) * np.exp(-time_constants)
    return values

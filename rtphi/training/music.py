"""The user's own music, looped, with a loudness that follows the feedback."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from rtphi.common.arrays import Floats
from rtphi.errors import InputError
from rtphi.training.tone import glide

SUFFIXES = (".mp3", ".ogg", ".oga", ".opus", ".flac", ".wav")
RANGE_DB = 20.0
"""How much softer the music is at a feedback of 0 than at 1."""
_LOUDEST = 0.75
"""The gain at a feedback of 1, which leaves room for a chime."""
_STEADY = 0.35
"""The feedback whose loudness holds while there is none: no punishment, and no reward either."""
_GLIDE_S, _SEAM_S, _PIECE_S = 0.2, 0.03, 0.25
_RATES_HZ = (8000, 192_000)
_REMEDY = "Choose an MP3, Ogg, FLAC or WAV file."


class _UnbrokenFile(soundfile.SoundFile):  # type: ignore[misc]
    """A sound file that is read straight on.

    soundfile seeks after each read if it can. An MP3 then loses what its next frame borrows
    from the earlier ones, which is heard as a click.
    """

    def seekable(self) -> bool:
        return False


class Music:
    """Plays a file round and round at its own rate, and decodes only a moment of it at a time."""

    def __init__(self, path: Path) -> None:
        """Open the file, silent as yet. Raise `InputError` if it cannot be played."""
        self._path = path
        with self._open() as file:
            self.rate_hz: int = file.samplerate
        if not _RATES_HZ[0] <= self.rate_hz <= _RATES_HZ[1]:
            raise InputError(
                f"{path} has {self.rate_hz} samples a second, and music needs {_RATES_HZ[0]} to "
                f"{_RATES_HZ[1]}. {_REMEDY}"
            )
        self._pieces = self._looped()
        self._ready = next(self._pieces)
        self._gain = self._wanted_gain = 0.0

    def follow(self, feedback: float | None, reward: bool = False) -> None:
        """Glide to this feedback's loudness, or with None to a steady one.

        Without the reward, as under an inhibit, it is no louder than at the threshold.
        """
        level = _STEADY if feedback is None else feedback if reward else min(feedback, 0.5)
        self._wanted_gain = _LOUDEST * 10 ** (RANGE_DB * (level - 1) / 20)

    def fade_out(self) -> None:
        self._wanted_gain = 0.0

    def samples(self, count: int) -> Floats:
        """Give the next (count, 2) samples. Raise `InputError` if the file has gone meanwhile."""
        while len(self._ready) < count:
            self._ready = np.concatenate([self._ready, next(self._pieces)])
        samples, self._ready = self._ready[:count], self._ready[count:]
        times_s = np.arange(1, count + 1) / self.rate_hz
        gains = glide(self._gain, self._wanted_gain, times_s / _GLIDE_S)
        self._gain = gains[-1]
        return samples * gains[:, None]

    def _looped(self) -> Iterator[Floats]:
        """Yield the music in pieces for ever. Its end fades into its start, or it would click."""
        seam = round(_SEAM_S * self.rate_hz)
        rise = np.sin(np.linspace(0, np.pi / 2, seam))[:, None] ** 2
        held: Floats = np.zeros((seam, 2))
        while True:
            with self._open() as file:
                piece = self._read(file)
                if len(piece) < 2 * seam:
                    raise InputError(f"{self._path} holds no sound that can be played. {_REMEDY}")
                piece[:seam] = rise * piece[:seam] + (1 - rise) * held
                while len(piece) > seam:
                    yield piece[:-seam]
                    piece = np.concatenate([piece[-seam:], self._read(file)])
                held = piece

    def _open(self) -> _UnbrokenFile:
        try:
            if not self._path.is_file():
                raise InputError(f"There is no file {self._path}. {_REMEDY}")
            return _UnbrokenFile(self._path)
        except (soundfile.SoundFileError, OSError, TypeError, ValueError) as error:
            reason = str(getattr(error, "error_string", error)).rstrip(".")
            raise InputError(f"{self._path} cannot be played ({reason}). {_REMEDY}") from None

    def _read(self, file: _UnbrokenFile) -> Floats:
        """Decode the next piece as stereo. It is empty at the end, and where a file is cut off."""
        try:
            piece = file.read(round(_PIECE_S * self.rate_hz), always_2d=True)
        except soundfile.SoundFileError:
            return np.zeros((0, 2))
        piece = np.clip(np.nan_to_num(piece), -1, 1)
        stereo: Floats = piece if file.channels == 2 else np.tile(piece.mean(axis=1)[:, None], 2)
        return stereo

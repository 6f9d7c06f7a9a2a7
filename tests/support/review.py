"""A recording with something to find in it."""

import sys

import edfio

from tests.support.signals import noise, tones

SITES = ("Fz", "Cz", "Pz", "Oz")
RATE_HZ = 128
FASTER, MUSCLE = (40, 70), (85, 100)


def planted(seconds=120, faster=FASTER, muscle=MUSCLE, sites=SITES, seed=0):
    """Alpha is at 10 Hz but for a stretch at 11.5 Hz. The muscle stays under the artefact limit."""
    samples = noise(seconds, RATE_HZ, len(sites), exponent=1, sd_uv=6, seed=seed)
    samples += tones(seconds, RATE_HZ, {6: 8})
    alpha = tones(seconds, RATE_HZ, {10: 20})
    during = slice(*(RATE_HZ * at for at in faster))
    alpha[during] = tones(seconds, RATE_HZ, {11.5: 20})[during]
    during = slice(*(RATE_HZ * at for at in muscle))
    samples[during] += noise(muscle[1] - muscle[0], RATE_HZ, len(sites), exponent=-2, sd_uv=20)
    return samples + alpha


def edf_file(path, samples=None, sites=SITES, notes=()):
    """`notes` are (onset, duration, text)."""
    signals = [
        edfio.EdfSignal(uv, RATE_HZ, label=name, physical_dimension="uV")
        for uv, name in zip((planted() if samples is None else samples).T, sites, strict=True)
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*note) for note in notes]).write(path)
    return path


def marks_file(recording, *rows):
    path = recording.with_name(recording.name + ".annotations.txt")
    header = "# MNE-Annotations", "# onset, duration, description, ch_names"
    path.write_text("".join(f"{line}\n" for line in (*header, *rows)))
    return path


def is_giving_way():
    """Whether some thread is waiting for urgent work to end."""
    return any(frame.f_code.co_name == "give_way" for frame in sys._current_frames().values())

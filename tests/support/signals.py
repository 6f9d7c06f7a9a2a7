"""Seeded signals with known answers, as (samples, channels) in µV, and ways to run them."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from rtphi import Engine, Settings
from rtphi.sources.simulator import Simulator

MUSE = ("TP9", "AF7", "AF8", "TP10")
CYTON = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
EPOC = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
CAP_19 = (*CYTON, "F3", "F4", "F7", "F8", "T7", "T8", "P3", "P4", "Fz", "Cz", "Pz")


def noise(seconds, rate_hz, channels=1, *, exponent=0.0, sd_uv=10.0, seed=0):
    """Independent channels whose power falls as 1/f to the `exponent`."""
    count = round(seconds * rate_hz)
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal((count, channels)), axis=0)
    spectrum *= np.maximum(np.fft.rfftfreq(count, 1 / rate_hz), 0.5)[:, None] ** (-exponent / 2)
    samples = np.fft.irfft(spectrum, count, axis=0)
    return samples * sd_uv / samples.std()


def tones(seconds, rate_hz, amplitudes_uv):
    """One channel of sines, from {Hz: µV}."""
    times_s = np.arange(round(seconds * rate_hz))[:, None] / rate_hz
    return sum(uv * np.sin(2 * np.pi * hz * times_s + hz) for hz, uv in amplitudes_uv.items())


def simulated(seconds, channels, rate_hz, **options):
    head = Simulator(channels=channels, rate_hz=rate_hz, seconds=seconds, **options)
    return np.vstack([block.samples for block in head.chunks()]).astype(float)


def summary_of(samples, channels, rate_hz, **settings):
    engine = Engine(channels, rate_hz, Settings(**settings))
    list(engine.steps(samples))
    return engine.summary()


def frames_of(samples, channels, rate_hz, **settings):
    return Engine(channels, rate_hz, Settings(**settings)).push(samples)


def unpacked(value):
    """Frames as nested lists and dictionaries that `==` compares bit for bit."""
    if dataclasses.is_dataclass(value):
        names = (field.name for field in dataclasses.fields(value) if field.name != "setup")
        return {name: unpacked(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {key: unpacked(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [unpacked(item) for item in value]
    return value.tobytes() if isinstance(value, np.ndarray) else value

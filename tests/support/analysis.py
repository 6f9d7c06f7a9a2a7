"""Seeded signals with known answers, and their way through the engine to a collector."""

from dataclasses import replace

import numpy as np

from rtphi import Engine, Settings
from rtphi.common.markers import Marker
from rtphi.report.collector import Collector
from rtphi.settings import ROUTES

MIDLINE = ROUTES["midline"]
AS_RECORDED = Settings(reference="none", reject_uv=None)


def pink(seed, seconds, channels, rate_hz=128.0):
    """1/f noise of 10 µV."""
    count = round(seconds * rate_hz)
    lines = np.fft.rfft(np.random.default_rng(seed).standard_normal((count, channels)), axis=0)
    tilt = np.maximum(np.fft.rfftfreq(count, 1 / rate_hz), 0.5) ** -0.5
    noise = np.fft.irfft(lines * tilt[:, None], count, axis=0)
    return 10 * noise / noise.std()


def wandering_phase(seed, seconds, centre_hz, spread_hz, rate_hz=128.0):
    """The phase of a rhythm whose frequency takes a new random value every second."""
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    knots = np.random.default_rng(seed).uniform(-spread_hz, spread_hz, int(seconds) + 2)
    return 2 * np.pi * np.cumsum(centre_hz + np.interp(times_s, range(len(knots)), knots)) / rate_hz


def two_rhythms(seed, seconds, locked, channels=2):
    theta = wandering_phase(seed, seconds, 5.5, 1.0)
    alpha = 2 * theta if locked else wandering_phase(seed + 1000, seconds, 11.0, 2.0)
    return pink(seed, seconds, channels) + 15 * (np.sin(theta) + np.sin(alpha))[:, None]


def wave(speed_m_s, seconds=30, rate_hz=128.0, seed=0):
    """Near 10 Hz along the midline; a negative speed runs from front to back."""
    distances_m = np.array(Engine(MIDLINE, rate_hz).setup.convergence.routes["midline"].distances_m)
    phase = wandering_phase(seed, seconds, 10.0, 0.2, rate_hz)[:, None]
    rhythm = 20 * np.sin(phase - 2 * np.pi * 10.0 * distances_m / speed_m_s)
    return rhythm + pink(seed, seconds, len(MIDLINE), rate_hz)


def collect(signal_uv, channels, rate_hz=128.0, settings=AS_RECORDED, markers=()):
    """The collector and the summary. `markers` are (time, text)."""
    engine, collector = Engine(channels, rate_hz, settings), Collector()
    for frame in engine.push(signal_uv):
        due = [Marker(*m) for m in markers if round(m[0] * 10) + 1 == round(frame.time_s * 10)]
        collector.write(replace(frame, markers=tuple(due)))
    return collector, engine.summary()

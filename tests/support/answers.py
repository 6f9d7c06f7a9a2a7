"""Sham conditions and planted changes on real rest, for the tests and benchmarks of the answer."""

import mne
import numpy as np
from scipy import signal

import rtphi
from rtphi.dsp import scalp
from tests.support.conditions import raw_of


def by_turns(order, seconds, pause_s=0.0):
    """Spans of equal length, as (onset, duration, name). Each follows a pause."""
    return [(pause_s + at * (seconds + pause_s), seconds, name) for at, name in enumerate(order)]


DESIGNS = {
    "A B, 88 s": by_turns("AB", 88),
    "A B B A, 44 s": by_turns("ABBA", 44),
    "A B C C B A, 29 s": by_turns("ABCCBA", 29),
    "the eyes plan": by_turns("ABABAB", 17, 3),
}


class Eeg:
    """Samples in µV as (samples, channels), to plant things in."""

    def __init__(self, samples_uv, channels, rate_hz):
        self.samples_uv, self.channels, self.rate_hz = samples_uv, list(channels), rate_hz
        self.times_s = np.arange(len(samples_uv)) / rate_hz

    @classmethod
    def read(cls, *paths):
        """Files end to end."""
        raws = [mne.io.read_raw(path, verbose="error").pick("eeg") for path in paths]
        names = [
            scalp.standard_name(name.strip(".").removeprefix("EEG ")) or name
            for name in raws[0].ch_names
        ]
        return cls(
            np.hstack([raw.get_data() for raw in raws]).T * 1e6, names, raws[0].info["sfreq"]
        )

    @classmethod
    def muse(cls, path):
        table = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 5))
        return cls(table, ("TP9", "AF7", "AF8", "TP10"), 256.0)

    def pick(self, names):
        return Eeg(self.samples_uv[:, [*map(self.channels.index, names)]], names, self.rate_hz)

    def plus(self, wave_uv, weights=1.0):
        return Eeg(self.samples_uv + wave_uv[:, None] * weights, self.channels, self.rate_hz)

    def during(self, marks, name="B"):
        spans = [(self.times_s >= a) & (self.times_s < a + s) for a, s, it in marks if it == name]
        return np.any(spans, axis=0)

    def noise(self, band_hz, rms_uv, seed):
        sections = signal.butter(4, band_hz, "bandpass", fs=self.rate_hz, output="sos")
        wave = signal.sosfilt(sections, np.random.default_rng(seed).normal(size=len(self.times_s)))
        return wave * rms_uv / wave.std()

    def near(self, site):
        """Weights that fall from 1 at a site to nothing a quarter of the way round the head."""
        nearness = np.nan_to_num(scalp.positions(self.channels) @ scalp.positions([site])[0])
        return np.maximum(nearness, 0) ** 4

    def rhythm(self, hz, uv, seed=0):
        """A rhythm that wanders a little. `hz` and `uv` may have a value for each sample."""
        wander_hz = self.noise((0.1, 0.6), 0.15, seed)
        return uv * np.sin(2 * np.pi * np.cumsum(hz + wander_hz) / self.rate_hz)

    def with_blinks(self, marks, per_min, seed):
        """Blinks of 0.2 to 0.4 s at a rate for each condition; on a Muse, behind the ears."""
        random = np.random.default_rng(seed)
        wave = np.zeros(len(self.times_s))
        for start_s, seconds, name in marks:
            blinks = round(per_min[name] * seconds / 60)
            for at_s in start_s + (np.arange(blinks) + random.uniform(0.15, 0.85, blinks)) * (
                seconds / blinks
            ):
                width_s = random.uniform(0.05, 0.1)
                wave += random.uniform(0.8, 1.2) * np.exp(
                    -0.5 * ((self.times_s - at_s) / width_s) ** 2
                )
        if self.channels[0] == "TP9":
            return self.plus(wave, np.array([-100, 20, 20, -100]))
        front = np.nan_to_num(scalp.positions(self.channels)[:, 1])
        return self.plus(wave, 150 * np.exp(2.5 * (front - 0.95)))

    def analysed(self, marks, **settings):
        raw = raw_of(self.samples_uv, marks, self.channels, self.rate_hz)
        return rtphi.analyze(raw, rtphi.Settings(**settings))


def verdicts(summary):
    """Every `higher` and `lower` of the summary's JSON, by the figure's label."""
    return {
        label: figure["verdict"]
        for condition in summary.to_dict()["conditions"]
        for label, figure in condition["figures"].items()
        if figure.get("verdict") in ("higher", "lower")
    }

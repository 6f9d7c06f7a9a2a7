"""Sham conditions and planted changes on real rest, for the tests and benchmarks of the answer."""

import mne
import numpy as np
from scipy import signal

import rtphi
from rtphi.dsp import scalp
from rtphi.protocols.plan import load_plan
from tests.support.conditions import raw_of
from tests.support.signals import MUSE

FREQUENCIES = {"theta_hz", "alpha_hz", "ratio", "harmonic_fraction", "phi_fraction", "pci"}
BLINKS_PER_MIN = {"A": 6, "B": 21}


def by_turns(order, seconds):
    """Spans of equal length, as (onset, duration, name)."""
    return [(at * seconds, seconds, name) for at, name in enumerate(order)]


def spans_of_plan(name):
    """The timing of a built-in plan, with its conditions called A, B and C."""
    blocks = load_plan(name).blocks
    names = list(dict.fromkeys(block.condition for block in blocks if block.condition))
    ends_s = np.cumsum([block.seconds for block in blocks])
    return [
        (end_s - block.seconds, block.seconds, "ABC"[names.index(block.condition)])
        for block, end_s in zip(blocks, ends_s, strict=True)
        if block.condition
    ]


DESIGNS = {
    "A B, 88 s": by_turns("AB", 88),
    "A B B A, 44 s": by_turns("ABBA", 44),
    "A B C C B A, 29 s": by_turns("ABCCBA", 29),
    "the eyes plan": spans_of_plan("eyes"),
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
        return cls(table, MUSE, 256.0)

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

    def with_theta(self, marks, seed):
        """5 µV RMS of theta in B, around Pz, or behind the ears of a Muse."""
        weights = np.array([1, 0, 0, 1]) if self.channels == list(MUSE) else self.near("Pz")
        return self.plus(self.noise((4.5, 7.5), 5, seed) * self.during(marks), weights)

    def with_muscle(self, marks, seed):
        """5 µV RMS above 20 Hz in B, of its own at each channel."""
        band_hz = 20, 0.48 * self.rate_hz
        waves = [self.noise(band_hz, 5, [seed, at]) for at in range(len(self.channels))]
        return self.plus(self.during(marks), np.transpose(waves))

    def with_own_alpha_times(self, times, marks):
        sections = signal.butter(4, (7.5, 13.5), "bandpass", fs=self.rate_hz, output="sos")
        return self.plus(
            (times - 1) * self.during(marks), signal.sosfiltfilt(sections, self.samples_uv, 0)
        )

    def with_rhythm(self, marks, hz, uv, seed):
        """A rhythm around Pz. `hz` and `uv` each have a value for A and one for B."""
        place = self.during(marks).astype(int)
        wander_hz = self.noise((0.1, 0.6), 0.15, [seed, round(hz[0])])
        turns = np.cumsum(np.take(hz, place) + wander_hz) / self.rate_hz
        return self.plus(np.take(uv, place) * np.sin(2 * np.pi * turns), self.near("Pz"))

    def with_blinks(self, marks, seed):
        """Blinks of 0.2 to 0.4 s, more of them in B; on a Muse, negative behind the ears."""
        random = np.random.default_rng(seed)
        wave = np.zeros(len(self.times_s))
        for start_s, seconds, name in marks:
            blinks = round(BLINKS_PER_MIN[name] * seconds / 60)
            shares = (np.arange(blinks) + random.uniform(0.15, 0.85, blinks)) / blinks
            for at_s in start_s + shares * seconds:
                widths = (self.times_s - at_s) / random.uniform(0.05, 0.1)
                wave += random.uniform(0.8, 1.2) * np.exp(-0.5 * widths**2)
        if self.channels == list(MUSE):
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

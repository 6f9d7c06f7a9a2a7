"""Signals in which there is nothing to find, signals with a planted effect, and their verdicts."""

from functools import cache, partial

import numpy as np

from rtphi import Engine, Settings
from rtphi.dsp.scalp import standard_name
from rtphi.settings import ROUTES
from rtphi.sources.simulator import CAP_64
from rtphi.stats.surrogates import random_turns, shared_surrogate
from tests.support.real import REAL_DATA
from tests.support.signals import CAP_19, CYTON, MUSE, noise, simulated

RATE_HZ = 160
HEADSETS = {4: MUSE, 8: CYTON, 19: CAP_19, 64: CAP_64}
ESTIMATES = {
    "2:1": lambda frame: frame.ratios and frame.ratios.harmonic,
    "φ": lambda frame: frame.ratios and frame.ratios.phi,
    "PCI": lambda frame: frame.coupling and frame.coupling.estimate,
    "convergence": lambda frame: frame.converging and frame.converging.headline,
    "steady theta": lambda frame: frame.peaks and frame.peaks.steadiness(0),
    "steady alpha": lambda frame: frame.peaks and frame.peaks.steadiness(1),
}
_FULL_FROM_S = 30
_NEAREST = {"TP9": "TP7", "TP10": "TP8"}


def _noise(exponent, channels, seconds, seed):
    return noise(seconds, RATE_HZ, len(channels), exponent=exponent, seed=seed)


def _rhythm(random, channels, seconds, centre_hz, spread_hz, change_s, size_uv):
    """It wanders, and has a size and a sign of its own at each channel."""
    times_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    knots_s = np.arange(0, seconds + 2 * change_s, change_s)
    hz = centre_hz + np.interp(
        times_s, knots_s, random.uniform(-spread_hz, spread_hz, len(knots_s))
    )
    sizes_uv = (
        size_uv * random.uniform(0.3, 1, len(channels)) * random.choice([-1, 1], len(channels))
    )
    return np.outer(np.sin(2 * np.pi * np.cumsum(hz) / RATE_HZ), sizes_uv)


def lone_alpha(channels, seconds, seed):
    random = np.random.default_rng([seed, 1])
    alpha = _rhythm(random, channels, seconds, (9.4, 11.3, 10.2)[seed % 3], 0.2 * (seed % 2), 2, 25)
    return _noise(1, channels, seconds, seed) + alpha


def unlocked(channels, seconds, seed):
    """Each seed has a pace of wandering of its own, and centres near φ or near 2:1."""
    random, change_s = np.random.default_rng([seed, 2]), (1, 2, 4)[seed % 3]
    theta = _rhythm(random, channels, seconds, (5.3, 6.3)[seed % 2], 0.8, change_s, 20)
    alpha = _rhythm(random, channels, seconds, 10.4, 1.3, change_s, 25)
    return _noise(1, channels, seconds, seed) + theta + alpha


@cache
def _real(number):
    import mne

    raw = mne.io.read_raw(sorted((REAL_DATA / "eegbci").glob("*.edf"))[number], verbose="error")
    names = (standard_name(name.strip(".")) for name in raw.ch_names)
    return dict(zip(names, raw.get_data(units="uV")[:, : 60 * RATE_HZ], strict=True))


def scrambled(channels, seconds, seed):
    """One of six public recordings, each minute with new random phases, alike in all channels."""
    by_site, random = _real(seed % 6), np.random.default_rng(seed)
    names = [_NEAREST.get(n, {"P9": "T9", "P10": "T10"}.get(n, n)) for n in channels]
    minute = np.column_stack([by_site[name] for name in names])
    turns = [random_turns(len(minute), random) for _ in range(-(-seconds // 60))]
    return np.vstack([shared_surrogate(minute, each) for each in turns])


def shared_bursts(channels, seconds, seed):
    """Three a second, each at one frequency at all sites, but with a phase of its own at each."""
    random, count = np.random.default_rng([seed, 3]), round(seconds * RATE_HZ)
    samples, around = random.standard_normal((count, len(channels))), np.arange(-320, 320)
    for middle in random.integers(count, size=round(3 * seconds)):
        rows = around[(middle + around >= 0) & (middle + around < count)]
        times_s = rows[:, None] / RATE_HZ
        turns = random.uniform(6, 14) * times_s + random.random(len(channels))
        samples[middle + rows] += np.exp(-0.5 * (times_s / 0.5) ** 2) * np.sin(2 * np.pi * turns)
    return 10 * samples


def _locked(state, channels, seconds, seed):
    return simulated(seconds, channels, RATE_HZ, states=[(state, seconds)], seed=seed, blinks=False)


# Two rhythms do set PCI apart from the background, locked or not, and they are steady.
NULLS = {
    "white noise": (partial(_noise, 0), tuple(ESTIMATES)),
    "1/f noise": (partial(_noise, 1), tuple(ESTIMATES)),
    "a lone alpha rhythm": (lone_alpha, tuple(ESTIMATES)[:-1]),
    "two unlocked rhythms": (unlocked, ("2:1", "φ", "convergence")),
}
PLANTED = {
    **{f"2:1 locking, {n}": (partial(_locked, "harmonic"), "2:1", HEADSETS[n]) for n in (4, 64)},
    **{f"φ locking, {n}": (partial(_locked, "phi"), "φ", HEADSETS[n]) for n in (4, 64)},
    **{f"φ rhythms by PCI, {n}": (partial(_locked, "phi"), "PCI", HEADSETS[n]) for n in (8, 64)},
    "shared bursts, 8": (shared_bursts, "convergence", ROUTES["midline"]),
}


def estimates(make, channels, seconds, seed, settings=None):
    """By verdict: those of one frame a second, once the rolling spans are full."""
    samples, engine = (
        make(channels, seconds, seed),
        Engine(channels, RATE_HZ, settings or Settings()),
    )
    frames = [engine.push(part)[-1] for part in np.split(samples, len(samples) // RATE_HZ)]
    found = {
        name: list(filter(None, map(get, frames[_FULL_FROM_S:]))) for name, get in ESTIMATES.items()
    }
    return {name: each for name, each in found.items() if each}


def false_shares(make, verdicts, channels, seconds, seed, settings=None):
    found = estimates(make, channels, seconds, seed, settings)
    shares = {n: np.mean([e.is_finding for e in found[n]]) for n in verdicts if n in found}
    if make is unlocked and "convergence" in shares:
        # Strong wandering rhythms do converge less than their surrogates, so "below" is true.
        shares["convergence"] = np.mean([e.verdict == "above chance" for e in found["convergence"]])
    return shares


def found_share(make, verdict, channels, seconds, seed):
    found = estimates(make, channels, seconds, seed)[verdict]
    return np.mean([estimate.verdict == "above chance" for estimate in found])

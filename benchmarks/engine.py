"""The engine on one core, beside the same measures written plainly on MNE and SciPy."""

import time
from collections import deque
from collections.abc import Callable
from itertools import islice
from statistics import median

import numpy as np

from benchmarks.headset import CHANNELS, RATE_HZ, edges, names, signal
from benchmarks.plain import Plain, disagreements
from rtphi import Engine

ROUNDS = 3


def timed(work: Callable, *arguments) -> tuple[float, object]:
    began = time.process_time()
    result = work(*arguments)
    return time.process_time() - began, result


def whole_file(seconds: float = 120) -> dict:
    """The engine runs ten times a round, so that both sides meet as much of the machine's noise."""
    samples, plain = signal(seconds), Plain(names(CHANNELS), RATE_HZ)

    def ours() -> dict:
        engine = Engine(names(CHANNELS), RATE_HZ)
        deque(engine.steps(samples), maxlen=0)
        return engine.summary().to_dict()

    if wrong := disagreements(ours(), plain.whole(samples.T)):
        raise RuntimeError(f"The two sides disagree: {wrong}")
    rounds = [
        (np.mean([timed(ours)[0] for _ in range(10)]), timed(plain.whole, samples.T)[0])
        for _ in range(ROUNDS)
    ]
    return {
        "signal_s": seconds,
        "engine_s": median(ours_s for ours_s, _ in rounds),
        "plain_s": median(plain_s for _, plain_s in rounds),
        "times_as_fast": median(plain_s / ours_s for ours_s, plain_s in rounds),
    }


def push(updates: int = 30) -> dict:
    """The plain version transforms only each update's window, and keeps its past results."""
    samples, plain = signal(70), Plain(names(CHANNELS), RATE_HZ)
    engine, chunks = Engine(names(CHANNELS), RATE_HZ), edges(RATE_HZ)
    for first, end in islice(chunks, 310):
        engine.push(samples[first:end])
    clean = plain.clean(samples[:end].T)
    found = plain.peaks(clean)[..., -100:]
    occupied = plain.occupied(clean, slice(RATE_HZ, -RATE_HZ, RATE_HZ // 10))

    def plain_update(end: int, delay_s: float) -> tuple[np.ndarray, np.ndarray, dict]:
        clean = plain.clean(samples[end - 30 * RATE_HZ : end].T)
        window = clean[:, -4 * RATE_HZ :]
        now = plain.peaks(window[:, -RATE_HZ:])
        middle = window.shape[1] - round(delay_s * RATE_HZ)
        cells = plain.occupied(window, slice(middle, middle + 1))
        found[..., :-1], found[..., -1:] = found[..., 1:], now
        occupied[..., :-1], occupied[..., -1:] = occupied[..., 1:], cells
        return now, cells, plain.figures(clean, found, occupied)

    ratios, ours_ms, plain_ms, alike = [], [], [], []
    for _ in range(updates):
        runs = [(timed(engine.push, samples[a:b]), b) for a, b in islice(chunks, 10)]
        (_, [frame]), end = runs[-1]
        # The engine's causal filter delays the signal by this much.
        delay_s = frame.setup.convergence.lag_s + 0.015
        plain_s, (now, cells, figures) = timed(plain_update, end, delay_s)
        ours_s = np.mean([seconds for (seconds, _), _ in runs])
        ours_ms.append(1000 * ours_s)
        plain_ms.append(1000 * plain_s)
        ratios.append(plain_s / ours_s)
        alike.append(
            [
                np.mean(np.abs(frame.peaks.alpha_hz - now[1, :, 0] / 10) < 0.11),
                np.mean(frame.converging.cells["midline"].occupied == cells[0, ..., 0]),
                abs(frame.coupling.alpha_centroid_hz - figures["pci"]["alpha_centroid_hz"]) < 0.1,
            ]
        )
    same = dict(zip(("peaks", "cells", "centroids"), np.mean(alike, axis=0), strict=True))
    if min(same.values()) < 0.9:
        raise RuntimeError(f"The two sides disagree: {same}")
    return {
        "engine_ms": median(ours_ms),
        "plain_ms": median(plain_ms),
        "times_as_fast": median(ratios),
        "share_the_same": same,
    }


def growth() -> dict:
    """Milliseconds an update, frames included."""

    def cost_ms(channels: int, repeats: int) -> float:
        samples, engine = signal(30, channels), Engine(names(channels), RATE_HZ)
        pieces = [samples[first:end] for first, end in islice(edges(RATE_HZ), 300)] * repeats
        return 1000 * sum(timed(engine.push, piece)[0] for piece in pieces) / len(pieces)

    return {
        "by_channels_for_60_s": {n: cost_ms(n, 2) for n in (4, 8, 16, 32, 64, 128, 256)},
        "at_64_channels_for_600_s": cost_ms(64, 20),
    }

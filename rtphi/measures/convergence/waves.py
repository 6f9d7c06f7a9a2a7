"""Phase gradients along a route, and the travelling waves that they imply.

Suzuki, Grabowecky & Menceloglu 2025, doi:10.1523/ENEURO.0033-24.2025.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from rtphi.common.arrays import Bools, Complexes, Floats, Ints
from rtphi.measures.convergence.formula import headline_size

R_LIMIT = 0.6
FORWARD: Literal["back to front"] = "back to front"
BACKWARD: Literal["front to back"] = "front to back"

_BLOCK_S = 2.0
_LEAST_BLOCKS = 4
_LEAST_LINKS = 6


@dataclass(frozen=True, eq=False)
class Links:
    """The occasions on which two neighbouring sites oscillate at one frequency, one entry each."""

    time_s: Floats
    size: Ints
    pair: Ints
    row: Ints
    turn: Complexes
    """The phase of the site in front minus that of the site behind, as a unit vector."""

    @classmethod
    def joined(cls, parts: Sequence["Links"]) -> "Links":
        return cls(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))


@dataclass(frozen=True)
class Wave:
    """A frequency bin whose phase gradient is straight, steady and beyond its control."""

    direction: Literal["back to front", "front to back"]
    frequency_hz: float
    speed_m_s: float | None
    """The wave's speed along the scalp; None where a site's position is unknown."""
    r: float
    phase_deg: tuple[float, ...]
    """Each site's phase, from 0 at the rearmost, while half of the sites or more converge."""


@dataclass(frozen=True, eq=False)
class Gradients:
    """One route's phase gradients, by frequency bin. NaN where a bin has too few links."""

    bins_hz: Floats
    r: Floats
    """The PLV-weighted linear trend of phase: negative from back to front."""
    control_r: Floats
    """The trend `r` with the sites shifted in time against each other."""
    phase_by_size_deg: Floats
    """Each site's phase by the size of the convergence, as (bins, sizes from 2, sites)."""
    waves: tuple[Wave, ...]
    """The travelling waves that were found, from the largest |r| down."""


def find_links(times_s: Floats, occupied: Bools, coefficients: Complexes) -> Links:
    """Find where neighbouring sites occupy the same row, in (moments, sites, rows) cells."""
    moment, pair, row = np.nonzero(occupied[:, 1:] & occupied[:, :-1])
    turn = coefficients[moment, pair + 1, row] * coefficients[moment, pair, row].conj()
    size = occupied.sum(axis=1, dtype=np.int16)[moment, row]
    turn /= np.maximum(np.abs(turn), 1e-30)
    return Links(times_s[moment], size, pair.astype(np.int16), row.astype(np.int16), turn)


def shifted_links(times_s: Floats, occupied: Bools, coefficients: Complexes) -> Links:
    """Find when neighbouring sites share a frequency, after shifting each by another time.

    The shifts destroy any true relation between the sites, so these links are the control.
    """
    moments, sites, _ = occupied.shape
    # Alternate sites move by half of the span, so that neighbours lie farthest apart.
    shifts = (np.arange(sites) % 2 * sites + np.arange(sites)) * moments // (2 * sites)
    moved = (np.arange(moments)[:, None] + shifts) % moments, np.arange(sites)
    return find_links(times_s, occupied[moved], coefficients[moved])


def gradients(
    links: Links, control: Links, grid_hz: Floats, sites: int, distances_m: Sequence[float] | None
) -> Gradients:
    """Compute the phase gradients in bins of 1 Hz, every 0.5 Hz, and find the waves among them."""
    bins_hz = np.arange(grid_hz[0] + 0.5, grid_hz[-1] - 0.499, 0.5)
    in_bin = (np.abs(grid_hz[:, None] - bins_hz) <= 0.5 + 1e-9).astype(float)
    turns, counts = _sums(links, sites, len(grid_hz))
    by_size, r = _trend(turns @ in_bin, counts @ in_bin)
    control_r = _trend(*(sums @ in_bin for sums in _sums(control, sites, len(grid_hz))))[1]
    large = slice(max(headline_size(sites), 2) - 2, None)
    large_turns, large_counts = turns[large].sum(axis=0), counts[large].sum(axis=0)
    lags = _lag_signs(links, in_bin)
    waves = []
    for index in np.flatnonzero((np.abs(r) > R_LIMIT) & (lags == np.sign(r))):
        weights = large_counts * in_bin[:, index]
        if not weights.any(axis=1).all():
            continue
        frequency_hz = float(weights.sum(axis=0) @ grid_hz / weights.sum())
        phase = np.r_[0, np.cumsum(np.angle(large_turns @ in_bin[:, index]))]
        slope = np.polyfit(range(sites) if distances_m is None else distances_m, phase, 1)[0]
        if np.sign(slope) == lags[index]:
            speed_m_s = (
                None if distances_m is None else float(2 * np.pi * frequency_hz / abs(slope))
            )
            direction = FORWARD if slope < 0 else BACKWARD
            phase_deg = tuple(np.degrees(phase).tolist())
            waves.append(Wave(direction, frequency_hz, speed_m_s, float(r[index]), phase_deg))
    waves.sort(key=lambda wave: -abs(wave.r))
    return Gradients(bins_hz, r, control_r, np.degrees(by_size), tuple(waves))


def _sums(links: Links, sites: int, rows: int) -> tuple[Complexes, Ints]:
    """Sum the links' phase differences and count the links, each as (sizes from 2, pairs, rows)."""
    shape = sites - 1, sites - 1, rows
    cell = np.ravel_multi_index((links.size - 2, links.pair, links.row), shape)
    real, imaginary, count = (
        np.bincount(cell, weights, np.prod(shape)).reshape(shape)
        for weights in (links.turn.real, links.turn.imag, None)
    )
    return real + 1j * imaginary, count.astype(int)


def _trend(turns: Complexes, counts: Floats) -> tuple[Floats, Floats]:
    """Give the (bins, sizes, sites) phases and each bin's r, from (sizes, pairs, bins) sums."""
    whole = (counts >= _LEAST_LINKS).all(axis=1, keepdims=True)
    counts = np.maximum(counts, 1)
    phases = np.cumsum(np.angle(turns), axis=1)
    phases = np.where(whole, np.pad(phases, ((0, 0), (1, 0), (0, 0))), np.nan)
    # The PLV of n random angles is √(π / 4n), which the paper subtracts.
    locking = np.abs(turns) / counts - np.sqrt(np.pi / (4 * counts))
    sizes = whole.sum(axis=(0, 1))
    plv = (np.maximum(locking, 0) * whole).mean(axis=1).sum(axis=0) / np.maximum(sizes, 1)
    mean = np.pad(
        np.cumsum(np.angle((turns / counts * whole).sum(axis=0)), axis=0), ((1, 0), (0, 0))
    )
    mean -= mean.mean(axis=0)
    place = np.arange(len(mean)) - (len(mean) - 1) / 2
    r = place @ mean / np.maximum(np.linalg.norm(place) * np.linalg.norm(mean, axis=0), 1e-12)
    return phases.transpose(2, 0, 1), np.where(sizes > 0, r * plv, np.nan)


def _lag_signs(links: Links, in_bin: Floats) -> Floats:
    """Give each bin −1 where the front lags time after time, +1 where the back does, else 0.

    Signal that the sites merely share has a high PLV, and the r of its tiny phase differences can
    be anything. But its sines are as often negative as positive, which a t test over blocks of
    time finds out. The test is at 5% for all the bins together.
    """
    rows, bins = in_bin.shape
    times, block = np.unique(links.time_s // _BLOCK_S, return_inverse=True)
    if (blocks := len(times)) < _LEAST_BLOCKS:
        return np.zeros(bins)
    sines = np.bincount(block * rows + links.row, links.turn.imag, blocks * rows)
    lags = sines.reshape(blocks, rows) @ in_bin
    error = lags.std(axis=0, ddof=1) / np.sqrt(blocks)
    mean = lags.mean(axis=0)
    signs: Floats = np.sign(mean) * (np.abs(mean) > stdtrit(blocks - 1, 1 - 0.025 / bins) * error)
    return signs

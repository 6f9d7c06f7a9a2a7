"""The travelling waves and FT′ of the last seconds, for the window's two tabs.

`write` only keeps a reference to what a frame holds. All the work is in `read`, so a view that is
hidden costs nothing, and is full as soon as it is shown.
"""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from rtphi.cleaning.cleaner import QualityReading
from rtphi.cleaning.faults import Fault
from rtphi.common.arrays import Bools, Floats
from rtphi.common.updates import UPDATE_HZ
from rtphi.measures.convergence import waves
from rtphi.measures.convergence.measure import RouteCells
from rtphi.measures.ft_prime import formula as ft_prime
from rtphi.measures.ft_prime import phase_wheel
from rtphi.results.frame import Frame
from rtphi.stats.estimate import Estimate
from rtphi.stats.surrogates import share_as_high

_LEAST_WAVE_S = 10
_NO_FRAMES = "Waiting for signal."
_SURROGATES = 39


class LiveWaves:
    """Collects frames to find travelling waves' phase gradients over convergence's rolling span."""

    def __init__(self) -> None:
        self._cells: deque[tuple[float, Mapping[str, RouteCells]]] = deque()
        self._latest: Frame | None = None

    def write(self, frame: Frame) -> None:
        """Keep a frame. One from a new engine, as after a seek or new settings, clears the past."""
        if self._latest is None or frame.setup is not self._latest.setup:
            self._cells.clear()
        self._latest = frame
        if frame.converging:
            self._cells.append((frame.time_s, frame.converging.cells))
        oldest_s = frame.time_s - frame.setup.settings.convergence_rolling_s
        while self._cells and self._cells[0][0] <= oldest_s:
            self._cells.popleft()

    def read(self, route: str) -> waves.Gradients | str:
        """Compute the phase gradients along one of `Setup.routes`, or say why there are none."""
        if (frame := self._latest) is None:
            return _NO_FRAMES
        if not frame.converging:
            return frame.reasons.get("convergence", _NO_FRAMES)
        held = [(time_s, cells[route]) for time_s, cells in self._cells if route in cells]
        if len(held) < _LEAST_WAVE_S * UPDATE_HZ:
            return (
                f"Needs {_LEAST_WAVE_S} s of clean signal along the {route} route, "
                f"and has {len(held) // UPDATE_HZ} s."
            )
        cells = (
            np.array([time_s for time_s, _ in held]),
            np.array([moment.occupied for _, moment in held]),
            np.array([moment.coefficients for _, moment in held]),
        )
        line = frame.setup.convergence.routes[route]
        return waves.gradients(
            waves.find_links(*cells),
            waves.shifted_links(*cells),
            frame.setup.convergence.grid_hz,
            len(line.sites),
            line.distances_m,
        )


@dataclass(frozen=True, eq=False)
class FtPrimeReading:
    """FT′ of the last 8 s."""

    profile: ft_prime.FtPrime
    steps: ft_prime.Steps
    aligned: Bools
    """Which of `steps.upward` lie on a primary radial."""
    aligned_by_chance: float
    """How many steps are aligned, on average, in noise with the same smoothed spectrum."""
    surrogate_p: float
    """The share of such noise that aligns as well or better."""
    sef95_hz: float
    slope: tuple[Estimate, float] | None
    """The slope in °/s and its r, from the last 30 s; None until so much signal is unbroken."""
    clean: bool
    """Whether the 8 s are free of artefacts, which would show: FT′ is of the unfiltered signal."""


class LiveFtPrime:
    """Collects the unfiltered signal since the last gap, to compute its FT′ on demand."""

    def __init__(self) -> None:
        self._held: deque[tuple[Floats, QualityReading]] = deque(
            maxlen=round(ft_prime.SLOPE_SPAN_S * UPDATE_HZ)
        )
        self._latest: Frame | None = None

    def write(self, frame: Frame) -> None:
        """Keep a frame. One from a new engine, as after a seek or new settings, clears the past."""
        if self._latest is None or frame.setup is not self._latest.setup or frame.after_gap:
            self._held.clear()
        self._latest = frame
        if not frame.after_gap:  # the gap lies somewhere inside this frame's samples
            self._held.append((frame.unfiltered_uv, frame.quality))

    def read(self, *, hann: bool = False) -> FtPrimeReading | str:
        """Compute FT′ of the focus channel, or say why that is not possible."""
        if (frame := self._latest) is None:
            return _NO_FRAMES
        if not (frame.peaks or frame.ratios):
            return frame.reasons.get("peaks", _NO_FRAMES)
        if frame.quality.states[frame.focus] != Fault.NONE:
            return f"{frame.setup.channels[frame.focus]} is a bad channel. Choose another."
        columns = (samples[:, frame.focus] for samples, _ in reversed(self._held))
        whole = list(takewhile(lambda part: len(part) and np.isfinite(part).all(), columns))[::-1]
        if len(whole) < (updates := round(ft_prime.SPAN_S * UPDATE_HZ)):
            return f"Needs {ft_prime.SPAN_S:g} s of unbroken signal."
        short, long = (
            ft_prime.amplitude_spectrum(np.concatenate(parts), frame.setup.rate_hz, hann=hann)
            for parts in (whole[-updates:], whole)
        )
        profile = ft_prime.ft_prime(short)
        steps = ft_prime.phase_steps(profile.phase_deg)
        aligned = phase_wheel.aligned(steps.upward)
        random = np.random.default_rng(0)
        by_chance = np.array(
            [
                phase_wheel.aligned(ft_prime.radials(noise)).sum()
                for noise in short.surrogates(_SURROGATES, random)
            ]
        )
        # A window's verdict covers the second before it, so the first second's are not needed.
        judged = list(self._held)[UPDATE_HZ - 1 - updates :]
        return FtPrimeReading(
            profile=profile,
            steps=steps,
            aligned=aligned,
            aligned_by_chance=float(by_chance.mean()),
            surrogate_p=share_as_high(int(aligned.sum()), by_chance),
            sef95_hz=short.sef95_hz,
            slope=ft_prime.slope_against_noise(long, _SURROGATES, random)
            if len(whole) == self._held.maxlen
            else None,
            clean=all(quality.clean[frame.focus] for _, quality in judged),
        )

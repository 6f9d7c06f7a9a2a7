"""A simulated head whose truth is known: for the demo, for trying protocols, and for tests."""

import math
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from rtphi.common.arrays import Floats
from rtphi.dsp import scalp
from rtphi.measures.pci.formula import PHI
from rtphi.sources.base import Channel, Chunk, Event, Header, Recording

CAP_64 = tuple(
    """Fp1 Fpz Fp2 AF7 AF3 AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6
    FT8 T7 C5 C3 C1 Cz C2 C4 C6 T8 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 P9 P7 P5 P3 P1 Pz P2 P4 P6
    P8 P10 PO7 PO3 POz PO4 PO8 O1 Oz O2 Iz""".split()  # noqa: SIM905
)
WAVE_SPEED_M_S = 5.0
"""The speed at which the alpha wave travels from back to front."""
DEMO_STATES = (("phi", 20.0), ("harmonic", 20.0))
_RATIOS = {"phi": PHI, "harmonic": 2.0}
_THETA_HZ = {"phi": 6.2, "harmonic": 5.3, "unlocked": 6.1}
_UNLOCKED_ALPHA = {"eyes open": (0.3, 10.4), "eyes closed": (1.0, 10.4), "arithmetic": (0.65, 11.0)}
"""The size and the frequency of alpha in further states, which are otherwise "unlocked"."""
_BLINK_EVERY_S = 13.0
_NOISE_PIECE_S = 4.0
_CHUNK_S = 0.5
_NOISE_SOURCES = 48


class Simulator(Recording):
    """Simulated EEG: 1/f noise, frontal theta, posterior alpha that travels forward, and blinks.

    `states` are (name, seconds), and repeat. In "phi" and "harmonic" the two rhythms wander
    together at that ratio; in "unlocked" each wanders alone. Every sample is a function of the
    seed and of its time, so any stretch can be read at once and is always the same.
    """

    def __init__(
        self,
        seed: int = 0,
        channels: Sequence[str] = CAP_64,
        rate_hz: float = 512.0,
        states: Sequence[tuple[str, float]] = DEMO_STATES,
        blinks: bool = True,
        seconds: float = math.inf,
        markers: bool = True,
    ) -> None:
        self.header = Header(
            name="Simulated headset",
            rate_hz=rate_hz,
            channels=tuple(Channel(name, "EEG", "microvolts") for name in channels),
            source_id="rtphi-simulator",
            simulated=True,
            exact_stamps=True,
        )
        self.first_stamp = 0.0
        self.duration_s = seconds
        self.warnings = ()
        self._seed = seed
        self._blinks = blinks
        self._markers = markers
        self._gains, self._alpha_hz = np.array(
            [_UNLOCKED_ALPHA.get(name, (1.0, 10.4)) for name, _ in states]
        ).T
        self._states = [name for name, _ in states]
        self._edges_s = np.cumsum([0, *(length_s for _, length_s in states)])
        self.events = self._events(0, seconds) if seconds < math.inf else ()
        random = np.random.default_rng(seed)
        points = scalp.positions(channels)
        strays = np.isnan(points[:, 0])
        points[strays] = _on_the_scalp(random, int(strays.sum()))
        self._theta_uv = 9 + 12 * _near(points, scalp.positions(["Fz"]), 0.8)[:, 0]
        self._theta_uv *= np.tanh(8 * (points[:, 2] - 0.4))  # a dipole, seen from both ends
        self._alpha_uv = 9 + 20 * _near(points, scalp.positions(["POz"]), 0.7)[:, 0]
        self._alpha_lag_s = np.arctan2(points[:, 1], points[:, 2] + 0.3) * (
            scalp.HEAD_RADIUS_M / WAVE_SPEED_M_S
        )
        self._blink_uv = 330 * _near(points, scalp.positions(["Fpz"]), 0.55)[:, 0]
        self._mixing = _near(points, _on_the_scalp(random, _NOISE_SOURCES), 0.3).T
        self._mixing /= np.linalg.norm(self._mixing, axis=0)
        self._phases = random.uniform(0, 2 * np.pi, (4, 3))
        self._pieces: dict[int, Floats] = {}

    def chunks(self, start_s: float = 0.0) -> Iterator[Chunk]:
        rate_hz = self.header.rate_hz
        length = round(_CHUNK_S * rate_hz)
        for first in count(round(start_s * rate_hz), length):
            indices = np.arange(first, first + length)
            indices = indices[indices < self.duration_s * rate_hz - 1e-6]
            if not len(indices):
                return
            events = self._events(first / rate_hz, (indices[-1] + 1) / rate_hz)
            yield Chunk(self._samples(indices).astype(np.float32), indices / rate_hz, events)

    def _samples(self, indices: np.ndarray) -> Floats:
        times_s = indices / self.header.rate_hz
        theta_phase, alpha_phase, alpha_hz = self._rhythms(times_s)
        alpha = np.sin(alpha_phase[:, None] - 2 * np.pi * np.outer(alpha_hz, self._alpha_lag_s))
        samples: Floats = self._noise(indices)
        size = (1 + 0.4 * self._drift(2, times_s)[0]) * self._gains[self._place(times_s)[0]]
        samples += alpha * np.outer(size, self._alpha_uv)
        theta = np.sin(theta_phase) * (1 + 0.2 * self._drift(3, times_s)[0])
        samples += np.outer(theta, self._theta_uv)
        if self._blinks:
            middle_s = self._blink_s(int(times_s[len(times_s) // 2] / _BLINK_EVERY_S))
            samples += np.outer(np.exp(-0.5 * ((times_s - middle_s) / 0.07) ** 2), self._blink_uv)
        return samples

    def _rhythms(self, times_s: Floats) -> tuple[Floats, Floats, Floats]:
        """Compute theta's phase, alpha's phase and alpha's frequency. Each state restarts them."""
        state, since_s = self._place(times_s)
        (drift, travelled), (own_drift, own_travelled) = (self._drift(n, times_s) for n in (0, 1))
        theta_hz = np.array([_THETA_HZ.get(name, _THETA_HZ["unlocked"]) for name in self._states])[
            state
        ]
        ratio = np.array([_RATIOS.get(name, np.nan) for name in self._states])[state]
        theta_turns = theta_hz * since_s + 0.6 * travelled
        alone = np.isnan(ratio)
        own_hz = self._alpha_hz[state]
        alpha_turns = np.where(alone, own_hz * since_s + 1.3 * own_travelled, ratio * theta_turns)
        alpha_hz = np.where(alone, own_hz + 1.3 * own_drift, ratio * (theta_hz + 0.6 * drift))
        return 2 * np.pi * theta_turns, 2 * np.pi * alpha_turns, alpha_hz

    def _drift(self, which: int, times_s: Floats) -> tuple[Floats, Floats]:
        """Compute a slow, irregular curve within ±1.2, and its integral."""
        speeds = 2 * np.pi * np.array([0.071, 0.133, 0.207]) * (1 + 0.17 * which)
        angles = np.outer(times_s, speeds) + self._phases[which]
        return 0.4 * np.cos(angles).sum(axis=1), 0.4 * (np.sin(angles) / speeds).sum(axis=1)

    def _place(self, times_s: Floats) -> tuple[np.ndarray, Floats]:
        """Give the index of the state at each time, and the seconds since that state began."""
        within_s = times_s % self._edges_s[-1]
        state = np.searchsorted(self._edges_s, within_s, "right") - 1
        return state, within_s - self._edges_s[state]

    def _events(self, from_s: float, until_s: float) -> tuple[Event, ...]:
        cycle_s = float(self._edges_s[-1])
        return tuple(
            Event(time_s, name)
            for cycle in range(int(from_s / cycle_s), int(until_s / cycle_s) + 1)
            for name, edge_s in zip(self._states, self._edges_s.tolist(), strict=False)
            if self._markers and from_s <= (time_s := cycle * cycle_s + edge_s) < until_s
        )

    def _blink_s(self, number: int) -> float:
        share = np.random.default_rng([self._seed, 1, number]).uniform(0.45, 0.9)
        return (number + share) * _BLINK_EVERY_S

    def _noise(self, indices: np.ndarray) -> Floats:
        """Sum seeded pieces of 1/f noise that overlap by half, each fading into the next."""
        half = round(_NOISE_PIECE_S * self.header.rate_hz / 2)
        numbers = range(indices[0] // half, indices[-1] // half + 2)
        pieces = {
            n: self._pieces[n] if n in self._pieces else self._piece(n, half) for n in numbers
        }
        self._pieces = pieces
        noise = np.zeros((len(indices), len(self._theta_uv)))
        for number, piece in pieces.items():
            rows = indices - (number - 1) * half
            inside = (rows >= 0) & (rows < 2 * half)
            noise[inside] += piece[rows[inside]]
        return noise

    def _piece(self, number: int, half: int) -> Floats:
        random = np.random.default_rng([self._seed, 2, number])
        grid_hz = np.fft.rfftfreq(2 * half, 1 / self.header.rate_hz)
        grid_hz = grid_hz[grid_hz < 100]
        shared, own = (
            random.standard_normal((len(grid_hz), 2 * width)).view(complex)
            for width in self._mixing.shape
        )
        density_uv = 3.5 / np.sqrt(np.maximum(grid_hz, 0.5))
        spectrum = (shared @ self._mixing + 0.4 * own) * density_uv[:, None]
        fade = np.sin(np.pi * (np.arange(2 * half) + 0.5) / (2 * half))
        scale = math.sqrt(half * self.header.rate_hz / 2)
        piece: Floats = np.fft.irfft(spectrum, 2 * half, axis=0) * (scale * fade)[:, None]
        return piece


def _on_the_scalp(random: np.random.Generator, how_many: int) -> Floats:
    points = random.standard_normal((how_many, 3))
    points[:, 2] = np.abs(points[:, 2]) - 0.3
    unit: Floats = points / np.linalg.norm(points, axis=1, keepdims=True)
    return unit


def _near(points: Floats, centres: Floats, width_rad: float) -> Floats:
    """Compute nearness, (points, centres): 1 at a centre, falling off as a Gaussian."""
    angles = np.arccos(np.clip(points @ centres.T, -1, 1))
    nearness: Floats = np.exp(-0.5 * (angles / width_rad) ** 2)
    return nearness

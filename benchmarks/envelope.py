"""How late and how true the value of `amplitude` is on real EEG, with no stream in between.

Each series is set against the zero-phase envelope of its band, at the lag that fits best.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rtphi import Engine, Settings
from rtphi.protocols.protocol import WEIGHTINGS, Protocol, ProtocolBand
from rtphi.protocols.protocol_file import BUILT_IN, load_protocol
from rtphi.results.frame import Frame
from rtphi.sources.files import open_recording
from rtphi.sources.layout import settle
from rtphi.training.trainable import trainable_of
from rtphi.training.training import TrainingSession
from tests.support.real import REAL_DATA

SITE, BAND = "P4", ProtocolBand(8, 12)
MISSING = "skipped: RTPHI_DATA must name a folder with {}; see docs/validation.md"
_RESTS = sorted((REAL_DATA / "long-rest").glob("*.edf"))
_BASELINE_S = 60
_LAGS_S = np.arange(0, 0.7, 0.002)


class Eeg:
    """A recording's samples, without its last second, which may be padding."""

    def __init__(self, path: Path) -> None:
        with open_recording(path, Settings()) as recording:
            layout = settle(recording.header, Settings())
            samples = np.vstack([block.samples for block in recording.chunks()])
        self.names, self.rate_hz = layout.names, layout.rate_hz
        self.samples = samples[: -round(self.rate_hz), list(layout.picks)].astype(np.float32)

    def frames(self) -> list[Frame]:
        """Give the engine's frames, each stamped with the time of its newest sample."""
        frames = Engine(self.names, self.rate_hz).push(self.samples)
        return [replace(frame, stamp=frame.time_s - 1 / self.rate_hz) for frame in frames]

    def envelope_uv(self, site: str, band_hz: tuple[float, float]) -> np.ndarray:
        """By an ideal band-pass over the whole recording, against the average of all channels."""
        signal = self.samples[:, self.names.index(site)] - self.samples.mean(axis=1)
        grid_hz = np.fft.fftfreq(len(signal), 1 / self.rate_hz)
        passed = (grid_hz >= band_hz[0]) & (grid_hz <= band_hz[1])
        return np.sqrt(2) * np.abs(np.fft.ifft(np.fft.fft(signal) * passed))


def best_fit(times_s: np.ndarray, values: np.ndarray, truth: np.ndarray, rate_hz: float) -> dict:
    """Find the lag at which values correlate best with the truth. Times count from its start."""
    own_s = np.arange(len(truth)) / rate_hz
    kept = np.isfinite(values) & (times_s < own_s[-1] - 1)
    times_s, values = times_s[kept], values[kept]
    fits = [np.corrcoef(values, np.interp(times_s - s, own_s, truth))[0, 1] for s in _LAGS_S]
    return {"lag_ms": 1000 * _LAGS_S[np.argmax(fits)], "r": max(fits)}


def medians(fits: list[dict]) -> dict:
    figures = {key: float(np.median([fit[key] for fit in fits])) for key in fits[0]}
    lags_ms = [fit["lag_ms"] for fit in fits]
    return figures | {"shortest_lag_ms": min(lags_ms), "longest_lag_ms": max(lags_ms)}


def followed(protocol: Protocol, eeg: Eeg, frames: list[Frame]) -> dict:
    """Train on a recording, and give the measured lag and r beside those that the run states."""
    session = TrainingSession(protocol, trainable_of(protocol))
    ticks = []
    session.on_tick = lambda now, stamp: ticks.append((stamp, now.value, now.threshold))
    for frame in frames:
        session.step(frame)
    times_s, values, thresholds = np.array(ticks, float).T
    result = session.result()
    own = (band for band in result.bands if band.role != "inhibit")
    envelopes = [eeg.envelope_uv(band.channels[0], band.band_hz) for band in own]
    truth = envelopes[0]
    if protocol.second:  # a ratio needs smoothing, which here has the same SD and no lag
        sd = protocol.smoothing_s * eeg.rate_hz / np.sqrt(12)
        truth = np.divide(*(gaussian_filter1d(each, sd) for each in envelopes))
        if protocol.second.how == "log_over":
            truth = np.log(truth)
    fed = np.isfinite(thresholds)
    stated = {"stated_lag_ms": 1000 * result.lag_s, "stated_r": result.fidelity}
    return best_fit(times_s[fed], values[fed], truth, eeg.rate_hz) | stated


def _on_long_rest(protocols: dict[str, Protocol]) -> dict[str, list[dict]]:
    fits: dict[str, list[dict]] = {name: [] for name in protocols}
    for eeg in map(Eeg, _RESTS):
        frames = eeg.frames()
        for name, protocol in protocols.items():
            fits[name].append(followed(protocol.with_lengths(baseline=_BASELINE_S), eeg, frames))
    return fits


def built_in() -> dict | str:
    """Each built-in amplitude protocol, on the two minutes that follow a minute of baseline."""
    if not _RESTS:
        return MISSING.format("long-rest")
    protocols = {name: it for name in BUILT_IN if (it := load_protocol(name)).band}
    return {name: medians(fits) for name, fits in _on_long_rest(protocols).items()}


def curve() -> dict | str:
    """Two bands at several delays, with each weighting of the filter."""
    if not _RESTS:
        return MISSING.format("long-rest")
    plain = replace(load_protocol("alpha"), inhibits=())
    cases = ((BAND, SITE, (0, 0.05, 0.1, 0.2)), (ProtocolBand(12, 15), "C4", (0.1, 0.2)))
    protocols = {
        f"{band} at {site}, {delay_s} s, {weighting}": replace(
            plain, band=band, channels=(site,), delay_s=delay_s, weighting=weighting
        )
        for band, site, delays_s in cases
        for delay_s in delays_s
        for weighting in WEIGHTINGS
    }
    return {name: medians(fits) for name, fits in _on_long_rest(protocols).items()}

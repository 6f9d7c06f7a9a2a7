"""How late and how true the feedback of `amplitude` is, on the recordings of eegbci.

Each series is set against the zero-phase envelope of 8 to 12 Hz at P4, at the lag that fits best.
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
import pylsl
from scipy.signal import hilbert

from benchmarks.headset import CHUNKS_A_SECOND, child, edges
from benchmarks.live import inlet_of
from rtphi import Engine, Settings
from rtphi.protocols.protocol import Protocol, ProtocolBand, Threshold
from rtphi.protocols.protocol_file import load_protocol, save_protocol
from rtphi.sources.files import open_recording
from rtphi.sources.layout import settle
from rtphi.training.meter import ProtocolMeter
from rtphi.training.trainable import trainable_of
from tests.support.real import REAL_DATA

SITE, BAND, RATE_HZ, SECONDS = "P4", ProtocolBand(8, 12), 160, 59
DELAYS_S = (0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.5)
FILES = sorted((REAL_DATA / "eegbci").glob("*.edf"))
_MISSING = "skipped: RTPHI_DATA must name a folder with eegbci; see docs/validation.md"
_LAGS_S = np.arange(0, 0.7, 0.001)
_EDGE_S = 3.0


def eeg(path: Path) -> tuple[np.ndarray, tuple[str, ...]]:
    """Without the last second, which is mostly padding."""
    with open_recording(path, Settings()) as recording:
        layout = settle(recording.header, Settings())
        samples = np.vstack([block.samples for block in recording.chunks()])
    return samples[: 60 * RATE_HZ, list(layout.picks)].astype(np.float32), layout.names


def envelope_uv(
    samples: np.ndarray, names: tuple[str, ...], band: ProtocolBand = BAND
) -> np.ndarray:
    """By an ideal band-pass over the whole recording, against the average of all channels."""
    signal = samples[:, names.index(SITE)] - samples.mean(axis=1)
    grid_hz = np.fft.fftfreq(len(signal), 1 / RATE_HZ)
    passed = (grid_hz >= band.low_hz) & (grid_hz <= band.high_hz)
    return np.sqrt(2) * np.abs(np.fft.ifft(np.fft.fft(signal) * passed))


def best_fit(times_s: np.ndarray, values: np.ndarray, envelope: np.ndarray) -> dict:
    """Times count from the first sample."""
    kept = np.isfinite(values) & (times_s > _EDGE_S) & (times_s < SECONDS - 1)
    times_s, values, own_s = times_s[kept], values[kept], np.arange(len(envelope)) / RATE_HZ
    fits = [np.corrcoef(values, np.interp(times_s - s, own_s, envelope))[0, 1] for s in _LAGS_S]
    return {"lag_ms": 1000 * _LAGS_S[np.argmax(fits)], "r": max(fits)}


def medians(fits: list[dict]) -> dict:
    figures = {key: float(np.median([fit[key] for fit in fits])) for key in fits[0]}
    return figures | {"longest_lag_ms": max(fit["lag_ms"] for fit in fits)}


def trained(**changes) -> Protocol:
    alpha = load_protocol("alpha").with_lengths(feedback=SECONDS)
    return replace(alpha, **{"band": BAND, **changes}, channels=(SITE,), blocks=alpha.blocks[1:])


def curve() -> dict | str:
    """The filter alone, with no stream: each value at the time of its newest sample."""
    if not FILES:
        return _MISSING
    fits: dict[tuple[ProtocolBand, float], list[dict]] = {}
    for samples, names in map(eeg, FILES):
        frames = [
            replace(frame, stamp=frame.time_s - 1 / RATE_HZ)
            for frame in Engine(names, RATE_HZ).push(samples)
        ]
        for band, delays_s in ((BAND, DELAYS_S), (ProtocolBand(12, 15), DELAYS_S[1:])):
            for delay_s in delays_s:
                protocol = trained(band=band, delay_s=delay_s)
                meter = ProtocolMeter(protocol, trainable_of(protocol), frames[0].setup, 0)
                ticks = (tick for frame in frames for tick in meter.step(frame))
                series = np.array([(t.stamp, t.reading.own.value) for t in ticks if t.reading.own])
                fit = best_fit(*series.T, envelope_uv(samples, names, band))
                fits.setdefault((band, delay_s), []).append(fit)
    return {f"{b.low_hz}-{b.high_hz} Hz, {s} s": medians(its) for (b, s), its in fits.items()}


def measure() -> dict | str:
    """`rtphi train` with its windows, on each recording in real time. It takes seven minutes."""
    if not FILES:
        return _MISSING
    psutil.cpu_percent()
    runs = [run(path) for path in FILES]
    figures = {where: medians([each[where] for each in runs]) for where in runs[0]}
    return figures | {"recordings": len(runs), "machine_busy": psutil.cpu_percent() / 100}


def run(path: Path) -> dict:
    """The sender, rtphi and the listener are three processes on one clock."""
    envelope, name = envelope_uv(*eeg(path)), f"bench-{uuid.uuid4().hex[:8]}"
    with tempfile.TemporaryDirectory() as folder:
        save_protocol(Path(folder, "p.toml"), trained(reward=Threshold(float(envelope.mean()))))
        me, quiet = ("-m", "benchmarks.feedback"), subprocess.DEVNULL
        with (
            child(*me, "send", name, str(path), stdout=subprocess.PIPE) as sender,
            child(*me, "train", name, folder, stdout=quiet, stderr=quiet) as training,
        ):
            inlet, arrived = inlet_of(f"{name}-out-feedback"), []
            began = float(sender.stdout.readline())
            while (sample := inlet.pull_sample(30))[1] < began + SECONDS - 1:
                arrived.append((pylsl.local_clock(), sample[0][0], sample[1]))
            training.wait(60)
        seen = np.load(Path(folder, "seen.npz"))
        times, values, stamps = np.transpose(arrived)
        fills_s = np.diff(seen["fills"][seen["fills"] > began + _EDGE_S])
        return {
            "outlet": best_fit(times - began, values, envelope)
            | {
                "per_s": len(times) / np.ptp(stamps),
                "in_transit_ms": 1e3 * np.median(times - stamps),
            },
            "picture": best_fit(seen["picture"][0] - began, seen["picture"][1], envelope)
            | {"per_s": np.mean(np.diff(seen["picture"][0])) ** -1},
            "tone": best_fit(seen["tone"][0] - began, seen["tone"][1], envelope)
            | {"waits_over_40_ms": int(np.sum(fills_s > 0.04))},
        }


def send(name: str, path: str) -> None:
    """Each chunk leaves when its last sample is due. Prints when the first sample is."""
    samples, names = eeg(Path(path))
    info = pylsl.StreamInfo(name, "EEG", len(names), RATE_HZ, "float32", name)
    info.set_channel_labels(list(names))
    info.set_channel_units(["microvolts"] * len(names))
    outlet = pylsl.StreamOutlet(info)
    outlet.wait_for_consumers(pylsl.FOREVER)
    began = pylsl.local_clock() + 2
    print(repr(began), flush=True)
    for first, end in edges(RATE_HZ, CHUNKS_A_SECOND):
        due = began + (end - 1) / RATE_HZ
        time.sleep(max(due - pylsl.local_clock(), 0))
        outlet.push_chunk(samples[np.arange(first, end) % len(samples)], due)


def train(name: str, folder: str) -> None:
    """The command itself, with a note of each picture, and a thread in place of a sound device."""
    from rtphi.cli.main import main
    from rtphi_gui.training import participant, speaker

    pictures, fills, sound, over = [], [], [], threading.Event()
    paint, make = participant.ParticipantWindow.paintEvent, speaker.Speaker.__init__

    def painted(window, event) -> None:
        paint(window, event)
        pictures.append((pylsl.local_clock(), np.nan if window.scene.frozen else window.level))

    def play(source) -> None:
        fills.append(pylsl.local_clock())
        while not over.wait(speaker.FILL_EVERY_MS / 1000):
            fills.append(pylsl.local_clock())
            sound.append(source.samples(round((fills[-1] - fills[-2]) * speaker.RATE_HZ)))

    def made(source, *arguments) -> None:
        make(source, *arguments)
        threading.Thread(target=play, args=(source,), daemon=True).start()

    with (
        mock.patch.dict(os.environ, RTPHI_HOME=folder),
        mock.patch.object(participant.ParticipantWindow, "paintEvent", painted),
        mock.patch.object(speaker.Speaker, "__init__", made),
        mock.patch.object(speaker, "_sound_problem", lambda: "it goes to the benchmark"),
    ):
        words = "--outlet", f"{name}-out", "--seconds", str(SECONDS)
        main(["train", f"{folder}/p.toml", name, *words])
    over.set()
    tone = _pitches(fills[1:], list(sound), speaker.RATE_HZ)
    np.savez(Path(folder, "seen.npz"), picture=np.transpose(pictures), tone=tone, fills=fills)


def _pitches(made_at: list[float], sound: list[np.ndarray], rate_hz: int) -> np.ndarray:
    """The times and the octaves of the samples. Each piece plays from when it is made."""
    pieces = zip(made_at, sound, strict=False)
    times = np.concatenate([at + np.arange(len(piece)) / rate_hz for at, piece in pieces])
    wave, step = hilbert(np.concatenate(sound)), rate_hz // 200
    turns = np.unwrap(np.angle(wave))[::step] / (2 * np.pi)
    pitch_hz = np.where(np.abs(wave[::step][1:]) > 0.05, np.diff(turns) * 200, np.nan)
    return np.array([times[step // 2 :: step][: len(pitch_hz)], np.log2(np.abs(pitch_hz))])


if __name__ == "__main__":
    {"send": send, "train": train}[sys.argv[1]](*sys.argv[2:])

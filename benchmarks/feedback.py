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

from benchmarks.envelope import BAND, MISSING, SITE, Eeg, best_fit, built_in, medians
from benchmarks.headset import CHUNKS_A_SECOND, child, edges
from benchmarks.live import inlet_of
from rtphi.protocols.protocol import USUAL_DELAY_S, Protocol, Threshold
from rtphi.protocols.protocol_file import load_protocol, save_protocol
from tests.support.real import REAL_DATA

RATE_HZ, SECONDS, BASELINE_S = 160, 59, 15
FILES = sorted((REAL_DATA / "eegbci").glob("*.edf"))
_EDGE_S = BASELINE_S + 1.0


def trained(**changes) -> Protocol:
    alpha = load_protocol("alpha").with_lengths(baseline=BASELINE_S, feedback=SECONDS - BASELINE_S)
    return replace(alpha, band=BAND, channels=(SITE,), **changes)


def fit_of(times_s: np.ndarray, values: np.ndarray, envelope: np.ndarray) -> dict:
    """Fit the part of a series that lies in the feedback. Times count from the first sample."""
    fed = (times_s > _EDGE_S) & (times_s < SECONDS - 1)
    return best_fit(times_s[fed], values[fed], envelope, RATE_HZ)


def measure() -> dict | str:
    """`rtphi train` with its windows, on each recording in real time. It takes 20 minutes."""
    if not FILES:
        return MISSING.format("eegbci")
    psutil.cpu_percent()
    figures = {}
    for delay_s in (USUAL_DELAY_S, 0):
        runs = [run(path, delay_s) for path in FILES]
        figures[f"delay_s = {delay_s}"] = {
            where: medians([each[where] for each in runs]) for where in runs[0]
        }
    figures |= {"recordings": len(FILES), "machine_busy": psutil.cpu_percent() / 100}
    return figures | {"protocols": built_in()}


def run(path: Path, delay_s: float) -> dict:
    """The sender, rtphi and the listener are three processes on one clock."""
    envelope = Eeg(path).envelope_uv(SITE, (BAND.low_hz, BAND.high_hz))
    name = f"bench-{uuid.uuid4().hex[:8]}"
    protocol = trained(reward=Threshold(float(envelope.mean())), delay_s=delay_s)
    with tempfile.TemporaryDirectory() as folder:
        save_protocol(Path(folder, "p.toml"), protocol)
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
            "outlet": fit_of(times - began, values, envelope)
            | {
                "per_s": len(times) / np.ptp(stamps),
                "in_transit_ms": 1e3 * np.median(times - stamps),
            },
            "outlet_by_its_stamps": fit_of(stamps - began, values, envelope),
            "picture": fit_of(seen["picture"][0] - began, seen["picture"][1], envelope)
            | {"per_s": np.mean(np.diff(seen["picture"][0])) ** -1},
            "tone": fit_of(seen["tone"][0] - began, seen["tone"][1], envelope)
            | {"waits_over_40_ms": int(np.sum(fills_s > 0.04))},
        }


def send(name: str, path: str) -> None:
    """Each chunk leaves when its last sample is due. Prints when the first sample is."""
    eeg = Eeg(Path(path))
    samples, names = eeg.samples, eeg.names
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
        mock.patch.object(speaker, "sound_problem", lambda: "it goes to the benchmark"),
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

"""What `rtphi train smr --demo` really puts on a screen and into a sound server.

Both benchmarks start servers of their own. They need Xvfb, xcompmgr, xdotool and PulseAudio.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import psutil
import soundfile
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfiltfilt

from benchmarks.envelope import best_fit
from tests.support.flashes import flashing_share, luminance

WIDTH, HEIGHT, EVERY_PX = 1366, 768, 6
SAMPLES_A_SECOND, WATCHED_S = 60, 30
SOUND_HZ, NOTE_HZ, MUSIC_S = 44_100, 220, 300
_BASELINE_S = 10
_WHITE_SCREEN = f"""
from PyQt5.QtWidgets import QApplication, QWidget
app = QApplication([])
film = QWidget(styleSheet="background: white")
film.setGeometry(0, 0, {WIDTH}, {HEIGHT})
film.show()
app.exec()
"""


@contextmanager
def program(*words: object, **options) -> Iterator[subprocess.Popen]:
    """Run a program quietly, and end it on leaving."""
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    with subprocess.Popen(list(map(str, words)), **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def own_screen() -> Iterator[Path]:
    """Send all windows to a new X server. Give a folder, in which it keeps its pixels."""
    words = "-screen", 0, f"{WIDTH}x{HEIGHT}x24", "-nolisten", "tcp", "-noreset", "-displayfd", 1
    with (
        tempfile.TemporaryDirectory() as folder,
        program("Xvfb", *words, "-fbdir", folder, stdout=subprocess.PIPE) as server,
    ):
        os.environ.update(
            DISPLAY=f":{int(server.stdout.readline())}",
            QT_QPA_PLATFORM="xcb",
            RTPHI_HOME=folder,
            PULSE_SERVER=f"unix:{folder}/sound",
            PULSE_RUNTIME_PATH=folder,
        )
        yield Path(folder)


def training(feedback_s: float, *words: object):
    blocks = "--baseline", _BASELINE_S, "--feedback", feedback_s
    return program(sys.executable, "-m", "rtphi", "train", "smr", "--demo", *blocks, *words)


def flashes() -> dict:
    """Give the share of the participant's window that flashes more than twice in a second."""
    figures = {name: watch(name) for name in ("garden", "circle")}
    figures["dimmer over white"] = watch("dimmer", compositor=True)
    figures["dimmer with no compositor"] = watch("dimmer")
    return figures


def watch(display: str, compositor: bool = False) -> dict:
    with own_screen() as folder, ExitStack() as stack:
        if compositor:
            stack.enter_context(program("xcompmgr"))
        stack.enter_context(training(WATCHED_S + 30, "--display", display))
        window = _xdotool("search", "--sync", "--onlyvisible", "--name", "^Participant").strip()
        if compositor:
            stack.enter_context(program(sys.executable, "-c", _WHITE_SCREEN))
        _xdotool("windowmove", window, "0", "0", "windowsize", window, str(WIDTH), str(HEIGHT))
        time.sleep(_BASELINE_S + 5)
        # The file is an XWD picture, which ends with its pixels: blue, green, red and a spare.
        screen = np.memmap(folder / "Xvfb_screen0", np.uint8, "r")[-4 * WIDTH * HEIGHT :]
        pixels = screen.reshape(HEIGHT, WIDTH, 4)[::EVERY_PX, ::EVERY_PX, 2::-1]
        samples, times_s = [], []
        for due_s in time.monotonic() + np.arange(0, WATCHED_S, 1 / SAMPLES_A_SECOND):
            time.sleep(max(due_s - time.monotonic(), 0))
            samples.append(np.array(pixels))
            times_s.append(time.monotonic())
    frames = np.array([luminance(sample) for sample in samples], np.float32)
    shares = [flashing_share(frames[:, row], SAMPLES_A_SECOND) for row in range(frames.shape[1])]
    means = frames.mean(axis=(1, 2), dtype=float)
    return {
        "flashing_share": float(np.mean(shares)),
        "changing_share": float(np.mean(np.ptp(frames, axis=0) > 0.1)),
        "darkest_mean_luminance": means.min(),
        "brightest_mean_luminance": means.max(),
        "samples_a_second": (len(times_s) - 1) / np.ptp(times_s),
        "gaps_over_20_ms": float(np.mean(np.diff(times_s) > 0.02)),
        "longest_gap_ms": 1000 * np.diff(times_s).max(),
    }


def _xdotool(*words: str) -> str:
    return subprocess.check_output(["xdotool", *words], text=True, timeout=120)


def music() -> dict:
    """Play an MP3 of one steady note, in which any hole or click stands out, and record it."""
    psutil.cpu_percent()
    with own_screen() as folder:
        song, table, heard = folder / "note.mp3", folder / "run.csv", folder / "heard.raw"
        # The seam of the loop overlaps whole cycles of the note, so that they do not cancel.
        turns = NOTE_HZ * np.arange(round(20.03 * SOUND_HZ)) / SOUND_HZ
        soundfile.write(song, 0.8 * np.sin(2 * np.pi * turns), SOUND_HZ)
        sink = f"module-null-sink rate={SOUND_HZ}"
        socket = f"module-native-protocol-unix socket={folder}/sound auth-anonymous=1"
        with program("pulseaudio", "-n", "--exit-idle-time=-1", "-L", sink, "-L", socket):
            while not (folder / "sound").exists():
                time.sleep(0.1)
            form = "--format=s16le", "--channels=1", f"--rate={SOUND_HZ}", "--latency-msec=100"
            with (
                heard.open("wb") as file,
                program("parec", "-d", "null.monitor", *form, stdout=file),
                training(MUSIC_S + 5, "--music", song, "--csv", table) as run,
            ):
                time.sleep(_BASELINE_S + MUSIC_S)
                while _rows(table) < 10 * (_BASELINE_S + MUSIC_S + 3) and run.poll() is None:
                    time.sleep(1)
        rows = np.genfromtxt(table, delimiter=",", names=True, usecols=("time_s", "feedback"))
        figures = _judge_sound(np.fromfile(heard, "<i2") / 32768, rows["feedback"])
    return figures | {"machine_busy": psutil.cpu_percent() / 100}


def _rows(table: Path) -> int:
    return table.read_bytes().count(b"\n")


def _judge_sound(sound: np.ndarray, feedback: np.ndarray) -> dict:
    """Judge the sound from the first that is heard. `feedback` has ten values a second."""
    sound = sound[np.flatnonzero(sound)[0] :][: (_BASELINE_S + MUSIC_S) * SOUND_HZ]
    high = sosfiltfilt(butter(4, 4000, "highpass", fs=SOUND_HZ, output="sos"), sound)
    pieces, high = (each.reshape(-1, SOUND_HZ // 20) for each in (sound, high))
    loudness_db = 10 * np.log10(np.mean(pieces**2, axis=1) + 1e-12)
    judged = slice(2 * 20, -1)  # after the music has faded in
    silent = np.lib.stride_tricks.sliding_window_view(pieces[judged].ravel() == 0, 8).all(axis=1)
    # The music is meant to be smooth, so both are taken as means over a second.
    heard_db = uniform_filter1d(loudness_db, 20)
    wanted = uniform_filter1d(np.nan_to_num(feedback, nan=np.nanmean(feedback)), 10)
    # The sound begins at another time than the run, so the best lag is no measure of its delay.
    times_s = np.arange(len(heard_db)) / 20
    fed = times_s > _BASELINE_S + 5
    fits = [best_fit(times_s[fed] - s, heard_db[fed], wanted, 10)["r"] for s in np.r_[-2:4:0.7]]
    return {
        "seconds": len(sound) / SOUND_HZ,
        "holes": int(np.sum(silent[1:] & ~silent[:-1])),
        "clicks": int(np.sum(np.abs(high[judged]).max(axis=1) > 0.002)),
        "largest_above_4_khz": np.abs(high[judged]).max(),
        "loudness_r": max(fits),
        "loudness_span_db": np.ptp(loudness_db[fed]),
    }

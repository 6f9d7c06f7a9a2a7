"""The user's music is played whole and without a click, as loud as the feedback says."""

import tracemalloc

import numpy as np
import pytest
import soundfile

from rtphi.cli.main import main
from rtphi.errors import InputError
from rtphi.training.music import Music

PITCH_HZ, PEAK = 440.3, 0.5


def sine_file(path, seconds=1.3, rate_hz=44_100, channels=2):
    sine = PEAK * np.cos(2 * np.pi * PITCH_HZ * np.arange(round(seconds * rate_hz)) / rate_hz)
    soundfile.write(path, np.tile(sine[:, None], channels), rate_hz)
    return path


def played(music, seconds):
    counts = np.random.default_rng(0).integers(1, 900, round(seconds * music.rate_hz / 450))
    return np.concatenate([music.samples(count) for count in counts])


def level_db(music):
    return 20 * np.log10(np.abs(played(music, 2)[-2000:]).max() / PEAK)


@pytest.mark.parametrize(
    ("name", "rate_hz", "channels"),
    [("a.mp3", 44_100, 2), ("a.ogg", 48_000, 2), ("ä.flac", 96_000, 6), ("a.wav", 8000, 1)],
)
def test_it_loops_and_follows_jumps_with_no_click_and_no_hole(tmp_path, name, rate_hz, channels):
    music = Music(sine_file(tmp_path / name, rate_hz=rate_hz, channels=channels))
    pieces = []
    for step in range(40):
        music.follow(float(step % 2), reward=True)
        pieces.append(played(music, 0.1))
    sound = np.concatenate(pieces)[rate_hz // 2 :]
    assert music.rate_hz == rate_hz and sound.shape[1] == 2
    # A steady sine obeys this recurrence, and a click does not.
    factor = 2 * np.cos(2 * np.pi * PITCH_HZ / rate_hz)
    assert np.abs(sound[2:] - factor * sound[1:-1] + sound[:-2]).max() < 0.01
    spans = sound[: len(sound) // (rate_hz // 50) * (rate_hz // 50), 0].reshape(-1, rate_hz // 50)
    assert np.abs(spans).max(axis=1).min() > 0.05


def test_an_mp3_in_pieces_is_the_mp3_decoded_whole(tmp_path):
    noise = 0.1 * np.random.default_rng(1).standard_normal((4 * 44_100, 2))
    soundfile.write(path := tmp_path / "noise.mp3", noise, 44_100)
    music = Music(path)
    music.follow(1.0, reward=True)
    kept = slice(100_000, 170_000)
    assert played(music, 4)[kept] == pytest.approx(0.75 * soundfile.read(path)[0][kept], abs=1e-4)


def test_the_loudness_spans_20_db_and_an_inhibit_or_an_artefact_earns_none(tmp_path):
    music = Music(sine_file(tmp_path / "a.wav", 30, 8000))
    levels_db = []
    for feedback, reward in ((1.0, True), (0.75, True), (1.0, False), (None, False), (0.0, False)):
        music.follow(feedback, reward)
        levels_db.append(level_db(music))
    assert np.subtract(levels_db, levels_db[0]) == pytest.approx([0, -5, -10, -13, -20], abs=0.1)
    music.fade_out()
    assert level_db(music) < -80


def test_a_long_file_is_not_loaded_whole(tmp_path):
    soundfile.write(path := tmp_path / "long.flac", np.zeros(8000 * 600, "int16"), 8000)
    tracemalloc.start()
    played(Music(path), 1)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 1e6


def test_a_cut_file_loops_where_it_ends(tmp_path):
    path = sine_file(tmp_path / "a.flac", 3)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    music = Music(path)
    music.follow(1.0, reward=True)
    assert np.abs(played(music, 5)[-20_000:]).max() == pytest.approx(0.75 * PEAK, rel=0.01)


@pytest.mark.parametrize("name", ["missing.mp3", "text.mp3", "empty.wav", "folder", "text.raw"])
def test_what_cannot_be_played_is_refused_before_the_run(tmp_path, capsys, name):
    for text in ("text.mp3", "text.raw"):
        (tmp_path / text).write_text("No music. " * 500)
    (tmp_path / "folder").mkdir()
    sine_file(tmp_path / "empty.wav", 0)
    with pytest.raises(InputError, match="Choose an MP3, Ogg, FLAC or WAV file"):
        Music(tmp_path / name)
    record = tmp_path / "run.xdf"
    words = "--music", str(tmp_path / name), "--record", str(record), "--no-window"
    assert main(["train", "smr", "--demo", *words]) != 0
    assert name in capsys.readouterr().err and not record.exists()

"""What is marked as bad is left out by every command, and a part of a file is measured alone."""

import json

import mne
import numpy as np
import pytest

import rtphi
from rtphi import Settings, SettingsError, analyze
from rtphi.cli.main import main
from rtphi.runtime.control import RunControl
from rtphi.sources.files import open_recording
from tests.support.conditions import raw_of
from tests.support.lsl import until
from tests.support.review import RATE_HZ, SITES, edf_file, marks_file, planted
from tests.support.signals import CAP_19, noise, tones

LEFT_OUT = "Marked as bad, and left out: 40.0 s of the signal."


def minute(marks=(), bads=()):
    """Alpha is at 11.5 Hz from 10 to 50 s, and else at 10 Hz."""
    raw = raw_of(planted(60, (10, 50), (20, 21)), marks or [(0, 0, "start")], SITES)
    raw.info["bads"] = list(bads)
    return raw


def printed(capsys, *words):
    assert main([*map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("settings", [{}, {"reject_uv": None}])
def test_a_bad_annotation_is_left_out_and_told(settings):
    summary = analyze(minute([(10, 40, "BAD_muscle")]), Settings(**settings))
    assert summary.figures["alpha_hz"] == pytest.approx(10, abs=0.03)
    assert summary.quality.clean_fraction == pytest.approx(182 / 591)
    assert LEFT_OUT in summary.warnings
    assert not summary.conditions


def test_a_setting_turns_the_marks_off():
    raw = minute([(10, 40, "bad")], ["Oz"])
    summary = analyze(raw, Settings(reject_marked=False))
    assert summary.figures == analyze(minute()).figures
    assert "What the file marks as bad is used, since reject_marked is off." in summary.warnings


def test_a_mark_of_one_channel_leaves_the_others():
    raw = minute()
    raw.annotations.append(10, 40, "BAD_lead", [["Pz"]])
    summary = analyze(raw)
    assert summary.peaks.by_channel[1] == pytest.approx([11, 11, 10, 11], abs=0.05)
    assert "Marked as bad, and left out: up to 40.0 s at Pz." in summary.warnings


def test_a_file_that_is_all_marked_says_so():
    summary = analyze(minute([(0, 60, "BAD")]))
    assert summary.peaks is None
    assert any("that signal is marked as bad" in text for text in summary.warnings)
    assert not any("contact" in text for text in summary.warnings)


@pytest.mark.parametrize("way", ["info", "flag", "file"])
def test_a_bad_channel_stays_out_of_the_reference_from_the_first_sample(tmp_path, capsys, way):
    samples = noise(8, RATE_HZ, 19, sd_uv=5)
    samples[:, [CAP_19.index("O1")]] += tones(8, RATE_HZ, {10: 90})
    raw = raw_of(samples, [(0, 0, "start")], CAP_19)
    raw.info["bads"] = ["O1"] * (way == "info")
    raw.save(path := tmp_path / "a_raw.fif", verbose="error")
    if way == "file":
        marks_file(path, "0,8,BAD_channel,o1")
    summary = printed(capsys, "analyze", path, *["--bad", "o1"] * (way == "flag"))
    assert summary["figures"]["alpha_uv"] < 1.6  # with O1 in the average it is 3.6
    assert summary["quality"]["bad_channels"] == ["O1"]
    assert summary["source"]["markers"] == 1
    assert [text for text in summary["warnings"] if "O1" in text] == [
        "Marked as bad, and left out throughout: O1."
    ]


def test_a_name_that_is_no_channel_is_reported(tmp_path):
    with pytest.raises(SettingsError, match="bad names 'O22', which is not a channel"):
        analyze(minute(), Settings(bad="O22"))
    marks_file(path := edf_file(tmp_path / "a.edf", planted()[:640]), "0,5,BAD_channel,O22")
    assert "Marked as bad, but no channel has that name: O22." in analyze(path).warnings


def test_a_replay_leaves_out_the_same_and_so_does_its_recording(tmp_path):
    raw = minute([(10.03, 39.9, "BAD_muscle"), (0, 12, "rest")], ["Fz"])
    recorded = RunControl(open_recording(raw, Settings()), Settings(), speed=0)
    recorded.start_recording(tmp_path / "again.xdf")
    recorded.wait()
    expected = analyze(raw).to_dict()
    for summary in (recorded.summary(), analyze(tmp_path / "again.xdf")):
        assert summary.figures == pytest.approx(expected["figures"], abs=1e-5)
        assert [each.name for each in summary.conditions] == ["rest"]
        assert summary.source.markers == 2


def test_a_mark_or_a_condition_that_began_long_before_a_seek_holds(tmp_path):
    path = edf_file(tmp_path / "a.edf", notes=[(1, 109, "BAD_x")])
    marks_file(path, "2,0,rest,")
    with rtphi.replay(path, speed=0, start_s=105) as monitor:
        frames = {round(frame.time_s, 1): frame for frame in monitor}
    assert (frames[110.9].alpha_hz, frames[111.0].alpha_hz) == (None, pytest.approx(10, abs=0.2))
    assert frames[105.1].condition == "rest"


def test_a_marker_typed_in_a_paused_replay_shows_at_once_and_outlasts_a_seek(tmp_path):
    recording = open_recording(edf_file(tmp_path / "a.edf", planted()[:2560]), Settings())
    monitor = RunControl(recording, Settings(), speed=0, hold_at_end=True)
    monitor.pause()
    monitor.start()
    monitor.seek(5)
    monitor.mark("sums")
    until(lambda: [(m.time_s, m.text) for m in monitor.status.markers] == [(5, "sums")])
    monitor.seek(0)
    monitor.resume()
    until(lambda: monitor.status.state == "ended")
    summary = monitor.summary()
    monitor.stop()
    assert [(each.name, each.seconds) for each in summary.conditions] == [("sums", 15)]
    assert summary.source.markers == 1
    assert [file.name for file in tmp_path.glob("a.*")] == ["a.edf"]  # a program changes no file


def test_a_part_gives_what_the_cut_file_gives_in_the_files_own_time(tmp_path, capsys):
    path = edf_file(tmp_path / "a.edf", notes=[(5, 50, "rest"), (100, 0, "late")])
    part = printed(
        capsys, "analyze", path, "--start", 40, "--stop", 70, "--csv", tmp_path / "a.csv"
    )
    cut = analyze(mne.io.read_raw_edf(path, verbose="error").crop(40, 70, include_tmax=False))
    assert part["figures"] == pytest.approx(cut.figures, abs=1e-5)
    assert part["figures"]["alpha_hz"] == pytest.approx(11.5, abs=0.03)
    assert (part["source"]["samples"], part["source"]["markers"]) == (30 * RATE_HZ, 0)
    assert [(each["name"], each["seconds"]) for each in part["conditions"]] == [("rest", 15)]
    assert "Only the part from 40 to 70 s is measured." in part["warnings"]
    times_s = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1, usecols=0)
    assert (times_s[0], times_s[-1]) == (40.1, 70)


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("--start 6", 2, "Cannot start at 6 s: a.edf is 5.0 s long"),
        ("--start 3 --stop 2", 2, "Cannot stop at 2 s: give a time after 3 s"),
        ("--start 3 --stop 3.5", 1, "a.edf from 3 to 3.5 s is too short"),
    ],
)
def test_a_part_that_is_not_there_is_refused(tmp_path, capsys, flags, status, cause):
    path = edf_file(tmp_path / "a.edf", planted()[:640])
    assert main(["analyze", str(path), *flags.split()]) == status
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("name", ["b_raw.fif", "b.edf", "b.vhdr"])
def test_an_export_carries_the_marks(tmp_path, name):
    path = edf_file(tmp_path / "a.edf", planted(60, (10, 50), (20, 21)))
    marks_file(path, "10,40,BAD_marked,", "0,60,BAD_channel,Fz", "0,10,rest%2C first,")
    assert main(["export", str(path), str(tmp_path / name), "--bad", "Cz"]) == 0
    summary = analyze(tmp_path / name)
    assert summary.figures == pytest.approx(analyze(path, Settings(bad="Cz")).figures, abs=0.01)
    assert {LEFT_OUT, "Marked as bad, and left out throughout: Fz, Cz."} <= {*summary.warnings}
    assert [(each.name, each.seconds) for each in summary.conditions] == [("rest, first", 10)]


def test_a_study_of_a_folder_uses_the_marks_and_takes_them_for_no_recording(tmp_path, capsys):
    (folder := tmp_path / "study").mkdir()
    marks_file(edf_file(folder / "a.edf", planted(60, (10, 50), (20, 21))), "10,40,BAD,")
    study = printed(capsys, "study", folder, "--jobs", 1)
    assert (len(study["recordings"]), study["failed"]) == (1, [])
    assert any("marked as bad is left out of a.edf" in text for text in study["warnings"])
    assert study["recordings"][0]["alpha_hz"] == pytest.approx(10, abs=0.03)

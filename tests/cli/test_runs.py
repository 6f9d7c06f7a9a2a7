"""The library lists every recording, and is only an index: losing it loses nothing."""

import json
import shutil
from datetime import datetime
from pathlib import Path

import pytest

import rtphi
from rtphi.cli.main import main
from rtphi.library.index import CUT_OFF, GOING_ON, list_runs, remove_run, rename_run
from rtphi.results.outcome import BLINDED, run_sentence
from rtphi.storage.toml_file import user_folder
from rtphi.training.allocation import write_allocation
from tests.support.lsl import command, until
from tests.support.training import head, table

RELEASED = Path(__file__).parents[1] / "released"


@pytest.fixture(autouse=True)
def _beside_a_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table(tmp_path / "head.csv", head((("unlocked", 12.0),)))


def record(words, name, code="P01"):
    flags = f"--record {name} --participant {code} --speed 0 --no-window"
    assert main(f"{words} {flags}".split()) == 0
    return Path(name).absolute()


def runs(capsys, *words):
    capsys.readouterr()
    assert main(["runs", "--json", *map(str, words)]) == 0
    listing = json.loads(capsys.readouterr().out)
    assert listing["format"] == 1
    return listing["runs"]


def entry_files():
    return list((user_folder() / "library").iterdir())


def test_each_kind_of_run_is_listed_from_any_folder_with_its_recordings_result(capsys, monkeypatch):
    assert runs(capsys) == []
    files = [
        record("replay head.csv", "a.xdf"),
        record("guide eyes --replay head.csv", "b.xdf", "P02"),
        record("train harmonic --replay head.csv --baseline 10 --feedback 2", "c.xdf"),
    ]
    monkeypatch.chdir("/")
    listed = runs(capsys)
    assert [(it["file"], it["participant"], it["kind"], it["name"]) for it in listed] == [
        (str(files[2]), "P01", "training", "harmonic"),
        (str(files[1]), "P02", "guide", "eyes"),
        (str(files[0]), "P01", "recording", None),
    ]
    for run in listed:
        assert run["result"] == run_sentence(rtphi.analyze(run["file"]))
        assert (run["seconds"], run["simulated"], run["missing"]) == (12, False, False)
        assert datetime.fromisoformat(run["started"]).tzinfo
    assert [it["kind"] for it in runs(capsys, "--participant", "p02")] == ["guide"]
    assert main(["runs"]) == 0 and "P02 · Guide eyes · 00:12" in capsys.readouterr().out


def test_a_guide_may_have_a_condition_named_feedback(capsys):
    block = "[[blocks]]\ncondition = '{}'\nseconds = 6\n".format
    Path("plan.toml").write_text(block("rest") + block("feedback"))
    file = record("guide plan.toml --replay head.csv", "a.xdf")
    assert runs(capsys)[0]["result"] == run_sentence(rtphi.analyze(file))


def test_a_moved_file_is_missing_until_its_folder_is_added_and_keeps_its_new_code(capsys, tmp_path):
    file = record("replay head.csv", "a.xdf", "P10")
    before = file.read_bytes()
    rename_run(file, "P01")
    (moved := tmp_path / "archive" / "2026").mkdir(parents=True)
    moved = file.rename(moved / file.name)
    assert [(it["participant"], it["missing"]) for it in runs(capsys)] == [("P01", True)]
    (run,) = runs(capsys, "--add", "archive")
    assert (run["file"], run["participant"], run["missing"]) == (str(moved), "P01", False)
    remove_run(moved)
    assert runs(capsys) == [] and moved.read_bytes() == before


@pytest.mark.parametrize("damage", [b"", b'{"format": 1, "fi', b"[]", b'{"format": 2}', b"\xff\0"])
def test_a_damaged_entry_hides_no_other_and_is_mended_by_adding_the_folder(capsys, damage):
    record("replay head.csv", "a.xdf")
    (whole,) = runs(capsys)
    entry_files()[0].write_bytes(damage)
    record("replay head.csv", "b.xdf")
    assert len(list_runs().runs) == 1 and "1 entry" in list_runs().warning
    assert runs(capsys, "--add", ".")[1] == whole and not list_runs().warning


def test_a_library_that_cannot_be_written_stops_no_run(capsys):
    user_folder().mkdir()
    (user_folder() / "library").write_text("not a folder")
    assert rtphi.analyze(record("replay head.csv", "a.xdf")).source.seconds == 12
    assert runs(capsys) == []


def test_two_processes_add_at_once_and_one_that_is_killed_is_still_listed():
    table(Path("long.csv"), head((("unlocked", 120.0),)))
    words = ("replay", "long.csv", "--no-window", "--record")

    def listed():
        return {entry.file.name: entry for entry in list_runs().runs if entry.seconds > 4}

    with command(*words, "a.xdf") as killed, command(*words, "b.xdf"):
        until(lambda: len(listed()) == 2)
        killed.kill()
        killed.wait()
        assert (listed()["a.xdf"].result, listed()["b.xdf"].result) == (CUT_OFF, GOING_ON)
    assert rtphi.analyze("a.xdf").source.seconds >= listed()["a.xdf"].seconds


def test_the_entries_of_a_blinded_trial_differ_in_nothing_that_tells_the_arm(capsys):
    arms = write_allocation(Path("list.toml"), 2).arms()
    assert sorted(arms.values()) == ["real", "sham"]
    table(Path("donor.csv"), head(seed=2))
    words = "train harmonic --replay head.csv --baseline 10 --feedback 2 --sham donor.csv"
    for code in arms:
        record(f"{words} --blind list.toml", f"{code}.xdf", code)
    for _ in ("as recorded", "as added"):
        one, other = (json.loads(path.read_text()) for path in entry_files())
        assert {key for key in one if one[key] != other[key]} <= {"file", "started", "participant"}
        assert (one["result"], one["score"], one["values"]) == (BLINDED, None, {})
        shutil.rmtree(user_folder() / "library")
        runs(capsys, "--add", ".")


def test_the_recordings_of_earlier_releases_are_added_by_folder(capsys, tmp_path):
    shutil.copytree(RELEASED, folder := tmp_path / "old", ignore=shutil.ignore_patterns("*.py*"))
    (folder / "broken.xdf").write_text("not a recording")
    assert main(["runs", "--add", "old"]) == 0
    assert "Left out: " in (said := capsys.readouterr().err) and "broken.xdf" in said
    by_name = {Path(run["file"]).stem: run for run in runs(capsys)}
    assert by_name.keys() == {path.stem for path in RELEASED.glob("*/*.xdf")}
    kinds = [by_name[name]["kind"] for name in ("recording", "guided", "training")]
    assert kinds == ["recording", "guide", "training"]
    assert by_name["blinded-smr"]["result"] == BLINDED

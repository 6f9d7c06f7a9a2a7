"""What users stored with the second release opens whole. That release wrote the files itself."""

from pathlib import Path

import pytest

from rtphi.bridge.remembered import remembered_choices
from tests.released.stored import (
    assert_holds,
    assert_same_conditions,
    enter_copy_of,
    printed,
    stored,
)

AT_ONCE = "--speed", "0", "--no-window"


@pytest.fixture(autouse=True)
def _among_the_files(tmp_path, monkeypatch):
    enter_copy_of("second_release", tmp_path, monkeypatch)


def test_a_guided_run_gives_its_summary_and_its_conditions(capsys):
    then = stored("guided.json")
    del then["source"]["name"]  # the run knew the name of its source, and not that of its file
    del then["warnings"]
    assert_holds(printed(capsys, "analyze", "guided.xdf"), then)


def test_a_plan_gives_the_same_conditions(capsys):
    again = printed(capsys, "guide", "plan.toml", "--replay", "guided.xdf", *AT_ONCE)
    assert_same_conditions(again["conditions"], stored("guided.json")["conditions"])


def test_a_file_of_marks_gives_its_conditions_and_what_is_left_out(capsys):
    assert_holds(printed(capsys, "analyze", "marked.edf"), stored("marked.json"))


@pytest.mark.parametrize("name", ["asymmetry", "blinded-alpha", "blinded-smr"])
def test_a_trainings_recording_gives_its_blocks(capsys, name):
    training = printed(capsys, "analyze", f"{name}.xdf")["training"]
    assert_holds(training, stored(f"{name}.json")["training"])


def test_both_arms_of_a_blinded_training_are_revealed(capsys):
    files = "blinded-alpha.xdf", "blinded-smr.xdf"
    assert_holds(printed(capsys, "reveal", "allocation.toml", *files), stored("revealed.json"))


@pytest.mark.parametrize(("name", "participant"), [("alpha", "P02"), ("smr", "P01")])
def test_a_saved_protocol_gives_the_same_blinded_training(capsys, name, participant):
    again = printed(
        capsys,
        *("train", f"{name}.toml", "--replay", f"blinded-{name}.xdf", *AT_ONCE),
        *("--sham", "asymmetry.xdf", "--blind", "allocation.toml", "--participant", participant),
    )
    assert_holds(again["training"], stored(f"blinded-{name}.json")["training"])


def test_the_remembered_headsets_are_offered(monkeypatch):
    monkeypatch.setenv("RTPHI_HOME", str(Path("home").resolve()))
    muse, cyton = remembered_choices()
    assert (muse.device, muse.options) == ("muse-2", "timeout=20")
    assert (cyton.device, cyton.port, cyton.sites) == ("cyton", "COM3", "Fp1 Fp2 C3 C4 P7 P8 O1 O2")

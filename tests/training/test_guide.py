"""Guided runs and their plans."""

import json

import pytest

import rtphi
from rtphi.cli.main import main
from rtphi.errors import SettingsError
from rtphi.protocols.plan import PLANS, load_plan
from tests.support.conditions import CLOSED, OPEN, SHORT_PLAN, by_name


def test_the_built_in_plans_interleave_and_eyes_takes_about_two_minutes():
    assert 100 <= load_plan("eyes").seconds <= 150
    for name in PLANS:
        names = [block.condition for block in load_plan(name).blocks if block.condition]
        assert min(map(names.count, names)) >= 2


def test_a_guided_demo_ends_on_the_change_and_its_recording_gives_the_same(tmp_path, capsys):
    plan, recording = tmp_path / "short.toml", tmp_path / "run.xdf"
    plan.write_text(SHORT_PLAN)
    flags = ["--demo", "--speed", "0", "--no-window", "--json", "--record", str(recording)]
    assert main(["guide", str(plan), *flags]) == 0
    live = {each["name"]: each for each in json.loads(capsys.readouterr().out)["conditions"]}
    assert [(name, it["seconds"], it["spans"]) for name, it in live.items()] == [
        (OPEN, 22, 2),
        (CLOSED, 22, 2),
    ]
    assert live[CLOSED]["figures"]["alpha_uv"]["verdict"] == "higher"
    assert by_name(rtphi.analyze(recording)) == live


def test_a_copy_of_a_plan_is_that_plan_and_replaces_no_file(tmp_path):
    copy = tmp_path / "mine.toml"
    assert main(["guide", "eyes", "--copy", str(copy)]) == 0
    assert load_plan(copy).blocks == load_plan("eyes").blocks
    assert main(["guide", "arithmetic", "--copy", str(copy)]) == 1
    (wide := tmp_path / "wide.toml").write_text(copy.read_text("utf-8"), "utf-16", newline="\r\n")
    assert main(["guide", str(wide), "--copy", str(second := tmp_path / "second.toml")]) == 0
    assert second.read_bytes() == copy.read_bytes()


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("seconds = 11", "seconds = -1", "seconds"),
        ("seconds = 11", "secs = 11", "secs"),
        ("eyes closed", "eyes open", "2 to 12 conditions"),
        ("eyes closed", "end", "another name"),
        ("repeat = 2", "repeat = 1.5", "whole number"),
        ("format = 1", "format = 2", "format"),
    ],
)
def test_a_wrong_plan_is_refused_with_its_cause(tmp_path, old, new, said):
    (plan := tmp_path / "wrong.toml").write_text(SHORT_PLAN.replace(old, new))
    with pytest.raises(SettingsError, match=said):
        load_plan(plan)


def test_a_plans_conditions_are_the_same_in_any_letter_case(tmp_path):
    blocks = (f'[[blocks]]\ncondition = "{c}"\nseconds = 12\n' for c in ("Rest", "task", "rest "))
    (tmp_path / "a.toml").write_text("format = 1\n" + "".join(blocks))
    conditions = [block.condition for block in load_plan(tmp_path / "a.toml").blocks]
    assert conditions == ["Rest", "task", "Rest"]

"""Whose EEG it is: in the summary, in the recording and in its default name."""

import json
import re
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import rtphi
from rtphi.api.monitor import control_of
from rtphi.cli.main import main
from rtphi.outputs.recorder import FOLDER, default_path
from tests.support.hooks import hook_into
from tests.support.training import head, table

SHORT = (("unlocked", 3.0),)
STAMP = r"\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d"


@pytest.fixture(autouse=True)
def _beside_a_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table(tmp_path / "head.csv", head(SHORT))


def participant_of(capsys, *words):
    assert main([*words, "--speed", "0", "--no-window", "--json"]) == 0
    return json.loads(capsys.readouterr().out)["source"]["participant"]


@pytest.mark.parametrize(
    "command",
    [
        "replay head.csv",
        "guide eyes --replay head.csv",
        "train harmonic --replay head.csv --baseline 1 --feedback 1",
    ],
)
def test_the_code_is_recorded_whole_and_enters_the_default_name(capsys, command):
    code = "Grüppe <b>:1/7"
    assert participant_of(capsys, *command.split(), "--participant", code, "--record") == code
    (path,) = FOLDER.iterdir()
    assert re.fullmatch(rf"{STAMP}_Grüppe-b-1-7\.xdf", path.name)
    assert rtphi.analyze(path).source.participant == code


def test_a_given_name_stays_and_a_replay_keeps_the_code_unless_another_is_given(capsys):
    assert participant_of(capsys, "replay", "head.csv") is None
    participant_of(capsys, "replay", "head.csv", "--participant", "P07", "--record", "a.xdf")
    assert sorted(path.name for path in Path().glob("*.xdf")) == ["a.xdf"]
    assert participant_of(capsys, "replay", "a.xdf") == "P07"
    assert participant_of(capsys, "replay", "a.xdf", "--participant", "P08") == "P08"


def test_a_code_given_while_recording_reaches_that_file():
    monitor = control_of(rtphi.replay("head.csv", speed=0))
    monitor.start_recording("a.xdf")
    hook_into(monitor, lambda frame: (frame.time_s > 1 and monitor.set_participant("P02")) or frame)
    monitor.wait()
    assert rtphi.analyze("a.xdf").source.participant == "P02"


def test_an_empty_code_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["replay", "head.csv", "--participant", " \t"])
    assert "the code is empty" in capsys.readouterr().err


@given(st.text(max_size=300))
@example("../../CON")
@example('a<>:"|?*\\#.\0 ')
@example("𐐀" * 300)
def test_any_code_gives_a_name_that_every_system_allows(code):
    path = default_path(code)
    assert path.parent == FOLDER and len(path.name.encode()) < 200
    assert re.fullmatch(rf'{STAMP}(_[^<>:"|?*\\/#.\s\x00-\x1f]+)?\.xdf', path.name)

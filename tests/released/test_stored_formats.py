"""What users stored with the first release opens whole. That release wrote `format_1` itself."""

from pathlib import Path

import pytest

import rtphi
from tests.released.stored import assert_holds, enter_copy_of, printed, rows, stored
from tests.support.lsl import Imitation, eeg


@pytest.fixture(autouse=True)
def _among_the_files(tmp_path, monkeypatch):
    enter_copy_of("format_1", tmp_path, monkeypatch)


def test_a_recording_gives_its_summary_and_its_table_with_the_columns_in_place(capsys):
    then = rows("figures.csv")
    summary = printed(capsys, "analyze", "recording.xdf", "--csv", "figures.csv")
    assert_holds(summary, stored("summary.json"))
    assert_holds(rows("figures.csv"), then)
    assert list(rows("figures.csv")[0])[:14] == list(then[0])


def test_a_settings_file_and_the_settings_of_a_summary_load(capsys):
    settings = printed(capsys, "analyze", "recording.xdf", "--config", "settings.toml")["settings"]
    assert rtphi.Settings(**settings) == rtphi.Settings(
        reference="average", reject_uv=150, alpha_hz=(8, 13)
    )
    of_summary = stored("summary.json")["settings"]
    assert rtphi.Settings(**of_summary) == rtphi.Settings(epsilon=0.05, focus="O1")


def test_a_protocol_and_an_allocation_list_give_the_same_blinded_training(capsys):
    again = printed(
        capsys,
        *("train", "protocol.toml", "--replay", "training.xdf", "--speed", "0", "--no-window"),
        *("--baseline", "6", "--feedback", "6", "--sham", "recording.xdf"),
        *("--blind", "allocation.toml", "--participant", "P02"),
    )
    assert_holds(again["training"], stored("training.json")["training"])


@pytest.mark.parametrize("name", ["harmonic", "phi", "pci", "convergence", "alpha-peak"])
def test_a_built_in_protocol_gives_the_same_rewards(name):
    source = rtphi.replay("recording.xdf", speed=0)
    with rtphi.train(name, source, baseline_s=5, feedback_s=7) as monitor:
        fed = [frame.extras for frame in monitor][50:]
    rewards = "".join(f"{each['reward']:.0f}" for each in fed)
    # A processor's rounding tips one cell of convergence, so that release gives one of two results.
    results = (stored(file).get(name) for file in ("rewards.json", "rewards-other-processor.json"))
    (then,) = (each for each in results if each and each["reward"] == rewards)
    assert [each["feedback"] for each in fed[::5]] == pytest.approx(then["feedback"], abs=0.002)


def test_a_trainings_recording_gives_its_blocks_and_they_stay_blinded(capsys):
    summary = printed(capsys, "analyze", "training.xdf")
    assert_holds(summary["training"], stored("training.json")["training"])
    assert any("measured again" in warning for warning in summary["warnings"])


def test_a_blinded_recording_is_revealed(capsys):
    revealed = printed(capsys, "reveal", "allocation.toml", "training.xdf")
    assert_holds(revealed, stored("revealed.json"))


def test_a_study_gives_its_result_and_may_replace_its_table_of_results(capsys):
    then = rows("study-result.csv")
    result = printed(capsys, "study", "study.csv", "--jobs", "1", "--csv", "study-result.csv")
    assert_holds(result, stored("study-result.json"))
    assert_holds(rows("study-result.csv"), then)


def test_a_remembered_device_gets_its_channels_unit_and_rate(monkeypatch):
    monkeypatch.setenv("RTPHI_HOME", str(Path("home").resolve()))
    sender = Imitation("obci_eeg1", labels=(), count=2)
    with rtphi.live(sender.stream.source_id, seconds=4) as monitor:
        sender.rate_hz = 125
        sender.send(eeg(4, ("O1", "O2"), 125) / 1000)
        frames = list(monitor)
    source = monitor.summary().to_dict()["source"]
    assert (source["channels"], source["rate_hz"]) == (["O1", "O2"], 125)
    assert frames[-1].alpha_hz == pytest.approx(10.3, abs=1)

"""A blinded trial from its recordings to the study's report."""

import json
import re

import numpy as np
import pytest

import rtphi
from rtphi.api.monitor import control_of
from rtphi.cli.main import main
from rtphi.protocols.protocol_file import load_protocol
from rtphi.training.allocation import write_allocation
from rtphi.training.runner import SessionRunner, new_session
from tests.support.signals import noise, tones
from tests.support.training import RATE_HZ, protocol_file, table

BLOCK_S = 3
GAIN_DB = 2.0


def head(path, seed, *blocks_uv):
    seconds = BLOCK_S * len(blocks_uv)
    size_uv = np.repeat(blocks_uv, round(BLOCK_S * RATE_HZ))
    alpha = size_uv * np.ravel(tones(seconds, RATE_HZ, {10: 1}))
    return table(path, alpha[:, None] + noise(seconds, RATE_HZ, sd_uv=2, seed=seed), ["Pz"])


def run_trial(folder, people, visits, gain_db):
    """In the real arm, alpha during feedback grows by so much at each visit."""
    rng, listed = np.random.default_rng(0), folder / "list.toml"
    arms = write_allocation(listed, people, seed=1).arms()
    blocks = [{"kind": kind, "seconds": BLOCK_S} for kind in ("baseline", "feedback")]
    keys = {"measure": "amplitude", "band_hz": [8, 12], "blocks": blocks}
    chosen = load_protocol(protocol_file(folder / "a&b.toml", **keys))
    donor = head(folder / "donor.csv", 0, 10, 12, 9, 11)
    for code, arm in arms.items():
        level_uv = rng.uniform(8, 20)
        for visit in range(1, visits + 1):
            change_db = rng.normal(0, 0.15, 2) + np.array([0, gain_db * visit * (arm == "real")])
            own = head(folder / "own.csv", rng.integers(1000), *level_uv * 10 ** (change_db / 20))
            monitor = control_of(rtphi.replay(own, speed=0))
            session = new_session(
                chosen, monitor.settings, sham=donor, allocation=listed, participant=code
            )
            SessionRunner(session, monitor, announced=False, ends_run=True)
            monitor.set_participant(code)
            monitor.start_recording(folder / "visits" / f"{code}-{visit}.xdf")
            monitor.wait()
    return arms


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trial")
    return folder, run_trial(folder, people=6, visits=2, gain_db=GAIN_DB)


def study(capsys, *words):
    status = main(["study", *map(str, words), "--jobs", "1"])
    out, err = capsys.readouterr()
    assert status == 0, err
    return out


def test_with_its_list_the_study_finds_the_learning_of_the_real_arm(trial, capsys):
    folder, arms = trial
    words = "--reveal", folder / "list.toml", "--json", "--report", folder / "open.html"
    result = json.loads(study(capsys, folder / "visits", *words))
    (learning,) = result["learning"]
    assert [row["subject"] for row in result["recordings"]] == sorted(2 * list(arms))
    assert {person["participant"]: person["arm"] for person in learning["people"]} == arms
    across = learning["tests"]["across_visits"]
    assert learning["tested"] == "real against sham" and across["p_holm"] < 0.05
    assert across["means"] == pytest.approx([0, GAIN_DB], abs=0.4)
    assert learning["tests"]["baseline_across_visits"]["p_holm"] > 0.05
    page = (folder / "open.html").read_text(encoding="utf-8")
    assert "<h2>Learning with a&amp;b</h2>" in page and "<td>Slope over visits</td>" in page
    assert "Real feedback, more than sham, moved the value the trained way" in page


def test_without_its_list_a_blinded_study_stays_blinded(trial, capsys):
    folder, _ = trial
    (table_path := folder / "two.csv").write_text("file\nvisits/P01-1.xdf\nvisits/P01-2.xdf")
    result = json.loads(study(capsys, table_path, "--json"))
    (learning,) = result["learning"]
    assert [row["summary"]["conditions"] for row in result["recordings"]] == [[], []]
    (person,) = learning["people"]
    assert (person["arm"], learning["arms"], learning["tests"]) == ("blinded", {}, {})
    assert [(v["number"], v["baseline"], v["feedback"]) for v in person["visits"]] == [
        (1, None, None),
        (2, None, None),
    ]
    text = study(capsys, table_path)
    assert re.search(r"P01 +blinded +2 +100% +–\n", text) and "--reveal" in text
    assert not re.search(r"\b(real|sham)\b", text)


def test_a_table_may_say_whose_visit_and_which_and_a_stranger_to_the_list_is_named(trial, capsys):
    folder, _ = trial
    rows = ["file,subject,Visit", "visits/P01-1.xdf,A,5", "visits/P01-2.xdf,A,3"]
    (folder / "told.csv").write_text("\n".join([*rows, "visits/P05-1.xdf,B,1"]))
    write_allocation(folder / "short.toml", 4, seed=1)
    words = folder / "told.csv", "--reveal", folder / "short.toml", "--json"
    result = json.loads(study(capsys, *words))
    (person,) = result["learning"][0]["people"]
    assert person["participant"] == "A"
    assert [(v["number"], v["file"][-5]) for v in person["visits"]] == [(3, "2"), (5, "1")]
    assert "P05, who is not on this allocation list" in result["failed"][0]["reason"]
